//! What is refused.

use marray_crs::Error;

use super::*;

const CRASHED: &str = "PROJ crashes on it";

#[track_caller]
fn assert_refused(text: &str, reason: &str) {
    let error = System::parse(text).unwrap_err();
    let message = error.to_string();
    assert!(matches!(error, Error::Unknown(_)) && message.contains(reason), "{message}");
    assert!(message.len() < 250, "{message}");
}

#[test]
fn what_is_no_horizontal_system() {
    let texts =
        ["", "WGS 84", "NAD83", "EPSG:0", "EPSG:4326+1", "X:1", "é:ß", "(", "GEOGCS[", "a=b"];
    for text in texts {
        assert_refused(text, "unknown coordinate system");
    }
    assert_refused("+proj=merc\0 +lon_0=9", "unknown");
    for text in ["5703", "4978", "+proj=geocent", r#"LOCAL_CS["a plan",UNIT["metre",1]]"#] {
        assert_refused(text, "no horizontal part");
    }
}

#[test]
fn paths_and_pipelines() {
    assert_refused("+init=folder/mine:key", "by its path");
    assert_refused("+proj=merc +nadgrids=@null,./mine.gsb", "by its path");
    assert_refused("+proj=pipeline +step +proj=merc", "pipeline");
}

#[test]
fn what_would_take_proj_long() {
    let wkt = system("4230").wkt1().unwrap();
    let grids =
        format!(r#"EXTENSION["PROJ4_GRIDS","{}"],AUTHORITY["EPSG","6230"]"#, "@a,".repeat(99));
    assert_refused(&" ".repeat(65537), "64 KiB");
    assert_refused(&"GEOGCS[".repeat(999), "too many");
    assert_refused(&format!(r#"COMPD_CS["c",{}]"#, [&*wkt; 5].join(",")), "too many");
    assert_refused(&wkt.replace(r#"AUTHORITY["EPSG","6230"]"#, &grids), "too many");
    assert_refused(&wkt.replace("0.0174532925199433", "1e308"), "impossible size");
}

/// No check of the text knows these, so only the trial stands between them and a crash.
#[test]
fn what_would_crash_proj() {
    assert_refused(&system("4326").wkt1().unwrap().replace("4326", "4978"), CRASHED);
    let shifted = system("+proj=merc +ellps=intl +towgs84=1,2,3").wkt().unwrap();
    assert_refused(&shifted.replace("9603", "6326"), CRASHED);
}

#[test]
fn what_would_crash_proj_with_another_system() {
    let whole = system("4326").wkt().unwrap();
    let other = system("4269");
    for area in ["BBOX[40,180,41,-70]", "BBOX[40,70,41,-180]", "BBOX[40,1e308,41,9]"] {
        let odd = system(&whole.replace("BBOX[-90,-180,90,180]", area));
        assert!(!odd.is_same(&other));
        for way in [Transform::between(&odd, &other), Transform::between(&other, &odd)] {
            assert!(matches!(&way, Err(Error::Unknown(why)) if why.contains(CRASHED)), "{way:?}");
        }
    }
}

#[test]
fn a_wrong_code_that_proj_survives_moves_no_point() {
    let odd = system(&system("32618").wkt1().unwrap().replace("4326", "4978"));
    assert_moves(&System::wgs84(), &odd, [-75.0, 0.0], [500_000.0, 0.0]);
    assert_moves(&odd, &System::wgs84(), [500_000.0, 0.0], [-75.0, 0.0]);
}

#[test]
fn where_there_is_no_way() {
    let odd = system("32618").wkt1().unwrap().replace("Transverse_Mercator", "Mine");
    for text in ["+proj=longlat +R=3396190", "+proj=merc +ellps=intl +nadgrids=absent.gsb", &odd] {
        let error = Transform::between(&System::wgs84(), &system(text)).unwrap_err();
        assert!(matches!(error, Error::NoTransform(_)), "{text}");
    }
}
