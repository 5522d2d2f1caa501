//! What MATLAB's files of version 7.3 say of their variables.

use hdf5_reader::RawAttribute;
use marray::cell::CellType;

use super::types::Number;
use crate::cf::Attrs;
use crate::sample::Sample;

/// Whether a group has the insides of cell arrays and objects, which are no variables.
pub fn is_internal(path: &str) -> bool {
    ["#refs#", "#subsystem#"].contains(&path)
}

/// Whether a group has the values and indexes of a sparse matrix.
pub fn is_sparse(raw: &[RawAttribute]) -> bool {
    raw.iter().any(|attr| attr.name() == "MATLAB_sparse")
}

/// Whether a dataset has only the extents of an array without cells.
pub fn is_empty(attrs: &Attrs) -> bool {
    attrs.scalars("MATLAB_empty").first().is_some_and(|flag| flag.to_f64() != 0.0)
}

/// Booleans, characters and the handles of objects are all stored as integers.
pub fn meant(number: Number, attrs: &Attrs) -> Option<Number> {
    match attrs.text("MATLAB_class") {
        _ if attrs.0.contains_key("MATLAB_object_decode") => None,
        Some("char") => None,
        Some("logical") if number.ty == CellType::Uint8 => {
            Some(Number { ty: CellType::Bool, sample: Sample::little(CellType::Bool), ..number })
        }
        _ => Some(number),
    }
}
