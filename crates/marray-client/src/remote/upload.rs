//! Copies a file to S3, where it appears all at once.

use std::collections::BTreeMap;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use marray::{Error, interrupt};
use parking_lot::Mutex;
use ureq::http::Method;

use super::address::Address;
use super::bucket::{read_xml, text_of};
use super::fault::Fault;
use super::network::Network;
use super::object::{Object, REQUEST_BYTES};
use super::transport::{Reply, Request};

/// A larger file goes in parts of this size, unless that makes more than S3 allows.
pub const PART_BYTES: u64 = 8 << 20;
const MOST_PARTS: u64 = 10_000;
const PARTS_AT_ONCE: usize = 4;
/// For how long what a failed upload has left is being removed: after a cancel, and otherwise.
const TIDYING: [Duration; 2] = [Duration::from_secs(2), Duration::from_secs(60)];

/// What becomes of an object that is at the address already.
#[derive(Clone, Copy, PartialEq)]
pub enum Existing {
    Replaced,
    /// The upload is then refused with the status 412.
    Kept,
}

struct Upload<'a> {
    network: &'a Arc<Network>,
    address: &'a Address,
    file: File,
    size: u64,
    existing: Existing,
}

fn unreadable(error: std::io::Error) -> Fault {
    Fault::lasting(format!("could not read a temporary file: {error}"))
}

/// A file of over [`PART_BYTES`] uses the network's crew, and so must not be uploaded by it.
pub fn upload(
    network: &Arc<Network>,
    path: &Path,
    address: &Address,
    existing: Existing,
) -> Result<(), Fault> {
    let file = File::open(path).map_err(unreadable)?;
    let size = file.metadata().map_err(unreadable)?.len();
    let upload = Upload { network, address, file, size, existing };
    if size > PART_BYTES {
        return upload.in_parts();
    }
    upload.publish(Request::new(Method::PUT).body(upload.read(0, size)?), |_| Ok(()))
}

/// Runs the work that follows a failure. It goes on despite a cancel, but not for long.
pub fn tidy_up<T>(work: impl FnOnce() -> T) -> T {
    let time = TIDYING[usize::from(interrupt::check().is_ok())];
    let start = Instant::now();
    let _watch =
        interrupt::watch(
            move || if start.elapsed() < time { Ok(()) } else { Err(Error::Canceled) },
        );
    work()
}

impl Upload<'_> {
    /// Up to `most` bytes of the file.
    fn read(&self, offset: u64, most: u64) -> Result<Vec<u8>, Fault> {
        let mut bytes = vec![0; most.min(self.size - offset) as usize];
        self.file.read_exact_at(&mut bytes, offset).map_err(unreadable)?;
        Ok(bytes)
    }

    fn in_parts(&self) -> Result<(), Fault> {
        let begin = Request::new(Method::POST).parameter("uploads", "").body(Vec::new());
        let id = self.network.call(self.address, &begin, |reply| {
            read_xml(reply, "InitiateMultipartUploadResult", |result| {
                text_of(result, "UploadId").unwrap_or_default().to_owned()
            })
        })?;
        let outcome = self.send_parts(&id).and_then(|tags| self.complete(&id, &tags));
        if outcome.is_err() {
            // The parts are invisible, but are paid for until they are removed.
            let abort = Request::new(Method::DELETE).parameter("uploadId", id);
            _ = tidy_up(|| self.network.call(self.address, &abort, |_| Ok(())));
        }
        outcome
    }

    /// Returns the tag of each part, by its number.
    fn send_parts(&self, id: &str) -> Result<BTreeMap<u64, String>, Fault> {
        let part_bytes = PART_BYTES.max(self.size.div_ceil(MOST_PARTS));
        let numbers: Vec<_> = (1..=self.size.div_ceil(part_bytes)).collect();
        let tags = Mutex::new(BTreeMap::new());
        self.network.crew()?.each(&numbers, PARTS_AT_ONCE, |&number| {
            let request = Request::new(Method::PUT)
                .parameter("partNumber", number.to_string())
                .parameter("uploadId", id)
                .body(self.read((number - 1) * part_bytes, part_bytes)?);
            let take = |reply: Reply| Ok(reply.header("etag").unwrap_or_default().to_owned());
            let tag = self.network.call(self.address, &request, take)?;
            tags.lock().insert(number, tag);
            Ok(())
        })?;
        Ok(tags.into_inner())
    }

    fn complete(&self, id: &str, tags: &BTreeMap<u64, String>) -> Result<(), Fault> {
        let mut list = String::from("<CompleteMultipartUpload>");
        for (number, tag) in tags {
            let tag = tag.replace('&', "&amp;").replace('<', "&lt;");
            list += &format!("<Part><PartNumber>{number}</PartNumber><ETag>{tag}</ETag></Part>");
        }
        list += "</CompleteMultipartUpload>";
        let request = Request::new(Method::POST).parameter("uploadId", id).body(list.into());
        self.publish(request, |reply| read_xml(reply, "CompleteMultipartUploadResult", |_| ()))
    }

    /// Sends the request that makes the object appear.
    fn publish(
        &self,
        request: Request,
        take: impl Fn(Reply) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let guarded = match self.existing {
            Existing::Kept => request.clone().header("if-none-match", "*"),
            Existing::Replaced => request.clone(),
        };
        let Err(fault) = self.network.call(self.address, &guarded, &take) else { return Ok(()) };
        match fault.status() {
            // This server knows no conditions, so a look just before has to do.
            Some(501) if self.existing == Existing::Kept => {
                match Object::open(self.network, self.address, 1) {
                    Ok(_) => Err(Fault::of_answer(412, &[], None)),
                    Err(fault) if fault.is_absence() => {
                        self.network.call(self.address, &request, take)
                    }
                    Err(fault) => Err(fault),
                }
            }
            // An earlier try may have worked, and only its answer was lost.
            Some(404 | 412) if self.has_arrived().unwrap_or(false) => Ok(()),
            _ => Err(fault),
        }
    }

    /// Whether the object is there, with the bytes of the file.
    fn has_arrived(&self) -> Result<bool, Fault> {
        let (object, _) = Object::open(self.network, self.address, 1)?;
        if object.size != self.size {
            return Ok(false);
        }
        for offset in (0..self.size).step_by(REQUEST_BYTES as usize) {
            let own = self.read(offset, REQUEST_BYTES)?;
            if object.fetch(offset..offset + own.len() as u64)? != own {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
