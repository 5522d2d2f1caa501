//! What the cells of files must have in common to be parts of one array.

use marray::coords::{AxisCoords, Conversion, Coords};
use marray::domain::Domain;
use marray::message::excerpt;
use marray::place::{self, CRS};
use marray::{Band, Schema};
use marray_formats::common_type;
use serde_json::{Map, Value};

use crate::error::{ClientError, Remedy, Result, ensure};

/// The attribute with the name of the variable that an array came from.
const VARIABLE: &str = "variable";
/// What writers call a variable that has no name: this project's, GDAL and xarray.
const NAMELESS: [&str; 3] = ["data", "Band1", "__xarray_dataarray_variable__"];
/// The attributes that a file may lack, and is then taken to agree on.
const OPTIONAL: [&str; 3] = [CRS, "units", VARIABLE];
/// The attributes without which the same number would mean something else.
const MEANING: [&str; 3] = ["scale_factor", "add_offset", "units"];

/// A difference between files that the caller can choose to overlook.
pub fn mismatch(problem: impl Into<String>) -> ClientError {
    Remedy::JoinUnchecked.error(problem)
}

/// An axis by its name, or else its number.
pub fn axis_label(schema: &Schema, axis: usize) -> String {
    schema.domain.names()[axis].as_ref().map_or(axis.to_string(), |name| format!("\"{name}\""))
}

/// What is known of the cells so far, from the array or the first file and from all since.
pub struct Meaning {
    known: Schema,
    unchecked: bool,
    /// Whether each file may hold a variable of its own.
    takes_any_variable: bool,
}

impl Meaning {
    pub fn of(model: &Schema, unchecked: bool) -> Result<Self> {
        let mut attrs = model.attrs();
        attrs.remove(VARIABLE);
        let name = variable(model).or(model.former_name().map(Into::into));
        attrs.extend(name.map(|name| (VARIABLE.into(), name.into())));
        Ok(Self { known: model.clone().with_attrs(attrs)?, unchecked, takes_any_variable: false })
    }

    /// For files that are listed along an axis such as `band`, which is no time or place.
    pub fn of_any_variable(model: &Schema, unchecked: bool) -> Result<Self> {
        let mut attrs = model.attrs();
        attrs.remove(VARIABLE);
        Ok(Self { known: model.clone().with_attrs(attrs)?, unchecked, takes_any_variable: true })
    }

    /// Fails unless a file has the same bands, and its cells and coordinates mean the same.
    pub fn add(&mut self, other: &Schema) -> Result<()> {
        let known = &self.known;
        let names = |schema: &Schema| -> Vec<_> {
            schema.bands().iter().map(|band| band.name.clone()).collect()
        };
        ensure!(
            names(known) == names(other),
            "its bands are {}, not those of {}",
            other.type_name(),
            known.type_name()
        );
        if self.unchecked {
            return Ok(());
        }
        if let Some(doubt) = place::different_systems(known, other) {
            return Err(mismatch(format!("its attribute crs is not the same: {}", doubt.problem)));
        }
        if let Some((ours, theirs)) = variable(known).zip(variable(other))
            && ours != theirs
        {
            let [ours, theirs] = [ours, theirs].map(|name| excerpt(&name));
            return Err(mismatch(format!("its variable is \"{theirs}\", not \"{ours}\"")));
        }
        let partners: Vec<_> = (0..known.bands().len()).collect();
        if let Some(doubt) = place::different_meaning(known, other, &partners) {
            return Err(mismatch(in_terms_of_files(doubt.problem, known, other)));
        }

        let mut attrs = known.attrs();
        let mut theirs = other.attrs();
        theirs.retain(|key, _| {
            key != VARIABLE || (variable(other).is_some() && !self.takes_any_variable)
        });
        for (key, value) in theirs.into_iter().filter(|(key, _)| OPTIONAL.contains(&key.as_str())) {
            attrs.entry(key).or_insert(value);
        }
        self.known = known.clone().with_attrs(attrs)?;
        Ok(())
    }

