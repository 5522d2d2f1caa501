//! Makes few requests of a reader's many small reads, without fetching much that it skips.

use std::sync::{Arc, OnceLock};

use marray::{Error, Result};
use marray_formats::ByteSource;
use parking_lot::Mutex;

use super::network::{Fetched, Network};
use super::object::{Object, REQUEST_BYTES};

/// What is fetched and cached as one.
pub const BLOCK_BYTES: u64 = 16 << 10;
/// A reader may go through so many parts of a file in turns, such as its bands.
const MOST_RUNS: usize = 16;
/// So many reads in a row may be no more than the tiles in a row of a small window.
const READS_BEFORE_AHEAD: u32 = 3;

pub struct Blocks {
    network: Arc<Network>,
    object: Object,
    /// Its number in the cache.
    owner: u64,
    /// The latest is last.
    runs: Mutex<Vec<Run>>,
    /// Every read repeats a failure, in case a reader took it for something that the file lacks.
    failure: OnceLock<Error>,
}

/// Reads that each began about where the one before ended.
struct Run {
    start: u64,
    end: u64,
    reads: u32,
}

impl Blocks {
    /// `head` is some of the object's first bytes.
    pub fn new(network: &Arc<Network>, object: Object, head: &[u8]) -> Self {
        let blocks = Self {
            network: Arc::clone(network),
            object,
            owner: network.new_owner(),
            runs: Mutex::default(),
            failure: OnceLock::new(),
        };
        if head.len() as u64 == BLOCK_BYTES.min(blocks.object.size) {
            network.keep(blocks.key(0), head);
        }
        blocks
    }

    fn key(&self, index: u64) -> Fetched {
        Fetched::Block { owner: self.owner, index }
    }

    /// Notes a read, and returns how many bytes after it are worth fetching with it. That is half
    /// of its run, so that little is wasted when the run ends.
    fn ahead_of(&self, start: u64, end: u64) -> u64 {
        let mut runs = self.runs.lock();
        let goes_on = |run: &Run| start >= run.start && start.abs_diff(run.end) <= BLOCK_BYTES;
        let run = match runs.iter().rposition(goes_on) {
            Some(index) => runs.remove(index),
            None => Run { start, end: start, reads: 0 },
        };
        let ahead = if run.reads < READS_BEFORE_AHEAD { 0 } else { (run.end - run.start) / 2 };
        if runs.len() == MOST_RUNS {
            runs.remove(0);
        }
        runs.push(Run { start: run.start, end, reads: run.reads.saturating_add(1) });
        ahead
    }

    fn read(&self, mut offset: u64, mut buffer: &mut [u8]) -> Result<()> {
        let end = offset + buffer.len() as u64;
        let wanted_end = self.object.size.min(end + self.ahead_of(offset, end));
        while !buffer.is_empty() {
            let index = offset / BLOCK_BYTES;
            let bytes = match self.network.cached(&self.key(index)) {
                Some(block) => block,
                None => self.fetch(index, wanted_end.div_ceil(BLOCK_BYTES))?.into(),
            };
            let bytes = &bytes[(offset % BLOCK_BYTES) as usize..];
            let len = bytes.len().min(buffer.len());
            buffer[..len].copy_from_slice(&bytes[..len]);
            buffer = &mut buffer[len..];
            offset += len as u64;
        }
        Ok(())
    }

    /// The blocks from `first` on, up to `end`, one that is cached, or the limit of a request.
    fn fetch(&self, first: u64, end: u64) -> Result<Vec<u8>> {
        let end = end.min(first + REQUEST_BYTES / BLOCK_BYTES);
        let is_cached = |&index: &u64| self.network.cached(&self.key(index)).is_some();
        let end = (first + 1..end).find(is_cached).unwrap_or(end);
        let bytes =
            self.object.fetch(first * BLOCK_BYTES..self.object.size.min(end * BLOCK_BYTES))?;
        for (index, block) in (first..).zip(bytes.chunks(BLOCK_BYTES as usize)) {
            self.network.keep(self.key(index), block);
        }
        Ok(bytes)
    }
}

impl ByteSource for Blocks {
    fn fill(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        if let Some(failure) = self.failure.get() {
            return Err(failure.clone());
        }
        self.read(offset, buffer).map_err(|error| self.failure.get_or_init(|| error).clone())
    }
}
