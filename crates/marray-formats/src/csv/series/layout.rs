//! Finds out whether a file is a series, which columns have its times, and where its rows begin.

use std::borrow::Cow;

use marray::cell::Scalar;
use marray::coords::{Instant, TimeScale};
use marray::message::excerpt;
use marray::{Error, Result, interrupt};
use serde_json::Value;

use super::TIME;
use super::header::Header;
use super::sample::{Sample, SampleRow};
use crate::csv::clock::{self, SECOND};
use crate::csv::dialect;
use crate::csv::label::{Label, is_time_name};
use crate::csv::sheet::chosen_columns;
use crate::csv::stamp::Stamp;
use crate::file_bytes::FileBytes;
use crate::options::Options;
use crate::plaintext::number::{self, TextCell};

/// The options that only a series has.
const SERIES_OPTIONS: [&str; 5] = [TIME, "date_order", "nulls", "time_units", "time_zone"];
/// Year, month, day, hour, minute and second.
const MOST_TIME_COLUMNS: usize = 6;

pub struct Layout {
    pub delimiter: u8,
    pub time: TimeColumns,
    /// The line of the first row of the series.
    pub first_line: u64,
    pub header: Header,
}

/// Where the time of a row is, and how it is read.
pub struct TimeColumns {
    pub columns: Vec<usize>,
    /// For numbers that count from an epoch.
    scale: Option<TimeScale>,
    /// Whether an option says that these are times, even if they look like numbers.
    is_given: bool,
}

/// The time of a row.
#[derive(Clone, Copy)]
pub enum Moment {
    Missing,
    Written(Stamp),
    Counted(Instant),
}

impl Layout {
    /// `None` for a table without times. `delimiter` is the one that makes the most numbers.
    pub fn find(file: &FileBytes, delimiter: u8, options: &Options) -> Result<Option<Self>> {
        let given = options.get(TIME, "a column's name or number, a list, or false", as_columns)?;
        let is_asked_for = SERIES_OPTIONS.iter().any(|name| options.has(name));
        let is_declined = !is_asked_for && options.flag("bands")? == Some(false);
        if is_declined || given.as_ref().is_some_and(Vec::is_empty) {
            return Ok(None);
        }
        let skip = options.count("skip")?.unwrap_or(0);
        let mut sample = Sample::of(file, delimiter, skip)?;
        let chosen = chosen_columns(options)?;
        let has_only_cells = chosen.as_ref().is_some_and(|chosen| sample.ends_in_cells(chosen));
        if !is_asked_for && (has_only_cells || sample.is_plain_table()) {
            return Ok(None);
        }
        let mut best_score = sample.score()?;
        for other in dialect::candidates(file, options)?.into_iter().filter(|&d| d != delimiter) {
            let rival = Sample::of(file, other, skip)?;
            let score = rival.score()?;
            if score > best_score {
                best_score = score;
                sample = rival;
            }
        }

        let scale = time_scale(options)?;
        let columns = match &given {
            Some(names) => names.iter().map(|name| column(&sample, name)).collect::<Result<_>>()?,
            None if scale.is_some() => vec![by_usual_name(&sample).unwrap_or(0)],
            None => sample.usual_time_columns()?,
        };
        let is_left_out = |chosen: Vec<usize>| !columns.iter().any(|own| chosen.contains(own));
        if !is_asked_for && chosen.is_some_and(is_left_out) {
            return Ok(None);
        }
        let time = TimeColumns { columns, scale, is_given: given.is_some() };
        match Self::of(&sample, time, options)? {
            None if is_asked_for => Err(Error::Argument(
                "the csv file has no column of dates where they are expected: option \"time\" \
                 names the column, and \"time_units\" says what its numbers count"
                    .into(),
            )),
            layout => Ok(layout),
        }
    }

    fn of(sample: &Sample, mut time: TimeColumns, options: &Options) -> Result<Option<Self>> {
        let rows = &sample.rows;
        let Some(first) = first_row(rows, &time)? else { return Ok(None) };
        let header = Header::find(sample, first, &time.columns, options.flag("header")?)?;
        if !time.is_given {
            time.leave_values_out(&rows[first..], &header);
        }
        let first_line = rows[first].line;
        Ok(Some(Self { delimiter: sample.delimiter, time, first_line, header }))
    }
}

/// The position of the first row of the series. Titles can have dates too.
fn first_row(rows: &[SampleRow], time: &TimeColumns) -> Result<Option<usize>> {
    let is_timed = |row: &SampleRow| {
        let moment = time.moment(&row.fields);
        !row.is_comment && matches!(moment, Some(Moment::Written(_) | Moment::Counted(_)))
    };
    let Some(last) = rows.iter().rfind(|row| is_timed(row)) else { return Ok(None) };
    let values = |row: &SampleRow| -> Vec<Option<TextCell>> {
        let others = row.fields.iter().enumerate().filter(|(at, _)| !time.columns.contains(at));
        others.map(|(_, text)| number::either(text)).collect()
    };
    let is_number = |cell: &Option<TextCell>| matches!(cell, Some(TextCell::Number(_)));
    let extent = last.extent();
    let is_names = |row: &SampleRow| {
        let is_wide = row.fields.len() >= extent && row.extent() >= extent.max(2);
        let has_only_words = !row.fields.iter().any(|text| is_number(&number::either(text)));
        !row.is_comment && is_wide && has_only_words && !is_timed(row)
    };
    // What is above the first header is a title, unless the header is one that comes again.
    let timed_above = |at: usize| rows[..at].iter().filter(|row| is_timed(row)).count();
    let topmost = rows.iter().position(is_names).filter(|&at| rows[at].line < last.line);
    let start = topmost.filter(|&at| timed_above(at) <= 8).unwrap_or(0);
    // A title can be a little table of its own, so the last header above the times counts.
    let above = (start..rows.len()).take_while(|&at| !is_timed(&rows[at]));
    let header = above.filter(|&at| is_names(&rows[at])).last();
    for (at, row) in rows.iter().enumerate().skip(header.unwrap_or(start)) {
        interrupt::check()?;
        let values = values(row);
        let has_no_words = values.iter().all(Option::is_some);
        let is_below_header = header.is_some_and(|header| header + 1 == at);
        let has_cells = has_no_words || is_below_header || values.iter().any(is_number);
        // A row whose time is missing or mistyped is no title.
        let lacks_time = is_below_header && has_no_words && values.iter().any(is_number);
        if (is_timed(row) && has_cells && row.fields.len() > 1) || lacks_time {
            return Ok(Some(at));
        }
    }
    Ok(None)
}

