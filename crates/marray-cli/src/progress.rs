//! The progress bar, and the notices of a load.

use std::io::{self, Write};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use marray_client::{Progress, without_secrets};

const TEMPLATE: &str = "{msg} [{wide_bar}] {bytes}/{total_bytes}, {bytes_per_sec}, {eta} left";

/// A bar for each array in turn. It shows only on a terminal, and is gone once it is dropped.
pub struct TerminalProgress {
    quiet: bool,
    bar: Option<ProgressBar>,
}

impl TerminalProgress {
    pub fn new(quiet: bool) -> Self {
        Self { quiet, bar: None }
    }
}

impl Progress for TerminalProgress {
    fn start(&mut self, name: &str, total_bytes: u128) {
        if self.quiet {
            return;
        }
        let style = ProgressStyle::with_template(TEMPLATE).expect("the template is valid");
        let bar = ProgressBar::new(total_bytes.try_into().unwrap_or(u64::MAX))
            .with_style(style.progress_chars("=> "))
            .with_message(marray::message::excerpt(name))
            .with_finish(ProgressFinish::AndClear);
        bar.tick();
        self.bar = Some(bar);
    }

    fn advance(&mut self, bytes: u64) {
        if let Some(bar) = &self.bar {
            bar.inc(bytes);
        }
    }

    fn left_out(&mut self, message: &str) {
        if !self.quiet {
            _ = writeln!(io::stderr(), "NOTICE:  {}", without_secrets(message));
        }
    }

    fn finish(&mut self) {
        self.bar = None;
    }
}
