//! Reads CSV as people save it. What could be read in two ways is an error that names the option
//! to settle it.

use marray::{Band, Result, Schema, interrupt, limits};

use super::dialect::{self, Readings};
use super::encoding::to_utf8;
use super::layout::Layout;
use super::number::{self, Cell, Decimal};
use super::rows::Rows;
use super::table::Table;
use crate::decoder::Opened;
use crate::fault::domain;
use crate::pace::Pace;
use crate::{Options, Source};

pub fn open(source: Source, options: &Options) -> Result<Opened<'static>> {
    let source = to_utf8(source, options)?;
    let delimiter = dialect::delimiter(&source, options)?;
    let as_bands = options.flag("bands")?.unwrap_or(false);
    let given_type = options.cell_type()?;
    let band_of = |column: usize| if as_bands { column } else { 0 };

    let mut readings = Readings::new(options.choice("decimal", &Decimal::NAMES)?);
    let mut layout = Layout::new(options)?;
    let mut rows = Rows::new(&source, delimiter);
    let mut pace = Pace::default();
    while let Some(row) = rows.next()? {
        interrupt::check()?;
        if layout.add(&row)? {
            for (column, text) in layout.filled(&row) {
                pace.step(text.len())?;
                readings.add(text, band_of(column), row.line, column)?;
            }
        }
    }
    let columns = layout.columns()?;
    let (decimal, seen) = readings.settle(delimiter)?;

    let inferred = |column| seen.get(band_of(column)).copied().unwrap_or_default().cell_type();
    let ty = |column| given_type.unwrap_or(inferred(column));
    let schema = if as_bands {
        limits::check("number of bands", columns.len() as u128, limits::BANDS as u64)?;
        let band = |(index, &column): (usize, &usize)| {
            interrupt::check()?;
            let name = layout.name(column)?.map(limits::name).transpose()?;
            let name = name.map_or_else(|| format!("b{}", index + 1), Into::into);
            Ok(Band::named(name, ty(column)))
        };
        let bands = columns.iter().enumerate().map(band).collect::<Result<_>>()?;
        Schema::new(domain(&[layout.rows], &[])?, bands)?
    } else {
        Schema::plain(domain(&[layout.rows, columns.len() as u64], &[])?, ty(0))
    };
    let mut table = Table::new(&source, schema)?;
    let mut rows = Rows::new(&source, delimiter);
    while let Some(row) = rows.next()? {
        if !layout.has_cells(&row) {
            continue;
        }
        for &column in &columns {
            let text = row.fields.get(column);
            pace.step(text.map_or(0, |text| text.len()))?;
            let cell = text.and_then(|text| number::parse(text, decimal));
            table.push(cell.unwrap_or(Cell::Null))?;
        }
    }
    table.finish()
}
