//! What a writer may use in the client, and must not in a database server.

use std::sync::Arc;

use marray::ThreadPool;

/// What the caller lends to a writer. By default it has one thread, and works in memory.
#[derive(Debug, Clone, Copy, Default)]
pub struct Resources {
    /// Gives threads to compress on, while the calling one reads the next cells.
    pub threads: Option<fn() -> Option<Arc<ThreadPool>>>,
    /// Whether it may keep what it has to put in order in a temporary file.
    pub temporary_files: bool,
}
