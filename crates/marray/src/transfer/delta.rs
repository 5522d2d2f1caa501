//! Long bytes as changes to earlier ones. A schema with a million dates gains one at a time.

use std::collections::HashMap;

use fastcdc::v2020::{self, FastCDC};

use crate::wire::{ByteReader, Put};
use crate::{Error, Result, interrupt, limits, memory};

/// Cuts bytes where their content says, so that an insertion changes only the chunks around it.
/// As a rule there are a few hundred at most.
pub fn chunks(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    chunks_of_size(bytes, average_size(bytes))
}

fn average_size(bytes: &[u8]) -> u32 {
    let size = (bytes.len() / 256).next_power_of_two() as u32;
    size.clamp(4096, v2020::AVERAGE_MAX)
}

fn chunks_of_size(bytes: &[u8], average: u32) -> impl Iterator<Item = &[u8]> {
    let cuts = FastCDC::new(bytes, average / 4, average, average * 2);
    cuts.map(|chunk| &bytes[chunk.offset..][..chunk.length])
}

/// Describes `new` by the chunks that `old` has too, and the bytes of the others.
pub(super) fn make(old: &[u8], new: &[u8]) -> Result<Vec<u8>> {
    let average = average_size(new);
    let mut known = HashMap::new();
    let mut offset = 0;
    for chunk in chunks_of_size(old, average) {
        interrupt::check()?;
        known.insert(chunk, offset);
        offset += chunk.len();
    }
    let mut out = crc32fast::hash(new).to_le_bytes().to_vec();
    for chunk in chunks_of_size(new, average) {
        interrupt::check()?;
        let found = known.get(chunk);
        out.put_len(chunk.len());
        out.push(found.is_some().into());
        match found {
            Some(&offset) => out.put_len(offset),
            None => memory::append(&mut out, chunk)?,
        }
    }
    Ok(out)
}

/// The new bytes, or `None` if `old` is not what the delta was made from.
pub(super) fn apply(old: &[u8], delta: &[u8]) -> Result<Option<Vec<u8>>> {
    let mut reader = ByteReader(delta);
    let crc = reader.u32()?;
    let mut new = Vec::new();
    while !reader.0.is_empty() {
        interrupt::check()?;
        let len = reader.uint()?;
        let chunk = match reader.flag()? {
            true => old.get(reader.uint()?..).and_then(|rest: &[u8]| rest.get(..len)),
            false => Some(reader.take(len)?),
        };
        let Some(chunk) = chunk else { return Ok(None) };
        memory::append(&mut new, chunk)?;
        if new.len() as u64 > limits::VALUE_BYTES {
            return Err(Error::malformed("the schema of a patch is too long"));
        }
    }
    Ok((crc32fast::hash(&new) == crc).then_some(new))
}
