//! Whether two definitions are of the same horizontal system.
//!
//! One projection has many spellings, which PROJ does not all find equal. So this compares what
//! they do: each place must get the same coordinates in both.

use crate::cache::Cache;
use crate::error::Result;
use crate::operation::{Operation, is_within};
use crate::parts::{Figure, Parts};
use crate::spelling::WGS84;

/// In metres. It allows for parameters that were rounded when they were written.
const TOLERANCE: f64 = 0.01;
pub const WORLD: [f64; 4] = [-180.0, -90.0, 180.0, 90.0];
/// How many places are tried along each side of an area.
const STEPS: usize = 9;

/// Compares two definitions, or recalls the answer.
pub fn is_same(one: &str, other: &str) -> Result<bool> {
    thread_local! {
        static ANSWERS: Cache<bool> = const { Cache::new(128) };
    }
    if one == other {
        return Ok(true);
    }
    // The answer must not depend on the order.
    let pair = [one.min(other), one.max(other)];
    let compare = || Ok(agree(&*Parts::of(pair[0])?, &*Parts::of(pair[1])?));
    ANSWERS.with(|cache| cache.get_pair(pair, compare))
}

fn agree(one: &Parts, other: &Parts) -> bool {
    let figures = Figure::of(one.datum()).zip(Figure::of(other.datum()));
    // A shift can make up for another ellipsoid, as in the PROJ string of Web Mercator.
    let has_shift = one.has_shift() || other.has_shift();
    if one.is_geographic != other.is_geographic
        || (one.unit / other.unit - 1.0).abs() > 1e-8
        || !(has_shift || figures.is_some_and(|(ours, theirs)| ours.is_like(&theirs)))
    {
        return false;
    }
    let are_named = one.has_named_datum() && other.has_named_datum();
    if are_named && !one.has_datum_of(&other.plain) {
        return false;
    }
    // There is nothing to try on another planet, or with a method that PROJ lacks.
    try_places(one, other, are_named)
        .unwrap_or_else(|| one.horizontal.is_equivalent(&other.horizontal))
}

/// Whether the two agree on places all over their area. None if too few can be tried.
fn try_places(one: &Parts, other: &Parts, share_datum: bool) -> Option<bool> {
    let area = one.plain.area_of_use().or_else(|| other.plain.area_of_use());
    let places = places_in(area.unwrap_or(WORLD));
    let mut ours = places.clone();
    Operation::between(WGS84, &one.definition).ok()?.apply_checked(&mut ours);

    // A datum without a name is known only by how it lies to WGS 84.
    let start = if share_datum { &one.definition } else { WGS84 };
    let mut theirs = if share_datum { ours.clone() } else { places };
    let Ok(operation) = Operation::between(start, &other.definition) else {
        return Some(false);
    };
    operation.apply(&mut theirs);

    let pairs: Vec<_> = ours.into_iter().zip(theirs).filter(|pair| !pair.0[0].is_nan()).collect();
    let agrees = |pair: &([f64; 2], [f64; 2])| is_within(one, pair.0, pair.1, TOLERANCE);
    (pairs.len() >= 3).then(|| pairs.iter().all(agrees))
}

/// The middles of the cells of a grid over an area.
pub fn places_in([west, south, east, north]: [f64; 4]) -> Vec<[f64; 2]> {
    let width = if east < west { east - west + 360.0 } else { east - west };
    let share = |step: usize| (step as f64 + 0.5) / STEPS as f64;
    let place = |at: usize| {
        let longitude = (west + width * share(at % STEPS) + 180.0).rem_euclid(360.0) - 180.0;
        [longitude, south + (north - south) * share(at / STEPS)]
    };
    (0..STEPS * STEPS).map(place).collect()
}
