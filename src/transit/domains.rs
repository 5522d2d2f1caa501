//! Whether a column's domain lets a placeholder pass.
//!
//! PostgreSQL checks a domain as it inputs a value, before any trigger. Every function gives null
//! for a placeholder then, which passes most checks, but not one such as `... IS NOT NULL`.

use std::cell::RefCell;
use std::collections::BTreeMap;

use pgrx::pg_sys::Oid;

use crate::error::OrRaise;
use crate::pg::{self, state};
use crate::{datum, forms};

thread_local! {
    static KNOWN: RefCell<BTreeMap<u32, bool>> = const { RefCell::new(BTreeMap::new()) };
}

/// Forgets what was found, since a domain may have changed.
pub fn types_changed() {
    KNOWN.take();
}

/// Whether a column of this type can get an array in parts, or a patch. It finds out by trying.
pub fn take_placeholders(type_oid: Oid) -> bool {
    if !pg::has_constraints(type_oid) {
        return true;
    }
    if let Some(known) = KNOWN.with_borrow(|known| known.get(&type_oid.to_u32()).copied()) {
        return known;
    }
    // No subtransaction can begin there.
    if state::is_parallel() {
        return false;
    }
    let carrier = datum::from_bytes(&forms::prefix(forms::CARRIER)).or_raise();
    let carrier = std::panic::AssertUnwindSafe(carrier);
    let outcome =
        state::as_if_receiving(|| state::attempt(move || pg::check_domain(*carrier, type_oid)));
    if let Err(failure) = &outcome
        && failure.is_canceled
    {
        crate::error::report(
            pgrx::PgSqlErrorCode::ERRCODE_QUERY_CANCELED,
            failure.message.clone(),
            None,
            None,
        );
    }
    KNOWN.with_borrow_mut(|known| known.insert(type_oid.to_u32(), outcome.is_ok()));
    outcome.is_ok()
}
