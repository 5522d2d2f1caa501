//! NIfTI-1 and NIfTI-2 in one file: a header, and then the cells with the first axis fastest.

mod facts;
mod header;
mod matrix;
mod slots;
mod space;

use flate2::write::GzEncoder;
use header::NiftiHeader;
use slots::Slots;

use marray::cell::Block;
use marray::cell::CellType::{self, *};
use marray::{Band, Result, Schema};
use serde_json::{Map, Value};

use crate::crs;
use crate::descriptor::{Descriptor, Recognition};
use crate::fault::{FormatName, domain, format_name, invalid, size, unsupported, unwritable};
use crate::file_bytes::FileBytes;
use crate::input::InputArray;
use crate::opened::{Mapped, Opened};
use crate::options::Options;
use crate::output::{Output, put, write_error};
use crate::sample::Packing;
use crate::strided::{CellRecord, Order, StridedCells};

const NAME: FormatName = format_name!("nifti");

pub const DESCRIPTOR: Descriptor = Descriptor {
    name: NAME,
    extensions: &["nii"],
    recognition: Recognition::Signature(header::is_header),
    read_options: &[],
    open,
    describe: None,
    write_options: &["compression", "coordinates", "version"],
    write: Some(write),
    fits_larger_arrays: true,
};

const AXES: [&str; 7] = ["x", "y", "z", "t", "u", "v", "w"];
/// The code of each type of cell, with its number of bands.
const TYPES: [(u16, CellType, usize); 14] = [
    (2, Uint8, 1),
    (4, Int16, 1),
    (8, Int32, 1),
    (16, Float32, 1),
    (32, Complex64, 1),
    (64, Float64, 1),
    (128, Uint8, 3),
    (256, Int8, 1),
    (512, Uint16, 1),
    (768, Uint32, 1),
    (1024, Int64, 1),
    (1280, Uint64, 1),
    (1792, Complex128, 1),
    (2304, Uint8, 4),
];
/// The attributes of stored numbers that have not been scaled, with their defaults.
const SCALING: [(&str, f64); 2] = [("scale_factor", 1.0), ("add_offset", 0.0)];
/// Some writers fill up the last block of a file.
const PADDING_BYTES: u64 = 15;

fn open<'a>(file: FileBytes<'a>, options: &Options) -> Result<Opened<'a>> {
    let raw = options.raw()?;
    let header = NiftiHeader::read(&file)?;
    let [axes, extents @ ..] = header.get::<8>(header::DIM);
    let [code] = header.get(header::DATATYPE);
    let extents = extents.get(..axes as usize).filter(|extents| !extents.is_empty());
    let extents = extents.ok_or_else(|| invalid(format_args!("it has {axes} axes, not 1 to 7")))?;
    if extents.iter().any(|&extent| extent < 0.0) {
        return Err(invalid(format_args!("its shape is {extents:.0?}")));
    }
    let shape: Vec<u64> = extents.iter().map(|&extent| extent as u64).collect();
    let found = TYPES.into_iter().find(|known| f64::from(known.0) == code);
    let (_, ty, count) = found.ok_or_else(|| unsupported(format_args!("cells of type {code}")))?;
    let bands = |ty| match count {
        1 => vec![Band::plain(ty)],
        _ => {
            ["red", "green", "blue", "alpha"][..count].iter().map(|&n| Band::named(n, ty)).collect()
        }
    };

    let (crs, mut coords) = space::read(&header, shape.len());
    let mut attrs = Map::from_iter([(crs::ATTR.into(), crs)]);
    let mut facts = facts::read(&header, &shape, &mut coords)?;
    facts.extend(space::leftovers(&header, shape.len(), &coords));
    if !facts.is_empty() {
        attrs.insert(facts::ATTR.into(), facts.into());
    }
    let [slope, intercept] = header.get(header::SCALING);
    // A slope of 0 or NaN means no scaling, and colours have none.
    let scaled = slope != 0.0 && (slope + intercept).is_finite() && count == 1;
    let mut packing = Packing::new(slope, intercept, Float64).filter(|_| scaled);
    if raw && packing.is_some() {
        packing = None;
        for ((name, _), value) in SCALING.into_iter().zip([slope, intercept]) {
            attrs.insert(name.into(), value.into());
        }
    }
    let unpacked = match packing {
        None => ty,
        Some(_) if ty.is_complex() => Complex128,
        Some(_) => Float64,
    };
    let schema = Schema::new(domain(&shape, &AXES)?, bands(unpacked))?;

    let [declared_start] = header.get(header::VOX_OFFSET);
    let start = (declared_start as u64).max(header.bytes.len() as u64 + 4);
    let record = CellRecord::of_bands(&bands(ty), header.big_endian);
    let len = size(shape.iter().copied().chain([record.size]), u64::MAX)?;
    let stored = StridedCells::dense(file.clone(), start, &shape, record, Order::Fortran)?;
    let rest = file.size() - start - len;
    let trailing =
        (rest > PADDING_BYTES).then(|| format!("{rest} bytes after the cells are left out"));
    let left_out = header.axes_in_extension(&file, start)?.into_iter().chain(trailing).collect();
    let unpack = move |blocks: Vec<Block>| match packing {
        Some(packing) => blocks.into_iter().map(|block| packing.apply(block)).collect(),
        None => Ok(blocks),
    };
    let cells = Mapped(stored, unpack);
    Ok(Opened { left_out, ..Opened::new(schema.with_attrs(attrs)?.with_coords(coords)?, cells) })
}

