//! The first rows of a file, which show whether it has a column of times, and where.

use marray::{Result, interrupt};

use crate::csv::label::{is_time_name, is_unit};
use crate::csv::rows::CsvRows;
use crate::csv::stamp::Stamp;
use crate::file_bytes::FileBytes;
use crate::plaintext::number;

const BRACKETS: [char; 4] = ['(', ')', '[', ']'];
const USUAL_BYTES: u64 = 64 << 10;
/// Wide rows are read beyond the usual bytes, until there are this many.
const FEWEST_ROWS: usize = 8;
const MOST_BYTES: u64 = 1 << 20;
/// The most fields that spaces make of a date: `Mon Jan 1 12:00:00 2024`.
const DATE_FIELDS: usize = 5;

pub struct Sample {
    pub delimiter: u8,
    /// Without blank ones.
    pub rows: Vec<SampleRow>,
}

#[derive(Clone)]
pub struct SampleRow {
    pub line: u64,
    pub fields: Vec<String>,
    /// Whether some bytes were not UTF-8.
    pub guessed: bool,
    pub is_comment: bool,
}

impl Sample {
    /// From below the first `skip` lines.
    pub fn of(file: &FileBytes, delimiter: u8, skip: u64) -> Result<Self> {
        let mut reader = CsvRows::new(file, delimiter);
        let mut rows = Vec::new();
        let mut start = 0;
        loop {
            interrupt::check()?;
            let read = reader.position() - start;
            if read > MOST_BYTES || (read > USUAL_BYTES && rows.len() >= FEWEST_ROWS) {
                break;
            }
            let Some(row) = reader.next()? else { break };
            if row.line <= skip {
                start = reader.position();
            } else if row.fields.iter().map(|field| field.len() as u64 + 4).sum::<u64>()
                > MOST_BYTES
            {
                break;
            } else if !row.is_blank() {
                let fields = row.fields.iter().map(|field| field.to_string()).collect();
                let is_comment = row.is_comment();
                rows.push(SampleRow { line: row.line, fields, guessed: row.guessed, is_comment });
            }
        }
        Ok(Self { delimiter, rows })
    }

    fn uncommented(&self) -> impl DoubleEndedIterator<Item = &SampleRow> {
        self.rows.iter().filter(|row| !row.is_comment)
    }

    /// Whether it ends in rows of nothing but cells, so that any dates are in titles or labels.
    pub fn is_plain_table(&self) -> bool {
        let Some(last) = self.uncommented().next_back() else { return true };
        let plain = self.uncommented().rev().take_while(|row| row.words(0) == 0).count();
        if plain == 0 {
            return self.has_labels(last);
        }
        // The time of a logger's row may be missing.
        let dated = || self.uncommented().filter(|row| !self.time_columns(row).is_empty()).count();
        !(last.fields.iter().any(String::is_empty) && dated() > plain.max(1))
    }

    /// Whether the last row has cells in all these columns.
    pub fn ends_in_cells(&self, columns: &[usize]) -> bool {
        let Some(last) = self.uncommented().next_back() else { return false };
        let are_cells: Vec<_> = last.fields.iter().map(|field| !is_word(field)).collect();
        columns.iter().all(|&column| are_cells.get(column) == Some(&true))
    }

    /// Whether the first column has an empty name, as R and pandas write the labels of rows.
    fn has_labels(&self, last: &SampleRow) -> bool {
        let is_cells = |row: &&SampleRow| row.words(1) == 0 && !row.fields[0].is_empty();
        let mut upwards = self.uncommented().rev().skip_while(is_cells);
        let Some(header) = upwards.next().filter(|_| last.words(1) == 0) else { return false };
        let is_full = |row: &SampleRow, from: usize| {
            row.fields.len() == last.fields.len() && !row.fields[from..].contains(&String::new())
        };
        // Below a name for every column it is a row of units, of which times have none.
        let is_units = upwards.next().is_some_and(|above| {
            let has_unit = header.fields.iter().any(|text| is_sure_unit(text));
            is_full(above, 0) && (has_unit || is_time_name(above.field(0)))
        });
        header.fields[0].is_empty() && is_full(header, 1) && !is_units
    }

