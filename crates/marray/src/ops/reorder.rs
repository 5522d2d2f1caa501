//! Sorting, picking and interleaving slices.
//!
//! In SQL: `md_sort`, `md_subsample`, `md_merge`.

use super::geometry::marked;
use super::{Op, Operand, induce};
use crate::cell::{Block, CellType, Scalar};
use crate::coords::{Coords, Sampling};
use crate::derived::{AxisPick, Edge, Pick};
use crate::domain::{AxisRef, Domain, PerAxis, Region, Span};
use crate::exec::Reader;
use crate::plan::{Along, Graph, Node, Table, View};
use crate::{Array, Env, Error, Result, Schema, interrupt, limits, memory};

/// The cells of a 1-D array that has one for each slice of `array` along `axis`.
pub(super) fn one_per_slice(
    env: &Env,
    array: &Array,
    axis: usize,
    keys: &Array,
    operation: &'static str,
) -> Result<Block> {
    keys.schema.real_band(operation)?;
    if keys.domain().shape()[..] != [array.domain().shape()[axis]] {
        let left = array.domain().retain(|other| other == axis)?.to_string();
        return Err(Error::DomainMismatch { left, right: keys.domain().to_string() });
    }
    limits::check("number of keys", keys.domain().cells().into(), limits::LISTED)?;
    let line = array.domain().retain(|other| other == axis)?;
    let sources = [Some(Sampling::same(axis))];
    let coords =
        array.schema.coords().following(array.domain().bounds(), &sources, line.bounds())?;
    let keys = &*super::conform(&array.schema.with_place(line, coords), keys, &[])?;
    Ok(Reader::new(env, keys).read(keys.domain().bounds())?.remove(0))
}

/// Reorders the slices along an axis, stably. Null keys go last in either direction.
pub fn sort(
    env: &Env,
    array: &Array,
    axis: &AxisRef,
    keys: &Array,
    descending: bool,
) -> Result<Array> {
    let axis = array.domain().axis(axis)?;
    let keys = one_per_slice(env, array, axis, keys, "md_sort")?;
    let order = sorted_order(&keys, descending)?;
    drop(keys);
    let offsets = Table::of_integers(order.len(), |index| Ok(Some(order[index] as u32 as i64)))?;
    let pick = AxisPick::Listed { offsets, advance: 0 };
    Ok(marked(picked(array, axis, pick, order.len() as u128)?, |other| other == axis))
}

/// The keys in order, each as its rank in the high bits and its index in the low 32.
fn sorted_order(keys: &Block, descending: bool) -> Result<Vec<u128>> {
    /// Above the rank of any value.
    const NULL: u128 = 1 << 66;
    let item = |index: usize| {
        let rank = match keys.get(index).map(rank) {
            None => NULL,
            Some(rank) if descending => NULL - 1 - rank,
            Some(rank) => rank,
        };
        rank << 32 | index as u128
    };
    let mut order = memory::collect((0..keys.cells()).map(item))?;
    interrupt::sort_by(&mut order, Ord::cmp)?;
    Ok(order)
}

/// A number that sorts as values of one type do in SQL: zeros are equal, and NaN comes last.
fn rank(value: Scalar) -> u128 {
    match value {
        Scalar::Int(value) => (value - i128::from(i64::MIN)) as u128,
        Scalar::Float(value) if value.is_nan() => u64::MAX.into(),
        Scalar::Float(value) if value < 0.0 => (!value.to_bits()).into(),
        Scalar::Float(value) => (value.to_bits() | 1 << 63).into(),
    }
}

/// `extent` slices along an axis, each the one that `pick` names.
pub(super) fn picked(array: &Array, axis: usize, pick: AxisPick, extent: u128) -> Result<Array> {
    let old = array.domain().bounds();
    let mut shape = array.domain().shape();
    shape[axis] = extent;
    let domain = array.domain().with_shape(shape)?;
    let new = domain.bounds().clone();
    let offset = |index: u64| {
        (pick.at(new[axis].lo + index as i64, new[axis], old[axis]) - old[axis].lo) as f64
    };
    let coords = array.schema.coords().picked(old, axis, offset, &new)?;
    let mut picks: PerAxis<AxisPick> = old.iter().map(|_| AxisPick::Same(Edge::Null)).collect();
    picks[axis] = pick;
    array.map_lanes(array.schema.with_place(domain, coords), |graph, root| {
        graph.derive(Pick(picks.clone()), (root, old), &new)
    })
}

fn table(offsets: &[i64]) -> Result<Table> {
    Table::of_integers(offsets.len(), |index| Ok(Some(offsets[index])))
}

/// A pattern of bits that repeats without end, as in AML.
pub struct Pattern(Vec<bool>);

impl Pattern {
    /// Fails if there are no bits, or too many.
    pub fn new(bits: impl ExactSizeIterator<Item = bool>) -> Result<Self> {
        limits::check("length of a pattern", bits.len() as u128, limits::NEIGHBOURS)?;
        match bits.len() {
            0 => Err(Error::Argument("a pattern needs at least one bit".into())),
            _ => Ok(Self(bits.collect())),
        }
    }

