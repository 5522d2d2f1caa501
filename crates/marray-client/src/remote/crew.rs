//! Threads that wait for the network side by side.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};

use marray::{Error, Result, ThreadPool, ThreadPoolBuilder, interrupt};
use parking_lot::Mutex;

use super::retry::PATIENCE;

/// So many requests are under way at most.
pub const THREADS: usize = 16;

/// It does one piece of work at a time.
pub struct Crew {
    pool: ThreadPool,
    /// Why the work is to stop. [`interrupt::check`] fails with it on the threads.
    stop: Arc<Mutex<Option<Error>>>,
}

impl Crew {
    pub fn start() -> Result<Self> {
        let stop = Arc::new(Mutex::new(None));
        let shared = Arc::clone(&stop);
        let heed_stop = move |_| {
            let stop = Arc::clone(&shared);
            // It is to last as long as the thread.
            std::mem::forget(interrupt::watch(move || stop.lock().clone().map_or(Ok(()), Err)));
        };
        let pool = ThreadPoolBuilder::new().num_threads(THREADS).start_handler(heed_stop).build();
        let pool = pool.map_err(|error| Error::Io(format!("could not start threads: {error}")))?;
        Ok(Self { pool, stop })
    }

    /// Makes the work that is under way fail with this, unless it has another reason already.
    pub fn stop(&self, reason: Error) {
        self.stop.lock().get_or_insert(reason);
    }

    /// Runs work whose use of rayon has these threads. The calling thread passes a cancel on.
    pub fn run<T: Send>(&self, work: impl FnOnce() -> T + Send) -> Result<T> {
        let (to_caller, results) = mpsc::channel();
        let result = self.pool.in_place_scope(|scope| {
            scope.spawn(move |_| _ = to_caller.send(work()));
            loop {
                match results.recv_timeout(PATIENCE) {
                    Err(RecvTimeoutError::Timeout) => {}
                    outcome => return outcome.ok(),
                }
                if let Err(reason) = interrupt::check() {
                    self.stop(reason);
                }
            }
        });
        match self.stop.lock().take() {
            Some(reason) => Err(reason),
            None => result.ok_or_else(|| Error::Internal("a thread gave no result".into())),
        }
    }

    /// Calls `work` for each item, with up to `at_once` at a time. The first failure ends all.
    pub fn each<T: Sync>(
        &self,
        items: &[T],
        at_once: usize,
        work: impl Fn(&T) -> Result<()> + Sync,
    ) -> Result<()> {
        let next = AtomicUsize::new(0);
        let take_turns = || {
            while let Some(item) = items.get(next.fetch_add(1, Ordering::Relaxed)) {
                if let Err(reason) = interrupt::check().and_then(|()| work(item)) {
                    return self.stop(reason);
                }
            }
        };
        self.run(|| {
            self.pool.scope(|scope| (0..at_once).for_each(|_| scope.spawn(|_| take_turns())));
        })
    }
}
