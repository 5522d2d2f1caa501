//! The keys that sign a request.

use marray::{Error, Result};

use super::profile::Profile;
use crate::remote::options::variable;
use crate::remote::secrets;

/// The settings of a profile that gets its keys from another program or service.
const INDIRECT: [&str; 4] = ["role_arn", "sso_session", "sso_start_url", "credential_process"];

#[derive(Clone)]
pub struct Credentials {
    pub key: String,
    pub secret: String,
    /// That of a session.
    pub token: Option<String>,
}

impl Credentials {
    pub fn new(key: &str, secret: &str, token: Option<&str>) -> Self {
        [key, secret].into_iter().chain(token).for_each(secrets::note);
        Self {
            key: key.trim().into(),
            secret: secret.trim().into(),
            token: token.map(|token| token.trim().into()),
        }
    }

    pub fn from_environment() -> Result<Option<Self>> {
        Self::from_settings(|name| variable(&name.to_ascii_uppercase()), "the environment")
    }

    pub fn from_profile(profile: &Profile) -> Result<Option<Self>> {
        let place = format!("profile \"{}\"", profile.name);
        let found = Self::from_settings(|name| profile.get(name).map(String::from), &place)?;
        match INDIRECT.into_iter().find(|name| profile.get(name).is_some()) {
            // Beside a role, keys are only those with which the role is assumed.
            Some(name) if found.is_none() || name == "role_arn" => Err(Error::Io(format!(
                "{place} has {name}, which is not supported: put its keys into the environment with \
                 `aws configure export-credentials --format env`, or for a public bucket set \
                 AWS_NO_SIGN_REQUEST=yes"
            ))),
            _ => Ok(found),
        }
    }

    fn from_settings(get: impl Fn(&str) -> Option<String>, place: &str) -> Result<Option<Self>> {
        let token = get("aws_session_token");
        match (get("aws_access_key_id"), get("aws_secret_access_key")) {
            (Some(key), Some(secret)) => Ok(Some(Self::new(&key, &secret, token.as_deref()))),
            (None, None) => Ok(None),
            _ => Err(Error::Io(format!(
                "{place} has only one of AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
            ))),
        }
    }
}
