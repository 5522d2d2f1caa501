//! How a caller stops work that is under way.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use marray::interrupt::{self, Watch};

/// Stops work from another thread. Its clones share one flag, which is never lowered again.
///
/// The work then fails with an error that [`is_canceled`](crate::ClientError::is_canceled), and
/// removes any file that it had begun to write.
///
/// ```
/// use marray_client::{CancelHandle, FileOptions, describe_file};
///
/// let folder = tempfile::tempdir()?;
/// std::fs::write(folder.path().join(".zgroup"), r#"{"zarr_format": 2}"#)?;
///
/// let cancel = CancelHandle::default();
/// cancel.clone().cancel();
/// let error = describe_file(folder.path(), &FileOptions::default(), &cancel).unwrap_err();
/// assert!(error.is_canceled());
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct CancelHandle(Arc<AtomicBool>);

impl CancelHandle {
    /// Returns at once. The work fails at its next check.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether this handle or a clone of it has been told to cancel.
    pub fn is_canceled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    pub(crate) fn check(&self) -> marray::Result<()> {
        if self.is_canceled() { Err(marray::Error::Canceled) } else { Ok(()) }
    }

    /// Makes [`interrupt::check`] on this thread heed the handle, until the result is dropped.
    /// Each public function that reads or packs cells starts with this.
    pub(crate) fn watch(&self) -> Watch {
        let handle = self.clone();
        interrupt::watch(move || handle.check())
    }
}

/// A handle that is canceled once the flag is true. A signal handler can set such a flag.
impl From<Arc<AtomicBool>> for CancelHandle {
    fn from(flag: Arc<AtomicBool>) -> Self {
        Self(flag)
    }
}
