//! Interpolates at the centres of the new cells.
//!
//! As in GDAL, a result is null if the cell under its centre is. Other null cells give their
//! weight to the rest.

use super::Regridding;
use super::patch::{Centre, Rect};
use super::window::{Ground, Sheet, floor, widened};
use crate::place::grid::Point;
use crate::{Result, interrupt};

/// A float type in which an input is held.
pub(super) trait Float: bytemuck::Pod + Into<f64> {}

impl Float for f32 {}
impl Float for f64 {}

/// One plane of a window's cells.
#[derive(Clone, Copy)]
pub(super) struct Plane<'a, T> {
    pub ground: &'a Ground,
    pub sheet: Sheet,
    pub values: &'a [T],
    pub valid: Option<&'a [u8]>,
}

/// The running sums under a widened kernel.
#[derive(Default)]
pub(super) struct Blend {
    sum: f64,
    weight: f64,
    /// For each column, what it adds to an index, and its weight.
    taps: Vec<(usize, f64)>,
}

impl Blend {
    /// The weighted mean so far. It then starts anew.
    #[inline(always)]
    pub fn take(&mut self) -> Option<f64> {
        let sum = std::mem::take(&mut self.sum);
        let weight = std::mem::take(&mut self.weight);
        (weight > 1e-6).then_some(sum / weight)
    }
}

/// The cells that have a weight around a centre.
#[inline(always)]
pub(super) fn under_kernel(ground: &Ground, centre: Centre) -> Option<Rect> {
    let reach = centre.widening.map(|widening| widening * ground.method.radius());
    ground.centred_in(widened([centre.at; 2], reach))
}

#[inline(always)]
fn weight(method: Regridding, distance: f64) -> f64 {
    let x = distance.abs();
    match method {
        Regridding::Cubic if x < 1.0 => (1.5 * x - 2.5) * x * x + 1.0,
        Regridding::Cubic if x < 2.0 => ((-0.5 * x + 2.5) * x - 4.0) * x + 2.0,
        _ if x < 1.0 => 1.0 - x,
        _ => 0.0,
    }
}

#[inline(always)]
fn bilinear([a, b, c, d]: [f64; 4], [down, across]: Point) -> f64 {
    let top = a + (b - a) * across;
    let bottom = c + (d - c) * across;
    top + (bottom - top) * down
}

