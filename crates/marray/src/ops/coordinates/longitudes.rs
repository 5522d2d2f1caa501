//! Ranges of longitudes, which wrap round the globe.

use super::search::{Found, Range, Search};
use crate::coords::SLACK;
use crate::doubt::{self, Policy};
use crate::ops::concat;
use crate::{Array, Result};

/// A larger number is not taken for a longitude. It is more likely in metres.
const LARGEST: f64 = 720.0;

/// The same longitudes in the other conventions, nearest first.
pub(super) fn turns_of(range: Range) -> impl Iterator<Item = Range> {
    let [west, east] = range.ends.map(|end| end.to_f64());
    let are_longitudes = west.abs() <= LARGEST && east.abs() <= LARGEST;
    let turns = [360.0, -360.0, 720.0, -720.0].into_iter().filter(move |_| are_longitudes);
    turns.map(move |turn| Range::between(west + turn, east + turn))
}

/// The west and east end of what a user means by two longitudes.
pub(super) fn meant(search: &Search, from: f64, to: f64) -> Result<[f64; 2]> {
    let has_cells = |lo, hi| search.within(&Range::between(lo, hi)).map(|found| found.is_some());
    if from.is_infinite() != to.is_infinite() {
        // The closed end of an open range is moved into the axis's convention, if it lies outside it.
        let range = Range::between(from.min(to), from.max(to));
        let end = if from.is_finite() { from } else { to };
        let is_inside = |at: f64| {
            Ok::<_, crate::Error>(
                has_cells(f64::NEG_INFINITY, at)? && has_cells(at, f64::INFINITY)?,
            )
        };
        let may_turn = !is_inside(end)?
            && (!search.line(true).is_global() || search.within(&range)?.is_none());
        for turn in [360.0, -360.0] {
            if may_turn && is_inside(end + turn)? {
                return Ok([from.min(to) + turn, from.max(to) + turn]);
            }
        }
    }
    let is_short_across_the_seam = from - to > 180.0 && from - to < 360.0;
    if !is_short_across_the_seam {
        return Ok([from.min(to), from.max(to)]);
    }
    // A region that has both ends in it is crossed within itself, however wide it is.
    let is_regional = !search.line(true).is_global();
    let holds_both =
        is_regional && has_cells(f64::NEG_INFINITY, to)? && has_cells(from, f64::INFINITY)?;
    Ok(if holds_both { [to, from] } else { [from, to + 360.0] })
}

/// The cells of a longitude axis from `west` eastwards to `east`, in whichever convention the axis
/// has them. `None` if there are none.
///
/// If they lie on both sides of the axis's seam, the two parts are joined, and their longitudes
/// are those between `west` and `east`. Otherwise they keep their own.
pub fn between_longitudes(
    array: &Array,
    axis: usize,
    [west, east]: [f64; 2],
) -> Result<Option<Array>> {
    let search = Search::new(&array.schema, axis);
    let range = Range::between(west, east);
    let plain = search.within(&range)?;
    let mut pieces = Vec::from_iter(plain.map(|found| (0.0, found)));
    if plain.is_none_or(|found| found.count < search.len) {
        for turned in turns_of(range) {
            let turn = turned.ends[0].to_f64() - west;
            pieces.extend(search.within(&turned)?.map(|found| (turn, found)));
        }
    }
    // A piece that was found a turn further east lies further west in the range.
    pieces.sort_by(|a, b| b.0.total_cmp(&a.0));
    let pieces = without_repeats(&search, pieces)?;
    let trim = |found: Found| super::between::trim(array, &search, found);
    match pieces[..] {
        [] => return Ok(None),
        [(_, found)] => return trim(found).map(Some),
        _ => {}
    }

    let falls = search.coords.values.at(0.0) > search.coords.values.at((search.len - 1) as f64);
    let mut parts = Vec::new();
    for (turn, found) in pieces {
        let mut part = trim(found)?;
        part.schema.coords_mut().raise(axis, -turn)?;
        parts.push(part);
    }
    if falls {
        parts.reverse();
    }
    let mut whole = parts.remove(0);
    for part in parts {
        whole =
            doubt::with_policy(Policy::Position, || concat(&whole, &part, &super::axis_ref(axis)))?;
    }
    Ok(Some(whole))
}

/// Drops the cells at places that an earlier piece has: those of a range wider than the globe, and
/// those that a file repeats at its seam. The pieces run from west to east.
fn without_repeats(search: &Search, pieces: Vec<(f64, Found)>) -> Result<Vec<(f64, Found)>> {
    let line = search.line(true);
    let ends = |turn: f64, found: Found| {
        let [a, b] = [found.offsets.lo, found.offsets.hi]
            .map(|at| search.coords.values.at(at as f64) - turn);
        [a.min(b), a.max(b)]
    };
    let mut kept: Vec<(f64, Found)> = Vec::new();
    for (turn, found) in pieces {
        let Some((&first, &last)) = kept.first().zip(kept.last()) else {
            kept.push((turn, found));
            continue;
        };
        let margin = SLACK * line.cell_size(found.offsets.lo).unwrap_or(0.0);
        let [own_west, own_east] = ends(turn, found);
        let west = own_west.max(ends(last.0, last.1)[1] + margin);
        let east = own_east.min(ends(first.0, first.1)[0] + 360.0 - margin);
        let half = margin / 2.0;
        let rest = search.within(&Range::between(west + turn - half, east + turn + half))?;
        kept.extend(rest.filter(|_| west <= east).map(|rest| (turn, rest)));
    }
    Ok(kept)
}
