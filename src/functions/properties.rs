//! The domain, cell type and names of an array, and the bounds of a domain. These read no tile.

use marray::domain::{AxisRef, Span, Window};
use marray::{Result, Schema};

use crate::call::export;
use crate::charset;

/// The number of cells along each axis, unless it has an open bound.
fn shape(window: &Window) -> Vec<Option<i64>> {
    let extent = |span: &Span| span.is_closed().then(|| span.extent() as i64);
    window.bounds().iter().map(extent).collect()
}

/// The lower bound of an axis, unless it is open.
fn lo(window: &Window, axis: &AxisRef) -> Result<Option<i64>> {
    let lo = window.bounds()[window.axis(axis)?].lo;
    Ok((lo != Span::ALL.lo).then_some(lo))
}

/// The upper bound of an axis, unless it is open.
fn hi(window: &Window, axis: &AxisRef) -> Result<Option<i64>> {
    let hi = window.bounds()[window.axis(axis)?].hi;
    Ok((hi != Span::ALL.hi).then_some(hi))
}

export! {
    fn md_domain(_, schema: Schema) -> Window {
        Ok(Window::clone(&schema.domain))
    }

    fn md_ndims(_, schema: Schema) -> i32 {
        Ok(schema.domain.ndims() as i32)
    }

    fn md_shape(_, schema: Schema) -> Vec<Option<i64>> {
        Ok(shape(&schema.domain))
    }

    fn md_lo(_, schema: Schema, axis: AxisRef) -> Option<i64> {
        lo(&schema.domain, &axis)
    }

    fn md_hi(_, schema: Schema, axis: AxisRef) -> Option<i64> {
        hi(&schema.domain, &axis)
    }

    fn md_shape_of_domain(_, window: Window) -> Vec<Option<i64>> {
        Ok(shape(&window))
    }

    fn md_lo_of_domain(_, window: Window, axis: AxisRef) -> Option<i64> {
        lo(&window, &axis)
    }

    fn md_hi_of_domain(_, window: Window, axis: AxisRef) -> Option<i64> {
        hi(&window, &axis)
    }

    fn md_type(_, schema: Schema) -> String {
        charset::escape_printed(schema.type_name())
    }

    fn md_axis_names(_, schema: Schema) -> Vec<Option<String>> {
        Ok(schema.domain.names().to_vec())
    }

    fn md_band_names(_, schema: Schema) -> Vec<String> {
        Ok(schema.bands().iter().filter_map(|band| band.name.clone()).collect())
    }
}
