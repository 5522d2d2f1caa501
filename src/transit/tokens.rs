//! Stand-ins for the stored arrays of a row, until the whole row is in hand.

use std::cell::RefCell;

use marray::{Error, Result};
use pgrx::pg_sys::SubTransactionId;

use super::Format;
use super::messages::Field;
use crate::pg::state;
use crate::side_tables::envelope::Envelope;

/// An array that a token stands for.
pub struct Waiting {
    token: Vec<u8>,
    subtransaction: SubTransactionId,
    pub stored: Envelope,
    pub format: Format,
}

thread_local! {
    static WAITING: RefCell<Vec<Waiting>> = const { RefCell::new(Vec::new()) };
}

/// A text that no other value can have, and that no format or encoding changes.
pub fn issue(stored: Envelope, format: Format) -> Vec<u8> {
    let token = format!("marray{:032x}", u128::from_le_bytes(state::random_bytes())).into_bytes();
    let waiting =
        Waiting { token: token.clone(), subtransaction: state::subtransaction(), stored, format };
    WAITING.with_borrow_mut(|all| all.push(waiting));
    token
}

/// Forgets the tokens of a subtransaction that was rolled back, and of those inside it.
pub fn forget(from: SubTransactionId) {
    WAITING.with_borrow_mut(|all| all.retain(|each| each.subtransaction < from));
}

/// Takes all arrays that wait, each with the number of its field.
pub fn redeem<'a>(fields: impl Iterator<Item = &'a Field<'a>>) -> Result<Vec<(usize, Waiting)>> {
    let mut waiting = WAITING.take();
    let mut found = Vec::new();
    for (number, field) in fields.enumerate() {
        if let Some(index) = waiting.iter().position(|each| field.bytes() == Some(&each.token)) {
            found.push((number, waiting.swap_remove(index)));
        }
    }
    if !waiting.is_empty() {
        let problem = "a large array can be dumped only from a column of its own";
        return Err(Error::Unsupported(problem.into()));
    }
    Ok(found)
}

/// Whether any token has been issued and not redeemed.
pub fn are_waiting() -> bool {
    WAITING.with_borrow(|all| !all.is_empty())
}
