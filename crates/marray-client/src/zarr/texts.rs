//! Arrays of text, which hold the labels of an axis.

use serde_json::{Value, json};
use zarrs::array::ArrayBytes;

/// How an array stores its texts.
#[derive(Debug, Clone, Copy)]
pub enum TextKind {
    /// Each in UTF-8, after its length.
    Counted,
    /// Each padded to so many bytes.
    Bytes(u64),
    /// The same in little-endian UTF-32.
    Wide(u64),
}

impl TextKind {
    /// From the metadata of an array, in either version.
    pub fn of(json: &Value) -> Option<Self> {
        let ty = json.get("dtype").unwrap_or(&json["data_type"]);
        let name = ty.as_str().or(ty["name"].as_str())?;
        let bytes = || ty["configuration"]["length_bytes"].as_u64().filter(|&bytes| bytes > 0);
        let count = || name[2..].parse::<u16>().ok().filter(|&count| count > 0).map(u64::from);
        match name {
            "string" => Some(Self::Counted),
            "|O" if json["filters"][0]["id"] == "vlen-utf8" => Some(Self::Counted),
            "null_terminated_bytes" => bytes().filter(|&bytes| bytes < 1 << 16).map(Self::Bytes),
            "fixed_length_utf32" => bytes().filter(|&bytes| bytes < 1 << 18).map(Self::Wide),
            _ if name.starts_with("|S") => count().map(Self::Bytes),
            _ if name.starts_with("<U") => count().map(|count| Self::Wide(4 * count)),
            _ => None,
        }
    }

    /// Changes the metadata to that of the same cells in a type that zarrs knows.
    pub fn make_plain(self, json: &mut Value) {
        match (self, json["zarr_format"] == 2) {
            (Self::Counted, _) => json["fill_value"] = json!(""),
            (Self::Bytes(bytes) | Self::Wide(bytes), is_v2) => {
                let (key, name) = match is_v2 {
                    true => ("dtype", format!("|V{bytes}")),
                    false => ("data_type", format!("r{}", 8 * bytes)),
                };
                json[key] = name.into();
                json["fill_value"] = json!(vec![0; bytes as usize]);
            }
        }
    }

    /// The texts in the cells of such an array.
    pub fn decode(self, cells: ArrayBytes) -> Option<Vec<String>> {
        let narrow = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim_end_matches('\0').into();
        let wide = |bytes: &[u8]| {
            let codes = bytes.as_chunks().0.iter().map(|&code| u32::from_le_bytes(code));
            codes.take_while(|&code| code != 0).filter_map(char::from_u32).collect()
        };
        match self {
            Self::Counted => {
                let (bytes, offsets) = cells.into_variable().ok()?.into_parts();
                offsets.windows(2).map(|ends| bytes.get(ends[0]..ends[1]).map(narrow)).collect()
            }
            Self::Bytes(size) => {
                Some(cells.into_fixed().ok()?.chunks(size as usize).map(narrow).collect())
            }
            Self::Wide(size) => {
                Some(cells.into_fixed().ok()?.chunks(size as usize).map(wide).collect())
            }
        }
    }
}

/// The metadata of an array of texts in one uncompressed chunk, and that chunk. Zarr 2 gets a fixed
/// width, since GDAL opens no group that has objects.
pub fn encode(texts: &[Box<str>], shape: &[u64], is_v2: bool) -> (Value, Vec<u8>) {
    let mut bytes = Vec::new();
    if is_v2 {
        let width = texts.iter().map(|text| text.chars().count()).fold(1, usize::max);
        for text in texts {
            let codes = text.chars().map(u32::from).chain(std::iter::repeat(0));
            bytes.extend(codes.take(width).flat_map(u32::to_le_bytes));
        }
        let json = json!({
            "zarr_format": 2, "shape": shape, "chunks": shape, "dtype": format!("<U{width}"),
            "fill_value": null, "order": "C", "filters": null, "compressor": null,
        });
        return (json, bytes);
    }
    bytes.extend((texts.len() as u32).to_le_bytes());
    for text in texts {
        bytes.extend((text.len() as u32).to_le_bytes());
        bytes.extend(text.as_bytes());
    }
    let json = json!({
        "zarr_format": 3, "node_type": "array", "shape": shape, "data_type": "string",
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": shape}},
        "chunk_key_encoding": {"name": "v2", "configuration": {"separator": "."}},
        "fill_value": "", "codecs": [{"name": "vlen-utf8", "configuration": {}}],
    });
    (json, bytes)
}
