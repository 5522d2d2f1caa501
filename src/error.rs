//! The one place where an engine error becomes a PostgreSQL error.

use marray::Error;
use marray::cell::CellType;
use pgrx::PgSqlErrorCode::{self, *};
use pgrx::pg_sys::panic::ErrorReport;

/// Turns an engine error into a PostgreSQL one, where there is no `Result` to pass it up in.
pub trait OrRaise<T> {
    fn or_raise(self) -> T;
}

impl<T> OrRaise<T> for marray::Result<T> {
    fn or_raise(self) -> T {
        self.unwrap_or_else(|error| raise(error))
    }
}

/// Raises an engine error with its SQLSTATE, detail and hint.
pub fn raise(error: Error) -> ! {
    // A trial of PROJ that a cancel has ended is no fault of its own.
    if matches!(error, Error::Unsupported(_)) {
        pgrx::check_for_interrupts!();
    }
    report(code(&error), error.to_string(), detail(&error), hint(&error))
}

/// Raises an error that concerns PostgreSQL and not the engine.
pub fn report(
    code: PgSqlErrorCode,
    message: String,
    detail: Option<String>,
    hint: Option<&str>,
) -> ! {
    let mut report = ErrorReport::new(code, message, "array_ext");
    if let Some(detail) = detail {
        report = report.set_detail(detail);
    }
    if let Some(hint) = hint {
        report = report.set_hint(hint);
    }
    report.report(pgrx::PgLogLevel::ERROR);
    unreachable!("an error report does not return")
}

fn code(error: &Error) -> PgSqlErrorCode {
    match error {
        Error::Syntax { .. } => ERRCODE_INVALID_TEXT_REPRESENTATION,
        Error::Malformed(_) | Error::File { .. } => ERRCODE_INVALID_BINARY_REPRESENTATION,
        Error::Damaged(_) => ERRCODE_DATA_CORRUPTED,
        Error::Unsupported(_) | Error::InTransit => ERRCODE_FEATURE_NOT_SUPPORTED,
        Error::Argument(_)
        | Error::UnknownType(_)
        | Error::NoSuchAxis { .. }
        | Error::NoSuchBand { .. } => ERRCODE_INVALID_PARAMETER_VALUE,
        // 2202E, which PostgreSQL also calls array_subscript_error.
        Error::EmptySpan { .. }
        | Error::OutsideDomain { .. }
        | Error::NoCoordinates(_)
        | Error::InDoubt { .. }
        | Error::AxisCount { .. }
        | Error::DomainMismatch { .. }
        | Error::ShapeMismatch { .. } => ERRCODE_ARRAY_ELEMENT_ERROR,
        Error::BandMismatch { .. } | Error::NeedsOneBand { .. } | Error::WrongType { .. } => {
            ERRCODE_DATATYPE_MISMATCH
        }
        Error::OutOfRange { .. } => ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE,
        Error::DivisionByZero { .. } => ERRCODE_DIVISION_BY_ZERO,
        Error::NullCells(_) => ERRCODE_NULL_VALUE_NOT_ALLOWED,
        Error::Limit { .. } => ERRCODE_PROGRAM_LIMIT_EXCEEDED,
        Error::WorkMem { .. } => ERRCODE_CONFIGURATION_LIMIT_EXCEEDED,
        Error::OutOfMemory { .. } | Error::MaxMemory { .. } => ERRCODE_OUT_OF_MEMORY,
        Error::Io(_) => ERRCODE_IO_ERROR,
        Error::Canceled => ERRCODE_QUERY_CANCELED,
        Error::Internal(_) => ERRCODE_INTERNAL_ERROR,
    }
}

fn detail(error: &Error) -> Option<String> {
    Some(match error {
        Error::Syntax { position, near, .. } if near.is_empty() => {
            format!("At character {position}, the end of the text.")
        }
        Error::Syntax { position, near, .. } => format!("At character {position}: \"{near}\"."),
        Error::DivisionByZero { expression } => format!("A cell is computed as {expression}."),
        Error::OutOfRange { target, .. } => {
            let (min, max) = target.range()?;
            format!("Type {target} holds {min} to {max}.")
        }
        _ => return None,
    })
}

fn hint(error: &Error) -> Option<&str> {
    Some(match error {
        Error::InDoubt { cure, .. } => cure,
        Error::Damaged(_) => {
            "md_check() lists what is wrong in this database. If it lists nothing, this value was \
             kept past its transaction and its row has changed since."
        }
        Error::UnknownType(_) => {
            "The cell types are bool, int8 to int64, uint8 to uint64, float32, float64, complex64 \
             and complex128."
        }
        Error::NoSuchAxis { .. } => "An axis is its position from 0, or its name.",
        Error::NoSuchBand { .. } => "A band is its position from 0, or its name.",
        Error::OutsideDomain { .. } => {
            "Bounds are inclusive. md_subset(a, md_domain(a) * window) takes the part that exists."
        }
        Error::DomainMismatch { .. } => {
            "Operands need the same domain, or one is 0-D, or one has some of the other's named \
             axes. Cut both to the same window, or name their axes with md_with_axes."
        }
        Error::ShapeMismatch { .. } => {
            "The value needs one axis of the same length for each range in the window."
        }
        Error::NeedsOneBand { .. } => {
            "Pick a band, as in a['red']. Condensers with a list of axes work band by band."
        }
        Error::WrongType { expected: "bool", .. } => "Compare the cells, as in a > 0.",
        Error::WrongType { expected: "real", .. } => "Take md_re, md_im or abs of complex cells.",
        Error::WrongType { .. } => "Convert the cells with md_cast.",
        Error::OutOfRange { target: CellType::Int64 | CellType::Uint64, .. } => {
            "Integers never wrap. md_cast(a, 'float64') computes with floats instead."
        }
        Error::OutOfRange { .. } => "Limit the cells with md_clamp, or use a wider cell type.",
        Error::DivisionByZero { .. } => "md_nullif(divisor, 0) makes those cells null.",
        Error::NullCells(_) => "Give the option {\"nodata\": n}, or fill them with md_coalesce.",
        Error::InTransit => {
            "A dump or a publisher sends a large array in several rows, which only a table with an \
             marray column on this server can join."
        }
        Error::WorkMem { .. } => "Raise array_ext.work_mem.",
        Error::Limit { .. } => {
            "Work on a smaller part at a time. The manual lists the limits under \"Limits\"."
        }
        Error::OutOfMemory { .. } => {
            "The server has too little memory left. Work on a smaller part at a time, or lower \
             array_ext.work_mem."
        }
        Error::MaxMemory { .. } => {
            "Work on a smaller part at a time, or have a superuser raise array_ext.max_memory."
        }
        _ => return None,
    })
}
