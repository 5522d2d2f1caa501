//! Runs work on several threads, and delivers the results in order.
//!
//! Only the calling thread produces tasks and consumes results, so only it touches the host.
//! While it waits it takes work itself, so `n` threads need a pool of `n - 1`.

use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::sync::Arc;

use super::queue::{Dismiss, Queue};
use crate::{Env, Result, ThreadPool, interrupt};

/// The first work runs on the calling thread alone, up to this many input bytes. Small queries
/// then never wake a thread, and one that stops early has not read ahead.
pub(super) const SERIAL_BYTES: usize = 1 << 20;
const TASKS_PER_THREAD: usize = 4;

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
    if bytes > SERIAL_BYTES { (env.workers)() } else { None }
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
    // Work on this thread alone, until there has been enough to be worth waking others.
    let mut serial_bytes = 0;
    loop {
        interrupt::check()?;
        let Some((key, task)) = produce()? else { return Ok(()) };
        if let Task::Work { bytes, .. } = task {
            serial_bytes = bytes.saturating_add(serial_bytes);
            if let Some(pool) = workers_after(env, serial_bytes.max(expected)) {
                // The task in hand is the first of the rest.
                let mut in_hand = Some((key, task));
                let rest = || match in_hand.take() {
                    Some(task) => Ok(Some(task)),
                    None => produce(),
                };
                return run_on(env, &pool, rest, work, consume);
            }
        }
        let result = match task {
            Task::Done(result) => result,
            Task::Work { input, .. } => work(input)?,
        };
        if consume(key, result)?.is_break() {
            return Ok(());
        }
    }
}

/// Shares the work with the threads of `pool`, and returns when they have all left it.
fn run_on<K, I: Send, T: Send>(
    env: &Env,
    pool: &ThreadPool,
    produce: impl FnMut() -> Result<Option<(K, Task<I, T>)>>,
    work: impl Fn(I) -> Result<T> + Sync,
    consume: impl FnMut(K, T) -> Result<ControlFlow<()>>,
) -> Result<()> {
    let threads = pool.current_num_threads();
    let lead = Lead { tasks: TASKS_PER_THREAD * (threads + 1), bytes: env.work_mem / 2 };
    let queue = Queue::new(lead.tasks, work);
    pool.in_place_scope(|scope| {
        let _dismiss = Dismiss(&queue);
        let submit = |number, input| {
            if queue.add(number, input, threads) {
                scope.spawn(|_| queue.serve());
            }
        };
        let outcome = deliver(&queue, lead, submit, produce, consume);
        // Work that has begun is left to end, since a later scan may need the tiles it decodes.
        queue.abandon();
        while !queue.await_servers() {
            interrupt::check()?;
        }
        outcome
    })
}

/// How far producing may run ahead of consuming.
struct Lead {
    tasks: usize,
    bytes: usize,
}

/// A task that has been produced, and not consumed yet.
struct Pending<K> {
    number: u64,
    key: K,
    bytes: usize,
}

/// Produces tasks while there is room for them, and otherwise consumes the oldest.
fn deliver<K, I, T>(
    queue: &Queue<I, T, impl Fn(I) -> Result<T>>,
    lead: Lead,
    submit: impl Fn(u64, I),
    mut produce: impl FnMut() -> Result<Option<(K, Task<I, T>)>>,
    mut consume: impl FnMut(K, T) -> Result<ControlFlow<()>>,
) -> Result<()> {
    let mut pending = VecDeque::new();
    let mut pending_bytes = 0;
    let mut number = 0;
    // How `produce` ended. Its error waits here until the tasks before it have been consumed.
    let mut end = None;
    loop {
        interrupt::check()?;
        let has_room = pending.len() < lead.tasks && pending_bytes < lead.bytes;
        if end.is_none() && (has_room || pending.is_empty()) {
            match produce() {
                Ok(Some((key, Task::Done(result)))) => {
                    queue.add_done(number, result);
                    pending.push_back(Pending { number, key, bytes: 0 });
                }
                Ok(Some((key, Task::Work { input, bytes }))) => {
                    submit(number, input);
                    pending.push_back(Pending { number, key, bytes });
                    pending_bytes += bytes;
                }
                Ok(None) => end = Some(Ok(())),
                Err(error) => end = Some(Err(error)),
            }
            number += 1;
            continue;
        }

        let Some(oldest) = pending.pop_front() else { return end.unwrap_or(Ok(())) };
        let result = loop {
            match queue.help_with(oldest.number) {
                Some(result) => break result?,
                None => interrupt::check()?,
            }
        };
        pending_bytes -= oldest.bytes;
        if consume(oldest.key, result)?.is_break() {
            return Ok(());
        }
    }
}
