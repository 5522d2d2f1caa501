//! Chooses the variables that become the bands of the array, and says which are left out.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use marray::message::excerpt;
use marray::{Error, Result, interrupt, limits};
use serde_json::Value;

use super::cube::Dimension;
use super::field::Facet;
use super::grid::Grid;
use super::index::{GribVariable, Index};
use super::names;
use crate::cf::VARIABLE;
use crate::fault::unsupported;
use crate::options::Options;

/// A message lists no more names than fit in this.
const LIST_BYTES: usize = 240;

pub struct Chosen<'i> {
    pub variables: Vec<&'i GribVariable>,
    /// What the array calls each.
    pub names: Vec<String>,
    /// Whether the bands have names, as even a single one may.
    pub as_record: bool,
    pub left_out: Vec<String>,
}

pub fn choose<'i>(index: &'i Index, options: &Options) -> Result<Chosen<'i>> {
    let mut chosen = match options.get(VARIABLE, "a name or a list of names", wanted_names)? {
        Some((wanted, as_record)) => named(index, &wanted, as_record)?,
        None => largest_family(index)?,
    };
    let is_of_chosen = |repeat: &&GribVariable| {
        let mut original = repeat.kind.clone();
        original.facets.remove(&Facet::Repeat);
        chosen.variables.iter().any(|variable| variable.kind == original)
    };
    let repeats = index.variables.iter().filter(|variable| variable.is_repeat());
    let repeats: Vec<_> = repeats.filter(is_of_chosen).collect();
    if let Some(first) = repeats.first() {
        chosen.left_out.push(format!(
            "duplicates are left out, such as message {}, which has the parameter, time, level and \
             member of an earlier one: option \"variable\" chooses them as {}",
            first.fields[0].bytes.message,
            list(&repeats)
        ));
    }
    Ok(chosen)
}

/// The names in the option, and whether they are a list.
fn wanted_names(option: &Value) -> Option<(Vec<&str>, bool)> {
    match option {
        Value::String(name) => Some((vec![name], false)),
        Value::Array(names) if !names.is_empty() => {
            Some((names.iter().map(Value::as_str).collect::<Option<_>>()?, true))
        }
        _ => None,
    }
}

fn named<'i>(index: &'i Index, wanted: &[&str], as_record: bool) -> Result<Chosen<'i>> {
    limits::check("number of bands", wanted.len() as u128, limits::BANDS as u64)?;
    let mut chosen =
        Chosen { variables: Vec::new(), names: Vec::new(), as_record, left_out: Vec::new() };
    for wanted in wanted {
        interrupt::check()?;
        let (variable, name) = find(index, wanted)?;
        if let Some(feature) = variable.obstacle() {
            return Err(unsupported(format_args!("{feature}, in variable \"{name}\"")));
        }
        if chosen.names.contains(&name) {
            return Err(Error::Argument(format!("variable \"{name}\" is chosen twice")));
        }
        chosen.variables.push(variable);
        chosen.names.push(name);
    }
    Ok(chosen)
}

fn find<'i>(index: &'i Index, wanted: &str) -> Result<(&'i GribVariable, String)> {
    if let Some(exact) = index.variables.iter().find(|variable| variable.name == wanted) {
        return Ok((exact, wanted.into()));
    }
    let originals = index.variables.iter().filter(|variable| !variable.is_repeat());
    let answer =
        |variable: &'i GribVariable| Some((variable, names::answering_to(&variable.kind, wanted)?));
    let mut found: Vec<_> = originals.filter_map(answer).collect();
    // A sum since the start of the forecast has no word for its period.
    let has_period = |variable: &GribVariable| variable.kind.facets.contains_key(&Facet::Period);
    if found.iter().any(|(variable, _)| !has_period(variable)) {
        found.retain(|(variable, _)| !has_period(variable));
    }
    let wanted = excerpt(wanted);
    match found.len() {
        1 => Ok(found.remove(0)),
        0 => {
            let known = list(&index.variables.iter().collect::<Vec<_>>());
            let problem =
                format!("variable \"{wanted}\" does not exist: the grib file has {known}");
            Err(Error::Argument(problem))
        }
        _ => {
            let found = list(&found.iter().map(|(variable, _)| *variable).collect::<Vec<_>>());
            let problem =
                format!("the grib file has several variables \"{wanted}\": choose of {found}");
            Err(Error::Argument(problem))
        }
    }
}

