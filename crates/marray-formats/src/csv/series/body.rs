//! Tells the rows of a series from the notes, repeated headers and totals among them.

use marray::message::excerpt;
use marray::{Error, Result, interrupt};

use super::layout::{Layout, Moment};
use crate::csv::label::{is_time_name, is_unit};
use crate::csv::rows::CsvRow;
use crate::fault::invalid;
use crate::pace::Pace;
use crate::plaintext::number::{self, TextCell};

pub struct Body<'l> {
    layout: &'l Layout,
    /// The line and the start of the first row without a time, and how many there are.
    note: Option<(u64, String)>,
    notes: u64,
    /// The fault of a row with numbers and no time, or of another header, unless it is in a footer.
    doubt: Option<Error>,
}

impl<'l> Body<'l> {
    pub fn new(layout: &'l Layout) -> Self {
        Self { layout, note: None, notes: 0, doubt: None }
    }

    /// The time of the next row, if it is one of the series.
    pub fn take(&mut self, row: &CsvRow) -> Result<Option<Moment>> {
        interrupt::check()?;
        let Layout { time, first_line, header, .. } = self.layout;
        if row.line < *first_line || row.is_blank() || row.is_comment() {
            return Ok(None);
        }
        let moment = time.moment(&row.fields);
        if let Some(Moment::Written(_) | Moment::Counted(_)) = moment {
            return self.doubt.take().map_or(Ok(moment), Err);
        }
        let mut pace = Pace::default();
        for known in &header.rows {
            pace.step(known.len() + row.fields.len())?;
            if filled(known).eq(filled(&row.fields)) {
                return Ok(None);
            }
        }
        let has_numbers = has_numbers(row)?;
        if moment.is_some() && has_numbers && self.doubt.is_none() {
            return Ok(moment);
        }
        let text = excerpt(&time.text(&row.fields));
        let fault = invalid(format_args!("\"{text}\" on line {} is not a date or time", row.line));
        if text.starts_with(|c: char| c.is_ascii_digit()) {
            return Err(fault);
        }
        if has_numbers && row.fields[0] != "TOA5" {
            self.doubt.get_or_insert(fault);
        }
        if !has_numbers && self.is_header(row) {
            let line = row.line;
            self.doubt.get_or_insert(invalid(format_args!(
                "line {line} has other names or units than the header: cut the file in two there"
            )));
        }
        let first = row.fields.iter().find(|field| !field.is_empty());
        self.note.get_or_insert((row.line, excerpt(first.map_or("", |field| field))));
        self.notes += 1;
        Ok(None)
    }

    /// Whether a row of words names the columns or their units, as after a logger's restart.
    fn is_header(&self, row: &CsvRow) -> bool {
        let Layout { time, header, .. } = self.layout;
        let Some(heading) = row.fields.get(time.columns[0]) else { return false };
        if heading.is_empty() {
            return filled(&row.fields).all(|(_, text)| is_unit(text));
        }
        let is_known = [Some(header.name(time.columns[0])), header.units(time.columns[0])]
            .contains(&Some(heading.as_ref()));
        let is_as_wide = row.fields.len() == header.width && filled(&row.fields).count() > 1;
        is_known || (is_as_wide && is_time_name(heading))
    }

    pub fn left_out(&self) -> Vec<String> {
        let notes = self.note.as_ref().map(|(line, text)| match self.notes {
            1 => format!("line {line} has no time, and is left out: \"{text}\""),
            count => format!(
                "{count} lines have no time, and are left out, from line {line}: \"{text}\""
            ),
        });
        self.layout.header.titles.left_out().into_iter().chain(notes).collect()
    }
}

/// The fields that are not empty, each with its column.
fn filled(fields: &[impl AsRef<str>]) -> impl Iterator<Item = (usize, &str)> {
    fields.iter().map(AsRef::as_ref).enumerate().filter(|(_, text)| !text.is_empty())
}

fn has_numbers(row: &CsvRow) -> Result<bool> {
    let mut pace = Pace::default();
    for field in &row.fields {
        pace.step(field.len())?;
        if let Some(TextCell::Number(_)) = number::either(field) {
            return Ok(true);
        }
    }
    Ok(false)
}
