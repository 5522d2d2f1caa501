//! What a user names as a file: a path on this machine, or a URL.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

use crate::error::{Result, bail};
use crate::remote::Address;

/// It is displayed without any secret.
#[derive(Debug, Clone)]
pub enum Location {
    Local(PathBuf),
    Remote(Address),
}

impl Location {
    pub fn of(path: &Path) -> Result<Self> {
        let text = path.to_string_lossy();
        if !text.contains("://") || path.exists() {
            return Ok(Self::Local(path.into()));
        }
        match Address::parse(&text)? {
            Some(address) => Ok(Self::Remote(address)),
            // An export names a file that is not there yet.
            None if path.parent().is_some_and(Path::is_dir) => Ok(Self::Local(path.into())),
            // It may hold a secret, so it is not quoted.
            None => bail!("a URL must start with its scheme, without a prefix such as /vsicurl/"),
        }
    }

    /// The last part of its path.
    pub fn name(&self) -> String {
        match self {
            Self::Local(path) => name(path),
            Self::Remote(address) => address.name(),
        }
    }

    /// Whether it can be read only once.
    pub fn is_pipe(&self) -> bool {
        matches!(self, Self::Local(path) if !path.is_file() && !path.is_dir())
    }
}

impl Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Local(path) => path.display().fmt(f),
            Self::Remote(address) => address.fmt(f),
        }
    }
}

/// The last part of a path.
pub fn name(path: &Path) -> String {
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
}

/// A path or a URL as it may be printed: without a user, a password or a query.
///
/// ```
/// let url = "https://me:secret@example.org/scene.tif?signature=1234";
/// assert_eq!(marray_client::shown(url.as_ref()), "https://example.org/scene.tif");
/// ```
pub fn shown(path: &Path) -> String {
    Location::of(path).map_or("(a URL)".into(), |location| location.to_string())
}
