//! Finds axes by what they stand for.

use crate::coords::{Line, Purpose, Role};
use crate::doubt::{self, Doubt};
use crate::{Error, Schema};

/// No longitude is larger, in any convention.
const LONGITUDES: f64 = 720.0;

impl Schema {
    /// What an axis stands for, by its units, attributes or name.
    pub fn purpose(&self, axis: usize) -> Option<Purpose> {
        Purpose::of(self.domain.names()[axis].as_deref(), self.coords().axis(axis))
    }

    /// The direction of an axis, if anything tells.
    pub fn role(&self, axis: usize) -> Option<Role> {
        self.purpose(axis).map(|purpose| purpose.role)
    }

    /// The axis with a role. Of several, it is the last that its coordinates alone give that role,
    /// or else the last.
    pub fn axis_with(&self, role: Role) -> Option<usize> {
        let found = (0..self.domain.ndims()).filter(|&axis| self.role(axis) == Some(role));
        found.max_by_key(|&axis| Purpose::of(None, self.coords().axis(axis)).is_some())
    }

    /// The two axes of a grid whose cells are placed together: rotated, curvilinear, or by control
    /// points. Rows come first.
    pub fn surface_axes(&self) -> Option<[usize; 2]> {
        let coords = self.coords();
        let curvilinear = || coords.curvilinear().map(|[lon, _]| [lon.axes[0], lon.axes[1]]);
        let rotated = coords.affine.as_ref().map(|affine| affine.axes);
        rotated.or(coords.control.as_ref().map(|control| control.axes)).or_else(curvilinear)
    }

    /// The y and the x axis, wherever they stand. If nothing tells, they are the last two.
    pub fn horizontal(&self) -> Option<[usize; 2]> {
        let axes = self.domain.ndims();
        let last_two = [axes.checked_sub(2)?, axes - 1];
        let y = self.axis_with(Role::Y);
        let x = self.axis_with(Role::X);
        if let Some(surface) = self.surface_axes() {
            let is_turned = self.coords().affine.is_none() && [x, y] == surface.map(Some);
            return Some(if is_turned { [surface[1], surface[0]] } else { surface });
        }
        let spare = || (0..axes).rev().find(|&axis| self.role(axis).is_none());
        let found = match (y, x) {
            (Some(y), Some(x)) => Some([y, x]),
            (Some(y), None) => spare().map(|x| [y, x]),
            (None, Some(x)) => spare().map(|y| [y, x]),
            (None, None) => None,
        };
        Some(found.unwrap_or(last_two))
    }

    /// Whether the cells have places on a plane or on the globe.
    pub fn is_on_map(&self) -> bool {
        let is_placed = |axis: usize| {
            let has_numbers = self.coords().axis(axis).is_some_and(|own| !own.values.are_labels());
            has_numbers && !matches!(self.role(axis), Some(Role::Time | Role::Z))
        };
        self.surface_axes().is_some()
            || self.horizontal().is_some_and(|axes| axes.into_iter().all(is_placed))
    }

    /// Whether an axis has longitudes in degrees, so that numbers 360 apart are the same place.
    pub fn is_longitude(&self, axis: usize) -> bool {
        let Some(coords) = self.coords().axis(axis) else { return false };
        let last = self.domain.bounds()[axis].extent() - 1;
        if ![0, last].iter().all(|&end| coords.values.at(end as f64).abs() <= LONGITUDES) {
            return false;
        }
        if let Some(Purpose { role, is_angle: true }) = self.purpose(axis) {
            return role == Role::X;
        }
        let is_x = || self.horizontal().is_some_and(|[_, x]| x == axis) && self.is_on_map();
        let in_degrees = |system: super::System| system.is_geographic() && system.unit() == 1.0;
        let may_be_degrees = coords.units.as_deref().is_none_or(|units| units.starts_with("deg"));
        if !(may_be_degrees && is_x()) {
            return false;
        }
        match self.stated_system() {
            Ok(system) => system.is_some_and(in_degrees),
            Err(Error::Unsupported(reason)) => {
                doubt::warn(|| Doubt {
                    problem: format!("axis {axis} is not taken for longitudes, as {reason}"),
                    cure: "If it has longitudes, give it the units degrees_east.".into(),
                });
                false
            }
            Err(_) => false,
        }
    }

    /// The coordinates along an axis, if it has any.
    pub fn line(&self, axis: usize) -> Option<Line<'_>> {
        let coords = self.coords().axis(axis)?;
        let len = self.domain.bounds()[axis].extent();
        Some(Line { coords, len, is_longitude: self.is_longitude(axis) })
    }
}
