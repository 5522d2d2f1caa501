//! Where an export goes. It is written on this machine, and appears only once it is complete.

use std::path::PathBuf;

use marray::doubt::Doubt;
use tempfile::TempDir;

use super::bucket::BucketOutput;
use super::format::OutputFormat;
use super::local;
use crate::error::{Result, Within};
use crate::location::Location;
use crate::remote::{Address, Network, RemoteOptions};

#[derive(Debug, Clone)]
pub struct Destination {
    pub location: Location,
    pub format: OutputFormat,
    pub overwrite: bool,
    pub remote: RemoteOptions,
}

/// Dropping it removes all that was written.
pub enum PendingOutput<'a> {
    Local(&'a Destination, local::LocalOutput<'a>),
    /// Some writers seek, so nothing is uploaded before they are done.
    Remote(BucketOutput<'a>, TempDir),
}

impl Destination {
    /// Fails if something is in the way.
    pub fn check(&self) -> Result<()> {
        match &self.location {
            Location::Local(path) => local::check(path, self.format, self.overwrite).map(drop),
            Location::Remote(address) => self.bucket(address).check().map(drop),
        }
    }

    pub fn begin(&self) -> Result<PendingOutput<'_>> {
        Ok(match &self.location {
            Location::Local(path) => PendingOutput::Local(self, local::LocalOutput::beside(path)?),
            Location::Remote(address) => {
                let scratch = TempDir::with_prefix("marray-");
                let scratch = scratch.within("could not make a temporary directory")?;
                PendingOutput::Remote(self.bucket(address), scratch)
            }
        })
    }

    /// A warning for each mask or `.aux.xml` on this machine that readers would take for the new
    /// file's. They are not ours to remove.
    pub fn stale_sidecars(&self) -> Vec<Doubt> {
        let Location::Local(path) = &self.location else { return Vec::new() };
        let beside = ["aux.xml", "msk"].map(|ending| path.with_added_extension(ending));
        let doubt = |sidecar: PathBuf| Doubt {
            problem: format!("{} is older, and readers apply it to this file", sidecar.display()),
            cure: "Remove it, unless its nulls and its place still hold.".into(),
        };
        beside.into_iter().filter(|sidecar| sidecar.is_file()).map(doubt).collect()
    }

    fn bucket<'a>(&self, address: &'a Address) -> BucketOutput<'a> {
        BucketOutput {
            network: Network::new(&self.remote),
            address,
            is_directory: self.format.is_directory(),
            overwrite: self.overwrite,
        }
    }
}

impl PendingOutput<'_> {
    /// Where to write. Nothing is there yet.
    pub fn path(&self) -> PathBuf {
        match self {
            Self::Local(_, output) => output.path(),
            Self::Remote(_, scratch) => scratch.path().join("new"),
        }
    }

    /// Gives what was written its name.
    pub fn publish(self) -> Result<()> {
        let written = self.path();
        match self {
            Self::Local(destination, output) => {
                output.publish(destination.format, destination.overwrite)
            }
            Self::Remote(output, _scratch) => output.publish(&written),
        }
    }
}
