//! Moves arrays of any size between files and PostgreSQL, with a bounded part in memory at a time.
//!
//! | To | Use |
//! |---|---|
//! | connect, and begin and end a transaction | [`Connection`] |
//! | put files into a table | [`Load`] |
//! | write the array of a query to a file | [`Export`] |
//! | read regions of the array of a query | [`QueryReader`] |
//! | see what a file or a column holds | [`describe_file`], [`describe_column`] |
//!
//! Wherever a file is read or written, it may be a Zarr directory, and its path may be a URL:
//! `s3://`, or for reading also `https://` or `http://`.
//!
//! The caller owns the connection and its transaction: an operation borrows the connection, and
//! neither commits nor rolls back. All that concerns a user is the caller's too. It hears of the
//! work through [`Progress`] and [`ConnectOptions::on_notice`], stops it with a [`CancelHandle`],
//! and words the [`Remedy`] of a [`ClientError`] in terms of its own flags or arguments.
//!
//! ```no_run
//! use marray_client::{ColumnName, ConnectOptions, Connection, Load, LoadOptions, TransactionMode};
//!
//! let load = Load::new(vec!["scene.tif".into()], ColumnName::of("scenes"), LoadOptions::default())?;
//! let mut connection = Connection::open(&ConnectOptions::default())?;
//! connection.begin(TransactionMode::Default)?;
//! load.run(&mut connection, &mut ())?;
//! connection.commit()?;
//! # Ok::<(), marray_client::ClientError>(())
//! ```

#![deny(unsafe_code)]
#![warn(missing_docs)]

mod blank;
mod cancel;
mod citus;
mod describe;
mod error;
mod export;
mod file;
mod folder;
mod libraries;
mod lists;
mod load;
mod location;
mod pg;
mod progress;
mod query;
mod remote;
mod selection;
mod series;
mod table;
mod workers;
mod zarr;

pub use cancel::CancelHandle;
pub use describe::{
    ArrayDescription, ColumnDescription, FileDescription, RowDescription, describe_column,
    describe_file,
};
pub use error::{ClientError, Remedy, Result, ServerMessage};
pub use export::{Export, ExportOptions};
pub use file::FileOptions;
pub use load::{Load, LoadMode, LoadOptions, LoadedRow};
pub use location::shown;
pub use pg::{ConnectOptions, Connection, Notice, NoticeHandler, TransactionMode};
pub use progress::Progress;
pub use query::QueryReader;
pub use remote::{RemoteOptions, without_secrets};
pub use selection::{BoundingBox, Selection};
pub use table::ColumnName;
