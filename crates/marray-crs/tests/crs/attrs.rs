//! The forms of the attribute `crs`.

use marray_crs::Error;
use serde_json::{Value, json};

use super::*;

#[track_caller]
fn read(attr: Value) -> System {
    System::from_attr(&attr).unwrap().unwrap()
}

#[track_caller]
fn assert_places(system: &System, place: [f64; 2], point: [f64; 2]) {
    assert_moves(&System::wgs84(), system, place, point);
}

/// Each line has GeoTIFF keys that GDAL wrote, or a grid mapping, and where 10°E 47°N lies in it
/// for GDAL or pyproj.
#[test]
fn every_projection_puts_a_place_where_others_do() {
    for line in include_str!("projections.jsonl").lines() {
        let (attr, point): (Value, [f64; 2]) = serde_json::from_str(line).unwrap();
        let system = read(attr.clone());
        let mut points = [[10.0, 47.0]];
        Transform::between(&System::wgs84(), &system).unwrap().apply(&mut points);
        let distance = (points[0][0] - point[0]).hypot(points[0][1] - point[1]);
        assert!(distance < if system.is_geographic() { 1e-8 } else { 1e-3 }, "{points:?} {line}");

        // What is written for CF reads back, with its WKT and without.
        let mut mapping = system.to_cf().unwrap();
        assert!(read(json!({"cf": mapping})).is_same(&system), "{line}");
        mapping.remove("crs_wkt");
        assert!(!mapping.is_empty() || attr["cf"].is_null(), "{line}");
        if !mapping.is_empty() && system.unit() == 1.0 {
            assert!(read(json!({"cf": mapping})).is_same(&system), "{line}");
        }
    }
}

#[test]
fn the_keys_of_real_files() {
    let land_cover = read(json!({"geotiff": {
        "1024": 1, "1026": "Albers Conical Equal Area", "2048": 4269, "2049": "NAD83", "2054": 9102,
        "2057": [6378137.0], "2059": [298.257222101], "3072": 32767, "3074": 32767, "3075": 11,
        "3076": 9001, "3078": [29.5], "3079": [45.5], "3080": [-96.0], "3081": [23.0],
        "3082": [0.0], "3083": [0.0],
    }}));
    assert_eq!(land_cover.name(), "EPSG:5070");

    let new_zealand = read(json!({"geotiff": {
        "1024": 1, "2048": 32767, "2050": 32767, "2054": 9102, "2056": 7019, "2057": [6378137.0],
        "2049": "GCS Name = unknown|Datum = Unknown based on GRS80 ellipsoid|Primem = Greenwich|",
        "2059": [298.257222101], "2061": [0.0], "2062": [0.0, 0.0, 0.0], "3072": 32767,
        "3074": 32767, "3075": 1, "3076": 9001, "3080": [173.0], "3081": [0.0],
        "3082": [1600000.0], "3083": [10000000.0], "3092": [0.9996],
    }}));
    assert_places(&new_zealand, [174.8, -41.3], [1750697.5213, 5426376.6232]);
    assert_eq!(new_zealand.epsg(), None);
    assert!(new_zealand.is_same(&system("2193")));

    let europe = read(json!({"geotiff": {
        "1024": 1, "2048": 32767, "2050": 32767, "2054": 9102, "2056": 7019, "2057": [6378137.0],
        "2049": "GCS Name = unknown|Datum = Unknown_based_on_GRS80_ellipsoid|Primem = Greenwich|",
        "2059": [298.257222101004], "2061": [0.0], "3072": 32767, "3074": 32767, "3075": 10,
        "3076": 9001, "3082": [4321000.0], "3083": [3210000.0], "3088": [10.0], "3089": [52.0],
    }}));
    assert_places(&europe, [5.0, 45.0], [3926417.9676, 2445248.8412]);
}

#[test]
fn keys_may_give_any_part_by_its_code() {
    let cited = format!("ESRI PE String = {}", system("5514").wkt1().unwrap());
    let cases = [
        (json!({"1024": 1, "3072": 31985, "3076": 9001}), "EPSG:31985"),
        (json!({"3072": 32618, "4096": 5703}), "EPSG:32618+5703"),
        (json!({"1024": 1, "3072": 32767, "3074": 16018, "2048": 4326}), "EPSG:32618"),
        (json!({"1024": 1, "3074": 16018, "2048": 32767, "2050": 6269}), "EPSG:26918"),
        (json!({"1024": 2, "2048": 32767, "2050": 6326}), "EPSG:4326"),
        (json!({"1024": 2, "2050": 6807, "2054": 9105, "2061": [0.0367]}), "EPSG:4807"),
        (json!({"1024": 32767, "2048": 4156, "3073": cited}), "EPSG:5514"),
        (
            json!({"1024": 1, "2048": 4807, "2054": 9105, "3075": 9, "3081": [52.0],
                "3082": [600000.0], "3083": [2200000.0], "3092": [0.99987742]}),
            "EPSG:27572",
        ),
    ];
    for (keys, name) in cases {
        assert_eq!(read(json!({"geotiff": keys})).name(), name);
    }
    let in_feet = read(json!({"geotiff": {"1024": 1, "3072": 32618, "3076": 9002}}));
    assert_places(&in_feet, [-75.0, 0.0], [500_000.0 / 0.3048, 0.0]);
    assert_eq!(in_feet.epsg(), None);
}

