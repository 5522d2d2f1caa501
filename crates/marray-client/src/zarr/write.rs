//! Writes a Zarr group as xarray would.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use marray::cell::{CellType, Scalar};
use marray::domain::Region;
use marray::{Error, Result};
use marray_formats::Options;
use marray_formats::zarr::{Member, NewGroup};
use serde_json::{Map, Value, json};
use zarrs::array::{Array, ArrayBytes, CodecOptions};
use zarrs::filesystem::FilesystemStore;

use super::{ARRAY, ATTRS, DIMENSIONS, FILL_VALUE, GROUP, NODE, subset, texts};

#[derive(Clone, Copy)]
enum ChunkCompression {
    None,
    Zstd,
    Gzip,
    Blosc,
}

/// A new directory. Its chunks are written as they come, and its metadata at the end.
pub struct ZarrWriter {
    path: PathBuf,
    is_v2: bool,
    compression: ChunkCompression,
    arrays: Vec<NewArray>,
    /// The arrays of text, each with its metadata.
    texts: Vec<(Member, Value)>,
}

struct NewArray {
    member: Member,
    ty: CellType,
    fill: Scalar,
    fill_is_null: bool,
    /// Its metadata.
    json: Value,
    chunks: Array<FilesystemStore>,
}

fn failure(error: impl Display) -> Error {
    Error::Io(format!("could not write the zarr directory: {error}"))
}

impl ZarrWriter {
    pub fn create(path: &Path, options: &Options) -> Result<Self> {
        use ChunkCompression::{Blosc, Gzip, Zstd};
        let choices =
            [("zstd", Zstd), ("blosc", Blosc), ("gzip", Gzip), ("none", ChunkCompression::None)];
        let compression = options.choice("compression", &choices)?.unwrap_or(Zstd);
        let is_v2 = options.within("zarr_format", 2..=3)? == Some(2);
        fs::create_dir(path).map_err(failure)?;
        Ok(Self { path: path.into(), is_v2, compression, arrays: Vec::new(), texts: Vec::new() })
    }

    fn metadata_v2(&self, member: &Member, ty: CellType, fill: Value) -> Value {
        let compressor = match self.compression {
            ChunkCompression::None => Value::Null,
            ChunkCompression::Zstd => json!({"id": "zstd", "level": 1}),
            ChunkCompression::Gzip => json!({"id": "gzip", "level": 5}),
            ChunkCompression::Blosc => {
                json!({"id": "blosc", "cname": "lz4", "clevel": 5, "shuffle": 1, "blocksize": 0})
            }
        };
        let order = if ty.size() == 1 { '|' } else { '<' };
        json!({
            "zarr_format": 2, "shape": member.shape, "chunks": member.chunk,
            "dtype": format!("{order}{}{}", &ty.name()[..1], ty.size()),
            "fill_value": fill, "order": "C", "filters": null, "compressor": compressor,
        })
    }

    fn metadata_v3(&self, member: &Member, ty: CellType, fill: Value) -> Value {
        let codec = |name: &str, with: Value| json!({"name": name, "configuration": with});
        let mut codecs = vec![codec("bytes", json!({"endian": "little"}))];
        codecs.extend(match self.compression {
            ChunkCompression::None => None,
            ChunkCompression::Zstd => Some(codec("zstd", json!({"level": 1, "checksum": false}))),
            ChunkCompression::Gzip => Some(codec("gzip", json!({"level": 5}))),
            ChunkCompression::Blosc => Some(codec(
                "blosc",
                json!({"cname": "lz4", "clevel": 5, "shuffle": "shuffle", "typesize": ty.size(), "blocksize": 0}),
            )),
        });
        json!({
            "zarr_format": 3, "node_type": "array", "shape": member.shape, "data_type": ty.name(),
            "chunk_grid": codec("regular", json!({"chunk_shape": member.chunk})),
            "chunk_key_encoding": codec("default", json!({"separator": "/"})),
            "fill_value": fill, "codecs": codecs,
        })
    }

    /// The files that describe an array of numbers.
    fn documents(&self, array: &NewArray) -> Vec<(&'static str, Value)> {
        let mut json = array.json.clone();
        let mut member = array.member.clone();
        if self.is_v2 && !array.fill_is_null {
            json["fill_value"] = Value::Null;
        }
        if !self.is_v2 && array.fill_is_null {
            let encoded = |number: f64| BASE64_STANDARD.encode(number.to_le_bytes()).into();
            member.attrs.insert(FILL_VALUE.into(), cell_json(array.fill, array.ty, encoded));
        }
        self.with_attrs(member, json)
    }

    /// The files for an array with this metadata.
    fn with_attrs(&self, member: Member, mut json: Value) -> Vec<(&'static str, Value)> {
        let Member { mut attrs, dims, .. } = member;
        if self.is_v2 {
            attrs.insert(DIMENSIONS.into(), dims.into());
            return vec![(ARRAY, json), (ATTRS, attrs.into())];
        }
        json["dimension_names"] = dims.into();
        json["attributes"] = attrs.into();
        vec![(NODE, json)]
    }

