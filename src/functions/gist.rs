//! The GiST operator class of `mdomain`: an R-tree.
//!
//! One index can hold domains with different numbers of axes. An inner key bounds the axes that
//! all domains below it have, and says nothing of the others.

use marray::Result;
use marray::domain::Window;
use pgrx::pg_sys::GIST_SPLITVEC;

use crate::call::{IndexKey, IndexKeys, Out, Returned, export};

// The strategy numbers in sql/gist.sql. Any other is <@.
const OVERLAPS: i16 = 3;
const EQUALS: i16 = 6;
const CONTAINS: i16 = 7;

/// The smallest key that covers all of these.
fn union<'a>(keys: impl IntoIterator<Item = &'a Window>) -> Result<Window> {
    let bounds = keys.into_iter().map(|key| key.bounds().clone());
    let hull = bounds.reduce(|a, b| a.hull(&b));
    Window::unnamed(hull.unwrap_or_default())
}

/// The middle of a key along an axis, or zero if it lacks that axis.
fn centre(key: &Window, axis: usize) -> f64 {
    key.bounds().get(axis).map_or(0.0, |span| (span.lo as f64).midpoint(span.hi as f64))
}

/// The axis on which the centres of the keys lie farthest apart.
fn widest_axis(keys: &[Window]) -> usize {
    let spread = |axis: usize| {
        let centres = || keys.iter().map(|key| centre(key, axis));
        centres().fold(f64::MIN, f64::max) - centres().fold(f64::MAX, f64::min)
    };
    let axes = keys.iter().map(Window::ndims).max().unwrap_or(0);
    (0..axes).max_by(|&a, &b| spread(a).total_cmp(&spread(b))).unwrap_or(0)
}

export! {
    /// Whether a leaf matches the query, or a leaf below an inner key could.
    fn mdomain_consistent(
        _,
        key: IndexKey,
        query: Window,
        strategy: i32,
        _subtype: i32,
        recheck: Out<bool>,
    ) -> bool {
        recheck.set(false);
        let own = key.window.bounds();
        let asked = query.bounds();
        Ok(match (strategy as i16, key.is_leaf) {
            _ if own.len() > asked.len() => false,
            (OVERLAPS, true) => key.window.overlaps(&query),
            (EQUALS, true) => own == asked,
            (CONTAINS, true) => key.window.contains(&query),
            (_, true) => query.contains(&key.window),
            (EQUALS | CONTAINS, false) => own.contains(asked),
            (_, false) => own.intersects(asked),
        })
    }

    fn mdomain_union(_, keys: IndexKeys<0>) -> Window {
        union(&keys.0)
    }

    /// How much longer the key's sides get, with a little for its size to settle ties.
    fn mdomain_penalty(_, key: IndexKey, new: IndexKey, penalty: Out<f32>) -> Returned {
        const OTHER_AXES: f64 = 1e22;
        let own = key.window.bounds();
        let new = new.window.bounds();
        let mut growth = 0.0;
        for (own, new) in own.iter().zip(new.iter()) {
            let before = own.extent();
            let after = own.hull(*new).extent();
            growth += (after - before) as f64 + (before as f64).ln() / 1024.0;
        }
        let other_axes = own.len().abs_diff(new.len()) as f64 * OTHER_AXES;
        Ok(penalty.set((growth + other_axes) as f32))
    }

    /// Halves the keys along the axis on which their centres lie farthest apart.
    fn mdomain_picksplit(call, keys: IndexKeys<1>, split: Out<GIST_SPLITVEC>) -> Returned {
        let keys = keys.0;
        let axis = widest_axis(&keys);
        // Keys with the same number of axes stay together, since a union has only common axes.
        let mut order: Vec<usize> = (0..keys.len()).collect();
        order.sort_by(|&a, &b| {
            let by_axes = keys[a].ndims().cmp(&keys[b].ndims());
            by_axes.then(centre(&keys[a], axis).total_cmp(&centre(&keys[b], axis)))
        });
        let (left, right) = order.split_at(order.len() / 2);
        let bounds = |side: &[usize]| union(side.iter().map(|&index| &keys[index]));
        split.split(call, [(left, bounds(left)?), (right, bounds(right)?)])
    }

    fn mdomain_same(_, a: Window, b: Window, same: Out<bool>) -> Returned {
        Ok(same.set(a.bounds() == b.bounds()))
    }
}
