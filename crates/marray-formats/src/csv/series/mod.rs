//! A table with a column of times, as a logger writes it: one axis `time`, and a band for each
//! column of numbers. Rows keep their order, and none with a time is dropped.

mod body;
mod columns;
mod header;
mod layout;
mod sample;
mod times;

use marray::coords::Coords;
use marray::{Result, Schema};

use self::body::Body;
use self::columns::Columns;
pub use self::layout::Layout;
use self::times::TimesSeen;
pub use self::times::{is_from_csv, is_in_utc};
use super::rows::CsvRows;
use crate::fault::domain;
use crate::file_bytes::FileBytes;
use crate::opened::Opened;
use crate::options::Options;
use crate::pace::Pace;
use crate::plaintext::collect::Collector;

/// The name of the axis, and of the option that says where its column is.
pub const TIME: &str = "time";

/// Reads the rows twice: to learn the order of dates and the types, and then for the cells.
pub fn open(file: &FileBytes, layout: &Layout, options: &Options) -> Result<Opened<'static>> {
    let mut body = Body::new(layout);
    let mut columns = Columns::new(layout, options)?;
    let mut times = TimesSeen::new(layout, options)?;
    let mut rows = CsvRows::new(file, layout.delimiter);
    while let Some(row) = rows.next()? {
        if let Some(moment) = body.take(&row)? {
            times.add(moment, &row)?;
            columns.add(&row)?;
        }
    }
    let len = times.len();
    let mut left_out = body.left_out();
    left_out.extend(times.left_out());
    let mut axis = times.settle()?;
    let bands = columns.settle(&mut left_out)?;

    let schema = Schema::new(domain(&[len], &[TIME])?, bands.list.clone())?;
    let mut collector = Collector::new(file, schema.with_attrs(bands.attrs.clone())?)?;
    let mut body = Body::new(layout);
    let mut rows = CsvRows::new(file, layout.delimiter);
    let mut pace = Pace::default();
    while let Some(row) = rows.next()? {
        let Some(moment) = body.take(&row)? else { continue };
        axis.push(moment)?;
        for &column in &bands.columns {
            let text = row.fields.get(column).map_or("", |text| text);
            pace.step(text.len())?;
            collector.push(bands.cell(text))?;
        }
    }
    let mut opened = collector.finish()?;
    let mut coords = Coords::default();
    coords.set_axis(0, Some(axis.finish()?));
    opened.schema = opened.schema.with_coords(coords)?;
    opened.left_out = left_out;
    Ok(opened)
}
