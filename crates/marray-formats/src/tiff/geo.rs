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

/// The attribute `crs`, and the coordinates for an array whose rows are axis `rows`.
pub fn read(directory: &Ifd, rows: usize) -> Result<(Option<Value>, Coords)> {
    let keys = read_keys(directory)?;
    let to_centre = if keys.get(&RASTER_TYPE.to_string()) == Some(&json!(2)) { 0.0 } else { 0.5 };
    let (crs, units) = crs::from_geotiff(keys);
    let floats = |tag| tiff_tags::floats(directory, tag);
    let (corner, down, across) =
        match (&floats(PIXEL_SCALE)?[..], &floats(TIE_POINTS)?[..], &floats(TRANSFORMATION)?[..]) {
            (&[dx, dy, ..], &[column, row, _, x, y, ..], _) if dx != 0.0 && dy != 0.0 => {
                // Writers that give a negative scale mean north up too, and GDAL reads them so.
                ([x - column * dx, y + row * dy.abs()], [0.0, -dy.abs()], [dx, 0.0])
            }
            (_, _, &[a, b, _, x, d, e, _, y, ..]) => ([x, y], [b, e], [a, d]),
            _ => return Ok((crs, Coords::default())),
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
            coords.set_axis(axis, Some(AxisCoords { units, ..AxisCoords::new(values) }));
        }
    } else {
        coords.affine = Some(Affine { axes: [rows, rows + 1], first, steps: [down, across] });
    }
    Ok((crs, coords))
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
    let (first, [down, across]) = match &coords.affine {
        Some(Affine { axes, first, steps }) if *axes == [rows, rows + 1] => (*first, *steps),
        Some(Affine { axes, first, steps }) if *axes == [rows + 1, rows] => {
            (*first, [steps[1], steps[0]])
        }
        _ => {
            let steps = |axis| axes::even_steps(schema, axis, NAME);
            let directions = [rows, rows + 1].map(|axis| axes::direction(schema, axis));
            // A section, such as time by longitude, is no map.
            let is_map = |&axis: &usize| {
                let units = coords.axis(axis).map(|coords| coords.units.as_deref().unwrap_or(""));
                units.is_some_and(|units| !units.contains(" since "))
            };
            if ![rows, rows + 1].iter().all(is_map)
                || directions[0].is_some() != directions[1].is_some()
            {
                return Ok(());
            }
            let Some((row, column)) = steps(rows)?.zip(steps(rows + 1)?) else { return Ok(()) };
            match directions {
                [Some(0), Some(1)] => ([row.0, column.0], [[row.1, 0.0], [0.0, column.1]]),
                _ => ([column.0, row.0], [[0.0, row.1], [column.1, 0.0]]),
            }
        }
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
    directory.extend((!floats.is_empty()).then_some((KEY_FLOATS, TagValue::Double(floats))));
    directory.extend((!text.is_empty()).then_some((KEY_TEXT, TagValue::Ascii(text))));
    Some(())
}
