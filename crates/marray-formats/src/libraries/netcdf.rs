//! What the writer of NetCDF-4 needs of libnetcdf.

use std::fmt::Debug;
use std::path::Path;

use marray::Result;
use marray::cell::{Block, CellType};
use marray::domain::Region;

/// A writer of NetCDF-4 files.
pub trait NetcdfLibrary: Debug + Sync {
    /// Fails, naming what to install, if the machine lacks it.
    fn check(&self) -> Result<()>;
    /// Starts a file in place of the one at `path`, which must exist on this machine.
    fn create(&self, path: &Path) -> Result<Box<dyn NewNetcdf>>;
}

/// A file that is being written. Its dimensions and its variables are numbered from 0 as they are
/// added. They and all attributes come before any cells.
pub trait NewNetcdf {
    /// Adds a dimension to the root group.
    fn add_dimension(&mut self, name: &str, extent: u64) -> Result<()>;
    /// Adds a variable, and any group that its name has.
    fn add_variable(&mut self, variable: &NetcdfVariable) -> Result<()>;
    /// Sets an attribute of a variable or of the file, unless the format keeps its name for itself.
    fn set_attr(&mut self, variable: Option<usize>, name: &str, value: NetcdfAttr) -> Result<()>;
    /// Stores the cells of a region, in the variable's own type.
    fn put_numbers(&mut self, variable: usize, region: &Region, cells: &Block) -> Result<()>;
    /// Stores all cells of a variable of text.
    fn put_texts(&mut self, variable: usize, texts: &[Box<str>]) -> Result<()>;
    /// Completes the file.
    fn close(self: Box<Self>) -> Result<()>;
}

/// How a variable is to be stored.
#[derive(Debug)]
pub struct NetcdfVariable<'a> {
    /// With the groups that it is in, as in `forecast/wind`.
    pub name: &'a str,
    /// The numbers of its dimensions.
    pub dims: &'a [usize],
    /// `None` for text.
    pub ty: Option<CellType>,
    /// The extents of a chunk. With none, the cells are in one piece and not compressed.
    pub chunk: &'a [u64],
    /// How hard shuffled chunks are deflated, from 1 to 9.
    pub level: Option<u8>,
    /// Whether it will get the attribute `_FillValue`.
    pub has_fill: bool,
}

/// The value of an attribute.
#[derive(Debug, Clone, Copy)]
pub enum NetcdfAttr<'a> {
    /// One text.
    Text(&'a str),
    /// One or more numbers.
    Numbers(&'a Block),
}
