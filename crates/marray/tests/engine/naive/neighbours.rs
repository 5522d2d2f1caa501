//! Weighted sums of cells: filters and resampling.

use marray::Band;
use marray::cell::CellType::{self, Float32, Float64, Int64, Uint64};
use marray::cell::Scalar::{self, Float, Int};
use marray::domain::{Domain, Span};
use marray::ops::{Edge, Method};

use super::State::{self, Failed, Near, Null, Value};
use super::arithmetic::{cast, to_float};
use super::condense::ANY;
use super::induce::converted;
use super::reorder::{offsets, shape_of};
use super::{Cell, Model, contains};

/// A neighbour's offset on each axis, and its weight.
pub type Tap = (Vec<i64>, Scalar);

/// The position within `span` that stands in for `at`.
fn continued(mut at: i64, span: Span, edge: Edge) -> i64 {
    while !(span.lo..=span.hi).contains(&at) {
        at = match (edge, at < span.lo) {
            (Edge::Null | Edge::Zero, _) => return at,
            (Edge::Nearest, _) => at.clamp(span.lo, span.hi),
            (Edge::Wrap, true) => at + span.extent() as i64,
            (Edge::Wrap, false) => at - span.extent() as i64,
            (Edge::Reflect, true) => span.lo + (span.lo - at - 1),
            (Edge::Reflect, false) => span.hi - (at - span.hi - 1),
        };
    }
    at
}

fn filter_type(cells: CellType, taps: &[Tap]) -> CellType {
    let (Some((min, max)), Int(_)) = (cells.range(), taps[0].1) else {
        return if cells == Float32 { Float32 } else { Float64 };
    };
    let mut least = 0;
    let mut greatest = 0;
    for weight in taps.iter().map(|tap| whole(tap.1)) {
        least += weight * if weight < 0 { max } else { min };
        greatest += weight * if weight < 0 { min } else { max };
    }
    let range = (least.min(min), greatest.max(max));
    CellType::smallest_for(range).unwrap_or(if range.0 < 0 { Int64 } else { Uint64 })
}

fn whole(value: Scalar) -> i128 {
    if let Int(value) = value { value } else { panic!("{value:?} is no integer") }
}

/// The values of the cells, unless one is null or else one failed.
fn values(states: &[State]) -> Result<Vec<Scalar>, State> {
    let value = |state: &State| if let Value(value) = state { Ok(*value) } else { Err(*state) };
    if states.contains(&Null) { Err(Null) } else { states.iter().map(value).collect() }
}

/// The sum of products of a cell and a weight, in the precision of `ty`.
fn weighted(terms: &[(f64, f64)], ty: CellType, may_be_exact: bool) -> State {
    let (epsilon, largest, least) =
        if ty == Float32 { (f32::EPSILON.into(), 1e38, 1e-44) } else { (1e-15, 1e307, 1e-322) };
    let value = terms.iter().fold(0.0, |sum, (cell, weight)| sum + cell * weight);
    let finite = terms.iter().filter(|(cell, _)| cell.is_finite());
    let size: f64 = finite.map(|(cell, weight)| (cell * weight).abs()).sum();
    let is_round = |(cell, weight): &(f64, f64)| (cell * 16.0).fract() == 0.0 && *weight != 0.0;
    match () {
        _ if size > largest => ANY,
        _ if !value.is_finite() => Value(Float(value)),
        _ if may_be_exact && size < 1e4 && terms.iter().all(is_round) => Value(Float(value)),
        _ => Near { value, tolerance: (terms.len() + 16) as f64 * (epsilon * size + least) },
    }
}

