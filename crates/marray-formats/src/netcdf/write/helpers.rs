//! Writes the coordinates of an array as variables of a classic file.

use marray::Result;
use marray::cell::CellType::{self, *};

use super::super::header::NewEntry;
use crate::cf::{Attr, Attrs, HelperCells, HelperVariable, NewVariables};
use crate::output::{Output, put};
use crate::sample::swap_bytes;

/// The values that are written at once.
const RUN: u64 = 1 << 16;

/// Whether `int32` holds the numbers of each helper whose type CDF-2 lacks.
pub fn fit_int32(variables: &NewVariables) -> Result<bool> {
    for helper in variables.helpers.iter().filter(|helper| lacks_type(helper)) {
        if !helper.fits(Int32, &variables.dims)? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Whether CDF-2 can hold the helpers. If so, those of a type that it lacks get one that it has.
pub fn fit_cdf2(variables: &mut NewVariables) -> Result<bool> {
    let NewVariables { helpers, dims, .. } = variables;
    let mut types: Vec<CellType> = Vec::new();
    for helper in helpers.iter().filter(|helper| lacks_type(helper)) {
        match helper.fits(Int32, dims)? {
            true => types.push(Int32),
            false if helper.fits(Float64, dims)? => types.push(Float64),
            false => return Ok(false),
        }
    }
    for (helper, new) in helpers.iter_mut().filter(|helper| lacks_type(helper)).zip(types) {
        if let HelperCells::Numbers(ty, _) = &mut helper.cells {
            *ty = new;
        }
    }
    Ok(true)
}

fn lacks_type(helper: &HelperVariable) -> bool {
    matches!(helper.cells, HelperCells::Numbers(ty, _) if ty.is_unsigned() || ty == Int64)
}

/// The entry for a helper. Labels are characters along one more dimension, which is added.
pub fn helper_entry(
    helper: &HelperVariable,
    attrs: Attrs,
    dims: &mut Vec<(String, u64)>,
) -> NewEntry {
    let name = helper.name.clone();
    let mut entry = NewEntry { name, dims: helper.dims.clone(), ty: Uint8, is_text: false, attrs };
    match helper.cells {
        HelperCells::Numbers(ty, _) => entry.ty = ty,
        HelperCells::Labels(labels) => {
            let width = labels.iter().map(|label| label.len()).fold(1, usize::max);
            let mut name = format!("{}_length", helper.name.get(..200).unwrap_or(&helper.name));
            while dims.iter().any(|dim| dim.0 == name) {
                name.push('_');
            }
            entry.dims.push(dims.len());
            dims.push((name, width as u64));
            entry.is_text = true;
            // With this, readers give texts and not bytes.
            entry.attrs.0.insert("_Encoding".into(), Attr::Text("utf-8".into()));
        }
    }
    entry
}

/// Writes the cells of a helper, and pads them to a multiple of 4 bytes.
pub fn write_helper(
    helper: &HelperVariable,
    entry: &NewEntry,
    dims: &[(String, u64)],
    out: &mut dyn Output,
) -> Result<()> {
    let len = helper.len(dims);
    let cell = match helper.cells {
        HelperCells::Numbers(ty, _) => {
            for first in (0..len).step_by(RUN as usize) {
                let mut block = helper.numbers(first..len.min(first + RUN))?;
                swap_bytes(&mut block);
                put(out, block.bytes())?;
            }
            ty.size()
        }
        HelperCells::Labels(labels) => {
            let width = entry.dims.last().map_or(1, |&dim| dims[dim].1 as usize);
            for label in labels {
                let mut padded = label.as_bytes().to_vec();
                padded.resize(width, 0);
                put(out, &padded)?;
            }
            width
        }
    };
    let bytes = len * cell as u64;
    put(out, &[0; 4][..(bytes.next_multiple_of(4) - bytes) as usize])
}
