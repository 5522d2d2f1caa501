//! Runs work on several threads, and delivers the results in order.
//!
//! Only the calling thread produces tasks and consumes results, so only it touches the host.
//! While it waits it takes work itself, so `n` threads need a pool of `n - 1`.

use std::collections::{HashMap, VecDeque};
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::{Env, Error, Result, ThreadPool};

/// The first work runs on the calling thread alone, up to this many input bytes. Small queries
/// then never wake a thread, and one that stops early has not read ahead.
pub(super) const SERIAL_BYTES: usize = 1 << 20;
const TASKS_PER_THREAD: usize = 4;
/// A thread with nothing to do looks for so long before it sleeps. Waking it takes as long as a
/// tile does, and mostly on the calling thread.
const LINGER: Duration = Duration::from_micros(150);

pub(crate) enum Task<I, T> {
    Done(T),
    /// `bytes` is about the memory that the work holds until it is consumed.
    Work {
        input: I,
        bytes: usize,
    },
}

/// The pool, if there is one and work on so many bytes is worth sharing.
pub(super) fn workers_after(env: &Env, bytes: usize) -> Option<Arc<ThreadPool>> {
    (bytes > SERIAL_BYTES).then(env.workers).flatten()
}

/// Takes tasks from `produce` until it has none, or until `consume` breaks. An error comes at
/// its place in the order, so the outcome does not depend on the number of threads.
pub(crate) fn run<K, I: Send, T: Send>(
    env: &Env,
    produce: impl FnMut() -> Result<Option<(K, Task<I, T>)>>,
    work: impl Fn(I) -> Result<T> + Sync,
    consume: impl FnMut(K, T) -> Result<ControlFlow<()>>,
) -> Result<()> {
    run_expecting(env, 0, produce, work, consume)
}

/// As [`run`], for tasks that are known to have so many bytes, and that will all be needed.
pub(crate) fn run_expecting<K, I: Send, T: Send>(
    env: &Env,
    expected: usize,
    mut produce: impl FnMut() -> Result<Option<(K, Task<I, T>)>>,
    work: impl Fn(I) -> Result<T> + Sync,
    mut consume: impl FnMut(K, T) -> Result<ControlFlow<()>>,
) -> Result<()> {
    let mut serial_bytes = 0;
    let (pool, mut first) = loop {
        (env.check_interrupts)()?;
        let Some((key, task)) = produce()? else { return Ok(()) };
        if let Task::Work { bytes, .. } = task {
            serial_bytes = bytes.saturating_add(serial_bytes);
            if let Some(pool) = workers_after(env, serial_bytes.max(expected)) {
                break (pool, Some((key, task)));
            }
        }
        let result = match task {
            Task::Done(result) => result,
            Task::Work { input, .. } => work(input)?,
        };
        if consume(key, result)?.is_break() {
            return Ok(());
        }
    };

    let queue = Queue {
        state: Mutex::default(),
        changes: AtomicU64::new(0),
        finished: Condvar::new(),
        work,
    };
    let most_tasks = TASKS_PER_THREAD * (pool.current_num_threads() + 1);
    pool.in_place_scope(|scope| {
        let _abandon = Abandon(&queue);
        let (mut pending, mut pending_bytes) = (VecDeque::new(), 0);
        let (mut next, mut end) = (0, None);
        loop {
            (env.check_interrupts)()?;
            let has_room = pending.len() < most_tasks && pending_bytes < env.work_mem / 2;
            if end.is_none() && (has_room || pending.is_empty()) {
                match first.take().map_or_else(&mut produce, |first| Ok(Some(first))) {
                    Ok(Some((key, Task::Done(result)))) => {
                        queue.lock().done.insert(next, Ok(result));
                        pending.push_back((next, key, 0));
                    }
                    Ok(Some((key, Task::Work { input, bytes }))) => {
                        if queue.add(next, input, pool.current_num_threads()) {
                            scope.spawn(|_| queue.serve());
                        }
                        pending.push_back((next, key, bytes));
                        pending_bytes += bytes;
                    }
                    other => end = Some(other.map(drop)),
                }
                next += 1;
                continue;
            }
            let Some((number, key, bytes)) = pending.pop_front() else {
                return end.unwrap_or(Ok(()));
            };
            let result = loop {
                match queue.help_with(number) {
                    Some(result) => break result?,
                    None => (env.check_interrupts)()?,
                }
            };
            pending_bytes -= bytes;
            if consume(key, result)?.is_break() {
                return Ok(());
            }
        }
    })
}

