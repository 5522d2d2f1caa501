//! A grid with a longitude and a latitude for each cell.
//!
//! Its centres are kept as vectors from the Earth's centre, which know no seam and no pole. Four
//! neighbouring centres span a *quad*, within which places are bilinear in the offsets.

use super::{NOWHERE, Point, is_somewhere};
use crate::{Error, Result, interrupt, memory};

type Vector = [f64; 3];
/// The least and the greatest corner of a box around some centres.
type Bounds = [Vector; 2];

/// The side of the squares of cells that have a box each.
const LEAF: usize = 4;
/// How many quads a search may walk from the nearest centre.
const STEPS: usize = 8;

pub(super) struct Curved {
    shape: [usize; 2],
    /// NaN where the place is not known.
    centres: Vec<Vector>,
    /// Each level has one box for two by two of the level before. The last has only one.
    levels: Vec<Level>,
    /// The longest step along each axis, in degrees.
    pub longest: [f64; 2],
}

struct Level {
    shape: [usize; 2],
    boxes: Vec<Bounds>,
}

/// The best that a search has found so far.
struct Nearest {
    cell: Option<[usize; 2]>,
    squared_distance: f64,
}

impl Curved {
    pub fn new(shape: [u64; 2], [longitudes, latitudes]: [&[f64]; 2]) -> Result<Self> {
        if shape.contains(&1) {
            let problem = "a curvilinear grid needs at least two rows and two columns";
            return Err(Error::Argument(problem.into()));
        }
        let shape = shape.map(|len| len as usize);
        let places = longitudes.iter().zip(latitudes);
        let centres = memory::collect(places.map(|(&lon, &lat)| vector([lon, lat])))?;

        let mut longest = [0.0_f64; 2];
        for (index, centre) in centres.iter().enumerate() {
            interrupt::check_at(index)?;
            let is_last = (index + 1) % shape[1] == 0;
            let next = [centres.get(index + shape[1]), centres.get(index + 1).filter(|_| !is_last)];
            for (longest, next) in longest.iter_mut().zip(next) {
                *longest = longest.max(next.map_or(0.0, |next| squared_distance(centre, next)));
            }
        }
        let longest = longest.map(|squared| squared.sqrt().to_degrees());

        let mut levels = vec![Level::over(shape, LEAF, |index| [centres[index]; 2])?];
        while let Some(last) = levels.last().filter(|last| last.boxes.len() > 1) {
            levels.push(Level::over(last.shape, 2, |index| last.boxes[index])?);
        }
        Ok(Self { shape, centres, levels, longest })
    }

    pub fn point(&self, offsets: Point) -> Point {
        let cell = [0, 1].map(|i| (offsets[i] as usize).min(self.shape[i] - 1));
        let [x, y, z] = if offsets == cell.map(|offset| offset as f64) {
            // Its neighbours need not be known.
            self.centres[cell[0] * self.shape[1] + cell[1]]
        } else {
            let quad = self.quad_at(offsets);
            bilinear(self.corners(quad), [0, 1].map(|i| offsets[i] - quad[i] as f64))
        };
        [y.atan2(x).to_degrees(), z.atan2(x.hypot(y)).to_degrees()]
    }

    /// The offsets of a place that is at most `beyond` degrees from the cells.
    pub fn offsets(&self, point: Point, beyond: f64) -> Point {
        if !is_somewhere(point) {
            return NOWHERE;
        }
        let reach = (self.longest[0] + self.longest[1] + beyond).to_radians();
        let mut nearest = Nearest { cell: None, squared_distance: reach * reach };
        self.search(&vector(point), self.levels.len() - 1, [0, 0], &mut nearest);
        let Some([row, column]) = nearest.cell.map(|cell| cell.map(|at| at as f64)) else {
            return NOWHERE;
        };
        let plane = tangents(point);
        let mut best = NOWHERE;
        let mut least_excess = f64::INFINITY;
        for [up, left] in [[0.0, 0.0], [0.0, 1.0], [1.0, 0.0], [1.0, 1.0]] {
            let (offsets, excess) = self.walk(self.quad_at([row - up, column - left]), &plane);
            if excess == 0.0 {
                return offsets;
            } else if excess < least_excess {
                best = offsets;
                least_excess = excess;
            }
        }
        best
    }

    /// Goes from a quad towards the place whose tangent `plane` this is. It gives the offsets, and
    /// how far they lie outside the last quad.
    fn walk(&self, mut quad: [usize; 2], plane: &[Vector; 2]) -> (Point, f64) {
        let mut found = (NOWHERE, f64::INFINITY);
        for _ in 0..STEPS {
            let flat = |corner: Vector| plane.map(|tangent| dot(&corner, &tangent));
            let within = origin_within(self.corners(quad).map(flat));
            if !is_somewhere(within) {
                break;
            }
            let offsets = [0, 1].map(|i| quad[i] as f64 + within[i]);
            let excess = within.iter().fold(0.0, |most, at| ((at - 0.5).abs() - 0.5).max(most));
            let next = self.quad_at(offsets);
            if next == quad || excess < 1e-9 {
                return (offsets, if excess < 1e-9 { 0.0 } else { excess });
            }
            // The next quad may have a corner that is not known.
            if excess <= 0.5 && excess < found.1 {
                found = (offsets, excess);
            }
            quad = next;
        }
        found
    }

