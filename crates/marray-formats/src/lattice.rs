//! Cuts an array into boxes that are read or written one at a time.

use marray::domain::{PerAxis, Region, Span};

/// Equal boxes over all positions. Unlike the tiles of an array, they may have any size.
///
/// ```
/// use marray::domain::Domain;
/// use marray_formats::Lattice;
///
/// let domain = Domain::from_shape(&[4, 5])?;
/// let bounds = domain.bounds();
/// let lattice = Lattice::new(bounds, &[4, 2]);
/// let cells: Vec<u64> = lattice.parts(bounds).map(|part| part.cells()).collect();
/// assert_eq!(cells, [8, 8, 4]);
/// # Ok::<(), marray::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Lattice(Region);

impl Lattice {
    /// Boxes of this shape, one of them at the low corner of `anchor`.
    pub fn new(anchor: &Region, shape: &[u64]) -> Self {
        let side = |(span, &extent): (&Span, &u64)| {
            let extent = extent.clamp(1, marray::limits::POSITION as u64);
            Span { lo: span.lo, hi: span.lo + extent as i64 - 1 }
        };
        Self(anchor.iter().zip(shape).map(side).collect())
    }

    /// A box for each cell.
    pub fn of_cells(bounds: &Region) -> Self {
        Self::new(bounds, &vec![1; bounds.len()])
    }

    /// One of the boxes.
    pub fn anchor(&self) -> &Region {
        &self.0
    }

    /// The extents of every box.
    pub fn shape(&self) -> PerAxis<u64> {
        self.0.shape()
    }

    /// The most cells of `bounds` that one box can hold.
    pub fn cells_of(&self, bounds: &Region) -> u64 {
        let sides = self.0.iter().zip(bounds.iter()).map(|(a, b)| a.extent().min(b.extent()));
        sides.fold(1, u64::saturating_mul)
    }

    /// Joins boxes, along the last axis first, until one holds up to `cells` cells of `bounds`.
    pub fn joined(&self, bounds: &Region, cells: u64) -> Self {
        let mut lattice = self.clone();
        let hull = self.hull(bounds);
        for axis in (0..bounds.len()).rev() {
            let room = cells / lattice.cells_of(bounds);
            let side = self.0[axis].extent();
            let extent = side.saturating_mul(room.max(1)).min(hull[axis].extent());
            lattice.0[axis] = Span { lo: hull[axis].lo, hi: hull[axis].lo + (extent - 1) as i64 };
            if lattice.0[axis] != hull[axis] {
                break;
            }
        }
        lattice
    }

    /// The same boxes over the axes in reverse.
    pub(crate) fn reversed(&self) -> Self {
        Self(self.0.iter().rev().copied().collect())
    }

    /// The smallest region of whole boxes that contains `region`.
    pub fn hull(&self, region: &Region) -> Region {
        let whole = |(span, side): (&Span, &Span)| {
            let step = side.extent() as i64;
            let start = |at: i64| at - (at - side.lo).rem_euclid(step);
            Span { lo: start(span.lo), hi: start(span.hi) + (step - 1) }
        };
        region.iter().zip(self.0.iter()).map(whole).collect()
    }

    /// The parts of `region` in each box, last axis fastest.
    pub fn parts(&self, region: &Region) -> impl Iterator<Item = Region> + use<> {
        let hull = self.hull(region);
        let shape = self.shape();
        let region = region.clone();
        let count =
            |(span, side): (&Span, &u64)| Span { lo: 0, hi: (span.extent() / side) as i64 - 1 };
        let counts: Region = hull.iter().zip(&shape).map(count).collect();
        (0..counts.cells()).map(move |index| {
            let side = |(axis, at): (usize, i64)| {
                let lo = hull[axis].lo + at * shape[axis] as i64;
                let hi = lo + (shape[axis] - 1) as i64;
                Span { lo: lo.max(region[axis].lo), hi: hi.min(region[axis].hi) }
            };
            counts.point_at(index).into_iter().enumerate().map(side).collect()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn joined_boxes_cover_each_cell_once_and_split_no_tile() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let axes = random.usize(0..4);
            let mut region = || -> Region {
                let ends = (0..axes).map(|_| (random.i64(-9..9), random.i64(0..12)));
                ends.map(|(lo, more)| Span { lo, hi: lo + more }).collect()
            };
            let bounds = region();
            let tiles = Lattice(region());
            let most = random.u64(1..400);
            let parts: Vec<_> = tiles.joined(&bounds, most).parts(&bounds).collect();
            assert_eq!(parts.iter().map(Region::cells).sum::<u64>(), bounds.cells());
            for (index, part) in parts.iter().enumerate() {
                assert!(part.cells() <= most.max(tiles.cells_of(&bounds)));
                assert_eq!(tiles.hull(part).intersection(&bounds).as_ref(), Some(part));
                assert!(!parts[..index].iter().any(|other| other.intersects(part)));
            }
        }
    }
}
