//! Arrays meet shapes.

use marray::cell::{CellType, Scalar};
use marray::{Array, Env, Result, Schema, ops};
use marray_pictures::{
    self as pictures, Components, Coord, FlatJson, Interpolation, Polygon, Profile, Rect, Shape,
};

use crate::call::{Call, PointArg, Returned, RowStream, ShapeCrs, ValueArg, export};

export! {
    fn md_clip(call, array: Array, shape: Shape, crs: ShapeCrs) -> Option<Array> {
        let shape = crs.label(shape)?;
        shape.meeting(|| pictures::clip(call.env, &array, &shape))
    }

    fn md_rasterize(
        call,
        shape: Shape,
        like: Schema,
        value: Option<ValueArg>,
        crs: ShapeCrs,
    ) -> Array {
        burn(call.env, &crs.label(shape)?, &like, value)
    }

    /// `md_rasterize` with a `crs` and no value.
    fn md_rasterize_in(call, shape: Shape, like: Schema, crs: ShapeCrs) -> Array {
        burn(call.env, &crs.label(shape)?, &like, None)
    }

    fn md_footprint(_, schema: Schema, crs: ShapeCrs) -> Polygon {
        match crs.0 {
            Some(system) => pictures::footprint_in(&schema, system),
            None => pictures::footprint(&schema),
        }
    }

    fn md_sample(
        call,
        image: Array,
        point: PointArg,
        method: Option<&str>,
        crs: ShapeCrs,
    ) -> Option<f64> {
        Probe::new(point, method, crs)?.sample(call.env, &image)
    }

    /// `md_sample` with a `crs` and no method.
    fn md_sample_in(call, image: Array, point: PointArg, crs: ShapeCrs) -> Option<f64> {
        Probe::new(point, None, crs)?.sample(call.env, &image)
    }

    fn md_drill(
        _,
        array: Array,
        point: PointArg,
        method: Option<&str>,
        crs: ShapeCrs,
    ) -> Option<Array> {
        Probe::new(point, method, crs)?.drill(&array)
    }

    /// `md_drill` with a `crs` and no method.
    fn md_drill_in(_, array: Array, point: PointArg, crs: ShapeCrs) -> Option<Array> {
        Probe::new(point, None, crs)?.drill(&array)
    }

    fn md_profile(call) -> Returned {
        Profile::resume(call)
    }

    /// `md_profile` with a `crs` and no step.
    fn md_profile_in(call) -> Returned {
        ProfileIn::resume(call)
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

fn burn(env: &Env, shape: &Shape, like: &Schema, value: Option<ValueArg>) -> Result<Array> {
    let value = match value {
        Some(ValueArg(value)) => value,
        None => ops::scalar(CellType::Bool, Some(Scalar::TRUE))?,
    };
    shape.meeting(|| pictures::rasterize(env, shape, like, &value))
}

/// Where and how an array is read.
struct Probe {
    point: Shape,
    method: Interpolation,
}

impl Probe {
    fn new(PointArg(point): PointArg, method: Option<&str>, crs: ShapeCrs) -> Result<Self> {
        let point = crs.label(point)?;
        Ok(match method {
            Some(method) => Self { point: point.in_new_form(), method: method.parse()? },
            None => Self { point, method: Interpolation::Nearest },
        })
    }

    fn sample(&self, env: &Env, image: &Array) -> Result<Option<f64>> {
        self.point.meeting(|| pictures::sample(env, image, &self.point, self.method))
    }

    fn drill(&self, array: &Array) -> Result<Option<Array>> {
        self.point.meeting(|| pictures::drill(array, &self.point, self.method))
    }
}

fn start_profile(call: &Call, step: Option<f64>, crs: ShapeCrs) -> Result<Profile> {
    let image = call.arg(0)?;
    let path = crs.label(call.arg(1)?)?;
    path.meeting(|| Profile::new(call.env, image, &path, step))
}

/// A profile whose third argument is the `crs`.
struct ProfileIn(Profile);

impl RowStream for ProfileIn {
    type Row = <Profile as RowStream>::Row;

    fn start(call: &Call) -> Result<Self> {
        start_profile(call, None, call.arg(2)?).map(Self)
    }

    fn next_row(&mut self, env: &Env) -> Result<Option<Self::Row>> {
        self.0.next_row(env)
    }
}

impl RowStream for Profile {
    type Row = (f64, Coord, Option<f64>);

    fn start(call: &Call) -> Result<Self> {
        start_profile(call, call.arg(2)?, call.arg(3)?)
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
