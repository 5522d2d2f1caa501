//! One axis of an upright grid.

use super::Usage;
use crate::coords::SLACK;
use crate::{Error, Result, limits, memory};

/// The line on the globe along which an axis runs.
#[derive(Clone, Copy)]
pub(super) enum Circle {
    /// It has longitudes, of which so many make a turn.
    Parallel(f64),
    /// It has latitudes. `is_global` tells whether the other axis goes round the globe.
    Meridian { turn: f64, is_global: bool },
}

/// Turns offsets along an axis into coordinates, and back.
pub(super) struct Ruler {
    scale: Scale,
    /// The number of cells that go once round the globe, if they do.
    pub period: Option<i64>,
    /// The size of the largest cell.
    pub longest: f64,
}

enum Scale {
    Even { first: f64, step: f64 },
    Uneven(Knots),
}

/// Coordinates at known offsets, with straight lines between them.
struct Knots {
    /// The borders of all cells if `are_borders`. Else the centres, between the two outer borders.
    values: Vec<f64>,
    are_borders: bool,
    /// For each line, a number that it shares with its neighbours of the same slope.
    runs: Vec<u32>,
}

impl Ruler {
    /// `even` has the first coordinate and the step. Without it, `listed` has all coordinates.
    pub fn new(
        even: Option<[f64; 2]>,
        listed: &[f64],
        len: u64,
        circle: Option<Circle>,
        usage: Usage,
    ) -> Result<Self> {
        let Some([first, step]) = even else { return Self::uneven(listed, circle, usage) };
        let mut period = None;
        match circle {
            Some(Circle::Parallel(turn)) => {
                let cells = turn / step.abs();
                let whole = cells.round();
                let fits = (cells - whole).abs() <= SLACK && (1.0..=len as f64).contains(&whole);
                period = fits.then_some(whole as i64);
            }
            // A row that is centred on a pole is half as high as the others.
            Some(Circle::Meridian { turn, .. })
                if usage.by_area && (2..=limits::LISTED).contains(&len) =>
            {
                let farthest = first.abs().max((first + step * (len - 1) as f64).abs());
                let excess = (farthest - turn / 4.0) / step.abs() + 0.5;
                if (1e-6..0.5 + SLACK).contains(&excess) {
                    let listed = memory::collect((0..len).map(|row| first + step * row as f64))?;
                    return Self::uneven(&listed, circle, usage);
                }
            }
            _ => {}
        }
        Ok(Self { scale: Scale::Even { first, step }, period, longest: step.abs() })
    }

    fn uneven(mut centres: &[f64], circle: Option<Circle>, usage: Usage) -> Result<Self> {
        let &[first, second, ..] = centres else {
            if usage.is_source || usage.by_area {
                return Err(Error::Argument(
                    "a single listed coordinate does not tell the size of its cell: \
                     give md_with_coords a first coordinate and a step"
                        .into(),
                ));
            }
            let scale = Scale::Even { first: centres[0], step: 0.0 };
            return Ok(Self { scale, period: None, longest: 0.0 });
        };
        let last = centres[centres.len() - 1];
        let steps = [first - second, last - centres[centres.len() - 2]];
        let mut ends = [first + steps[0] / 2.0, last + steps[1] / 2.0];
        let mut period = None;
        match circle {
            Some(Circle::Parallel(turn)) => {
                let cell = steps[0].abs().max(steps[1].abs());
                let is_new = |lon: &f64| (lon - first).abs() < turn - SLACK * steps[0].abs();
                let count = centres.partition_point(is_new).max(1);
                let is_global = (last - first).abs() + cell * (1.0 + SLACK) >= turn;
                if is_global && (usage.is_source || count == centres.len()) {
                    centres = &centres[..count];
                    let turn = turn.copysign(steps[1]);
                    ends[0] = first.midpoint(centres[count - 1] - turn);
                    ends[1] = ends[0] + turn;
                    period = Some(count as i64);
                }
            }
            Some(Circle::Meridian { turn, is_global }) => {
                for (end, step) in ends.iter_mut().zip(steps) {
                    let pole = (turn / 4.0).copysign(step);
                    let gap = (pole - *end) / step;
                    // The outer rows of a Gaussian grid stop a little short of the poles.
                    let is_short = is_global && (0.0..0.5).contains(&gap);
                    if is_short || (usage.by_area && (-1.0 + SLACK..0.0).contains(&gap)) {
                        *end = pole;
                    }
                }
            }
            None => {}
        }
        let knots = Knots::new(centres, ends, usage.by_area)?;
        let lines = knots.values.windows(2).map(|pair| (pair[1] - pair[0]).abs());
        let longest = lines.fold(0.0, f64::max);
        Ok(Self { scale: Scale::Uneven(knots), period, longest })
    }

