//! Chooses the variables of a file that become the bands of the array.

use std::collections::HashSet;

use marray::message::excerpt;
use marray::{Error, Result, interrupt, limits, memory};
use serde_json::Value;

use super::kinds::{Kind, Kinds};
use super::names::Names;
use super::{VARIABLE, Variable};
use crate::fault::{invalid, unsupported};
use crate::listing::listing;
use crate::options::Options;

/// The variables that become the bands of the array.
pub struct Chosen<'f, 'a> {
    pub variables: Vec<&'f Variable<'a>>,
    /// Whether the bands have names, as even a single one may.
    pub as_record: bool,
    /// The path within which the user has left the choice to us, which is empty for the whole file.
    pub among: Option<String>,
}

impl<'f, 'a> Chosen<'f, 'a> {
    /// `bands` are the variables to take if the options name none, unless it is empty.
    pub fn of(
        names: &Names<'f, 'a>,
        kinds: &Kinds,
        options: &Options,
        bands: &[&str],
    ) -> Result<Self> {
        let among = match options.get(VARIABLE, "a name or a list of names", wanted)? {
            Some((wanted, false)) if is_group(names, wanted[0]) => names.followed(wanted[0]),
            Some((wanted, as_record)) => {
                return Ok(Self { variables: named(names, &wanted)?, as_record, among: None });
            }
            None if bands.is_empty() => String::new(),
            None => {
                let variables = named(names, bands)?;
                return Ok(Self { variables, as_record: true, among: Some(String::new()) });
            }
        };
        let variables = main_variables(names, kinds, &among)?;
        Ok(Self { as_record: variables.len() > 1, variables, among: Some(among) })
    }
}

/// The names in the option, and whether they are a list.
fn wanted(option: &Value) -> Option<(Vec<&str>, bool)> {
    match option {
        Value::String(name) => Some((vec![name], false)),
        Value::Array(names) if !names.is_empty() => {
            Some((names.iter().map(Value::as_str).collect::<Option<_>>()?, true))
        }
        _ => None,
    }
}

/// The fields of a compound type are also listed as if they were in a group.
fn is_group(names: &Names, name: &str) -> bool {
    let path = names.followed(name);
    let has_members = || names.file.variables.iter().any(|variable| variable.is_in(&path));
    !path.is_empty() && names.at(&path).is_none() && has_members()
}

fn named<'f, 'a>(names: &Names<'f, 'a>, wanted: &[&str]) -> Result<Vec<&'f Variable<'a>>> {
    let file = names.file;
    let find = |name: &&str| {
        interrupt::check()?;
        let path = names.followed(name);
        if let Some(variable) = names.at(name).or(names.at(&path)) {
            return Ok(variable);
        }
        if let Some((_, feature)) = file.unread.iter().find(|(name, _)| *name == path) {
            return Err(unsupported(feature));
        }
        let name = excerpt(name);
        let known = memory::collect(file.variables.iter().filter(|it| !it.shape.is_empty()))?;
        Err(Error::Argument(format!(
            "variable \"{name}\" does not exist: the {} file has {}",
            file.format,
            list(&known)
        )))
    };
    let variables: Vec<_> =
        wanted.iter().take(limits::BANDS + 1).map(find).collect::<Result<_>>()?;
    match variables.iter().find(|other| !alike(variables[0], other)) {
        Some(other) => Err(Error::Argument(format!(
            "variables with different dimensions cannot be bands: {}",
            list(&[variables[0], other])
        ))),
        None => Ok(variables),
    }
}

/// The variables with the most cells in a group, among those that do not just describe others.
fn main_variables<'f, 'a>(
    names: &Names<'f, 'a>,
    kinds: &Kinds,
    group: &str,
) -> Result<Vec<&'f Variable<'a>>> {
    let file = names.file;
    let rank = |variable: &'f Variable<'a>| {
        interrupt::check()?;
        Ok((variable, Rank::of(variable, kinds.kind(variable))))
    };
    let numeric = file.variables.iter().filter(|it| it.ty.is_some() && it.is_in(group));
    let ranked = memory::try_collect(numeric.map(rank))?;
    let best = ranked.iter().map(|(_, rank)| *rank).max();
    // The coordinates of data that cannot be read are not what the user wants.
    if let Some((_, feature)) = file.unread.first().filter(|_| best.is_none_or(|it| !it.is_data)) {
        return Err(unsupported(feature));
    }
    let best = best.ok_or_else(|| unsupported("no variable of numbers"))?;
    let winners = ranked.iter().filter(|(_, rank)| *rank == best);
    let winners = memory::collect(winners.map(|(variable, _)| *variable))?;
    if winners.iter().any(|other| !alike(winners[0], other)) {
        return Err(Error::Argument(format!(
            "the {} file has {}: choose with option \"variable\"",
            file.format,
            list(&winners)
        )));
    }
    // A column of a table may well be called "lat".
    let is_band = |(variable, rank): &&(&Variable, Rank)| {
        *rank == best || (rank.kind == Kind::Suspect && alike(winners[0], variable))
    };
    let found = memory::collect(ranked.iter().filter(is_band).map(|(variable, _)| *variable))?;
    let names: HashSet<_> = found.iter().map(|variable| &variable.name).collect();
    if names.len() < found.len() {
        return Err(invalid("two variables have one name"));
    }
    Ok(found)
}

/// The greatest is that of the variable that the user most likely wants.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    /// Whether it has axes, and is no coordinate for sure.
    is_data: bool,
    /// Among the rest, the size alone decides between an axis and a scalar.
    kind: Kind,
    cells: u64,
}

impl Rank {
    fn of(variable: &Variable, kind: Kind) -> Self {
        let is_data = kind >= Kind::Unlinked && !variable.shape.is_empty();
        Self {
            is_data,
            kind: if is_data || kind < Kind::Unlinked { kind } else { Kind::Axis },
            cells: variable.shape.iter().copied().fold(1, u64::saturating_mul),
        }
    }
}

fn alike(a: &Variable, b: &Variable) -> bool {
    (&a.dims, &a.shape) == (&b.dims, &b.shape)
}

/// `tos(time,lat,lon), lat(lat)`, for a message.
pub fn list(variables: &[&Variable]) -> String {
    let entry = |variable: &&Variable| {
        let axes: Vec<_> = match variable.dims.is_empty() {
            true => variable.shape.iter().take(limits::AXES).map(u64::to_string).collect(),
            false => variable.dims.iter().take(limits::AXES).map(|dim| excerpt(dim)).collect(),
        };
        // Paths can be long, and the user needs all of one to choose it.
        let name: String = variable.name.chars().take(limits::NAME_BYTES).collect();
        let name = marray::message::printable(&name);
        if axes.is_empty() { name.to_string() } else { format!("{name}({})", axes.join(",")) }
    };
    listing(variables.iter().map(entry))
}
