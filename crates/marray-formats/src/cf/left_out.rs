//! Tells the user what a file has that its array lacks.

use std::collections::HashSet;

use marray::message::excerpt;
use marray::{Result, interrupt, memory};

use super::axes::Placement;
use super::cells::VariableBands;
use super::choice::{Chosen, list};
use super::kinds::{Kind, Kinds};
use super::names::Names;
use super::{BOUNDS, Variable, foreign, mapping};
use crate::listing::listing;

/// A message for each sort of variable that is left out.
pub fn variables<'f, 'a>(
    names: &Names<'f, 'a>,
    kinds: &Kinds,
    chosen: &Chosen<'f, 'a>,
    placement: &Placement<'f, 'a>,
) -> Result<Vec<String>> {
    let taken = || chosen.variables.iter().chain(&placement.used).copied();
    let known: HashSet<_> = taken().map(|variable| &variable.name).collect();
    let related = related(names, chosen, placement)?;
    let mut data = Vec::new();
    let mut texts = Vec::new();
    let mut coordinates = Vec::new();
    for variable in &names.file.variables {
        interrupt::check()?;
        let is_passed_over = chosen.among.as_ref().is_some_and(|group| variable.is_in(group));
        let kind = kinds.kind(variable);
        let sort = match variable.ty {
            _ if known.contains(&variable.name) || variable.shape.contains(&0) => continue,
            _ if mapping::is_mapping(variable) => {
                // One that no variable names may have been meant for these.
                let is_lost = is_passed_over && placement.mapping.is_none();
                if is_lost && !kinds.is_named(variable) { &mut coordinates } else { continue }
            }
            _ if related.contains(&*variable.name) => &mut coordinates,
            // The coordinates of other variables come with those.
            _ if kind <= Kind::Axis || !is_passed_over => continue,
            Some(_) => &mut data,
            None => &mut texts,
        };
        memory::append(sort, &[variable])?;
    }

    let mut told = Vec::new();
    told.extend(message("variable", &data, "option \"variable\" chooses others"));
    told.extend(message("coordinate", &coordinates, "option \"variable\" reads one as an array"));
    told.extend(message("variable", &texts, "only numbers can be cells"));
    if chosen.among.is_some() && !names.file.unread.is_empty() {
        let entry = |(name, why): &(String, String)| format!("{} ({why})", excerpt(name));
        let entries = listing(names.file.unread.iter().map(entry));
        told.push(format!("what cannot be read is left out: {entries}"));
    }
    Ok(told)
}

/// The variables that the file gives as coordinates of the bands, or as bounds of those.
fn related<'f, 'a>(
    names: &Names<'f, 'a>,
    chosen: &Chosen<'f, 'a>,
    placement: &Placement<'f, 'a>,
) -> Result<HashSet<&'f str>> {
    let first = chosen.variables[0];
    let mut related = HashSet::new();
    let mut add = |found: Vec<&'f Variable<'a>>| related.extend(found.iter().map(|it| &*it.name));
    add(first.dims.iter().filter_map(|dim| names.coordinate_of(first, dim)).collect());
    for band in &chosen.variables {
        interrupt::check()?;
        add(names.listed_by(band, "coordinates"));
    }
    for coordinate in &placement.used {
        BOUNDS.iter().for_each(|attribute| add(names.listed_by(coordinate, attribute)));
    }
    Ok(related)
}

fn message(noun: &str, variables: &[&Variable], cure: &str) -> Option<String> {
    match variables.len() {
        0 => None,
        1 => Some(format!("{noun} {} is left out: {cure}", list(variables))),
        _ => Some(format!("{noun}s {} are left out: {cure}", list(variables))),
    }
}

/// A message for each sort of attribute that would change the cells, and is not applied.
pub fn attributes(names: &Names, chosen: &Chosen, cells: &VariableBands) -> Result<Vec<String>> {
    let mut told = Vec::from_iter(foreign::file_warning(names.file).map(String::from));
    let mut unapplied = Vec::new();
    for (variable, meaning) in chosen.variables.iter().zip(cells.meanings()) {
        interrupt::check()?;
        unapplied.extend(foreign::unapplied(variable, meaning).into_iter().take(8));
    }
    if !unapplied.is_empty() {
        told.push(format!(
            "attributes that do not follow CF are not applied: {}; scale the cells in SQL, and \
             make nulls with option \"nodata\"",
            listing(unapplied.into_iter())
        ));
    }
    if let Some(variable) = chosen.variables.iter().find(|it| foreign::has_hdf4_offset(it)) {
        told.push(format!(
            "\"{}\" is unpacked as stored * scale_factor + add_offset, but it came from HDF4, where \
             (stored - add_offset) * scale_factor is usual: option \"raw\" gives the stored numbers",
            excerpt(&variable.name)
        ));
    }
    Ok(told)
}
