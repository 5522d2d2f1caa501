//! Sends one request, and hands over its answer.
//!
//! A socket cannot be interrupted, so each request has a thread of its own. The caller waits for
//! that, and may leave it behind at a cancel.

use std::io::Read;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use marray::interrupt;
use ureq::http::{self, HeaderMap, Method};
use ureq::unversioned::resolver::DefaultResolver;
use ureq::unversioned::transport::{ConnectProxyConnector, Connector, TcpConnector};
use ureq::{Agent, Proxy};

use super::fault::Fault;
use super::retry::PATIENCE;
use super::tls::TlsConnector;
use super::url::Url;
use super::{crew, proxy};

/// A body is handed over in pieces of this size.
const PIECE_BYTES: u64 = 256 << 10;
/// So much of the body of an error is looked at.
const ERROR_BYTES: usize = 16 << 10;

/// What is asked, apart from where.
#[derive(Clone, Default)]
pub struct Request {
    pub method: Method,
    /// Their names are in lower case.
    pub headers: Vec<(&'static str, String)>,
    /// The parameters of a request to S3.
    pub query: Vec<(&'static str, String)>,
    pub body: Option<Arc<Vec<u8>>>,
}

/// An answer whose body is yet to be read.
pub struct Reply {
    pub status: u16,
    /// What answered, after any redirects.
    pub url: Url,
    headers: HeaderMap,
    /// An empty piece is the end.
    pieces: Receiver<Result<Vec<u8>, Fault>>,
}

/// Keeps connections open between requests.
pub struct Transport {
    timeout: Duration,
    direct: Agent,
    /// For HTTP and for HTTPS.
    proxied: [OnceLock<Result<Agent, Fault>>; 2],
}

impl Request {
    pub fn new(method: Method) -> Self {
        Self { method, ..Self::default() }
    }

    pub fn header(mut self, name: &'static str, value: impl Into<String>) -> Self {
        self.headers.push((name, value.into()));
        self
    }

    pub fn parameter(mut self, name: &'static str, value: impl Into<String>) -> Self {
        self.query.push((name, value.into()));
        self
    }

    pub fn body(self, bytes: Vec<u8>) -> Self {
        Self { body: Some(Arc::new(bytes)), ..self }
    }
}

impl Transport {
    pub fn new(timeout: Duration) -> Self {
        Self { timeout, direct: agent(timeout, None), proxied: Default::default() }
    }

    /// Through the proxy, if the environment names one.
    pub fn send(&self, url: &Url, request: &Request) -> Result<Reply, Fault> {
        if proxy::is_exempt(url) {
            return self.send_directly(url, request);
        }
        let proxied = self.proxied[usize::from(url.is_secure)]
            .get_or_init(|| Ok(agent(self.timeout, proxy::for_scheme(url)?)));
        start(proxied.clone()?, url, request)
    }

    pub fn send_directly(&self, url: &Url, request: &Request) -> Result<Reply, Fault> {
        start(self.direct.clone(), url, request)
    }
}

fn agent(timeout: Duration, proxy: Option<Proxy>) -> Agent {
    let config = Agent::config_builder()
        .proxy(proxy)
        .http_status_as_error(false)
        .max_redirects(0)
        .user_agent(concat!("marray/", env!("CARGO_PKG_VERSION")))
        .accept_encoding("identity")
        .max_idle_connections(2 * crew::THREADS)
        .max_idle_connections_per_host(crew::THREADS)
        .timeout_resolve(Some(timeout))
        .timeout_connect(Some(timeout))
        .timeout_per_read(Some(timeout))
        .timeout_per_write(Some(timeout))
        .build();
    let connector =
        ().chain(ConnectProxyConnector::default())
            .chain(TcpConnector::default())
            .chain(TlsConnector);
    Agent::with_parts(config, connector, DefaultResolver::default())
}

fn start(agent: Agent, url: &Url, request: &Request) -> Result<Reply, Fault> {
    let (to_caller, replies) = mpsc::channel();
    let url = url.clone();
    let request = request.clone();
    let work = move || match run(&agent, &url, &request) {
        Ok(response) => {
            let (head, body) = response.into_parts();
            let (to_reply, pieces) = mpsc::sync_channel(4);
            let reply = Reply { status: head.status.as_u16(), url, headers: head.headers, pieces };
            _ = to_caller.send(Ok(reply));
            pump(body.into_reader(), &to_reply);
        }
        Err(error) => _ = to_caller.send(Err(Fault::from(error))),
    };
    std::thread::Builder::new()
        .spawn(work)
        .map_err(|error| Fault::passing(format!("could not start a thread: {error}")))?;
    receive(&replies)
}

fn run(
    agent: &Agent,
    url: &Url,
    request: &Request,
) -> Result<http::Response<ureq::Body>, ureq::Error> {
    let mut head = http::Request::builder().method(&request.method).uri(url.with_query());
    for (name, value) in &request.headers {
        head = head.header(*name, value);
    }
    if let Some(login) = &url.login {
        head = head.header("authorization", login);
    }
    match &request.body {
        Some(body) => agent.run(head.body(body.as_slice())?),
        None => agent.run(head.body(())?),
    }
}

/// Passes a body on until it ends, or nobody wants more.
fn pump(mut body: impl Read, to: &SyncSender<Result<Vec<u8>, Fault>>) {
    loop {
        let mut piece = Vec::new();
        let outcome = body.by_ref().take(PIECE_BYTES).read_to_end(&mut piece);
        let is_last = !matches!(outcome, Ok(1..));
        let outcome = outcome.map(|_| piece).map_err(|error| ureq::Error::from(error).into());
        if to.send(outcome).is_err() || is_last {
            return;
        }
    }
}

fn receive<T>(from: &Receiver<Result<T, Fault>>) -> Result<T, Fault> {
    loop {
        interrupt::check()?;
        match from.recv_timeout(PATIENCE) {
            Ok(outcome) => return outcome,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                return Err(Fault::passing("the request failed"));
            }
        }
    }
}

impl Reply {
    pub fn header(&self, name: &str) -> Option<&str> {
        str::from_utf8(self.headers.get(name)?.as_bytes()).ok()
    }

    /// The next part of the body. It must not be called again after `None`.
    pub fn piece(&mut self) -> Result<Option<Vec<u8>>, Fault> {
        receive(&self.pieces).map(|piece| Some(piece).filter(|piece| !piece.is_empty()))
    }

    /// All of the body, which may have up to `most` bytes.
    pub fn bytes(mut self, most: u64) -> Result<Vec<u8>, Fault> {
        let mut bytes = Vec::new();
        while let Some(piece) = self.piece()? {
            if (bytes.len() + piece.len()) as u64 > most {
                return Err(Fault::lasting(format!("the server sent more than {most} bytes")));
            }
            bytes.extend_from_slice(&piece);
        }
        Ok(bytes)
    }

    /// Itself, if its status is a success.
    pub fn accepted(mut self) -> Result<Self, Fault> {
        if matches!(self.status, 200..=299) {
            return Ok(self);
        }
        let seconds = self.header("retry-after").and_then(|seconds| seconds.parse().ok());
        let mut body = self.piece().ok().flatten().unwrap_or_default();
        interrupt::check()?;
        body.truncate(ERROR_BYTES);
        Err(Fault::of_answer(self.status, &body, seconds.map(Duration::from_secs)))
    }
}
