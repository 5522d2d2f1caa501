//! The boxes in which a JP2 file wraps its codestream and what it says about it.

use marray::{Result, interrupt, memory};

use crate::fault::invalid;
use crate::file_bytes::FileBytes;

/// The first box of every JP2 file.
pub const SIGNATURE: &[u8] = b"\0\0\0\x0cjP  \r\n\x87\n";
/// Files have a few dozen.
const MOST_BOXES: usize = 1 << 16;

pub struct Jp2Box<'a> {
    pub kind: [u8; 4],
    pub contents: FileBytes<'a>,
}

/// The boxes of a file, or of the contents of a box that holds others.
pub fn list<'a>(file: &FileBytes<'a>) -> Result<Vec<Jp2Box<'a>>> {
    let mut boxes = Vec::new();
    let mut offset = 0;
    // What is too short for a box is padding.
    while file.size() - offset >= 8 {
        interrupt::check()?;
        if boxes.len() == MOST_BOXES {
            return Err(invalid(format_args!("it has over {MOST_BOXES} boxes")));
        }
        let (header, len) = match u32::from_be_bytes(file.array(offset)?) {
            0 => (8, file.size() - offset),
            1 => (16, u64::from_be_bytes(file.array(offset + 8)?)),
            len => (8, u64::from(len)),
        };
        if len < header {
            return Err(invalid(format_args!("a box has a length of {len} bytes")));
        }
        let kind = file.array(offset + 4)?;
        let contents = file.part(offset + header, len - header)?;
        memory::push(&mut boxes, Jp2Box { kind, contents })?;
        offset += len;
    }
    Ok(boxes)
}

/// The contents of the first box of this kind.
pub fn find<'a, 'b>(boxes: &'b [Jp2Box<'a>], kind: &[u8; 4]) -> Option<&'b FileBytes<'a>> {
    boxes.iter().find(|found| &found.kind == kind).map(|found| &found.contents)
}
