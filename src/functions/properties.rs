//! The domain, cell type and names of an array. These read its schema, and no cell.

use marray::Schema;
use marray::domain::{AxisRef, Window};

use crate::call::export;
use crate::charset;

export! {
    fn md_domain(_, schema: Schema) -> Window {
        Ok(Window::clone(&schema.domain))
    }

    fn md_ndims(_, schema: Schema) -> i32 {
        Ok(schema.domain.ndims() as i32)
    }

    fn md_shape(_, schema: Schema) -> Vec<i64> {
        Ok(schema.domain.bounds().iter().map(|span| span.extent() as i64).collect())
    }

    fn md_lo(_, schema: Schema, axis: AxisRef) -> i64 {
        Ok(schema.domain.bounds()[schema.domain.axis(&axis)?].lo)
    }

    fn md_hi(_, schema: Schema, axis: AxisRef) -> i64 {
        Ok(schema.domain.bounds()[schema.domain.axis(&axis)?].hi)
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
