//! GIF. A frame is the whole picture as a viewer shows it at that moment.

mod colors;
mod read;
mod write;

pub use read::open;
pub use write::write;

/// The attribute with the milliseconds for which each frame is shown.
const DELAYS: &str = "delays";

fn greys() -> Vec<u8> {
    (0..=255).flat_map(|level| [level; 3]).collect()
}
