//! The rules by which rows are visible.

use pgrx::pg_sys;

/// Which rows a scan sees.
#[derive(Clone, Copy)]
pub enum Snapshot<'a> {
    /// Every row not rolled back or vacuumed, deleted or not: the rule that TOAST reads by.
    Toast,
    /// What is committed, or written by this transaction, at the instant the row is looked at.
    Current,
    /// One consistent state.
    Fixed(&'a FixedSnapshot),
}

/// A snapshot that stays registered until it is dropped.
pub struct FixedSnapshot(pg_sys::Snapshot);

impl FixedSnapshot {
    /// The state as of now, whatever the isolation level.
    pub fn latest() -> Self {
        // SAFETY: registering keeps the snapshot until it is dropped.
        Self(unsafe { pg_sys::RegisterSnapshot(pg_sys::GetLatestSnapshot()) })
    }

    /// The catalogs as they are now, even during logical decoding.
    pub fn of_present_catalogs() -> Self {
        // SAFETY: as above.
        Self(unsafe {
            pg_sys::RegisterSnapshot(pg_sys::GetNonHistoricCatalogSnapshot(
                pg_sys::RelationRelationId,
            ))
        })
    }

    /// Runs `work` with this as the active snapshot, which detoasting and index expressions need.
    pub fn activate<T>(&self, work: impl FnOnce() -> T) -> T {
        // SAFETY: the snapshot is registered, and after an error the abort pops it.
        unsafe { pg_sys::PushActiveSnapshot(self.0) };
        let result = work();
        // SAFETY: pairs with the push above.
        unsafe { pg_sys::PopActiveSnapshot() };
        result
    }
}

impl Snapshot<'_> {
    pub(super) fn as_ptr(self) -> pg_sys::Snapshot {
        // SAFETY: all zeros is a valid snapshot, whose other fields this type does not use.
        static mut TOAST: pg_sys::SnapshotData = pg_sys::SnapshotData {
            snapshot_type: pg_sys::SnapshotType::SNAPSHOT_TOAST,
            ..unsafe { std::mem::zeroed() }
        };
        match self {
            Self::Toast => &raw mut TOAST,
            Self::Current => &raw mut pg_sys::SnapshotSelfData,
            Self::Fixed(snapshot) => snapshot.0,
        }
    }
}

impl Drop for FixedSnapshot {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            // SAFETY: registered when it was made.
            unsafe { pg_sys::UnregisterSnapshot(self.0) }
        }
    }
}
