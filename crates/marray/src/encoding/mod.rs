//! The bytes of a value. docs/format.md describes them, and fixtures in the tests pin them.

mod coords;
mod parts;
mod plan;
mod schema;
mod small;

use std::rc::Rc;

use crate::cell::CellType;
use crate::domain::Region;
use crate::index::{Entry, Link};
use crate::store::{ArrayId, Bytes};
use crate::tile::Tile;
use crate::tile_set::{self, Home, NodeCache, TileSet, check_directory};
use crate::tiling::Layout;
use crate::wire::{ByteReader, Put, check_version};
use crate::{Array, Env, Error, Form, Result, Schema, interrupt, memory, write};

pub use parts::Encoding;
pub(crate) use schema::{get as get_schema, get_shape, put as put_schema, put_shape};
pub(crate) use small::only_tile;

/// The format version that is written, and the newest that is read.
pub const VERSION: u8 = 1;

const PACKED: u8 = 0;
const STORED: u8 = 1;
const REFERENCE: u8 = 2;
const PLAN: u8 = 3;

/// Version, form, two zero bytes, and the lengths of the schema and the body.
const PREFIX_BYTES: usize = 12;

/// The bytes of a value in the form that it has.
pub fn encode(env: &Env, array: &Array) -> Result<Vec<u8>> {
    Encoding::of(env, array)?.to_vec()
}

impl Encoding {
    /// As [`encode`], for a caller that has a place for the bytes.
    pub fn of(env: &Env, array: &Array) -> Result<Self> {
        let form = match array.form() {
            Form::Packed => PACKED,
            Form::Stored(_) => STORED,
            Form::Reference(_) => REFERENCE,
            Form::Plan => PLAN,
        };
        encode_as(env, array, form)
    }
}

/// The bytes in which a value leaves the server: packed, or a reference if it is stored and large.
pub fn export(env: &Env, array: &Array) -> Result<Vec<u8>> {
    let array = &array.at_rest();
    if travels_by_reference(array) {
        return encode_as(env, array, REFERENCE)?.to_vec();
    }
    export_cells(env, array)
}

/// As [`export`], but packed whatever its size.
pub fn export_cells(env: &Env, array: &Array) -> Result<Vec<u8>> {
    let array = &array.at_rest();
    // Damage must fail the dump, and not only its restore. Packing checks the other forms.
    if let (Form::Packed, Some(tile_set)) = (array.form(), array.tile_set()) {
        tile_set.check_sums(env)?;
    }
    encode_as(env, &write::pack(env, array)?, PACKED)?.to_vec()
}

/// Whether [`export`] gives a reference for it, and not its cells.
pub fn travels_by_reference(array: &Array) -> bool {
    match array.form() {
        Form::Stored(stored) | Form::Reference(stored) => stored.travels_by_reference(),
        Form::Packed | Form::Plan => false,
    }
}

fn encode_as(env: &Env, array: &Array, form: u8) -> Result<Encoding> {
    let mut out = Encoding::default();
    out.head.reserve(256);
    out.head.extend([VERSION, form]);
    out.head.resize(PREFIX_BYTES, 0);
    schema::put(&mut out.head, &array.schema)?;
    let schema_end = out.head.len();
    match array.tile_set() {
        Some(tile_set) => put_tile_set(env, &mut out, tile_set, &|_, _| true)?,
        None => plan::put(env, &mut out, array)?,
    }
    let lengths = [schema_end - PREFIX_BYTES, out.head.len() - schema_end];
    out.head[4..PREFIX_BYTES]
        .copy_from_slice(lengths.map(|len| (len as u32).to_le_bytes()).as_flattened());
    out.check_size()?;
    Ok(out)
}

