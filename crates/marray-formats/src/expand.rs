//! Undoes the compression of one chunk of a file, a little at a time.

use std::io::Read;

use marray::{Error, Result, interrupt, memory};

use crate::fault::invalid;
use crate::file_bytes::FileBytes;
use crate::pace::STEP_BYTES;

/// The bytes of a chunk so far. They take memory only as the stream really yields them.
pub struct Expanded {
    bytes: Vec<u8>,
    most: usize,
}

impl Expanded {
    pub fn at_most(most: usize) -> Self {
        Self { bytes: Vec::new(), most }
    }

    #[inline]
    pub fn put(&mut self, bytes: &[u8]) -> Result<()> {
        if bytes.len() > self.most - self.bytes.len() {
            return Err(invalid(format_args!("a chunk expands to more than {} bytes", self.most)));
        }
        memory::append(&mut self.bytes, bytes)
    }

    pub fn finish(mut self) -> Vec<u8> {
        self.bytes.shrink_to_fit();
        self.bytes
    }
}

pub fn deflate(stored: &[u8], most: usize) -> Result<Vec<u8>> {
    let file = FileBytes::borrowed(stored);
    read_all("deflate", flate2::bufread::ZlibDecoder::new(file.stream()), most)
}

pub fn zstd(stored: &[u8], most: usize) -> Result<Vec<u8>> {
    let file = FileBytes::borrowed(stored);
    let decoder = zstd::stream::read::Decoder::with_buffer(file.stream());
    read_all("zstd", decoder.map_err(invalid)?.single_frame(), most)
}

pub fn xz(stored: &[u8], most: usize) -> Result<Vec<u8>> {
    /// Twice the dictionary of the highest level.
    const MEMORY_KIB: u32 = 128 << 10;
    let file = FileBytes::borrowed(stored);
    read_all("LZMA", lzma_rust2::XzReader::new_mem_limit(file.stream(), false, MEMORY_KIB), most)
}

fn read_all(codec: &str, mut decoder: impl Read, most: usize) -> Result<Vec<u8>> {
    let fault = |error: std::io::Error| {
        error.downcast::<Error>().unwrap_or_else(|error| invalid(format_args!("{codec}: {error}")))
    };
    let mut expanded = Expanded::at_most(most);
    let mut buffer = vec![0; STEP_BYTES.min(most + 1)];
    loop {
        interrupt::check()?;
        match decoder.read(&mut buffer).map_err(fault)? {
            0 => return Ok(expanded.finish()),
            len => expanded.put(&buffer[..len])?,
        }
    }
}
