//! One operation's use of a connection: it runs statements, and knows where the extension is.

use super::{Connection, Notice, Param, ResultSet, quoted};
use crate::cancel::CancelHandle;
use crate::error::{ClientError, Result, bail};

const FIND_EXTENSION: &str = "
    SELECT n.nspname, t.oid, EXISTS (SELECT FROM pg_catalog.pg_extension WHERE extname = 'citus')
    FROM pg_catalog.pg_extension e
    JOIN pg_catalog.pg_namespace n ON n.oid = e.extnamespace
    JOIN pg_catalog.pg_type t ON t.typnamespace = n.oid AND t.typname = 'marray'
    WHERE e.extname = 'array_ext'";

pub struct Session<'a> {
    connection: &'a mut Connection,
    /// The quoted schema of the extension, which need not be on the search path.
    pub ext: String,
    /// The oid of the type `marray`.
    pub marray: u32,
    /// Whether the database has Citus, so that a table's rows may be on other servers.
    pub has_citus: bool,
}

impl<'a> Session<'a> {
    /// Fails outside a transaction, where a load that fails would leave a part of its array.
    pub fn new(connection: &'a mut Connection) -> Result<Self> {
        connection.check_transaction()?;
        connection.send(FIND_EXTENSION, &[], false)?;
        let found = connection.receive()?;
        let (Some(schema), Some(oid)) = (found.text(0, 0), found.text(0, 1)) else {
            bail!(
                "this database lacks the extension: a superuser must run CREATE EXTENSION array_ext"
            );
        };
        let marray = oid.parse().map_err(ClientError::foreign)?;
        let has_citus = found.text(0, 2) == Some("t");
        Ok(Self { connection, ext: quoted(schema), marray, has_citus })
    }

    pub fn cancel_handle(&self) -> &CancelHandle {
        self.connection.cancel_handle()
    }

    /// Tells the caller of something that arose here, as if the server had.
    pub fn notify(&self, notice: &Notice) {
        self.connection.notify(notice);
    }

    /// Whether the transaction can take a statement.
    pub fn is_ready(&self) -> bool {
        self.connection.check_transaction().is_ok()
    }

    /// Starts a statement, so that this process can work while the server does.
    pub fn send(&mut self, sql: &str, params: &[Param]) -> Result<()> {
        self.connection.send(sql, params, false)
    }

    /// Waits for the result of [`Session::send`].
    pub fn receive(&mut self) -> Result<ResultSet> {
        self.connection.receive()
    }

    pub fn run(&mut self, sql: &str, params: &[Param]) -> Result<ResultSet> {
        self.send(sql, params)?;
        self.receive()
    }

    /// As [`Session::run`], with the result in binary form.
    pub fn run_binary(&mut self, sql: &str, params: &[Param]) -> Result<ResultSet> {
        self.connection.send(sql, params, true)?;
        self.receive()
    }

    /// Changes a setting until the transaction ends.
    pub fn set(&mut self, name: &str, value: &str) -> Result<()> {
        let sql = "SELECT pg_catalog.set_config($1, $2, true)";
        self.run(sql, &[Param::Text(name), Param::Text(value)])?;
        Ok(())
    }

    /// The oid of the type of each column that a statement would return.
    pub fn result_types(&mut self, sql: &str) -> Result<Vec<u32>> {
        Ok(self.connection.describe(sql)?.types())
    }

    /// An expression for an array's description without its cells, which is small at any size.
    pub fn without_cells(&self, array: &str) -> String {
        let ext = &self.ext;
        format!(
            "CASE WHEN {array} IS NOT NULL
             THEN {ext}.md_assign({array}, {ext}.md_domain({array}), NULL::integer) END"
        )
    }
}
