//! Turns a signal into a cancel, so that the work cleans up before the program ends.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};

use marray_client::CancelHandle;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::{flag, low_level};

/// The signal that has arrived, or 0.
static SIGNAL: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

/// From now on a signal cancels the handle. A second one ends the program at once.
pub fn catch() -> std::io::Result<CancelHandle> {
    let seen = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM, SIGHUP].into_iter().filter(|&signal| !is_ignored(signal)) {
        // They act in this order, so the signal is on record before the work can fail.
        flag::register_conditional_default(signal, Arc::clone(&seen))?;
        flag::register_usize(signal, Arc::clone(&SIGNAL), signal as usize)?;
        flag::register(signal, Arc::clone(&seen))?;
    }
    Ok(seen.into())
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

/// If a signal has been caught, ends the program as that signal would have.
pub fn end_by_pending_signal() {
    if let signal @ 1.. = SIGNAL.load(Ordering::Relaxed) {
        _ = low_level::emulate_default_handler(signal as i32);
    }
}
