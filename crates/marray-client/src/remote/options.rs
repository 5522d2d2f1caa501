//! What a caller can ask of the requests for a URL.

use std::time::Duration;

/// How objects at URLs are reached. The rest comes from the environment.
#[derive(Debug, Clone)]
pub struct RemoteOptions {
    /// The profile in AWS's files. Its credentials then come before those of the environment.
    pub profile: Option<String>,
    /// Whether to send no credentials to S3, even if there are some.
    pub unsigned: bool,
    /// Whether to ask the cloud's metadata service for credentials, if there are no others.
    pub metadata_service: bool,
    /// How many more times a request is sent after a passing fault.
    pub retries: u32,
    /// For how long a server may be silent.
    pub timeout: Duration,
}

impl Default for RemoteOptions {
    fn default() -> Self {
        Self {
            profile: None,
            unsigned: false,
            metadata_service: false,
            retries: 5,
            timeout: Duration::from_secs(30),
        }
    }
}

/// A variable of the environment, unless it is empty.
pub fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

/// Whether a variable of the environment says yes.
pub fn is_on(name: &str) -> bool {
    let value = variable(name).unwrap_or_default().to_ascii_lowercase();
    matches!(value.as_str(), "1" | "yes" | "true" | "on")
}
