//! The trigger functions that keep each stored array owned by one row, and the tools to verify it.

use pgrx::pg_sys::Oid;

use crate::call::{Proceed, Returned, RowSet, export};
use crate::ownership::check::{self, Problem};
use crate::ownership::ddl::{self, Touch};
use crate::ownership::guards::{LOCAL_ONLY, PRIVATE, RECEIVE, SETTLE, STORE, TRACE, TRUNCATE};
use crate::ownership::{arriving, by_hand, publishing, repair, rows, sizes, upgrade};
use crate::pg::{self, state};
use crate::side_tables::Installation;

export! {
    fn receive_row(call) -> Proceed {
        let firing = call.firing(RECEIVE.name, RECEIVE.kind);
        let (old, Some(new)) = firing.rows() else { return Ok(Proceed::with(None)) };
        arriving::receive(call.env, &firing.table, old, new).map(Proceed::with)
    }

    fn store_row(call) -> Proceed {
        let firing = call.firing(STORE.name, STORE.kind);
        let (old, Some(new)) = firing.rows() else { return Ok(Proceed::with(None)) };
        // A table has no trigger of its own for this until the extension is updated.
        let Some(new) = arriving::receive(call.env, &firing.table, old, new)? else {
            return Ok(Proceed::with(None));
        };
        rows::store(call.env, &firing.table, old, new, || firing.conflict()).map(Proceed::with)
    }

    fn trace_row(call) -> Proceed {
        let firing = call.firing(TRACE.name, TRACE.kind);
        let (old, new) = firing.rows();
        if let Some(old) = old {
            publishing::trace(call.env, &firing.table, old)?;
        }
        Ok(Proceed::with(new.or(old)))
    }

    fn settle_row(call) -> () {
        let firing = call.firing(SETTLE.name, SETTLE.kind);
        let (old, new) = firing.rows();
        rows::settle(call.env, &firing.table, old, new)
    }

    // The table need not be empty: another trigger may have put rows in it by now.
    fn settle_truncate(call) -> () {
        let firing = call.firing(TRUNCATE.name, TRUNCATE.kind);
        ddl::settle(firing.table.oid(), Touch::Replaced, &Installation::get());
        Ok(())
    }

    // FOR ALL TABLES publishes the side tables too, but a subscriber stores arrays for itself.
    fn skip_replicated(call) -> Proceed {
        let firing = call.firing(LOCAL_ONLY.name, LOCAL_ONLY.kind);
        let (old, new) = firing.rows();
        if state::is_replication_worker() {
            return Ok(Proceed::with(None));
        }
        let installation = Installation::get();
        by_hand::check_write(&firing.table, firing.event(), &installation);
        if let (None, Some(new)) = (old, new)
            && by_hand::is_restored_again(&firing.table, new, &installation)
        {
            return Ok(Proceed::with(None));
        }
        Ok(Proceed::with(new.or(old)))
    }

    fn keep_private(call) -> () {
        let firing = call.firing(PRIVATE.name, PRIVATE.kind);
        by_hand::check_write(&firing.table, firing.event(), &Installation::get());
        Ok(())
    }

    fn ddl_start(call) -> () {
        call.with_statement(ddl::command_started);
        Ok(())
    }

    fn ddl_end(call) -> () {
        call.with_statement(ddl::command_ended);
        Ok(())
    }

    /// The query of every side table that is a materialized view.
    fn refuse_refresh(_) -> () {
        pg::refuse(
            pgrx::PgSqlErrorCode::ERRCODE_FEATURE_NOT_SUPPORTED,
            "a side table of array_ext cannot be refreshed".into(),
            "It holds the tiles of a table, which nothing could bring back.",
        )
    }

    /// See [`crate::planner`].
    fn load_library(_) -> bool {
        Ok(true)
    }

    fn guard_tables(_) -> () {
        upgrade::guard_tables(&Installation::get());
        Ok(())
    }

    fn md_move_tiles(_, table: Option<Oid>) -> i64 {
        Ok(upgrade::move_tiles(table, &Installation::get()) as i64)
    }

    fn md_table_size(_, table: Oid) -> Option<i64> {
        Ok(sizes::table_size(table, &Installation::get()).map(|size| size as i64))
    }

    fn md_side_table(_, table: Oid) -> Option<Oid> {
        Ok(sizes::side_table(table, &Installation::get()))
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
