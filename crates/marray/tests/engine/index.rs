//! The R+-tree against a map of cells, a linear search and rstar.

use std::collections::{BTreeSet, HashMap};
use std::ops::ControlFlow;
use std::rc::Rc;

use fastrand::Rng;
use marray::Result;
use marray::cell::Scalar;
use marray::domain::{Region, Span};
use marray::index::{self, Entry, Link, Node, Nodes, NodesMut};
use marray::tile::{BlobRef, Codec, Summary, Tile};
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use crate::naive::each_point;
use crate::support::each_seed;
use crate::support::random::{self, pick};

#[derive(Default)]
struct Tree {
    nodes: HashMap<u64, Rc<Node>>,
    root: Option<Link>,
    last_tid: u64,
    saved: usize,
    loaded: usize,
    retired: BTreeSet<u64>,
}

impl Nodes for Tree {
    fn load(&mut self, link: &Link) -> Result<Rc<Node>> {
        self.loaded += 1;
        Ok(Rc::clone(&self.nodes[&link.node.tid]))
    }
}

impl NodesMut for Tree {
    fn save(&mut self, node: Node) -> Result<BlobRef> {
        let blob = self.blob();
        self.nodes.insert(blob.tid, Rc::new(node));
        self.saved += 1;
        Ok(blob)
    }

    fn retire(&mut self, node: BlobRef) -> Result<()> {
        self.retired.insert(node.tid);
        Ok(())
    }
}

impl Tree {
    fn blob(&mut self) -> BlobRef {
        self.last_tid += 1;
        BlobRef { tid: self.last_tid, len: 1, crc: 0 }
    }

    /// A stored tile. The grid has one cell per tile.
    fn tile(&mut self, point: &[i64]) -> Entry {
        let chunk = Tile::Data { blob: self.blob(), codec: Codec::Raw, summary: Summary::EMPTY };
        entry(point.iter().map(|&at| Span::point(at)).collect(), chunk)
    }

    /// Returns the number of nodes written.
    fn edit(&mut self, fanout: usize, edits: Vec<Entry>) -> usize {
        let root = self.root.take();
        (self.saved, self.retired) = Default::default();
        self.root = index::edit(self, fanout, root, edits).unwrap();
        self.saved
    }

    /// Adds objects that are numbered from `first`.
    fn insert(&mut self, fanout: usize, keys: &[Region], first: usize) -> Result<()> {
        let object =
            |(key, id): (&Region, i128)| entry(key.clone(), Tile::Uniform(Some(Scalar::Int(id))));
        let root = self.root.take();
        let objects = keys.iter().zip(first as i128..).map(object).collect();
        index::insert(self, fanout, root, objects).map(|root| self.root = root)
    }

    /// The objects that meet a query, and the nodes read to find them.
    fn objects(&mut self, query: &Region) -> (BTreeSet<usize>, usize) {
        let root = self.root.clone();
        let mut found = BTreeSet::new();
        self.loaded = 0;
        index::find(self, root.as_ref(), query, |entry| {
            found.insert(id_of(entry));
            Ok(ControlFlow::Continue(()))
        })
        .unwrap();
        (found, self.loaded)
    }

    fn levels(&self) -> usize {
        self.root.as_ref().map_or(0, |root| usize::from(root.height) + 1)
    }

    /// Every entry and every tid in use. Checks each node on the way.
    fn contents(&self, fanout: usize) -> (Vec<Entry>, BTreeSet<u64>) {
        self.contents_that_may_overlap(fanout, false)
    }