    fn positions(&self, bit: bool) -> Vec<i64> {
        (0..self.0.len() as i64).filter(|&at| self.0[at as usize] == bit).collect()
    }

    pub(super) fn at(&self, position: u64) -> bool {
        self.0[(position % self.0.len() as u64) as usize]
    }

    /// How many of the first `len` bits are set.
    fn count(&self, len: u128) -> u128 {
        let ones = self.positions(true);
        let period = self.0.len() as u128;
        len / period * ones.len() as u128
            + ones.partition_point(|&at| (at as u128) < len % period) as u128
    }

    /// The length of the shortest start that has `count` bits equal to `bit`.
    fn length_for(&self, bit: bool, count: u128) -> Result<u128> {
        let positions = self.positions(bit);
        let rounds = (count - 1).checked_div(positions.len() as u128);
        let rounds = rounds.ok_or_else(|| {
            Error::Argument("the pattern of a merge needs both a 0 and a 1".into())
        })?;
        Ok(rounds * self.0.len() as u128
            + positions[((count - 1) % positions.len() as u128) as usize] as u128
            + 1)
    }
}

/// Keeps the slices at which the pattern, counted from the lower bound, has a 1.
pub fn subsample(array: &Array, axis: &AxisRef, pattern: &Pattern) -> Result<Array> {
    let axis = array.domain().axis(axis)?;
    let pick = AxisPick::Listed {
        offsets: table(&pattern.positions(true))?,
        advance: pattern.0.len() as i64,
    };
    let extent = pattern.count(array.domain().shape()[axis]);
    Ok(marked(picked(array, axis, pick, extent)?, |other| other == axis))
}

/// Interleaves slices until both arrays are used up: a 1 takes the next of `first`, and a 0 the
/// next of `second`. Whatever is missing, on any axis, is `fill`.
pub fn merge(
    first: &Array,
    second: &Array,
    axis: &AxisRef,
    pattern: &Pattern,
    fill: &Operand,
) -> Result<Array> {
    let axis = first.domain().axis(axis)?;
    // Only along an axis of the same length in both are cells meant to be at the same places.
    let lengths = second.domain().shape();
    let is_free =
        |&other: &usize| other == axis || !lengths.contains(&first.domain().shape()[other]);
    let free: Vec<usize> = (0..first.domain().ndims()).filter(is_free).collect();
    let second = &*super::conform(&first.schema, second, &free)?;
    let theirs = second.domain().shape();
    first.domain().one_per_axis("axes", &theirs)?;
    let mut shape: PerAxis<u128> =
        first.domain().shape().iter().zip(&theirs).map(|(a, b)| *a.max(b)).collect();
    let extent = pattern
        .length_for(true, first.domain().shape()[axis])?
        .max(pattern.length_for(false, theirs[axis])?);
    shape[axis] = extent;
    let domain = first.domain().with_shape(shape)?;

    // Each array is stretched so that its slices lie where the pattern takes them.
    let spread = |array: &Array, bit: bool| {
        let moved = super::geometry::moved_to(
            array,
            domain.with_shape(array.domain().shape())?.bounds().clone(),
        )?;
        let moved = Array {
            schema: moved.schema.with_place(
                domain.with_bounds(moved.domain().bounds().clone())?,
                Coords::default(),
            ),
            ..moved
        };
        let before = pattern
            .0
            .iter()
            .scan(0, |count, &own| Some(std::mem::replace(count, *count + i64::from(own == bit))));
        let pick = AxisPick::Listed {
            offsets: table(&before.collect::<Vec<_>>())?,
            advance: pattern.positions(bit).len() as i64,
        };
        picked(&super::extend(&moved, &domain, fill.clone())?, axis, pick, extent)
            .map(Operand::Array)
    };
    let mut graph = Graph::default();
    let span = Region::from_iter([domain.bounds()[axis]]);
    let bit = graph.add(Node::Position(Along::shifted(0, 0)), CellType::Int64)?;
    let bits = Region::from_iter([Span { lo: 0, hi: 1 }]);
    let offsets = Table::of_integers(pattern.0.len(), |index| Ok(Some(pattern.0[index].into())))?;
    let pick = AxisPick::Listed { offsets, advance: 0 };
    let bit = graph.cast(bit, CellType::Bool)?;
    let root = graph.derive(Pick([pick].into_iter().collect()), (bit, &bits), &span)?;
    let is_first = Array::new(
        Schema::plain(Domain::new(span, vec![None])?, CellType::Bool),
        graph,
        vec![root],
        None,
    );
    let is_first = is_first
        .seen_through(&View([Along::shifted(axis, 0)].into_iter().collect()), domain.clone())?;
    induce(Op::Where, &[Operand::Array(is_first), spread(first, true)?, spread(second, false)?])
}
