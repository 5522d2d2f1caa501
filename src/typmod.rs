//! What a column type such as `marray(float32, 3)` demands of its values.

use std::fmt;

use marray::cell::CellType;
use marray::{Array, Error, Result, Schema, limits, ops};

/// Catalogs store the packed number, so its layout is fixed: the cell type's code in the low
/// byte, and above it one more than the number of axes, or 0 for any.
#[derive(Clone, Copy)]
pub struct Typmod {
    ty: CellType,
    axes: Option<usize>,
}

impl Typmod {
    /// From the words in the brackets: a cell type, and perhaps a number of axes.
    pub fn parse(words: &[&str]) -> Result<Self> {
        let axes = |word: &str| {
            word.parse().ok().filter(|&axes| axes <= limits::AXES).ok_or_else(|| {
                Error::Argument(format!(
                    "the number of axes must be 0 to {}, not {word}",
                    limits::AXES
                ))
            })
        };
        match words {
            [ty] => Ok(Self { ty: ty.parse()?, axes: None }),
            [ty, count] => Ok(Self { ty: ty.parse()?, axes: Some(axes(count)?) }),
            _ => Err(Error::Argument(
                "type marray takes a cell type and, optionally, a number of axes".into(),
            )),
        }
    }

    /// The type of every band.
    pub fn cell_type(self) -> CellType {
        self.ty
    }

    /// The number that catalogs keep.
    pub fn pack(self) -> i32 {
        let axes = self.axes.map_or(0, |axes| axes as i32 + 1);
        self.ty as i32 | (axes << 8)
    }

    /// `None` for a plain `marray`.
    pub fn unpack(typmod: i32) -> Option<Self> {
        // That has the modifier -1.
        let high = usize::try_from(typmod >> 8).ok()?;
        let ty = CellType::from_code(typmod as u8).ok()?;
        Some(Self { ty, axes: high.checked_sub(1) })
    }

    /// Whether the cells need no conversion. The wrong number of axes is an error.
    pub fn accepts(self, schema: &Schema) -> Result<bool> {
        let actual = schema.domain.ndims();
        if let Some(expected) = self.axes
            && expected != actual
        {
            return Err(Error::AxisCount { what: "axes", expected, actual });
        }
        Ok(schema.bands().iter().all(|band| band.ty == self.ty))
    }

    /// Converts an array to what a packed modifier demands, or fails.
    pub fn apply(typmod: i32, array: Array) -> Result<Array> {
        match Self::unpack(typmod) {
            Some(typmod) if !typmod.accepts(array.schema())? => ops::cast(&array, typmod.ty),
            _ => Ok(array),
        }
    }
}

impl fmt::Display for Typmod {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.axes {
            Some(axes) => write!(f, "({},{axes})", self.ty),
            None => write!(f, "({})", self.ty),
        }
    }
}
