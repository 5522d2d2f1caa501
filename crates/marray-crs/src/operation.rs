//! PROJ's way from one system to another, with x before y on both sides.

use std::rc::Rc;

use crate::cache::Cache;
use crate::error::{Error, Result, excerpt};
use crate::parts::Parts;
use crate::proj::{Direction, Object};

/// How many metres a point may be off after the way there and back.
const SLACK: f64 = 10.0;
/// Near the edge of a datum shift's area, the way back may take another shift, or none.
const SLACK_BETWEEN_DATUMS: f64 = 1000.0;
/// How many points are checked at a time.
const BATCH: usize = 256;

pub struct Operation {
    object: Object,
    source: Rc<Parts>,
    target: Rc<Parts>,
    slack: f64,
}

impl Operation {
    /// Finds the way between two definitions, or recalls it.
    pub fn between(source: &str, target: &str) -> Result<Rc<Operation>> {
        thread_local! {
            // Each may hold grid files open.
            static OPERATIONS: Cache<Rc<Operation>> = const { Cache::new(32) };
        }
        OPERATIONS.with(|cache| cache.get_pair([source, target], || Operation::new(source, target)))
    }

    fn new(from: &str, to: &str) -> Result<Rc<Operation>> {
        let source = Parts::of(from)?;
        let target = Parts::of(to)?;
        let object = source.horizontal.operation_to(&target.horizontal);
        let none = || Error::NoTransform(format!("from {} to {}", excerpt(from), excerpt(to)));
        let object = object.ok_or_else(none)?;
        let slack = if source.has_datum_of(&target.plain) { SLACK } else { SLACK_BETWEEN_DATUMS };
        Ok(Rc::new(Operation { object, source, target, slack }))
    }

    /// Transforms in place. A point that fails becomes NaN.
    pub fn apply(&self, points: &mut [[f64; 2]]) {
        self.run(Direction::Forward, [&self.source, &self.target], points);
    }

    /// The same, and a point to which the way back does not return becomes NaN too.
    pub fn apply_checked(&self, points: &mut [[f64; 2]]) {
        for batch in points.chunks_mut(BATCH) {
            let starts = batch.to_vec();
            self.apply(batch);
            let mut returns = batch.to_vec();
            self.run(Direction::Back, [&self.target, &self.source], &mut returns);
            for ((point, start), end) in batch.iter_mut().zip(starts).zip(returns) {
                if !is_within(&self.source, start, end, self.slack) {
                    *point = [f64::NAN; 2];
                }
            }
        }
    }

    fn run(&self, direction: Direction, [from, to]: [&Parts; 2], points: &mut [[f64; 2]]) {
        // PROJ picks a datum shift by area, and may not find Britain at 358 degrees east.
        if from.is_geographic {
            let turn = 360.0 / from.unit;
            for [x, _] in
                points.iter_mut().filter(|[x, _]| x.abs() > turn / 2.0 && x.abs() < 3.0 * turn)
            {
                *x -= turn * (*x / turn).round();
            }
        }
        // PROJ's mark for a point that has failed is infinity.
        tidy(points, from.is_swapped, f64::INFINITY);
        self.object.run(direction, points);
        tidy(points, to.is_swapped, f64::NAN);
    }
}

/// Swaps the axes if asked, and marks both values of a point of which one is not finite.
pub fn tidy(points: &mut [[f64; 2]], swap: bool, mark: f64) {
    for point in points {
        if !point.iter().all(|value| value.is_finite()) {
            *point = [mark; 2];
        } else if swap {
            point.reverse();
        }
    }
}

/// Whether two points of a system are at most so many metres apart. False for NaN.
pub fn is_within(system: &Parts, one: [f64; 2], other: [f64; 2], metres: f64) -> bool {
    let mut across = one[0] - other[0];
    let along = one[1] - other[1];
    if system.is_geographic {
        let turn = 360.0 / system.unit;
        across -= (across / turn).round() * turn;
        across *= (one[1] * system.unit).to_radians().cos();
    }
    across.hypot(along) * system.metres() <= metres
}
