//! Stored arrays that grow a little at a time.

use std::collections::HashMap;
use std::rc::Rc;

use fastrand::Rng;
use marray::cell::{Block, CellType, Scalar};
use marray::domain::{AxisRef, Domain, Region, Span};
use marray::ops::{self, Condenser, Op, Operand, Subscript};
use marray::store::MemoryStore;
use marray::tiling::Tiling;
use marray::{Array, Band, BandRef, Env, Schema, encoding, limits, write};

use crate::bad_input::mutated;
use crate::naive::{Cell, Model, each_point};
use crate::support::random::{self, one_in, pick};
use crate::support::*;

fn unnamed(bounds: &Region) -> Domain {
    Domain::new(bounds.clone(), vec![None; bounds.len()]).unwrap()
}

fn assigned(array: &Array, band: Option<&BandRef>, value: &Array) -> Array {
    let window: Vec<_> = value.domain().bounds().iter().copied().map(Subscript::Trim).collect();
    ops::assign(Some(array), &window, band, value).unwrap()
}

/// The `depth` slices that come next on an axis, upwards or downwards.
fn beyond(bounds: &Region, axis: usize, is_upwards: bool, depth: i64) -> Region {
    let Span { lo, hi } = bounds[axis];
    let mut window = bounds.clone();
    window[axis] = match is_upwards {
        true => Span { lo: hi + 1, hi: hi + depth },
        false => Span { lo: lo - depth, hi: lo - 1 },
    };
    window
}

/// Cells that no codec makes smaller.
fn noise(rng: &mut Rng, bounds: &Region, lanes: usize) -> Array {
    let mut block = |_| {
        let mut block = Block::zeros(CellType::Int32, bounds.cells() as usize);
        for index in 0..block.cells() {
            block.set(index, Some(Scalar::Int(rng.i32(..).into())));
        }
        block
    };
    let blocks: Vec<Block> = (0..lanes).map(&mut block).collect();
    let schema = Schema::new(unnamed(bounds), bands(&vec![CellType::Int32; lanes])).unwrap();
    write::pack_blocks(&Env::default(), schema, &blocks).unwrap()
}

fn bands(types: &[CellType]) -> Vec<Band> {
    match types {
        [ty] => vec![Band::plain(*ty)],
        _ => types.iter().enumerate().map(|(n, &ty)| Band::named(format!("b{n}"), ty)).collect(),
    }
}

fn frames(store: &MemoryStore, array: &Array) -> Vec<Region> {
    let mut frames = Vec::new();
    ops::list_tiles(&env(store), array, |tile| {
        frames.push(tile.frame.clone());
        Ok(())
    })
    .unwrap();
    frames.sort_unstable();
    frames.dedup();
    frames
}

/// A stored array whose old versions are freed as it changes.
struct Growing<'a> {
    store: &'a MemoryStore,
    array: Array,
    /// Of tiles and nodes, by all changes.
    bytes_written: usize,
}

impl<'a> Growing<'a> {
    fn new(store: &'a MemoryStore, first: &Array) -> Self {
        Self { store, array: stored(store, first).unwrap(), bytes_written: 0 }
    }

    fn bounds(&self) -> Region {
        self.array.domain().bounds().clone()
    }

    fn change_to(&mut self, new: &Array) {
        let env = env(self.store);
        let last = self.store.blobs.borrow().keys().last().copied();
        let new = patched(self.store, &passed_on(&env, new), &self.array);
        let blobs = self.store.blobs.borrow();
        let written = blobs.iter().rev().take_while(|(key, _)| Some(**key) > last);
        self.bytes_written += written.map(|(_, bytes)| bytes.len()).sum::<usize>();
        drop(blobs);
        free(self.store, &self.array, &new);
        self.array = passed_on(&env, &new);
    }

    fn assign(&mut self, value: &Array) {
        self.change_to(&assigned(&self.array, None, value));
    }
}

