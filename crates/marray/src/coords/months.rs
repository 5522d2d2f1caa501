//! Steps of whole months of a calendar, which differ in length.

use super::calendar::DAY;
use super::{Calendar, DateTime, Instant};

/// The nanoseconds in a twelfth of the mean Gregorian year.
const MEAN_MONTH: i64 = 2_629_746 * 1_000_000_000;

/// Counts months from a date. Each step falls on the same day of its month, or else on the last.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Months {
    pub calendar: Calendar,
    pub from: DateTime,
    /// The months in one step.
    pub count: i64,
}

impl Months {
    /// The nanoseconds in a step, on average.
    pub fn mean_length(&self) -> i64 {
        MEAN_MONTH.saturating_mul(self.count)
    }

    /// The instant at which a step begins, and its length, unless it is absurdly far.
    pub fn step(&self, index: i128) -> Option<(Instant, i128)> {
        let start = self.start(index)?;
        Some((start, self.start(index.checked_add(1)?)? - start))
    }

    /// The step that an instant lies in.
    pub fn step_at(&self, instant: Instant) -> Option<i128> {
        let date = self.calendar.date_at(instant)?;
        let mut index = i128::from((number(&date) - number(&self.from)).div_euclid(self.count));
        // The day and the zone of the first date can move a step into the month beside its own.
        index += 1;
        while self.start(index)? > instant {
            index -= 1;
        }
        Some(index)
    }

    fn start(&self, index: i128) -> Option<Instant> {
        let months = i64::try_from(index).ok()?.checked_mul(self.count)?;
        let months = months.checked_add(number(&self.from))?;
        let year = months.div_euclid(12);
        let month = months.rem_euclid(12) as u32 + 1;
        // Some months are short, and October 1582 has a gap.
        let on = |day| self.calendar.day_number((year, month, day));
        let day = (1..=self.from.day).rev().find_map(on)?;
        Some(i128::from(day) * i128::from(DAY) + i128::from(self.from.nanoseconds))
    }
}

/// The months since the start of the year 0.
fn number(date: &DateTime) -> i64 {
    12 * date.year + i64::from(date.month) - 1
}
