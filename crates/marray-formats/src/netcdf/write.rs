//! Writes a classic file by the CF conventions, with one variable for each band.

use std::collections::HashSet;

use marray::cell::CellType::{self, *};
use marray::cell::{Block, Native, Scalar};
use marray::{Band, Error, Result, Schema, interrupt, limits, with_native};
use serde_json::{Value, json};

use super::NAME;
use super::header::{NewEntry, NewHeader};
use super::helpers::{fit_cdf2, helper_entry, write_helper};
use crate::attrs::Object;
use crate::cf::{Attr, Attrs, MISSING, NewVariables};
use crate::fault::{size, unwritable};
use crate::filler::Filler;
use crate::input::{InputArray, put_box};
use crate::nodata::{self, as_cell};
use crate::output::{Output, put, put_at};
use crate::sample::swap_bytes;
use crate::strided::Order;

/// The room in the header for what is known of a band only once its cells are written.
const LATE_BYTES: u64 = 64;

pub fn write(input: &mut InputArray, out: &mut dyn Output) -> Result<()> {
    let schema = input.schema;
    if let Some(band) = schema.bands().iter().find(|band| band.ty.is_complex()) {
        return Err(Error::WrongType { operation: "netcdf", expected: "real", actual: band.ty });
    }
    let NewVariables { dims, mut helpers, bands } = NewVariables::of(input, NAME)?;
    let wide = needs_cdf5(schema)? || !fit_cdf2(&mut helpers, &dims)?;
    let attrs = to_attrs(json!({"Conventions": "CF-1.8"}).as_object(), None);
    let mut header = NewHeader { dims, attrs, entries: Vec::new(), wide };

    for helper in &helpers {
        let attrs = to_attrs(Some(&helper.attrs), None);
        let entry = helper_entry(helper, attrs, &mut header.dims);
        header.entries.push(entry);
    }
    let first_band = header.entries.len();
    for ((name, attrs), band) in bands.into_iter().zip(schema.bands()) {
        interrupt::check()?;
        add_band(&mut header, name, attrs, band.ty, schema.domain.ndims());
    }
    check_names(&header)?;
    let start = header.encode(0).len() as u64 + LATE_BYTES * schema.bands().len() as u64;
    let offsets = header.offsets(start);

    put(out, &vec![0; start as usize])?;
    for (helper, entry) in helpers.iter().zip(&header.entries) {
        write_helper(helper, entry, &header.dims, out)?;
    }
    let mut fillers = Filler::each_declared(schema, input.options)?;
    let bounds = schema.domain.bounds();
    let starts = &offsets[first_band..];
    for part in input.boxes(Order::C) {
        for (band, mut block) in input.read(&part)?.into_iter().enumerate() {
            fillers[band].fill(&mut block)?;
            swap_bytes(&mut block);
            put_box(out, starts[band], [bounds, &part], Order::C, block.bytes())?;
        }
    }
    for (index, band) in schema.bands().iter().enumerate() {
        let end = starts[index] + bounds.cells() * band.ty.size() as u64;
        let padding = (end.next_multiple_of(4) - end) as usize;
        put_at(out, end, &[0; 4][..padding])?;
        let entry = &mut header.entries[first_band + index];
        declare_nulls(entry, band.ty, fillers[index].declaration()?);
    }
    put_at(out, 0, &header.encode(start))
}

/// CDF-2 has no 64-bit integers, and no variable of 2 GiB or more.
fn needs_cdf5(schema: &Schema) -> Result<bool> {
    let cells = schema.domain.cells();
    size([cells, 8], limits::CELLS >> 13)?;
    let is_long = |band: &Band| band.ty.size() == 8 && !band.ty.is_float();
    let widest = schema.types().iter().map(|ty| ty.size() as u64).max().unwrap_or(8);
    Ok(schema.bands().iter().any(is_long) || cells * widest > i32::MAX as u64)
}