    /// As `contents`, but if `objects` is set the entries of a leaf may overlap.
    fn contents_that_may_overlap(
        &self,
        fanout: usize,
        objects: bool,
    ) -> (Vec<Entry>, BTreeSet<u64>) {
        let mut entries = Vec::new();
        let mut tids = BTreeSet::new();
        let mut stack: Vec<&Link> = self.root.iter().collect();
        while let Some(link) = stack.pop() {
            assert!(tids.insert(link.node.tid));
            let (keys, count): (Vec<&Region>, u64) = match &*self.nodes[&link.node.tid] {
                Node::Leaf(own) => {
                    assert_eq!(link.height, 0);
                    entries.extend(own.iter().cloned());
                    tids.extend(own.iter().filter_map(|entry| Some(entry.tiles[0].blob()?.tid)));
                    (own.iter().map(|entry| &entry.key).collect(), own.len() as u64)
                }
                Node::Branch(children) => {
                    assert!(children.iter().all(|child| child.height + 1 == link.height));
                    stack.extend(children);
                    let count = children.iter().map(|child| child.totals.entries).sum();
                    (children.iter().map(|child| &child.key).collect(), count)
                }
            };
            let may_overlap = objects && link.height == 0;
            let shared = keys.iter().try_fold(link.key.clone(), |part, key| part.intersection(key));
            assert!((1..=fanout).contains(&keys.len()) || (may_overlap && shared.is_some()));
            assert_eq!(link.totals.entries, count);
            assert_eq!(keys.iter().fold(keys[0].clone(), |hull, key| hull.hull(key)), link.key);
            for (position, key) in keys.iter().enumerate().filter(|_| !may_overlap) {
                assert!(
                    !keys[..position].iter().any(|other| other.intersects(key)),
                    "{key} overlaps"
                );
            }
        }
        (entries, tids)
    }
}

fn entry(key: Region, chunk: Tile) -> Entry {
    Entry { frame: key.clone(), key, tiles: vec![chunk] }
}

fn id_of(object: &Entry) -> usize {
    object.tiles[0].summary(1).min.to_f64() as usize
}

/// Disjoint tiles, constant boxes and erasures, in no order and on no common cuts.
fn random_edits(rng: &mut Rng, tree: &mut Tree, space: &Region) -> Vec<Entry> {
    let mut edits: Vec<Entry> = Vec::new();
    for _ in 0..pick(rng, &[1, 3, 30, 300]) {
        let mut key = random::part(rng, space);
        let most = pick(rng, &[2, 4, 100]);
        key.iter_mut().for_each(|span| span.hi = span.hi.min(span.lo + rng.i64(0..most)));
        let edit = match rng.u8(..8) {
            0 => entry(key, Tile::Uniform(None)),
            1 | 2 => entry(key, Tile::Uniform(Some(Scalar::Int(rng.i128(..1000))))),
            _ => tree.tile(&key.point_at(rng.u64(..key.cells()))),
        };
        if !edits.iter().any(|other| other.key.intersects(&edit.key)) {
            edits.push(edit);
        }
    }
    edits
}

fn check_searches(rng: &mut Rng, tree: &mut Tree, entries: &[Entry], space: &Region) {
    let corners = |region: &Region| {
        let corner =
            |end: fn(&Span) -> i64| [0, 1, 2, 3].map(|axis| region.get(axis).map_or(0, end));
        AABB::from_corners(corner(|span| span.lo), corner(|span| span.hi))
    };
    let item =
        |entry: &Entry| GeomWithData::new(Rectangle::from(corners(&entry.key)), entry.key.clone());
    let rstar = RTree::bulk_load(entries.iter().map(item).collect());
    let root = tree.root.clone();
    for _ in 0..5 {
        let query = random::part(rng, space);
        let mut found = BTreeSet::new();
        index::find(tree, root.as_ref(), &query, |entry| {
            assert!(found.insert(entry.key.clone()));
            Ok(ControlFlow::Continue(()))
        })
        .unwrap();
        let keys = entries.iter().map(|entry| entry.key.clone());
        assert_eq!(found, keys.filter(|key| key.intersection(&query).is_some()).collect());
        let theirs = rstar.locate_in_envelope_intersecting(corners(&query));
        assert_eq!(found, theirs.map(|item| item.data.clone()).collect());
    }
}

