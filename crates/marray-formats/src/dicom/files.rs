//! The files that a series is looked for in.

use std::io::Read;
use std::rc::Rc;

use marray::{Error, Result, interrupt};

use super::header;
use crate::archive::Archive;
use crate::fault::printable;
use crate::file_bytes::FileBytes;
use crate::spool;

const GZIP: &[u8] = &[0x1f, 0x8b, 8];
const HEAD_BYTES: u64 = 4096;

/// Files that are opened one at a time: those of a directory, of an archive or of a command.
pub trait FileList<'a> {
    /// How many there are.
    fn count(&self) -> usize;
    /// What messages call one.
    fn name(&self, index: usize) -> String;
    /// Its bytes. It stays open only as long as they are kept.
    fn open(&self, index: usize) -> Result<FileBytes<'a>>;
}

/// A list of one.
impl<'a> FileList<'a> for FileBytes<'a> {
    fn count(&self) -> usize {
        1
    }

    fn name(&self, _: usize) -> String {
        self.home().map_or("the file", |(name, _)| name).into()
    }

    fn open(&self, _: usize) -> Result<FileBytes<'a>> {
        Ok(self.clone())
    }
}

impl<'a> FileList<'a> for Archive<'a> {
    fn count(&self) -> usize {
        self.members().len()
    }

    fn name(&self, index: usize) -> String {
        self.member(index).name().into()
    }

    fn open(&self, index: usize) -> Result<FileBytes<'a>> {
        self.read(self.member(index))
    }
}

/// The members of a file if it is a zip archive, and otherwise the file alone.
pub fn within<'a>(file: FileBytes<'a>) -> Result<Rc<dyn FileList<'a> + 'a>> {
    Ok(if is_archive(&file)? { Rc::new(Archive::open(file)?) } else { Rc::new(file) })
}

pub fn is_archive(file: &FileBytes) -> Result<bool> {
    Ok(Archive::has_signature(&file.head(4)?))
}

/// Whether a file is DICOM, perhaps under gzip.
pub fn is_dicom(file: &FileBytes) -> Result<bool> {
    let head = file.head(HEAD_BYTES)?;
    if !head.starts_with(GZIP) || header::has_magic(&head) {
        return Ok(header::is_dicom(&head));
    }
    let mut start = Vec::new();
    // What could be read before a fault is evidence enough.
    let _ = flate2::bufread::GzDecoder::new(file.stream()).take(HEAD_BYTES).read_to_end(&mut start);
    interrupt::check()?;
    Ok(header::is_dicom(&start))
}

/// The bytes of a DICOM file, with any gzip undone.
pub fn unzipped(file: FileBytes) -> Result<FileBytes> {
    let head = file.head(HEAD_BYTES)?;
    if head.starts_with(GZIP) && !header::has_magic(&head) {
        return spool::gunzip(&file);
    }
    Ok(file)
}

/// A fault that says which of the files has it.
pub fn blame(error: Error, name: &str) -> Error {
    let name = printable(name);
    match error {
        Error::Malformed(problem) => Error::Malformed(format!("{name}: {problem}")),
        Error::Unsupported(feature) => Error::Unsupported(format!("{feature} ({name})")),
        Error::File { format, problem } => {
            Error::File { format, problem: format!("{name}: {problem}") }
        }
        other => other,
    }
}
