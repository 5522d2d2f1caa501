//! One cell's value, outside any block.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};

use serde::{Deserialize, Serialize};

use super::CellType;
use crate::wire::{ByteReader, Put};
use crate::{Error, Result};

/// Wide enough for a cell of any type, and for any sum of cells. `bool` is 0 or 1.
///
/// `==` compares representations, so NaN equals itself; [`Scalar::compare`] compares numbers.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub enum Scalar {
    /// A cell of an integer type or `bool`, or a sum of such.
    Int(i128),
    /// A cell of either float type.
    Float(f64),
}

impl Scalar {
    /// A false `bool` cell.
    pub const FALSE: Self = Self::Int(0);
    /// A true `bool` cell.
    pub const TRUE: Self = Self::Int(1);

    /// The zero of a real type.
    pub fn zero(ty: CellType) -> Self {
        if ty.is_float() { Self::Float(0.0) } else { Self::Int(0) }
    }

    /// The nearest float.
    #[inline(always)]
    pub fn to_f64(self) -> f64 {
        match self {
            Self::Int(value) => value as f64,
            Self::Float(value) => value,
        }
    }

    /// Never true of an integer.
    pub fn is_nan(self) -> bool {
        matches!(self, Self::Float(value) if value.is_nan())
    }

    /// Compares exactly, also an integer with a float. NaN is unordered.
    #[inline(always)]
    pub fn compare(self, other: Self) -> Option<Ordering> {
        // Rounding keeps order, so only a tie needs the integer's low bits.
        let mixed = |int: i128, float: f64| match (int as f64).partial_cmp(&float)? {
            Ordering::Equal => Some(int.cmp(&(float as i128))),
            unequal => Some(unequal),
        };
        match (self, other) {
            (Self::Int(a), Self::Int(b)) => Some(a.cmp(&b)),
            (Self::Float(a), Self::Float(b)) => a.partial_cmp(&b),
            (Self::Int(a), Self::Float(b)) => mixed(a, b),
            (Self::Float(a), Self::Int(b)) => mixed(b, a).map(Ordering::reverse),
        }
    }

    /// Converts as a cast does: ties round to even, and a value out of range is an error.
    pub fn cast(self, target: CellType) -> Result<Self> {
        let cast = match (self, target) {
            (_, CellType::Bool) => Some(Self::Int((self.to_f64() != 0.0).into())),
            (_, CellType::Float64) => Some(Self::Float(self.to_f64())),
            (Self::Int(value), CellType::Float32) => Some(Self::Float((value as f32).into())),
            (Self::Float(value), CellType::Float32) => {
                let narrow = value as f32;
                (narrow.is_finite() || !value.is_finite()).then_some(Self::Float(narrow.into()))
            }
            (Self::Int(value), _) => target.holds((value, value)).then_some(self),
            (Self::Float(value), _) => {
                let whole = value.round_ties_even() as i128;
                (!value.is_nan() && target.holds((whole, whole))).then_some(Self::Int(whole))
            }
        };
        cast.ok_or_else(|| Error::OutOfRange { value: format!("value {self}"), target })
    }

    /// The value as text that reads back exactly as a cell of type `ty`.
    pub fn display(self, ty: CellType) -> impl fmt::Display {
        Typed(self, ty)
    }

    pub(crate) fn put(self, out: &mut Vec<u8>) {
        match self {
            Self::Int(value) => out.put_int(value),
            Self::Float(value) => out.extend(value.to_le_bytes()),
        }
    }

    /// Reads a sum of cells of type `ty`.
    pub(crate) fn get_sum(reader: &mut ByteReader, ty: CellType) -> Result<Self> {
        Ok(match ty.is_float() {
            true => Self::Float(f64::from_le_bytes(reader.array()?)),
            false => Self::Int(reader.int()?),
        })
    }

    /// Reads a cell of type `ty`.
    pub(crate) fn get(reader: &mut ByteReader, ty: CellType) -> Result<Self> {
        let value = Self::get_sum(reader, ty)?;
        match value.cast(ty) {
            Ok(cast) if cast == value || value.is_nan() => Ok(cast),
            _ => Err(Error::Malformed(format!("{value} is not a value of type {ty}"))),
        }
    }
}

impl PartialEq for Scalar {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Int(a), Self::Int(b)) => a == b,
            (Self::Float(a), Self::Float(b)) => a.to_bits() == b.to_bits(),
            _ => false,
        }
    }
}

impl Eq for Scalar {}

impl Hash for Scalar {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.to_f64().to_bits().hash(state);
    }
}

impl fmt::Display for Scalar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Typed(*self, CellType::Float64).fmt(f)
    }
}

struct Typed(Scalar, CellType);

impl fmt::Display for Typed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = match *self {
            Self(value, CellType::Bool) => {
                return f.write_str(if value == Scalar::FALSE { "f" } else { "t" });
            }
            Self(Scalar::Int(value), _) => return value.fmt(f),
            Self(Scalar::Float(value), _) => value,
        };
        let plain = value == 0.0 || (1e-4..1e15).contains(&value.abs());
        match (self.1, plain) {
            _ if value.is_nan() => f.write_str("NaN"),
            _ if value == f64::INFINITY => f.write_str("Infinity"),
            _ if value == f64::NEG_INFINITY => f.write_str("-Infinity"),
            (CellType::Float32, true) => write!(f, "{}", value as f32),
            (CellType::Float32, false) => write!(f, "{:e}", value as f32),
            (_, true) => write!(f, "{value}"),
            (_, false) => write!(f, "{value:e}"),
        }
    }
}
