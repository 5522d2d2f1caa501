//! Taking points from one system to another.

use std::fmt;
use std::rc::Rc;

use crate::error::Result;
use crate::operation::{Operation, tidy};
use crate::system::System;
use crate::{compare, trial};

/// The way from one system to another. It belongs to the thread that made it.
pub struct Transform {
    /// None between two spellings of one system.
    operation: Option<Rc<Operation>>,
}

impl Transform {
    /// Finds the way, with the datum shifts that GDAL and PostGIS pick. Asking again is cheap.
    pub fn between(source: &System, target: &System) -> Result<Rc<Transform>> {
        let source = source.definition();
        let target = target.definition();
        trial::of_transform(source, target)?;
        let operation = match compare::is_same(source, target)? {
            true => None,
            false => Some(Operation::between(source, target)?),
        };
        Ok(Rc::new(Transform { operation }))
    }

    /// Whether the two systems are the same, so that no point moves.
    pub fn is_identity(&self) -> bool {
        self.operation.is_none()
    }

    /// Transforms points in place. Each is x then y, or longitude then latitude, on both sides.
    /// One that cannot be transformed becomes NaN in both.
    ///
    /// This cannot be cancelled, so pass some thousands of points at a time.
    pub fn apply(&self, points: &mut [[f64; 2]]) {
        match &self.operation {
            Some(operation) => operation.apply(points),
            None => tidy(points, false, f64::NAN),
        }
    }

    /// Like [`Transform::apply`], and a point also becomes NaN if the way back does not return to
    /// it. Far outside their area, many projections give nonsense and no error.
    pub fn apply_checked(&self, points: &mut [[f64; 2]]) {
        match &self.operation {
            Some(operation) => operation.apply_checked(points),
            None => tidy(points, false, f64::NAN),
        }
    }
}

impl fmt::Debug for Transform {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Transform").field("is_identity", &self.is_identity()).finish()
    }
}
