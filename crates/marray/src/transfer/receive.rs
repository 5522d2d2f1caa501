//! Opens a stream from outside, and checks all of it. Its tiles stay where they are.

use std::rc::Rc;

use super::head::{Head, Item};
use super::patch::Patch;
use crate::cell::{CellType, Scalar};
use crate::domain::Region;
use crate::encoding::import_schema;
use crate::index::{self, Entry, Link, Node};
use crate::store::{ArrayId, BlobKind, Sink};
use crate::tile::{BlobRef, Codec, Tile};
use crate::tile_set::{Home, TileSet, check_entry, check_packed};
use crate::tiling::{Layout, Tiling};
use crate::wire::ByteReader;
use crate::{Array, Env, Error, Result, interrupt, limits};

/// What a stream holds.
pub enum Received {
    /// A whole array. It counts as stored, under the stream's id.
    Array(Box<Array>),
    /// The changes to one.
    Patch(Box<Patch>),
}

/// Opens the `len` bytes of a stream.
///
/// The store must give them for the array `id`, with offsets for tids. `sink` takes the nodes of
/// an index over them.
pub fn receive(env: &Env, id: ArrayId, len: u64, sink: &mut dyn Sink) -> Result<Received> {
    let mut source = Source { env, id, offset: 0, len };
    let head = Head::get(&source.counted()?)?;
    let axes = head.bounds.len();
    let mut cells = TreeBuilder::new(axes, head.types.len());
    let mut changed = TreeBuilder::new(axes, head.types.len());
    loop {
        let directory = source.counted()?;
        if directory.is_empty() {
            break;
        }
        let mut reader = ByteReader(&directory);
        while !reader.0.is_empty() {
            interrupt::check()?;
            let mut item = head.item(&mut reader)?;
            source.place_tiles(&mut item.entry)?;
            if item.changed.contains(&true) {
                changed.add(sink, marks(&item, &head.bounds)?)?;
            }
            if !item.entry.is_null() {
                check_entry(&item.entry, &head.bounds, &head.layout.tiling)?;
                cells.add(sink, item.entry)?;
            }
        }
    }
    if source.offset != len {
        return Err(Error::malformed("bytes follow the end of the stream"));
    }

    let mut checked = |tree: TreeBuilder, types: Vec<CellType>, layout: Layout| {
        let root = tree.finish(sink)?;
        let home = Home::Stored { id, claimed: true };
        let tile_set = TileSet { bounds: head.bounds.clone(), types, layout, root, home };
        check_packed(env, &tile_set).map_err(Error::on_input)?;
        Ok::<_, Error>(tile_set)
    };
    let cells = checked(cells, head.types.clone(), head.layout.clone())?;
    let Some(before) = head.before else {
        let schema = import_schema(&head.schema)?;
        if (schema.domain.bounds(), schema.types()) != (&head.bounds, head.types) {
            return Err(Error::malformed("the schema does not fit the tiles"));
        }
        return Array::from_tile_set(schema, cells).map(|array| Received::Array(array.into()));
    };
    // On a grid of single cells, any box is an entry.
    let single_cells = Tiling::regular(&head.bounds, &vec![1; axes], &[CellType::Bool])?;
    let marks = vec![CellType::Bool; head.types.len()];
    let changed = checked(changed, marks, Layout::automatic(single_cells))?;
    Ok(Received::Patch(Box::new(Patch {
        before,
        schema: head.schema,
        is_schema_a_delta: head.is_schema_a_delta,
        cells: Rc::new(cells),
        changed: Rc::new(changed),
    })))
}

/// An entry that is true in the lanes that an item changes, and null in the others.
fn marks(item: &Item, bounds: &Region) -> Result<Entry> {
    let frame = &item.entry.frame;
    if !bounds.contains(frame) {
        return Err(Error::Malformed(format!("change {frame} does not fit {bounds}")));
    }
    let mark = |&changed: &bool| Tile::Uniform(changed.then_some(Scalar::TRUE));
    let tiles = item.changed.iter().map(mark).collect();
    Ok(Entry { key: frame.clone(), frame: frame.clone(), tiles })
}

/// A place in a stream.
struct Source<'a> {
    env: &'a Env<'a>,
    id: ArrayId,
    offset: u64,
    len: u64,
}

impl Source<'_> {
    /// Passes over some bytes, and tells where they start.
    fn skip(&mut self, len: u32) -> Result<u64> {
        let start = self.offset;
        if u64::from(len) > self.len - start {
            return Err(Error::malformed("the stream is cut short"));
        }
        self.offset += u64::from(len);
        Ok(start)
    }

    fn take(&mut self, len: u32) -> Result<Vec<u8>> {
        limits::check("size in bytes", len.into(), limits::VALUE_BYTES)?;
        let start = self.skip(len)?;
        self.env.store.read(self.id, start, len as usize, BlobKind::Tile(Codec::Raw))
    }

    /// The bytes that follow their length.
    fn counted(&mut self) -> Result<Vec<u8>> {
        let len = ByteReader(&self.take(4)?).u32()?;
        self.take(len)
    }

    /// Passes over the tiles of an entry, and makes it point to them.
    fn place_tiles(&mut self, entry: &mut Entry) -> Result<()> {
        for tile in &mut entry.tiles {
            if let Tile::Data { blob, .. } = tile {
                blob.tid = self.skip(blob.len)?;
            }
        }
        Ok(())
    }
}

/// Indexes entries in the order that they come in, as the directory of a packed value is. It keeps
/// only one unfinished node for each level.
struct TreeBuilder {
    fanout: usize,
    entries: Vec<Entry>,
    levels: Vec<Vec<Link>>,
}

impl TreeBuilder {
    fn new(axes: usize, lanes: usize) -> Self {
        Self { fanout: index::fanout(axes, lanes), entries: Vec::new(), levels: Vec::new() }
    }

    fn add(&mut self, sink: &mut dyn Sink, entry: Entry) -> Result<()> {
        self.entries.push(entry);
        if self.entries.len() < self.fanout {
            return Ok(());
        }
        let leaf = Node::Leaf(std::mem::take(&mut self.entries));
        self.save(sink, &leaf, 0)
    }

    /// Writes a node, and adds its link to a level.
    fn save(&mut self, sink: &mut dyn Sink, node: &Node, level: usize) -> Result<()> {
        let bytes = node.to_bytes();
        let tid = sink.write(BlobKind::Node, &bytes)?;
        let blob = BlobRef::new(tid, &bytes);
        if level == self.levels.len() {
            self.levels.push(Vec::new());
        }
        self.levels[level].push(Link { node: blob, ..node.describe() });
        if self.levels[level].len() < self.fanout {
            return Ok(());
        }
        self.close(sink, level)
    }

    fn close(&mut self, sink: &mut dyn Sink, level: usize) -> Result<()> {
        let branch = Node::Branch(std::mem::take(&mut self.levels[level]));
        self.save(sink, &branch, level + 1)
    }

    fn finish(mut self, sink: &mut dyn Sink) -> Result<Option<Link>> {
        if !self.entries.is_empty() {
            let leaf = Node::Leaf(std::mem::take(&mut self.entries));
            self.save(sink, &leaf, 0)?;
        }
        let mut level = 0;
        while level < self.levels.len() {
            let is_top = level + 1 == self.levels.len();
            match self.levels[level].len() {
                0 => {}
                1 if is_top => break,
                _ => self.close(sink, level)?,
            }
            level += 1;
        }
        sink.flush()?;
        Ok(self.levels.pop().and_then(|mut top| top.pop()))
    }
}
