//! Finds the cells of a CSV file among its titles, header, comments, labels and margins.

use std::ops::Range;

use marray::message::excerpt;
use marray::{Error, Result, memory};
use serde_json::Value;

use super::formula::unmarked;
use super::rows::CsvRow;
use super::stamp::Stamp;
use super::titles::Titles;
use crate::fault::invalid;
use crate::options::Options;
use crate::pace::Pace;
use crate::plaintext::number::{self, TextCell};

/// What the options say, and what the rows so far have shown.
#[derive(Default)]
pub struct Sheet {
    skip: u64,
    header: Option<bool>,
    /// The positions of the columns to read, if not all.
    chosen: Option<Vec<usize>>,
    /// Whether a row of empty cells is one of nulls.
    null_rows: Option<bool>,

    /// The first text, for a message.
    title: Option<String>,
    /// The last row of text above the cells.
    heading: Option<Heading>,
    /// The widest row of both text and numbers above the cells.
    mixed: Option<MixedRow>,
    /// The line of the first row of cells, and its number of fields.
    first: Option<(u64, usize)>,
    /// Whether the first column has the labels of the rows.
    labelled: bool,
    /// The first label that does not just count the rows.
    label: Option<String>,
    titles: Titles,
    pub rows: u64,
    /// From the first column that has a cell to the last.
    used: Option<Range<usize>>,
    /// The fewest cells in a row that has any.
    fewest: Option<usize>,
    blanks: Blanks,
}

struct Heading {
    line: u64,
    names: Vec<String>,
    guessed: bool,
}

/// A title, a header, or cells of which one is mistyped.
struct MixedRow {
    line: u64,
    text: String,
    width: usize,
}

/// The first line of nothing but delimiters, in three senses.
#[derive(Default)]
struct Blanks {
    below_heading: Option<u64>,
    below_last_row: Option<u64>,
    between_rows: Option<u64>,
}

/// The positions in option `columns`.
pub fn chosen_columns(options: &Options) -> Result<Option<Vec<usize>>> {
    let position = |column: &Value| column.as_u64().map(|column| column as usize);
    let positions = |list: &Value| {
        list.as_array().filter(|list| !list.is_empty())?.iter().map(position).collect()
    };
    options.get("columns", "a list of positions from 0", positions)
}

/// From the first field that is not empty to the last.
fn used(fields: &[impl AsRef<str>]) -> Option<Range<usize>> {
    let filled = |field: &_| !AsRef::<str>::as_ref(field).is_empty();
    Some(fields.iter().position(filled)?..fields.iter().rposition(filled)? + 1)
}

fn hull(a: Option<Range<usize>>, b: Option<Range<usize>>) -> Option<Range<usize>> {
    a.into_iter().chain(b).reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))
}

pub fn ambiguous(line: u64, problem: &str, remedy: &str) -> Error {
    let problem = problem.replace(char::is_control, " ");
    Error::Argument(format!("line {line} of the csv file {problem}: set option {remedy}"))
}

impl MixedRow {
    fn error(&self) -> Error {
        let problem = format!("has both numbers and text such as \"{}\"", self.text);
        let remedy = "\"header\" or \"skip\" if it is a heading, or \"columns\" to leave text out";
        ambiguous(self.line, &problem, remedy)
    }
}

impl Sheet {
    pub fn new(options: &Options) -> Result<Self> {
        Ok(Self {
            skip: options.count("skip")?.unwrap_or(0),
            header: options.flag("header")?,
            chosen: chosen_columns(options)?,
            null_rows: options.choice("blank_rows", &[("skip", false), ("null", true)])?,
            ..Self::default()
        })
    }

    /// Whether this is a row of the array, once all have been added.
    pub fn has_cells(&self, row: &CsvRow) -> bool {
        self.first.is_some_and(|(line, _)| row.line >= line) && self.counts(row)
    }

    fn counts(&self, row: &CsvRow) -> bool {
        let is_nulls = self.null_rows == Some(true) && row.fields.len() > 1;
        row.line > self.skip && !row.is_comment() && (!row.is_blank() || is_nulls)
    }

