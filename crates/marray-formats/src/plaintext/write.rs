//! Writes cells as text.

use std::fmt::Write;

use marray::cell::{Block, CellType, Scalar};
use marray::{Error, Result};

use crate::fault::FormatName;
use crate::filler::Filler;
use crate::input::InputArray;
use crate::output::{Output, put};
use crate::strided::Order;

/// Calls `write` with the text so far, the blocks, a cell's index in them and its index in all.
pub fn each_cell(
    input: &mut InputArray,
    format: FormatName,
    out: &mut dyn Output,
    mut write: impl FnMut(&mut String, &[Block], usize, u64),
) -> Result<()> {
    let schema = input.schema;
    let options = input.options;
    if let Some(band) = schema.bands().iter().find(|band| band.ty.is_complex()) {
        return Err(Error::WrongType { operation: format.text, expected: "real", actual: band.ty });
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
        for (filler, block) in fillers.iter_mut().zip(&mut blocks) {
            filler.fill(block)?;
        }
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
pub fn push_number(text: &mut String, value: Scalar, ty: CellType) {
    let start = text.len();
    let _ = write!(text, "{}", value.display(if ty.is_float() { ty } else { CellType::Int64 }));
    if ty.is_float() && text[start..].bytes().all(|byte| byte.is_ascii_digit() || byte == b'-') {
        text.push_str(".0");
    }
}
