//! Turns a request for a key in a bucket into a signed one for a URL.

mod credentials;
mod metadata_service;
mod profile;
mod sign;

use std::collections::HashMap;
use std::time::SystemTime;

use credentials::Credentials;
use marray::{Error, Result};
use metadata_service::MetadataService;
use parking_lot::Mutex;
use profile::Profile;

use super::fault::Fault;
use super::options::{RemoteOptions, is_on, variable};
use super::transport::{Reply, Request, Transport};
use super::url::{Url, escape, escape_path};

/// It tells a client where a bucket of another region is.
const DEFAULT_REGION: &str = "us-east-1";

/// The service that the environment and the profile name.
pub struct S3 {
    identity: Identity,
    /// `None` for Amazon's.
    endpoint: Option<Url>,
    /// Whether a bucket is a part of the host's name where it can be, and not of the path.
    has_virtual_hosts: bool,
    region: String,
    /// The regions of buckets that turned out to be in another.
    regions: Mutex<HashMap<String, String>>,
}

enum Identity {
    Anonymous,
    Fixed(Credentials),
    Machine(MetadataService),
}

impl Identity {
    fn choose(options: &RemoteOptions, profile: &Profile) -> Result<Self> {
        if options.unsigned || is_on("AWS_NO_SIGN_REQUEST") {
            return Ok(Self::Anonymous);
        }
        if options.profile.is_none()
            && let Some(credentials) = Credentials::from_environment()?
        {
            return Ok(Self::Fixed(credentials));
        }
        if let Some(credentials) = Credentials::from_profile(profile)? {
            return Ok(Self::Fixed(credentials));
        }
        if options.metadata_service {
            return MetadataService::from_environment().map(Self::Machine);
        }
        Ok(Self::Anonymous)
    }
}

impl S3 {
    pub fn from_environment(options: &RemoteOptions) -> Result<Self> {
        let profile = Profile::read(options.profile.as_deref())?;
        let setting = |name: &str| profile.get(name).map(String::from);
        let endpoint = variable("AWS_ENDPOINT_URL_S3")
            .or_else(|| variable("AWS_ENDPOINT_URL"))
            .or_else(|| setting("s3.endpoint_url"))
            .or_else(|| setting("endpoint_url"));
        let endpoint = endpoint.as_deref().map(parse_endpoint).transpose()?;
        let region = variable("AWS_REGION")
            .or_else(|| variable("AWS_DEFAULT_REGION"))
            .or_else(|| setting("region"))
            .unwrap_or(DEFAULT_REGION.into());
        if !is_label(&region) {
            return Err(Error::Io("the region of S3 is not a name such as eu-west-1".into()));
        }
        let has_virtual_hosts = match profile.get("s3.addressing_style") {
            Some("virtual") => true,
            Some("path") => false,
            _ => endpoint.is_none(),
        };
        let identity = Identity::choose(options, &profile)?;
        Ok(Self { identity, endpoint, has_virtual_hosts, region, regions: Mutex::default() })
    }

    pub fn is_anonymous(&self) -> bool {
        matches!(self.identity, Identity::Anonymous)
    }

    /// Sends the request once, and once more if the answer says that the bucket is elsewhere.
    pub fn send(
        &self,
        transport: &Transport,
        bucket: &str,
        key: &str,
        request: &Request,
    ) -> Result<Reply, Fault> {
        let credentials = match &self.identity {
            Identity::Anonymous => None,
            Identity::Fixed(credentials) => Some(credentials.clone()),
            Identity::Machine(service) => Some(service.credentials(transport)?),
        };
        let send_to = |region: &str| {
            let url = self.url(region, bucket, key, request);
            let Some(credentials) = &credentials else { return transport.send(&url, request) };
            transport
                .send(&url, &sign::signed(request, &url, credentials, region, SystemTime::now()))
        };
        let region = self.regions.lock().get(bucket).unwrap_or(&self.region).clone();
        let reply = send_to(&region)?;
        let is_misdirected = matches!(reply.status, 301 | 307 | 400 | 403);
        match reply.header("x-amz-bucket-region") {
            Some(other) if is_misdirected && other != region && is_label(other) => {
                self.regions.lock().insert(bucket.into(), other.into());
                send_to(other)
            }
            _ => Ok(reply),
        }
    }

    /// Its path and its query are in the form that is signed.
    fn url(&self, region: &str, bucket: &str, key: &str, request: &Request) -> Url {
        let mut url = self.endpoint.clone().unwrap_or_else(|| amazon(region));
        url.path = url.path.trim_end_matches('/').into();
        // No certificate covers a name with more dots.
        if self.has_virtual_hosts && is_label(bucket) && !bucket.contains(char::is_uppercase) {
            url.authority = format!("{bucket}.{}", url.authority);
        } else {
            url.path += &format!("/{bucket}");
        }
        if !key.is_empty() || url.path.is_empty() {
            url.path += &format!("/{}", escape_path(key));
        }
        let mut parameters: Vec<_> =
            request.query.iter().map(|(name, value)| format!("{name}={}", escape(value))).collect();
        parameters.sort();
        url.query = (!parameters.is_empty()).then(|| parameters.join("&"));
        url
    }
}

fn amazon(region: &str) -> Url {
    let country = if region.starts_with("cn-") { ".cn" } else { "" };
    let authority = format!("s3.{region}.amazonaws.com{country}");
    Url { is_secure: true, authority, path: "/".into(), query: None, login: None }
}

fn parse_endpoint(text: &str) -> Result<Url> {
    let problem = "the endpoint of S3 is not a URL such as https://storage.example:9000";
    Url::parse(text).filter(|url| url.login.is_none()).ok_or_else(|| Error::Io(problem.into()))
}

/// Whether it can stand between two dots in the name of a host.
fn is_label(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '-')
}
