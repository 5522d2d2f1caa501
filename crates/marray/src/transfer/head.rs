//! The start of a stream: all that is known of the array before its tiles.

use super::figures::Figures;
use super::{delta, tiles_of};
use crate::cell::CellType;
use crate::domain::Region;
use crate::encoding::{get_shape, put_schema, put_shape};
use crate::index::Entry;
use crate::tiling::Layout;
use crate::wire::{ByteReader, check_version};
use crate::{Array, Result, Schema, memory};

const VERSION: u8 = 1;
/// A patch has a longer schema as a change to the old one.
const WHOLE_SCHEMA_BYTES: usize = 64 << 10;

/// The head of a stream of `new`: of all of it, or with `old`, of what a patch has changed.
pub fn head(new: &Array, old: Option<&Array>) -> Result<Vec<u8>> {
    let tile_set = tiles_of(new)?;
    let mut out = vec![VERSION];
    put_shape(&mut out, &tile_set.bounds, &tile_set.types);
    tile_set.layout.put(&mut out);
    out.push(old.is_some().into());
    let mut schema = schema_bytes(new.schema())?;
    if let Some(old) = old {
        Figures::of(tiles_of(old)?).put(&mut out);
        let is_delta = schema.len() > WHOLE_SCHEMA_BYTES;
        out.push(is_delta.into());
        if is_delta {
            schema = delta::make(&schema_bytes(old.schema())?, &schema)?;
        }
    }
    memory::append(&mut out, &schema)?;
    Ok(out)
}

pub(super) fn schema_bytes(schema: &Schema) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    put_schema(&mut bytes, &schema.clone().at_rest())?;
    Ok(bytes)
}

pub(super) struct Head {
    pub bounds: Region,
    pub types: Vec<CellType>,
    pub layout: Layout,
    /// Only a patch has these.
    pub before: Option<Figures>,
    pub schema: Vec<u8>,
    pub is_schema_a_delta: bool,
}

impl Head {
    pub fn get(bytes: &[u8]) -> Result<Self> {
        let mut reader = ByteReader(bytes);
        check_version(reader.byte()?, VERSION)?;
        let (bounds, types) = get_shape(&mut reader)?;
        let layout = Layout::get(&mut reader, bounds.len(), &types)?;
        let before = reader.flag()?.then(|| Figures::get(&mut reader)).transpose()?;
        let is_schema_a_delta = before.is_some() && reader.flag()?;
        let schema = memory::copy(reader.0)?;
        Ok(Self { bounds, types, layout, before, schema, is_schema_a_delta })
    }

    /// Reads the next item of a directory.
    pub fn item(&self, reader: &mut ByteReader) -> Result<Item> {
        let entry = Entry::get(reader, self.bounds.len(), &self.types)?;
        let lanes = if self.before.is_some() { self.types.len() } else { 0 };
        let changed = (0..lanes).map(|_| reader.flag()).collect::<Result<_>>()?;
        Ok(Item { entry, changed })
    }
}

/// One line of a directory.
pub(super) struct Item {
    pub entry: Entry,
    /// In a patch, whether each lane takes the entry's cells. The others are null in the entry.
    pub changed: Vec<bool>,
}

impl Item {
    pub fn put(&self, out: &mut Vec<u8>) {
        self.entry.put(out);
        out.extend(self.changed.iter().map(|&changed| u8::from(changed)));
    }
}
