//! What can go wrong.

use std::fmt;

/// Why there is no system, or no transform.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Error {
    /// Not a system that we know. It holds a short excerpt, and the reason if there is one.
    Unknown(String),
    /// There is no way from one system to the other. It names both.
    NoTransform(String),
    /// PROJ or its database is missing, or there is no child process to try a definition in.
    Unavailable(String),
}

/// A value, or an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn unknown(text: &str) -> Error {
        Error::Unknown(excerpt(text))
    }

    pub(crate) fn refused(text: &str, reason: &str) -> Error {
        Error::Unknown(format!("{} ({reason})", excerpt(text)))
    }
}

/// The start of a text, in quotes and on one line.
pub(crate) fn excerpt(text: &str) -> String {
    let mut letters = text.chars().map(|letter| if letter.is_control() { ' ' } else { letter });
    let start: String = letters.by_ref().take(60).collect();
    let rest = if letters.next().is_some() { "..." } else { "" };
    format!("'{start}{rest}'")
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Error::Unknown(what) => write!(out, "unknown coordinate system {what}"),
            Error::NoTransform(what) => write!(out, "cannot transform coordinates {what}"),
            Error::Unavailable(why) => write!(out, "coordinate systems need PROJ 8 or 9: {why}"),
        }
    }
}

impl std::error::Error for Error {}
