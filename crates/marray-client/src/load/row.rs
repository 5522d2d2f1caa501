//! The statements that make a row and fill its array.
//!
//! All about coordinates is settled before they run. Cells are sent without any, and a description
//! that is sent agrees with the stored one, so no statement depends on `array_ext.match`.

use marray::coords::Coords;
use marray::tiling::Layout;
use marray::{Array, Schema, encoding, ops};

use super::address::{AddressColumns, RowAddress};
use crate::blank;
use crate::error::{ClientError, Remedy, Result, bail, ensure};
use crate::pg::{self, Param, ResultSet, Session, quoted};
use crate::table::{self, ArrayTable};
use crate::workers;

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
    /// The layout that was chosen for it, if any was.
    chosen_layout: Option<Layout>,
}

/// A row whose latest statement may still be running.
pub struct RowWriter<'a, 'c> {
    session: &'a mut Session<'c>,
    table: &'a ArrayTable,
}

impl ExistingArray {
    /// `None` if the row has NULL.
    fn read(session: &mut Session, table: &ArrayTable, row: &RowAddress) -> Result<Option<Self>> {
        let ArrayTable { name, column, .. } = table;
        let mut params = Vec::new();
        let is_row = row.condition(&mut params);
        let sql = format!(
            "SELECT {}, pg_catalog.to_json(({}.md_info({column})).tile_shape)::text
             FROM {name} WHERE {is_row}",
            session.without_cells(column),
            session.ext
        );
        let found = session.run_binary(&sql, &params)?;
        let (Some(blank), Some(tile_shape)) = (found.bytes(0, 0), found.text(0, 1)) else {
            return Ok(None);
        };
        let blank = pg::decode_array(blank)?;
        Ok(Some(Self {
            schema: blank.schema().clone(),
            tile_shape: serde_json::from_str(tile_shape).map_err(ClientError::foreign)?,
            chosen_layout: blank.layout().filter(|layout| layout.pinned).cloned(),
        }))
    }

    /// An array of nulls to assign this one to, which then has another description. It has the
    /// same layout, so the server keeps the tiles that are there.
    pub fn described_as(&self, schema: &Schema) -> Result<Array> {
        let blank = blank::of(schema)?;
        Ok(match &self.chosen_layout {
            Some(layout) => ops::retile(&blank, Some(layout.tiling.clone()), Some(layout.codec)),
            None => blank,
        })
    }
}

/// Locks the only row that meets the conditions.
pub fn lock(
    session: &mut Session,
    table: &ArrayTable,
    conditions: &[(String, String)],
) -> Result<LockedRow> {
    let columns = AddressColumns::of(table)?;
    let mut conditions = conditions.to_vec();
    // Citus locks rows only in a query that names their shard.
    if let Some(column) = &table.distribution.column {
        let found = only_row(session, table, &quoted(column), &conditions, "")?;
        conditions.push((column.clone(), found.text(0, 0).unwrap_or_default().into()));
    }
    let found = only_row(session, table, &columns.list(), &conditions, "FOR NO KEY UPDATE")?;
    let address = columns.read(&found)?;
    let array = ExistingArray::read(session, table, &address)?;
    Ok(LockedRow { address, array })
}

/// Selects `list` from the only row that meets the conditions.
fn only_row(
    session: &mut Session,
    table: &ArrayTable,
    list: &str,
    conditions: &[(String, String)],
    locking: &str,
) -> Result<ResultSet> {
    let name = &table.name;
    let (condition, params) = table::matching(conditions);
    let sql = format!("SELECT {list} FROM {name} WHERE {condition} LIMIT 2 {locking}");
    let rows = session.run(&sql, &params)?;
    ensure!(rows.count() > 0, "table {name} has no such row to append to");
    if rows.count() > 1 {
        return Err(Remedy::ChooseRow.error(format!("table {name} has several such rows")));
    }
    Ok(rows)
}