    /// The fields to be read that are not empty, with their positions.
    pub fn filled<'r>(&'r self, row: &'r CsvRow) -> impl Iterator<Item = (usize, &'r str)> {
        let end = if self.chosen.is_some() { 0 } else { row.fields.len() };
        let all = usize::from(self.labelled)..end;
        let columns = self.chosen.iter().flatten().copied().chain(all);
        let fields = columns.filter_map(|column| Some((column, &**row.fields.get(column)?)));
        fields.filter(|(_, text)| !text.is_empty())
    }

    /// The first of [`Sheet::filled`] that is `wanted`. The options can list a long field often.
    fn find<'r>(
        &'r self,
        row: &'r CsvRow,
        wanted: impl Fn(usize, &str) -> bool,
    ) -> Result<Option<&'r str>> {
        let mut pace = Pace::default();
        for (column, text) in self.filled(row) {
            pace.step(text.len())?;
            if wanted(column, text) {
                return Ok(Some(text));
            }
        }
        Ok(None)
    }

    /// Takes the next row, and tells whether it is one of the array.
    pub fn add(&mut self, row: &CsvRow) -> Result<bool> {
        if row.is_blank() && row.fields.len() > 1 && row.line > self.skip {
            self.blanks.below_heading.get_or_insert(row.line);
            self.blanks.below_last_row.get_or_insert(row.line);
        }
        if !self.counts(row) {
            return Ok(false);
        }
        if self.first.is_none() && self.is_heading(row)? {
            memory::admit(row.fields.iter().map(|name| name.len()).sum())?;
            let names = memory::collect(row.fields.iter().map(|name| name.to_string()))?;
            let heading = Heading { line: row.line, names, guessed: row.guessed };
            if let Some(title) = self.heading.replace(heading) {
                self.titles.add(title.line, &title.names);
            }
            self.blanks = Blanks::default();
            return Ok(false);
        }

        let blank_above = self.blanks.below_last_row.take().filter(|_| self.first.is_some());
        let (line, fields) = *self.first.get_or_insert((row.line, row.fields.len()));
        let found = row.fields.len();
        self.used = hull(self.used.take(), used(&row.fields));
        // Rows may differ only in delimiters at their ends.
        if self.used.as_ref().is_some_and(|used| used.end > fields.min(found)) {
            return Err(invalid(format_args!(
                "line {} has {found} cells, but line {line} has {fields}; option \"skip\" can \
                 leave out lines at the top",
                row.line
            )));
        }
        let cells = row.fields.iter().filter(|field| !field.is_empty()).count();
        self.fewest = Some(self.fewest.unwrap_or(cells).min(cells));
        self.blanks.between_rows = self.blanks.between_rows.or(blank_above);
        if self.labelled && self.label.is_none() {
            let label = &row.fields[0];
            // pandas counts from 0, and R from 1.
            let counts = label.parse().is_ok_and(|n: u64| n == self.rows || n == self.rows + 1);
            self.label = (!counts && !label.is_empty()).then(|| excerpt(label));
        }
        self.rows += 1;
        Ok(true)
    }

    /// A message for the data that is in no cell, once all rows have been added.
    pub fn left_out(mut self) -> Vec<String> {
        let is_title = self.names().is_none() && self.header.is_none();
        if let Some(title) = self.heading.filter(|_| is_title) {
            self.titles.add(title.line, &title.names);
        }
        let labels = self.label.map(|label| {
            let cure =
                if Stamp::is_date(&label) { ": option \"time\": 0 makes them times" } else { "" };
            format!("the labels of the rows, such as \"{label}\", are left out{cure}")
        });
        self.titles.left_out().into_iter().chain(labels).collect()
    }

    /// For a row with no row of cells above it.
    fn is_heading(&mut self, row: &CsvRow) -> Result<bool> {
        // R and pandas write the labels of the rows first, under an empty name.
        let names = self.heading.as_ref().map_or(&[][..], |heading| &heading.names);
        let only_first_is_empty =
            matches!(names, [first, rest @ ..] if first.is_empty() && !rest.contains(first));
        self.labelled =
            only_first_is_empty && names.len() == row.fields.len() && self.chosen.is_none();
        if let Some(header) = self.header {
            return Ok(header && self.heading.is_none());
        }
        let breaks_count = |column: usize, text: &str| text.parse() != Ok(column - 1);
        let width = self.filled(row).count();
        if self.heading.is_none()
            && width > 1
            && row.fields.len() == width + 1
            && row.fields[0].is_empty()
            && self.find(row, breaks_count)?.is_none()
        {
            return Err(ambiguous(row.line, "may be cells or the header of pandas", "\"header\""));
        }

        let text = self.find(row, |_, text| number::either(text).is_none())?.map(excerpt);
        self.title = self.title.take().or(text.clone());
        let is_number = |_, text: &str| matches!(number::either(text), Some(TextCell::Number(_)));
        let has_number = self.find(row, is_number)?.is_some();
        match (text, &mut self.mixed) {
            (None, _) if width == 0 && !row.is_blank() && !self.labelled => {}
            (None, Some(mixed)) if mixed.width >= width.max(1) => return Err(mixed.error()),
            (None, _) => return Ok(false),
            // Whatever is above a header is a title.
            (Some(_), Some(mixed)) if !has_number => mixed.width = 0,
            (Some(text), mixed) if has_number && mixed.as_ref().is_none_or(|m| m.width < width) => {
                *mixed = Some(MixedRow { line: row.line, text, width });
            }
            _ => {}
        }
        Ok(true)
    }

    /// The positions of the array's columns, once all rows have been added.
    pub fn columns(&self) -> Result<Vec<usize>> {
        let Some((_, fields)) = self.first else {
            let text = self.title.as_ref().map(|text| format!(", only text such as \"{text}\""));
            let nothing =
                || invalid(format!("it has no row of numbers{}", text.unwrap_or_default()));
            return Err(self.mixed.as_ref().map_or_else(nothing, MixedRow::error));
        };
        // Empty columns at the sides are a spreadsheet's margin, unless the header names them.
        let columns = hull(self.used.clone(), self.names().and_then(used)).unwrap_or(0..fields);
        // Above or below the cells, a row of empty ones is a margin too, unless nulls are empty.
        let has_gaps = self.fewest.is_some_and(|fewest| fewest < columns.len());
        let doubtful = self.blanks.between_rows.or(self.blanks.below_heading.filter(|_| has_gaps));
        if let Some(line) = doubtful.filter(|_| self.null_rows.is_none()) {
            let remedy = "\"blank_rows\" to \"skip\" or \"null\"";
            return Err(ambiguous(line, "has only empty cells", remedy));
        }
        if let Some(column) = self.chosen.iter().flatten().find(|&&column| column >= fields) {
            let problem =
                format!("column {column} does not exist: the csv file has 0 to {}", fields - 1);
            return Err(Error::Argument(problem));
        }
        let all = || (columns.start.max(self.labelled.into())..columns.end).collect();
        Ok(self.chosen.clone().unwrap_or_else(all))
    }

    /// The names of the columns, unless the heading is a title.
    fn names(&self) -> Option<&[String]> {
        let names = &self.heading.as_ref()?.names;
        let (_, fields) = self.first?;
        let count = names.iter().filter(|name| !name.is_empty()).count();
        let fits = count > 1 || fields == 1 + usize::from(self.labelled);
        (fits && used(names)?.end <= fields).then_some(names)
    }

    pub fn name(&self, column: usize) -> Result<Option<&str>> {
        let name = self.names().and_then(|names| names.get(column)).filter(|name| !name.is_empty());
        match (&self.heading, name) {
            (Some(heading), Some(name)) if heading.guessed && !name.is_ascii() => {
                let remedy = "\"encoding\", for example to \"windows-1252\"";
                Err(ambiguous(heading.line, "has names that are not UTF-8", remedy))
            }
            _ => Ok(name.map(|name| unmarked(name))),
        }
    }
}