/// Float weights are multiples of a quarter.
pub fn filter(model: &Model, taps: &[Tap], edge: Edge) -> Model {
    let band = |band: &Band| Band { ty: filter_type(band.ty, taps), ..band.clone() };
    let bands: Vec<Band> = model.bands.iter().map(band).collect();
    let bounds = model.domain.bounds();
    let filtered = Model::from_fn(model.domain.clone(), bands.clone(), |band, point| {
        let neighbour = |(by, _): &Tap| {
            let at = |axis: usize| continued(point[axis] + by[axis], bounds[axis], edge);
            let source: Vec<i64> = (0..point.len()).map(at).collect();
            match edge == Edge::Zero && !contains(bounds, &source) {
                true => Value(Int(0)),
                false => model.at(band, &source).state,
            }
        };
        let ty = bands[band].ty;
        let sum = |cells: Vec<Scalar>| {
            let terms = cells.into_iter().zip(taps.iter().map(|tap| tap.1));
            if !ty.is_float() {
                let sum = terms.map(|(cell, weight)| whole(cell) * whole(weight)).sum();
                return converted(Value(Int(sum)), ty);
            }
            let float = |value| to_float(cast(value, ty).unwrap());
            let terms = terms.map(|(cell, weight)| (float(cell), float(weight)));
            weighted(&terms.filter(|term| term.1 != 0.0).collect::<Vec<_>>(), ty, true)
        };
        let cells = values(&taps.iter().map(neighbour).collect::<Vec<_>>());
        Cell { state: cells.map_or_else(|state| state, sum), may_raise: false }
    });
    filtered.non_local(&[model])
}

/// The offsets among `n` cells that have a weight in cell `j` of `m`.
fn sources(method: Method, n: i64, m: i64, j: i64) -> Vec<(i64, f64)> {
    // In these units an old cell is `2 * m` long and a new one `2 * n`.
    let weight = |i: i64| match method {
        Method::Linear => {
            let centre = ((2 * j + 1) * n).clamp(m, (2 * n - 1) * m);
            2 * m - (centre - (2 * i + 1) * m).abs()
        }
        _ => (2 * (i + 1) * m).min(2 * (j + 1) * n) - (2 * i * m).max(2 * j * n),
    };
    let near = (j * n / m - 1).max(0)..n.min((j + 1) * n / m + 2);
    near.map(|i| (i, weight(i) as f64)).filter(|source| source.1 > 0.0).collect()
}

pub fn scale(model: &Model, result: &Domain, method: Method) -> Model {
    let old = shape_of(&model.domain);
    let new = shape_of(result);
    if method == Method::Nearest {
        return model.picked(result, |axis, j| j * old[axis] / new[axis]).non_local(&[model]);
    }
    let ty = |band: &Band| if band.ty == Float32 { Float32 } else { Float64 };
    let bands = model.bands.iter().map(|band| Band { ty: ty(band), ..band.clone() }).collect();
    let scaled = Model::from_fn(result.clone(), bands, |band, point| {
        let mut beneath = vec![(0, 1.0)];
        for (axis, j) in offsets(result, point).into_iter().enumerate() {
            let sources = sources(method, old[axis], new[axis], j);
            let extent = old[axis];
            let along = |(index, weight): (i64, f64)| {
                sources.iter().map(move |(i, own)| (index * extent + i, weight * own))
            };
            beneath = beneath.into_iter().flat_map(along).collect();
        }
        let (states, weights): (Vec<State>, Vec<f64>) = (beneath.into_iter())
            .map(|(index, weight)| (model.cells[band][index as usize].state, weight))
            .filter(|(state, _)| method == Method::Linear || *state != Null)
            .unzip();
        let total: f64 = weights.iter().sum();
        let state = match values(&states) {
            Ok(cells) if !cells.is_empty() => {
                let shares = weights.iter().map(|weight| weight / total);
                let terms: Vec<_> = cells.into_iter().map(to_float).zip(shares).collect();
                weighted(&terms, ty(&model.bands[band]), false)
            }
            Err(failed @ Failed(_)) => failed,
            _ => Null,
        };
        Cell { state, may_raise: false }
    });
    scaled.non_local(&[model])
}
