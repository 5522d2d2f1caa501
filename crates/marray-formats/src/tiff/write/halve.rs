//! Computes the pixels of an overview from those of the level below.
//!
//! Readers stretch an overview over the whole image. So where that has an odd number of rows or
//! columns, a pixel covers parts of up to three, and each counts by the part that is covered.

use marray::cell::{Block, Native, Scalar};
use marray::domain::{Region, Span};
use marray::{Result, interrupt, memory, with_native};

use super::stack::Window;

#[derive(Clone, Copy, PartialEq)]
pub enum Resampling {
    /// The mean of the pixels that are not null.
    Average,
    Nearest,
    /// The most frequent of the pixels that are not null.
    Mode,
}

/// The rows, or the columns, that one of the overview covers.
#[derive(Clone, Copy)]
struct Cover {
    /// Counted from the start of the source window, as is `nearest`.
    first: usize,
    len: usize,
    weights: [f64; 3],
    nearest: usize,
}

impl Cover {
    /// For position `at` in the overview of an axis of `extent`, and a window from `start`.
    fn new(at: u64, extent: u64, start: u64) -> Self {
        // In these units a source pixel is `half` long, and one of the overview is `extent` long.
        let half = extent.div_ceil(2);
        let begin = at * extent;
        let end = begin + extent;
        let first = begin / half;
        let weight = |pixel: u64| {
            let shared = end.min((pixel + 1) * half).saturating_sub(begin.max(pixel * half));
            shared as f64 / half as f64
        };
        Self {
            first: (first - start) as usize,
            len: (end.div_ceil(half) - first) as usize,
            weights: [first, first + 1, first + 2].map(weight),
            // The one that GDAL takes.
            nearest: ((begin + half / 2) / half - start) as usize,
        }
    }

    fn pixels(&self) -> impl Iterator<Item = (usize, f64)> {
        (self.first..self.first + self.len).zip(self.weights)
    }
}

/// The halving of one window.
pub struct Halving {
    /// The rows and columns of the source's whole level.
    shape: [u64; 2],
    /// The part of the overview that it gives.
    target: Region,
}

impl Halving {
    /// For a window that starts at an even row and column.
    pub fn new(shape: [u64; 2], window: &Region) -> Self {
        let target = window.iter().map(|span| Span { lo: span.lo / 2, hi: span.hi / 2 }).collect();
        Self { shape, target }
    }

    /// `source` has all pixels that the target covers. No mean is allowed to be `nodata`.
    pub fn apply(
        &self,
        source: &Window,
        resampling: Resampling,
        nodata: Option<Scalar>,
    ) -> Result<Window> {
        let covers = |axis: usize| {
            let Span { lo, hi } = self.target[axis];
            let start = source.region[axis].lo as u64;
            let extent = self.shape[axis - 1];
            memory::collect((lo..=hi).map(|at| Cover::new(at as u64, extent, start)))
        };
        let rows = covers(1)?;
        let columns = covers(2)?;
        let width = source.region[2].extent() as usize;
        let ty = source.lanes[0].cell_type();
        let mut halved = Window::zeros(self.target.clone(), ty, source.lanes.len())?;
        for (to, from) in halved.lanes.iter_mut().zip(&source.lanes) {
            with_native!(ty, T => {
                let valid = from.valid.as_deref();
                let lane = Lane::<T> { cells: from.values(), valid, width };
                let nodata = nodata.map(T::from_scalar);
                lane.halve([&rows, &columns], resampling, nodata, to)?;
            });
        }
        Ok(halved)
    }
}

/// One lane of the source window.
struct Lane<'a, T> {
    cells: &'a [T],
    valid: Option<&'a [u8]>,
    width: usize,
}

