//! PNG. Of an animated one, the still image is read.

mod adam7;
mod read;
mod write;

use crate::descriptor::{Descriptor, Recognition};
use crate::fault::{FormatName, format_name};

const NAME: FormatName = format_name!("png");

pub const DESCRIPTOR: Descriptor = Descriptor {
    name: NAME,
    extensions: &[],
    recognition: Recognition::Signature(|head| head.starts_with(b"\x89PNG")),
    read_options: &[],
    open: read::open,
    describe: None,
    write_options: &["bits"],
    write: Some(write::write),
    fits_larger_arrays: false,
};
