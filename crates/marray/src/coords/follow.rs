//! How coordinates follow their cells into a new array.

use super::auxiliary::Fate;
use super::{Auxiliary, AuxiliaryKind, Coords, Purpose, Role};
use crate::domain::{Domain, PerAxis, Region};
use crate::{Result, limits};

/// Where the cells of a new axis were on an old one: at `start`, `start + stride` and so on.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Sampling {
    pub axis: usize,
    pub start: f64,
    pub stride: f64,
}

impl Sampling {
    pub fn same(axis: usize) -> Self {
        Self { axis, start: 0.0, stride: 1.0 }
    }

    /// The old offset of a new cell.
    pub fn offset(&self, index: u64) -> f64 {
        self.start + self.stride * index as f64
    }

    pub fn is_identity(&self) -> bool {
        self.start == 0.0 && self.stride == 1.0
    }

    pub fn takes_whole_cells(&self) -> bool {
        self.start.fract() == 0.0 && self.stride.fract() == 0.0
    }
}

impl Coords {
    /// The coordinates of an array over `new` whose axes come from those of this one, over `old`.
    pub(crate) fn following(
        &self,
        old: &Region,
        sources: &[Option<Sampling>],
        new: &Region,
    ) -> Result<Self> {
        self.by_fates(old, &fates(old, sources), new)
    }

    /// As [`Coords::following`], for cells that become larger or smaller, and so lose their bounds.
    pub(crate) fn resized(
        &self,
        old: &Region,
        sources: &[Option<Sampling>],
        new: &Region,
    ) -> Result<Self> {
        let mut coords = self.following(old, sources, new)?;
        let is_resized = |&axis: &usize| sources[axis].is_some_and(|source| source.stride != 1.0);
        let holds = |each: &Auxiliary| {
            each.kind == AuxiliaryKind::Plain || !each.axes.iter().any(is_resized)
        };
        coords.auxiliary.retain(holds);
        Ok(coords)
    }

    /// As [`Coords::following`]. `slices` has the axes that are cut at one offset, each of which
    /// leaves a scalar coordinate.
    pub(crate) fn sliced(
        &self,
        old: &Domain,
        sources: &[Option<Sampling>],
        slices: &[(usize, f64)],
        new: &Region,
    ) -> Result<Self> {
        let mut fates = fates(old.bounds(), sources);
        for &(axis, offset) in slices {
            fates[axis] = Fate::Sliced(offset);
        }
        let mut coords = self.by_fates(old.bounds(), &fates, new)?;
        for &(axis, offset) in slices {
            let Some(own) = self.axis(axis) else { continue };
            let Some(name) = old.names()[axis].as_deref().or_else(|| name_by_role(own)) else {
                continue;
            };
            let Some(value) = own.values.picked(1, |_| offset)? else { continue };
            let mut scalar = Auxiliary::new(name, &[], own.with_values(value));
            scalar.coords.is_moved = false;
            coords.auxiliary.retain(|other| !other.is_namesake(&scalar));
            if coords.auxiliary.len() < limits::AUXILIARY {
                coords.auxiliary.push(scalar);
            }
        }
        Ok(coords)
    }

    /// The coordinates of the same array after its bounds were cut or grown from `old` to `new`.
    pub(crate) fn reframed(&self, old: &Region, new: &Region) -> Result<Self> {
        let source = |axis: usize| {
            Some(Sampling { axis, start: (new[axis].lo - old[axis].lo) as f64, stride: 1.0 })
        };
        self.following(old, &(0..new.len()).map(source).collect::<PerAxis<_>>(), new)
    }

    /// The coordinates after the slices along one axis were picked: `offset` gives the old offset
    /// of each new one.
    pub(crate) fn picked(
        &self,
        old: &Region,
        axis: usize,
        offset: impl Fn(u64) -> f64,
        new: &Region,
    ) -> Result<Self> {
        let source = |other: usize| (other != axis).then(|| Sampling::same(other));
        let mut coords =
            self.following(old, &(0..new.len()).map(source).collect::<PerAxis<_>>(), new)?;
        let len = new[axis].extent();
        if let Some(own) = self.axis(axis) {
            let values = own.values.picked(len, &offset)?;
            coords.set_axis(axis, values.map(|values| own.with_values(values)));
        }
        for each in self.auxiliary.iter().filter(|each| each.axes.contains(&axis)) {
            let shape = each.shape(new);
            let columns = shape.last().copied().unwrap_or(1);
            let old_columns = each.shape(old).last().copied().unwrap_or(1) as f64;
            let old_index = |index: u64| match each.axes[..] {
                [_] => offset(index),
                [rows, _] if rows == axis => {
                    offset(index / columns) * old_columns + (index % columns) as f64
                }
                _ => (index / columns) as f64 * old_columns + offset(index % columns),
            };
            let count = limits::product(shape).min(u64::MAX.into()) as u64;
            if let Some(values) = each.coords.values.picked(count, old_index)? {
                coords
                    .auxiliary
                    .push(Auxiliary { coords: each.coords.with_values(values), ..each.clone() });
            }
        }
        Ok(coords)
    }

    fn by_fates(&self, old: &Region, fates: &[Fate], new: &Region) -> Result<Self> {
        let mut coords = Self::default();
        if self.is_empty() {
            return Ok(coords);
        }
        for (axis, fate) in fates.iter().enumerate() {
            if let (Fate::Sampled(to, along), Some(own)) = (*fate, self.axis(axis)) {
                let values = own.values.sampled(along.start, along.stride, new[to].extent())?;
                coords.set_axis(to, values.map(|values| own.with_values(values)));
            }
        }
        let both = |axes: [usize; 2]| match axes.map(|axis| fates[axis]) {
            [Fate::Sampled(rows, down), Fate::Sampled(columns, across)] => {
                Some(([rows, columns], [down, across]))
            }
            _ => None,
        };
        if let Some(affine) = &self.affine
            && let Some((axes, along)) = both(affine.axes)
        {
            coords.affine = affine.following(axes, along);
        }
        if let Some(control) = &self.control
            && let Some((axes, along)) = both(control.axes)
        {
            coords.control = control.following(axes, along)?;
        }
        for auxiliary in &self.auxiliary {
            coords.auxiliary.extend(auxiliary.following(old, fates, new)?);
        }
        // The mark ends with the last of the axes that it is about.
        let is_gone = self.moved_axes().next().is_some() && coords.moved_axes().next().is_none();
        coords.is_moved = self.is_moved && coords.tell_cells_apart() && !is_gone;
        Ok(coords)
    }
}

fn fates(old: &Region, sources: &[Option<Sampling>]) -> PerAxis<Fate> {
    let mut fates: PerAxis<Fate> = old.iter().map(|_| Fate::Gone).collect();
    for (to, source) in sources.iter().enumerate() {
        if let Some(source) = *source {
            fates[source.axis] = Fate::Sampled(to, source);
        }
    }
    fates
}

/// What to call the scalar coordinate of an axis that had no name.
fn name_by_role(coords: &super::AxisCoords) -> Option<&'static str> {
    let Purpose { role, is_angle } = Purpose::of(None, Some(coords))?;
    Some(match role {
        Role::X if is_angle => "lon",
        Role::Y if is_angle => "lat",
        Role::X => "x",
        Role::Y => "y",
        Role::Z => "z",
        Role::Time => "time",
    })
}
