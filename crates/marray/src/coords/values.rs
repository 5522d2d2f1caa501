//! The coordinates of a row of cells: evenly spaced, or one number or label for each.

use std::sync::Arc;

use crate::cell::Scalar;
use crate::{Error, Result, interrupt, limits, memory};

/// What [`Values::Integers`] holds where a coordinate is not known. NumPy's `NaT` is the same.
pub const UNKNOWN_INTEGER: i64 = i64::MIN;
/// A float holds every integer up to here.
const EXACT_IN_FLOAT: u128 = 1 << 53;

/// The coordinates of the cells along one axis.
#[derive(Debug, Clone)]
pub enum Values {
    /// Evenly spaced. If both numbers are whole, every coordinate is an exact integer.
    Regular {
        /// The coordinate of the cell at the lower bound.
        first: f64,
        /// From one cell to the next. It may be negative.
        step: f64,
    },
    /// One per cell. NaN where it is not known.
    Listed(Arc<[f64]>),
    /// One per cell, for integers that a float would round, such as nanoseconds since 1970.
    Integers(Arc<[i64]>),
    /// One text per cell, such as the name of a station. Empty where it is not known.
    Labels(Arc<[Box<str>]>),
}

impl Values {
    /// Lists `len` floats as they are.
    pub fn list(len: u64, value: impl FnMut(u64) -> Result<f64>) -> Result<Self> {
        shared(len, 0.0, value).map(Self::Listed)
    }

    /// Lists `len` numbers, as floats unless that would round an integer.
    pub fn of_numbers(
        len: u64,
        mut number: impl FnMut(u64) -> Result<Option<Scalar>>,
    ) -> Result<Self> {
        let mut list = NumberList::unknown(len)?;
        for index in 0..len {
            interrupt::check_at(index as usize)?;
            list.set(index, number(index)?)?;
        }
        Ok(list.finish())
    }

    /// Lists `len` labels.
    pub fn of_labels(len: u64, mut label: impl FnMut(u64) -> Result<Box<str>>) -> Result<Self> {
        limits::check("number of labels", len.into(), limits::LABELS)?;
        let checked = |index| label(index).and_then(|text| limits::name(&text).map(Box::from));
        shared(len, Box::default(), checked).map(Self::Labels)
    }

    /// How many are listed, unless they are evenly spaced.
    pub fn listed_len(&self) -> Option<u64> {
        match self {
            Self::Regular { .. } => None,
            Self::Listed(values) => Some(values.len() as u64),
            Self::Integers(values) => Some(values.len() as u64),
            Self::Labels(labels) => Some(labels.len() as u64),
        }
    }

    /// The distance from one cell to the next, if they are evenly spaced.
    pub fn step(&self) -> Option<f64> {
        if let Self::Regular { step, .. } = self { Some(*step) } else { None }
    }

    /// Whether they are text.
    pub fn are_labels(&self) -> bool {
        matches!(self, Self::Labels(_))
    }

    /// The exact number at an offset from the lower bound, if it is known.
    pub fn get(&self, offset: i64) -> Option<Scalar> {
        let index = usize::try_from(offset).ok();
        match self {
            &Self::Regular { first, step } => match whole(first).zip(whole(step)) {
                Some((first, step)) => Some(Scalar::Int(first + step * i128::from(offset))),
                None => finite(first + step * offset as f64),
            },
            Self::Listed(values) => finite(*values.get(index?)?),
            Self::Integers(values) => {
                let value = *values.get(index?)?;
                (value != UNKNOWN_INTEGER).then_some(Scalar::Int(value.into()))
            }
            Self::Labels(_) => None,
        }
    }

    /// The label at an offset, if it has one.
    pub fn label(&self, offset: i64) -> Option<&str> {
        let Self::Labels(labels) = self else { return None };
        let label = labels.get(usize::try_from(offset).ok()?)?;
        Some(&**label).filter(|label| !label.is_empty())
    }

    /// The coordinate at an offset as a float, interpolated between cells. NaN if it is not known.
    pub fn at(&self, offset: f64) -> f64 {
        match self {
            Self::Regular { first, step } => first + step * offset,
            _ => self.between(offset).map_or(f64::NAN, Scalar::to_f64),
        }
    }

