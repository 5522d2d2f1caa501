//! Looks at how an array is computed and kept: `md_explain`, `md_info`, `md_tiles`, `md_check`.

mod explain;
mod tiles;

pub use explain::explain;
pub use tiles::{TileInfo, list_tiles, totals, verify};
