//! NetCDF. Both kinds of file, `classic` and `hdf5`, are read into the same list of variables,
//! to which `cells`, `axes` and `read` then apply the CF conventions.

mod attributes;
mod axes;
mod cells;
mod classic;
mod hdf5;
mod layout;
mod read;
mod variables;
mod write;
pub mod zarr;

use std::collections::BTreeMap;
use std::rc::Rc;

use marray::cell::{Block, CellType, Scalar};
use marray::{Result, interrupt};
pub use read::{describe, open};
use serde_json::Value;
pub use write::write;

use crate::crs::Object;
use crate::decoder::ReadCells;
use crate::{Format, Source, nodata};

/// The most that the names and attributes of a file may take.
const HEADER_BYTES: u64 = 16 << 20;

struct File<'a> {
    format: Format,
    variables: Vec<Variable<'a>>,
    attrs: Attrs,
}

type Open<'a> = Box<dyn Fn(&Variable) -> Result<Box<dyn ReadCells + 'a>> + 'a>;

struct Variable<'a> {
    /// With the groups that it is in, as in `forecast/wind`.
    name: Rc<str>,
    /// The dimension of each axis, named in the same way. Plain HDF5 has none.
    dims: Vec<Rc<str>>,
    shape: Vec<u64>,
    /// `None` for what is not a number.
    ty: Option<CellType>,
    attrs: Attrs,
    /// Whether cells that were never written have the NetCDF library's own fill value.
    prefilled: bool,
    /// Gives the stored numbers. It needs a type, and a shape that has been checked.
    open: Open<'a>,
}

#[derive(Clone)]
enum Attr {
    Text(String),
    Numbers(Block),
    /// Anything else, which only Zarr has.
    Json(Value),
}

#[derive(Clone, Default)]
struct Attrs(BTreeMap<String, Attr>);

impl<'a> File<'a> {
    fn open(source: Source<'a>) -> Result<Self> {
        match &source.array(0)? {
            b"\x89HDF" => hdf5::open(source),
            _ => classic::open(source),
        }
    }

    fn variable(&self, name: &str) -> Option<&Variable<'a>> {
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
fn text(bytes: &[u8]) -> String {
    let bytes = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
    str::from_utf8(bytes)
        .map_or_else(|_| bytes.iter().copied().map(char::from).collect(), Into::into)
}

impl Attr {
    /// `None` for a list too long to be a description.
    fn to_json(&self) -> Option<Value> {
        let numbers = match self {
            Self::Text(text) => return Some(text.as_str().into()),
            Self::Json(value) => return Some(value.clone()),
            Self::Numbers(numbers) if numbers.cells() > 1024 => return None,
            Self::Numbers(numbers) => numbers,
        };
        let mut values: Vec<_> =
            (0..numbers.cells()).filter_map(|i| numbers.get(i)).map(nodata::to_json).collect();
        if values.len() == 1 { values.pop() } else { Some(values.into()) }
    }
}

impl Attrs {
    fn text(&self, name: &str) -> Option<&str> {
        match self.0.get(name)? {
            Attr::Text(text) => Some(text),
            _ => None,
        }
    }

    fn numbers(&self, name: &str) -> Option<&Block> {
        match self.0.get(name)? {
            Attr::Numbers(numbers) => Some(numbers),
            _ => None,
        }
    }

    /// The first few numbers of an attribute. Some writers give a number as text.
    fn scalars(&self, name: &str) -> Vec<Scalar> {
        match self.numbers(name) {
            Some(numbers) => (0..numbers.cells().min(16)).filter_map(|i| numbers.get(i)).collect(),
            None => self.text(name).and_then(nodata::parse).into_iter().collect(),
        }
    }

    fn to_json(&self) -> Result<Object> {
        let mut object = Object::new();
        for (name, attr) in &self.0 {
            interrupt::check()?;
            object.extend(attr.to_json().map(|value| (name.clone(), value)));
        }
        Ok(object)
    }
}
