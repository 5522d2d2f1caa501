//! Spellings, codes and sameness.

use super::*;

const ESRI_UTM: &str = r#"PROJCS["WGS_1984_UTM_Zone_18N",GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",
    SPHEROID["WGS_1984",6378137.0,298.257223563]],PRIMEM["Greenwich",0.0],
    UNIT["Degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],
    PARAMETER["False_Easting",500000.0],PARAMETER["False_Northing",0.0],
    PARAMETER["Central_Meridian",-75.0],PARAMETER["Scale_Factor",0.9996],
    PARAMETER["Latitude_Of_Origin",0.0],UNIT["Meter",1.0]]"#;

#[test]
fn every_spelling_gives_the_same_system() {
    let utm = system("EPSG:32618");
    for text in [
        "32618",
        " epsg:32618\n",
        "urn:ogc:def:crs:EPSG::32618",
        "urn:ogc:def:crs:EPSG:6.6:32618",
        "http://www.opengis.net/def/crs/EPSG/0/32618",
        "+init=epsg:32618",
        "+init=EPSG:32618 +units=m +no_defs",
        "+proj=utm +zone=18 +datum=WGS84",
        "proj=utm zone=18 datum=WGS84 type=crs",
        "+proj=tmerc +lon_0=-75 +k=0.9996 +x_0=500000 +datum=WGS84 +axis=neu",
        ESRI_UTM,
        &utm.wkt().unwrap(),
        &utm.wkt1().unwrap(),
    ] {
        let read = system(text);
        assert_eq!(read.name(), "EPSG:32618", "{text}");
        assert!(read.is_same(&utm) && utm.is_same(&read), "{text}");
        assert_eq!(system(read.definition()).definition(), read.definition());
    }
    for text in [
        "CRS84",
        "urn:ogc:def:crs:OGC:1.3:CRS84",
        "https://www.opengis.net/def/crs/OGC/1.3/CRS84",
        "+proj=longlat +datum=WGS84",
    ] {
        assert_eq!(system(text).epsg(), Some(4326), "{text}");
    }
    assert_eq!(system("IGNF:LAMB93").epsg(), Some(2154));
}

#[test]
fn a_compound_system_keeps_its_vertical_code() {
    let wkt = system("7415").wkt1().unwrap();
    for text in ["7415", "EPSG:28992+5709", "urn:ogc:def:crs,crs:EPSG::28992,crs:EPSG::5709", &wkt]
    {
        assert_eq!(system(text).name(), "EPSG:28992+5709");
        assert_eq!(system(text).epsg(), Some(28992));
        assert!(system(text).is_same(&system("28992")));
    }
}

#[test]
fn a_code_is_given_only_if_it_is_the_same_system() {
    let mislabelled = system("32618").wkt1().unwrap().replace("-75", "-69");
    assert_eq!(system(&mislabelled).epsg(), Some(32619));
    assert_eq!(system(&mislabelled.replace("-69", "-69.001")).epsg(), None);
    assert_eq!(system("+proj=utm +zone=18 +ellps=GRS80").epsg(), None);
    assert_eq!(system("+proj=utm +zone=18 +datum=WGS84 +units=km").epsg(), None);
    assert_eq!(system("+proj=ob_tran +o_proj=longlat +o_lat_p=39 +datum=WGS84").epsg(), None);

    let ed50 = system("23032").wkt1().unwrap();
    let datum = r#"AUTHORITY["EPSG","6230"]"#;
    let shifted =
        |shift| system(&ed50.replace(datum, &format!("TOWGS84[{shift},0,0,0,0],{datum}")));
    assert_eq!(shifted("-87,-98,-121").epsg(), Some(23032));
    assert_eq!(shifted("500,500,-900").epsg(), None);
}

#[test]
fn a_system_without_a_code_is_named_by_wkt() {
    let rotated = system(ROTATED);
    assert!(rotated.name().starts_with("GEOGCRS["));
    assert!(system(&rotated.name()).is_same(&rotated));
}

#[test]
fn sameness_is_what_a_definition_does() {
    let laea = "+proj=laea +lat_0=52 +lon_0=10 +x_0=4321000 +y_0=3210000 +ellps=GRS80";
    let web = "+proj=merc +a=6378137 +b=6378137 +nadgrids=@null +wktext";
    let cases = [
        ("3035", laea, true),
        ("3857", web, true),
        ("31467", "5677", true),
        ("4326", "+proj=longlat +ellps=WGS84", true),
        ("+proj=aea +lat_1=20 +lat_2=40", "+proj=aea +lat_1=40 +lat_2=20", true),
        ("3857", "3395", false),
        ("4326", "4269", false),
        ("32618", "32619", false),
        ("32618", "32718", false),
        ("2263", "32118", false),
        ("4275", "4807", false),
        ("23032", "+proj=utm +zone=32 +ellps=intl", false),
        ("+proj=longlat +R=6371229", ROTATED, false),
        ("+proj=longlat +R=6371229", "+proj=longlat +R=6371229 +pm=paris", false),
        ("+proj=merc +ellps=intl +towgs84=1,2,3", "+proj=merc +ellps=intl +towgs84=9,2,3", false),
        ("+proj=merc +ellps=intl +nadgrids=absent.gsb", "+proj=merc +ellps=intl", false),
        ("+proj=merc +R=3396190", "+proj=merc +R=3396190 +lon_0=1", false),
    ];
    for (one, other, is_same) in cases {
        assert_eq!(system(one).is_same(&system(other)), is_same, "{one} and {other}");
    }
}

#[test]
fn units_and_areas() {
    assert!((system("2263").unit() - 1200.0 / 3937.0).abs() < 1e-14);
    assert_eq!(system("4807").unit(), 0.9);
    assert_eq!(system(ROTATED).unit(), 1.0);
    assert!(system(ROTATED).is_geographic() && !system("3857").is_geographic());
    assert_eq!(system("32618+5703").area_of_use(), Some([-78.0, 0.0, -72.0, 84.0]));
    assert_eq!(system("4979").area_of_use(), System::wgs84().area_of_use());
    assert_eq!(system(ROTATED).area_of_use(), None);
}
