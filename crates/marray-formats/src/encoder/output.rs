//! Where a writer's bytes go.

use std::io::{self, Seek, SeekFrom, Write};

use marray::{Error, Result, interrupt, limits, memory};

/// Where a file is written, from offset 0.
pub trait Output: Write + Seek {}

impl<T: Write + Seek> Output for T {}

pub(crate) fn put_at(out: &mut dyn Output, offset: u64, bytes: &[u8]) -> Result<()> {
    out.seek(SeekFrom::Start(offset)).map_err(write_error)?;
    put(out, bytes)
}

pub(crate) fn put(out: &mut dyn Write, bytes: &[u8]) -> Result<()> {
    out.write_all(bytes).map_err(write_error)
}

pub(crate) fn write_error(error: io::Error) -> Error {
    error.downcast().unwrap_or_else(|error| Error::Io(format!("could not write the file: {error}")))
}

pub(super) struct Interruptible<W>(pub W);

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
pub(super) struct Buffer {
    pub label: &'static str,
    pub bytes: io::Cursor<Vec<u8>>,
}

impl Write for Buffer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let end = self.bytes.position() + bytes.len() as u64;
        let more = (end as usize).saturating_sub(self.bytes.get_ref().len());
        limits::check(self.label, end.into(), limits::VALUE_BYTES)
            .and_then(|()| memory::reserve(self.bytes.get_mut(), more))
            .map_err(io::Error::other)?;
        self.bytes.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for Buffer {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.bytes.seek(to)
    }
}
