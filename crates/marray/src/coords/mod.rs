//! Where cells are in the world: latitudes, metres, dates.
//!
//! A coordinate is that of a cell's centre. Positions here count from an axis's lower bound, so
//! shifting an array leaves its coordinates as they are.

mod calendar;
mod json;
mod time;

use std::sync::Arc;

pub use calendar::{Calendar, DateTime};
pub use json::Json;
pub use time::TimeScale;

use crate::domain::{PerAxis, Region, Span};
use crate::{Error, Result, interrupt, limits, memory};

/// The coordinates of the cells along one axis.
#[derive(Debug, Clone)]
pub enum Values {
    /// Evenly spaced.
    Regular {
        /// The coordinate of the cell at the lower bound.
        first: f64,
        /// From one cell to the next. It may be negative.
        step: f64,
    },
    /// One per cell. NaN where it is not known.
    Listed(Arc<[f64]>),
}

/// The coordinates along one axis.
#[derive(Debug, Clone, PartialEq)]
pub struct AxisCoords {
    /// One coordinate for each cell.
    pub values: Values,
    /// As in the CF conventions. `days since 2001-01-01` and the like make it a time axis.
    pub units: Option<String>,
    /// A CF calendar name. Without one, a time axis has the standard calendar.
    pub calendar: Option<String>,
}

/// The map from two axes to a plane, for a rotated or sheared grid that no [`AxisCoords`] fits.
#[derive(Debug, Clone, PartialEq)]
pub struct Affine {
    /// The positions of the row axis and the column axis.
    pub axes: [usize; 2],
    /// The world x and y of the first cell.
    pub first: [f64; 2],
    /// For each of the two axes, how far in x and y one cell along it moves.
    pub steps: [[f64; 2]; 2],
}

/// Where an array's cells lie in the world. Any axis may be without coordinates.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Coords {
    /// One per axis, or empty if no axis has any.
    axes: Vec<Option<AxisCoords>>,
    /// Present for a rotated or sheared grid.
    pub affine: Option<Affine>,
}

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
}

impl Values {
    /// The coordinate at a position, interpolated between cells. NaN if it is not known.
    pub fn at(&self, position: f64) -> f64 {
        match self {
            Self::Regular { first, step } => first + step * position,
            Self::Listed(values) if !(-0.5..=values.len() as f64 - 0.5).contains(&position) => {
                f64::NAN
            }
            Self::Listed(values) if position.fract() == 0.0 || values.len() == 1 => {
                values[position as usize]
            }
            Self::Listed(values) => {
                let below = (position as usize).min(values.len() - 2);
                values[below] + (values[below + 1] - values[below]) * (position - below as f64)
            }
        }
    }

    /// Lists `len` values as they are.
    pub fn list(len: u64, mut value: impl FnMut(u64) -> Result<f64>) -> Result<Self> {
        limits::check("number of listed coordinates", len.into(), limits::LISTED)?;
        memory::admit(len as usize * size_of::<f64>())?;
        let mut values: Arc<[f64]> = std::iter::repeat_n(0.0, len as usize).collect();
        for (index, place) in Arc::make_mut(&mut values).iter_mut().enumerate() {
            interrupt::check_at(index)?;
            *place = value(index as u64)?;
        }
        Ok(Self::Listed(values))
    }

    /// Lists `len` values, unless that is more than an axis may list or none of them is known.
    pub(crate) fn listed(len: u64, value: impl Fn(u64) -> f64) -> Result<Option<Self>> {
        if len > limits::LISTED {
            return Ok(None);
        }
        let values = Self::list(len, |index| Ok(finite_or_unknown(value(index))))?;
        Ok(Some(values).filter(Self::is_any_known))
    }

    fn is_any_known(&self) -> bool {
        match self {
            Self::Regular { .. } => true,
            Self::Listed(values) => values.iter().any(|value| !value.is_nan()),
        }
    }
}

/// A coordinate beyond the range of floats is not known.
fn finite_or_unknown(value: f64) -> f64 {
    if value.is_finite() { value } else { f64::NAN }
}

impl PartialEq for Values {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Regular { first: a, step: b }, Self::Regular { first: c, step: d }) => {
                (a, b) == (c, d)
            }
            (Self::Listed(a), Self::Listed(b)) => {
                a.len() == b.len()
                    && a.iter().zip(b.iter()).all(|(a, b)| a == b || (a.is_nan() && b.is_nan()))
            }
            _ => false,
        }
    }
}

