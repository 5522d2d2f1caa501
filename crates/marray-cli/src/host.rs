//! What the engine needs from this program: threads, and word of a signal to stop.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};

use marray::{Env, Error, ThreadPool, ThreadPoolBuilder};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::{flag, low_level};

/// The signal that has arrived, or 0.
static SIGNAL: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

static WORKERS: LazyLock<Option<Arc<ThreadPool>>> = LazyLock::new(|| {
    let helpers = std::thread::available_parallelism().ok()?.get().min(8) - 1;
    (helpers > 0).then(|| ThreadPoolBuilder::new().num_threads(helpers).build().ok())?.map(Arc::new)
});

pub fn env() -> Env<'static> {
    Env { workers: &|| WORKERS.clone(), ..Env::default() }
}

/// From now on a signal makes the work fail, and so clean up. A second one ends it at once.
pub fn catch_signals() -> std::io::Result<()> {
    let seen = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM, SIGHUP].into_iter().filter(|&signal| !is_ignored(signal)) {
        flag::register_conditional_default(signal, Arc::clone(&seen))?;
        flag::register(signal, Arc::clone(&seen))?;
        flag::register_usize(signal, Arc::clone(&SIGNAL), signal as usize)?;
    }
    Ok(())
}

/// As SIGHUP is under nohup.
#[allow(unsafe_code)]
fn is_ignored(signal: i32) -> bool {
    // SAFETY: zeros are a valid `sigaction`, and without a new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

pub fn check_interrupts() -> marray::Result<()> {
    if SIGNAL.load(Ordering::Relaxed) == 0 { Ok(()) } else { Err(Error::Canceled) }
}

pub fn end_by_pending_signal() {
    if let signal @ 1.. = SIGNAL.load(Ordering::Relaxed) {
        _ = low_level::emulate_default_handler(signal as i32);
    }
}
