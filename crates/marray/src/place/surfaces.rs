//! Compares grids whose two axes are placed together: rotated, curvilinear, or by control points.

use super::{Meeting, Pairing};
use crate::coords::units::whole_turns;
use crate::coords::{Affine, Agreement, Auxiliary, ControlPoints, SLACK};
use crate::doubt::Doubt;
use crate::{Result, Schema, interrupt};

/// Why the cells that `pairing` puts together are not at the same places, if they are not.
pub(super) fn different(meeting: &Meeting, pairing: &Pairing) -> Result<Option<Doubt>> {
    let Meeting { model, other, free, .. } = *meeting;
    let to_model = |axes: [usize; 2]| axes.map(|axis| pairing.targets[axis]);
    let Some(axes) = model.surface_axes().or(other.surface_axes().map(to_model)) else {
        return Ok(None);
    };
    let partners = axes.map(|target| pairing.targets.iter().position(|&found| found == target));
    let [Some(rows), Some(columns)] = partners else { return Ok(None) };
    if axes.iter().any(|axis| free.contains(axis)) || !(model.is_on_map() && other.is_on_map()) {
        return Ok(None);
    }
    let overlay = Overlay { meeting, pairing, ours: axes, theirs: [rows, columns] };
    let ours = model.coords();
    let theirs = other.coords();
    let agree = if let (Some(ours), Some(theirs)) = (&ours.affine, &theirs.affine) {
        overlay.rotations_agree(ours, theirs)
    } else if let (Some(ours), Some(theirs)) = (&ours.control, &theirs.control) {
        overlay.control_points_agree(ours, theirs)
    } else if let (Some(ours), Some(theirs)) = (ours.curvilinear(), theirs.curvilinear()) {
        overlay.positions_agree(ours, theirs)?
    } else {
        // Only one has a surface, but the axes themselves may have been compared.
        [rows, columns].iter().all(|&axis| pairing.agreements[axis].is_some())
    };
    Ok((!agree).then(|| Doubt {
        problem: format!(
            "the arrays are on different grids: {}, and {}",
            describe(model),
            describe(other)
        ),
        cure: "md_regrid(b, a) puts b on the grid of a. To pair cells by position, remove the \
               coordinates with md_with_coords(b, axis, NULL)."
            .into(),
    }))
}

fn describe(schema: &Schema) -> String {
    let coords = schema.coords();
    if let Some(Affine { first, steps, .. }) = &coords.affine {
        return format!("one rotated from {first:?} by {steps:?}");
    }
    if let Some(control) = &coords.control {
        return format!("one with {} control points", control.points.len());
    }
    match coords.curvilinear() {
        Some([lon, lat]) => {
            format!("a curvilinear one from ({}, {})", lon.coords.display(0), lat.coords.display(0))
        }
        None => "an upright one".into(),
    }
}

/// The two axes of a surface in both arrays.
struct Overlay<'a> {
    meeting: &'a Meeting<'a>,
    pairing: &'a Pairing,
    ours: [usize; 2],
    theirs: [usize; 2],
}

impl Overlay<'_> {
    fn shape(&self) -> [u64; 2] {
        self.ours.map(|axis| self.meeting.model.domain.bounds()[axis].extent())
    }

    /// The offsets of the cell that goes with one of ours, along the other array's `axes`.
    fn partner(&self, offsets: [u64; 2], axes: [usize; 2]) -> Option<[u64; 2]> {
        let along = |axis: usize| {
            let which = self.theirs.iter().position(|&own| own == axis)?;
            Some(match &self.pairing.agreements[axis] {
                Some(Agreement::Reversed) => self.shape()[which] - 1 - offsets[which],
                Some(Agreement::Reordered(order)) => order[offsets[which] as usize].into(),
                _ => offsets[which],
            })
        };
        Some([along(axes[0])?, along(axes[1])?])
    }

    /// Three corners settle where all cells lie.
    fn rotations_agree(&self, ours: &Affine, theirs: &Affine) -> bool {
        let [rows, columns] = self.shape();
        [[0, 0], [rows - 1, 0], [0, columns - 1]].into_iter().all(|corner| {
            let Some(partner) = self.partner(corner, theirs.axes) else { return false };
            let point = theirs.point(partner.map(|offset| offset as f64));
            let corner = corner.map(|offset| offset as f64);
            let found = ours.offsets(point);
            point == ours.point(corner) || (0..2).all(|i| (found[i] - corner[i]).abs() <= SLACK)
        })
    }

    fn control_points_agree(&self, ours: &ControlPoints, theirs: &ControlPoints) -> bool {
        theirs.axes == self.theirs && ours.points == theirs.points
    }

    fn positions_agree(&self, ours: [&Auxiliary; 2], theirs: [&Auxiliary; 2]) -> Result<bool> {
        let [rows, columns] = self.shape();
        let their_axes = [theirs[0].axes[0], theirs[0].axes[1]];
        let their_bounds = self.meeting.other.domain.bounds();
        if self.theirs.map(|axis| their_bounds[axis].extent()) != [rows, columns] {
            return Ok(false);
        }
        let their_columns = their_bounds[their_axes[1]].extent();
        let point = |lists: [&Auxiliary; 2], index: u64| {
            lists.map(|list| list.coords.values.at(index as f64))
        };
        for index in 0..rows * columns {
            interrupt::check_at(index as usize)?;
            let offsets = [index / columns, index % columns];
            let Some([row, column]) = self.partner(offsets, their_axes) else { return Ok(false) };
            let own = point(ours, index);
            let neighbour = point(
                ours,
                if offsets[1] == 0 { (index + 1).min(rows * columns - 1) } else { index - 1 },
            );
            // An unknown place contradicts none, and NaN is never greater.
            if degrees_apart(own, point(theirs, row * their_columns + column))
                > SLACK * degrees_apart(own, neighbour)
            {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

fn degrees_apart([lon, lat]: [f64; 2], other: [f64; 2]) -> f64 {
    let east = other[0] - lon;
    (east - whole_turns(east)).hypot(other[1] - lat)
}