// The only NaNs are listed ones, which equal each other.
impl Eq for Coords {}

impl AxisCoords {
    /// Coordinates with no units or calendar.
    pub fn new(values: Values) -> Self {
        Self { values, units: None, calendar: None }
    }

    /// How the values stand for dates, if this is a time axis.
    pub fn time_scale(&self) -> Result<Option<TimeScale>> {
        let scale = |units| TimeScale::parse(units, self.calendar.as_deref());
        self.units.as_deref().filter(|units| units.contains(" since ")).map(scale).transpose()
    }

    pub(crate) fn with_values(&self, values: Values) -> Self {
        Self { values, units: self.units.clone(), calendar: self.calendar.clone() }
    }

    fn resampled(
        &self,
        Sampling { start, stride, .. }: Sampling,
        len: u64,
    ) -> Result<Option<Self>> {
        let values = match &self.values {
            Values::Regular { step, .. } => {
                Some(Values::Regular { first: self.values.at(start), step: step * stride })
            }
            Values::Listed(values) if (start, stride, len) == (0.0, 1.0, values.len() as u64) => {
                return Ok(Some(self.clone()));
            }
            Values::Listed(_) => {
                Values::listed(len, |index| self.values.at(start + stride * index as f64))?
            }
        };
        let coords = values.map(|values| self.with_values(values));
        Ok(coords.filter(|coords| coords.check(len).is_ok()))
    }

    /// These `len` coordinates, with `count` of `other` in place from position `start` on.
    /// Dates are converted to this axis's units. Coordinates in other units do not count.
    fn overlaid(mut self, len: u64, other: &Self, start: u64, count: u64) -> Result<Option<Self>> {
        let scale_of = |coords: &Self| coords.time_scale().unwrap_or(None);
        let scales = scale_of(&self).zip(scale_of(other));
        let (factor, offset) = match scales {
            Some((own, theirs)) => own.conversion_from(&theirs),
            None => (self.units == other.units).then_some((1.0, 0.0)),
        }
        .unwrap_or((f64::NAN, 0.0));
        let theirs = |index: u64| other.values.at(index as f64) * factor + offset;
        if let Values::Regular { step, .. } = self.values {
            let agrees = |index: u64| {
                let own = self.values.at((start + index) as f64);
                let value = if theirs(index).is_nan() { own } else { theirs(index) };
                (value - own).abs() <= step.abs() * 1e-6
            };
            let all_agree = match other.values {
                Values::Regular { .. } => agrees(0) && agrees(count - 1),
                Values::Listed(_) => (0..count).all(agrees),
            };
            if all_agree {
                return Ok(Some(self));
            }
        }
        if len > limits::LISTED {
            return Ok(None);
        }
        // A list of its own is changed in place, so that each of many parts costs only its length.
        if !matches!(&self.values, Values::Listed(values) if Arc::strong_count(values) == 1) {
            let own = |index: u64| Ok(finite_or_unknown(self.values.at(index as f64)));
            self.values = Values::list(len, own)?;
        }
        let mut is_any_known = false;
        if let Values::Listed(values) = &mut self.values {
            let places = Arc::make_mut(values).iter_mut().skip(start as usize);
            for (index, place) in places.take(count as usize).enumerate() {
                interrupt::check_at(index)?;
                let value = theirs(index as u64);
                if !value.is_nan() {
                    *place = finite_or_unknown(value);
                }
                is_any_known |= !place.is_nan();
            }
        }
        Ok((is_any_known || self.values.is_any_known()).then_some(self))
    }

    fn check(&self, len: u64) -> Result<()> {
        [&self.units, &self.calendar]
            .into_iter()
            .flatten()
            .try_for_each(|text| limits::name(text).map(drop))?;
        match &self.values {
            Values::Regular { first, step }
                if first.is_finite() && step.is_finite() && *step != 0.0 =>
            {
                Ok(())
            }
            Values::Listed(values) if values.len() as u64 != len => Err(Error::AxisCount {
                what: "coordinates",
                expected: len as usize,
                actual: values.len(),
            }),
            Values::Listed(values) if !values.iter().any(|value| value.is_infinite()) => {
                limits::check("number of listed coordinates", len.into(), limits::LISTED)
            }
            _ => Err(Error::Argument("coordinates must be finite, and their step not zero".into())),
        }
    }
}