impl<T: Float> Plane<'_, T> {
    #[inline(always)]
    fn at(&self, index: usize) -> Option<f64> {
        self.valid.is_none_or(|valid| valid[index] != 0).then(|| self.values[index].into())
    }

    #[inline(always)]
    fn get(&self, cell: [i64; 2]) -> Option<f64> {
        self.at(self.sheet.index(cell)?)
    }

    /// Interpolates at some points with one widening, and calls `put` with each result's number.
    pub fn interpolate(
        &self,
        points: &[Point],
        widening: [f64; 2],
        blend: &mut Blend,
        mut put: impl FnMut(usize, f64),
    ) -> Result<()> {
        let is_linear = self.ground.method == Regridding::Linear;
        let widest = widening[0].max(widening[1]);
        if is_linear && widest == 1.0 {
            self.bilinear_row(points, put);
            return Ok(());
        }
        let scale = widening.map(f64::recip);
        for (number, &at) in points.iter().enumerate() {
            let centre = Centre { at, widening };
            let quick = match widest {
                _ if !is_linear => None,
                ..1.5 => self.tent::<3>(centre, scale),
                ..2.5 => self.tent::<5>(centre, scale),
                _ => None,
            };
            let value = match quick {
                Some(value) => Some(value),
                None if widest == 1.0 => self.cubic(at).or_else(|| self.linear(at)),
                None => self.widened(centre, blend)?,
            };
            if let Some(value) = value {
                put(number, value);
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn widened(&self, centre: Centre, blend: &mut Blend) -> Result<Option<f64>> {
        let cells = under_kernel(self.ground, centre).filter(|_| self.has_value_under(centre.at));
        let Some(cells) = cells else { return Ok(None) };
        self.blend(centre, cells, blend)?;
        Ok(blend.take())
    }

    /// The same sums as [`Plane::blend`] makes for a linear kernel, if a square of `N` by `N`
    /// finite values holds it. Most reprojections widen the kernel so little.
    #[inline(always)]
    fn tent<const N: usize>(&self, centre: Centre, scale: [f64; 2]) -> Option<f64> {
        let mut start = 0;
        let mut weights = [[0.0; N]; 2];
        for (axis, weights) in weights.iter_mut().enumerate() {
            let edge = centre.at[axis] - centre.widening[axis];
            let window = self.sheet.window[axis];
            if !(edge >= window.lo as f64 && edge <= (window.hi + 1 - N as i64) as f64) {
                return None;
            }
            let first = edge as i64 + i64::from((edge as i64 as f64) < edge);
            start += (first - window.lo) as usize * self.sheet.strides[axis];
            for (tap, weight) in weights.iter_mut().enumerate() {
                let rest =
                    1.0 - ((first as f64 + tap as f64 - centre.at[axis]) * scale[axis]).abs();
                *weight = if rest > 0.0 { rest } else { 0.0 };
            }
        }
        let [down, across] = self.sheet.strides;
        let mut sum = 0.0;
        let mut total = 0.0;
        for (row, height) in weights[0].into_iter().enumerate() {
            for (column, width) in weights[1].into_iter().enumerate() {
                sum += height * width * self.at(start + row * down + column * across)?;
                total += height * width;
            }
        }
        Some(sum / total).filter(|value| value.is_finite())
    }

    #[inline(always)]
    pub fn has_value_under(&self, point: Point) -> bool {
        self.ground.cell_under(point).and_then(|cell| self.get(cell)).is_some()
    }

    /// The same results as [`Plane::linear`], but quick where four values lie side by side.
    #[inline(always)]
    fn bilinear_row(&self, points: &[Point], mut put: impl FnMut(usize, f64)) {
        let [down, across] = self.sheet.strides;
        let first = self.sheet.window.map(|span| span.lo as f64);
        let last = self.sheet.window.map(|span| (span.hi - span.lo) as f64);
        for (number, &point) in points.iter().enumerate() {
            // These differences are exact, so the window does not change a result.
            let row = point[0] - first[0];
            let column = point[1] - first[1];
            if row >= 0.0 && row < last[0] && column >= 0.0 && column < last[1] {
                let cell = [row as i32, column as i32];
                let index = cell[0] as usize * down + cell[1] as usize * across;
                let indexes = [index, index + across, index + down, index + down + across];
                if self.valid.is_none_or(|valid| indexes.iter().all(|&index| valid[index] != 0)) {
                    let shares = [row - f64::from(cell[0]), column - f64::from(cell[1])];
                    let value = bilinear(indexes.map(|index| self.values[index].into()), shares);
                    if value.is_finite() {
                        put(number, value);
                        continue;
                    }
                }
            }
            if let Some(value) = self.linear(point) {
                put(number, value);
            }
        }
    }

    #[inline(never)]
    fn linear(&self, point: Point) -> Option<f64> {
        self.get(self.ground.cell_under(point)?)?;
        let [row, column] = point.map(floor);
        let [down, across] = [point[0] - row as f64, point[1] - column as f64];
        let taps = [[0, 0], [0, 1], [1, 0], [1, 1]].map(|[i, j]| self.get([row + i, column + j]));
        if let [Some(a), Some(b), Some(c), Some(d)] = taps {
            let value = bilinear([a, b, c, d], [down, across]);
            if value.is_finite() {
                return Some(value);
            }
        }
        // A NaN or an infinity without a weight must not spread.
        let weights = [1.0 - down, down].map(|share| [share * (1.0 - across), share * across]);
        let mut blend = Blend::default();
        for (tap, &weight) in taps.into_iter().zip(weights.as_flattened()) {
            if let Some(value) = tap.filter(|_| weight > 0.0) {
                blend.sum += weight * value;
                blend.weight += weight;
            }
        }
        blend.take()
    }

    /// `None` unless all sixteen cells have a value.
    #[inline(always)]
    fn cubic(&self, point: Point) -> Option<f64> {
        self.ground.cell_under(point)?;
        let first = point.map(|offset| floor(offset) - 1);
        let weights = [0, 1].map(|i| {
            [0, 1, 2, 3].map(|tap| weight(Regridding::Cubic, (first[i] + tap) as f64 - point[i]))
        });
        let columns = [0, 1, 2, 3].map(|tap| self.sheet.column(first[1] + tap));
        let mut sum = 0.0;
        for (row, down) in (first[0]..).zip(weights[0]) {
            let start = self.sheet.row(row)?;
            let mut along = 0.0;
            for (column, across) in columns.into_iter().zip(weights[1]) {
                let value = self.at(start + column?)?;
                along += if across == 0.0 { 0.0 } else { across * value };
            }
            sum += if down == 0.0 { 0.0 } else { down * along };
        }
        Some(sum)
    }

    /// Adds some of the cells under a widened kernel, row by row.
    #[inline(always)]
    pub fn blend(&self, centre: Centre, [rows, columns]: Rect, blend: &mut Blend) -> Result<()> {
        let method = self.ground.method;
        let scale = centre.widening.map(f64::recip);
        let weight = |i: usize, cell: i64| weight(method, (cell as f64 - centre.at[i]) * scale[i]);
        blend.taps.clear();
        for column in columns.lo..columns.hi + 1 {
            let across = weight(1, column);
            if let Some(offset) = self.sheet.column(column).filter(|_| across != 0.0) {
                blend.taps.push((offset, across));
            }
        }
        if blend.taps.len() as u64 * rows.extent() > 1 << 10 {
            interrupt::check()?;
        }
        let mut sum = blend.sum;
        let mut total = blend.weight;
        for row in rows.lo..rows.hi + 1 {
            let down = weight(0, row);
            let Some(start) = self.sheet.row(row).filter(|_| down != 0.0) else { continue };
            for &(offset, across) in &blend.taps {
                if let Some(value) = self.at(start + offset) {
                    sum += down * across * value;
                    total += down * across;
                }
            }
        }
        blend.sum = sum;
        blend.weight = total;
        Ok(())
    }
}
