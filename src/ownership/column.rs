//! A column in which arrays rest.

use marray::store::ArrayId;
use marray::tile_set::Stored;
use marray::{Array, Form, Schema, limits};
use pgrx::pg_sys::{self, Oid};

use crate::pg::{self, Column, Holding, Relation, catalog};
use crate::side_tables::{Home, Installation, Owner, Registry, RegistryEntry, own};
use crate::transit::domains;

/// Whether a relation is a table or a materialized view with rows of its own.
pub fn holds_rows(class: &pg_sys::FormData_pg_class) -> bool {
    [pg_sys::RELKIND_RELATION, pg_sys::RELKIND_MATVIEW].contains(&(class.relkind as u8))
        && !is_copy_for_repacking(class)
}

/// pg_repack copies a table's rows, and logs its changes, in a schema of its own. It then swaps the
/// files, so the copies must go on pointing to the table's tiles.
fn is_copy_for_repacking(class: &pg_sys::FormData_pg_class) -> bool {
    catalog::schema(c"repack") == Some(class.relnamespace)
        && catalog::is_schema_of_extension(class.relnamespace, c"pg_repack")
}

/// The columns of type `marray`, or of a domain over it.
pub fn array_columns<'a>(table: &'a Relation, installation: &Installation) -> Vec<ArrayColumn<'a>> {
    let mut columns = table.columns();
    columns.retain(|column| pg::holding(column.type_oid, installation.marray) == Holding::Directly);
    let installation = *installation;
    columns.into_iter().map(|attribute| ArrayColumn { table, attribute, installation }).collect()
}

/// Where an array's tiles are, if it is stored. A reference does not count.
pub fn stored(array: &Array) -> Option<Stored> {
    match array.form() {
        Form::Stored(stored) => Some(stored),
        _ => None,
    }
}

/// A column of a table whose type is `marray`, or a domain over it.
pub struct ArrayColumn<'a> {
    pub table: &'a Relation,
    pub attribute: Column,
    installation: Installation,
}

impl std::fmt::Display for ArrayColumn<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "column \"{}\" of \"{}\"", self.attribute.name(), self.table.name())
    }
}

impl ArrayColumn<'_> {
    /// Its `attnum`.
    pub fn number(&self) -> i16 {
        self.attribute.number
    }

    /// How claims and the registry name this column.
    pub fn owner(&self) -> Owner {
        Owner { relation: self.table.oid(), column: self.number() }
    }

    fn side_table(&self) -> Option<Oid> {
        own::of(self.table, &self.installation)
    }

    /// Where its new arrays go.
    pub fn home(&self) -> Home {
        let column = self.number();
        self.side_table().map_or(Home::Shared, |side_table| Home::Own { side_table, column })
    }

    /// Whether an array was stored for this column. Only then may its tiles be freed or shared.
    pub fn owns(&self, id: ArrayId) -> bool {
        match Home::of(id) {
            Home::Shared => Registry::open().owns(self.owner(), id),
            home => home == self.home(),
        }
    }

    /// Whether it can get an array in parts, or a patch, as a subscriber's column is taken to.
    pub fn takes_placeholders(&self) -> bool {
        domains::take_placeholders(self.attribute.type_oid)
    }

    /// What the registry must say of an array that rests here, in the shared side table.
    pub fn entry(&self, array: Stored) -> RegistryEntry {
        // A materialized view is not dumped, but refreshed.
        let dumped = self.table.kind() == pg_sys::RELKIND_RELATION;
        RegistryEntry {
            id: array.id,
            owner: self.owner(),
            dump_tiles: dumped && array.travels_by_reference(),
        }
    }

    /// Whether an array with this schema rests in its row.
    pub fn packs(&self, value: &Schema) -> bool {
        if value.is_small() || self.table.is_permanent() {
            return value.is_small();
        }
        // A parallel worker can be handed a packed value, but can read no temporary side table.
        let may_travel = value.raw_bytes() <= limits::BY_VALUE_BYTES.into();
        // The shared side table is not emptied along with such a table.
        (self.table.is_temporary() && may_travel) || self.side_table().is_none()
    }

    /// Whether a packed value with this schema can rest here just as it is.
    pub fn keeps_packed(&self, value: &Schema) -> bool {
        self.packs(value) && !value.coords().is_moved()
    }
}
