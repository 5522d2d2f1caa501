//! Makers that sum, count and rank cells.

use std::cmp::Ordering::{Greater, Less};

use marray::cell::CellType::Int64;
use marray::cell::Scalar::Int;
use marray::domain::{AxisRef, Domain, Region, Span};
use marray::ops::{self, Condenser, Op, Operand, Reducer};

use super::cellwise::cast_to;
use super::geometry::more_axes;
use super::shapes::from_corner;
use super::{Generator, Made, Want};
use crate::naive::condense::{self, How};
use crate::naive::reorder::{offsets, shape_of};
use crate::naive::{Cell, Model, each_point, statistics};
use crate::support::env;
use crate::support::random::{self, pick};

/// An operand of this shape that the condenser can take.
fn shaped_for(g: &mut Generator, condenser: Condenser, want: &Want, shape: &[i64]) -> Option<Made> {
    let input = g.shaped(want, shape)?;
    let needs_bool = condense::needs_bool(condenser);
    Some(if needs_bool { cast_to(&input, marray::cell::CellType::Bool) } else { input })
}

pub fn quantile(g: &mut Generator, want: &Want) -> Option<Made> {
    let any = g.rng.f64();
    let (domain, axes) = more_axes(g, &want.domain);
    let quantile = pick(g.rng, &[0.0, 0.25, 0.75, 1.0, any]);
    let input = g.make(&want.over(domain));
    let refs: Vec<_> = axes.iter().map(|&axis| AxisRef::Position(axis as i64)).collect();
    let array = ops::condense_along(&input.array, Reducer::quantile(quantile).unwrap(), &refs);
    let how = How { condenser: Condenser::Median, quantile };
    let model = condense::along(&input.model, how, &axes, &want.domain);
    g.fitted(
        want,
        "quantile",
        (array.unwrap(), model),
        format!("{}, {quantile}, {axes:?}", input.text),
    )
}

pub fn coarsen(g: &mut Generator, want: &Want) -> Option<Made> {
    let factors = g.factors(&want.domain);
    let condenser = g.condenser();
    let longer = |(extent, factor): (i64, &i64)| extent * factor - g.rng.i64(0..*factor);
    let shape: Vec<i64> = shape_of(&want.domain).into_iter().zip(&factors).map(longer).collect();
    let input = shaped_for(g, condenser, want, &shape)?;
    let domain = from_corner(&input, want);
    let model = condense::over(&input.model.bands, condenser.into(), &domain, |band, point| {
        let span = |(axis, j): (usize, i64)| {
            let lo = domain.bounds()[axis].lo + j * factors[axis];
            Span { lo, hi: lo + factors[axis] - 1 }
        };
        let block: Region = offsets(&domain, point).into_iter().enumerate().map(span).collect();
        let mut cells = Vec::new();
        each_point(&block, |point| cells.push(input.model.at(band, point)));
        cells
    });
    let array = ops::coarsen(&input.array, &factors, condenser).unwrap();
    let args = format!("{}, {factors:?}, {condenser:?}", input.text);
    g.fitted(want, "coarsen", (array, model.non_local(&[&input.model])), args)
}

pub fn group(g: &mut Generator, want: &Want) -> Option<Made> {
    let (axis, named) = g.axis(&want.domain)?;
    let mut shape = shape_of(&want.domain);
    let span = want.domain.bounds()[axis];
    let condenser = g.condenser();
    shape[axis] = g.rng.i64(2..=shape[axis] * 3);
    let input = shaped_for(g, condenser, want, &shape)?;
    let mut labels = vec![Some(span.lo), Some(span.hi)];
    labels.extend(
        (2..shape[axis]).map(|_| (g.rng.u8(..8) > 0).then(|| g.rng.i64(span.lo..=span.hi))),
    );
    if g.rng.bool() {
        g.rng.shuffle(&mut labels)
    } else {
        labels.sort()
    }
    let cells = vec![labels.iter().map(|label| Cell::of(label.map(|at| Int(at.into())))).collect()];
    let bands = vec![marray::Band::plain(Int64)];
    let listed = Model { domain: g.anywhere(&[shape[axis]]), bands, cells };
    let listed = random::packed(g.rng, &listed);

    let mut bounds = input.model.domain.bounds().clone();
    let mut members = vec![Vec::new(); span.extent() as usize];
    for (at, label) in (bounds[axis].lo..).zip(&labels) {
        label.iter().for_each(|label| members[(label - span.lo) as usize].push(at));
    }
    bounds[axis] = span;
    let domain = want.domain.with_bounds(bounds).unwrap();
    let model = condense::over(&input.model.bands, condenser.into(), &domain, |band, point| {
        let cell =
            |&at| input.model.at(band, &[&point[..axis], &[at], &point[axis + 1..]].concat());
        members[(point[axis] - span.lo) as usize].iter().map(cell).collect()
    });
    let array = ops::group(&env(g.store), &input.array, &named, &listed, condenser).unwrap();
    let args =
        format!("{}, {axis}, {:?}, {condenser:?}", input.text, &labels[..labels.len().min(20)]);
    g.fitted(want, "group", (array, model.non_local(&[&input.model])), args)
}

