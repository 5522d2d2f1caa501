//! What files must have in common to be parts of one array.

use marray::coords::{Affine, AxisCoords, Coords, Values};
use marray::domain::Domain;
use marray::{Band, Schema};
use marray_formats::common_type;
use serde_json::Value;

use crate::error::{ClientError, Remedy, Result, ensure};

/// How far apart two coordinates of one cell may be, in cells.
const SLACK: f64 = 0.01;
/// The attributes without which the same number would mean something else, and whether a file that
/// lacks one may be taken to agree.
const MEANING: [(&str, bool); 4] =
    [("crs", true), ("units", true), ("scale_factor", false), ("add_offset", false)];

/// A difference between files that the caller can choose to overlook.
pub fn mismatch(problem: impl Into<String>) -> ClientError {
    Remedy::JoinUnchecked.error(problem)
}

/// An axis by its name, or else its number.
pub fn axis_label(schema: &Schema, axis: usize) -> String {
    schema.domain.names()[axis].as_ref().map_or(axis.to_string(), |name| format!("\"{name}\""))
}

/// Fails unless the two have the same axes and bands, and their cells mean the same.
pub fn check_alike(model: &Schema, other: &Schema, unchecked: bool) -> Result<()> {
    let mut names = model.domain.names().iter().zip(other.domain.names());
    let same_axes = model.domain.ndims() == other.domain.ndims()
        && names.all(|(a, b)| a == b || a.is_none() || b.is_none());
    ensure!(same_axes, "its axes are {}, not those of {}", other.domain, model.domain);
    let band_names =
        |schema: &Schema| schema.bands().iter().map(|band| band.name.clone()).collect::<Vec<_>>();
    ensure!(
        band_names(model) == band_names(other),
        "its bands are {}, not those of {}",
        other.type_name(),
        model.type_name()
    );
    if unchecked { Ok(()) } else { check_meaning(model, other) }
}

fn check_meaning(model: &Schema, other: &Schema) -> Result<()> {
    let show = |value: Option<&Value>| match value {
        Some(value) => marray::message::excerpt(&value.to_string()),
        None => "absent".into(),
    };
    let ours = model.attrs();
    let theirs = other.attrs();
    for (name, may_lack) in MEANING {
        let ours = ours.get(name);
        let theirs = theirs.get(name);
        let one_lacks = ours.is_none() || theirs.is_none();
        if ours == theirs || (may_lack && one_lacks) {
            continue;
        }
        let found = show(theirs);
        let expected = show(ours);
        return Err(mismatch(format!("its attribute {name} is {found}, not {expected}")));
    }
    Ok(())
}

/// Whether the cells of `other` along an axis are those of `model` from position `offset` on.
pub fn axis_agrees(model: &Schema, other: &Schema, axis: usize, offset: i64) -> bool {
    let ours = model.coords().axis(axis);
    let theirs = other.coords().axis(axis);
    let (Some(ours), Some(theirs)) = (ours, theirs) else { return ours == theirs };
    if ours.units != theirs.units || ours.calendar != theirs.calendar {
        return false;
    }
    let near = |index: u64| {
        let position = offset as f64 + index as f64;
        let expected = ours.values.at(position);
        let found = theirs.values.at(index as f64);
        let step = (ours.values.at(position + 0.5) - expected).abs() * 2.0;
        (expected - found).abs() <= step * SLACK || expected.total_cmp(&found).is_eq()
    };
    let len = other.domain.bounds()[axis].extent();
    let is_even = |coords: &AxisCoords| matches!(coords.values, Values::Regular { .. });
    if is_even(ours) && is_even(theirs) {
        return near(0) && near(len - 1);
    }
    (0..len).all(near)
}

/// The position on a rotated grid, along its two axes, of a point of the world.
pub fn position(grid: &Affine, [x, y]: [f64; 2]) -> [f64; 2] {
    let Affine { first, steps: [down, across], .. } = grid;
    let x = x - first[0];
    let y = y - first[1];
    let area = down[0] * across[1] - down[1] * across[0];
    [(x * across[1] - y * across[0]) / area, (y * down[0] - x * down[1]) / area]
}

/// As [`axis_agrees`], for the two axes of a rotated grid. There is an offset for each axis.
pub fn rotation_agrees(model: &Schema, other: &Schema, offsets: &[i64]) -> bool {
    let ours = &model.coords().affine;
    let theirs = &other.coords().affine;
    let (Some(ours), Some(theirs)) = (ours, theirs) else { return ours == theirs };
    if ours.axes != theirs.axes {
        return false;
    }
    // Three corners settle where all cells lie.
    let [rows, columns] = ours.axes.map(|axis| other.domain.bounds()[axis].extent() as f64);
    let corners = [[0.0, 0.0], [rows, 0.0], [0.0, columns]];
    corners.into_iter().all(|corner| {
        let [down, across] = theirs.steps;
        let point = [0, 1].map(|i| theirs.first[i] + down[i] * corner[0] + across[i] * corner[1]);
        let found = position(ours, point);
        (0..2).all(|i| (found[i] - corner[i] - offsets[ours.axes[i]] as f64).abs() <= SLACK)
    })
}

/// The schema of the whole, with cell types that hold the cells of all parts. It has the attributes
/// that they share, and the first's nodata value and coordinate system.
pub fn merged(parts: &[Schema], domain: Domain, coords: Coords) -> Result<Schema> {
    let mut bands = parts[0].bands().to_vec();
    for (index, band) in bands.iter_mut().enumerate() {
        let types: Vec<_> = parts.iter().map(|part| part.bands()[index].ty).collect();
        band.ty = common_type(&types, "joining files")?;
    }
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
