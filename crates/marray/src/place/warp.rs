//! From the offsets of one grid to those of another.

use std::rc::Rc;

use super::Transform;
use super::grid::{Grid, Point, is_somewhere};
use crate::{Error, Result, interrupt};

/// PROJ gets so many points between two checks for a cancel.
const BATCH: usize = 1024;

/// The way from the system of one grid to that of another. It stays on the thread that made it.
pub(crate) struct Warp(Option<Rc<Transform>>);

impl Warp {
    /// Two grids without a system lie in one plane.
    pub fn between(from: &Grid, to: &Grid) -> Result<Self> {
        match (&from.system, &to.system) {
            (Some(from), Some(to)) => Ok(Self::by(Transform::between(from, to)?)),
            (None, None) => Ok(Self(None)),
            _ => Err(Error::Argument(
                "only one of the arrays has a coordinate system: name the other's with md_with_crs"
                    .into(),
            )),
        }
    }

    pub fn by(transform: Rc<Transform>) -> Self {
        Self(Some(transform).filter(|transform| !transform.is_identity()))
    }

    pub fn is_identity(&self) -> bool {
        self.0.is_none()
    }

    /// Replaces places by those in the other system. One outside either system's area becomes NaN.
    pub fn apply(&self, points: &mut [Point]) -> Result<()> {
        for batch in points.chunks_mut(BATCH) {
            interrupt::check()?;
            if let Some(transform) = &self.0 {
                transform.apply_checked(batch);
            }
        }
        Ok(())
    }
}

/// Looks for the place on a line at which a map ends or jumps, and gives the images on its two
/// sides. `images` are those of the `ends`, and at least one is somewhere.
pub(crate) fn find_break(
    mut ends: [Point; 2],
    mut images: [Point; 2],
    map: impl Fn(Point) -> Result<Point>,
    distance: impl Fn(Point, Point) -> f64,
) -> Result<Option<[Point; 2]>> {
    const HALVINGS: usize = 32;
    /// Not the very middle, where a pole is likely to be, which belongs to neither side.
    const CUT: f64 = 0.4937;
    // The cells on both sides of a line must find the same break.
    let is_reversed = ends[0] > ends[1];
    if is_reversed {
        ends.reverse();
        images.reverse();
    }
    let length = distance(images[0], images[1]);
    for _ in 0..HALVINGS {
        let middle = [0, 1].map(|i| ends[0][i] + CUT * (ends[1][i] - ends[0][i]));
        let image = map(middle)?;
        let side = match images.map(is_somewhere) {
            [true, true] if !is_somewhere(image) => break,
            [true, true] => usize::from(distance(image, images[1]) < distance(image, images[0])),
            [first, _] => usize::from(first != is_somewhere(image)),
        };
        ends[side] = middle;
        images[side] = image;
        if distance(images[0], images[1]) <= length / 8.0 {
            return Ok(None);
        }
    }
    if is_reversed {
        images.reverse();
    }
    Ok(Some(images))
}
