//! What a caller can ask of a load.

use crate::file::FileOptions;

/// How a [`Load`](super::Load) reads files and makes arrays of them.
#[derive(Debug, Clone, Default)]
pub struct LoadOptions {
    /// Whether the files are joined, and how.
    pub mode: LoadMode,
    /// The format of all the files, and its options.
    pub file: FileOptions,
    /// Other columns of each new row, each with its value as text. A new table gets them as text
    /// columns. An append makes no row, and so ignores them.
    pub values: Vec<(String, String)>,
    /// Whether to join files in the order given, although their coordinates, coordinate systems,
    /// variables or units differ.
    pub unchecked: bool,
    /// Whether an appended step that the array has already takes the place of the old one.
    pub replace: bool,
    /// The shape of a new array's tiles. By default it suits the way in which the files are stored.
    pub tile_shape: Option<Vec<u64>>,
}

/// Which rows the files of a load become.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub enum LoadMode {
    /// Each is a new row.
    #[default]
    RowPerFile,
    /// They are one new row, and follow each other along an axis, in the order of its coordinates.
    Stack {
        /// The name or number of one of their axes, or the name of a new first axis.
        axis: String,
    },
    /// They are one new row, and lie where their coordinates say. Later non-null cells win.
    Mosaic,
    /// They follow the end of an existing row's array.
    Append {
        /// The name or number of an axis of that array.
        axis: String,
        /// Columns with their values as text, which only that row of the table has.
        conditions: Vec<(String, String)>,
    },
}
