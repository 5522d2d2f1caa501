//! How an array is cut into tiles.

mod layout;
mod splits;

pub use layout::Layout;

use crate::cell::CellType;
use crate::domain::{PerAxis, Region, Span, check_position};
use crate::{Error, Result, limits};

/// The raw size aimed at for one band of a tile.
const TARGET_BYTES: u64 = 128 << 10;
const MOST_BREAKS: usize = 1 << 16;

/// Cuts along one axis, every `step` cells from `origin`, without end in both directions.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Cuts {
    origin: i64,
    pub step: i64,
    /// More cuts, in order. The steps start anew from each.
    breaks: Vec<i64>,
    /// Cuts within the tiles that appends have not finished, in order. They move no other cut.
    splits: Vec<i64>,
}

impl Cuts {
    pub fn new(origin: i128, step: i64) -> Self {
        let origin = origin.rem_euclid(step.into()) as i64;
        Self { origin, step, breaks: Vec::new(), splits: Vec::new() }
    }

    /// The cuts in `x` that follow these, if these are cuts in `offset + stride * x`.
    /// Splits are left out, so what is computed from an array has whole tiles.
    pub fn seen_through(&self, offset: i128, stride: i64) -> Self {
        let gap = i128::from(self.origin).saturating_sub(offset);
        let stride = i128::from(stride);
        let origin =
            if stride > 0 { -(-gap).div_euclid(stride) } else { (-gap).div_euclid(-stride) + 1 };
        let moved = |&at: &i64| {
            i64::try_from(i128::from(at) - offset)
                .ok()
                .filter(|at| stride == 1 && check_position(*at).is_ok())
        };
        let breaks = self.breaks.iter().filter_map(moved).collect();
        Self { breaks, ..Self::new(origin, (i128::from(self.step) / stride.abs()).max(1) as i64) }
    }

    /// The tile that holds `at`, which may be a fragment.
    fn tile(&self, at: i64) -> Span {
        let mut tile = self.grid_tile(at);
        let (below, above) = self.splits.split_at(self.splits.partition_point(|&cut| cut <= at));
        if let Some(&cut) = below.last() {
            tile.lo = tile.lo.max(cut);
        }
        if let Some(&cut) = above.first() {
            tile.hi = tile.hi.min(cut - 1);
        }
        tile
    }

    /// The tile that holds `at` when there are no splits.
    fn grid_tile(&self, at: i64) -> Span {
        let after = self.breaks.partition_point(|&cut| cut <= at);
        let base = after.checked_sub(1).map_or(self.origin, |before| self.breaks[before]);
        let lo = at - (at - base).rem_euclid(self.step);
        Span {
            lo,
            hi: (lo + self.step - 1).min(self.breaks.get(after).map_or(i64::MAX, |cut| cut - 1)),
        }
    }
}

/// A tiling over all of space, so that an array can grow without being cut anew.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Tiling(pub(crate) PerAxis<Cuts>);

impl Tiling {
    /// Tiles of the given shape, the first at the low corner of `bounds`.
    pub fn regular(bounds: &Region, shape: &[u64], types: &[CellType]) -> Result<Self> {
        if shape.len() != bounds.len() {
            let expected = bounds.len();
            let actual = shape.len();
            return Err(Error::AxisCount { what: "tile extents", expected, actual });
        }
        if shape.contains(&0) {
            return Err(Error::Argument("a tile needs at least one cell on each axis".into()));
        }
        let cells = limits::product(shape.iter().copied());
        limits::check("number of cells in a tile", cells, most_cells(types))?;
        let cuts = |(span, &step): (&Span, &u64)| Cuts::new(span.lo.into(), step as i64);
        Ok(Self(bounds.iter().zip(shape).map(cuts).collect()))
    }

    /// Tiles of about `bytes` raw bytes per band with sides in proportion to `ratios`. An axis
    /// without a ratio is as long as the size allows, the last such axis first.
    pub fn aligned(
        bounds: &Region,
        ratios: &[Option<u64>],
        bytes: Option<u64>,
        types: &[CellType],
    ) -> Result<Self> {
        if ratios.len() != bounds.len() {
            return Err(Error::AxisCount {
                what: "tile proportions",
                expected: bounds.len(),
                actual: ratios.len(),
            });
        }
        let widest = types.iter().map(|ty| ty.size() as u64).max().unwrap_or(1);
        let mut room = bytes.map_or(target_cells(types), |bytes| bytes / widest).max(1);
        let mut shape = vec![1; bounds.len()];
        for axis in (0..bounds.len()).rev().filter(|&axis| ratios[axis].is_none()) {
            shape[axis] = bounds[axis].extent().min(room);
            room /= shape[axis];
        }
        let given = || ratios.iter().flatten().map(|&ratio| ratio as f64);
        let unit = (room as f64 / given().product::<f64>()).powf(1.0 / given().count() as f64);
        for (extent, ratio) in shape.iter_mut().zip(ratios) {
            // The nudge keeps a root such as 31.999999 from rounding down.
            if let Some(ratio) = *ratio {
                *extent = ((ratio as f64 * unit + 1e-6) as u64).max(ratio.min(1))
            }
        }
        Self::regular(bounds, &shape, types)
    }

    /// Makes a new tile start at each of these positions of an axis.
    pub fn break_at(
        &mut self,
        axis: usize,
        positions: impl IntoIterator<Item = i64>,
    ) -> Result<()> {
        let breaks = &mut self.0[axis].breaks;
        for at in positions {
            breaks.push(check_position(at)?);
        }
        breaks.sort_unstable();
        breaks.dedup();
        limits::check("number of tile borders on an axis", breaks.len() as u128, MOST_BREAKS as u64)
    }