    fn quad_at(&self, offsets: Point) -> [usize; 2] {
        [0, 1].map(|i| (offsets[i] as usize).min(self.shape[i] - 2))
    }

    fn corners(&self, [row, column]: [usize; 2]) -> [Vector; 4] {
        let columns = self.shape[1];
        [0, 1, columns, columns + 1].map(|step| self.centres[row * columns + column + step])
    }

    fn search(&self, place: &Vector, level: usize, at: [usize; 2], nearest: &mut Nearest) {
        // Centres that lie on top of each other can make one search long.
        interrupt::poll();
        let Some(lower) = level.checked_sub(1) else {
            for cell in square(at, LEAF, self.shape) {
                let centre = &self.centres[cell[0] * self.shape[1] + cell[1]];
                let squared_distance = squared_distance(place, centre);
                if squared_distance < nearest.squared_distance {
                    *nearest = Nearest { cell: Some(cell), squared_distance };
                }
            }
            return;
        };
        let Level { shape, boxes } = &self.levels[lower];
        let mut children = [(f64::INFINITY, [0; 2]); 4];
        for (child, at) in children.iter_mut().zip(square(at, 2, *shape)) {
            let [least, greatest] = boxes[at[0] * shape[1] + at[1]];
            let closest = [0, 1, 2].map(|i| place[i].max(least[i]).min(greatest[i]));
            *child = (squared_distance(place, &closest), at);
        }
        children.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        for (distance, at) in children {
            if distance < nearest.squared_distance {
                self.search(place, lower, at, nearest);
            }
        }
    }
}

impl Level {
    /// The boxes around squares of items.
    fn over(items: [usize; 2], side: usize, item: impl Fn(usize) -> Bounds) -> Result<Self> {
        let shape = items.map(|len| len.div_ceil(side));
        let around = |index: usize| {
            let mut bounds = [[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]];
            for [row, column] in square([index / shape[1], index % shape[1]], side, items) {
                let [least, greatest] = item(row * items[1] + column);
                bounds[0] = [0, 1, 2].map(|i| bounds[0][i].min(least[i]));
                bounds[1] = [0, 1, 2].map(|i| bounds[1][i].max(greatest[i]));
            }
            bounds
        };
        Ok(Self { shape, boxes: memory::collect((0..shape[0] * shape[1]).map(around))? })
    }
}

/// The items of one square, as far as `shape` has them.
fn square(at: [usize; 2], side: usize, shape: [usize; 2]) -> impl Iterator<Item = [usize; 2]> {
    let along = move |i: usize| at[i] * side..shape[i].min((at[i] + 1) * side);
    along(0).flat_map(move |row| along(1).map(move |column| [row, column]))
}

/// A latitude beyond the poles is a file's mark for a place that is not known.
fn vector([lon, lat]: Point) -> Vector {
    if lat.abs() > 90.001 || !is_somewhere([lon, lat]) {
        return [f64::NAN; 3];
    }
    let [lon, lat] = [lon, lat].map(f64::to_radians);
    [lat.cos() * lon.cos(), lat.cos() * lon.sin(), lat.sin()]
}

/// East and north at a place.
fn tangents(point: Point) -> [Vector; 2] {
    let [lon, lat] = point.map(f64::to_radians);
    [[-lon.sin(), lon.cos(), 0.0], [-lat.sin() * lon.cos(), -lat.sin() * lon.sin(), lat.cos()]]
}

fn dot(a: &Vector, b: &Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn squared_distance(a: &Vector, b: &Vector) -> f64 {
    let step = [a[0] - b[0], a[1] - b[1], a[2] - b[2]];
    dot(&step, &step)
}

fn bilinear<const N: usize>([a, b, c, d]: [[f64; N]; 4], [down, across]: Point) -> [f64; N] {
    std::array::from_fn(|i| {
        let top = a[i] + (b[i] - a[i]) * across;
        let bottom = c[i] + (d[i] - c[i]) * across;
        top + (bottom - top) * down
    })
}

/// Where in a flat quad the origin lies, by Newton's method. Far outside, where a bilinear map
/// folds over, the quad counts as a parallelogram.
fn origin_within(corners: [Point; 4]) -> Point {
    let improved = |at: Point| {
        let miss = bilinear(corners, at);
        let slope = |next: Point| {
            let there = bilinear(corners, next);
            [there[0] - miss[0], there[1] - miss[1]]
        };
        let down = slope([at[0] + 1.0, at[1]]);
        let across = slope([at[0], at[1] + 1.0]);
        let area = down[0] * across[1] - down[1] * across[0];
        [
            at[0] - (miss[0] * across[1] - miss[1] * across[0]) / area,
            at[1] - (miss[1] * down[0] - miss[0] * down[1]) / area,
        ]
    };
    let rough = improved([0.5; 2]);
    let mut at = rough;
    for _ in 0..16 {
        let next = improved(at);
        if !next.iter().all(|share| (-1.0..=2.0).contains(share)) {
            break;
        } else if (next[0] - at[0]).abs() + (next[1] - at[1]).abs() < 1e-8 {
            return next;
        }
        at = next;
    }
    rough
}
