//! Boxes, and what becomes of one in another coordinate system.

use std::fmt::{self, Display};

use marray::Result;
use marray::place::{System, Transform};

/// A box is traced by a lattice with so many steps on each side.
const STEPS: usize = 128;

/// The two ends in x, and those in y.
#[derive(Clone, Copy)]
pub struct Rect(pub [[f64; 2]; 2]);

/// What a system's longitudes grow by once round the globe, if it has some.
pub fn turn_of(system: &System) -> Option<f64> {
    system.is_geographic().then(|| 360.0 / system.unit())
}

/// The same longitude, within half a turn of `middle`.
fn near(middle: f64, longitude: f64, turn: f64) -> f64 {
    longitude - ((longitude - middle) / turn).round() * turn
}

impl Rect {
    /// The smallest that holds those of the points that are finite.
    pub fn around(points: impl IntoIterator<Item = [f64; 2]>) -> Option<Self> {
        let points = points.into_iter().filter(|point| point.iter().all(|at| at.is_finite()));
        points.map(|point| Self(point.map(|at| [at, at]))).reduce(|Self(a), Self(b)| {
            Self([0, 1].map(|side| [a[side][0].min(b[side][0]), a[side][1].max(b[side][1])]))
        })
    }

    pub fn corners(self) -> [[f64; 2]; 4] {
        let [[west, east], [south, north]] = self.0;
        [[west, south], [east, south], [west, north], [east, north]]
    }

    pub fn scaled(self, factors: [f64; 2]) -> Self {
        Self([0, 1].map(|side| self.0[side].map(|end| end * factors[side])))
    }

    /// With the lesser ends first. From a greater longitude to a lesser it goes the short way round.
    pub fn in_order(self, turn: Option<f64>) -> Self {
        let [[west, mut east], ys] = self.0;
        if let Some(turn) = turn.filter(|&turn| west - east > turn / 2.0 && west - east < turn) {
            east += turn;
        }
        Self([[west, east], ys].map(|[a, b]| [a.min(b), a.max(b)]))
    }

    fn middle(self) -> [f64; 2] {
        self.0.map(|[lo, hi]| lo.midpoint(hi))
    }

    pub fn contains(self, [x, y]: [f64; 2], turn: Option<f64>) -> bool {
        let [[west, east], [south, north]] = self.0;
        let x = turn.map_or(x, |turn| near(self.middle()[0], x, turn));
        (west..=east).contains(&x) && (south..=north).contains(&y)
    }

    fn lattice(self) -> Vec<[f64; 2]> {
        let at = |[lo, hi]: [f64; 2], step: usize| lo + (hi - lo) * step as f64 / STEPS as f64;
        let row = |y: usize| (0..=STEPS).map(move |x| [at(self.0[0], x), at(self.0[1], y)]);
        (0..=STEPS).flat_map(row).collect()
    }

    /// The mesh of its lattice on each side of a point.
    fn mesh_at(self, point: [f64; 2]) -> Self {
        Self([0, 1].map(|side| {
            let step = (self.0[side][1] - self.0[side][0]) / STEPS as f64;
            [point[side] - step, point[side] + step]
        }))
    }
}

impl Display for Rect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [[west, east], [south, north]] =
            self.0.map(|ends| ends.map(|end| (end * 1e9).round() / 1e9));
        write!(f, "{west},{south},{east},{north}")
    }
}

/// Points in the system `to` that span what a box of the system `from` covers of a map. `map` is
/// the extent of that, in `to`. Longitudes among them have no jump.
pub fn in_system(rect: Rect, from: &System, map: Rect, to: &System) -> Result<Vec<[f64; 2]>> {
    let rect = rect.in_order(turn_of(from));
    let is_inside = |point: [f64; 2]| rect.contains(point, turn_of(from));
    let mut points = transformed(rect.lattice(), from, to)?;
    // Where the projection ends within the box, the map may reach further than the last point.
    if points.iter().any(|point| point[0].is_nan()) {
        let own = map.lattice();
        let in_box = transformed(own.clone(), to, from)?;
        let inside = own.into_iter().zip(in_box).filter(|(_, other)| is_inside(*other));
        points.extend(inside.flat_map(|(point, _)| map.mesh_at(point).corners()));
    }
    points.retain(|point| !point[0].is_nan());
    let Some(turn) = turn_of(to) else { return Ok(points) };

    let middle = transformed(vec![rect.middle()], from, to)?[0][0];
    let middle = if middle.is_nan() { map.middle()[0] } else { middle };
    for point in &mut points {
        point[0] = near(middle, point[0], turn);
    }
    for pole in [-turn / 4.0, turn / 4.0] {
        let mut place = [[0.0, pole]];
        Transform::between(to, from)?.apply(&mut place);
        if !from.is_geographic() && is_inside(place[0]) {
            points.extend([[middle - turn / 2.0, pole], [middle + turn / 2.0, pole]]);
        }
    }
    Ok(points)
}

/// A point that has no place in the other system becomes NaN.
fn transformed(mut points: Vec<[f64; 2]>, from: &System, to: &System) -> Result<Vec<[f64; 2]>> {
    if let Some(turn) = turn_of(from) {
        for point in points.iter_mut().filter(|point| point[0].abs() > turn / 2.0) {
            point[0] = near(0.0, point[0], turn);
        }
    }
    Transform::between(from, to)?.apply_checked(&mut points);
    Ok(points)
}