    /// The paths of the groups below the root.
    fn groups(&self) -> BTreeSet<&str> {
        let names = self.arrays.iter().map(|array| &array.member.name);
        names.flat_map(|name| name.match_indices('/').map(|(end, _)| &name[..end])).collect()
    }

    /// The files for one of those.
    fn group_documents(&self) -> Vec<(&'static str, Value)> {
        match self.is_v2 {
            true => vec![(GROUP, json!({"zarr_format": 2})), (ATTRS, json!({}))],
            false => {
                vec![(NODE, json!({"zarr_format": 3, "node_type": "group", "attributes": {}}))]
            }
        }
    }

    fn put(&self, name: &str, json: &Value) -> Result<()> {
        let path = self.path.join(name);
        if let Some(parent) = path.parent() {
            fs::create_dir_all(parent).map_err(failure)?;
        }
        fs::write(path, format!("{json:#}\n")).map_err(failure)
    }
}

/// A cell in JSON. A complex one has `value` as both parts.
fn cell_json(value: Scalar, ty: CellType, float: impl Fn(f64) -> Value) -> Value {
    match value {
        _ if ty.is_complex() => json!([float(value.to_f64()), float(value.to_f64())]),
        Scalar::Int(value) if ty == CellType::Bool => (value != 0).into(),
        Scalar::Int(value) => json!(value),
        Scalar::Float(value) => float(value),
    }
}

fn float_json(value: f64) -> Value {
    match value {
        f64::INFINITY => "Infinity".into(),
        f64::NEG_INFINITY => "-Infinity".into(),
        _ if value.is_nan() => "NaN".into(),
        _ => value.into(),
    }
}

impl NewGroup for ZarrWriter {
    fn create(&mut self, member: Member, fill: Scalar) -> Result<()> {
        let ty: CellType = member.data_type.parse()?;
        let fill_json = cell_json(fill, ty, float_json);
        let json = if self.is_v2 {
            self.metadata_v2(&member, ty, fill_json)
        } else {
            self.metadata_v3(&member, ty, fill_json)
        };
        let metadata = serde_json::from_value(json.clone()).map_err(failure)?;
        // Each is a store of its own, since zarrs refuses a path with xarray's default name.
        let files = FilesystemStore::new(self.path.join(&member.name)).map_err(failure)?;
        let chunks = Array::new_with_metadata(Arc::new(files), "/", metadata).map_err(failure)?;
        self.arrays.push(NewArray { member, ty, fill, fill_is_null: false, json, chunks });
        Ok(())
    }

    fn write(
        &mut self,
        member: usize,
        region: &Region,
        bytes: Vec<u8>,
        may_omit: bool,
    ) -> Result<()> {
        // Zarr 2 ends up with no fill value unless it is for nulls, so it needs every chunk.
        let options = CodecOptions::default().with_store_empty_chunks(self.is_v2 || !may_omit);
        let chunks = &self.arrays[member].chunks;
        chunks
            .store_array_subset_opt(&subset(region), ArrayBytes::new_flen(bytes), &options)
            .map_err(failure)
    }

    fn put_texts(&mut self, member: Member, texts: &[Box<str>]) -> Result<()> {
        let (json, chunk) = texts::encode(texts, &member.shape, self.is_v2);
        let folder = self.path.join(&member.name);
        let key = vec!["0"; member.shape.len().max(1)].join(".");
        fs::create_dir(&folder)
            .and_then(|()| fs::write(folder.join(key), chunk))
            .map_err(failure)?;
        self.texts.push((member, json));
        Ok(())
    }

    fn set_fill(&mut self, member: usize, fill: Scalar, is_null: bool) {
        let array = &mut self.arrays[member];
        array.fill = fill;
        array.fill_is_null = is_null;
        array.json["fill_value"] = cell_json(fill, array.ty, float_json);
    }

    fn finish(&mut self, attrs: Map<String, Value>) -> Result<()> {
        // Readers look for a copy of all metadata at the top, and xarray warns without one.
        let mut all = Map::new();
        let numbers = self.arrays.iter().map(|array| (&array.member.name, self.documents(array)));
        let texts = self.texts.iter();
        let texts =
            texts.map(|(own, json)| (&own.name, self.with_attrs(own.clone(), json.clone())));
        let groups = self.groups().into_iter().map(|name| (name, self.group_documents()));
        let arrays = numbers.chain(texts).map(|(name, documents)| (name.as_str(), documents));
        for (name, documents) in arrays.chain(groups) {
            for (file, json) in documents {
                let path = format!("{name}/{file}");
                self.put(&path, &json)?;
                all.insert(if self.is_v2 { path } else { name.into() }, json);
            }
        }
        // zarr-python needs the members of a group side by side.
        all.sort_keys();
        if !self.is_v2 {
            let all = json!({"kind": "inline", "must_understand": false, "metadata": all});
            return self.put(NODE, &json!({
                "zarr_format": 3, "node_type": "group", "attributes": attrs, "consolidated_metadata": all,
            }));
        }
        for (file, json) in [(GROUP, json!({"zarr_format": 2})), (ATTRS, attrs.into())] {
            self.put(file, &json)?;
            all.insert(file.into(), json);
        }
        self.put(".zmetadata", &json!({"zarr_consolidated_format": 1, "metadata": all}))
    }
}
