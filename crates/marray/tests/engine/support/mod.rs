//! Seeds, hosts and random data.

pub mod decoders;
pub mod random;

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::rc::Rc;
use std::sync::{Arc, LazyLock};

use fastrand::Rng;
use marray::cell::Scalar;
use marray::domain::Domain;
use marray::exec::Reader;
use marray::store::{self, MemoryStore};
use marray::tiling::Tiling;
use marray::{Array, Env, Result, Simd, ThreadPool, ThreadPoolBuilder, encoding, ops, text, write};

/// Runs `case` with each of `count` seeds, as far as the environment agrees.
pub fn each_seed(count: u64, mut case: impl FnMut(&mut Rng)) {
    let seeds = match std::env::var("MARRAY_SEED") {
        Ok(seed) => seed.parse().map(|seed| seed..seed + 1).expect("MARRAY_SEED is a number"),
        Err(_) => {
            let scale = std::env::var("MARRAY_SCALE").map_or(Ok(1.0), |scale| scale.parse());
            0..(count as f64 * scale.expect("MARRAY_SCALE is a number")).ceil() as u64
        }
    };
    for seed in seeds {
        if let Err(panic) = catch_unwind(AssertUnwindSafe(|| case(&mut Rng::with_seed(seed)))) {
            eprintln!("failed with MARRAY_SEED={seed}");
            resume_unwind(panic);
        }
    }
}

/// One thread, no SIMD and ample memory: what other settings are compared with.
pub fn env(store: &MemoryStore) -> Env<'_> {
    Env { store, simd: Simd::Scalar, ..Env::default() }
}

/// [`env`] with one setting changed at a time, and with all changed. `tiny` is a `work_mem`.
pub fn other_envs(store: &MemoryStore, tiny: usize) -> Vec<(String, Env<'_>)> {
    static POOL: LazyLock<Arc<ThreadPool>> =
        LazyLock::new(|| Arc::new(ThreadPoolBuilder::new().num_threads(3).build().unwrap()));
    let base = env(store);
    let workers = &|| Some(Arc::clone(&POOL));
    let mut envs = vec![
        ("4 threads".into(), Env { workers, ..base }),
        ("tiny work_mem".into(), Env { work_mem: tiny, ..base }),
        ("everything".into(), Env { workers, work_mem: 4 * tiny, simd: Simd::new(), ..base }),
    ];
    let mut levels = vec![Simd::new()];
    #[cfg(target_arch = "x86_64")]
    if matches!(Simd::new(), Simd::V4(_)) {
        levels.extend(pulp::x86::V3::try_new().map(Simd::V3));
    }
    levels.dedup_by_key(|level| std::mem::discriminant(level));
    let name = |level: usize| format!("SIMD level {level} below the best");
    envs.extend(levels.iter().enumerate().map(|(n, &simd)| (name(n), Env { simd, ..base })));
    envs
}

/// Each band's cells, last axis fastest. All NaNs are made one, as Rust promises no payload.
pub type Cells = Vec<Vec<Option<Scalar>>>;

pub fn cells(env: &Env, array: &Array) -> Result<Cells> {
    let blocks = Reader::new(env, array).read(array.domain().bounds())?;
    let band = |block: &marray::cell::Block| {
        (0..block.cells()).map(|index| block.get(index).map(one_nan)).collect()
    };
    Ok(blocks.iter().map(band).collect())
}

pub fn one_nan(value: Scalar) -> Scalar {
    if value.is_nan() { Scalar::Float(f64::NAN) } else { value }
}

pub fn stored(store: &MemoryStore, array: &Array) -> Result<Array> {
    let id = store.new_array();
    write::store(&env(store), array, id, &mut store.sink(id))
}

/// The array as the next SQL function would receive it.
pub fn passed_on(env: &Env, array: &Array) -> Array {
    encoding::decode(Rc::new(encoding::encode(env, array).unwrap())).unwrap()
}

pub fn domain(text: &str) -> Domain {
    text::parse_window(text).unwrap().try_into().unwrap()
}

pub fn array(text: &str) -> Array {
    text::parse_array(&Env::default(), text).unwrap()
}

/// Writes `new` over the stored array `old`, with which it must share some cells.
pub fn patched(store: &MemoryStore, new: &Array, old: &Array) -> Array {
    write::patch(&env(store), new, old, &mut store.sink(id_of(old))).unwrap().unwrap()
}

pub fn id_of(array: &Array) -> store::ArrayId {
    let marray::Form::Stored(stored) = array.form() else { panic!("{array:?} is not stored") };
    stored.id
}

/// Removes what only `old` uses.
pub fn free(store: &MemoryStore, old: &Array, new: &Array) {
    write::superseded(&env(store), old, new, |tid| {
        assert!(store.blobs.borrow_mut().remove(&(id_of(old), tid)).is_some(), "{tid} is gone");
        Ok(())
    })
    .unwrap();
}

/// Panics unless `array` is sound, and the store has nothing else under its id.
pub fn assert_no_orphans(store: &MemoryStore, array: &Array) {
    let mut used = Vec::new();
    let mut fail = |problem| panic!("{problem}");
    ops::verify(&env(store), array, &mut |tid| used.push(tid), &mut fail).unwrap();
    used.sort_unstable();
    let blobs = store.blobs.borrow();
    let id = id_of(array);
    assert!(blobs.range((id, 0)..=(id, u64::MAX)).map(|((_, tid), _)| *tid).eq(used));
}

/// The same cells, to be written in tiles of this shape.
pub fn tiled(array: &Array, shape: &[u64]) -> Array {
    let tiling = Tiling::regular(array.domain().bounds(), shape, &array.schema().types());
    marray::ops::retile(array, Some(tiling.unwrap()), None)
}
