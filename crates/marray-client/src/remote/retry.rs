//! Tries again after a passing fault.

use std::hash::{BuildHasher, RandomState};
use std::time::{Duration, Instant};

use marray::interrupt;

use super::fault::Fault;

/// How often a thread that waits checks for a cancel.
pub const PATIENCE: Duration = Duration::from_millis(20);
const FIRST_PAUSE: Duration = Duration::from_millis(200);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);

/// Runs `attempt` until it ends otherwise than by [`Fault::Passing`], or the retries are used up.
pub fn persist<T>(retries: u32, mut attempt: impl FnMut() -> Result<T, Fault>) -> Result<T, Fault> {
    let mut tries = 0;
    loop {
        interrupt::check()?;
        let (problem, asked) = match attempt() {
            Err(Fault::Passing { problem, pause }) => (problem, pause),
            outcome => return outcome,
        };
        if tries == retries {
            let count =
                if tries == 0 { String::new() } else { format!(" (tried {} times)", tries + 1) };
            return Err(Fault::lasting(format!("{problem}{count}")));
        }
        sleep(backoff(tries).max(asked.unwrap_or_default()).min(LONGEST_PAUSE))?;
        tries += 1;
    }
}

/// It doubles, and varies so that requests that failed together do not come back together.
fn backoff(tries: u32) -> Duration {
    let percent = 75 + RandomState::new().hash_one(()) % 50;
    FIRST_PAUSE * (1 << tries.min(8)) * percent as u32 / 100
}

fn sleep(pause: Duration) -> marray::Result<()> {
    let start = Instant::now();
    while start.elapsed() < pause {
        interrupt::check()?;
        std::thread::sleep(PATIENCE);
    }
    Ok(())
}
