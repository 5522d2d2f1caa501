//! The header and the directories of a file that is being written.

use marray::{Result, limits, memory};
use tiff_reader::TagValue::{Long, Long8};

use super::tiles::Extent;
use crate::tiff_tags::{self, NewIfd, TILE_LENGTHS, TILE_OFFSETS};

/// Classic TIFF, or BigTIFF.
#[derive(Clone, Copy)]
pub struct Container {
    pub is_big: bool,
}

/// The bytes of a directory, with all values but the lists of its tiles.
pub struct EncodedDirectory {
    pub bytes: Vec<u8>,
    /// The offset in the file of its link to the next directory, which is 0 so far.
    pub link: u64,
}

impl Container {
    /// An offset or a length, as the file has it.
    pub fn word(self, number: u64) -> Vec<u8> {
        number.to_le_bytes()[..self.word_len()].to_vec()
    }

    pub fn word_len(self) -> usize {
        if self.is_big { 8 } else { 4 }
    }

    /// What a file starts with. The offset of the first directory comes next.
    pub fn signature(self) -> &'static [u8] {
        if self.is_big { b"II+\0\x08\0\0\0" } else { b"II*\0" }
    }

    /// Fails if offsets cannot reach all of a file of this size.
    pub fn check_size(self, size: u64) -> Result<()> {
        if self.is_big {
            return Ok(());
        }
        let what = "size in bytes of a tiff file without option \"bigtiff\"";
        limits::check(what, size.into(), u32::MAX.into())
    }

    /// The length of [`Container::lists`].
    pub fn lists_len(self, tiles: &[Extent]) -> u64 {
        // The directory itself has room for one tile.
        if tiles.len() == 1 { 0 } else { (2 * tiles.len() * self.word_len()) as u64 }
    }

    /// The offsets of the tiles, and then their lengths.
    pub fn lists(self, tiles: &[Extent]) -> Result<Vec<u8>> {
        let mut bytes = memory::with_capacity(self.lists_len(tiles) as usize)?;
        if tiles.len() > 1 {
            let offsets = tiles.iter().map(|tile| tile.offset);
            for number in offsets.chain(tiles.iter().map(|tile| tile.len)) {
                bytes.extend(&number.to_le_bytes()[..self.word_len()]);
            }
        }
        Ok(bytes)
    }

    /// A directory at offset `start`, whose [`Container::lists`] are at `lists_start`.
    pub fn directory(
        self,
        mut tags: NewIfd,
        tiles: &[Extent],
        start: u64,
        lists_start: u64,
    ) -> EncodedDirectory {
        // The entry of a list holds its offset where that of one number holds the number. So both
        // are encoded as one number, and get their true count afterwards.
        let numbers = match tiles {
            [only] => [only.offset, only.len],
            _ => [lists_start, lists_start + self.lists_len(tiles) / 2],
        };
        for (tag, number) in [TILE_OFFSETS, TILE_LENGTHS].into_iter().zip(numbers) {
            let value = if self.is_big { Long8(vec![number]) } else { Long(vec![number as u32]) };
            tags.insert(tag, value);
        }
        let (mut bytes, link) = tiff_tags::encode(&tags, start, self.is_big);
        let word = self.word_len();
        // An entry has its tag and type in 4 bytes, then its count, and then its value.
        let entry_len = 4 + 2 * word;
        for tag in [TILE_OFFSETS, TILE_LENGTHS] {
            let entry = (link - start) as usize - tags.range(tag..).count() * entry_len;
            bytes[entry + 4..][..word].copy_from_slice(&self.word(tiles.len() as u64));
        }
        EncodedDirectory { bytes, link }
    }
}
