//! Writes an array to a file of any format.

use marray::cell::{Block, CellType};
use marray::domain::Region;
use marray::exec::Reader;
use marray::{Array, Env, Error, Result, Schema, limits};

use crate::decoder::ARRAY_BYTES;
use crate::format::Format;
use crate::input::InputArray;
use crate::lattice::Lattice;
use crate::nodata::as_cell;
use crate::options::Options;
use crate::output::{MemoryFile, Output, write_error};
use crate::zarr;

/// An array to be written, which is cheapest to read in whole tiles.
pub struct TiledArray<'a> {
    /// Its domain, bands, coordinates and attributes.
    pub schema: &'a Schema,
    /// Where its tiles begin and end.
    pub lattice: Lattice,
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
    let lattice = Lattice::of_cells(schema.domain.bounds());
    encode_tiled(TiledArray { schema, lattice, read }, format, options, out)
}

/// As [`encode`]. Where the format can be written out of order, each tile is read about once.
pub fn encode_tiled(
    array: TiledArray,
    format: Format,
    options: &Options,
    out: &mut dyn Output,
) -> Result<()> {
    let Some(write) = format.descriptor().write else {
        return Err(Error::Unsupported(format!("{format} files can be read, but not written")));
    };
    with_input(array, format, options, |input| write(input, out))?;
    out.flush().map_err(write_error)
}

/// As [`encode_tiled`], for a Zarr group that the caller stores.
pub fn encode_zarr(
    array: TiledArray,
    options: &Options,
    out: &mut dyn zarr::NewGroup,
) -> Result<()> {
    with_input(array, Format::Zarr, options, |input| zarr::write_group(input, out))
}

fn with_input(
    TiledArray { schema, lattice, read }: TiledArray,
    format: Format,
    options: &Options,
    write: impl FnOnce(&mut InputArray) -> Result<()>,
) -> Result<()> {
    format.descriptor().check_write_options(options)?;
    let former_name = schema.former_name();
    let schema = &with_room_for_nodata(schema, options)?;
    write(&mut InputArray { schema, former_name, options, lattice, read })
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
    let descriptor = format.descriptor();
    let label = descriptor.name.size_label;
    let most_bytes = if descriptor.fits_larger_arrays { ARRAY_BYTES } else { limits::VALUE_BYTES };
    limits::check(label, schema.raw_bytes(), most_bytes)?;
    let mut reader = Reader::new(env, array);
    let mut out = MemoryFile { label, bytes: Default::default() };
    encode(schema, &mut |region| reader.read(region), format, options, &mut out)?;
    Ok(out.bytes.into_inner())
}
