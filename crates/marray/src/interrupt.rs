//! How long work learns that it should stop.
//!
//! Each thread has one hook. The host sets it on the thread that calls the engine, and the engine
//! sets it on the threads that help. Any loop whose length a user controls calls [`check`] at
//! least every few milliseconds. The host also looks at its memory there, so the same calls bound
//! what such a loop can gather.

use std::cell::{Cell, RefCell};
use std::cmp::Ordering;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::rc::Rc;
use std::time::Duration;

use crate::{Error, Result};

/// So many steps of a tight loop take well under a millisecond.
const STEPS_PER_CHECK: usize = 4096;
/// The calling thread checks for interrupts so often while it waits for another.
pub(crate) const PATIENCE: Duration = Duration::from_millis(20);

type Hook = Rc<dyn Fn() -> Result<()>>;

thread_local! {
    static HOOK: RefCell<Option<Hook>> = const { RefCell::new(None) };
}

/// Keeps a hook in place. Dropping it brings back the one before.
#[must_use]
pub struct Watch(Option<Hook>);

/// Makes [`check`] call `hook` on this thread. The hook may fail or unwind to stop the work.
pub fn watch(hook: impl Fn() -> Result<()> + 'static) -> Watch {
    Watch(HOOK.replace(Some(Rc::new(hook))))
}

impl Drop for Watch {
    fn drop(&mut self) {
        HOOK.set(self.0.take());
    }
}

/// Fails, or unwinds, if the work on this thread should stop. It takes a few nanoseconds.
pub fn check() -> Result<()> {
    match HOOK.with_borrow(Option::clone) {
        Some(hook) => hook(),
        None => Ok(()),
    }
}

/// [`check`] for a tight loop, which passes the number of its step.
#[inline]
pub fn check_at(step: usize) -> Result<()> {
    if step % STEPS_PER_CHECK == STEPS_PER_CHECK - 1 { check() } else { Ok(()) }
}

/// [`check`] for code that cannot fail. A hook that unwinds, as the server's does, stops the work
/// here. One that fails does so again at the next check.
pub fn poll() {
    _ = check();
}

/// [`poll`] for a tight loop.
#[inline]
pub fn poll_at(step: usize) {
    _ = check_at(step);
}

/// Checks for interrupts from a callback that cannot fail. See [`escapable`].
pub struct Escape {
    steps: Cell<usize>,
}

/// Carries an error through the frames of a library.
struct Escaping(Error);

impl Escape {
    /// Counts one step of a tight loop, and unwinds to [`escapable`] if the work should stop.
    #[inline]
    pub fn step(&self) {
        let step = self.steps.get();
        self.steps.set(step + 1);
        if let Err(error) = check_at(step) {
            resume_unwind(Box::new(Escaping(error)));
        }
    }
}

/// Runs a library's long loop, which calls back into code that steps the [`Escape`].
pub fn escapable<T>(work: impl FnOnce(&Escape) -> T) -> Result<T> {
    let escape = Escape { steps: Cell::new(0) };
    catch_unwind(AssertUnwindSafe(|| work(&escape))).map_err(|payload| {
        match payload.downcast::<Escaping>() {
            Ok(escaping) => escaping.0,
            Err(other) => resume_unwind(other),
        }
    })
}

/// Sorts in place, and can be interrupted. Equal items end in no particular order.
pub fn sort_by<T>(items: &mut [T], mut compare: impl FnMut(&T, &T) -> Ordering) -> Result<()> {
    escapable(|escape| {
        items.sort_unstable_by(|a, b| {
            escape.step();
            compare(a, b)
        });
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hook_lasts_as_long_as_its_watch() {
        let outer = watch(|| Err(Error::Canceled));
        let inner = watch(|| Ok(()));
        assert_eq!(check(), Ok(()));
        drop(inner);
        assert_eq!(check(), Err(Error::Canceled));
        drop(outer);
        assert_eq!(check(), Ok(()));
    }

    #[test]
    fn an_interrupted_sort_fails_and_loses_no_item() {
        let mut items: Vec<u64> = (0..100_000).map(|i| i * 7919 % 100_000).collect();
        let canceling = watch(|| Err(Error::Canceled));
        assert_eq!(sort_by(&mut items, Ord::cmp), Err(Error::Canceled));
        drop(canceling);
        assert_eq!(sort_by(&mut items, Ord::cmp), Ok(()));
        assert!(items.into_iter().eq(0..100_000));
    }
}
