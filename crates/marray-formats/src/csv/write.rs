//! Writes a row for each position on the first axis, in a form that reads back as the same array.

use marray::{Error, Result, interrupt};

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
    let (rows, per_row) = match (&shape[..], schema.bands().len()) {
        ([], _) => (1, 1),
        (&[rows], _) => (rows, 1),
        (&[rows, columns], 1) => (rows, columns),
        _ => {
            let what = format!("{schema}: it needs two axes and one band, or one axis");
            return Err(unwritable(NAME, what));
        }
    };
    let comma = options.choice("decimal", &Decimal::NAMES)? == Some(Decimal::Comma);
    let delimiter =
        char::from(given_delimiter(options)?.unwrap_or(if comma { b';' } else { b',' }));
    if comma && delimiter == ',' {
        return Err(Error::Argument(
            "options \"decimal\" and \"delimiter\" cannot both be \",\"".into(),
        ));
    }
    if options.flag("header")?.unwrap_or(schema.is_record() && per_row == 1) {
        let names = schema.bands().iter().map(|band| band.name.as_deref().unwrap_or("c"));
        let columns = names.flat_map(|name| (1..=per_row).map(move |column| (name, column)));
        for (index, (name, column)) in columns.enumerate() {
            let mut name = if schema.is_record() && per_row == 1 {
                name.into()
            } else {
                format!("{name}{column}")
            };
            if name.contains([delimiter, '"', '\r', '\n']) {
                name = format!("\"{}\"", name.replace('"', "\"\""));
            }
            interrupt::check()?;
            put(out, [&delimiter.to_string()[..index.min(1)], &name].concat().as_bytes())?;
        }
        put(out, b"\n")?;
    }

    let width = per_row * schema.bands().len() as u64;
    // Whether this row, the first column and the last column have had a cell that is not empty.
    let mut in_row = false;
    let mut in_side = [false; 2];
    each_cell(input, NAME, out, |text, blocks, index, position| {
        for (band, block) in blocks.iter().enumerate() {
            let column = position % per_row + band as u64;
            let start = text.len();
            let at_side = [column == 0, column + 1 == width];
            let in_last_row = position / per_row + 1 == rows;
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
