//! Two ways to place a pair of axes on a plane when neither has coordinates of its own.

use std::sync::Arc;

use super::Sampling;
use crate::{Result, memory};

/// The map from two axes to a plane, for a rotated or sheared grid.
#[derive(Debug, Clone, PartialEq)]
pub struct Affine {
    /// The positions of the row axis and the column axis.
    pub axes: [usize; 2],
    /// The world x and y of the first cell.
    pub first: [f64; 2],
    /// For each of the two axes, how far in x and y one cell along it moves.
    pub steps: [[f64; 2]; 2],
}

impl Affine {
    /// The point of the world at an offset along each of the two axes.
    pub fn point(&self, [row, column]: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|i| self.first[i] + self.steps[0][i] * row + self.steps[1][i] * column)
    }

    /// The reverse of [`Affine::point`]. It is not finite if rows and columns are parallel.
    pub fn offsets(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        let [down, across] = self.steps;
        let x = x - self.first[0];
        let y = y - self.first[1];
        let area = down[0] * across[1] - down[1] * across[0];
        [(x * across[1] - y * across[0]) / area, (y * down[0] - x * down[1]) / area]
    }

    pub(super) fn is_finite(&self) -> bool {
        self.first.iter().chain(self.steps.as_flattened()).all(|value| value.is_finite())
    }

    /// The same grid, after its axes became `axes` by these samplings.
    pub(super) fn following(&self, axes: [usize; 2], along: [Sampling; 2]) -> Option<Self> {
        let first = self.point(along.map(|sampling| sampling.start));
        let steps = [0, 1].map(|axis| self.steps[axis].map(|step| step * along[axis].stride));
        Some(Self { axes, first, steps }).filter(Self::is_finite)
    }
}

/// Some cells whose places are known, as for a scanned map or a radar scene.
#[derive(Debug, Clone, PartialEq)]
pub struct ControlPoints {
    /// The positions of the row axis and the column axis.
    pub axes: [usize; 2],
    /// The row and column offset of each point, whole at a cell's centre, and its world x and y.
    pub points: Arc<[[f64; 4]]>,
}

impl ControlPoints {
    pub(super) fn is_finite(&self) -> bool {
        self.points.as_flattened().iter().all(|value| value.is_finite())
    }

    /// As [`Affine::following`]. Points outside the new array stay, since they still place it.
    pub(super) fn following(&self, axes: [usize; 2], along: [Sampling; 2]) -> Result<Option<Self>> {
        if along.iter().all(Sampling::is_identity) {
            return Ok(Some(Self { axes, points: self.points.clone() }));
        }
        let moved = |point: &[f64; 4]| {
            let [row, column] = [0, 1].map(|i| (point[i] - along[i].start) / along[i].stride);
            [row, column, point[2], point[3]]
        };
        let points = memory::collect(self.points.iter().map(moved))?.into();
        Ok(Some(Self { axes, points }).filter(Self::is_finite))
    }
}
