//! The bytes of the header's sections on coordinates.

use crate::cell::CellType;
use crate::coords::{
    Affine, Auxiliary, AuxiliaryKind, AxisCoords, ControlPoints, Coords, Values, shared,
};
use crate::domain::{PerAxis, Region};
use crate::wire::{ByteReader, Put, utf8};
use crate::{Error, Result, interrupt, limits, memory};

const NONE: u8 = 0;
const REGULAR: u8 = 1;
const LISTED: u8 = 2;
const INTEGERS: u8 = 3;
const LABELS: u8 = 4;

fn put_floats(out: &mut Vec<u8>, values: &[f64]) {
    out.extend_from_slice(bytemuck::cast_slice(values));
}

fn get_floats<const N: usize>(reader: &mut ByteReader) -> Result<[f64; N]> {
    let (floats, _) = reader.take(8 * N)?.as_chunks();
    Ok(std::array::from_fn(|index| f64::from_le_bytes(floats[index])))
}

/// Appends a list, with room for the small things that follow, so that they do not double the buffer.
fn put_list(out: &mut Vec<u8>, bytes: &[u8]) -> Result<()> {
    memory::reserve(out, bytes.len() + 4 * limits::NAME_BYTES)?;
    memory::append(out, bytes)
}

fn put_axis(out: &mut Vec<u8>, coords: &AxisCoords) -> Result<()> {
    match &coords.values {
        Values::Regular { first, step } => {
            out.push(REGULAR);
            put_floats(out, &[*first, *step]);
        }
        Values::Listed(values) => {
            out.push(LISTED);
            put_list(out, bytemuck::cast_slice(values))?;
        }
        Values::Integers(values) => {
            out.push(INTEGERS);
            put_list(out, bytemuck::cast_slice(values))?;
        }
        Values::Labels(labels) => {
            out.push(LABELS);
            for (step, label) in labels.iter().enumerate() {
                interrupt::check_at(step)?;
                memory::reserve(out, label.len() + 2)?;
                out.put_bytes(label.as_bytes());
            }
        }
    }
    for text in [&coords.units, &coords.calendar] {
        out.put_bytes(text.as_deref().unwrap_or("").as_bytes());
    }
    Ok(())
}

fn get_axis(reader: &mut ByteReader, len: u128) -> Result<Option<AxisCoords>> {
    let may_be_listed = len <= limits::LISTED.into();
    let len = len as u64;
    let values = match reader.byte()? {
        NONE => return Ok(None),
        REGULAR => get_floats(reader).map(|[first, step]| Values::Regular { first, step })?,
        LISTED if may_be_listed => {
            let (words, _) = reader.take(8 * len as usize)?.as_chunks();
            Values::list(len, |index| Ok(f64::from_le_bytes(words[index as usize])))?
        }
        INTEGERS if may_be_listed => {
            let (words, _) = reader.take(8 * len as usize)?.as_chunks();
            Values::Integers(shared(len, 0, |index| Ok(i64::from_le_bytes(words[index as usize])))?)
        }
        LABELS if may_be_listed && len <= reader.0.len() as u64 => {
            Values::of_labels(len, |_| Ok(reader.name()?.into()))?
        }
        kind => {
            return Err(Error::Malformed(format!("coordinates of kind {kind} for {len} cells")));
        }
    };
    let mut text = || reader.name().map(|text| (!text.is_empty()).then(|| text.to_owned()));
    Ok(Some(AxisCoords::in_units(values, text()?, text()?)))
}

fn put_description(out: &mut Vec<u8>, coords: &AxisCoords) {
    out.push(coords.file_type.map_or(0, |ty| ty as u8));
    out.put_bytes(coords.attrs.as_deref().unwrap_or("").as_bytes());
}

fn get_description(reader: &mut ByteReader, coords: &mut AxisCoords) -> Result<()> {
    coords.file_type = match reader.byte()? {
        0 => None,
        code => Some(CellType::from_code(code)?),
    };
    let attrs = utf8(reader.bytes()?)?;
    coords.attrs = (!attrs.is_empty()).then(|| attrs.into());
    Ok(())
}

fn each_axis(coords: &Coords) -> impl Iterator<Item = (usize, &AxisCoords)> {
    (0..limits::AXES).filter_map(|axis| Some((axis, coords.axis(axis)?)))
}

