//! Makes bands of the columns of a series that have numbers.

use std::collections::{HashMap, HashSet};

use marray::cell::{CellType, Scalar};
use marray::message::excerpt;
use marray::{Band, Error, Result, interrupt, limits};
use serde_json::Value;

use super::layout::Layout;
use crate::attrs::Object;
use crate::cf;
use crate::csv::dialect::Readings;
use crate::csv::formula::unmarked;
use crate::csv::label::{Label, last_brackets};
use crate::csv::rows::CsvRow;
use crate::csv::sheet::chosen_columns;
use crate::fault::invalid;
use crate::listing::listing;
use crate::options::Options;
use crate::pace::Pace;
use crate::plaintext::number::{self, Decimal, TextCell};

/// What loggers and spreadsheets write for a missing measurement, besides the nulls of any table.
const GAPS: [&str; 16] = [
    "-", "--", "---", "----", "--.-", "\u{2013}", "\u{2014}", "?", "n.a.", "nil", "missing",
    "<NA>", "#NV", "#DIV/0!", "#VALUE!", "#NUM!",
];
/// The names of record numbers, if they come before the time.
const COUNTERS: [&str; 11] =
    ["", "#", "index", "no", "no.", "nr", "nr.", "rec", "recnbr", "record", "row"];
/// How HOBO's loggers start what they add to each name.
const SERIAL_NUMBERS: &str = "LGR S/N";

/// What the rows so far have in each column that may become a band.
pub struct Columns<'l> {
    layout: &'l Layout,
    seen: Vec<Column>,
    is_chosen: bool,
    readings: Readings,
    gaps: Gaps,
    given_type: Option<CellType>,
    /// The fewest fields in a row, and its line.
    shortest: (usize, u64),
}

#[derive(Default)]
struct Column {
    position: usize,
    numbers: u64,
    words: u64,
    /// The first word, and its line.
    word: Option<(String, u64)>,
}

/// What stands for a missing measurement.
struct Gaps {
    given: HashSet<String>,
    has_nan: bool,
}

/// The bands, and how their cells are read.
pub struct Bands {
    pub list: Vec<Band>,
    pub columns: Vec<usize>,
    pub attrs: Object,
    decimal: Decimal,
    gaps: Gaps,
}

impl Gaps {
    /// `None` for a word.
    fn cell(&self, text: &str, parse: impl Fn(&str) -> Option<TextCell>) -> Option<TextCell> {
        if self.given.contains(text) {
            return Some(TextCell::Null);
        }
        match parse(text) {
            Some(TextCell::Number(Scalar::Float(value))) if value.is_nan() && self.has_nan => {
                Some(TextCell::Null)
            }
            None if GAPS.iter().any(|gap| gap.eq_ignore_ascii_case(text)) => Some(TextCell::Null),
            cell => cell,
        }
    }
}

impl Bands {
    pub fn cell(&self, text: &str) -> TextCell {
        self.gaps.cell(text, |text| number::parse(text, self.decimal)).unwrap_or(TextCell::Null)
    }
}

impl<'l> Columns<'l> {
    pub fn new(layout: &'l Layout, options: &Options) -> Result<Self> {
        let width = layout.header.width;
        let chosen = chosen_columns(options)?;
        let is_chosen = chosen.is_some();
        let mut positions = chosen.unwrap_or_else(|| (0..width).collect());
        positions.retain(|position| !layout.time.columns.contains(position));
        if let Some(position) = positions.iter().find(|&&position| position >= width) {
            let last = width - 1;
            let problem = format!("column {position} does not exist: the csv file has 0 to {last}");
            return Err(Error::Argument(problem));
        }
        let texts = |list: &Value| match list {
            Value::Array(list) => list.iter().map(|text| text.as_str().map(Into::into)).collect(),
            one => Some(HashSet::from([one.as_str()?.into()])),
        };
        let given = options.get("nulls", "a list of texts", texts)?.unwrap_or_default();
        let column = |position| Column { position, ..Column::default() };
        Ok(Self {
            layout,
            seen: positions.into_iter().map(column).collect(),
            is_chosen,
            readings: Readings::new(options.choice("decimal", &Decimal::NAMES)?),
            gaps: Gaps { given, has_nan: !options.raw()? },
            given_type: options.cell_type()?,
            shortest: (usize::MAX, 0),
        })
    }

    pub fn add(&mut self, row: &CsvRow) -> Result<()> {
        self.shortest = self.shortest.min((row.fields.len(), row.line));
        let mut beyond = row.fields.iter().skip(self.layout.header.width);
        if beyond.any(|field| !field.is_empty()) {
            return Err(self.ragged(row.fields.len(), row.line));
        }
        let mut pace = Pace::default();
        for (index, column) in self.seen.iter_mut().enumerate() {
            let text = row.fields.get(column.position).map_or("", |text| text);
            pace.step(text.len())?;
            match self.gaps.cell(text, number::either) {
                Some(TextCell::Null) => {}
                Some(_) => {
                    column.numbers += 1;
                    self.readings.add(text, index, row.line, column.position)?;
                }
                None => {
                    column.words += 1;
                    column.word.get_or_insert_with(|| (excerpt(text), row.line));
                }
            }
        }
        Ok(())
    }

    fn ragged(&self, found: usize, line: u64) -> Error {
        let width = self.layout.header.width;
        let model = self.layout.header.width_line;
        invalid(format_args!("line {line} has {found} cells, but line {model} has {width}"))
    }

