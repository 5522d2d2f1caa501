//! The `array_ext` extension: the SQL face of the `marray` engine.
//!
//! The modules are in layers, lowest first. Each uses only those of the layers before it.
//!
//! 1. [`charset`], [`report`], [`boundary`], [`error`], [`advice`], [`doubt`], [`memory`],
//!    [`typmod`], [`settings`] and [`forms`]: reports, memory guards, column types and constants.
//! 2. [`pg`]: safe handles on PostgreSQL's relations, scans, triggers, log and hooks.
//! 3. [`side_tables`], [`layout`] and [`stand_in`]: where and how tiles rest, and what replaces a
//!    default that cannot.
//! 4. [`datum`], [`input`] and [`session`]: arrays in PostgreSQL's memory, arrays from a client,
//!    and the engine's environment.
//! 5. [`transit`]: arrays of any size through dumps and logical replication.
//! 6. [`call`] converts arguments and results. Beside it are [`expression`], [`ownership`],
//!    [`planner`] and [`subscript`], which each join one part of PostgreSQL to the engine.
//! 7. [`functions`]: all that SQL calls by name.

#![deny(unsafe_code)]

mod advice;
mod boundary;
mod call;
mod charset;
mod datum;
mod doubt;
mod error;
mod expression;
mod forms;
mod functions;
mod input;
mod layout;
mod memory;
mod ownership;
mod pg;
mod planner;
mod report;
mod session;
mod settings;
mod side_tables;
mod stand_in;
mod subscript;
mod transit;
mod typmod;

use pgrx::{extension_sql_file, pg_guard};

pgrx::pg_module_magic!();

// The install script. scripts/build joins its parts in this order; pgrx goes by what each requires.
// A test fails if a file of sql/ is missing here.
extension_sql_file!("../sql/begin.sql", bootstrap);
extension_sql_file!("../sql/side_tables.sql");
extension_sql_file!("../sql/define.sql", requires = ["side_tables"]);
extension_sql_file!("../sql/io.sql", requires = ["define"]);
extension_sql_file!("../sql/aggregates.sql", requires = ["io"]);
extension_sql_file!("../sql/apply.sql", requires = ["io"]);
extension_sql_file!("../sql/assign.sql", requires = ["io"]);
extension_sql_file!("../sql/attributes.sql", requires = ["io"]);
extension_sql_file!("../sql/casts.sql", requires = ["io"]);
extension_sql_file!("../sql/condense.sql", requires = ["io"]);
extension_sql_file!("../sql/coordinates.sql", requires = ["io"]);
extension_sql_file!("../sql/domains.sql", requires = ["io"]);
extension_sql_file!("../sql/equality.sql", requires = ["io"]);
extension_sql_file!("../sql/files.sql", requires = ["io"]);
extension_sql_file!("../sql/gather.sql", requires = ["io"]);
extension_sql_file!("../sql/generate.sql", requires = ["io"]);
extension_sql_file!("../sql/geometry.sql", requires = ["io"]);
extension_sql_file!("../sql/gist.sql", requires = ["domains", "equality"]);
extension_sql_file!("../sql/induced.sql", requires = ["io"]);
extension_sql_file!("../sql/inspect.sql", requires = ["io"]);
extension_sql_file!("../sql/make.sql", requires = ["io"]);
extension_sql_file!("../sql/matmul.sql", requires = ["io"]);
extension_sql_file!("../sql/mosaic.sql", requires = ["aggregates"]);
extension_sql_file!("../sql/neighbourhoods.sql", requires = ["io"]);
extension_sql_file!("../sql/properties.sql", requires = ["io"]);
extension_sql_file!("../sql/regrid.sql", requires = ["io"]);
extension_sql_file!("../sql/reorder.sql", requires = ["io"]);
extension_sql_file!("../sql/retile.sql", requires = ["io"]);
extension_sql_file!("../sql/scale.sql", requires = ["io"]);
extension_sql_file!("../sql/statistics.sql", requires = ["io"]);
extension_sql_file!("../sql/subset.sql", requires = ["io"]);
extension_sql_file!("../sql/systems.sql", requires = ["io"]);
extension_sql_file!("../sql/rasters.sql", requires = ["condense", "properties", "subset"]);
extension_sql_file!("../sql/ownership.sql", requires = ["io"]);
extension_sql_file!("../sql/pictures/arguments.sql", requires = ["io"]);
extension_sql_file!("../sql/pictures/shapes.sql", requires = ["arguments"]);
extension_sql_file!("../sql/pictures/queries.sql", requires = ["arguments"]);
extension_sql_file!("../sql/pictures/symbols.sql", requires = ["arguments"]);
extension_sql_file!("../sql/pictures/atlas.sql", requires = ["symbols"]);
extension_sql_file!("../sql/finish.sql", finalize);

#[pg_guard]
extern "C-unwind" fn _PG_init() {
    doubt::install();
    settings::define();
    session::define_settings();
    memory::install();
    session::watch_interrupts();
    // The event triggers and the row triggers load the library before any hook is needed, so it
    // does not have to be preloaded.
    pg::hooks::install(pg::hooks::Listener {
        statement_finished: ownership::statement_finished,
        top_query_finished: doubt::top_query_finished,
        fill_started: ownership::filling::started,
        filling: ownership::filling::row,
        fill_finished: ownership::filling::finished,
        is_harmless_trigger: ownership::guards::is_guard_name,
        table_filled: ownership::table_filled,
        object_changed: ownership::object_changed,
        types_changed: || {
            ownership::types_changed();
            transit::domains::types_changed();
        },
        relation_changed: side_tables::recent::relation_changed,
        committing: || {
            ownership::committing();
            transit::incoming::tidy_up();
        },
        undone: |subtransaction| {
            ownership::undone(subtransaction);
            side_tables::recent::forget_tiles();
            transit::undone(subtransaction);
        },
        aborted: transit::incoming::abandon,
    });
    planner::install_hook();
    advice::install_hook();
}
