//! JPEG 2000: JP2 files and bare codestreams.

mod colors;
mod gml;
mod palette;
mod place;
mod read;

use crate::codestream;
use crate::descriptor::{Descriptor, Recognition, SIDECARS};
use crate::fault::format_name;

pub const DESCRIPTOR: Descriptor = Descriptor {
    name: format_name!("jpeg2000"),
    extensions: &["jp2", "j2k", "j2c", "jpc", "jpx", "jpf"],
    recognition: Recognition::Signature(codestream::is_start),
    read_options: &[SIDECARS],
    open: read::open,
    describe: None,
    write_options: &[],
    write: None,
    fits_larger_arrays: false,
};
