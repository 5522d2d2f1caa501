//! Where points go.

use std::thread;

use super::*;

#[test]
fn points_are_x_then_y_in_every_system() {
    let cases = [
        ("3413", [-40.0, 75.0], [142401.9812, -1627662.0927]),
        ("3031", [100.0, -75.0], [1613886.4387, -284571.7229]),
        ("32661", [30.0, 85.0], [2277728.6957, 1518959.7883]),
        ("3857", [13.4, 52.5], [1491681.1766, 6891041.7239]),
        ("2263", [-74.0, 40.7], [984250.0, 194305.3389]),
        ("2193", [174.8, -41.3], [1750697.5213, 5426376.6232]),
        ("3035", [5.0, 45.0], [3926417.9676, 2445248.8412]),
        ("ESRI:54009", [10.0, 50.0], [760633.1862, 5873471.9562]),
        (ROTATED, [10.0, 50.0], [-5.1326448, -0.472428088]),
    ];
    for (text, place, point) in cases {
        assert_moves(&System::wgs84(), &system(text), place, point);
        assert_moves(&system(text), &system("CRS84"), point, place);
    }
}

#[test]
fn datums_and_meridians_are_shifted() {
    let shifted = [293852.6249, 9116297.2034];
    assert_moves(&system("29195"), &system("31985"), [293887.0, 9116340.0], shifted);
    assert_moves(&system("29195+5703"), &system("31985"), [293887.0, 9116340.0], shifted);
    assert_moves(&system("4275"), &system("4807"), [3.0, 47.0], [0.736412037, 52.222222222]);
}

#[test]
fn a_point_that_fails_is_nan_and_spoils_no_other() {
    let mut points = [[0.0, 91.0], [f64::NAN, 0.0], [0.0, f64::INFINITY], [1e300, 0.0], [0.0, 0.0]];
    let transform = Transform::between(&System::wgs84(), &system("3857")).unwrap();
    transform.apply(&mut points);
    transform.apply(&mut []);
    assert!(points[..4].as_flattened().iter().all(|value| value.is_nan()));
    assert_eq!(points[4], [0.0, 0.0]);
}

#[test]
fn the_check_drops_nonsense_and_keeps_other_names_of_a_place() {
    let is_kept = |source: &str, target: &str, point: [f64; 2]| {
        let transform = Transform::between(&system(source), &system(target)).unwrap();
        let mut points = [point; 300];
        transform.apply(&mut points[..1]);
        transform.apply_checked(&mut points[1..]);
        assert!(points[0][0].is_finite());
        points[299] == points[0]
    };
    assert!(!is_kept("32618", "4326", [500_000.0, 5e7]));
    assert!(!is_kept("4326", "27200", [-20.0, 40.0]));
    assert!(is_kept("4326", "3857", [350.0, 10.0]));
    assert!(is_kept("4326", "3413", [123.0, 90.0]));
}

#[test]
fn two_spellings_move_nothing() {
    let transform = Transform::between(&system("CRS84"), &system("4979")).unwrap();
    let mut points = [[350.1, 0.3]];
    transform.apply_checked(&mut points);
    assert!(transform.is_identity());
    assert_eq!(points, [[350.1, 0.3]]);
    assert!(!Transform::between(&system("4269"), &system("4326")).unwrap().is_identity());
}

#[test]
fn a_system_outlives_the_thread_that_read_it() {
    let polar = thread::spawn(|| system("3413")).join().unwrap();
    let run =
        || assert_moves(&System::wgs84(), &polar, [-40.0, 75.0], [142401.9812, -1627662.0927]);
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(run);
        }
    });
}
