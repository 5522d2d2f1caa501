//! Node accesses of our R+-tree and of an R-tree, in the experiment of section 4.3 of the PSQL
//! paper: 100,000 segments of two sizes on a line, with 40 over each point on average.
//!
//! The R-tree is rstar's R*-tree, which needs two axes. It gets each segment as the square with
//! that side on both, so two squares meet just when their segments do.

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::rc::Rc;

use fastrand::Rng;
use marray::Result;
use marray::cell::Scalar;
use marray::domain::{Region, Span};
use marray::index::{self, Entry, Link, Node, Nodes, NodesMut};
use marray::tile::{BlobRef, Tile};
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{
    AABB, Envelope, ParentNode, RStarInsertionStrategy, RTree, RTreeNode, RTreeObject, RTreeParams,
};

const SEGMENTS: usize = 100_000;
const DENSITY: f64 = 40.0;
const LINE: i64 = 1_000_000_000;
const QUERIES: usize = 2_000;
/// What the extension uses for one axis and one band.
const FANOUT: usize = 64;

struct Pages;

impl RTreeParams for Pages {
    const MIN_SIZE: usize = FANOUT * 2 / 5;
    const MAX_SIZE: usize = FANOUT;
    const REINSERTION_COUNT: usize = FANOUT * 3 / 10;
    type DefaultInsertionStrategy = RStarInsertionStrategy;
}

type Square = GeomWithData<Rectangle<[f64; 2]>, usize>;

/// A tree whose searches count the nodes that they read.
trait Counted {
    fn search(&mut self, query: Span, found: &mut BTreeSet<usize>) -> Result<usize>;
}

/// The nodes of an R+-tree, by tid.
#[derive(Default)]
struct RPlus {
    nodes: Vec<Option<Rc<Node>>>,
    root: Option<Link>,
    accesses: usize,
}

impl Nodes for RPlus {
    fn load(&mut self, link: &Link) -> Result<Rc<Node>> {
        // A leaf with more entries than fit counts as the pages that it would take.
        self.accesses +=
            if link.height == 0 { (link.totals.entries as usize).div_ceil(FANOUT) } else { 1 };
        Ok(self.nodes[link.node.tid as usize].clone().expect("a retired node is not read"))
    }
}

impl NodesMut for RPlus {
    fn save(&mut self, node: Node) -> Result<BlobRef> {
        self.nodes.push(Some(Rc::new(node)));
        Ok(BlobRef { tid: self.nodes.len() as u64 - 1, len: 0, crc: 0 })
    }

    fn retire(&mut self, node: BlobRef) -> Result<()> {
        self.nodes[node.tid as usize] = None;
        Ok(())
    }
}

impl RPlus {
    /// Inserts the segments so many at a time.
    fn new(segments: &[Span], batch: usize) -> Result<Self> {
        let entry = |(&span, id): (&Span, i128)| {
            let key: Region = [span].into_iter().collect();
            Entry { frame: key.clone(), key, tiles: vec![Tile::Uniform(Some(Scalar::Int(id)))] }
        };
        let mut tree = Self::default();
        for objects in segments.iter().zip(0..).map(entry).collect::<Vec<_>>().chunks(batch) {
            let root = tree.root.take();
            tree.root = index::insert(&mut tree, FANOUT, root, objects.to_vec())?;
        }
        Ok(tree)
    }

    fn entries_per_segment(&self) -> f64 {
        self.root.as_ref().map_or(0, |root| root.totals.entries) as f64 / SEGMENTS as f64
    }
}

