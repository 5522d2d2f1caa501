//! PNG. A frame of an animated one is the whole image as a viewer shows it at that moment.

mod adam7;
mod animation;
mod read;
mod rows;
mod write;

use crate::descriptor::{Descriptor, Recognition, SIDECARS};
use crate::fault::{FormatName, format_name};

const NAME: FormatName = format_name!("png");

pub const DESCRIPTOR: Descriptor = Descriptor {
    name: NAME,
    extensions: &[],
    recognition: Recognition::Signature(|head| head.starts_with(b"\x89PNG")),
    read_options: &["animation", SIDECARS],
    open: read::open,
    describe: None,
    write_options: &["bits"],
    write: Some(write::write),
    fits_larger_arrays: false,
};
