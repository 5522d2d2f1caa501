//! Slices at a coordinate.

use std::cmp::Ordering;

use super::Coordinate;
use super::search::{Range, Search};
use crate::cell::Scalar;
use crate::coords::{SLACK, difference};
use crate::domain::{AxisRef, Span};
use crate::doubt::{self, Doubt};
use crate::ops::{Subscript, subscript_along};
use crate::{Array, Error, Result};

/// How far from a place the nearest cell may be.
#[derive(Debug, Clone, Copy)]
pub enum Tolerance {
    /// In the units of the axis.
    Number(f64),
    /// On a time axis, in seconds.
    Seconds(f64),
}

/// The cell that a place leads to.
struct Choice {
    offset: i64,
    /// The place, with a longitude in the convention of the axis.
    range: Range,
    /// From the place, or from the nearer end of a period, in the units of the axis.
    distance: f64,
}

/// Slices at the cell whose coordinate is nearest to a place, or to the middle of a month or year.
pub fn select_at(array: &Array, axis: &AxisRef, place: &Coordinate) -> Result<Array> {
    let search = Search::new(&array.schema, array.domain().axis(axis)?);
    let choice = choose(&search, place)?;
    if doubt::coordinates_count() {
        super::check_selectable(&search)?;
        check_edge(&search, &choice)?;
        check_period(&search, &choice, place)?;
    }
    slice(array, &search, choice.offset)
}

/// As [`select_at`], or `None` if no cell is within the tolerance.
pub fn select_near(
    array: &Array,
    axis: &AxisRef,
    place: &Coordinate,
    tolerance: Tolerance,
) -> Result<Option<Array>> {
    let search = Search::new(&array.schema, array.domain().axis(axis)?);
    let most = match tolerance {
        Tolerance::Number(number) => number,
        Tolerance::Seconds(seconds) => {
            seconds * 1e9 / super::dates::time_scale(&array.schema, search.axis)?.unit() as f64
        }
    };
    if most.is_nan() || most < 0.0 {
        return Err(Error::Argument("a tolerance must be zero or more".into()));
    }
    let choice =
        doubt::strictly(|| super::check_selectable(&search).and_then(|()| choose(&search, place)));
    let choice = match choice {
        Err(Error::NoCoordinates(_)) => return Ok(None),
        choice => choice?,
    };
    let distance = match tolerance {
        Tolerance::Seconds(_) => in_mean_months(&search, &choice).unwrap_or(choice.distance),
        Tolerance::Number(_) => choice.distance,
    };
    // A cell that is just the tolerance away must not be lost to rounding.
    let rounding = match search.coords.values.get(choice.offset) {
        Some(Scalar::Float(value)) => 4.0 * f64::EPSILON * value.abs(),
        _ => 0.0,
    };
    let is_near = distance <= most * (1.0 + 1e-12) + rounding;
    is_near.then(|| slice(array, &search, choice.offset)).transpose()
}

/// The distance of a choice in units of one length, on an axis whose own units differ in length.
fn in_mean_months(search: &Search, choice: &Choice) -> Option<f64> {
    let scale = search.coords.time_scale().ok()?.filter(|scale| !scale.is_even())?;
    let cell = scale.instant(search.coords.values.get(choice.offset)?)?;
    let [first, last] = choice.range.ends.map(|end| scale.instant(end));
    let nanoseconds = (first? - cell).max(cell - last?).max(0);
    Some(nanoseconds as f64 / scale.unit() as f64)
}

fn slice(array: &Array, search: &Search, offset: i64) -> Result<Array> {
    subscript_along(array, search.axis, Subscript::Slice(search.positions(Span::point(offset)).lo))
}

fn choose(search: &Search, place: &Coordinate) -> Result<Choice> {
    let range = search.range(place)?;
    let mut best = nearest_to(search, range)?;
    if doubt::coordinates_count() && search.schema.is_longitude(search.axis) {
        for turned in super::longitudes::turns_of(range) {
            let choice = nearest_to(search, turned)?;
            if choice.distance < best.distance {
                best = choice;
            }
        }
    }
    Ok(best)
}

fn nearest_to(search: &Search, range: Range) -> Result<Choice> {
    // A cell within the period is taken before one that is nearer to its start from outside.
    let is_within = |&offset: &i64| search.side(&range, offset) == Some(Ordering::Equal);
    let at_start = search.nearest(range.ends[0])?;
    let offset = match at_start.filter(|offset| range.period.is_none() || is_within(offset)) {
        Some(offset) => offset,
        None => search.nearest(range.middle())?.ok_or_else(|| search.outside(&range))?,
    };
    let distance = match search.coords.values.get(offset) {
        _ if is_within(&offset) => 0.0,
        Some(value) => range
            .ends
            .map(|end| difference(value, end).abs())
            .into_iter()
            .fold(f64::INFINITY, f64::min),
        None => f64::INFINITY,
    };
    Ok(Choice { offset, range, distance })
}

/// Reports doubt if the place lies beyond the outer border of the cells.
fn check_edge(search: &Search, choice: &Choice) -> Result<()> {
    let line = search.line(false);
    let reach = match line.cell_size(choice.offset) {
        Some(size) => (0.5 + SLACK) * size,
        None if search.coords.is_time() => 0.0,
        None => 1e-6 * choice.range.ends[0].to_f64().abs(),
    };
    if choice.distance <= reach && choice.distance.is_finite() {
        return Ok(());
    }
    let at = choice.range.ends[0].to_f64();
    let has_cells = |lo, hi| search.within(&Range::between(lo, hi)).map(|found| found.is_some());
    if has_cells(f64::NEG_INFINITY, at)? && has_cells(at, f64::INFINITY)? {
        return Ok(());
    }
    let schema = search.schema;
    let is_on_map =
        schema.is_on_map() && schema.horizontal().is_some_and(|axes| axes.contains(&search.axis));
    let elsewhere = match is_on_map {
        true => " For a point in another coordinate system, use md_drill(a, point, crs => 4326).",
        false => "",
    };
    doubt::report(|| Doubt {
        problem: format!(
            "{} is beyond axis {}, which runs from {}",
            search.coords.display_number(choice.range.ends[0]),
            search.label(),
            search.coords.display_range(search.len)
        ),
        cure: format!("Give md_sel a tolerance, to get NULL where no cell is near.{elsewhere}"),
    })
}

/// Reports doubt if the place is a year, month or day with several cells in it.
fn check_period(search: &Search, choice: &Choice, place: &Coordinate) -> Result<()> {
    let (Some((_, [first, last])), Coordinate::Text(text)) = (choice.range.period, place) else {
        return Ok(());
    };
    let found = if first < last { search.within(&choice.range)? } else { None };
    let Some(found) = found.filter(|found| found.count > 1) else { return Ok(()) };
    doubt::report(|| Doubt {
        problem: format!(
            "{text} holds {} steps of axis {}, of which only {} is taken",
            found.count,
            search.label(),
            search.coords.display(choice.offset)
        ),
        cure: format!(
            "For all of them, give it twice: md_sel(a, axis, '{text}', '{text}'). For one, give its date and time."
        ),
    })
}
