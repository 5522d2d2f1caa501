//! Reads the array that a query returns, one region at a time.
//!
//! The query runs once, as part of a cursor with endless rows. Each row is the window that a
//! setting names when the row is fetched. So all windows are of one snapshot and one value, and a
//! lazy result is computed only as it is read. The query runs under the session's own settings for
//! `array_ext.match`, and its warnings go to the connection's handler.
//!
//! Citus computes all rows of a cursor before it returns the first, so its queries get none.
//! One that a single worker can repeat runs for each window, in that worker's one snapshot.
//! Any other runs once, and its array is fetched whole.

use marray::cell::Block;
use marray::domain::{Region, Span};
use marray::exec::Reader;
use marray::tiling::Tiling;
use marray::{Array, Schema};
use marray_formats::Lattice;

use crate::citus::Route;
use crate::error::{Result, Within, bail, ensure};
use crate::pg::{self, Connection, ResultSet, Session};
use crate::{lists, workers};

/// The window to fetch. While it is empty, a row is the array without its cells.
const WINDOW: &str = "marray_client.window";
/// An axis whose coordinates the windows leave out, or nothing. The first row has had them.
const BARE_AXIS: &str = "marray_client.bare_axis";
const CURSOR: &str = "windows";
/// Up to so many raw bytes, an array is fetched whole to save repeating its query.
const WHOLE_BYTES: u128 = 32 << 20;

/// The array that a query returns. Its cells stay in the server until they are asked for.
///
/// It sets `work_mem`, `jit`, `cursor_tuple_fraction` and a few settings of Citus for the rest of the
/// transaction.
///
/// ```no_run
/// use marray_client::{ConnectOptions, Connection, QueryReader, TransactionMode};
///
/// let mut connection = Connection::open(&ConnectOptions::default())?;
/// connection.begin(TransactionMode::ReadOnlySnapshot)?;
/// let mut reader = QueryReader::open(&mut connection, "SELECT data * 2 FROM scenes LIMIT 1")?;
/// let bounds = reader.schema().domain.bounds().clone();
/// for tile in reader.tiling()?.parts(&bounds) {
///     let blocks = reader.read(&tile)?;
///     println!("{tile} has {} cells", blocks[0].cells());
/// }
/// # Ok::<(), marray_client::ClientError>(())
/// ```
pub struct QueryReader<'a> {
    session: Session<'a>,
    source: Source,
    schema: Schema,
}

/// Where the windows come from.
enum Source {
    /// [`CURSOR`], which is open.
    Cursor,
    /// A query that runs for each window, and an expression for its array `a` to cut that from.
    Repeated { sql: String, array: String },
    /// The array itself.
    Whole(Box<Array>),
}

impl<'a> QueryReader<'a> {
    /// Runs a query that returns one row with one `marray`, in the caller's transaction.
    pub fn open(connection: &'a mut Connection, sql: &str) -> Result<Self> {
        Self::in_session(Session::new(connection)?, sql)
    }

    pub(crate) fn in_session(mut session: Session<'a>, sql: &str) -> Result<Self> {
        let _watch = session.cancel_handle().watch();
        let types = session.result_types(sql)?;
        ensure!(types.len() == 1, "the query must return one column, not {}", types.len());
        ensure!(
            types == [session.marray],
            "the query must return an marray, and its column has another type"
        );
        let sql = sql.trim_end_matches(|c: char| c == ';' || c.is_whitespace());
        match Route::of(&mut session, sql)? {
            Route::Local => Self::with_cursor(session, sql),
            Route::Repeatable => Self::repeating(session, sql),
            Route::Once => Self::whole(session, sql).within(
                "fetching the array as one value, since no single worker can repeat the query",
            ),
        }
    }

    fn with_cursor(mut session: Session<'a>, sql: &str) -> Result<Self> {
        declare_cursor(&mut session, sql)?;
        let schema = match fetch_from_cursor(&mut session) {
            Ok(blank) => blank.schema().clone(),
            Err(error) => {
                close_cursor(&mut session);
                return Err(error);
            }
        };
        let mut reader = Self { session, source: Source::Cursor, schema };
        // The query has run by now. A fetched row that is larger than this goes through a file.
        reader.session.set("work_mem", "96MB")?;
        if let Some(axis) = bare_axis(&reader.schema) {
            reader.session.set(BARE_AXIS, &axis)?;
        }
        Ok(reader)
    }

    fn repeating(mut session: Session<'a>, sql: &str) -> Result<Self> {
        let blank = session.without_cells("a");
        let schema = select(&mut session, &blank, sql)?.schema().clone();
        if schema.raw_bytes() <= WHOLE_BYTES {
            return Self::whole(session, sql);
        }
        let array = match bare_axis(&schema) {
            Some(axis) => without_coords(&session, &axis),
            None => "a".into(),
        };
        Ok(Self { session, source: Source::Repeated { sql: sql.into(), array }, schema })
    }

    fn whole(mut session: Session<'a>, sql: &str) -> Result<Self> {
        let array = select(&mut session, "a", sql)?;
        Ok(Self { session, schema: array.schema().clone(), source: Source::Whole(array.into()) })
    }