impl TimeColumns {
    /// A column may look like a part of the time, and be a value: the time of sunrise, or `WEST`.
    fn leave_values_out(&mut self, rows: &[SampleRow], header: &Header) {
        if let [_, .., last] = self.columns[..]
            && clock::zone(rows[0].field(last)).is_some()
        {
            let name = header.name(last).to_lowercase();
            let is_named_so =
                ["tz", "zone", "offset", "utc"].iter().any(|word| name.contains(word));
            if !name.is_empty() && !is_named_so {
                self.columns.pop();
            }
        }
        let [date, clock, ..] = self.columns[..] else { return };
        if !Stamp::is_date(rows[0].field(date)) || !Stamp::is_clock(rows[0].field(clock)) {
            return;
        }
        let name = header.name(clock);
        let has_repeats = rows.windows(2).any(|two| two[0].field(date) == two[1].field(date));
        let is_beside = date.abs_diff(clock) == 1;
        let is_named_so = is_beside && (name.is_empty() || is_time_name(name));
        if !(has_repeats || is_named_so || name.eq_ignore_ascii_case(TIME)) {
            self.columns.truncate(1);
        }
    }

    /// The fields of the time, as one text.
    pub fn text<'r>(&self, fields: &'r [impl AsRef<str>]) -> Cow<'r, str> {
        let field = |&column: &usize| fields.get(column).map_or("", AsRef::as_ref);
        if let [only] = &self.columns[..] {
            return field(only).into();
        }
        let parts: Vec<_> = self.columns.iter().map(field).map(excerpt).collect();
        let is_whole = |part: &String| part.parse::<u32>().is_ok();
        if parts.len() < 3 || !parts.iter().all(is_whole) {
            return parts.join(" ").trim().to_owned().into();
        }
        let part = |index: usize| parts.get(index).map_or("0", |part| part);
        format!("{} {}:{}:{}", parts[..3].join("-"), part(3), part(4), part(5)).into()
    }

    /// `None` if the fields have something else.
    pub fn moment(&self, fields: &[impl AsRef<str>]) -> Option<Moment> {
        let text = self.text(fields);
        let found = match self.scale {
            None => Stamp::parse(&text, self.is_given).map(Moment::Written),
            Some(scale) => counted(scale, &text).map(Moment::Counted),
        };
        let is_missing = || text == "NaT" || number::either(&text) == Some(TextCell::Null);
        found.or_else(|| is_missing().then_some(Moment::Missing))
    }
}

/// Decimals of a second are exact, though a float would round them.
fn counted(scale: TimeScale, text: &str) -> Option<Instant> {
    let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, ""));
    let is_exact = fraction.len() <= 9 && fraction.bytes().all(|byte| byte.is_ascii_digit());
    if let Ok(whole) = whole.parse::<u64>()
        && is_exact
        && scale.unit() <= SECOND
    {
        let digits = fraction.parse::<i128>().unwrap_or(0);
        let rest = digits * i128::from(scale.unit()) / 10i128.pow(fraction.len() as u32);
        return Some(scale.instant(Scalar::Int(whole.into()))? + rest);
    }
    match number::either(text)? {
        TextCell::Number(count) => scale.instant(count),
        _ => None,
    }
}

fn time_scale(options: &Options) -> Result<Option<TimeScale>> {
    let Some(units) = options.text("time_units")? else { return Ok(None) };
    let units = match units.to_lowercase().as_str() {
        "unix" => "seconds since 1970-01-01".into(),
        "excel" => "days since 1899-12-30".into(),
        _ if units.trim().contains([' ', '@']) => units.into(),
        _ => format!("{units} since 1970-01-01"),
    };
    TimeScale::parse(&units, None).map(Some)
}

/// The columns in option `time`. There are none for `false`.
fn as_columns(option: &Value) -> Option<Vec<&Value>> {
    let columns = match option {
        Value::Bool(false) => return Some(Vec::new()),
        Value::Array(list) if (1..=MOST_TIME_COLUMNS).contains(&list.len()) => {
            list.iter().collect()
        }
        one => vec![one],
    };
    columns.iter().all(|column| column.is_u64() || column.is_string()).then_some(columns)
}

fn column(sample: &Sample, name: &Value) -> Result<usize> {
    let Some(name) = name.as_str() else { return Ok(name.as_u64().unwrap_or(0) as usize) };
    let is_called = |field: &String| field == name || Label::parse(field).name == name;
    let found = sample.rows.iter().find_map(|row| row.fields.iter().position(is_called));
    found.ok_or_else(|| {
        let name = excerpt(name);
        Error::Argument(format!("column \"{name}\" does not exist in the csv file"))
    })
}

fn by_usual_name(sample: &Sample) -> Option<usize> {
    let wide = sample.rows.iter().filter(|row| row.extent() > 1);
    wide.rev().find_map(|row| row.fields.iter().position(|field| is_time_name(field)))
}
