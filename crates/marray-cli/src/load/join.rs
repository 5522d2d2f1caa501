//! What files must have in common to be parts of one array.

use anyhow::{Result, bail, ensure};
use marray::coords::{Affine, AxisCoords, Coords, Values};
use marray::domain::Domain;
use marray::{Band, Schema};
use marray_formats::common_type;
use serde_json::Value;

/// How far apart two coordinates of one cell may be, in cells.
const SLACK: f64 = 0.01;
/// The attributes without which the same number would mean something else, and whether a file that
/// lacks one may be taken to agree.
const MEANING: [(&str, bool); 4] =
    [("crs", true), ("units", true), ("scale_factor", false), ("add_offset", false)];
pub const UNCHECKED: &str = "--unchecked joins them all the same";

/// An axis by its name, or else its position.
pub fn axis_label(schema: &Schema, axis: usize) -> String {
    schema.domain.names()[axis].as_ref().map_or(axis.to_string(), |name| format!("\"{name}\""))
}

/// Fails unless the two have the same axes and bands, and their cells mean the same.
pub fn check_alike(model: &Schema, other: &Schema, unchecked: bool) -> Result<()> {
    let mut names = model.domain.names().iter().zip(other.domain.names());
    let same_axes = model.domain.ndims() == other.domain.ndims()
        && names.all(|(a, b)| a == b || a.is_none() || b.is_none());
    ensure!(same_axes, "its axes are {}, not those of {}", other.domain, model.domain);
    let names =
        |schema: &Schema| schema.bands().iter().map(|band| band.name.clone()).collect::<Vec<_>>();
    let ours = model.type_name();
    let theirs = other.type_name();
    ensure!(names(model) == names(other), "its bands are {theirs}, not those of {ours}");
    let ours = model.attrs();
    let theirs = other.attrs();
    for (name, may_lack) in MEANING.into_iter().filter(|_| !unchecked) {
        let ours = ours.get(name);
        let theirs = theirs.get(name);
        if ours != theirs && !(may_lack && ours.and(theirs).is_none()) {
            let show = |value: Option<&Value>| {
                value.map_or("absent".into(), |value| marray::text::excerpt(&value.to_string()))
            };
            bail!("its attribute {name} is {}, not {}: {UNCHECKED}", show(theirs), show(ours));
        }
    }
    Ok(())
}

/// Whether the cells of `other` along an axis are those of `model` from position `offset` on.
pub fn axis_agrees(model: &Schema, other: &Schema, axis: usize, offset: i64) -> bool {
    let (ours, theirs) = match (model.coords().axis(axis), other.coords().axis(axis)) {
        (Some(ours), Some(theirs)) => (ours, theirs),
        (ours, theirs) => return ours == theirs,
    };
    let near = |index: u64| {
        let position = offset as f64 + index as f64;
        let expected = ours.values.at(position);
        let found = theirs.values.at(index as f64);
        let step = (ours.values.at(position + 0.5) - expected).abs() * 2.0;
        (expected - found).abs() <= step * SLACK || expected.total_cmp(&found).is_eq()
    };
    let len = other.domain.bounds()[axis].extent();
    let is_even = |coords: &AxisCoords| matches!(coords.values, Values::Regular { .. });
    (&ours.units, &ours.calendar) == (&theirs.units, &theirs.calendar)
        && if is_even(ours) && is_even(theirs) {
            near(0) && near(len - 1)
        } else {
            (0..len).all(near)
        }
}

/// The position on a rotated grid, along its two axes, of a point of the world.
pub fn position(
    Affine { first, steps: [down, across], .. }: &Affine,
    [x, y]: [f64; 2],
) -> [f64; 2] {
    let x = x - first[0];
    let y = y - first[1];
    let area = down[0] * across[1] - down[1] * across[0];
    [(x * across[1] - y * across[0]) / area, (y * down[0] - x * down[1]) / area]
}

/// As [`axis_agrees`], for the two axes of a rotated grid. There is an offset for each axis.
pub fn rotation_agrees(model: &Schema, other: &Schema, offsets: &[i64]) -> bool {
    let (ours, theirs) = match (&model.coords().affine, &other.coords().affine) {
        (Some(ours), Some(theirs)) if ours.axes == theirs.axes => (ours, theirs),
        (ours, theirs) => return ours == theirs,
    };
    let [rows, columns] = ours.axes.map(|axis| other.domain.bounds()[axis].extent() as f64);
    [[0.0, 0.0], [rows, 0.0], [0.0, columns]].into_iter().all(|cell| {
        let point = [0, 1]
            .map(|i| theirs.first[i] + theirs.steps[0][i] * cell[0] + theirs.steps[1][i] * cell[1]);
        let found = position(ours, point);
        (0..2).all(|i| (found[i] - cell[i] - offsets[ours.axes[i]] as f64).abs() <= SLACK)
    })
}

/// The schema of the whole, with cell types that hold the cells of all parts. It has the attributes
/// that they share, and the first's nodata value and coordinate system.
pub fn merged(parts: &[Schema], domain: Domain, coords: Coords) -> Result<Schema> {
    let band = |(position, band): (usize, &Band)| {
        let types: Vec<_> = parts.iter().map(|part| part.bands()[position].ty).collect();
        Ok(Band { ty: common_type(&types, "joining files")?, ..band.clone() })
    };
    let bands = parts[0].bands().iter().enumerate().map(band).collect::<Result<_>>()?;
    let mut attrs = parts[0].attrs();
    for theirs in parts[1..].iter().map(Schema::attrs) {
        attrs.retain(|name, value| {
            name == "nodata" || name == "crs" || theirs.get(name) == Some(value)
        });
    }
    Ok(Schema::new(domain, bands)?.with_attrs(attrs)?.with_coords(coords)?)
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
