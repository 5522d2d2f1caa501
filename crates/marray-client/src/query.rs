//! Reads the array that a query returns, one region at a time.
//!
//! The query runs once, as part of a cursor with endless rows. Each row is the window that a
//! setting names when the row is fetched. So all windows are of one snapshot and one value, and a
//! lazy result is computed only as it is read. The query runs under the session's own settings for
//! `array_ext.match`, and its warnings go to the connection's handler.

use marray::cell::Block;
use marray::domain::{Region, Span};
use marray::exec::Reader;
use marray::tiling::Tiling;
use marray::{Array, Schema};
use marray_formats::Lattice;

use crate::error::{Result, bail, ensure};
use crate::pg::{self, Connection, Param, Session};
use crate::{lists, workers};

/// The window to fetch. While it is empty, a row is the array without its cells.
const WINDOW: &str = "marray_client.window";
/// An axis whose coordinates the windows leave out, or nothing. The first row has had them.
const BARE_AXIS: &str = "marray_client.bare_axis";
const CURSOR: &str = "windows";

/// The array that a query returns. Its cells stay in the server until they are asked for.
///
/// It sets `work_mem` and `cursor_tuple_fraction` for the rest of the transaction.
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
    cursor: WindowCursor<'a>,
    schema: Schema,
}

/// Closes when it is dropped, so that the transaction can go on to another query.
struct WindowCursor<'a> {
    session: Session<'a>,
}

impl<'a> QueryReader<'a> {
    /// Runs a query that returns one row with one `marray`, in the caller's transaction.
    pub fn open(connection: &'a mut Connection, sql: &str) -> Result<Self> {
        Self::in_session(Session::new(connection)?, sql)
    }

    pub(crate) fn in_session(session: Session<'a>, sql: &str) -> Result<Self> {
        let _watch = session.cancel_handle().watch();
        let mut cursor = WindowCursor::declare(session, sql)?;
        let Some(blank) = cursor.fetch()? else { bail!("the query returned no row, or NULL") };
        // The query has run by now. A fetched row that is larger than this goes through a file.
        set(&mut cursor.session, "work_mem", "96MB")?;
        let long = blank.schema().coords().auxiliary.iter().filter(|each| lists::is_long(each));
        if let Some(longest) = long.max_by_key(|each| each.coords.values.listed_len()) {
            set(&mut cursor.session, BARE_AXIS, &longest.axes[0].to_string())?;
        }
        Ok(Self { cursor, schema: blank.schema().clone() })
    }

    pub(crate) fn session(&mut self) -> &mut Session<'a> {
        &mut self.cursor.session
    }

    /// The array's domain, bands, coordinates and attributes.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// The tiles in which the server has or computes the array, and in which it is best read.
    /// To learn them, it fetches a few.
    pub fn tiling(&mut self) -> Result<Lattice> {
        let _watch = self.cursor.session.cancel_handle().watch();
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
        let _watch = self.cursor.session.cancel_handle().watch();
        let env = workers::env();
        let array = self.fetch(region)?;
        Ok(Reader::new(&env, &array).read(region)?)
    }

    fn fetch(&mut self, region: &Region) -> Result<Array> {
        set(&mut self.cursor.session, WINDOW, &region.to_string())?;
        let is_asked = |array: &Array| {
            array.domain().bounds() == region && array.schema().bands() == self.schema.bands()
        };
        match self.cursor.fetch()? {
            Some(array) if is_asked(&array) => Ok(array),
            _ => bail!("the server did not send window {region}"),
        }
    }
}

impl<'a> WindowCursor<'a> {
    fn declare(mut session: Session<'a>, sql: &str) -> Result<Self> {
        let types = session.result_types(sql)?;
        ensure!(types.len() == 1, "the query must return one column, not {}", types.len());
        ensure!(
            types == [session.marray],
            "the query must return an marray, and its column has another type"
        );
        let sql = sql.trim_end_matches(|c: char| c == ';' || c.is_whitespace());
        let ext = &session.ext;
        let window = format!("pg_catalog.current_setting('{WINDOW}')");
        let axis = format!("pg_catalog.current_setting('{BARE_AXIS}')");
        // Each subquery runs once, when its value is first needed.
        let blank = format!("(SELECT {} FROM result)", session.without_cells("a"));
        let bare = format!("{ext}.md_with_coords(a, {axis}::integer, NULL::integer)");
        let source = format!("(SELECT CASE {axis} WHEN '' THEN a ELSE {bare} END FROM result)");
        let declare = format!(
            "DECLARE {CURSOR} NO SCROLL CURSOR FOR
             WITH result AS MATERIALIZED (SELECT (SELECT * FROM (\n{sql}\n) AS query) AS a)
             SELECT CASE {window} WHEN '' THEN {blank} ELSE {ext}.md_subset({source}, {window}::{ext}.mdomain) END
             FROM (SELECT pg_catalog.generate_series(1, {})) AS endless",
            i64::MAX
        );
        // The planner looks at the setting to estimate, and all of the query's rows are needed.
        set(&mut session, WINDOW, "")?;
        set(&mut session, BARE_AXIS, "")?;
        set(&mut session, "cursor_tuple_fraction", "1")?;
        session.run(&declare, &[])?;
        Ok(Self { session })
    }

    /// The next row's array, or `None` for NULL.
    fn fetch(&mut self) -> Result<Option<Array>> {
        let rows = self.session.run_binary(&format!("FETCH {CURSOR}"), &[])?;
        rows.bytes(0, 0).map(pg::decode_array).transpose()
    }
}

impl Drop for WindowCursor<'_> {
    fn drop(&mut self) {
        // Where it cannot be closed, the caller has to roll back, which closes it.
        if self.session.is_ready() {
            _ = self.session.run(&format!("CLOSE {CURSOR}"), &[]);
        }
    }
}

/// Changes a setting until the transaction ends.
fn set(session: &mut Session, name: &str, value: &str) -> Result<()> {
    let sql = "SELECT pg_catalog.set_config($1, $2, true)";
    session.run(sql, &[Param::Text(name), Param::Text(value)])?;
    Ok(())
}
