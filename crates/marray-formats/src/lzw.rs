//! Runs the LZW coders of GIF and TIFF a little at a time.

use marray::{Error, Result, interrupt, memory};
use weezl::LzwStatus;

use crate::expand::Expanded;
use crate::fault::invalid;
use crate::pace::STEP_BYTES;

const BUFFER_BYTES: usize = 8 << 10;

/// Appends the stream for `bytes` to `out`.
pub fn compress(
    mut encoder: weezl::encode::Encoder,
    mut bytes: &[u8],
    out: &mut Vec<u8>,
) -> Result<()> {
    let mut buffer = [0; BUFFER_BYTES];
    loop {
        interrupt::check()?;
        if bytes.is_empty() {
            encoder.finish();
        }
        let done = encoder.encode_bytes(&bytes[..bytes.len().min(STEP_BYTES)], &mut buffer);
        bytes = &bytes[done.consumed_in..];
        memory::append(out, &buffer[..done.consumed_out])?;
        let status = done.status.map_err(|error| Error::Internal(error.to_string()))?;
        if matches!(status, LzwStatus::Done) {
            return Ok(());
        }
    }
}

/// The bytes that a stream stands for, which are at most `most`.
pub fn expand(
    mut decoder: weezl::decode::Decoder,
    mut stored: &[u8],
    most: usize,
) -> Result<Vec<u8>> {
    let mut expanded = Expanded::at_most(most);
    let mut buffer = [0; BUFFER_BYTES];
    loop {
        interrupt::check()?;
        let done = decoder.decode_bytes(&stored[..stored.len().min(STEP_BYTES)], &mut buffer);
        stored = &stored[done.consumed_in..];
        expanded.put(&buffer[..done.consumed_out])?;
        let status = done.status.map_err(|error| invalid(format_args!("LZW: {error}")))?;
        if matches!(status, LzwStatus::Done) {
            return Ok(expanded.finish());
        }
        if done.consumed_in + done.consumed_out == 0 {
            return Err(invalid("LZW: the stream ends before its end marker"));
        }
    }
}
