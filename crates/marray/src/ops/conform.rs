//! Lays an array out as another is, so that cells at the same positions are at the same places.

use std::borrow::Cow;

use super::induced::matching_bands;
use super::reorder::picked;
use crate::coords::Agreement;
use crate::derived::AxisPick;
use crate::domain::{Domain, PerAxis};
use crate::place::{self, Fallback, Meeting, Pairing, Verdict};
use crate::plan::{Along, Table, View};
use crate::{Array, Result, Schema, doubt};

/// `array` with its axes and cells in the order of `model`, wherever both have coordinates and the
/// axis is not `free`. If it is in doubt and that is allowed, it stays as it is.
pub fn conform<'a>(model: &Schema, array: &'a Array, free: &[usize]) -> Result<Cow<'a, Array>> {
    let meeting = Meeting { model, other: &array.schema, fallback: Fallback::InOrder, free };
    match pairing_of(&meeting)? {
        Some(pairing) => laid_out(model, array, &pairing),
        None => Ok(Cow::Borrowed(array)),
    }
}

/// How the coordinates pair the cells, unless the positions are to. Any doubt is reported.
pub(super) fn pairing_of(meeting: &Meeting) -> Result<Option<Pairing>> {
    match meeting.verdict()? {
        Verdict::ByPosition => Ok(None),
        Verdict::ByCoordinate(pairing) => Ok(Some(pairing)),
        Verdict::InDoubt(found) => doubt::report(|| found.clone()).map(|()| None),
    }
}

/// Reports doubt if the cells of `other` would mean something else among those of `model`.
pub(super) fn check_meaning(model: &Schema, other: &Schema) -> Result<()> {
    if model.attrs_text() == other.attrs_text() || !doubt::coordinates_count() {
        return Ok(());
    }
    match place::different_meaning(model, other, &matching_bands(model, other)?) {
        Some(found) => doubt::report(|| found.clone()),
        None => Ok(()),
    }
}

/// The axes come in the order of their targets. Those that were compared get the model's bounds.
pub(super) fn laid_out<'a>(
    model: &Schema,
    array: &'a Array,
    pairing: &Pairing,
) -> Result<Cow<'a, Array>> {
    let Pairing { targets, agreements } = pairing;
    let mut array = Cow::Borrowed(array);
    for (axis, agreement) in agreements.iter().enumerate() {
        if let Some(Agreement::Reordered(order)) = agreement {
            let offsets = Table::of_integers(order.len(), |index| Ok(Some(order[index].into())))?;
            let pick = AxisPick::Listed { offsets, advance: 0 };
            array = Cow::Owned(picked(&array, axis, pick, order.len() as u128)?);
        }
    }

    let own = array.domain();
    let mut order: PerAxis<usize> = (0..targets.len()).collect();
    order.sort_by_key(|&axis| targets[axis]);
    let span = |axis: usize| match agreements[axis] {
        Some(_) => model.domain.bounds()[targets[axis]],
        None => own.bounds()[axis],
    };
    let mut view = View::identity(order.len());
    for (new, &axis) in order.iter().enumerate() {
        let from = own.bounds()[axis];
        let to = i128::from(span(axis).lo);
        view.0[axis] = match agreements[axis] {
            Some(Agreement::Reversed) => {
                Along { axis: new, step: -1, offset: i128::from(from.hi) + to }
            }
            _ => Along::shifted(new, i128::from(from.lo) - to),
        };
    }
    let names = order.iter().map(|&axis| model.domain.names()[targets[axis]].clone()).collect();
    let domain = Domain::new(order.iter().map(|&axis| span(axis)).collect(), names)?;
    let is_reordered = matches!(array, Cow::Owned(_));
    if !is_reordered && view == View::identity(order.len()) && domain == *own {
        return Ok(array);
    }

    let mut laid_out = array.seen_through(&view, domain)?;
    for (new, &axis) in order.iter().enumerate() {
        if let Some(Agreement::Reversed | Agreement::Reordered(_)) = agreements[axis] {
            laid_out
                .schema
                .coords_mut()
                .replace_axis(new, model.coords().axis(targets[axis]).cloned());
        }
    }
    Ok(Cow::Owned(laid_out))
}
