//! DICOM: the image of one file, or the volume that a series of files makes.
//!
//! A file's [`header`] is a [`data_set`] of [`elements`]. If it is an [`image`], its [`frames`] are
//! stored numbers, whose [`meaning`] makes them cells. Each frame is a [`slice`], or several in a
//! mosaic of [`siemens`]. A [`survey`] sorts files into [`series`]. The slices of one are a
//! [`stack`], and become a [`volume`] by their stops on a [`line`] and their [`repeats`].
//!
//! The crates of dicom-rs would add over twenty others to the server, and change the features of
//! one that the engine uses, all to step from one element to the next.

mod attributes;
mod cells;
mod codecs;
mod data_set;
mod elements;
mod files;
mod frames;
mod header;
mod image;
mod line;
mod meaning;
mod pixel_format;
mod planes;
mod repeats;
mod series;
mod siemens;
mod slice;
mod space;
mod stack;
mod survey;
mod tables;
mod tags;
mod vector;
mod volume;

use marray::Result;
use serde_json::Value;

use self::cells::Source;
pub use self::files::{FileList, is_dicom};
use self::header::Header;
pub use self::header::has_magic;
use self::image::Image;
pub use self::series::{describe_series, open_series};
use self::stack::Stack;
use crate::description;
use crate::descriptor::{Descriptor, Recognition};
use crate::fault::format_name;
use crate::file_bytes::FileBytes;
use crate::opened::Opened;
use crate::options::Options;

pub const DESCRIPTOR: Descriptor = Descriptor {
    name: format_name!("dicom"),
    extensions: &["dcm"],
    recognition: Recognition::Signature(header::is_dicom),
    read_options: &["series"],
    open,
    describe: Some(describe),
    write_options: &[],
    write: None,
    fits_larger_arrays: false,
};

/// A long functional scan has a fifth of this.
const MOST_SLICES: usize = 1 << 20;

fn open<'a>(file: FileBytes<'a>, options: &Options) -> Result<Opened<'a>> {
    if files::is_archive(&file)? || options.has("series") {
        return open_series(files::within(file)?, options);
    }
    let image = Image::new(Header::read(file)?, options.raw()?)?;
    let mut stack = Stack::default();
    stack.add(&image, &image.slices(0)?)?;
    stack.open(Source::One(image), options)
}

fn describe(file: FileBytes, options: &Options) -> Result<Value> {
    if files::is_archive(&file)? {
        return describe_series(files::within(file)?, options);
    }
    Ok(description::of_variables(vec![description::of_schema(&open(file, options)?.schema)]))
}
