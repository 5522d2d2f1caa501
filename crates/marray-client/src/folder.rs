//! A directory on this machine, in which a reader looks for the files beside its own.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use marray::Error;
use marray_formats::{FileBytes, Folder};

pub struct LocalFolder(pub PathBuf);

/// The bytes of the file at `path`, which then know their name and their directory.
pub fn at_home(bytes: FileBytes<'static>, path: &Path) -> FileBytes<'static> {
    let name = path.file_name().and_then(|name| name.to_str());
    match (name, path.parent()) {
        (Some(name), Some(parent)) => bytes.in_folder(name, Arc::new(LocalFolder(parent.into()))),
        _ => bytes,
    }
}

impl Folder for LocalFolder {
    fn file(&self, name: &str) -> marray::Result<Option<FileBytes<'static>>> {
        let path = self.0.join(name);
        if !path.is_file() {
            return Ok(None);
        }
        let failure = |error: io::Error| Error::Io(format!("{}: {error}", path.display()));
        File::open(&path).and_then(FileBytes::on_disk).map(Some).map_err(failure)
    }
}
