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
    let edges =
        |position: u64| sizes.iter().rev().take_while(move |&&size| position.is_multiple_of(size));
    each_cell(input, NAME, out, |text, blocks, index, position| {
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
