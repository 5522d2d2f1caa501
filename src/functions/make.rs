//! Making arrays, and naming their axes and bands.

use marray::domain::{AxisRef, Domain};
use marray::{Array, ops, text};

use crate::call::{Arrays, ValueArg, export};

export! {
    fn md_create(_, cell_type: &str, domain: Domain) -> Array {
        ops::create(text::parse_bands(cell_type)?, domain)
    }

    fn md_fill(_, domain: Option<Domain>, value: ValueArg) -> Option<Array> {
        domain.map(|domain| ops::fill(domain, &value.0)).transpose()
    }

    fn md_grid(_, domain: Domain, axis: AxisRef) -> Array {
        ops::grid(domain, &axis)
    }

    fn md_with_axes(_, array: Array, names: Vec<Option<String>>) -> Array {
        ops::with_axes(&array, names)
    }

    fn md_struct(_, names: Vec<String>, bands: Arrays) -> Option<Array> {
        bands.0.map(|bands| ops::record(names, &bands)).transpose()
    }
}
