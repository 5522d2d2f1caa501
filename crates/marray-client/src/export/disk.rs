//! Writes a new file all the way to the disk.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use crate::error::Result;

/// Between two syncs of a file that is being written.
const PAUSE: Duration = Duration::from_secs(1);

/// Creates a file, lets `fill` write it, and returns when the disk has it.
///
/// The system would keep gigabytes in memory until the end. A thread has it write them meanwhile.
pub fn write(path: &Path, fill: impl FnOnce(&mut BufWriter<&File>) -> Result<()>) -> Result<()> {
    let file = &File::create_new(path)?;
    thread::scope(|scope| {
        let (writing, ended) = mpsc::channel();
        // Without the thread it only takes longer.
        let syncer = thread::Builder::new().spawn_scoped(scope, move || keep_syncing(file, ended));
        let mut buffered = BufWriter::new(file);
        fill(&mut buffered)?;
        buffered.flush()?;
        drop(writing);
        // A failure of the disk is reported to one sync only.
        if let Ok(syncer) = syncer {
            syncer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        }
        Ok(file.sync_all()?)
    })
}

/// Goes on until the sender of `ended` is dropped.
fn keep_syncing(file: &File, ended: Receiver<()>) -> io::Result<()> {
    while ended.recv_timeout(PAUSE) == Err(RecvTimeoutError::Timeout) {
        file.sync_data()?;
    }
    Ok(())
}
