//! Runs of cells along rows, and the tiles that they make.

use std::iter::Peekable;

use marray::cell::{Block, CellType};
use marray::domain::{Domain, Region, Span};
use marray::tiling::Tiling;
use marray::{Array, Env, Result, Schema, interrupt, limits, memory, write};

use crate::grid::Grid;

/// The runs that one operation holds at a time.
const MOST_RUNS: u64 = 1 << 24;

/// Cells that follow each other in a row, by their offsets.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Run {
    pub row: i64,
    pub columns: Span,
}

pub(crate) fn check_count(runs: usize) -> Result<()> {
    limits::check("number of runs of cells", runs as u128, MOST_RUNS)
}

/// Adds to a list whose length a user controls.
pub(crate) fn push<T>(list: &mut Vec<T>, item: T) -> Result<()> {
    check_count(list.len() + 1)?;
    memory::push(list, item)
}

/// The rows and the columns that runs reach, if there are any.
pub(crate) fn extent(runs: impl IntoIterator<Item = Run>) -> Option<[Span; 2]> {
    let spans = runs.into_iter().map(|run| [Span::point(run.row), run.columns]);
    spans.reduce(|a, b| [a[0].hull(b[0]), a[1].hull(b[1])])
}

/// Packs runs that come row by row into a 2-D array of `bool`, or of their `int32` labels. What
/// lies between them is 0 or null, and a tile without a run is always null.
pub(crate) fn pack(
    env: &Env,
    grid: &Grid,
    schema: Schema,
    tiling: Tiling,
    runs: impl Iterator<Item = Result<(Run, i32)>>,
) -> Result<Array> {
    let mut sweep = TileSweep {
        grid,
        tiling: tiling.clone(),
        ty: schema.types()[0],
        runs: runs.peekable(),
        waiting: Vec::new(),
        active: Vec::new(),
    };
    let mut next_tile = || {
        interrupt::check()?;
        sweep.next_tile()
    };
    write::pack_tiles(env, schema, tiling, std::iter::from_fn(|| next_tile().transpose()))
}

/// Sweeps along each row of tiles.
struct TileSweep<'a, I: Iterator> {
    grid: &'a Grid,
    tiling: Tiling,
    ty: CellType,
    runs: Peekable<I>,
    /// The runs in this row of tiles that are not reached yet, with the next one last.
    waiting: Vec<(Run, i32)>,
    /// What is left of those that go on into the next tile.
    active: Vec<(Run, i32)>,
}

impl<I: Iterator<Item = Result<(Run, i32)>>> TileSweep<'_, I> {
    /// The last row and column of the tile in which a run starts.
    fn tile_end(&self, run: Run) -> [i64; 2] {
        let start = self.grid.region(Span::point(run.row), Span::point(run.columns.lo));
        let tile = self.tiling.hull(&start);
        [run.row + (tile[0].hi - start[0].lo), run.columns.lo + (tile[1].hi - start[1].lo)]
    }

    fn take_row_of_tiles(&mut self) -> Result<()> {
        let Some(first) = self.runs.next().transpose()? else { return Ok(()) };
        let [last_row, _] = self.tile_end(first.0);
        self.waiting.push(first);
        // An error is taken too, so that it is reported.
        let is_due = |next: &I::Item| !matches!(next, Ok((run, _)) if run.row > last_row);
        while let Some(next) = self.runs.next_if(is_due) {
            push(&mut self.waiting, next?)?;
        }
        interrupt::sort_by(&mut self.waiting, |(a, _), (b, _)| b.columns.lo.cmp(&a.columns.lo))
    }

    fn next_tile(&mut self) -> Result<Option<(Region, Vec<Block>)>> {
        if self.active.is_empty() && self.waiting.is_empty() {
            self.take_row_of_tiles()?;
        }
        let Some(&(first, _)) = self.active.first().or(self.waiting.last()) else {
            return Ok(None);
        };
        let [_, end] = self.tile_end(first);
        while let Some(next) = self.waiting.pop_if(|(run, _)| run.columns.lo <= end) {
            memory::push(&mut self.active, next)?;
        }
        let Some([rows, mut columns]) = extent(self.active.iter().map(|&(run, _)| run)) else {
            return Ok(None);
        };
        columns.hi = columns.hi.min(end);
        let frame = self.grid.region(rows, columns);
        let mut block = Block::zeros(self.ty, frame.cells() as usize);
        self.active.retain_mut(|(run, label)| {
            let index = |column: i64| {
                ((run.row - rows.lo) * columns.extent() as i64 + (column - columns.lo)) as usize
            };
            let cells = index(run.columns.lo)..=index(run.columns.hi.min(end));
            match self.ty {
                CellType::Bool => block.bytes_mut()[cells].fill(1),
                _ => block.values_mut()[cells].fill(*label),
            }
            run.columns.lo = end + 1;
            end < run.columns.hi
        });
        Ok(Some((frame, vec![block])))
    }
}

/// The description of an array of one band that lies where `like` does: its domain, its coordinates
/// and their reference system.
pub(crate) fn schema_like(like: &Schema, ty: CellType) -> Result<Schema> {
    let crs = like.attrs().remove_entry("crs").into_iter().collect();
    Schema::plain(Domain::clone(&like.domain), ty)
        .with_coords(like.coords().clone())?
        .with_attrs(crs)
}

/// The tiling in which the grid's axes of `array` are stored or computed, within `region`.
pub(crate) fn tiling_within(
    env: &Env,
    array: &Array,
    grid: &Grid,
    region: &Region,
) -> Result<Tiling> {
    /// A tiling has no more borders of its own.
    const MOST_BORDERS: usize = 1 << 16;
    let mut layout = write::layout_for(env, array);
    layout.tiling = layout.tiling.without_splits();
    let bounds = array.domain().bounds();
    let tile = |axis: usize, at: i64| {
        let mut cell: Region = bounds.iter().map(|span| Span::point(span.lo)).collect();
        cell[grid.axes[axis]] = Span::point(at);
        layout.tiling.hull(&cell)[grid.axes[axis]]
    };
    let first: Region = (0..2).map(|axis| tile(axis, region[axis].lo)).collect();
    let shape = grid.axes.map(|axis| layout.tiling.shape()[axis]);
    let mut tiling = Tiling::regular(&first, &shape, &[CellType::Bool])?;
    // Only a tiling that a user chose can have tiles that end early.
    if !layout.pinned {
        return Ok(tiling);
    }
    for axis in 0..2 {
        let next = |span: &Span| (span.hi < region[axis].hi).then(|| tile(axis, span.hi + 1));
        let tiles = std::iter::successors(Some(first[axis]), next).take(MOST_BORDERS);
        let short = tiles.filter(|span| span.extent() < shape[axis] && span.hi < region[axis].hi);
        tiling.break_at(axis, short.map(|span| span.hi + 1))?;
    }
    Ok(tiling)
}
