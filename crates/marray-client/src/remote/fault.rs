//! Why a request failed, in words of our own.

use std::fmt::{self, Display};
use std::io;
use std::time::Duration;

use marray::Error;
use ureq::http::StatusCode;

use crate::error::ClientError;

/// The codes of S3's errors that are shown. Any other text of a server might hold a secret.
const CODES: [&str; 26] = [
    "AccessDenied",
    "AccessForbidden",
    "AllAccessDisabled",
    "AuthorizationHeaderMalformed",
    "ConditionalRequestConflict",
    "EntityTooLarge",
    "EntityTooSmall",
    "ExpiredToken",
    "InternalError",
    "InvalidAccessKeyId",
    "InvalidArgument",
    "InvalidBucketName",
    "InvalidObjectState",
    "InvalidPart",
    "InvalidRequest",
    "InvalidToken",
    "KeyTooLongError",
    "NoSuchBucket",
    "NoSuchKey",
    "NoSuchUpload",
    "PermanentRedirect",
    "RequestTimeTooSkewed",
    "RequestTimeout",
    "ServiceUnavailable",
    "SignatureDoesNotMatch",
    "SlowDown",
];
/// Those after which S3 wants the request again, whatever the status.
const PASSING_CODES: [&str; 5] = [
    "ConditionalRequestConflict",
    "InternalError",
    "RequestTimeout",
    "ServiceUnavailable",
    "SlowDown",
];

#[derive(Debug, Clone)]
pub enum Fault {
    /// Another try may work. The server may have said after how long.
    Passing { problem: String, pause: Option<Duration> },
    /// The server's answer, which it would give again.
    Refused { status: u16, code: Option<&'static str>, is_anonymous: bool },
    /// Anything else, a cancel included.
    Final(Error),
}

impl Fault {
    pub fn passing(problem: impl Into<String>) -> Self {
        Self::Passing { problem: problem.into(), pause: None }
    }

    pub fn lasting(problem: impl Into<String>) -> Self {
        Self::Final(Error::Io(problem.into()))
    }

    /// That of an answer which is no success.
    pub fn of_answer(status: u16, body: &[u8], pause: Option<Duration>) -> Self {
        let body = String::from_utf8_lossy(body);
        let code = CODES.into_iter().find(|code| body.contains(&format!("<Code>{code}</Code>")));
        let refusal = Self::Refused { status, code, is_anonymous: false };
        let is_passing = matches!(status, 408 | 429 | 500 | 502..=504 | 509 | 520..=524)
            || code.is_some_and(|code| PASSING_CODES.contains(&code));
        if is_passing { Self::Passing { problem: refusal.to_string(), pause } } else { refusal }
    }

    pub fn status(&self) -> Option<u16> {
        match self {
            Self::Refused { status, .. } => Some(*status),
            _ => None,
        }
    }

    pub fn code(&self) -> Option<&'static str> {
        match self {
            Self::Refused { code, .. } => *code,
            _ => None,
        }
    }

    /// Whether the server says that there is no such object, in a place that exists.
    pub fn is_absence(&self) -> bool {
        self.status() == Some(404) && self.code() != Some("NoSuchBucket")
    }

    /// As [`Fault::is_absence`], or an answer that servers give to keep an absence to themselves.
    pub fn may_be_absence(&self) -> bool {
        matches!(self.status(), Some(400..=499))
    }

    fn of_io(error: io::Error) -> Self {
        use io::ErrorKind::{TimedOut, UnexpectedEof, WouldBlock};
        match error.get_ref().and_then(|inner| inner.downcast_ref::<rustls::Error>()) {
            Some(rustls::Error::InvalidCertificate(problem)) => Self::lasting(format!(
                "the server's certificate is not trusted ({problem}): SSL_CERT_FILE or \
                 AWS_CA_BUNDLE names a file of other authorities"
            )),
            Some(error @ rustls::Error::DecryptError) => Self::passing(error.to_string()),
            Some(error) => Self::lasting(format!("TLS failed: {error}")),
            None if error.kind() == UnexpectedEof => Self::passing("the connection was closed"),
            None if matches!(error.kind(), TimedOut | WouldBlock) => Self::passing("timed out"),
            None => Self::passing(error.to_string()),
        }
    }
}

/// The texts of most of these errors quote a URL or a header.
impl From<ureq::Error> for Fault {
    fn from(error: ureq::Error) -> Self {
        use ureq::Error as E;
        match error {
            E::Io(error) => Self::of_io(error),
            E::Timeout(_) => Self::passing("timed out"),
            E::HostNotFound => Self::passing("the host was not found"),
            E::ConnectionFailed => Self::passing("could not connect"),
            E::ConnectProxyFailed(_) => Self::passing("the proxy did not connect to the server"),
            E::Http(_) | E::BadUri(_) => {
                Self::lasting("the URL or a credential has invalid characters")
            }
            E::Other(error) => match error.downcast::<Error>() {
                Ok(ours) => Self::Final(*ours),
                Err(_) => Self::passing("the request failed"),
            },
            _ => Self::passing("the server's answer is not valid HTTP"),
        }
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Final(error)
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        match fault {
            Fault::Final(error) => error,
            other => Self::Io(other.to_string()),
        }
    }
}

impl From<Fault> for ClientError {
    fn from(fault: Fault) -> Self {
        Self::Engine(fault.into())
    }
}

impl Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Passing { problem, .. } => f.write_str(problem),
            Self::Final(error) => error.fmt(f),
            Self::Refused { status, code, is_anonymous } => {
                write!(f, "the server answered {status}")?;
                let known = StatusCode::from_u16(*status).ok();
                if let Some(reason) = known.and_then(|status| status.canonical_reason()) {
                    write!(f, " {reason}")?;
                }
                if let Some(code) = code {
                    write!(f, " ({code})")?;
                }
                if *is_anonymous && *status == 403 {
                    f.write_str(" to a request without credentials")?;
                }
                Ok(())
            }
        }
    }
}
