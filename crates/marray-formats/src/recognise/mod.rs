//! Finds out which format a file is in, inside any gzip and zip. A file is taken for a format only
//! on positive evidence.

mod foreign;
mod foreign_text;
mod members;

use marray::message::excerpt;
use marray::{Error, Result};
use serde_json::Value;

use crate::archive::{self, Archive};
use crate::descriptor::Recognition;
use crate::fault::{guard, invalid, printable, unsupported};
use crate::file_bytes::FileBytes;
use crate::format::Format;
use crate::options::Options;
use crate::{dicom, netcdf, plaintext, spool};

const GZIP: [u8; 3] = [0x1f, 0x8b, 8];
/// The bytes that a format is recognised by.
const HEAD_BYTES: u64 = 4096;
/// The bytes at each end of a text in which rows of a table are looked for.
const SAMPLE_BYTES: u64 = 64 << 10;
/// The most layers of gzip and zip. An archive can contain itself.
const LAYERS: usize = 4;
/// The option that chooses a member of a zip archive.
const MEMBER: &str = "member";

/// A file of a known format.
pub struct Recognised<'a> {
    pub format: Format,
    /// With any gzip and zip undone.
    pub file: FileBytes<'a>,
    /// Those that are meant for the format's reader.
    pub options: Options,
    /// A message for the data that an archive has besides.
    pub left_out: Vec<String>,
}

pub fn recognise<'a>(file: FileBytes<'a>, options: &Options) -> Result<Recognised<'a>> {
    let named = named_format(options)?;
    let mut member = options.text(MEMBER)?;
    let mut file = file;
    let mut left_out = Vec::new();
    // The names of the archives that the file is in, apart from the outermost.
    let mut path = String::new();
    for _ in 0..=LAYERS {
        let head = file.head(HEAD_BYTES)?.into_owned();
        let as_it_is = named.filter(|&format| !is_recognisable(format) && member.is_none());
        let format = if let Some(format) = as_it_is {
            format
        } else if head.starts_with(&GZIP) {
            file = gunzip(&file)?;
            continue;
        } else if Archive::has_signature(&head) {
            let archive = Archive::open(file.clone())?;
            match members::choose(&archive, named, member.take(), &path)? {
                members::Choice::Whole(format, told) => {
                    left_out.extend(told);
                    format
                }
                members::Choice::One { member: chosen, inner, told } => {
                    left_out.extend(told);
                    path = format!("{path}{}/", chosen.name());
                    member = inner;
                    file = archive.read(chosen)?;
                    continue;
                }
            }
        } else {
            choose(named, &file, &head, options)?
        };
        // Outside an archive the option stays, for the format to know or to refuse.
        let options = if member.is_none() { options.without(MEMBER) } else { options.clone() };
        return Ok(Recognised { format, file, options, left_out });
    }
    let feature = format!("more than {LAYERS} layers of zip and gzip");
    guard(archive::NAME, || Err(unsupported(feature)))
}

/// The name, size and format of each member, if the file is a zip archive.
pub fn members_of(file: &FileBytes, options: &Options) -> Result<Option<Value>> {
    let is_bare = named_format(options)?.is_some_and(|format| !is_recognisable(format));
    if is_bare || !Archive::has_signature(&file.head(4)?) {
        return Ok(None);
    }
    members::describe(&Archive::open(file.clone())?).map(Some)
}

fn named_format(options: &Options) -> Result<Option<Format>> {
    // An archive shows itself, and says nothing of what is in it.
    let name = options.text("format")?.filter(|name| !name.eq_ignore_ascii_case("zip"));
    name.map(str::parse).transpose()
}

/// `dem.asc.gz` becomes `dem.asc` in the same folder, where `dem.prj` may be.
fn gunzip<'a>(file: &FileBytes<'a>) -> Result<FileBytes<'a>> {
    let name = file.home().map_or("", |(name, _)| name);
    let inner = name.strip_suffix(".gz").or(name.strip_suffix(".GZ")).unwrap_or(name);
    Ok(spool::gunzip(file)?.beside(inner, file))
}

