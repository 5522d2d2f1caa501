//! Tells the planner that fetching an `marray` from a foreign table is dear, and that no query may
//! read a side table.
//!
//! postgres_fdw prices a row the same whatever its size. With one group to a row, aggregating on
//! the other server then ties with fetching every array, and the planner may well fetch them.

#![allow(unsafe_code)]

use std::sync::OnceLock;

use pgrx::pg_sys::{self, NodeTag};

use crate::boundary;
use crate::pg::{self, Holding, Lock, Relation};
use crate::side_tables::{Installation, own};

/// What reading 80 MB in sequence costs, by default.
const COST_PER_ROW: f64 = 10_000.0;

static NEXT_HOOK: OnceLock<pg_sys::set_rel_pathlist_hook_type> = OnceLock::new();

/// Joins the planner's chain of hooks. A second call does nothing.
pub fn install_hook() {
    // SAFETY: runs once, on the backend's thread, which is the only one to read the hook.
    NEXT_HOOK.get_or_init(|| unsafe {
        (&raw mut pg_sys::set_rel_pathlist_hook).replace(Some(paths_made))
    });
}

unsafe extern "C-unwind" fn paths_made(
    root: *mut pg_sys::PlannerInfo,
    relation: *mut pg_sys::RelOptInfo,
    index: pg_sys::Index,
    entry: *mut pg_sys::RangeTblEntry,
) {
    // SAFETY: PostgreSQL passes a relation that it is planning. This frame has nothing to drop if
    // an error jumps over it.
    unsafe {
        if let Some(Some(next)) = NEXT_HOOK.get() {
            next(root, relation, index, entry);
        }
        if (*entry).relkind as u8 == pg_sys::RELKIND_FOREIGN_TABLE {
            boundary::enter(|| charge_for_arrays(&*relation));
        }
        // Only a relation with the columns of a side table is worth a look.
        if (*entry).rtekind == pg_sys::RTEKind::RTE_RELATION && (*relation).max_attr == 5 {
            boundary::enter(|| check_may_read((*entry).relid));
        }
    }
}

/// A role that may read every table must not see cells that row security hides from it, and any
/// value can be found out by comparing records. Planning a query on a side table loads this library,
/// for a function in the predicate of its index, or in the statistics of the shared one.
fn check_may_read(table: pg_sys::Oid) {
    if pg::role::is_superuser() {
        return;
    }
    let Some(installation) = Installation::find() else { return };
    let table = Relation::open(table, Lock::Held);
    if own::has_layout(&table, &installation) {
        pg::refuse(
            pgrx::PgSqlErrorCode::ERRCODE_INSUFFICIENT_PRIVILEGE,
            format!("permission denied for table {}", table.name()),
            "Read the array in its table.",
        );
    }
}

/// Raises the cost of each foreign scan, if the query fetches an array with it.
///
/// # Safety
/// PostgreSQL has just made the paths of `relation`.
unsafe fn charge_for_arrays(relation: &pg_sys::RelOptInfo) {
    let Some(installation) = Installation::find() else { return };
    // SAFETY: one list holds expressions and the other paths, which keep their order by cost as
    // long as they give the same rows. PostgreSQL picks the cheapest after this.
    unsafe {
        let is_array =
            |column| pg::holding(pg_sys::exprType(column), installation.marray) != Holding::No;
        if pg::list_items::<pg_sys::Node>((*relation.reltarget).exprs)
            .any(|column| is_array(column.cast_const()))
        {
            for path in pg::list_items(relation.pathlist)
                .filter(|&path| pgrx::is_a(path, NodeTag::T_ForeignPath))
            {
                let path = &mut *path.cast::<pg_sys::Path>();
                path.total_cost += COST_PER_ROW * path.rows;
            }
        }
    }
}
