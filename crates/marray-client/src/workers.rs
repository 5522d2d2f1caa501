//! The threads that help to pack and unpack tiles. All connections of a process share them.

use std::sync::{Arc, LazyLock};

use marray::{Env, ThreadPool, ThreadPoolBuilder};
use marray_formats::Resources;

/// The calling thread is one of them.
const MOST_THREADS: usize = 8;

static WORKERS: LazyLock<Option<Arc<ThreadPool>>> = LazyLock::new(start);
/// The engine waits for its workers, so it cannot share them with a queue of tiles to compress.
static COMPRESSORS: LazyLock<Option<Arc<ThreadPool>>> = LazyLock::new(start_compressors);

/// What the engine needs from its host.
pub fn env() -> Env<'static> {
    Env { workers: &|| WORKERS.clone(), ..Env::default() }
}

/// What a format's writer may use.
pub fn resources() -> Resources {
    Resources { threads: Some(|| COMPRESSORS.clone()), temporary_files: true }
}

/// One for each core, since the calling thread mostly waits for the server or for them.
fn start_compressors() -> Option<Arc<ThreadPool>> {
    let cores = std::thread::available_parallelism().ok()?.get();
    let builder = ThreadPoolBuilder::new().num_threads(cores.min(MOST_THREADS));
    // The writer notices a job that gave no result. With no handler, the process would abort.
    let pool = builder.panic_handler(drop).build().ok()?;
    Some(Arc::new(pool))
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
