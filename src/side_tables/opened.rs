//! Opens the side table that an array's id leads to.

use pgrx::pg_sys::Oid;

use super::{Home, Installation, own, recent};
use crate::pg::{self, Lock, Relation, state, triggers};

/// A side table and its key.
pub struct Opened {
    pub table: Relation,
    pub index: Relation,
    pub is_shared: bool,
}

/// The relation that a home's tiles are in.
pub fn relation_of(home: Home) -> Option<Oid> {
    match home {
        Home::Shared => Some(Installation::get().tiles),
        Home::Own { side_table, .. } => Some(side_table),
        Home::Spool => None,
    }
}

impl Opened {
    /// `None` if the side table is gone. Its OID may even have passed to another relation.
    pub fn new(oid: Oid) -> Option<Self> {
        let installation = Installation::get();
        recent::watch(oid);
        if oid == installation.tiles {
            let table = Relation::open(oid, Lock::Read);
            return Some(Self { table, index: installation.index(c"tiles_pkey"), is_shared: true });
        }
        // Like a TOAST table, it is locked only while it is read.
        let table = Relation::try_open_briefly(oid)?;
        if !own::is_side_table(&table, &installation) {
            return None;
        }
        let mut indexes = table.indexes().into_iter().filter_map(Relation::try_open_briefly);
        let index = indexes.find(|index| index.is_unique_key_of(&[1, 2, 3]))?;
        if state::is_decoding() && !(pg::has_same_file(&table) && pg::has_same_file(&index)) {
            return None;
        }
        Some(Self { table, index, is_shared: false })
    }

    /// Takes the lock for writing.
    pub fn prepare_to_write(&self) {
        self.table.lock(Lock::Write);
        if self.is_shared {
            triggers::check_not_being_repacked(&self.table);
        }
    }
}