    /// The bands, once all rows have been added.
    pub fn settle(self, left_out: &mut Vec<String>) -> Result<Bands> {
        let mut kept = Vec::new();
        let mut texts = Vec::new();
        for (index, column) in self.seen.iter().enumerate() {
            interrupt::check()?;
            let name = self.layout.header.name(column.position);
            // HOBO's columns of events are mostly empty, and have no units.
            let is_event =
                column.numbers == 0 && name.contains(SERIAL_NUMBERS) && !name.contains(", SEN");
            if self.is_chosen {
                kept.push(index);
            } else if column.words > column.numbers || name.eq_ignore_ascii_case("serial number") {
                // Lascar's loggers put theirs in the first row alone.
                texts.push(column);
            } else if self.is_counter(column) {
                let position = column.position;
                left_out.push(format!(
                    "the record numbers in column {position} are left out: option \"columns\" \
                     takes them"
                ));
            } else if column.numbers > 0 || !(name.is_empty() || is_event) {
                kept.push(index);
            }
        }
        let shown = |column: &&Column| match self.layout.header.name(column.position) {
            "" => column.position.to_string(),
            name => format!("\"{}\"", excerpt(name)),
        };
        let texts = (!texts.is_empty()).then(|| listing(texts.iter().map(shown)));
        if kept.is_empty() {
            let texts = texts.map(|texts| format!(", only text in {texts}")).unwrap_or_default();
            return Err(invalid(format_args!("it has times, but no column of numbers{texts}")));
        }
        left_out.extend(texts.map(|texts| format!("columns of text are left out: {texts}")));
        limits::check("number of bands", kept.len() as u128, limits::BANDS as u64)?;
        for &index in &kept {
            self.check(&self.seen[index])?;
        }

        let columns: Vec<_> = kept.iter().map(|&index| self.seen[index].position).collect();
        let labels = labels(self.layout, &columns)?;
        let (decimal, kinds) = self.readings.settle(self.layout.delimiter)?;
        let band = |(&index, (name, _)): (&usize, &(String, Object))| {
            let inferred = kinds.get(index).copied().unwrap_or_default().joinable_type();
            Band::named(name, self.given_type.unwrap_or(inferred))
        };
        let list = kept.iter().zip(&labels).map(band).collect();
        Ok(Bands { list, columns, attrs: cf::of_record(labels)?, decimal, gaps: self.gaps })
    }

    /// It goes by the heading, so that all files of one logger have the same bands.
    fn is_counter(&self, column: &Column) -> bool {
        let header = &self.layout.header;
        let name = header.name(column.position);
        let is_named_so = COUNTERS.iter().any(|counter| counter.eq_ignore_ascii_case(name));
        let first_time = self.layout.time.columns[0];
        let is_before_time = column.position < first_time && !header.name(first_time).is_empty();
        let is_campbells = name == "RECORD" && header.units(column.position) == Some("RN");
        column.numbers > 0 && (is_campbells || (is_named_so && is_before_time))
    }

    /// Fails unless every row has a cell in this column.
    fn check(&self, column: &Column) -> Result<()> {
        if let Some((word, line)) = &column.word {
            return Err(invalid(format_args!(
                "\"{word}\" on line {line}, column {} is not a number; option \"nulls\" lists what \
                 stands for a missing value, and \"columns\" can leave out a column",
                column.position + 1
            )));
        }
        // A row may end before an empty column, such as one of remarks.
        let (found, line) = self.shortest;
        if found <= column.position && column.numbers > 0 {
            return Err(self.ragged(found, line));
        }
        self.layout.header.check_encoding(column.position)
    }
}

/// A name of its own for each column, and its attributes.
fn labels(layout: &Layout, columns: &[usize]) -> Result<Vec<(String, Object)>> {
    let headings: Vec<_> =
        columns.iter().map(|&column| heading(layout.header.name(column))).collect();
    let mut counts = HashMap::<&str, usize>::new();
    for (heading, _) in &headings {
        *counts.entry(Label::parse(limits::name(heading)?).name).or_default() += 1;
    }
    let mut taken = HashSet::new();
    let mut labels = Vec::new();
    for (index, (&column, &(heading, sensor))) in columns.iter().zip(&headings).enumerate() {
        interrupt::check()?;
        let label = Label::parse(heading);
        let stem = match (label.name, sensor) {
            ("", _) => format!("b{}", index + 1),
            (name, _) if counts[name] == 1 => name.into(),
            (_, Some(sensor)) => sensor.into(),
            // The units may be all that tells them apart.
            _ => heading.into(),
        };
        let numbered = (2..).map(|number| format!("{stem}_{number}"));
        let mut names = std::iter::once(stem.clone()).chain(numbered);
        let name = names.find(|name| !taken.contains(name)).unwrap_or_default();
        taken.insert(name.clone());
        let units = layout.header.units(column).or(label.units).map(limits::name).transpose()?;
        labels
            .push((name, units.map(|units| ("units".into(), units.into())).into_iter().collect()));
    }
    Ok(labels)
}

/// A heading without HOBO's serial numbers, and the label that its user gave the sensor.
fn heading(text: &str) -> (&str, Option<&str>) {
    let text = unmarked(text);
    match last_brackets(text).filter(|(.., inside)| inside.starts_with(SERIAL_NUMBERS)) {
        Some((name, _, inside)) => (name, inside.split_once("LBL: ").map(|(_, label)| label)),
        None => (text, None),
    }
}
