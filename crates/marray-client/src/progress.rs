//! How a caller learns how far a load or an export is.

/// Hears of the work on each array, on the thread that called. `()` ignores it all.
///
/// Sizes are the raw bytes of cells, whatever they take in a file or in the table.
///
/// ```
/// use marray_client::Progress;
///
/// struct BytesLeft(u128);
///
/// impl Progress for BytesLeft {
///     fn start(&mut self, _name: &str, total_bytes: u128) {
///         self.0 = total_bytes;
///     }
///
///     fn advance(&mut self, bytes: u64) {
///         self.0 = self.0.saturating_sub(bytes.into());
///     }
/// }
/// ```
pub trait Progress {
    /// Work on an array begins. `name` is that of its file, or of the first of its files.
    fn start(&mut self, name: &str, total_bytes: u128);

    /// So many more bytes are done. An export that reads cells twice goes past the total.
    fn advance(&mut self, bytes: u64);

    /// A part of a file is not in the array. The message names the file and the part, and says how
    /// to get it. This comes before [`Progress::start`].
    fn left_out(&mut self, _message: &str) {}

    /// The array is complete. This is not called if the work fails.
    fn finish(&mut self) {}
}

impl Progress for () {
    fn start(&mut self, _: &str, _: u128) {}

    fn advance(&mut self, _: u64) {}
}
