//! The CF conventions, which say how named variables with attributes stand for an array.
//!
//! A format such as NetCDF or Zarr lists its variables as a [`CfFile`]. [`open`] then chooses
//! among them, applies their packing and missing values, and finds their coordinates. For the way
//! back, [`NewVariables`] says which variables a writer is to store.

mod attributes;
mod axes;
mod cells;
mod census;
mod choice;
mod chunks;
mod coordinate;
mod foreign;
mod geotransform;
mod helper;
mod helpers;
mod kinds;
mod left_out;
mod mapping;
mod names;
mod naming;
mod numbers;
mod read;
mod roles;
mod times;
mod write;

use std::rc::Rc;

use marray::Result;
use marray::cell::{CellType, Scalar};

pub use self::attributes::{Attr, Attrs, of_record};
pub use self::cells::{MISSING, PACKING};
pub use self::census::Census;
pub use self::chunks::chunk_shape;
pub use self::helper::{HelperCells, HelperVariable};
pub use self::mapping::PLANE;
pub use self::names::{joined, outwards};
pub use self::naming::{BANDS, Naming, OWN_NAME, with_own_names};
pub use self::read::{describe, open};
pub use self::write::NewVariables;
use crate::fault::FormatName;
use crate::opened::ReadCells;

/// The most that the names and attributes of a file may take.
pub const HEADER_BYTES: u64 = 16 << 20;

/// The attribute with the name of the variable that an array of one band came from, or the labels
/// of an axis.
pub const VARIABLE: &str = "variable";
/// The attributes by which a coordinate variable names that of its bounds.
const BOUNDS: [&str; 2] = ["bounds", "climatology"];

/// What the header of a file lists.
pub struct CfFile<'a> {
    pub format: FormatName,
    pub variables: Vec<Variable<'a>>,
    pub attrs: Attrs,
    /// The further paths of variables and groups, each with the one that it leads to.
    pub links: Vec<(String, String)>,
    /// The path of each member that cannot be listed, and the feature that keeps it out.
    pub unread: Vec<(String, String)>,
}

type OpenVariable<'a> = Box<dyn Fn(&Variable) -> Result<Box<dyn ReadCells + 'a>> + 'a>;

type ReadAll<'a, T> = Box<dyn Fn(&Variable) -> Result<Vec<T>> + 'a>;

/// Reads all cells of a variable of text. It needs a shape that has been checked.
pub enum TextReader<'a> {
    /// Each cell is one byte.
    Chars(ReadAll<'a, u8>),
    /// Each cell is a text.
    Strings(ReadAll<'a, String>),
}

/// An array in a file, as it is stored.
pub struct Variable<'a> {
    /// With the groups that it is in, as in `forecast/wind`.
    pub name: Rc<str>,
    /// The dimension of each axis, named in the same way. Plain HDF5 has none.
    pub dims: Vec<Rc<str>>,
    pub shape: Vec<u64>,
    /// `None` for what is not a number.
    pub ty: Option<CellType>,
    pub attrs: Attrs,
    /// The value of the cells that were never written, if the attributes declare none.
    pub default_fill: Option<Scalar>,
    /// Gives the stored numbers. It needs a type, and a shape that has been checked.
    pub open: OpenVariable<'a>,
    /// Present if it holds text.
    pub text: Option<TextReader<'a>>,
}

impl<'a> CfFile<'a> {
    /// A file without links, of which every member is listed.
    pub fn new(format: FormatName, variables: Vec<Variable<'a>>, attrs: Attrs) -> Self {
        Self { format, variables, attrs, links: Vec::new(), unread: Vec::new() }
    }
}

impl Variable<'_> {
    fn is_coordinate(&self) -> bool {
        matches!(&self.dims[..], [dim] if last_part(dim) == last_part(&self.name))
    }

    /// Whether it is in a group or below it.
    fn is_in(&self, group: &str) -> bool {
        group.is_empty() || self.name.strip_prefix(group).is_some_and(|rest| rest.starts_with('/'))
    }

    /// The names of the axes. A dimension that comes again gets its position as a suffix.
    fn axes(&self) -> Vec<String> {
        let name = |(axis, dim): (usize, &Rc<str>)| {
            let again = self.dims[..axis].iter().any(|other| last_part(other) == last_part(dim));
            if again { format!("{}_{axis}", last_part(dim)) } else { last_part(dim).into() }
        };
        self.dims.iter().enumerate().map(name).collect()
    }
}

/// The path of the group that a path ends in, which is empty for the root.
pub fn group_of(path: &str) -> &str {
    path.rsplit_once('/').map_or("", |(group, _)| group)
}

pub fn last_part(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

/// Text from a file, up to the NUL that C writers leave at its end.
pub fn until_nul(bytes: &[u8]) -> String {
    let bytes = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
    str::from_utf8(bytes)
        .map_or_else(|_| bytes.iter().copied().map(char::from).collect(), Into::into)
}
