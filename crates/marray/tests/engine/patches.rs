//! New versions of stored arrays.

use std::collections::VecDeque;

use marray::cell::{CellType, Scalar};
use marray::domain::{AxisRef, Span};
use marray::ops::{self, Condenser, Op, Operand, Subscript};
use marray::store::MemoryStore;
use marray::{BandRef, limits, write};

use crate::generate::{Generator, Made, Tally, Want};
use crate::support::random::{self, one_in};
use crate::support::*;

#[test]
fn random_patches_match_a_model_and_keep_old_versions_until_they_are_freed() {
    let mut patches = 0;
    each_seed(300, |rng| {
        let store = &MemoryStore::default();
        let tally = &Tally::default();
        let earlier = Vec::new();
        let want = Want { domain: random::domain(rng, 200), record: one_in(rng, 3), depth: 0 };
        let check = &|_: &mut _, _: &_, _: &_| {};
        let mut g = Generator {
            rng,
            store,
            tally,
            check,
            most_cells: 400,
            wild: false,
            eager: false,
            earlier,
        };
        let first = g.make(&want);
        let array = stored(store, &first.array).unwrap();
        let id = id_of(&array);
        let env = env(store);
        let mut versions = VecDeque::from([Made { array, ..first }]);
        for _ in 0..12 {
            let old = Made { text: "old".into(), ..versions.back().unwrap().clone() };
            // The value may be computed from the very array that it goes into.
            g.earlier = vec![old.clone()];
            let mut new = old.clone();
            for _ in 0..g.rng.u8(1..=2) {
                let mut room = new.model.domain.bounds().clone();
                if room.cells() < 1000 && g.rng.bool() {
                    for Span { lo, hi } in room.iter_mut() {
                        *lo = (*lo - g.rng.i64(0..3)).max(-limits::POSITION);
                        *hi = (*hi + g.rng.i64(0..3)).min(limits::POSITION);
                    }
                }
                let window = random::part(g.rng, &room);
                let depth = g.rng.u32(..2);
                new = g.assign_to(&new, &window, depth);
                new.array = passed_on(&env, &new.array);
            }
            let before = store.blobs.borrow().clone();
            match write::patch(&env, &new.array, &old.array, &mut store.sink(id)) {
                Ok(Some(array)) => {
                    assert!(new.model.describes(array.schema()), "{}", new.text);
                    new.model.cells.iter_mut().flatten().for_each(|cell| cell.may_raise = false);
                    crate::transfer::check_patch(g.rng, store, &array, &old.array);
                    versions.push_back(Made { array: passed_on(&env, &array), ..new });
                    patches += 1;
                }
                Ok(None) => assert!(*store.blobs.borrow() == before),
                Err(error) => {
                    new.model.check(&Err(error), &new.text);
                    store.blobs.replace(before);
                }
            }
            while versions.len() > 1 && one_in(g.rng, 3) {
                free(store, &versions.pop_front().unwrap().array, &versions[0].array);
            }
            for version in &versions {
                version.model.check(&Ok(cells(&env, &version.array).unwrap()), &version.text);
            }
        }
        while versions.len() > 1 {
            free(store, &versions.pop_front().unwrap().array, &versions[0].array);
        }
        assert_no_orphans(store, &versions[0].array);
    });
    println!("{patches} patches");
    assert!(patches > 0);
}

#[test]
fn a_write_of_several_batches_leaves_no_node_behind() {
    let store = &MemoryStore::default();
    let grid = |text| ops::grid(domain(text), &AxisRef::Position(1)).unwrap();
    let sum = |array: &_| ops::condense(&env(store), array, Condenser::Sum).unwrap();
    // A batch of two-dimensional entries has 16,384.
    let old = crate::support::tiled(&grid("[0:199,0:499]"), &[1, 2]);
    let old = stored(store, &old).unwrap();
    assert_eq!(ops::totals(&old).unwrap().tiles, 50_000);
    assert_no_orphans(store, &old);

    let window = marray::text::parse_window("[100:299,1:400]").unwrap();
    let new = ops::assign_window(Some(&old), &window, &grid("[0:199,1000:1399]")).unwrap();
    let new = patched(store, &new, &old);
    assert_eq!(sum(&old), Some(Scalar::Int(200 * (0..500).sum::<i128>())));
    free(store, &old, &new);
    assert_no_orphans(store, &new);
    let kept = 200 * (0..500).sum::<i128>() - 100 * (1..=400).sum::<i128>();
    assert_eq!(sum(&new), Some(Scalar::Int(kept + 200 * (1000..1400).sum::<i128>())));
}

#[test]
fn a_patch_of_one_band_writes_only_its_tiles_in_the_window() {
    let store = &MemoryStore::default();
    let grid = |axis| ops::grid(domain("[0:99,0:99]"), &AxisRef::Position(axis)).unwrap();
    let sum = ops::induce(Op::Add, &[0, 1].map(|axis| Operand::Array(grid(axis)))).unwrap();
    let record = ops::record(vec!["a".into(), "b".into()], &[sum, grid(1)]).unwrap();
    let old = stored(store, &crate::support::tiled(&record, &[10, 10])).unwrap();
    let window = [Subscript::Trim(Span { lo: 15, hi: 24 }); 2];
    let band = BandRef::Position(1);
    let zero = ops::scalar(CellType::Int8, Some(Scalar::Int(0))).unwrap();
    store.tiles_written.set(0);
    patched(store, &ops::assign(Some(&old), &window, Some(&band), &zero).unwrap(), &old);
    assert_eq!((store.tiles_read.get(), store.tiles_written.get()), (4, 4));
}
