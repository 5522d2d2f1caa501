//! What the engine needs from its host.

use std::sync::Arc;

use crate::store::{NoStore, Store};
use crate::{Simd, ThreadPool};

/// The host's services. The engine calls them only on the thread that called the engine.
#[derive(Clone, Copy)]
pub struct Env<'a> {
    /// Where stored arrays have their tiles.
    pub store: &'a dyn Store,
    /// The threads that help the calling one, asked for only when the work is large.
    pub workers: &'a dyn Fn() -> Option<Arc<ThreadPool>>,
    /// The bytes that one scan may use for cached tiles and tiles in flight.
    pub work_mem: usize,
    /// The instructions that kernels may use.
    pub simd: Simd,
}

impl Default for Env<'_> {
    /// One thread and no store: enough for packed values.
    fn default() -> Self {
        Self { store: &NoStore, workers: &|| None, work_mem: 64 << 20, simd: Simd::new() }
    }
}
