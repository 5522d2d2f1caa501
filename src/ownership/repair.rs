//! Mends what the check finds, as far as no cell has been lost.

use super::check::{self, Fault};
use super::ddl::{self, Touch};
use crate::pg::{Lock, Relation, state};
use crate::side_tables::{self, Installation, TileTable, own};

/// Returns by how many the problems went down. Writers wait until the transaction ends.
pub fn repair(installation: &Installation) -> usize {
    state::check_writable(c"md_repair()");
    let mut tables = Vec::new();
    for table in check::relations_with_arrays(installation, Lock::Exclusive) {
        // A row on its way in would look like an orphan.
        table.check_not_in_use(c"repair");
        tables.push((table.oid(), Touch::Rows));
    }
    for side_table in [installation.tiles, installation.arrays] {
        tables.push((Relation::open(side_table, Lock::SoleWriter).oid(), Touch::Triggers));
    }
    state::next_command();
    let mut problems = check::check(installation);
    let found = problems.len();

    // Rows get tiles of their own first, so that no orphan is still in use when it is freed.
    if problems.iter().any(|problem| matches!(problem.fault, Fault::Unowned | Fault::Unguarded)) {
        for (table, touch) in tables {
            ddl::settle(table, touch, installation);
        }
        state::next_command();
        problems = check::check(installation);
    }
    let tiles = TileTable::new();
    let mut left = 0;
    for problem in &problems {
        match (&problem.fault, problem.at.array) {
            (Fault::Orphaned(Some(tids)), Some(id)) => {
                for &tid in tids {
                    tiles.delete_tile(id, tid);
                }
            }
            (Fault::Orphaned(None), Some(id)) => match problem.at.side_table {
                Some(side_table) => TileTable::delete_stray(side_table, id),
                None => side_tables::free(id),
            },
            (Fault::Orphaned(None), None) => {
                problem.at.side_table.into_iter().for_each(own::retire)
            }
            _ => left += 1,
        }
    }
    found.saturating_sub(left)
}
