//! Finds the array among the members of a zip archive.

use marray::message::excerpt;
use marray::{Error, Result, interrupt, limits, memory};
use serde_json::{Value, json};

use super::foreign::{self, AS_CSV, BY_NUMPY, Foreign};
use super::{GZIP, HEAD_BYTES, MEMBER, by_rows, by_signature, by_text};
use crate::archive::{Archive, Member};
use crate::fault::printable;
use crate::format::Format;
use crate::listing::listing;
use crate::plaintext;

/// The extensions of files that only say something about another. A world file would pass for a
/// table, and a mask or an overview for a TIFF.
const COMPANIONS: &[&str] = &[
    "aux", "clr", "cpg", "dbf", "gfw", "gifw", "hdr", "htm", "html", "idx", "j2w", "jgw", "jp2w",
    "jpegw", "jpgw", "lyr", "md", "md5", "msk", "ovr", "pdf", "pgw", "pngw", "prj", "qml", "qpj",
    "rrd", "sbn", "sbx", "sha256", "shx", "sld", "stx", "tfw", "tiffw", "tifw", "wld", "xml",
];
/// How the names of files start that are for people to read.
const DOCUMENTS: &[&str] = &["readme", "read_me", "license", "licence", "copying", "changelog"];
/// The most members that are described.
const DESCRIBED: u64 = 1 << 16;

/// What to read of an archive. A message tells of any data besides.
pub enum Choice<'z, 'n> {
    /// Its members together are one file of this format.
    Whole(Format, Option<String>),
    /// `inner` is what to choose in turn, if the member is an archive.
    One { member: &'z Member, inner: Option<&'n str>, told: Option<String> },
}

#[derive(Clone, Copy)]
enum Kind {
    Array(Format),
    /// It may hold an array, which only reading it can show.
    Closed,
    /// Data that we cannot read.
    Foreign(Option<Foreign>),
    NoData,
}

/// `path` comes before the names of members in option `member`.
pub fn choose<'z, 'n>(
    archive: &'z Archive,
    named: Option<Format>,
    wanted: Option<&'n str>,
    path: &str,
) -> Result<Choice<'z, 'n>> {
    let names = |members: &[&Member]| {
        listing(members.iter().map(|member| format!("\"{path}{}\"", shortened(member.name()))))
    };
    let all = memory::collect(archive.members())?;
    if let Some(name) = wanted {
        return by_name(archive, name).ok_or_else(|| {
            let name = shortened(name);
            let all = names(&all);
            Error::Argument(format!("member \"{name}\" does not exist: the zip file has {all}"))
        });
    }
    if let Some(foreign) = as_document(archive) {
        return Err(foreign.refusal());
    }
    let kinds = memory::try_collect(all.iter().map(|member| kind(archive, member)))?;
    let having = |fits: &dyn Fn(Kind) -> bool| {
        let pairs = all.iter().zip(&kinds);
        memory::collect(pairs.filter(|(_, kind)| fits(**kind)).map(|(member, _)| *member))
    };
    // The reader of a series tells of the other members itself.
    let slices = having(&|kind| matches!(kind, Kind::Array(Format::Dicom)))?;
    if named.map_or(slices.len() > 1, |own| own == Format::Dicom && all.len() > 1) {
        return Ok(Choice::Whole(Format::Dicom, None));
    }
    let is_array = |kind| matches!(kind, Kind::Array(_) | Kind::Closed);
    let is_named = |kind| matches!(kind, Kind::Array(format) if Some(format) == named);
    let has_named = kinds.iter().copied().any(is_named);
    let is_chosen = |kind| if has_named { is_named(kind) } else { is_array(kind) };
    let chosen = having(&is_chosen)?;
    let others = having(&|kind| !is_chosen(kind) && !matches!(kind, Kind::NoData))?;
    let told = (!others.is_empty()).then(|| {
        let others = names(&others);
        format!("the zip file's other data is left out: {others}; option \"{MEMBER}\" chooses one")
    });

    if let Some(format) = as_whole(&chosen).filter(|&whole| named.is_none_or(|own| own == whole)) {
        return Ok(Choice::Whole(format, told));
    }
    match chosen[..] {
        [member] => Ok(Choice::One { member, inner: None, told }),
        // The reader of the format that was named knows best what is wrong with the only file.
        [] if named.is_some() && all.len() == 1 => {
            Ok(Choice::One { member: all[0], inner: None, told: None })
        }
        [] if all.is_empty() => Err(Error::File { format: "zip", problem: "it is empty".into() }),
        [] => Err(without_array(&names(&all), &kinds)),
        _ => Err(Error::Argument(format!(
            "the zip file has {}: choose with option \"{MEMBER}\"",
            names(&chosen)
        ))),
    }
}

