//! What is wrong with a file.
//!
//! Readers report faults without naming their format; [`guard`] adds it on the way out.

use std::fmt::{self, Display};
use std::panic::{self, AssertUnwindSafe};

use marray::domain::Domain;
use marray::{Error, Result, interrupt, limits, memory};

/// Stands in a limit error until the format is known.
const SIZE: &str = "size in bytes";

/// What users and messages call a format. [`format_name`] makes one.
#[derive(Debug, Clone, Copy)]
pub struct FormatName {
    pub text: &'static str,
    /// What a limit error calls a size that a file of this format asks for.
    pub size_label: &'static str,
}

/// A limit error holds only a constant text, so the label is put together by the compiler.
macro_rules! format_name {
    ($name:literal) => {
        $crate::fault::FormatName {
            text: $name,
            size_label: concat!("size in bytes that the ", $name, " file needs"),
        }
    };
}
pub(crate) use format_name;

impl Display for FormatName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.text)
    }
}

/// The file is not what its format says.
pub fn invalid(problem: impl Display) -> Error {
    Error::Malformed(printable(problem))
}

/// The file may be sound, but has `feature`, which we do not read.
pub fn unsupported(feature: impl Display) -> Error {
    Error::Unsupported(printable(feature))
}

/// An array that `format` cannot hold.
pub fn unwritable(format: FormatName, what: impl Display) -> Error {
    Error::Unsupported(format!("cannot write {format} file with {what}"))
}

/// Messages quote the file, which may hold anything.
pub fn printable(text: impl Display) -> String {
    marray::message::printable(text.to_string().trim()).chars().take(500).collect()
}

/// A dependency's message, in the style of ours.
pub fn foreign(error: impl Display) -> Error {
    let mut text = error.to_string();
    if text.as_bytes().get(1).is_some_and(u8::is_ascii_lowercase) {
        text[..1].make_ascii_lowercase();
    }
    invalid(text.trim_end().trim_end_matches('.'))
}

/// Runs a reader. Its faults, and any panic of a dependency, become errors that name the format.
pub fn guard<T>(format: FormatName, read: impl FnOnce() -> Result<T>) -> Result<T> {
    let result = panic::catch_unwind(AssertUnwindSafe(read)).unwrap_or_else(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        match text.or(payload.downcast_ref::<&str>().copied()) {
            Some(text) => Err(invalid(format_args!("the decoder gave up: {text}"))),
            // This is the host, which unwinds out of `interrupt::check` to cancel.
            None => panic::resume_unwind(payload),
        }
    });
    if result.is_err() {
        // A dependency reports an interrupted read as a fault of the file.
        interrupt::check()?;
    }
    result.map_err(|error| match error {
        Error::Malformed(problem) => Error::File { format: format.text, problem },
        Error::Unsupported(feature) => {
            Error::Unsupported(format!("cannot read {format} file with {feature}"))
        }
        Error::Limit { what: SIZE, value, limit } => {
            Error::Limit { what: format.size_label, value, limit }
        }
        other => other,
    })
}

/// The product of sizes that a file declares, if it is within `limit`.
pub fn size(factors: impl IntoIterator<Item = u64>, limit: u64) -> Result<u64> {
    let product = limits::product(factors);
    limits::check(SIZE, product, limit)?;
    Ok(product as u64)
}

/// A buffer of a size that a file declares.
pub fn zeroed(len: u64) -> Result<Vec<u8>> {
    memory::filled(0, len as usize)
}

/// Fails unless `bytes` could be allocated now. It comes before a dependency's allocation, which
/// would end the connection instead.
pub fn check_room(bytes: u64) -> Result<()> {
    let mut probe = Vec::<u8>::new();
    let room = memory::attempt(bytes as usize, || probe.try_reserve_exact(bytes as usize));
    std::hint::black_box(&probe);
    room
}

/// The domain of a shape that a file declares. `names` has one name per axis, or none.
pub fn domain(shape: &[u64], names: &[&str]) -> Result<Domain> {
    if shape.len() > limits::AXES {
        let axes = shape.len();
        let most = limits::AXES;
        return Err(unsupported(format_args!("{axes} axes: the limit is {most}")));
    }
    if shape.contains(&0) {
        return Err(unsupported(format_args!("no cells: its shape is {shape:?}")));
    }
    size(shape.iter().copied(), limits::POSITION as u64)?;
    let name = |axis: usize| names.get(axis).map(|&name| name.to_owned());
    let names = (0..shape.len()).map(name).collect();
    Domain::from_shape(shape)?.with_names(names).map_err(invalid)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_of_a_decoder_is_a_fault_of_the_file() {
        let result: Result<()> = guard(format_name!("gif"), || panic!("index {}", 7));
        assert_eq!(
            result.unwrap_err().to_string(),
            "invalid gif file: the decoder gave up: index 7"
        );
    }

    #[test]
    fn the_host_can_unwind_through_a_decoder() {
        let cancel = || guard::<()>(format_name!("gif"), || panic::panic_any(57014));
        assert_eq!(panic::catch_unwind(cancel).unwrap_err().downcast_ref::<i32>(), Some(&57014));
    }
}
