//! Whether two axes have the same coordinates, and in which order.

use super::values::difference;
use super::{AxisCoords, Conversion, Values};
use crate::cell::Scalar;
use crate::coords::units::whole_turns;
use crate::{Result, interrupt, limits, memory};

/// How far apart two coordinates of one cell may be, in cells.
pub const SLACK: f64 = 0.01;
/// What stands in for [`SLACK`] where a cell has no size, as a share of its coordinate.
const ROUNDING: f64 = 1e-6;

/// The coordinates along an axis of some length.
#[derive(Debug, Clone, Copy)]
pub struct Line<'a> {
    /// Where its cells are.
    pub coords: &'a AxisCoords,
    /// How many there are.
    pub len: u64,
    /// Whether numbers that are 360 apart are the same place.
    pub is_longitude: bool,
}

/// How the cells of one axis go with those of another.
#[derive(Debug, Clone, PartialEq)]
pub enum Agreement {
    /// Each with the one at its own offset.
    Same,
    /// The first with the last.
    Reversed,
    /// For each offset of the first axis, that of the other with the same coordinate.
    Reordered(Vec<u32>),
    /// They are other times, which it makes sense to compare one by one.
    OtherTimes,
    /// No cell is known to go with another.
    Different,
}

impl Line<'_> {
    /// The offset of the last cell.
    pub fn last(&self) -> i64 {
        self.len as i64 - 1
    }

    /// Its range and length, for a message.
    pub fn display(&self) -> String {
        let range = self.coords.display_range(self.len);
        if self.len == 1 { range } else { format!("{range} in {} cells", self.len) }
    }

    /// The distance from a cell to its nearer neighbour, or else the step.
    pub fn cell_size(&self, offset: i64) -> Option<f64> {
        let values = &self.coords.values;
        if let Some(step) = values.step() {
            return Some(step.abs());
        }
        let own = values.get(offset)?;
        let neighbours = [offset - 1, offset + 1].into_iter().filter_map(|at| values.get(at));
        neighbours.map(|other| self.distance(other, own)).reduce(f64::min)
    }

    /// How far apart two numbers are. Between longitudes it is the short way round.
    pub fn distance(&self, a: Scalar, b: Scalar) -> f64 {
        let apart = difference(a, b);
        match self.is_longitude {
            true => (apart - whole_turns(apart)).abs(),
            false => apart.abs(),
        }
    }

    /// Whether its cells are longitudes that go once round the globe, or a little more.
    pub fn is_global(&self) -> bool {
        let values = &self.coords.values;
        let span = (values.at(self.last() as f64) - values.at(0.0)).abs();
        let ends = [0, self.last()].into_iter().filter_map(|end| self.cell_size(end));
        let cell = ends.reduce(f64::max).unwrap_or(0.0);
        self.is_longitude && self.len > 1 && span + cell * (1.0 + SLACK) >= 360.0
    }

    /// Whether the first coordinate of `other` lies within the range of these.
    pub(crate) fn holds(&self, other: &AxisCoords) -> bool {
        let values = &self.coords.values;
        if let Some(label) = other.values.label(0) {
            return values.are_labels()
                && (0..=self.last()).any(|at| values.label(at) == Some(label));
        }
        let number =
            self.coords.conversion_from(other).and_then(|how| how.apply(other.values.get(0)?));
        let side = |end: i64| Some(difference(number?, values.get(end)?));
        side(0).zip(side(self.last())).is_some_and(|(first, last)| first * last <= 0.0)
    }

    /// How the cells of `other` go with these, after its units are converted.
    pub fn compare(&self, other: &Line) -> Result<Agreement> {
        let conversion =
            self.coords.conversion_from(other.coords).filter(|_| self.len == other.len);
        let Some(conversion) = conversion else { return Ok(Agreement::Different) };
        let own = Line { is_longitude: self.is_longitude || other.is_longitude, ..*self };
        let pair = Pair { own, other: *other, conversion };
        let last = self.last();
        if pair.all_agree(|offset| offset)? {
            return Ok(Agreement::Same);
        }
        if pair.all_agree(|offset| last - offset)? {
            return Ok(Agreement::Reversed);
        }
        if let Some(order) = pair.order()? {
            return Ok(Agreement::Reordered(order));
        }
        if self.coords.is_time()
            && pair.run_alike()
            && (pair.are_apart()? || pair.are_within_a_step()?)
        {
            return Ok(Agreement::OtherTimes);
        }
        Ok(Agreement::Different)
    }
}

/// Two axes of one length.
struct Pair<'a> {
    own: Line<'a>,
    other: Line<'a>,
    conversion: Conversion,
}