    /// The schema of a new array, with cell types that hold the cells of all parts. It has the
    /// attributes that they share, the first's nodata value and coordinate system, and all that
    /// they were checked to agree on, so that the next file can be checked too.
    pub fn merged(&self, parts: &[Schema], domain: Domain, coords: Coords) -> Result<Schema> {
        let mut attrs = parts[0].attrs();
        for theirs in parts[1..].iter().map(Schema::attrs) {
            self.keep_shared(&mut attrs, &theirs);
        }
        if !self.unchecked {
            let mut known = self.known.attrs();
            known.retain(|key, _| key == "units" || key == VARIABLE);
            attrs.append(&mut known);
        }
        Ok(Schema::new(domain, common_bands(parts)?)?.with_attrs(attrs)?.with_coords(coords)?)
    }

    fn keep_shared(&self, attrs: &mut Map<String, Value>, theirs: &Map<String, Value>) {
        attrs.retain(|key, value| {
            if let ("bands", Some(bands)) = (key.as_str(), value.as_object_mut()) {
                for (band, own) in bands.iter_mut() {
                    let theirs = theirs.get(key).and_then(|bands| bands.get(band)?.as_object());
                    if let Some(own) = own.as_object_mut() {
                        self.keep_shared(own, theirs.unwrap_or(&Map::new()));
                    }
                }
                bands.retain(|_, own| own.as_object().is_none_or(|own| !own.is_empty()));
                return !bands.is_empty();
            }
            let is_checked = !self.unchecked && MEANING.contains(&key.as_str());
            key == "nodata" || key == CRS || is_checked || theirs.get(key) == Some(value)
        });
    }
}

fn variable(schema: &Schema) -> Option<String> {
    let name = schema.attr(VARIABLE)?;
    name.as_str().filter(|name| !NAMELESS.contains(name)).map(Into::into)
}

/// The engine's finding, with the attribute as each of the two has it, unless that is a band's.
fn in_terms_of_files(problem: String, model: &Schema, other: &Schema) -> String {
    let is_meant = |key: &&str| problem.contains(key) && model.attr(key) != other.attr(key);
    let Some(key) = MEANING.into_iter().find(is_meant) else { return problem };
    let show = |schema: &Schema| match schema.attr(key) {
        Some(value) => excerpt(&value.to_string()),
        None => "absent".into(),
    };
    format!("its attribute {key} is {}, not {}", show(other), show(model))
}

/// Fails unless the numbers of one axis can be turned into those of another, date for date.
pub fn check_converts(ours: &AxisCoords, theirs: &AxisCoords) -> Result<()> {
    if ours.conversion_from(theirs).is_some_and(Conversion::keeps_moments) {
        return Ok(());
    }
    let meaning = |coords: &AxisCoords| {
        let units = coords.units.as_deref().unwrap_or("");
        match &coords.calendar {
            _ if coords.values.are_labels() => "text".into(),
            Some(calendar) => format!("\"{units}\" ({calendar})"),
            None => format!("\"{units}\""),
        }
    };
    Err(mismatch(format!("its coordinates are in {}, not {}", meaning(theirs), meaning(ours))))
}

/// The bands of the parts, in types that hold the cells of all.
pub fn common_bands(parts: &[Schema]) -> Result<Vec<Band>> {
    let mut bands = parts[0].bands().to_vec();
    for (index, band) in bands.iter_mut().enumerate() {
        let types: Vec<_> = parts.iter().map(|part| part.bands()[index].ty).collect();
        band.ty = common_type(&types, "joining files")?;
    }
    Ok(bands)
}

/// An array keeps its cell type when it grows, which must not round the new cells unasked.
pub fn check_fits(new: &Schema, base: &Schema) -> Result<()> {
    let fits = |(new, old): (&Band, &Band)| common_type(&[new.ty, old.ty], "") == Ok(old.ty);
    ensure!(
        new.bands().iter().zip(base.bands()).all(fits),
        "cells of type {} do not fit an array of {}: convert the array with md_cast first",
        new.type_name(),
        base.type_name()
    );
    Ok(())
}
