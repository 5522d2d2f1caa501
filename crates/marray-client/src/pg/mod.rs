//! Talks to PostgreSQL. `libpq` wraps the C library, [`Connection`] is what a caller holds, and a
//! [`Session`] is one operation's use of it.

mod connection;
mod libpq;
mod session;

use std::rc::Rc;

pub use connection::{ConnectOptions, Connection, TransactionMode};
pub use libpq::{Notice, NoticeHandler, Param, ResultSet};
use marray::{Array, encoding};
pub use session::Session;

use crate::error::Result;

/// A name as it is written in SQL.
pub fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// Opens a value that came in binary form.
pub fn decode_array(bytes: &[u8]) -> Result<Array> {
    let bytes = marray::memory::copy(bytes)?;
    Ok(encoding::decode(Rc::new(bytes))?)
}
