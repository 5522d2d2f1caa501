//! Checks for interrupts in loops whose steps may be tiny or huge.

use marray::{Result, interrupt};

/// So many bytes take a few milliseconds at most, even to compress.
pub const STEP_BYTES: usize = 64 << 10;

/// The bytes that a loop has gone through since it last checked.
#[derive(Default)]
pub struct Pace(usize);

impl Pace {
    /// Counts a step over `bytes`. One over none takes time too.
    #[inline]
    pub fn step(&mut self, bytes: usize) -> Result<()> {
        self.0 += bytes + 16;
        if self.0 < STEP_BYTES {
            return Ok(());
        }
        self.0 = 0;
        interrupt::check()
    }
}
