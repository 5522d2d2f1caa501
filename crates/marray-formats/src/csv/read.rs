//! Reads CSV as people save it. What could be read in two ways is an error that names the option
//! to settle it.

use marray::{Band, Result, Schema, interrupt, limits};

use super::dialect::{self, Readings};
use super::rows::CsvRows;
use super::series::{self, Layout};
use super::sheet::Sheet;
use crate::fault::domain;
use crate::file_bytes::FileBytes;
use crate::opened::Opened;
use crate::options::Options;
use crate::pace::Pace;
use crate::plaintext::charset::to_utf8;
use crate::plaintext::collect::Collector;
use crate::plaintext::number::{self, Decimal, TextCell};

pub fn open(file: FileBytes, options: &Options) -> Result<Opened<'static>> {
    let file = to_utf8(file, options)?;
    let delimiter = dialect::delimiter(&file, options)?;
    match Layout::find(&file, delimiter, options)? {
        Some(layout) => series::open(&file, &layout, options),
        None => open_table(&file, delimiter, options),
    }
}

fn open_table(file: &FileBytes, delimiter: u8, options: &Options) -> Result<Opened<'static>> {
    let as_bands = options.flag("bands")?.unwrap_or(false);
    let given_type = options.cell_type()?;
    let band_of = |column: usize| if as_bands { column } else { 0 };

    let mut readings = Readings::new(options.choice("decimal", &Decimal::NAMES)?);
    let mut sheet = Sheet::new(options)?;
    let mut rows = CsvRows::new(file, delimiter);
    let mut pace = Pace::default();
    while let Some(row) = rows.next()? {
        interrupt::check()?;
        if sheet.add(&row)? {
            for (column, text) in sheet.filled(&row) {
                pace.step(text.len())?;
                readings.add(text, band_of(column), row.line, column)?;
            }
        }
    }
    let columns = sheet.columns()?;
    let (decimal, seen) = readings.settle(delimiter)?;

    let inferred = |column| seen.get(band_of(column)).copied().unwrap_or_default().cell_type();
    let ty = |column| given_type.unwrap_or(inferred(column));
    let schema = if as_bands {
        limits::check("number of bands", columns.len() as u128, limits::BANDS as u64)?;
        let band = |(index, &column): (usize, &usize)| {
            interrupt::check()?;
            let name = sheet.name(column)?.map(limits::name).transpose()?;
            let name = name.map_or_else(|| format!("b{}", index + 1), Into::into);
            Ok(Band::named(name, ty(column)))
        };
        let bands = columns.iter().enumerate().map(band).collect::<Result<_>>()?;
        Schema::new(domain(&[sheet.rows], &[])?, bands)?
    } else {
        Schema::plain(domain(&[sheet.rows, columns.len() as u64], &[])?, ty(0))
    };
    let mut collector = Collector::new(file, schema)?;
    let mut rows = CsvRows::new(file, delimiter);
    while let Some(row) = rows.next()? {
        if !sheet.has_cells(&row) {
            continue;
        }
        for &column in &columns {
            let text = row.fields.get(column);
            pace.step(text.map_or(0, |text| text.len()))?;
            let cell = text.and_then(|text| number::parse(text, decimal));
            collector.push(cell.unwrap_or(TextCell::Null))?;
        }
    }
    Ok(Opened { left_out: sheet.left_out(), ..collector.finish()? })
}
