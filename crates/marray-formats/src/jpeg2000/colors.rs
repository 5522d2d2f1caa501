//! What the header of a JP2 file says that the components mean.

use marray::cell::{Block, CellType};
use marray::{Band, Result, interrupt};

use super::palette::{Palette, sample};
use crate::attrs::Object;
use crate::codestream::boxes::{self, Jp2Box};
use crate::codestream::{Component, to_block};
use crate::pixels::PALETTE;

/// The numbers of two colour spaces.
const RGB: u32 = 16;
const YCC: u32 = 18;
/// The types of channels.
const COLOR: u16 = 0;
const OPACITY: u16 = 1;
/// What red, green and blue take of the two differences of colour.
const FROM_CHROMA: [[f64; 2]; 3] = [[0.0, 1.402], [-0.344_136, -0.714_136], [1.772, 0.0]];

#[derive(Default)]
pub struct Colors {
    space: Option<u32>,
    palette: Option<Palette>,
    /// A channel, its type, and the number of its colour from 1.
    roles: Vec<[u16; 3]>,
    raw: bool,
}

impl Colors {
    pub fn read(boxes: &[Jp2Box], raw: bool) -> Result<Self> {
        let mut colors = Self { raw, ..Self::default() };
        let Some(header) = boxes::find(boxes, b"jp2h") else { return Ok(colors) };
        let header = boxes::list(header)?;
        if let Some(method) = boxes::find(&header, b"colr") {
            colors.space = match method.head(23)?[..] {
                [1, _, _, a, b, c, d, ..] => Some(u32::from_be_bytes([a, b, c, d])),
                // An ICC profile.
                [2 | 3, .., b'R', b'G', b'B', b' '] => Some(RGB),
                _ => None,
            };
        }
        if let Some(table) = boxes::find(&header, b"pclr") {
            colors.palette = Some(Palette::read(table, boxes::find(&header, b"cmap"))?);
        }
        if let Some(roles) = boxes::find(&header, b"cdef") {
            let listed = roles.read(2, 6 * u64::from(u16::from_be_bytes(roles.array(0)?)))?;
            let numbers: Vec<_> =
                listed.as_chunks().0.iter().copied().map(u16::from_be_bytes).collect();
            colors.roles = numbers.as_chunks().0.to_vec();
        }
        Ok(colors)
    }

    pub fn attrs(&self, components: &[Component]) -> Object {
        let palette = self.palette.as_ref().and_then(|palette| palette.as_attr(components));
        palette.map(|palette| (PALETTE.into(), palette)).into_iter().collect()
    }

    /// The palette, unless the cells stay indexes, as those of a map of classes should.
    fn applied_palette(&self, components: &[Component]) -> Option<&Palette> {
        self.palette.as_ref().filter(|palette| !self.raw && palette.as_attr(components).is_none())
    }

    /// Whether the first three components are a brightness and two differences, to be made colours.
    fn is_converted(&self, components: &[Component]) -> bool {
        let is_like_first =
            |other: &Component| !other.is_signed && other.bits == components[0].bits;
        let has_three = components.get(..3).is_some_and(|three| three.iter().all(is_like_first));
        self.space == Some(YCC) && has_three && !self.raw && self.palette.is_none()
    }

    pub fn bands(&self, components: &[Component]) -> Result<Vec<Band>> {
        let types: Vec<CellType> = match self.applied_palette(components) {
            Some(palette) => palette.types(components)?,
            None => components.iter().map(|component| component.cell_type()).collect(),
        };
        if let [only] = types[..] {
            return Ok(vec![Band::plain(only)]);
        }
        let is_rgb = (self.space == Some(RGB) && types.len() >= 3) || self.is_converted(components);
        let mut unused = vec!["red", "green", "blue", "alpha"];
        let band = |(channel, ty): (usize, CellType)| {
            let role = self.roles.iter().find(|role| usize::from(role[0]) == channel);
            let [_, kind, color] = role.copied().unwrap_or([0, COLOR, channel as u16 + 1]);
            let name = match (kind, color) {
                (COLOR, 1..=3) if is_rgb => ["red", "green", "blue"][usize::from(color) - 1],
                (OPACITY, _) => "alpha",
                _ => "",
            };
            match unused.iter().position(|free| *free == name) {
                Some(place) => Band::named(unused.remove(place), ty),
                None => Band::named(format!("b{}", channel + 1), ty),
            }
        };
        Ok(types.into_iter().enumerate().map(band).collect())
    }

    /// The bands, from a block for each component.
    pub fn apply(&self, mut blocks: Vec<Block>, components: &[Component]) -> Result<Vec<Block>> {
        if let Some(palette) = self.applied_palette(components) {
            return palette.look_up(&blocks);
        }
        if self.is_converted(components) {
            let colors = FROM_CHROMA.iter().map(|shares| color(&blocks, *shares, components[0]));
            let colors = colors.collect::<Result<Vec<_>>>()?;
            blocks.splice(..3, colors);
        }
        Ok(blocks)
    }
}

fn color(blocks: &[Block], [of_blue, of_red]: [f64; 2], depth: Component) -> Result<Block> {
    interrupt::check()?;
    let middle = f64::from(1u32 << (depth.bits - 1));
    let color = |cell| {
        let [brightness, blue, red] = [0, 1, 2].map(|component| sample(&blocks[component], cell));
        let color = brightness + of_blue * (blue - middle) + of_red * (red - middle);
        color.round().clamp(0.0, 2.0 * middle - 1.0) as i32
    };
    let cells = blocks[0].cells();
    to_block(depth.cell_type(), cells as u64, (0..cells).map(color))
}
