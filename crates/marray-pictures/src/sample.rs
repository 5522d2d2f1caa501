//! The cells under a point, and along a line.

use geo::{Coord, Line};
use marray::cell::{Block, Scalar};
use marray::domain::{Region, Span};
use marray::exec::Reader;
use marray::ops::{self, Subscript};
use marray::tiling::Tiling;
use marray::{Array, Env, Error, Result, interrupt, limits, memory, write};

use crate::grid::{Grid, Use, distance};
use crate::interpolate::{Interpolation, Stencil};
use crate::project;
use crate::shape::{Shape, ShapePart};

const MOST_STATIONS: u64 = 1 << 26;

/// The value of an image at a point. It is null outside the image.
pub fn sample(
    env: &Env,
    image: &Array,
    point: &Shape,
    method: Interpolation,
) -> Result<Option<f64>> {
    image.schema().real_band("md_sample")?;
    let grid = Grid::of_image(image.schema(), Use::Places)?;
    let Some(point) = project::point(image.schema(), &grid, point)? else { return Ok(None) };
    let Some(cell) = grid.cell(point) else { return Ok(None) };
    match Stencil::around(&grid, point, method) {
        Some(stencil) => stencil.value(env, image),
        None => Ok(ops::value_at(env, image, &cell)?.map(Scalar::to_f64)),
    }
}

/// All that lies under a point: the bands, along the other axes.
pub fn drill(array: &Array, point: &Shape, method: Interpolation) -> Result<Option<Array>> {
    let grid = Grid::of(array.schema(), Use::Places)?;
    let Some(point) = project::point(array.schema(), &grid, point)? else { return Ok(None) };
    let Some(cell) = grid.cell(point) else { return Ok(None) };
    match Stencil::around(&grid, point, method) {
        Some(stencil) => stencil.series(&grid, array).map(Some),
        None => grid.subscript(array, cell.map(Subscript::Slice)).map(Some),
    }
}

/// A point of a [`Profile`].
pub struct Station {
    /// Along the line from its start, in world units.
    pub distance: f64,
    /// In world coordinates.
    pub point: Coord,
    /// The cell under the point, unless that is null or the point is outside the image.
    pub value: Option<f64>,
}

/// The cells at even steps along a line, and at its end.
pub struct Profile {
    image: Array,
    grid: Grid,
    tiling: Tiling,
    step: f64,
    /// The segments not yet passed, with the current one last, and the distance at its start.
    segments: Vec<Line>,
    passed: f64,
    stations: u64,
    /// The tile that the line is in.
    tile: Option<(Region, Block)>,
}

impl Profile {
    /// Without a `step`, it is the shorter side of an average cell.
    pub fn new(env: &Env, image: Array, shape: &Shape, step: Option<f64>) -> Result<Self> {
        image.schema().real_band("md_profile")?;
        let grid = Grid::of_image(image.schema(), Use::Places)?;
        let line = match shape.parts() {
            [ShapePart::Line(line)] => line,
            [ShapePart::Area(area)] if area.interiors().is_empty() => area.exterior(),
            _ => {
                let problem = "md_profile needs one line or ring, such as '[(0,0),(9,5)]'";
                return Err(Error::Argument(problem.into()));
            }
        };
        let line = project::line(image.schema(), &grid, shape, line)?;
        let step = step.unwrap_or_else(|| grid.cell_size());
        if !(step > 0.0 && step.is_finite()) {
            return Err(Error::Argument(format!("step {step:?} is not a positive number")));
        }
        let mut segments = memory::collect(line.lines())?;
        if segments.is_empty() {
            segments.push(Line::new(line[0], line[0]));
        }
        segments.reverse();
        let stations = segments.iter().map(length).sum::<f64>() / step;
        limits::check("number of points in a profile", stations as u128, MOST_STATIONS)?;
        let tiling = write::layout_for(env, &image).tiling;
        Ok(Self { image, grid, tiling, step, segments, passed: 0.0, stations: 0, tile: None })
    }

    /// The next station, or `None` after the end of the line.
    pub fn next(&mut self, env: &Env) -> Result<Option<Station>> {
        interrupt::check()?;
        let Some((distance, point)) = self.advance()? else { return Ok(None) };
        Ok(Some(Station { distance, point, value: self.value(env, point)? }))
    }

    fn advance(&mut self) -> Result<Option<(f64, Coord)>> {
        let wanted = self.stations as f64 * self.step;
        self.stations += 1;
        while let Some(&segment) = self.segments.last() {
            interrupt::check_at(self.segments.len())?;
            let length = length(&segment);
            let along = (wanted - self.passed).max(0.0);
            // A station that only rounding keeps from the end is the end.
            if along < length - 1e-9 * self.step.min(length) {
                return Ok(Some((wanted, segment.start + segment.delta() * along / length)));
            }
            self.passed += length;
            self.segments.pop();
            if self.segments.is_empty() {
                return Ok(Some((self.passed, segment.end)));
            }
        }
        Ok(None)
    }

    fn value(&mut self, env: &Env, point: Coord) -> Result<Option<f64>> {
        let Some(at) = self.grid.cell(point) else { return Ok(None) };
        let cell: Region = at.into_iter().map(Span::point).collect();
        let tile = match self.tile.take().filter(|(frame, _)| frame.contains(&cell)) {
            Some(tile) => tile,
            None => {
                let frame =
                    self.tiling.hull(&cell).intersection(&self.grid.bounds()).unwrap_or(cell);
                let block = Reader::new(env, &self.image).read(&frame)?.remove(0);
                (frame, block)
            }
        };
        let (frame, block) = self.tile.insert(tile);
        Ok(block.get(frame.index_of(&at) as usize).map(Scalar::to_f64))
    }
}

fn length(segment: &Line) -> f64 {
    distance(segment.start, segment.end)
}
