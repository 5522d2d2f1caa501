//! Writes nested lists, with an object for each cell of an array with named bands.

use marray::Result;
use marray::cell::{CellType, Scalar};
use serde_json::Value;

use super::NAME;
use crate::input::InputArray;
use crate::output::Output;
use crate::plaintext::write::{each_cell, push_number};

pub fn write(input: &mut InputArray, out: &mut dyn Output) -> Result<()> {
    let bands = input.schema.bands();
    let shape = input.shape();
    let keys: Vec<_> = bands.iter().filter_map(|band| band.name.clone().map(Value::from)).collect();
    let keys: Vec<_> = keys.iter().map(|name| format!("{name}:")).collect();
    // The number of cells in a list at each depth.
    let sizes: Vec<u64> = (0..shape.len()).map(|depth| shape[depth..].iter().product()).collect();
    // The lists that begin at a cell, which are also those that end before it.
    let edges =
        |ordinal: u64| sizes.iter().rev().take_while(move |&&size| ordinal.is_multiple_of(size));
    each_cell(input, NAME, out, |text, blocks, index, ordinal| {
        if ordinal > 0 {
            text.push(',');
        }
        text.extend(edges(ordinal).map(|_| '['));
        for (band, block) in blocks.iter().enumerate() {
            if let Some(key) = keys.get(band) {
                text.push(if band == 0 { '{' } else { ',' });
                text.push_str(key);
            }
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
        if !keys.is_empty() {
            text.push('}');
        }
        text.extend(edges(ordinal + 1).map(|_| ']'));
    })
}
