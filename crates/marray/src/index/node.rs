//! The nodes of the R+-tree and their stored bytes.

use crate::cell::CellType;
use crate::domain::Region;
use crate::tile::{BlobRef, Summary, Tile};
use crate::wire::{ByteReader, Put};
use crate::{Error, Result};

/// Searches recurse once per level. No real tree comes near this height.
pub(super) const MAX_HEIGHT: u8 = 64;
pub(super) const MAX_CHILDREN: usize = 256;
/// Stands before the height of a link whose summaries are long. It is no height itself.
const LONG_SUMMARIES: u8 = 127;

/// Unlike `collect`, this takes room once, and for no more than the items.
fn list<T>(len: usize, mut item: impl FnMut(usize) -> Result<T>) -> Result<Vec<T>> {
    let mut items = Vec::with_capacity(len);
    for index in 0..len {
        items.push(item(index)?);
    }
    Ok(items)
}

/// A tile, or a block of tiles in which each lane is uniform.
#[derive(Debug, Clone, PartialEq)]
pub struct Entry {
    /// The whole grid cells that the entry occupies.
    pub key: Region,
    /// The part of the key that the tiles cover. The rest is null.
    pub frame: Region,
    /// One per lane.
    pub tiles: Vec<Tile>,
}

impl Entry {
    /// Whether every cell of every lane is null.
    pub fn is_null(&self) -> bool {
        self.tiles.iter().all(|tile| *tile == Tile::Uniform(None))
    }

    /// Whether some lane has stored bytes.
    pub fn has_data(&self) -> bool {
        self.tiles.iter().any(|tile| tile.blob().is_some())
    }

    /// The part of a uniform entry that lies in `key`.
    pub(super) fn clipped(&self, key: Region) -> Result<Self> {
        match self.frame.intersection(&key) {
            Some(frame) if !self.has_data() => Ok(Self { key, frame, tiles: self.tiles.clone() }),
            _ => Err(Error::Malformed(format!("tile {} is off the grid", self.frame))),
        }
    }

    pub(crate) fn put(&self, out: &mut Vec<u8>) {
        self.key.put(out);
        self.frame.put(out);
        for tile in self.tiles.iter() {
            tile.put(out);
        }
    }

    pub(crate) fn get(reader: &mut ByteReader, axes: usize, types: &[CellType]) -> Result<Self> {
        Ok(Self {
            key: Region::get(reader, axes)?,
            frame: Region::get(reader, axes)?,
            tiles: list(types.len(), |lane| Tile::get(reader, types[lane]))?,
        })
    }
}

/// How much lies below a link.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Totals {
    /// The entries in the leaves.
    pub entries: u64,
    /// The tiles with stored bytes, and those bytes.
    pub tiles: u64,
    /// The size of those tiles.
    pub bytes: u64,
}

impl Totals {
    pub(crate) fn of(entry: &Entry) -> Self {
        let blobs = || entry.tiles.iter().filter_map(Tile::blob);
        let bytes = blobs().map(|blob| u64::from(blob.len)).sum();
        Self { entries: 1, tiles: blobs().count() as u64, bytes }
    }

    pub(crate) fn add(&mut self, other: Self) {
        self.entries = self.entries.saturating_add(other.entries);
        self.tiles = self.tiles.saturating_add(other.tiles);
        self.bytes = self.bytes.saturating_add(other.bytes);
    }
}

/// Points to a node, and describes everything below it.
#[derive(Debug, Clone, PartialEq)]
pub struct Link {
    /// The bounding box of the node's keys. Those of siblings never overlap.
    pub key: Region,
    /// Where the node is.
    pub node: BlobRef,
    /// 0 for a leaf.
    pub height: u8,
    /// What lies beneath it.
    pub totals: Totals,
    /// One per lane.
    pub summaries: Vec<Summary>,
}

impl Link {
    pub(crate) fn put(&self, out: &mut Vec<u8>) {
        self.key.put(out);
        self.node.put(out);
        let long = self.summaries.iter().any(|summary| summary.sum.is_exact_float());
        if long {
            out.push(LONG_SUMMARIES);
        }
        out.push(self.height);
        for total in [self.totals.entries, self.totals.tiles, self.totals.bytes] {
            out.put_uint(total);
        }
        for summary in self.summaries.iter() {
            summary.put(out, long);
        }
    }

