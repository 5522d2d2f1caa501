//! The files of a DICOM series on this machine.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use marray::{Error, interrupt};
use marray_formats::{FileBytes, FileList, is_dicom};

use super::is_named_by;
use crate::error::{Result, Within};
use crate::location::Location;
use crate::zarr;

pub struct SeriesFiles {
    /// What messages leave out of the paths.
    root: PathBuf,
    paths: Vec<PathBuf>,
}

impl SeriesFiles {
    /// All files in and below a directory, if some are DICOM or `format` says so.
    pub fn in_directory(root: &Path, format: Option<&str>) -> Result<Option<Self>> {
        if !format.map_or(!zarr::is_node(root), is_named_by) {
            return Ok(None);
        }
        let files = Self { root: root.into(), paths: files_below(root)? };
        Ok((format.is_some() || files.has_dicom()?).then_some(files))
    }

    /// These, if all are regular files and some are DICOM.
    pub fn to_stack(files: &[Location]) -> Result<Option<Self>> {
        let path = |file: &Location| match file {
            Location::Local(path) if path.is_file() => Some(path.clone()),
            _ => None,
        };
        let Some(paths) = files.iter().map(path).collect() else { return Ok(None) };
        let files = Self { root: PathBuf::new(), paths };
        Ok(files.has_dicom()?.then_some(files))
    }

    fn has_dicom(&self) -> Result<bool> {
        for index in 0..self.count() {
            interrupt::check()?;
            if is_dicom(&self.open(index)?)? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl FileList<'static> for SeriesFiles {
    fn count(&self) -> usize {
        self.paths.len()
    }

    fn name(&self, index: usize) -> String {
        let path = &self.paths[index];
        path.strip_prefix(&self.root).unwrap_or(path).display().to_string()
    }

    fn open(&self, index: usize) -> marray::Result<FileBytes<'static>> {
        let failure = |error: io::Error| Error::Io(format!("{}: {error}", self.name(index)));
        File::open(&self.paths[index]).and_then(FileBytes::on_disk).map_err(failure)
    }
}

/// The regular files, by name. Hidden ones are what operating systems and copying leave behind.
fn files_below(root: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    let mut pending = vec![root.to_owned()];
    // A link can lead back to a directory above it.
    let mut visited = HashSet::new();
    while let Some(directory) = pending.pop() {
        if !visited.insert(directory.canonicalize()?) {
            continue;
        }
        for entry in fs::read_dir(&directory).within(directory.display())? {
            interrupt::check()?;
            let entry = entry?;
            if entry.file_name().as_encoded_bytes().starts_with(b".") {
                continue;
            }
            let path = entry.path();
            let kind = path.metadata().within(path.display())?;
            if kind.is_dir() {
                pending.push(path);
            } else if kind.is_file() {
                files.push(path);
            }
        }
    }
    files.sort();
    Ok(files)
}
