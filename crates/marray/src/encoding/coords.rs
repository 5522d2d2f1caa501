//! The bytes of the header's coordinate section.

use crate::coords::{Affine, AxisCoords, Coords, Values};
use crate::domain::Region;
use crate::wire::{ByteReader, Put};
use crate::{Error, Result, limits, memory};

const NONE: u8 = 0;
const REGULAR: u8 = 1;
const LISTED: u8 = 2;

fn put_floats(out: &mut Vec<u8>, values: &[f64]) {
    out.extend_from_slice(bytemuck::cast_slice(values));
}

fn get_pair(reader: &mut ByteReader) -> Result<[f64; 2]> {
    Ok([reader.array()?, reader.array()?].map(f64::from_le_bytes))
}

/// No fewer bytes than [`put`] writes.
pub(super) fn most_bytes(coords: &Coords, axes: usize) -> usize {
    let axis_bytes = |axis: usize| match coords.axis(axis).map(|coords| &coords.values) {
        Some(Values::Listed(values)) => 8 * values.len(),
        _ => 16,
    };
    (0..axes).map(|axis| axis_bytes(axis) + 2 * limits::NAME_BYTES + 8).sum::<usize>() + 64
}

pub(super) fn put(out: &mut Vec<u8>, coords: &Coords, axes: usize) -> Result<()> {
    for axis in 0..axes {
        let Some(AxisCoords { values, units, calendar }) = coords.axis(axis) else {
            out.push(NONE);
            continue;
        };
        match values {
            Values::Regular { first, step } => {
                out.push(REGULAR);
                put_floats(out, &[*first, *step]);
            }
            Values::Listed(values) => {
                out.push(LISTED);
                memory::append(out, bytemuck::cast_slice(values))?;
            }
        }
        [units, calendar]
            .iter()
            .for_each(|text| out.put_bytes(text.as_deref().unwrap_or("").as_bytes()));
    }
    out.push(coords.affine.is_some().into());
    if let Some(Affine { axes, first, steps }) = &coords.affine {
        out.extend(axes.map(|axis| axis as u8));
        put_floats(out, [*first, steps[0], steps[1]].as_flattened());
    }
    Ok(())
}

pub(super) fn get(reader: &mut ByteReader, bounds: &Region) -> Result<Coords> {
    let mut coords = Coords::default();
    for (axis, span) in bounds.iter().enumerate() {
        let values = match reader.byte()? {
            NONE => continue,
            REGULAR => get_pair(reader).map(|[first, step]| Values::Regular { first, step })?,
            LISTED if span.extent() <= limits::LISTED => {
                let (floats, _) = reader.take(8 * span.extent() as usize)?.as_chunks();
                Values::list(span.extent(), |index| Ok(f64::from_le_bytes(floats[index as usize])))?
            }
            kind => {
                return Err(Error::Malformed(format!("coordinates of kind {kind} on axis {span}")));
            }
        };
        let mut text = || reader.name().map(|text| (!text.is_empty()).then(|| text.to_owned()));
        coords.set_axis(axis, Some(AxisCoords { values, units: text()?, calendar: text()? }));
    }
    if reader.flag()? {
        let axes = reader.array::<2>()?.map(usize::from);
        coords.affine = Some(Affine {
            axes,
            first: get_pair(reader)?,
            steps: [get_pair(reader)?, get_pair(reader)?],
        });
    }
    Ok(coords)
}
