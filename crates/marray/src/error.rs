//! Everything that can go wrong in the engine.

use crate::cell::CellType;
use crate::domain::{Domain, Window};

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Error {
    /// Text that does not parse. `position` counts characters from 1.
    #[error("invalid input syntax for type {target}: {problem}")]
    Syntax { target: &'static str, problem: String, position: usize, near: String },
    /// Bytes from outside that are not a value.
    #[error("invalid binary representation: {0}")]
    Malformed(String),
    /// A file that is not what its format says.
    #[error("invalid {format} file: {problem}")]
    File { format: &'static str, problem: String },
    /// Stored bytes that are missing, or are not what was written.
    #[error("stored array is damaged: {0}")]
    Damaged(String),
    #[error("{0}")]
    Unsupported(String),
    #[error("{0}")]
    Argument(String),
    #[error("unknown cell type \"{0}\"")]
    UnknownType(String),
    #[error("lower bound {lo} is above upper bound {hi}")]
    EmptySpan { lo: i64, hi: i64 },
    #[error("axis {axis} does not exist in domain {domain}")]
    NoSuchAxis { axis: String, domain: Box<Domain> },
    #[error("band {band} does not exist in cell type {cell_type}")]
    NoSuchBand { band: String, cell_type: String },
    #[error("window {window} is outside the domain {domain}")]
    OutsideDomain { window: Box<Window>, domain: Box<Domain> },
    /// No cell lies at the world coordinates that were asked for.
    #[error("{0}")]
    NoCoordinates(String),
    #[error("expected {expected} {what}, not {actual}")]
    AxisCount { what: &'static str, expected: usize, actual: usize },
    #[error("domains {left} and {right} do not match")]
    DomainMismatch { left: Box<Domain>, right: Box<Domain> },
    #[error("a value with domain {value} does not have the shape of window {window}")]
    ShapeMismatch { window: Box<Window>, value: Box<Domain> },
    #[error("cell types {left} and {right} have different bands")]
    BandMismatch { left: String, right: String },
    #[error("{operation} needs a single band, not {cell_type}")]
    NeedsOneBand { operation: &'static str, cell_type: String },
    #[error("{operation} needs {expected} cells, not {actual}")]
    WrongType { operation: &'static str, expected: &'static str, actual: CellType },
    #[error("{value} is out of range for type {target}")]
    OutOfRange { value: String, target: CellType },
    #[error("division by zero")]
    DivisionByZero { expression: String },
    #[error("{0} has null cells, which the format cannot hold")]
    NullCells(String),
    #[error("{what} is {value}, above the limit of {limit}")]
    Limit { what: &'static str, value: u128, limit: u64 },
    #[error("the expression needs {bytes} bytes of memory for one tile")]
    WorkMem { bytes: u64 },
    #[error("out of memory: could not allocate {bytes} bytes")]
    OutOfMemory { bytes: u64 },
    #[error("out of memory: array operations would hold more than {limit} bytes")]
    MaxMemory { limit: u64 },
    /// A file of the client that cannot be read or written.
    #[error("{0}")]
    Io(String),
    #[error("canceled")]
    Canceled,
    #[error("internal error: {0}")]
    Internal(String),
}

impl Error {
    pub(crate) fn malformed(problem: impl Into<String>) -> Self {
        Self::Malformed(problem.into())
    }

    /// Bad bytes are the sender's fault on input, but damage when we stored them ourselves.
    pub fn at_rest(self) -> Self {
        match self {
            Self::Malformed(problem) => Self::Damaged(problem),
            other => other,
        }
    }

    /// The reverse of [`Error::at_rest`], for bytes that come from outside.
    pub(crate) fn on_input(self) -> Self {
        match self {
            Self::Damaged(problem) => Self::Malformed(problem),
            other => other,
        }
    }
}
