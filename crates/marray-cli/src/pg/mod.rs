//! One transaction on a database that has the extension.

mod libpq;
mod table;

use std::rc::Rc;

use anyhow::{Context, Result, bail};
use libpq::Connection;
pub use libpq::{Param, Rows};
use marray::{Array, format};
pub use table::{Table, matching};

use crate::args::Server;
use crate::host;

/// Dropping it without [`Session::commit`] rolls everything back.
pub struct Session {
    connection: Connection,
    /// The quoted schema of the extension, which need not be on the search path.
    pub ext: String,
    /// The oid of the type `marray`.
    pub marray: u32,
}

/// A name as it is written in SQL.
pub fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// Opens a value that came in binary form.
pub fn array(bytes: &[u8]) -> Result<Array> {
    Ok(format::decode(Rc::new(marray::memory::copy(bytes)?))?)
}

fn check_interrupts() -> Result<()> {
    Ok(host::check_interrupts()?)
}

impl Session {
    /// Connects, and starts a transaction with these modes.
    pub fn begin(server: &Server, modes: &str) -> Result<Self> {
        let mut session = Self { connection: connect(server)?, ext: String::new(), marray: 0 };
        // Not earlier, since libpq cannot be interrupted while it connects.
        host::catch_signals()?;
        session.run(&format!("BEGIN {modes}"), &[])?;
        let found = session.run(
            "SELECT n.nspname, t.oid FROM pg_catalog.pg_extension e
             JOIN pg_catalog.pg_namespace n ON n.oid = e.extnamespace
             JOIN pg_catalog.pg_type t ON t.typnamespace = n.oid AND t.typname = 'marray'
             WHERE e.extname = 'array_ext'",
            &[],
        )?;
        let (schema, oid) = found.text(0, 0).zip(found.text(0, 1)).context(
            "this database lacks the extension: a superuser must run CREATE EXTENSION array_ext",
        )?;
        (session.ext, session.marray) = (quoted(schema), oid.parse()?);
        Ok(session)
    }

    /// Starts a statement, so that this program can work while the server does.
    pub fn send(&mut self, sql: &str, params: &[Param]) -> Result<()> {
        check_interrupts()?;
        self.connection.send(sql, params, false)
    }

    pub fn receive(&mut self) -> Result<Rows> {
        self.connection.receive(&check_interrupts)
    }

    pub fn run(&mut self, sql: &str, params: &[Param]) -> Result<Rows> {
        self.send(sql, params)?;
        self.receive()
    }

    /// As [`Session::run`], with the result in binary form.
    pub fn run_binary(&mut self, sql: &str, params: &[Param]) -> Result<Rows> {
        check_interrupts()?;
        self.connection.send(sql, params, true)?;
        self.receive()
    }

    /// The oid of the type of each column that a statement would return.
    pub fn result_types(&mut self, sql: &str) -> Result<Vec<u32>> {
        Ok(self.connection.describe(sql, &check_interrupts)?.types())
    }

    /// An expression for an array's description without its cells, which is small at any size.
    pub fn without_cells(&self, array: &str) -> String {
        let ext = &self.ext;
        format!(
            "CASE WHEN {array} IS NOT NULL
             THEN {ext}.md_assign({array}, {ext}.md_domain({array}), NULL::integer) END"
        )
    }

    /// Once the request is sent it cannot be interrupted, or its outcome would not be known.
    pub fn commit(mut self) -> Result<()> {
        self.send("COMMIT", &[])?;
        self.connection.receive(&|| Ok(())).map(drop)
    }
}

fn connect(server: &Server) -> Result<Connection> {
    let ask = || {
        let whose = server.username.as_ref().map(|name| format!(" for user {name}"));
        rpassword::prompt_password(format!("Password{}: ", whose.unwrap_or_default()))
    };
    let mut password =
        server.password.then(ask).transpose().context("could not ask for a password")?;
    loop {
        let settings = [
            (c"host", server.host.as_deref()),
            (c"port", server.port.as_deref()),
            (c"user", server.username.as_deref()),
            (c"password", password.as_deref()),
            (c"dbname", server.dbname.as_deref()),
            (c"fallback_application_name", Some("marray")),
            (c"client_encoding", Some("UTF8")),
        ];
        let given = settings.into_iter().filter_map(|(name, value)| Some((name, value?)));
        let refusal = match Connection::open(&given.collect::<Vec<_>>())? {
            Ok(connection) => return Ok(connection),
            Err(refusal) => refusal,
        };
        let may_ask = refusal.needs_password && password.is_none() && !server.no_password;
        // Without a terminal there is nobody to ask.
        password = may_ask.then(ask).and_then(Result::ok);
        if password.is_none() {
            bail!(refusal.message);
        }
    }
}
