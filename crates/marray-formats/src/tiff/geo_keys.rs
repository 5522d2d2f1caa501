//! The directory of GeoTIFF keys, which describe a coordinate system.

use std::collections::BTreeMap;

use marray::Result;
use serde_json::{Value, json};
use tiff_reader::{Ifd, TagValue};

use crate::attrs::Object;
use crate::tiff_tags::{self, NewIfd};

const KEYS: u16 = 34735;
const KEY_FLOATS: u16 = 34736;
const KEY_TEXT: u16 = 34737;
/// The key that tells whether a position is a pixel's corner (1) or its centre (2).
pub const RASTER_TYPE: u16 = 1025;

pub fn read(directory: &Ifd) -> Result<Object> {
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

/// `None` if a key or a value does not fit.
pub fn write(keys: &Object, directory: &mut NewIfd) -> Option<()> {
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
