//! A file or directory on this machine that appears under its name only once it is complete.

use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::format::OutputFormat;
use crate::error::{Remedy, Result, Within, bail, ensure};
use crate::zarr;

/// Dropping it removes all that was written.
pub struct LocalOutput<'a> {
    out: &'a Path,
    /// Beside `out`, since only a rename within one file system is atomic.
    scratch: TempDir,
}

/// Fails if something is in the way. Returns whether there is something to replace.
pub fn check(out: &Path, format: OutputFormat, overwrite: bool) -> Result<bool> {
    ensure!(out.file_name().is_some(), "it names no file");
    let Ok(found) = out.symlink_metadata() else { return Ok(false) };
    if !overwrite {
        return Err(Remedy::Overwrite.error("it exists"));
    }
    if format.is_directory() {
        let is_zarr = found.is_dir() && zarr::is_node(out);
        ensure!(is_zarr, "it exists and is not a zarr directory, so it is not replaced");
    } else {
        ensure!(found.is_file(), "it exists and is not a regular file, so it is not replaced");
    }
    Ok(true)
}

impl<'a> LocalOutput<'a> {
    pub fn beside(out: &'a Path) -> Result<Self> {
        let parent = out.parent().filter(|parent| *parent != Path::new(""));
        let parent = parent.unwrap_or(Path::new("."));
        let scratch = TempDir::with_prefix_in(".marray-", parent)
            .within("could not write in its directory")?;
        Ok(Self { out, scratch })
    }

    /// Where to write. Nothing is there yet.
    pub fn path(&self) -> PathBuf {
        self.scratch.path().join("new")
    }

    /// Gives what was written its name.
    pub fn publish(self, format: OutputFormat, overwrite: bool) -> Result<()> {
        // Something may have appeared during a long export.
        let replaces = check(self.out, format, overwrite)?;
        if replaces && format.is_directory() {
            return self.replace_directory();
        }
        Ok(fs::rename(self.path(), self.out)?)
    }

    /// A rename cannot replace a directory that has files, so the old one moves away first.
    fn replace_directory(self) -> Result<()> {
        let old = self.scratch.path().join("old");
        fs::rename(self.out, &old)?;
        let Err(error) = fs::rename(self.path(), self.out) else { return Ok(()) };
        if fs::rename(&old, self.out).is_err() {
            _ = self.scratch.keep();
            bail!("{error}: what was there is now {}", old.display());
        }
        Err(error.into())
    }
}
