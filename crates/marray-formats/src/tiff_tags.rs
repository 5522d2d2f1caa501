//! The directories of a TIFF file and the tags in them. A JPEG file's EXIF data has them too.

use std::collections::BTreeMap;

use marray::{Result, interrupt, memory};
use tiff_reader::header::TiffHeader;
use tiff_reader::source::TiffSource;
use tiff_reader::{ByteOrder, Ifd, ParseBudgets, TagValue, TiffError};

use crate::fault::{check_room, foreign, invalid};
use crate::file_bytes::{FileBytes, Metered};

pub const SUBFILE_TYPE: u16 = 254;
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
pub const DIRECTORIES: u64 = 1 << 16;

/// A directory that is to be written.
pub type NewIfd = BTreeMap<u16, TagValue>;

/// Bits of [`SUBFILE_TYPE`].
pub const OVERVIEW: u64 = 1;
pub const MASK: u64 = 4;

/// Photometric interpretations.
pub const WHITE_IS_ZERO: u16 = 0;
pub const BLACK_IS_ZERO: u16 = 1;
pub const RGB: u16 = 2;
pub const PALETTE: u16 = 3;
pub const YCBCR: u16 = 6;

pub fn directories(file: &FileBytes) -> Result<(ByteOrder, Vec<Ifd>)> {
    file.require(0, 8)?;
    let header = TiffHeader::parse(&file.head(16)?).map_err(foreign)?;
    // Tags may point at the same bytes, so the size of the file alone bounds nothing.
    let value_bytes = (4 * file.size() + (1 << 20)).min(64 << 20) as usize;
    // An entry of 12 bytes takes about 64 in memory.
    check_room((16 * file.size()).min(256 << 20))?;
    let budgets = ParseBudgets {
        max_ifds: DIRECTORIES as usize,
        max_ifd_entries: 256,
        max_tag_value_bytes: value_bytes,
        max_metadata_value_bytes: value_bytes,
    };
    let metered = Metered::new(file.clone(), 2 * value_bytes as u64);
    let directories = tiff_reader::ifd::parse_ifd_chain_with_budgets(&metered, &header, budgets);
    let directories = directories.map_err(|error| match error {
        TiffError::Truncated { offset, needed: len, .. }
        | TiffError::OffsetOutOfBounds { offset, length: len, .. } => {
            file.require(offset, len).err().unwrap_or_else(|| foreign(error))
        }
        _ => metered.cause(foreign(error)),
    })?;
    Ok((header.byte_order, directories))
}

impl TiffSource for Metered<'_> {
    fn len(&self) -> u64 {
        self.file.size()
    }

    fn read_exact_at(&self, offset: u64, len: usize) -> Result<Vec<u8>, TiffError> {
        self.read(offset, len).map_err(|error| TiffError::Other(self.relay(error)))
    }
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
