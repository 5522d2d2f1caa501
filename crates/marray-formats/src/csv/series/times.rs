//! Makes coordinates of the times of all rows. The order of day and month is never guessed.

use marray::cell::Scalar;
use marray::coords::{AxisCoords, DateTime, Instant, UNKNOWN_INTEGER, Values};
use marray::message::excerpt;
use marray::{Error, Result, interrupt, limits, memory};
use serde_json::{Map, Value};

use super::layout::{Layout, Moment};
use crate::csv::clock::{self, SECOND};
use crate::csv::rows::CsvRow;
use crate::csv::sheet::ambiguous;
use crate::csv::stamp::{CALENDAR, DateOrder, Stamp};
use crate::fault::{invalid, unsupported};
use crate::options::Options;

/// The attribute of the axis by which an export knows that the times belong in the table.
const SOURCE: (&str, &str) = ("source", "csv");
/// The attribute of an axis whose file said which zone it meant.
const ZONE: (&str, &str) = ("time_zone", "UTC");
/// From the coarsest, each with its nanoseconds.
const UNITS: [(&str, i64); 4] =
    [("seconds", SECOND), ("milliseconds", 1_000_000), ("microseconds", 1000), ("nanoseconds", 1)];

pub fn is_from_csv(coords: &AxisCoords) -> bool {
    coords.attrs().get(SOURCE.0).is_some_and(|value| value == SOURCE.1)
}

pub fn is_in_utc(coords: &AxisCoords) -> bool {
    coords.attrs().get(ZONE.0).is_some_and(|value| value == ZONE.1)
}

/// A time that a message can point at.
#[derive(Clone)]
struct Example {
    line: u64,
    text: String,
}

/// What the rows so far say about an order of dates.
struct Reading {
    order: DateOrder,
    /// The first date that does not exist in it.
    refuted: Option<Example>,
    /// Whether two rows in a row differ in nothing but the year, which has two digits.
    jumps_a_year: bool,
}

pub struct TimesSeen<'l> {
    layout: &'l Layout,
    is_order_given: bool,
    readings: Vec<Reading>,
    /// The first date that depends on the order, for each pair of readings.
    differs: [[Option<Example>; 3]; 3],
    previous: Option<Stamp>,
    has_rows_within_a_day: bool,
    leans_to_day_first: bool,
    /// For times that name none.
    zone: Option<i64>,
    /// The first line without a zone, and the first with one.
    zoned: [Option<u64>; 2],
    /// The position in [`UNITS`] of the coarsest that holds all times.
    unit: usize,
    len: u64,
    /// The first line without a time, and how many there are.
    missing: Option<(u64, u64)>,
}

