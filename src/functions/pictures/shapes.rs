//! Arrays meet shapes.

use marray::cell::{CellType, Scalar};
use marray::{Array, Env, Result, Schema, ops};
use marray_pictures::{
    self as pictures, Components, Coord, FlatJson, Polygon, Profile, Rect, Shape,
};

use crate::call::{Call, Returned, RowStream, ValueArg, export};

export! {
    fn md_clip(call, array: Array, shape: Shape) -> Option<Array> {
        pictures::clip(call.env, &array, &shape)
    }

    fn md_rasterize(call, shape: Shape, like: Schema, value: Option<ValueArg>) -> Array {
        let value = match value {
            Some(ValueArg(value)) => value,
            None => ops::scalar(CellType::Bool, Some(Scalar::TRUE))?,
        };
        pictures::rasterize(call.env, &shape, &like, &value)
    }

    fn md_footprint(_, schema: Schema) -> Polygon {
        pictures::footprint(&schema)
    }

    fn md_sample(call, image: Array, point: Coord) -> Option<f64> {
        Ok(pictures::sample(call.env, &image, point)?.map(Scalar::to_f64))
    }

    fn md_drill(_, array: Array, point: Coord) -> Option<Array> {
        pictures::drill(&array, point)
    }

    fn md_profile(call) -> Returned {
        Profile::resume(call)
    }

    fn md_label(call, mask: Array, connectivity: i32) -> Array {
        pictures::label(call.env, &mask, connectivity.try_into()?)
    }

    fn md_regions(call) -> Returned {
        Components::resume(call)
    }

    fn md_render(call, image: Array, options: FlatJson) -> Box<[u8]> {
        pictures::render(call.env, &image, &options).map(Vec::into_boxed_slice)
    }
}

impl RowStream for Profile {
    type Row = (f64, Coord, Option<f64>);

    fn start(call: &Call) -> Result<Self> {
        Self::new(call.env, call.arg(0)?, &call.arg(1)?, call.arg(2)?)
    }

    fn next_row(&mut self, env: &Env) -> Result<Option<Self::Row>> {
        Ok(self.next(env)?.map(|station| (station.distance, station.point, station.value)))
    }
}

impl RowStream for Components {
    type Row = (i32, i64, f64, Coord, Rect, Polygon);

    fn start(call: &Call) -> Result<Self> {
        Self::new(call.env, &call.arg(0)?, call.arg::<i32>(1)?.try_into()?)
    }

    fn next_row(&mut self, env: &Env) -> Result<Option<Self::Row>> {
        Ok(self.next(env)?.map(|region| {
            (
                region.label,
                region.area,
                region.perimeter,
                region.centroid,
                region.bounds,
                region.outline,
            )
        }))
    }
}
