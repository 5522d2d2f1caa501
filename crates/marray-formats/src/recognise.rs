//! Finds out which format a file is in.

use marray::{Error, Result};

use crate::descriptor::Recognition;
use crate::fault::{guard, invalid};
use crate::file_bytes::FileBytes;
use crate::format::Format;
use crate::options::Options;
use crate::{plaintext, spool};

const GZIP: [u8; 3] = [0x1f, 0x8b, 8];
/// The bytes that a format is recognised by.
const HEAD_BYTES: u64 = 4096;

/// Formats that arrays often come in, and that we do not read.
const OTHERS: [(&[u8], &str); 5] = [
    (b"PK\x03\x04", "a zip archive, such as npz or xlsx"),
    (b"GRIB", "GRIB"),
    (b"\x0e\x03\x13\x01", "HDF4"),
    (b"RIFF", "RIFF, such as WebP or WAV"),
    (b"%PDF", "PDF"),
];

/// The format of a file, and its bytes with any gzip undone.
pub fn recognise<'a>(
    mut file: FileBytes<'a>,
    options: &Options,
) -> Result<(Format, FileBytes<'a>)> {
    let named = options.text("format")?.map(str::parse::<Format>).transpose()?;
    if let Some(format) = named
        && !is_recognisable(format)
    {
        return Ok((format, file));
    }
    if file.head(3)?[..] == GZIP {
        file = spool::gunzip(&file)?;
    }
    let format = choose(named, &file.head(HEAD_BYTES)?)?;
    Ok((format, file))
}

fn choose(named: Option<Format>, head: &[u8]) -> Result<Format> {
    match (named, by_signature(head)) {
        (Some(named), Some(found)) if named != found => {
            let fault = invalid(format!("it has the signature of {found}"));
            guard(named.descriptor().name, || Err(fault))
        }
        (Some(format), _) | (None, Some(format)) => Ok(format),
        (None, None) => guess(head),
    }
}

fn by_signature(head: &[u8]) -> Option<Format> {
    first(|recognition| matches!(recognition, Recognition::Signature(fits) if fits(head)))
}

/// The format of a file that has none of our signatures.
fn guess(head: &[u8]) -> Result<Format> {
    if let Some((_, name)) = OTHERS.iter().find(|(signature, _)| head.starts_with(signature)) {
        let problem = format!("the file is {name}: expected one of {}", Format::list());
        return Err(Error::Unsupported(problem));
    }
    let unknown = |problem: String| Error::File { format: "array", problem };
    if head.is_empty() {
        return Err(unknown("it is empty".into()));
    }
    by_text(head).ok_or_else(|| {
        let tried = Format::ALL.into_iter().filter(|&format| is_recognisable(format));
        let tried: Vec<_> = tried.map(Format::name).collect();
        unknown(format!(
            "its format is none of {}; bare cells need option \"format\": \"raw\"",
            tried.join(", ")
        ))
    })
}

fn by_text(head: &[u8]) -> Option<Format> {
    let text = plaintext::as_text(head)?;
    let claimed =
        first(|recognition| matches!(recognition, Recognition::Text(fits) if fits(&text)));
    claimed.or_else(|| first(|recognition| matches!(recognition, Recognition::AnyText)))
}

fn first(wanted: impl Fn(&Recognition) -> bool) -> Option<Format> {
    Format::ALL.into_iter().find(|format| wanted(&format.descriptor().recognition))
}

fn is_recognisable(format: Format) -> bool {
    !matches!(format.descriptor().recognition, Recognition::Never)
}
