//! The one check of which cell goes with which when two arrays meet.

use super::{different_systems, surfaces};
use crate::coords::{Agreement, Line};
use crate::domain::PerAxis;
use crate::doubt::{self, Doubt};
use crate::{Result, Schema};

/// Which axes go together when no coordinates tell.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fallback {
    /// Those with the same name, or else in order. The model may have more, as operators allow.
    ByName,
    /// In order, whatever their names.
    InOrder,
}

/// An array that meets a model, whose domain and coordinates the result will have.
#[derive(Debug, Clone, Copy)]
pub struct Meeting<'a> {
    /// The left operand, or the first row.
    pub model: &'a Schema,
    /// The one that is to fit it.
    pub other: &'a Schema,
    /// What holds for axes without coordinates.
    pub fallback: Fallback,
    /// The model's axes on which the two may differ, such as that of a concatenation.
    pub free: &'a [usize],
}

/// What the coordinates say of a [`Meeting`].
#[derive(Debug, Clone, PartialEq)]
pub enum Verdict {
    /// Nothing, or the same as the positions.
    ByPosition,
    /// The cells go together so.
    ByCoordinate(Pairing),
    /// The cells are at different places.
    InDoubt(Doubt),
}

/// For each axis of the other array, what it goes with.
#[derive(Debug, Clone, PartialEq)]
pub struct Pairing {
    /// The model's axis.
    pub targets: PerAxis<usize>,
    /// How the cells along the two go together. `None` where they were not compared.
    pub agreements: Vec<Option<Agreement>>,
}

