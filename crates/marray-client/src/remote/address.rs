//! Where an object is, as a user names it.

use std::fmt::{self, Display};

use super::url::{Url, escape_path, unescape};
use crate::error::{Result, bail, ensure};

/// It is displayed without any secret.
#[derive(Clone)]
pub enum Address {
    Web(Url),
    /// The key is as it is written, with no escapes.
    S3 {
        bucket: String,
        key: String,
    },
}

impl Address {
    /// `None` if the text has no scheme, and so is a path.
    pub fn parse(text: &str) -> Result<Option<Self>> {
        let Some((scheme, rest)) = text.split_once("://") else { return Ok(None) };
        let is_of_scheme = |c: char| c.is_ascii_alphanumeric() || "+-".contains(c);
        if scheme.is_empty() || !scheme.chars().all(is_of_scheme) {
            return Ok(None);
        }
        // Nobody can tell which part of a faulty URL is the password, so none is shown.
        match scheme.to_ascii_lowercase().as_str() {
            "http" | "https" => {
                let Some(url) = Url::parse(text).filter(|_| !may_split_password(rest)) else {
                    bail!(
                        "{scheme}://…: invalid URL (a password needs %2F for /, %3F for ? and %23 for #; a path needs %40 for @)"
                    );
                };
                url.note_secrets();
                Ok(Some(Self::Web(url)))
            }
            "s3" => {
                let (bucket, key) = rest.split_once('/').unwrap_or((rest, ""));
                let is_of_name = |c: char| c.is_ascii_alphanumeric() || "-._".contains(c);
                ensure!(
                    !bucket.is_empty() && bucket.chars().all(is_of_name),
                    "s3://…: expected s3://BUCKET/KEY, with credentials in the environment or a profile"
                );
                Ok(Some(Self::S3 { bucket: bucket.into(), key: key.into() }))
            }
            _ => bail!("{scheme}://…: the URLs that are known are https://, http:// and s3://"),
        }
    }

    pub fn is_s3(&self) -> bool {
        matches!(self, Self::S3 { .. })
    }

    fn path(&self) -> &str {
        match self {
            Self::Web(url) => &url.path,
            Self::S3 { key, .. } => key,
        }
    }

    /// Whether it ends as only a directory does.
    pub fn names_directory(&self) -> bool {
        self.path().is_empty() || self.path().ends_with('/')
    }

    /// The last part of its path.
    pub fn name(&self) -> String {
        let shown = self.to_string();
        let last = shown.trim_end_matches('/').rsplit('/').next().unwrap_or_default();
        if self.is_s3() { last.into() } else { unescape(last).replace(char::is_control, "?") }
    }

    /// What has this path below it.
    pub fn child(&self, path: &str) -> Self {
        let own = self.path();
        self.in_folder(own.strip_suffix('/').unwrap_or(own), path)
    }

    /// What has this name beside it.
    pub fn sibling(&self, name: &str) -> Self {
        let own = self.path();
        self.in_folder(&own[..own.rfind('/').unwrap_or(0)], name)
    }

    /// The query stays, since a token there may hold for a whole directory.
    fn in_folder(&self, folder: &str, path: &str) -> Self {
        match self {
            Self::Web(url) => {
                Self::Web(Url { path: format!("{folder}/{}", escape_path(path)), ..url.clone() })
            }
            Self::S3 { bucket, .. } => {
                let key = if folder.is_empty() { path.into() } else { format!("{folder}/{path}") };
                Self::S3 { bucket: bucket.clone(), key }
            }
        }
    }
}

impl Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Web(url) => url.fmt(f),
            // A key may have a question mark, but what follows is more likely a pasted signature.
            Self::S3 { bucket, key } => {
                write!(f, "s3://{bucket}/{}", key.split('?').next().unwrap_or_default())
            }
        }
    }
}

impl fmt::Debug for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Display::fmt(self, f)
    }
}

/// Whether a bare slash in a password may be making its start pass for a host or a port. `rest` is
/// what follows the scheme.
fn may_split_password(rest: &str) -> bool {
    let before_query = rest.split(['?', '#']).next().unwrap_or(rest);
    let (authority, path) = before_query.split_once('/').unwrap_or((before_query, ""));
    path.contains('@') && authority.contains([':', '@'])
}
