//! Condensers.

use marray::Band;
use marray::cell::CellType::{self, Bool, Float64, Int64, Uint64};
use marray::cell::Scalar::{self, Float, Int};
use marray::domain::{Domain, Span};
use marray::ops::Condenser::{self, *};

use super::State::{self, Failed, Near, Null, Value};
use super::arithmetic::{order, to_float};
use super::induce::converted;
use super::{Cell, Model, each_point};

pub const ANY: State = Near { value: 0.0, tolerance: f64::INFINITY };

/// A condenser, and which quantile it takes if it is `Median`.
#[derive(Clone, Copy)]
pub struct How {
    pub condenser: Condenser,
    pub quantile: f64,
}

impl From<Condenser> for How {
    fn from(condenser: Condenser) -> Self {
        Self { condenser, quantile: 0.5 }
    }
}

pub fn needs_bool(condenser: Condenser) -> bool {
    matches!(condenser, All | Some | CountTrue)
}

/// All cells of the first band, as a 0-D model in which sums are not bound to a cell type.
pub fn whole(model: &Model, condenser: Condenser) -> Model {
    let ty = if condenser == Product { Float64 } else { model.bands[0].ty };
    let cell = fold(condenser.into(), ty, &model.cells[0]);
    Model::from_fn(Domain::default(), vec![Band::plain(ty)], |_, _| cell)
}

pub fn result_type(condenser: Condenser, cells: CellType) -> CellType {
    match condenser {
        All | Some => Bool,
        Min | Max => cells,
        Count | CountTrue => Int64,
        Sum | Product if cells.is_unsigned() => Uint64,
        Sum | Product if !cells.is_float() => Int64,
        _ => Float64,
    }
}

/// Condenses the `members` of each cell of `result`, which have the types of `bands`.
pub fn over(
    bands: &[Band],
    how: How,
    result: &Domain,
    members: impl Fn(usize, &[i64]) -> Vec<Cell>,
) -> Model {
    let ty = |band: &Band| result_type(how.condenser, band.ty);
    let own = bands.iter().map(|band| Band { ty: ty(band), ..band.clone() }).collect();
    Model::from_fn(result.clone(), own, |band, point| {
        let cell = fold(how, bands[band].ty, &members(band, point));
        let state = converted(cell.state, ty(&bands[band]));
        Cell { state, may_raise: cell.may_raise || matches!(state, Failed(_)) }
    })
}

/// `result` is the model's domain without `axes`.
pub fn along(model: &Model, how: How, axes: &[usize], result: &Domain) -> Model {
    let mut result = over(&model.bands, how, result, |band, point| {
        let mut line = model.domain.bounds().clone();
        let mut cells = Vec::new();
        for (axis, &at) in (0..line.len()).filter(|axis| !axes.contains(axis)).zip(point) {
            line[axis] = Span::point(at);
        }
        each_point(&line, |point| cells.push(model.at(band, point)));
        cells
    });
    // An inner condenser is asked for its whole domain, whatever is asked of this one.
    for (cells, inner) in result.cells.iter_mut().zip(&model.cells) {
        let inner = inner.iter().any(|cell| cell.may_raise);
        cells.iter_mut().for_each(|cell| cell.may_raise |= inner);
    }
    result
}

fn fold(how: How, ty: CellType, cells: &[Cell]) -> Cell {
    let condenser = how.condenser;
    let states = || cells.iter().map(|cell| cell.state);
    let failure = states().find(|state| matches!(state, Failed(_)));
    let values: Vec<Scalar> = states()
        .filter_map(|state| if let Value(value) = state { value.into() } else { None })
        .collect();
    // These two may stop before they come to a cell that failed.
    let settled =
        matches!(condenser, All | Some) && values.contains(&Int((condenser == Some).into()));
    Cell {
        state: failure.filter(|_| !settled).unwrap_or_else(|| of_values(how, ty, &values)),
        may_raise: failure.is_some() || cells.iter().any(|cell| cell.may_raise),
    }
}

