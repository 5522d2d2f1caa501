//! Asks the engine how the cells of a file go with those of a model, and lays the file out so.

use std::cmp::Ordering;

use marray::coords::{Agreement, Auxiliary, AuxiliaryKind, Conversion, Line, Role};
use marray::place::{Fallback, Meeting, Pairing, Verdict};
use marray::{Schema, doubt, ops};

use super::join::{axis_label, mismatch};
use super::piece::Piece;
use crate::blank;
use crate::error::{Result, bail, ensure};
use crate::selection::Positions;

/// How a piece goes with a model.
pub struct Fit {
    /// An axis of the model on which the piece has other coordinates, or has some where the model
    /// has none, or the reverse.
    pub differing_axis: Option<usize>,
    /// Whether two axes that are placed together, as those of a rotated grid are, lie elsewhere.
    pub is_on_other_surface: bool,
}

impl Piece {
    /// Lays it out as `model` is, as far as their coordinates agree. Along the `free` axes they may
    /// differ in anything. On the others it must have the model's extents.
    pub fn fit(&mut self, model: &Schema, free: &[usize]) -> Result<Fit> {
        // Systems are compared beforehand, and a difference that was let pass must not end the check.
        let mut bare = self.schema.clone().with_attrs(Default::default())?;
        let mut ignored = free.to_vec();
        let mut fit = Fit { differing_axis: None, is_on_other_surface: false };
        let mut found = verdict(model, &bare, &ignored)?;
        if let Verdict::InDoubt(_) = found {
            ignored.extend(axes_in_doubt(model, &bare, free)?);
            fit.differing_axis = ignored.get(free.len()).copied();
            found = verdict(model, &bare, &ignored)?;
        }
        if let Verdict::InDoubt(_) = found {
            fit.is_on_other_surface = true;
            ignored = (0..model.domain.ndims()).collect();
            found = verdict(model, &bare, &ignored)?;
        }
        let pairing = match found {
            Verdict::ByCoordinate(pairing) => pairing,
            _ => Pairing {
                targets: (0..bare.domain.ndims()).collect(),
                agreements: vec![None; bare.domain.ndims()],
            },
        };
        self.check_axes(model, &pairing, free)?;

        for (axis, &target) in pairing.targets.iter().enumerate() {
            let is_alone = model.coords().axis(target).is_some() != bare.line(axis).is_some();
            // Other times can be subtracted from each other, but they cannot share an axis.
            let is_at_other_times = pairing.agreements[axis] == Some(Agreement::OtherTimes);
            if !free.contains(&target) && (is_alone || is_at_other_times) {
                fit.differing_axis.get_or_insert(target);
            }
        }
        fit.is_on_other_surface |= is_rigid(model) != is_rigid(&bare);
        if self.follow(&pairing) {
            let blank = blank::of(&bare)?;
            bare = ops::conform(model, &blank, &ignored)?.schema().clone();
            self.schema = bare.with_attrs(self.schema.attrs())?;
        }
        Ok(fit)
    }

    /// Fails unless paired axes have the same name or are both placed, and have the same extent.
    fn check_axes(&self, model: &Schema, pairing: &Pairing, free: &[usize]) -> Result<()> {
        let own = &self.schema;
        let is_same_axis = |(axis, &target): (usize, &usize)| {
            let names =
                own.domain.names()[axis].as_ref().zip(model.domain.names()[target].as_ref());
            let are_placed = own.line(axis).is_some() && model.line(target).is_some();
            let share_a_role = own.role(axis).is_some() && own.role(axis) == model.role(target);
            names.is_none_or(|(ours, theirs)| ours == theirs)
                || (are_placed && (share_a_role || pairing.agreements[axis].is_some()))
        };
        if own.domain.ndims() != model.domain.ndims()
            || !pairing.targets.iter().enumerate().all(is_same_axis)
        {
            bail!("its axes are {}, not those of {}", own.domain, model.domain);
        }
        for (axis, &target) in pairing.targets.iter().enumerate() {
            let label = axis_label(model, target);
            let expected = model.domain.bounds()[target].extent();
            let found = self.extent(axis);
            ensure!(
                found == expected || free.contains(&target),
                "it has {found} cells on axis {label}, not {expected}"
            );
        }
        Ok(())
    }

