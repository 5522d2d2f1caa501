//! Connects as psql does: it asks for a password when one is needed, and prints notices.

use std::io::{self, Write};
use std::sync::Arc;

use anyhow::{Context, Result};
use marray_client::{ClientError, ConnectOptions, Connection, Notice, TransactionMode};

use crate::args::ServerArgs;
use crate::signals;

/// A connection with an open transaction, whose work a signal cancels.
pub fn begin(server: &ServerArgs, mode: TransactionMode) -> Result<Connection> {
    let mut connection = open(server)?;
    // Not earlier, since libpq cannot be interrupted while it connects.
    connection.set_cancel_handle(signals::catch()?);
    connection.begin(mode)?;
    Ok(connection)
}

fn open(server: &ServerArgs) -> Result<Connection> {
    let mut options = ConnectOptions {
        host: server.host.clone(),
        port: server.port.clone(),
        user: server.username.clone(),
        password: None,
        dbname: server.dbname.clone(),
        on_notice: Some(Arc::new(print_notice)),
    };
    if server.password {
        options.password = Some(ask_password(server).context("could not ask for a password")?);
    }
    let mut attempt = Connection::open(&options);
    let needs_password = matches!(attempt, Err(ClientError::Connect { needs_password: true, .. }));
    let may_ask = !server.password && !server.no_password;
    // Without a terminal there is nobody to ask, and the first error stands.
    if needs_password
        && may_ask
        && let Ok(password) = ask_password(server)
    {
        options.password = Some(password);
        attempt = Connection::open(&options);
    }
    Ok(attempt?)
}

fn ask_password(server: &ServerArgs) -> io::Result<String> {
    rpassword::prompt_password(match &server.username {
        Some(name) => format!("Password for user {name}: "),
        None => "Password: ".into(),
    })
}

fn print_notice(notice: &Notice) {
    _ = io::stderr().write_all(notice.text.as_bytes());
}