impl Pair<'_> {
    fn ours(&self, offset: i64) -> Option<Scalar> {
        self.own.coords.values.get(offset)
    }

    fn theirs(&self, offset: i64) -> Option<Scalar> {
        self.conversion.apply(self.other.coords.values.get(offset)?)
    }

    fn are_even(&self) -> bool {
        let is_even = |line: Line| line.coords.values.step().is_some();
        is_even(self.own) && is_even(self.other) && self.conversion.is_linear()
    }

    /// Whether `holds` for each offset. On even axes the ends answer for all, with the second
    /// cell against a step that goes round the globe.
    fn all(&self, holds: impl Fn(i64) -> bool) -> Result<bool> {
        let last = self.own.last();
        if self.are_even() {
            return Ok([0, last.min(1), last].into_iter().all(holds));
        }
        for offset in 0..=last {
            interrupt::check_at(offset as usize)?;
            if !holds(offset) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// A coordinate that is not known contradicts none.
    fn agree(&self, own: i64, other: i64) -> bool {
        if self.own.coords.values.are_labels() {
            let labels =
                self.own.coords.values.label(own).zip(self.other.coords.values.label(other));
            return labels.is_none_or(|(a, b)| a == b);
        }
        let Some(ours) = self.ours(own) else { return true };
        if self.other.coords.values.get(other).is_none() {
            return true;
        }
        let Some(theirs) = self.theirs(other) else { return false };
        let distance = self.own.distance(ours, theirs);
        if distance == 0.0 {
            return true;
        }
        let their_size =
            || self.other.cell_size(other).filter(|_| self.conversion == Conversion::Same);
        match self.own.cell_size(own).or_else(their_size) {
            Some(size) => distance <= SLACK * size,
            None => distance <= ROUNDING * ours.to_f64().abs() && !self.own.coords.is_time(),
        }
    }

    fn all_agree(&self, partner: impl Fn(i64) -> i64) -> Result<bool> {
        self.all(|offset| self.agree(offset, partner(offset)))
    }

    /// The partner of each cell, if both axes have the same coordinates once they are sorted.
    fn order(&self) -> Result<Option<Vec<u32>>> {
        if self.own.len > limits::LISTED || (self.are_even() && !self.own.is_longitude) {
            return Ok(None);
        }
        let Some(ours) = self.sorted(&self.own.coords.values, |at| self.ours(at))? else {
            return Ok(None);
        };
        let Some(theirs) = self.sorted(&self.other.coords.values, |at| self.theirs(at))? else {
            return Ok(None);
        };
        let mut order = memory::filled(0, ours.len())?;
        for (step, (&own, &other)) in ours.iter().zip(&theirs).enumerate() {
            interrupt::check_at(step)?;
            if !self.agree(own.into(), other.into()) {
                return Ok(None);
            }
            order[own as usize] = other;
        }
        Ok(Some(order))
    }

    /// The offsets in the order of their coordinates, if all are known and no two are the same.
    fn sorted(
        &self,
        values: &Values,
        number: impl Fn(i64) -> Option<Scalar>,
    ) -> Result<Option<Vec<u32>>> {
        let len = self.own.len as u32;
        if values.are_labels() {
            let label = |&offset: &u32| values.label(offset.into());
            let mut offsets = memory::collect(0..len)?;
            interrupt::sort_by(&mut offsets, |a, b| label(a).cmp(&label(b)))?;
            let are_distinct =
                label(&offsets[0]).is_some() && offsets.is_sorted_by(|a, b| label(a) < label(b));
            return Ok(are_distinct.then_some(offsets));
        }
        let Some(origin) = self.ours(0) else { return Ok(None) };
        // The seam is put just before our first cell, where rounding takes no cell across it.
        let margin = 2.0 * SLACK * self.own.cell_size(0).unwrap_or(0.0);
        let mut keyed = memory::with_capacity(len as usize)?;
        for offset in 0..len {
            interrupt::check_at(offset as usize)?;
            let Some(number) = number(offset.into()) else { return Ok(None) };
            let key = difference(number, origin);
            let key = if self.own.is_longitude { (key + margin).rem_euclid(360.0) } else { key };
            keyed.push((key, offset));
        }
        interrupt::sort_by(&mut keyed, |a, b| a.0.total_cmp(&b.0))?;
        if !keyed.is_sorted_by(|a, b| a.0 < b.0) {
            return Ok(None);
        }
        memory::collect(keyed.into_iter().map(|(_, offset)| offset)).map(Some)
    }

    /// Whether neither runs backwards against the other.
    fn run_alike(&self) -> bool {
        let rise =
            |line: Line| line.coords.values.at(line.last() as f64) - line.coords.values.at(0.0);
        let product = rise(self.own) * rise(self.other);
        product.is_nan() || product >= 0.0
    }

    /// Whether one ends before the other begins.
    fn are_apart(&self) -> Result<bool> {
        let Some(origin) = self.ours(0) else { return Ok(false) };
        let range = |number: &dyn Fn(i64) -> Option<Scalar>| {
            let range = std::cell::Cell::new([f64::INFINITY, f64::NEG_INFINITY]);
            self.all(|offset| {
                let at = number(offset).map_or(f64::NAN, |number| difference(number, origin));
                range.set([range.get()[0].min(at), range.get()[1].max(at)]);
                true
            })?;
            Ok::<_, crate::Error>(range.get())
        };
        let ours = range(&|offset| self.ours(offset))?;
        let theirs = range(&|offset| self.theirs(offset))?;
        Ok(ours[1] < theirs[0] || theirs[1] < ours[0])
    }

    /// Whether each of their times is short of both neighbours of ours, as the 1st of each month
    /// is against the 15th.
    fn are_within_a_step(&self) -> Result<bool> {
        let is_within = |offset: i64| {
            let ours = self.ours(offset)?;
            let ahead = difference(self.theirs(offset)?, ours);
            let steps =
                [offset - 1, offset + 1].map(|at| self.ours(at).map(|next| difference(next, ours)));
            let towards = steps.into_iter().flatten().find(|step| step * ahead > 0.0);
            let step = towards.or(steps[0]).or(steps[1])?;
            Some(ahead.abs() < (1.0 - SLACK) * step.abs())
        };
        self.all(|offset| is_within(offset) == Some(true))
    }
}
