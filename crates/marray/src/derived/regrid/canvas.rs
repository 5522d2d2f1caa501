//! Computes a part of the result from the window beneath it. This runs on a worker.

use super::Regridding;
use super::areas::Tally;
use super::patch::{Patch, Places, Rect, box_around};
use super::points::{Blend, Float, Plane};
use super::window::{Ground, Sheet};
use crate::cell::{Block, CellType, Native, Scalar};
use crate::domain::Span;
use crate::place::grid::Point;
use crate::{Result, interrupt};

/// A part of the result, with all that is needed to fill it.
pub(super) struct Canvas<'a> {
    pub ground: &'a Ground,
    /// The cells of the window, and how they lie.
    pub input: &'a Block,
    pub sheet: Sheet,
    /// The part's rows and columns, and the steps between them in `output`.
    pub rect: Rect,
    pub strides: [usize; 2],
    /// Where each plane starts, in the input and in the output.
    pub planes: &'a [[usize; 2]],
    /// Null at first.
    pub output: Block,
}

impl Canvas<'_> {
    pub fn paint(&mut self, patch: &Patch) -> Result<()> {
        let Some([rows, columns]) = patch.within(self.rect) else { return Ok(()) };
        let len = columns.extent() as usize;
        let mut points = vec![[0.0; 2]; len + 1];
        let mut lower = points.clone();
        let mut blend = Blend::default();
        for row in rows.lo..=rows.hi {
            interrupt::check()?;
            let first = [row as f64, columns.lo as f64];
            match &patch.places {
                Places::Smooth(smooth) if self.ground.method.is_by_area() => {
                    smooth.fill_row([first[0] - 0.5, first[1] - 0.5], &mut points);
                    smooth.fill_row([first[0] + 0.5, first[1] - 0.5], &mut lower);
                    for (i, column) in (columns.lo..=columns.hi).enumerate() {
                        let quad = [points[i], points[i + 1], lower[i + 1], lower[i]];
                        self.condense([row, column], &[quad])?;
                    }
                }
                Places::Smooth(smooth) => {
                    smooth.fill_row(first, &mut points[..len]);
                    self.sample([row, columns.lo], &points[..len], smooth.widening, &mut blend)?;
                }
                Places::Centres(centres) => {
                    for (column, centre) in
                        (columns.lo..).zip(&centres[patch.indexes(row, columns)])
                    {
                        self.sample([row, column], &[centre.at], centre.widening, &mut blend)?;
                    }
                }
                Places::Outlines(outlines) => {
                    for (column, parts) in
                        (columns.lo..).zip(&outlines[patch.indexes(row, columns)])
                    {
                        self.condense([row, column], parts)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Where a cell lies within each plane of the output.
    fn place(&self, cell: [i64; 2]) -> usize {
        let along = |span: Span, i: usize| (cell[i] - span.lo) as usize * self.strides[i];
        along(self.rect[0], 0) + along(self.rect[1], 1)
    }

    fn condense(&mut self, cell: [i64; 2], polygons: &[impl AsRef<[Point]>]) -> Result<()> {
        let place = self.place(cell);
        let mut tally = Tally::default();
        for &[from, to] in self.planes {
            for polygon in polygons.iter().map(AsRef::as_ref) {
                if let Some(cells) = self.ground.covered_by(box_around(polygon)) {
                    tally.add(self.ground, (self.input, &self.sheet, from), polygon, cells)?;
                }
            }
            self.output.set(to + place, tally.take(self.ground.method));
        }
        Ok(())
    }

    /// Fills some cells of a row, from `first` on.
    fn sample(
        &mut self,
        first: [i64; 2],
        points: &[Point],
        widening: [f64; 2],
        blend: &mut Blend,
    ) -> Result<()> {
        let place = self.place(first);
        if self.ground.method == Regridding::Nearest {
            match self.input.cell_type().size() {
                1 => self.copy::<u8>(place, points),
                2 => self.copy::<u16>(place, points),
                4 => self.copy::<u32>(place, points),
                _ => self.copy::<u64>(place, points),
            }
            return Ok(());
        }
        match (self.input.cell_type(), self.output.cell_type()) {
            (_, CellType::Float32) => self.interpolate::<f32, f32>(place, points, widening, blend),
            (CellType::Float32, _) => self.interpolate::<f32, f64>(place, points, widening, blend),
            _ => self.interpolate::<f64, f64>(place, points, widening, blend),
        }
    }

    fn copy<T: Native>(&mut self, place: usize, points: &[Point]) {
        let lane = self.input.lane();
        let values = lane.values::<T>();
        let mut valid = self.output.valid.take().unwrap_or_default();
        let results = self.output.values_mut::<T>();
        for (number, &point) in points.iter().enumerate() {
            let index = self.ground.cell_under(point).and_then(|cell| self.sheet.index(cell));
            let Some(index) = index else { continue };
            let place = place + number * self.strides[1];
            for &[from, to] in self.planes {
                results[to + place] = values[from + index];
                valid[to + place] = lane.is_valid(from + index).into();
            }
        }
        self.output.valid = Some(valid);
    }

    fn interpolate<T: Float, R: Native>(
        &mut self,
        place: usize,
        points: &[Point],
        widening: [f64; 2],
        blend: &mut Blend,
    ) -> Result<()> {
        let stride = self.strides[1];
        let mut valid = self.output.valid.take().unwrap_or_default();
        for &[from, to] in self.planes {
            let plane = Plane {
                ground: self.ground,
                sheet: self.sheet,
                values: &self.input.values::<T>()[from..],
                valid: self.input.valid.as_ref().map(|valid| &valid[from..]),
            };
            let results = &mut self.output.values_mut::<R>()[to + place..];
            let valid = &mut valid[to + place..];
            plane.interpolate(points, widening, blend, move |number, value| {
                results[number * stride] = R::from_scalar(Scalar::Float(value));
                valid[number * stride] = 1;
            })?;
        }
        self.output.valid = Some(valid);
        Ok(())
    }
}
