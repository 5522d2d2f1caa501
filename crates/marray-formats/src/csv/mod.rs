//! CSV, and other rows of delimited numbers.

mod dialect;
mod evidence;
mod read;
mod rows;
mod sheet;
mod write;

use crate::descriptor::{Descriptor, Recognition};
use crate::fault::{FormatName, format_name};

const NAME: FormatName = format_name!("csv");

pub const DESCRIPTOR: Descriptor = Descriptor {
    name: NAME,
    extensions: &[],
    recognition: Recognition::Rows(evidence::looks_like_table),
    read_options: &[
        "bands",
        "blank_rows",
        "columns",
        "decimal",
        "delimiter",
        "encoding",
        "header",
        "skip",
        "type",
    ],
    open: read::open,
    describe: None,
    write_options: &["decimal", "delimiter", "header"],
    write: Some(write::write),
    fits_larger_arrays: false,
};
