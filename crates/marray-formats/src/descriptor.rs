//! All that the rest of the crate knows about a format.

use marray::Result;
use serde_json::Value;

use crate::fault::FormatName;
use crate::file_bytes::FileBytes;
use crate::input::InputArray;
use crate::opened::Opened;
use crate::options::Options;
use crate::output::Output;

/// The option that turns off the files beside a file. A format that has it among its
/// `read_options` gets their masks, nodata values and places applied to its last two axes.
pub const SIDECARS: &str = "sidecars";

/// The module of each format has one of these, called `DESCRIPTOR`. No field has a default, so
/// that none can be forgotten.
pub struct Descriptor {
    pub name: FormatName,
    /// The usual file extensions besides the name. Each is accepted in its place.
    pub extensions: &'static [&'static str],
    pub recognition: Recognition,
    /// The options of `open`, besides `format`, `nodata` and `raw`. Any other is an error.
    pub read_options: &'static [&'static str],
    pub open: OpenFile,
    /// For a file that can hold several arrays. With `None`, the one from `open` is described.
    pub describe: Option<DescribeFile>,
    /// The options of `write`, besides `nodata`. Any other is an error.
    pub write_options: &'static [&'static str],
    /// `None` for a format that is only read.
    pub write: Option<WriteFile>,
    /// Whether an array too large for one value may still give a file that fits in one. If not,
    /// it is refused before any cell is read.
    pub fits_larger_arrays: bool,
}

/// Reads the header. Its faults need not name the format, as the caller adds that.
pub type OpenFile = for<'a> fn(FileBytes<'a>, &Options) -> Result<Opened<'a>>;
/// Gives what [`crate::description::of_variables`] makes, with any further members.
pub type DescribeFile = fn(FileBytes, &Options) -> Result<Value>;
pub type WriteFile = fn(&mut InputArray, &mut dyn Output) -> Result<()>;

/// How a file shows that it is in a format. The kinds are tried in this order, and those of one
/// kind in the order of the list of formats.
pub enum Recognition {
    /// By its first 4096 bytes, beyond doubt: to name another format for such a file is an error.
    Signature(fn(&[u8]) -> bool),
    /// By the look of its first text. This is a guess, which option `format` overrules.
    Text(fn(&str) -> bool),
    /// By rows near the start or the end of a text that no other format claims.
    Rows(fn(&str) -> bool),
    /// By the members of a zip archive, which it reads itself: see `recognise::members`.
    Members,
    /// Only by option `format`. The bytes are taken as they are, even if they look like gzip.
    Never,
}

impl Descriptor {
    /// Fails on an option that the reader does not know.
    pub fn check_read_options(&self, options: &Options) -> Result<()> {
        let known = [self.read_options, &["format", "nodata", "raw"]].concat();
        options.allow(&format!("reading {}", self.name), &known)
    }

    /// Fails on an option that the writer does not know.
    pub fn check_write_options(&self, options: &Options) -> Result<()> {
        let known = [self.write_options, &["nodata"]].concat();
        options.allow(&format!("writing {}", self.name), &known)
    }
}
