//! Arrays written for rows that have not arrived yet.
//!
//! The BEFORE trigger cannot know whether its row will be written. It leaves a claim, which the
//! AFTER trigger takes. A claim that is left when its statement ends is swept away with its tiles.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

use marray::store::ArrayId;
use pgrx::pg_sys::{CommandId, SubTransactionId};

use crate::pg::{FixedSnapshot, state};
use crate::side_tables::envelope::Envelope;
use crate::side_tables::{self, Owner, Registry, TileTable};

/// One version of a stored array.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ArrayVersion {
    id: ArrayId,
    root: Option<u64>,
    /// A hash of the chunks of its header, which can change under the same root.
    chunks: u64,
}

impl ArrayVersion {
    /// That which a row holds.
    pub fn of(stored: &Envelope) -> Self {
        let mut hasher = DefaultHasher::new();
        stored.chunks.hash(&mut hasher);
        Self { id: stored.id, root: stored.root, chunks: hasher.finish() }
    }
}

/// What was written for a row, and so what a sweep must undo.
pub enum Written {
    /// A new array.
    Array,
    /// These tiles, added to the row's own array.
    Patch(Range<u64>),
    /// Only a registry entry, for tiles that a restore brings.
    Entry,
}

/// A stored array that waits for its row.
pub struct Claim {
    pub version: ArrayVersion,
    pub owner: Owner,
    pub written: Written,
}

struct Pending {
    claim: Claim,
    command: CommandId,
    subtransaction: SubTransactionId,
}

#[derive(Default)]
struct Claims {
    /// Oldest first, so those of the innermost statement or subtransaction are at the end.
    in_order: BTreeMap<u64, Pending>,
    /// The key in `in_order` of each version's claim.
    by_version: HashMap<ArrayVersion, u64>,
}

impl Claims {
    /// Takes the newest claim, if it is `wanted`.
    fn pop_if(&mut self, wanted: impl Fn(&Pending) -> bool) -> Option<Claim> {
        let newest = self.in_order.last_entry()?;
        if !wanted(newest.get()) {
            return None;
        }
        let last = newest.remove();
        self.by_version.remove(&last.claim.version);
        Some(last.claim)
    }
}

thread_local! {
    static CLAIMS: RefCell<Claims> = RefCell::default();
}

/// Leaves a claim, on behalf of the current command and subtransaction.
pub fn add(claim: Claim) {
    let pending =
        Pending { claim, command: state::command(), subtransaction: state::subtransaction() };
    CLAIMS.with_borrow_mut(|claims| {
        let turn = claims.in_order.last_key_value().map_or(0, |(last, _)| last + 1);
        claims.by_version.insert(pending.claim.version, turn);
        claims.in_order.insert(turn, pending);
    });
}

/// Takes the claim on `version`, if it was made for this column.
pub fn take(version: ArrayVersion, owner: Owner) -> Option<Claim> {
    CLAIMS.with_borrow_mut(|claims| {
        let turn = *claims.by_version.get(&version)?;
        if claims.in_order[&turn].claim.owner != owner {
            return None;
        }
        claims.by_version.remove(&version);
        claims.in_order.remove(&turn).map(|pending| pending.claim)
    })
}

/// Undoes the writes that are still unclaimed, from a command on.
pub fn sweep(from: CommandId) {
    while let Some(claim) =
        CLAIMS.with_borrow_mut(|claims| claims.pop_if(|last| last.command >= from))
    {
        // A COPY leaves its claims until the commit, and the extension may be gone by then.
        if side_tables::Installation::find().is_none() {
            continue;
        }
        let id = claim.version.id;
        // At the commit there is no snapshot, and deleting from a table with TOAST needs one.
        FixedSnapshot::latest().activate(|| match claim.written {
            Written::Array => side_tables::free(id),
            Written::Patch(tids) => TileTable::new().delete_tiles(id, tids),
            Written::Entry => Registry::open().remove(id),
        });
    }
}

/// Drops the claims of a subtransaction whose writes were rolled back.
pub fn forget(from: SubTransactionId) {
    CLAIMS.with_borrow_mut(|claims| {
        while claims.pop_if(|last| last.subtransaction >= from).is_some() {}
        if claims.in_order.is_empty() {
            claims.by_version.shrink_to_fit();
        }
    });
}