impl Coords {
    /// Whether no cell has a place in the world.
    pub fn is_empty(&self) -> bool {
        self.axes.is_empty() && self.affine.is_none()
    }

    /// The coordinates of an axis, if it has any.
    pub fn axis(&self, axis: usize) -> Option<&AxisCoords> {
        self.axes.get(axis)?.as_ref()
    }

    /// Gives an axis coordinates, or takes them away.
    pub fn set_axis(&mut self, axis: usize, coords: Option<AxisCoords>) {
        self.axes.resize(self.axes.len().max(axis + 1), None);
        self.axes[axis] = coords;
        while self.axes.pop_if(|last| last.is_none()).is_some() {}
    }

    pub(crate) fn check(&self, bounds: &Region) -> Result<()> {
        let affine_fits = self.affine.as_ref().is_none_or(|Affine { axes, first, steps }| {
            axes[0] != axes[1]
                && axes.iter().all(|&axis| axis < bounds.len())
                && first.iter().chain(steps.as_flattened()).all(|value| value.is_finite())
        });
        if self.axes.len() > bounds.len() || !affine_fits {
            return Err(Error::Argument(format!("the coordinates do not fit domain {bounds}")));
        }
        let mut axes = self.axes.iter().zip(bounds.iter());
        axes.try_for_each(|(coords, span)| {
            coords.as_ref().map_or(Ok(()), |coords| coords.check(span.extent()))
        })
    }

    /// The coordinates of an array over `bounds` whose axes come from this one's.
    pub(crate) fn following(&self, sources: &[Option<Sampling>], bounds: &Region) -> Result<Self> {
        let mut coords = Self::default();
        for (axis, source) in sources.iter().enumerate().filter(|_| !self.axes.is_empty()) {
            let Some(source) = *source else { continue };
            if let Some(own) = self.axis(source.axis) {
                coords.set_axis(axis, own.resampled(source, bounds[axis].extent())?);
            }
        }
        coords.affine = self.affine.clone().and_then(|mut affine| {
            for (axis, steps) in affine.axes.iter_mut().zip(&mut affine.steps) {
                let mut moved =
                    sources.iter().enumerate().filter_map(|(new, source)| Some((new, (*source)?)));
                let (new, source) = moved.find(|(_, source)| source.axis == *axis)?;
                affine.first = [0, 1].map(|i| affine.first[i] + steps[i] * source.start);
                *axis = new;
                *steps = steps.map(|step| step * source.stride);
            }
            Some(affine)
        });
        coords.affine.take_if(|affine| {
            affine.first.iter().chain(affine.steps.as_flattened()).any(|v| !v.is_finite())
        });
        Ok(coords)
    }

    /// The coordinates of the same array after its bounds were cut or grown from `old` to `new`.
    pub(crate) fn reframed(&self, old: &Region, new: &Region) -> Result<Self> {
        let source = |axis: usize| {
            Some(Sampling { axis, start: (new[axis].lo - old[axis].lo) as f64, stride: 1.0 })
        };
        self.following(&(0..new.len()).map(source).collect::<PerAxis<_>>(), new)
    }

    /// On an axis with bounds `own`, takes the coordinates that `other` has for `part` of it.
    pub(crate) fn overlay(
        &mut self,
        axis: usize,
        own: Span,
        other: &Self,
        part: Span,
    ) -> Result<()> {
        let Some(theirs) = other.axis(axis) else { return Ok(()) };
        let Some(coords) = self.axes.get_mut(axis).and_then(Option::take) else { return Ok(()) };
        let start = part.lo.abs_diff(own.lo);
        self.set_axis(axis, coords.overlaid(own.extent(), theirs, start, part.extent())?);
        Ok(())
    }

    /// Takes from `other` whatever this lacks.
    pub(crate) fn complete_from(&mut self, other: Self) {
        for (axis, coords) in other.axes.into_iter().enumerate() {
            if self.axis(axis).is_none() {
                self.set_axis(axis, coords);
            }
        }
        self.affine = self.affine.take().or(other.affine);
    }
}
