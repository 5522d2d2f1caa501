//! CSV, and other rows of delimited numbers.

mod clock;
mod dialect;
mod evidence;
mod formula;
mod label;
mod read;
mod rows;
mod series;
mod sheet;
mod stamp;
mod titles;
mod write;
mod write_times;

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
        "date_order",
        "decimal",
        "delimiter",
        "encoding",
        "header",
        "nulls",
        "skip",
        "time",
        "time_units",
        "time_zone",
        "type",
    ],
    open: read::open,
    describe: None,
    write_options: &["decimal", "delimiter", "header", "time"],
    write: Some(write::write),
    fits_larger_arrays: false,
};
