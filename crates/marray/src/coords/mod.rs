//! Where cells are in the world: latitudes, metres, dates.
//!
//! A coordinate is that of a cell's centre. An *offset* counts cells from an axis's lower bound,
//! so shifting an array leaves its coordinates as they are.

mod auxiliary;
mod axis;
mod calendar;
mod compare;
mod epoch;
mod follow;
mod join;
mod json;
mod months;
mod role;
mod surface;
mod time;
mod time_units;
pub mod units;
mod values;

pub use auxiliary::{Auxiliary, AuxiliaryKind};
pub use axis::{AxisCoords, Conversion};
pub use calendar::{Calendar, DateTime, Instant};
pub use compare::{Agreement, Line, SLACK};
pub(crate) use follow::Sampling;
pub use join::Part;
pub use json::{Detail, Json};
pub use role::{Purpose, Role};
pub use surface::{Affine, ControlPoints};
pub use time::TimeScale;
pub use values::{UNKNOWN_INTEGER, Values};
pub(crate) use values::{difference, shared};

use crate::domain::Region;
use crate::{Error, Result, limits};

/// Where an array's cells lie in the world. Any axis may be without coordinates.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Coords {
    /// One per axis, or fewer if the last ones have none.
    axes: Vec<Option<AxisCoords>>,
    /// Present for a rotated or sheared grid.
    pub affine: Option<Affine>,
    /// Present for an image of which only some points are placed.
    pub control: Option<ControlPoints>,
    /// All other coordinates.
    pub auxiliary: Vec<Auxiliary>,
    pub(crate) is_moved: bool,
}

// The only NaNs are listed ones, which equal each other.
impl Eq for Coords {}

impl Coords {
    /// Whether nothing at all is known of the cells' places.
    pub fn is_empty(&self) -> bool {
        !self.tell_cells_apart() && self.auxiliary.is_empty()
    }

    /// Whether there is more than scalar coordinates.
    pub fn tell_cells_apart(&self) -> bool {
        !self.axes.is_empty()
            || self.affine.is_some()
            || self.control.is_some()
            || !self.auxiliary.iter().all(Auxiliary::is_scalar)
    }

    /// The coordinates of an axis, if it has any.
    pub fn axis(&self, axis: usize) -> Option<&AxisCoords> {
        self.axes.get(axis)?.as_ref()
    }

    /// The coordinates of each axis that has some.
    pub(crate) fn axes_mut(&mut self) -> impl Iterator<Item = &mut AxisCoords> {
        self.axes.iter_mut().flatten()
    }

    /// Gives an axis coordinates, or takes them away.
    pub fn set_axis(&mut self, axis: usize, coords: Option<AxisCoords>) {
        self.axes.resize(self.axes.len().max(axis + 1), None);
        self.axes[axis] = coords;
        while self.axes.pop_if(|last| last.is_none()).is_some() {}
    }

    /// As [`Coords::set_axis`], and drops all else that places the cells along the axis.
    pub fn replace_axis(&mut self, axis: usize, coords: Option<AxisCoords>) {
        let is_removal = coords.is_none();
        self.set_axis(axis, coords);
        self.affine.take_if(|affine| affine.axes.contains(&axis));
        self.control.take_if(|control| control.axes.contains(&axis));
        // The names of stations still hold when the stations are numbered anew.
        let holds = |other: &Auxiliary| other.kind == AuxiliaryKind::Plain && !is_removal;
        self.auxiliary.retain(|other| !other.axes.contains(&axis) || holds(other));
    }

    /// Whether both have the same coordinates on each axis, to the bit.
    pub(crate) fn same_axes(&self, other: &Self) -> bool {
        self.axes == other.axes
    }

    /// Adds a number to the coordinates of an axis, and to its bounds.
    pub(crate) fn raise(&mut self, axis: usize, amount: f64) -> Result<()> {
        let is_its_own =
            |each: &&mut Auxiliary| each.kind != AuxiliaryKind::Plain && each.axes[..] == [axis];
        let beside = self.auxiliary.iter_mut().filter(is_its_own).map(|each| &mut each.coords);
        for coords in self.axes.get_mut(axis).into_iter().flatten().chain(beside) {
            coords.values = coords.values.raised_by(amount)?;
        }
        Ok(())
    }

    /// The plain auxiliary coordinates that hold for the whole array.
    pub fn scalars(&self) -> impl Iterator<Item = &Auxiliary> {
        self.auxiliary.iter().filter(|each| each.is_scalar() && each.kind == AuxiliaryKind::Plain)
    }

