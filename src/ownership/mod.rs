//! Keeps the invariant that every value at rest is packed, or owns its tiles, or was refused.
//!
//! PostgreSQL copies a header from row to row without calling us. So [`rows`] handles each row in
//! triggers, [`ddl`] gives tables those triggers and deals with what bypasses them, and [`check`]
//! verifies the outcome. docs/ownership.md explains how the parts fit.

pub mod arriving;
pub mod by_hand;
pub mod check;
mod claims;
mod column;
pub mod ddl;
mod defaults;
pub mod filling;
pub mod guards;
pub mod publishing;
mod reconcile;
mod references;
mod refusals;
pub mod repair;
pub mod rows;
pub mod side_table;
pub mod sizes;
mod stow;
mod unseen;
pub mod upgrade;
mod value;

use pgrx::pg_sys::{CommandId, SubTransactionId};

use crate::side_tables::own;
use crate::transit::journal;

pub use ddl::{object_changed, table_filled};
pub use unseen::types_changed;

/// Frees what a statement stored for rows that it did not write after all.
pub fn statement_finished(command: CommandId) {
    claims::sweep(command);
    ddl::statement_finished();
}

/// Finishes all that no statement or event trigger has, while the transaction can still write.
pub fn committing() {
    crate::pg::with_statement_timeout(|| {
        by_hand::committing();
        claims::sweep(0);
        ddl::committing();
        upgrade::committing();
        unseen::committing();
        own::committing();
    });
}

/// Forgets what was pending in a subtransaction that was rolled back, or with zero, in all.
pub fn undone(subtransaction: SubTransactionId) {
    by_hand::forget(subtransaction);
    claims::forget(subtransaction);
    ddl::forget(subtransaction);
    unseen::forget(subtransaction);
    if subtransaction == 0 {
        own::forget_retired();
        journal::forget();
    }
}
