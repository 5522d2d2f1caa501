//! Where a writer's bytes go.

use std::io::{self, Seek, SeekFrom, Write};

use marray::{Error, Result, interrupt, limits, memory};

use crate::pace::STEP_BYTES;

/// Where a file is written, from offset 0.
pub trait Output: Write + Seek {}

impl<T: Write + Seek> Output for T {}

pub fn put_at(out: &mut dyn Output, offset: u64, bytes: &[u8]) -> Result<()> {
    out.seek(SeekFrom::Start(offset)).map_err(write_error)?;
    put(out, bytes)
}

/// Writes a little at a time, since `out` may compress.
pub fn put(out: &mut dyn Write, bytes: &[u8]) -> Result<()> {
    for part in bytes.chunks(STEP_BYTES) {
        interrupt::check()?;
        out.write_all(part).map_err(write_error)?;
    }
    Ok(())
}

pub fn write_error(error: io::Error) -> Error {
    error.downcast().unwrap_or_else(|error| Error::Io(format!("could not write the file: {error}")))
}

/// `out` for a dependency that writes a whole file in one call, which this can interrupt.
pub fn interruptible(out: impl Write) -> impl Write {
    io::BufWriter::new(Interruptible(out))
}

struct Interruptible<W>(W);

impl<W: Write> Write for Interruptible<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        interrupt::check().map_err(io::Error::other)?;
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// A file in memory, which fails rather than grow beyond what a value can hold.
pub struct MemoryFile {
    pub label: &'static str,
    pub bytes: io::Cursor<Vec<u8>>,
}

impl MemoryFile {
    /// Makes room for `len` bytes at the position, and fills any gap before it.
    fn prepare(&mut self, len: usize) -> Result<()> {
        let start = self.bytes.position();
        limits::check(self.label, u128::from(start) + len as u128, limits::VALUE_BYTES)?;
        let start = start as usize;
        let bytes = self.bytes.get_mut();
        memory::reserve(bytes, (start + len).saturating_sub(bytes.len()))?;
        while bytes.len() < start {
            interrupt::check()?;
            bytes.resize(start.min(bytes.len() + memory::BYTES_PER_CHECK), 0);
        }
        Ok(())
    }
}

impl Write for MemoryFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.prepare(bytes.len()).map_err(io::Error::other)?;
        self.bytes.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for MemoryFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.bytes.seek(to)
    }
}
