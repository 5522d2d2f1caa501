//! States that are lists: a kind, the length in use, the items, and room to grow.

use std::rc::Rc;

use super::{ARRAYS, Replacement, damaged};
use crate::wire::{ByteReader, Put};
use crate::{Array, Env, Result, encoding, limits, memory};

const HEAD: usize = 5;

pub(super) fn content(kind: u8, state: &[u8]) -> Result<&[u8]> {
    let mut reader = ByteReader(state);
    if reader.byte()? != kind {
        return Err(damaged());
    }
    let len = reader.u32()?;
    reader.take(len as usize)
}

pub(super) fn append(kind: u8, state: Option<&mut [u8]>, item: &[u8]) -> Result<Replacement> {
    let state = state.unwrap_or_default();
    let start = HEAD + if state.is_empty() { 0 } else { content(kind, state)?.len() };
    let end = start + item.len();
    let write = |state: &mut [u8]| {
        state[0] = kind;
        state[1..HEAD].copy_from_slice(&((end - HEAD) as u32).to_le_bytes());
        state[start..end].copy_from_slice(item);
    };
    if end <= state.len() {
        write(state);
        return Ok(None);
    }
    let len = end.max((end + end / 2).min(limits::VALUE_BYTES as usize));
    let mut longer = memory::with_capacity(len)?;
    memory::append(&mut longer, &state[..start.min(state.len())])?;
    memory::extend_to(&mut longer, len, 0)?;
    write(&mut longer);
    Ok(Some(longer))
}

/// Keeps an array as it is, so a stored one costs only its header.
pub fn add_array(env: &Env, state: Option<&mut [u8]>, array: &Array) -> Result<Replacement> {
    let bytes = encoding::encode(env, array)?;
    let mut item = Vec::new();
    item.put_len(bytes.len());
    memory::append(&mut item, &bytes)?;
    append(ARRAYS, state, &item)
}

/// The arrays that were added, in order.
pub fn arrays(state: &[u8]) -> Result<impl Iterator<Item = Result<Array>> + Clone> {
    let mut rest = content(ARRAYS, state)?;
    Ok(std::iter::from_fn(move || {
        let mut reader = ByteReader(rest);
        let bytes = (!rest.is_empty()).then(|| reader.bytes())?;
        rest = reader.0;
        Some(bytes.and_then(|bytes| encoding::decode(Rc::new(memory::copy(bytes)?))))
    }))
}
