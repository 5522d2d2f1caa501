//! The CF conventions, which say how named variables with attributes stand for an array.
//!
//! A format such as NetCDF or Zarr lists its variables as a [`CfFile`]. [`open`] then chooses
//! among them, applies their packing and missing values, and finds their coordinates. For the way
//! back, [`NewVariables`] says which variables a writer is to store.

mod attributes;
mod axes;
mod cells;
mod coordinate;
mod helper;
mod helpers;
mod numbers;
mod read;
mod roles;
mod write;

use std::rc::Rc;

use marray::Result;
use marray::cell::{CellType, Scalar};

pub use self::attributes::{Attr, Attrs, of_record};
pub use self::axes::PLANE;
pub use self::cells::{MISSING, PACKING};
pub use self::helper::{HelperCells, HelperVariable};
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
    /// The variable with this path from the root.
    pub fn variable(&self, name: &str) -> Option<&Variable<'a>> {
        let name = name.trim_start_matches('/');
        self.variables.iter().find(|variable| *variable.name == *name)
    }

    /// The variable that an attribute of `from` names: in its group, or else from the root.
    fn named_by(&self, from: &Variable, name: &str) -> Option<&Variable<'a>> {
        let group = from.name.rsplit_once('/').map_or("", |(group, _)| group);
        self.variable(&format!("{group}/{name}")).or_else(|| self.variable(name))
    }
}

impl Variable<'_> {
    fn is_coordinate(&self) -> bool {
        self.dims == [self.name.clone()]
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

fn last_part(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

/// Text from a file, up to the NUL that C writers leave at its end.
pub fn until_nul(bytes: &[u8]) -> String {
    let bytes = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
    str::from_utf8(bytes)
        .map_or_else(|_| bytes.iter().copied().map(char::from).collect(), Into::into)
}
