//! The trigger functions that keep each stored array owned by one row, and the tools to verify it.

use crate::call::{Proceed, Returned, RowSet, export};
use crate::ownership::check::{self, Problem};
use crate::ownership::ddl::{self, Touch};
use crate::ownership::guards::{self, LOCAL_ONLY, SETTLE, STORE, TRUNCATE};
use crate::ownership::{repair, rows};
use crate::pg::state;
use crate::side_tables::Installation;

export! {
    fn store_row(call) -> Proceed {
        let firing = call.firing(STORE.name, STORE.kind);
        let (old, new) = firing.rows();
        let Some(new) = new else { return Ok(Proceed::with(None)) };
        let stored = rows::store(call.env, &firing.table, old, new)?;
        Ok(Proceed::with(Some(stored)))
    }

    fn settle_row(call) -> () {
        let firing = call.firing(SETTLE.name, SETTLE.kind);
        let (old, new) = firing.rows();
        rows::settle(call.env, &firing.table, old, new)
    }

    // The table need not be empty: another trigger may have put rows in it by now.
    fn settle_truncate(call) -> () {
        let firing = call.firing(TRUNCATE.name, TRUNCATE.kind);
        ddl::settle(firing.table.oid(), Touch::Rows, &Installation::get());
        Ok(())
    }

    // FOR ALL TABLES publishes the side tables too, but a subscriber stores arrays for itself.
    fn skip_replicated(call) -> Proceed {
        let firing = call.firing(LOCAL_ONLY.name, LOCAL_ONLY.kind);
        let (old, new) = firing.rows();
        if state::is_replication_worker() {
            return Ok(Proceed::with(None));
        }
        Ok(Proceed::with(new.or(old)))
    }

    fn ddl_start(call) -> () {
        // A dump creates the guards that creating the table has already brought.
        call.let_replace_trigger(guards::is_guard_name);
        ddl::command_started();
        Ok(())
    }

    fn ddl_end(call) -> () {
        call.expect_event_trigger();
        ddl::command_ended();
        Ok(())
    }

    fn md_check(call) -> Returned {
        RowSet::collect(call, |rows| {
            for Problem { fault, at, detail } in check::check(&Installation::get()) {
                let problem = fault.name().to_owned();
                rows.add((problem, at.relation, at.column, at.row, at.array, detail))?;
            }
            Ok(())
        })
    }

    fn md_repair(_) -> i64 {
        Ok(repair::repair(&Installation::get()) as i64)
    }
}
