//! Chooses the tiles and the codec that an array is written with: `md_retile`.

use crate::Array;
use crate::tile::Codec;
use crate::tiling::{Layout, Tiling};

/// The same cells, to be written with a tiling made for them, and a codec. What is not given stays.
pub fn retile(array: &Array, tiling: Option<Tiling>, codec: Option<Codec>) -> Array {
    let current = array.pinned.as_ref().or(array.layout());
    let tiling = tiling.or(current.map(|layout| layout.tiling.clone()));
    let tiling = tiling
        .unwrap_or_else(|| Tiling::default_for(array.domain().bounds(), &array.schema.types()));
    let tiling = tiling.without_splits();
    let codec = codec.or(current.map(|layout| layout.codec)).unwrap_or(Codec::Auto);
    Array { pinned: Some(Layout { tiling, codec, pinned: true }), ..array.clone() }
}