impl<T: Native> Lane<'_, T> {
    fn halve(
        &self,
        [rows, columns]: [&[Cover]; 2],
        resampling: Resampling,
        nodata: Option<T>,
        to: &mut Block,
    ) -> Result<()> {
        let mut valid = memory::filled(1, to.cells())?;
        let mut totals = Totals::new(self.width)?;
        let lines = to.values_mut::<T>().chunks_mut(columns.len());
        for (row, (cells, valid)) in rows.iter().zip(lines.zip(valid.chunks_mut(columns.len()))) {
            interrupt::check()?;
            if resampling == Resampling::Average {
                self.add_up(row, &mut totals);
            }
            for (column, (cell, valid)) in columns.iter().zip(cells.iter_mut().zip(valid)) {
                let found = match resampling {
                    Resampling::Nearest => self.get(row.nearest, column.nearest),
                    Resampling::Mode => self.mode(row, column),
                    Resampling::Average => match totals.mean(column).map(rounded) {
                        // It would be read as a null, so a real pixel stands in for it.
                        mean if mean == nodata => self.mode(row, column),
                        mean => mean,
                    },
                };
                match found {
                    Some(value) => *cell = value,
                    None => *valid = 0,
                }
            }
        }
        to.valid = self.valid.map(|_| valid);
        Ok(())
    }

    fn get(&self, row: usize, column: usize) -> Option<T> {
        let index = row * self.width + column;
        self.valid.is_none_or(|valid| valid[index] != 0).then(|| self.cells[index])
    }

    /// Totals each column over the rows that are covered.
    fn add_up(&self, rows: &Cover, totals: &mut Totals) {
        totals.sums.fill(0.0);
        totals.weights.fill(0.0);
        for (row, weight) in rows.pixels() {
            let line = row * self.width..(row + 1) * self.width;
            let numbers = self.cells[line.clone()].iter().map(|cell| cell.to_scalar().to_f64());
            let columns = totals.sums.iter_mut().zip(&mut totals.weights).zip(numbers);
            // A quarter, so that no sum of four numbers overflows.
            let weight = weight / 4.0;
            match self.valid {
                None => columns.for_each(|((sum, weights), number)| {
                    *sum += weight * number;
                    *weights += weight;
                }),
                Some(valid) => {
                    for (((sum, weights), number), &valid) in columns.zip(&valid[line]) {
                        *sum += if valid == 0 { 0.0 } else { weight * number };
                        *weights += if valid == 0 { 0.0 } else { weight };
                    }
                }
            }
        }
    }

    /// Of values that cover as much, the first.
    fn mode(&self, rows: &Cover, columns: &Cover) -> Option<T> {
        let mut votes = [(T::LEAST, 0.0); 9];
        let mut len = 0;
        for (row, height) in rows.pixels() {
            for (column, width) in columns.pixels() {
                let Some(value) = self.get(row, column) else { continue };
                let place = votes[..len].iter().position(|vote| vote.0 == value).unwrap_or(len);
                votes[place] = (value, votes[place].1 + height * width);
                len = len.max(place + 1);
            }
        }
        let best =
            votes[..len].iter().reduce(|best, vote| if vote.1 > best.1 { vote } else { best });
        best.map(|vote| vote.0)
    }
}

/// For each column, the weighted sum of the pixels that are not null, and their weight.
struct Totals {
    sums: Vec<f64>,
    weights: Vec<f64>,
}

impl Totals {
    fn new(width: usize) -> Result<Self> {
        Ok(Self { sums: memory::filled(0.0, width)?, weights: memory::filled(0.0, width)? })
    }

    fn mean(&self, columns: &Cover) -> Option<f64> {
        let mut sum = 0.0;
        let mut weights = 0.0;
        for (column, weight) in columns.pixels() {
            sum += weight * self.sums[column];
            weights += weight * self.weights[column];
        }
        (weights > 0.0).then(|| sum / weights)
    }
}

/// The nearest cell. Halves round away from 0.
fn rounded<T: Native>(mean: f64) -> T {
    // The conversion to an integer cuts off the fraction.
    let shift = if T::IS_FLOAT { 0.0 } else { 0.5f64.copysign(mean) };
    T::from_scalar(Scalar::Float(mean + shift))
}
