//! From the character sets that text is saved in to UTF-8.

use std::borrow::Cow;
use std::io::BufRead;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use marray::{Result, interrupt, memory};

use crate::fault::{invalid, unsupported};
use crate::file_bytes::FileBytes;
use crate::options::Options;
use crate::pace::STEP_BYTES;
use crate::spool::Spool;

/// The encoding that the first bytes show, by a byte-order mark or by the zeros of UTF-16.
fn evident(head: &[u8]) -> Option<&'static Encoding> {
    let pairs = &head.as_chunks::<2>().0[..head.len().min(512) / 2];
    let mostly = |zero: usize| {
        2 * pairs.iter().filter(|pair| pair[zero] == 0 && pair[1 - zero] != 0).count() > pairs.len()
    };
    if let Some((marked, _)) = Encoding::for_bom(head) {
        Some(marked)
    } else if mostly(1) {
        Some(UTF_16LE)
    } else if mostly(0) {
        Some(UTF_16BE)
    } else {
        None
    }
}

/// The first bytes as text, with whatever does not decode replaced.
pub fn preview(head: &[u8]) -> String {
    evident(head).unwrap_or(UTF_8).decode(head).0.into_owned()
}

/// The text without any byte-order mark, and in UTF-8 if its encoding is evident or given.
pub fn to_utf8<'a>(file: FileBytes<'a>, options: &Options) -> Result<FileBytes<'a>> {
    let label =
        |label: &serde_json::Value| Encoding::for_label_no_replacement(label.as_str()?.as_bytes());
    let given = options.get("encoding", "an encoding such as \"windows-1252\"", label)?;
    let head = file.head(512)?.into_owned();
    if head.starts_with(b"\xff\xfe\0\0") || head.starts_with(b"\0\0\xfe\xff") {
        return Err(unsupported("text in UTF-32"));
    }
    let Some(encoding) = given.or(evident(&head)) else { return Ok(file) };
    let mut decoder = encoding.new_decoder();
    let mut stream = file.stream();
    let mut spool = Spool::like(&file)?;
    let mut buffer = vec![0; 128 << 10];
    loop {
        let bytes = stream.peek()?;
        let last = bytes.is_empty();
        let (_, read, written, replaced) = decoder.decode_to_utf8(bytes, &mut buffer, last);
        if last && replaced {
            return Err(invalid(format_args!("truncated within a {} character", encoding.name())));
        }
        spool.put(&buffer[..written])?;
        stream.consume(read);
        if last {
            return spool.finish();
        }
    }
}

/// A field as text. The few characters in numbers are the same in all Windows code pages.
pub fn lenient(field: &[u8]) -> Result<Cow<'_, str>> {
    if let Ok(text) = str::from_utf8(field) {
        return Ok(text.into());
    }
    // A byte can become three.
    let mut text = String::new();
    memory::attempt(3 * field.len(), || text.try_reserve_exact(3 * field.len()))?;
    for part in field.chunks(STEP_BYTES) {
        interrupt::check()?;
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(part).0);
    }
    Ok(text.into())
}
