//! Positions of extremes, running sums, histograms and matrix products.

use std::cmp::Ordering;

use marray::Band;
use marray::cell::CellType::{self, Float32, Int64};
use marray::cell::Scalar::{Float, Int};
use marray::domain::Domain;
use marray::ops::{Condenser, Op};

use super::State::{self, Failed, Near, Null, Value};
use super::arithmetic::{order, to_float};
use super::condense::{self, result_type};
use super::induce::{Term, apply, converted};
use super::reorder::shape_of;
use super::{Cell, Model};

fn retyped(model: &Model, ty: impl Fn(CellType) -> CellType) -> Vec<Band> {
    model.bands.iter().map(|band| Band { ty: ty(band.ty), ..band.clone() }).collect()
}

fn cell(state: State) -> Cell {
    Cell { state, may_raise: false }
}

/// The first cell that no other is `beyond`. The first NaN beats all.
pub fn position_of(model: &Model, beyond: Ordering, axis: usize, result: &Domain) -> Model {
    let span = model.domain.bounds()[axis];
    let positions = Model::from_fn(result.clone(), retyped(model, |_| Int64), |band, point| {
        let mut best = None;
        for at in span.lo..=span.hi {
            let source = [&point[..axis], &[at], &point[axis..]].concat();
            match (model.at(band, &source).state, best) {
                (failed @ Failed(_), _) => return cell(failed),
                (Value(value), None) => best = Some((value, at)),
                (Value(value), Some((so_far, _)))
                    if order(value, so_far).map_or(!so_far.is_nan(), |order| order == beyond) =>
                {
                    best = Some((value, at))
                }
                _ => {}
            }
        }
        Cell::of(best.map(|(_, at)| Int(at.into())))
    });
    positions.non_local(&[model])
}

pub fn cumsum(model: &Model, axis: usize) -> Model {
    let shape = shape_of(&model.domain);
    let extent = shape[axis] as usize;
    let stride = shape[axis + 1..].iter().product::<i64>();
    let mut sums =
        Model { bands: retyped(model, |ty| result_type(Condenser::Sum, ty)), ..model.clone() };
    for (cells, band) in sums.cells.iter_mut().zip(&sums.bands) {
        let is_first = |index: &usize| (index / stride as usize).is_multiple_of(extent);
        for index in (0..cells.len()).filter(|index| !is_first(index)) {
            cells[index].state = match (cells[index - stride as usize].state, cells[index].state) {
                (Value(Int(a)), Value(Int(b))) => Value(Int(a + b)),
                (Value(a), Value(b)) => Value(Float(to_float(a) + to_float(b))),
                (state @ Failed(_), _) | (state, Null) | (_, state) => state,
            };
        }
        cells.iter_mut().for_each(|cell| cell.state = converted(cell.state, band.ty));
    }
    sums.non_local(&[model])
}

pub fn histogram(model: &Model, bins: u64, lo: f64, hi: f64) -> Model {
    let edges: Vec<f64> =
        (0..bins).map(|bin| lo + bin as f64 * ((hi - lo) / bins as f64)).collect();
    let count = |cells: &Vec<Cell>| {
        let mut counts = vec![0; edges.len()];
        for own in cells {
            match own.state {
                Failed(_) => return vec![*own; edges.len()],
                Value(value) if (lo..=hi).contains(&to_float(value)) => {
                    counts[edges.partition_point(|&edge| edge <= to_float(value)) - 1] += 1
                }
                _ => {}
            }
        }
        counts.into_iter().map(|count| Cell::of(Some(Int(count)))).collect()
    };
    let domain = Domain::from_shape(&[bins]).unwrap();
    let bands = retyped(model, |_| Int64);
    Model { domain, bands, cells: model.cells.iter().map(count).collect() }.non_local(&[model])
}

/// Of single bands, whose products have type `ty`.
pub fn matmul(left: &Model, right: &Model, ty: CellType, result: &Domain) -> Model {
    let a = left.domain.bounds();
    let b = right.domain.bounds();
    let rows = usize::from(a.len() > 1);
    let columns = usize::from(b.len() > 1);
    let stack = result.ndims() - rows - columns;
    let inner = [a[a.len() - 1], b[b.len() - 1 - columns]];
    let terms = [left, right].map(|model| Term::Typed(model.bands[0].ty));
    let products = |_, point: &[i64]| {
        let (row, column) = point[stack..].split_at(rows);
        let product = |k: i64| {
            let x = [&point[..a.len() - 1 - rows], row, &[inner[0].lo + k]].concat();
            let y = [&point[..b.len() - 1 - columns], &[inner[1].lo + k], column].concat();
            cell(apply(Op::Mul, ty, &terms, &[left.at(0, &x).state, right.at(0, &y).state]))
        };
        (0..inner[0].extent() as i64).map(product).collect()
    };
    let mut sums = condense::over(&[Band::plain(ty)], Condenser::Sum.into(), result, products);
    if ty == Float32 {
        sums.bands[0].ty = ty;
        for cell in &mut sums.cells[0] {
            cell.state = match cell.state {
                Near { value, tolerance } => {
                    cell.may_raise |= value.abs() + tolerance > f32::MAX.into();
                    Near { value, tolerance: tolerance + 1e-7 * value.abs() + 1e-44 }
                }
                state => converted(state, ty),
            };
        }
    }
    sums.non_local(&[left, right])
}
