//! The coordinates along the rows or the columns of a grid.

use marray::coords::Values;
use marray::domain::Span;
use marray::{Error, Result, Schema};

/// Rounding may move an offset by this much, so one as near to a centre or a border is on it.
const SLACK: f64 = 1e-9;

#[derive(Clone)]
pub(crate) struct GridAxis {
    pub bounds: Span,
    /// If they are listed, at least two that strictly rise or fall.
    values: Values,
}

impl GridAxis {
    pub(super) fn counting(bounds: Span, first: f64) -> Self {
        Self { bounds, values: Values::Regular { first, step: 1.0 } }
    }

    pub(super) fn of(schema: &Schema, axis: usize) -> Result<Self> {
        let bounds = schema.domain.bounds()[axis];
        let Some(coords) = schema.coords().axis(axis).filter(|own| !own.values.are_labels()) else {
            return Ok(Self::counting(bounds, bounds.lo as f64));
        };
        let values = match &coords.values {
            own @ Values::Integers(_) => Values::list(bounds.extent(), |at| Ok(own.at(at as f64)))?,
            own => own.clone(),
        };
        if let Values::Listed(values) = &values {
            let ordered = values.is_sorted_by(|a, b| a < b) || values.is_sorted_by(|a, b| a > b);
            if !ordered || values[0].is_nan() {
                return Err(Error::Argument(format!(
                    "the coordinates of axis {axis} must all be known, and only rise or only fall"
                )));
            }
            if let [only] = values[..] {
                return Ok(Self::counting(bounds, only));
            }
        }
        Ok(Self { bounds, values })
    }

    /// The highest offset of a cell.
    pub fn last(&self) -> i64 {
        self.bounds.hi - self.bounds.lo
    }

    /// The plane's coordinate at an offset, also beyond the ends.
    pub fn at(&self, offset: f64) -> f64 {
        let Values::Listed(values) = &self.values else { return self.values.at(offset) };
        let below = (offset as usize).min(values.len() - 2);
        values[below] + (values[below + 1] - values[below]) * (offset - below as f64)
    }

    /// The reverse of [`GridAxis::at`].
    pub fn offset(&self, at: f64) -> f64 {
        match &self.values {
            &Values::Regular { first, step } => snapped((at - first) / step, at, step),
            Values::Listed(values) => {
                let rising = values[0] < values[1];
                let passed = values.partition_point(|&value| (value <= at) == rising);
                let below = passed.clamp(1, values.len() - 1) - 1;
                let step = values[below + 1] - values[below];
                snapped(below as f64 + (at - values[below]) / step, at, step)
            }
            Values::Integers(_) | Values::Labels(_) => f64::NAN,
        }
    }

    /// The cells whose centres lie between two offsets.
    pub fn centres(&self, a: f64, b: f64) -> Option<Span> {
        self.clamped(a.min(b).ceil(), a.max(b).floor())
    }

    /// The cells that a move between two offsets passes through. A border belongs to the cell
    /// after it, and a move that only ends on one does not enter the next cell.
    pub fn passed(&self, a: f64, b: f64) -> Option<Span> {
        let first = (a.min(b) + 0.5).floor();
        self.clamped(first, (a.max(b) - 0.5).ceil().max(first))
    }

    fn clamped(&self, lo: f64, hi: f64) -> Option<Span> {
        let span = (lo <= hi).then_some(Span { lo: lo as i64, hi: hi as i64 })?;
        span.intersection(Span { lo: 0, hi: self.last() })
    }

    /// The positions of the cells at these offsets.
    pub fn positions(&self, offsets: Span) -> Span {
        offsets.shifted(self.bounds.lo.into())
    }
}

/// The offset of coordinate `at`, moved onto a centre or a border if only rounding keeps it off.
fn snapped(offset: f64, at: f64, step: f64) -> f64 {
    // Small cells far from the origin have fewer digits left.
    let slack = SLACK + 4.0 * f64::EPSILON * (at / step).abs();
    let nearest = (offset * 2.0).round() / 2.0;
    if (offset - nearest).abs() <= slack { nearest } else { offset }
}
