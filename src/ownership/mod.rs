//! Keeps the invariant that every value at rest is packed, or owns its tiles, or was refused.
//!
//! PostgreSQL copies a header from row to row without calling us. So [`rows`] handles each row in
//! triggers, [`ddl`] gives tables those triggers and deals with what bypasses them, and [`check`]
//! verifies the outcome. docs/ownership.md explains how the parts fit.

mod check;
mod claims;
mod ddl;
mod functions;
mod guards;
mod place;
mod reconcile;
mod references;
mod refusals;
mod repair;
mod rows;
mod unseen;
mod value;

pub use references::may_input_reference;

use crate::pg::hooks::{self, Listener};

/// The event triggers and the row triggers load the library before any hook is needed, so it does
/// not have to be preloaded.
pub fn install_hooks() {
    hooks::install(Listener {
        statement_finished: |command| {
            claims::sweep(command);
            ddl::statement_finished();
        },
        object_changed: ddl::object_changed,
        types_changed: unseen::types_changed,
        committing: || {
            claims::sweep(0);
            ddl::committing();
            unseen::committing();
        },
        undone: |subtransaction| {
            claims::forget(subtransaction);
            ddl::forget(subtransaction);
            unseen::forget(subtransaction);
            crate::store::recent::forget_tiles();
        },
    });
}