impl<'l> TimesSeen<'l> {
    pub fn new(layout: &'l Layout, options: &Options) -> Result<Self> {
        let given = options.choice("date_order", &DateOrder::NAMES)?;
        let orders = DateOrder::NAMES.into_iter().map(|(_, order)| order);
        let orders = orders.filter(|&order| given.is_none_or(|given| given == order));
        let as_zone = |value: &Value| clock::zone(value.as_str()?);
        let zone = options.get("time_zone", "an offset such as \"+01:00\"", as_zone)?;
        Ok(Self {
            layout,
            is_order_given: given.is_some(),
            readings: orders
                .map(|order| Reading { order, refuted: None, jumps_a_year: false })
                .collect(),
            differs: Default::default(),
            previous: None,
            has_rows_within_a_day: false,
            leans_to_day_first: true,
            zone: zone.or(layout.header.zone(&layout.time.columns)),
            zoned: [None; 2],
            unit: 0,
            len: 0,
            missing: None,
        })
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn add(&mut self, moment: Moment, row: &CsvRow) -> Result<()> {
        self.len += 1;
        let nanoseconds = match moment {
            Moment::Missing => {
                self.missing.get_or_insert((row.line, 0)).1 += 1;
                return Ok(());
            }
            Moment::Counted(instant) => instant.rem_euclid(SECOND.into()) as i64,
            Moment::Written(stamp) => {
                self.add_stamp(stamp, row)?;
                stamp.clock.unwrap_or(0)
            }
        };
        while nanoseconds % UNITS[self.unit].1 != 0 {
            self.unit += 1;
        }
        Ok(())
    }

    fn add_stamp(&mut self, stamp: Stamp, row: &CsvRow) -> Result<()> {
        let example =
            || Example { line: row.line, text: excerpt(&self.layout.time.text(&row.fields)) };
        self.zoned[usize::from(stamp.zone.is_some())].get_or_insert(row.line);
        self.leans_to_day_first &= stamp.leans_to_day_first;
        let previous = self.previous.replace(stamp);
        let mut instants = [None; 3];
        for (reading, instant) in self.readings.iter_mut().zip(&mut instants) {
            if reading.refuted.is_some() {
                continue;
            }
            *instant = stamp.local(reading.order);
            reading.refuted = instant.is_none().then(example);
            let before = previous.and_then(|previous| previous.date(reading.order));
            if let Some((before, now)) = before.zip(stamp.date(reading.order)) {
                self.has_rows_within_a_day |= before == now;
                let is_same_day = (before.1, before.2) == (now.1, now.2);
                reading.jumps_a_year |= is_same_day && before != now && stamp.has_short_year();
            }
        }
        for [a, b] in [[0, 1], [0, 2], [1, 2]] {
            if instants[a].zip(instants[b]).is_some_and(|(a, b)| a != b) {
                self.differs[a][b].get_or_insert_with(example);
            }
        }
        match instants.iter().any(Option::is_some) {
            true => Ok(()),
            false => Err(self.impossible(stamp, example())),
        }
    }

    fn impossible(&self, stamp: Stamp, Example { line, text }: Example) -> Error {
        let fitting = DateOrder::NAMES.into_iter().find(|&(_, order)| stamp.local(order).is_some());
        let place = format!("\"{text}\" on line {line}");
        let Some((_, order)) = fitting else {
            return invalid(format_args!("{place} is a date that does not exist"));
        };
        let reading = self.readings.iter().find(|reading| reading.order == order);
        match reading.and_then(|reading| reading.refuted.as_ref()) {
            Some(Example { line, text }) if !self.is_order_given => invalid(format_args!(
                "{place} has another order of day and month than \"{text}\" on line {line}"
            )),
            _ => invalid(format_args!("{place} does not fit option \"date_order\"")),
        }
    }

    pub fn left_out(&self) -> Option<String> {
        self.missing.map(|(line, count)| {
            format!(
                "the time is missing in {count} of the rows, from line {line}: it is null there"
            )
        })
    }

    /// What turns the times into coordinates, once all have been added.
    pub fn settle(self) -> Result<TimeAxis> {
        if let ([Some(without), Some(with)], None) = (self.zoned, self.zone) {
            let problem = format!("has a time without a zone, but line {with} has one with");
            return Err(ambiguous(without, &problem, "\"time_zone\""));
        }
        Ok(TimeAxis {
            order: self.order()?,
            zone: self.zone.unwrap_or(0),
            is_in_utc: self.zone.is_some() || self.zoned[1].is_some(),
            unit: UNITS[self.unit],
            epoch: CALENDAR.instant_of(&DateTime::midnight(1970, 1, 1))?,
            reform: CALENDAR.instant_of(&DateTime::midnight(1582, 10, 15))?,
            is_before_reform: false,
            len: 0,
            first: 0,
            step: 0,
            listed: Vec::new(),
        })
    }

    fn order(&self) -> Result<DateOrder> {
        let all = 0..self.readings.len();
        let mut open: Vec<_> = all.filter(|&at| self.readings[at].refuted.is_none()).collect();
        // A logger that writes several rows a day does not go on a year later to the day.
        let is_likely = |at: &usize| !self.readings[*at].jumps_a_year;
        if self.has_rows_within_a_day && open.iter().any(is_likely) {
            open.retain(is_likely);
        }
        let order = self.readings[open[0]].order;
        let doubt = open[1..].iter().find_map(|&other| self.differs[open[0]][other].as_ref());
        // `24.03.01` and then `24.03.02` are more likely two days than two years.
        let is_usual = order == DateOrder::Dmy
            && self.leans_to_day_first
            && !self.readings[open[0]].jumps_a_year;
        match doubt.filter(|_| !is_usual) {
            None => Ok(order),
            Some(Example { line, text }) => {
                let names = open.iter().map(|&at| format!("\"{}\"", DateOrder::NAMES[at].0));
                let remedy =
                    format!("\"date_order\" to {}", names.collect::<Vec<_>>().join(" or "));
                let problem = format!("has \"{text}\", which can be read as different dates");
                Err(ambiguous(*line, &problem, &remedy))
            }
        }
    }
}

/// Collects the coordinates. While they have an even step, they take no memory.
pub struct TimeAxis {
    order: DateOrder,
    zone: i64,
    is_in_utc: bool,
    unit: (&'static str, i64),
    epoch: Instant,
    /// Before this, CF's standard calendar is not that of ISO 8601.
    reform: Instant,
    is_before_reform: bool,
    len: u64,
    first: i64,
    step: i128,
    /// All so far, from the moment that one breaks the step.
    listed: Vec<i64>,
}

impl TimeAxis {
    pub fn push(&mut self, moment: Moment) -> Result<()> {
        let instant = match moment {
            Moment::Missing => None,
            Moment::Counted(instant) => Some(instant),
            Moment::Written(stamp) => {
                let zone = i128::from(stamp.zone.unwrap_or(self.zone));
                stamp.local(self.order).map(|local| local - zone)
            }
        };
        self.is_before_reform |= instant.is_some_and(|instant| instant < self.reform);
        let count = |instant: Instant| {
            let (name, nanoseconds) = self.unit;
            let count = i64::try_from((instant - self.epoch) / i128::from(nanoseconds));
            count.map_err(|_| unsupported(format_args!("times too far from 1970 to count {name}")))
        };
        let value = instant.map(count).transpose()?.unwrap_or(UNKNOWN_INTEGER);
        match self.len {
            0 => self.first = value,
            1 => self.step = i128::from(value) - i128::from(self.first),
            _ => {}
        }
        let is_even = instant.is_some()
            && (self.len == 0 || self.step != 0)
            && i128::from(value) == self.at(self.len);
        if !is_even || !self.listed.is_empty() {
            self.list_earlier()?;
            memory::push(&mut self.listed, value)?;
        }
        self.len += 1;
        Ok(())
    }