#[test]
fn the_grid_mappings_of_real_files() {
    let daymet = json!({"cf": {
        "grid_mapping_name": "lambert_conformal_conic", "standard_parallel": [25.0, 60.0],
        "latitude_of_projection_origin": 42.5, "longitude_of_central_meridian": -100.0,
        "semi_major_axis": 6378137.0, "inverse_flattening": 298.257223563, "false_easting": 0.0,
    }});
    assert_places(&read(daymet.clone()), [-90.0, 40.0], [813623.884, -216094.1099]);
    let mut moved = daymet;
    moved["cf"]["false_easting"] = json!(2.0);
    let in_kilometres = System::from_attr_with_unit(&moved, 1000.0).unwrap().unwrap();
    assert_places(&in_kilometres, [-90.0, 40.0], [815623.884, -216094.1099]);

    let goes = read(json!({"cf": {
        "grid_mapping_name": "geostationary", "perspective_point_height": 35786023.0,
        "semi_major_axis": 6378137.0, "semi_minor_axis": 6356752.31414,
        "inverse_flattening": 298.2572221, "latitude_of_projection_origin": 0.0,
        "longitude_of_projection_origin": -89.5, "sweep_angle_axis": "x",
    }}));
    assert_places(&goes, [-80.0, 30.0], [885939.2786, 3082783.382]);
    assert_eq!(goes.satellite_height(), Some(35786023.0));
}

#[test]
fn grid_mappings_follow_proj_where_readers_differ() {
    let oblique = read(json!({"cf": {
        "grid_mapping_name": "oblique_mercator", "azimuth_of_central_line": 53,
        "latitude_of_projection_origin": 45, "longitude_of_projection_origin": 8,
        "scale_factor_at_projection_origin": 0.9998,
    }}));
    assert_places(&oblique, [10.0, 47.0], [152121.7406, 224150.3243]);
    let tangent = read(json!({"cf": {
        "grid_mapping_name": "lambert_conformal_conic", "standard_parallel": 45,
        "latitude_of_projection_origin": 40, "longitude_of_central_meridian": 5,
    }}));
    assert_places(&tangent, [10.0, 47.0], [380272.3739, 790188.7273]);
}

#[test]
fn codes_survive_cf() {
    for code in [4326, 4277, 5070, 3413, 32718, 27700] {
        let mut mapping = system(&code.to_string()).to_cf().unwrap();
        mapping.remove("crs_wkt");
        assert_eq!(read(json!({"cf": mapping})).epsg(), Some(code));
    }
    assert_eq!(system("3857").to_cf().unwrap().keys().collect::<Vec<_>>(), ["crs_wkt"]);
    let false_easting = system("2263").to_cf().unwrap()["false_easting"].as_f64().unwrap();
    assert!((false_easting - 984250.0).abs() < 1e-6);
}

#[test]
fn texts_and_numbers() {
    let wkt = system("32618").wkt().unwrap();
    for attr in [
        json!(32618),
        json!(32618.0),
        json!("EPSG:32618+5030"),
        json!({"cf": {"grid_mapping_name": "latitude_longitude", "crs_wkt": wkt}}),
        json!({"cf": {"epsg_code": "EPSG:32618"}}),
    ] {
        assert_eq!(read(attr).name(), "EPSG:32618");
    }
}

#[test]
fn some_attributes_are_no_system_on_the_earth() {
    for attr in [
        json!(null),
        json!({"nifti": {"sform_code": 4}}),
        json!({"geotiff": {}}),
        json!({"geotiff": {"1024": 1, "1026": "a plan", "3076": 9001}}),
        json!(r#"LOCAL_CS["a plan",UNIT["metre",1]]"#),
    ] {
        assert!(System::from_attr(&attr).unwrap().is_none(), "{attr}");
    }
}

#[test]
fn nothing_is_guessed() {
    for attr in [
        json!(true),
        json!(4326.5),
        json!({"other": 1}),
        json!({"geotiff": {"1024": 3, "2048": 4978}}),
        json!({"geotiff": {"1024": 1, "2048": 4326}}),
        json!({"geotiff": {"1024": 32767, "2048": 4326}}),
        json!({"geotiff": {"1024": 1, "3075": 1, "3080": [9.0]}}),
        json!({"geotiff": {"1024": 1, "2048": 4326, "3075": 2}}),
        json!({"geotiff": {"1024": 1, "2048": 4326, "3075": 1, "3080": [null]}}),
        json!({"geotiff": {"1024": 1, "2048": 4326, "3075": 1, "3076": 9102}}),
        json!({"cf": {"grid_mapping_name": "healpix"}}),
        json!({"cf": {"grid_mapping_name": "transverse_mercator"}}),
        json!({"cf": {"grid_mapping_name": "mercator", "false_easting": "far"}}),
        json!({"cf": {"grid_mapping_name": "latitude_longitude", "earth_radius": -1}}),
        json!({"cf": {"grid_mapping_name": "latitude_longitude", "horizontal_datum_name": "mine"}}),
    ] {
        assert!(matches!(System::from_attr(&attr), Err(Error::Unknown(_))), "{attr}");
    }
}
