//! A temporary file that lasts beyond its transaction, and counts towards `temp_file_limit`.

use marray::{Error, Result, interrupt, memory};
use pgrx::pg_sys;

const PART_BYTES: usize = 8 << 20;

/// PostgreSQL removes it when the session ends, unless it was closed before.
pub struct TempFile {
    file: pg_sys::File,
    len: u64,
}

impl TempFile {
    /// An empty one.
    pub fn new() -> Self {
        // SAFETY: returns an open file, or raises an error.
        Self { file: unsafe { pg_sys::OpenTemporaryFile(true) }, len: 0 }
    }

    /// How many bytes it has.
    pub fn size(&self) -> u64 {
        self.len
    }

    /// Adds bytes at the end.
    pub fn append(&mut self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            interrupt::check()?;
            let start = bytes.as_ptr().cast_mut().cast();
            let len = bytes.len().min(PART_BYTES);
            // SAFETY: the file is open, and the bytes are only read.
            let written =
                unsafe { pg_sys::FileWrite(self.file, start, len as _, self.len as _, 0) };
            if written <= 0 {
                return Err(failure("write to"));
            }
            self.len += written as u64;
            bytes = &bytes[written as usize..];
        }
        Ok(())
    }

    /// Some bytes that it has.
    pub fn read(&self, offset: u64, len: usize) -> Result<Vec<u8>> {
        let mut bytes = memory::filled(0_u8, len)?;
        let mut done = 0;
        while done < len {
            interrupt::check()?;
            let start = bytes[done..].as_mut_ptr().cast();
            let wanted = (len - done).min(PART_BYTES);
            let at = offset + done as u64;
            // SAFETY: the file is open, and the buffer has room for so many bytes.
            let read = unsafe { pg_sys::FileRead(self.file, start, wanted as _, at as _, 0) };
            if read <= 0 {
                return Err(failure("read from"));
            }
            done += read as usize;
        }
        Ok(bytes)
    }

    /// Removes it.
    pub fn close(self) {
        // SAFETY: the file is open, and this is its only handle.
        unsafe { pg_sys::FileClose(self.file) }
    }
}

fn failure(action: &str) -> Error {
    Error::Io(format!("could not {action} a temporary file: {}", std::io::Error::last_os_error()))
}
