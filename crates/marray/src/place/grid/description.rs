//! Reads a grid from a schema, into a form that a plan can carry.

use serde::{Deserialize, Serialize};

use super::Point;
use super::fitted::Fitted;
use crate::coords::units;
use crate::coords::{Auxiliary, AxisCoords, Values};
use crate::message::excerpt;
use crate::place::System;
use crate::place::size_of_unit;
use crate::{Error, Result, Schema, interrupt, limits, memory};

/// The long lists of a grid: its listed y and x, or its longitudes and latitudes row by row.
pub(crate) type Lists = [Vec<f64>; 2];

/// A grid without its lists.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Description {
    /// The rows and the columns.
    pub shape: [u64; 2],
    /// The definition of its system, in whose units all its numbers are.
    pub system: Option<String>,
    pub form: Form,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) enum Form {
    /// The first coordinate and the step of the rows and of the columns, unless they are listed.
    Upright([Option<[f64; 2]>; 2]),
    /// As in [`Affine`](crate::coords::Affine).
    Rotated {
        first: Point,
        steps: [Point; 2],
    },
    Fitted(Box<Fitted>),
    Curved,
}

impl Description {
    /// The grid on the horizontal axes of an array. Without a system, its coordinates are
    /// converted to the units of `model`.
    pub fn of(schema: &Schema, model: &Schema) -> Result<(Self, Lists)> {
        let axes = schema.grid_axes()?;
        let shape = axes.map(|axis| schema.domain.bounds()[axis].extent());
        for len in shape {
            limits::check("number of rows or columns of a grid", len.into(), limits::GRID_SIDE)?;
        }
        let coords = schema.coords();
        let described = |system: Option<System>, form| Self {
            shape,
            system: system.map(|system| system.definition().into()),
            form,
        };
        if let Some(places) = coords.curvilinear().filter(|_| !has_better_than_places(schema)) {
            let lists = [by_rows(places[0], axes, shape)?, by_rows(places[1], axes, shape)?];
            // The stated system may be that of the projection in which the grid was made.
            let stated = schema.stated_system().unwrap_or(None).filter(|system| {
                system.is_geographic() && system.unit() == 1.0 && system.epsg().is_some()
            });
            return Ok((described(stated.or(Some(System::wgs84())), Form::Curved), lists));
        }

        let system = schema.system()?;
        let turn = system.as_ref().filter(|it| it.is_geographic()).map(|it| 360.0 / it.unit());
        let mut lists = Lists::default();
        let form = if let Some(affine) = &coords.affine {
            if !super::is_somewhere(affine.offsets(affine.first)) {
                return Err(Error::Argument("the cells of the rotated grid have no area".into()));
            }
            Form::Rotated { first: affine.first, steps: affine.steps }
        } else if let Some(control) = &coords.control {
            let start = control.points.first().map_or(0.0, |point| point[2]);
            let pair = |&[row, column, x, y]: &[f64; 4]| [[row, column], [near(x, start, turn), y]];
            let pairs: Vec<_> = control.points.iter().map(pair).collect();
            Form::Fitted(Box::new(Fitted::new(&pairs)?))
        } else {
            let mut even = [None; 2];
            for (which, axis) in axes.into_iter().enumerate() {
                let own = coords.axis(axis).ok_or_else(|| schema.lack_of_grid())?;
                let factor = match &system {
                    Some(system) => factor_to_system(own, system),
                    None => factor_to_model(own, model, which),
                };
                let label = schema.domain.axis_label(axis);
                let factor = factor.ok_or_else(|| unfit_units(own, &label, system.is_some()))?;
                match own.values {
                    Values::Regular { first, step } => {
                        even[which] = Some([first * factor, step * factor]);
                    }
                    _ => {
                        let turn = turn.filter(|_| which == 1);
                        lists[which] = in_order(&own.values, factor, turn, &label)?;
                    }
                }
            }
            Form::Upright(even)
        };
        Ok((described(system, form), lists))
    }
}

