//! Chooses one series among files, and opens it.

use std::rc::Rc;

use marray::message::excerpt;
use marray::{Error, Result};
use serde_json::Value;

use super::cells::Source;
use super::files::FileList;
use super::survey::{Series, Survey};
use crate::description;
use crate::fault::{printable, unsupported};
use crate::listing::listing;
use crate::opened::Opened;
use crate::options::Options;

/// The value of option `series` that takes all files for one.
const ALL: &str = "all";
const LISTED_SERIES: usize = 40;

/// A series, and what option `series` calls it.
struct Choice {
    label: String,
    series: Series,
}

fn wanted(options: &Options) -> Result<Option<String>> {
    options.get("series", "a number, a UID or a description", |value| match value {
        Value::String(text) => Some(text.clone()),
        Value::Number(number) => Some(number.to_string()),
        _ => None,
    })
}

fn survey(files: &dyn FileList, options: &Options) -> Result<Survey> {
    let is_one_series = wanted(options)?.as_deref() == Some(ALL);
    let survey = Survey::of(files, options.raw()?, is_one_series)?;
    if survey.series.is_empty() {
        return Err(unsupported(format_args!("no image in any of its {} files", files.count())));
    }
    Ok(survey)
}

/// A variable for each series, named as option `series` calls it.
pub fn describe_series<'a>(files: Rc<dyn FileList<'a> + 'a>, options: &Options) -> Result<Value> {
    let mut variables = Vec::new();
    for Choice { label, series } in labelled(survey(&*files, options)?.series) {
        let opened = match series.fault {
            Some(fault) => Err(fault),
            None => series.stack.open(Source::several(Rc::clone(&files), options)?, options),
        };
        let mut variable = match opened {
            Ok(opened) => description::of_schema(&opened.schema),
            Err(Error::Malformed(_) | Error::Unsupported(_)) => {
                description::variable(None, None, &[], &[], Default::default())
            }
            Err(other) => return Err(other),
        };
        variable["name"] = label.into();
        variables.push(variable);
    }
    Ok(description::of_variables(variables))
}

pub fn open_series<'a>(files: Rc<dyn FileList<'a> + 'a>, options: &Options) -> Result<Opened<'a>> {
    let wanted = wanted(options)?;
    let survey = survey(&*files, options)?;
    let mut choices = labelled(survey.series);
    if let Some(wanted) = wanted.filter(|wanted| wanted != ALL) {
        choices = matching(choices, &wanted)?;
    }
    let series = choices.remove(only_scan(&choices)?).series;
    if let Some(fault) = series.fault {
        return Err(fault);
    }
    let mut left_out = Vec::new();
    if !choices.is_empty() {
        let others = summary(&choices);
        left_out
            .push(format!("localizers are left out, and option \"series\" chooses one: {others}"));
    }
    left_out.extend(files_left_out(&*files, &survey.strays, "are no DICOM images"));
    left_out.extend(files_left_out(&*files, &series.copies, "repeat another"));
    let mut opened = series.stack.open(Source::several(files, options)?, options)?;
    opened.left_out.extend(left_out);
    Ok(opened)
}

/// Each goes by its number. Those that share one get a letter too, as in `3a`.
fn labelled(mut all: Vec<Series>) -> Vec<Choice> {
    // Neither the order nor the labels are to depend on the names of the files.
    all.sort_by_cached_key(|series| {
        let number = series.number.parse::<i64>().ok();
        let first = series.stack.slices.iter().map(|slice| slice.marks.instance.map(|n| n as i64));
        (number, series.number.clone(), series.uid.clone(), first.min())
    });
    let mut labels = Vec::new();
    for namesakes in all.chunk_by(|a, b| a.number == b.number) {
        let number = &namesakes[0].number;
        match namesakes.len() {
            1 if !number.is_empty() => labels.push(number.clone()),
            count => labels.extend((0..count).map(|index| format!("{number}{}", letters(index)))),
        }
    }
    labels.into_iter().zip(all).map(|(label, series)| Choice { label, series }).collect()
}

/// `a` to `z`, and then `aa`.
fn letters(index: usize) -> String {
    let before = if index < 26 { String::new() } else { letters(index / 26 - 1) };
    format!("{before}{}", char::from(b'a' + (index % 26) as u8))
}

fn matching(mut choices: Vec<Choice>, wanted: &str) -> Result<Vec<Choice>> {
    let is_meant = |Choice { label, series }: &Choice| {
        [label, &series.number, &series.uid, &series.description].iter().any(|name| *name == wanted)
    };
    if !choices.iter().any(is_meant) {
        let wanted = excerpt(wanted);
        let all = summary(&choices);
        return Err(Error::Argument(format!("there is no series \"{wanted}\", but {all}")));
    }
    choices.retain(is_meant);
    Ok(choices)
}

/// The position of the one series that there is, or of the one that is no localizer.
fn only_scan(choices: &[Choice]) -> Result<usize> {
    let is_scan = |&index: &usize| choices.len() == 1 || !choices[index].series.is_localizer;
    match (0..choices.len()).filter(is_scan).collect::<Vec<_>>()[..] {
        [only] => Ok(only),
        _ => Err(Error::Argument(format!(
            "the files hold {} DICOM series, and option \"series\" must choose one: {}",
            choices.len(),
            summary(choices)
        ))),
    }
}

fn summary(choices: &[Choice]) -> String {
    let describe = |Choice { label, series }: &Choice| {
        let mut facts = match series.file_count {
            1 => "1 file".to_owned(),
            count => format!("{count} files"),
        };
        if let Some([rows, columns]) = series.shape() {
            facts += &format!(" of {rows}×{columns}");
        }
        if !series.description.is_empty() {
            facts += &format!(", \"{}\"", excerpt(&series.description));
        }
        printable(format_args!("{label} ({facts})"))
    };
    // A study has more series than other lists show, and the user must choose among them all.
    let first: Vec<_> = choices.iter().take(LISTED_SERIES).map(describe).collect();
    match choices.len() - first.len() {
        0 => first.join(", "),
        more => format!("{} and {more} more", first.join(", ")),
    }
}

fn files_left_out(files: &dyn FileList, which: &[usize], reason: &str) -> Option<String> {
    let names = listing(which.iter().map(|&file| files.name(file)));
    (!which.is_empty()).then(|| format!("files that {reason} are left out: {names}"))
}
