//! Finds the pictures of a file that has several: a stereo pair or a gain map that the
//! Multi-Picture Format lists, or the frames of a video that follow each other.

use marray::{Result, limits};

use super::segments::{self, END, SCAN, START};
use crate::file_bytes::FileBytes;
use crate::pixels::FRAMES;
use crate::tiff_tags;

/// The segment with the list, which is a little TIFF file after its name.
const MULTI_PICTURE: u8 = 0xe2;
const MULTI_PICTURE_NAME: &[u8] = b"MPF\0";
/// The tag with 16 bytes for each picture: its kind, its size, its offset, and two more numbers.
const ENTRIES: u16 = 0xb002;
/// The class of kinds that are previews of the first picture.
const THUMBNAIL: u32 = 1;

/// The offset of each picture, without previews. The first is 0.
pub fn offsets(file: &[u8]) -> Result<Vec<usize>> {
    let mut offsets = vec![0];
    let mut rest = file;
    let mut is_in_header = true;
    // A fault is left for the decoder to find, if it is in the picture that is read.
    while let Ok((marker, segment)) = segments::take(&mut rest) {
        let offset = file.len() - rest.len();
        match (marker, segment.strip_prefix(MULTI_PICTURE_NAME)) {
            (MULTI_PICTURE, Some(list)) if is_in_header => {
                let others = listed(list).unwrap_or_default().into_iter();
                let others = others.map(|from_list| offset - list.len() + from_list);
                offsets.extend(others.filter(|&at| file.get(at..).is_some_and(is_picture)));
                break;
            }
            (SCAN, _) => is_in_header = false,
            (END, _) if is_picture(rest) => {
                offsets.push(offset);
                limits::check(
                    "number of pictures in the jpeg file",
                    offsets.len() as u128,
                    FRAMES,
                )?;
            }
            (END, _) => break,
            _ => {}
        }
    }
    marray::interrupt::check()?;
    Ok(offsets)
}

fn is_picture(bytes: &[u8]) -> bool {
    bytes.starts_with(&[0xff, START, 0xff])
}

/// The offsets of the pictures after the first, from the start of the list.
fn listed(list: &[u8]) -> Option<Vec<usize>> {
    let (_, directories) = tiff_tags::directories(&FileBytes::borrowed(list)).ok()?;
    let entries = directories.first()?.tag(ENTRIES)?.value.as_bytes()?;
    let number = if list.starts_with(b"II") { u32::from_le_bytes } else { u32::from_be_bytes };
    let offset = |entry: &[u8; 16]| {
        let [kind, _, offset, _] = entry.as_chunks().0 else { return None };
        (number(*kind) >> 16 & 0xff != THUMBNAIL).then_some(number(*offset) as usize)
    };
    Some(entries.as_chunks().0.iter().skip(1).filter_map(offset).collect())
}
