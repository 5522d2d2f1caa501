//! Coordinates beside those of the axes themselves.

use super::{AxisCoords, Sampling, Values};
use crate::coords::units::whole_turns;
use crate::domain::{PerAxis, Region};
use crate::{Error, Result, limits};

/// What an auxiliary coordinate says of its cells.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum AuxiliaryKind {
    /// Where they are, or what they are called.
    Plain = 0,
    /// Where they begin: the first of CF's two `bounds`.
    FirstBound = 1,
    /// Where they end.
    SecondBound = 2,
    /// A file's own numbers for an axis whose even steps give them only to within rounding.
    Original = 3,
}

impl AuxiliaryKind {
    pub(crate) const ALL: [Self; 4] =
        [Self::Plain, Self::FirstBound, Self::SecondBound, Self::Original];

    pub(crate) fn name(self) -> &'static str {
        ["plain", "first_bound", "second_bound", "original"][self as usize]
    }
}

/// A coordinate along no axis, such as the date of a slice; along one, such as the names of
/// stations; or along two, such as the latitudes of a curvilinear grid.
#[derive(Debug, Clone, PartialEq)]
pub struct Auxiliary {
    /// Together with the kind, it tells one from another.
    pub name: String,
    /// Any kind but the plain one belongs to the single axis that it runs along.
    pub kind: AuxiliaryKind,
    /// The array's axes that it runs along.
    pub axes: PerAxis<usize>,
    /// Listed, with the last of its axes fastest.
    pub coords: AxisCoords,
}

impl Auxiliary {
    /// A plain one.
    pub fn new(name: impl Into<String>, axes: &[usize], coords: AxisCoords) -> Self {
        Self { name: name.into(), kind: AuxiliaryKind::Plain, axes: axes.into(), coords }
    }

    /// Whether it holds for the whole array, as the place of a slice does.
    pub fn is_scalar(&self) -> bool {
        self.axes.is_empty()
    }

    /// Whether the two are the same coordinate, if perhaps with other values.
    pub fn is_namesake(&self, other: &Self) -> bool {
        self.name == other.name && self.kind == other.kind
    }

    /// The extents of its axes, within an array over `bounds`.
    pub fn shape(&self, bounds: &Region) -> PerAxis<u64> {
        self.axes.iter().map(|&axis| bounds[axis].extent()).collect()
    }

    pub(super) fn check(&self, bounds: &Region) -> Result<()> {
        limits::name(&self.name)?;
        let fits = match self.axes[..] {
            [] => true,
            [axis] => axis < bounds.len(),
            [first, second] => first != second && first.max(second) < bounds.len(),
            _ => false,
        };
        if !fits || self.coords.values.listed_len().is_none() {
            return Err(Error::Argument(format!("the coordinates do not fit domain {bounds}")));
        }
        let len = limits::product(self.shape(bounds));
        limits::check("number of listed coordinates", len, limits::LISTED)?;
        self.coords.check(len as u64)
    }

    /// The same coordinate in an array over `new`. `fates` says what becomes of each old axis.
    pub(super) fn following(
        &self,
        old: &Region,
        fates: &[Fate],
        new: &Region,
    ) -> Result<Option<Self>> {
        let mut axes = PerAxis::new();
        let mut samplings = PerAxis::<(Sampling, u64)>::new();
        for &axis in &self.axes {
            match fates[axis] {
                Fate::Gone => return Ok(None),
                Fate::Sliced(at) => samplings.push((Sampling { axis, start: at, stride: 1.0 }, 1)),
                Fate::Sampled(to, sampling) => {
                    axes.push(to);
                    samplings.push((sampling, new[to].extent()));
                }
            }
        }
        // The bounds of a cell say nothing of a larger or smaller one.
        let takes_cells = samplings.iter().all(|(sampling, _)| sampling.takes_whole_cells());
        if self.kind != AuxiliaryKind::Plain && !takes_cells {
            return Ok(None);
        }
        let values = match samplings[..] {
            [] => Some(self.coords.values.clone()),
            [(along, len)] => self.coords.values.sampled(along.start, along.stride, len)?,
            _ => self.sampled_twice(&self.shape(old), &samplings)?,
        };
        let moved = |values| Self { axes, coords: self.coords.with_values(values), ..self.clone() };
        Ok(values.map(moved))
    }

    fn sampled_twice(&self, shape: &[u64], along: &[(Sampling, u64)]) -> Result<Option<Values>> {
        let values = &self.coords.values;
        let is_same = |index: usize| along[index].0.is_identity() && along[index].1 == shape[index];
        if is_same(0) && is_same(1) {
            return Ok(Some(values.clone()));
        }
        let columns = along[1].1;
        let len = along[0].1.saturating_mul(columns);
        let offsets =
            |index: u64| [along[0].0.offset(index / columns), along[1].0.offset(index % columns)];
        let is_inside =
            |at: [f64; 2]| (0..2).all(|i| (-0.5..=shape[i] as f64 - 0.5).contains(&at[i]));
        if along.iter().all(|(sampling, _)| sampling.takes_whole_cells()) {
            return values.picked(len, |index| match offsets(index) {
                at if is_inside(at) => at[0] * shape[1] as f64 + at[1],
                _ => -1.0,
            });
        }
        if len > limits::LISTED || values.are_labels() {
            return Ok(None);
        }
        let is_longitude = self.is_longitude();
        let interpolated = Values::list(len, |index| match offsets(index) {
            at if is_inside(at) => Ok(bilinear(values, shape, at, is_longitude)),
            _ => Ok(f64::NAN),
        })?;
        Ok(Some(interpolated).filter(Values::is_any_known))
    }
}

/// What becomes of an axis in a new array.
#[derive(Debug, Clone, Copy)]
pub(super) enum Fate {
    /// It is condensed, or its cells lose their order.
    Gone,
    /// The cell at this offset is taken.
    Sliced(f64),
    /// It becomes this axis.
    Sampled(usize, Sampling),
}

/// The value between the four cells around an offset.
fn bilinear(values: &Values, shape: &[u64], at: [f64; 2], is_longitude: bool) -> f64 {
    let low = [0, 1].map(|i| at[i].floor().clamp(0.0, shape[i].saturating_sub(2) as f64));
    let cell = |down: f64, across: f64| {
        let row = (low[0] + down).min(shape[0] as f64 - 1.0);
        let column = (low[1] + across).min(shape[1] as f64 - 1.0);
        values.at(row * shape[1] as f64 + column)
    };
    let corner = cell(0.0, 0.0);
    let rise = |down, across| {
        let rise = cell(down, across) - corner;
        if is_longitude { rise - whole_turns(rise) } else { rise }
    };
    let down = at[0] - low[0];
    let across = at[1] - low[1];
    let above = across * rise(0.0, 1.0);
    let below = (1.0 - across) * rise(1.0, 0.0) + across * rise(1.0, 1.0);
    let value = corner + (1.0 - down) * above + down * below;
    if value.is_finite() { value } else { f64::NAN }
}
