//! Reads a raster of PostGIS.

use marray::cell::{Block, CellType, Scalar};
use marray::domain::Region;
use marray::place::System;
use marray::{Band, Result, Schema, interrupt, limits};

use super::{
    BIG_ENDIAN, HAS_NODATA, HEADER_BYTES, IS_ALL_NODATA, IS_OUTSIDE, LITTLE_ENDIAN, PIXEL_TYPE,
    PIXEL_TYPES,
};
use crate::attrs::Object;
use crate::fault::{domain, invalid, unsupported};
use crate::file_bytes::FileBytes;
use crate::geotransform::PixelSteps;
use crate::opened::{Opened, ReadCells};
use crate::options::Options;
use crate::sample::Sample;
use crate::strided::{CellRecord, Order, StridedCells};
use crate::{cf, crs, nodata};

/// PostGIS numbers the systems of EPSG by their codes. Higher numbers are ESRI's, or a user's own.
const EPSG_CODES: std::ops::Range<i32> = 1..32767;

struct Header {
    big_endian: bool,
    bands: u16,
    /// From the outer corner of the first pixel.
    steps: PixelSteps,
    srid: i32,
    shape: [u64; 2],
}

struct RasterBand<'a> {
    ty: CellType,
    cells: StridedCells<'a>,
    nodata: Option<Scalar>,
    is_all_nodata: bool,
}

struct RasterBands<'a>(Vec<RasterBand<'a>>);

pub fn open<'a>(file: FileBytes<'a>, options: &Options) -> Result<Opened<'a>> {
    let header = Header::read(&file)?;
    let domain = domain(&header.shape, &["y", "x"])?;
    let bands = read_bands(&file, &header, options.raw()?)?;

    let mut named = Vec::new();
    let mut own_attrs = Vec::new();
    for (number, band) in (1..).zip(&bands) {
        let name = format!("b{number}");
        let nodata = band.nodata.map(|value| (nodata::ATTR.into(), nodata::to_json(value)));
        own_attrs.push((name.clone(), Object::from_iter(nodata)));
        named.push(Band { name: (bands.len() > 1).then_some(name), ty: band.ty });
    }
    let mut attrs = cf::of_record(own_attrs)?;

    let mut left_out = Vec::new();
    let mut units = [None; 2];
    let srid = header.srid;
    if EPSG_CODES.contains(&srid) {
        let name = format!("EPSG:{srid}");
        units = System::parse(&name).map_or(units, |system| crs::units_of(&system));
        attrs.insert(crs::ATTR.into(), name.into());
    } else if srid > 0 {
        left_out.push(format!(
            "SRID {srid} is left out, as it is no EPSG code: md_from_rasters looks it up in \
             spatial_ref_sys, and md_with_crs sets a system"
        ));
    }
    let coords = header.steps.moved_by_pixels(0.5).to_coords(0, units);
    let schema = Schema::new(domain, named)?.with_attrs(attrs)?.with_coords(coords)?;
    Ok(Opened { left_out, ..Opened::new(schema, RasterBands(bands)) })
}

impl Header {
    fn read(file: &FileBytes) -> Result<Self> {
        file.require(0, HEADER_BYTES)?;
        let big_endian = match file.array(0)? {
            [BIG_ENDIAN] => true,
            [LITTLE_ENDIAN] => false,
            [other] => return Err(invalid(format_args!("it starts with {other}, not 0 or 1"))),
        };
        let short = |at| field(file, at, big_endian).map(u16::from_le_bytes);
        let float = |at| field(file, at, big_endian).map(f64::from_le_bytes);
        if short(1)? != 0 {
            return Err(invalid("its version is not 0, so it may be a geometry and not a raster"));
        }
        let steps = PixelSteps {
            origin: [float(21)?, float(29)?],
            down: [float(37)?, float(13)?],
            across: [float(5)?, float(45)?],
        };
        Ok(Self {
            big_endian,
            bands: short(3)?,
            steps,
            srid: i32::from_le_bytes(field(file, 53, big_endian)?),
            shape: [short(59)?.into(), short(57)?.into()],
        })
    }
}

/// The bytes of a number, lowest first.
fn field<const N: usize>(file: &FileBytes, at: u64, big_endian: bool) -> Result<[u8; N]> {
    let mut bytes = file.array(at)?;
    if big_endian {
        bytes.reverse();
    }
    Ok(bytes)
}

fn read_bands<'a>(file: &FileBytes<'a>, header: &Header, raw: bool) -> Result<Vec<RasterBand<'a>>> {
    if header.bands == 0 {
        return Err(unsupported("no bands"));
    }
    limits::check("number of bands", header.bands.into(), limits::BANDS as u64)?;
    let mut bands = Vec::new();
    let mut at = HEADER_BYTES;
    for _ in 0..header.bands {
        let [flags] = file.array(at)?;
        if flags & IS_OUTSIDE != 0 {
            return Err(unsupported(
                "a band that is outside the database: ST_AsBinary(rast, true) brings it in",
            ));
        }
        let number = flags & PIXEL_TYPE;
        let known = PIXEL_TYPES.iter().find(|(known, _)| *known == number);
        let &(_, ty) = known.ok_or_else(|| unsupported(format_args!("pixel type {number}")))?;
        let record = CellRecord::packed([Sample::new(ty, header.big_endian)]);
        let size = record.size;

        // The nodata value is stored as one more cell, before the others.
        let mut first = StridedCells::dense(file.clone(), at + 1, &[], record.clone(), Order::C)?;
        let value = first.read(&Region::default())?[0].get(0);
        let nodata = value.filter(|_| flags & HAS_NODATA != 0 && !raw);
        let is_all_nodata = nodata.is_some() && flags & IS_ALL_NODATA != 0;
        at += 1 + size;
        let cells = StridedCells::dense(file.clone(), at, &header.shape, record, Order::C)?;
        at += header.shape[0] * header.shape[1] * size;
        bands.push(RasterBand { ty, cells, nodata, is_all_nodata });
    }
    if at != file.size() {
        let found = file.size();
        return Err(invalid(format_args!("its bands take {at} bytes, found {found}")));
    }
    Ok(bands)
}

impl ReadCells for RasterBands<'_> {
    fn read(&mut self, region: &Region) -> Result<Vec<Block>> {
        let mut blocks = Vec::new();
        for band in &mut self.0 {
            interrupt::check()?;
            let mut block = band.cells.read(region)?.remove(0);
            match band.nodata {
                Some(_) if band.is_all_nodata => block.valid = Some(vec![0; block.cells()]),
                Some(value) => to_nulls(&mut block, value),
                None => {}
            }
            blocks.push(block);
        }
        Ok(blocks)
    }

    fn is_at_hand(&self) -> bool {
        self.0[0].cells.is_at_hand()
    }
}

/// Makes null what PostGIS takes for nodata: a float need only be within `f32::EPSILON` of it.
fn to_nulls(block: &mut Block, value: Scalar) {
    let target = value.to_f64();
    let is_nodata = |cell: f64| {
        let both_nan = cell.is_nan() && target.is_nan();
        cell == target || both_nan || (cell - target).abs() <= f32::EPSILON.into()
    };
    match block.cell_type() {
        CellType::Float32 => nodata::null_where(block, |cell: f32| is_nodata(cell.into())),
        CellType::Float64 => nodata::null_where(block, is_nodata),
        _ => nodata::to_nulls(block, value),
    }
}
