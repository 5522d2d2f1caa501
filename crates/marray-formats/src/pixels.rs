//! What the image formats share: the names of channels, palettes, and cells as pixels.

use marray::cell::{Block, CellType, Scalar};
use marray::domain::Region;
use marray::{Band, Error, Result, Schema, limits, memory};
use serde_json::Value;

use crate::fault::{FormatName, unwritable};
use crate::filler::Filler;
use crate::input::{InputArray, interleave};
use crate::placement;
use crate::sample::convert;
use crate::strided::Order;

/// The attribute with the colour of each value: red, green, blue and perhaps alpha, from 0 to 255.
pub const PALETTE: &str = "palette";
/// The attribute with the EXIF or TIFF orientation, which is kept and never applied.
pub const ORIENTATION: &str = "orientation";
/// The attribute with the milliseconds for which each frame is shown.
pub const DELAYS: &str = "delays";
/// The most frames, as each has its delay among the attributes.
pub const FRAMES: u64 = 100_000;

/// The bands of an image with one to four channels.
pub fn bands(channels: usize, ty: CellType) -> Vec<Band> {
    let names: &[&str] = match channels {
        1 => return vec![Band::plain(ty)],
        2 => &["b1", "alpha"],
        _ => &["red", "green", "blue", "alpha"][..channels],
    };
    names.iter().map(|&name| Band::named(name, ty)).collect()
}

/// The palette of an array of one band, as red, green, blue and alpha.
pub fn palette(schema: &Schema) -> Option<Vec<[u8; 4]>> {
    let color = |color: &Value| {
        let mut rgba = [255; 4];
        let parts = color.as_array().filter(|parts| matches!(parts.len(), 3 | 4))?;
        for (to, from) in rgba.iter_mut().zip(parts) {
            *to = from.as_u64()?.try_into().ok()?;
        }
        Some(rgba)
    };
    if schema.bands().len() != 1 {
        return None;
    }
    schema.attrs().get(PALETTE)?.as_array()?.iter().map(color).collect()
}

/// The 256 colours of an image of one 8-bit band that has a palette.
pub fn full_palette(schema: &Schema) -> Option<Vec<[u8; 4]>> {
    let mut palette = palette(schema)?;
    palette.resize(256, [0, 0, 0, 255]);
    Some(palette)
}

pub fn orientation(schema: &Schema) -> Option<u16> {
    let value = schema.attrs().get(ORIENTATION)?.as_u64()?;
    (2..=8).contains(&value).then_some(value as u16)
}

/// The arrays that an image format can hold.
pub struct ImageLimits {
    /// The numbers of axes that it can have.
    pub axes: &'static [usize],
    /// The numbers of channels that it can have.
    pub channels: &'static [usize],
    pub longest_side: u32,
}

/// Turns the cells of an array into pixels.
pub struct PixelMaker {
    /// The width and the height.
    pub size: [u32; 2],
    pub channels: usize,
    ty: CellType,
    filler: Filler,
    /// Whether a pixel has been null in every band.
    has_holes: bool,
}

impl PixelMaker {
    /// For pixels of type `ty`, in a format that holds only the `allowed` arrays.
    pub fn new(
        input: &InputArray,
        format: FormatName,
        ty: CellType,
        allowed: ImageLimits,
    ) -> Result<Self> {
        let ImageLimits { axes, channels, longest_side: longest } = allowed;
        let schema = input.schema;
        let shape = input.shape();
        let either =
            |list: &[usize]| list.iter().map(usize::to_string).collect::<Vec<_>>().join(" or ");
        if !axes.contains(&shape.len()) {
            let domain = &schema.domain;
            let axes = either(axes);
            return Err(unwritable(format, format_args!("domain {domain}: it needs {axes} axes")));
        }
        if !channels.contains(&schema.bands().len()) {
            let bands = schema.bands().len();
            let channels = either(channels);
            return Err(unwritable(format, format_args!("{bands} bands: it needs {channels}")));
        }
        if let Some(band) = schema.bands().iter().find(|band| band.ty.range().is_none()) {
            let operation = format.text;
            let actual = band.ty;
            return Err(Error::WrongType { operation, expected: "integer", actual });
        }
        let size = [shape[shape.len() - 1], shape[shape.len() - 2]];
        if size.iter().any(|&side| side > longest.into()) {
            let what = format!("domain {}: a side is at most {longest}", schema.domain);
            return Err(unwritable(format, what));
        }
        let channels = schema.bands().len();
        let bytes = u128::from(size[0] * size[1]) * (channels * ty.size()) as u128;
        limits::check(format.size_label, bytes, limits::VALUE_BYTES)?;
        placement::check_upright(schema, format)?;
        let filler = Filler::declared(schema, input.options, ty)?;
        Ok(Self { size: size.map(|side| side as u32), channels, ty, filler, has_holes: false })
    }

    /// The little-endian pixels of `region`, row by row. True is white.
    pub fn paint(&mut self, input: &mut InputArray, region: &Region) -> Result<Vec<u8>> {
        let mut pixels = Vec::new();
        memory::reserve(&mut pixels, region.cells() as usize * self.channels * self.ty.size())?;
        for slab in input.slabs(region, Order::C) {
            let blocks = input.read(&slab)?;
            self.has_holes |= has_holes(&blocks);
            let blocks = blocks.into_iter().map(|block| self.channel(block));
            let channels = blocks.collect::<Result<Vec<_>>>()?;
            pixels.extend(interleave(&slab, &channels, Order::C)?);
        }
        Ok(pixels)
    }

    fn channel(&mut self, block: Block) -> Result<Block> {
        let brighten = block.cell_type() == CellType::Bool && self.ty != CellType::Bool;
        let mut block = convert(block, self.ty)?;
        if brighten {
            let size = self.ty.size();
            for cell in block.bytes_mut().chunks_exact_mut(size).filter(|cell| cell[0] != 0) {
                cell.fill(0xff);
            }
        }
        self.filler.fill(&mut block)?;
        Ok(block)
    }

    /// The value that is to be transparent, once all is painted.
    pub fn key(&self) -> Option<u16> {
        match self.filler.declaration() {
            Ok(Some(Scalar::Int(value))) if self.has_holes => Some(value as u16),
            _ => None,
        }
    }
}

/// Whether some cell is null in every block.
fn has_holes(blocks: &[Block]) -> bool {
    let masks: Option<Vec<_>> = blocks.iter().map(|block| block.valid.as_ref()).collect();
    let Some(masks) = masks else { return false };
    (0..blocks[0].cells()).any(|cell| masks.iter().all(|valid| valid[cell] == 0))
}
