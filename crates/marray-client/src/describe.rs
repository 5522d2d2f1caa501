//! What a file or a column holds, without its cells.

use std::path::Path;

use marray::Schema;
use serde_json::Value;

use crate::cancel::CancelHandle;
use crate::error::{ClientError, Result, Within};
use crate::file::{FileOptions, InputFile};
use crate::location::Location;
use crate::pg::{self, Connection, ResultSet, Session, quoted};
use crate::remote::Network;
use crate::table::{self, ArrayTable, ColumnName};

/// What [`describe_file`] finds.
#[derive(Debug)]
pub struct FileDescription {
    /// What `md_describe` says: the format, and each variable or page.
    pub contents: Value,
    /// The array that a load with the same options would make, or why it would fail. A file of
    /// several variables may need an option that picks one.
    pub array: Result<Schema>,
    /// A message for each part of the file that this array lacks.
    pub left_out: Vec<String>,
}

/// What [`describe_column`] finds.
#[derive(Debug, Clone)]
pub struct ColumnDescription {
    /// The table's name, quoted as in SQL.
    pub table: String,
    /// The column's name, quoted as in SQL.
    pub column: String,
    /// How many rows meet the conditions, whatever the limit.
    pub count: u64,
    /// The first of them, in the order of the primary key if there is one.
    pub rows: Vec<RowDescription>,
}

/// One row of a [`ColumnDescription`].
#[derive(Debug, Clone)]
pub struct RowDescription {
    /// The columns that tell the row from others, each with its value as text: those of the
    /// primary key, and the one for the name of a file.
    pub labels: Vec<(String, Option<String>)>,
    /// `None` for NULL.
    pub array: Option<ArrayDescription>,
}

/// An array in a table.
#[derive(Debug, Clone)]
pub struct ArrayDescription {
    /// Its domain, bands, coordinates and attributes.
    pub schema: Schema,
    /// The row that `md_info` returns, as a JSON object.
    pub storage: Value,
}

/// Describes a file or a Zarr directory. It needs no server.
///
/// ```
/// use marray_client::{CancelHandle, FileOptions, describe_file};
///
/// let folder = tempfile::tempdir()?;
/// let path = folder.path().join("cells.csv");
/// std::fs::write(&path, "1,2,3\n4,5,6\n")?;
///
/// let found = describe_file(&path, &FileOptions::default(), &CancelHandle::default())?;
/// assert_eq!(found.contents["format"], "csv");
/// assert_eq!(found.array?.domain.bounds().cells(), 6);
/// # Ok::<(), marray_client::ClientError>(())
/// ```
pub fn describe_file(
    path: &Path,
    options: &FileOptions,
    cancel: &CancelHandle,
) -> Result<FileDescription> {
    let _watch = cancel.watch();
    let location = Location::of(path)?;
    let file = InputFile::open(&location, options, &Network::new(&options.remote))?;
    let contents = file.describe()?;
    let decoder = file.decoder();
    let left_out = decoder.as_ref().map(|decoder| file.left_out(decoder)).unwrap_or_default();
    let array =
        decoder.and_then(|decoder| options.selection.of(decoder.schema()).within(&location));
    let array = array.map(|cut| cut.schema);
    Ok(FileDescription { contents, array, left_out })
}

/// Describes the arrays in up to `limit` rows of a table or view, in the caller's transaction.
/// Each of the `conditions` is a column and the value, as text, that it must have.
pub fn describe_column(
    connection: &mut Connection,
    name: &ColumnName,
    conditions: &[(String, String)],
    limit: u32,
) -> Result<ColumnDescription> {
    let _watch = connection.cancel_handle().watch();
    let mut session = Session::new(connection)?;
    let table = ArrayTable::open(&mut session, name)?;
    let (condition, params) = table::matching(conditions);

    let sql = format!("SELECT count(*) FROM {} WHERE {condition}", table.name);
    let counted = session.run(&sql, &params)?;
    let count = counted.text(0, 0).unwrap_or_default().parse().map_err(ClientError::foreign)?;

    let mut labels = table.key.clone();
    labels.extend(table.label.clone().filter(|label| !table.key.contains(label)));
    let sql = select_rows(&session, &table, &labels, &condition, limit);
    let found = session.run_binary(&sql, &params)?;
    let rows = (0..found.count()).map(|row| describe_row(&found, row, &labels));
    let rows = rows.collect::<Result<_>>()?;
    Ok(ColumnDescription { table: table.name, column: table.column, count, rows })
}

/// A query for each row's array without its cells, its `md_info`, and then its `labels`.
fn select_rows(
    session: &Session,
    table: &ArrayTable,
    labels: &[String],
    condition: &str,
    limit: u32,
) -> String {
    let ArrayTable { name, column, key, .. } = table;
    let ext = &session.ext;
    let blank = session.without_cells(column);
    let texts: String = labels.iter().map(|name| format!(", t.{}::text", quoted(name))).collect();
    let key: Vec<_> = key.iter().map(|name| format!("t.{}", quoted(name))).collect();
    let order = if key.is_empty() { String::new() } else { format!("ORDER BY {}", key.join(", ")) };
    format!(
        "SELECT {blank}, pg_catalog.to_json({ext}.md_info({column}))::text{texts}
         FROM {name} AS t WHERE {condition} {order} LIMIT {limit}"
    )
}

/// Reads a row of the result of [`select_rows`].
fn describe_row(found: &ResultSet, row: usize, names: &[String]) -> Result<RowDescription> {
    let mut labels = Vec::new();
    for (column, name) in (2..).zip(names) {
        labels.push((name.clone(), found.text(row, column).map(String::from)));
    }
    let Some(blank) = found.bytes(row, 0) else {
        return Ok(RowDescription { labels, array: None });
    };
    let schema = pg::decode_array(blank)?.schema().clone();
    let storage = found.text(row, 1).unwrap_or("null");
    let storage = serde_json::from_str(storage).map_err(ClientError::foreign)?;
    Ok(RowDescription { labels, array: Some(ArrayDescription { schema, storage }) })
}
