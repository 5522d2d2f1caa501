//! The public interface. Expected coordinates are from pyproj, or from GDAL through rasterio.

mod attrs;
mod bad_input;
mod processes;
mod systems;
mod transforms;

use marray_crs::{System, Transform};

const ROTATED: &str = "+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +lon_0=18 +R=6371229";

#[track_caller]
fn system(text: &str) -> System {
    System::parse(text).unwrap()
}

/// Asserts that a point arrives within a millimetre or so.
#[track_caller]
fn assert_moves(source: &System, target: &System, from: [f64; 2], to: [f64; 2]) {
    let mut points = [from];
    Transform::between(source, target).unwrap().apply_checked(&mut points);
    let tolerance = if target.is_geographic() { 1e-8 } else { 1e-3 };
    let distance = (points[0][0] - to[0]).hypot(points[0][1] - to[1]);
    assert!(distance < tolerance, "{points:?} for {to:?} in {}", target.definition());
}