    /// The default: as near a cube of the target size as the bounds allow.
    pub fn default_for(bounds: &Region, types: &[CellType]) -> Self {
        let mut tiling = Self(bounds.iter().map(|_| Cuts::new(0, 1)).collect());
        tiling.grow(bounds, target_cells(types), |_| true);
        // Room left over goes to the first axis, along which arrays are most often appended to.
        let spare = target_cells(types) / tiling.cells();
        if let Some(first) = tiling.0.first_mut() {
            first.step <<= spare.ilog2();
        }
        for (cuts, span) in tiling.0.iter_mut().zip(bounds.iter()) {
            *cuts = Cuts::new(span.lo.into(), cuts.step);
        }
        tiling
    }

    /// A tiling near the target size whose tiles nest with these, so each is read about once.
    pub(crate) fn fitted(mut self, bounds: &Region, types: &[CellType]) -> Self {
        let target = target_cells(types);
        if bounds.cells() <= target {
            return Self::default_for(bounds, types);
        }
        self.grow(bounds, target, |_| true);
        self.shrunk((2 * target).min(most_cells(types)))
    }

    /// This tiling, with smaller tiles if cells of these types would pass the limit of a tile.
    pub(crate) fn within_limits(self, types: &[CellType]) -> Self {
        self.shrunk(most_cells(types))
    }

    /// Doubles the shortest `free` side that is short of the bounds, up to `target` cells.
    pub(crate) fn grow(&mut self, bounds: &Region, target: u64, free: impl Fn(usize) -> bool) {
        while self.cells() * 2 <= target {
            let short = |&axis: &usize| (self.0[axis].step as u64) < bounds[axis].extent();
            let axes = (0..bounds.len()).rev().filter(|&axis| free(axis)).filter(short);
            let Some(axis) = axes.min_by_key(|&axis| self.0[axis].step) else { return };
            self.0[axis] = Cuts::new(self.0[axis].origin.into(), self.0[axis].step * 2);
        }
    }

    pub(crate) fn shrunk(mut self, most: u64) -> Self {
        while self.cells() > most {
            let Some(cuts) = self.0.iter_mut().rev().max_by_key(|cuts| cuts.step) else { break };
            *cuts = Cuts {
                breaks: std::mem::take(&mut cuts.breaks),
                ..Cuts::new(cuts.origin.into(), (cuts.step + 1) / 2)
            };
        }
        self
    }

    /// The extent of a regular tile along each axis.
    pub fn shape(&self) -> Vec<u64> {
        self.0.iter().map(|cuts| cuts.step as u64).collect()
    }

    fn cells(&self) -> u64 {
        self.0.iter().fold(1, |cells, cuts| cells.saturating_mul(cuts.step as u64))
    }

    /// The smallest region of whole tiles that contains `region`.
    pub fn hull(&self, region: &Region) -> Region {
        let whole = |(span, cuts): (&Span, &Cuts)| cuts.tile(span.lo).hull(cuts.tile(span.hi));
        region.iter().zip(&self.0).map(whole).collect()
    }

    /// Cuts `region` near its middle, across the first axis on which it spans several tiles.
    pub(crate) fn halve(&self, region: &Region) -> Option<(Region, Region)> {
        (0..region.len()).find_map(|axis| self.halve_along(region, axis))
    }

    pub(crate) fn halve_along(&self, region: &Region, axis: usize) -> Option<(Region, Region)> {
        self.cut_near(region, axis, region[axis].lo + (region[axis].extent() / 2) as i64)
    }

    /// Cuts `region` along a border of the tile that holds `at`, if one passes through it.
    pub(crate) fn cut_near(
        &self,
        region: &Region,
        axis: usize,
        at: i64,
    ) -> Option<(Region, Region)> {
        let tile = self.0[axis].tile(at);
        let span = region[axis];
        let at = [tile.lo, tile.hi + 1].into_iter().find(|&at| span.lo < at && at <= span.hi)?;
        Some(region.split(axis, at))
    }

    pub(crate) fn is_one_tile(&self, region: &Region) -> bool {
        region.iter().zip(&self.0).all(|(span, cuts)| cuts.tile(span.hi).lo <= span.lo)
    }

    /// The parts of `region` in each tile, last axis fastest.
    pub fn tiles(&self, region: &Region) -> impl Iterator<Item = Region> + use<> {
        let tiling = self.clone();
        let mut stack = vec![region.clone()];
        std::iter::from_fn(move || {
            let mut region = stack.pop()?;
            while let Some((low, high)) = tiling.halve(&region) {
                stack.push(high);
                region = low;
            }
            Some(region)
        })
    }

    /// Slabs of at most `cells` cells, which put end to end list `region` last axis fastest.
    pub fn slabs(region: &Region, cells: u64) -> impl Iterator<Item = Region> + use<> {
        Self::slab_tiling(region, cells).tiles(region)
    }

    pub(crate) fn slab_tiling(region: &Region, cells: u64) -> Self {
        let mut room = cells.max(1);
        let step = |span: &Span| {
            let step = span.extent().min(room);
            room = if step < span.extent() { 1 } else { room / step };
            Cuts::new(span.lo.into(), step as i64)
        };
        let mut cuts: PerAxis<Cuts> = region.iter().rev().map(step).collect();
        cuts.reverse();
        Self(cuts)
    }
}

fn most_cells(types: &[CellType]) -> u64 {
    let cell_size: usize = types.iter().map(|ty| ty.size()).sum();
    limits::TILE_CELLS.min(limits::TILE_BYTES / cell_size as u64)
}

pub(crate) fn target_cells(types: &[CellType]) -> u64 {
    let widest = types.iter().map(|ty| ty.size()).max().unwrap_or(1);
    (TARGET_BYTES / widest as u64).min(most_cells(types) / 4)
}
