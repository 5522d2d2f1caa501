//! SIMD level, threads and `work_mem` change no result, and a small `work_mem` costs little.

use marray::cell::{Block, CellType, Scalar};
use marray::domain::{AxisRef, Span};
use marray::ops::{self, Condenser, Op, Operand, Subscript};
use marray::store::MemoryStore;
use marray::tile::Codec;
use marray::{Array, Band, Env, Schema, write};

use crate::naive::{Cell, Model};
use crate::support::{cells, domain, each_seed, env, one_nan, other_envs, random, stored};

#[test]
fn float_condensers_give_the_same_bits_in_every_setting() {
    each_seed(3, |rng| {
        let store = MemoryStore::default();
        let bands = vec![Band::plain(CellType::Float64)];
        let mut noise = |shape: [u64; 2]| {
            let cell = |_, _: &[i64]| {
                Cell::of((rng.u8(..) > 0).then(|| Scalar::Float(rng.f64() * 0.01 + 0.995)))
            };
            let model = Model::from_fn(domain("[0:499,-300:399]"), bands.clone(), cell);
            let retiled = crate::support::tiled(&random::packed(rng, &model), &shape);
            Operand::Array(stored(&store, &retiled).unwrap())
        };
        let product = ops::induce(Op::Mul, &[noise([128, 128]), noise([90, 70])]).unwrap();
        for condenser in [Condenser::Sum, Condenser::Avg, Condenser::Product, Condenser::VarSamp] {
            for axes in [&[0, 1][..], &[0], &[1]] {
                let axes: Vec<_> = axes.iter().map(|&axis| AxisRef::Position(axis)).collect();
                let result: Array = ops::condense_along(&product, condenser, &axes).unwrap();
                let expected = cells(&env(&store), &result).unwrap();
                for (name, env) in other_envs(&store, 512 << 10) {
                    let same = cells(&env, &result).unwrap() == expected;
                    assert!(same, "{name} changes {condenser:?} along {axes:?}");
                }
            }
        }
    });
}

#[test]
fn tiles_larger_than_work_mem_are_read_only_a_few_times() {
    let store = &MemoryStore::default();
    let grid = |axis| ops::grid(domain("[0:199,0:199]"), &AxisRef::Position(axis)).unwrap();
    let tiled =
        |axis, shape: [u64; 2]| stored(store, &crate::support::tiled(&grid(axis), &shape)).unwrap();
    let add = |a: Array, b: Array| ops::induce(Op::Add, &[a, b].map(Operand::Array)).unwrap();
    let two = || add(tiled(0, [100, 100]), tiled(1, [67, 67]));
    for (array, terms) in [(two(), 2), (add(two(), grid(1)), 3)] {
        store.tiles_read.set(0);
        let sum = ops::condense(&Env { work_mem: 1024, ..env(store) }, &array, Condenser::Sum);
        assert_eq!(sum, Ok(Some(Scalar::Int(terms * 200 * (0..200).sum::<i128>()))));
        // The two grids cut the domain into 16 parts, each within one tile of either.
        assert!(store.tiles_read.get() <= 2 * 16, "{} tiles were read", store.tiles_read.get());
    }
}

