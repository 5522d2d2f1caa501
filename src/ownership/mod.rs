//! Keeps the invariant that every value at rest is packed, or owns its tiles, or was refused.
//!
//! PostgreSQL copies a header from row to row without calling us. So [`rows`] handles each row in
//! triggers, [`ddl`] gives tables those triggers and deals with what bypasses them, and [`check`]
//! verifies the outcome. docs/ownership.md explains how the parts fit.

mod check;
mod claims;
mod ddl;
mod defaults;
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

use pgrx::pg_sys::{CommandId, SubTransactionId};

pub use ddl::{object_changed, table_filled};
pub use defaults::{refuse_stand_in, warn_of_stand_in};
pub use references::may_input_reference;
pub use unseen::types_changed;

pub fn statement_finished(command: CommandId) {
    claims::sweep(command);
    ddl::statement_finished();
}

pub fn committing() {
    crate::pg::with_statement_timeout(|| {
        claims::sweep(0);
        ddl::committing();
        unseen::committing();
    });
}

pub fn undone(subtransaction: SubTransactionId) {
    claims::forget(subtransaction);
    ddl::forget(subtransaction);
    unseen::forget(subtransaction);
}
