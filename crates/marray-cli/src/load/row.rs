//! The statements that make a row and fill its array.

use anyhow::{Context, Result, bail, ensure};
use marray::domain::Region;
use marray::{Array, Schema, format};

use crate::host;
use crate::pg::{self, Param, Rows, Session, Table, quoted};

/// Finds a row in any table, with or without a key. It changes with each update.
pub struct Row {
    partition: String,
    ctid: String,
}

/// The array that is appended to.
pub struct Base {
    pub schema: Schema,
    pub tile: Vec<u64>,
}

/// A row whose latest statement may still be running.
pub struct Target<'a> {
    session: &'a mut Session,
    table: &'a Table,
}

const RETURNING: &str = "RETURNING tableoid, ctid";

impl Row {
    fn of(rows: &Rows) -> Result<Self> {
        let (partition, ctid) =
            rows.text(0, 0).zip(rows.text(0, 1)).context("no row was returned")?;
        Ok(Self { partition: partition.into(), ctid: ctid.into() })
    }

    /// For the condition [`Row::IS`].
    fn params(&self) -> [Param<'_>; 2] {
        [Param::Text(&self.partition), Param::Text(&self.ctid)]
    }

    const IS: &str = "tableoid = $1 AND ctid = $2";
}

/// Locks the only row that meets the conditions, and describes its array unless that is NULL.
pub fn lock(
    session: &mut Session,
    table: &Table,
    conditions: &[(String, String)],
) -> Result<(Row, Option<Base>)> {
    let Table { name, column, .. } = table;
    let (condition, params) = pg::matching(conditions);
    let sql = format!(
        "SELECT tableoid, ctid, pg_catalog.to_json(({}.md_info({column})).tile_shape)
         FROM {name} WHERE {condition} LIMIT 2 FOR NO KEY UPDATE",
        session.ext
    );
    let rows = session.run(&sql, &params)?;
    match rows.count() {
        0 => bail!("table {name} has no such row to append to"),
        1 => {}
        _ => bail!("table {name} has several such rows: choose one with --where COLUMN=VALUE"),
    }
    let row = Row::of(&rows)?;
    let sql = format!("SELECT {} FROM {name} WHERE {}", session.without_cells(column), Row::IS);
    let blank = session.run_binary(&sql, &row.params())?;
    let base = |(blank, tile)| -> Result<Base> {
        Ok(Base { schema: pg::array(blank)?.schema().clone(), tile: serde_json::from_str(tile)? })
    };
    Ok((row, blank.bytes(0, 0).zip(rows.text(0, 2)).map(base).transpose()?))
}

impl<'a> Target<'a> {
    /// Unless `more` is to come, this needs no privilege but INSERT.
    pub fn insert(
        session: &'a mut Session,
        table: &'a Table,
        values: Vec<(&str, &str)>,
        start: &Array,
        more: bool,
    ) -> Result<Self> {
        let columns: String = values.iter().map(|each| format!(", {}", quoted(each.0))).collect();
        let places: String = (0..values.len()).map(|index| format!(", ${}", index + 2)).collect();
        let sql = format!(
            "INSERT INTO {} ({}{columns}) VALUES ($1::{}.marray{places}) {}",
            table.name,
            table.column,
            session.ext,
            if more { RETURNING } else { "" }
        );
        let bytes = format::export(&host::env(), start)?;
        let texts = values.iter().map(|each| Param::Text(each.1));
        session
            .send(&sql, &[Param::Binary(&bytes)].into_iter().chain(texts).collect::<Vec<_>>())?;
        Ok(Self { session, table })
    }

    /// Grows the row's array by the domain of `start`, or puts that in place of NULL.
    pub fn existing(
        session: &'a mut Session,
        table: &'a Table,
        row: Row,
        grows: bool,
        start: &Array,
    ) -> Result<Self> {
        let mut target = Self { session, table };
        let bytes = format::export(&host::env(), start)?;
        target.update(&row, grows.then(|| start.domain().bounds()), &bytes)?;
        Ok(target)
    }

    pub fn patch(&mut self, window: &Region, cells: &Array) -> Result<()> {
        let bytes = format::export(&host::env(), cells)?;
        let row = Row::of(&self.wait()?)?;
        self.update(&row, Some(window), &bytes)
    }

    pub fn finish(mut self) -> Result<()> {
        self.wait().map(drop)
    }

    /// Sets a window of the array, or all of it.
    fn update(&mut self, row: &Row, window: Option<&Region>, bytes: &[u8]) -> Result<()> {
        let Table { name, column, .. } = self.table;
        let ext = &self.session.ext;
        let mut params = row.params().to_vec();
        let window = window.map(Region::to_string);
        params.push(Param::Binary(bytes));
        params.extend(window.as_deref().map(Param::Text));
        let value = match window {
            Some(_) => format!("{ext}.md_assign({column}, $4::{ext}.mdomain, $3::{ext}.marray)"),
            None => format!("$3::{ext}.marray"),
        };
        let sql = format!("UPDATE {name} SET {column} = {value} WHERE {} {RETURNING}", Row::IS);
        self.session.send(&sql, &params)
    }

    fn wait(&mut self) -> Result<Rows> {
        let rows = self.session.receive()?;
        ensure!(
            rows.changed() == 1,
            "a trigger, rule or policy of table {} skipped, moved or hid the row that was being written",
            self.table.name
        );
        Ok(rows)
    }
}
