//! Writes an array as a group, with a member for each band and for each axis with coordinates.

use std::collections::HashSet;

use marray::cell::{CellType, Scalar};
use marray::domain::Domain;
use marray::message::excerpt;
use marray::{Result, interrupt, limits};
use serde_json::{Value, json};

use super::{BANDS, EPSG_URL, GDAL_CRS, Member, NAME, NewGroup};
use crate::attrs::{Object, object};
use crate::cf::{HelperVariable, NewVariables};
use crate::crs;
use crate::fault::unwritable;
use crate::filler::Filler;
use crate::input::{InputArray, SLAB_BYTES, interleave};
use crate::lattice::Lattice;
use crate::strided::Order;

/// The raw size aimed at for a chunk of one band.
const CHUNK_BYTES: u64 = 4 << 20;
/// The most for a chunk over all bands, since they are read together.
const MOST_CHUNK_BYTES: u64 = 64 << 20;

pub fn write_group(input: &mut InputArray, out: &mut dyn NewGroup) -> Result<()> {
    let schema = input.schema;
    let shape = input.shape();
    let chunk = chunk_shape(input)?;
    let NewVariables { dims, helpers, bands } = NewVariables::of(input)?;
    check_names(bands.iter().map(|band| &band.0).chain(helpers.iter().map(|each| &each.name)))?;
    let mut group = object(json!({"Conventions": "CF-1.8"}));
    if schema.is_record() {
        group.insert(BANDS.into(), bands.iter().map(|band| band.0.as_str()).collect());
    }

    let mut fillers = Vec::new();
    for ((name, mut attrs), band) in bands.into_iter().zip(schema.bands()) {
        if let Some(crs) = schema.attrs().get(crs::ATTR) {
            attrs.extend(crs_attrs(crs));
        }
        let filler = Filler::declared(schema, input.options, band.ty.lane())?;
        let dims = dims.clone();
        let shape = shape.clone();
        let chunk = chunk.clone();
        let member = Member { name, dims, shape, chunk, data_type: band.ty.to_string(), attrs };
        out.create(member, filler.value().unwrap_or(Scalar::zero(band.ty.lane())))?;
        fillers.push(vec![filler; band.ty.lanes()]);
    }
    for (index, helper) in (fillers.len()..).zip(helpers) {
        write_helper(input, &dims, index, helper, out)?;
    }

    let bounds = schema.domain.bounds();
    let cells = SLAB_BYTES / schema.cell_size() as u64;
    for part in Lattice::new(bounds, &chunk).joined(bounds, cells).parts(bounds) {
        let mut blocks = input.read(&part)?;
        let place = part.relative_to(bounds);
        for (band, (lanes, fillers)) in schema.lanes().into_iter().zip(&mut fillers).enumerate() {
            let lanes = &mut blocks[lanes];
            for (block, filler) in lanes.iter_mut().zip(fillers) {
                filler.fill(block)?;
            }
            out.write(band, &place, interleave(&part, lanes, Order::C)?)?;
        }
    }
    for (band, fillers) in fillers.iter().enumerate() {
        // Of a complex number, the real part decides.
        if fillers[0].declaration()?.is_some() {
            out.declare_nulls(band);
        }
    }
    out.finish(group)
}

/// The option, or whole tiles of the array.
fn chunk_shape(input: &InputArray) -> Result<Vec<u64>> {
    let schema = input.schema;
    let shape = input.shape();
    let extents = |value: &Value| {
        let list = value.as_array().filter(|list| list.len() == shape.len())?;
        list.iter().map(|extent| extent.as_u64().filter(|&extent| extent > 0)).collect()
    };
    let expected = format!("a list of {} extents from 1 up", shape.len());
    let chosen: Option<Vec<u64>> = input.options.get("chunks", &expected, extents)?;
    let mut chunk = chosen.clone().unwrap_or_else(|| input.lattice.shape().to_vec());
    let cells =
        |chunk: &[u64]| -> u64 { chunk.iter().zip(&shape).map(|(a, b)| a.min(b)).product() };
    let widest = schema.bands().iter().map(|band| band.ty.size() as u64).max().unwrap_or(1);
    let target = (CHUNK_BYTES / widest).min(SLAB_BYTES / schema.cell_size() as u64);
    // The shortest side that can still grow is doubled, until the chunk is large enough.
    while chosen.is_none() && cells(&chunk) * 2 <= target {
        let short = (0..chunk.len()).rev().filter(|&axis| chunk[axis] < shape[axis]);
        let Some(axis) = short.min_by_key(|&axis| chunk[axis]) else { break };
        chunk[axis] *= 2;
    }
    let bytes = u128::from(cells(&chunk)) * schema.cell_size() as u128;
    limits::check("size in bytes of a chunk over all bands", bytes, MOST_CHUNK_BYTES)?;
    Ok(chunk.into_iter().zip(shape).map(|(side, extent)| side.min(extent)).collect())
}

/// What a band says of its coordinate system besides the grid mapping, which not all systems have.
fn crs_attrs(crs: &Value) -> Object {
    let code = crs.as_str().and_then(|text| text.strip_prefix("EPSG:")?.parse::<u32>().ok());
    let wkt = crs::to_cf(crs).and_then(|mapping| crs::wkt(&mapping).map(String::from));
    let mut attrs = object(match (code, wkt) {
        (Some(code), _) => json!({GDAL_CRS: {"url": format!("{EPSG_URL}{code}")}}),
        (None, Some(wkt)) => json!({GDAL_CRS: {"wkt": wkt}}),
        (None, None) => Value::Null,
    });
    if crs.is_object() {
        attrs.insert(crs::ATTR.into(), crs.clone());
    }
    attrs
}

fn write_helper(
    input: &InputArray,
    dims: &[String],
    index: usize,
    HelperVariable { name, dims: axes, attrs, value }: HelperVariable,
    out: &mut dyn NewGroup,
) -> Result<()> {
    let shape: Vec<_> = axes.iter().map(|&axis| input.shape()[axis]).collect();
    let bounds = Domain::from_shape(&shape)?.bounds().clone();
    let lattice = Lattice::of_cells(&bounds).joined(&bounds, CHUNK_BYTES / 8);
    let dims = axes.iter().map(|&axis| dims[axis].clone()).collect();
    let chunk = lattice.shape().to_vec();
    let data_type = CellType::Float64.to_string();
    out.create(Member { name, dims, shape, chunk, data_type, attrs }, crate::nodata::NAN)?;
    let mut next = 0;
    for part in lattice.parts(&bounds) {
        interrupt::check()?;
        let values = (next..next + part.cells()).map(&value);
        out.write(index, &part, values.flat_map(f64::to_le_bytes).collect())?;
        next += part.cells();
    }
    Ok(())
}

/// Each name becomes that of a directory.
fn check_names<'a>(mut names: impl Iterator<Item = &'a String>) -> Result<()> {
    let mut seen = HashSet::new();
    let is_reserved = |name: &str| {
        matches!(name, "" | "zarr.json")
            || name.starts_with('.')
            || name.starts_with("__")
            || name.contains(|c: char| matches!(c, '/' | '\\') || c.is_control())
    };
    match names.find(|&name| is_reserved(name) || !seen.insert(name)) {
        Some(name) => Err(unwritable(
            NAME,
            format_args!("the name {:?}, which is not allowed or is used twice", excerpt(name)),
        )),
        None => Ok(()),
    }
}
