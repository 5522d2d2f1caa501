//! Lets an interrupt stop the algorithms of `geo` and `rstar`.
//!
//! They take no callback, but they work on any type of number, and every long loop of theirs
//! compares coordinates. So they are given a [`CheckedFloat`], which checks when it is compared.

use std::cmp::Ordering;
use std::ops::Neg;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use float_next_after::NextAfter;
use geo::kernels::RobustKernel;
use geo::{Coord, GeoNum, coord};
use marray::{Error, Result};
use num_derive::{Float, Num, NumCast, NumOps, One, Signed, ToPrimitive, Zero};
use num_traits::Bounded;
use rstar::{RTreeNum, RTreeObject};

use crate::steps;

/// Computes exactly as `f64` does. It may be compared only within [`run`].
#[derive(Debug, Clone, Copy, Float, Num, NumCast, NumOps, One, Signed, ToPrimitive, Zero)]
pub(crate) struct CheckedFloat(f64);

/// An object of an R-tree, which checks when it is asked for its box. That is cheaper than to give
/// it [`CheckedFloat`]s. The tree may be built and searched only within [`run`].
pub(crate) struct CheckedObject<T>(pub T);

/// Carries an error through the frames of a library.
struct Stopped(Error);

/// Runs work on [`CheckedFloat`]s or [`CheckedObject`]s, which unwind to here if it should stop.
pub(crate) fn run<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|payload| {
        match payload.downcast::<Stopped>() {
            Ok(stopped) => Err(stopped.0),
            Err(other) => resume_unwind(other),
        }
    })
}

pub(crate) fn point(plain: Coord) -> Coord<CheckedFloat> {
    coord! { x: CheckedFloat(plain.x), y: CheckedFloat(plain.y) }
}

#[inline]
fn count_step() {
    if let Err(error) = steps::count() {
        resume_unwind(Box::new(Stopped(error)));
    }
}

impl<T: RTreeObject> RTreeObject for CheckedObject<T> {
    type Envelope = T::Envelope;

    #[inline]
    fn envelope(&self) -> Self::Envelope {
        count_step();
        self.0.envelope()
    }
}

impl PartialEq for CheckedFloat {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        count_step();
        self.0 == other.0
    }
}

impl PartialOrd for CheckedFloat {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        count_step();
        self.0.partial_cmp(&other.0)
    }
}

impl GeoNum for CheckedFloat {
    type Ker = RobustKernel;

    #[inline]
    fn total_cmp(&self, other: &Self) -> Ordering {
        count_step();
        self.0.total_cmp(&other.0)
    }
}

impl RTreeNum for CheckedFloat {
    type OrdType = <f64 as RTreeNum>::OrdType;

    #[inline]
    fn ord(self) -> Self::OrdType {
        count_step();
        self.0.ord()
    }
}

impl Neg for CheckedFloat {
    type Output = Self;

    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl Bounded for CheckedFloat {
    fn min_value() -> Self {
        Self(f64::MIN)
    }

    fn max_value() -> Self {
        Self(f64::MAX)
    }
}

impl NextAfter for CheckedFloat {
    fn next_after(self, towards: Self) -> Self {
        Self(self.0.next_after(towards.0))
    }
}

#[cfg(test)]
mod tests {
    use geo::{LineString, MapCoords, Relate};
    use marray::interrupt;

    use super::*;

    #[test]
    fn a_relation_is_that_of_floats_unless_it_is_interrupted() {
        let across: LineString = (0..40).map(|n| (f64::from(n % 2 * 40), f64::from(n))).collect();
        let down = across.map_coords(|at| coord! { x: at.y, y: at.x });
        let relate = || run(|| Ok(across.map_coords(point).relate(&down.map_coords(point))));
        assert_eq!(relate(), Ok(across.relate(&down)));
        let _canceling = interrupt::watch(|| Err(Error::Canceled));
        assert_eq!(relate(), Err(Error::Canceled));
    }
}
