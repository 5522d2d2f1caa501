//! The places where an array could come to rest that no trigger can reach.

use pgrx::PgSqlErrorCode;
use pgrx::pg_sys::{self, Oid};

use super::column::holds_rows;
use crate::pg::{self, Column, Holding, Lock, Relation, catalog};
use crate::side_tables::Installation;

/// Why something is not allowed. A command raises it, and `md_check` only lists it.
pub struct Refusal {
    pub message: String,
    hint: &'static str,
}

impl Refusal {
    /// Fails the command.
    pub fn raise(self) -> ! {
        pg::refuse(PgSqlErrorCode::ERRCODE_FEATURE_NOT_SUPPORTED, self.message, self.hint)
    }
}

/// The state of an aggregate can list arrays, so it counts as a type with arrays inside.
fn holding(type_oid: Oid, installation: &Installation) -> Holding {
    let arrays = pg::holding(type_oid, installation.marray);
    if arrays == Holding::No
        && let Some(state) = catalog::data_type(installation.schema, c"state")
        && pg::holding(type_oid, state) != Holding::No
    {
        return Holding::Nested;
    }
    arrays
}

/// A partitioned index counts too.
pub fn is_index(relation: &Relation) -> bool {
    [pg_sys::RELKIND_INDEX, pg_sys::RELKIND_PARTITIONED_INDEX].contains(&relation.kind())
}

/// What is wrong with a column of a relation, if anything.
pub fn of_column(
    table: &Relation,
    column: &Column,
    installation: &Installation,
) -> Option<Refusal> {
    let is_index = is_index(table);
    let is_partitioned = table.kind() == pg_sys::RELKIND_PARTITIONED_TABLE;
    if !is_index && !is_partitioned && !holds_rows(&table.class()) {
        return None;
    }
    let named = || format!("column \"{}\" of \"{}\"", column.name(), table.name());
    match holding(column.type_oid, installation) {
        Holding::No => None,
        _ if is_index => Some(Refusal {
            message: format!("index \"{}\" cannot hold marray values", table.name()),
            hint: "Index something computed from the array, such as md_avg(a), or use a hash \
                   index.",
        }),
        Holding::Nested => Some(Refusal {
            message: format!(
                "{} cannot hold marray values inside type {}",
                named(),
                pg::type_name(column.type_oid)
            ),
            hint: "Give each array a column or a row of its own.",
        }),
        Holding::Directly if column.generated => Some(Refusal {
            message: format!("{} cannot be a generated marray column", named()),
            hint: "Compute it in a view, or set it in a BEFORE trigger.",
        }),
        Holding::Directly => None,
    }
}

/// Fails at the first column that [`of_column`] objects to.
pub fn check_columns(table: &Relation, installation: &Installation) {
    for column in table.columns() {
        if let Some(refusal) = of_column(table, &column, installation) {
            refusal.raise();
        }
    }
}

/// A new attribute also appears in every column that has the relation's row type.
pub fn check_users_of_row_type(relation: Oid, installation: &Installation) {
    let row_type = catalog::class(relation).map_or(Oid::INVALID, |class| class.reltype);
    if holding(row_type, installation) == Holding::No {
        return;
    }
    for user in catalog::relations_using(row_type, true) {
        if let Some(user) = Relation::try_open(user, Lock::Read) {
            check_columns(&user, installation);
        }
    }
}

/// A hash index holds no value, but ANALYZE keeps samples of its expressions. Only `marray` itself
/// tells it not to.
pub fn check_index_expressions(index: &Relation, installation: &Installation) {
    let is_nested = |type_oid| holding(type_oid, installation) == Holding::Nested;
    if is_index(index) && catalog::index_expression_types(index).into_iter().any(is_nested) {
        let message =
            format!("index \"{}\" cannot hold marray values inside another type", index.name());
        Refusal { message, hint: "Index the array itself, or something computed from it." }.raise();
    }
}

/// Partition bounds are kept in the catalog.
pub fn check_partition_key(table: &Relation, installation: &Installation) {
    if table.kind() == pg_sys::RELKIND_PARTITIONED_TABLE
        && any_array(&catalog::partition_key_types(table), installation)
    {
        let message =
            format!("table \"{}\" cannot be partitioned by an marray value", table.name());
        Refusal { message, hint: "Partition by another column." }.raise();
    }
}

/// So are the most common values, which the planner compares long after their rows are gone.
pub fn check_statistics(object: Oid, installation: &Installation) {
    if let Some((table, types)) = catalog::statistics_key_types(object)
        && any_array(&types, installation)
    {
        let table = Relation::open(table, Lock::Read).name();
        let message = format!("statistics on \"{table}\" cannot hold marray values");
        Refusal { message, hint: "Use something computed from the array, such as md_avg(a)." }
            .raise();
    }
}

fn any_array(types: &[Oid], installation: &Installation) -> bool {
    types.iter().any(|&type_oid| holding(type_oid, installation) != Holding::No)
}
