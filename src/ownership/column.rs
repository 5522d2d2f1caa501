//! A column in which arrays rest, and making a value its own.

use marray::tile_set::Stored;
use marray::{Array, Env, Form, Result, Schema, write};
use pgrx::{PgSqlErrorCode, pg_sys};

use super::claims::{Claim, Written};
use super::references;
use crate::pg::{self, Column, Holding, Relation, state};
use crate::side_tables::{self, Installation, Owner, Registry, RegistryEntry, TileWriter};

/// Whether a relation is a table or a materialized view with rows of its own.
pub fn holds_rows(class: &pg_sys::FormData_pg_class) -> bool {
    [pg_sys::RELKIND_RELATION, pg_sys::RELKIND_MATVIEW].contains(&(class.relkind as u8))
}

/// The columns of type `marray`, or of a domain over it.
pub fn array_columns<'a>(table: &'a Relation, installation: &Installation) -> Vec<ArrayColumn<'a>> {
    let mut columns = table.columns();
    columns.retain(|column| pg::holding(column.type_oid, installation.marray) == Holding::Directly);
    columns.into_iter().map(|attribute| ArrayColumn { table, attribute }).collect()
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

    /// How the registry names this column.
    pub fn owner(&self) -> Owner {
        Owner { relation: self.table.oid(), column: self.number() }
    }

    /// What the registry must say of an array that rests here.
    pub fn entry(&self, array: Stored) -> RegistryEntry {
        // A materialized view is not dumped, but refreshed.
        let dumped = self.table.kind() == pg_sys::RELKIND_RELATION;
        RegistryEntry {
            id: array.id,
            owner: self.owner(),
            dump_tiles: dumped && array.travels_by_reference(),
        }
    }

    /// Temporary and unlogged tables are emptied without notice, so they get no tiles.
    pub fn packs(&self, value: &Schema) -> bool {
        value.is_small() || !self.table.is_permanent()
    }

    /// Whether `value` is packed, and should stay so.
    pub fn keeps(&self, value: &Array) -> bool {
        value.form() == Form::Packed && self.keeps_packed(value.schema())
    }

    /// Whether a packed value with this schema can rest here just as it is.
    pub fn keeps_packed(&self, value: &Schema) -> bool {
        self.packs(value) && !value.coords().is_moved()
    }

    /// Makes the value that a row can hold instead of `value`, and says what was written for it.
    /// If `value` was made from the row's `previous` one, the two share their untouched tiles.
    pub fn own(
        &self,
        env: &Env,
        value: &Array,
        previous: Option<&Array>,
    ) -> Result<(Array, Option<Claim>)> {
        if matches!(value.form(), Form::Reference(_)) && state::is_replication_worker() {
            pg::refuse(
                PgSqlErrorCode::ERRCODE_PROGRAM_LIMIT_EXCEEDED,
                format!("the array for {self} is too large for logical replication"),
                "Arrays above 128 MiB are not sent. Split the array into several rows, leave the \
                 column out of the publication, or use physical replication.",
            );
        }
        let value = &value.at_rest();
        if self.packs(value.schema()) {
            return Ok((write::pack(env, value)?, None));
        }

        let registry = Registry::open();
        let (array, written) = self.write(env, &registry, value, previous)?;
        let now = stored(&array).expect("`write` makes a stored array");
        if !matches!(written, Written::Patch(_)) {
            registry.insert(self.entry(now));
        }
        let claim = Claim { version: (now.id, now.root_tid()), owner: self.owner(), written };
        Ok((array, Some(claim)))
    }

    /// Makes `value` a stored array, by writing as little as will do.
    fn write(
        &self,
        env: &Env,
        registry: &Registry,
        value: &Array,
        previous: Option<&Array>,
    ) -> Result<(Array, Written)> {
        // The tiles of a reference that nobody owns come from a restore, and are taken as they are.
        if let Form::Reference(reference) = value.form()
            && registry.get(reference.id).is_none()
        {
            references::check_adoptable(reference, self);
            return Ok((write::claim(value)?, Written::Entry));
        }
        if let Some(patched) = self.patch(env, registry, value, previous)? {
            return Ok(patched);
        }
        let id = side_tables::new_array_id();
        let array = write::store(env, value, id, &mut TileWriter::new(id))?;
        Ok((array, Written::Array))
    }

    /// Writes only the changed tiles, if `value` is a change to an array that this column owns.
    fn patch(
        &self,
        env: &Env,
        registry: &Registry,
        value: &Array,
        previous: Option<&Array>,
    ) -> Result<Option<(Array, Written)>> {
        let Some(previous) = previous else { return Ok(None) };
        let Some(Stored { id, .. }) = stored(previous) else { return Ok(None) };
        if !registry.owns(self.owner(), id) {
            return Ok(None);
        }
        let mut writer = TileWriter::new(id);
        let patched = write::patch(env, value, previous, &mut writer)?;
        Ok(patched.map(|array| (array, Written::Patch(writer.tids()))))
    }
}
