//! Parts the ink from the paper, and cleans it. Each step is an operation of the engine.

use marray::cell::{CellType, Scalar};
use marray::domain::{Domain, Span};
use marray::exec::Reader;
use marray::ops::{self, Condenser, Op, Operand};
use marray::{Array, BandRef, Env, Result, interrupt, write};
use serde::Deserialize;

use super::Recipe;
use crate::grid::{Grid, Use};

/// Whether the ink is darker or lighter than the paper.
#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Shade {
    Dark,
    Light,
}

pub(super) fn is_ink(image: &Array) -> bool {
    image.schema().types() == [CellType::Bool]
}

impl Recipe {
    /// A packed mask of the ink, with the image's domain and coordinates.
    pub fn ink(&self, env: &Env, image: &Array) -> Result<Array> {
        Grid::of_image(image.schema(), Use::Cells)?;
        let ink = if is_ink(image) { image.clone() } else { self.threshold(env, image)? };
        let mut ink = with(Op::Coalesce, ink, Operand::Array(no()?))?;
        if self.despeckle {
            let neighbours = square(&ink, -1, 1, Condenser::CountTrue)?;
            ink = with(Op::Gt, neighbours, Operand::Scalar(Scalar::Int(4)))?;
        }
        // An opening: only ink in which a square wider than the lines fits is kept.
        if let reach @ 1.. = i64::from(self.line_width) {
            let inked = square(&ink, 0, reach, Condenser::CountTrue)?;
            let fits =
                with(Op::Eq, inked, Operand::Scalar(Scalar::Int((reach + 1).pow(2).into())))?;
            ink = square(&fits, -reach, 0, Condenser::Some)?;
        }
        write::pack(env, &ink)
    }

    fn threshold(&self, env: &Env, image: &Array) -> Result<Array> {
        let mut levels = gray(image)?;
        if let Some(window) = self.window {
            let reach = i64::from(window / 2);
            let still = Span::point(0);
            let along = Span { lo: -reach, hi: reach };
            let rows = focal(&levels, [still, along], Condenser::Avg)?;
            let paper = focal(&rows, [along, still], Condenser::Avg)?;
            levels = with(Op::Div, levels, Operand::Array(paper))?;
        }
        let magnitude = ops::induce(Op::Abs, &[Operand::Array(levels.clone())])?;
        let finite = with(Op::Lt, magnitude, float(f64::INFINITY))?;
        let levels = with(Op::Mask, levels, Operand::Array(finite))?;
        let threshold = match self.threshold {
            Some(threshold) => threshold,
            // Nothing compares with NaN, so an image of one level has no ink.
            None => otsu(env, &levels)?.unwrap_or(f64::NAN),
        };
        with(if self.ink == Shade::Dark { Op::Lt } else { Op::Gt }, levels, float(threshold))
    }
}

fn no() -> Result<Array> {
    ops::scalar(CellType::Bool, Some(Scalar::FALSE))
}

fn float(value: f64) -> Operand {
    Operand::Scalar(Scalar::Float(value))
}

/// One step takes a while on an array with many bands or listed coordinates, so each checks.
fn with(op: Op, array: Array, other: Operand) -> Result<Array> {
    interrupt::check()?;
    ops::induce(op, &[Operand::Array(array), other])
}

fn focal(array: &Array, window: [Span; 2], condenser: Condenser) -> Result<Array> {
    ops::focal(array, &Domain::new(window.into_iter().collect(), vec![None; 2])?, condenser)
}

fn square(array: &Array, lo: i64, hi: i64, condenser: Condenser) -> Result<Array> {
    focal(array, [Span { lo, hi }; 2], condenser)
}

/// The mean of the bands, apart from `alpha`. What is wholly transparent is null.
fn gray(image: &Array) -> Result<Array> {
    let alpha = image.schema().position_of("alpha").filter(|&at| at > 0);
    let band = |at: usize| {
        let band = ops::band(image, &BandRef::Position(at as i64))?;
        band.schema().real_band("finding symbols")?;
        ops::cast(&band, CellType::Float64)
    };
    let mut sum = band(0)?;
    let mut count = 1.0;
    for at in (1..image.schema().bands().len()).filter(|&at| Some(at) != alpha) {
        sum = with(Op::Add, sum, Operand::Array(band(at)?))?;
        count += 1.0;
    }
    if let Some(at) = alpha {
        let shown = with(Op::Gt, band(at)?, float(0.0))?;
        sum = with(Op::Mask, sum, Operand::Array(shown))?;
    }
    with(Op::Div, sum, float(count))
}

/// The level that parts the cells into two groups as far apart as can be, by Otsu's measure.
fn otsu(env: &Env, levels: &Array) -> Result<Option<f64>> {
    const BINS: i64 = 4096;
    let stats = ops::stats(env, levels)?.remove(0);
    let Some((lo, hi)) = stats.min.zip(stats.max).filter(|(lo, hi)| lo < hi) else {
        return Ok(None);
    };
    let histogram = ops::cast(&ops::histogram(levels, BINS, lo, hi)?, CellType::Float64)?;
    let counts = Reader::new(env, &histogram).read(histogram.domain().bounds())?.remove(0);
    let bins = || counts.values::<f64>().iter().zip((0..).map(f64::from));
    let mut cells = 0.0;
    let mut total = 0.0;
    for (count, bin) in bins() {
        cells += count;
        total += count * bin;
    }

    // Empty bins between the groups all do as well, and the middle one is taken.
    let mut below = 0.0;
    let mut sum = 0.0;
    let mut most = 0.0;
    let mut best = [0.0; 2];
    for (count, bin) in bins() {
        below += count;
        sum += count * bin;
        let apart = (total * below - sum * cells).powi(2) / (below * (cells - below));
        if below < cells && apart > most {
            most = apart;
            best = [bin; 2];
        } else if apart == most {
            best[1] = bin;
        }
    }
    Ok(Some(lo + (hi - lo) * ((best[0] + best[1]) / 2.0 + 1.0) / BINS as f64))
}
