//! The threads that help to pack and unpack tiles. All connections of a process share them.

use std::sync::{Arc, LazyLock};

use marray::{Env, ThreadPool, ThreadPoolBuilder};

/// The calling thread is one of them.
const MOST_THREADS: usize = 8;

static WORKERS: LazyLock<Option<Arc<ThreadPool>>> = LazyLock::new(start);

/// What the engine needs from its host.
pub fn env() -> Env<'static> {
    Env { workers: &|| WORKERS.clone(), ..Env::default() }
}

/// `None` if the calling thread has to work alone.
fn start() -> Option<Arc<ThreadPool>> {
    let cores = std::thread::available_parallelism().ok()?.get();
    let workers = cores.min(MOST_THREADS) - 1;
    if workers == 0 {
        return None;
    }
    let pool = ThreadPoolBuilder::new().num_threads(workers).build().ok()?;
    Some(Arc::new(pool))
}
