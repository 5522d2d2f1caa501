//! Writes a raster of PostGIS.

use marray::cell::{Block, CellType};
use marray::{Error, Result, Schema};

use super::{HAS_NODATA, HEADER_BYTES, LITTLE_ENDIAN, NAME, PIXEL_TYPES};
use crate::crs::Crs;
use crate::fault::unwritable;
use crate::filler::Filler;
use crate::geotransform::{self, PixelSteps};
use crate::input::InputArray;
use crate::options::Options;
use crate::output::{Output, put_at};
use crate::strided::Order;
use crate::{nodata, placement};

/// The highest SRID that PostGIS has.
const LAST_SRID: u64 = 999_999;
/// Where PostGIS puts a raster that has no place.
const NOWHERE: PixelSteps = PixelSteps { origin: [0.0; 2], down: [0.0, -1.0], across: [1.0, 0.0] };

pub fn write(input: &mut InputArray, out: &mut dyn Output) -> Result<()> {
    let schema = input.schema;
    let types: Vec<_> = schema.bands().iter().map(|band| band.ty).collect();
    let numbers: Vec<_> = types.iter().map(|&ty| pixel_type(ty)).collect::<Result<_>>()?;
    put_at(out, 0, &header(schema, input.options)?)?;

    // Each band is a byte of flags, the nodata value, and the cells.
    let bounds = schema.domain.bounds();
    let mut starts = Vec::new();
    let mut end = HEADER_BYTES;
    for ty in &types {
        starts.push(end);
        end += 1 + (1 + bounds.cells()) * ty.size() as u64;
    }
    let mut fillers = Filler::each_declared(schema, input.options)?;
    let mut cells_before = 0;
    for slab in input.slabs(bounds, Order::C) {
        for (band, mut block) in input.read(&slab)?.into_iter().enumerate() {
            fillers[band].fill(&mut block)?;
            let offset = 1 + (1 + cells_before) * types[band].size() as u64;
            put_at(out, starts[band] + offset, block.bytes())?;
        }
        cells_before += slab.cells();
    }
    for (band, &ty) in types.iter().enumerate() {
        put_at(out, starts[band], &band_head(numbers[band], ty, &fillers[band])?)?;
    }
    Ok(())
}

fn pixel_type(ty: CellType) -> Result<u8> {
    let known = PIXEL_TYPES.iter().find(|(_, known)| *known == ty);
    known.map(|(number, _)| *number).ok_or_else(|| {
        let what = format!("{ty} cells, which PostGIS lacks: md_cast gives them another type");
        unwritable(NAME, what)
    })
}

/// The flags and the nodata value of a band whose cells are all filled.
fn band_head(pixel_type: u8, ty: CellType, filler: &Filler) -> Result<Vec<u8>> {
    // So that the tiles of one array agree, floats have a value also where they have no null.
    let value = filler.declaration()?.or(ty.is_float().then_some(nodata::NAN));
    let mut cell = Block::zeros(ty, 1);
    let mut flags = pixel_type;
    if let Some(value) = value {
        cell.valid = Some(vec![0]);
        cell.fill_nulls(value);
        flags |= HAS_NODATA;
    }
    Ok([&[flags], cell.bytes()].concat())
}

fn header(schema: &Schema, options: &Options) -> Result<Vec<u8>> {
    let [rows, columns] = schema.domain.bounds().shape()[..] else {
        let axes = schema.domain.ndims();
        return Err(unwritable(NAME, format!("{axes} axes: a raster has 2, so take a slice")));
    };
    let side = |extent: u64| {
        let what = "a side of over 65,535 cells: md_to_rasters cuts an array into tiles";
        u16::try_from(extent).map_err(|_| unwritable(NAME, what))
    };
    let (steps, srid) = place(schema, options)?;
    let PixelSteps { origin, down, across } = steps;

    let mut bytes = vec![LITTLE_ENDIAN];
    let version = 0u16;
    bytes.extend(version.to_le_bytes());
    bytes.extend((schema.bands().len() as u16).to_le_bytes());
    for number in [across[0], down[1], origin[0], origin[1], down[0], across[1]] {
        bytes.extend(number.to_le_bytes());
    }
    bytes.extend(srid.to_le_bytes());
    bytes.extend(side(columns)?.to_le_bytes());
    bytes.extend(side(rows)?.to_le_bytes());
    Ok(bytes)
}

/// The steps from the outer corner of the first pixel, and the SRID.
fn place(schema: &Schema, options: &Options) -> Result<(PixelSteps, u32)> {
    let given = options.within("srid", 0..=LAST_SRID)?.map(|srid| srid as u32);
    placement::check_curvilinear(schema, NAME)?;
    let Some(steps) = geotransform::steps_of(schema, 0, NAME)? else {
        if schema.coords().control.is_some() {
            placement::report_lost("control points", NAME)?;
        }
        return Ok((NOWHERE, given.unwrap_or(0)));
    };
    let steps = steps.moved_by_pixels(-0.5);
    let Some(crs) = Crs::of(schema) else { return Ok((steps, given.unwrap_or(0))) };
    let factors = geotransform::units_of(schema, 0).map(|units| crs.factor(units));
    let srid = given.or_else(|| crs.horizontal_code()).ok_or_else(|| {
        Error::Argument(
            "the array's coordinate system has no EPSG code: give option \"srid\", the number of \
             its row in spatial_ref_sys, or 0 for none"
                .into(),
        )
    })?;
    Ok((steps.scaled(factors), srid))
}
