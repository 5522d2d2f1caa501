//! The settings of dumps and replication.

use pgrx::{GucContext, GucFlags, GucRegistry, GucSetting};

static REPLICATE_PATCHES: GucSetting<bool> = GucSetting::<bool>::new(true);
static ALLOW_MISSING_TILES: GucSetting<bool> = GucSetting::<bool>::new(false);

/// Registers them. It runs once, as the library loads.
pub fn define() {
    GucRegistry::define_bool_guc(
        c"array_ext.replicate_patches",
        c"Makes an update log only what it changes in an array, for logical replication.",
        c"If it is off, every update logs all arrays of its row whole.",
        &REPLICATE_PATCHES,
        GucContext::Userset,
        GucFlags::default(),
    );
    GucRegistry::define_bool_guc(
        c"array_ext.allow_missing_tiles",
        c"Lets a restore of some tables of an old dump load rows whose tiles are not there.",
        c"Those arrays are errors to read.",
        &ALLOW_MISSING_TILES,
        GucContext::Userset,
        GucFlags::default(),
    );
}

/// `array_ext.replicate_patches`.
pub fn replicates_patches() -> bool {
    REPLICATE_PATCHES.get()
}

/// `array_ext.allow_missing_tiles`.
pub fn allows_missing_tiles() -> bool {
    ALLOW_MISSING_TILES.get()
}
