//! Writes a row for each position on the first axis, in a form that reads back as the same array.

use marray::{Error, Result, Schema, interrupt};
use serde_json::Value;

use super::NAME;
use super::dialect::given_delimiter;
use super::formula::{hides_formula, marked};
use super::label::Label;
use super::series::TIME;
use super::write_times::TimeColumn;
use crate::fault::unwritable;
use crate::input::InputArray;
use crate::output::{Output, put};
use crate::plaintext::number::Decimal;
use crate::plaintext::write::{each_cell, push_number};

pub fn write(input: &mut InputArray, out: &mut dyn Output) -> Result<()> {
    let schema = input.schema;
    let options = input.options;
    let shape = input.shape();
    let fits = shape.len() < 2 || (shape.len() == 2 && schema.bands().len() == 1);
    if !fits {
        let what = format!("{schema}: it needs two axes and one band, or one axis");
        return Err(unwritable(NAME, what));
    }
    let rows = shape.first().copied().unwrap_or(1);
    let per_row = shape.get(1).copied().unwrap_or(1);
    let comma = options.choice("decimal", &Decimal::NAMES)? == Some(Decimal::Comma);
    let usual = if comma { b';' } else { b',' };
    let delimiter = char::from(given_delimiter(options)?.unwrap_or(usual));
    if comma && delimiter == ',' {
        return Err(Error::Argument(
            "options \"decimal\" and \"delimiter\" cannot both be \",\"".into(),
        ));
    }
    let times = TimeColumn::of(schema, options)?;
    let has_names = times.is_some() || (schema.is_record() && per_row == 1);
    if options.flag("header")?.unwrap_or(has_names) {
        match times {
            Some(_) if per_row == 1 => write_header(series_names(input), delimiter, out)?,
            _ => {
                let time = times.as_ref().map(|_| TIME.into());
                write_header(time.into_iter().chain(names(schema, per_row)), delimiter, out)?;
            }
        }
    }

    let width = per_row * schema.bands().len() as u64;
    // Whether this row, the first column and the last column have had a cell that is not empty.
    let mut in_row = false;
    let mut in_side = [false; 2];
    each_cell(input, NAME, out, |text, blocks, index, ordinal| {
        if let Some(times) = times.as_ref().filter(|_| ordinal.is_multiple_of(per_row)) {
            times.push(text, ordinal / per_row, delimiter);
            text.push(delimiter);
        }
        for (band, block) in blocks.iter().enumerate() {
            let column = ordinal % per_row + band as u64;
            let start = text.len();
            let at_side = [column == 0, column + 1 == width];
            let in_last_row = ordinal / per_row + 1 == rows;
            // A row or an outer column of nothing but empty cells would be taken for a margin.
            let vanishes = (at_side[1] && !in_row)
                || (0..2).any(|side| at_side[side] && in_last_row && !in_side[side]);
            match block.get(index) {
                Some(value) => push_number(text, value, block.cell_type()),
                None if (vanishes && times.is_none()) || delimiter == ' ' => text.push_str("NA"),
                None => {}
            }
            if let Some(point) = text[start..].find('.').filter(|_| comma) {
                text.replace_range(start + point..=start + point, ",");
            }
            let filled = text.len() > start;
            in_row = (in_row || filled) && !at_side[1];
            in_side = [0, 1].map(|side| in_side[side] || (at_side[side] && filled));
            text.push(if at_side[1] { '\n' } else { delimiter });
        }
    })
}

/// A band's name is that of its column. If it has `per_row` columns, they are numbered.
fn names(schema: &Schema, per_row: u64) -> impl Iterator<Item = String> {
    let is_numbered = !schema.is_record() || per_row > 1;
    schema.bands().iter().flat_map(move |band| {
        let stem = band.name.as_deref().unwrap_or("c");
        let name = move |column| if is_numbered { format!("{stem}{column}") } else { stem.into() };
        (1..=per_row).map(name)
    })
}

/// `time`, and then each band with its units.
fn series_names(input: &InputArray) -> impl Iterator<Item = String> {
    let attrs = Value::from(input.schema.attrs());
    let bands = input.schema.bands().iter().map(move |band| {
        let variable = input.former_name.or(attrs["variable"].as_str());
        let name = band.name.as_deref().or(variable).unwrap_or("value");
        let units = attrs["bands"][name]["units"].as_str().or(attrs["units"].as_str());
        Label { name, units }.to_text()
    });
    std::iter::once(TIME.into()).chain(bands)
}

fn write_header(
    names: impl Iterator<Item = String>,
    delimiter: char,
    out: &mut dyn Output,
) -> Result<()> {
    let mut separator = String::new();
    for name in names {
        interrupt::check()?;
        let mut name = marked(&name);
        if hides_formula(&name) || name.contains([delimiter, '"', '\r', '\n']) {
            name = format!("\"{}\"", name.replace('"', "\"\""));
        }
        put(out, format!("{separator}{name}").as_bytes())?;
        separator = delimiter.into();
    }
    put(out, b"\n")
}
