//! The tasks that wait for a thread, and the results that wait for their turn.
//!
//! The calling thread never blocks for long, since only it hears of a cancel. And no other thread
//! allocates under the queue's lock: if that failed, the host would halt it with the lock held.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::{Error, Result, interrupt};

/// A thread with nothing to do looks for so long before it sleeps. Waking it takes as long as a
/// tile does, and mostly on the calling thread.
const LINGER: Duration = Duration::from_micros(150);

struct State<I, T> {
    waiting: VecDeque<(u64, I)>,
    /// A ring with a place for the result of each pending task.
    done: Vec<Option<Result<T>>>,
    /// The threads of the pool that have been asked to serve, and still do.
    servers: usize,
    /// Whether the calling thread sleeps. Waking it takes a system call, even if it does not.
    is_awaited: bool,
    is_abandoned: bool,
}

impl<I, T> State<I, T> {
    fn slot(&mut self, number: u64) -> &mut Option<Result<T>> {
        let place = number % self.done.len() as u64;
        &mut self.done[place as usize]
    }
}

pub(super) struct Queue<I, T, F> {
    state: Mutex<State<I, T>>,
    /// Counts the changes to the state, which a thread can thus watch without the lock.
    changes: AtomicU64,
    finished: Condvar,
    /// Makes the other threads fail at their next check for interrupts.
    is_canceled: Arc<AtomicBool>,
    work: F,
}

impl<I, T, F> Queue<I, T, F> {
    pub fn new(most_tasks: usize, work: F) -> Self {
        let state = State {
            waiting: VecDeque::new(),
            done: (0..most_tasks).map(|_| None).collect(),
            servers: 0,
            is_awaited: false,
            is_abandoned: false,
        };
        Self {
            state: Mutex::new(state),
            changes: AtomicU64::new(0),
            finished: Condvar::new(),
            is_canceled: Arc::default(),
            work,
        }
    }

    fn lock(&self) -> MutexGuard<'_, State<I, T>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn change<R>(&self, change: impl FnOnce(&mut State<I, T>) -> R) -> R {
        let result = change(&mut self.lock());
        self.changes.fetch_add(1, Relaxed);
        result
    }

    /// Adds a task, and tells whether one more of the pool's `threads` should serve.
    pub fn add(&self, number: u64, input: I, threads: usize) -> bool {
        self.change(|state| {
            state.waiting.push_back((number, input));
            let wanted = state.servers < threads;
            state.servers += usize::from(wanted);
            wanted
        })
    }

    /// Adds the result of a task that needs no work.
    pub fn add_done(&self, number: u64, result: T) {
        *self.lock().slot(number) = Some(Ok(result));
    }

    /// Lets go of the state for a moment, and tells whether it has changed since.
    fn linger(&self, state: MutexGuard<'_, State<I, T>>) -> bool {
        let seen = self.changes.load(Relaxed);
        let start = Instant::now();
        drop(state);
        while self.changes.load(Relaxed) == seen {
            if start.elapsed() > LINGER {
                return false;
            }
            std::thread::yield_now();
        }
        true
    }

    /// Makes a change to the state known, and wakes the calling thread if it sleeps.
    fn announce(&self, mut state: MutexGuard<'_, State<I, T>>) {
        let is_awaited = std::mem::take(&mut state.is_awaited);
        drop(state);
        self.changes.fetch_add(1, Relaxed);
        if is_awaited {
            self.finished.notify_one();
        }
    }

    fn finish(&self, number: u64, result: Result<T>) {
        let mut state = self.lock();
        *state.slot(number) = Some(result);
        self.announce(state);
    }

    /// Lets the calling thread sleep until something is announced, or for a moment.
    fn sleep(&self, mut state: MutexGuard<'_, State<I, T>>) {
        state.is_awaited = true;
        drop(self.finished.wait_timeout(state, interrupt::PATIENCE));
    }

    /// Drops the work that nobody has started.
    pub fn abandon(&self) {
        self.change(|state| {
            state.waiting.clear();
            state.is_abandoned = true;
        });
    }

    /// Whether the other threads have all left. If not, waits a moment.
    pub fn await_servers(&self) -> bool {
        let state = self.lock();
        if state.servers == 0 {
            return true;
        }
        if !self.linger(state) {
            let state = self.lock();
            if state.servers > 0 {
                self.sleep(state);
            }
        }
        false
    }
}

impl<I, T, F: Fn(I) -> Result<T>> Queue<I, T, F> {
    /// Does the waiting tasks, oldest first, until none has come for a while.
    pub fn serve(&self) {
        let is_canceled = Arc::clone(&self.is_canceled);
        let _watch =
            interrupt::watch(
                move || {
                    if is_canceled.load(Relaxed) { Err(Error::Canceled) } else { Ok(()) }
                },
            );
        let mut is_patient = true;
        loop {
            let mut state = self.lock();
            if let Some((number, input)) = state.waiting.pop_front() {
                drop(state);
                // Without a result for every task, the calling thread would wait for ever.
                let result = catch_unwind(AssertUnwindSafe(|| (self.work)(input)))
                    .unwrap_or_else(|_| Err(Error::Internal("a worker thread panicked".into())));
                self.finish(number, result);
                is_patient = true;
            } else if is_patient && !state.is_abandoned {
                is_patient = self.linger(state);
            } else {
                state.servers -= 1;
                return self.announce(state);
            }
        }
    }

    /// The result of a task if it is there. If not, does some work or waits a moment.
    pub fn help_with(&self, number: u64) -> Option<Result<T>> {
        let mut state = self.lock();
        if let Some(result) = state.slot(number).take() {
            return Some(result);
        }
        // The newest, which this thread has just fetched, and still has in its cache.
        if let Some((newest, input)) = state.waiting.pop_back() {
            drop(state);
            self.finish(newest, (self.work)(input));
        } else if !self.linger(state) {
            let mut state = self.lock();
            if state.slot(number).is_none() {
                self.sleep(state);
            }
        }
        None
    }
}

/// Stops the other threads, if the calling one is interrupted or unwinds while they still work.
pub(super) struct Dismiss<'a, I, T, F>(pub &'a Queue<I, T, F>);

impl<I, T, F> Drop for Dismiss<'_, I, T, F> {
    fn drop(&mut self) {
        self.0.is_canceled.store(true, Relaxed);
        self.0.abandon();
        while !self.0.await_servers() {
            // The host still needs its turn, in case it has halted one of them.
            interrupt::poll();
        }
    }
}
