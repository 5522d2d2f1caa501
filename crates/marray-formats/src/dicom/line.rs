//! The positions of slices, as stops along one straight line.

use marray::coords::Values;
use marray::{Result, interrupt, memory};

use super::slice::Slice;
use super::vector::{Vector, between, dot, length, moved, unit};
use crate::fault::unsupported;

/// Files give positions to a hundredth of a millimetre, or better.
const ROUNDING: f64 = 0.011;

pub struct Line {
    pub first: Vector,
    /// It is not the normal of the slices if the gantry was tilted.
    pub direction: Vector,
    /// From the first stop to each.
    pub distances: Vec<f64>,
    /// The stop of each slice.
    pub stops: Vec<usize>,
}

impl Line {
    /// `None` unless all slices have a position. They share their plane.
    pub fn through(slices: &[Slice]) -> Result<Option<Self>> {
        let Some(mut normal) = slices[0].plane.normal() else { return Ok(None) };
        if slices.iter().any(|slice| slice.position.is_none()) {
            return Ok(None);
        }
        let position = |slice: usize| slices[slice].position.unwrap_or_default();
        // A file that has several slices keeps its direction.
        let last_of_file = slices.iter().take_while(|slice| slice.file == slices[0].file).count();
        if dot(between(position(0), position(last_of_file - 1)), normal) < -ROUNDING {
            normal = normal.map(|part| -part);
        }
        let heights = memory::collect((0..slices.len()).map(|slice| dot(position(slice), normal)))?;
        let mut order = memory::collect(0..slices.len())?;
        interrupt::sort_by(&mut order, |&a, &b| heights[a].total_cmp(&heights[b]))?;

        // A microscope has slices that are closer than a scanner's positions are exact.
        let pixel = slices[0].plane.spacing.map_or(1.0, |[down, across]| down.min(across));
        let same = ROUNDING.min(pixel / 10.0);
        let mut stops = memory::filled(0, slices.len())?;
        let mut leaders = vec![order[0]];
        for &slice in &order {
            if heights[slice] - heights[leaders[leaders.len() - 1]] > same {
                memory::push(&mut leaders, slice)?;
            }
            stops[slice] = leaders.len() - 1;
        }

        let first = position(leaders[0]);
        let span = between(first, position(leaders[leaders.len() - 1]));
        let aside = length(moved(span, normal, -dot(span, normal)));
        let direction = if aside <= same { normal } else { unit(span) };
        let distance = |slice: usize| (heights[slice] - heights[order[0]]) / dot(direction, normal);
        for slice in 0..slices.len() {
            let stray = length(between(moved(first, direction, distance(slice)), position(slice)));
            if stray > pixel / 4.0 + same || !stray.is_finite() {
                return Err(unsupported(format_args!(
                    "slices that are not in a line: one lies {stray:.2} mm aside"
                )));
            }
        }
        let distances = memory::collect(leaders.into_iter().map(distance))?;
        Ok(Some(Self { first, direction, distances, stops }))
    }

    /// The coordinates of the stops, if the first has `origin` and each mm adds `scale`.
    pub fn coordinates(&self, origin: f64, scale: f64) -> Result<Values> {
        match even_step(&self.distances, ROUNDING) {
            Some(step) => Ok(Values::Regular { first: origin, step: scale * step }),
            None => {
                let at = |stop: u64| Ok(origin + scale * self.distances[stop as usize]);
                Values::list(self.distances.len() as u64, at)
            }
        }
    }

    /// What to tell the user if the stops are uneven.
    pub fn unevenness(&self) -> Option<String> {
        if self.distances.len() < 3 || even_step(&self.distances, ROUNDING).is_some() {
            return None;
        }
        let gaps = || self.distances.windows(2).map(|pair| pair[1] - pair[0]);
        let least = gaps().fold(f64::INFINITY, f64::min);
        let most = gaps().fold(0.0, f64::max);
        Some(format!(
            "its slices are from {least:.3} to {most:.3} mm apart, so some may be missing: the \
             coordinates of z list where each is"
        ))
    }
}

/// The step of rising numbers, if each is within `rounding` and a hundredth of a step of its place.
pub fn even_step(numbers: &[f64], rounding: f64) -> Option<f64> {
    let step = (numbers.last()? - numbers[0]) / (numbers.len() - 1) as f64;
    let slack = (step / 100.0 + rounding).min(step / 10.0);
    let is_near =
        |(index, number): (usize, &f64)| (numbers[0] + step * index as f64 - number).abs() < slack;
    numbers.iter().enumerate().all(is_near).then_some(step)
}
