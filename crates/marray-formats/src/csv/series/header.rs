//! The rows above a series: titles, the names of the columns, and their units.

use marray::{Result, interrupt};

use super::sample::{Sample, SampleRow};
use crate::csv::clock;
use crate::csv::label::{is_time_name, is_unit, last_brackets};
use crate::csv::sheet::ambiguous;
use crate::csv::stamp::Stamp;
use crate::csv::titles::Titles;

/// How far above the series its names may be. Campbell's loggers put two rows between.
const MOST_ROWS: usize = 4;

pub struct Header {
    /// With an empty name for each field that the time has more than the header.
    names: Option<SampleRow>,
    units: Option<SampleRow>,
    /// All rows above the series, which a logger may write again when it restarts.
    pub rows: Vec<Vec<String>>,
    /// The most fields that a row may have, and a line that has so many.
    pub width: usize,
    pub width_line: u64,
    pub titles: Titles,
}

impl Header {
    /// `first` is the position of the first row of the series, and `wanted` the option `header`.
    pub fn find(
        sample: &Sample,
        first: usize,
        time: &[usize],
        wanted: Option<bool>,
    ) -> Result<Self> {
        let (above, series) = sample.rows.split_at(first);
        let model = &series[0];
        let near = above.iter().rev().take(if wanted == Some(false) { 0 } else { MOST_ROWS });
        let mut near: Vec<_> =
            near.map(|row| aligned(row, model, time, sample.delimiter)).collect();
        near.reverse();
        let at = position_of_names(above, &near, model, time);
        let units = at.and_then(|at| near.get(at + 1)).filter(|row| !row.is_comment).cloned();
        let names = at.map(|at| near.swap_remove(at));

        // A file of Campbell's starts with the serial numbers of the logger and its program.
        let is_title = |row: &&SampleRow| {
            let is_header = names.as_ref().is_some_and(|names| row.line >= names.line);
            !row.is_comment && !is_header && row.field(0) != "TOA5"
        };
        let mut titles = Titles::default();
        for row in above.iter().filter(is_title) {
            interrupt::check()?;
            titles.add(row.line, &row.fields);
        }
        let widest = names.as_ref().unwrap_or(model);
        Ok(Self {
            width: widest.fields.len(),
            width_line: widest.line,
            rows: above.iter().map(|row| row.fields.clone()).collect(),
            names,
            units,
            titles,
        })
    }

    /// Empty if it has none.
    pub fn name(&self, column: usize) -> &str {
        self.names.as_ref().map_or("", |row| row.field(column))
    }

    /// What the row of units has for a column, without any brackets.
    pub fn units(&self, column: usize) -> Option<&str> {
        let text = self.units.as_ref()?.field(column);
        let inside = last_brackets(text).filter(|(before, ..)| before.is_empty());
        let units = inside.map_or(text, |(.., inside)| inside);
        // The USGS has the width and the kind of each column in that row, as in `14n`.
        let is_width = units.strip_suffix(['n', 's']).is_some_and(|n| n.parse::<u8>().is_ok());
        Some(units).filter(|units| !matches!(*units, "" | "-") && !is_width)
    }

    /// Fails if the name or the units of a column depend on a code page that we only guessed.
    pub fn check_encoding(&self, column: usize) -> Result<()> {
        // These mean the same wherever a heading is likely to have their bytes.
        let is_sure = |c: char| c.is_ascii() || matches!(c, '°' | 'µ' | '²' | '³');
        let rows = [&self.names, &self.units].into_iter().flatten();
        match rows.filter(|row| row.guessed).find(|row| !row.field(column).chars().all(is_sure)) {
            None => Ok(()),
            Some(row) => {
                let remedy = "\"encoding\", for example to \"windows-1252\"";
                Err(ambiguous(row.line, "has names that are not UTF-8", remedy))
            }
        }
    }

    /// The zone that the heading of the time names, as in `Date Time, GMT-05:00`.
    pub fn zone(&self, time: &[usize]) -> Option<i64> {
        let texts = time.iter().flat_map(|&at| [self.name(at), self.units(at).unwrap_or_default()]);
        let texts: Vec<_> = texts.map(|text| text.replace(" +", "+").replace(" -", "-")).collect();
        let words =
            texts.iter().flat_map(|text| text.split([' ', ',', '(', ')', '[', ']', '/', '_']));
        let zones: Vec<_> = words.filter_map(clock::zone).collect();
        // `EST/EDT` does not say which row has which.
        zones.first().copied().filter(|first| zones.iter().all(|zone| zone == first))
    }
}

/// A row as it lines up with those of the series.
fn aligned(row: &SampleRow, model: &SampleRow, time: &[usize], delimiter: u8) -> SampleRow {
    let mut row = row.clone();
    match row.fields[0].strip_prefix('#').map(str::trim_start) {
        Some("") if delimiter == b' ' => drop(row.fields.remove(0)),
        // HOBO's loggers call their record numbers so.
        Some("") => row.is_comment = false,
        Some(name) => row.fields[0] = name.into(),
        None => {}
    }
    // Spaces cut a time into more fields than its name.
    let missing = model.fields.len().saturating_sub(row.fields.len());
    if delimiter == b' ' && missing < time.len() && time[0] < row.fields.len() {
        row.fields.splice(time[0] + 1..time[0] + 1, vec![String::new(); missing]);
    } else if missing == 1 && time[0] == 1 && is_time_name(row.field(0)) {
        // R's write.table has no name for the labels of the rows.
        row.fields.insert(0, String::new());
    }
    row
}

/// Which of the rows `near` the series has the names. The next one has the units.
fn position_of_names(
    above: &[SampleRow],
    near: &[SampleRow],
    model: &SampleRow,
    time: &[usize],
) -> Option<usize> {
    if near.len() == MOST_ROWS && above[above.len() - MOST_ROWS].field(0) == "TOA5" {
        return Some(1);
    }
    let values = |row: &SampleRow| -> Vec<String> {
        let others = row.fields.iter().enumerate().filter(|(at, _)| !time.contains(at));
        others.map(|(_, text)| text.clone()).filter(|text| !text.is_empty()).collect()
    };
    let extent = model.extent();
    let is_wide = |row: &SampleRow| row.fields.len() >= extent;
    let is_units = |row: &SampleRow| {
        let is_bracketed = |text: &str| text.starts_with(['(', '[']);
        let values = values(row);
        2 * values.iter().filter(|text| is_unit(text) || is_bracketed(text)).count() > values.len()
    };
    // A comment is a header only if it fits exactly, and a title may be padded with delimiters.
    let may_be_names = |&at: &usize| {
        let row = &near[at];
        let fits = !row.is_comment || row.fields.len() == model.fields.len();
        let is_filled = 2 * values(row).len() >= values(model).len().max(1);
        let is_last = near[at + 1..].iter().all(|below| below.is_comment || is_wide(below));
        let is_timed = time.iter().any(|&column| Stamp::is_date(row.field(column)));
        is_wide(row) && fits && is_filled && is_last && !is_timed
    };
    let candidates: Vec<usize> = (0..near.len()).filter(may_be_names).collect();
    let names_time = |at: usize| time.iter().any(|&column| is_time_name(near[at].field(column)));
    // Of equals, the last wins.
    let rank = |&at: &usize| {
        let is_zone = clock::zone(near[at].field(time[0])).is_some();
        let is_above_units = near.get(at + 1).is_some_and(is_units);
        let is_names = !is_units(&near[at]);
        (names_time(at) && !is_zone, is_names && is_above_units, !near[at].is_comment, is_names)
    };
    candidates.into_iter().max_by_key(rank)
}