impl Schema {
    /// The y and the x axis. Fails unless their cells have places.
    pub(crate) fn grid_axes(&self) -> Result<[usize; 2]> {
        self.horizontal().filter(|_| self.is_on_map()).ok_or_else(|| self.lack_of_grid())
    }

    fn lack_of_grid(&self) -> Error {
        Error::Argument(format!(
            "{self} has no horizontal coordinates: give its y and x axes some with md_with_coords"
        ))
    }
}

/// Whether an array with 2-D longitudes and latitudes also has a grid in a known system.
fn has_better_than_places(schema: &Schema) -> bool {
    let coords = schema.coords();
    let has_numbers = |axis: usize| coords.axis(axis).is_some_and(|own| !own.values.are_labels());
    // In degrees, axes without units may only count the cells.
    let is_measured = |axis: usize, system: &System| {
        let has_units = coords.axis(axis).is_some_and(|own| own.units.is_some());
        has_numbers(axis) && (has_units || !system.is_geographic())
    };
    let Ok(Some(system)) = schema.stated_system() else { return false };
    coords.affine.is_some()
        || schema.horizontal().is_some_and(|axes| axes.iter().all(|&it| is_measured(it, &system)))
}

fn by_rows(places: &Auxiliary, axes: [usize; 2], [rows, columns]: [u64; 2]) -> Result<Vec<f64>> {
    let is_turned = places.axes[0] != axes[0];
    let place = |index: u64| {
        let index = if is_turned { index % columns * rows + index / columns } else { index };
        places.coords.values.at(index as f64)
    };
    if !axes.iter().all(|axis| places.axes.contains(axis)) {
        return Err(Error::Argument("the array has grids on two pairs of axes".into()));
    }
    memory::collect((0..rows * columns).map(place))
}

/// `x`, or the longitude that is the same as it and nearest to `other`.
fn near(x: f64, other: f64, turn: Option<f64>) -> f64 {
    match turn {
        Some(turn) if (x - other).abs() > turn / 2.0 => x - turn * ((x - other) / turn).round(),
        _ => x,
    }
}

fn factor_to_system(coords: &AxisCoords, system: &System) -> Option<f64> {
    coords.units.as_deref().map_or(Some(1.0), |name| size_of_unit(name, system))
}

fn factor_to_model(coords: &AxisCoords, model: &Schema, which: usize) -> Option<f64> {
    let theirs = model.horizontal().and_then(|axes| model.coords().axis(axes[which]));
    match coords.units.as_deref().zip(theirs.and_then(|theirs| theirs.units.as_deref())) {
        Some((from, to)) => units::factor(from, to),
        None => Some(1.0),
    }
}

fn unfit_units(coords: &AxisCoords, axis: &str, has_system: bool) -> Error {
    let units = excerpt(coords.units.as_deref().unwrap_or_default());
    let other = if has_system { "its coordinate system" } else { "those of the other array" };
    Error::Argument(format!("the units \"{units}\" of axis {axis} do not suit {other}"))
}

/// Listed coordinates, which must rise or fall throughout. Longitudes may pass a seam.
fn in_order(values: &Values, factor: f64, turn: Option<f64>, axis: &str) -> Result<Vec<f64>> {
    let len = values.listed_len().unwrap_or(0);
    let mut list = memory::collect((0..len).map(|offset| values.at(offset as f64) * factor))?;
    let is_in_order = |list: &[f64]| {
        list.iter().all(|value| value.is_finite())
            && (list.is_sorted_by(|a, b| a < b) || list.is_sorted_by(|a, b| a > b))
    };
    if !is_in_order(&list) {
        for index in 1..list.len() {
            interrupt::check_at(index)?;
            list[index] = near(list[index], list[index - 1], turn);
        }
    }
    match is_in_order(&list) {
        true => Ok(list),
        false => Err(Error::Argument(format!(
            "the coordinates of axis {axis} are not all known and in order: md_sort orders them"
        ))),
    }
}