fn add_band(header: &mut NewHeader, name: String, mut attrs: Object, cell: CellType, axes: usize) {
    let ty = stored_type(cell, header.wide);
    if cell == Bool {
        // As xarray marks them.
        attrs.insert("dtype".into(), "bool".into());
    } else if ty != cell {
        attrs.insert("_Unsigned".into(), "true".into());
    }
    let dims = (0..axes).collect();
    let attrs = to_attrs(Some(&attrs), Some((cell, ty)));
    header.entries.push(NewEntry { name, dims, ty, is_text: false, attrs });
}

fn stored_type(ty: CellType, wide: bool) -> CellType {
    match ty {
        Bool => Int8,
        Uint8 if !wide => Int8,
        Uint16 if !wide => Int16,
        Uint32 if !wide => Int32,
        _ => ty,
    }
}

fn declare_nulls(entry: &mut NewEntry, ty: CellType, value: Option<Scalar>) {
    let attrs = &mut entry.attrs.0;
    if let Some(value) = value {
        attrs.insert("_FillValue".into(), numbers(&[value], entry.ty));
        return;
    }
    let is_declared = MISSING.iter().any(|&name| attrs.contains_key(name));
    if ty.size() == 1 || ty != entry.ty || is_declared {
        return;
    }
    // Without this, a cell that equals the library's default fill value would be missing.
    match ty.range() {
        Some((min, max)) => {
            let range = [Scalar::Int(min), Scalar::Int(max)];
            attrs.insert("valid_range".into(), numbers(&range, ty))
        }
        None => attrs.insert("_FillValue".into(), numbers(&[nodata::NAN], ty)),
    };
}

/// Unsigned integers wrap into a signed type.
fn numbers(values: &[Scalar], ty: CellType) -> Attr {
    let mut block = Block::zeros(ty, values.len());
    with_native!(ty, T => {
        for (to, &from) in block.values_mut().iter_mut().zip(values) {
            *to = T::from_scalar(from);
        }
    });
    Attr::Numbers(block)
}

/// The attributes that NetCDF can hold: text, and numbers. `types` are those of a band's cells and
/// of its variable, which some attributes must share.
fn to_attrs(object: Option<&Object>, types: Option<(CellType, CellType)>) -> Attrs {
    let attr = |name: &str, value: &Value| {
        let typed = types.filter(|_| MISSING.contains(&name) || name == "flag_values");
        let list = match value {
            Value::String(text) if typed.is_none() => return Some(Attr::Text(text.clone())),
            Value::Array(list) if !list.is_empty() => list,
            _ => std::slice::from_ref(value),
        };
        let values = list.iter().map(nodata::from_json).collect::<Option<Vec<_>>>()?;
        if let Some((cell, stored)) = typed {
            let cells: Option<Vec<_>> = values.iter().map(|&value| as_cell(value, cell)).collect();
            return Some(numbers(&cells?, stored));
        }
        let is_int = |value: &Scalar| matches!(*value, Scalar::Int(n) if Int32.holds((n, n)));
        let ty = if values.iter().all(is_int) { Int32 } else { Float64 };
        Some(numbers(&values, ty))
    };
    let named = object.into_iter().flatten().filter(|(name, _)| is_name(name));
    Attrs(named.filter_map(|(name, value)| Some((name.clone(), attr(name, value)?))).collect())
}

fn is_name(name: &str) -> bool {
    name.starts_with(|c: char| c.is_alphanumeric() || c == '_' || !c.is_ascii())
        && !name.contains(|c: char| c == '/' || c.is_control())
        && !name.ends_with(' ')
        && name.len() <= limits::NAME_BYTES
}

fn check_names(header: &NewHeader) -> Result<()> {
    let dims = header.dims.iter().map(|dim| &dim.0).collect::<Vec<_>>();
    for names in [dims, header.entries.iter().map(|entry| &entry.name).collect()] {
        let mut seen = HashSet::new();
        if let Some(name) = names.into_iter().find(|&name| !is_name(name) || !seen.insert(name)) {
            let name = marray::message::excerpt(name);
            return Err(unwritable(
                NAME,
                format_args!("the name {name:?}, which is not allowed or is used twice"),
            ));
        }
    }
    Ok(())
}
