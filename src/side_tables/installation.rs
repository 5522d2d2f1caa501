//! Where this database keeps the extension's objects.

use std::cell::Cell;
use std::ffi::CStr;

use pgrx::PgSqlErrorCode;
use pgrx::pg_sys::Oid;

use crate::pg::{self, Lock, Relation, catalog};

/// The name of both the extension and the schema of its side tables.
pub const NAME: &CStr = c"array_ext";

/// The OIDs of the extension's objects in this database.
#[derive(Clone, Copy)]
pub struct Installation {
    /// The schema `array_ext`, which need not be the one that the extension was created in.
    pub schema: Oid,
    /// The shared side table, `array_ext.tiles`.
    pub tiles: Oid,
    /// The table `array_ext.arrays`.
    pub arrays: Oid,
    /// The type `marray`.
    pub marray: Oid,
}

thread_local! {
    static VERIFIED: Cell<Option<Installation>> = const { Cell::new(None) };
}

impl Installation {
    /// `None` if the library is loaded but the extension is not, or not yet wholly, installed.
    pub fn find() -> Option<Self> {
        let schema = catalog::schema(NAME)?;
        let tiles = catalog::relation(schema, c"tiles")?;
        let arrays = catalog::relation(schema, c"arrays")?;
        if let Some(known) = VERIFIED.get()
            && (known.schema, known.tiles, known.arrays) == (schema, tiles, arrays)
        {
            return Some(known);
        }
        // Without the extension, anyone could have made tables with these names.
        let home = catalog::extension_schema(NAME, tiles)?;
        let marray = catalog::data_type(home, c"marray")?;
        VERIFIED.set(Some(Self { schema, tiles, arrays, marray }));
        VERIFIED.get()
    }

    /// The type of the bytes in a side table, which the SQL of release 0.1.0 lacks.
    pub fn bucket(&self) -> Option<Oid> {
        catalog::data_type(self.schema, c"bucket")
    }

    /// Whether tables get side tables of their own. They do not while the library is newer than
    /// the SQL of release 0.1.0, before `ALTER EXTENSION ... UPDATE`.
    pub fn is_updated(&self) -> bool {
        catalog::function(self.schema, c"refuse_refresh").is_some()
    }

    /// As [`Installation::find`], but raises an error if they are not there.
    pub fn get() -> Self {
        Self::find().unwrap_or_else(|| misplaced())
    }

    /// Opens an index of a side table, or raises an error if it has been renamed.
    pub fn index(&self, name: &CStr) -> Relation {
        Relation::try_open_named(self.schema, name, Lock::Read).unwrap_or_else(|| misplaced())
    }
}

fn misplaced() -> ! {
    pg::refuse(
        PgSqlErrorCode::ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE,
        "extension array_ext cannot work without array_ext.tiles and array_ext.arrays".into(),
        "The schema array_ext, its tables and their indexes must keep their names.",
    )
}
