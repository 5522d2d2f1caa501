//! A damaged state of an aggregate is refused or gives an array, and never a panic.

use fastrand::Rng;
use marray::ops::aggregates::{self, Replacement};
use marray::ops::{self, Condenser};
use marray::{Array, Env, Error, Result};

use crate::bad_input::mutated;
use crate::forms::{random_array, with_complex_cells};
use crate::support::random::{self, pick};
use crate::support::{each_seed, passed_on};

fn advanced(
    mut state: Vec<u8>,
    step: impl FnOnce(&mut [u8]) -> Result<Replacement>,
) -> Result<Vec<u8>> {
    Ok(step(&mut state)?.unwrap_or(state))
}

/// Damages a state, and finishes it alone and merged either way. Returns how many were refused.
fn refusals(rng: &mut Rng, state: &[u8], finish: impl Fn(&[u8]) -> Result<Array>) -> usize {
    let env = &Env::default();
    let mut refused = 0;
    for _ in 0..30 {
        assert!(finish(&state[..rng.usize(..6)]).is_err());
        let bad = mutated(rng, state);
        // Only such a state is let in from outside.
        if !aggregates::is_portable(&bad) {
            continue;
        }
        let merged = |a: &[u8], b| advanced(a.to_vec(), |a| aggregates::merge(env, a, b));
        for state in [Ok(bad.clone()), merged(state, &bad), merged(&bad, state)] {
            match state.and_then(|state| finish(&state)) {
                Ok(array) => assert_eq!(ops::equal(env, &passed_on(env, &array), &array), Ok(true)),
                Err(error @ (Error::Internal(_) | Error::Damaged(_))) => panic!("{error:?}"),
                Err(_) => refused += 1,
            }
        }
    }
    refused
}

#[test]
fn mutated_cellwise_states_are_refused_or_sound() {
    let mut refused = 0;
    each_seed(200, |rng| {
        let env = &Env::default();
        let mut array = random_array(rng, 4).0;
        let condenser =
            pick(rng, &[Condenser::Sum, Condenser::Avg, Condenser::Min, Condenser::Max]);
        if condenser == Condenser::Avg {
            array = with_complex_cells(rng, &array);
        }
        let state = aggregates::add_cellwise(env, None, condenser, &array).unwrap().unwrap();
        let finish =
            |state: &[u8]| aggregates::finish_cellwise(env, state, condenser).map(Option::unwrap);
        assert_eq!(finish(&state).unwrap().domain(), array.domain());
        refused += refusals(rng, &state, finish);
    });
    assert!(refused > 0);
}

#[test]
fn mutated_lists_of_points_are_refused_or_sound() {
    let mut refused = 0;
    each_seed(200, |rng| {
        let ty = random::cell_type(rng);
        let domain = random::domain(rng, 6);
        let mut state = Vec::new();
        for index in 0..domain.cells() {
            let point = domain.bounds().point_at(index);
            let value = random::value(rng, ty, true);
            let value = Some(value).filter(|_| index != 2);
            state = advanced(state, |state| aggregates::add_point(Some(state), &point, ty, value))
                .unwrap();
        }
        let finish = |state: &[u8]| aggregates::finish_points(&Env::default(), state);
        assert_eq!(finish(&state).unwrap().domain().bounds(), domain.bounds());
        refused += refusals(rng, &state, finish);
    });
    assert!(refused > 0);
}
