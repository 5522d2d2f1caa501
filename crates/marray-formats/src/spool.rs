//! Holds what can only be decoded from start to end, so that it can be read in any order.

use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufWriter, Read, Write};
use std::os::unix::fs::OpenOptionsExt;

use marray::{Error, Result, interrupt, limits, memory};

use crate::file_bytes::FileBytes;

pub enum Spool {
    Memory(Vec<u8>),
    File(BufWriter<File>),
}

impl Spool {
    /// In memory if `origin` is, and otherwise in an unnamed temporary file.
    pub fn like(origin: &FileBytes) -> Result<Self> {
        Self::new(!origin.in_memory())
    }

    pub fn new(on_disk: bool) -> Result<Self> {
        Ok(match on_disk {
            false => Self::Memory(Vec::new()),
            true => Self::File(BufWriter::new(unnamed_file().map_err(failure)?)),
        })
    }

    pub fn put(&mut self, bytes: &[u8]) -> Result<()> {
        match self {
            Self::Memory(buffer) => memory::append(buffer, bytes),
            Self::File(file) => file.write_all(bytes).map_err(failure),
        }
    }

    pub fn finish(self) -> Result<FileBytes<'static>> {
        match self {
            Self::Memory(mut buffer) => {
                buffer.shrink_to_fit();
                Ok(FileBytes::owned(buffer))
            }
            Self::File(file) => {
                let file = file.into_inner().map_err(|error| failure(error.into()))?;
                FileBytes::on_disk(file).map_err(failure)
            }
        }
    }
}

pub fn unnamed_file() -> io::Result<File> {
    let path = std::env::temp_dir().join(format!("marray-{:x}", RandomState::new().hash_one(())));
    let file = File::options().read(true).write(true).create_new(true).mode(0o600).open(&path)?;
    std::fs::remove_file(path)?;
    Ok(file)
}

pub fn failure(error: io::Error) -> Error {
    Error::Io(format!("could not write a temporary file: {error}"))
}

pub fn gunzip(file: &FileBytes) -> Result<FileBytes<'static>> {
    let mut reader = flate2::bufread::MultiGzDecoder::new(file.stream());
    let mut spool = Spool::like(file)?;
    let mut buffer = vec![0; 64 << 10];
    let mut total = 0;
    let fault = |error: io::Error| match error.downcast::<Error>() {
        Ok(ours) => ours,
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
            let problem = format!("truncated after {} bytes", file.size());
            Error::File { format: "gzip", problem }
        }
        Err(error) => Error::File { format: "gzip", problem: error.to_string() },
    };
    loop {
        interrupt::check()?;
        let len = reader.read(&mut buffer).map_err(fault)?;
        total += len as u128;
        if file.in_memory() {
            limits::check("size in bytes that the gzip file needs", total, limits::VALUE_BYTES)?;
        }
        match len {
            0 => return spool.finish(),
            _ => spool.put(&buffer[..len])?,
        }
    }
}
