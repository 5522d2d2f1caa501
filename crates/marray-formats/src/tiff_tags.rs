//! The directories of a TIFF file and the tags in them. A JPEG file's EXIF data has them too.

use std::collections::BTreeMap;

use marray::{Result, interrupt, memory};
use tiff_reader::{ByteOrder, Ifd, TagValue};

use crate::fault::{check_room, invalid};
use crate::file_bytes::FileBytes;
use crate::tiff_parser::{self, Parser};

pub const SUBFILE_TYPE: u16 = tiff_parser::SUBFILE_TYPE;
pub const WIDTH: u16 = 256;
pub const HEIGHT: u16 = 257;
pub const BITS: u16 = 258;
pub const COMPRESSION: u16 = 259;
pub const PHOTOMETRIC: u16 = 262;
pub const STRIP_OFFSETS: u16 = 273;
pub const ORIENTATION: u16 = 274;
pub const SAMPLES: u16 = 277;
pub const STRIP_LENGTHS: u16 = 279;
pub const PLANAR: u16 = 284;
pub const PREDICTOR: u16 = 317;
pub const COLOR_MAP: u16 = 320;
pub const TILE_WIDTH: u16 = 322;
pub const TILE_HEIGHT: u16 = 323;
pub const TILE_OFFSETS: u16 = 324;
pub const TILE_LENGTHS: u16 = 325;
pub const EXTRA_SAMPLES: u16 = 338;
pub const SAMPLE_FORMAT: u16 = 339;
pub const JPEG_TABLES: u16 = 347;
pub const YCBCR_SUBSAMPLING: u16 = 530;
pub const GDAL_METADATA: u16 = 42112;
pub const GDAL_NODATA: u16 = 42113;

/// The most directories in a file.
pub const DIRECTORIES: u64 = tiff_parser::DIRECTORIES;

/// A directory that is to be written.
pub type NewIfd = BTreeMap<u16, TagValue>;

/// Bits of [`SUBFILE_TYPE`].
pub const OVERVIEW: u64 = tiff_parser::OVERVIEW;
pub const MASK: u64 = 4;

/// Photometric interpretations.
pub const WHITE_IS_ZERO: u16 = 0;
pub const BLACK_IS_ZERO: u16 = 1;
pub const RGB: u16 = 2;
pub const PALETTE: u16 = 3;
pub const YCBCR: u16 = 6;

/// The chain of directories, without the overviews after the first. Their indexes are never read.
pub fn directories(file: &FileBytes) -> Result<(ByteOrder, Vec<Ifd>)> {
    let mut parser = Parser::new(file)?;
    let mut directories = Vec::new();
    let mut offset = parser.header.first_ifd_offset;
    while offset != 0 {
        let outline = parser.outline(offset)?;
        if !outline.is_overview || directories.is_empty() {
            directories.push(parser.parse(offset)?);
        }
        offset = outline.next;
    }
    Ok((parser.header.byte_order, directories))
}

/// For each of the `parents`, the directories below it that are no overviews.
pub fn sub_directories(file: &FileBytes, parents: &[Ifd]) -> Result<Vec<Vec<Ifd>>> {
    let mut parser = Parser::new(file)?;
    let below = |parent: &Ifd| {
        let mut found = Vec::new();
        if parent.tag(tiff_parser::SUB_DIRECTORIES).is_none() {
            return Ok(found);
        }
        for mut offset in parser.children(parent.offset())? {
            // They may be listed, or chained, or both.
            while offset != 0 && !parser.seen.contains(&offset) {
                let outline = parser.outline(offset)?;
                if !outline.is_overview {
                    found.push(parser.parse(offset)?);
                }
                offset = outline.next;
            }
        }
        Ok(found)
    };
    parents.iter().map(below).collect()
}

/// The values of a tag, or none if it is absent. A tag can have millions, so they are not copied.
pub fn integers(directory: &Ifd, tag: u16) -> Box<dyn ExactSizeIterator<Item = u64> + '_> {
    match directory.tag(tag).map(|tag| &tag.value) {
        Some(TagValue::Byte(values)) => Box::new(values.iter().map(|&value| value.into())),
        Some(TagValue::Short(values)) => Box::new(values.iter().map(|&value| value.into())),
        Some(TagValue::Long(values)) => Box::new(values.iter().map(|&value| value.into())),
        Some(TagValue::Long8(values)) => Box::new(values.iter().copied()),
        _ => Box::new(std::iter::empty()),
    }
}

/// The values of the first of two tags that has any.
pub fn either(directory: &Ifd, tags: [u16; 2]) -> Result<Vec<u64>> {
    let mut lists = tags.into_iter().map(|tag| integers(directory, tag));
    lists.find(|values| values.len() > 0).map_or(Ok(Vec::new()), memory::collect)
}

/// The first value of a tag.
pub fn integer(directory: &Ifd, tag: u16) -> Option<u64> {
    integers(directory, tag).next()
}

pub fn floats(directory: &Ifd, tag: u16) -> Result<Vec<f64>> {
    let Some(tag) = directory.tag(tag) else { return Ok(Vec::new()) };
    check_room(8 * tag.value.count())?;
    Ok(tag.value.as_f64_vec().unwrap_or_default())
}

pub fn text(directory: &Ifd, tag: u16) -> Option<&str> {
    directory.tag(tag)?.value.as_str().map(|text| text.trim_end_matches('\0'))
}

/// The value of a tag that has the same one for every sample. It is 1 if the tag is absent.
pub fn uniform(what: &str, directory: &Ifd, tag: u16) -> Result<u16> {
    if directory.tag(tag).is_none() {
        return Ok(1);
    }
    let first = integers(directory, tag).next().and_then(|first| u16::try_from(first).ok());
    let first = first.ok_or_else(|| invalid(format_args!("the samples have no valid {what}")))?;
    for (step, value) in integers(directory, tag).enumerate() {
        interrupt::check_at(step)?;
        if value != u64::from(first) {
            let values: Vec<_> = integers(directory, tag).take(100).collect();
            return Err(invalid(format_args!("the samples differ in {what}: {values:?}")));
        }
    }
    Ok(first)
}

pub fn orientation(directory: &Ifd) -> Option<u64> {
    integers(directory, ORIENTATION).next().filter(|value| (2..=8).contains(value))
}

/// The bytes of a directory at offset `start`, and the offset of its link to the next one.
pub fn encode(directory: &NewIfd, start: u64, big: bool) -> (Vec<u8>, u64) {
    // The bytes of an offset, and of the number of entries.
    let word = if big { 8 } else { 4 };
    let count = if big { 8 } else { 2 };
    let link = start + (count + directory.len() * (4 + 2 * word)) as u64;
    let mut bytes = directory.len().to_le_bytes()[..count].to_vec();
    let mut values = Vec::new();
    for (tag, value) in directory {
        bytes.extend([tag.to_le_bytes(), value.tag_type().to_code().to_le_bytes()].concat());
        bytes.extend(&value.count().to_le_bytes()[..word]);
        let mut value = value.encode(ByteOrder::LittleEndian);
        value.resize(value.len().next_multiple_of(2).max(word), 0);
        if value.len() == word {
            bytes.extend(value);
        } else {
            bytes.extend(&(link + (word + values.len()) as u64).to_le_bytes()[..word]);
            values.extend(value);
        }
    }
    ([bytes, vec![0; word], values].concat(), link)
}
