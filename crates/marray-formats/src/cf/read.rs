//! Chooses the variables of a file, and makes an array of them.

use std::collections::HashSet;

use marray::message::excerpt;
use marray::{Band, Error, Result, Schema, interrupt, limits, memory};
use serde_json::Value;

use super::attributes::{self, text_bytes};
use super::cells::{Meaning, STRUCTURE, VariableBands};
use super::{CfFile, VARIABLE, Variable, axes, last_part};
use crate::attrs::object;
use crate::fault::{domain, invalid, unsupported};
use crate::opened::Opened;
use crate::options::Options;
use crate::{crs, description};

/// The variables that become the bands of the array.
struct Chosen<'f, 'a> {
    variables: Vec<&'f Variable<'a>>,
    /// Whether the bands have names, as even a single one may.
    as_record: bool,
}

/// `bands` are the variables to take if the options name none, unless it is empty.
pub fn open<'a>(file: &CfFile<'a>, options: &Options, bands: Vec<&str>) -> Result<Opened<'a>> {
    let Chosen { variables, as_record } = choose(file, options, bands)?;
    limits::check("number of bands", variables.len() as u128, limits::BANDS as u64)?;
    let first = variables[0];
    let cells = VariableBands::open(&variables, options.raw()?)?;

    // Variables of different groups may have one name.
    let short: HashSet<_> = variables.iter().map(|variable| last_part(&variable.name)).collect();
    let short_will_do = short.len() == variables.len();
    let name = |variable: &Variable| {
        let name = if short_will_do { last_part(&variable.name) } else { &variable.name };
        name.to_owned()
    };
    let described = || variables.iter().zip(cells.meanings());
    let band = |(variable, meaning): (&&Variable, &Meaning)| Band {
        name: as_record.then(|| name(variable)),
        ty: meaning.cell_type(),
    };
    let axes = first.axes();
    let domain = domain(&first.shape, &axes.iter().map(String::as_str).collect::<Vec<_>>())?;
    let schema = Schema::new(domain, described().map(band).collect())?;

    let own = described().map(|(variable, meaning)| Ok((name(variable), meaning.attrs(variable)?)));
    let mut own = own.collect::<Result<Vec<_>>>()?;
    let mut attrs = if as_record {
        attributes::of_record(own)?
    } else {
        let (name, mut attrs) = own.remove(0);
        attrs.insert(VARIABLE.into(), name.into());
        attrs
    };
    if let Some(mapping) = grid_mapping(file, first) {
        let mut mapping = mapping.attrs.to_json()?;
        mapping.retain(|name, _| name != "GeoTransform" && !name.starts_with('_'));
        // Zarr can hold a system as its first file gave it.
        if !attrs.get(crs::ATTR).is_some_and(Value::is_object) {
            attrs.insert(crs::ATTR.into(), crs::from_cf(mapping));
        }
    }
    // The schema would build all their text before it refuses them.
    let attrs = Value::from(attrs);
    limits::check("size of the attributes", text_bytes(&attrs)?, limits::ATTRS_BYTES as u64)?;
    let schema = schema.with_attrs(object(attrs))?;
    Ok(Opened::new(schema.with_coords(axes::read(file, first)?)?, cells))
}

fn choose<'f, 'a>(
    file: &'f CfFile<'a>,
    options: &Options,
    bands: Vec<&str>,
) -> Result<Chosen<'f, 'a>> {
    if let Some((names, as_record)) = options.get(VARIABLE, "a name or a list of names", names)? {
        return Ok(Chosen { variables: named(file, &names)?, as_record });
    }
    if !bands.is_empty() {
        return Ok(Chosen { variables: named(file, &bands)?, as_record: true });
    }
    let variables = main_variables(file)?;
    Ok(Chosen { as_record: variables.len() > 1, variables })
}

/// The variable with the coordinate system of `variable`.
fn grid_mapping<'f, 'a>(file: &'f CfFile<'a>, variable: &Variable) -> Option<&'f Variable<'a>> {
    let text = variable.attrs.text("grid_mapping")?;
    // The long form is `mapping: x y`.
    let name = text.split([' ', ':']).next()?;
    file.named_by(variable, name)
}

/// The names in the option, and whether they are a list.
fn names(option: &Value) -> Option<(Vec<&str>, bool)> {
    match option {
        Value::String(name) => Some((vec![name], false)),
        Value::Array(names) if !names.is_empty() => {
            Some((names.iter().map(Value::as_str).collect::<Option<_>>()?, true))
        }
        _ => None,
    }
}

