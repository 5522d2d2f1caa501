//! Whole objects, from servers that ignore ranges.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use parking_lot::Mutex;

use super::fault::Fault;
use super::transport::Reply;

/// One unnamed file holds them all, since a load may join more files than a process can have open.
pub struct Downloads {
    file: File,
    /// Where the next one begins.
    end: Mutex<u64>,
}

fn failure(error: io::Error) -> Fault {
    Fault::lasting(format!("could not keep it in a temporary file: {error}"))
}

impl Downloads {
    pub fn new() -> Result<Self, Fault> {
        Ok(Self { file: tempfile::tempfile().map_err(failure)?, end: Mutex::new(0) })
    }

    /// Adds the body of an answer, and returns where it lies.
    pub fn add(&self, reply: &mut Reply) -> Result<std::ops::Range<u64>, Fault> {
        let mut end = self.end.lock();
        let mut place = *end..*end;
        while let Some(piece) = reply.piece()? {
            self.file.write_all_at(&piece, place.end).map_err(failure)?;
            place.end += piece.len() as u64;
        }
        *end = place.end;
        Ok(place)
    }

    pub fn read(&self, offset: u64, len: u64) -> Result<Vec<u8>, Fault> {
        let mut bytes = vec![0; len as usize];
        self.file.read_exact_at(&mut bytes, offset).map_err(failure)?;
        Ok(bytes)
    }
}
