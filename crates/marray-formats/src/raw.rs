//! Bare cells, whose type, shape and order the options give.

use marray::{Error, Result, Schema, text};
use serde_json::Value;

use crate::descriptor::{Descriptor, Recognition};
use crate::fault::{domain, format_name, invalid, size};
use crate::file_bytes::FileBytes;
use crate::input::InputArray;
use crate::opened::Opened;
use crate::options::Options;
use crate::output::Output;
use crate::strided::{CellRecord, Order, StridedCells};

pub const DESCRIPTOR: Descriptor = Descriptor {
    name: format_name!("raw"),
    extensions: &[],
    recognition: Recognition::Never,
    read_options: &["byte_order", "offset", "order", "shape", "type"],
    open,
    describe: None,
    write_options: &["byte_order", "order"],
    write: Some(write),
    fits_larger_arrays: false,
};

fn open<'a>(file: FileBytes<'a>, options: &Options) -> Result<Opened<'a>> {
    let missing = || Error::Argument("reading raw needs option \"type\", such as \"uint8\"".into());
    let bands = text::parse_bands(options.text("type")?.ok_or_else(missing)?)?;
    let (order, big_endian) = orders(options)?;
    let record = CellRecord::of_bands(&bands, big_endian);
    let start = options.count("offset")?.unwrap_or(0);
    file.require(start, 0)?;
    let extents = |shape: &Value| shape.as_array()?.iter().map(Value::as_u64).collect();
    let shape: Option<Vec<u64>> = options.get("shape", "a list of extents", extents)?;
    let found = file.size() - start;
    let shape = shape.unwrap_or_else(|| vec![found.div_ceil(record.size)]);
    let schema = Schema::new(domain(&shape, &[])?, bands)?;
    // A wrong type or shape would otherwise give plausible nonsense.
    let expected = size(shape.iter().copied().chain([record.size]), u64::MAX)?;
    if expected != found {
        return Err(invalid(format_args!("{schema} takes {expected} bytes, found {found}")));
    }
    Ok(Opened::new(schema, StridedCells::dense(file, start, &shape, record, order)?))
}

fn write(input: &mut InputArray, out: &mut dyn Output) -> Result<()> {
    let (order, big_endian) = orders(input.options)?;
    input.write_records(out, order, big_endian)
}

/// The order of the cells, and whether their bytes are big-endian.
fn orders(options: &Options) -> Result<(Order, bool)> {
    let order = options.choice("order", &[("C", Order::C), ("F", Order::Fortran)])?;
    let big_endian = options.choice("byte_order", &[("little", false), ("big", true)])?;
    Ok((order.unwrap_or(Order::C), big_endian.unwrap_or(false)))
}