fn named<'f, 'a>(file: &'f CfFile<'a>, names: &[&str]) -> Result<Vec<&'f Variable<'a>>> {
    let find = |name: &&str| {
        interrupt::check()?;
        file.variable(name).ok_or_else(|| {
            let name = excerpt(name);
            let known = list(file.variables.iter().filter(|v| !v.shape.is_empty()));
            Error::Argument(format!(
                "variable \"{name}\" does not exist: the {} file has {known}",
                file.format
            ))
        })
    };
    let variables: Vec<_> =
        names.iter().take(limits::BANDS + 1).map(find).collect::<Result<_>>()?;
    match variables.iter().find(|other| !alike(variables[0], other)) {
        Some(other) => Err(Error::Argument(format!(
            "variables with different dimensions cannot be bands: {}",
            list([variables[0], other].into_iter())
        ))),
        None => Ok(variables),
    }
}

/// The variables with the most cells, among those that do not just describe others.
fn main_variables<'f, 'a>(file: &'f CfFile<'a>) -> Result<Vec<&'f Variable<'a>>> {
    let helpers = helpers(file)?;
    let rank = |variable: &Variable| {
        let is_helper = helpers.contains(last_part(&variable.name));
        let is_data = !variable.is_coordinate() && !is_helper;
        let cells = variable.shape.iter().copied().fold(1, u64::saturating_mul);
        (is_data && !variable.shape.is_empty(), !is_helper, cells)
    };
    let numeric = || file.variables.iter().filter(|variable| variable.ty.is_some());
    let ranks = memory::collect(numeric().map(rank))?;
    let best = ranks.iter().max().ok_or_else(|| unsupported("no variable of numbers"))?;
    let found = numeric().zip(&ranks).filter(|(_, rank)| *rank == best);
    let found = memory::collect(found.map(|(variable, _)| variable))?;
    if found.iter().any(|other| !alike(found[0], other)) {
        let found = list(found.into_iter());
        return Err(Error::Argument(format!(
            "the {} file has {found}: choose with option \"variable\"",
            file.format
        )));
    }
    let names: HashSet<_> = found.iter().map(|variable| &variable.name).collect();
    if names.len() < found.len() {
        return Err(invalid("two variables have one name"));
    }
    Ok(found)
}

/// The names, without their groups, of the variables that an attribute refers to.
fn helpers<'f>(file: &'f CfFile) -> Result<HashSet<&'f str>> {
    let names: HashSet<_> =
        file.variables.iter().map(|variable| last_part(&variable.name)).collect();
    let mut helpers = HashSet::new();
    for variable in &file.variables {
        interrupt::check()?;
        let texts = STRUCTURE.iter().filter_map(|name| variable.attrs.text(name));
        for (step, word) in texts.flat_map(str::split_whitespace).enumerate() {
            interrupt::check_at(step)?;
            helpers.extend(names.get(word));
        }
    }
    Ok(helpers)
}

fn alike(a: &Variable, b: &Variable) -> bool {
    (&a.dims, &a.shape) == (&b.dims, &b.shape)
}

/// `tos(time,lat,lon), lat(lat)`, for a message.
fn list<'f, 'a: 'f>(mut variables: impl Iterator<Item = &'f Variable<'a>>) -> String {
    let entry = |variable: &Variable| {
        let dims: Vec<_> =
            variable.dims.iter().take(limits::AXES).map(|dim| excerpt(dim)).collect();
        format!("{}({})", excerpt(&variable.name), dims.join(","))
    };
    let mut entries: Vec<_> = variables.by_ref().take(20).map(entry).collect();
    if variables.next().is_some() {
        entries.push("and more".into());
    }
    entries.join(", ")
}

/// Lists every variable, with the type that its cells would have.
pub fn describe(file: &CfFile) -> Result<Value> {
    let mut bytes = 0;
    let variable = |variable: &Variable| {
        interrupt::check()?;
        let ty = Meaning::of(variable, false).ok().map(|meaning| meaning.cell_type().to_string());
        let mut axes: Vec<_> = variable.axes().into_iter().map(Some).collect();
        axes.resize(variable.shape.len(), None);
        let found = description::variable(
            Some(&variable.name),
            ty,
            &variable.shape,
            &axes,
            variable.attrs.to_json()?,
        );
        // Names repeat here that the file has only once.
        bytes += text_bytes(&found)?;
        limits::check("size of the description of the file", bytes, super::HEADER_BYTES)?;
        Ok(found)
    };
    let variables = memory::try_collect(file.variables.iter().map(variable))?;
    let mut found = description::of_variables(variables);
    found["attributes"] = file.attrs.to_json()?.into();
    Ok(found)
}
