//! Gets a request to an address, and an answer back.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock, Weak};

use marray::cache::Cache;
use parking_lot::Mutex;
use ureq::http::Method;

use super::address::Address;
use super::aws::S3;
use super::crew::Crew;
use super::downloads::Downloads;
use super::fault::Fault;
use super::options::RemoteOptions;
use super::retry;
use super::transport::{Reply, Request, Transport};
use super::url::Url;

const MOST_REDIRECTS: usize = 10;
/// What has been fetched is kept, up to this for all objects together.
const CACHE_BYTES: usize = 64 << 20;

/// Some bytes that have been fetched.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Fetched {
    Block { owner: u64, index: u64 },
    Whole { owner: u64, key: String },
}

/// What the requests of one command share. It does nothing, and reads no setting, until the first.
pub struct Network {
    options: RemoteOptions,
    transport: Transport,
    s3: OnceLock<marray::Result<S3>>,
    crew: OnceLock<marray::Result<Crew>>,
    cache: Mutex<Cache<Fetched, Arc<[u8]>>>,
    owners: AtomicU64,
    downloads: Mutex<Weak<Downloads>>,
}

impl Network {
    pub fn new(options: &RemoteOptions) -> Arc<Self> {
        Arc::new(Self {
            options: options.clone(),
            transport: Transport::new(options.timeout),
            s3: OnceLock::new(),
            crew: OnceLock::new(),
            cache: Mutex::new(Cache::new(CACHE_BYTES)),
            owners: AtomicU64::new(0),
            downloads: Mutex::default(),
        })
    }

    /// Sends a request, and gives a successful answer to `take`. Both are repeated after a passing
    /// fault of either.
    pub(super) fn call<T>(
        &self,
        address: &Address,
        request: &Request,
        mut take: impl FnMut(Reply) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        retry::persist(self.options.retries, || take(self.send(address, request)?))
    }

    fn send(&self, address: &Address, request: &Request) -> Result<Reply, Fault> {
        let (bucket, key) = match address {
            Address::Web(url) => return self.follow(self.transport.send(url, request)?, request),
            Address::S3 { bucket, key } => (bucket, key),
        };
        let s3 = self.s3.get_or_init(|| S3::from_environment(&self.options));
        let s3 = s3.as_ref().map_err(Clone::clone)?;
        let reply = s3.send(&self.transport, bucket, key, request)?;
        self.follow(reply, request).map_err(|mut fault| {
            if let Fault::Refused { is_anonymous, .. } = &mut fault {
                *is_anonymous = s3.is_anonymous();
            }
            fault
        })
    }

    /// The successful answer at the end of any redirects. A signature goes to none of them.
    fn follow(&self, mut reply: Reply, request: &Request) -> Result<Reply, Fault> {
        for _ in 0..=MOST_REDIRECTS {
            let is_redirect = matches!(reply.status, 301..=303 | 307 | 308);
            match reply.header("location").filter(|_| is_redirect && request.method == Method::GET)
            {
                Some(location) => {
                    reply = self.transport.send(&redirected(&reply.url, location)?, request)?;
                }
                None => return reply.accepted(),
            }
        }
        Err(Fault::lasting(format!("the server redirects more than {MOST_REDIRECTS} times")))
    }

    pub fn crew(&self) -> marray::Result<&Crew> {
        self.crew.get_or_init(Crew::start).as_ref().map_err(Clone::clone)
    }

    /// A number under which nothing is in the cache.
    pub fn new_owner(&self) -> u64 {
        self.owners.fetch_add(1, Ordering::Relaxed)
    }

    pub fn cached(&self, what: &Fetched) -> Option<Arc<[u8]>> {
        self.cache.lock().get(what)
    }

    pub fn keep(&self, what: Fetched, bytes: &[u8]) {
        if bytes.len() <= CACHE_BYTES / 2 {
            self.cache.lock().insert(what, bytes.into(), bytes.len());
        }
    }

    /// The temporary file of the objects that are open. It is gone with the last of them.
    pub(super) fn downloads(&self) -> Result<Arc<Downloads>, Fault> {
        let mut shared = self.downloads.lock();
        if let Some(downloads) = shared.upgrade() {
            return Ok(downloads);
        }
        let downloads = Arc::new(Downloads::new()?);
        *shared = Arc::downgrade(&downloads);
        Ok(downloads)
    }
}

fn redirected(from: &Url, location: &str) -> Result<Url, Fault> {
    let Some(next) = from.redirected(location) else {
        return Err(Fault::lasting("the server redirects to an invalid URL"));
    };
    if from.is_secure && !next.is_secure {
        return Err(Fault::lasting("the server redirects from https to http"));
    }
    next.note_secrets();
    Ok(next)
}
