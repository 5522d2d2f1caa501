//! Chooses the grid for an array in another system, as `gdalwarp` does.
//!
//! It is north-up, and covers the box around the source. Its cells are square, and as many lie
//! between the source's first and last corner as before.

use super::grid::{Grid, METRES_PER_DEGREE, Point, is_somewhere};
use super::warp::{Warp, find_break};
use super::{System, Transform};
use crate::{Error, Result, limits};

/// Where a map ends that cannot show a pole, if its system does not say: Web Mercator's square.
const LAST_LATITUDE: f64 = 85.051_128_779_806_6;

/// An upright, even grid.
pub(crate) struct Suggestion {
    /// The rows and the columns.
    pub shape: [u64; 2],
    /// The x and y of its north-west corner.
    pub corner: Point,
    /// The width and the height of a cell.
    pub size: Point,
}

/// The grid in `system` for a source, with cells of a given size or else of about the same.
pub(crate) fn suggest(source: &Grid, system: &System, size: Option<f64>) -> Result<Suggestion> {
    let survey = Survey::new(source, system)?;
    let mut samples = survey.samples()?;
    let corners = [samples.points[0], samples.points[samples.points.len() - 1]];
    let Some(bounds) = survey.bounds(&mut samples)? else {
        return Err(Error::Argument(format!(
            "no part of the array lies within the area of {}",
            crate::message::excerpt(&system.name())
        )));
    };
    let extent = [0, 1].map(|i| bounds[1][i] - bounds[0][i]);

    let mut diagonal = [0, 1].map(|i| corners[1][i] - corners[0][i]);
    if let Some(turn) = survey.turn.filter(|_| samples.is_turned) {
        diagonal[0] = corners[1][0].rem_euclid(turn) - corners[0][0].rem_euclid(turn);
    }
    let tells = (0..2).all(|i| diagonal[i].abs() > 1e-9 * extent[i]);
    let [rows, columns] = source.shape.map(|len| len as f64);
    let natural = match (tells, samples.is_torn && !samples.is_turned) {
        (true, false) => diagonal[0].hypot(diagonal[1]) / rows.hypot(columns),
        // The corners lie at opposite ends of the map, and say nothing of the cells.
        (true, true) => survey.usual_cell(&samples),
        (false, _) => extent[0].hypot(extent[1]) / rows.hypot(columns),
    };
    let count = |i: usize, size: f64| (extent[i] / size + 0.5).floor().max(1.0);
    // Cells are stretched a little so as to end at a seam or a pole.
    let fitted = |i: usize| {
        let cells = count(i, natural);
        let is_confined = match (survey.turn, i) {
            (None, _) => source.period().is_some(),
            (Some(turn), 0) => extent[0].max(cells * natural) >= turn,
            (Some(turn), _) => bounds[0][1].min(bounds[1][1] - cells * natural) <= -turn / 4.0,
        };
        if is_confined { extent[i] / cells } else { natural }
    };
    let chosen = survey.own_cell().unwrap_or([0, 1].map(fitted));
    // A given size divides the grid that would have been chosen without it.
    let covered = [0, 1].map(|i| count(i, chosen[i]) * chosen[i]);
    let size = size.map_or(chosen, |size| [size; 2]);
    if !chosen.iter().all(|size| size.is_finite() && *size > 0.0) {
        return Err(Error::Argument("the array covers no area in that system".into()));
    }
    let shape = [1, 0].map(|i| (covered[i] / size[i] + 0.5).floor().max(1.0) as u64);
    for len in shape {
        limits::check("number of rows or columns of a grid", len.into(), limits::GRID_SIDE)?;
    }
    Ok(Suggestion { shape, corner: [bounds[0][0], bounds[1][1]], size })
}

/// A source, seen in another system.
struct Survey<'a> {
    source: &'a Grid,
    warp: Warp,
    /// The x of once round the globe, if the new system is geographic.
    turn: Option<f64>,
    /// The y of each pole that the source holds, in the new system.
    poles: Vec<f64>,
    /// Set if the source holds a pole that the new system cannot show.
    detour: Option<Detour>,
    /// The samples along each side, less one.
    steps: usize,
}

