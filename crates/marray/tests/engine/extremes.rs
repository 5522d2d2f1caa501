//! Extreme bounds and arguments give a value or an error, and never a panic.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::rc::Rc;

use fastrand::Rng;
use marray::cell::{CellType, Scalar};
use marray::coords::{AxisCoords, Values};
use marray::domain::{AxisRef, Domain, Span};
use marray::ops::{self, Condenser, Generator, Op, Operand, Pattern, Reducer, Subscript, Term};
use marray::{Array, Env, Error, Result, limits};

use crate::generate::{EDGES, METHODS};
use crate::support::random::{self, one_in, pick};
use crate::support::{array, cells, each_seed, passed_on};

const FAR: i64 = limits::POSITION;

fn number(rng: &mut Rng) -> i64 {
    let large = [1 << 20, 1 << 31, 1 << 40, FAR / 2, FAR - 1, FAR, FAR + 1, i64::MAX];
    match rng.u8(..9) {
        0..4 => rng.i64(-1..4),
        4..7 => pick(rng, &large),
        7 => -pick(rng, &large),
        _ => i64::MIN,
    }
}

fn float(rng: &mut Rng) -> f64 {
    let any = number(rng) as f64;
    pick(rng, &[any, any, 1.0 / any, 0.5, 1.0, 5e-324, f64::MAX, f64::INFINITY, f64::NAN])
}

fn domain(rng: &mut Rng, axes: usize) -> Domain {
    loop {
        let span = |_| {
            let lo = number(rng).clamp(-FAR, FAR);
            Span { lo, hi: lo.saturating_add(number(rng).max(0)).min(FAR) }
        };
        let names = (0..axes).map(|axis| Some(format!("i{axis}"))).collect();
        if let Ok(domain) = Domain::new((0..axes).map(span).collect(), names) {
            return domain;
        }
    }
}

fn listed(rng: &mut Rng, len: u64) -> Array {
    let numbers: Vec<String> = (0..len.min(9)).map(|_| number(rng).to_string()).collect();
    array(&format!("{{{}}}", numbers.join(",")))
}

/// A few cells, a constant or a grid, with coordinates that are about to overflow.
fn operand(rng: &mut Rng, axes: usize) -> Array {
    let domain = domain(rng, axes);
    let ty = random::cell_type(rng);
    let value = ops::scalar(ty, Some(random::value(rng, ty, true))).unwrap();
    let few = array(["-7", "{3,NULL,1}", "{{1,2,3},{4,NULL,6}}"][axes]);
    let corner: Vec<i64> = domain.bounds().iter().map(|span| span.lo.min(FAR - 2)).collect();
    let made = match rng.u8(..4) {
        0 => ops::fill(domain, &value),
        1 if axes > 0 => ops::grid(domain, &AxisRef::Position(0)),
        _ => ops::shift(&few, &corner),
    };
    let made = made.unwrap();
    let step = pick(rng, &[1.0, 1e308, 5e-324]);
    let coords = Some(AxisCoords::new(Values::Regular { first: step, step }));
    match axes > 0 && one_in(rng, 3) && made.domain().cells() < 100 {
        true => ops::with_coords(&made, &AxisRef::Position(0), coords).unwrap(),
        false => made,
    }
}

fn subscripted(rng: &mut Rng, a: &Array) -> Result<Array> {
    let axes = rng.usize(1..3);
    let generator = Generator::new(domain(rng, axes));
    let scalar = |rng: &mut Rng| Term::from(Operand::Scalar(Scalar::Int(number(rng).into())));
    let index = |_| {
        (0..rng.u8(..3)).try_fold(scalar(rng), |sum, _| {
            let at = generator.axis(&format!("i{}", rng.usize(..axes)))?;
            let op = pick(rng, &[Op::Mul, Op::Mul, Op::Mul, Op::IntDiv]);
            generator.apply(Op::Add, vec![sum, generator.apply(op, vec![at, scalar(rng)])?])
        })
    };
    let indexes = (0..a.domain().ndims()).map(index).collect::<Result<_>>()?;
    generator.finish(generator.subscript(Operand::Array(a.clone()).into(), indexes)?)
}

const OPERATIONS: &str = "shift flip step transpose extend concat reshape scale scale_by sort \
    subsample merge gather filter focal coarsen group quantile argmax cumsum histogram matmul \
    stack mosaic generate slice";

