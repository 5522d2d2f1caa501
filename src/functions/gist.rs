//! The GiST operator class of `mdomain`: an R-tree.
//!
//! One index can hold domains with different numbers of axes. An inner key bounds the axes that
//! all domains below it have, and says nothing of the others.

use marray::Result;
use marray::domain::{Span, Window};
use pgrx::pg_sys::GIST_SPLITVEC;

use crate::call::{IndexKey, IndexKeys, Out, Returned, export};

// The strategy numbers in sql/gist.sql. Any other is <@.
const OVERLAPS: i16 = 3;
const EQUALS: i16 = 6;
const CONTAINS: i16 = 7;

fn union<'a>(windows: impl IntoIterator<Item = &'a Window>) -> Result<Window> {
    let all = windows.into_iter().map(|window| window.bounds().clone()).reduce(|a, b| a.hull(&b));
    Window::unnamed(all.unwrap_or_default())
}

fn centre(span: &Span) -> f64 {
    (span.lo as f64).midpoint(span.hi as f64)
}

export! {
    fn mdomain_consistent(_, key: IndexKey, query: Window, strategy: i32, _subtype: i32, recheck: Out<bool>) -> bool {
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
        let sides = own.iter().zip(new.iter()).map(|(own, new)| (own.extent(), own.hull(*new).extent()));
        let growth: f64 = sides.map(|(before, after)| (after - before) as f64 + (before as f64).ln() / 1024.0).sum();
        Ok(penalty.set((growth + own.len().abs_diff(new.len()) as f64 * OTHER_AXES) as f32))
    }

    /// Halves the keys along the axis on which their centres lie farthest apart.
    fn mdomain_picksplit(call, keys: IndexKeys<1>, split: Out<GIST_SPLITVEC>) -> Returned {
        let keys = keys.0;
        let along = |key: &Window, axis: usize| key.bounds().get(axis).map_or(0.0, centre);
        let spread = |axis: usize| {
            let centres = || keys.iter().map(|key| along(key, axis));
            centres().fold(f64::MIN, f64::max) - centres().fold(f64::MAX, f64::min)
        };
        let axes = 0..keys.iter().map(Window::ndims).max().unwrap_or(0);
        let axis = axes.max_by(|&a, &b| spread(a).total_cmp(&spread(b))).unwrap_or(0);
        let mut order: Vec<usize> = (0..keys.len()).collect();
        order.sort_by(|&a, &b| keys[a].ndims().cmp(&keys[b].ndims()).then(along(&keys[a], axis).total_cmp(&along(&keys[b], axis))));
        let (left, right) = order.split_at(order.len() / 2);
        let bounds = |side: &[usize]| union(side.iter().map(|&index| &keys[index]));
        split.split(call, [(left, bounds(left)?), (right, bounds(right)?)])
    }

    fn mdomain_same(_, a: Window, b: Window, same: Out<bool>) -> Returned {
        Ok(same.set(a.bounds() == b.bounds()))
    }
}
