//! Puts a finished file or Zarr directory into a bucket of S3.

use std::path::Path;
use std::sync::Arc;

use crate::error::{ClientError, Remedy, Result, Within, ensure};
use crate::remote::{self, Address, Existing, Network, Object, PART_BYTES, THREADS};
use crate::zarr;

/// Each is in memory while it is uploaded.
const FILES_AT_ONCE: usize = 8;

pub struct BucketOutput<'a> {
    pub network: Arc<Network>,
    pub address: &'a Address,
    pub is_directory: bool,
    pub overwrite: bool,
}

fn exists() -> ClientError {
    Remedy::Overwrite.error("it exists")
}

impl BucketOutput<'_> {
    /// Fails if something is in the way. Returns the files of a directory that is to be replaced.
    pub fn check(&self) -> Result<Vec<String>> {
        let Address::S3 { key, .. } = self.address else {
            return Err(ClientError::Invalid("of URLs, only s3:// can be written".into()));
        };
        let is_named = !key.trim_matches('/').is_empty();
        ensure!(is_named && (self.is_directory || !key.ends_with('/')), "it names no file");
        if !self.is_directory {
            return self.check_file().map(|()| Vec::new());
        }
        let listing = remote::list(&self.network, self.address, true);
        let old = listing.within("could not list what is there")?.files;
        if !old.is_empty() && !self.overwrite {
            return Err(exists());
        }
        let is_zarr = old.iter().any(|path| zarr::NODES.contains(&path.as_str()));
        ensure!(
            old.is_empty() || is_zarr,
            "it exists and is not a zarr directory, so it is not replaced"
        );
        Ok(old)
    }

    fn check_file(&self) -> Result<()> {
        match Object::open(&self.network, self.address, 1) {
            Ok(_) if self.overwrite => Ok(()),
            Ok(_) => Err(exists()),
            Err(fault) if fault.is_absence() => Ok(()),
            // A role may be allowed only to write. The upload has its own guard.
            Err(fault) if fault.code() == Some("AccessDenied") => Ok(()),
            Err(fault) => Err(fault.into()),
        }
    }

    /// Uploads the file or the directory at `written`.
    pub fn publish(&self, written: &Path) -> Result<()> {
        // Something may have appeared during a long export.
        let old = self.check()?;
        if self.is_directory {
            return self.replace_directory(old, written);
        }
        let existing = if self.overwrite { Existing::Replaced } else { Existing::Kept };
        match remote::upload(&self.network, written, self.address, existing) {
            Err(fault) if fault.status() == Some(412) => Err(exists()),
            outcome => Ok(outcome?),
        }
    }

    /// S3 cannot rename. But without its metadata a directory is no Zarr to any reader, so the old
    /// metadata goes first, and the new comes last.
    fn replace_directory(&self, old: Vec<String>, written: &Path) -> Result<()> {
        self.delete(&stages(old))?;
        let mut new = Vec::new();
        list_files(written, "", &mut new)?;
        let new = stages(new);
        let outcome = new.iter().try_for_each(|stage| self.upload(written, stage));
        if outcome.is_err() {
            // Requests for only what has arrived are fewer.
            remote::tidy_up(|| {
                let Ok(mut left) = remote::list(&self.network, self.address, true) else { return };
                left.files.retain(|path| written.join(path).is_file());
                _ = self.delete(&stages(left.files));
            });
        }
        outcome
    }

    fn upload(&self, root: &Path, paths: &[String]) -> Result<()> {
        let upload = |path: &&String| -> marray::Result<()> {
            let address = self.address.child(path);
            Ok(remote::upload(&self.network, &root.join(path), &address, Existing::Replaced)?)
        };
        let is_large =
            |path: &&String| root.join(path).metadata().is_ok_and(|file| file.len() > PART_BYTES);
        let (large, small): (Vec<_>, Vec<_>) = paths.iter().partition(is_large);
        large.iter().try_for_each(upload)?;
        Ok(self.network.crew()?.each(&small, FILES_AT_ONCE, upload)?)
    }

    fn delete(&self, stages: &[Vec<String>]) -> Result<()> {
        for paths in stages.iter().rev() {
            self.network.crew()?.each(paths, THREADS, |path| {
                Ok(remote::delete(&self.network, &self.address.child(path))?)
            })?;
        }
        Ok(())
    }
}

/// The files of a Zarr directory, in groups that must each be complete before the next appears.
fn stages(paths: Vec<String>) -> [Vec<String>; 5] {
    let mut stages: [Vec<String>; 5] = Default::default();
    for path in paths {
        let name = path.rsplit('/').next().unwrap_or_default();
        let stage = match name {
            zarr::CONSOLIDATED => 4,
            _ if zarr::NODES.contains(&path.as_str()) => 3,
            _ if zarr::NODES.contains(&name) => 2,
            _ if name.starts_with(".z") => 1,
            _ => 0,
        };
        stages[stage].push(path);
    }
    stages
}

/// Adds the paths of all files below a directory, each after `prefix`.
fn list_files(directory: &Path, prefix: &str, paths: &mut Vec<String>) -> Result<()> {
    for entry in directory.read_dir()? {
        let entry = entry?;
        let path = format!("{prefix}{}", entry.file_name().to_string_lossy());
        if entry.file_type()?.is_dir() {
            list_files(&entry.path(), &format!("{path}/"), paths)?;
        } else {
            paths.push(path);
        }
    }
    Ok(())
}
