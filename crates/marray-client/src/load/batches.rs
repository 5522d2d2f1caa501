//! Chooses the tiles and the batches, so that each tile is written once and each chunk of a file
//! is decoded about once. A batch is the region that one statement writes.

use marray::domain::Region;
use marray::tiling::Tiling;
use marray_formats::Lattice;

use super::files::JoinedFiles;

/// The raw bytes of a batch, with a byte for each cell's null flag. Both this process and the
/// server hold a few copies of one.
const BATCH_BYTES: u64 = 48 << 20;

/// The cells that a batch may have.
fn most_cells(files: &JoinedFiles) -> u64 {
    let schema = files.schema();
    BATCH_BYTES / (schema.cell_size() + schema.types().len()) as u64
}

/// The shape of the fewest whole tiles that are as large as `chunk` on each axis.
fn cover(tile: &[u64], chunk: &[u64]) -> Vec<u64> {
    tile.iter().zip(chunk).map(|(&tile, chunk)| chunk.next_multiple_of(tile)).collect()
}

/// The most cells of `bounds` that a box of this shape holds.
fn cells(shape: &[u64], bounds: &Region) -> u64 {
    Lattice::new(bounds, shape).cells_of(bounds)
}

/// The default shape, made flatter if a tile would cut through more files or chunks than a batch
/// holds. That is so for a cube that is stored as one large slice after another.
pub fn tile_shape(files: &JoinedFiles) -> Vec<u64> {
    let bounds = files.schema().domain.bounds();
    let most = most_cells(files);
    let mut tile = Tiling::default_for(bounds, &files.schema().types()).shape();
    for unit in files.file_shape().into_iter().chain([files.chunk_shape()]) {
        while cells(&cover(&tile, &unit), bounds) > most {
            // Of equal axes, the first is made thinner and the last is made wider.
            let axes = || (0..tile.len()).rev();
            let thick = axes().filter(|&axis| tile[axis] > unit[axis]);
            let narrow = axes().filter(|&axis| tile[axis] < unit[axis]);
            let Some(thickest) = thick.max_by_key(|&axis| tile[axis] / unit[axis]) else { break };
            let Some(narrowest) = narrow.min_by_key(|&axis| tile[axis]) else { break };
            tile[thickest] /= 2;
            tile[narrowest] *= 2;
        }
    }
    tile
}

/// Cuts the array into batches of whole tiles.
pub fn batching(files: &JoinedFiles, tiles: &Lattice) -> Lattice {
    let bounds = files.schema().domain.bounds();
    let most = most_cells(files);
    let tile = tiles.shape();
    if bounds.cells() <= most {
        return Lattice::new(bounds, &bounds.shape());
    }
    // A batch covers a file if it can, or else a chunk, or else as much of a chunk as fits.
    let mut shape = match files.file_shape().map(|file| cover(&tile, &file)) {
        Some(shape) if cells(&shape, bounds) <= most => shape,
        _ => cover(&tile, &files.chunk_shape()),
    };
    while cells(&shape, bounds) > most {
        let Some(axis) = (0..shape.len()).find(|&axis| shape[axis] > tile[axis]) else { break };
        shape[axis] = (shape[axis] / tile[axis]).div_ceil(2) * tile[axis];
    }
    Lattice::new(tiles.anchor(), &shape).joined(bounds, most)
}