#[test]
fn random_edits_equal_brute_force_and_rstar_and_never_overlap() {
    each_seed(150, |rng| {
        let axes = rng.usize(1..=4);
        let fanout = pick(rng, &[8, 8, 20, 64]);
        let mut tree = Tree::default();
        let mut model = HashMap::new();
        for round in 1..=12 {
            let reach = 1 + [400, 20, 5, 2][axes - 1] * round / 12;
            let space: Region = (0..axes).map(|_| Span { lo: -reach, hi: reach }).collect();
            let edits = random_edits(rng, &mut tree, &space);
            for edit in &edits {
                each_point(&edit.key, |point| match edit.is_null() {
                    true => _ = model.remove(point),
                    false => _ = model.insert(point.to_vec(), edit.tiles[0].clone()),
                });
            }
            let old_root = tree.root.clone();
            let old_tids = tree.contents(fanout).1;
            tree.edit(fanout, edits);

            let (entries, tids) = tree.contents(fanout);
            assert_eq!(
                entries.iter().map(|entry| entry.key.cells()).sum::<u64>(),
                model.len() as u64
            );
            for entry in &entries {
                each_point(&entry.frame, |point| assert_eq!(model[point], entry.tiles[0]));
            }
            check_searches(rng, &mut tree, &entries, &space);

            let mut freed = BTreeSet::new();
            let new_root = tree.root.clone();
            let mut free = |tid| {
                assert!(freed.insert(tid), "{tid} is freed twice");
                Ok(())
            };
            if let Some(old_root) = old_root {
                index::superseded(&mut tree, &old_root, new_root.as_ref(), &mut free).unwrap();
            }
            assert_eq!(freed, &old_tids - &tids);
            freed.retain(|tid| tree.nodes.contains_key(tid));
            assert_eq!(freed, tree.retired);
        }
    });
}

#[test]
fn one_edit_erases_tiles_and_puts_wider_ones_across_the_borders_of_nodes() {
    const FANOUT: usize = 20;
    // The larger edit changes more nodes than are held back in memory.
    for (tiles, saves_each_node_once) in [(3000, true), (240_000, false)] {
        let mut tree = Tree::default();
        let narrow = (0..tiles).map(|at| tree.tile(&[at])).collect();
        tree.edit(FANOUT, narrow);
        let old_nodes: BTreeSet<u64> = tree.nodes.keys().copied().collect();

        let mut edits = Vec::new();
        for lo in (0..tiles).step_by(6) {
            let key: Region = [Span { lo, hi: lo + 2 }].into_iter().collect();
            edits.push(Entry { key: key.clone(), frame: key.clone(), ..tree.tile(&[lo]) });
            edits.push(entry(key, Tile::Uniform(None)));
        }
        tree.edit(FANOUT, edits);

        let (entries, tids) = tree.contents(FANOUT);
        let mut found: Vec<Span> = entries.iter().map(|entry| entry.key[0]).collect();
        found.sort_unstable();
        let expected = (0..tiles).filter_map(|at| match at % 6 {
            0 => Some(Span { lo: at, hi: at + 2 }),
            1 | 2 => None,
            _ => Some(Span::point(at)),
        });
        assert!(found.into_iter().eq(expected));
        assert!(tree.nodes.keys().all(|tid| tids.contains(tid) != tree.retired.contains(tid)));
        assert_eq!(tree.retired.is_subset(&old_nodes), saves_each_node_once);
    }
}

#[test]
fn the_tree_stays_shallow_after_ten_thousand_appends() {
    type Append = fn(i64) -> [Span; 2];
    const ROW: Span = Span { lo: 0, hi: 2 };
    let patterns: [(&str, i64, Append); 5] = [
        ("upwards", 10_000, |n| [Span::point(n), ROW]),
        ("downwards", 10_000, |n| [Span::point(-n), ROW]),
        ("alternating", 10_000, |n| {
            [Span::point(if n % 2 == 0 { n / 2 } else { -1 - n / 2 }), ROW]
        }),
        ("row by row", 10_000, |n| [Span::point(n / 100), Span::point(n % 100)]),
        // These strips cover 40,000 tiles, and are clipped where they cross a node.
        ("on two axes in turn", 400, |n| match n % 2 {
            0 => [Span::point(n / 2), Span { lo: 0, hi: n / 2 }],
            _ => [Span { lo: 0, hi: n / 2 }, Span::point(n / 2 + 1)],
        }),
    ];
    for (name, appends, append) in patterns {
        for (fanout, most_levels) in [(8, 9), (64, 4)] {
            let mut tree = Tree::default();
            let mut written = 0;
            for n in 0..appends {
                let chunk = Tile::Uniform(Some(Scalar::Int(n.into())));
                written += tree.edit(fanout, vec![entry(append(n).into_iter().collect(), chunk)]);
                tree.retired.iter().for_each(|tid| _ = tree.nodes.remove(tid));
            }
            let levels = tree.levels();
            let entries = tree.contents(fanout).0.len();
            println!(
                "{name}, fanout {fanout}: {levels} levels, {entries} entries, {written} nodes written"
            );
            assert!(levels <= most_levels, "{name}: {levels} levels with fanout {fanout}");
            assert!(written <= entries * 2 * most_levels, "{name}: {written} nodes written");
        }
    }
}