impl Meeting<'_> {
    /// Compares the two. Under [`doubt::Policy::Position`] it finds nothing.
    pub fn verdict(&self) -> Result<Verdict> {
        let ours = self.model.coords();
        let theirs = self.other.coords();
        if !(ours.tell_cells_apart() && theirs.tell_cells_apart() && doubt::coordinates_count()) {
            return Ok(Verdict::ByPosition);
        }
        if ours.is_moved() || theirs.is_moved() {
            return self.of_moved();
        }
        if let Some(doubt) = different_systems(self.model, self.other) {
            return Ok(Verdict::InDoubt(doubt));
        }
        if self.are_plainly_alike() {
            return Ok(Verdict::ByPosition);
        }
        let Some(targets) = self.targets()? else { return Ok(Verdict::ByPosition) };
        let mut agreements = Vec::new();
        for (axis, &target) in targets.iter().enumerate() {
            let agreement = self.agreement(axis, target)?;
            if agreement == Some(Agreement::Different) {
                return Ok(Verdict::InDoubt(self.doubt(axis, target)));
            }
            agreements.push(agreement);
        }
        let pairing = Pairing { targets, agreements };
        Ok(match surfaces::different(self, &pairing)? {
            Some(doubt) => Verdict::InDoubt(doubt),
            None => Verdict::ByCoordinate(pairing),
        })
    }

    /// The usual case, and the quickest to see: by position, all coordinates are the very same.
    fn are_plainly_alike(&self) -> bool {
        let Some(targets) = self.by_position() else { return false };
        let ours = self.model.coords();
        let theirs = self.other.coords();
        let is_alike = |(axis, &target): (usize, &usize)| {
            ours.axis(target) == theirs.axis(axis)
                && self.model.domain.bounds()[target] == self.other.domain.bounds()[axis]
        };
        let have_one_surface = || {
            targets.iter().copied().eq(0..self.model.domain.ndims())
                && ours.affine == theirs.affine
                && ours.control == theirs.control
                && ours.curvilinear() == theirs.curvilinear()
        };
        let have_none = || self.model.surface_axes().or(self.other.surface_axes()).is_none();
        targets.iter().enumerate().all(is_alike) && (have_none() || have_one_surface())
    }

    /// The query means positions along the axes that it moved. Another axis may still be stored
    /// the other way round, as when one of two cubes is shifted in time.
    fn of_moved(&self) -> Result<Verdict> {
        let Some(targets) = self.by_position() else { return Ok(Verdict::ByPosition) };
        let mut agreements = Vec::new();
        for (axis, &target) in targets.iter().enumerate() {
            let stayed =
                |schema: &Schema, axis| schema.coords().axis(axis).is_some_and(|own| !own.is_moved);
            let name = &self.other.domain.names()[axis];
            let is_alike = stayed(self.model, target)
                && stayed(self.other, axis)
                && name.is_some()
                && *name == self.model.domain.names()[target]
                && self.other.domain.bounds()[axis] == self.model.domain.bounds()[target];
            let agreement = if is_alike { self.agreement(axis, target)? } else { None };
            agreements
                .push(agreement.filter(|found| {
                    matches!(found, Agreement::Reversed | Agreement::Reordered(_))
                }));
        }
        Ok(match agreements.iter().any(Option::is_some) {
            true => Verdict::ByCoordinate(Pairing { targets, agreements }),
            false => Verdict::ByPosition,
        })
    }

    /// The model's axis for each of the other's, by the fallback alone.
    pub fn by_position(&self) -> Option<PerAxis<usize>> {
        let model = &self.model.domain;
        let own = &self.other.domain;
        let in_order = (own.ndims() == model.ndims()).then(|| (0..own.ndims()).collect());
        if self.fallback == Fallback::InOrder {
            return in_order;
        }
        let fits = |(own, model): (&Option<String>, &Option<String>)| own.is_none() || own == model;
        own.positions_in(model)
            .or(in_order.filter(|_| own.names().iter().zip(model.names()).all(fits)))
    }

    /// The model's axis for each of the other's. Roles come first, then the fallback, then names,
    /// and last coordinates that agree.
    fn targets(&self) -> Result<Option<PerAxis<usize>>> {
        let axes = self.other.domain.ndims();
        let model_axes = self.model.domain.ndims();
        if axes > model_axes || (axes < model_axes && self.fallback == Fallback::InOrder) {
            return Ok(None);
        }
        let by_position = self.by_position();
        let mut targets: PerAxis<Option<usize>> = (0..axes).map(|_| None).collect();
        let mut assign = |find: &dyn Fn(usize, usize) -> Result<bool>| {
            for axis in 0..axes {
                // Its own position is tried first.
                for target in std::iter::once(axis).chain(0..model_axes) {
                    if targets[axis].is_none()
                        && !targets.contains(&Some(target))
                        && find(axis, target)?
                    {
                        targets[axis] = Some(target);
                    }
                }
            }
            Ok::<_, crate::Error>(())
        };
        let is_fallback =
            |axis: usize, target| by_position.as_ref().is_some_and(|it| it[axis] == target);
        let is_namesake = |axis: usize, target: usize| {
            let name = &self.other.domain.names()[axis];
            name.is_some() && *name == self.model.domain.names()[target]
        };
        assign(&|axis, target| Ok(is_fallback(axis, target) && self.share_a_role(axis, target)))?;
        assign(&|axis, target| Ok(self.share_a_role(axis, target)))?;
        assign(
            &|axis, target| Ok(is_namesake(axis, target) && self.lines(axis, target).is_some()),
        )?;
        assign(&|axis, target| Ok(is_fallback(axis, target)))?;
        assign(&|axis, target| Ok(is_namesake(axis, target)))?;
        assign(&|axis, target| self.have_the_same_coordinates(axis, target))?;
        // An axis that nothing identifies takes what is left, unless two names stand against that.
        assign(&|axis, target| {
            let is_unnamed = self.other.domain.names()[axis].is_none()
                || self.model.domain.names()[target].is_none();
            Ok(axes == model_axes && (is_unnamed || by_position.is_some()))
        })?;
        Ok(targets.into_iter().collect())
    }

    fn lines(&self, axis: usize, target: usize) -> Option<[Line<'_>; 2]> {
        Some([self.model.line(target)?, self.other.line(axis)?])
    }

    fn share_a_role(&self, axis: usize, target: usize) -> bool {
        let placed = |schema: &Schema, axis| schema.coords().axis(axis).and(schema.role(axis));
        placed(self.other, axis).is_some_and(|role| placed(self.model, target) == Some(role))
    }

    fn have_the_same_coordinates(&self, axis: usize, target: usize) -> Result<bool> {
        let roles = self.other.role(axis).zip(self.model.role(target));
        if roles.is_some_and(|(own, theirs)| own != theirs) {
            return Ok(false);
        }
        let found = self.agreement(axis, target)?;
        Ok(found
            .is_some_and(|found| !matches!(found, Agreement::Different | Agreement::OtherTimes)))
    }

    fn agreement(&self, axis: usize, target: usize) -> Result<Option<Agreement>> {
        let lines = self.lines(axis, target).filter(|_| !self.free.contains(&target));
        lines.map(|[ours, theirs]| ours.compare(&theirs)).transpose()
    }

    fn doubt(&self, axis: usize, target: usize) -> Doubt {
        let show = |schema: &Schema, axis| {
            schema.line(axis).map(|line| line.display()).unwrap_or_default()
        };
        let is_horizontal = self.model.is_on_map()
            && self.model.horizontal().is_some_and(|axes| axes.contains(&target));
        let cure = match is_horizontal {
            true => "md_regrid(b, a) puts b on the grid of a.",
            false => {
                "Cut both to the same coordinates with md_sel, or use md_interp. For a lag, use md_shift or md_diff."
            }
        };
        Doubt {
            problem: format!(
                "the arrays have different coordinates on axis {}: {}, and {}",
                self.model.domain.axis_label(target),
                show(self.model, target),
                show(self.other, axis),
            ),
            cure: format!(
                "{cure} To pair cells by position, remove the coordinates with md_with_coords(b, axis, NULL)."
            ),
        }
    }
}
