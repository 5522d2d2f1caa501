//! Finds the cells of an axis by their coordinates.

use std::cmp::Ordering;

use super::dates::time_scale;
use super::{Coordinate, coords_of};
use crate::cell::Scalar;
use crate::coords::{AxisCoords, Instant, Line, TimeScale, Values, difference};
use crate::domain::Span;
use crate::text::parse_scalar;
use crate::{Error, Result, Schema, interrupt};

/// So much of a step is rounding, which must not drop a cell that lies on the end of a range.
const ROUNDING: f64 = 1e-9;

/// All coordinates from one to another.
#[derive(Debug, Clone, Copy)]
pub(super) struct Range {
    /// In the units of the axis.
    pub ends: [Scalar; 2],
    /// The exact ends, if either was given as a date.
    pub period: Option<(TimeScale, [Instant; 2])>,
}

impl Range {
    pub fn between(lo: f64, hi: f64) -> Self {
        Self { ends: [lo, hi].map(Scalar::Float), period: None }
    }

    /// The smallest range around both.
    pub fn hull(self, other: Self) -> Self {
        let lower = |a: Scalar, b: Scalar| if b.compare(a) == Some(Ordering::Less) { b } else { a };
        let higher =
            |a: Scalar, b: Scalar| if b.compare(a) == Some(Ordering::Greater) { b } else { a };
        let ends = [lower(self.ends[0], other.ends[0]), higher(self.ends[1], other.ends[1])];
        let period = self.period.or(other.period).map(|(scale, _)| {
            let [a, b] = [self, other].map(|range| range.instants(scale));
            (scale, [a[0].min(b[0]), a[1].max(b[1])])
        });
        Self { ends, period }
    }

    fn instants(self, scale: TimeScale) -> [Instant; 2] {
        let endless = |end: Scalar| if end.to_f64() < 0.0 { Instant::MIN } else { Instant::MAX };
        let of_numbers = || self.ends.map(|end| scale.instant(end).unwrap_or(endless(end)));
        self.period.map_or_else(of_numbers, |(_, instants)| instants)
    }

    /// The coordinate in its middle.
    pub fn middle(self) -> Scalar {
        match self.period {
            Some((scale, [first, last])) => scale.value_at(first.midpoint(last)),
            None => self.ends[0],
        }
    }
}

/// The cells within a range.
#[derive(Debug, Clone, Copy)]
pub(super) struct Found {
    /// From the first to the last of them, as offsets.
    pub offsets: Span,
    /// Fewer than those, if the coordinates are not in order.
    pub count: u64,
}

/// An axis that is being searched. One without numbers has its positions for them.
pub(super) struct Search<'a> {
    pub schema: &'a Schema,
    pub axis: usize,
    pub coords: AxisCoords,
    pub len: u64,
}

impl<'a> Search<'a> {
    pub fn new(schema: &'a Schema, axis: usize) -> Self {
        let len = schema.domain.bounds()[axis].extent();
        Self { schema, axis, coords: coords_of(schema, axis), len }
    }

