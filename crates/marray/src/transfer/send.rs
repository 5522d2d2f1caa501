//! Makes a stream.

use super::head::{Head, Item};
use super::{changes, tiles_of};
use crate::tile::{BlobRef, Codec, Tile};
use crate::tile_set::NodeCache;
use crate::wire::ByteReader;
use crate::{Array, Env, Result, interrupt};

/// The size at which a directory ends, and the next begins.
const DIRECTORY_BYTES: usize = 256 << 10;

/// Gives `emit` the directories that follow the [`head`](super::head()) of the same arrays.
///
/// `locate` gives each tile a number, by which the host will find its bytes for [`Stream::add`].
pub fn directories(
    env: &Env,
    new: &Array,
    old: Option<&Array>,
    locate: &mut dyn FnMut(BlobRef, Codec) -> Result<u64>,
    emit: &mut dyn FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let mut directory = Vec::new();
    let mut add = |mut item: Item| {
        for tile in &mut item.entry.tiles {
            if let Tile::Data { blob, codec, .. } = tile {
                blob.tid = locate(*blob, *codec)?;
            }
        }
        item.put(&mut directory);
        if directory.len() >= DIRECTORY_BYTES {
            emit(&directory)?;
            directory.clear();
        }
        Ok(())
    };
    let tile_set = tiles_of(new)?;
    match old {
        Some(old) => changes::each(env, tile_set, tiles_of(old)?, &mut add)?,
        None => tile_set.each_entry(env, &mut NodeCache::default(), &tile_set.bounds, |entry| {
            add(Item { entry: entry.clone(), changed: Vec::new() })
        })?,
    }
    if directory.is_empty() { Ok(()) } else { emit(&directory) }
}

/// Joins a head, its directories and their tiles.
pub struct Stream<'a> {
    head: Head,
    out: &'a mut dyn FnMut(&[u8]) -> Result<()>,
}

impl<'a> Stream<'a> {
    /// Starts a stream, whose bytes go to `out` as they come.
    pub fn new(head: &[u8], out: &'a mut dyn FnMut(&[u8]) -> Result<()>) -> Result<Self> {
        let mut stream = Self { head: Head::get(head)?, out };
        stream.put_counted(head)?;
        Ok(stream)
    }

    /// Adds a directory, and the tiles that `fetch` finds for it.
    pub fn add(
        &mut self,
        directory: &[u8],
        fetch: &mut dyn FnMut(BlobRef, Codec) -> Result<Vec<u8>>,
    ) -> Result<()> {
        let mut reader = ByteReader(directory);
        let mut unnumbered = Vec::new();
        let mut tiles = Vec::new();
        while !reader.0.is_empty() {
            let mut item = self.head.item(&mut reader)?;
            for tile in &mut item.entry.tiles {
                if let Tile::Data { blob, codec, .. } = tile {
                    tiles.push((*blob, *codec));
                    blob.tid = 0;
                }
            }
            item.put(&mut unnumbered);
        }
        self.put_counted(&unnumbered)?;
        for (blob, codec) in tiles {
            interrupt::check()?;
            let bytes = fetch(blob, codec)?;
            blob.check(&bytes)?;
            (self.out)(&bytes)?;
        }
        Ok(())
    }

    /// Marks the end, without which a receiver takes the stream to be cut short.
    pub fn finish(mut self) -> Result<()> {
        self.put_counted(&[])
    }

    fn put_counted(&mut self, bytes: &[u8]) -> Result<()> {
        (self.out)(&(bytes.len() as u32).to_le_bytes())?;
        (self.out)(bytes)
    }
}
