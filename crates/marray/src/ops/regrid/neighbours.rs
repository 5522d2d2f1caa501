//! Finds the two cells of an axis between which a coordinate lies.

use crate::cell::Scalar;
use crate::coords::{Line, SLACK, Values, difference};
use crate::{Error, Result, interrupt, memory};

/// So much of a step is rounding, which must not put a coordinate beside its cell.
const ROUNDING: f64 = 1e-9;

/// Two cells, and the way from the one with the lesser coordinate to the other.
#[derive(Clone, Copy)]
pub(super) struct Between {
    pub offsets: [i64; 2],
    /// From 0 to below 1. At 0 both cells are the same.
    pub share: f64,
}

/// The cells of an axis, in the order of their coordinates.
pub(super) struct Neighbours<'a> {
    line: Line<'a>,
    /// For listed coordinates, the offset of each known one, and the degrees that it is moved by.
    order: Option<Vec<(u32, f32)>>,
    len: i64,
}

impl<'a> Neighbours<'a> {
    pub fn new(line: Line<'a>, axis: &str) -> Result<Self> {
        let values = &line.coords.values;
        if values.step().is_some() {
            return Ok(Self { line, order: None, len: line.len as i64 });
        }
        let mut order = memory::with_capacity(line.len as usize)?;
        let mut before = None;
        for offset in 0..line.len as u32 {
            interrupt::check_at(offset as usize)?;
            let Some(value) = values.get(offset.into()).map(Scalar::to_f64) else { continue };
            let mut turns = 0.0;
            // A list of longitudes may pass the seam: 350, 0, 10.
            if line.is_longitude {
                turns = before.map_or(0.0, |before: f64| ((before - value) / 360.0).round());
                before = Some(value + 360.0 * turns);
            }
            order.push((offset, 360.0 * turns as f32));
        }
        let rise =
            |a: &(u32, f32), b: &(u32, f32)| difference(moved(values, *b), moved(values, *a));
        if line.is_longitude && is_in_order(values, &order) {
            order.iter_mut().for_each(|cell| cell.1 = 0.0);
        }
        interrupt::sort_by(&mut order, |a, b| 0.0_f64.total_cmp(&(rise(a, b) + 0.0)))?;
        for (index, pair) in order.windows(2).enumerate() {
            interrupt::check_at(index)?;
            if rise(&pair[0], &pair[1]) == 0.0 {
                let twice = line.coords.display(pair[0].0.into());
                return Err(Error::Argument(format!("axis {axis} has coordinate {twice} twice")));
            }
        }
        Ok(Self { line, len: order.len() as i64, order: Some(order) })
    }

    /// The offset and the coordinate of the cell with a rank.
    fn cell(&self, rank: i64) -> (i64, Scalar) {
        let values = &self.line.coords.values;
        if let Some(order) = &self.order {
            let cell = order[rank as usize];
            return (cell.0.into(), moved(values, cell));
        }
        let offset = if values.step() < Some(0.0) { self.len - 1 - rank } else { rank };
        (offset, values.get(offset).unwrap_or(Scalar::Float(f64::NAN)))
    }

    /// `None` beyond the first and the last cell.
    pub fn around(&self, place: Scalar) -> Option<Between> {
        if self.len == 0 {
            return None;
        }
        let found = self.within(place);
        if found.is_some() || !self.line.is_longitude {
            return found;
        }
        let (first, west) = self.cell(0);
        let (last, east) = self.cell(self.len - 1);
        let turned = west.to_f64() + difference(place, west).rem_euclid(360.0);
        self.within(Scalar::Float(turned)).or_else(|| {
            let gap = west.to_f64() + 360.0 - east.to_f64();
            let step = |rank: i64| difference(self.cell(rank + 1).1, self.cell(rank).1);
            let is_global = self.len > 1 && gap <= step(0).max(step(self.len - 2)) * (1.0 + SLACK);
            is_global.then(|| between([last, first], (turned - east.to_f64()) / gap, ROUNDING))?
        })
    }

    fn within(&self, place: Scalar) -> Option<Between> {
        if self.len == 1 {
            let (offset, own) = self.cell(0);
            return (difference(place, own) == 0.0)
                .then_some(Between { offsets: [offset; 2], share: 0.0 });
        }
        let mut ranks = [0, self.len - 1];
        while ranks[1] - ranks[0] > 1 {
            let middle = ranks[0].midpoint(ranks[1]);
            ranks[usize::from(difference(place, self.cell(middle).1) < 0.0)] = middle;
        }
        let [(low, from), (high, to)] = ranks.map(|rank| self.cell(rank));
        let is_exact = matches!((place, from), (Scalar::Int(_), Scalar::Int(_)));
        let rounding = if is_exact { 0.0 } else { ROUNDING };
        between([low, high], difference(place, from) / difference(to, from), rounding)
    }
}

fn between(offsets: [i64; 2], share: f64, rounding: f64) -> Option<Between> {
    match [0, 1].into_iter().find(|&end| (share - end as f64).abs() <= rounding) {
        Some(end) => Some(Between { offsets: [offsets[end]; 2], share: 0.0 }),
        None => (0.0..1.0).contains(&share).then_some(Between { offsets, share }),
    }
}

fn moved(values: &Values, (offset, degrees): (u32, f32)) -> Scalar {
    let value = values.get(offset.into()).unwrap_or(Scalar::Float(f64::NAN));
    if degrees == 0.0 { value } else { Scalar::Float(value.to_f64() + f64::from(degrees)) }
}

/// Whether the numbers rise or fall as they stand, however long their steps are.
fn is_in_order(values: &Values, cells: &[(u32, f32)]) -> bool {
    let numbers = || {
        cells.iter().enumerate().map(|(index, cell)| {
            interrupt::poll_at(index);
            values.at(cell.0.into())
        })
    };
    numbers().is_sorted() || numbers().rev().is_sorted()
}