/// Each `put_` function below writes nothing if there is nothing to say.
pub(super) fn put_axes(out: &mut Vec<u8>, coords: &Coords, axes: usize) -> Result<()> {
    if each_axis(coords).next().is_none() && coords.affine.is_none() {
        return Ok(());
    }
    for axis in 0..axes {
        match coords.axis(axis) {
            Some(coords) => put_axis(out, coords)?,
            None => out.push(NONE),
        }
    }
    out.push(coords.affine.is_some().into());
    if let Some(Affine { axes, first, steps }) = &coords.affine {
        out.extend(axes.map(|axis| axis as u8));
        put_floats(out, [*first, steps[0], steps[1]].as_flattened());
    }
    Ok(())
}

pub(super) fn get_axes(
    reader: &mut ByteReader,
    bounds: &Region,
    coords: &mut Coords,
) -> Result<()> {
    for (axis, span) in bounds.iter().enumerate() {
        coords.set_axis(axis, get_axis(reader, span.extent().into())?);
    }
    if reader.flag()? {
        let axes = reader.array::<2>()?.map(usize::from);
        let first = get_floats(reader)?;
        coords.affine =
            Some(Affine { axes, first, steps: [get_floats(reader)?, get_floats(reader)?] });
    }
    Ok(())
}

pub(super) fn put_descriptions(out: &mut Vec<u8>, coords: &Coords) {
    if each_axis(coords).any(|(_, axis)| axis.file_type.is_some() || axis.attrs.is_some()) {
        each_axis(coords).for_each(|(_, axis)| put_description(out, axis));
    }
}

pub(super) fn get_descriptions(reader: &mut ByteReader, coords: &mut Coords) -> Result<()> {
    coords.axes_mut().try_for_each(|axis| get_description(reader, axis))
}

pub(super) fn put_auxiliary(out: &mut Vec<u8>, coords: &Coords) -> Result<()> {
    for auxiliary in &coords.auxiliary {
        out.put_bytes(auxiliary.name.as_bytes());
        out.push(auxiliary.kind as u8);
        out.put_len(auxiliary.axes.len());
        out.extend(auxiliary.axes.iter().map(|&axis| axis as u8));
        put_axis(out, &auxiliary.coords)?;
        put_description(out, &auxiliary.coords);
    }
    Ok(())
}

pub(super) fn get_auxiliary(reader: &mut ByteReader, bounds: &Region) -> Result<Vec<Auxiliary>> {
    let invalid = || Error::malformed("an auxiliary coordinate does not fit its array");
    let mut all = Vec::new();
    while !reader.0.is_empty() && all.len() < limits::AUXILIARY {
        let name = reader.name()?.to_owned();
        let kind = *AuxiliaryKind::ALL.get(usize::from(reader.byte()?)).ok_or_else(invalid)?;
        let count = reader.count("axes", 2)?;
        let axes: PerAxis<usize> = reader.take(count)?.iter().map(|&axis| axis.into()).collect();
        let extents = axes.iter().map(|&axis| bounds.get(axis).map(|span| span.extent()));
        let extents: PerAxis<u64> = extents.collect::<Option<_>>().ok_or_else(invalid)?;
        let mut coords = get_axis(reader, limits::product(extents))?.ok_or_else(invalid)?;
        get_description(reader, &mut coords)?;
        all.push(Auxiliary { name, kind, axes, coords });
    }
    Ok(all)
}

pub(super) fn put_control(out: &mut Vec<u8>, coords: &Coords) {
    if let Some(ControlPoints { axes, points }) = &coords.control {
        out.extend(axes.map(|axis| axis as u8));
        out.put_len(points.len());
        put_floats(out, points.as_flattened());
    }
}

pub(super) fn get_control(reader: &mut ByteReader) -> Result<ControlPoints> {
    let axes = reader.array::<2>()?.map(usize::from);
    let count = reader.count("control points", limits::CONTROL_POINTS as usize)?;
    Ok(ControlPoints { axes, points: shared(count as u64, [0.0; 4], |_| get_floats(reader))? })
}

pub(super) fn put_moves(out: &mut Vec<u8>, coords: &Coords) {
    if coords.is_moved {
        out.push(1);
        out.extend(each_axis(coords).map(|(_, axis)| u8::from(axis.is_moved)));
    }
}

pub(super) fn get_moves(reader: &mut ByteReader, coords: &mut Coords) -> Result<()> {
    coords.is_moved = reader.flag()?;
    for axis in coords.axes_mut() {
        axis.is_moved = reader.flag()?;
    }
    Ok(())
}