/// The format of which these members are the parts.
fn as_whole(members: &[&Member]) -> Option<Format> {
    let are_npy = members.iter().all(|member| member.name().ends_with(".npy"));
    (are_npy && !members.is_empty()).then_some(Format::Npz)
}

/// `inner.zip/dem.tif` is in the member `inner.zip`.
fn by_name<'z, 'n>(archive: &'z Archive, name: &'n str) -> Option<Choice<'z, 'n>> {
    let one = |member, inner| Choice::One { member, inner, told: None };
    if let Some(member) = archive.find(name) {
        return Some(one(member, None));
    }
    let mut slashes = name.match_indices('/').map(|(at, _)| at).take(64);
    if let Some(found) =
        slashes.find_map(|at| Some(one(archive.find(&name[..at])?, Some(&name[at + 1..]))))
    {
        return Some(found);
    }
    // The folders may be left out, if that leaves no doubt.
    let mut namesakes = archive.members().filter(|member| member.file_name() == name);
    let first = namesakes.next()?;
    namesakes.next().is_none().then(|| one(first, None))
}

/// Many formats are zip archives, with pictures and tables among their parts.
fn as_document(archive: &Archive) -> Option<Foreign> {
    let has = |name| archive.find(name).is_some();
    let has_file = |name| archive.members().any(|member| member.file_name() == name);
    let (name, cure) = if has("xl/workbook.xml") || has("xl/workbook.bin") {
        ("an Excel workbook (xlsx)", AS_CSV)
    } else if has("[Content_Types].xml") {
        ("an Office document", AS_CSV)
    } else if has("mimetype") && has("content.xml") {
        ("an OpenDocument file, such as a spreadsheet (ods)", AS_CSV)
    } else if has("doc.kml") {
        ("KMZ", foreign::BY_GDAL)
    } else if has_file("data.pkl") {
        ("a PyTorch file", BY_NUMPY)
    } else if [".zarray", "zarr.json"].into_iter().any(has_file) {
        ("a zipped Zarr store", "load it with the marray client")
    } else {
        return None;
    };
    Some(Foreign { name, cure })
}

fn kind(archive: &Archive, member: &Member) -> Result<Kind> {
    interrupt::check()?;
    let name = member.file_name().to_lowercase();
    let extension = name.rsplit_once('.').map_or("", |(_, extension)| extension);
    if extension == "npy" {
        return Ok(Kind::Array(Format::Npy));
    }
    let is_document = DOCUMENTS.iter().any(|start| name.starts_with(start));
    if COMPANIONS.contains(&extension) || is_document || member.size() == 0 {
        return Ok(Kind::NoData);
    }
    let head = match archive.head(member, HEAD_BYTES) {
        Err(Error::Unsupported(_)) => return Ok(Kind::Closed),
        head => head?,
    };
    if let Some(format) = by_signature(&head) {
        return Ok(Kind::Array(format));
    }
    let is_office = matches!(extension, "xlsx" | "docx" | "pptx" | "ods" | "odt" | "kmz");
    if head.starts_with(&GZIP) || (Archive::has_signature(&head) && !is_office) {
        return Ok(Kind::Closed);
    }
    let foreign = foreign::find(&head);
    let Some(text) = plaintext::as_text(&head).filter(|_| foreign.is_none()) else {
        return Ok(Kind::Foreign(foreign));
    };
    // An object of JSON describes something.
    if text.trim_start().starts_with('{') {
        return Ok(Kind::NoData);
    }
    // A long header may hide the rows.
    let by_extension = matches!(extension, "csv" | "tsv").then_some(Format::Csv);
    Ok(by_text(&text).or(by_extension).or_else(|| by_rows(&text)).map_or(Kind::NoData, Kind::Array))
}

fn without_array(names: &str, kinds: &[Kind]) -> Error {
    let foreign = kinds.iter().find_map(|kind| match kind {
        Kind::Foreign(foreign) => *foreign,
        _ => None,
    });
    let cure = foreign.map(|Foreign { name, cure }| format!("; one is {name}: {cure}"));
    let cure = cure.unwrap_or_default();
    Error::Unsupported(format!("the zip file has no array that can be read, only {names}{cure}"))
}

/// A name for a message. Users must be able to copy it, so only an absurd one is cut.
fn shortened(name: &str) -> String {
    printable(if name.len() > 200 { excerpt(name) } else { name.into() })
}

/// `[{"name", "bytes", "format"}, …]`. The format is null unless it is known to be an array.
pub fn describe(archive: &Archive) -> Result<Value> {
    limits::check("number of members to describe", archive.members().len() as u128, DESCRIBED)?;
    let describe = |member: &Member| {
        let format = match kind(archive, member)? {
            Kind::Array(format) => Some(format.name()),
            _ => None,
        };
        Ok(json!({"name": shortened(member.name()), "bytes": member.size(), "format": format}))
    };
    Ok(memory::try_collect(archive.members().map(describe))?.into())
}
