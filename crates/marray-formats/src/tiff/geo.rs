//! The GeoTIFF tags: where the pixels are, and in which coordinate system.

use std::collections::BTreeMap;

use marray::coords::{Affine, AxisCoords, Coords, Values};
use marray::{Result, Schema};
use serde_json::{Value, json};
use tiff_reader::{Ifd, TagValue};

use super::NAME;
use crate::attrs::Object;
use crate::fault::unwritable;
use crate::tiff_tags::{self, NewIfd};
use crate::{axes, crs};

const PIXEL_SCALE: u16 = 33550;
const TIE_POINTS: u16 = 33922;
const TRANSFORMATION: u16 = 34264;
const KEYS: u16 = 34735;
const KEY_FLOATS: u16 = 34736;
const KEY_TEXT: u16 = 34737;
/// The key that tells whether a position is a pixel's corner (1) or its centre (2).
const RASTER_TYPE: u16 = 1025;

/// Where the pixels are. Each field is an x and a y in the world.
struct PixelSteps {
    /// A point of the first pixel.
    origin: [f64; 2],
    /// From one row to the next.
    down: [f64; 2],
    /// From one column to the next.
    across: [f64; 2],
}

/// The attribute `crs`, and the coordinates for an array whose rows are axis `rows`.
pub fn read(directory: &Ifd, rows: usize) -> Result<(Option<Value>, Coords)> {
    let keys = read_keys(directory)?;
    let to_centre = if keys.get(&RASTER_TYPE.to_string()) == Some(&json!(2)) { 0.0 } else { 0.5 };
    let (crs, units) = crs::from_geotiff(keys);
    let Some(PixelSteps { origin: corner, down, across }) = read_steps(directory)? else {
        return Ok((crs, Coords::default()));
    };
    let first = [0, 1].map(|i| corner[i] + to_centre * (down[i] + across[i]));
    let mut coords = Coords::default();
    let area = across[0] * down[1] - across[1] * down[0];
    if area == 0.0 || !(area + first[0] + first[1]).is_finite() {
        return Ok((crs, coords));
    }
    if down[0] == 0.0 && across[1] == 0.0 {
        for (axis, i, step) in [(rows, 1, down[1]), (rows + 1, 0, across[0])] {
            let values = Values::Regular { first: first[i], step };
            let units = units[i].map(Into::into);
            coords.set_axis(axis, Some(AxisCoords::in_units(values, units, None)));
        }
    } else {
        coords.affine = Some(Affine { axes: [rows, rows + 1], first, steps: [down, across] });
    }
    Ok((crs, coords))
}

/// From a scale with a tie point, or else from a matrix.
fn read_steps(directory: &Ifd) -> Result<Option<PixelSteps>> {
    let scale = tiff_tags::floats(directory, PIXEL_SCALE)?;
    let tie_points = tiff_tags::floats(directory, TIE_POINTS)?;
    let matrix = tiff_tags::floats(directory, TRANSFORMATION)?;
    if let [dx, dy, ..] = scale[..]
        && let [column, row, _, x, y, ..] = tie_points[..]
        && dx != 0.0
        && dy != 0.0
    {
        // Writers that give a negative scale mean north up too, and GDAL reads them so.
        let dy = dy.abs();
        let origin = [x - column * dx, y + row * dy];
        return Ok(Some(PixelSteps { origin, down: [0.0, -dy], across: [dx, 0.0] }));
    }
    let [a, b, _, x, d, e, _, y, ..] = matrix[..] else { return Ok(None) };
    Ok(Some(PixelSteps { origin: [x, y], down: [b, e], across: [a, d] }))
}

fn read_keys(directory: &Ifd) -> Result<Object> {
    /// Keys may share their values, so each is bounded apart from the size of the file.
    const LONGEST: u64 = 8192;
    const MOST_KEYS: usize = 64;
    let floats = tiff_tags::floats(directory, KEY_FLOATS)?;
    let text = tiff_tags::text(directory, KEY_TEXT);
    let entry = |&[key, place, count, at]: &[u64; 4]| {
        let start = at as usize;
        let end = at.saturating_add(count.min(LONGEST)) as usize;
        let value = match u16::try_from(place) {
            Ok(0) => json!(at),
            Ok(KEY_FLOATS) if count <= 16 => json!(floats.get(start..end)?),
            Ok(KEY_TEXT) => {
                let bytes = text?.as_bytes();
                let text = String::from_utf8_lossy(bytes.get(start..end.min(bytes.len()))?);
                json!(text.strip_suffix('|').unwrap_or(&text).replace('\0', ""))
            }
            _ => return None,
        };
        Some((key.to_string(), value))
    };
    // Four numbers come before the keys, and each key has four.
    let numbers: Vec<_> = tiff_tags::integers(directory, KEYS).take(4 + 4 * MOST_KEYS).collect();
    let entries = numbers.as_chunks().0;
    let listed = numbers.get(3).copied().unwrap_or(0);
    Ok(entries.iter().skip(1).take(listed as usize).filter_map(entry).collect())
}

