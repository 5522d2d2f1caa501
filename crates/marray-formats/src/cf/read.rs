//! Makes an array of the variables of a file, or describes them.

use std::collections::HashSet;

use marray::{Band, Result, Schema, interrupt, limits, memory};
use serde_json::Value;

use super::attributes::{self, text_bytes};
use super::cells::{Meaning, VariableBands};
use super::choice::Chosen;
use super::kinds::Kinds;
use super::mapping::TRANSFORM;
use super::names::Names;
use super::{CfFile, VARIABLE, Variable, axes, foreign, last_part, left_out};
use crate::attrs::object;
use crate::fault::domain;
use crate::opened::Opened;
use crate::options::Options;
use crate::{crs, description};

/// `bands` are the variables to take if the options name none, unless the file has none of them.
pub fn open<'a>(file: &CfFile<'a>, options: &Options, mut bands: Vec<&str>) -> Result<Opened<'a>> {
    let raw = options.raw()?;
    let names = Names::of(file)?;
    if !raw {
        foreign::check(&names)?;
    }
    bands.retain(|name| names.at(name).is_some());
    let kinds = Kinds::of(&names)?;
    let chosen = Chosen::of(&names, &kinds, options, &bands)?;
    let variables = &chosen.variables;
    let as_record = chosen.as_record;
    limits::check("number of bands", variables.len() as u128, limits::BANDS as u64)?;
    let first = variables[0];
    let cells = VariableBands::open(variables, raw)?;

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
    let placement = axes::read(&names, &kinds, variables)?;
    if let Some(mapping) = placement.mapping {
        let mut mapping = mapping.attrs.to_json()?;
        mapping.retain(|name, _| name != TRANSFORM && !name.starts_with('_'));
        // Zarr can hold a system as its first file gave it.
        let is_blank = mapping.values().all(|value| value == "");
        if !is_blank && !attrs.get(crs::ATTR).is_some_and(Value::is_object) {
            attrs.insert(crs::ATTR.into(), crs::from_cf(mapping));
        }
    }
    // The schema would build all their text before it refuses them.
    let attrs = Value::from(attrs);
    limits::check("size of the attributes", text_bytes(&attrs)?, limits::ATTRS_BYTES as u64)?;
    let schema = schema.with_attrs(object(attrs))?;

    let mut left_out = left_out::variables(&names, &kinds, &chosen, &placement)?;
    if !raw {
        left_out.extend(left_out::attributes(&names, &chosen, &cells)?);
    }
    left_out.extend(placement.warnings);
    Ok(Opened { left_out, ..Opened::new(schema.with_coords(placement.coords)?, cells) })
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
