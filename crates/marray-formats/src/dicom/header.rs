//! The start of a file: a preamble, the transfer syntax, and then the data set.

use std::io::{self, Read};

use marray::{Error, Result, interrupt, limits};

use super::data_set::DataSet;
use super::elements::{Encoding, Walker};
use super::tags;
use crate::fault::{invalid, size, unsupported};
use crate::file_bytes::FileBytes;
use crate::pace::STEP_BYTES;
use crate::spool::Spool;

const PREAMBLE_BYTES: usize = 128;
const MAGIC: &[u8] = b"DICM";
/// The UIDs that the standard itself defines begin so.
const STANDARD: &str = "1.2.840.10008.";

/// How the frames are stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Compression {
    None,
    Rle,
    Jpeg,
    JpegLs,
    Jpeg2000,
}

pub struct Header<'a> {
    pub data: DataSet<'a>,
    /// The UID of the transfer syntax, or nothing.
    syntax: String,
}

/// Whether a file has the mark of DICOM after its preamble, which may be the start of a TIFF file.
pub fn has_magic(head: &[u8]) -> bool {
    let rest = head.get(PREAMBLE_BYTES..).and_then(|rest| rest.strip_prefix(MAGIC));
    // The small number of a group comes next, which tells the mark from a word in a text.
    matches!(rest, Some([] | [_] | [2 | 8, 0, ..] | [0, 0 | 2 | 8, ..]))
}

pub fn is_dicom(head: &[u8]) -> bool {
    has_magic(head) || is_bare_data_set(head).unwrap_or(false)
}

/// Whether it begins with elements in rising order, up to one with a UID of the standard.
fn is_bare_data_set(head: &[u8]) -> Result<bool> {
    let file = FileBytes::borrowed(head.strip_prefix(MAGIC).unwrap_or(head));
    let encoding = Encoding::of(file.array(0)?);
    let mut walker = Walker::new(&file, 0);
    let mut previous = 0x0001_ffff;
    loop {
        let element = walker.head(encoding)?;
        if element.tag <= previous || element.tag >> 16 > 8 {
            return Ok(false);
        }
        previous = element.tag;
        let value = file.read(walker.position(), walker.skip(&element)?)?;
        if value.starts_with(STANDARD.as_bytes()) {
            return Ok(true);
        }
    }
}

impl<'a> Header<'a> {
    pub fn read(file: FileBytes<'a>) -> Result<Self> {
        let head = file.head((PREAMBLE_BYTES + MAGIC.len()) as u64)?;
        let start = match &head[..] {
            head if has_magic(head) => head.len(),
            head if head.starts_with(MAGIC) => MAGIC.len(),
            [2 | 8, 0, ..] | [0, 8, ..] => 0,
            _ => return Err(invalid("it has no \"DICM\" at byte 128, and is no bare data set")),
        };
        let end = end_of_meta(&file, start as u64)?;
        let meta = DataSet::read(file.part(0, end)?, start as u64, Encoding::Little)?;
        let syntax = meta.text(tags::TRANSFER_SYNTAX)?.unwrap_or_default();
        let mut body = file;
        let mut start = end;
        if syntax.strip_prefix(STANDARD) == Some("1.2.1.99") {
            body = inflate(&body.part(end, body.size() - end)?)?;
            start = 0;
        }
        let encoding = Encoding::of(body.array(start)?);
        Ok(Self { data: DataSet::read(body, start, encoding)?, syntax })
    }

    pub fn compression(&self) -> Result<Compression> {
        let name = match self.syntax.strip_prefix(STANDARD).unwrap_or(&self.syntax) {
            "" | "1.2" | "1.2.1" | "1.2.1.98" | "1.2.1.99" | "1.2.2" => {
                return Ok(Compression::None);
            }
            "1.2.5" => return Ok(Compression::Rle),
            "1.2.4.50" | "1.2.4.51" | "1.2.4.53" | "1.2.4.55" | "1.2.4.57" | "1.2.4.70" => {
                return Ok(Compression::Jpeg);
            }
            "1.2.4.80" | "1.2.4.81" => return Ok(Compression::JpegLs),
            "1.2.4.90" | "1.2.4.91" | "1.2.4.201" | "1.2.4.202" | "1.2.4.203" => {
                return Ok(Compression::Jpeg2000);
            }
            "1.2.4.92" | "1.2.4.93" => "JPEG 2000 part 2",
            "1.2.4.110" | "1.2.4.111" | "1.2.4.112" => "JPEG XL",
            "1.2.8.1" => "deflated frames",
            uid if uid.starts_with("1.2.4.100") || uid.starts_with("1.2.4.101") => "MPEG-2 video",
            uid if uid.starts_with("1.2.4.107") || uid.starts_with("1.2.4.108") => "HEVC video",
            uid if uid.starts_with("1.2.4.10") => "H.264 video",
            _ => "an unknown encoding",
        };
        Err(unsupported(format_args!("{name} (transfer syntax {})", self.syntax)))
    }

    /// Whether decoding may give numbers that the image never had.
    pub fn is_lossy(&self) -> bool {
        let lossy = ["50", "51", "53", "55", "81", "91", "203"];
        let kind = self.syntax.strip_prefix(STANDARD).and_then(|uid| uid.strip_prefix("1.2.4."));
        kind.is_some_and(|kind| lossy.contains(&kind))
    }
}

/// Where the elements of group 2 end. The length that they declare is often wrong or missing.
fn end_of_meta(file: &FileBytes, start: u64) -> Result<u64> {
    let mut walker = Walker::new(file, start);
    while file.array(walker.position())? == [2, 0] {
        let head = walker.head(Encoding::Little)?;
        walker.skip(&head)?;
    }
    Ok(walker.position())
}

fn inflate(file: &FileBytes) -> Result<FileBytes<'static>> {
    let fault = |error: io::Error| match error.downcast::<Error>() {
        Ok(ours) => ours,
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => invalid("truncated"),
        Err(error) => invalid(format_args!("deflate: {error}")),
    };
    let most = if file.in_memory() { limits::VALUE_BYTES } else { u64::MAX };
    let mut reader = flate2::bufread::DeflateDecoder::new(file.stream());
    let mut spool = Spool::like(file)?;
    let mut buffer = vec![0; STEP_BYTES];
    loop {
        interrupt::check()?;
        let len = reader.read(&mut buffer).map_err(fault)?;
        if len == 0 {
            return spool.finish();
        }
        size([reader.total_out()], most)?;
        spool.put(&buffer[..len])?;
    }
}