/// Writes where the tiles are. A packed array brings the lanes of each entry that are `wanted`.
fn put_tile_set(
    env: &Env,
    out: &mut Encoding,
    tile_set: &TileSet,
    wanted: &dyn Fn(&Entry, usize) -> bool,
) -> Result<()> {
    tile_set.layout.put(&mut out.head);
    let (source, start) = match &tile_set.home {
        Home::Packed { bytes, start, .. } => (bytes, *start),
        Home::Stored { id, .. } => {
            out.head.extend(id.0);
            out.head.push(tile_set.root.is_some().into());
            if let Some(root) = &tile_set.root {
                root.put(&mut out.head);
            }
            return Ok(());
        }
    };
    let mut directory = Vec::new();
    let mut entries = 0;
    let mut offset = 0;
    let mut bytes = Vec::new();
    tile_set.each_entry(env, &mut NodeCache::default(), &tile_set.bounds, |entry| {
        interrupt::check()?;
        let mut copy = entry.clone();
        for (lane, tile) in copy.tiles.iter_mut().enumerate() {
            if !wanted(entry, lane) {
                *tile = Tile::Uniform(None);
            } else if let Tile::Data { blob, .. } = tile {
                out.add_tile(source, start.saturating_add(blob.tid as usize), blob.len as usize)?;
                blob.tid = offset;
                offset += u64::from(blob.len);
            }
        }
        if !copy.is_null() {
            bytes.clear();
            copy.put(&mut bytes);
            memory::append(&mut directory, &bytes)?;
            entries += 1;
        }
        Ok(())
    })?;
    out.head.put_len(entries);
    memory::append(&mut out.head, &directory)?;
    out.check_size()
}

/// The bytes after the body, handed out to each packed array in turn.
struct Areas {
    bytes: Rc<dyn Bytes>,
    next: usize,
}

fn get_tile_set(
    reader: &mut ByteReader,
    form: u8,
    bounds: Region,
    types: Vec<CellType>,
    areas: &mut Areas,
) -> Result<TileSet> {
    let axes = bounds.len();
    let layout = Layout::get(reader, axes, &types)?;
    if form != PACKED {
        let home = Home::Stored { id: ArrayId(reader.array()?), claimed: form == STORED };
        let root = reader.flag()?.then(|| Link::get(reader, axes, &types)).transpose()?;
        return Ok(TileSet { bounds, types, layout, root, home });
    }
    let count = reader.count("tiles", reader.0.len())?;
    check_directory(count, axes, types.len())?;
    let entry = |_| interrupt::check().and_then(|()| Entry::get(reader, axes, &types));
    let entries = memory::try_collect((0..count).map(entry))?;
    let tile_set =
        TileSet::packed(bounds, types, layout, entries, Rc::clone(&areas.bytes), areas.next)?;
    areas.next = areas.next.saturating_add(tile_set.totals().bytes as usize);
    Ok(tile_set)
}

struct Head {
    form: u8,
    schema: Schema,
    body_start: usize,
    body_len: usize,
}

struct Prefix {
    form: u8,
    schema_len: usize,
    body_len: usize,
}

impl Prefix {
    fn get(reader: &mut ByteReader) -> Result<Self> {
        let [version, form, flags @ ..] = reader.array::<4>()?;
        check_version(version, VERSION)?;
        if form > PLAN || flags != [0, 0] {
            return Err(Error::Malformed(format!("unknown form {form} or flags {flags:?}")));
        }
        Ok(Self { form, schema_len: reader.u32()? as usize, body_len: reader.u32()? as usize })
    }

    fn of(bytes: &dyn Bytes) -> Result<Self> {
        Self::get(&mut ByteReader(&bytes.view(0, PREFIX_BYTES)?))
    }
}

fn get_head(bytes: &dyn Bytes) -> Result<Head> {
    let Prefix { form, schema_len, body_len } = Prefix::of(bytes)?;
    let schema = schema::get(&bytes.view(PREFIX_BYTES, schema_len)?)?;
    Ok(Head { form, schema, body_start: PREFIX_BYTES + schema_len, body_len })
}