    pub fn line(&self, is_longitude: bool) -> Line<'_> {
        Line { coords: &self.coords, len: self.len, is_longitude }
    }

    /// The positions at some offsets.
    pub fn positions(&self, offsets: Span) -> Span {
        offsets.shifted(self.schema.domain.bounds()[self.axis].lo.into())
    }

    /// The offset of the cell that a place names, if the axis has labels and the place is text.
    /// Text that is no label is an error, unless it may be a number or a date.
    pub fn labelled(&self, place: &Coordinate) -> Result<Option<i64>> {
        let Coordinate::Text(text) = place else { return Ok(None) };
        let coords = self.schema.coords();
        let beside = coords.auxiliary.iter().filter(|each| each.axes[..] == [self.axis]);
        let lists = coords.axis(self.axis).into_iter().chain(beside.map(|each| &each.coords));
        let has_own = coords.axis(self.axis).is_some_and(|own| own.values.are_labels());
        if !has_own && (self.coords.is_time() || parse_scalar(text).is_some()) {
            return Ok(None);
        }
        let mut has_labels = false;
        for list in lists {
            let Values::Labels(labels) = &list.values else { continue };
            has_labels = true;
            let mut found = (0..labels.len()).filter(|&offset| *labels[offset] == **text);
            match (found.next(), found.next()) {
                (Some(offset), None) => return Ok(Some(offset as i64)),
                (Some(_), Some(_)) => {
                    return Err(Error::Argument(format!(
                        "several cells of axis {} are called \"{text}\"",
                        self.label()
                    )));
                }
                (None, _) => {}
            }
        }
        match has_labels {
            true => Err(Error::NoCoordinates(format!(
                "no cell of axis {} is called \"{text}\"",
                self.label()
            ))),
            false => Ok(None),
        }
    }

    pub fn label(&self) -> String {
        self.schema.domain.axis_label(self.axis)
    }

    /// What a place covers. A year, month or day covers all of it.
    pub fn range(&self, place: &Coordinate) -> Result<Range> {
        let is_time = self.coords.is_time();
        let number = match (place, self.labelled(place)?) {
            (_, Some(offset)) => self.coords.values.get(offset),
            (Coordinate::Number(number), _) => Some(*number),
            (Coordinate::Text(text), _) => parse_scalar(text).filter(|_| !is_time),
        };
        match (number, place) {
            (None, Coordinate::Text(text)) => {
                let scale = time_scale(self.schema, self.axis)?;
                let instants = scale.period(text)?;
                Ok(Range {
                    ends: instants.map(|at| scale.value_at(at)),
                    period: Some((scale, instants)),
                })
            }
            (Some(number), _) if !number.is_nan() => Ok(Range { ends: [number; 2], period: None }),
            _ => Err(Error::Argument("a coordinate must not be NaN".into())),
        }
    }

    /// Whether a cell lies below a range, within it or above it.
    pub fn side(&self, range: &Range, offset: i64) -> Option<Ordering> {
        let value = self.coords.values.get(offset)?;
        let [lo, hi] = range.ends;
        let slack = match range.period {
            // Only what is near an end is worth turning into an instant.
            Some((scale, instants)) => {
                let margin = 1e3 / scale.unit() as f64 + 1e-14 * value.to_f64().abs();
                if range.ends.iter().any(|&end| difference(value, end).abs() <= margin) {
                    let instant = scale.instant(value)?;
                    return Some(instant.cmp(&instant.clamp(instants[0], instants[1])));
                }
                0.0
            }
            None if self.is_narrow_end(range, value) => return Some(Ordering::Equal),
            None => ROUNDING * self.coords.values.step().unwrap_or(0.0).abs(),
        };
        Some(match value {
            _ if difference(value, lo) < -slack => Ordering::Less,
            _ if difference(value, hi) > slack => Ordering::Greater,
            _ => Ordering::Equal,
        })
    }

    /// Files often list coordinates as float32, where 0.1 is a little more than 0.1.
    fn is_narrow_end(&self, range: &Range, value: Scalar) -> bool {
        let (Values::Listed(_), Scalar::Float(value)) = (&self.coords.values, value) else {
            return false;
        };
        f64::from(value as f32) == value
            && value.fract() != 0.0
            && range.ends.iter().any(|end| end.to_f64() as f32 == value as f32)
    }

    /// The cells within a range, if there are any.
    pub fn within(&self, range: &Range) -> Result<Option<Found>> {
        if let Some(step) = self.coords.values.step() {
            let before = if step > 0.0 { Ordering::Less } else { Ordering::Greater };
            let lo = self.first_where(|offset| self.side(range, offset) != Some(before));
            let end = self.first_where(|offset| {
                self.side(range, offset).is_none_or(|side| side == before.reverse())
            });
            return Ok((lo < end)
                .then(|| Found { offsets: Span { lo, hi: end - 1 }, count: (end - lo) as u64 }));
        }
        let mut found: Option<Found> = None;
        for offset in 0..self.len as i64 {
            interrupt::check_at(offset as usize)?;
            if self.side(range, offset) == Some(Ordering::Equal) {
                let found = found.get_or_insert(Found { offsets: Span::point(offset), count: 0 });
                found.offsets.hi = offset;
                found.count += 1;
            }
        }
        Ok(found)
    }

    /// The first offset for which `holds`, as it then does for all later ones; or the length.
    fn first_where(&self, holds: impl Fn(i64) -> bool) -> i64 {
        let mut lo = 0;
        let mut hi = self.len as i64;
        while lo < hi {
            let middle = lo + (hi - lo) / 2;
            if holds(middle) {
                hi = middle;
            } else {
                lo = middle + 1;
            }
        }
        lo
    }

    /// The offset of the cell that is nearest to a number, if any has a coordinate.
    pub fn nearest(&self, wanted: Scalar) -> Result<Option<i64>> {
        let values = &self.coords.values;
        if let Some((step, first)) = values.step().zip(values.get(0)) {
            let offset = (difference(wanted, first) / step).round() as i64;
            return Ok(Some(offset.clamp(0, self.len as i64 - 1)));
        }
        let mut best: Option<(i64, f64)> = None;
        for offset in 0..self.len as i64 {
            interrupt::check_at(offset as usize)?;
            let Some(value) = values.get(offset) else { continue };
            let distance = difference(value, wanted).abs();
            if best.is_none_or(|(_, least)| distance < least) {
                best = Some((offset, distance));
            }
        }
        Ok(best.map(|(offset, _)| offset))
    }

    /// The error for a range that holds no cell.
    pub fn outside(&self, range: &Range) -> Error {
        let [lo, hi] = range.ends.map(|end| self.coords.display_number(end));
        let first = self.coords.display(0);
        let last = self.coords.display(self.len as i64 - 1);
        let axis = self.axis;
        Error::NoCoordinates(format!(
            "no cell of axis {axis} lies between {lo} and {hi}: it runs from {first} to {last}"
        ))
    }
}
