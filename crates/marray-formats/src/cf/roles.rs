//! What a file must say of its horizontal axes, so that readers know them.

use marray::Schema;
use marray::coords::{Role, units};
use marray::place::System;

use crate::attrs::Object;
use crate::crs::{EAST, NORTH};

/// What the x and y of an array are, by the system that it states.
#[derive(Clone, Copy, PartialEq)]
pub enum Plane {
    Unknown,
    Globe,
    RotatedPole,
    /// With the metres in its unit.
    Projected(f64),
}

impl Plane {
    /// For a system that is written as this grid mapping.
    pub fn of(system: Option<&System>, mapping: Option<&Object>) -> Self {
        let name = mapping.and_then(|mapping| mapping.get("grid_mapping_name")?.as_str());
        let is_derived = |system: &System| system.wkt().is_ok_and(|wkt| wkt.contains("DERIVING"));
        match system {
            _ if name == Some("rotated_latitude_longitude") => Self::RotatedPole,
            Some(system) if !system.is_geographic() => Self::Projected(system.unit()),
            Some(system) if is_derived(system) => Self::RotatedPole,
            Some(system) if system.unit() == 1.0 => Self::Globe,
            _ => Self::Unknown,
        }
    }

    /// The units of x and y.
    pub fn units(self) -> [Option<&'static str>; 2] {
        match self {
            Self::Unknown => [None; 2],
            Self::Globe => [Some(EAST), Some(NORTH)],
            Self::RotatedPole => [Some("degrees"); 2],
            Self::Projected(metres) => {
                let is_it = |name: &&str| {
                    units::factor(name, "m").is_some_and(|size| (size / metres - 1.0).abs() < 1e-9)
                };
                [["m", "km", "ft", "US_survey_foot"].into_iter().find(is_it); 2]
            }
        }
    }

    /// The attributes for an axis that has none of its own. They are empty unless it is horizontal.
    pub fn attrs_of(self, schema: &Schema, axis: usize) -> Object {
        let Some(direction) = self.direction(schema, axis) else { return Object::new() };
        let is_angle = schema.purpose(axis).is_some_and(|purpose| purpose.is_angle);
        let plane = match self {
            _ if is_angle && schema.is_rotated_pole(axis) => Self::RotatedPole,
            Self::Unknown if is_angle => Self::Globe,
            _ => self,
        };
        let names = match plane {
            Self::Globe => ["longitude", "latitude"],
            Self::RotatedPole => ["grid_longitude", "grid_latitude"],
            _ => ["projection_x_coordinate", "projection_y_coordinate"],
        };
        let mut attrs = Object::new();
        attrs.insert("standard_name".into(), names[direction].into());
        attrs.insert("axis".into(), ["X", "Y"][direction].into());
        // Readers know angles by their units.
        let units = plane.units()[direction].filter(|_| !matches!(plane, Self::Projected(_)));
        attrs.extend(units.map(|units| ("units".into(), units.into())));
        attrs
    }

    /// Whether an axis runs along the world's x (0) or y (1).
    fn direction(self, schema: &Schema, axis: usize) -> Option<usize> {
        let has_labels = schema.coords().axis(axis)?.values.are_labels();
        // The numbers of a curvilinear grid's own axes are often only those of its rows and columns.
        let is_index = schema.coords().curvilinear().is_some()
            && !matches!(self, Self::Projected(_) | Self::RotatedPole)
            && !schema.purpose(axis).is_some_and(|purpose| purpose.is_angle);
        match schema.role(axis) {
            _ if has_labels || is_index => None,
            Some(Role::X) => Some(0),
            Some(Role::Y) => Some(1),
            None if self != Self::Unknown && schema.is_on_map() => {
                let [y, x] = schema.horizontal()?;
                let is_nameless = schema.role(y).is_none() && schema.role(x).is_none();
                [x, y].iter().position(|&own| own == axis).filter(|_| is_nameless)
            }
            _ => None,
        }
    }
}
