//! Writes an array as a group, with a member for each band and for each axis with coordinates.

use marray::cell::{CellType, Scalar};
use marray::message::excerpt;
use marray::{Result, Schema};
use serde_json::{Value, json};

use super::{EPSG_URL, GDAL_CRS, Member, NAME, NewGroup, TEXT};
use crate::attrs::{Object, object};
use crate::cf::{self, Census, HelperCells, HelperVariable, Naming, NewVariables};
use crate::crs::{self, Crs};
use crate::fault::unwritable;
use crate::filler::Filler;
use crate::input::{InputArray, SLAB_BYTES, interleave};
use crate::lattice::Lattice;
use crate::nodata::NAN;
use crate::strided::Order;

const NAMING: Naming = Naming { format: NAME, has_groups: true, allows: is_name };

pub fn write_group(input: &mut InputArray, out: &mut dyn NewGroup) -> Result<()> {
    let schema = input.schema;
    let shape = input.shape();
    let chunk = cf::chunk_shape(input)?;
    check_names(schema)?;
    let NewVariables { dims, axes, helpers, bands, mut attrs } = NewVariables::of(input, NAMING)?;
    if schema.is_record() {
        attrs.insert(cf::BANDS.into(), bands.iter().map(|band| band.0.as_str()).collect());
    }

    let of_crs = crs_attrs(schema)?;
    let mut fillers = Filler::each_declared(schema, input.options)?;
    for (((name, mut attrs), band), filler) in bands.into_iter().zip(schema.bands()).zip(&fillers) {
        attrs.extend(of_crs.clone());
        let dims = dims[..axes].iter().map(|dim| dim.0.clone()).collect();
        let shape = shape.clone();
        let chunk = chunk.clone();
        let member = Member { name, dims, shape, chunk, data_type: band.ty.to_string(), attrs };
        out.create(member, filler.value().unwrap_or(Scalar::zero(band.ty.lane())))?;
    }
    let mut next = fillers.len();
    for helper in &helpers {
        write_helper(helper, &dims, &mut next, out)?;
    }

    let mut censuses = write_bands(input, &chunk, &mut fillers, true, out)?;
    if Filler::spare_real_cells(&mut fillers) {
        censuses = write_bands(input, &chunk, &mut fillers, false, out)?;
    }
    for (index, band) in schema.bands().iter().enumerate() {
        let nodata = fillers[index].declaration()?;
        let fill = nodata.unwrap_or_else(|| harmless_fill(band.ty.lane(), &censuses[index]));
        out.set_fill(index, fill, nodata.is_some());
    }
    out.finish(attrs)
}

/// Returns what the cells of each band have shown.
fn write_bands(
    input: &mut InputArray,
    chunk: &[u64],
    fillers: &mut [Filler],
    may_omit_nulls: bool,
    out: &mut dyn NewGroup,
) -> Result<Vec<Census>> {
    let schema = input.schema;
    let bounds = schema.domain.bounds();
    let mut censuses: Vec<_> = schema.bands().iter().map(|band| Census::new(band.ty)).collect();
    let cells = SLAB_BYTES / schema.cell_size() as u64;
    for part in Lattice::new(bounds, chunk).joined(bounds, cells).parts(bounds) {
        let mut blocks = input.read(&part)?;
        let place = part.relative_to(bounds);
        for (band, lanes) in schema.lanes().into_iter().enumerate() {
            let lanes = &mut blocks[lanes];
            let filler = &mut fillers[band];
            // Once it stands for a null, the fill value stays.
            let is_final = lanes[0].has_nulls() || filler.value().is_some_and(Scalar::is_nan);
            // Of a complex number, the real part decides.
            let mut imaginary = *filler;
            for (block, filler) in lanes.iter_mut().zip([filler, &mut imaginary]) {
                filler.fill(block)?;
            }
            censuses[band].add(&lanes[0], None);
            let bytes = interleave(&part, lanes, Order::C)?;
            out.write(band, &place, bytes, may_omit_nulls && is_final)?;
        }
    }
    Ok(censuses)
}

/// For a band without nulls. Zarr 3 must have a fill value, and GDAL takes it for nodata.
fn harmless_fill(ty: CellType, census: &Census) -> Scalar {
    let zero = Scalar::zero(ty);
    if ty.is_float() { NAN } else { census.spare().filter(|_| census.may_have(0)).unwrap_or(zero) }
}

/// What a band says of its coordinate system besides the grid mapping, which GDAL does not read.
fn crs_attrs(schema: &Schema) -> Result<Object> {
    let Some(crs) = Crs::stated(schema) else { return Ok(Object::new()) };
    let code = crs.code().and_then(|code| code.strip_prefix("EPSG:")?.parse::<u32>().ok());
    let mapping = crs.to_cf(NAME)?.unwrap_or_default();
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
    let (names, shape): (_, Vec<_>) = helper.dims.iter().map(|&dim| dims[dim].clone()).unzip();
    let member = Member {
        name: helper.name.clone(),
        dims: names,
        shape,
        chunk: helper.chunks(dims)?.1.shape().to_vec(),
        data_type: TEXT.into(),
        attrs: helper.attrs.clone(),
    };
    let ty = match helper.cells {
        HelperCells::Labels(labels) => return out.put_texts(member, labels),
        HelperCells::Numbers(ty, _) => ty,
    };
    let fill = if ty.is_float() { NAN } else { Scalar::zero(ty) };
    out.create(Member { data_type: ty.to_string(), ..member }, fill)?;
    helper.each_chunk(dims, |part, block| out.write(*next, part, block.bytes().to_vec(), true))?;
    *next += 1;
    Ok(())
}

/// Each name becomes that of a directory.
fn is_name(name: &str) -> bool {
    !matches!(name, "" | "zarr.json")
        && !name.starts_with('.')
        && !name.contains(|c: char| matches!(c, '/' | '\\') || c.is_control())
}

/// A band that is named like a way out of the directory, or like its metadata, is a mistake.
fn check_names(schema: &Schema) -> Result<()> {
    let reserved = [".", "..", ".zarray", ".zattrs", ".zgroup", ".zmetadata", "zarr.json"];
    let mut names = schema.bands().iter().filter_map(|band| band.name.as_deref());
    match names.find(|name| name.split('/').any(|part| reserved.contains(&part))) {
        Some(name) => Err(unwritable(
            NAME,
            format_args!("the name {:?}, which is not allowed", excerpt(name)),
        )),
        None => Ok(()),
    }
}