#[test]
fn every_simd_level_writes_the_same_tiles_and_reads_them_back() {
    let store = MemoryStore::default();
    each_seed(300, |rng| {
        let ty = random::cell_type(rng);
        let mut block = Block::zeros(ty, rng.usize(1..6000));
        let noise = if ty == CellType::Bool { 1 } else { u64::MAX >> rng.u32(..64) };
        let base = if ty == CellType::Bool { 0 } else { rng.u64(..) };
        let nulls = rng.bool();
        for cell in block.bytes_mut().chunks_mut(ty.size()) {
            cell.copy_from_slice(
                &base.wrapping_add(rng.u64(..) & noise).to_le_bytes()[..ty.size()],
            );
        }
        block.valid = nulls.then(|| (0..block.cells()).map(|_| rng.u8(..9).min(1)).collect());
        let expected =
            vec![(0..block.cells()).map(|at| block.get(at).map(one_nan)).collect::<Vec<_>>()];
        let schema = Schema::plain(domain(&format!("[1:{}]", block.cells())), ty);
        let array = write::pack_blocks(&env(&store), schema, &[block]).unwrap();
        let first = rng.usize(..expected[0].len());
        let last = rng.usize(first..expected[0].len());
        let step = rng.usize(1..200).div_ceil(3);
        let window = [Subscript::Trim(Span { lo: first as i64 + 1, hi: last as i64 + 1 })];
        let within: Vec<_> = expected[0][first..=last].iter().copied().step_by(step).collect();
        for codec in [Codec::Auto, Codec::Raw, Codec::Bits, Codec::Lz4] {
            let tiles = |env: &Env| {
                let stored = MemoryStore::default();
                let id = stored.new_array();
                let array = ops::retile(&array, None, Some(codec));
                let array = write::store(env, &array, id, &mut stored.sink(id)).unwrap();
                assert!(cells(&Env { store: &stored, ..*env }, &array).unwrap() == expected);
                let part = ops::step(&ops::subscript(&array, &window).unwrap(), &[step as i64]);
                assert!(
                    cells(&Env { store: &stored, ..*env }, &part.unwrap()).unwrap()[0] == within
                );
                // The last is the index, whose summaries may hold a NaN of any kind.
                stored.blobs.take().into_values().rev().skip(1).collect::<Vec<_>>()
            };
            let scalar = tiles(&env(&store));
            for (name, env) in other_envs(&store, 1 << 20) {
                assert!(tiles(&env) == scalar, "{name} changes {codec:?} tiles of {ty}");
            }
        }
    });
}

/// Pairs whose quotient is as near the middle between two floats as any, and then random ones.
fn hard_fractions(rng: &mut fastrand::Rng) -> Vec<(i32, u32)> {
    let mut pairs = Vec::new();
    for _ in 0..2000 {
        // Halving modulo b makes a / b differ from a multiple of 2⁻ᵏ by only 2⁻ᵏ / b.
        let b = u64::from(rng.u32(..) >> rng.u32(..4) | 1);
        let mut a = 1;
        for k in 1..=58 {
            a = if a % 2 == 0 { a / 2 } else { (a + b) / 2 };
            if k >= 52 {
                pairs.extend([a, b - a].map(|a| (a as i32, b as u32)));
            }
        }
    }
    pairs.extend((0..30_000).map(|_| (rng.i32(..) >> rng.u32(..32), rng.u32(..) >> rng.u32(..32))));
    let ends = [0, 1, -1, i32::MIN, i32::MAX];
    pairs.extend(ends.iter().flat_map(|&a| ends.map(|b| (a, b as u32))));
    pairs
}

#[test]
fn every_simd_level_divides_integers_as_the_processor_does() {
    use CellType::{Int16, Int32, Uint8, Uint16, Uint32};
    let store = MemoryStore::default();
    each_seed(2, |rng| {
        let pairs = hard_fractions(rng);
        let operand = |ty: CellType, bits: fn((i32, u32)) -> u32| {
            let mut block = Block::zeros(ty, pairs.len());
            for (cell, &pair) in block.bytes_mut().chunks_mut(ty.size()).zip(&pairs) {
                cell.copy_from_slice(&bits(pair).to_le_bytes()[..ty.size()]);
            }
            let values: Vec<f64> =
                (0..pairs.len()).map(|at| block.get(at).unwrap().to_f64()).collect();
            let schema = Schema::plain(domain(&format!("[1:{}]", pairs.len())), ty);
            (values, Operand::Array(write::pack_blocks(&env(&store), schema, &[block]).unwrap()))
        };
        let mixed = [[Int32, Uint32], [Int16, Uint16]];
        for [top, bottom] in
            [Int32, Int16, Uint16, Uint8].map(|ty| [ty; 2]).into_iter().chain(mixed)
        {
            let a = operand(top, |pair| pair.0 as u32);
            let b = operand(bottom, |pair| pair.1);
            let bits = |value: Scalar| one_nan(value).to_f64().to_bits();
            let expected = a.0.iter().zip(&b.0).map(|(a, b)| bits(Scalar::Float(a / b)));
            let ratio = ops::induce(Op::Div, &[a.1, b.1]).unwrap();
            for (name, env) in other_envs(&store, 1 << 20) {
                let found = cells(&env, &ratio).unwrap().remove(0).into_iter().flatten().map(bits);
                assert!(found.eq(expected.clone()), "{name} changes {top} / {bottom}");
            }
        }
    });
}
