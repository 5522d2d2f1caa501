//! The ASCII grids of ESRI and GRASS: lines with a key and a value, and then the cells from the
//! north-west corner on, in lines of any length.

mod cells;
mod header;
mod words;

use marray::cell::Scalar;
use marray::{Result, Schema};
use serde_json::Map;

use self::cells::{CellReader, Kinds};
use self::header::GridHeader;
use self::words::Words;
use crate::descriptor::{Descriptor, Recognition, SIDECARS};
use crate::fault::{domain, format_name, invalid};
use crate::file_bytes::FileBytes;
use crate::nodata;
use crate::opened::Opened;
use crate::options::Options;
use crate::plaintext::charset::to_utf8;
use crate::plaintext::collect::Collector;

pub const DESCRIPTOR: Descriptor = Descriptor {
    name: format_name!("ascii_grid"),
    extensions: &["asc", "aaigrid"],
    recognition: Recognition::Text(header::looks_like_grid),
    read_options: &[SIDECARS, "type"],
    open,
    describe: None,
    write_options: &[],
    write: None,
    fits_larger_arrays: false,
};

fn open<'a>(file: FileBytes<'a>, options: &Options) -> Result<Opened<'a>> {
    let file = to_utf8(file, options)?;
    let mut words = Words::new(&file);
    let header = GridHeader::read(&mut words)?;
    let shape = header.shape()?;
    let domain = domain(&shape, &["y", "x"])?;
    let reader = CellReader::new(&header, options.raw()?)?;

    let mut kinds = Kinds::default();
    let mut count = 0;
    while let Some(word) = words.next()? {
        reader.note(&word, &mut kinds)?;
        count += 1;
    }
    let [rows, columns] = shape;
    let expected = format!("{rows} rows of {columns} cells");
    if count < rows * columns {
        return Err(invalid(format_args!("truncated: expected {expected}, found {count} cells")));
    }
    if count > rows * columns {
        return Err(invalid(format_args!("it has {count} cells, but its header says {expected}")));
    }

    let ty = options.cell_type()?.map_or_else(|| reader.cell_type(&header, kinds), Ok)?;
    let declared = reader.declared().and_then(|value| nodata::as_cell(value, ty));
    let attr = |value: Scalar| (nodata::ATTR.into(), nodata::to_json(value));
    let attrs: Map<_, _> = declared.map(attr).into_iter().collect();
    let schema = Schema::plain(domain, ty).with_attrs(attrs)?.with_coords(header.coords()?)?;
    let mut collector = Collector::new(&file, schema)?;
    let mut words = Words::new(&file);
    GridHeader::read(&mut words)?;
    while let Some(word) = words.next()? {
        collector.push(reader.cell(&word, ty)?)?;
    }
    collector.finish()
}
