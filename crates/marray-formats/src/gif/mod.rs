//! GIF. A frame is the whole image as a viewer shows it at that moment.

mod colors;
mod read;
mod write;

use crate::descriptor::{Descriptor, Recognition, SIDECARS};
use crate::fault::{FormatName, format_name};

const NAME: FormatName = format_name!("gif");

pub const DESCRIPTOR: Descriptor = Descriptor {
    name: NAME,
    extensions: &[],
    recognition: Recognition::Signature(|head| {
        head.starts_with(b"GIF87a") || head.starts_with(b"GIF89a")
    }),
    read_options: &[SIDECARS],
    open: read::open,
    describe: None,
    write_options: &["delay"],
    write: Some(write::write),
    fits_larger_arrays: true,
};

fn greys() -> Vec<u8> {
    (0..=255).flat_map(|level| [level; 3]).collect()
}
