//! A tile that the first worker to need it copies and decodes, or computes.

use std::sync::Arc;

use parking_lot::{Mutex, MutexGuard};

use super::{BlobRef, Codec, decode_part};
use crate::cell::{Block, CellType};
use crate::domain::Region;
use crate::domain::rows::Rows;
use crate::{Error, Result, Simd, interrupt};

/// Gives the bytes of a tile, on any thread and at any later time.
pub type Fetch = Box<dyn FnOnce() -> Result<Vec<u8>> + Send>;

/// Work that needs nothing more from the host.
pub(crate) struct Deferred {
    /// About the memory that it holds.
    pub bytes: usize,
    pub run: Box<dyn FnOnce() -> Result<Block> + Send>,
}

impl Deferred {
    /// Work that has been done already.
    pub fn done(block: Block) -> Self {
        Self { bytes: 0, run: Box::new(|| Ok(block)) }
    }
}

/// Any number of jobs share it, and its cells are made once.
pub(crate) struct LazyTile(Mutex<Stage>);

enum Stage {
    Found {
        fetch: Fetch,
        blob: BlobRef,
        codec: Codec,
    },
    /// Its first reader has decoded only a part.
    Checked {
        bytes: Vec<u8>,
        codec: Codec,
    },
    Deferred(Deferred),
    Done(Result<Arc<Block>>),
}

impl LazyTile {
    pub fn encoded(fetch: Fetch, blob: BlobRef, codec: Codec) -> Self {
        Self(Mutex::new(Stage::Found { fetch, blob, codec }))
    }

    pub fn deferred(work: Deferred) -> Self {
        Self(Mutex::new(Stage::Deferred(work)))
    }

    /// Waits for the thread that decodes or computes the tile, which may take long.
    fn lock(&self) -> Result<MutexGuard<'_, Stage>> {
        loop {
            if let Some(stage) = self.0.try_lock_for(interrupt::PATIENCE) {
                return Ok(stage);
            }
            interrupt::check()?;
        }
    }

    /// A block over `frame`. If only some cells are `wanted`, the others may hold anything.
    pub fn block(
        &self,
        simd: Simd,
        ty: CellType,
        frame: &Region,
        wanted: Option<Rows>,
    ) -> Result<Arc<Block>> {
        let decode = |bytes: &[u8], codec, wanted| {
            let block = decode_part(simd, bytes, codec, ty, frame.cells() as usize, wanted);
            block.map(Arc::new).map_err(Error::at_rest)
        };
        let mut stage = self.lock()?;
        let unfinished = Stage::Done(Err(Error::Canceled));
        let block = match std::mem::replace(&mut *stage, unfinished) {
            Stage::Done(block) => block,
            Stage::Deferred(work) => (work.run)().map(Arc::new),
            Stage::Checked { bytes, codec } => decode(&bytes, codec, None),
            Stage::Found { fetch, blob, codec } => {
                match fetch().and_then(|bytes| blob.check(&bytes).map(|()| bytes)) {
                    Ok(bytes) if wanted.is_some() && codec.decodes_parts() => {
                        let part = decode(&bytes, codec, wanted);
                        *stage = Stage::Checked { bytes, codec };
                        return part;
                    }
                    bytes => bytes.and_then(|bytes| decode(&bytes, codec, None)),
                }
            }
        };
        *stage = Stage::Done(block.clone());
        block
    }
}
