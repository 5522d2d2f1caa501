//! The credentials of the machine's role, from version 2 of EC2's metadata service.

use std::time::{Duration, Instant};

use marray::{Error, Result};
use parking_lot::Mutex;
use serde_json::Value;
use ureq::http::Method;

use super::credentials::Credentials;
use crate::remote::fault::Fault;
use crate::remote::options::{is_on, variable};
use crate::remote::transport::{Request, Transport};
use crate::remote::url::{Url, escape};

const ENDPOINT: &str = "http://169.254.169.254";
const ROLES: &str = "latest/meta-data/iam/security-credentials/";
/// The service has new credentials at least five minutes before the old ones expire.
const FRESH: Duration = Duration::from_secs(240);
const ANSWER_BYTES: u64 = 64 << 10;

pub struct MetadataService {
    endpoint: Url,
    latest: Mutex<Option<(Instant, Credentials)>>,
}

impl MetadataService {
    pub fn from_environment() -> Result<Self> {
        if is_on("AWS_EC2_METADATA_DISABLED") {
            return Err(Error::Io("AWS_EC2_METADATA_DISABLED forbids the metadata service".into()));
        }
        let endpoint = variable("AWS_EC2_METADATA_SERVICE_ENDPOINT").unwrap_or(ENDPOINT.into());
        let Some(endpoint) = Url::parse(&endpoint) else {
            return Err(Error::Io("AWS_EC2_METADATA_SERVICE_ENDPOINT is not a URL".into()));
        };
        Ok(Self { endpoint, latest: Mutex::default() })
    }

    pub fn credentials(&self, transport: &Transport) -> Result<Credentials, Fault> {
        let mut latest = self.latest.lock();
        if let Some((_, credentials)) = latest.as_ref().filter(|(at, _)| at.elapsed() < FRESH) {
            return Ok(credentials.clone());
        }
        // A refusal here must not pass for one of the object.
        let credentials = self.fetch(transport).map_err(|fault| {
            let problem = format!("the metadata service gave no credentials: {fault}");
            match fault {
                Fault::Passing { .. } => Fault::passing(problem),
                Fault::Final(Error::Canceled) => fault,
                _ => Fault::lasting(problem),
            }
        })?;
        *latest = Some((Instant::now(), credentials.clone()));
        Ok(credentials)
    }

    fn fetch(&self, transport: &Transport) -> Result<Credentials, Fault> {
        let ask = |path: &str, request: &Request| {
            let path = format!("{}/{path}", self.endpoint.path.trim_end_matches('/'));
            // A proxy would answer with the role of its own machine.
            let reply = transport.send_directly(&Url { path, ..self.endpoint.clone() }, request)?;
            let bytes = reply.accepted()?.bytes(ANSWER_BYTES)?;
            Ok::<_, Fault>(String::from_utf8_lossy(&bytes).trim().to_owned())
        };
        let begin = Request::new(Method::PUT).header("x-aws-ec2-metadata-token-ttl-seconds", "60");
        let session = ask("latest/api/token", &begin.body(Vec::new()))?;
        let request = Request::default().header("x-aws-ec2-metadata-token", session);
        let roles = ask(ROLES, &request)?;
        let role = escape(roles.lines().next().unwrap_or_default());
        let keys = ask(&format!("{ROLES}{role}"), &request)?;
        let keys: Value = serde_json::from_str(&keys).unwrap_or_default();
        match (keys["AccessKeyId"].as_str(), keys["SecretAccessKey"].as_str()) {
            (Some(key), Some(secret)) => Ok(Credentials::new(key, secret, keys["Token"].as_str())),
            _ => Err(Fault::lasting("its answer has no keys")),
        }
    }
}
