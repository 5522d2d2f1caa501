//! The ways in which a cell of a new grid gets its value.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::message::excerpt;
use crate::{Error, Result};

/// How `md_regrid` finds the value of a new cell. Each way skips null cells.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Regridding {
    /// The cell under its centre.
    Nearest,
    /// Bilinear between the centres around its own.
    Linear,
    /// Cubic convolution, with Catmull and Rom's kernel.
    Cubic,
    /// The mean of the cells beneath it, each by the area that it covers.
    Average,
    /// Their sum, each by the share of it that is covered.
    Sum,
    /// The value that covers most of it, and the least on a tie.
    Mode,
    /// The least value beneath it.
    Min,
    /// The greatest value beneath it.
    Max,
}

impl Regridding {
    const ALL: [Self; 8] = {
        use Regridding::*;
        [Nearest, Linear, Cubic, Average, Sum, Mode, Min, Max]
    };

    /// Its name in SQL.
    pub fn name(self) -> &'static str {
        ["nearest", "linear", "cubic", "average", "sum", "mode", "min", "max"][self as usize]
    }

    /// Whether each result is the value of one cell, so that the cell type stays.
    pub fn picks_a_cell(self) -> bool {
        matches!(self, Self::Nearest | Self::Mode | Self::Min | Self::Max)
    }

    /// Whether it looks at the outline of a new cell, and not at its centre.
    pub(crate) fn is_by_area(self) -> bool {
        !matches!(self, Self::Nearest | Self::Linear | Self::Cubic)
    }

    /// How far from a point or an outline the centre of a cell that counts can be.
    pub(super) fn radius(self) -> f64 {
        match self {
            Self::Linear => 1.0,
            Self::Cubic => 2.0,
            _ => 0.5,
        }
    }
}

impl FromStr for Regridding {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let wanted = if name == "bilinear" { "linear" } else { name };
        Self::ALL.into_iter().find(|method| method.name() == wanted).ok_or_else(|| {
            Error::Argument(format!(
                "unknown method \"{}\", expected nearest, linear, cubic, average, sum, mode, min or max",
                excerpt(name)
            ))
        })
    }
}
