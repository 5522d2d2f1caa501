//! The files that a DICOM series is looked for in: those of a directory, or those that are to be
//! stacked.

mod local;
mod remote;

use std::rc::Rc;
use std::sync::Arc;

pub use local::SeriesFiles;
use marray_formats::{FileList, Format};
pub use remote::SeriesObjects;

use crate::error::Result;
use crate::location::Location;
use crate::remote::Network;

/// The names of the axis along which slices are stacked.
const SLICE_AXES: [&str; 2] = ["z", "slice"];

pub type Series = Rc<dyn FileList<'static>>;

/// The files to stack along `axis`, if they are slices in DICOM. Those have an order of their own,
/// which their coordinates do not show unless they are axial.
pub fn to_stack(
    files: &[Location],
    axis: &str,
    format: Option<&str>,
    network: &Arc<Network>,
) -> Result<Option<Series>> {
    if files.len() < 2 || !SLICE_AXES.contains(&axis) || !format.is_none_or(is_named_by) {
        return Ok(None);
    }
    Ok(match files[0] {
        Location::Local(_) => SeriesFiles::to_stack(files)?.map(|files| Rc::new(files) as _),
        Location::Remote(_) => {
            SeriesObjects::to_stack(files, network)?.map(|files| Rc::new(files) as _)
        }
    })
}

fn is_named_by(format: &str) -> bool {
    matches!(format.parse(), Ok(Format::Dicom))
}