    pub fn at(&self, offset: f64) -> f64 {
        match &self.scale {
            Scale::Even { first, step } => first + step * offset,
            Scale::Uneven(knots) => {
                let line = knots.line_at(offset);
                knots.values[line] + knots.slope(line) * (offset - knots.offset(line))
            }
        }
    }

    pub fn offset(&self, value: f64) -> f64 {
        match &self.scale {
            Scale::Even { first, step } => (value - first) / step,
            Scale::Uneven(knots) => {
                let direction = self.direction();
                let passed = knots.values.partition_point(|knot| (value - knot) * direction >= 0.0);
                let line = passed.clamp(1, knots.runs.len()) - 1;
                knots.offset(line) + (value - knots.values[line]) / knots.slope(line)
            }
        }
    }

    /// 1 if the coordinates rise, and else -1.
    pub fn direction(&self) -> f64 {
        match &self.scale {
            Scale::Even { step, .. } => step.signum(),
            Scale::Uneven(knots) => (knots.values[1] - knots.values[0]).signum(),
        }
    }

    pub fn is_even_between(&self, low: f64, high: f64) -> bool {
        let Scale::Uneven(knots) = &self.scale else { return true };
        knots.runs[knots.line_at(low)] == knots.runs[knots.line_at(high)]
    }

    /// The size of each cell as a share of the largest, if sizes differ and are known.
    pub fn widths(&self) -> Result<Vec<f64>> {
        match &self.scale {
            Scale::Uneven(knots) if knots.are_borders => {
                let width = |line| knots.slope(line).abs() / self.longest;
                memory::collect((0..knots.runs.len()).map(width))
            }
            _ => Ok(Vec::new()),
        }
    }
}

impl Knots {
    fn new(centres: &[f64], ends: [f64; 2], are_borders: bool) -> Result<Self> {
        let mut values = memory::with_capacity(centres.len() + 2)?;
        values.push(ends[0]);
        match are_borders {
            true => values.extend(centres.windows(2).map(|pair| pair[0].midpoint(pair[1]))),
            false => values.extend(centres),
        }
        values.push(ends[1]);

        let mut knots = Self { values, are_borders, runs: Vec::new() };
        let mut start = 0;
        let run = |line: usize| {
            if (knots.slope(line) / knots.slope(start) - 1.0).abs() > 1e-9 {
                start = line;
            }
            start as u32
        };
        knots.runs = memory::collect((0..knots.values.len() - 1).map(run))?;
        Ok(knots)
    }

    fn offset(&self, knot: usize) -> f64 {
        match self.are_borders {
            true => knot as f64 - 0.5,
            false => (knot as f64 - 1.0).clamp(-0.5, self.values.len() as f64 - 2.5),
        }
    }

    /// The knot at which the line over an offset starts. The outer lines have no end.
    fn line_at(&self, offset: f64) -> usize {
        let shift = if self.are_borders { 0.5 } else { 1.0 };
        ((offset + shift) as usize).min(self.values.len() - 2)
    }

    fn slope(&self, line: usize) -> f64 {
        (self.values[line + 1] - self.values[line]) / (self.offset(line + 1) - self.offset(line))
    }
}
