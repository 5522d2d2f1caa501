//! Cells stay right where steps, labels and coordinates come near the end of their range.

use std::cell::Cell;

use marray::cell::Scalar::Int;
use marray::coords::{AxisCoords, Values};
use marray::domain::AxisRef;
use marray::ops::{self, Condenser, Method, Operand};
use marray::{Array, Env, Error};

use crate::support::{array, cells, domain, passed_on};

const FIRST: &AxisRef = &AxisRef::Position(0);

fn integers(array: &Array) -> Vec<Option<i128>> {
    let whole = |cell| if let Some(Int(value)) = cell { Some(value) } else { None };
    cells(&Env::default(), array).unwrap().remove(0).into_iter().map(whole).collect()
}

fn extended(array: &Array, window: &str) -> Array {
    ops::extend(array, &domain(window), Operand::Null).unwrap()
}

/// An environment that cancels after so many checks.
fn within<T>(checks: u32, work: impl FnOnce(&Env) -> T) -> T {
    let left = Cell::new(checks);
    let _watch = marray::interrupt::watch(move || {
        left.get().checked_sub(1).map(|rest| left.set(rest)).ok_or(Error::Canceled)
    });
    work(&Env::default())
}

#[test]
fn steps_whose_product_passes_64_bits_keep_their_cell() {
    let grid = ops::grid(domain("[5:6]"), FIRST).unwrap();
    for (mut array, first) in [(array("[5:6]={7,8}"), 7), (grid, 5)] {
        for _ in 0..4 {
            array = ops::step(&extended(&array, "[5:2000000000000]"), &[1 << 40]).unwrap();
            assert_eq!(integers(&array), [Some(first), None]);
        }
    }
}

#[test]
fn a_stepped_grid_keeps_its_values_beside_a_margin() {
    let grid = ops::grid(domain("[0:4000000000000000000]"), FIRST).unwrap();
    let stepped = ops::step(&grid, &[4_000_000_000_000_000_000]).unwrap();
    let expected = [None, None, None, Some(0), Some(4_000_000_000_000_000_000)];
    assert_eq!(integers(&extended(&stepped, "[-3:1]")), expected);
}

#[test]
fn the_gap_between_two_labels_is_not_walked() {
    let labels = array("{0,1000000000000000000,0}");
    for (condenser, total) in [(Condenser::Sum, 7), (Condenser::Count, 3)] {
        let groups = ops::group(&Env::default(), &array("{1,2,4}"), FIRST, &labels, condenser);
        let sum = within(10_000, |env| ops::condense(env, &groups.unwrap(), Condenser::Sum));
        assert_eq!(sum, Ok(Some(Int(total))));
    }
}

#[test]
fn a_factor_adds_no_cells_to_a_long_axis() {
    for (extent, factor, expected) in [(1u64 << 60, 0.5, 1 << 59), (100, 0.29, 29), (10, 0.39, 3)] {
        let grid = ops::grid(domain(&format!("[1:{extent}]")), FIRST).unwrap();
        let scaled = ops::scale_by(&grid, &[factor], Method::Nearest).unwrap();
        assert_eq!(scaled.domain().cells(), expected);
    }
}

#[test]
fn coordinates_beyond_the_range_of_floats_are_not_known() {
    let coords = AxisCoords::new(Values::Regular { first: 1e308, step: 1e308 });
    let env = Env::default();
    let cells = array("{2,1}");
    let located = ops::with_coords(&cells, FIRST, Some(coords)).unwrap();
    let sorted = passed_on(&env, &ops::sort(&env, &located, FIRST, &cells, false).unwrap());
    let values = &sorted.schema().coords().axis(0).unwrap().values;
    assert_eq!(*values, Values::Listed([f64::NAN, 1e308].into()));
}

#[test]
fn joining_the_coordinates_of_a_mosaic_can_be_canceled() {
    let part = |at: i64| {
        let coords = AxisCoords::new(Values::Listed([at as f64].into()));
        ops::with_coords(&ops::shift(&array("{1}"), &[at])?, FIRST, Some(coords))
    };
    let parts: Vec<_> = (0..20).map(part).collect();
    // Taking the parts in uses 20 checks.
    let joined = within(25, |env| ops::mosaic(env, parts.into_iter()));
    assert!(matches!(joined, Err(Error::Canceled)));
}

#[test]
fn the_computed_tiles_that_a_step_passes_over_are_not_walked() {
    let grid = ops::grid(domain("[0:999999999999999999]"), FIRST).unwrap();
    let pairs = ops::coarsen(&grid, &[2], Condenser::Max).unwrap();
    let stepped = ops::step(&pairs, &[400_000_000_000_000_000]).unwrap();
    let both = ops::concat(&array("{5,6,7,8}"), &stepped, FIRST).unwrap();
    let found = within(10_000, |env| cells(env, &both)).unwrap().remove(0);
    assert_eq!(found[4..], [Some(Int(1)), Some(Int(800_000_000_000_000_001))]);
}