/// Mostly a few slices beyond one end of `axis`. Now and then it lies elsewhere, or leaves a gap.
fn random_window(rng: &mut Rng, bounds: &Region, axis: usize, is_upwards: bool) -> Region {
    let axis = if one_in(rng, 6) { rng.usize(..bounds.len()) } else { axis };
    let is_upwards = is_upwards != one_in(rng, 6);
    let next = beyond(bounds, axis, is_upwards, pick(rng, &[1, 1, 1, 1, 2, 3, 9]));
    match rng.u8(..12) {
        0 => random::part(rng, bounds),
        1 => random::part(rng, &next),
        2 => random::part(rng, &bounds.hull(&next)),
        3 if bounds.cells() < 1000 => {
            bounds.iter().map(|span| Span { lo: span.lo - 1, hi: span.hi + 1 }).collect()
        }
        _ => next,
    }
}

/// Tiles that are deep on every axis, and in part many, so that fragments lie in several leaves.
fn random_tiling(rng: &mut Rng, first: &Array, axis: usize) -> Tiling {
    let mut corner = first.domain().bounds().clone();
    corner[axis].lo -= rng.i64(0..20);
    let across = |_| pick(rng, &[2, 4, 8, 40]);
    let mut shape: Vec<u64> = (0..corner.len()).map(across).collect();
    shape[axis] = if corner.len() == 1 { rng.u64(100..400) } else { rng.u64(5..70) };
    let mut tiling = Tiling::regular(&corner, &shape, &first.schema().types()).unwrap();
    if one_in(rng, 3) {
        let breaks: Vec<i64> = (0..3).map(|_| corner[axis].lo + rng.i64(-40..60)).collect();
        tiling.break_at(axis, breaks).unwrap();
    }
    tiling
}

#[test]
fn random_growth_matches_a_model_and_keeps_the_tiling() {
    let mut versions_with_splits = 0;
    each_seed(60, |rng| {
        let store = &MemoryStore::default();
        let env = env(store);
        let shapes = ["[0:99]", "[0:2,0:39]", "[-5:-4,7:106]", "[1:9,1:9]", "[0:1,0:5,0:7]"];
        let start = domain(pick(rng, &shapes));
        let axis = if start.cells() == 81 { rng.usize(..2) } else { 0 };
        let is_upwards = rng.bool();
        let mut types = vec![pick(rng, &[CellType::Int64, CellType::Float64])];
        types.extend((0..pick(rng, &[0, 0, 1, 7])).map(|_| random::cell_type(rng)));
        let bands = bands(&types);

        let mut model = HashMap::new();
        let mut note = |value: &Model, band: usize, from: usize| {
            each_point(value.domain.bounds(), |point| {
                model.insert((band, point.to_vec()), value.at(from, point));
            });
        };
        let values = random::model(rng, &start, bands.clone(), false);
        (0..bands.len()).for_each(|band| note(&values, band, band));
        let mut first = random::packed(rng, &values);
        if !one_in(rng, 6) {
            first = ops::retile(&first, Some(random_tiling(rng, &first, axis)), None);
        }
        let mut growing = Growing::new(store, &first);
        let chosen = growing.array.layout().unwrap().clone();

        for _ in 0..40 {
            let window = unnamed(&random_window(rng, &growing.bounds(), axis, is_upwards));
            let old = growing.array.clone();
            let new = if bands.len() > 1 && one_in(rng, 4) {
                let band = rng.usize(..bands.len());
                let values = random::model(rng, &window, vec![Band::plain(types[band])], false);
                note(&values, band, 0);
                assigned(&old, Some(&BandRef::Position(band as _)), &random::packed(rng, &values))
            } else if window.bounds().contains(old.domain().bounds()) {
                let window = marray::text::parse_window(&window.to_string()).unwrap();
                ops::extend(&old, &window, Operand::Null).unwrap()
            } else {
                let values = random::model(rng, &window, bands.clone(), false);
                (0..bands.len()).for_each(|band| note(&values, band, band));
                assigned(&old, None, &random::packed(rng, &values))
            };
            growing.change_to(&new);
            assert_no_orphans(store, &growing.array);
            let layout = growing.array.layout().unwrap();
            assert_eq!(layout.tiling.without_splits(), chosen.tiling);
            assert_eq!((layout.codec, layout.pinned), (chosen.codec, chosen.pinned));
            versions_with_splits += usize::from(*layout != chosen);

            // A restored dump goes on from where the array was.
            if one_in(rng, 15) {
                let bytes = encoding::export(&env, &growing.array).unwrap();
                let restored = encoding::import(&env, Rc::new(bytes)).unwrap();
                assert_eq!(frames(store, &restored), frames(store, &growing.array));
                growing = Growing::new(store, &restored);
            }
        }
        let cell = |band, point: &[i64]| {
            model.get(&(band, point.to_vec())).copied().unwrap_or(Cell::of(None))
        };
        let expected = Model::from_fn(growing.array.domain().clone(), bands.clone(), cell);
        expected.check(&cells(&env, &growing.array), "the grown array");
    });
    assert!(versions_with_splits > 0);
}

