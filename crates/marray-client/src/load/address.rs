//! Finds a row again, from one statement to the next.

use crate::error::{Result, bail, ensure};
use crate::pg::{Param, ResultSet, quoted};
use crate::table::ArrayTable;

/// The columns whose values tell a table's rows apart.
#[derive(Clone)]
pub struct AddressColumns {
    /// Quoted.
    names: Vec<String>,
}

/// One row's values of those columns. It may change with each update.
pub struct RowAddress {
    pub columns: AddressColumns,
    values: Vec<String>,
}

impl AddressColumns {
    /// A row's place on disk needs no key, but means something on one server only.
    pub fn of(table: &ArrayTable) -> Result<Self> {
        let distribution = &table.distribution;
        if distribution.is_replicated {
            ensure!(
                !table.key.is_empty(),
                "table {} has copies on several servers, so it needs a primary key \
                 to be appended to, or to take an array of several windows",
                table.name
            );
            return Ok(Self { names: table.key.iter().map(|name| quoted(name)).collect() });
        }
        let mut names = vec!["tableoid".into(), "ctid".into()];
        names.extend(distribution.column.as_deref().map(quoted));
        Ok(Self { names })
    }

    /// For a select list, or for `RETURNING`.
    pub fn list(&self) -> String {
        self.names.join(", ")
    }

    /// From the first row of a result that has [`AddressColumns::list`].
    pub fn read(&self, rows: &ResultSet) -> Result<RowAddress> {
        let values = (0..self.names.len()).map(|column| rows.text(0, column).map(String::from));
        let Some(values) = values.collect() else { bail!("no row was returned") };
        Ok(RowAddress { columns: self.clone(), values })
    }
}

impl RowAddress {
    /// The condition for this row. Its parameters are added to a statement's others.
    pub fn condition<'a>(&'a self, params: &mut Vec<Param<'a>>) -> String {
        let mut terms = Vec::new();
        for (name, value) in self.columns.names.iter().zip(&self.values) {
            params.push(Param::Text(value));
            terms.push(format!("{name} = ${}", params.len()));
        }
        terms.join(" AND ")
    }
}
