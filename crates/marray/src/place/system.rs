//! An array's coordinate system, which is its attribute `crs`.

use serde_json::Value;

use super::System;
use crate::coords::units::{self, Quantity};
use crate::coords::{Purpose, Role};
use crate::doubt::Doubt;
use crate::message::excerpt;
use crate::{Error, Result, Schema};

/// The attribute that names the coordinate system.
pub const CRS: &str = "crs";

impl From<marray_crs::Error> for Error {
    fn from(error: marray_crs::Error) -> Self {
        match error {
            marray_crs::Error::Unavailable(_) => Self::Unsupported(error.to_string()),
            _ => Self::Argument(error.to_string()),
        }
    }
}

impl Schema {
    /// The system that the attribute names. Fails if that is unknown.
    pub fn stated_system(&self) -> Result<Option<System>> {
        let Some(crs) = self.attr(CRS) else { return Ok(None) };
        // CF gives a false easting in the units of the x axis, which may be kilometres.
        let x = self.horizontal().and_then(|[_, x]| self.coords().axis(x));
        let metres = x.and_then(|x| units::factor(x.units.as_deref()?, "m"));
        Ok(System::from_attr_with_unit(&crs, metres.unwrap_or(1.0))?)
    }

    /// The system of the horizontal coordinates. Latitudes and longitudes with none are in WGS 84.
    pub fn system(&self) -> Result<Option<System>> {
        let stated = self.stated_system()?;
        Ok(stated.or_else(|| self.is_in_degrees().then(System::wgs84)))
    }

    /// Whether an axis says that its angles are those around a rotated pole.
    pub fn is_rotated_pole(&self, axis: usize) -> bool {
        matches!(self.domain.names()[axis].as_deref(), Some("rlat" | "rlon"))
            || self.coords().axis(axis).is_some_and(|coords| {
                let name = coords.attrs().remove("standard_name").unwrap_or_default();
                name.as_str().is_some_and(|name| name.starts_with("grid_"))
            })
    }

    /// Whether it has true latitudes and longitudes, and not those of a rotated pole.
    fn is_in_degrees(&self) -> bool {
        let is_true_angle = |axis: usize, role: Role| {
            self.purpose(axis) == Some(Purpose { role, is_angle: true })
                && !self.is_rotated_pole(axis)
        };
        match self.horizontal() {
            Some([y, x]) if is_true_angle(y, Role::Y) && is_true_angle(x, Role::X) => true,
            _ => self.coords().curvilinear().is_some(),
        }
    }

    /// The matrix that takes a scan's coordinates to the world, if they are not the world's own.
    pub fn scan_matrix(&self) -> Option<[[f64; 4]; 3]> {
        serde_json::from_value(self.attr(CRS)?.get("nifti")?.get("matrix")?.clone()).ok()
    }
}

/// Why the same coordinates would be other places in the two arrays, if they would.
pub fn different_systems(left: &Schema, right: &Schema) -> Option<Doubt> {
    if left.attrs_text() == right.attrs_text() {
        return None;
    }
    let attrs = [left.attr(CRS)?, right.attr(CRS)?];
    if attrs[0] == attrs[1] {
        return None;
    }
    if attrs.iter().all(|crs| crs.get("nifti").is_some()) {
        return different_scans(left, right);
    }
    if !(left.is_on_map() && right.is_on_map()) {
        return None;
    }
    let systems = attrs.each_ref().map(System::from_attr);
    let is_unstated =
        |index: usize| matches!(systems[index], Ok(None)) && attrs[index].get("nifti").is_none();
    if is_unstated(0)
        || is_unstated(1)
        || matches!(&systems, [Ok(Some(a)), Ok(Some(b))] if a.is_same(b))
    {
        return None;
    }
    let [left, right] = [0, 1].map(|index| match (&systems[index], &attrs[index]) {
        (Ok(Some(system)), _) => excerpt(&system.name()),
        (_, Value::String(text)) => excerpt(text),
        (_, other) => excerpt(&other.to_string()),
    });
    Some(Doubt {
        problem: format!("the arrays are in different coordinate systems: {left} and {right}"),
        cure: "md_regrid(b, a) puts b on the grid of a. If one is only labelled wrongly, correct \
               it with md_with_crs."
            .into(),
    })
}

fn different_scans(left: &Schema, right: &Schema) -> Option<Doubt> {
    /// NIfTI-1 has its matrix in single precision.
    const ROUNDING: f64 = 1e-4;
    let are_same = match (left.scan_matrix(), right.scan_matrix()) {
        (Some(a), Some(b)) => {
            a.as_flattened().iter().zip(b.as_flattened()).all(|(a, b)| (a - b).abs() <= ROUNDING)
        }
        (a, b) => a == b,
    };
    let is_spatial =
        |schema: &Schema| schema.axis_with(Role::X).or(schema.axis_with(Role::Y)).is_some();
    let show = |schema: &Schema| {
        schema.scan_matrix().map_or("none".into(), |matrix| format!("{matrix:.3?}"))
    };
    (!are_same && is_spatial(left) && is_spatial(right)).then(|| Doubt {
        problem: format!(
            "the scans lie differently: their matrices are {} and {}",
            show(left),
            show(right)
        ),
        cure: "Resample one onto the other before loading it. To pair voxels by position, remove \
               the matrix with md_with_attrs(b, '{\"crs\": null}')."
            .into(),
    })
}

/// How many of a system's units a unit of coordinates is, if it can measure that system.
pub fn size_of_unit(name: &str, system: &System) -> Option<f64> {
    /// The two kinds of foot differ by less, and files call both of them feet.
    const SAME: f64 = 1e-5;
    let size = match (units::parse(name)?, system.is_geographic()) {
        ((Quantity::Length, metres), false) => metres,
        ((Quantity::Angle, degrees), false) => system.satellite_height()? * degrees.to_radians(),
        ((Quantity::Angle | Quantity::Longitude | Quantity::Latitude, size), true) => size,
        _ => return None,
    };
    let scale = size / system.unit();
    Some(if (scale - 1.0).abs() < SAME { 1.0 } else { scale })
}
