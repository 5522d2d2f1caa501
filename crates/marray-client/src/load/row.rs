//! The statements that make a row and fill its array.

use marray::domain::Region;
use marray::{Array, Schema, encoding};

use crate::error::{ClientError, Remedy, Result, bail, ensure};
use crate::pg::{self, Param, ResultSet, Session, quoted};
use crate::table::{self, ArrayTable};
use crate::workers;

/// Ends a statement whose row will be needed again. See [`RowAddress::of`].
const RETURNING: &str = "RETURNING tableoid, ctid";
/// The condition for one row. See [`RowAddress::params`].
const IS_ROW: &str = "tableoid = $1 AND ctid = $2";

/// Finds a row in any table, with or without a key. It changes with each update.
struct RowAddress {
    partition: String,
    ctid: String,
}

/// The row that is appended to.
pub struct LockedRow {
    address: RowAddress,
    /// `None` for NULL.
    pub array: Option<ExistingArray>,
}

/// The array that is appended to.
pub struct ExistingArray {
    pub schema: Schema,
    pub tile_shape: Vec<u64>,
}

/// A row whose latest statement may still be running.
pub struct RowWriter<'a, 'c> {
    session: &'a mut Session<'c>,
    table: &'a ArrayTable,
}

impl RowAddress {
    /// From the first two columns of a result.
    fn of(rows: &ResultSet) -> Result<Self> {
        let (Some(partition), Some(ctid)) = (rows.text(0, 0), rows.text(0, 1)) else {
            bail!("no row was returned");
        };
        Ok(Self { partition: partition.into(), ctid: ctid.into() })
    }

    /// For [`IS_ROW`].
    fn params(&self) -> [Param<'_>; 2] {
        [Param::Text(&self.partition), Param::Text(&self.ctid)]
    }
}

/// Locks the only row that meets the conditions.
pub fn lock(
    session: &mut Session,
    table: &ArrayTable,
    conditions: &[(String, String)],
) -> Result<LockedRow> {
    let ArrayTable { name, column, .. } = table;
    let (condition, params) = table::matching(conditions);
    let sql = format!(
        "SELECT tableoid, ctid, pg_catalog.to_json(({}.md_info({column})).tile_shape)
         FROM {name} WHERE {condition} LIMIT 2 FOR NO KEY UPDATE",
        session.ext
    );
    let rows = session.run(&sql, &params)?;
    ensure!(rows.count() > 0, "table {name} has no such row to append to");
    if rows.count() > 1 {
        return Err(Remedy::ChooseRow.error(format!("table {name} has several such rows")));
    }
    let address = RowAddress::of(&rows)?;

    let sql = format!("SELECT {} FROM {name} WHERE {IS_ROW}", session.without_cells(column));
    let described = session.run_binary(&sql, &address.params())?;
    let (Some(blank), Some(tile_shape)) = (described.bytes(0, 0), rows.text(0, 2)) else {
        return Ok(LockedRow { address, array: None });
    };
    let schema = pg::decode_array(blank)?.schema().clone();
    let tile_shape = serde_json::from_str(tile_shape).map_err(ClientError::foreign)?;
    Ok(LockedRow { address, array: Some(ExistingArray { schema, tile_shape }) })
}

impl<'a, 'c> RowWriter<'a, 'c> {
    /// Makes a row. Unless patches are to come, this needs no privilege but INSERT.
    pub fn insert(
        session: &'a mut Session<'c>,
        table: &'a ArrayTable,
        values: &[(&str, &str)],
        start: &Array,
        will_patch: bool,
    ) -> Result<Self> {
        let bytes = encoding::export(&workers::env(), start)?;
        let mut columns = table.column.clone();
        let mut places = format!("$1::{}.marray", session.ext);
        let mut params = vec![Param::Binary(&bytes)];
        for (column, value) in values {
            params.push(Param::Text(value));
            columns += &format!(", {}", quoted(column));
            places += &format!(", ${}", params.len());
        }
        let returning = if will_patch { RETURNING } else { "" };
        let sql = format!("INSERT INTO {} ({columns}) VALUES ({places}) {returning}", table.name);
        session.send(&sql, &params)?;
        Ok(Self { session, table })
    }

    /// Grows the row's array by the domain of `start`, or puts that in place of NULL.
    pub fn append(
        session: &'a mut Session<'c>,
        table: &'a ArrayTable,
        row: &LockedRow,
        start: &Array,
    ) -> Result<Self> {
        let mut writer = Self { session, table };
        let bytes = encoding::export(&workers::env(), start)?;
        let region = row.array.is_some().then(|| start.domain().bounds());
        writer.update(&row.address, region, &bytes)?;
        Ok(writer)
    }

    /// Waits for the latest statement, and starts one that sets the cells of a region.
    pub fn patch(&mut self, region: &Region, cells: &Array) -> Result<()> {
        let bytes = encoding::export(&workers::env(), cells)?;
        let address = RowAddress::of(&self.wait()?)?;
        self.update(&address, Some(region), &bytes)
    }

    /// Waits for the last statement.
    pub fn finish(mut self) -> Result<()> {
        self.wait()?;
        Ok(())
    }

    /// Sets a region of the array, or all of it.
    fn update(&mut self, row: &RowAddress, region: Option<&Region>, bytes: &[u8]) -> Result<()> {
        let ArrayTable { name, column, .. } = self.table;
        let ext = &self.session.ext;
        let region = region.map(Region::to_string);
        let mut params = row.params().to_vec();
        params.push(Param::Binary(bytes));
        let mut value = format!("$3::{ext}.marray");
        if let Some(region) = &region {
            params.push(Param::Text(region));
            value = format!("{ext}.md_assign({column}, $4::{ext}.mdomain, {value})");
        }
        let sql = format!("UPDATE {name} SET {column} = {value} WHERE {IS_ROW} {RETURNING}");
        self.session.send(&sql, &params)
    }

    fn wait(&mut self) -> Result<ResultSet> {
        let rows = self.session.receive()?;
        ensure!(
            rows.changed() == 1,
            "a trigger, rule or policy of table {} skipped, moved or hid the row that was being written",
            self.table.name
        );
        Ok(rows)
    }
}
