//! How an array is stored, and what a plan will do.

use marray::domain::Window;
use marray::storage::{self, TileInfo};
use marray::tile::Chunk;
use marray::{Array, Band, Form, Schema, ops};

use crate::call::{IntoResult, Record, Returned, Table, export};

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
        let totals = storage::totals(&array);
        let layout = array.layout();
        let shape = layout.map(|layout| layout.tiling.shape().into_iter().map(|extent| extent as i64).collect::<Vec<_>>());
        let (tiles, bytes) = totals.map(|totals| (totals.tiles as i64, totals.bytes as i64)).unzip();
        Record((form.to_owned(), tiles, bytes, shape, layout.map(|layout| layout.codec.name().to_owned()))).into_result(call)
    }

    fn md_tiles(call, array: Array) -> Returned {
        let names = lane_names(array.schema());
        Table::collect(call, |table| {
            storage::list_tiles(call.env, &array, |TileInfo { frame, band, chunk }| {
                let (codec, bytes) = match chunk {
                    Chunk::Data { blob, codec, .. } => (codec.name(), blob.len),
                    Chunk::Uniform(_) => ("constant", 0),
                };
                let summary = chunk.summary(frame.cells());
                table.add((
                    Window::new(frame.clone(), array.domain().names().to_vec())?,
                    names[band].clone(),
                    codec.to_owned(),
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
}
