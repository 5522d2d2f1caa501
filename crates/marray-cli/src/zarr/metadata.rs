//! Reads what describes an array or group. zarrs would refuse a whole group for one array of a kind
//! that it lacks, or for the bare NaN that Python writes.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use marray_formats::zarr::Member;
use serde_json::{Map, Value, json};

use super::{ARRAY, ATTRS, DIMENSIONS, FILL_VALUE, GROUP, NODE};

/// The most that all metadata of a store may take.
pub const BYTES: u64 = 32 << 20;

pub struct Node {
    /// Without the attributes.
    pub json: Value,
    pub attrs: Map<String, Value>,
    pub is_array: bool,
}

impl Node {
    /// `None` if the directory is no node. What is read is taken from `ration`.
    pub fn read(directory: &Path, ration: &mut u64) -> Result<Option<Self>> {
        let mut read = |name| read_json(&directory.join(name), ration).context(name);
        let (json, attrs, is_array) = if let Some(mut json) = read(NODE)? {
            let is_array = json.get("node_type").context("zarr.json has no node_type")? == "array";
            json.remove("consolidated_metadata");
            if is_array {
                // GDAL leaves them out if the cells are stored as they are.
                let plain = json!([{"name": "bytes", "configuration": {"endian": "little"}}]);
                json.entry("codecs").or_insert(plain);
            }
            let attrs = json.remove("attributes").and_then(|attrs| attrs.as_object().cloned());
            (json, attrs, is_array)
        } else if let Some(json) = read(ARRAY)? {
            (json, read(ATTRS)?, true)
        } else if let Some(json) = read(GROUP)? {
            (json, read(ATTRS)?, false)
        } else {
            return Ok(None);
        };
        Ok(Some(Self { json: json.into(), attrs: attrs.unwrap_or_default(), is_array }))
    }

    /// Its chunk shape is left empty, since that depends on the codecs.
    pub fn member(&self, name: String) -> Result<Member> {
        let json = &self.json;
        let mut attrs = self.attrs.clone();
        let shape: Vec<u64> = serde_json::from_value(json["shape"].clone())
            .context("its shape is not a list of extents")?;
        let names = attrs.remove(DIMENSIONS);
        // Only xarray's and GDAL's arrays mean nodata by it. For others it is just the usual 0.
        let fill = &json["fill_value"];
        let is_nodata = match json["zarr_format"] == 2 {
            true => names.is_some() && !fill.is_null(),
            false => {
                attrs.contains_key("_CRS")
                    && !attrs.contains_key("grid_mapping")
                    && fill.as_f64().is_some_and(|fill| fill != 0.0)
            }
        };
        if let Some(value) = attrs.get(FILL_VALUE).or(is_nodata.then_some(fill)) {
            attrs.insert(FILL_VALUE.into(), plain_number(value));
        }
        let names = names.unwrap_or_else(|| json["dimension_names"].clone());
        let dims: Option<Vec<String>> = serde_json::from_value(names).ok();
        let dims = dims.filter(|dims| dims.len() == shape.len()).unwrap_or_default();
        let data_type = match json["dtype"].as_str() {
            Some(code) => type_name(code).unwrap_or_else(|| code.into()),
            None => json["data_type"].as_str().unwrap_or_default().into(),
        };
        Ok(Member { name, dims, shape, chunk: Vec::new(), data_type, attrs })
    }
}

/// The real part of a fill value. xarray writes a float as the base64 of its bytes.
fn plain_number(value: &Value) -> Value {
    let value = value.get(0).unwrap_or(value);
    let is_word = |text: &&str| text.parse::<f64>().is_ok();
    let bytes = value
        .as_str()
        .filter(|text| !is_word(text))
        .and_then(|text| BASE64_STANDARD.decode(text).ok());
    match (bytes.and_then(|bytes| bytes.try_into().ok()).map(f64::from_le_bytes), value) {
        (Some(number), _) if number.is_finite() => number.into(),
        (Some(number), _) => number.to_string().into(),
        (None, &Value::Bool(flag)) => u8::from(flag).into(),
        (None, _) => value.clone(),
    }
}

/// Zarr 3's name for a type of Zarr 2, such as `<f4`.
fn type_name(code: &str) -> Option<String> {
    let (letter, size) = code.get(1..)?.split_at_checked(1)?;
    let kind = ["bool", "int", "uint", "float", "complex"]
        .into_iter()
        .find(|kind| kind.starts_with(letter))?;
    let bits = 8 * u32::from(size.parse::<u8>().ok()?);
    Some(if kind == "bool" { kind.into() } else { format!("{kind}{bits}") })
}

fn read_json(path: &Path, ration: &mut u64) -> Result<Option<Map<String, Value>>> {
    let mut text = String::new();
    match File::open(path) {
        Ok(file) => file.take(*ration + 1).read_to_string(&mut text)?,
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        Err(error) => bail!(error),
    };
    ensure!(text.len() as u64 <= *ration, "the metadata is above the limit of {BYTES} bytes");
    *ration -= text.len() as u64;
    Ok(Some(serde_json::from_str(&quote_non_numbers(&text))?))
}

fn quote_non_numbers(mut text: &str) -> String {
    let mut out = String::new();
    let mut in_string = false;
    let mut escaped = false;
    while let Some(c) = text.chars().next() {
        let word = ["NaN", "Infinity", "-Infinity"]
            .into_iter()
            .find(|word| !in_string && text.starts_with(word));
        match word {
            Some(word) => out.extend(["\"", word, "\""]),
            None => out.push(c),
        }
        in_string ^= c == '"' && !escaped;
        escaped = in_string && c == '\\' && !escaped;
        text = &text[word.map_or(c.len_utf8(), str::len)..];
    }
    out
}
