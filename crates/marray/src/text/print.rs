//! Prints an array so that it reads back exactly.

use std::fmt::Write;

use super::{ATTRS, COORDS, COORDS_BYTES, PACKED, REFERENCE, base64};
use crate::cell::Block;
use crate::coords::{AxisCoords, Coords, Detail, Values};
use crate::exec::Reader;
use crate::{Array, Env, Result, encoding, interrupt, limits, memory, write};

/// Larger arrays print their packed tiles instead of their cells.
const FULL_CELLS: u64 = 1 << 16;
/// So do those with so many bands that their cells would pass this many values.
const FULL_VALUES: u64 = 1 << 22;
/// The longest float, with its comma.
const NUMBER_BYTES: usize = 25;

/// A small array prints as its cells. It reads back with the default tiling and codec, and without
/// a memory of where it was sliced or of the band that it was.
pub fn print_array(env: &Env, array: &Array) -> Result<String> {
    if !prints_cells(array) {
        return print_bytes(env, array);
    }
    print_cells(array, &Reader::new(env, array).read(array.domain().bounds())?)
}

/// As [`print_array`], but an array that would read back changed in those ways prints as its bytes.
pub fn print_with_tiling(env: &Env, array: &Array) -> Result<String> {
    if !prints_cells(array) || array.schema().has_memories() {
        return print_bytes(env, array);
    }
    let blocks = Reader::new(env, array).read(array.domain().bounds())?;
    let read_back = write::pack_blocks(env, array.schema().clone(), &blocks)?;
    let is_alike = array
        .tile_set()
        .zip(read_back.tile_set())
        .is_none_or(|(own, theirs)| own.layout == theirs.layout && own.totals() == theirs.totals());
    if is_alike { print_cells(array, &blocks) } else { print_bytes(env, array) }
}

fn prints_cells(array: &Array) -> bool {
    let cells = array.domain().cells();
    cells <= FULL_CELLS
        && cells * array.schema().bands().len() as u64 <= FULL_VALUES
        && !encoding::travels_by_reference(array)
        && fit_text(array.schema().coords())
}

fn print_bytes(env: &Env, array: &Array) -> Result<String> {
    if !encoding::travels_by_reference(array) {
        return print_packed(env, array);
    }
    labelled(array, REFERENCE, &encoding::export(env, array)?)
}

/// Prints the packed bytes of an array, even of one that would print as a reference.
pub fn print_packed(env: &Env, array: &Array) -> Result<String> {
    labelled(array, PACKED, &encoding::export_cells(env, array)?)
}

fn labelled(array: &Array, label: &str, bytes: &[u8]) -> Result<String> {
    let mut text = format!("{}={label}", array.schema());
    base64::encode(bytes, &mut text)?;
    Ok(text)
}

/// Whether the text of the coordinates is short enough to be read back.
fn fit_text(coords: &Coords) -> bool {
    let axes = (0..limits::AXES).filter_map(|axis| coords.axis(axis));
    let lists = axes.chain(coords.auxiliary.iter().map(|each| &each.coords));
    let bytes = |list: &AxisCoords| {
        let values = match &list.values {
            // An escape takes up to six bytes.
            Values::Labels(labels) => labels.iter().map(|label| 6 * label.len() + 3).sum(),
            values => NUMBER_BYTES * values.listed_len().unwrap_or(2) as usize,
        };
        values + list.attrs.as_deref().map_or(0, str::len) + 20 * limits::NAME_BYTES
    };
    let points = coords.control.as_ref().map_or(0, |control| control.points.len());
    lists.map(bytes).sum::<usize>() + 5 * NUMBER_BYTES * points < COORDS_BYTES
}

fn print_cells(array: &Array, blocks: &[Block]) -> Result<String> {
    let schema = array.schema();
    let mut text = format!("{schema}=");
    let bounds = array.domain().bounds();
    let bands = array.by_band(blocks);
    // The number of cells in a list of each level, innermost first.
    let sizes = bounds.iter().rev().scan(1, |size, span| {
        *size *= span.extent() as usize;
        Some(*size)
    });
    let sizes: Vec<usize> = sizes.collect();
    let borders = |index: usize| sizes.iter().take_while(move |&&size| index.is_multiple_of(size));
    let mut cell = String::new();
    for index in 0..bounds.cells() as usize {
        interrupt::check()?;
        cell.clear();
        if index > 0 {
            cell.push(',');
        }
        cell.extend(borders(index).map(|_| '{'));
        print_cell(&mut cell, &bands, index, schema.is_record());
        cell.extend(borders(index + 1).map(|_| '}'));
        if text.capacity() - text.len() < cell.len() {
            memory::attempt(text.len(), || text.try_reserve(cell.len()))?;
        }
        text.push_str(&cell);
    }
    if schema.coords().tell_cells_apart() {
        _ = write!(text, " {COORDS}{}", schema.coords().to_json(Detail::Cells));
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