/// The way through longitudes and latitudes, of which the latter are kept within a range.
struct Detour {
    there: Warp,
    latitudes: [f64; 2],
    onward: Warp,
}

/// The images of a lattice over the source, row by row.
struct Samples {
    points: Vec<Point>,
    /// Whether a seam of the new system runs through the source.
    is_torn: bool,
    /// Whether longitudes run from 0 to 360, since that seam does not.
    is_turned: bool,
}

impl<'a> Survey<'a> {
    fn new(source: &'a Grid, system: &System) -> Result<Self> {
        let own = source.system.as_ref().ok_or_else(|| {
            Error::Argument("the array has no coordinate system: name it with md_with_crs".into())
        })?;
        let warp = Warp::by(Transform::between(own, system)?);
        let turn = system.is_geographic().then(|| 360.0 / system.unit());
        let steps = match source.period() {
            // A parallel may become a circle, which few samples would cut short.
            Some(_) => 120.0,
            None => (source.shape[0].min(source.shape[1]) as f64 / 50.0).round().clamp(20.0, 100.0),
        };
        let mut survey =
            Self { source, warp, turn, poles: Vec::new(), detour: None, steps: steps as usize };

        let wgs84 = System::wgs84();
        let holds = |system: &System, y: f64| {
            let mut pole = [[0.0, y]];
            Transform::between(system, own)?.apply(&mut pole);
            let offsets = source.offsets(pole[0], 0.0);
            let is_within =
                |i: usize| (-0.501..source.shape[i] as f64 - 0.499).contains(&offsets[i]);
            // In longitudes and latitudes a pole is a whole row.
            let is_row =
                source.pole_row(offsets[0]).is_some_and(|row| (row - offsets[0]).abs() < 0.5);
            Ok::<_, Error>(is_within(0) && (is_row || is_within(1)))
        };
        if let Some(turn) = turn {
            for pole in [-turn / 4.0, turn / 4.0] {
                survey.poles.extend(holds(system, pole)?.then_some(pole));
            }
            return Ok(survey);
        }
        // A system of another planet has no way to these.
        let Ok(onward) = Transform::between(&wgs84, system) else { return Ok(survey) };
        let mut latitudes = [-90.0, 90.0];
        for (side, pole) in latitudes.iter_mut().enumerate() {
            let mut near = [0.999, 0.9999].map(|share| [0.0, share * *pole]);
            onward.apply(&mut near);
            let metres = (near[0][0] - near[1][0]).hypot(near[0][1] - near[1][1]) * system.unit();
            if metres > 5.0 * METRES_PER_DEGREE && holds(&wgs84, *pole)? {
                let stated = system.area_of_use().map(|area| area[1 + 2 * side]);
                *pole = stated.unwrap_or(*pole).clamp(-LAST_LATITUDE, LAST_LATITUDE);
            }
        }
        if latitudes != [-90.0, 90.0] {
            let there = Warp::by(Transform::between(own, &wgs84)?);
            survey.detour = Some(Detour { there, latitudes, onward: Warp::by(onward) });
        }
        Ok(survey)
    }

    /// Replaces offsets of the source by their places in the new system.
    fn map(&self, points: &mut [Point]) -> Result<()> {
        for point in points.iter_mut() {
            *point = self.source.point(*point);
        }
        let Some(detour) = &self.detour else { return self.warp.apply(points) };
        detour.there.apply(points)?;
        for point in points.iter_mut() {
            point[1] = point[1].clamp(detour.latitudes[0], detour.latitudes[1]);
        }
        detour.onward.apply(points)
    }

    fn offsets(&self, index: usize) -> Point {
        let steps = [index / (self.steps + 1), index % (self.steps + 1)];
        [0, 1].map(|i| steps[i] as f64 / self.steps as f64 * self.source.shape[i] as f64 - 0.5)
    }

    fn samples(&self) -> Result<Samples> {
        let count = (self.steps + 1).pow(2);
        let mut points: Vec<_> = (0..count).map(|index| self.offsets(index)).collect();
        self.map(&mut points)?;
        Ok(Samples { points, is_torn: false, is_turned: false })
    }

