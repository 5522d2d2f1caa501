//! What a file will be, from the array and the options: all that is known before a cell is read.

use marray::cell::{CellType, Scalar};
use marray::{Error, Result, limits};
use tiff_reader::TagValue::{Ascii, Long, Short};

use super::band_tags::{self, Items};
use super::compress::Compressor;
use super::page_tags;
use super::stack::Stack;
use crate::fault::FormatName;
use crate::filler::Filler;
use crate::input::{InputArray, SLAB_BYTES};
use crate::masking::MASK_ATTR;
use crate::nodata;
use crate::sample::common_type;
use crate::tiff::geo;
use crate::tiff_tags::{self, NewIfd};

/// The most tiles in a file, as their offsets are kept in memory.
const TILES: u64 = 1 << 23;
/// TIFF wants the sides of a tile to be multiples of this.
const TILE_STEP: u64 = 16;
const LONGEST_SIDE: u64 = 4096;
/// The photometric interpretation of a mask.
const TRANSPARENCY: u16 = 4;

/// When a file gets a mask band.
#[derive(Clone, Copy, PartialEq)]
pub enum Masking {
    Never,
    /// No value could stand for a null. Whether there is one shows only as the cells are read.
    IfNulls,
    Always,
}

/// The tiles of a file whose options do not choose them.
#[derive(Clone, Copy)]
pub struct UsualTiles {
    pub side: u64,
    /// Whether they are cut down for an image that is smaller.
    pub shrink: bool,
}

pub struct Plan {
    pub stack: Stack,
    /// The type of every band.
    pub ty: CellType,
    pub bands: usize,
    /// The rows and columns of a tile.
    pub tile: [u64; 2],
    pub compressor: Compressor,
    pub filler: Filler,
    pub masking: Masking,
    /// The tags that say how samples make colours, which overviews have too.
    colors: NewIfd,
    /// The tags that place the full-size images.
    place: NewIfd,
    /// What GDAL is told of their bands.
    items: Items,
}

impl Plan {
    pub fn new(
        input: &InputArray,
        stack: Stack,
        usual: UsualTiles,
        format: FormatName,
    ) -> Result<Self> {
        let schema = input.schema;
        let options = input.options;
        let types: Vec<CellType> = schema.bands().iter().map(|band| band.ty).collect();
        let bands = types.len() * stack.steps_as_bands;
        let ty = match common_type(&types, format.text)? {
            CellType::Bool if bands > 1 => CellType::Uint8,
            ty => ty,
        };
        let tile = tile_shape(input, &stack, (bands * ty.size()) as u64, usual)?;
        let compressor = Compressor::new(options, ty, bands)?;
        let filler = Filler::declared(schema, options, ty.lane())?;
        let came_masked =
            schema.attr(MASK_ATTR) == Some(true.into()) && options.nodata()?.is_none();
        let masking = match options.flag("mask")? {
            Some(true) => Masking::Always,
            None if came_masked => Masking::Always,
            None if filler.value().is_none() => Masking::IfNulls,
            _ => Masking::Never,
        };

        let steps = page_tags::band_names(schema, &stack)?;
        let (colors, items) = band_tags::describe(input, ty, steps.as_deref())?;
        let mut place = NewIfd::new();
        if options.flag("coordinates")? != Some(false) {
            geo::write(schema, &mut place)?;
        }
        let plan =
            Self { stack, ty, bands, tile, compressor, filler, masking, colors, place, items };
        limits::check("number of tiles in the tiff file", plan.tiles(), TILES)?;
        Ok(plan)
    }

    pub fn pixel_bytes(&self) -> u64 {
        (self.bands * self.ty.size()) as u64
    }

    pub fn tile_bytes(&self) -> u64 {
        self.tile[0] * self.tile[1] * self.pixel_bytes()
    }