    pub(crate) fn get(reader: &mut ByteReader, axes: usize, types: &[CellType]) -> Result<Self> {
        let key = Region::get(reader, axes)?;
        let node = BlobRef::get(reader)?;
        let long = reader.0.first() == Some(&LONG_SUMMARIES);
        if long {
            reader.byte()?;
        }
        Ok(Self {
            key,
            node,
            height: reader.count("levels in the index", MAX_HEIGHT.into())? as u8,
            totals: Totals {
                entries: reader.uint()?,
                tiles: reader.uint()?,
                bytes: reader.uint()?,
            },
            summaries: list(types.len(), |lane| Summary::get(reader, types[lane], long))?,
        })
    }
}

/// Never empty.
#[derive(Debug, Clone, PartialEq)]
pub enum Node {
    /// Holds entries.
    Leaf(Vec<Entry>),
    /// Points to nodes whose keys do not overlap.
    Branch(Vec<Link>),
}

impl Node {
    /// The link to this node, but for its address.
    pub(crate) fn describe(&self) -> Link {
        let (key, lanes, height) = match self {
            Self::Leaf(entries) => (&entries[0].key, entries[0].tiles.len(), 0),
            Self::Branch(links) => (&links[0].key, links[0].summaries.len(), links[0].height + 1),
        };
        let mut link = Link {
            key: key.clone(),
            node: BlobRef::default(),
            height,
            totals: Totals::default(),
            summaries: vec![Summary::EMPTY; lanes],
        };
        let mut add = |key: &Region, totals, summary: &dyn Fn(usize) -> Summary| {
            link.key = link.key.hull(key);
            link.totals.add(totals);
            (0..lanes).for_each(|lane| link.summaries[lane].merge(&summary(lane)));
        };
        match self {
            Self::Leaf(entries) => entries.iter().for_each(|entry| {
                let cells = entry.frame.cells();
                add(&entry.key, Totals::of(entry), &|lane| entry.tiles[lane].summary(cells));
            }),
            Self::Branch(links) => links.iter().for_each(|child| {
                add(&child.key, child.totals, &|lane| child.summaries[lane]);
            }),
        }
        link
    }

    pub(crate) fn height_and_axes(&self) -> (u8, usize) {
        match self {
            Self::Leaf(entries) => (0, entries[0].key.len()),
            Self::Branch(links) => (links[0].height + 1, links[0].key.len()),
        }
    }

    /// About the bytes that it takes in memory.
    pub(crate) fn memory(&self) -> usize {
        fn of<T>(items: &Vec<T>) -> usize {
            items.capacity() * size_of::<T>()
        }
        match self {
            Self::Leaf(entries) => {
                let each = |entry: &Entry| of(&entry.tiles) + 2 * entry.key.heap_bytes();
                of(entries) + entries.iter().map(each).sum::<usize>()
            }
            Self::Branch(links) => {
                let each = |link: &Link| of(&link.summaries) + link.key.heap_bytes();
                of(links) + links.iter().map(each).sum::<usize>()
            }
        }
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let mut out = Vec::new();
        match self {
            Self::Leaf(entries) => {
                out.put_len(entries.len());
                for entry in entries.iter() {
                    entry.put(&mut out);
                }
            }
            Self::Branch(links) => {
                out.put_len(links.len());
                for link in links.iter() {
                    link.put(&mut out);
                }
            }
        }
        out
    }

    pub(crate) fn from_bytes(bytes: &[u8], link: &Link, types: &[CellType]) -> Result<Self> {
        let mut reader = ByteReader(bytes);
        let axes = link.key.len();
        let children = reader.count("children of an index node", MAX_CHILDREN)?;
        if children == 0 {
            return Err(Error::malformed("index node is empty"));
        }
        let node = if link.height == 0 {
            Self::Leaf(list(children, |_| Entry::get(&mut reader, axes, types))?)
        } else {
            let links = list(children, |_| Link::get(&mut reader, axes, types))?;
            if links.iter().any(|child| child.height + 1 != link.height) {
                return Err(Error::malformed("index node is at the wrong height"));
            }
            Self::Branch(links)
        };
        reader.finish()?;
        Ok(node)
    }
}
