//! Which two axes are the horizontal ones, and whether their coordinates are places.

use marray::coords::{Purpose, Role};
use marray::doubt::{self, Doubt};
use marray::{Error, Result, Schema};

/// What a grid is needed for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Use {
    /// Only to go through the cells.
    Cells,
    /// To meet or give places on an image, as it is drawn.
    Picture,
    /// To meet or give places on any array.
    Places,
}

pub(super) struct Choice {
    /// The y and the x axis.
    pub axes: [usize; 2],
    /// Whether their coordinates are taken for what they say, so that longitudes wrap.
    pub is_in_world: bool,
}

/// The axes by their roles. Where that is in doubt, they are the last two.
pub(super) fn choose(schema: &Schema, purpose: Use) -> Result<Choice> {
    let count = schema.domain.ndims();
    let Some(y) = count.checked_sub(2) else {
        return Err(Error::AxisCount { what: "axes at least", expected: 2, actual: count });
    };
    let by_position = Choice { axes: [y, y + 1], is_in_world: false };
    let Some(axes) = schema.horizontal().filter(|_| doubt::coordinates_count()) else {
        return Ok(by_position);
    };
    if let Some(doubt) = placed_otherwise(schema, axes, purpose) {
        if purpose != Use::Cells {
            doubt::report(|| doubt.clone())?;
        }
        return Ok(by_position);
    }
    if axes == [y + 1, y] && may_be_turned_image(schema, axes) {
        if purpose == Use::Places {
            doubt::report(|| Doubt {
                problem: format!(
                    "array {} has no coordinates, and its names and its order disagree on which \
                     axis is x",
                    schema.domain
                ),
                cure: "To go by the names, use md_transpose or md_with_coords. To take the last \
                       axis for x, rename the axes with md_with_axes."
                    .into(),
            })?;
        }
        return Ok(by_position);
    }
    Ok(Choice { axes, is_in_world: true })
}

/// Whether an axis has coordinates that are numbers.
pub(crate) fn has_numbers(schema: &Schema, axis: usize) -> bool {
    schema.coords().axis(axis).is_some_and(|own| !own.values.are_labels())
}

/// The names `y` and `x` of an image follow its axes when it is transposed, and yet its points are
/// still a column and a row. No image has a latitude.
fn may_be_turned_image(schema: &Schema, axes: [usize; 2]) -> bool {
    let is_bare = |axis: usize| {
        let by_name = Purpose::of(schema.domain.names()[axis].as_deref(), None);
        let name = schema.domain.names()[axis].as_deref().unwrap_or_default();
        !has_numbers(schema, axis) && (by_name.is_none() || name.len() == 1)
    };
    schema.surface_axes().is_none() && axes.into_iter().all(is_bare)
}

/// Why the coordinates of the axes are not the cells' places, if something else gives those.
fn placed_otherwise(schema: &Schema, axes: [usize; 2], purpose: Use) -> Option<Doubt> {
    const UPRIGHT: &str = "md_reproject(a, md_crs(a)) gives it an upright grid. To go by \
                           positions, remove the coordinates with md_with_coords(a, axis, NULL).";
    let coords = schema.coords();
    let are_numbered = axes.into_iter().all(|axis| has_numbers(schema, axis));
    // Beside 2-D latitudes and longitudes, a file's axes often only count the cells.
    let are_measured = || {
        let has_units = |axis: usize| coords.axis(axis).is_some_and(|own| own.units.is_some());
        let is_projected = || matches!(schema.stated_system(), Ok(Some(it)) if !it.is_geographic());
        are_numbered && (axes.into_iter().all(has_units) || is_projected())
    };
    let is_spatial = |axis: usize| matches!(schema.role(axis), Some(Role::X | Role::Y | Role::Z));
    // This saves parsing the attributes for each point of a join.
    let may_be_scan = schema.attrs_text().is_some_and(|text| text.contains("nifti"));
    let is_dated = |axis: usize| coords.axis(axis).is_some_and(|own| own.is_time());
    let (problem, cure) = if coords.affine.is_some() {
        return None;
    } else if purpose == Use::Places
        && axes.into_iter().any(is_dated)
        && axes.into_iter().any(is_spatial)
    {
        (
            "the array is a section through time, and has no two horizontal axes",
            "Cut it with md_sel. To take its dates for numbers, remove their units with md_with_coords.",
        )
    } else if coords.control.is_some() && !are_numbered {
        ("the array is placed by control points, and its axes have only positions", UPRIGHT)
    } else if coords.curvilinear().is_some() && !are_measured() {
        ("the array is placed by 2-D latitudes and longitudes, and not by its axes", UPRIGHT)
    } else if may_be_scan && axes.into_iter().any(is_spatial) && schema.scan_matrix().is_some() {
        (
            "the scan's coordinates are measured from its first voxel, and not in the world",
            "Find the voxels with the matrix in md_attrs(a) -> 'crs'. To measure from the first \
             voxel, remove it with md_with_attrs(a, '{\"crs\": null}').",
        )
    } else {
        return None;
    };
    Some(Doubt { problem: problem.into(), cure: cure.into() })
}
