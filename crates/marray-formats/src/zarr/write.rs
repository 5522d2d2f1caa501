//! Writes an array as a group, with a member for each band and for each axis with coordinates.

use std::collections::HashSet;

use marray::cell::Scalar;
use marray::domain::Domain;
use marray::message::excerpt;
use marray::{Result, Schema, limits};
use serde_json::{Value, json};

use super::{BANDS, EPSG_URL, GDAL_CRS, Member, NAME, NewGroup, TEXT};
use crate::attrs::{Object, object};
use crate::cf::{HelperCells, HelperVariable, NewVariables};
use crate::crs::{self, Crs};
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
    let NewVariables { dims, helpers, bands } = NewVariables::of(input, NAME)?;
    check_names(bands.iter().map(|band| &band.0).chain(helpers.iter().map(|each| &each.name)))?;
    let mut group = object(json!({"Conventions": "CF-1.8"}));
    if schema.is_record() {
        group.insert(BANDS.into(), bands.iter().map(|band| band.0.as_str()).collect());
    }

    let of_crs = crs_attrs(schema)?;
    let mut fillers = Vec::new();
    for ((name, mut attrs), band) in bands.into_iter().zip(schema.bands()) {
        attrs.extend(of_crs.clone());
        let filler = Filler::declared(schema, input.options, band.ty.lane())?;
        let dims = dims[..shape.len()].iter().map(|dim| dim.0.clone()).collect();
        let shape = shape.clone();
        let chunk = chunk.clone();
        let member = Member { name, dims, shape, chunk, data_type: band.ty.to_string(), attrs };
        out.create(member, filler.value().unwrap_or(Scalar::zero(band.ty.lane())))?;
        fillers.push(vec![filler; band.ty.lanes()]);
    }
    let mut next = fillers.len();
    for helper in &helpers {
        write_helper(helper, &dims, &mut next, out)?;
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

/// What a band says of its coordinate system besides the grid mapping, which GDAL does not read.
fn crs_attrs(schema: &Schema) -> Result<Object> {
    let Some(crs) = Crs::stated(schema) else { return Ok(Object::new()) };
    let code = crs.code().and_then(|code| code.strip_prefix("EPSG:")?.parse::<u32>().ok());
    let mapping = crs.to_cf(None, NAME)?.unwrap_or_default();
    let wkt = crs::wkt(&mapping).map(String::from).or_else(|| crs.system()?.wkt().ok());
    let mut attrs = object(match (code, wkt) {
        (Some(code), _) => json!({GDAL_CRS: {"url": format!("{EPSG_URL}{code}")}}),
        (None, Some(wkt)) => json!({GDAL_CRS: {"wkt": wkt}}),
        (None, None) => Value::Null,
    });
    let own = schema.attr(crs::ATTR).filter(Value::is_object);
    attrs.extend(own.map(|own| (crs::ATTR.into(), own)));
    Ok(attrs)
}

/// `next` is the number that the next member gets.
fn write_helper(
    helper: &HelperVariable,
    dims: &[(String, u64)],
    next: &mut usize,
    out: &mut dyn NewGroup,
) -> Result<()> {
    let (dims, shape): (_, Vec<_>) = helper.dims.iter().map(|&dim| dims[dim].clone()).unzip();
    let bounds = Domain::from_shape(&shape)?.bounds().clone();
    let lattice = Lattice::of_cells(&bounds).joined(&bounds, CHUNK_BYTES / 8);
    let member = Member {
        name: helper.name.clone(),
        dims,
        shape,
        chunk: lattice.shape().to_vec(),
        data_type: TEXT.into(),
        attrs: helper.attrs.clone(),
    };
    let ty = match helper.cells {
        HelperCells::Labels(labels) => return out.put_texts(member, labels),
        HelperCells::Numbers(ty, _) => ty,
    };
    let fill = if ty.is_float() { crate::nodata::NAN } else { Scalar::zero(ty) };
    out.create(Member { data_type: ty.to_string(), ..member }, fill)?;
    let mut first = 0;
    for part in lattice.parts(&bounds) {
        let block = helper.numbers(first..first + part.cells())?;
        out.write(*next, &part, block.bytes().to_vec())?;
        first += part.cells();
    }
    *next += 1;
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
