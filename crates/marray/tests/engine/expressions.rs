//! Random expressions against the naive evaluator, and against themselves in other settings.

use fastrand::Rng;
use marray::cell::CellType;
use marray::ops::{self, Condenser, Op, Subscript};
use marray::store::MemoryStore;
use marray::{Env, Error, Result, write};

use crate::generate::{EDGES, Generator, METHODS, Made, SUBSCRIPTS, Tally, Want};
use crate::naive::{self, Model};
use crate::support::random::{self, one_in, pick};
use crate::support::{Cells, cells, each_seed, env, one_nan, other_envs, stored};

/// Builds one expression per seed, and checks every subexpression on the way. Each is built
/// twice: as one plan, with push-down, fusion and sharing, and from packed intermediate results.
fn run(seeds: u64, cells: u64, depth: u32) -> Tally {
    let check = &|rng: &mut Rng, store: &MemoryStore, made: &Made| check(rng, store, made, cells);
    let tally = Tally::default();
    each_seed(seeds, |rng| {
        let size = cells / pick(rng, &[1, 2, 4]);
        let want = Want {
            domain: random::domain(rng, size),
            record: one_in(rng, 6),
            depth: rng.u32(1..=depth),
        };
        let wild = rng.bool();
        let seed = rng.u64(..);
        let tally = &tally;
        for eager in [false, true] {
            let rng = &mut Rng::with_seed(seed);
            let store = &MemoryStore::default();
            let earlier = Vec::new();
            Generator { rng, store, tally, check, most_cells: cells, wild, eager, earlier }
                .make(&want);
        }
    });
    println!("{:?}", tally.borrow());
    tally
}

/// Evaluates in some settings, and holds the result against the model and then bit for bit
/// against the other settings.
fn check_everywhere(
    (rng, store, size): (&mut Rng, &MemoryStore, u64),
    model: &Model,
    how: &str,
    evaluate: impl Fn(&Env) -> Result<Cells>,
) {
    let found = evaluate(&env(store));
    model.check(&found, how);
    for (name, env) in other_envs(store, 4 * size as usize).iter().filter(|_| rng.bool()) {
        let other = evaluate(env);
        model.check(&other, &format!("with {name}, {how}"));
        assert!(found.is_err() || other.is_err() || found == other, "{name} changes {how}");
    }
}

fn check(rng: &mut Rng, store: &MemoryStore, Made { array, model, text }: &Made, size: u64) {
    check_everywhere((rng, store, size), model, text, |env| cells(env, array));

    let window = model.domain.with_bounds(random::part(rng, model.domain.bounds())).unwrap();
    let trims: Vec<_> = window.bounds().iter().copied().map(Subscript::Trim).collect();
    let found = cells(&env(store), &ops::subscript(array, &trims).unwrap());
    let expected = if found.is_ok() { &model.subscript(&trims, &window) } else { model };
    expected.check(&found, &format!("{window} of {text}"));

    let retiled = if rng.bool() { random::retiled(rng, array) } else { array.clone() };
    let written = match rng.bool() {
        true => stored(store, &retiled),
        false => write::pack(&env(store), &retiled),
    };
    if let Ok(written) = &written {
        let mut fail = |problem| panic!("{text}: {problem}");
        ops::verify(&env(store), written, &mut drop, &mut fail).unwrap();
    }
    let read_back = written.and_then(|written| cells(&env(store), &written));
    model.check(&read_back, &format!("written {text}"));

    let condenser = pick(rng, Condenser::ALL);
    let condense = |env: &Env| ops::condense(env, array, condenser);
    if array.schema().is_record() {
        assert!(matches!(condense(&env(store)), Err(Error::NeedsOneBand { .. })));
    } else if naive::condense::needs_bool(condenser) && model.bands[0].ty != CellType::Bool {
        assert!(matches!(condense(&env(store)), Err(Error::WrongType { .. })));
    } else if !model.is_approximate() {
        let model = naive::condense::whole(model, condenser);
        let how = format!("{condenser:?}({text})");
        check_everywhere((rng, store, size), &model, &how, |env| {
            Ok(vec![vec![condense(env)?.map(one_nan)]])
        });
    }
}

#[test]
fn small_expressions_equal_the_naive_evaluator_in_every_setting() {
    let tally = run(4000, 400, 5).into_inner();
    // A single seed, or a few, cannot be expected to reach everything.
    if tally["expressions"] > 10_000 {
        let ops =
            Op::ALL.iter().filter(|op| !naive::induce::UNMODELLED.contains(op)).map(|op| op.name());
        for name in ops.chain(Condenser::ALL.iter().map(|condenser| condenser.name())) {
            assert!(tally.contains_key(name), "{name} was never tried");
        }
        let others = "shift flip step transpose extend concat reshape sort subsample merge gather \
            focal coarsen group quantile argmin argmax cumsum histogram matmul stack mosaic";
        let mut names: Vec<_> = others.split(' ').chain(SUBSCRIPTS).map(String::from).collect();
        names.push("subscripts that find a cell".into());
        names.extend(METHODS.map(|method| format!("scale {method:?}")));
        for centered in [false, true] {
            names.extend(EDGES.map(|edge| format!("{edge:?} edge, centered {centered}")));
        }
        for name in names {
            assert!(tally.contains_key(&name), "{name} was never tried");
        }
    }
}

#[test]
fn expressions_of_many_stretches_equal_the_naive_evaluator_in_every_setting() {
    run(40, 30_000, 3);
}

#[test]
fn expressions_large_enough_for_threads_equal_the_naive_evaluator_in_every_setting() {
    run(6, 600_000, 2);
}
