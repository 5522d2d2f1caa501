//! Makers whose cells draw on those around them.

use marray::cell::CellType::{Bool, Float32, Float64, Int8, Int32, Uint8};
use marray::domain::{Domain, Region, Span};
use marray::ops::{self, Edge, Method};
use marray::{Array, Result, limits};

use super::{Generator, Made, Want};
use crate::naive::neighbours::{self, Tap};
use crate::naive::reorder::shape_of;
use crate::naive::{condense, each_point};
use crate::support::env;
use crate::support::random::{self, one_in, pick};

pub const EDGES: [Edge; 5] = [Edge::Null, Edge::Zero, Edge::Nearest, Edge::Reflect, Edge::Wrap];
pub const METHODS: [Method; 3] = [Method::Nearest, Method::Linear, Method::Average];

/// A small domain near the origin, and the axes of `domain` that its own stand for.
fn window(g: &mut Generator, domain: &Domain) -> (Domain, Vec<usize>) {
    let mut axes: Vec<usize> = (0..domain.ndims()).collect();
    let named = g.rng.bool();
    let named = named && domain.is_fully_named();
    if named {
        g.rng.shuffle(&mut axes);
    }
    axes.drain(..g.rng.usize(..=axes.len()) / pick(g.rng, &[1, 2, 9]));
    let mut room = if domain.cells() > 10_000 { 6 } else { 24 };
    let span = |_: &usize| {
        let extent = g.rng.i64(1..=room.min(5));
        let lo = pick(g.rng, &[-9, -2, -1, -1, 0, 0, 1, 4]);
        room /= extent;
        Span { lo, hi: lo + extent - 1 }
    };
    let names = axes.iter().map(|&axis| domain.names()[axis].clone().filter(|_| named)).collect();
    (Domain::new(axes.iter().map(span).collect(), names).unwrap(), axes)
}

/// The offsets, on all axes of `domain`, of each cell of a window from its `origin`.
fn reach(
    domain: &Domain,
    window: &Region,
    axes: &[usize],
    origin: fn(Span) -> i64,
) -> Vec<Vec<i64>> {
    let mut offsets = Vec::new();
    each_point(window, |point| {
        let mut by = vec![0; domain.ndims()];
        (0..axes.len()).for_each(|own| by[axes[own]] = point[own] - origin(window[own]));
        offsets.push(by);
    });
    offsets
}

/// A neighbourhood is refused exactly if it reaches beyond the range of coordinates.
fn within_range(array: Result<Array>, domain: &Domain, reach: &[Vec<i64>]) -> Option<Array> {
    let fits = |(span, by): (&Span, &i64)| {
        (span.lo + by).abs().max((span.hi + by).abs()) <= limits::POSITION
    };
    let fits = reach.iter().all(|by| domain.bounds().iter().zip(by).all(fits));
    assert_eq!(array.is_ok(), fits, "{array:?}");
    array.ok()
}

pub fn filter(g: &mut Generator, want: &Want) -> Option<Made> {
    let (domain, axes) = window(g, &want.domain);
    let ty = pick(g.rng, &[Bool, Int8, Int8, Uint8, Int32, Float32, Float64]);
    let wild = g.wild && !ty.is_float();
    let kernel = g.listing(domain.clone(), ty, |rng| random::value(rng, ty, wild));
    let edge = pick(g.rng, &EDGES);
    let centered = g.rng.bool();
    let middle = |span: Span| span.lo + span.extent() as i64 / 2;
    let reach = reach(&want.domain, domain.bounds(), &axes, if centered { middle } else { |_| 0 });
    let weights = reach.iter().zip(&kernel.model.cells[0]);
    let taps: Vec<Tap> =
        weights.filter_map(|(by, cell)| Some((by.clone(), cell.value()?))).collect();
    let input = (!taps.is_empty()).then(|| g.make(want))?;
    let array = ops::filter(&env(g.store), &input.array, &kernel.array, edge, centered);
    let array = within_range(array, &want.domain, &reach)?;
    g.count(&format!("{edge:?} edge, centered {centered}"));
    let model = neighbours::filter(&input.model, &taps, edge);
    g.fitted(want, "filter", (array, model), format!("{}, {taps:?}, {edge:?}", input.text))
}

pub fn focal(g: &mut Generator, want: &Want) -> Option<Made> {
    let (window, axes) = window(g, &want.domain);
    let condenser = g.condenser();
    let reach = reach(&want.domain, window.bounds(), &axes, |_| 0);
    let input = g.input_for(condenser, want);
    let array = within_range(ops::focal(&input.array, &window, condenser), &want.domain, &reach)?;
    let model =
        condense::over(&input.model.bands, condenser.into(), &want.domain, |band, point| {
            let moved =
                |by: &Vec<i64>| point.iter().zip(by).map(|(at, by)| at + by).collect::<Vec<_>>();
            reach.iter().map(|by| input.model.at(band, &moved(by))).collect()
        });
    let args = format!("{}, {window}, {condenser:?}", input.text);
    g.fitted(want, "focal", (array, model.non_local(&[&input.model])), args)
}

pub fn scale(g: &mut Generator, want: &Want) -> Option<Made> {
    let mut shape = shape_of(&want.domain);
    let method = pick(g.rng, &METHODS);
    for (extent, factor) in shape.iter_mut().zip(g.factors(&want.domain)) {
        *extent = if one_in(g.rng, 3) { *extent * factor } else { g.rng.i64(1..=*extent * factor) };
    }
    let input = g.shaped(want, &shape)?;
    let array = ops::scale(&input.array, &want.domain, method).unwrap();
    let model = neighbours::scale(&input.model, &want.domain, method);
    g.fitted(
        want,
        &format!("scale {method:?}"),
        (array, model),
        format!("{}, {}", input.text, want.domain),
    )
}
