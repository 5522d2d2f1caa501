//! GeoTIFF's projection methods, as PROJ names them.

use super::keys::*;
use crate::compose::Projection;

/// The projection that the keys spell out. `unit` is the metres in their lengths.
pub fn projection(keys: Keys, method: u64, unit: f64) -> Option<Projection> {
    let degrees = keys.degrees(ANGULAR_UNIT)?;
    let angle = |any: &[u16]| keys.any(any).map(|angle| angle * degrees);
    let longitude = angle(&LONGITUDE).unwrap_or(0.0);
    let latitude = angle(&LATITUDE).unwrap_or(0.0);
    let parallel = angle(&[FIRST_PARALLEL]);
    let scale = keys.any(&SCALE).unwrap_or(1.0);

    let on_meridian = |name| Projection::new(name).with("lon_0", longitude);
    let centred = |name| on_meridian(name).with("lat_0", latitude);
    let scaled = |name| centred(name).with("k_0", scale);
    let conic = |name| {
        let second = angle(&[SECOND_PARALLEL])?;
        Some(centred(name).with("lat_1", parallel?).with("lat_2", second))
    };
    let azimuth = || match keys.has(AZIMUTH_UNIT) {
        true => Some(keys.number(AZIMUTH)? * keys.degrees(AZIMUTH_UNIT)?),
        false => angle(&[AZIMUTH]),
    };
    let oblique = |name| {
        let centre = Projection::new(name).with("lat_0", latitude).with("lonc", longitude);
        let grid_angle = angle(&[GRID_ANGLE]).unwrap_or(90.0);
        Some(centre.with("alpha", azimuth()?).with("gamma", grid_angle).with("k", scale))
    };

    let projection = match method {
        1 => scaled("tmerc"),
        3 => oblique("omerc +no_uoff")?,
        4 => scaled("labrd").with("azi", azimuth()?),
        7 => match parallel.or((latitude != 0.0 && scale == 1.0).then_some(latitude)) {
            Some(parallel) => on_meridian("merc").with("lat_ts", parallel),
            None if latitude == 0.0 => on_meridian("merc").with("k", scale),
            None => return None,
        },
        8 => conic("lcc")?,
        9 => scaled("lcc").with("lat_1", latitude),
        10 => centred("laea"),
        11 => conic("aea")?,
        12 => centred("aeqd"),
        13 => conic("eqdc")?,
        14 => scaled("stere"),
        15 => {
            let latitude = angle(&LATITUDE)?;
            let pole = Projection::new("stere").with("lat_0", 90f64.copysign(latitude));
            let pole = pole.with("lon_0", angle(&[POLE_LONGITUDE]).unwrap_or(longitude));
            // The latitude is that of true scale, unless there is a scale at the pole.
            match scale {
                1.0 => pole.with("lat_ts", latitude),
                _ if (latitude.abs() - 90.0).abs() < 1e-8 => pole.with("k", scale),
                _ => return None,
            }
        }
        16 => scaled("sterea"),
        17 => centred("eqc").with("lat_ts", parallel.unwrap_or(0.0)),
        18 => centred("cass"),
        19 => centred("gnom"),
        20 => on_meridian("mill +R_A"),
        21 => centred("ortho"),
        22 => centred("poly"),
        23 => on_meridian("robin"),
        24 => on_meridian("sinu"),
        25 => on_meridian("vandg +R_A"),
        26 => centred("nzmg"),
        27 => scaled("tmerc +axis=wsu"),
        28 => on_meridian("cea").with("lat_ts", parallel.unwrap_or(0.0)),
        9815 => oblique("omerc")?,
        _ => return None,
    };
    let length = |any: &[u16]| keys.any(any).unwrap_or(0.0) * unit;
    Some(projection.with("x_0", length(&EASTING)).with("y_0", length(&NORTHING)))
}