fn write(input: &mut InputArray, out: &mut dyn Output) -> Result<()> {
    let schema = input.schema;
    let options = input.options;
    if !(1..=AXES.len()).contains(&schema.domain.ndims()) {
        let what = format!("domain {}: it needs 1 to 7 axes", schema.domain);
        return Err(unwritable(NAME, what));
    }
    let fits = |&(_, ty, count): &(u16, CellType, usize)| {
        let same = |band: &Band| band.ty == ty || (band.ty, ty) == (Bool, Uint8);
        count == schema.bands().len() && schema.bands().iter().all(same)
    };
    let (code, ..) = TYPES.into_iter().find(fits).ok_or_else(|| {
        let ty = schema.type_name();
        unwritable(NAME, format!("cells of type {ty}: it needs one band, or 3 or 4 of uint8"))
    })?;
    let slots = Slots::of(schema);
    let shape = slots.region(schema.domain.bounds()).shape();
    let oldest = if shape.iter().all(|&extent| extent <= i16::MAX as u64) { 1 } else { 2 };
    let describe = |version: u64| describe(input, &slots, code, version);
    let header = match options.within("version", oldest..=2)? {
        Some(version) => describe(version)?,
        None => match describe(2)? {
            precise if oldest == 2 || !space::fits_single_precision(&precise) => precise,
            _ => describe(1)?,
        },
    };
    slots.with_cells(input, |input| write_cells(&header, input, out))
}

/// The header of this `version`, for cells of the type that has this `code`.
fn describe(input: &InputArray, slots: &Slots, code: u16, version: u64) -> Result<NiftiHeader> {
    let schema = input.schema;
    let shape = slots.region(schema.domain.bounds()).shape();
    let mut header = NiftiHeader::blank(version);
    header.set(header::DIM, &[1.0; 8]);
    let dim = [shape.len() as u64].into_iter().chain(shape).map(|extent| extent as f64);
    header.set(header::DIM, &dim.collect::<Vec<_>>());
    header.set(header::DATATYPE, &[code.into()]);
    header.set(header::BITPIX, &[8.0 * schema.cell_size() as f64]);
    header.set(header::PIXDIM, &[1.0; 8]);
    let attrs = schema.attrs();
    let scaling =
        SCALING.map(|(name, none)| attrs.get(name).and_then(Value::as_f64).unwrap_or(none));
    header.set(header::SCALING, &scaling);
    let facts = attrs.get(facts::ATTR).unwrap_or(&Value::Null);
    facts::write(schema, slots, facts, &mut header);
    if input.options.flag("coordinates")? != Some(false) {
        space::write(schema, slots, facts, &mut header)?;
    }
    Ok(header)
}

fn write_cells(header: &NiftiHeader, input: &mut InputArray, out: &mut dyn Output) -> Result<()> {
    if input.options.choice("compression", &[("none", false), ("gzip", true)])? == Some(true) {
        let mut out = GzEncoder::new(out, Default::default());
        put(&mut out, &header.bytes)?;
        input.stream_records(&mut out, Order::Fortran)?;
        return out.try_finish().map_err(write_error);
    }
    put(out, &header.bytes)?;
    input.write_records(out, Order::Fortran, false)
}
