//! Runs a writer's work on the threads that its caller lends, and gives the results in order.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use marray::{Error, Result, ThreadPool, interrupt};

/// The calling thread checks for interrupts so often while it waits.
const PATIENCE: Duration = Duration::from_millis(20);

/// Work that has been started. Whatever still runs when this is dropped ends by itself.
pub struct Jobs<T> {
    pool: Option<Arc<ThreadPool>>,
    /// So many may be under way while the calling thread does something else.
    lead: usize,
    pending: VecDeque<Receiver<Result<T>>>,
}

impl<T: Send + 'static> Jobs<T> {
    /// With a pool, `lead` jobs are kept under way, or one for each thread if that is more.
    /// Without one, each job is done as it is started.
    pub fn new(pool: Option<Arc<ThreadPool>>, lead: usize) -> Self {
        let lead = pool.as_ref().map_or(0, |pool| lead.max(pool.current_num_threads()));
        Self { pool, lead, pending: VecDeque::new() }
    }

    /// Starts a job. If too many are then under way, it waits for the result of the oldest.
    pub fn start(&mut self, job: impl FnOnce() -> Result<T> + Send + 'static) -> Result<Option<T>> {
        interrupt::check()?;
        let Some(pool) = &self.pool else { return job().map(Some) };
        let (sender, receiver) = mpsc::sync_channel(1);
        // Nobody listens any more if the writer has failed.
        pool.spawn(move || _ = sender.send(job()));
        self.pending.push_back(receiver);
        if self.pending.len() > self.lead { self.oldest() } else { Ok(None) }
    }

    /// Waits for the result of the oldest job, if there is one.
    pub fn oldest(&mut self) -> Result<Option<T>> {
        let Some(receiver) = self.pending.pop_front() else { return Ok(None) };
        loop {
            interrupt::check()?;
            match receiver.recv_timeout(PATIENCE) {
                Ok(result) => return result.map(Some),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(Error::Internal("a thread that compresses gave up".into()));
                }
            }
        }
    }
}
