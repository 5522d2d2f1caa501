//! Reads the array that a query returns, one window at a time.
//!
//! The query runs once, as part of a cursor with endless rows. Each row is the window that a
//! setting names when the row is fetched. So all windows are of one snapshot and one value, and a
//! lazy result is computed only as it is read.

use anyhow::{Context, Result, ensure};
use marray::cell::Block;
use marray::domain::{Region, Span};
use marray::exec::Reader;
use marray::tiling::Tiling;
use marray::{Array, Schema};
use marray_formats::Grid;

use crate::host;
use crate::pg::{self, Param, Session};

/// The window to fetch. While it is empty, a row is the array without its cells.
const WINDOW: &str = "marray_client.window";

pub struct Query {
    session: Session,
    schema: Schema,
}

impl Query {
    pub fn open(mut session: Session, sql: &str) -> Result<Self> {
        let types = session.result_types(sql)?;
        ensure!(types.len() == 1, "the query must return one column, not {}", types.len());
        ensure!(
            types == [session.marray],
            "the query must return an marray, and its column has another type"
        );
        let sql = sql.trim_end_matches(|c: char| c == ';' || c.is_whitespace());
        let ext = &session.ext;
        let blank = session.without_cells("a");
        let window = format!("pg_catalog.current_setting('{WINDOW}')");
        let declare = format!(
            "DECLARE windows NO SCROLL CURSOR FOR
             SELECT CASE {window} WHEN '' THEN {blank} ELSE {ext}.md_subset(a, {window}::{ext}.mdomain) END
             FROM (SELECT (SELECT * FROM (\n{sql}\n) AS query) AS a, pg_catalog.generate_series(1, {})) AS endless",
            i64::MAX
        );
        // The planner looks at the setting to estimate, and all of the query's rows are needed.
        set(&mut session, WINDOW, "")?;
        set(&mut session, "cursor_tuple_fraction", "1")?;
        session.run(&declare, &[])?;
        let blank = fetch(&mut session)?.context("the query returned no row, or NULL")?;
        // The query has run by now. A fetched row that is larger than this goes through a file.
        set(&mut session, "work_mem", "96MB")?;
        Ok(Self { session, schema: blank.schema().clone() })
    }

    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// The tiles in which the server has or computes the array. A window of a few shows them.
    pub fn tiles(&mut self) -> Result<Grid> {
        let bounds = self.schema.domain.bounds().clone();
        let usual = Grid::new(&bounds, &Tiling::default_for(&bounds, &self.schema.types()).shape());
        let sample = usual.joined(&bounds, 4 * usual.anchor().cells()).parts(&bounds).next();
        let sample = self.window(&sample.unwrap_or(bounds.clone()))?;
        let tiling = &sample.layout().context("the server sent no tiles")?.tiling;
        let corner = bounds.iter().map(|span| Span::point(span.lo)).collect();
        Ok(Grid::new(&tiling.hull(&corner), &tiling.shape()))
    }

    /// A block for each lane.
    pub fn read(&mut self, region: &Region) -> Result<Vec<Block>> {
        let env = host::env();
        let window = self.window(region)?;
        Ok(Reader::new(&env, &window).read(region)?)
    }

    fn window(&mut self, region: &Region) -> Result<Array> {
        set(&mut self.session, WINDOW, &region.to_string())?;
        let is_asked = |array: &Array| {
            array.domain().bounds() == region && array.schema().bands() == self.schema.bands()
        };
        fetch(&mut self.session)?
            .filter(is_asked)
            .with_context(|| format!("the server did not send window {region}"))
    }
}

fn set(session: &mut Session, name: &str, value: &str) -> Result<()> {
    let sql = "SELECT pg_catalog.set_config($1, $2, true)";
    session.run(sql, &[Param::Text(name), Param::Text(value)]).map(drop)
}

fn fetch(session: &mut Session) -> Result<Option<Array>> {
    session.run_binary("FETCH windows", &[])?.bytes(0, 0).map(pg::array).transpose()
}