    /// As [`Values::at`], but integers stay exact, to the nearest one.
    pub fn between(&self, offset: f64) -> Option<Scalar> {
        if offset.fract() == 0.0 {
            return self.get(offset as i64);
        }
        let below = match self.listed_len() {
            None => offset.floor(),
            Some(len) if !(-0.5..=len as f64 - 0.5).contains(&offset) => return None,
            Some(1) => return self.get(0),
            Some(len) => offset.floor().clamp(0.0, (len - 2) as f64),
        };
        let low = self.get(below as i64)?;
        let rise = difference(self.get(below as i64 + 1)?, low) * (offset - below);
        match (self, low) {
            (_, Scalar::Int(low)) if is_large(low) => Some(Scalar::Int(low + rise.round() as i128)),
            (Self::Regular { .. }, _) => finite(self.at(offset)),
            _ => finite(low.to_f64() + rise),
        }
    }

    /// The values at `len` offsets, unless that is more than a list may hold or none is known.
    pub(crate) fn picked(&self, len: u64, offset: impl Fn(u64) -> f64) -> Result<Option<Self>> {
        let values = match self {
            Self::Labels(_) if len > limits::LABELS => return Ok(None),
            _ if len > limits::LISTED => return Ok(None),
            Self::Labels(_) => Self::of_labels(len, |index| {
                let at = offset(index);
                let label = self.label(at as i64).filter(|_| at.fract() == 0.0);
                Ok(label.unwrap_or_default().into())
            })?,
            Self::Integers(_) => Self::Integers(shared(len, 0, |index| {
                Ok(self.between(offset(index)).and_then(integer).unwrap_or(UNKNOWN_INTEGER))
            })?),
            _ => Self::of_numbers(len, |index| Ok(self.between(offset(index))))?,
        };
        Ok(Some(values).filter(Self::is_any_known))
    }

    /// The values at `start`, `start + stride` and so on.
    pub(crate) fn sampled(&self, start: f64, stride: f64, len: u64) -> Result<Option<Self>> {
        let offset = |index: u64| start + stride * index as f64;
        let Self::Regular { step, .. } = self else {
            let is_whole = start == 0.0 && stride == 1.0 && self.listed_len() == Some(len);
            return if is_whole { Ok(Some(self.clone())) } else { self.picked(len, offset) };
        };
        let Some(first) = self.between(start) else { return Ok(None) };
        let would_round = matches!(first, Scalar::Int(first) if first as f64 as i128 != first);
        if would_round && integer(first).is_some() && len <= limits::LISTED {
            return self.picked(len, offset);
        }
        let values = Self::Regular { first: first.to_f64(), step: step * stride };
        Ok(Some(values).filter(|values| values.check(len).is_ok()))
    }

    /// The same numbers, each greater by `amount`.
    pub(crate) fn raised_by(&self, amount: f64) -> Result<Self> {
        match (self, self.listed_len()) {
            (&Self::Regular { first, step }, _) => {
                Ok(Self::Regular { first: first + amount, step })
            }
            (Self::Labels(_), _) | (_, None) => Ok(self.clone()),
            (_, Some(len)) => Self::list(len, |index| Ok(self.at(index as f64) + amount)),
        }
    }

    pub(crate) fn is_any_known(&self) -> bool {
        match self {
            Self::Regular { .. } => true,
            Self::Listed(values) => values.iter().any(|value| !value.is_nan()),
            Self::Integers(values) => values.iter().any(|&value| value != UNKNOWN_INTEGER),
            Self::Labels(labels) => labels.iter().any(|label| !label.is_empty()),
        }
    }

    /// Fails unless they can be the coordinates of `len` cells.
    pub(crate) fn check(&self, len: u64) -> Result<()> {
        if let Some(listed) = self.listed_len() {
            if listed != len {
                let expected = len as usize;
                let actual = listed as usize;
                return Err(Error::AxisCount { what: "coordinates", expected, actual });
            }
            limits::check("number of listed coordinates", len.into(), limits::LISTED)?;
        }
        let are_finite = match self {
            Self::Regular { first, step } => first.is_finite() && step.is_finite() && *step != 0.0,
            Self::Listed(values) => !values.iter().any(|value| value.is_infinite()),
            Self::Integers(_) => true,
            Self::Labels(labels) => {
                limits::check("number of labels", len.into(), limits::LABELS)?;
                return labels.iter().try_for_each(|label| limits::name(label).map(drop));
            }
        };
        match are_finite {
            true => Ok(()),
            false => {
                Err(Error::Argument("coordinates must be finite, and their step not zero".into()))
            }
        }
    }
}

