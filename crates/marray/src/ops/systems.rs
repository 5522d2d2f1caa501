//! The coordinate system of an array.
//!
//! In SQL: `md_crs`, `md_srid`, `md_with_crs`.

use crate::place::{CRS, System};
use crate::{Array, Result};

/// Says which system the coordinates are in, or that this is not known. No cell moves.
pub fn with_crs(array: &Array, system: Option<&System>) -> Result<Array> {
    let mut attrs = array.schema.attrs();
    attrs.remove(CRS);
    attrs.extend(system.map(|system| (CRS.into(), system.name().into())));
    Ok(Array { schema: array.schema.clone().with_attrs(attrs)?, ..array.clone() })
}
