//! The grid mappings of the CF conventions.

mod read;
mod write;

pub use read::definition;
pub use write::mapping;

const NAME: &str = "grid_mapping_name";
const MERIDIAN: &str = "longitude_of_central_meridian";
const LONGITUDE: &str = "longitude_of_projection_origin";
const LATITUDE: &str = "latitude_of_projection_origin";
const POLE_MERIDIAN: &str = "straight_vertical_longitude_from_pole";
const PARALLEL: &str = "standard_parallel";
const SCALE: &str = "scale_factor_at_projection_origin";
const MERIDIAN_SCALE: &str = "scale_factor_at_central_meridian";
const AZIMUTH: &str = "azimuth_of_central_line";
const HEIGHT: &str = "perspective_point_height";
const SWEEP: &str = "sweep_angle_axis";
const POLE_LATITUDE: &str = "grid_north_pole_latitude";
const POLE_LONGITUDE: &str = "grid_north_pole_longitude";
const GRID_LONGITUDE: &str = "north_pole_grid_longitude";
const EASTING: &str = "false_easting";
const NORTHING: &str = "false_northing";
const RADIUS: &str = "earth_radius";
const MAJOR: &str = "semi_major_axis";
const MINOR: &str = "semi_minor_axis";
const INVERSE_FLATTENING: &str = "inverse_flattening";
const PRIME_MERIDIAN: &str = "longitude_of_prime_meridian";
const DATUM_NAME: &str = "horizontal_datum_name";
const TO_WGS84: &str = "towgs84";
