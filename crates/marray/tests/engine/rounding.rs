//! Float sums are rounded once, in every tiling and setting.
//!
//! The cells are integers times one power of two, so 128-bit integers give their exact sum.

use fastrand::Rng;
use marray::Band;
use marray::cell::{CellType, Scalar};
use marray::domain::AxisRef;
use marray::ops::{self, Condenser, Op, Operand};
use marray::store::MemoryStore;

use crate::naive::{Cell, Model};
use crate::support::random::{self, one_in, pick};
use crate::support::{cells, domain, each_seed, env, other_envs, stored};

const ROWS: usize = 9;
const COLUMNS: usize = 2500;

/// Integers that a float with so many `digits` holds, and that differ in size by up to `range` bits.
fn integers(rng: &mut Rng, digits: u32, range: u32) -> Vec<Option<i128>> {
    let has_nulls = rng.bool();
    let is_signed = rng.bool();
    let cell = |_| {
        let shift = pick(rng, &[0, range / 2, range]);
        let size = rng.i128(1 << (digits - 1)..1 << digits) << shift;
        let value = if is_signed && rng.bool() { -size } else { size };
        (!has_nulls || !one_in(rng, 20)).then_some(value)
    };
    (0..ROWS * COLUMNS).map(cell).collect()
}

#[test]
fn sums_are_the_nearest_float() {
    each_seed(60, |rng| {
        let (ty, digits, units) = pick(
            rng,
            &[
                (CellType::Float32, 24, [f32::from_bits(1).into(), 1.0, 65536.0]),
                (CellType::Float64, 53, [f64::from_bits(1), 1.0, 2_f64.powi(900)]),
            ],
        );
        let unit = pick(rng, &units);
        let range = rng.u32(..=110 - digits);
        let integers = integers(rng, digits, range);
        let float = |integer: i128| Scalar::Float(integer as f64 * unit);
        let sum = |first: usize, step: usize, len: usize| {
            let terms = integers[first..].iter().step_by(step).take(len).flatten().copied();
            terms.reduce(|a, b| a + b).map(float)
        };
        let whole = sum(0, 1, ROWS * COLUMNS);
        let along: [Vec<_>; 2] = [
            (0..COLUMNS).map(|column| sum(column, COLUMNS, ROWS)).collect(),
            (0..ROWS).map(|row| sum(row * COLUMNS, 1, COLUMNS)).collect(),
        ];

        let bounds = domain(&format!("[0:{},0:{}]", ROWS - 1, COLUMNS - 1));
        let model = Model::from_fn(bounds, vec![Band::plain(ty)], |_, at| {
            Cell::of(integers[at[0] as usize * COLUMNS + at[1] as usize].map(float))
        });
        let store = MemoryStore::default();
        let packed = random::packed(rng, &model);
        let retiled = stored(&store, &random::retiled(rng, &packed)).unwrap();
        let negated = |array| ops::induce(Op::Neg, &[Operand::Array(array)]).unwrap();
        let plan = negated(negated(retiled.clone()));

        let mut envs = other_envs(&store, 1 << 16);
        envs.push(("no SIMD".into(), env(&store)));
        for (setting, env) in &envs {
            for array in [&packed, &retiled, &plan] {
                assert_eq!(ops::condense(env, array, Condenser::Sum), Ok(whole), "{setting}");
                for (axis, expected) in (0..).zip(&along) {
                    let axes = [AxisRef::Position(axis)];
                    let sums = ops::condense_along(array, Condenser::Sum, &axes).unwrap();
                    assert!(cells(env, &sums).unwrap()[0] == *expected, "{setting}, axis {axis}");
                }
            }
        }
    });
}
