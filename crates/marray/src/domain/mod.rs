//! Where cells are: spans, regions, windows and the domains of arrays.

mod region;
pub mod rows;
mod window;

use std::fmt;
use std::ops::Deref;

pub use region::{PerAxis, Region, Span};
pub use window::{AxisRef, Window, check_position};

use crate::{Error, Result, limits};

/// The extent of an array: a window without open bounds, and with a countable number of cells.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Domain(Window);

impl Domain {
    /// Fails on an open bound, on too many axes or cells, and on a name that is used twice.
    pub fn new(bounds: Region, names: Vec<Option<String>>) -> Result<Self> {
        Window::new(bounds, names)?.try_into()
    }

    /// The unnamed domain with these extents, starting at 0.
    pub fn from_shape(shape: &[u64]) -> Result<Self> {
        let span = |&extent: &u64| {
            if extent == 0 {
                return Err(Error::Argument(
                    "an array needs at least one cell on each axis".into(),
                ));
            }
            limits::check("extent of an axis", extent.into(), limits::POSITION as u64)?;
            Ok(Span { lo: 0, hi: extent as i64 - 1 })
        };
        Window::unnamed(shape.iter().map(span).collect::<Result<_>>()?)?.try_into()
    }

    /// The same bounds with other names.
    pub fn with_names(&self, names: Vec<Option<String>>) -> Result<Self> {
        Self::new(self.bounds().clone(), names)
    }

    /// The same names with other bounds.
    pub fn with_bounds(&self, bounds: Region) -> Result<Self> {
        Self::new(bounds, self.names().to_vec())
    }

    /// The number of cells, which fits `bigint`.
    pub fn cells(&self) -> u64 {
        self.bounds().cells()
    }

    /// Finds several axes, none of them twice.
    pub fn axes(&self, axes: &[AxisRef]) -> Result<PerAxis<usize>> {
        let mut found = PerAxis::new();
        for axis in axes {
            match self.axis(axis)? {
                axis if found.contains(&axis) => {
                    return Err(Error::Argument(format!("axis {axis} is given twice")));
                }
                axis => found.push(axis),
            }
        }
        Ok(found)
    }

    /// Checks that a list has an item for each axis.
    pub fn one_per_axis<'a, T>(&self, what: &'static str, items: &'a [T]) -> Result<&'a [T]> {
        match items.len() == self.ndims() {
            true => Ok(items),
            false => Err(Error::AxisCount { what, expected: self.ndims(), actual: items.len() }),
        }
    }

    /// The same names and lower bounds, with other extents.
    pub(crate) fn with_shape(&self, shape: impl IntoIterator<Item = u128>) -> Result<Self> {
        let span = |(span, extent): (&Span, u128)| {
            limits::check("extent of an axis", extent, limits::CELLS)?;
            if extent == 0 {
                return Err(Error::Argument("the result would have no cells".into()));
            }
            Ok(Span { lo: span.lo, hi: check_position(span.lo.saturating_add(extent as i64 - 1))? })
        };
        self.with_bounds(self.bounds().iter().zip(shape).map(span).collect::<Result<_>>()?)
    }

    pub(crate) fn shape(&self) -> PerAxis<u128> {
        self.bounds().iter().map(|span| span.extent().into()).collect()
    }

    /// The domain of the axes for which `keep` is true.
    pub(crate) fn retain(&self, keep: impl Fn(usize) -> bool) -> Result<Self> {
        let kept = || (0..self.ndims()).filter(|&axis| keep(axis));
        Self::new(
            kept().map(|axis| self.bounds()[axis]).collect(),
            kept().map(|axis| self.names()[axis].clone()).collect(),
        )
    }

    /// For each axis of `self`, the axis of `other` with its name, if all have one.
    pub(crate) fn positions_in(&self, other: &Window) -> Option<PerAxis<usize>> {
        self.names().iter().map(|name| other.position_of(name.as_deref()?)).collect()
    }
}

impl TryFrom<Window> for Domain {
    type Error = Error;

    fn try_from(window: Window) -> Result<Self> {
        if !window.bounds().iter().all(|span| span.is_closed()) {
            return Err(Error::Argument(format!(
                "the domain of an array cannot have an open bound, as {window} does"
            )));
        }
        limits::check("number of cells", limits::product(window.bounds().shape()), limits::CELLS)?;
        Ok(Self(window))
    }
}

impl Deref for Domain {
    type Target = Window;

    fn deref(&self) -> &Window {
        &self.0
    }
}

impl fmt::Display for Domain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