    pub(crate) fn session(&mut self) -> &mut Session<'a> {
        &mut self.session
    }

    /// The array's domain, bands, coordinates and attributes.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// The tiles in which the server has or computes the array, and in which it is best read.
    /// To learn them, it fetches a few.
    pub fn tiling(&mut self) -> Result<Lattice> {
        let _watch = self.session.cancel_handle().watch();
        let bounds = self.schema.domain.bounds().clone();
        let usual_shape = Tiling::default_for(&bounds, &self.schema.types()).shape();
        let usual = Lattice::new(&bounds, &usual_shape);
        let in_fours = usual.joined(&bounds, 4 * usual.anchor().cells());
        let first_four = in_fours.parts(&bounds).next().unwrap_or(bounds.clone());

        let sample = self.fetch(&first_four)?;
        let Some(layout) = sample.layout() else { bail!("the server sent no tiles") };
        let corner = bounds.iter().map(|span| Span::point(span.lo)).collect();
        let first_tile = layout.tiling.without_splits().hull(&corner);
        Ok(Lattice::new(&first_tile, &layout.tiling.shape()))
    }

    /// The cells of a region within the domain, as a block for each lane.
    pub fn read(&mut self, region: &Region) -> Result<Vec<Block>> {
        let _watch = self.session.cancel_handle().watch();
        let env = workers::env();
        let array = self.fetch(region)?;
        Ok(Reader::new(&env, &array).read(region)?)
    }

    /// An array that has the cells of a region.
    fn fetch(&mut self, region: &Region) -> Result<Array> {
        let session = &mut self.session;
        let array = match &self.source {
            Source::Whole(array) => return Ok(Array::clone(array)),
            Source::Cursor => {
                session.set(WINDOW, &region.to_string())?;
                fetch_from_cursor(session)?
            }
            Source::Repeated { sql, array } => {
                let ext = &session.ext;
                let window = format!("{ext}.md_subset({array}, '{region}'::{ext}.mdomain)");
                select(session, &window, sql)?
            }
        };
        ensure!(
            array.domain().bounds() == region && array.schema().bands() == self.schema.bands(),
            "the server did not send window {region}"
        );
        Ok(array)
    }
}

/// Closes the cursor, so that the transaction can go on to another query.
impl Drop for QueryReader<'_> {
    fn drop(&mut self) {
        if let Source::Cursor = self.source {
            close_cursor(&mut self.session);
        }
    }
}

/// The axis whose coordinates are too long to send with each window.
fn bare_axis(schema: &Schema) -> Option<String> {
    let long = schema.coords().auxiliary.iter().filter(|each| lists::is_long(each));
    let longest = long.max_by_key(|each| each.coords.values.listed_len())?;
    Some(longest.axes[0].to_string())
}

/// An expression for the array `a` without the coordinates of an axis.
fn without_coords(session: &Session, axis: &str) -> String {
    format!("{}.md_with_coords(a, {axis}::integer, NULL::integer)", session.ext)
}

/// Runs a query, and fetches an expression of its array `a`.
fn select(session: &mut Session, expression: &str, sql: &str) -> Result<Array> {
    let outer = format!("SELECT {expression} FROM (\n{sql}\n) AS query (a) LIMIT 2");
    let rows = session.run_binary(&outer, &[])?;
    ensure!(rows.count() < 2, "the query returned more than one row");
    array_in(&rows)
}

fn array_in(rows: &ResultSet) -> Result<Array> {
    let Some(bytes) = rows.bytes(0, 0) else { bail!("the query returned no row, or NULL") };
    pg::decode_array(bytes)
}

fn declare_cursor(session: &mut Session, sql: &str) -> Result<()> {
    let ext = &session.ext;
    let window = format!("pg_catalog.current_setting('{WINDOW}')");
    let axis = format!("pg_catalog.current_setting('{BARE_AXIS}')");
    // Each subquery runs once, when its value is first needed.
    let blank = format!("(SELECT {} FROM result)", session.without_cells("a"));
    let bare = without_coords(session, &axis);
    let source = format!("(SELECT CASE {axis} WHEN '' THEN a ELSE {bare} END FROM result)");
    let declare = format!(
            "DECLARE {CURSOR} NO SCROLL CURSOR FOR
         WITH result AS MATERIALIZED (SELECT (SELECT * FROM (\n{sql}\n) AS query) AS a)
         SELECT CASE {window} WHEN '' THEN {blank} ELSE {ext}.md_subset({source}, {window}::{ext}.mdomain) END
         FROM (SELECT pg_catalog.generate_series(1, {})) AS endless",
            i64::MAX
        );
    // The planner looks at the setting to estimate, and all of the query's rows are needed.
    session.set(WINDOW, "")?;
    session.set(BARE_AXIS, "")?;
    session.set("cursor_tuple_fraction", "1")?;
    // Endless rows look so costly that the server would compile every export's query.
    session.set("jit", "off")?;
    session.run(&declare, &[])?;
    Ok(())
}

fn fetch_from_cursor(session: &mut Session) -> Result<Array> {
    array_in(&session.run_binary(&format!("FETCH {CURSOR}"), &[])?)
}

fn close_cursor(session: &mut Session) {
    // Where it cannot be closed, the caller has to roll back, which closes it.
    if session.is_ready() {
        _ = session.run(&format!("CLOSE {CURSOR}"), &[]);
    }
}
