//! A file, or a part of one, on its way to its place in an array.

use marray::Schema;
use marray::coords::{AuxiliaryKind, Coords};
use marray::domain::{AxisRef, Domain, Region, Span};
use marray::ops::{self, Subscript};

use super::footprint::Footprint;
use crate::blank;
use crate::error::Result;
use crate::selection::Origin;

/// Some cells of a file, described in the order that they will have in the array.
#[derive(Clone)]
pub struct Piece {
    /// The number of the file, in the order given.
    pub file: usize,
    /// Only the extents of its domain count, until it is [placed](Piece::place).
    pub schema: Schema,
    /// For each of its axes.
    pub origins: Vec<Option<Origin>>,
}

impl Piece {
    /// A whole file as it is.
    pub fn of(file: usize, schema: &Schema) -> Self {
        let origins = (0..schema.domain.ndims()).map(|axis| Some(Origin::along(axis))).collect();
        Self { file, schema: schema.clone(), origins }
    }

    pub fn extent(&self, axis: usize) -> u64 {
        self.schema.domain.bounds()[axis].extent()
    }

    /// Gives it its positions in the array, whose axes have the names of `model`'s.
    pub fn place(&mut self, model: &Domain, region: Region) -> Result<()> {
        self.schema.domain = model.with_bounds(region)?;
        Ok(())
    }

    pub fn footprint(&self) -> Footprint {
        let region = self.schema.domain.bounds().clone();
        Footprint { file: self.file, region, origins: self.origins.clone() }
    }

    /// Gives it another axis, of one cell. The scalar coordinate of this name becomes that axis's.
    pub fn add_axis(
        &mut self,
        axis: usize,
        name: Option<&str>,
        scalar: Option<&str>,
    ) -> Result<()> {
        let mut spans = self.schema.domain.bounds().to_vec();
        let mut names = self.schema.domain.names().to_vec();
        let old_axes = spans.len();
        spans.insert(axis, Span::point(0));
        names.insert(axis, name.filter(|_| self.lacks_name(name)).map(Into::into));
        let mut targets: Vec<_> = (0..=old_axes).filter(|&other| other != axis).collect();
        if let Some(scalar) = scalar {
            let wider = ops::with_scalars_as_axes(blank::of(&self.schema)?, &[scalar.into()])?;
            self.schema = wider.schema().clone();
        }
        if self.schema.domain.ndims() > old_axes {
            targets.insert(0, axis);
        }
        let coords = on_other_axes(self.schema.coords(), &targets);
        self.schema.domain = Domain::new(spans.into_iter().collect(), names)?;
        self.schema = self.schema.clone().with_coords(coords)?;
        self.origins.insert(axis, None);
        Ok(())
    }

    fn lacks_name(&self, name: Option<&str>) -> bool {
        name.is_none_or(|name| self.schema.domain.position_of(name).is_none())
    }

    /// Turns it round along an axis.
    pub fn reverse(&mut self, axis: usize) -> Result<()> {
        let flipped = ops::flip(&blank::of(&self.schema)?, &AxisRef::Position(axis as i64))?;
        self.schema = flipped.at_rest().schema().clone();
        let len = self.extent(axis);
        self.sample(axis, len as i64 - 1, -1, len);
        Ok(())
    }

    /// Drops the bounds and the file's own numbers of an axis, on which it is put at other numbers.
    pub fn renumber(&mut self, axis: usize) -> Result<()> {
        let mut coords = self.schema.coords().clone();
        coords
            .auxiliary
            .retain(|each| each.kind == AuxiliaryKind::Plain || each.axes[..] != [axis]);
        self.schema = self.schema.clone().with_coords(coords)?;
        Ok(())
    }

    /// Its cells at some offsets along an axis.
    pub fn part(&self, axis: usize, offsets: Span) -> Result<Self> {
        let mut part = self.clone();
        let span = offsets.shifted(self.schema.domain.bounds()[axis].lo.into());
        let cut = ops::subscript_along(&blank::of(&self.schema)?, axis, Subscript::Trim(span))?;
        part.schema = cut.schema().clone();
        part.sample(axis, offsets.lo, 1, offsets.extent());
        Ok(part)
    }

    /// Makes the origins along an axis those at `len` offsets: `start`, `start + step` and so on.
    pub fn sample(&mut self, axis: usize, start: i64, step: i64, len: u64) {
        if let Some(origin) = &mut self.origins[axis] {
            origin.positions = origin.positions.sampled(start, step, len);
        }
    }
}

/// The same coordinates, after each axis has become its target.
fn on_other_axes(coords: &Coords, targets: &[usize]) -> Coords {
    let mut moved = coords.clone();
    for axis in 0..targets.len() {
        moved.set_axis(axis, None);
    }
    for (axis, &target) in targets.iter().enumerate() {
        moved.set_axis(target, coords.axis(axis).cloned());
    }
    let rotated = moved.affine.iter_mut().flat_map(|affine| &mut affine.axes);
    let controlled = moved.control.iter_mut().flat_map(|control| &mut control.axes);
    let beside = moved.auxiliary.iter_mut().flat_map(|each| each.axes.iter_mut());
    for axis in rotated.chain(controlled).chain(beside) {
        *axis = targets[*axis];
    }
    moved
}
