//! The SQL type `mdomain`: bounds that may be open, with optional axis names.

use std::fmt;

use super::{Region, Span};
use crate::names::Name;
use crate::wire::{ByteReader, Put};
use crate::{Error, Result, limits};

const VERSION: u8 = 1;

/// An axis as a user gives it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum AxisRef {
    /// Counted from 0.
    Position(i64),
    /// The name that the domain gives it.
    Name(String),
}

/// A box of positions as a user writes it: bounds may be open, and axes may have names.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Window {
    bounds: Region,
    names: Vec<Option<String>>,
}

impl Window {
    /// The one validator of axes, behind every way to make a window or a domain.
    pub fn new(bounds: Region, names: Vec<Option<String>>) -> Result<Self> {
        limits::check("number of axes", bounds.len() as u128, limits::AXES as u64)?;
        if names.len() != bounds.len() {
            let expected = bounds.len();
            let actual = names.len();
            return Err(Error::AxisCount { what: "axis names", expected, actual });
        }
        for span in bounds.iter() {
            Span::new(span.lo, span.hi)?;
            for (bound, open) in [(span.lo, i64::MIN), (span.hi, i64::MAX)] {
                if bound != open {
                    check_position(bound)?;
                }
            }
        }
        crate::names::check_names("axis", names.iter().flatten())?;
        Ok(Self { bounds, names })
    }

    /// A window whose axes have no names.
    pub fn unnamed(bounds: Region) -> Result<Self> {
        let names = vec![None; bounds.len()];
        Self::new(bounds, names)
    }

    /// The text of a window for an error message, whatever its bounds.
    pub(crate) fn for_message(bounds: Region) -> String {
        Self { names: vec![None; bounds.len()], bounds }.to_string()
    }

    /// An open bound is `i64::MIN` or `i64::MAX`.
    pub fn bounds(&self) -> &Region {
        &self.bounds
    }

    /// One for each axis.
    pub fn names(&self) -> &[Option<String>] {
        &self.names
    }

    /// The number of axes.
    pub fn ndims(&self) -> usize {
        self.bounds.len()
    }

    /// Whether every axis has a name.
    pub fn is_fully_named(&self) -> bool {
        self.names.iter().all(Option::is_some)
    }

    /// The number of the axis with this name.
    pub fn position_of(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|own| own.as_deref() == Some(name))
    }

    /// Finds an axis. Digits that name no axis are a position, as drivers send them untyped.
    pub fn axis(&self, axis: &AxisRef) -> Result<usize> {
        let position = match axis {
            AxisRef::Position(position) => usize::try_from(*position).ok(),
            AxisRef::Name(name) => self.position_of(name).or_else(|| name.parse().ok()),
        };
        position.filter(|&position| position < self.ndims()).ok_or_else(|| Error::NoSuchAxis {
            axis: match axis {
                AxisRef::Position(position) => position.to_string(),
                AxisRef::Name(name) => Name(name).quoted(),
            },
            domain: self.to_string(),
        })
    }

    /// An axis for a message: its name in quotes, or else its number.
    pub fn axis_label(&self, axis: usize) -> String {
        self.names[axis].as_deref().map_or(axis.to_string(), |name| Name(name).quoted())
    }

    /// Whether they have a cell in common. Axes are matched by order, not by name.
    pub fn overlaps(&self, other: &Self) -> bool {
        self.ndims() == other.ndims() && self.bounds.intersects(&other.bounds)
    }

    /// Whether every cell of `other` lies in it. Axes are matched by order, not by name.
    pub fn contains(&self, other: &Self) -> bool {
        self.ndims() == other.ndims() && self.bounds.contains(&other.bounds)
    }

    /// The common cells, if there are any.
    pub fn intersection(&self, other: &Self) -> Result<Option<Self>> {
        let names = self.names_with(other)?;
        let common = self.bounds.intersection(&other.bounds);
        common.map(|bounds| Self::new(bounds, names)).transpose()
    }

    /// The smallest window around both. Fails if they differ in their number of axes.
    pub fn hull(&self, other: &Self) -> Result<Self> {
        let names = self.names_with(other)?;
        Self::new(self.bounds.hull(&other.bounds), names)
    }

    /// Each axis's name, taken from `other` where this window has none.
    pub(crate) fn names_with(&self, other: &Self) -> Result<Vec<Option<String>>> {
        if self.ndims() != other.ndims() {
            let expected = self.ndims();
            let actual = other.ndims();
            return Err(Error::AxisCount { what: "axes", expected, actual });
        }
        let pairs = self.names.iter().zip(&other.names);
        Ok(pairs.map(|(own, other)| own.clone().or_else(|| other.clone())).collect())
    }

    /// The stored form of an `mdomain`.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut out = vec![VERSION];
        out.put_len(self.ndims());
        self.bounds.put(&mut out);
        self.put_names(&mut out);
        out
    }

    /// Reads and checks the bytes of [`Window::to_bytes`].
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let mut reader = ByteReader(bytes);
        crate::wire::check_version(reader.byte()?, VERSION)?;
        let axes = reader.count("axes", limits::AXES)?;
        let bounds = Region::get(&mut reader, axes)?;
        let names = Self::get_names(&mut reader, axes)?;
        reader.finish()?;
        Self::new(bounds, names)
    }

    pub(crate) fn put_names(&self, out: &mut Vec<u8>) {
        for name in &self.names {
            out.put_bytes(name.as_deref().unwrap_or("").as_bytes());
        }
    }

    pub(crate) fn get_names(reader: &mut ByteReader, axes: usize) -> Result<Vec<Option<String>>> {
        let name = |text: &str| (!text.is_empty()).then(|| text.to_owned());
        (0..axes).map(|_| reader.name().map(name)).collect()
    }
}

/// Fails on a number too large to be a position.
pub fn check_position(at: i64) -> Result<i64> {
    let limit = limits::POSITION as u64;
    limits::check("magnitude of a coordinate", at.unsigned_abs().into(), limit)?;
    Ok(at)
}

impl fmt::Display for Window {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let axis = |(span, name): (&Span, &Option<String>)| match name {
            Some(name) => format!("{}({span})", Name(name)),
            None => span.to_string(),
        };
        let axes: Vec<String> = self.bounds.iter().zip(&self.names).map(axis).collect();
        write!(f, "[{}]", axes.join(","))
    }
}
