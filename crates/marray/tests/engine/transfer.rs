//! Streams: what arrives is what was sent, and bytes from outside are never trusted.

use std::cell::RefCell;

use fastrand::Rng;
use marray::domain::AxisRef;
use marray::store::{ArrayId, BlobKind, MemoryStore, Sink, Store};
use marray::transfer::{self, Digest, Received, Stream};
use marray::{Array, Env, Error, Result, ops, write};

use crate::support::*;

const SPOOL: ArrayId = ArrayId([0xee; 16]);

/// A store with one stream in it, beside the arrays of another.
struct Spool<'a> {
    bytes: RefCell<Vec<u8>>,
    others: &'a MemoryStore,
}

impl Store for Spool<'_> {
    fn read(&self, array: ArrayId, tid: u64, len: usize, kind: BlobKind) -> Result<Vec<u8>> {
        match array {
            SPOOL => Ok(self.bytes.borrow()[tid as usize..][..len].to_vec()),
            _ => self.others.read(array, tid, len, kind),
        }
    }
}

impl Sink for &Spool<'_> {
    fn write(&mut self, _: BlobKind, bytes: &[u8]) -> Result<u64> {
        let mut all = self.bytes.borrow_mut();
        all.extend(bytes);
        Ok((all.len() - bytes.len()) as u64)
    }

    fn discard(&mut self, _: u64) -> Result<()> {
        Ok(())
    }
}

fn stream(store: &MemoryStore, new: &Array, old: Option<&Array>) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut out = |more: &[u8]| {
        bytes.extend(more);
        Ok(())
    };
    let mut stream = Stream::new(&transfer::head(new, old).unwrap(), &mut out).unwrap();
    let mut add = |directory: &[u8]| {
        stream.add(directory, &mut |blob, codec| {
            store.read(id_of(new), blob.tid, blob.len as usize, BlobKind::Tile(codec))
        })
    };
    transfer::directories(&env(store), new, old, &mut |blob, _| Ok(blob.tid), &mut add).unwrap();
    stream.finish().unwrap();
    bytes
}

/// The packed array that a stream gives, by itself or as a patch of `base`.
fn arrived(store: &MemoryStore, bytes: Vec<u8>, base: &Array) -> Result<Option<Array>> {
    let len = bytes.len() as u64;
    let spool = Spool { bytes: bytes.into(), others: store };
    let env = Env { store: &spool, ..env(store) };
    let array = match transfer::receive(&env, SPOOL, len, &mut &spool)? {
        Received::Array(array) => Some(*array),
        Received::Patch(patch) => patch.apply(base)?,
    };
    array.map(|array| write::pack(&env, &array)).transpose()
}

/// Checks that `new` arrives whole, and as a patch of `old` in another tiling.
pub fn check_patch(rng: &mut Rng, store: &MemoryStore, new: &Array, old: &Array) {
    let env = &env(store);
    let shape: Vec<u64> = old.domain().bounds().iter().map(|_| rng.u64(1..5)).collect();
    let base = write::pack(env, &tiled(old, &shape)).unwrap();
    assert_eq!(Digest::of(env, &base), Digest::of(env, old));
    for old in [None, Some(old)] {
        let copy = arrived(store, stream(store, new, old), &base).unwrap().unwrap();
        assert_eq!(copy.schema(), new.at_rest().schema());
        assert_eq!(cells(env, &copy), cells(env, new));
    }
}

fn versions(store: &MemoryStore) -> [Array; 2] {
    let grid = ops::grid(domain("[0:19,0:19]"), &AxisRef::Position(1)).unwrap();
    let old = stored(store, &tiled(&grid, &[8, 8])).unwrap();
    let window = marray::text::parse_window("[7:8,19:20]").unwrap();
    let new = ops::assign_window(Some(&old), &window, &array("{{1,NULL},{3,4}}")).unwrap();
    [patched(store, &new, &old), old]
}

#[test]
fn a_patch_does_not_apply_to_other_cells() {
    let store = &MemoryStore::default();
    let [new, old] = versions(store);
    let window = marray::text::parse_window("[0:0,0:0]").unwrap();
    let other = ops::assign_window(Some(&old), &window, &array("{{5}}")).unwrap();
    let other = write::pack(&env(store), &other).unwrap();
    for base in [&new, &other] {
        assert!(arrived(store, stream(store, &new, Some(&old)), base).unwrap().is_none());
        assert_ne!(Digest::of(&env(store), base), Digest::of(&env(store), &old));
    }
}

#[test]
fn a_stream_that_is_cut_short_is_refused_and_a_changed_one_never_panics() {
    let store = &MemoryStore::default();
    let [new, old] = versions(store);
    each_seed(4000, |rng| {
        let mut bytes = stream(store, &new, rng.bool().then_some(&old));
        let cut = bytes[..rng.usize(..bytes.len())].to_vec();
        assert!(matches!(arrived(store, cut, &old), Err(Error::Malformed(_))));
        for _ in 0..rng.u8(1..4) {
            let at = rng.usize(..bytes.len());
            bytes[at] = if rng.bool() { rng.u8(..) } else { bytes[at] ^ 1 };
        }
        let outcome = arrived(store, bytes, &old);
        assert!(!matches!(outcome, Err(Error::Internal(_) | Error::Damaged(_))), "{outcome:?}");
    });
}