fn apply(rng: &mut Rng, env: &Env, name: &str, a: &Array) -> Result<Array> {
    let axes = a.domain().ndims();
    let condenser = pick(rng, Condenser::ALL);
    let position = rng.usize(..axes.max(1));
    let axis = &AxisRef::Position(position as i64);
    let span = a.domain().bounds().get(position);
    let numbers: Vec<i64> = (0..axes).map(|_| number(rng)).collect();
    let other = if rng.bool() { a.clone() } else { operand(rng, axes.min(2)) };
    let keys = listed(rng, span.map_or(1, |span| span.extent()));
    let window = domain(rng, axes);
    let pattern = Pattern::new((0..rng.u8(1..5)).map(|_| rng.bool()))?;
    let fill = pick(rng, &[Operand::Null, Operand::Scalar(Scalar::Int(u64::MAX.into()))]);
    let both = [a.clone(), other.clone()].into_iter().map(Ok);
    match name {
        "shift" => ops::shift(a, &numbers),
        "flip" => ops::flip(a, axis),
        "step" => ops::step(a, &numbers),
        "transpose" => ops::transpose(a, None),
        "extend" => ops::extend(
            a,
            &*a.domain().with_bounds(window.bounds().hull(a.domain().bounds()))?,
            fill,
        ),
        "concat" => ops::concat(a, &other, axis),
        "reshape" => {
            let rows = pick(rng, &[1, 2, 3, 1 << 20]);
            ops::reshape(a, Domain::from_shape(&[rows, a.domain().cells() / rows])?)
        }
        "scale" => ops::scale(a, &window, pick(rng, &METHODS)),
        "scale_by" => ops::scale_by(a, &vec![float(rng); axes], pick(rng, &METHODS)),
        "sort" => ops::sort(env, a, axis, &keys, rng.bool()),
        "subsample" => ops::subsample(a, axis, &pattern),
        "merge" => ops::merge(a, &other, axis, &pattern, &fill),
        "gather" => ops::gather(a, &[if rng.bool() { keys } else { other }]),
        "filter" => {
            let kernel = ops::shift(&listed(rng, 3), &[number(rng).saturating_sub(2)])?;
            ops::filter(env, a, &kernel, pick(rng, &EDGES), rng.bool())
        }
        "focal" => ops::focal(a, &window, condenser),
        "coarsen" => ops::coarsen(a, &numbers, condenser),
        "group" => ops::group(env, a, axis, &keys, condenser),
        "quantile" => {
            ops::condense_along(a, Reducer::quantile(float(rng))?, std::slice::from_ref(axis))
        }
        "argmax" => ops::position_of(a, Condenser::Max, axis),
        "cumsum" => ops::cumsum(a, axis),
        "histogram" => ops::histogram(a, number(rng), -float(rng), float(rng)),
        "matmul" => ops::matmul(a, &other),
        "stack" => ops::stack(env, both).map(Option::unwrap),
        "mosaic" => ops::mosaic(env, both).map(Option::unwrap),
        "generate" => subscripted(rng, a),
        _ => ops::subscript(a, &[Subscript::Slice(span.map_or(0, |span| span.hi))]),
    }
}

/// A few cells at an end of each axis, or somewhere between.
fn corner(rng: &mut Rng, a: &Array) -> Array {
    let trim = |span: &Span| {
        let any = rng.i64(span.lo..=span.hi);
        let at = pick(rng, &[span.lo, span.hi, any, 0.clamp(span.lo, span.hi)]);
        Subscript::Trim(Span { lo: (at - 1).max(span.lo), hi: (at + 1).min(span.hi) })
    };
    ops::subscript(a, &a.domain().bounds().iter().map(trim).collect::<Vec<_>>()).unwrap()
}

#[test]
fn chains_of_operations_with_extreme_arguments_give_cells_or_an_error_and_can_be_canceled() {
    let names: Vec<&str> = OPERATIONS.split(' ').collect();
    let mut read = BTreeMap::<&str, u64>::new();
    each_seed(1200, |rng| {
        // Much of this would take years, so the test ends only if every long loop asks.
        let patience = Rc::new(Cell::new(100u32));
        let left = Rc::clone(&patience);
        let _watch = marray::interrupt::watch(move || {
            left.get().checked_sub(1).map(|rest| left.set(rest)).ok_or(Error::Canceled)
        });
        let env = &Env::default();
        let sound = |error: &Error| {
            assert!(!matches!(error, Error::Internal(_) | Error::Damaged(_)), "{error:?}")
        };
        let axes = pick(rng, &[0, 1, 1, 1, 2, 2]);
        let mut a = operand(rng, axes);
        for _ in 0..4 {
            let name = pick(rng, &names);
            patience.set(100);
            let Ok(result) = apply(rng, env, name, &a).inspect_err(sound) else { continue };
            patience.set(u32::MAX);
            a = passed_on(&Env::default(), &result);
            assert_eq!(a.schema(), result.schema(), "{name}");
            patience.set(150);
            if cells(env, &corner(rng, &ops::cast(&a, CellType::Float64).unwrap()))
                .inspect_err(sound)
                .is_ok()
            {
                *read.entry(name).or_default() += 1;
            }
            patience.set(70);
            _ = ops::condense(env, &a, Condenser::Count).inspect_err(sound);
        }
    });
    println!("{read:?}");
    if read.values().sum::<u64>() > 1500 {
        names.iter().for_each(|name| assert!(read.contains_key(name), "{name} never gave a cell"));
    }
}
