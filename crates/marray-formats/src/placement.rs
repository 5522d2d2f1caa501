//! Whether a format can keep the cells of an array at their places.

use marray::coords::{AuxiliaryKind, Role, Values};
use marray::doubt::{self, Doubt};
use marray::{Result, Schema, interrupt};

use crate::fault::{FormatName, unwritable};

/// The first coordinate and the step of an axis, if it has coordinates. Uneven ones are an error.
/// The step is 1 if the axis [lacks one](lacks_step).
pub fn even_steps(schema: &Schema, axis: usize, format: FormatName) -> Result<Option<(f64, f64)>> {
    let values = match schema.coords().axis(axis).map(|coords| &coords.values) {
        None | Some(Values::Labels(_)) => return Ok(None),
        Some(&Values::Regular { first, step }) => return Ok(Some((first, step))),
        Some(values) => values,
    };
    let len = schema.domain.bounds()[axis].extent();
    let first = values.at(0.0);
    if len == 1 && first.is_finite() {
        return Ok(Some((first, width_of_only_cell(schema, axis).unwrap_or(1.0))));
    }
    let wraps = schema.is_longitude(axis);
    let stride = first_step(schema, axis);
    // Longitudes go on across the seam, as from 359 to 361.
    let at = |index: u64| {
        let value = values.at(index as f64);
        let turns = ((first + stride * index as f64 - value) / 360.0).round();
        if wraps { value + 360.0 * turns } else { value }
    };
    let step = (at(len - 1) - first) / (len - 1) as f64;
    for index in 0..len {
        interrupt::check_at(index as usize)?;
        let is_near = (first + step * index as f64 - at(index)).abs() < step.abs() / 100.0;
        if !is_near {
            let what = format!(
                "coordinates that have no even step, as on axis {axis}: option \"coordinates\": \
                 false leaves them out"
            );
            return Err(unwritable(format, what));
        }
    }
    Ok(Some((first, step)))
}

/// Whether an axis has a single cell, and nothing tells how wide that is.
pub fn lacks_step(schema: &Schema, axis: usize) -> bool {
    let step = schema.coords().axis(axis).and_then(|coords| coords.values.step());
    schema.domain.bounds()[axis].extent() == 1
        && step.or_else(|| width_of_only_cell(schema, axis)).is_none()
}

/// From one of its bounds to the other.
fn width_of_only_cell(schema: &Schema, axis: usize) -> Option<f64> {
    let bound = |kind: AuxiliaryKind| {
        let mut all = schema.coords().auxiliary.iter();
        let found = all.find(|each| each.kind == kind && each.axes[..] == [axis])?;
        Some(found.coords.values.at(0.0))
    };
    let width = bound(AuxiliaryKind::SecondBound)? - bound(AuxiliaryKind::FirstBound)?;
    width.is_normal().then_some(width)
}

/// From the first coordinate to the second, the short way round. NaN if either is not known.
fn first_step(schema: &Schema, axis: usize) -> f64 {
    let Some(coords) = schema.coords().axis(axis) else { return f64::NAN };
    let step = coords.values.at(1.0) - coords.values.at(0.0);
    if schema.is_longitude(axis) && step.abs() > 180.0 {
        step - 360f64.copysign(step)
    } else {
        step
    }
}

/// Reports doubt if the array is a map, and its horizontal axes are not the last two.
pub fn check_plane(schema: &Schema, format: FormatName) -> Result<()> {
    let Some([y, x]) = map_axes(schema) else { return Ok(()) };
    if y.min(x) + 2 == schema.domain.ndims() {
        return Ok(());
    }
    doubt::report(|| Doubt {
        problem: format!(
            "the rows and columns of a {format} file are the last two axes, but the map in {} lies \
             along axes {y} and {x}",
            schema.domain
        ),
        cure: transposing(schema, [y, x]),
    })
}

/// For a picture, which holds no places: reports doubt if a map would not have north at the top
/// and east at the right, unless the query itself turned it.
pub fn check_upright(schema: &Schema, format: FormatName) -> Result<()> {
    let Some([y, x]) = map_axes(schema).filter(|_| !schema.coords().is_moved()) else {
        return Ok(());
    };
    check_plane(schema, format)?;
    let is_long = |axis: usize| schema.domain.bounds()[axis].extent() > 1;
    let (fault, cure) = if x < y {
        ("transposed", transposing(schema, [y, x]))
    } else if is_long(y) && first_step(schema, y) > 0.0 {
        ("upside down", format!("Put north at the top with md_flip(a, {y})."))
    } else if is_long(x) && first_step(schema, x) < 0.0 {
        ("mirrored", format!("Put east at the right with md_flip(a, {x})."))
    } else {
        return Ok(());
    };
    doubt::report(|| Doubt {
        problem: format!("a {format} file has no coordinates, and would show the map {fault}"),
        cure: cure.clone(),
    })
}

/// Reports doubt if only 2-D latitudes and longitudes place the cells.
pub fn check_curvilinear(schema: &Schema, format: FormatName) -> Result<()> {
    let coords = schema.coords();
    let Some([lon, _]) = coords.curvilinear() else { return Ok(()) };
    let is_projected =
        || schema.stated_system().is_ok_and(|own| own.is_some_and(|own| !own.is_geographic()));
    let is_placed = |&axis: &usize| match schema.purpose(axis) {
        Some(purpose) if purpose.is_angle => !schema.is_rotated_pole(axis) || has_crs(schema),
        _ => coords.axis(axis).is_some() && is_projected(),
    };
    if coords.affine.is_some() || coords.control.is_some() || lon.axes.iter().all(is_placed) {
        return Ok(());
    }
    report_lost("2-D latitudes and longitudes", format)
}

/// Reports doubt because the format has no room for `what` places the cells.
pub fn report_lost(what: &str, format: FormatName) -> Result<()> {
    doubt::report(|| Doubt {
        problem: format!("the cells are placed by {what}, which a {format} file cannot hold"),
        cure: "Put them on an upright grid first, with md_reproject. To write them without their \
               places, remove those with md_with_coords(a, axis, NULL)."
            .into(),
    })
}

fn has_crs(schema: &Schema) -> bool {
    schema.attr(marray::place::CRS).is_some()
}

/// The y and the x axis of an array that is known to lie on the Earth.
fn map_axes(schema: &Schema) -> Option<[usize; 2]> {
    let [y, x] = schema.horizontal().filter(|_| schema.is_on_map())?;
    let has_roles = schema.role(y) == Some(Role::Y) && schema.role(x) == Some(Role::X);
    let is_known = has_roles || schema.surface_axes().is_some();
    (is_known && !matches!(schema.system(), Ok(None))).then_some([y, x])
}

fn transposing(schema: &Schema, map: [usize; 2]) -> String {
    let others = (0..schema.domain.ndims()).filter(|axis| !map.contains(axis));
    let order: Vec<_> = others.chain(map).collect();
    format!("Put y and x last, with md_transpose(a, ARRAY{order:?}).")
}
