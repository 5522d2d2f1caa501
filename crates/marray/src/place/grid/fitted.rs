//! A grid that is placed by control points, through the polynomials that `gdalwarp` fits.

use serde::{Deserialize, Serialize};

use super::{NOWHERE, Point};
use crate::{Error, Result};

/// The terms of a polynomial of the second order in two variables.
const TERMS: usize = 6;
/// Those of the first order, which come first.
const LINEAR_TERMS: usize = 3;

/// One polynomial for each direction. They are only nearly each other's inverse.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Fitted {
    forward: Polynomial,
    backward: Polynomial,
}

impl Fitted {
    /// From pairs of offsets and places. It is of the second order if six or more settle that.
    pub fn new(pairs: &[[Point; 2]]) -> Result<Self> {
        let fit = |terms| {
            let forward = Polynomial::fit(pairs, 0, terms)?;
            Some(Self { forward, backward: Polynomial::fit(pairs, 1, terms)? })
        };
        fit(TERMS).or_else(|| fit(LINEAR_TERMS)).ok_or_else(|| {
            Error::Argument("a grid needs three control points that are not on one line".into())
        })
    }

    pub fn point(&self, offsets: Point) -> Point {
        self.forward.at(offsets)
    }

    pub fn offsets(&self, point: Point) -> Point {
        let offsets = self.backward.at(point);
        // Far away a parabola turns back, and would show the picture a second time.
        let back = self.point(offsets);
        let returns = (0..2).all(|i| (back[i] - point[i]).abs() <= self.backward.spread[i]);
        if returns { offsets } else { NOWHERE }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Polynomial {
    /// The argument is first moved and scaled by these, which keeps the fit well conditioned.
    centre: Point,
    spread: Point,
    factors: [Point; TERMS],
}

impl Polynomial {
    /// By least squares, from one `side` of the pairs to the other.
    fn fit(pairs: &[[Point; 2]], side: usize, terms: usize) -> Option<Self> {
        let count = pairs.len() as f64;
        let arguments = |i: usize| pairs.iter().map(move |pair| pair[side][i]);
        let centre = [0, 1].map(|i| arguments(i).sum::<f64>() / count);
        let spread =
            [0, 1].map(|i| arguments(i).fold(0.0, |most, at| (at - centre[i]).abs().max(most)));
        let mut fitted = Self { centre, spread, factors: [[0.0; 2]; TERMS] };

        // The normal equations, each with both right-hand sides at its end.
        let mut rows = [[0.0; TERMS + 2]; TERMS];
        for pair in pairs {
            let powers = fitted.powers(pair[side]);
            for (row, power) in rows.iter_mut().zip(powers) {
                for (sum, other) in row.iter_mut().zip(powers.iter().chain(&pair[1 - side])) {
                    *sum += power * other;
                }
            }
        }
        for term in 0..terms {
            let pivot = rows[term];
            if pivot[term].is_nan() || pivot[term] <= 1e-10 * count {
                return None;
            }
            for (_, row) in rows.iter_mut().enumerate().filter(|(other, _)| *other != term) {
                let share = row[term] / pivot[term];
                *row = std::array::from_fn(|column| row[column] - share * pivot[column]);
            }
        }
        for (term, row) in rows.iter().enumerate().take(terms) {
            fitted.factors[term] = [row[TERMS] / row[term], row[TERMS + 1] / row[term]];
        }
        Some(fitted)
    }

    fn powers(&self, at: Point) -> [f64; TERMS] {
        let [u, v] = [0, 1].map(|i| (at[i] - self.centre[i]) / self.spread[i]);
        [1.0, u, v, u * u, u * v, v * v]
    }

    fn at(&self, at: Point) -> Point {
        let terms = self.powers(at).into_iter().zip(self.factors);
        [0, 1].map(|i| terms.clone().map(|(power, factors)| power * factors[i]).sum())
    }
}