pub fn position_of(g: &mut Generator, want: &Want) -> Option<Made> {
    let (domain, axes) = more_axes(g, &want.domain);
    let &[axis] = axes.as_slice() else { return None };
    let (name, extreme, beyond) =
        pick(g.rng, &[("argmin", Condenser::Min, Less), ("argmax", Condenser::Max, Greater)]);
    let input = g.make(&want.over(domain));
    let array = ops::position_of(&input.array, extreme, &AxisRef::Position(axis as i64)).unwrap();
    let model = statistics::position_of(&input.model, beyond, axis, &want.domain);
    g.fitted(want, name, (array, model), format!("{}, {axis}", input.text))
}

pub fn cumsum(g: &mut Generator, want: &Want) -> Option<Made> {
    let (axis, named) = g.axis(&want.domain)?;
    let input = g.make(want);
    let result =
        (ops::cumsum(&input.array, &named).unwrap(), statistics::cumsum(&input.model, axis));
    g.fitted(want, "cumsum", result, format!("{}, {axis}", input.text))
}

pub fn histogram(g: &mut Generator, want: &Want) -> Option<Made> {
    let &[bins] = shape_of(&want.domain).as_slice() else { return None };
    let own = want.over(random::domain(g.rng, g.most_cells));
    let input = g.make(&own);
    let lo = pick(g.rng, &[-300.0, -3.0, 0.0, 0.1]);
    let hi = pick(g.rng, &[1.0, 4.7, 9.0, 1e19]);
    let array = ops::histogram(&input.array, bins, lo, hi).unwrap();
    let model = statistics::histogram(&input.model, bins as u64, lo, hi);
    g.fitted(want, "histogram", (array, model), format!("{}, {bins}, {lo}, {hi}", input.text))
}

pub fn matmul(g: &mut Generator, want: &Want) -> Option<Made> {
    let bounds = want.domain.bounds();
    let [rows, columns] = pick(g.rng, &[[1, 1], [1, 1], [1, 0], [0, 1], [0, 0]]);
    let (stack, matrix) = bounds.split_at(bounds.len().checked_sub(rows + columns)?);
    let stacked = pick(g.rng, &[[rows, columns], [rows, 0], [0, columns]]);
    (!want.record && (stack.is_empty() || stacked != [0, 0])).then_some(())?;
    let extent = g.rng.i64(1..=(g.most_cells / bounds.cells()).clamp(2, 20) as i64);
    let inner = [0, 1].map(|_| random::span(g.rng, extent));
    let unnamed = |spans: Vec<Span>| {
        Domain::new(spans.iter().copied().collect(), vec![None; spans.len()]).unwrap()
    };
    let [left, right] = [
        [&stack[..stack.len() * stacked[0]], &matrix[..rows], &inner[..1]].concat(),
        [&stack[..stack.len() * stacked[1]], &inner[1..], &matrix[rows..]].concat(),
    ]
    .map(|spans| g.make(&want.over(unnamed(spans))));
    // The type of a product is the subject of other tests.
    let null = |made: &Made| Operand::Array(ops::scalar(made.model.bands[0].ty, None).unwrap());
    let ty = ops::induce(Op::Mul, &[null(&left), null(&right)]).unwrap().schema().bands()[0].ty;
    let model = statistics::matmul(&left.model, &right.model, ty, &unnamed(bounds.to_vec()));
    let array = ops::matmul(&left.array, &right.array).unwrap();
    g.fitted(want, "matmul", (array, model), format!("{}, {}", left.text, right.text))
}
