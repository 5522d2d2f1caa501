//! The `array_ext` extension: the SQL face of the `marray` engine.

#![deny(unsafe_code)]

mod call;
mod datum;
mod error;
mod expression;
mod functions;
mod memory;
mod ownership;
mod pg;
mod pictures;
mod planner;
mod session;
mod store;
mod subscript;
mod typmod;

use pgrx::{extension_sql_file, pg_guard};

pgrx::pg_module_magic!();

// The install script. scripts/build joins its parts in this order; pgrx goes by what each requires.
extension_sql_file!("../sql/begin.sql", bootstrap);
extension_sql_file!("../sql/storage.sql");
extension_sql_file!("../sql/define.sql", requires = ["storage"]);
extension_sql_file!("../sql/io.sql", requires = ["define"]);
extension_sql_file!("../sql/domains.sql", requires = ["io"]);
extension_sql_file!("../sql/equality.sql", requires = ["io"]);
extension_sql_file!("../sql/casts.sql", requires = ["io"]);
extension_sql_file!("../sql/look.sql", requires = ["io"]);
extension_sql_file!("../sql/make.sql", requires = ["io"]);
extension_sql_file!("../sql/induced.sql", requires = ["io"]);
extension_sql_file!("../sql/condense.sql", requires = ["io"]);
extension_sql_file!("../sql/geometry.sql", requires = ["io"]);
extension_sql_file!("../sql/generate.sql", requires = ["io"]);
extension_sql_file!("../sql/aggregates.sql", requires = ["io"]);
extension_sql_file!("../sql/coordinates.sql", requires = ["io"]);
extension_sql_file!("../sql/retile.sql", requires = ["io"]);
extension_sql_file!("../sql/gist.sql", requires = ["domains", "equality"]);
extension_sql_file!("../sql/inspect.sql", requires = ["io"]);
extension_sql_file!("../sql/files.sql", requires = ["io"]);
extension_sql_file!("../sql/ownership.sql", requires = ["io"]);
extension_sql_file!("../sql/pictures/shapes.sql", requires = ["io"]);
extension_sql_file!("../sql/pictures/queries.sql", requires = ["io"]);
extension_sql_file!("../sql/pictures/symbols.sql", requires = ["io"]);
extension_sql_file!("../sql/pictures/atlas.sql", requires = ["symbols"]);
extension_sql_file!("../sql/finish.sql", finalize);

#[pg_guard]
extern "C-unwind" fn _PG_init() {
    session::define_settings();
    memory::install();
    session::watch_interrupts();
    // The event triggers and the row triggers load the library before any hook is needed, so it
    // does not have to be preloaded.
    pg::hooks::install(pg::hooks::Listener {
        statement_finished: ownership::statement_finished,
        table_filled: ownership::table_filled,
        object_changed: ownership::object_changed,
        types_changed: ownership::types_changed,
        relation_changed: store::recent::relation_changed,
        committing: ownership::committing,
        undone: |subtransaction| {
            ownership::undone(subtransaction);
            store::recent::forget_tiles();
        },
    });
    planner::install_hook();
}
