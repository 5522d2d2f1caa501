//! Writes CSV and JSON.

use std::fmt::Write;

use marray::cell::{Block, CellType, Scalar};
use marray::{Error, Result, interrupt};
use serde_json::Value;

use super::dialect::given_delimiter;
use super::number::Decimal;
use crate::encoder::{Input, put};
use crate::fault::unwritable;
use crate::nodata::Filler;
use crate::strided::Order;
use crate::{Format, Output};

/// Calls `write` with the text so far, the blocks, a cell's index in them and its index in all.
fn each_cell(
    input: &mut Input,
    format: Format,
    out: &mut dyn Output,
    mut write: impl FnMut(&mut String, &[Block], usize, u64),
) -> Result<()> {
    let schema = input.schema;
    let options = input.options;
    if let Some(band) = schema.bands().iter().find(|band| band.ty.is_complex()) {
        return Err(Error::WrongType {
            operation: format.name(),
            expected: "real",
            actual: band.ty,
        });
    }
    // These formats have nulls, so only an option replaces them.
    let mut fillers = match options.nodata()? {
        Some(_) => Filler::each_undeclared(schema, options)?,
        None => Vec::new(),
    };
    let mut text = String::new();
    let mut done = 0;
    for slab in input.slabs(schema.domain.bounds(), Order::C) {
        let mut blocks = input.read(&slab)?;
        fillers.iter_mut().zip(&mut blocks).try_for_each(|(filler, block)| filler.fill(block))?;
        for index in 0..slab.cells() as usize {
            write(&mut text, &blocks, index, done);
            done += 1;
            if text.len() > 64 << 10 {
                put(out, text.as_bytes())?;
                text.clear();
            }
        }
    }
    put(out, text.as_bytes())
}

/// A whole float gets a fraction, so that it is read back as a float.
fn push_number(text: &mut String, value: Scalar, ty: CellType) {
    let start = text.len();
    let _ = write!(text, "{}", value.display(if ty.is_float() { ty } else { CellType::Int64 }));
    if ty.is_float() && text[start..].bytes().all(|byte| byte.is_ascii_digit() || byte == b'-') {
        text.push_str(".0");
    }
}

pub fn write_csv(input: &mut Input, out: &mut dyn Output) -> Result<()> {
    let schema = input.schema;
    let options = input.options;
    let shape = input.shape();
    let (rows, per_row) = match (&shape[..], schema.bands().len()) {
        ([], _) => (1, 1),
        (&[rows], _) => (rows, 1),
        (&[rows, columns], 1) => (rows, columns),
        _ => {
            let what = format!("{schema}: it needs two axes and one band, or one axis");
            return Err(unwritable(Format::Csv, what));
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
    each_cell(input, Format::Csv, out, |text, blocks, index, position| {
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

pub fn write_json(input: &mut Input, out: &mut dyn Output) -> Result<()> {
    let bands = input.schema.bands();
    let shape = input.shape();
    let keys: Vec<_> = bands.iter().filter_map(|band| band.name.clone().map(Value::from)).collect();
    let keys: Vec<_> = keys.iter().map(|name| format!("{name}:")).collect();
    // The number of cells in a list at each depth.
    let sizes: Vec<u64> = (0..shape.len()).map(|depth| shape[depth..].iter().product()).collect();
    let edges =
        |position: u64| sizes.iter().rev().take_while(move |&&size| position.is_multiple_of(size));
    each_cell(input, Format::Json, out, |text, blocks, index, position| {
        text.extend((position > 0).then_some(','));
        text.extend(edges(position).map(|_| '['));
        for (band, block) in blocks.iter().enumerate() {
            text.extend(
                keys.get(band).into_iter().flat_map(|key| [if band == 0 { "{" } else { "," }, key]),
            );
            match (block.get(index), block.cell_type()) {
                (None, _) => text.push_str("null"),
                (Some(value), CellType::Bool) => {
                    text.push_str(if value == Scalar::TRUE { "true" } else { "false" })
                }
                (Some(value), ty) if value.to_f64().is_finite() => push_number(text, value, ty),
                // As PostgreSQL's to_json does.
                (Some(value), _) => text.push_str(&format!("\"{value}\"")),
            }
        }
        text.extend(keys.first().map(|_| '}'));
        text.extend(edges(position + 1).map(|_| ']'));
    })
}
