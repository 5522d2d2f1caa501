//! The types of a band's cells.

use std::fmt;

/// The discriminants are the codes of the stored format.
///
/// Only a band can be complex. Blocks, tiles and plans hold it as two *lanes* of floats, the real
/// and the imaginary parts; any other band is one lane.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[repr(u8)]
#[allow(missing_docs, reason = "each variant is the type of that name")]
pub enum CellType {
    Bool = 1,
    Int8 = 2,
    Int16 = 3,
    Int32 = 4,
    Int64 = 5,
    Uint8 = 6,
    Uint16 = 7,
    Uint32 = 8,
    Uint64 = 9,
    Float32 = 10,
    Float64 = 11,
    Complex64 = 12,
    Complex128 = 13,
}

use CellType::*;

impl CellType {
    /// The types that a lane can have.
    pub const ALL: [Self; 11] =
        [Bool, Int8, Int16, Int32, Int64, Uint8, Uint16, Uint32, Uint64, Float32, Float64];

    pub(crate) fn with_complex() -> impl Iterator<Item = Self> {
        Self::ALL.into_iter().chain([Complex64, Complex128])
    }

    /// Its name in SQL.
    pub fn name(self) -> &'static str {
        match self {
            Bool => "bool",
            Int8 => "int8",
            Int16 => "int16",
            Int32 => "int32",
            Int64 => "int64",
            Uint8 => "uint8",
            Uint16 => "uint16",
            Uint32 => "uint32",
            Uint64 => "uint64",
            Float32 => "float32",
            Float64 => "float64",
            Complex64 => "complex64",
            Complex128 => "complex128",
        }
    }

    /// The bytes of one cell in memory.
    pub fn size(self) -> usize {
        match self {
            Bool | Int8 | Uint8 => 1,
            Int16 | Uint16 => 2,
            Int32 | Uint32 | Float32 => 4,
            Int64 | Uint64 | Float64 | Complex64 => 8,
            Complex128 => 16,
        }
    }

    /// Whether it is a real float type. A complex type is not one.
    pub fn is_float(self) -> bool {
        matches!(self, Float32 | Float64)
    }

    /// Whether a cell has two lanes.
    pub fn is_complex(self) -> bool {
        matches!(self, Complex64 | Complex128)
    }

    /// The number of lanes in a band of this type.
    pub fn lanes(self) -> usize {
        1 + usize::from(self.is_complex())
    }

    /// The type of each lane.
    pub fn lane(self) -> Self {
        match self {
            Complex64 => Float32,
            Complex128 => Float64,
            real => real,
        }
    }

    /// The complex type with lanes of this float type.
    pub(crate) fn complex(self) -> Self {
        if self == Float32 { Complex64 } else { Complex128 }
    }

    /// Whether it is one of the `uint` types. `bool` is not.
    pub fn is_unsigned(self) -> bool {
        matches!(self, Uint8 | Uint16 | Uint32 | Uint64)
    }

    /// The least and greatest value, if the type is an integer or `bool`.
    pub fn range(self) -> Option<(i128, i128)> {
        let bits = 8 * self.size();
        match self {
            Bool => Some((0, 1)),
            Float32 | Float64 | Complex64 | Complex128 => None,
            _ if self.is_unsigned() => Some((0, (1 << bits) - 1)),
            _ => Some((-(1 << (bits - 1)), (1 << (bits - 1)) - 1)),
        }
    }

    /// Whether this is an integer type, or `bool`, with every value from `lo` to `hi`.
    pub fn holds(self, (lo, hi): (i128, i128)) -> bool {
        self.range().is_some_and(|(min, max)| min <= lo && hi <= max)
    }

    /// The smallest integer type that holds a range, unsigned where both would.
    pub fn smallest_for(range: (i128, i128)) -> Option<Self> {
        let by_size = [Uint8, Int8, Uint16, Int16, Uint32, Int32, Uint64, Int64];
        by_size.into_iter().find(|ty| ty.holds(range))
    }
}

impl fmt::Display for CellType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
