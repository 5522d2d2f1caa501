//! The bytes of a value before they have a place. Tiles are copied once, when they get one.

use std::ops::Range;
use std::rc::Rc;

use crate::store::Bytes;
use crate::{Result, interrupt, limits, memory};

/// The bytes of a value, of which the tiles still lie where they were found.
#[derive(Default)]
pub struct Encoding {
    /// All that comes before the tiles.
    pub(super) head: Vec<u8>,
    tiles: Vec<(Rc<dyn Bytes>, Range<usize>)>,
    tile_bytes: usize,
}

impl Encoding {
    /// At most [`limits::VALUE_BYTES`].
    pub fn size(&self) -> usize {
        self.head.len() + self.tile_bytes
    }

    pub(super) fn check_size(&self) -> Result<()> {
        limits::check("size in bytes", self.size() as u128, limits::VALUE_BYTES)
    }

    pub(super) fn add_tile(
        &mut self,
        source: &Rc<dyn Bytes>,
        start: usize,
        len: usize,
    ) -> Result<()> {
        source.check_range(start, len)?;
        match self.tiles.last_mut() {
            Some((last, range)) if Rc::ptr_eq(last, source) && range.end == start => {
                range.end += len
            }
            _ => self.tiles.push((Rc::clone(source), start..start + len)),
        }
        self.tile_bytes += len;
        self.check_size()
    }

    /// Hands out the bytes in order, a part at a time.
    pub fn write(&self, mut put: impl FnMut(&[u8])) -> Result<()> {
        const PART: usize = 1 << 20;
        for part in self.head.chunks(PART) {
            interrupt::check()?;
            put(part);
        }
        for (source, range) in &self.tiles {
            for start in range.clone().step_by(PART) {
                interrupt::check()?;
                let len = PART.min(range.end - start);
                match source.in_memory() {
                    Some(bytes) => put(&bytes[start..][..len]),
                    None => put(&source.read(start, len)?),
                }
            }
        }
        Ok(())
    }

    /// All the bytes in one buffer.
    pub fn to_vec(&self) -> Result<Vec<u8>> {
        let mut out = Vec::new();
        memory::reserve(&mut out, self.size())?;
        self.write(|part| out.extend_from_slice(part))?;
        Ok(out)
    }
}
