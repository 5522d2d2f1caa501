//! Writes an array to a file of any format.

mod input;
mod output;

use marray::cell::{Block, CellType};
use marray::domain::Region;
use marray::exec::Reader;
use marray::{Array, Env, Error, Result, Schema, limits};

pub(crate) use self::input::{Input, interleave, put_box};
use self::output::Buffer;
pub use self::output::Output;
pub(crate) use self::output::{put, put_at, write_error};
use crate::decoder::ARRAY_BYTES;
use crate::nodata::as_cell;
use crate::{Format, Grid, Options, netcdf, nifti, npy, picture, raw, text, tiff};

/// The raw bytes that a writer asks for at once.
pub(crate) const SLAB_BYTES: u64 = 16 << 20;

/// An array that is best read in whole boxes of a grid.
pub struct Tiles<'a> {
    pub schema: &'a Schema,
    pub grid: Grid,
    /// Gives a block per lane over a region of the domain.
    pub read: &'a mut dyn FnMut(&Region) -> Result<Vec<Block>>,
}

/// Writes the array with this `schema`. `read` gives a block per lane over a region of its domain.
pub fn encode(
    schema: &Schema,
    read: &mut dyn FnMut(&Region) -> Result<Vec<Block>>,
    format: Format,
    options: &Options,
    out: &mut dyn Output,
) -> Result<()> {
    let grid = Grid::of_cells(schema.domain.bounds());
    encode_tiles(Tiles { schema, grid, read }, format, options, out)
}

/// As [`encode`]. Where the format can be written out of order, each tile is read about once.
pub fn encode_tiles(
    tiles: Tiles,
    format: Format,
    options: &Options,
    out: &mut dyn Output,
) -> Result<()> {
    with_input(tiles, format, options, |input| match format {
        Format::Npy => npy::write(input, out),
        Format::Tiff => tiff::write(input, out),
        Format::Png => picture::png::write(input, out),
        Format::Jpeg => picture::jpeg::write(input, out),
        Format::Gif => picture::gif::write(input, out),
        Format::Netcdf => netcdf::write(input, out),
        Format::Nifti => nifti::write(input, out),
        Format::Csv => text::write_csv(input, out),
        Format::Json => text::write_json(input, out),
        Format::Raw => raw::write(input, out),
        Format::Zarr => Err(Error::Argument("zarr is a directory, and not a file".into())),
    })?;
    out.flush().map_err(write_error)
}

pub(crate) fn with_input(
    Tiles { schema, grid, read }: Tiles,
    format: Format,
    options: &Options,
    write: impl FnOnce(&mut Input) -> Result<()>,
) -> Result<()> {
    options.allow(&format!("writing {format}"), &format.write_options())?;
    let schema = &with_room_for_nodata(schema, options)?;
    write(&mut Input { schema, options, grid, read })
}

/// `bool` cells are written as `uint8` if their nulls are to be a third value.
fn with_room_for_nodata(schema: &Schema, options: &Options) -> Result<Schema> {
    let third = options.nodata()?.is_some_and(|value| as_cell(value, CellType::Bool).is_none());
    let mut bands = schema.bands().to_vec();
    for band in bands.iter_mut().filter(|band| third && band.ty == CellType::Bool) {
        band.ty = CellType::Uint8;
    }
    let widened = Schema::new(schema.domain.clone(), bands)?.with_attrs(schema.attrs())?;
    widened.with_coords(schema.coords().clone())
}

/// Writes an array as a file in memory.
pub fn encode_to_vec(
    env: &Env,
    array: &Array,
    format: Format,
    options: &Options,
) -> Result<Vec<u8>> {
    let schema = array.schema();
    let label = format.size_label();
    let compresses = matches!(format, Format::Tiff | Format::Gif | Format::Nifti);
    limits::check(
        label,
        schema.raw_bytes(),
        if compresses { ARRAY_BYTES } else { limits::VALUE_BYTES },
    )?;
    let mut reader = Reader::new(env, array);
    let mut out = Buffer { label, bytes: Default::default() };
    encode(schema, &mut |region| reader.read(region), format, options, &mut out)?;
    Ok(out.bytes.into_inner())
}