    /// How much the delimiter makes of times and numbers, and how little else.
    pub fn score(&self) -> Result<i64> {
        let mut score = 0;
        for row in self.uncommented() {
            interrupt::check()?;
            let times = self.time_columns(row);
            if times.is_empty() || times.len() == row.fields.len() {
                continue;
            }
            let others = (0..row.fields.len()).filter(|column| !times.contains(column));
            let points = others.map(|column| if is_word(row.field(column)) { -1 } else { 2 });
            // A time that fits one field is likelier than one that is put together.
            score += (8 - times.len() as i64 + points.sum::<i64>()).max(1);
        }
        Ok(score)
    }

    /// The columns in which most rows have their time.
    pub fn usual_time_columns(&self) -> Result<Vec<usize>> {
        let mut counts = indexmap::IndexMap::<Vec<usize>, usize>::new();
        for row in self.uncommented() {
            interrupt::check()?;
            let columns = self.time_columns(row);
            if !columns.is_empty() {
                *counts.entry(columns).or_default() += 1;
            }
        }
        // On a tie the later wins, as the earlier may be a title.
        let usual = counts.into_iter().max_by_key(|&(_, count)| count);
        Ok(usual.map(|(columns, _)| columns).unwrap_or_default())
    }

    /// The fields that together are the first date of a row, and its time of day.
    fn time_columns(&self, row: &SampleRow) -> Vec<usize> {
        let fields = &row.fields;
        let is_word = |column: usize| fields.get(column).is_some_and(|text| is_word(text));
        let is_date = |columns: &[usize]| {
            let parts: Vec<_> = columns.iter().map(|&column| &*fields[column]).collect();
            Stamp::is_date(&parts.join(" "))
        };
        let longest = if self.delimiter == b' ' { DATE_FIELDS } else { 2 };
        // A date has a field that is no number, which is its first or its second.
        let starts = (0..fields.len()).filter(|&start| is_word(start) || is_word(start + 1));
        let runs = starts.flat_map(|start| {
            let ends = start + 1..=fields.len().min(start + longest);
            ends.map(move |end| (start..end).collect::<Vec<_>>())
        });
        let is_run = |run: &Vec<usize>| match run[..] {
            [_, second] if self.delimiter != b' ' => Stamp::is_clock(&fields[second]),
            _ => run.iter().all(|&column| !fields[column].is_empty()),
        };
        let Some(mut columns) = runs.filter(is_run).find(|run| is_date(run)) else {
            return Vec::new();
        };
        // The time of day, AM or PM and a zone may follow, but a number is a value.
        for next in columns[columns.len() - 1] + 1..fields.len() {
            if !is_word(next) || !is_date(&[&columns[..], &[next]].concat()) {
                break;
            }
            columns.push(next);
        }
        let clock = (0..fields.len()).find(|&column| Stamp::is_clock(&fields[column]));
        if let ([date], Some(clock)) = (&columns[..], clock)
            && is_date(&[*date, clock])
        {
            columns.push(clock);
        }
        columns
    }
}

impl SampleRow {
    /// How many fields are no cells, from a column on.
    pub fn words(&self, from: usize) -> usize {
        self.fields.iter().skip(from).filter(|field| is_word(field)).count()
    }

    /// Empty if the row is shorter.
    pub fn field(&self, column: usize) -> &str {
        self.fields.get(column).map_or("", |field| field)
    }

    /// The number of fields up to the last that is not empty.
    pub fn extent(&self) -> usize {
        self.fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1)
    }
}

/// `a` and `c1` are units too, but more often names.
fn is_sure_unit(text: &str) -> bool {
    let may_be_name = text.len() <= 2 && text.bytes().all(|byte| byte.is_ascii_alphanumeric());
    !may_be_name && is_unit(text.trim_matches(BRACKETS))
}

fn is_word(text: &str) -> bool {
    number::either(text).is_none()
}