/// What the variables that can be bands of one array have in common.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Family<'i> {
    grid: *const Grid,
    /// The type of the levels, if they are an axis.
    levels: Option<&'i str>,
    has_members: bool,
}

/// The family of each variable. One with a single level or member joins those that have it too.
fn families<'i>(variables: &[&'i GribVariable]) -> Vec<Family<'i>> {
    let mut levels = HashSet::new();
    let mut members = HashSet::new();
    let level = |variable: &'i GribVariable, surfaces: [f64; 2]| {
        (Rc::as_ptr(&variable.grid), variable.level_type(), surfaces.map(f64::to_bits))
    };
    for &variable in variables {
        if Dimension::Level.varies_in(variable) {
            levels.extend(variable.fields.iter().map(|field| level(variable, field.level)));
        }
        if Dimension::Member.varies_in(variable) {
            members.insert(Rc::as_ptr(&variable.grid));
        }
    }
    let family = |&variable: &&'i GribVariable| {
        let grid = Rc::as_ptr(&variable.grid);
        let first = &variable.fields[0];
        let has_levels = levels.contains(&level(variable, first.level));
        let has_members = first.member.is_some() && members.contains(&grid);
        Family { grid, levels: has_levels.then(|| variable.level_type()), has_members }
    };
    variables.iter().map(family).collect()
}

/// The family with the most cells, or of those the first.
fn largest_family(index: &Index) -> Result<Chosen<'_>> {
    let originals = index.variables.iter().filter(|variable| !variable.is_repeat());
    let (readable, unreadable): (Vec<_>, Vec<_>) =
        originals.partition(|variable| variable.obstacle().is_none());
    let obstacle = unreadable.first().and_then(|variable| variable.obstacle()).unwrap_or_default();
    let families = families(&readable);
    let mut cells: HashMap<Family, u64> = HashMap::new();
    for (variable, family) in readable.iter().zip(&families) {
        *cells.entry(*family).or_default() += variable.fields.len() as u64 * variable.grid.points();
    }
    let Some(largest) = families.iter().rev().max_by_key(|family| cells[family]) else {
        return Err(unsupported(format_args!("{obstacle}, in {}", list(&unreadable))));
    };
    let mut variables = Vec::new();
    let mut others = Vec::new();
    for (variable, family) in readable.into_iter().zip(&families) {
        if family == largest { &mut variables } else { &mut others }.push(variable);
    }

    let mut left_out = Vec::new();
    if !others.is_empty() {
        left_out.push(format!(
            "{} left out, for other levels, members or grids: option \"variable\" chooses among \
             those that \"marray info\" lists",
            subject(&others)
        ));
    }
    if !unreadable.is_empty() {
        let name = &unreadable[0].name;
        left_out.push(format!("{} left out: {name} has {obstacle}", subject(&unreadable)));
    }
    let names = variables.iter().map(|variable| variable.name.clone()).collect();
    Ok(Chosen { as_record: variables.len() > 1, variables, names, left_out })
}

fn subject(variables: &[&GribVariable]) -> String {
    match variables {
        [only] => format!("variable {} is", only.name),
        several => format!("variables {} are", list(several)),
    }
}

/// `t2m, u10 and 3 more`
fn list(variables: &[&GribVariable]) -> String {
    let mut text = variables[0].name.clone();
    for (listed, variable) in variables.iter().enumerate().skip(1) {
        if text.len() + variable.name.len() > LIST_BYTES {
            return format!("{text} and {} more", variables.len() - listed);
        }
        text = format!("{text}, {}", variable.name);
    }
    text
}
