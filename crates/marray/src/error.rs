//! Everything that can go wrong in the engine.

use crate::cell_type::CellType;

/// A result with the engine's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The host gives each kind its SQLSTATE and its hint.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[allow(missing_docs, reason = "the message of a variant explains it and its fields")]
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
    /// Something legal that this release or this host cannot do.
    #[error("{0}")]
    Unsupported(String),
    /// An argument with a value that makes no sense.
    #[error("{0}")]
    Argument(String),
    #[error("unknown cell type \"{0}\"")]
    UnknownType(String),
    #[error("lower bound {lo} is above upper bound {hi}")]
    EmptySpan { lo: i64, hi: i64 },
    #[error("axis {axis} does not exist in domain {domain}")]
    NoSuchAxis { axis: String, domain: String },
    #[error("band {band} does not exist in cell type {cell_type}")]
    NoSuchBand { band: String, cell_type: String },
    #[error("window {window} is outside the domain {domain}")]
    OutsideDomain { window: String, domain: String },
    /// No cell lies at the world coordinates that were asked for.
    #[error("{0}")]
    NoCoordinates(String),
    /// See [`doubt`](crate::doubt).
    #[error("{problem}")]
    InDoubt { problem: String, cure: String },
    #[error("expected {expected} {what}, not {actual}")]
    AxisCount { what: &'static str, expected: usize, actual: usize },
    #[error("domains {left} and {right} do not match")]
    DomainMismatch { left: String, right: String },
    #[error("a value with domain {value} does not have the shape of window {window}")]
    ShapeMismatch { window: String, value: String },
    #[error("cell types {left} and {right} have different bands")]
    BandMismatch { left: String, right: String },
    #[error("{operation} needs a single band, not {cell_type}")]
    NeedsOneBand { operation: &'static str, cell_type: String },
    #[error("{operation} needs {expected} cells, not {actual}")]
    WrongType { operation: &'static str, expected: &'static str, actual: CellType },
    #[error("{value} is out of range for type {target}")]
    OutOfRange { value: String, target: CellType },
    /// `expression` shows the operation that failed, with its operands.
    #[error("division by zero")]
    DivisionByZero { expression: String },
    /// Null cells in an export that has no way to mark them.
    #[error("{0} has null cells, which the format cannot hold")]
    NullCells(String),
    /// A size above one of [`limits`](crate::limits).
    #[error("{what} is {value}, above the limit of {limit}")]
    Limit { what: &'static str, value: u128, limit: u64 },
    /// Even one tile of each operand does not fit in [`Env::work_mem`](crate::Env::work_mem).
    #[error("the expression needs {bytes} bytes of memory for one tile")]
    WorkMem { bytes: u64 },
    /// The system refused an allocation.
    #[error("out of memory: could not allocate {bytes} bytes")]
    OutOfMemory { bytes: u64 },
    /// The host refused an allocation.
    #[error("out of memory: array operations would hold more than {limit} bytes")]
    MaxMemory { limit: u64 },
    /// A file of the client that cannot be read or written.
    #[error("{0}")]
    Io(String),
    /// A value that stands for part of an array, or for a patch, until its row arrives.
    #[error("this value is a part of an array in transit, and not an array")]
    InTransit,
    /// The host asked for the work to stop.
    #[error("canceled")]
    Canceled,
    /// A bug in the engine.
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
