//! Coordinates with their meaning: units, calendar and attributes.

use std::sync::Arc;

use serde_json::{Map, Value};

use super::{Instant, TimeScale, Values, units};
use crate::cell::{CellType, Scalar};
use crate::{Result, limits};

/// The coordinates along one axis.
#[derive(Debug, Clone, PartialEq)]
pub struct AxisCoords {
    /// One coordinate for each cell.
    pub values: Values,
    /// As in the CF conventions. `days since 2001-01-01` and the like make it a time axis.
    pub units: Option<String>,
    /// A CF calendar name. Without one, a time axis has the standard calendar.
    pub calendar: Option<String>,
    /// The type in which a file had the numbers, so that an export can give it back.
    pub file_type: Option<CellType>,
    /// A JSON object, as text because most operations only pass it on.
    pub(crate) attrs: Option<Arc<str>>,
    /// Whether the query moved the cells along this axis. See [`super::Coords::is_moved`].
    pub(crate) is_moved: bool,
}

impl AxisCoords {
    /// Coordinates with no units or calendar.
    pub fn new(values: Values) -> Self {
        Self { values, units: None, calendar: None, file_type: None, attrs: None, is_moved: false }
    }

    /// Coordinates in some units.
    pub fn in_units(values: Values, units: Option<String>, calendar: Option<String>) -> Self {
        Self { units, calendar, ..Self::new(values) }
    }

    /// Other values with the same meaning.
    pub fn with_values(&self, values: Values) -> Self {
        Self { values, ..self.clone() }
    }

    /// What else is said of the axis, by CF's names: `standard_name`, `axis`, `positive` and so on.
    pub fn attrs(&self) -> Map<String, Value> {
        self.attrs.as_deref().and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default()
    }

    /// Replaces the attributes. Fails if they are too large or too deep.
    pub fn with_attrs(self, attrs: Map<String, Value>) -> Result<Self> {
        limits::check_depth(&attrs)?;
        let attrs = (!attrs.is_empty()).then(|| Value::Object(attrs).to_string().into());
        let described = Self { attrs, ..self };
        described.check_texts()?;
        Ok(described)
    }

    /// Whether the units count time from some date.
    pub fn is_time(&self) -> bool {
        self.units.as_deref().is_some_and(TimeScale::is_meant_by)
    }

    /// How the values stand for dates, if this is a time axis.
    pub fn time_scale(&self) -> Result<Option<TimeScale>> {
        let scale = |units| TimeScale::parse(units, self.calendar.as_deref());
        self.units.as_deref().filter(|_| self.is_time()).map(scale).transpose()
    }

    /// The units, and those of a time axis in a spelling that other programs read alike.
    pub fn usual_units(&self) -> Option<String> {
        let units = self.units.as_deref()?;
        let scale = self.time_scale().unwrap_or(None);
        Some(scale.and_then(|scale| scale.usual_spelling(units)).unwrap_or_else(|| units.into()))
    }

    /// A time axis for `len` instants, with the meaning of this one. Where its units would round
    /// an instant, the result counts in finer ones from the same date.
    pub fn with_instants(
        &self,
        scale: TimeScale,
        len: u64,
        mut fill: impl FnMut(&mut dyn FnMut(u64, Instant) -> Result<()>) -> Result<()>,
    ) -> Result<Self> {
        let listed = |scale: TimeScale, fill: &mut dyn FnMut(Setter) -> Result<()>| {
            let mut list = super::values::NumberList::unknown(len)?;
            let mut fit = Fit { is_exact: true, has_nanoseconds: false };
            fill(&mut |index, instant| {
                let value = scale.value_at(instant);
                fit.is_exact &= scale.instant(value) == Some(instant);
                fit.has_nanoseconds |= instant % 1000 != 0;
                list.set(index, Some(value))
            })?;
            Ok::<_, crate::Error>((list.finish(), fit))
        };
        let (values, fit) = listed(scale, &mut |set| fill(set))?;
        if fit.is_exact {
            return Ok(self.with_values(values));
        }
        drop(values);
        let unit = if fit.has_nanoseconds { "nanoseconds" } else { "microseconds" };
        let units = format!("{unit} since {}", scale.epoch_for_fine_units());
        let finer = TimeScale::parse(&units, self.calendar.as_deref())?;
        let (values, _) = listed(finer, &mut |set| fill(set))?;
        Ok(Self { values, units: Some(units), file_type: None, ..self.clone() })
    }