    fn at(&self, index: u64) -> i128 {
        i128::from(self.first) + self.step * i128::from(index)
    }

    fn list_earlier(&mut self) -> Result<()> {
        limits::check("number of uneven times in the csv file", self.len.into(), limits::LISTED)?;
        for index in self.listed.len() as u64..self.len {
            interrupt::check_at(index as usize)?;
            let value = self.at(index) as i64;
            memory::push(&mut self.listed, value)?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<AxisCoords> {
        let is_float = |whole: i128| whole as f64 as i128 == whole;
        let is_even = self.listed.is_empty() && self.len > 1;
        let values = if is_even && is_float(self.first.into()) && is_float(self.step) {
            Values::Regular { first: self.first as f64, step: self.step as f64 }
        } else {
            self.list_earlier()?;
            Values::of_numbers(self.len, |index| {
                let value = self.listed[index as usize];
                Ok((value != UNKNOWN_INTEGER).then_some(Scalar::Int(value.into())))
            })?
        };
        let units = format!("{} since 1970-01-01", self.unit.0);
        let calendar = self.is_before_reform.then(|| "proleptic_gregorian".into());
        let attrs = [Some(SOURCE), self.is_in_utc.then_some(ZONE)].into_iter().flatten();
        let attrs: Map<_, _> = attrs.map(|(name, value)| (name.into(), value.into())).collect();
        AxisCoords::in_units(values, Some(units), calendar).with_attrs(attrs)
    }
}
