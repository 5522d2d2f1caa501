//! The variables that stand for an array by the CF conventions, whichever format stores them.

use std::collections::BTreeSet;

use marray::message::excerpt;
use marray::{Band, Error, Result, interrupt, limits};
use serde_json::{Value, json};

use super::cells::STRUCTURE;
use super::helper::HelperVariable;
use super::helpers::{Helpers, is_plain_name};
use super::naming::{Naming, OWN_AXES, OWN_NAME};
use super::{HEADER_BYTES, VARIABLE};
use crate::attrs::{Object, object};
use crate::fault::unwritable;
use crate::input::InputArray;
use crate::{crs, nodata};

/// What a writer is to store for an array.
pub struct NewVariables<'a> {
    /// The name and extent of each axis, and then of what only the helpers run along.
    pub dims: Vec<(String, u64)>,
    /// How many of those are axes.
    pub axes: usize,
    pub helpers: Vec<HelperVariable<'a>>,
    /// The name and the attributes of each band.
    pub bands: Vec<(String, Object)>,
    /// The attributes of the file.
    pub attrs: Object,
}

impl<'a> NewVariables<'a> {
    pub fn of(input: &InputArray<'a>, naming: Naming) -> Result<Self> {
        let name = |(axis, name): (usize, &Option<String>)| {
            name.clone().unwrap_or_else(|| format!("dim_{axis}"))
        };
        let axes: Vec<_> = input.schema.domain.names().iter().enumerate().map(name).collect();
        let dims = Naming { has_groups: false, ..naming }.assign(&as_strs(&axes), &[]);
        let mut bands = bands(input, &dims)?;
        rename(&mut bands, &dims, input, naming)?;
        let own_axes =
            (dims != axes).then(|| (OWN_AXES.to_owned(), json!(axes).to_string().into()));

        let names: Vec<_> = bands.iter().map(|band| band.0.as_str()).collect();
        let Helpers { dims, mut variables, links, .. } =
            Helpers::of(input.schema, dims, &names, naming.format)?;
        for (_, attrs) in &mut bands {
            interrupt::check()?;
            attrs.extend(links.clone());
            attrs.extend(own_axes.clone());
        }
        let mut attrs = object(json!({"Conventions": "CF-1.8"}));
        let mapping =
            variables.last().filter(|last| links.get("grid_mapping") == Some(&json!(last.name)));
        if let Some(mapping) = mapping {
            // With this xarray takes it for a coordinate, which is where rioxarray looks.
            attrs.insert("coordinates".into(), mapping.name.clone().into());
            // xarray looks for it only in the group of the band.
            let groups = bands.iter().filter_map(|band| Some(band.0.rsplit_once('/')?.0));
            let copy = |group: &str| {
                let name = format!("{group}/{}", mapping.name);
                HelperVariable::of_attrs(name, mapping.attrs.clone())
            };
            let copies: Vec<_> = groups.collect::<BTreeSet<_>>().into_iter().map(copy).collect();
            variables.extend(copies);
        }
        Ok(Self { dims, axes: axes.len(), helpers: variables, bands, attrs })
    }
}

fn as_strs(names: &[String]) -> Vec<&str> {
    names.iter().map(String::as_str).collect()
}

/// Gives the bands names that the format allows. One that the option states is never changed.
fn rename(
    bands: &mut [(String, Object)],
    dims: &[String],
    input: &InputArray,
    naming: Naming,
) -> Result<()> {
    let wanted: Vec<_> = bands.iter().map(|band| band.0.as_str()).collect();
    // A band may share its name with an axis that has no variable of its own.
    let is_taken = |&(axis, dim): &(usize, &String)| {
        input.schema.coords().axis(axis).is_some() || !wanted.contains(&dim.as_str())
    };
    let taken = dims.iter().enumerate().filter(is_taken).map(|(_, dim)| dim.as_str());
    let names = naming.assign(&wanted, &taken.collect::<Vec<_>>());
    if let Some(chosen) = input.options.text(VARIABLE)?.filter(|&chosen| chosen != names[0]) {
        let what = format!("the name {:?}, which is not allowed or is used twice", excerpt(chosen));
        return Err(unwritable(naming.format, what));
    }
    for ((own, attrs), name) in bands.iter_mut().zip(names) {
        if name != *own || name.contains('/') {
            attrs.insert(OWN_NAME.into(), std::mem::replace(own, name).into());
        }
    }
    Ok(())
}

fn bands(input: &InputArray, dims: &[String]) -> Result<Vec<(String, Object)>> {
    let mut common = input.schema.attrs();
    let chosen = input.options.text(VARIABLE)?;
    if chosen.is_some() && input.schema.bands().len() > 1 {
        return Err(Error::Argument("option \"variable\" is for an array of one band".into()));
    }
    let remembered = common.remove(VARIABLE).unwrap_or_default();
    let own = common.remove("bands").unwrap_or_default();
    let former = input.former_name.filter(|name| is_plain_name(name));
    let remembered = remembered.as_str().or(former);
    let remembered = remembered.filter(|&name| dims.iter().all(|dim| dim != name));
    common.retain(|name, _| name != crs::ATTR && !STRUCTURE.contains(&&**name));
    // Every band repeats them.
    let repeated = Value::from(common.clone()).to_string().len() * input.schema.bands().len();
    limits::check("size of the attributes in the file", repeated as u128, HEADER_BYTES / 8)?;
    let band = |band: &Band| {
        interrupt::check()?;
        let name = chosen.or(band.name.as_deref()).or(remembered).unwrap_or("data");
        let mut attrs = common.clone();
        let more = own[band.name.as_deref().unwrap_or(name)].as_object().into_iter().flatten();
        attrs.extend(more.map(|(name, value)| (name.clone(), value.clone())));
        attrs.remove(nodata::ATTR);
        Ok((name.to_owned(), attrs))
    };
    input.schema.bands().iter().map(band).collect()
}
