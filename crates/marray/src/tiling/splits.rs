//! Keeps appends cheap, by holding the unfinished tile at a growing end as a few fragments.
//!
//! A *split* is a cut within a tile of the grid, and a *fragment* is a part between such cuts.
//! An append splits the tile at the old end, so that it need not write the old cells again.
//! Fragments merge as the digits of a binary counter carry: after 13 slices they are 8, 4 and 1
//! deep. A tile of depth n so has at most log n splits, and each cell is written at most about as
//! often. The splits go when the array reaches the end of the tile.

use super::{Cuts, Tiling};
use crate::cell::CellType;
use crate::domain::{Region, Span};

/// The axes that can have splits at one time. Each multiplies the fragments of a corner tile.
pub(super) const MOST_SPLIT_AXES: usize = 2;
/// The splits of one axis. Both ends of the deepest tiles together need fewer.
pub(super) const MOST_SPLITS: usize = 64;
/// A fragment with fewer raw bytes in a lane costs less to write again than to keep in the index.
const LEAST_BYTES: u64 = 256;

/// The end of an axis at which an array grows.
#[derive(Clone, Copy, PartialEq)]
enum End {
    Low,
    High,
}

impl Tiling {
    /// The tiling that the array has wherever its tiles are finished.
    pub fn without_splits(&self) -> Self {
        Self(self.0.iter().map(|cuts| Cuts { splits: Vec::new(), ..cuts.clone() }).collect())
    }

    /// Whether the two differ in their splits at most.
    pub(super) fn has_grid_of(&self, other: &Self) -> bool {
        let is_alike = |(own, other): (&Cuts, &Cuts)| {
            own.origin == other.origin && own.step == other.step && own.breaks == other.breaks
        };
        self.0.len() == other.0.len() && self.0.iter().zip(&other.0).all(is_alike)
    }

    pub(super) fn split_axes(&self) -> usize {
        self.0.iter().filter(|cuts| !cuts.splits.is_empty()).count()
    }

    /// The tiling of an array that has grown from `old` to `new`.
    pub(crate) fn after_growth(&self, old: &Region, new: &Region, types: &[CellType]) -> Self {
        let mut tiling = self.clone();
        for axis in 0..new.len() {
            if tiling.0[axis].splits.is_empty() && tiling.split_axes() >= MOST_SPLIT_AXES {
                continue;
            }
            let least_depth = LEAST_BYTES.div_ceil(self.slice_bytes(axis, new, types));
            let cuts = &mut tiling.0[axis];
            let raised = Span { lo: old[axis].lo, hi: new[axis].hi };
            cuts.follow_growth(End::High, old[axis], raised, least_depth);
            cuts.follow_growth(End::Low, raised, new[axis], least_depth);
        }
        tiling
    }

    /// The raw bytes that one position of `axis` adds to the widest lane of a tile.
    fn slice_bytes(&self, axis: usize, bounds: &Region, types: &[CellType]) -> u64 {
        let widest = types.iter().map(|ty| ty.size() as u64).max().unwrap_or(1);
        let others = (0..bounds.len()).filter(|&other| other != axis);
        let extents = others.map(|other| bounds[other].extent().min(self.0[other].step as u64));
        extents.fold(widest, u64::saturating_mul)
    }

    /// Disjoint regions that hold each tile in `bounds` that `other` splits in another way.
    /// They are whole tiles of both tilings.
    pub(crate) fn differences(&self, other: &Self, bounds: &Region) -> Vec<Region> {
        let mut common = self.clone();
        for (cuts, theirs) in common.0.iter_mut().zip(&other.0) {
            cuts.splits.retain(|at| theirs.splits.contains(at));
        }
        let whole = common.hull(bounds);
        let mut alike = vec![whole.clone()];
        let mut different = Vec::new();
        for (axis, cuts) in common.0.iter().enumerate() {
            let splits = self.0[axis].splits.iter().chain(&other.0[axis].splits);
            for &at in splits.filter(|at| !cuts.splits.contains(at)) {
                let mut slab = whole.clone();
                slab[axis] = cuts.tile(at);
                different.extend(alike.iter().filter_map(|part| part.intersection(&slab)));
                alike = alike.iter().flat_map(|part| part.without(&slab)).collect();
            }
        }
        different
    }
}

impl Cuts {
    /// Splits anew the tile in which `old` ends, when that end moves to the one of `new`.
    fn follow_growth(&mut self, end: End, old: Span, new: Span, least_depth: u64) {
        if old == new {
            return;
        }
        let tile = self.grid_tile(if end == End::High { old.hi } else { old.lo });
        let is_in_tile = |at: &mut i64| tile.lo < *at && *at <= tile.hi;
        let mut splits: Vec<i64> = self.splits.extract_if(.., is_in_tile).collect();
        let is_finished = if end == End::High { new.hi >= tile.hi } else { new.lo <= tile.lo };
        if is_finished {
            return;
        }

        // From here on, borders are in the order in which the array has passed them.
        splits.retain(|&at| old.lo < at && at <= old.hi);
        let (start, old_end, new_end) = match end {
            End::High => (old.lo.max(tile.lo), old.hi + 1, new.hi + 1),
            End::Low => (old.hi.min(tile.hi) + 1, old.lo, new.lo),
        };
        if end == End::Low {
            splits.reverse();
        }
        splits.push(old_end);
        merge_fragments(&mut splits, start, new_end, least_depth);

        if self.splits.len() + splits.len() <= MOST_SPLITS {
            self.splits.append(&mut splits);
            self.splits.sort_unstable();
        }
    }
}

/// Lets the last fragment between `start` and `end` take in those before it, until it meets one
/// whose depth has more binary digits. What is written again so gains a digit each time.
fn merge_fragments(splits: &mut Vec<i64>, start: i64, end: i64, least_depth: u64) {
    while let Some((&last, earlier)) = splits.split_last() {
        let depth_before = last.abs_diff(*earlier.last().unwrap_or(&start));
        let depth_after = last.abs_diff(end);
        if depth_before >= least_depth && depth_before.ilog2() > depth_after.ilog2() {
            return;
        }
        splits.pop();
    }
}