impl PartialEq for Values {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Regular { first: a, step: b }, Self::Regular { first: c, step: d }) => {
                a == c && b == d
            }
            (Self::Listed(a), Self::Listed(b)) => {
                a.len() == b.len()
                    && a.iter().zip(b.iter()).all(|(a, b)| a == b || (a.is_nan() && b.is_nan()))
            }
            (Self::Integers(a), Self::Integers(b)) => a == b,
            (Self::Labels(a), Self::Labels(b)) => a == b,
            _ => false,
        }
    }
}

/// `a` minus `b`. Large integers are subtracted before they become a float.
pub(crate) fn difference(a: Scalar, b: Scalar) -> f64 {
    match integer(a).zip(integer(b)) {
        Some((a, b)) => (i128::from(a) - i128::from(b)) as f64,
        None => a.to_f64() - b.to_f64(),
    }
}

/// A coordinate beyond the range of floats is not known.
pub(super) fn finite(value: f64) -> Option<Scalar> {
    value.is_finite().then_some(Scalar::Float(value))
}

/// Whether a float might round it.
pub(super) fn is_large(integer: i128) -> bool {
    integer.unsigned_abs() > EXACT_IN_FLOAT
}

fn whole(value: f64) -> Option<i128> {
    let rounded = value as i64;
    (rounded as f64 == value && rounded != i64::MAX).then_some(rounded.into())
}

/// The number, if it is whole and fits 64 bits.
pub(super) fn integer(number: Scalar) -> Option<i64> {
    match number {
        Scalar::Int(value) => value.try_into().ok(),
        Scalar::Float(value) => whole(value).map(|value| value as i64),
    }
}

/// A list of `len` items, allocated once.
pub(crate) fn shared<T: Clone>(
    len: u64,
    blank: T,
    mut item: impl FnMut(u64) -> Result<T>,
) -> Result<Arc<[T]>> {
    let mut items = filled(len, blank)?;
    for (index, place) in Arc::make_mut(&mut items).iter_mut().enumerate() {
        interrupt::check_at(index)?;
        *place = item(index as u64)?;
    }
    Ok(items)
}

fn filled<T: Clone>(len: u64, item: T) -> Result<Arc<[T]>> {
    limits::check("number of listed coordinates", len.into(), limits::LISTED)?;
    memory::admit(len as usize * size_of::<T>())?;
    Ok(std::iter::repeat_n(item, len as usize).collect())
}

/// Numbers that are being listed, in any order. They are floats until one is a large integer.
pub(super) enum NumberList {
    Floats { values: Vec<f64>, has_fractions: bool },
    Integers(Vec<i64>),
}

impl NumberList {
    pub fn unknown(len: u64) -> Result<Self> {
        limits::check("number of listed coordinates", len.into(), limits::LISTED)?;
        // The finished list is a copy.
        memory::admit(2 * len as usize * size_of::<f64>())?;
        Ok(Self::Floats { values: memory::filled(f64::NAN, len as usize)?, has_fractions: false })
    }

    /// A list that has both fractions and large integers rounds the integers.
    pub fn set(&mut self, index: u64, number: Option<Scalar>) -> Result<()> {
        let Some(number) = number else { return Ok(()) };
        let is_large = matches!(number, Scalar::Int(value) if is_large(value));
        match (&mut *self, integer(number)) {
            (Self::Integers(values), Some(value)) => values[index as usize] = value,
            (Self::Integers(values), None) => {
                let float =
                    |&value: &i64| if value == UNKNOWN_INTEGER { f64::NAN } else { value as f64 };
                let values = memory::collect(values.iter().map(float))?;
                *self = Self::Floats { values, has_fractions: true };
                self.set(index, Some(number))?;
            }
            (Self::Floats { values, has_fractions: false }, Some(_)) if is_large => {
                let exact =
                    |&value: &f64| if value.is_nan() { UNKNOWN_INTEGER } else { value as i64 };
                *self = Self::Integers(memory::collect(values.iter().map(exact))?);
                self.set(index, Some(number))?;
            }
            (Self::Floats { values, has_fractions }, as_integer) => {
                values[index as usize] = number.to_f64();
                *has_fractions |= as_integer.is_none() && !number.is_nan();
            }
        }
        Ok(())
    }

    pub fn finish(self) -> Values {
        match self {
            Self::Floats { values, .. } => Values::Listed(values.into()),
            Self::Integers(values) => Values::Integers(values.into()),
        }
    }
}
