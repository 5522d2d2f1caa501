//! JPEG, as files, as the chunks of a TIFF file and as the frames of a DICOM file.

mod bits;
mod exif;
mod frame;
pub mod lossless;
mod outline;
mod pictures;
mod read;
mod recode;
mod scan;
mod segments;
pub mod twelve_bits;
mod write;

pub use self::outline::{Outline, without_notes};
pub use self::read::Jpeg;
pub use self::write::{failure, quality};
use crate::descriptor::{Descriptor, Recognition, SIDECARS};
use crate::fault::{FormatName, format_name};

const NAME: FormatName = format_name!("jpeg");

pub const DESCRIPTOR: Descriptor = Descriptor {
    name: NAME,
    extensions: &["jpg"],
    recognition: Recognition::Signature(|head| head.starts_with(&[0xff, 0xd8, 0xff])),
    read_options: &["page", SIDECARS],
    open: read::open,
    describe: None,
    write_options: &["quality"],
    write: Some(write::write),
    fits_larger_arrays: false,
};
