//! One version of an object, of which any range can be fetched.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;

use super::address::Address;
use super::downloads::Downloads;
use super::fault::Fault;
use super::network::Network;
use super::transport::{Reply, Request};

/// The most that one request asks for, and so the most that a dropped connection loses.
pub const REQUEST_BYTES: u64 = 8 << 20;

pub struct Object {
    network: Arc<Network>,
    address: Address,
    /// Where the address led, so that not every request is redirected.
    target: Mutex<Option<Address>>,
    version: Version,
    pub size: u64,
    /// Whether the server calls it a web page.
    pub is_html: bool,
    /// All of it and where that begins, once the server has ignored a range.
    copy: OnceLock<(Arc<Downloads>, u64)>,
}

/// What tells the contents of an object from earlier and later ones.
#[derive(Default)]
struct Version {
    tag: Option<String>,
    date: Option<String>,
}

/// What a server makes of a request for a range.
enum Answer {
    /// Its start, or all of it.
    Part {
        bytes: Vec<u8>,
        size: Option<u64>,
    },
    Whole {
        downloads: Arc<Downloads>,
        place: Range<u64>,
    },
}

/// All bytes of an object, which may have up to `most`.
pub fn get(network: &Network, address: &Address, most: u64) -> Result<Vec<u8>, Fault> {
    network.call(address, &Request::default(), |reply| match reply.status {
        200 | 203 => reply.bytes(most),
        status => Err(Fault::of_answer(status, &[], None)),
    })
}

fn changed() -> Fault {
    Fault::lasting("it changed during the load")
}

fn asking_for(range: &Range<u64>) -> Request {
    Request::default().header("range", format!("bytes={}-{}", range.start, range.end - 1))
}

impl Object {
    /// Also returns up to `len` of its first bytes. They are asked for in place of a HEAD, which a
    /// presigned URL does not allow.
    pub fn open(
        network: &Arc<Network>,
        address: &Address,
        len: u64,
    ) -> Result<(Self, Vec<u8>), Fault> {
        let first = 0..len;
        let take = |reply| Self::from_reply(network, address, reply, &first);
        let found = match network.call(address, &asking_for(&first), take) {
            // An empty object has no first byte.
            Err(fault) if fault.status() == Some(416) => None,
            found => found?,
        };
        let found = match found {
            Some(found) => Some(found),
            None => network.call(address, &Request::default(), take)?,
        };
        found.ok_or_else(|| Fault::lasting("the server does not tell its size"))
    }

    /// `None` if the answer does not tell the size.
    fn from_reply(
        network: &Arc<Network>,
        address: &Address,
        reply: Reply,
        first: &Range<u64>,
    ) -> Result<Option<(Self, Vec<u8>)>, Fault> {
        let mut object = Self {
            network: Arc::clone(network),
            address: address.clone(),
            target: Mutex::new(target_of(address, &reply)),
            version: Version::of(&reply),
            size: 0,
            is_html: reply.header("content-type").is_some_and(|ty| ty.starts_with("text/html")),
            copy: OnceLock::new(),
        };
        match Answer::read(network, reply, first)? {
            Answer::Part { bytes, size } => Ok(size.map(|size| (Self { size, ..object }, bytes))),
            Answer::Whole { downloads, place } => {
                object.size = place.end - place.start;
                let bytes = downloads.read(place.start, first.end.min(object.size))?;
                object.copy = (downloads, place.start).into();
                Ok(Some((object, bytes)))
            }
        }
    }

    /// The bytes of a range that lies within it.
    pub fn fetch(&self, range: Range<u64>) -> Result<Vec<u8>, Fault> {
        let mut bytes = Vec::new();
        let mut start = range.start;
        while start < range.end {
            let next = start..range.end.min(start + REQUEST_BYTES);
            let more = match self.copy.get() {
                Some((downloads, at)) => downloads.read(at + start, next.end - start)?,
                None => self.ask(&next)?,
            };
            start += more.len() as u64;
            bytes.extend_from_slice(&more);
        }
        Ok(bytes)
    }

