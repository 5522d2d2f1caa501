//! Reads what describes an array or group. zarrs would refuse a whole group for one array of a kind
//! that it lacks, or for the bare NaN that Python writes.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use marray_formats::zarr::{Member, TEXT};
use serde_json::{Map, Value, json};

use super::store::{Store, path_in};
use super::texts::TextKind;
use super::{ARRAY, ATTRS, DIMENSIONS, FILL_VALUE, GROUP, NODE, codecs};
use crate::error::{ClientError, Result, Within, bail, ensure};

/// The most that all metadata of a directory may take.
pub const BYTES: u64 = 32 << 20;

/// An array or a group.
pub struct ZarrNode {
    /// Without the attributes.
    pub json: Value,
    pub attrs: Map<String, Value>,
    pub is_array: bool,
}

impl ZarrNode {
    /// `None` if the directory is no node. What is read is taken from `ration`.
    pub fn read(store: &dyn Store, directory: &str, ration: &mut u64) -> Result<Option<Self>> {
        let mut read = |name| read_json(store, &path_in(directory, name), ration).within(name);
        if let Some(json) = read(NODE)? {
            return Self::of_v3(json).map(Some);
        }
        for name in [ARRAY, GROUP] {
            if let Some(json) = read(name)? {
                let attrs = read(ATTRS)?.unwrap_or_default();
                return Ok(Some(Self::new(json, attrs, name == ARRAY)));
            }
        }
        Ok(None)
    }

    fn of_v3(mut json: Map<String, Value>) -> Result<Self> {
        let Some(node_type) = json.get("node_type") else { bail!("zarr.json has no node_type") };
        let is_array = node_type == "array";
        json.remove("consolidated_metadata");
        if is_array {
            // GDAL leaves them out if the cells are stored as they are.
            let plain = json!([{"name": "bytes", "configuration": {"endian": "little"}}]);
            json.entry("codecs").or_insert(plain);
        }
        let attrs = match json.remove("attributes") {
            Some(Value::Object(attrs)) => attrs,
            _ => Map::new(),
        };
        Ok(Self::new(json, attrs, is_array))
    }

    fn new(json: Map<String, Value>, mut attrs: Map<String, Value>, is_array: bool) -> Self {
        let mut json = Value::from(json);
        if is_array {
            codecs::prepare(&mut json, &mut attrs);
        }
        Self { json, attrs, is_array }
    }

    /// Only xarray's and GDAL's arrays mean nodata by their fill value. For others it is just the
    /// usual 0.
    fn fill_is_nodata(&self) -> bool {
        let fill = &self.json["fill_value"];
        if self.json["zarr_format"] == 2 {
            return self.attrs.contains_key(DIMENSIONS) && !fill.is_null();
        }
        let is_gdals = self.attrs.contains_key("_CRS") && !self.attrs.contains_key("grid_mapping");
        is_gdals && fill.as_f64().is_some_and(|fill| fill != 0.0)
    }

    /// Its chunk shape is left empty, since that depends on the codecs.
    pub fn member(&self, name: String) -> Result<Member> {
        let json = &self.json;
        let mut attrs = self.attrs.clone();
        let shape: Vec<u64> = serde_json::from_value(json["shape"].clone())
            .map_err(ClientError::foreign)
            .within("its shape is not a list of extents")?;
        let names = attrs.remove(DIMENSIONS);
        let fill = self.fill_is_nodata().then(|| &json["fill_value"]);
        if let Some(nodata) = attrs.get(FILL_VALUE).or(fill) {
            attrs.insert(FILL_VALUE.into(), plain_number(nodata));
        }
        let names = names.unwrap_or_else(|| json["dimension_names"].clone());
        let dims: Option<Vec<String>> = serde_json::from_value(names).ok();
        let dims = dims.filter(|dims| dims.len() == shape.len()).unwrap_or_default();
        let data_type = match json["dtype"].as_str() {
            _ if TextKind::of(json).is_some() => TEXT.into(),
            Some(code) => type_name(code).unwrap_or_else(|| code.into()),
            None => json["data_type"].as_str().unwrap_or_default().into(),
        };
        Ok(Member { name, dims, shape, chunk: Vec::new(), data_type, attrs })
    }
}

/// The real part of a fill value, as a number or a word such as `NaN`.
fn plain_number(value: &Value) -> Value {
    let value = value.get(0).unwrap_or(value);
    if let Some(flag) = value.as_bool() {
        return u8::from(flag).into();
    }
    match value.as_str().and_then(base64_float) {
        Some(number) if number.is_finite() => number.into(),
        Some(number) => number.to_string().into(),
        None => value.clone(),
    }
}

/// xarray writes a float as the base64 of its bytes.
fn base64_float(text: &str) -> Option<f64> {
    if text.parse::<f64>().is_ok() {
        return None;
    }
    let bytes = BASE64_STANDARD.decode(text).ok()?;
    Some(f64::from_le_bytes(bytes.try_into().ok()?))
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

fn read_json(
    store: &dyn Store,
    path: &str,
    ration: &mut u64,
) -> Result<Option<Map<String, Value>>> {
    let Some(text) = store.document(path, *ration)? else { return Ok(None) };
    ensure!(text.len() as u64 <= *ration, "the metadata is above the limit of {BYTES} bytes");
    *ration -= text.len() as u64;
    let text = String::from_utf8(text).map_err(ClientError::foreign)?;
    let json = serde_json::from_str(&quote_non_numbers(&text)).map_err(ClientError::foreign)?;
    Ok(Some(json))
}

/// Puts quotes around each bare `NaN` and `Infinity`, which JSON does not have.
pub fn quote_non_numbers(mut text: &str) -> String {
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
