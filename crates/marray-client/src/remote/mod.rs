//! Objects at `https://`, `http://` and `s3://` URLs.
//!
//! A [`Network`] sends the requests: it signs those for S3, follows redirects, and tries again
//! after a passing fault. An [`Object`] is read by ranges, and [`open_file`] makes a file of one.
//!
//! No message has a password, a query string or a key in it, nor any words of a server, since a
//! server may repeat what it was sent.

mod address;
mod aws;
mod blocks;
mod bucket;
mod crew;
mod downloads;
mod fault;
mod folder;
mod network;
mod object;
mod options;
mod proxy;
mod retry;
mod secrets;
mod tls;
mod transport;
mod upload;
mod url;

pub use address::Address;
pub use bucket::{delete, list};
pub use crew::{Crew, THREADS};
pub use fault::Fault;
pub use folder::open_file;
pub use network::{Fetched, Network};
pub use object::{Object, get};
pub use options::RemoteOptions;
pub use secrets::without_secrets;
pub use upload::{Existing, PART_BYTES, tidy_up, upload};
pub use url::unescape;