    /// Some bytes from the start of a range, or none if there is a copy now.
    fn ask(&self, range: &Range<u64>) -> Result<Vec<u8>, Fault> {
        let target = self.target.lock().clone();
        if let Some(target) = target {
            match self.ask_at(&target, range) {
                // A redirect often leads to a signed URL, which expires.
                Err(Fault::Refused { .. }) => {}
                outcome => return outcome,
            }
        }
        match self.ask_at(&self.address, range) {
            Err(fault) if matches!(fault.status(), Some(404 | 410 | 416)) => Err(changed()),
            outcome => outcome,
        }
    }

    fn ask_at(&self, address: &Address, range: &Range<u64>) -> Result<Vec<u8>, Fault> {
        self.network.call(address, &asking_for(range), |reply| {
            if self.version.differs(&Version::of(&reply)) {
                return Err(changed());
            }
            *self.target.lock() = target_of(&self.address, &reply);
            match Answer::read(&self.network, reply, range)? {
                Answer::Part { bytes, size } if size.is_none_or(|size| size == self.size) => {
                    Ok(bytes)
                }
                Answer::Whole { downloads, place } if place.end - place.start == self.size => {
                    _ = self.copy.set((downloads, place.start));
                    Ok(Vec::new())
                }
                _ => Err(changed()),
            }
        })
    }
}

/// What answered, if a URL of the web was redirected.
fn target_of(address: &Address, reply: &Reply) -> Option<Address> {
    let Address::Web(asked) = address else { return None };
    (asked.with_query() != reply.url.with_query()).then(|| Address::Web(reply.url.clone()))
}

impl Version {
    fn of(reply: &Reply) -> Self {
        Self {
            tag: reply.header("etag").map(|tag| tag.trim_start_matches("W/").into()),
            date: reply.header("last-modified").map(String::from),
        }
    }

    fn differs(&self, other: &Self) -> bool {
        let tags = self.tag.as_ref().zip(other.tag.as_ref());
        let dates = self.date.as_ref().zip(other.date.as_ref());
        tags.or(dates).is_some_and(|(own, other)| own != other)
    }
}

impl Answer {
    fn read(network: &Network, mut reply: Reply, asked: &Range<u64>) -> Result<Self, Fault> {
        if matches!(reply.status, 200 | 203) {
            let downloads = network.downloads()?;
            let place = downloads.add(&mut reply)?;
            return Ok(Self::Whole { downloads, place });
        }
        if reply.status != 206 {
            return Err(Fault::of_answer(reply.status, &[], None));
        }
        let given = reply.header("content-range").and_then(content_range);
        let is_asked = |given: &Range<u64>| given.start == asked.start && given.end <= asked.end;
        let Some((given, size)) = given.filter(|(given, _)| is_asked(given)) else {
            return Err(Fault::lasting("the server sent another range than was asked for"));
        };
        let len = given.end - given.start;
        let bytes = reply.bytes(len)?;
        if (bytes.len() as u64) < len {
            return Err(Fault::passing("the connection was closed"));
        }
        Ok(Self::Part { bytes, size })
    }
}

/// The range, which is not empty, and the size in a header such as `bytes 0-99/1234`.
fn content_range(header: &str) -> Option<(Range<u64>, Option<u64>)> {
    let (range, size) =
        header.strip_prefix("bytes")?.trim_start_matches([' ', '=']).split_once('/')?;
    let (first, last) = range.split_once('-')?;
    let range = first.parse().ok()?..last.parse::<u64>().ok()?.checked_add(1)?;
    let size = size.parse::<i64>().ok().and_then(|size| u64::try_from(size).ok());
    let is_sound = !range.is_empty() && size.is_none_or(|size| range.end <= size);
    is_sound.then_some((range, size))
}
