//! Calls whose answer by position is probably not what was meant.
//!
//! The first release worked by position alone, and programs rely on that. So where coordinates
//! speak against its answer and no other is plainly right, the host chooses what happens.

use std::cell::Cell;

use crate::{Error, Result};

/// What is wrong, and what to do about it.
#[derive(Debug, Clone, PartialEq)]
pub struct Doubt {
    /// It shows both sides.
    pub problem: String,
    /// In whole sentences.
    pub cure: String,
}

impl Doubt {
    /// What it is when it must not be passed over.
    pub fn into_error(self) -> Error {
        Error::InDoubt { problem: self.problem, cure: self.cure }
    }
}

/// How far coordinates count.
#[derive(Debug, Clone, Copy)]
pub enum Policy {
    /// A call in doubt is an error.
    Strict,
    /// It answers by position, after a [`warn`].
    Warn,
    /// Cells are paired by position, the last two axes are the horizontal ones, and longitudes do
    /// not wrap. Nothing is in doubt.
    Position,
}

/// How a host warns. It is handed the way to word the warning, since it may drop most.
pub type Warner = fn(&dyn Fn() -> Doubt);

thread_local! {
    static WARNER: Cell<Option<Warner>> = const { Cell::new(None) };
    static POLICY: Cell<Policy> = const { Cell::new(Policy::Strict) };
}

/// Sets the policy of this thread, which starts as [`Policy::Strict`].
pub fn set_policy(policy: Policy) {
    POLICY.set(policy);
}

/// Sets how this thread warns. Until then it does not.
pub fn set_warner(warner: Warner) {
    WARNER.set(Some(warner));
}

/// Warns of something that is never an error, unless the policy is [`Policy::Position`].
pub fn warn(doubt: impl Fn() -> Doubt) {
    if let Some(warner) = WARNER.get().filter(|_| coordinates_count()) {
        warner(&doubt);
    }
}

/// Runs `work` under another policy.
pub fn with_policy<T>(policy: Policy, work: impl FnOnce() -> T) -> T {
    struct Restore(Policy);
    impl Drop for Restore {
        fn drop(&mut self) {
            POLICY.set(self.0);
        }
    }
    let _restore = Restore(POLICY.replace(policy));
    work()
}

/// Runs a function that is newer than the first release, and so has no answer by position to keep.
pub fn strictly<T>(work: impl FnOnce() -> T) -> T {
    with_policy(Policy::Strict, work)
}

/// Whether released functions look at coordinates at all.
pub fn coordinates_count() -> bool {
    !matches!(POLICY.get(), Policy::Position)
}

/// Fails or warns, as the policy has it. If it returns, the caller goes on by position.
pub fn report(doubt: impl Fn() -> Doubt) -> Result<()> {
    match POLICY.get() {
        Policy::Strict => return Err(doubt().into_error()),
        Policy::Warn => warn(doubt),
        Policy::Position => {}
    }
    Ok(())
}
