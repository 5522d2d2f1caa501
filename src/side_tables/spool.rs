//! The bytes of a stream that is coming in, which are read as a stored array's until a row has it.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::mem::ManuallyDrop;

use marray::store::{ArrayId, BlobKind, Sink};
use marray::{Error, Result, memory};

use super::Home;
use crate::pg::TempFile;

enum Contents {
    Memory(Vec<u8>),
    File(TempFile),
}

thread_local! {
    /// PostgreSQL removes the files of a process that ends.
    static SPOOLS: ManuallyDrop<RefCell<BTreeMap<ArrayId, Contents>>> =
        const { ManuallyDrop::new(RefCell::new(BTreeMap::new())) };
}

/// Bytes that last until this is dropped. A blob's tid is its offset.
pub struct Spool {
    id: ArrayId,
    len: u64,
}

impl Spool {
    /// For a stream that has been in memory whole anyway.
    pub fn in_memory() -> Self {
        Self::with(Contents::Memory(Vec::new()))
    }

    /// For a stream of any size.
    pub fn in_file() -> Self {
        Self::with(Contents::File(TempFile::new()))
    }

    fn with(contents: Contents) -> Self {
        let id = Home::Spool.new_id();
        SPOOLS.with(|spools| spools.borrow_mut().insert(id, contents));
        Self { id, len: 0 }
    }

    /// The id under which the store finds these bytes.
    pub fn id(&self) -> ArrayId {
        self.id
    }

    /// How many bytes it has.
    pub fn size(&self) -> u64 {
        self.len
    }

    /// Adds bytes at the end.
    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        SPOOLS.with(|spools| match spools.borrow_mut().get_mut(&self.id) {
            Some(Contents::Memory(all)) => memory::append(all, bytes),
            Some(Contents::File(file)) => file.append(bytes),
            None => Err(gone(self.id)),
        })?;
        self.len += bytes.len() as u64;
        Ok(())
    }

    /// Some bytes of the spool with this id.
    pub(super) fn read(id: ArrayId, offset: u64, len: usize) -> Result<Vec<u8>> {
        let end = offset.saturating_add(len as u64);
        SPOOLS.with(|spools| match spools.borrow().get(&id) {
            Some(Contents::Memory(all)) if end <= all.len() as u64 => {
                memory::copy(&all[offset as usize..end as usize])
            }
            Some(Contents::File(file)) if end <= file.size() => file.read(offset, len),
            _ => Err(gone(id)),
        })
    }
}

fn gone(id: ArrayId) -> Error {
    Error::Damaged(format!("array {id} came in parts, and is missing after its statement"))
}

impl Sink for Spool {
    fn write(&mut self, _: BlobKind, bytes: &[u8]) -> Result<u64> {
        let offset = self.len;
        self.append(bytes)?;
        Ok(offset)
    }

    fn discard(&mut self, _: u64) -> Result<()> {
        Ok(())
    }
}

impl Drop for Spool {
    fn drop(&mut self) {
        if let Some(Contents::File(file)) =
            SPOOLS.with(|spools| spools.borrow_mut().remove(&self.id))
        {
            file.close();
        }
    }
}
