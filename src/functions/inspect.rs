//! How an array is stored, what a plan will read, and what a connection has read.

use marray::domain::Window;
use marray::ops::{self, TileInfo};
use marray::tile::Tile;
use marray::{Array, Band, Form, Schema};

use crate::call::{IntoResult, OneRow, Returned, RowSet, export};
use crate::side_tables::stats;

/// The band that each lane belongs to. Those of a complex band end in `.re` and `.im`.
fn lane_names(schema: &Schema) -> Vec<Option<String>> {
    let names = |band: &Band| match (band.ty.is_complex(), &band.name) {
        (false, name) => vec![name.clone()],
        (true, Some(name)) => vec![Some(format!("{name}.re")), Some(format!("{name}.im"))],
        (true, None) => vec![Some("re".into()), Some("im".into())],
    };
    schema.bands().iter().flat_map(names).collect()
}

export! {
    fn md_info(call, array: Array) -> Returned {
        let form = match array.form() {
            Form::Packed => "packed",
            Form::Stored(_) | Form::Reference(_) => "stored",
            Form::Plan => "plan",
        };
        let totals = ops::totals(&array);
        let layout = array.layout();
        let tiles = totals.as_ref().map(|totals| totals.tiles as i64);
        let bytes = totals.as_ref().map(|totals| totals.bytes as i64);
        let shape: Option<Vec<i64>> = layout.map(|layout| {
            layout.tiling.shape().into_iter().map(|extent| extent as i64).collect()
        });
        let codec = layout.map(|layout| layout.codec.name().to_owned());
        OneRow((form.to_owned(), tiles, bytes, shape, codec)).into_result(call)
    }

    fn md_tiles(call, array: Array) -> Returned {
        let names = lane_names(array.schema());
        RowSet::collect(call, |rows| {
            ops::list_tiles(call.env, &array, |TileInfo { frame, lane, tile }| {
                let mut codec_name = "constant";
                let mut bytes = 0;
                if let Tile::Data { blob, codec, .. } = tile {
                    codec_name = codec.name();
                    bytes = blob.len;
                }
                let summary = tile.summary(frame.cells());
                rows.add((
                    Window::new(frame.clone(), array.domain().names().to_vec())?,
                    names[lane].clone(),
                    codec_name.to_owned(),
                    i64::from(bytes),
                    summary.count as i64,
                    summary.min.to_f64(),
                    summary.max.to_f64(),
                    summary.sum.to_f64(),
                ))
            })
        })
    }

    fn md_explain(call, array: Array) -> String {
        ops::explain(call.env, &array)
    }

    fn md_io_stats(_) -> OneRow<(i64, i64, i64)> {
        let counts = stats::counts();
        Ok(OneRow((counts.tiles_read, counts.tiles_written, counts.nodes_read)))
    }

    fn md_io_reset(_) -> () {
        stats::reset();
        Ok(())
    }
}