/// Adds the tags that place the last two axes, if they have coordinates.
pub fn write(schema: &Schema, directory: &mut NewIfd) -> Result<()> {
    let rows = schema.domain.ndims() - 2;
    let coords = schema.coords();
    let Some(PixelSteps { origin: first, down, across }) = steps_of(schema, rows)? else {
        return Ok(());
    };
    let [x, y] = [0, 1].map(|i| first[i] - 0.5 * (down[i] + across[i]));
    if down[0] == 0.0 && across[1] == 0.0 && across[0] > 0.0 && down[1] < 0.0 {
        directory.insert(PIXEL_SCALE, TagValue::Double(vec![across[0], -down[1], 0.0]));
        directory.insert(TIE_POINTS, TagValue::Double(vec![0.0, 0.0, 0.0, x, y, 0.0]));
    } else {
        let x = [across[0], down[0], 0.0, x];
        let y = [across[1], down[1], 0.0, y];
        let matrix = [x, y, [0.0; 4], [0.0, 0.0, 0.0, 1.0]];
        directory.insert(TRANSFORMATION, TagValue::Double(matrix.concat()));
    }
    let units = coords.axis(rows).and_then(|coords| coords.units.as_deref());
    let keys = crs::to_geotiff(schema.attrs().get(crs::ATTR), units);
    let unfit = || unwritable(NAME, "a crs attribute that does not fit GeoTIFF keys");
    if keys.is_empty() { Ok(()) } else { write_keys(&keys, directory).ok_or_else(unfit) }
}

/// From the centre of the first cell, if axis `rows` and the next are those of a map.
fn steps_of(schema: &Schema, rows: usize) -> Result<Option<PixelSteps>> {
    let coords = schema.coords();
    let columns = rows + 1;
    if let Some(Affine { axes, first, steps }) = &coords.affine {
        if *axes == [rows, columns] {
            return Ok(Some(PixelSteps { origin: *first, down: steps[0], across: steps[1] }));
        }
        if *axes == [columns, rows] {
            return Ok(Some(PixelSteps { origin: *first, down: steps[1], across: steps[0] }));
        }
    }
    // A section, such as time by longitude, is no map.
    let is_spatial = |axis: usize| {
        let units = coords.axis(axis).map(|coords| coords.units.as_deref().unwrap_or(""));
        units.is_some_and(|units| !units.contains(" since "))
    };
    let directions = [rows, columns].map(|axis| axes::direction(schema, axis));
    let are_alike = directions[0].is_some() == directions[1].is_some();
    if !(is_spatial(rows) && is_spatial(columns) && are_alike) {
        return Ok(None);
    }
    let of_rows = axes::even_steps(schema, rows, NAME)?;
    let of_columns = axes::even_steps(schema, columns, NAME)?;
    let Some((top, down)) = of_rows else { return Ok(None) };
    let Some((left, across)) = of_columns else { return Ok(None) };
    let is_transposed = directions == [Some(0), Some(1)];
    Ok(Some(if is_transposed {
        PixelSteps { origin: [top, left], down: [down, 0.0], across: [0.0, across] }
    } else {
        PixelSteps { origin: [left, top], down: [0.0, down], across: [across, 0.0] }
    }))
}

fn write_keys(keys: &Object, directory: &mut NewIfd) -> Option<()> {
    let keys = keys.iter().map(|(key, value)| Some((key.parse().ok()?, value.clone())));
    let mut keys: BTreeMap<u16, Value> = keys.collect::<Option<_>>()?;
    keys.insert(RASTER_TYPE, json!(1));
    let mut entries = vec![1, 1, 0, keys.len()];
    let mut floats = Vec::new();
    let mut text = String::new();
    // Readers ignore a vertical system in a file of version 1.0.
    entries[2] = keys.contains_key(&4096).into();
    for (key, value) in keys {
        entries.push(key.into());
        match value {
            Value::Array(values) => {
                entries.extend([KEY_FLOATS.into(), values.len(), floats.len()]);
                floats.extend(values.iter().map(Value::as_f64).collect::<Option<Vec<_>>>()?);
            }
            Value::String(value) => {
                entries.extend([KEY_TEXT.into(), value.len() + 1, text.len()]);
                text.extend([&value, "|"]);
            }
            _ => entries.extend([0, 1, value.as_u64()? as usize]),
        }
    }
    let entries = entries.into_iter().map(|entry| entry.try_into().ok()).collect::<Option<_>>()?;
    directory.insert(KEYS, TagValue::Short(entries));
    if !floats.is_empty() {
        directory.insert(KEY_FLOATS, TagValue::Double(floats));
    }
    if !text.is_empty() {
        directory.insert(KEY_TEXT, TagValue::Ascii(text));
    }
    Some(())
}