impl Counted for RPlus {
    fn search(&mut self, query: Span, found: &mut BTreeSet<usize>) -> Result<usize> {
        let root = self.root.clone();
        self.accesses = 0;
        index::find(self, root.as_ref(), &[query].into_iter().collect(), |entry| {
            if let Tile::Uniform(Some(Scalar::Int(id))) = entry.tiles[0] {
                found.insert(id as usize);
            }
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(self.accesses)
    }
}

fn square(span: Span) -> AABB<[f64; 2]> {
    AABB::from_corners([span.lo as f64; 2], [span.hi as f64; 2])
}

impl Counted for RTree<Square, Pages> {
    fn search(&mut self, query: Span, found: &mut BTreeSet<usize>) -> Result<usize> {
        let query = square(query);
        let mut accesses = 0;
        let mut stack: Vec<&ParentNode<Square>> = vec![self.root()];
        while let Some(node) = stack.pop() {
            accesses += 1;
            for child in node.children().iter().filter(|child| child.envelope().intersects(&query))
            {
                match child {
                    RTreeNode::Parent(parent) => stack.push(parent),
                    RTreeNode::Leaf(segment) => _ = found.insert(segment.data),
                }
            }
        }
        Ok(accesses)
    }
}

/// Prints one row: the mean accesses of four trees, for points and for ranges.
fn measure(large: usize, large_density: f64) -> Result<()> {
    let mut rng = Rng::with_seed(large as u64 + large_density as u64);
    let size = |count: usize, density: f64| (LINE as f64 * density / count as f64) as i64;
    let sizes = [size(SEGMENTS - large, DENSITY - large_density), size(large, large_density)];
    let mut place = |size: i64| {
        let lo = rng.i64(0..LINE - size);
        Span { lo, hi: lo + size - 1 }
    };
    let mut segments: Vec<Span> =
        (0..SEGMENTS).map(|id| place(sizes[usize::from(id < large)])).collect();
    let queries =
        [1, 2 * sizes[0]].map(|size| (0..QUERIES).map(|_| place(size)).collect::<Vec<_>>());
    rng.shuffle(&mut segments);

    let squares =
        || segments.iter().zip(0..).map(|(&span, id)| Square::new(square(span).into(), id));
    let mut grown = RTree::<Square, Pages>::new_with_params();
    squares().for_each(|square| grown.insert(square));
    let mut packed = RTree::<Square, Pages>::bulk_load_with_params(squares().collect());
    let mut plus_grown = RPlus::new(&segments, 1)?;
    let mut plus_packed = RPlus::new(&segments, SEGMENTS)?;

    print!("| {large} | {large_density} | {:.1} |", sizes[1] as f64 / sizes[0] as f64);
    let mut trees: [&mut dyn Counted; 4] =
        [&mut grown, &mut plus_grown, &mut packed, &mut plus_packed];
    for queries in queries {
        let mut accesses = [0; 4];
        for query in queries {
            let meets = |id: &usize| segments[*id].intersection(query).is_some();
            let expected: BTreeSet<usize> = (0..SEGMENTS).filter(meets).collect();
            for (tree, accesses) in trees.iter_mut().zip(&mut accesses) {
                let mut found = BTreeSet::new();
                *accesses += tree.search(query, &mut found)?;
                assert_eq!(found, expected, "the segments that meet {query}");
            }
        }
        let [a, b, c, d] = accesses.map(|total| total as f64 / QUERIES as f64);
        print!(" {a:.1} / {b:.1} | {c:.1} / {d:.1} |");
    }
    println!(
        " {:.1} / {:.1} |",
        plus_grown.entries_per_segment(),
        plus_packed.entries_per_segment()
    );
    Ok(())
}

fn main() -> Result<()> {
    assert_eq!(FANOUT, index::fanout(1, 1));
    println!(
        "| Large segments | Their density | Size ratio | Point, inserted: R / R+ | Point, packed: R / R+ \
         | Range, inserted: R / R+ | Range, packed: R / R+ | R+ entries per segment, inserted / packed |"
    );
    println!("|---|---|---|---|---|---|---|---|");
    // The paper's figures (a) vary the density of 10,000 large segments, and (b) their number.
    let by_density = [4.0, 10.0, 20.0, 30.0, 35.0, 39.0].map(|density| (10_000, density));
    let by_number = [1_000, 5_000, 25_000, 50_000, 80_000].map(|large| (large, 35.0));
    by_density.into_iter().chain(by_number).try_for_each(|(large, density)| measure(large, density))
}
