//! Where a rectangle of the result's cells lies in the source.

use smallvec::SmallVec;

use crate::domain::Span;
use crate::place::grid::Point;

/// Some rows and columns, as offsets.
pub(super) type Rect = [Span; 2];
/// A ring of source offsets. On a global source its columns run on past the seam.
pub(super) type Polygon = SmallVec<[Point; 4]>;
/// The parts of one cell. Most cells have one.
pub(super) type Outline = SmallVec<[Polygon; 1]>;

pub(super) struct Patch {
    pub cells: Rect,
    pub places: Places,
}

pub(super) enum Places {
    Smooth(Smooth),
    /// For each cell, row by row.
    Centres(Vec<Centre>),
    Outlines(Vec<Outline>),
}

#[derive(Clone, Copy)]
pub(super) struct Centre {
    pub at: Point,
    /// How many times wider than usual the kernel is, along the source's rows and columns.
    pub widening: [f64; 2],
}

/// A map that is quadratic along both axes.
pub(super) struct Smooth {
    /// The outer corners of the cells, as offsets of the result.
    pub corners: [Point; 2],
    /// The images of three by three points from one of those to the other.
    pub images: [[Point; 3]; 3],
    pub widening: [f64; 2],
}

/// The parabola through three values, at 0, a half and 1.
#[derive(Clone, Copy)]
struct Parabola([f64; 3]);

impl Parabola {
    fn through([first, middle, last]: [f64; 3]) -> Self {
        let half = middle - first;
        let whole = last - first;
        Self([first, 4.0 * half - whole, 2.0 * whole - 4.0 * half])
    }

    #[inline(always)]
    fn at(self, share: f64) -> f64 {
        self.0[0] + share * (self.0[1] + share * self.0[2])
    }
}

impl Smooth {
    /// The source's row and column along one row of the result.
    fn along(&self, row: f64) -> [Parabola; 2] {
        let share = (row - self.corners[0][0]) / (self.corners[1][0] - self.corners[0][0]);
        let down = |column: usize, i: usize| {
            Parabola::through(self.images.map(|images| images[column][i])).at(share)
        };
        [0, 1].map(|i| Parabola::through([0, 1, 2].map(|column| down(column, i))))
    }

    pub fn at(&self, [row, column]: Point) -> Point {
        let share = (column - self.corners[0][1]) / (self.corners[1][1] - self.corners[0][1]);
        self.along(row).map(|parabola| parabola.at(share))
    }

    /// Fills `images` with those of points one cell apart, from `start` along its row.
    pub fn fill_row(&self, start: Point, images: &mut [Point]) {
        let parabolas = self.along(start[0]);
        let first = start[1] - self.corners[0][1];
        let step = 1.0 / (self.corners[1][1] - self.corners[0][1]);
        for (index, image) in (0..).zip(images) {
            let share = (first + f64::from(index)) * step;
            *image = parabolas.map(|parabola| snapped(parabola.at(share)));
        }
    }

    /// A box around the image of a box: that of its Bézier control points.
    pub fn bounds(&self, corners: [Point; 2]) -> [Point; 2] {
        let mut net: Vec<_> = lattice(corners, [2; 2]).into_iter().map(|at| self.at(at)).collect();
        let rows = [[0, 1, 2], [3, 4, 5], [6, 7, 8]];
        let columns = [[0, 3, 6], [1, 4, 7], [2, 5, 8]];
        for [first, middle, last] in rows.into_iter().chain(columns) {
            net[middle] =
                [0, 1].map(|i| 2.0 * net[middle][i] - (net[first][i] + net[last][i]) / 2.0);
        }
        box_around(&net)
    }
}

impl Patch {
    /// Those of its cells that lie in `rect`.
    pub fn within(&self, rect: Rect) -> Option<Rect> {
        Some([self.cells[0].intersection(rect[0])?, self.cells[1].intersection(rect[1])?])
    }

    /// Where its list has some cells of one row.
    pub fn indexes(&self, row: i64, columns: Span) -> std::ops::Range<usize> {
        let start = (row - self.cells[0].lo) * self.cells[1].extent() as i64;
        let first = (start + columns.lo - self.cells[1].lo) as usize;
        first..first + columns.extent() as usize
    }

    pub fn bytes(&self) -> usize {
        let listed = match &self.places {
            Places::Smooth(_) => 0,
            Places::Centres(centres) => size_of_val(&centres[..]),
            Places::Outlines(outlines) => {
                outlines.iter().map(|outline| outline.len().max(1) * size_of::<Outline>()).sum()
            }
        };
        size_of::<Self>() + listed
    }
}

/// An offset without the rounding that would move it off a cell's centre or border.
#[inline(always)]
pub(super) fn snapped(offset: f64) -> f64 {
    /// A sum with this has no digits below a half.
    const COARSE: f64 = (3_u64 << 50) as f64;
    let half = (offset + COARSE) - COARSE;
    if (offset - half).abs() < 1e-7 { half } else { offset }
}

/// The outer corners of some cells.
pub(super) fn corners_of(rect: Rect) -> [Point; 2] {
    [rect.map(|span| span.lo as f64 - 0.5), rect.map(|span| span.hi as f64 + 0.5)]
}

/// The points that divide a box into so many steps, row by row.
pub(super) fn lattice([low, high]: [Point; 2], steps: [usize; 2]) -> Vec<Point> {
    let along = |i: usize| {
        (0..=steps[i]).map(move |step| low[i] + (high[i] - low[i]) * step as f64 / steps[i] as f64)
    };
    along(0).flat_map(|row| along(1).map(move |column| [row, column])).collect()
}

/// The least and the greatest corner. Points that are nowhere do not count.
pub(super) fn box_around(points: &[Point]) -> [Point; 2] {
    let mut low = [f64::INFINITY; 2];
    let mut high = [f64::NEG_INFINITY; 2];
    for point in points {
        low = [0, 1].map(|i| low[i].min(point[i]));
        high = [0, 1].map(|i| high[i].max(point[i]));
    }
    [low, high]
}
