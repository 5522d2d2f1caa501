//! A safe handle on a libpq connection.

#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_char, c_int};
use std::ptr::{self, NonNull};

use anyhow::{Context, Result, anyhow, bail};
use pq_sys::{ConnStatusType, ExecStatusType, PGTransactionStatusType, PGconn, PGresult};

/// A bound parameter. Its type is whatever the statement makes of it.
#[derive(Clone, Copy)]
pub enum Param<'a> {
    Text(&'a str),
    Binary(&'a [u8]),
}

pub struct Connection(NonNull<PGconn>);

pub struct Rows(NonNull<PGresult>);

pub struct Refusal {
    pub message: String,
    pub needs_password: bool,
}

fn c_string(text: &str) -> Result<CString> {
    CString::new(text).context("PostgreSQL takes no text with a NUL in it")
}

/// # Safety
/// `text` is null or a C string.
unsafe fn copy_text(text: *const c_char) -> Option<String> {
    // SAFETY: by the contract above.
    (!text.is_null()).then(|| unsafe { CStr::from_ptr(text) }.to_string_lossy().trim_end().into())
}

impl Connection {
    /// Later settings override earlier ones, and `dbname` may be a connection string or a URL.
    pub fn open(settings: &[(&CStr, &str)]) -> Result<Result<Self, Refusal>> {
        let values = settings.iter().map(|each| c_string(each.1)).collect::<Result<Vec<_>>>()?;
        let end = [ptr::null()];
        let names: Vec<_> = settings.iter().map(|each| each.0.as_ptr()).chain(end).collect();
        let pointers: Vec<_> = values.iter().map(|value| value.as_ptr()).chain(end).collect();
        // SAFETY: both lists hold C strings and end with null; the handle is checked before use.
        unsafe {
            let raw = pq_sys::PQconnectdbParams(names.as_ptr(), pointers.as_ptr(), 1);
            let connection = Self(NonNull::new(raw).context("out of memory")?);
            Ok(match pq_sys::PQstatus(raw) {
                ConnStatusType::CONNECTION_OK => Ok(connection),
                _ => Err(Refusal {
                    message: connection.error().to_string(),
                    needs_password: pq_sys::PQconnectionNeedsPassword(raw) != 0,
                }),
            })
        }
    }

    fn error(&self) -> anyhow::Error {
        // SAFETY: the handle is live.
        anyhow!(unsafe { copy_text(pq_sys::PQerrorMessage(self.0.as_ptr())) }.unwrap_or_default())
    }

    fn check(&self, succeeded: c_int) -> Result<()> {
        if succeeded == 0 { Err(self.error()) } else { Ok(()) }
    }

    /// Starts one statement, whose result [`Connection::receive`] gives.
    pub fn send(&mut self, sql: &str, params: &[Param], binary_result: bool) -> Result<()> {
        let sql = c_string(sql)?;
        let mut texts = Vec::new();
        let mut values = Vec::new();
        let mut lengths = Vec::new();
        let mut formats = Vec::new();
        for param in params {
            let (value, length, format) = match *param {
                Param::Binary(bytes) => (bytes.as_ptr().cast(), bytes.len().try_into()?, 1),
                Param::Text(text) => {
                    texts.push(c_string(text)?);
                    (texts[texts.len() - 1].as_ptr(), 0, 0)
                }
            };
            values.push(value);
            lengths.push(length);
            formats.push(format);
        }
        let count = params.len().try_into()?;
        // SAFETY: each list has `count` items, and all that they point at outlives the call.
        self.check(unsafe {
            pq_sys::PQsendQueryParams(
                self.0.as_ptr(),
                sql.as_ptr(),
                count,
                ptr::null(),
                values.as_ptr(),
                lengths.as_ptr(),
                formats.as_ptr(),
                binary_result.into(),
            )
        })
    }

    /// The columns that a statement would return, without running it.
    pub fn describe(&mut self, sql: &str, check: &dyn Fn() -> Result<()>) -> Result<Rows> {
        let raw = self.0.as_ptr();
        let name = c"".as_ptr();
        let sql = c_string(sql)?;
        // SAFETY: the handle is live, and both texts are C strings.
        self.check(unsafe { pq_sys::PQsendPrepare(raw, name, sql.as_ptr(), 0, ptr::null()) })?;
        self.receive(check)?;
        // SAFETY: as above.
        self.check(unsafe { pq_sys::PQsendDescribePrepared(raw, name) })?;
        self.receive(check)
    }

    /// Waits for the result of what was sent, for as long as `check` succeeds.
    pub fn receive(&mut self, check: &dyn Fn() -> Result<()>) -> Result<Rows> {
        let raw = self.0.as_ptr();
        let mut first = None;
        // SAFETY: the handle is live, and each result is owned by one `Rows`.
        unsafe {
            loop {
                while pq_sys::PQisBusy(raw) != 0 {
                    check()?;
                    let fd = pq_sys::PQsocket(raw);
                    libc::poll(&mut libc::pollfd { fd, events: libc::POLLIN, revents: 0 }, 1, 100);
                    if pq_sys::PQconsumeInput(raw) == 0 {
                        // The server may have said why it closed the connection.
                        return first.map(Rows::checked).transpose().and(Err(self.error()));
                    }
                }
                let Some(result) = NonNull::new(pq_sys::PQgetResult(raw)) else { break };
                first.get_or_insert(Rows(result));
            }
        }
        first.ok_or_else(|| self.error())?.checked()
    }
}

impl Drop for Connection {
    /// The server rolls back when the connection ends, but notices that only between statements.
    fn drop(&mut self) {
        let raw = self.0.as_ptr();
        let mut message = [0; 256];
        // SAFETY: the handle is live until the last call. The cancel functions accept null.
        unsafe {
            if pq_sys::PQtransactionStatus(raw) == PGTransactionStatusType::PQTRANS_ACTIVE {
                let cancel = pq_sys::PQgetCancel(raw);
                pq_sys::PQcancel(cancel, message.as_mut_ptr(), message.len() as c_int);
                pq_sys::PQfreeCancel(cancel);
            }
            pq_sys::PQfinish(raw);
        }
    }
}

impl Rows {
    /// An error has no position or context, which would be those of this program's statements.
    fn checked(self) -> Result<Self> {
        let raw = self.0.as_ptr();
        // SAFETY: the result is live, and the texts are copied before it is freed.
        unsafe {
            let status = pq_sys::PQresultStatus(raw);
            if matches!(status, ExecStatusType::PGRES_COMMAND_OK | ExecStatusType::PGRES_TUPLES_OK)
            {
                return Ok(self);
            }
            let field = |code: u8| copy_text(pq_sys::PQresultErrorField(raw, code.into()));
            let whole = || copy_text(pq_sys::PQresultErrorMessage(raw));
            let mut text = field(b'M').or_else(whole).unwrap_or_default();
            text.extend(field(b'D').map(|detail| format!("\nDETAIL: {detail}")));
            text.extend(field(b'H').map(|hint| format!("\nHINT: {hint}")));
            bail!(text)
        }
    }

    pub fn count(&self) -> usize {
        // SAFETY: the result is live.
        unsafe { pq_sys::PQntuples(self.0.as_ptr()) as usize }
    }

    /// The number of rows that an INSERT or UPDATE wrote.
    pub fn changed(&self) -> u64 {
        // SAFETY: the result is live.
        let text = unsafe { copy_text(pq_sys::PQcmdTuples(self.0.as_ptr())) };
        text.and_then(|text| text.parse().ok()).unwrap_or(0)
    }

    /// The oid of each column's type.
    pub fn types(&self) -> Vec<u32> {
        let raw = self.0.as_ptr();
        // SAFETY: the result is live.
        unsafe { (0..pq_sys::PQnfields(raw)).map(|column| pq_sys::PQftype(raw, column)).collect() }
    }

    /// `None` for NULL, and for a row or column that does not exist.
    pub fn bytes(&self, row: usize, column: usize) -> Option<&[u8]> {
        if row >= self.count() || column >= self.types().len() {
            return None;
        }
        let raw = self.0.as_ptr();
        let row = row as c_int;
        let column = column as c_int;
        // SAFETY: the value exists, has this length, and lives as long as the result.
        unsafe {
            (pq_sys::PQgetisnull(raw, row, column) == 0).then(|| {
                let len = pq_sys::PQgetlength(raw, row, column) as usize;
                std::slice::from_raw_parts(pq_sys::PQgetvalue(raw, row, column).cast(), len)
            })
        }
    }

    pub fn text(&self, row: usize, column: usize) -> Option<&str> {
        str::from_utf8(self.bytes(row, column)?).ok()
    }
}

impl Drop for Rows {
    fn drop(&mut self) {
        // SAFETY: nothing else owns the result.
        unsafe { pq_sys::PQclear(self.0.as_ptr()) }
    }
}
