//! What an axis stands for: east, north, height or time.

use super::units::{self, Quantity};
use super::{Auxiliary, AxisCoords};

/// The direction in which an axis runs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// Longitude, or the x of a plane.
    X,
    /// Latitude, or the y of a plane.
    Y,
    /// Height, depth or pressure.
    Z,
    /// Dates, or the time since some start.
    Time,
}

/// A role, and whether it is a longitude or latitude.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Purpose {
    /// Its direction.
    pub role: Role,
    /// Whether it is known to be in degrees around the globe.
    pub is_angle: bool,
}

impl Purpose {
    const LONGITUDE: Self = Self { role: Role::X, is_angle: true };
    const LATITUDE: Self = Self { role: Role::Y, is_angle: true };

    fn plain(role: Role) -> Self {
        Self { role, is_angle: false }
    }

    /// What an axis is for, by its units, then by its attributes, and then by its name.
    pub fn of(name: Option<&str>, coords: Option<&AxisCoords>) -> Option<Self> {
        let by_name = name.and_then(Self::of_name);
        let Some(coords) = coords else {
            return by_name.map(|purpose| Self::plain(purpose.role));
        };
        let unit = coords.units.as_deref().and_then(units::parse);
        match unit {
            _ if coords.is_time() => return Some(Self::plain(Role::Time)),
            Some((Quantity::Longitude, _)) => return Some(Self::LONGITUDE),
            Some((Quantity::Latitude, _)) => return Some(Self::LATITUDE),
            Some((Quantity::Pressure, _)) => return Some(Self::plain(Role::Z)),
            _ => {}
        }
        let found = Self::of_attrs(coords).or(by_name)?;
        let is_angle = match unit {
            _ if coords.values.are_labels() => false,
            Some(unit) => unit == (Quantity::Angle, 1.0) && matches!(found.role, Role::X | Role::Y),
            None => found.is_angle && coords.units.is_none(),
        };
        Some(Self { is_angle, ..found })
    }

    fn of_attrs(coords: &AxisCoords) -> Option<Self> {
        let attrs = coords.attrs();
        let text = |key: &str| attrs.get(key).and_then(|value| value.as_str());
        let role = match (text("standard_name"), text("axis")) {
            (Some("longitude" | "grid_longitude"), _) => return Some(Self::LONGITUDE),
            (Some("latitude" | "grid_latitude"), _) => return Some(Self::LATITUDE),
            (Some("projection_x_coordinate"), _) | (_, Some("X" | "x")) => Role::X,
            (Some("projection_y_coordinate"), _) | (_, Some("Y" | "y")) => Role::Y,
            (Some("time"), _) | (_, Some("T" | "t")) => Role::Time,
            (Some("depth" | "height" | "altitude"), _) | (_, Some("Z" | "z")) => Role::Z,
            _ if attrs.contains_key("positive") => Role::Z,
            _ => return None,
        };
        Some(Self::plain(role))
    }

    fn of_name(name: &str) -> Option<Self> {
        Some(match name.to_ascii_lowercase().as_str() {
            "lon" | "long" | "longitude" | "rlon" => Self::LONGITUDE,
            "lat" | "latitude" | "rlat" => Self::LATITUDE,
            "x" | "easting" | "west_east" => Self::plain(Role::X),
            "y" | "northing" | "south_north" => Self::plain(Role::Y),
            "z" | "depth" | "height" | "altitude" | "level" | "lev" | "plev" => {
                Self::plain(Role::Z)
            }
            "t" | "time" => Self::plain(Role::Time),
            _ => return None,
        })
    }
}

impl Auxiliary {
    /// What it measures, found as for an axis.
    pub fn purpose(&self) -> Option<Purpose> {
        Purpose::of(Some(&self.name), Some(&self.coords))
    }

    /// Whether it holds longitudes in degrees.
    pub fn is_longitude(&self) -> bool {
        self.purpose() == Some(Purpose::LONGITUDE)
    }
}