fn bytes_of(array: &Array) -> Result<Vec<u8>> {
    Ok(encoding::export(&workers::env(), array)?)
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
        let bytes = bytes_of(start)?;
        let mut columns = table.column.clone();
        let mut places = format!("$1::{}.marray", session.ext);
        let mut params = vec![Param::Binary(&bytes)];
        for (column, value) in values {
            params.push(Param::Text(value));
            columns += &format!(", {}", quoted(column));
            places += &format!(", ${}", params.len());
        }
        let returning = match will_patch {
            true => format!("RETURNING {}", AddressColumns::of(table)?.list()),
            false => String::new(),
        };
        let sql = format!("INSERT INTO {} ({columns}) VALUES ({places}) {returning}", table.name);
        session.send(&sql, &params)?;
        Ok(Self { session, table })
    }

    /// Puts an array in place of NULL.
    pub fn replace_null(
        session: &'a mut Session<'c>,
        table: &'a ArrayTable,
        row: &LockedRow,
        start: &Array,
    ) -> Result<Self> {
        let mut writer = Self { session, table };
        let value = format!("$1::{}.marray", writer.session.ext);
        writer.update(&row.address, &value, &[Param::Binary(&bytes_of(start)?)])?;
        Ok(writer)
    }

    /// Gives the row's array the domain and coordinates of `description`, and some new cells.
    pub fn append(
        session: &'a mut Session<'c>,
        table: &'a ArrayTable,
        row: &LockedRow,
        description: &Array,
        cells: &Array,
    ) -> Result<Self> {
        let mut writer = Self { session, table };
        let value = writer.with_cells(&writer.described_by("$3"));
        let region = cells.domain().bounds().to_string();
        let cells = bytes_of(cells)?;
        let description = bytes_of(description)?;
        let params = [Param::Text(&region), Param::Binary(&cells), Param::Binary(&description)];
        writer.update(&row.address, &value, &params)?;
        Ok(writer)
    }

    /// Waits for the latest statement, and starts one that sets some cells.
    pub fn patch(&mut self, cells: &Array) -> Result<()> {
        let region = cells.domain().bounds().to_string();
        let bytes = bytes_of(cells)?;
        let address = self.wait_for_address()?;
        let value = self.with_cells(&self.table.column);
        self.update(&address, &value, &[Param::Text(&region), Param::Binary(&bytes)])
    }

    /// Waits for the latest statement, and starts one that gives the array more coordinates.
    pub fn set_coords(&mut self, coords: &Coords) -> Result<()> {
        let address = self.wait_for_address()?;
        // The column may have converted the cells.
        let Some(stored) = ExistingArray::read(self.session, self.table, &address)? else {
            bail!(
                "a trigger of table {} removed the array that was being written",
                self.table.name
            );
        };
        let description =
            stored.described_as(&stored.schema.clone().with_coords(coords.clone())?)?;
        self.update(&address, &self.described_by("$1"), &[Param::Binary(&bytes_of(&description)?)])
    }

    /// Waits for the last statement.
    pub fn finish(mut self) -> Result<()> {
        self.wait()?;
        Ok(())
    }

    /// An expression for `array` with the cells `$2` in the region `$1`.
    fn with_cells(&self, array: &str) -> String {
        let ext = &self.session.ext;
        format!("{ext}.md_assign({array}, $1::{ext}.mdomain, $2::{ext}.marray)")
    }

    /// An expression for the row's cells, under the description of a parameter.
    fn described_by(&self, parameter: &str) -> String {
        let ext = &self.session.ext;
        let column = &self.table.column;
        format!("{ext}.md_assign({parameter}::{ext}.marray, {ext}.md_domain({column}), {column})")
    }

    /// Sets the array to an expression with these parameters.
    fn update(&mut self, row: &RowAddress, value: &str, params: &[Param]) -> Result<()> {
        let ArrayTable { name, column, .. } = self.table;
        let mut params = params.to_vec();
        let is_row = row.condition(&mut params);
        let address = row.columns.list();
        let sql =
            format!("UPDATE {name} SET {column} = {value} WHERE {is_row} RETURNING {address}");
        self.session.send(&sql, &params)
    }

    fn wait_for_address(&mut self) -> Result<RowAddress> {
        AddressColumns::of(self.table)?.read(&self.wait()?)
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