    /// The longitudes and the latitudes of a curvilinear grid, which run along the same two axes.
    pub fn curvilinear(&self) -> Option<[&Auxiliary; 2]> {
        let find = |role: Role| {
            let wanted = Some(Purpose { role, is_angle: true });
            let is_plain = |each: &&Auxiliary| each.kind == AuxiliaryKind::Plain;
            let mut planes =
                self.auxiliary.iter().filter(is_plain).filter(|each| each.axes.len() == 2);
            planes.find(|each| each.purpose() == wanted)
        };
        let pair = [find(Role::X)?, find(Role::Y)?];
        (pair[0].axes == pair[1].axes).then_some(pair)
    }

    /// Whether the running query has shifted, flipped or turned the array. It then means to pair
    /// the cells by position. The mark ends when the array is stored or leaves the server.
    pub fn is_moved(&self) -> bool {
        self.is_moved
    }

    /// The axes with coordinates along which the query moved it. There is none if it was only turned.
    pub(crate) fn moved_axes(&self) -> impl Iterator<Item = usize> {
        (0..self.axes.len()).filter(|&axis| self.axis(axis).is_some_and(|own| own.is_moved))
    }

    /// Marks the array as moved, and so those of its axes for which `is_along` holds.
    pub(crate) fn mark_moved(&mut self, is_along: impl Fn(usize) -> bool) {
        self.is_moved |= self.tell_cells_apart();
        for (axis, coords) in self.axes.iter_mut().enumerate() {
            if let Some(coords) = coords {
                coords.is_moved |= is_along(axis);
            }
        }
    }

    /// Reads the attributes of all coordinates, which a stored value is trusted to have in order.
    pub(crate) fn parse_attrs(&mut self) -> Result<()> {
        let beside = self.auxiliary.iter_mut().map(|each| &mut each.coords);
        for coords in self.axes.iter_mut().flatten().chain(beside) {
            let Some(text) = &coords.attrs else { continue };
            let attrs = serde_json::from_str(text).map_err(|error| {
                Error::Argument(format!("attributes are no JSON object: {error}"))
            })?;
            *coords = coords.clone().with_attrs(attrs)?;
        }
        Ok(())
    }

    pub(crate) fn forget_scalars(&mut self) {
        self.auxiliary.retain(|each| !each.is_scalar());
    }

    pub(crate) fn forget_moves(&mut self) {
        self.is_moved = false;
        for coords in self.axes_mut() {
            coords.is_moved = false;
        }
    }

    pub(crate) fn check(&self, bounds: &Region) -> Result<()> {
        let are_axes = |axes: [usize; 2]| axes[0] != axes[1] && axes[0].max(axes[1]) < bounds.len();
        let fits = self.axes.len() <= bounds.len()
            && (self.affine.is_none() || self.control.is_none())
            && self.affine.as_ref().is_none_or(|grid| are_axes(grid.axes) && grid.is_finite())
            && self.control.as_ref().is_none_or(|grid| are_axes(grid.axes) && grid.is_finite());
        if !fits {
            return Err(Error::Argument(format!("the coordinates do not fit domain {bounds}")));
        }
        let points = self.control.as_ref().map_or(0, |control| control.points.len());
        limits::check("number of control points", points as u128, limits::CONTROL_POINTS)?;
        let count = self.auxiliary.len() as u128;
        limits::check("number of auxiliary coordinates", count, limits::AUXILIARY as u64)?;
        for auxiliary in &self.auxiliary {
            auxiliary.check(bounds)?;
        }
        for (coords, span) in self.axes.iter().zip(bounds.iter()) {
            coords.as_ref().map_or(Ok(()), |coords| coords.check(span.extent()))?;
        }
        Ok(())
    }

    /// Takes from `other` whatever this lacks. A scalar coordinate on which they differ is dropped.
    pub(crate) fn complete_from(&mut self, other: Self) {
        let mut is_used = false;
        for (axis, coords) in other.axes.into_iter().enumerate() {
            if self.axis(axis).is_none() && coords.is_some() {
                self.set_axis(axis, coords);
                is_used = true;
            }
        }
        if self.affine.is_none() && self.control.is_none() {
            is_used |= other.affine.is_some() || other.control.is_some();
            self.affine = other.affine;
            self.control = other.control;
        }
        for theirs in other.auxiliary {
            match self.auxiliary.iter().position(|own| own.is_namesake(&theirs)) {
                Some(own) if self.auxiliary[own].is_scalar() && self.auxiliary[own] != theirs => {
                    self.auxiliary.remove(own);
                }
                None if self.auxiliary.len() < limits::AUXILIARY => self.auxiliary.push(theirs),
                _ => {}
            }
        }
        self.is_moved |= other.is_moved && is_used;
    }
}
