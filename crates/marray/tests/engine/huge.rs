//! Arrays with far more cells than could be visited. Work is counted in checks for interrupts.

use std::cell::Cell;
use std::cmp::Ordering;

use marray::cell::CellType::Int32;
use marray::cell::Scalar::{Float, Int};
use marray::domain::{AxisRef, Span};
use marray::ops::{self, Condenser, Op, Operand, Subscript};
use marray::store::MemoryStore;
use marray::{Array, Env, Error, text, write};

use crate::support::*;

const SIDE: i64 = 1_000_000_000;
const CELLS: i128 = SIDE as i128 * SIDE as i128;

/// Fails `work`, as a cancel would, once it has taken `most` steps.
fn within<T>(store: &MemoryStore, most: u64, work: impl FnOnce(&Env) -> T) -> T {
    let steps = Cell::new(0);
    let _watch = marray::interrupt::watch(move || {
        steps.update(|steps| steps + 1);
        if steps.get() > most { Err(Error::Canceled) } else { Ok(()) }
    });
    work(&env(store))
}

fn constant(value: Option<i128>) -> Array {
    let value = ops::scalar(Int32, value.map(Int)).unwrap();
    ops::fill(domain(&format!("[1:{SIDE},1:{SIDE}]")), &value).unwrap()
}

#[test]
fn huge_null_and_constant_arrays_are_patched_and_condensed_in_few_steps() {
    const STEPS: u64 = 50_000;
    each_seed(6, |rng| {
        let store = &MemoryStore::default();
        let fill = rng.bool().then_some(7);
        let first = stored(store, &constant(fill)).unwrap();
        let mut current = first.clone();
        let mut rows = Vec::new();
        for _ in 0..5 {
            let corner = [(); 2].map(|()| rng.i64(1..SIDE));
            let window = corner.map(|lo| Subscript::Trim(Span { lo, hi: lo + 1 }));
            let new =
                ops::assign(Some(&current), &window, None, &array("{{1,2},{3,NULL}}")).unwrap();
            let mut sink = store.sink(id_of(&current));
            let new = within(store, STEPS, |env| write::patch(env, &new, &current, &mut sink));
            let new = new.unwrap().unwrap();
            free(store, &current, &new);
            current = new;
            rows.push(corner[0]);
        }
        assert_no_orphans(store, &current);

        let condense = |array: &Array, condenser| {
            within(store, STEPS, |env| ops::condense(env, array, condenser)).unwrap()
        };
        let rest = fill.map_or(0, |_| CELLS - 20);
        let value = fill.unwrap_or(0);
        assert_eq!(condense(&current, Condenser::Count), Some(Int(rest + 15)));
        assert_eq!(condense(&current, Condenser::Sum), Some(Int(rest * value + 30)));
        assert_eq!(condense(&current, Condenser::Min), Some(Int(1)));
        let square =
            ops::induce(Op::Mul, &[(); 2].map(|()| Operand::Array(current.clone()))).unwrap();
        assert_eq!(condense(&square, Condenser::Sum), Some(Int(rest * value * value + 70)));

        let by_row =
            ops::condense_along(&current, Condenser::Sum, &[AxisRef::Position(1)]).unwrap();
        let row = within(store, STEPS, |env| ops::value_at(env, &by_row, &rows[..1]));
        assert_eq!(row, Ok(Some(Int(value * i128::from(SIDE - 2) + 3))));
        assert_eq!(condense(&by_row, Condenser::Sum), Some(Int(rest * value + 30)));

        within(store, 10 * STEPS, |env| {
            let again = text::parse_array(env, &text::print_array(env, &current).unwrap()).unwrap();
            assert_eq!(ops::equal(env, &again, &current), Ok(true));
            assert_eq!(ops::hash(env, &again), ops::hash(env, &current));
            assert_eq!(ops::compare(env, &current, &constant(fill)), Ok(Ordering::Less));
        });
    });
}

#[test]
fn a_huge_constant_window_is_assigned_in_few_steps() {
    let store = &MemoryStore::default();
    let old = stored(store, &constant(Some(2))).unwrap();
    // Whole tiles: a window that ends within tiles has to write all those along its edge.
    let half = old.layout().unwrap().tiling.shape()[0] as i64 * 1_000_000;
    let window = [Subscript::Trim(Span { lo: 1, hi: half })];
    let new = ops::assign(Some(&old), &window, None, &array("5")).unwrap();
    within(store, 1000, |env| {
        let new = write::patch(env, &new, &old, &mut store.sink(id_of(&old))).unwrap().unwrap();
        let sum = 2 * CELLS + 3 * i128::from(half * SIDE);
        assert_eq!(ops::condense(env, &new, Condenser::Sum), Ok(Some(Int(sum))));
        assert_eq!(ops::condense(env, &old, Condenser::VarPop), Ok(Some(Float(0.0))));
    });
    assert_eq!(store.tiles_written.get(), 0);
}

#[test]
fn endless_work_can_be_canceled() {
    let store = &MemoryStore::default();
    let grid = ops::grid(constant(None).domain().clone(), &AxisRef::Position(1)).unwrap();
    let by_row = ops::condense_along(&grid, Condenser::Max, &[AxisRef::Position(1)]).unwrap();
    for array in [&grid, &by_row] {
        let canceled = Some(Error::Canceled);
        assert_eq!(
            within(store, 200, |env| ops::condense(env, array, Condenser::Sum)).err(),
            canceled
        );
        assert_eq!(within(store, 200, |env| text::print_array(env, array)).err(), canceled);
        assert_eq!(within(store, 200, |env| ops::hash(env, array)).err(), canceled);
    }
}