fn of_values(How { condenser, quantile }: How, ty: CellType, values: &[Scalar]) -> State {
    let integers = || values.iter().map(|value| if let Int(value) = value { *value } else { 0 });
    let floats: Vec<f64> = values.iter().map(|&value| to_float(value)).collect();
    let count = values.len() as f64;
    match condenser {
        Count => Value(Int(values.len() as i128)),
        CountTrue => Value(Int(integers().sum())),
        _ if values.len() <= usize::from(matches!(condenser, VarSamp | StddevSamp)) => Null,
        _ if floats.iter().any(|value| value.is_nan()) => Value(Float(f64::NAN)),
        All | Min | Some | Max => {
            let sorted = |a: &&Scalar, b: &&Scalar| order(**a, **b).unwrap();
            let extreme = match condenser {
                All | Min => *values.iter().min_by(sorted).unwrap(),
                _ => *values.iter().max_by(sorted).unwrap(),
            };
            Value(if extreme == Float(-0.0) { Float(0.0) } else { extreme })
        }
        Sum if !ty.is_float() => Value(Int(integers().sum())),
        Avg if !ty.is_float() => Value(Float(integers().sum::<i128>() as f64 / count)),
        Product if !ty.is_float() => Value(Int(integers().fold(1, i128::saturating_mul))),
        Sum => sum(&floats, 1.0),
        Avg => sum(&floats, count),
        Product => product(&floats),
        Median => ranked(floats, quantile),
        VarPop | StddevPop => spread(&floats, count, condenser == StddevPop),
        VarSamp | StddevSamp => spread(&floats, count - 1.0, condenser == StddevSamp),
    }
}

fn ranked(mut values: Vec<f64>, quantile: f64) -> State {
    values.sort_by(f64::total_cmp);
    let rank = quantile * (values.len() - 1) as f64;
    let below = values[rank.floor() as usize];
    let above = values[rank.ceil() as usize];
    let value =
        if below == above { below } else { below * (1.0 - rank.fract()) + above * rank.fract() };
    let is_round = |value: &f64| value.abs() < 1e6 && (value * 256.0).fract() == 0.0;
    let exact = below == above || [below, above, rank].iter().all(is_round);
    match () {
        _ if !value.is_finite() || (exact && value != 0.0) => Value(Float(value)),
        _ if exact => Near { value, tolerance: 0.0 },
        _ => Near { value, tolerance: 4.0 * f64::EPSILON * below.abs().max(above.abs()) + 1e-323 },
    }
}

fn finite(values: &[f64]) -> impl Iterator<Item = f64> {
    values.iter().copied().filter(|value| value.is_finite())
}

fn sum(values: &[f64], divisor: f64) -> State {
    let value = values.iter().fold(0.0, |sum, value| sum + value) / divisor;
    let size: f64 = finite(values).map(f64::abs).sum();
    let exact = size < 1e12 && values.iter().all(|value| (value * 256.0).fract() == 0.0);
    match () {
        _ if size > 1e308 => ANY,
        _ if exact || !value.is_finite() => Value(Float(value)),
        _ => {
            Near { value, tolerance: values.len() as f64 * f64::EPSILON * size / divisor + 5e-324 }
        }
    }
}

fn product(values: &[f64]) -> State {
    let value: f64 = values.iter().product();
    let bits: f64 =
        finite(values).filter(|&value| value != 0.0).map(|value| value.abs().log2().abs()).sum();
    match () {
        // Some order of multiplication leaves the range of floats.
        _ if bits > 1000.0 => ANY,
        _ if value == 0.0 || !value.is_finite() => Value(Float(value)),
        _ => Near { value, tolerance: values.len() as f64 * f64::EPSILON * value.abs() },
    }
}

fn spread(values: &[f64], divisor: f64, root: bool) -> State {
    let size = values.iter().fold(0.0, |size, value| value.abs().max(size));
    if !size.is_finite() {
        return Value(Float(f64::NAN));
    } else if size > 1e150 {
        return ANY;
    }
    let count = values.len() as f64;
    let mean = values.iter().map(|value| value - values[0]).sum::<f64>() / count;
    let squares: f64 = values.iter().map(|value| (value - values[0] - mean).powi(2)).sum();
    let deviation = (squares / divisor).sqrt();
    // A stable method loses digits in proportion to the mean, and a naive one to its square.
    let slack = 1e-10 * deviation + 1e-14 * size + 1e-150;
    match root {
        true => Near { value: deviation, tolerance: slack },
        false => Near { value: squares / divisor, tolerance: slack * (2.0 * deviation + slack) },
    }
}
