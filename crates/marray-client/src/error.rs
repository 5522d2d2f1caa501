//! Everything that can go wrong in the client.

use std::error::Error;
use std::fmt::{self, Display};
use std::io;

/// What the functions of this crate return.
pub type Result<T, E = ClientError> = std::result::Result<T, E>;

/// Why an operation failed. Its text includes all its causes, so it has no [`Error::source`].
///
/// ```
/// use marray_client::{CancelHandle, ClientError, FileOptions, describe_file};
///
/// let path = std::path::Path::new("absent.tif");
/// let error = describe_file(path, &FileOptions::default(), &CancelHandle::default()).unwrap_err();
/// assert!(error.to_string().starts_with("absent.tif: No such file"));
/// assert!(matches!(error.root(), ClientError::Io(_)));
/// assert_eq!(error.sqlstate(), None);
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ClientError {
    /// No connection came about.
    #[error("{message}")]
    Connect {
        /// The reason, in libpq's words.
        message: String,
        /// Whether the server asked for a password and there was none.
        needs_password: bool,
    },
    /// libpq could not send or receive, as when the connection is lost.
    #[error("{0}")]
    Transport(String),
    /// A statement failed.
    #[error("{0}")]
    Server(Box<ServerMessage>),
    /// The engine or a file format failed in this process, or the work was canceled.
    #[error("{0}")]
    Engine(marray::Error),
    /// The operating system refused something to do with a file.
    #[error("{0}")]
    Io(io::Error),
    /// The request cannot be met with these files, this table or this query.
    #[error("{0}")]
    Invalid(String),
    /// As [`ClientError::Invalid`], where other options would help.
    #[error("{problem}")]
    Fixable {
        /// What is wrong. It names no option.
        problem: String,
        /// What to change.
        remedy: Remedy,
    },
    /// Another error, with where it arose.
    #[error("{context}: {cause}")]
    Within {
        /// The path of a file, or what was being attempted.
        context: String,
        /// What went wrong there.
        cause: Box<ClientError>,
    },
}

/// A change of options that gets past an error. Each host words it by its own names for them.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Remedy {
    /// Set [`ColumnName::column`](crate::ColumnName::column).
    ChooseColumn,
    /// Give the two parts of the table's name apart.
    SplitName {
        /// The part before the first dot, which names a schema that exists.
        schema: String,
        /// The rest.
        table: String,
    },
    /// Give [`LoadMode::Append`](crate::LoadMode::Append) conditions that only one row meets.
    ChooseRow,
    /// Set [`LoadOptions::unchecked`](crate::LoadOptions::unchecked).
    JoinUnchecked,
    /// Set [`LoadOptions::replace`](crate::LoadOptions::replace).
    ReplaceSteps,
    /// Load the files as rows of their own, and join the rows in SQL with `md_combine`.
    Combine,
    /// Use [`LoadMode::Mosaic`](crate::LoadMode::Mosaic).
    Mosaic,
    /// Set [`ExportOptions::overwrite`](crate::ExportOptions::overwrite).
    Overwrite,
    /// Set [`FileOptions::format`](crate::FileOptions::format).
    NameFormat {
        /// The formats that can be written.
        known: Vec<&'static str>,
    },
    /// Put a `nodata` value in [`FileOptions::options`](crate::FileOptions::options).
    GiveNodata,
}

/// An error or a notice of the server. It leaves out the position and the context, which would be
/// those of this crate's statements.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ServerMessage {
    /// The code of five characters. `None` if libpq made the message itself.
    pub sqlstate: Option<String>,
    /// What happened, without the severity in front.
    pub message: String,
    /// What psql shows after `DETAIL:`.
    pub detail: Option<String>,
    /// What psql shows after `HINT:`.
    pub hint: Option<String>,
}

impl Display for ServerMessage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)?;
        if let Some(detail) = &self.detail {
            write!(f, "\nDETAIL: {detail}")?;
        }
        if let Some(hint) = &self.hint {
            write!(f, "\nHINT: {hint}")?;
        }
        Ok(())
    }
}

impl ClientError {
    /// The error without any [`ClientError::Within`] around it. Match on this.
    pub fn root(&self) -> &Self {
        match self {
            Self::Within { cause, .. } => cause.root(),
            other => other,
        }
    }

    /// The server's code for the error, if it came from there.
    pub fn sqlstate(&self) -> Option<&str> {
        match self.root() {
            Self::Server(message) => message.sqlstate.as_deref(),
            _ => None,
        }
    }

    /// What the user can change, which the error's text leaves out.
    pub fn remedy(&self) -> Option<&Remedy> {
        match self.root() {
            Self::Fixable { remedy, .. } => Some(remedy),
            _ => None,
        }
    }

    /// Whether a [`CancelHandle`](crate::CancelHandle) stopped the work.
    pub fn is_canceled(&self) -> bool {
        matches!(self.root(), Self::Engine(marray::Error::Canceled))
    }

    /// The error of a dependency, as text with all its causes.
    pub(crate) fn foreign(error: impl Error) -> Self {
        let mut text = error.to_string();
        let mut source = error.source();
        while let Some(cause) = source {
            text += &format!(": {cause}");
            source = cause.source();
        }
        Self::Invalid(text)
    }
}

impl Remedy {
    /// The error that this remedies.
    pub(crate) fn error(self, problem: impl Into<String>) -> ClientError {
        ClientError::Fixable { problem: problem.into(), remedy: self }
    }
}

impl From<marray::Error> for ClientError {
    fn from(error: marray::Error) -> Self {
        Self::Engine(error)
    }
}

impl From<io::Error> for ClientError {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

/// Says where an error arose.
pub(crate) trait Within<T> {
    fn within(self, context: impl Display) -> Result<T>;
}

impl<T, E: Into<ClientError>> Within<T> for Result<T, E> {
    fn within(self, context: impl Display) -> Result<T> {
        self.map_err(|cause| ClientError::Within {
            context: context.to_string(),
            cause: Box::new(cause.into()),
        })
    }
}

/// Returns a [`ClientError::Invalid`] with a message as `format!` takes it.
macro_rules! bail {
    ($($message:tt)+) => {
        return Err($crate::error::ClientError::Invalid(format!($($message)+)))
    };
}

/// [`bail!`] unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        if !$condition {
            $crate::error::bail!($($message)+);
        }
    };
}

pub(crate) use {bail, ensure};