    /// The number of tiles in all full-size images.
    pub fn tiles(&self) -> u128 {
        let [pages, rows, columns] = self.stack.shape;
        limits::product([pages, rows.div_ceil(self.tile[0]), columns.div_ceil(self.tile[1])])
    }

    /// The tags of a full-size page, without the places of its tiles.
    pub fn page_tags(
        &self,
        input: &InputArray,
        page: u64,
        nodata: Option<Scalar>,
    ) -> Result<NewIfd> {
        let [_, rows, columns] = self.stack.shape;
        let mut tags = self.image_tags([rows, columns], nodata);
        tags.extend(self.place.clone());
        let mut items = self.items.clone();
        if input.options.flag("coordinates")? != Some(false) {
            page_tags::describe(input.schema, &self.stack, page, &mut tags, &mut items)?;
        }
        items.declare(&mut tags);
        Ok(tags)
    }

    /// The tags that any image of so many rows and columns needs.
    pub fn image_tags(&self, shape: [u64; 2], nodata: Option<Scalar>) -> NewIfd {
        let mut tags = self.layout_tags(shape, self.ty, self.bands);
        tags.extend(self.colors.clone());
        self.compressor.declare(&mut tags);
        if let Some(value) = nodata {
            tags.insert(tiff_tags::GDAL_NODATA, Ascii(nodata::to_text(value)));
        }
        tags
    }

    /// The tags of the mask of such an image.
    pub fn mask_tags(&self, shape: [u64; 2]) -> NewIfd {
        let mut tags = self.layout_tags(shape, CellType::Bool, 1);
        Compressor::OF_MASKS.declare(&mut tags);
        tags.insert(tiff_tags::SUBFILE_TYPE, Long(vec![tiff_tags::MASK as u32]));
        tags.insert(tiff_tags::PHOTOMETRIC, Short(vec![TRANSPARENCY]));
        tags
    }

    fn layout_tags(&self, [rows, columns]: [u64; 2], ty: CellType, bands: usize) -> NewIfd {
        // The codes of tag `SAMPLE_FORMAT`.
        let format = match ty.range() {
            Some((min, _)) if min < 0 => 2,
            Some(_) => 1,
            None if ty.is_complex() => 6,
            None => 3,
        };
        let bits = if ty == CellType::Bool { 1 } else { 8 * ty.size() as u16 };
        NewIfd::from([
            (tiff_tags::WIDTH, Long(vec![columns as u32])),
            (tiff_tags::HEIGHT, Long(vec![rows as u32])),
            (tiff_tags::BITS, Short(vec![bits; bands])),
            (tiff_tags::SAMPLES, Short(vec![bands as u16])),
            (tiff_tags::PLANAR, Short(vec![1])),
            (tiff_tags::TILE_WIDTH, Long(vec![self.tile[1] as u32])),
            (tiff_tags::TILE_HEIGHT, Long(vec![self.tile[0] as u32])),
            (tiff_tags::SAMPLE_FORMAT, Short(vec![format; bands])),
        ])
    }
}

fn tile_shape(
    input: &InputArray,
    stack: &Stack,
    pixel_bytes: u64,
    usual: UsualTiles,
) -> Result<[u64; 2]> {
    let fitting = (SLAB_BYTES / pixel_bytes).isqrt() / TILE_STEP * TILE_STEP;
    let longest = fitting.clamp(TILE_STEP, LONGEST_SIDE);
    if let Some(side) = input.options.within("blocksize", TILE_STEP..=longest)? {
        if side % TILE_STEP != 0 {
            let problem = format!("option \"blocksize\" must be a multiple of 16, not {side}");
            return Err(Error::Argument(problem));
        }
        return Ok([side; 2]);
    }
    let side = usual.side.min(longest);
    let [_, rows, columns] = stack.shape;
    let shrunk = [rows, columns].map(|extent| extent.next_multiple_of(TILE_STEP).min(side));
    Ok(if usual.shrink { shrunk } else { [side; 2] })
}
