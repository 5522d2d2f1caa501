//! What the arrays of a Zarr group mean: they are CF variables, as xarray stores them.
//!
//! A group is a directory, which a server must not open. So the caller does the storing, behind
//! [`Group`] and [`NewGroup`], and passes those to [`crate::Decoder::open_zarr`],
//! [`crate::describe_zarr`] and [`crate::encode_zarr`].

mod dimensions;
mod read;
mod write;

use marray::cell::Scalar;
use marray::domain::Region;
use marray::{Error, Result};

use serde_json::{Map, Value};

pub(crate) use self::read::{describe_group, open_group};
pub(crate) use self::write::write_group;
use crate::descriptor::{Descriptor, Recognition};
use crate::fault::{FormatName, format_name};

const NAME: FormatName = format_name!("zarr");

pub(crate) const DESCRIPTOR: Descriptor = Descriptor {
    name: NAME,
    extensions: &[],
    recognition: Recognition::Never,
    read_options: &["variable"],
    open: |_, _| Err(not_a_file()),
    describe: None,
    write_options: &["chunks", "compression", "variable", "zarr_format"],
    write: Some(|_, _| Err(not_a_file())),
    fits_larger_arrays: false,
};

fn not_a_file() -> Error {
    Error::Argument("zarr is a directory, and not a file".into())
}

/// The attribute in which GDAL keeps a coordinate system.
const GDAL_CRS: &str = "_CRS";
const EPSG_URL: &str = "http://www.opengis.net/def/crs/EPSG/0/";

/// The [`Member::data_type`] of texts, however they are stored.
pub const TEXT: &str = "string";

/// One Zarr array.
#[derive(Debug, Clone)]
pub struct Member {
    /// Its path from the group, which is empty if the store is a bare array.
    pub name: String,
    /// A name for each axis, or none.
    pub dims: Vec<String>,
    /// The extent of each axis.
    pub shape: Vec<u64>,
    /// The extents of a chunk.
    pub chunk: Vec<u64>,
    /// As Zarr 3 names it.
    pub data_type: String,
    /// The attributes of the array, without what Zarr keeps for its own use.
    pub attrs: Map<String, Value>,
}

/// A group that is being read. Its members are told apart by their indexes in [`Group::members`].
pub trait Group {
    /// The attributes of the group itself.
    fn attrs(&self) -> &Map<String, Value>;
    /// All its arrays. Their attribute `_FillValue` is a number, or the text of one.
    fn members(&self) -> &[Member];
    /// Fails if a member cannot be read, as when its codec is unknown.
    fn check(&self, member: usize) -> Result<()>;
    /// A member's little-endian cells over `region`, last axis fastest.
    fn read(&self, member: usize, region: &Region) -> Result<Vec<u8>>;
    /// All cells of a member of type [`TEXT`], last axis fastest. They are few enough to be labels.
    fn read_texts(&self, member: usize) -> Result<Vec<String>>;
}

/// A group that is being written. Its members are numbered from 0 as they are created.
pub trait NewGroup {
    /// Adds the next member, and any group that its name has. `fill` is the value of the cells in a chunk that is left out.
    fn create(&mut self, member: Member, fill: Scalar) -> Result<()>;
    /// Stores the little-endian cells of whole chunks, of which the last may end with the array.
    /// If `may_omit`, a chunk that has only the fill value may be left out.
    fn write(
        &mut self,
        member: usize,
        region: &Region,
        bytes: Vec<u8>,
        may_omit: bool,
    ) -> Result<()>;
    /// Adds an array of texts, whole. It is not among the numbered members.
    fn put_texts(&mut self, member: Member, texts: &[Box<str>]) -> Result<()>;
    /// Settles a member's fill value, and whether it stands for nulls.
    fn set_fill(&mut self, member: usize, fill: Scalar, is_null: bool);
    /// Comes last, with the attributes of the group itself.
    fn finish(&mut self, attrs: Map<String, Value>) -> Result<()>;
}
