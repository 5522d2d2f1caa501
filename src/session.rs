//! This backend's settings and worker threads, and the engine's environment made from them.

#![allow(unsafe_code)]

use std::cell::RefCell;
use std::mem::MaybeUninit;
use std::sync::{Arc, OnceLock};

use marray::{Env, Simd, ThreadPool, ThreadPoolBuilder};
use pgrx::{GucContext, GucFlags, GucRegistry, GucSetting, pg_sys};

use crate::error::OrRaise;
use crate::side_tables::TileTable;
use crate::{doubt, memory};

static MAX_THREADS: GucSetting<i32> = GucSetting::<i32>::new(0);
static WORK_MEM_KB: GucSetting<i32> = GucSetting::<i32>::new(64 << 10);
static MAX_MEMORY_KB: GucSetting<i32> = GucSetting::<i32>::new(4 << 20);

/// The most threads used without being asked: one backend cannot fetch tiles for many more.
const AUTOMATIC_THREADS: usize = 8;
/// A thread's stack, and what glibc allocates as it starts.
const THREAD_BYTES: usize = 3 << 20;

thread_local! {
    static POOL: RefCell<Option<Arc<ThreadPool>>> = const { RefCell::new(None) };
}

/// Registers the `array_ext.*` settings. It runs once, as the library loads.
pub fn define_settings() {
    GucRegistry::define_int_guc(
        c"array_ext.max_threads",
        c"Sets the most threads that one query uses for array operations.",
        c"The backend's own thread counts. 0 means one per processor, up to 8.",
        &MAX_THREADS,
        0,
        64,
        GucContext::Userset,
        GucFlags::default(),
    );
    GucRegistry::define_int_guc(
        c"array_ext.work_mem",
        c"Sets the memory that one array operation uses for tiles.",
        c"It bounds the tiles that are cached and those being worked on.",
        &WORK_MEM_KB,
        1 << 10,
        16 << 20,
        GucContext::Userset,
        GucFlags::UNIT_KB,
    );
    GucRegistry::define_int_guc(
        c"array_ext.max_memory",
        c"Sets the most memory that array operations hold in one session.",
        c"A statement that needs more fails.",
        &MAX_MEMORY_KB,
        64 << 10,
        i32::MAX,
        GucContext::Suset,
        GucFlags::UNIT_KB,
    );
    // SAFETY: the argument is a C string.
    unsafe { pg_sys::MarkGUCPrefixReserved(c"array_ext".as_ptr()) };
}

/// Lets the engine's checks on this thread see cancels, timeouts and a lack of memory.
pub fn watch_interrupts() {
    // SAFETY: reads two flags that signal handlers set.
    marray::place::watch_cancels(|| unsafe {
        (&raw const pg_sys::QueryCancelPending).read_volatile() != 0
            || (&raw const pg_sys::ProcDiePending).read_volatile() != 0
    });
    std::mem::forget(marray::interrupt::watch(|| {
        memory::backstop::check();
        // An error is already on its way out, and a second one would abort the process.
        if !std::thread::panicking() {
            pgrx::check_for_interrupts!();
            // Raised at once, so that no library takes it for a fault of its input.
            memory::check().or_raise();
        }
        Ok(())
    }));
}

/// Runs `work` with the engine connected to this backend.
pub fn with_env<T>(work: impl FnOnce(&Env) -> T) -> T {
    static SIMD: OnceLock<Simd> = OnceLock::new();
    let max_memory = MAX_MEMORY_KB.get() as usize * 1024;
    memory::set_limit(max_memory);
    marray::doubt::set_policy(doubt::policy());
    let work_mem = (WORK_MEM_KB.get() as usize * 1024).min(max_memory / 2);
    work(&Env {
        store: &TileTable::sharing(work_mem / 2),
        workers: &workers,
        work_mem,
        simd: *SIMD.get_or_init(Simd::new),
    })
}

/// The pool, built on first use. Without one the backend works alone, which is only slower.
fn workers() -> Option<Arc<ThreadPool>> {
    static PROCESSORS: OnceLock<usize> = OnceLock::new();
    let processors = || std::thread::available_parallelism().map_or(1, usize::from);
    let threads = match MAX_THREADS.get() {
        0 => (*PROCESSORS.get_or_init(processors)).min(AUTOMATIC_THREADS),
        threads => threads as usize,
    };
    // The backend's own thread is one of them.
    let helpers = threads - 1;
    // SAFETY: only this thread reads or writes the variable.
    if helpers == 0 || unsafe { pg_sys::ParallelWorkerNumber } >= 0 {
        return None;
    }
    POOL.with_borrow_mut(|pool| {
        if pool.as_ref().is_none_or(|pool| pool.current_num_threads() != helpers) {
            // glibc ends the process if a new thread finds no memory for its own variables.
            memory::admit(helpers * THREAD_BYTES).ok()?;
            let builder = ThreadPoolBuilder::new().num_threads(helpers);
            let builder = builder.thread_name(|_| "array_ext".into());
            *pool = with_signals_blocked(|| builder.build()).ok().map(Arc::new);
        }
        pool.clone()
    })
}

/// Threads inherit the mask, so PostgreSQL's signal handlers run only on the backend's thread.
fn with_signals_blocked<T>(start_threads: impl FnOnce() -> T) -> T {
    let mut all = MaybeUninit::uninit();
    let mut before = MaybeUninit::uninit();
    // SAFETY: each set is filled in by the call before the one that reads it.
    unsafe {
        libc::sigfillset(all.as_mut_ptr());
        libc::pthread_sigmask(libc::SIG_SETMASK, all.as_ptr(), before.as_mut_ptr());
        let started = start_threads();
        libc::pthread_sigmask(libc::SIG_SETMASK, before.as_ptr(), std::ptr::null_mut());
        started
    }
}
