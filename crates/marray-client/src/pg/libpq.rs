//! Safe handles on a connection and a result of libpq.

#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::panic::{self, AssertUnwindSafe};
use std::ptr::{self, NonNull};
use std::sync::Arc;

use pq_sys::{ConnStatusType, ExecStatusType, PGTransactionStatusType, PGconn, PGresult};

use crate::cancel::CancelHandle;
use crate::error::{ClientError, Result, ServerMessage, Within, bail};

/// How long a wait for the server goes without a look at the [`CancelHandle`].
const POLL_MILLISECONDS: c_int = 100;

/// A message of the server that is not an error.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Notice {
    /// Such as `NOTICE` or `WARNING`, never translated.
    pub severity: String,
    /// Its SQLSTATE and its texts, each apart.
    pub fields: ServerMessage,
    /// All of it as psql prints it, with a newline at the end.
    pub text: String,
}

/// Is called with each notice as it arrives, on the thread that is using the connection. A panic
/// in it goes no further.
pub type NoticeHandler = Arc<dyn Fn(&Notice) + Send + Sync>;

/// What libpq is given a pointer to, for [`receive_notice`]. It copies that pointer into each
/// result, so results keep the target alive too.
type NoticeTarget = Arc<Option<NoticeHandler>>;

/// A bound parameter. Its type is whatever the statement makes of it.
#[derive(Clone, Copy)]
pub enum Param<'a> {
    Text(&'a str),
    Binary(&'a [u8]),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TransactionStatus {
    /// There is no transaction.
    Idle,
    /// A transaction waits for its next statement.
    Open,
    /// A statement has been sent, and its result has not been received.
    Busy,
    /// The transaction has been aborted, or the connection lost.
    Failed,
}

/// A `PGconn`.
pub struct Libpq {
    raw: NonNull<PGconn>,
    notices: NoticeTarget,
}

// SAFETY: any thread may use a connection of libpq, if only one does at a time. It is not `Sync`.
unsafe impl Send for Libpq {}

/// A `PGresult`.
pub struct ResultSet {
    raw: NonNull<PGresult>,
    _notices: NoticeTarget,
}

fn c_string(text: &str) -> Result<CString> {
    CString::new(text)
        .map_err(ClientError::foreign)
        .within("PostgreSQL takes no text with a NUL in it")
}

fn c_length(length: usize) -> Result<c_int> {
    length.try_into().map_err(ClientError::foreign)
}

/// # Safety
/// `text` is null or a C string.
unsafe fn copy_text(text: *const c_char) -> Option<String> {
    if text.is_null() {
        return None;
    }
    // SAFETY: by the contract above.
    let text = unsafe { CStr::from_ptr(text) };
    Some(text.to_string_lossy().trim_end().into())
}

/// The fields of an error or a notice.
///
/// # Safety
/// `result` is live.
unsafe fn server_message(result: *const PGresult) -> ServerMessage {
    // SAFETY: by the contract above. Both calls give null or a C string that the result owns.
    unsafe {
        let field = |code: u8| copy_text(pq_sys::PQresultErrorField(result, code.into()));
        let whole = || copy_text(pq_sys::PQresultErrorMessage(result));
        ServerMessage {
            sqlstate: field(b'C'),
            message: field(b'M').or_else(whole).unwrap_or_default(),
            detail: field(b'D'),
            hint: field(b'H'),
        }
    }
}

/// Takes the place of libpq's own receiver, which prints.
///
/// # Safety
/// `target` points into a live [`NoticeTarget`], and `result` is live.
unsafe extern "C" fn receive_notice(target: *mut c_void, result: *const PGresult) {
    // SAFETY: by the contract above.
    let Some(handler) = (unsafe { &*target.cast::<Option<NoticeHandler>>() }) else { return };
    // SAFETY: the result is live, and its whole message is never null.
    let notice = unsafe {
        let severity = copy_text(pq_sys::PQresultErrorField(result, b'V'.into()));
        Notice {
            severity: severity.unwrap_or_default(),
            fields: server_message(result),
            text: CStr::from_ptr(pq_sys::PQresultErrorMessage(result)).to_string_lossy().into(),
        }
    };
    // A panic cannot unwind through libpq, and would end the process.
    _ = panic::catch_unwind(AssertUnwindSafe(|| handler(&notice)));
}

impl Libpq {
    /// Later settings override earlier ones, and `dbname` may be a connection string or a URL.
    pub fn open(settings: &[(&CStr, &str)], on_notice: Option<NoticeHandler>) -> Result<Self> {
        let values = settings.iter().map(|(_, value)| c_string(value));
        let values = values.collect::<Result<Vec<_>>>()?;
        let end = [ptr::null()];
        let names: Vec<_> = settings.iter().map(|(name, _)| name.as_ptr()).chain(end).collect();
        let pointers: Vec<_> = values.iter().map(|value| value.as_ptr()).chain(end).collect();
        // SAFETY: both lists hold C strings and end with null.
        let raw = unsafe { pq_sys::PQconnectdbParams(names.as_ptr(), pointers.as_ptr(), 1) };
        let Some(handle) = NonNull::new(raw) else { bail!("out of memory") };
        let libpq = Self { raw: handle, notices: Arc::new(on_notice) };
        let target = Arc::as_ptr(&libpq.notices).cast_mut().cast();
        // SAFETY: the handle is live, and the target lives as long as it and its results do.
        unsafe {
            if pq_sys::PQstatus(raw) != ConnStatusType::CONNECTION_OK {
                let needs_password = pq_sys::PQconnectionNeedsPassword(raw) != 0;
                return Err(ClientError::Connect { message: libpq.last_error(), needs_password });
            }
            pq_sys::PQsetNoticeReceiver(raw, Some(receive_notice), target);
        }
        Ok(libpq)
    }

    /// Hands a notice to the handler, if there is one.
    pub fn notify(&self, notice: &Notice) {
        if let Some(handler) = &*self.notices {
            _ = panic::catch_unwind(AssertUnwindSafe(|| handler(notice)));
        }
    }

    fn last_error(&self) -> String {
        // SAFETY: the handle is live.
        unsafe { copy_text(pq_sys::PQerrorMessage(self.raw.as_ptr())) }.unwrap_or_default()
    }

    fn check(&self, succeeded: c_int) -> Result<()> {
        if succeeded == 0 { Err(ClientError::Transport(self.last_error())) } else { Ok(()) }
    }

    pub fn status(&self) -> TransactionStatus {
        // SAFETY: the handle is live.
        match unsafe { pq_sys::PQtransactionStatus(self.raw.as_ptr()) } {
            PGTransactionStatusType::PQTRANS_IDLE => TransactionStatus::Idle,
            PGTransactionStatusType::PQTRANS_INTRANS => TransactionStatus::Open,
            PGTransactionStatusType::PQTRANS_ACTIVE => TransactionStatus::Busy,
            _ => TransactionStatus::Failed,
        }
    }

    /// Starts one statement, whose result [`Libpq::receive`] gives.
    pub fn send(&mut self, sql: &str, params: &[Param], binary_result: bool) -> Result<()> {
        let sql = c_string(sql)?;
        // Owns the C strings that `values` points at.
        let mut texts = Vec::new();
        let mut values = Vec::new();
        let mut lengths = Vec::new();
        let mut are_binary = Vec::new();
        for param in params {
            match *param {
                Param::Binary(bytes) => {
                    values.push(bytes.as_ptr().cast());
                    lengths.push(c_length(bytes.len())?);
                    are_binary.push(1);
                }
                Param::Text(text) => {
                    texts.push(c_string(text)?);
                    values.push(texts[texts.len() - 1].as_ptr());
                    lengths.push(0);
                    are_binary.push(0);
                }
            }
        }
        let count = c_length(params.len())?;
        // SAFETY: each list has `count` items, and all that they point at outlives the call.
        self.check(unsafe {
            pq_sys::PQsendQueryParams(
                self.raw.as_ptr(),
                sql.as_ptr(),
                count,
                ptr::null(),
                values.as_ptr(),
                lengths.as_ptr(),
                are_binary.as_ptr(),
                binary_result.into(),
            )
        })
    }

    /// The columns that a statement would return, without running it.
    pub fn describe(&mut self, sql: &str, cancel: &CancelHandle) -> Result<ResultSet> {
        let raw = self.raw.as_ptr();
        let name = c"".as_ptr();
        let sql = c_string(sql)?;
        // SAFETY: the handle is live, and both texts are C strings.
        self.check(unsafe { pq_sys::PQsendPrepare(raw, name, sql.as_ptr(), 0, ptr::null()) })?;
        self.receive(cancel)?;
        // SAFETY: as above.
        self.check(unsafe { pq_sys::PQsendDescribePrepared(raw, name) })?;
        self.receive(cancel)
    }

    /// Waits for the result of what was sent. After a cancel, the statement is still running.
    pub fn receive(&mut self, cancel: &CancelHandle) -> Result<ResultSet> {
        let mut first: Option<ResultSet> = None;
        loop {
            while self.is_busy() {
                cancel.check()?;
                if let Err(lost) = self.wait_for_input() {
                    // The server may have said why it closed the connection.
                    if let Some(result) = first {
                        result.checked()?;
                    }
                    return Err(lost);
                }
            }
            let Some(result) = self.next_result() else { break };
            // libpq would give this result again and again.
            if result.starts_copy() {
                bail!("COPY to or from the client is not supported: open a new connection");
            }
            first.get_or_insert(result);
        }
        match first {
            Some(result) => result.checked(),
            None => Err(ClientError::Transport(self.last_error())),
        }
    }

    /// Whether [`Libpq::next_result`] would block.
    fn is_busy(&mut self) -> bool {
        // SAFETY: the handle is live.
        unsafe { pq_sys::PQisBusy(self.raw.as_ptr()) != 0 }
    }

    /// Takes in what the server sends within a short time.
    fn wait_for_input(&mut self) -> Result<()> {
        let raw = self.raw.as_ptr();
        // SAFETY: the handle is live, and `poll` is given one entry.
        self.check(unsafe {
            let fd = pq_sys::PQsocket(raw);
            let mut entry = libc::pollfd { fd, events: libc::POLLIN, revents: 0 };
            libc::poll(&mut entry, 1, POLL_MILLISECONDS);
            pq_sys::PQconsumeInput(raw)
        })
    }

    fn next_result(&mut self) -> Option<ResultSet> {
        // SAFETY: the handle is live, and nothing else will own the result.
        let raw = NonNull::new(unsafe { pq_sys::PQgetResult(self.raw.as_ptr()) })?;
        Some(ResultSet { raw, _notices: Arc::clone(&self.notices) })
    }

    /// Asks the server to stop the running statement, and does not wait for that.
    pub fn cancel_statement(&mut self) {
        let mut message = [0; 256];
        // SAFETY: the handle is live. The cancel functions accept null.
        unsafe {
            let cancel = pq_sys::PQgetCancel(self.raw.as_ptr());
            pq_sys::PQcancel(cancel, message.as_mut_ptr(), message.len() as c_int);
            pq_sys::PQfreeCancel(cancel);
        }
    }
}

impl Drop for Libpq {
    /// The server rolls back when the connection ends, but notices that only between statements.
    fn drop(&mut self) {
        if self.status() == TransactionStatus::Busy {
            self.cancel_statement();
        }
        // SAFETY: the handle is live, and is not used again.
        unsafe { pq_sys::PQfinish(self.raw.as_ptr()) }
    }
}

impl ResultSet {
    fn status(&self) -> ExecStatusType {
        // SAFETY: the result is live.
        unsafe { pq_sys::PQresultStatus(self.raw.as_ptr()) }
    }

    fn starts_copy(&self) -> bool {
        use ExecStatusType::{PGRES_COPY_BOTH, PGRES_COPY_IN, PGRES_COPY_OUT};
        matches!(self.status(), PGRES_COPY_IN | PGRES_COPY_OUT | PGRES_COPY_BOTH)
    }

    /// Fails if the statement did.
    fn checked(self) -> Result<Self> {
        use ExecStatusType::{PGRES_COMMAND_OK, PGRES_TUPLES_OK};
        if matches!(self.status(), PGRES_COMMAND_OK | PGRES_TUPLES_OK) {
            return Ok(self);
        }
        // SAFETY: the result is live.
        let message = unsafe { server_message(self.raw.as_ptr()) };
        Err(ClientError::Server(Box::new(message)))
    }

    /// The number of rows that it holds.
    pub fn count(&self) -> usize {
        // SAFETY: the result is live.
        unsafe { pq_sys::PQntuples(self.raw.as_ptr()) as usize }
    }

    /// The number of rows that an INSERT or UPDATE wrote.
    pub fn changed(&self) -> u64 {
        // SAFETY: the result is live.
        let text = unsafe { copy_text(pq_sys::PQcmdTuples(self.raw.as_ptr())) };
        text.and_then(|text| text.parse().ok()).unwrap_or(0)
    }

    /// The oid of each column's type.
    pub fn types(&self) -> Vec<u32> {
        let raw = self.raw.as_ptr();
        // SAFETY: the result is live.
        unsafe { (0..pq_sys::PQnfields(raw)).map(|column| pq_sys::PQftype(raw, column)).collect() }
    }

    /// `None` for NULL, and for a row or column that does not exist.
    pub fn bytes(&self, row: usize, column: usize) -> Option<&[u8]> {
        if row >= self.count() || column >= self.types().len() {
            return None;
        }
        let raw = self.raw.as_ptr();
        let row = row as c_int;
        let column = column as c_int;
        // SAFETY: the value exists, has this length, and lives as long as the result.
        unsafe {
            if pq_sys::PQgetisnull(raw, row, column) != 0 {
                return None;
            }
            let len = pq_sys::PQgetlength(raw, row, column) as usize;
            Some(std::slice::from_raw_parts(pq_sys::PQgetvalue(raw, row, column).cast(), len))
        }
    }

    pub fn text(&self, row: usize, column: usize) -> Option<&str> {
        str::from_utf8(self.bytes(row, column)?).ok()
    }
}

impl Drop for ResultSet {
    fn drop(&mut self) {
        // SAFETY: nothing else owns the result.
        unsafe { pq_sys::PQclear(self.raw.as_ptr()) }
    }
}