fn get_array(
    bytes: Rc<dyn Bytes>,
    Head { form, schema, body_start, body_len }: Head,
) -> Result<Array> {
    let body = bytes.view(body_start, body_len)?;
    let mut reader = ByteReader(&body);
    let mut areas = Areas { bytes: Rc::clone(&bytes), next: body_start + body_len };
    let array = if form == PLAN {
        plan::get(&mut reader, schema, &mut areas)?
    } else {
        let bounds = schema.domain.bounds().clone();
        let types = schema.types();
        Array::from_tile_set(schema, get_tile_set(&mut reader, form, bounds, types, &mut areas)?)?
    };
    reader.finish()?;
    match areas.bytes.size() {
        size if size == areas.next => Ok(array),
        size => Err(Error::Malformed(format!("expected {} bytes, found {size}", areas.next))),
    }
}

/// Reads only the schema of a value that [`encode`] made.
pub fn decode_schema(bytes: &dyn Bytes) -> Result<Schema> {
    Ok(get_head(bytes).map_err(Error::at_rest)?.schema)
}

/// Whether a value that [`encode`] made is packed.
pub fn is_packed(bytes: &dyn Bytes) -> Result<bool> {
    Ok(Prefix::of(bytes).map_err(Error::at_rest)?.form == PACKED)
}

/// Whether a value that [`encode`] made is stored. A reference does not count.
pub fn is_stored(bytes: &dyn Bytes) -> Result<bool> {
    Ok(Prefix::of(bytes).map_err(Error::at_rest)?.form == STORED)
}

/// The id and the root's tid of a stored value, which are found without decoding its schema.
pub fn stored_key(bytes: &[u8]) -> Result<(ArrayId, Option<u64>)> {
    let key = || {
        let mut reader = ByteReader(bytes);
        let schema_len = Prefix::get(&mut reader)?.schema_len;
        let (bounds, bands) = get_shape(&mut ByteReader(reader.take(schema_len)?))?;
        let lanes = |band: &CellType| std::iter::repeat_n(band.lane(), band.lanes());
        let types: Vec<_> = bands.iter().flat_map(lanes).collect();
        Layout::get(&mut reader, bounds.len(), &types)?;
        let id = ArrayId(reader.array()?);
        let root = reader.flag()?.then(|| Link::get(&mut reader, bounds.len(), &types));
        Ok((id, root.transpose()?.map(|root| root.node.tid)))
    };
    key().map_err(Error::at_rest)
}

/// Opens a value that [`encode`] made. Its tiles are read from `bytes` when they are needed.
pub fn decode(bytes: Rc<dyn Bytes>) -> Result<Array> {
    get_head(&*bytes).and_then(|head| get_array(bytes, head)).map_err(Error::at_rest)
}

/// Opens and fully checks bytes from outside. The result is packed or a [`Form::Reference`],
/// and it is for the caller to decide who may give a reference.
pub fn import(env: &Env, bytes: Rc<dyn Bytes>) -> Result<Array> {
    let head = get_head(&*bytes)?;
    if head.form != PACKED && head.form != REFERENCE {
        return Err(Error::malformed("only packed values and references can be input"));
    }
    let mut array = get_array(bytes, head)?;
    array.schema = imported(array.schema)?;
    if let (Form::Packed, Some(tile_set)) = (array.form(), array.tile_set()) {
        tile_set::check_packed(env, tile_set).map_err(Error::on_input)?;
    }
    Ok(array)
}

/// As [`import`], for the bytes of a schema alone.
pub(crate) fn import_schema(bytes: &[u8]) -> Result<Schema> {
    imported(schema::get(bytes)?)
}

fn imported(schema: Schema) -> Result<Schema> {
    let mut schema = schema.at_rest();
    schema.coords_mut().parse_attrs().map_err(|error| Error::Malformed(error.to_string()))?;
    Ok(schema)
}
