//! Coordinate systems in the units of an array's axes, and the way from one to another.

use std::rc::Rc;

use geo::{Coord, coord};
use marray::message::excerpt;
use marray::place::{System, Transform};
use marray::{Error, Result, Schema};

use crate::globe::Tracer;
use crate::grid::{Grid, has_numbers};

/// The metres in a degree of latitude, roughly.
const DEGREE: f64 = 111_000.0;

/// A system, and the units in which its x and y are given.
#[derive(Clone)]
pub(crate) struct Frame {
    pub system: System,
    /// How many of the system's units one of ours is, for x and for y.
    scale: Coord,
}

impl Frame {
    pub fn new(system: System) -> Self {
        Self { system, scale: coord! { x: 1.0, y: 1.0 } }
    }

    /// That of an array's horizontal axes. Fails if they have no places in a known system.
    pub fn of(schema: &Schema, grid: &Grid) -> Result<Self> {
        let lacks = |what: &str| Error::NoCoordinates(format!("the array has no {what}"));
        if !grid.is_rotated() && !grid.axes.into_iter().all(|axis| has_numbers(schema, axis)) {
            return Err(lacks("horizontal coordinates"));
        }
        // The system of 2-D latitudes and longitudes is not that of the axes beside them.
        let system = match schema.coords().curvilinear() {
            Some(_) => schema.stated_system()?,
            None => schema.system()?,
        };
        let system = system.ok_or_else(|| lacks("coordinate system"))?;
        let scale = |side: usize| {
            let own = schema.coords().axis(grid.axes[side]).filter(|_| !grid.is_rotated());
            let Some(name) = own.and_then(|own| own.units.as_deref()) else { return Ok(1.0) };
            marray::place::size_of_unit(name, &system).ok_or_else(|| {
                let [name, system] = [name, &system.name()].map(excerpt);
                Error::NoCoordinates(format!("the array's units \"{name}\" do not fit {system}"))
            })
        };
        let x = scale(grid.x_side())?;
        let y = scale(1 - grid.x_side())?;
        Ok(Self { system, scale: coord! { x: x, y: y } })
    }

    /// What a turn of the globe is, if x is a longitude.
    pub fn period(&self) -> Option<f64> {
        self.system.is_geographic().then(|| 360.0 / (self.system.unit() * self.scale.x))
    }

    /// Roughly how many metres one unit is.
    pub fn metres(&self) -> f64 {
        self.system.unit() * self.scale.y * if self.system.is_geographic() { DEGREE } else { 1.0 }
    }

    /// One that follows curves in this frame.
    pub fn tracer(&self, tolerance: f64) -> Tracer {
        /// No two shifts between the same datums differ by more metres.
        const BETWEEN_SHIFTS: f64 = 2000.0;
        /// Some projections are computed to no more than this many metres.
        const FINEST: f64 = 1e-4;
        let period = self.period();
        let largest_jump = period.map_or(BETWEEN_SHIFTS / self.metres(), |_| f64::INFINITY);
        let tolerance = tolerance.max(FINEST / self.metres());
        Tracer { tolerance, focus: None, period, largest_jump, points: 0 }
    }
}

/// Takes points from one frame to another.
pub(crate) struct Route {
    pub from: Frame,
    pub to: Frame,
    transform: Rc<Transform>,
}

impl Route {
    pub fn new(from: &Frame, to: &Frame) -> Result<Self> {
        let transform = Transform::between(&from.system, &to.system)?;
        Ok(Self { from: from.clone(), to: to.clone(), transform })
    }

    pub fn reversed(&self) -> Result<Self> {
        Self::new(&self.to, &self.from)
    }

    /// Whether only the units change, if anything.
    pub fn keeps_the_system(&self) -> bool {
        self.transform.is_identity()
    }

    /// Whether no number changes.
    pub fn is_identity(&self) -> bool {
        self.keeps_the_system() && self.from.scale == self.to.scale
    }

    /// `None` outside the area in which the projections hold.
    pub fn apply(&self, point: Coord) -> Option<Coord> {
        self.apply_with(Transform::apply_checked, point)
    }

    /// Also for a point past the edge of a world map, which comes in at the other edge.
    pub fn apply_unchecked(&self, point: Coord) -> Option<Coord> {
        self.apply_with(Transform::apply, point)
    }

    fn apply_with(&self, apply: fn(&Transform, &mut [[f64; 2]]), point: Coord) -> Option<Coord> {
        let mut points = [[point.x * self.from.scale.x, point.y * self.from.scale.y]];
        apply(&self.transform, &mut points);
        let [[x, y]] = points;
        x.is_finite().then(|| coord! { x: x / self.to.scale.x, y: y / self.to.scale.y })
    }
}
