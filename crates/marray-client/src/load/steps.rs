//! The steps that a file or an array has along an axis, in a form that compares across files.

use std::cmp::Ordering;

use marray::cell::Scalar;
use marray::coords::{AxisCoords, Conversion, Instant, Line, SLACK, TimeScale};
use marray::{Result, interrupt};

/// The share of a number that may be rounding, as when another file has it in single precision.
const ROUNDING: f64 = 1e-6;

/// A coordinate in the terms of the whole axis.
#[derive(Debug, Clone, Copy)]
pub enum Key<'a> {
    Instant(Instant),
    Number(Scalar),
    Label(&'a str),
}

impl Key<'_> {
    /// The keys of one axis are all of one kind.
    pub fn order(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Instant(a), Self::Instant(b)) => a.cmp(b),
            (Self::Number(a), Self::Number(b)) => a.compare(*b).unwrap_or(Ordering::Equal),
            (Self::Label(a), Self::Label(b)) => a.cmp(b),
            _ => Ordering::Equal,
        }
    }
}

/// The order of the steps that have a coordinate.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Trend {
    /// There is only one.
    Single,
    Rising,
    Falling,
    Mixed,
}

/// The coordinates of one file or array, of which at least one is known.
pub struct Steps<'a> {
    pub line: Line<'a>,
    pub trend: Trend,
    conversion: Conversion,
    /// That of the whole axis.
    scale: Option<TimeScale>,
    /// The offsets of the known coordinates, from the least up. Even steps need no list.
    sorted: Option<Vec<u32>>,
}

impl<'a> Steps<'a> {
    /// `None` if no coordinate of the line is known in the terms of `model`.
    pub fn of(model: &AxisCoords, line: Line<'a>) -> Result<Option<Self>> {
        let Some(conversion) = model.conversion_from(line.coords) else { return Ok(None) };
        // Dates in units that are not understood still have the order of their numbers.
        let scale = model.time_scale().unwrap_or(None);
        let mut steps = Self { line, trend: Trend::Single, conversion, scale, sorted: None };
        if let Some(step) = line.coords.values.step()
            && conversion.is_linear()
        {
            if line.len > 1 {
                steps.trend = if step > 0.0 { Trend::Rising } else { Trend::Falling };
            }
            let are_known = steps.key(0).and(steps.key(line.last())).is_some();
            return Ok(are_known.then_some(steps));
        }

        marray::limits::check("number of coordinates", line.len.into(), marray::limits::LISTED)?;
        let mut known = Vec::new();
        for offset in 0..line.len as u32 {
            interrupt::check_at(offset as usize)?;
            known.extend(steps.key(offset.into()).map(|key| (key, offset)));
        }
        let all_are = |order| known.windows(2).all(|pair| pair[0].0.order(&pair[1].0) == order);
        steps.trend = match known.len() {
            0 => return Ok(None),
            1 => Trend::Single,
            _ if all_are(Ordering::Less) => Trend::Rising,
            _ if all_are(Ordering::Greater) => Trend::Falling,
            _ => Trend::Mixed,
        };
        interrupt::sort_by(&mut known, |a, b| a.0.order(&b.0))?;
        steps.sorted = Some(known.into_iter().map(|(_, offset)| offset).collect());
        Ok(Some(steps))
    }

    /// `None` where the coordinate is not known.
    pub fn key(&self, offset: i64) -> Option<Key<'a>> {
        let values = &self.line.coords.values;
        if values.are_labels() {
            return values.label(offset).map(Key::Label);
        }
        let number = values.get(offset)?;
        match (self.scale, self.conversion) {
            (Some(to), Conversion::Time { from, .. }) => {
                to.instant_from(&from, number).map(Key::Instant)
            }
            (Some(scale), _) => scale.instant(number).map(Key::Instant),
            (None, conversion) => conversion.apply(number).map(Key::Number),
        }
    }

    /// The offsets of the least and the greatest coordinate.
    pub fn ends(&self) -> [i64; 2] {
        [self.with_rank(0), self.with_rank(self.count() - 1)]
    }

    /// How the coordinate at an offset compares with one of `other`. Both are known.
    pub fn order(&self, offset: i64, other: &Self, theirs: i64) -> Ordering {
        let keys = self.key(offset).zip(other.key(theirs));
        keys.map_or(Ordering::Equal, |(ours, theirs)| ours.order(&theirs))
    }

    /// The offset of the step that has this coordinate.
    pub fn find(&self, key: Key) -> Option<i64> {
        let turned = |by: f64| match key {
            Key::Number(number) if self.line.is_longitude => {
                self.find_exactly(Key::Number(Scalar::Float(number.to_f64() + by)))
            }
            _ => None,
        };
        self.find_exactly(key).or_else(|| turned(360.0)).or_else(|| turned(-360.0))
    }

    /// Whether some step of `other` may be one of these. It spares a search for each.
    pub fn may_meet(&self, other: &Self) -> bool {
        let ends_before = |first: &Self, second: &Self| {
            let [_, last] = first.ends();
            let [next, _] = second.ends();
            first.order(last, second, next).is_lt()
                && second.key(next).is_some_and(|key| !first.is_at(last, key))
        };
        self.line.is_longitude || !(ends_before(self, other) || ends_before(other, self))
    }

    fn find_exactly(&self, key: Key) -> Option<i64> {
        let mut below = 0;
        let mut above = self.count();
        while below < above {
            let middle = below.midpoint(above);
            match self.key(self.with_rank(middle))?.order(&key) {
                Ordering::Less => below = middle + 1,
                _ => above = middle,
            }
        }
        let nearest =
            [below, below - 1].into_iter().filter(|rank| (0..self.count()).contains(rank));
        nearest.map(|rank| self.with_rank(rank)).find(|&offset| self.is_at(offset, key))
    }

    /// Dates, labels and whole numbers are exact. Other numbers may have been rounded.
    fn is_at(&self, offset: i64, key: Key) -> bool {
        let Some(own) = self.key(offset) else { return false };
        if own.order(&key).is_eq() {
            return true;
        }
        let (Key::Number(own), Key::Number(other)) = (own, key) else { return false };
        let [own, other] = [own, other].map(Scalar::to_f64);
        let cell = self.line.cell_size(offset).filter(|_| self.conversion == Conversion::Same);
        let slack = cell.map_or(ROUNDING * own.abs(), |cell| {
            (SLACK * cell).min(ROUNDING * own.abs().max(cell))
        });
        (own.fract() != 0.0 || other.fract() != 0.0) && (own - other).abs() <= slack
    }

    fn count(&self) -> i64 {
        self.sorted.as_ref().map_or(self.line.len as i64, |sorted| sorted.len() as i64)
    }

    fn with_rank(&self, rank: i64) -> i64 {
        match &self.sorted {
            Some(sorted) => sorted[rank as usize].into(),
            None if self.trend == Trend::Falling => self.line.last() - rank,
            None => rank,
        }
    }
}