    /// Puts the origins in the model's order, and tells whether that is another.
    fn follow(&mut self, pairing: &Pairing) -> bool {
        let mut is_changed = !pairing.targets.is_sorted();
        for (axis, agreement) in pairing.agreements.iter().enumerate() {
            let len = self.extent(axis);
            match (agreement, &mut self.origins[axis]) {
                (Some(Agreement::Reversed), _) => self.sample(axis, len as i64 - 1, -1, len),
                (Some(Agreement::Reordered(order)), Some(origin)) => {
                    let position = |&offset: &u32| origin.positions.at(offset.into()) as u32;
                    origin.positions = Positions::Listed(order.iter().map(position).collect());
                }
                _ => continue,
            }
            is_changed = true;
        }
        for (origin, &target) in self.origins.clone().into_iter().zip(&pairing.targets) {
            self.origins[target] = origin;
        }
        is_changed
    }

    /// Fails if a name or a place that goes with the cells of an axis, such as that of a station,
    /// is not the model's. The piece has been fitted, and `free` are the axes that it may differ on.
    pub fn check_auxiliary(&self, model: &Schema, free: &[usize]) -> Result<()> {
        for ours in &model.coords().auxiliary {
            let [axis] = ours.axes[..] else { continue };
            let role = ours.purpose().map(|purpose| purpose.role);
            let identifies = ours.kind == AuxiliaryKind::Plain
                && (ours.coords.values.are_labels() || role.is_some_and(|it| it != Role::Time));
            if identifies && !free.contains(&axis) && differs(ours, &self.schema)? {
                let name = marray::message::excerpt(&ours.name);
                let label = axis_label(model, axis);
                return Err(mismatch(format!("it has other values of \"{name}\" on axis {label}")));
            }
        }
        Ok(())
    }
}

/// Whether `other` has an auxiliary coordinate of the same name, with other values.
pub fn differs(ours: &Auxiliary, other: &Schema) -> Result<bool> {
    fn line(auxiliary: &Auxiliary) -> Line<'_> {
        let len = auxiliary.coords.values.listed_len().unwrap_or(1);
        let is_longitude = auxiliary.is_longitude();
        Line { coords: &auxiliary.coords, len, is_longitude }
    }
    let theirs = other.coords().auxiliary.iter().find(|theirs| theirs.is_namesake(ours));
    let Some(theirs) = theirs.filter(|&theirs| theirs != ours) else { return Ok(false) };
    // One whole number, such as that of a run, has no neighbours to tell rounding by.
    let whole = |each: &Auxiliary| {
        each.coords
            .values
            .get(0)
            .filter(|number| each.is_scalar() && number.to_f64().fract() == 0.0)
    };
    if let Some((own, other)) = whole(ours).zip(whole(theirs))
        && ours.coords.conversion_from(&theirs.coords) == Some(Conversion::Same)
    {
        return Ok(own.compare(other).is_none_or(Ordering::is_ne));
    }
    Ok(theirs.axes != ours.axes || line(ours).compare(&line(theirs))? != Agreement::Same)
}

fn verdict(model: &Schema, other: &Schema, free: &[usize]) -> Result<Verdict> {
    let meeting = Meeting { model, other, fallback: Fallback::InOrder, free };
    Ok(doubt::strictly(|| meeting.verdict())?)
}

/// The model's axes that are in doubt when each is compared alone.
fn axes_in_doubt(model: &Schema, other: &Schema, free: &[usize]) -> Result<Vec<usize>> {
    let all = 0..model.domain.ndims();
    let mut found = Vec::new();
    for axis in all.clone().filter(|axis| !free.contains(axis)) {
        let rest: Vec<_> = all.clone().filter(|&other| other != axis).collect();
        if let Verdict::InDoubt(_) = verdict(model, other, &rest)? {
            found.push(axis);
        }
    }
    Ok(found)
}

/// Whether a rotation or control points place its cells.
fn is_rigid(schema: &Schema) -> bool {
    schema.coords().affine.is_some() || schema.coords().control.is_some()
}
