//! Writes a row for each position on the first axis, in a form that reads back as the same array.

use marray::{Error, Result, Schema, interrupt};

use super::NAME;
use super::dialect::given_delimiter;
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
    if options.flag("header")?.unwrap_or(schema.is_record() && per_row == 1) {
        write_header(schema, per_row, delimiter, out)?;
    }

    let width = per_row * schema.bands().len() as u64;
    // Whether this row, the first column and the last column have had a cell that is not empty.
    let mut in_row = false;
    let mut in_side = [false; 2];
    each_cell(input, NAME, out, |text, blocks, index, ordinal| {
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
                None if vanishes || delimiter == ' ' => text.push_str("NA"),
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
fn write_header(
    schema: &Schema,
    per_row: u64,
    delimiter: char,
    out: &mut dyn Output,
) -> Result<()> {
    let is_numbered = !schema.is_record() || per_row > 1;
    let mut separator = String::new();
    for band in schema.bands() {
        let stem = band.name.as_deref().unwrap_or("c");
        for column in 1..=per_row {
            let mut name = if is_numbered { format!("{stem}{column}") } else { stem.into() };
            if name.contains([delimiter, '"', '\r', '\n']) {
                name = format!("\"{}\"", name.replace('"', "\"\""));
            }
            interrupt::check()?;
            put(out, format!("{separator}{name}").as_bytes())?;
            separator = delimiter.into();
        }
    }
    put(out, b"\n")
}