#[test]
fn appends_write_each_cell_a_few_times_and_leave_few_fragments() {
    // The first bounds, the tile, the axis, and the bands. The tile is finished twice.
    let cases: [(&str, &[u64], usize, usize); 5] = [
        ("[0:0,0:7,0:7]", &[512, 8, 8], 0, 1),
        ("[0:0,0:15,0:23]", &[365, 8, 8], 0, 1),
        ("[0:0,0:63]", &[512, 64], 0, 3),
        ("[0:63,0:0]", &[64, 512], 1, 1),
        ("[0:0]", &[8192], 0, 1),
    ];
    let rng = &mut Rng::with_seed(0);
    for (start, tile, axis, lanes) in cases {
        for is_upwards in [true, false] {
            let store = &MemoryStore::default();
            let first = noise(rng, domain(start).bounds(), lanes);
            let mut growing = Growing::new(store, &tiled(&first, tile));
            let grid = growing.array.layout().unwrap().tiling.clone();
            let depth = tile[axis];
            let mut bytes_of_whole_tiles = 0;
            for _ in 0..2 * depth + 5 {
                let slice = beyond(&growing.bounds(), axis, is_upwards, 1);
                growing.assign(&noise(rng, &slice, lanes));

                let last = grid.hull(&slice).intersection(&growing.bounds()).unwrap();
                bytes_of_whole_tiles += 4 * lanes * last.cells() as usize;
                let mut fragments = frames(store, &growing.array);
                let tiles: Vec<Region> = grid.tiles(&growing.bounds()).collect();
                fragments.retain(|frame| !tiles.contains(frame));
                assert!(fragments.iter().all(|frame| last.contains(frame)), "{start}");
                assert!(
                    fragments.len() <= grid.tiles(&last).count() * (depth.ilog2() as usize + 1)
                );
            }
            assert_no_orphans(store, &growing.array);
            let written = growing.bytes_written;
            assert!(written < bytes_of_whole_tiles / 15, "{start}: {written}");
        }
    }
}

#[test]
fn an_append_to_a_loaded_array_reads_no_tile_and_writes_only_its_own() {
    let rng = &mut Rng::with_seed(0);
    let store = &MemoryStore::default();
    let first = noise(rng, domain("[0:39,0:255]").bounds(), 2);
    let mut growing = Growing::new(store, &tiled(&first, &[64, 64]));
    let slice = noise(rng, domain("[40:40,0:255]").bounds(), 2);
    store.tiles_written.set(0);
    growing.change_to(&ops::concat(&growing.array, &slice, &AxisRef::Position(0)).unwrap());
    assert_eq!((store.tiles_read.get(), store.tiles_written.get()), (0, 8));
    assert!(growing.bytes_written < 2 * 2048);
}

/// 13 slices, in fragments of 8, 4 and 1.
fn fragmented(store: &MemoryStore, retile: fn(&Array) -> Array) -> Array {
    let rng = &mut Rng::with_seed(0);
    let mut growing = Growing::new(store, &retile(&noise(rng, domain("[0:0,0:63]").bounds(), 1)));
    for _ in 1..13 {
        growing.assign(&noise(rng, &beyond(&growing.bounds(), 0, true, 1), 1));
    }
    let depths: Vec<u64> = frames(store, &growing.array).iter().map(|it| it[0].extent()).collect();
    assert_eq!(depths, [8, 4, 1]);
    growing.array
}

