//! Chooses the tiles and the windows, so that each tile is written once and each part of a file
//! is decoded about once.

use marray::domain::Region;
use marray::tiling::Tiling;
use marray_formats::Grid;

use super::assembly::Assembly;

/// The raw bytes of a window, with a byte for each cell's null flag. Both this program and the
/// server hold a few copies of one.
const WINDOW_BYTES: u64 = 48 << 20;

fn most_cells(assembly: &Assembly) -> u64 {
    let schema = assembly.schema();
    WINDOW_BYTES / (schema.cell_size() + schema.types().len()) as u64
}

/// The least number of whole tiles that is as large as `grain` on each axis.
fn cover(tile: &[u64], grain: &[u64]) -> Vec<u64> {
    tile.iter().zip(grain).map(|(&tile, grain)| grain.next_multiple_of(tile)).collect()
}

fn cells(shape: &[u64], bounds: &Region) -> u64 {
    Grid::new(bounds, shape).cells_of(bounds)
}

/// The default shape, made flatter if a tile would cut through more parts of the files than a
/// window holds. That is so for a cube that is stored as one large slice after another.
pub fn tile_shape(assembly: &Assembly) -> Vec<u64> {
    let bounds = assembly.schema().domain.bounds();
    let most = most_cells(assembly);
    let mut tile = Tiling::default_for(bounds, &assembly.schema().types()).shape();
    for grain in assembly.file_shape().into_iter().chain([assembly.grain()]) {
        while cells(&cover(&tile, &grain), bounds) > most {
            let axes = || (0..tile.len()).rev();
            let thick = axes().filter(|&axis| tile[axis] > grain[axis]);
            let narrow = axes().filter(|&axis| tile[axis] < grain[axis]);
            let thickest = thick.max_by_key(|&axis| tile[axis] / grain[axis]);
            let Some((from, to)) = thickest.zip(narrow.min_by_key(|&axis| tile[axis])) else {
                break;
            };
            (tile[from], tile[to]) = (tile[from] / 2, tile[to] * 2);
        }
    }
    tile
}

/// Windows of whole tiles.
pub fn grid(assembly: &Assembly, tiles: &Grid) -> Grid {
    let bounds = assembly.schema().domain.bounds();
    let most = most_cells(assembly);
    let tile = tiles.shape();
    if bounds.cells() <= most {
        return Grid::new(bounds, &bounds.shape());
    }
    let of_files = assembly.file_shape().map(|shape| cover(&tile, &shape));
    let of_files = of_files.filter(|shape| cells(shape, bounds) <= most);
    let mut shape = of_files.unwrap_or_else(|| cover(&tile, &assembly.grain()));
    while cells(&shape, bounds) > most {
        let Some(axis) = (0..shape.len()).find(|&axis| shape[axis] > tile[axis]) else { break };
        shape[axis] = (shape[axis] / tile[axis]).div_ceil(2) * tile[axis];
    }
    Grid::new(tiles.anchor(), &shape).joined(bounds, most)
}
