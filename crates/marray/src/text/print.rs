//! Prints an array so that it reads back exactly.

use std::fmt::Write;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::{ATTRS, COORDS, PACKED, REFERENCE};
use crate::cell::Block;
use crate::exec::Reader;
use crate::{Array, Env, Result, format, interrupt, limits, memory};

/// Larger arrays print their packed tiles instead of their cells.
const FULL_CELLS: u64 = 1 << 16;
/// So do those with so many bands that their cells would pass this many values.
const FULL_VALUES: u64 = 1 << 22;

pub fn print_array(env: &Env, array: &Array) -> Result<String> {
    let (schema, cells) = (array.schema(), array.domain().cells());
    let mut text = format!("{schema}=");
    if cells > FULL_CELLS
        || cells * schema.bands().len() as u64 > FULL_VALUES
        || format::travels_by_reference(array)
    {
        text += if format::travels_by_reference(array) { REFERENCE } else { PACKED };
        let bytes = format::export(env, array)?;
        let len = text.len() + bytes.len().div_ceil(3) * 4;
        limits::check("size of the text", len as u128, limits::VALUE_BYTES)?;
        memory::attempt(len, || text.try_reserve(len))?;
        for piece in bytes.chunks(3 << 20) {
            interrupt::check()?;
            STANDARD.encode_string(piece, &mut text);
        }
        return Ok(text);
    }

    let bounds = array.domain().bounds();
    let blocks = Reader::new(env, array).read(bounds)?;
    let bands = array.by_band(&blocks);
    // The number of cells in a list of each level, innermost first.
    let sizes = bounds.iter().rev().scan(1, |size, span| {
        *size *= span.extent() as usize;
        Some(*size)
    });
    let sizes: Vec<usize> = sizes.collect();
    let borders = |index: usize| sizes.iter().take_while(move |&&size| index.is_multiple_of(size));
    for index in 0..cells as usize {
        if index > 0 {
            text.push(',');
        }
        text.extend(borders(index).map(|_| '{'));
        print_cell(&mut text, &bands, index, schema.is_record());
        text.extend(borders(index + 1).map(|_| '}'));
    }
    if !schema.coords().is_empty() {
        _ = write!(text, " {COORDS}{}", schema.coords().to_json());
    }
    if let Some(attrs) = schema.attrs_text() {
        _ = write!(text, " {ATTRS}{attrs}");
    }
    Ok(text)
}

fn print_cell(text: &mut String, bands: &[&[Block]], index: usize, is_record: bool) {
    for (band, lanes) in bands.iter().enumerate() {
        text.extend(is_record.then_some(if band == 0 { '(' } else { ',' }));
        let part = |block: &Block| block.get(index).map(|value| value.display(block.cell_type()));
        match (part(&lanes[0]), lanes.get(1).map(part)) {
            (Some(value), None) => _ = write!(text, "{value}"),
            (Some(re), Some(Some(im))) => {
                let im = im.to_string();
                _ = write!(text, "{re}{}{im}i", if im.starts_with('-') { "" } else { "+" });
            }
            _ => text.push_str("NULL"),
        }
    }
    text.extend(is_record.then_some(')'));
}
