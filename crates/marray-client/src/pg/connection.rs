//! A connection and its transaction, both of which the caller owns.

use super::libpq::{Libpq, Notice, NoticeHandler, Param, ResultSet, TransactionStatus};
use crate::cancel::CancelHandle;
use crate::error::{Result, ensure};

/// Where to connect. libpq fills in what is `None` as it does for psql: from the `PG*` variables,
/// the service file and `.pgpass`.
// It has no `Debug`, which would show a password.
#[derive(Clone, Default)]
pub struct ConnectOptions {
    /// The server's host, or the directory of its socket.
    pub host: Option<String>,
    /// The server's port, or one for each host with commas between.
    pub port: Option<String>,
    /// The role to connect as.
    pub user: Option<String>,
    /// Nobody is asked for one: see [`ClientError::Connect`](crate::ClientError::Connect).
    pub password: Option<String>,
    /// A database name, or a connection string or URL, whose parts override the fields above.
    pub dbname: Option<String>,
    /// Gets the server's notices and warnings, and those of writing an export, which are dropped
    /// otherwise. Those that arise while it connects, libpq itself writes to standard error.
    pub on_notice: Option<NoticeHandler>,
}

/// The kind of transaction that [`Connection::begin`] starts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TransactionMode {
    /// As the server's settings have it.
    Default,
    /// Read-only, with one snapshot for all statements.
    ReadOnlySnapshot,
}

/// A connection to a server. It can move to another thread.
///
/// Operations run inside a transaction that the caller begins and ends. After one has failed, call
/// [`Connection::rollback`] or drop the connection. Both cancel a statement that is still running.
pub struct Connection {
    libpq: Libpq,
    cancel: CancelHandle,
}

impl Connection {
    /// Connects. That cannot be canceled, so bound it with libpq's `connect_timeout`.
    pub fn open(options: &ConnectOptions) -> Result<Self> {
        let settings = [
            (c"host", options.host.as_deref()),
            (c"port", options.port.as_deref()),
            (c"user", options.user.as_deref()),
            (c"password", options.password.as_deref()),
            (c"dbname", options.dbname.as_deref()),
            (c"fallback_application_name", Some("marray")),
            (c"client_encoding", Some("UTF8")),
        ];
        let given = settings.into_iter().filter_map(|(name, value)| Some((name, value?)));
        let given: Vec<_> = given.collect();
        let libpq = Libpq::open(&given, options.on_notice.clone())?;
        Ok(Self { libpq, cancel: CancelHandle::default() })
    }

    /// The handle that stops all work on this connection, here and in the server.
    pub fn cancel_handle(&self) -> &CancelHandle {
        &self.cancel
    }

    /// Heeds another handle from now on. After a cancel, the connection needs a new one to go on.
    pub fn set_cancel_handle(&mut self, cancel: CancelHandle) {
        self.cancel = cancel;
    }

    /// Starts a transaction. For other modes, give [`Connection::execute`] a `BEGIN`.
    pub fn begin(&mut self, mode: TransactionMode) -> Result<()> {
        self.execute(match mode {
            TransactionMode::Default => "BEGIN",
            TransactionMode::ReadOnlySnapshot => "BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY",
        })
    }

    /// Runs one statement, which is not a `COPY` to or from the client, and drops its result.
    pub fn execute(&mut self, sql: &str) -> Result<()> {
        self.send(sql, &[], false)?;
        self.receive()?;
        Ok(())
    }

    /// Ends the transaction and keeps its work. Once the request is sent it cannot be canceled, or
    /// its outcome would not be known.
    pub fn commit(&mut self) -> Result<()> {
        // The server takes the COMMIT of a failed transaction for a ROLLBACK, and reports success.
        self.check_transaction()?;
        self.send("COMMIT", &[], false)?;
        self.libpq.receive(&CancelHandle::default())?;
        Ok(())
    }

    /// Ends the transaction and undoes its work. It does so after a cancel too.
    pub fn rollback(&mut self) -> Result<()> {
        let never = CancelHandle::default();
        if self.libpq.status() == TransactionStatus::Busy {
            self.libpq.cancel_statement();
            // How the statement ended makes no difference now.
            _ = self.libpq.receive(&never);
        }
        self.libpq.send("ROLLBACK", &[], false)?;
        self.libpq.receive(&never)?;
        Ok(())
    }

    /// Fails unless a transaction is open and can take a statement.
    pub(super) fn check_transaction(&self) -> Result<()> {
        let status = self.libpq.status();
        ensure!(status != TransactionStatus::Idle, "no transaction has been begun");
        ensure!(status == TransactionStatus::Open, "the transaction has failed");
        Ok(())
    }

    pub(super) fn notify(&self, notice: &Notice) {
        self.libpq.notify(notice);
    }

    pub(super) fn send(&mut self, sql: &str, params: &[Param], binary_result: bool) -> Result<()> {
        self.cancel.check()?;
        self.libpq.send(sql, params, binary_result)
    }

    pub(super) fn receive(&mut self) -> Result<ResultSet> {
        self.libpq.receive(&self.cancel)
    }

    pub(super) fn describe(&mut self, sql: &str) -> Result<ResultSet> {
        self.libpq.describe(sql, &self.cancel)
    }
}
