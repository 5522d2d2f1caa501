//! Base64 of any length, a part at a time, so that it can be interrupted.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use crate::{Result, interrupt, limits, memory};

/// Whole groups both of three bytes and of four characters.
const PART: usize = 3 << 20;

/// Appends the encoding of `bytes` to `text`.
pub fn encode(bytes: &[u8], text: &mut String) -> Result<()> {
    let len = bytes.len().div_ceil(3) * 4;
    limits::check("size of the text", (text.len() + len) as u128, limits::VALUE_BYTES)?;
    memory::attempt(len, || text.try_reserve_exact(len))?;
    for part in bytes.chunks(PART) {
        interrupt::check()?;
        STANDARD.encode_string(part, text);
    }
    Ok(())
}

/// The bytes, or `None` if the text is not base64.
pub fn decode(text: &str) -> Result<Option<Vec<u8>>> {
    let mut bytes = memory::with_capacity(base64::decoded_len_estimate(text.len()))?;
    let mut is_padded = false;
    for part in text.as_bytes().chunks(PART) {
        interrupt::check()?;
        if is_padded || STANDARD.decode_vec(part, &mut bytes).is_err() {
            return Ok(None);
        }
        is_padded = part.ends_with(b"=");
    }
    Ok(Some(bytes))
}