struct State<I, T> {
    waiting: VecDeque<(u64, I)>,
    done: HashMap<u64, Result<T>>,
    /// The threads of the pool that have been asked to serve, and still do.
    servers: usize,
    /// Whether the calling thread sleeps. Waking it takes a system call, even if it does not.
    is_awaited: bool,
    is_abandoned: bool,
}

impl<I, T> Default for State<I, T> {
    fn default() -> Self {
        let (waiting, done) = Default::default();
        Self { waiting, done, servers: 0, is_awaited: false, is_abandoned: false }
    }
}

struct Queue<I, T, F> {
    state: Mutex<State<I, T>>,
    /// Counts the changes to the state, which a thread can thus watch without the lock.
    changes: AtomicU64,
    finished: Condvar,
    work: F,
}

impl<I, T, F> Queue<I, T, F> {
    fn lock(&self) -> MutexGuard<'_, State<I, T>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn change<R>(&self, change: impl FnOnce(&mut State<I, T>) -> R) -> R {
        let result = change(&mut self.lock());
        self.changes.fetch_add(1, Relaxed);
        result
    }

    /// Adds a task, and tells whether one more of the pool's `threads` should serve.
    fn add(&self, number: u64, input: I, threads: usize) -> bool {
        self.change(|state| {
            state.waiting.push_back((number, input));
            let wanted = state.servers < threads;
            state.servers += usize::from(wanted);
            wanted
        })
    }

    /// Lets go of the state for a moment, and tells whether it has changed since.
    fn linger(&self, state: MutexGuard<'_, State<I, T>>) -> bool {
        let (seen, start) = (self.changes.load(Relaxed), Instant::now());
        drop(state);
        while self.changes.load(Relaxed) == seen {
            if start.elapsed() > LINGER {
                return false;
            }
            std::thread::yield_now();
        }
        true
    }
}

impl<I, T, F: Fn(I) -> Result<T>> Queue<I, T, F> {
    fn work_on(&self, (number, input): (u64, I)) {
        // Without a result for every task, the calling thread would wait for ever.
        let result = catch_unwind(AssertUnwindSafe(|| (self.work)(input)))
            .unwrap_or_else(|_| Err(Error::Internal("a worker thread panicked".into())));
        let is_awaited = self.change(|state| {
            state.done.insert(number, result);
            std::mem::take(&mut state.is_awaited)
        });
        if is_awaited {
            self.finished.notify_one();
        }
    }

    /// Does the waiting tasks, oldest first, until none has come for a while.
    fn serve(&self) {
        let mut is_patient = true;
        loop {
            let mut state = self.lock();
            if let Some(task) = state.waiting.pop_front() {
                drop(state);
                self.work_on(task);
                is_patient = true;
            } else if is_patient && !state.is_abandoned {
                is_patient = self.linger(state);
            } else {
                state.servers -= 1;
                return;
            }
        }
    }

    /// The result of a task if it is there. If not, does some work or waits a moment.
    fn help_with(&self, number: u64) -> Option<Result<T>> {
        let mut state = self.lock();
        if let Some(result) = state.done.remove(&number) {
            return Some(result);
        }
        // The newest, which this thread has just fetched, and still has in its cache.
        if let Some(task) = state.waiting.pop_back() {
            drop(state);
            self.work_on(task);
        } else if !self.linger(state) {
            let mut state = self.lock();
            if !state.done.contains_key(&number) {
                state.is_awaited = true;
                drop(self.finished.wait_timeout(state, Duration::from_millis(20)));
            }
        }
        None
    }
}

/// Drops the work that nobody has started, however the scope is left.
struct Abandon<'a, I, T, F>(&'a Queue<I, T, F>);

impl<I, T, F> Drop for Abandon<'_, I, T, F> {
    fn drop(&mut self) {
        self.0.change(|state| {
            state.waiting.clear();
            state.is_abandoned = true;
        });
    }
}
