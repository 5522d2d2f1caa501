//! Selects a place or a range on one axis.

use marray::coords::{AxisCoords, Values};
use marray::domain::AxisRef;
use marray::ops::{self, Coordinate};
use marray::{Array, Error, Result, Schema};

use super::cut::Cut;
use crate::blank;

/// `file` describes the whole file, whose axes `axis` names or counts.
pub fn apply(cut: &mut Cut, file: &Schema, axis: &str, place: &str) -> Result<()> {
    if place.is_empty() {
        return Err(Error::Argument(format!("the selection on axis {axis} has no value")));
    }
    let named = file.domain.position_of(axis);
    if named.is_none() && file.coords().scalars().any(|scalar| scalar.name == axis) {
        // A file of one step is either wanted or not.
        let wider = ops::with_scalars_as_axes(blank::of(file)?, &[axis.into()])?;
        return select(&wider, 0, place).map(drop);
    }
    let wanted = match axis.parse() {
        Ok(number) if named.is_none() => AxisRef::Position(number),
        _ => AxisRef::Name(axis.into()),
    };
    let in_file = file.domain.axis(&wanted)?;
    let Some(own) = cut.origins.iter().position(|origin| origin.axis == in_file) else {
        return Err(Error::Argument(format!("axis {axis} is gone after an earlier selection")));
    };
    cut.narrow(own, |array| select(array, own, place))
}

fn select(array: &Array, axis: usize, text: &str) -> Result<Array> {
    let axis_ref = AxisRef::Position(axis as i64);
    let place = |text: &str| Coordinate::Text(text.trim().into());
    if let Some(ends) = ends_of(text, array.schema(), axis) {
        let ends = ends.map(|end| (!end.is_empty()).then(|| place(end)));
        return ops::select_between(array, &axis_ref, ends.each_ref().map(Option::as_ref));
    }
    let place = Coordinate::Text(text.into());
    match ops::select_at(array, &axis_ref, &place) {
        // A period with several steps then gives them all, and a place beyond the edge none.
        Err(Error::InDoubt { .. }) => ops::select_between(array, &axis_ref, [Some(&place); 2]),
        outcome => outcome,
    }
}

/// The two ends, if the text is a range. An open one is empty.
fn ends_of<'a>(text: &'a str, schema: &Schema, axis: usize) -> Option<[&'a str; 2]> {
    if is_label(text, schema, axis) {
        return None;
    }
    if let Some((from, to)) = text.split_once("..") {
        // ISO 8601 writes an open end as in `2001/..`.
        return Some([from.trim_end_matches('/'), to.trim_start_matches('/')]);
    }
    let (from, to) = text.split_once('/')?;
    // `2001/03` is a month that is spelled wrongly, and not the years back to 3.
    let is_time = schema.coords().axis(axis).is_some_and(AxisCoords::is_time);
    let is_date = is_time && [from, to].iter().any(|end| (1..4).contains(&end.len()));
    (!is_date && !to.contains('/')).then_some([from, to])
}

fn is_label(text: &str, schema: &Schema, axis: usize) -> bool {
    let coords = schema.coords();
    let beside = coords.auxiliary.iter().filter(|each| each.axes[..] == [axis]);
    let mut lists = coords.axis(axis).into_iter().chain(beside.map(|each| &each.coords));
    lists.any(|list| match &list.values {
        Values::Labels(labels) => labels.iter().any(|label| **label == *text),
        _ => false,
    })
}