#[test]
fn what_is_computed_from_fragments_has_whole_tiles() {
    let layouts: [fn(&Array) -> Array; 2] = [Array::clone, |array| tiled(array, &[32, 64])];
    for retile in layouts {
        let store = &MemoryStore::default();
        let array = fragmented(store, retile);
        let mask = ops::induce(Op::Eq, &[(); 2].map(|()| Operand::Array(array.clone()))).unwrap();
        let recoded = ops::retile(&array, None, Some(marray::tile::Codec::Zstd));
        for result in [mask, recoded] {
            let result = stored(store, &result).unwrap();
            assert_eq!(frames(store, &result), [array.domain().bounds().clone()]);
        }
    }
}

#[test]
fn mutated_splits_are_refused_or_take_appends() {
    let store = &MemoryStore::default();
    let array = fragmented(store, |array| tiled(array, &[32, 64]));
    // With no entries to contradict them, most splits are accepted.
    let nulls = ops::create(bands(&[CellType::Int32]), domain("[0:12,0:31]")).unwrap();
    let mut growing = Growing { store, array, bytes_written: 0 };
    growing.assign(&nulls);
    growing.assign(&ops::create(bands(&[CellType::Int32]), domain("[0:12,32:63]")).unwrap());
    let bytes = encoding::export(&env(store), &growing.array).unwrap();
    let schema_len = u32::from_le_bytes(bytes[4..8].try_into().unwrap()) as usize;
    let (head, layout) = bytes.split_at(12 + schema_len);
    assert_eq!(layout, [4, 1, 2, 32, 0, 0, 2, 16, 24, 64, 0, 0, 0, 0]);

    let mut accepted = 0;
    each_seed(2000, |rng| {
        let bytes = [head, &mutated(rng, layout)].concat();
        let Ok(array) = encoding::import(&Env::default(), Rc::new(bytes)) else { return };
        accepted += 1;
        let store = &MemoryStore::default();
        let mut growing = Growing::new(store, &array);
        for _ in 0..6 {
            let slice = beyond(&growing.bounds(), 0, rng.bool(), 1);
            growing.assign(&noise(rng, &slice, 1));
            assert_no_orphans(store, &growing.array);
        }
        let count = ops::condense(&env(store), &growing.array, Condenser::Count);
        assert_eq!(count, Ok(Some(Scalar::Int(6 * 64))));
    });
    assert!(accepted > 0);
}

#[test]
fn an_array_grows_up_to_the_last_position() {
    let rng = &mut Rng::with_seed(0);
    for (is_upwards, start) in [(true, limits::POSITION - 20), (false, 20 - limits::POSITION)] {
        let store = &MemoryStore::default();
        let mut whole = noise(rng, domain(&format!("[{start}:{start},0:63]")).bounds(), 1);
        let mut growing = Growing::new(store, &whole);
        for _ in 0..20 {
            let slice = noise(rng, &beyond(&growing.bounds(), 0, is_upwards, 1), 1);
            growing.assign(&slice);
            whole = assigned(&whole, None, &slice);
        }
        assert_no_orphans(store, &growing.array);
        assert_eq!(ops::equal(&env(store), &growing.array, &whole), Ok(true));
    }
}

#[test]
fn a_vast_constant_array_grows_by_single_cells_in_few_tiles() {
    let store = &MemoryStore::default();
    let seven = ops::scalar(CellType::Int32, Some(Scalar::Int(7))).unwrap();
    let first = ops::fill(domain("[0:1000002,0:999999]"), &seven).unwrap();
    let mut growing = Growing::new(store, &tiled(&first, &[128, 128]));
    for row in 1_000_003..1_000_203 {
        growing.assign(&array(&format!("int32[{row}:{row},500:501]={{{{1,2}}}}")));
    }
    assert_no_orphans(store, &growing.array);
    assert!(store.tiles_written.get() <= 200);
    let sum = ops::condense(&env(store), &growing.array, Condenser::Sum);
    assert_eq!(sum, Ok(Some(Scalar::Int(7 * 1_000_003 * 1_000_000 + 3 * 200))));
}