    /// How the numbers of `other` become numbers of this axis, if they measure the same thing.
    /// An axis without units is taken to have those of the other.
    pub fn conversion_from(&self, other: &Self) -> Option<Conversion> {
        if self.values.are_labels() != other.values.are_labels() {
            return None;
        }
        if self.units == other.units && self.calendar == other.calendar {
            return Some(Conversion::Same);
        }
        if self.is_time() || other.is_time() {
            let to = self.time_scale().ok()??;
            let from = other.time_scale().ok()??;
            return Some(if from == to { Conversion::Same } else { Conversion::Time { from, to } });
        }
        match self.units.as_deref().zip(other.units.as_deref()) {
            None => Some(Conversion::Same),
            Some((to, from)) => match units::factor(from, to)? {
                1.0 => Some(Conversion::Same),
                factor => Some(Conversion::Times(factor)),
            },
        }
    }

    /// One coordinate, as a user would write it.
    pub fn display(&self, offset: i64) -> String {
        match (self.values.label(offset), self.values.get(offset)) {
            (Some(label), _) => format!("\"{}\"", crate::message::excerpt(label)),
            (_, Some(number)) => self.display_number(number),
            _ => "unknown".into(),
        }
    }

    /// A number of this axis, as a date if it stands for one.
    pub fn display_number(&self, number: Scalar) -> String {
        let scale = self.time_scale().unwrap_or(None);
        match (scale.and_then(|scale| scale.date(number)), number) {
            (Some(date), _) => date.to_string(),
            (None, Scalar::Int(value)) => value.to_string(),
            (None, Scalar::Float(value)) if value.abs() >= 1e20 => format!("{value:e}"),
            (None, Scalar::Float(value)) => {
                // Twelve digits hide the rounding of a step that was added up.
                format!("{value:.11e}").parse().unwrap_or(value).to_string()
            }
        }
    }

    /// The first and last of `len` coordinates, with their units.
    pub fn display_range(&self, len: u64) -> String {
        let mut text = self.display(0);
        if len > 1 {
            text += &format!(" to {}", self.display(len as i64 - 1));
        }
        match (&self.units, &self.calendar) {
            (_, Some(calendar)) if self.is_time() => format!("{text} ({calendar})"),
            (Some(units), _) if !self.is_time() => format!("{text} {units}"),
            _ => text,
        }
    }

    fn check_texts(&self) -> Result<()> {
        for text in [&self.units, &self.calendar].into_iter().flatten() {
            limits::name(text)?;
        }
        let bytes = self.attrs.as_deref().map_or(0, str::len);
        limits::check("size of an axis's attributes", bytes as u128, limits::AXIS_ATTRS_BYTES)
    }

    pub(crate) fn check(&self, len: u64) -> Result<()> {
        self.check_texts()?;
        self.values.check(len)
    }
}

type Setter<'a> = &'a mut dyn FnMut(u64, Instant) -> Result<()>;

/// How well some units hold a list of instants.
struct Fit {
    is_exact: bool,
    has_nanoseconds: bool,
}

/// From the numbers of one axis to those of another.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Conversion {
    /// They have the same units.
    Same,
    /// As from kilometres to metres.
    Times(f64),
    /// To another epoch, unit or calendar.
    Time {
        /// What the numbers stand for now.
        from: TimeScale,
        /// What they are to stand for.
        to: TimeScale,
    },
}

impl Conversion {
    /// `None` for a date that the other calendar does not have.
    pub fn apply(self, number: Scalar) -> Option<Scalar> {
        match self {
            Self::Same => Some(number),
            Self::Times(factor) => super::values::finite(number.to_f64() * factor),
            Self::Time { from, to } => Some(to.value_at(to.instant_from(&from, number)?)),
        }
    }

    /// Whether even steps stay even, which they do not from one calendar to another, or in months.
    pub fn is_linear(self) -> bool {
        match self {
            Self::Time { from, to } => self.keeps_moments() && from.is_even() && to.is_even(),
            _ => true,
        }
    }

    /// Whether each time stays the same moment, which it does not from one calendar to another.
    pub fn keeps_moments(self) -> bool {
        match self {
            Self::Time { from, to } => from.calendar.counts_like(to.calendar),
            _ => true,
        }
    }
}