#[test]
fn an_edit_copies_only_the_paths_that_it_touches() {
    let mut tree = Tree::default();
    let mut tiles = Vec::new();
    let space: Region = [Span { lo: -50, hi: 49 }; 2].into_iter().collect();
    each_point(&space, |point| tiles.push(tree.tile(point)));
    tree.edit(16, tiles);
    assert_eq!(tree.levels(), 4);
    each_seed(200, |rng| {
        let point = space.point_at(rng.u64(..space.cells()));
        let edit = tree.tile(&point);
        assert_eq!((tree.edit(16, vec![edit]), tree.retired.len()), (4, 4));
    });
    let outside = entry([Span { lo: 60, hi: 70 }; 2].into_iter().collect(), Tile::Uniform(None));
    assert_eq!(tree.edit(16, vec![outside]), 0);
}

#[test]
fn overlapping_objects_are_clipped_into_disjoint_nodes_and_all_found() {
    each_seed(100, |rng| {
        let axes = rng.usize(1..=3);
        let fanout = pick(rng, &[4, 8, 32]);
        let space: Region =
            (0..axes).map(|_| Span { lo: 0, hi: [999, 59, 19][axes - 1] }).collect();
        let mut tree = Tree::default();
        let mut keys = Vec::new();
        for _ in 0..8 {
            let first = keys.len();
            for _ in 0..pick(rng, &[1, 1, 10, 60]) {
                let mut key = random::part(rng, &space);
                let most = pick(rng, &[1, 3, 8, 8, 100]);
                key.iter_mut().for_each(|span| span.hi = span.hi.min(span.lo + rng.i64(0..most)));
                keys.push(key);
            }
            tree.insert(fanout, &keys[first..], first).unwrap();

            let mut cells = vec![0; keys.len()];
            for part in tree.contents_that_may_overlap(fanout, true).0 {
                assert!(keys[id_of(&part)].contains(&part.key));
                cells[id_of(&part)] += part.key.cells();
            }
            assert_eq!(cells, keys.iter().map(Region::cells).collect::<Vec<_>>());
            let query = random::part(rng, &space);
            let expected = (0..keys.len()).filter(|&id| keys[id].intersects(&query));
            assert_eq!(tree.objects(&query).0, expected.collect());
        }
    });
}

/// A small version of `examples/index_experiment.rs`.
#[test]
fn a_point_query_reads_one_path_however_long_some_segments_are() {
    let mut rng = Rng::with_seed(1);
    for (long, batch) in [(1_000, 5_000), (20_000, 5_000), (20_000, 1)] {
        let segment = |id: usize| {
            let lo = rng.i64(0..1_000_000);
            [Span { lo, hi: lo + if id.is_multiple_of(10) { long } else { 1_000 } }]
                .into_iter()
                .collect()
        };
        let mut tree = Tree::default();
        let keys = (0..5_000).map(segment).collect::<Vec<Region>>();
        for (keys, first) in keys.chunks(batch).zip((0..).step_by(batch)) {
            tree.insert(32, keys, first).unwrap();
        }
        assert_eq!(tree.levels(), 3);
        for at in (100_000..900_000).step_by(9_973) {
            let point = [Span::point(at)].into_iter().collect();
            let expected = (0..keys.len()).filter(|&id| keys[id].contains(&point));
            assert_eq!(tree.objects(&point), (expected.collect(), 3));
        }
    }
}

#[test]
fn more_objects_at_one_point_than_a_node_can_hold_are_refused() {
    let keys = vec![[Span { lo: 0, hi: 9 }].into_iter().collect(); 257];
    assert_eq!(Tree::default().insert(8, &keys[1..], 0), Ok(()));
    assert!(matches!(Tree::default().insert(8, &keys, 0), Err(marray::Error::Limit { .. })));
}
