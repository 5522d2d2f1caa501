//! The same values at other places.
//!
//! In SQL: `md_regrid`, `md_reproject`, `md_interp`.

mod interp;
mod neighbours;

pub use interp::{Places, interp};
use serde_json::Value;

use crate::cell::CellType;
use crate::coords::{Auxiliary, AxisCoords, Coords, Purpose, Role, Values};
use crate::derived::{Regrid, Regridding};
use crate::domain::Domain;
use crate::place::grid::{Description, Grid, Usage};
use crate::place::suggest::suggest;
use crate::place::{CRS, System};
use crate::{Array, Error, Result, Schema};

/// The attributes that give single values a meaning, which a value between them lacks.
const OF_CLASSES: [&str; 4] = ["palette", "flag_values", "flag_masks", "flag_meanings"];

/// `array` on the horizontal grid and in the system of `like`. Its other axes and its bands stay.
pub fn regrid(array: &Array, like: &Schema, method: Regridding) -> Result<Array> {
    let schema = &array.schema;
    if method.picks_a_cell() && method != Regridding::Nearest {
        schema.all_real("md_regrid")?;
    }
    let grids = [Description::of(schema, schema)?, Description::of(like, schema)?];
    let from = schema.grid_axes()?;
    let theirs = like.grid_axes()?;
    // The two axes keep their places among the others, but come in the order that `like` has.
    let is_turned = (from[0] < from[1]) != (theirs[0] < theirs[1]);
    let to = if is_turned { [from[1], from[0]] } else { from };

    let mut place = placed_like(schema, like, theirs, to)?;
    if method == Regridding::Sum {
        place = place.for_other_values();
    } else if !method.picks_a_cell() {
        place = without_classes(place)?;
    }
    let mut attrs = place.attrs();
    attrs.remove(CRS);
    attrs.extend(like.attr(CRS).map(|crs| (CRS.into(), crs)));
    let place = place.with_attrs(attrs)?;

    let operation = Regrid::new(method, grids, [from, to])?;
    let old = schema.domain.bounds();
    let new = place.domain.bounds().clone();
    array.map_lanes(place, |graph, root| graph.derive(operation.clone(), (root, old), &new))
}

/// `schema`, with the axes `theirs` of `like` and all their coordinates at the positions `to`.
fn placed_like(
    schema: &Schema,
    like: &Schema,
    theirs: [usize; 2],
    to: [usize; 2],
) -> Result<Schema> {
    let mut bounds = schema.domain.bounds().clone();
    let mut names = schema.domain.names().to_vec();
    let mut coords = schema.coords().clone();
    let mut model = like.coords().clone();
    model.forget_moves();
    for (own, theirs) in to.into_iter().zip(theirs) {
        bounds[own] = like.domain.bounds()[theirs];
        names[own] = like.domain.names()[theirs].clone();
        coords.replace_axis(own, None);
        coords.set_axis(own, model.axis(theirs).cloned());
    }
    // Cells that were moved along the old grid are now placed by their coordinates.
    let is_moved = coords.axes_mut().any(|axis| axis.is_moved);
    coords.is_moved = is_moved;

    let ours = |axis: usize| theirs.iter().position(|&other| other == axis).map(|which| to[which]);
    let pair = |axes: [usize; 2]| Some([ours(axes[0])?, ours(axes[1])?]);
    coords.affine = model.affine.and_then(|mut affine| {
        affine.axes = pair(affine.axes)?;
        Some(affine)
    });
    coords.control = model.control.and_then(|mut control| {
        control.axes = pair(control.axes)?;
        Some(control)
    });
    for auxiliary in model.auxiliary.into_iter().filter(|each| !each.is_scalar()) {
        if let Some(axes) = auxiliary.axes.iter().map(|&axis| ours(axis)).collect() {
            coords.auxiliary.retain(|other| !other.is_namesake(&auxiliary));
            coords.auxiliary.push(Auxiliary { axes, ..auxiliary });
        }
    }
    schema.with_place(Domain::new(bounds, names)?, Coords::default()).with_coords(coords)
}

fn without_classes(schema: Schema) -> Result<Schema> {
    let mut attrs = schema.attrs();
    attrs.retain(|key, _| !OF_CLASSES.contains(&key.as_str()));
    if let Some(Value::Object(bands)) = attrs.get_mut("bands") {
        for own in bands.values_mut().filter_map(Value::as_object_mut) {
            own.retain(|key, _| !OF_CLASSES.contains(&key.as_str()));
        }
    }
    schema.with_attrs(attrs)
}

/// `array` on a north-up grid in another system, with cells of a given size or of about the same.
pub fn reproject(
    array: &Array,
    system: &System,
    resolution: Option<f64>,
    method: Regridding,
) -> Result<Array> {
    if let Some(size) = resolution.filter(|size| !(size.is_finite() && *size > 0.0)) {
        return Err(Error::Argument(format!("resolution {size} is not a positive number")));
    }
    regrid(array, &grid_for(&array.schema, system, resolution)?, method)
}

/// The schema of an array that has only the grid that `gdalwarp` would choose.
fn grid_for(schema: &Schema, system: &System, resolution: Option<f64>) -> Result<Schema> {
    let (description, lists) = Description::of(schema, schema)?;
    let usage = Usage { is_source: true, by_area: true };
    let grid = Grid::new(&description, [&lists[0], &lists[1]], usage)?;
    let found = suggest(&grid, system, resolution)?;

    let units = match (system.is_geographic(), system.unit() == 1.0) {
        (_, false) => [None; 2],
        (false, true) => [Some("m"); 2],
        // Without a code, the pole may be a rotated one.
        (true, true) if system.epsg().is_none() => [Some("degrees"); 2],
        (true, true) => [Some("degrees_north"), Some("degrees_east")],
    };
    let [west, north] = found.corner;
    let [width, height] = found.size;
    let mut coords = Coords::default();
    for (axis, [border, step]) in [[north, -height], [west, width]].into_iter().enumerate() {
        let values = Values::Regular { first: border + step / 2.0, step };
        coords
            .set_axis(axis, Some(AxisCoords::in_units(values, units[axis].map(Into::into), None)));
    }

    // `lat` and `lon` stay while they are true.
    let axes = schema.grid_axes()?;
    let name = |which: usize, role: Role, plain: &str| {
        let own = schema.domain.names()[axes[which]].as_deref();
        let is_true = Purpose::of(own, Some(coords.axis(which)?)).is_some_and(|it| it.is_angle)
            && own.is_some_and(|own| own.starts_with(if role == Role::Y { "lat" } else { "lon" }));
        Some(own.filter(|_| is_true).unwrap_or(plain).to_owned())
    };
    let names = vec![name(0, Role::Y, "y"), name(1, Role::X, "x")];
    let domain = Domain::from_shape(&found.shape)?.with_names(names)?;
    let attrs = [(CRS.into(), system.name().into())].into_iter().collect();
    Schema::plain(domain, CellType::Bool).with_coords(coords)?.with_attrs(attrs)
}