    /// The least and the greatest corner of the box around the source, if any of it is there.
    fn bounds(&self, samples: &mut Samples) -> Result<Option<[Point; 2]>> {
        let mut points = samples.points.clone();
        let Some(rough) = box_around(&points) else { return Ok(None) };
        let far = (rough[1][0] - rough[0][0]).max(rough[1][1] - rough[0][1]) / 4.0;
        let distance = |a: Point, b: Point| (a[0] - b[0]).hypot(a[1] - b[1]);
        let map = |offsets: Point| {
            let mut point = [offsets];
            self.map(&mut point).map(|()| point[0])
        };
        // Between two samples the source may leave the system's area, or cross its seam.
        let side = self.steps + 1;
        for index in 0..side * side {
            let right = Some(index + 1).filter(|next| next % side != 0);
            let below = Some(index + side).filter(|&next| next < side * side);
            for pair in [right, below].into_iter().flatten().map(|next| [index, next]) {
                let images = pair.map(|index| samples.points[index]);
                let is_partial = is_somewhere(images[0]) != is_somewhere(images[1]);
                if (is_partial || distance(images[0], images[1]) > far)
                    && let Some(sides) =
                        find_break(pair.map(|index| self.offsets(index)), images, map, distance)?
                {
                    samples.is_torn |= !is_partial;
                    points.extend(sides);
                }
            }
        }
        let mut bounds = box_around(&points).unwrap_or(rough);
        let Some(turn) = self.turn else { return Ok(Some(bounds)) };

        for &pole in &self.poles {
            bounds[0][1] = bounds[0][1].min(pole);
            bounds[1][1] = bounds[1][1].max(pole);
        }
        if samples.is_torn {
            let turned: Vec<_> = points.iter().map(|&[x, y]| [x.rem_euclid(turn), y]).collect();
            let [west, east] = box_around(&turned).unwrap_or(bounds).map(|corner| corner[0]);
            let is_round = self.source.period().is_some()
                || (!self.poles.is_empty() && self.source.pole_row(0.0).is_none());
            samples.is_turned = !is_round && east - west < turn * (1.0 - 2.0 / self.steps as f64);
            samples.is_torn = samples.is_turned;
            bounds[0][0] = if samples.is_turned { west } else { -turn / 2.0 };
            bounds[1][0] = if samples.is_turned { east } else { turn / 2.0 };
        }
        Ok(Some(bounds))
    }

    /// The side of a square with the median area of the source's cells.
    fn usual_cell(&self, samples: &Samples) -> f64 {
        let side = self.steps + 1;
        let points = &samples.points;
        let area = |index: usize| {
            let step = |next: usize| [0, 1].map(|i| points[next][i] - points[index][i]);
            let [across, down] = [index + 1, index + side].map(step);
            (across[0] * down[1] - across[1] * down[0]).abs()
        };
        let corners = (0..side * self.steps).filter(|index| index % side != self.steps);
        let mut areas: Vec<f64> = corners.map(area).filter(|area| *area > 0.0).collect();
        areas.sort_by(f64::total_cmp);
        let cells = self.source.shape[0] as f64 * self.source.shape[1] as f64;
        areas.get(areas.len() / 2).map_or(0.0, |area| self.steps as f64 * (area / cells).sqrt())
    }

    /// The width and height of the source's cells, if it is already upright and even in the system.
    fn own_cell(&self) -> Option<Point> {
        let source = self.source;
        let is_even = source.is_smooth_between([0.0; 2], source.shape.map(|len| len as f64 - 1.0));
        let [height, width] = source.cell_size();
        (self.warp.is_identity() && source.is_upright() && is_even).then_some([width, height])
    }
}

fn box_around(points: &[Point]) -> Option<[Point; 2]> {
    let boxes = points.iter().filter(|&&point| is_somewhere(point)).map(|&point| [point; 2]);
    boxes
        .reduce(|a, b| [[0, 1].map(|i| a[0][i].min(b[0][i])), [0, 1].map(|i| a[1][i].max(b[1][i]))])
}