fn choose(
    named: Option<Format>,
    file: &FileBytes,
    head: &[u8],
    options: &Options,
) -> Result<Format> {
    match (named, by_signature(head)) {
        (Some(Format::Tiff), Some(Format::Dicom)) => Ok(Format::Tiff),
        (Some(named), Some(found)) if named != found => {
            let fault = invalid(format!("it has the signature of {found}"));
            guard(named.descriptor().name, || Err(fault))
        }
        (Some(format), _) | (None, Some(format)) => Ok(format),
        (None, None) => guess(file, head, options),
    }
}

fn by_signature(head: &[u8]) -> Option<Format> {
    match first(|recognition| matches!(recognition, Recognition::Signature(fits) if fits(head))) {
        // Its cells begin just where DICOM has its mark.
        Some(Format::Npy) => Some(Format::Npy),
        // The preamble of a DICOM file may hold anything, and often makes it a TIFF file too.
        _ if dicom::has_magic(head) => Some(Format::Dicom),
        found => found,
    }
}

/// The format of a file that has none of our signatures.
fn guess(file: &FileBytes, head: &[u8], options: &Options) -> Result<Format> {
    let unknown = |problem: String| Error::File { format: "array", problem };
    if head.is_empty() {
        return Err(unknown("it is empty".into()));
    }
    if netcdf::has_user_block(file)? {
        return Ok(Format::Netcdf);
    }
    let text = plaintext::as_text(head);
    // Whoever counts the lines of a header wants the table below it, whatever the header says.
    if text.is_some() && options.has("skip") {
        return Ok(Format::Csv);
    }
    if let Some(foreign) = foreign::find(head) {
        return Err(foreign.refusal());
    }
    let Some(text) = text else {
        let tried = Format::ALL.into_iter().filter(|&format| is_recognisable(format));
        let tried: Vec<_> = tried.map(Format::name).collect();
        return Err(unknown(format!(
            "its format is none of {}; bare cells need option \"format\": \"raw\"",
            tried.join(", ")
        )));
    };
    if let Some(format) = by_text(&text) {
        return Ok(format);
    }
    let is_meant = Format::Csv.descriptor().read_options.iter().any(|name| options.has(name));
    // One line is a header without rows, of which the reader has more to say.
    let is_header = file.size() < HEAD_BYTES && text.trim().lines().count() == 1;
    if is_meant || is_header {
        return Ok(Format::Csv);
    }
    by_rows(&both_ends(file)?).ok_or_else(|| {
        let start = printable(excerpt(text.trim_start()));
        unknown(format!("it is text, but no table or list of numbers: it starts with \"{start}\""))
    })
}

fn by_text(text: &str) -> Option<Format> {
    first(|recognition| matches!(recognition, Recognition::Text(fits) if fits(text)))
}

fn by_rows(text: &str) -> Option<Format> {
    first(|recognition| matches!(recognition, Recognition::Rows(fits) if fits(text)))
}

/// The start and the end of a text, since its header can be long.
fn both_ends(file: &FileBytes) -> Result<String> {
    let mut bytes = file.head(SAMPLE_BYTES)?.into_owned();
    // A character of UTF-16 starts at an even offset.
    let start = (file.size().saturating_sub(SAMPLE_BYTES) & !1).max(bytes.len() as u64);
    bytes.extend_from_slice(&file.read(start, file.size() - start)?);
    Ok(plaintext::charset::preview(&bytes))
}

fn first(wanted: impl Fn(&Recognition) -> bool) -> Option<Format> {
    Format::ALL.into_iter().find(|format| wanted(&format.descriptor().recognition))
}

fn is_recognisable(format: Format) -> bool {
    !matches!(format.descriptor().recognition, Recognition::Never)
}
