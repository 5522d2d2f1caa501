//! Whole-array equality, order and hash.

use std::cmp::Ordering;

use fastrand::Rng;
use marray::cell::Scalar;
use marray::store::MemoryStore;
use marray::{Band, ops};

use crate::naive::arithmetic::{cast, order};
use crate::naive::{Cell, Model};
use crate::support::random::{self, pick};
use crate::support::{array, each_seed, env, stored};

/// By the first cell that differs, with numbers before NaN and NaN before null.
fn naive_order(a: &Model, b: &Model) -> Ordering {
    let rank = |cell: Option<Scalar>| cell.map_or(2, |value| u8::from(value.is_nan()));
    let places =
        (0..a.cells[0].len()).flat_map(|at| (0..a.bands.len()).map(move |band| (band, at)));
    let mut orders = places.map(|(band, at)| {
        let a = a.cells[band][at].value();
        let b = b.cells[band][at].value();
        a.zip(b).and_then(|(a, b)| order(a, b)).unwrap_or(rank(a).cmp(&rank(b)))
    });
    orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
}

/// The same numbers in other types where those hold them, but for a few cells.
fn variant(rng: &mut Rng, model: &Model) -> Model {
    let mut variant = model.clone();
    for (band, cells) in variant.bands.iter_mut().zip(&mut variant.cells) {
        let ty = random::cell_type(rng);
        let exact = |cell: &Cell| match cell.value() {
            None => Some(*cell),
            Some(old) => {
                let same = |new: &Scalar| order(old, *new).map_or(new.is_nan(), Ordering::is_eq);
                cast(old, ty).ok().filter(same).map(|new| Cell::of(Some(new)))
            }
        };
        if let Some(converted) = cells.iter().map(exact).collect() {
            (band.ty, *cells) = (ty, converted);
        }
        for _ in 0..pick(rng, &[0, 0, 0, 1, 2]) {
            let at = rng.usize(..cells.len());
            cells[at] = Cell::of(rng.bool().then(|| random::value(rng, band.ty, true)));
        }
    }
    variant
}

#[test]
fn equality_order_and_hash_agree_and_ignore_tiling_and_types() {
    each_seed(400, |rng| {
        let store = &MemoryStore::default();
        let size = pick(rng, &[20, 20, 4096, 12_000]);
        let domain = random::domain(rng, size);
        let wild = rng.bool();
        let band = |name| Band::named(name, random::cell_type(rng));
        let bands = ["a", "b"].map(band)[..rng.usize(1..=2)].to_vec();
        let model = random::model(rng, &domain, bands, wild);
        let other = variant(rng, &model);
        let a = random::packed(rng, &model);
        let b = stored(store, &random::packed(rng, &other)).unwrap();
        let env = &env(store);
        let expected = naive_order(&model, &other);
        assert_eq!(ops::compare(env, &a, &b), Ok(expected), "{a:?} and {b:?}");
        assert_eq!(ops::compare(env, &b, &a), Ok(expected.reverse()));
        assert_eq!(ops::equal(env, &a, &b), Ok(expected.is_eq()));
        assert!(expected.is_ne() || ops::hash(env, &a).unwrap() == ops::hash(env, &b).unwrap());
    });
}

#[test]
fn bounds_and_the_number_of_bands_count_but_names_and_the_sign_of_zero_do_not() {
    let env = &marray::Env::default();
    let base = array("{0,1}");
    for (other, equal) in [
        ("float32[x(0:1)]={-0,1}", true),
        ("(a bool)[0:1]={(f),(t)}", true),
        ("[1:2]={0,1}", false),
        ("{{0,1}}", false),
        ("{(0,0),(1,1)}", false),
        ("{1,0}", false),
    ] {
        let other = array(other);
        assert_eq!(ops::equal(env, &base, &other), Ok(equal));
        assert_eq!(ops::compare(env, &base, &other).unwrap().is_eq(), equal);
        assert_eq!(ops::hash(env, &base) == ops::hash(env, &other), equal);
    }
}
