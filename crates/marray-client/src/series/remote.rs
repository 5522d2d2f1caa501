//! The files of a DICOM series at URLs.

use std::cell::OnceCell;
use std::sync::Arc;

use marray::Error;
use marray_formats::{FileBytes, FileList, is_dicom};

use super::is_named_by;
use crate::error::Result;
use crate::location::Location;
use crate::remote::{self, Address, Fault, Network};

/// So many files are looked at to tell whether they are DICOM. Each takes a request.
const SAMPLES: usize = 4;

pub struct SeriesObjects {
    network: Arc<Network>,
    /// Each is opened once, so that its header and its pixels are of one version.
    objects: Vec<(Address, OnceCell<FileBytes<'static>>)>,
}

impl SeriesObjects {
    fn new(network: &Arc<Network>, addresses: impl IntoIterator<Item = Address>) -> Self {
        let objects = addresses.into_iter().map(|address| (address, OnceCell::new())).collect();
        Self { network: Arc::clone(network), objects }
    }

    /// All objects below a directory of S3, if the first in it are DICOM or `format` says so.
    pub fn in_directory(
        root: &Address,
        format: Option<&str>,
        network: &Arc<Network>,
    ) -> Result<Option<Self>, Fault> {
        if !root.is_s3() || !format.is_none_or(is_named_by) {
            return Ok(None);
        }
        let listed = |is_deep| {
            let paths = remote::list(network, root, is_deep)?.files.into_iter();
            let shown = paths.filter(|path| !path.split('/').any(|part| part.starts_with('.')));
            Ok::<_, Fault>(Self::new(network, shown.map(|path| root.child(&path))))
        };
        if format.is_none() && !listed(false)?.starts_with_dicom()? {
            return Ok(None);
        }
        Ok(Some(listed(true)?).filter(|all| all.count() > 0))
    }

    /// These, if all are URLs and the first is DICOM.
    pub fn to_stack(files: &[Location], network: &Arc<Network>) -> Result<Option<Self>> {
        let address = |file: &Location| match file {
            Location::Remote(address) => Some(address.clone()),
            Location::Local(_) => None,
        };
        let Some(addresses) = files.iter().map(address).collect::<Option<Vec<_>>>() else {
            return Ok(None);
        };
        let objects = Self::new(network, addresses);
        // What is no file may be a Zarr directory.
        let is_series = match remote::open_file(network, &objects.objects[0].0) {
            Ok(Some(first)) => is_dicom(objects.objects[0].1.get_or_init(|| first))?,
            Ok(None) => false,
            Err(fault) if fault.may_be_absence() => false,
            Err(fault) => return Err(objects.failure(0, fault).into()),
        };
        Ok(is_series.then_some(objects))
    }

    fn starts_with_dicom(&self) -> marray::Result<bool> {
        for index in 0..self.count().min(SAMPLES) {
            if is_dicom(&self.open(index)?)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn failure(&self, index: usize, fault: Fault) -> Error {
        match fault.into() {
            Error::Io(problem) => Error::Io(format!("{}: {problem}", self.objects[index].0)),
            other => other,
        }
    }
}

impl FileList<'static> for SeriesObjects {
    fn count(&self) -> usize {
        self.objects.len()
    }

    fn name(&self, index: usize) -> String {
        self.objects[index].0.name()
    }

    fn open(&self, index: usize) -> marray::Result<FileBytes<'static>> {
        let (address, opened) = &self.objects[index];
        if let Some(file) = opened.get() {
            return Ok(file.clone());
        }
        let file = remote::open_file(&self.network, address)
            .and_then(|file| file.ok_or_else(|| Fault::lasting("it is a web page")))
            .map_err(|fault| self.failure(index, fault))?;
        Ok(opened.get_or_init(|| file).clone())
    }
}
