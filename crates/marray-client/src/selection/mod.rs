//! Chooses the part of a file that is read, by the coordinates of its cells.
//!
//! The choice is made by the code of `md_sel`, on an array that has the file's description and no
//! cells. So the part is the one that SQL would cut from the whole.

mod bbox;
mod cut;
mod outline;
mod places;

pub use bbox::BoundingBox;
pub use cut::{Cut, Origin, Positions};
use marray::{Error, Schema};

use crate::error::ClientError;

/// A part of an array. By default it is all of it.
#[derive(Debug, Clone, Default)]
pub struct Selection {
    /// The cells whose centres lie in this box.
    pub bbox: Option<BoundingBox>,
    /// Axes by name or number, each with a place or with a range `FROM..TO`, as `md_sel` takes them.
    pub places: Vec<(String, String)>,
}

impl Selection {
    /// Whether it is all of any array.
    pub fn is_everything(&self) -> bool {
        self.bbox.is_none() && self.places.is_empty()
    }

    /// Fails with [`Error::NoCoordinates`] if no cell is selected.
    pub(crate) fn of(&self, schema: &Schema) -> marray::Result<Cut> {
        let mut cut = Cut::whole(schema);
        if let Some(bbox) = &self.bbox {
            bbox.apply(&mut cut)?;
        }
        for (axis, place) in &self.places {
            places::apply(&mut cut, schema, axis, place)?;
        }
        Ok(cut)
    }
}

/// Whether an error is that of a selection which misses a file.
pub fn is_outside(error: &ClientError) -> bool {
    matches!(error.root(), ClientError::Engine(Error::NoCoordinates(_)))
}
