//! Damaged and excessive input is an error, never a panic.

use std::rc::Rc;

use fastrand::Rng;
use marray::cell::{CellType, Scalar};
use marray::domain::AxisRef;
use marray::ops::{self, Condenser, Op, Operand};
use marray::store::MemoryStore;
use marray::tile::Tile;
use marray::{Band, Env, Error, encoding, limits, message, text};

use crate::forms::{random_array, with_complex_cells};
use crate::support::random::{self, pick};
use crate::support::{array, cells, decoders, domain, each_seed, env, stored};

pub fn mutated(rng: &mut Rng, bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for _ in 0..rng.u8(1..=3) {
        let at = rng.usize(..bytes.len());
        let from = rng.usize(..bytes.len());
        match rng.u8(..6) {
            0 => bytes[at] ^= 1 << rng.u8(..8),
            1 => bytes[at] = pick(rng, &[0, 1, 2, 0x7f, 0x80, 0xff]),
            2 => bytes[at] = bytes[from],
            3 => bytes.insert(at, bytes[from]),
            4 if bytes.len() > 1 => _ = bytes.remove(at),
            _ => bytes[at] = bytes[at].wrapping_add(1),
        }
    }
    bytes
}

#[test]
fn truncated_values_are_refused_and_mutated_ones_are_refused_or_sound() {
    each_seed(300, |rng| {
        let env = Env::default();
        let mut array = random_array(rng, 30).0;
        if random::one_in(rng, 3) {
            array = with_complex_cells(rng, &array);
        }
        let bytes = encoding::export(&env, &array).unwrap();
        let printed = text::print_array(&env, &array).unwrap();
        assert!(decoders::binary(&bytes) && decoders::text(&printed));
        for _ in 0..40 {
            assert!(!decoders::binary(&bytes[..rng.usize(..bytes.len())]));
            decoders::binary(&mutated(rng, &bytes));
            decoders::text(&String::from_utf8_lossy(
                &printed.as_bytes()[..rng.usize(..printed.len())],
            ));
            decoders::text(&String::from_utf8_lossy(&mutated(rng, printed.as_bytes())));
        }
    });
}

#[test]
fn truncated_tiles_are_refused_and_mutated_ones_do_not_panic() {
    each_seed(300, |rng| {
        let store = &MemoryStore::default();
        let ty = rng.usize(..CellType::ALL.len());
        let model =
            random::model(rng, &domain("[0:599]"), vec![Band::plain(CellType::ALL[ty])], false);
        let array = stored(store, &random::packed(rng, &model)).unwrap();
        ops::list_tiles(&env(store), &array, |tile| {
            let Tile::Data { blob, codec, .. } = tile.tile else { return Ok(()) };
            let [low, high] = (tile.frame.cells() as u16).to_le_bytes();
            let bytes = &store.blobs.borrow()[&(crate::support::id_of(&array), blob.tid)];
            let input = [&[ty as u8, *codec as u8, low, high], &bytes[..]].concat();
            assert!(decoders::tile(&input));
            for _ in 0..10 {
                assert!(!decoders::tile(&input[..rng.usize(..input.len())]));
                decoders::tile(&mutated(rng, &input));
            }
            Ok(())
        })
        .unwrap();
    });
}

#[test]
fn a_changed_or_missing_tile_or_node_is_damage_and_never_a_null() {
    each_seed(100, |rng| {
        let store = &MemoryStore::default();
        let array = stored(store, &random_array(rng, 200).0).unwrap();
        let Some(key) = rng.choice(store.blobs.borrow().keys().copied()) else { return };
        let bytes = store.blobs.borrow_mut().remove(&key).unwrap();
        let changed = Some(mutated(rng, &bytes)).filter(|changed| *changed != bytes && rng.bool());
        store.blobs.borrow_mut().extend(changed.map(|changed| (key, changed)));
        assert!(matches!(cells(&env(store), &array), Err(Error::Damaged(_))));
        let mut problems = 0;
        ops::verify(&env(store), &array, &mut drop, &mut |_| problems += 1).unwrap();
        assert_eq!(problems, 1);
    });
}

#[test]
fn stored_and_plan_forms_are_not_input() {
    let store = &MemoryStore::default();
    let packed = array("{1,2}");
    for value in [stored(store, &packed).unwrap(), ops::cast(&packed, CellType::Int8).unwrap()] {
        let bytes = encoding::encode(&env(store), &value).unwrap();
        assert!(matches!(encoding::import(&env(store), Rc::new(bytes)), Err(Error::Malformed(_))));
    }
}

#[test]
fn text_beyond_a_limit_is_refused() {
    for literal in [
        "{".repeat(1_000_000),
        format!("({})", "1,".repeat(1_000_000)),
        format!("[{}]=1", "0:0,".repeat(1_000_000)),
        format!("[{}(0:0)]={{1}}", "x".repeat(1_000_000)),
        "[0:4611686018427387904]={1}".into(),
        "[0:9999999999,0:9999999999]={{1}}".into(),
    ] {
        let error = text::parse_array(&Env::default(), &literal).unwrap_err();
        assert!(matches!(error, Error::Limit { .. }), "{}: {error:?}", message::excerpt(&literal));
    }
}

#[test]
fn long_chains_and_the_deepest_condensers_need_little_stack() {
    let work = || {
        let env = Env { work_mem: 0, ..Env::default() };
        let one = Operand::Scalar(Scalar::Int(1));
        let mut chain = array("{0,1}");
        for _ in 0..1000 {
            chain = ops::induce(Op::Add, &[Operand::Array(chain), one.clone()]).unwrap();
        }
        assert_eq!(ops::condense(&env, &chain, Condenser::Sum), Ok(Some(Scalar::Int(2001))));

        let mut nested = array("[x(0:3)]={0,1,2,3}");
        let axis = [AxisRef::Name("y".into())];
        let deeper = |array: &_| {
            ops::condense_along(
                &ops::fill(domain("[x(0:3),y(0:1)]"), array)?,
                Condenser::Sum,
                &axis,
            )
        };
        for _ in 0..limits::PLAN_DEPTH {
            nested = deeper(&nested).unwrap();
        }
        let sum = Scalar::Int(6 << limits::PLAN_DEPTH);
        assert_eq!(ops::condense(&env, &nested, Condenser::Sum), Ok(Some(sum)));
        assert!(matches!(deeper(&nested), Err(Error::Limit { .. })));
    };
    std::thread::Builder::new().stack_size(512 << 10).spawn(work).unwrap().join().unwrap();
}
