"""Shapes in other coordinate systems than the array's, against pyproj."""

import json

import nibabel
import numpy as np
import pytest
import xarray as xr
from pyproj import CRS, Transformer

from drawing import load
from places import Scene, store, warns

UTM = Scene("EPSG:32618", (500_000, 4_500_000), 5000)
FIJI = Scene("EPSG:32760", (800_000, 8_100_000), 5000)
ARCTIC = Scene("EPSG:3413", (0, 0), 100_000, 61)
ANTARCTIC = Scene("EPSG:3031", (100_000, 0), 100_000)
WEB = Scene("EPSG:3857", (0, 0), 667_916)
WEB_EDGE = Scene("EPSG:3857", (19_737_508, 0), 10_000)
GLOBE = Scene("EPSG:4326", (180, 0), 3, 60)
NORTH = Scene("EPSG:4326", (0, 60), 1, 61)
TILTED = Scene("+proj=ob_tran +o_proj=longlat +o_lat_p=40 +lon_0=10 +R=6371229", (0, 20), 1.5)
SCENES = [UTM, FIJI, ARCTIC, ANTARCTIC, WEB, WEB_EDGE, GLOBE, NORTH, TILTED]


def degrees_box(west, south, east, north):
    def depth(lon, lat):
        beside = np.abs((lon - (west + east) / 2 + 180) % 360 - 180)
        across = 999 if east - west >= 360 else (east - west) / 2 - beside
        # Every meridian ends at the pole.
        across = np.where(np.abs(lat) == 90, 0, across)
        return np.minimum(across, np.minimum(lat - south, north - lat))

    return f"box '({west},{south}),({east},{north})'", "EPSG:4326", depth


@pytest.mark.parametrize(
    ("scene", "bounds"),
    [
        (UTM, (-76, 40, -74.5, 41)),
        (UTM, (284, 40, 285.5, 41)),
        (UTM, (-75.2, -90, 170, 41)),
        (FIJI, (179, -18, 181, -17)),
        (FIJI, (-180, -18, -179, -17)),
        (ARCTIC, (-180, 70, 180, 90)),
        (ARCTIC, (-180, -90, 180, 75)),
        (ARCTIC, (0, 66, 360, 80)),
        (ARCTIC, (150, -90, 250, 85)),
        (ANTARCTIC, (-180, -90, 180, -70)),
        (ANTARCTIC, (-10, -80, 200, 90)),
        (WEB, (150, -90, 220, 40)),
        (WEB, (0, -30, 360, 90)),
        (WEB_EDGE, (178, -1, 190, 1)),
        (TILTED, (-20, 50, 60, 90)),
        (TILTED, (-180, -90, 180, 70)),
    ],
)
def test_a_box_in_degrees_covers_the_centres_in_it(db, scene, bounds):
    scene.store(db)
    scene.assert_covers(db, *degrees_box(*bounds))


def test_the_whole_world_covers_every_scene_and_a_far_place_none(db):
    for scene in SCENES:
        scene.store(db)
        for west in (-180, 0):
            world = f"md_clip(a, box '({west},-90),({west + 360},90)', crs => 4326)"
            assert db.one(f"SELECT md_count({world}) FROM t") == scene.side**2, scene
    UTM.store(db)
    far = "md_clip(a, box '(10,-50),(140,50)', 4326), md_sample(a, '(105,-40)', crs => 4326)"
    assert db.one(f"SELECT {far} FROM t") == (None, None)
    ANTARCTIC.store(db)
    assert db.one("SELECT md_clip(a, circle '<(0,0),2e6>', 3413) FROM t") is None


@pytest.mark.parametrize(
    ("scene", "crs", "centre", "radii"),
    [
        (UTM, "EPSG:26717", (1_000_000, 4_520_000), (30e3, 90e3)),
        (NORTH, "EPSG:3413", (100e3, 0), (900e3, 3000e3)),
        (NORTH, "EPSG:3413", (1e6, -1e6), (500e3, 2500e3)),
        (GLOBE, "EPSG:3413", (-1.5e6, 1.5e6), (600e3, 4000e3)),
        (GLOBE, "EPSG:3031", (0, 0), (1e6, 2e7)),
        (GLOBE, "EPSG:3832", (3.3e6, 0), (1e6, 3e6)),
        (WEB, "EPSG:3832", (3.3e6, 0), (1e6, 3e6)),
        (WEB, "EPSG:3413", (0, 0), (2e6, 5e6)),
    ],
)
def test_a_projected_square_with_a_hole_covers_the_centres_in_it(db, scene, crs, centre, radii):
    def depth(x, y):
        away = np.maximum(np.abs(x - centre[0]), np.abs(y - centre[1]))
        return np.minimum(away - radii[0], radii[1] - away).clip(-radii[1], None)

    square = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1], [1, 1]])
    rings = [(square * radius + centre).tolist() for radius in reversed(radii)]
    scene.store(db)
    scene.assert_covers(db, f"""'{{"type": "Polygon", "coordinates": {rings}}}'""", crs, depth)


def test_a_circle_is_round_in_its_own_system(db):
    ARCTIC.store(db)
    shape = "circle '<(20,75),9>'"
    ARCTIC.assert_covers(db, shape, "EPSG:4326", lambda x, y: 9 - np.hypot(x - 20, y - 75))


@pytest.mark.parametrize("scene", SCENES, ids=lambda scene: f"{scene.crs[:12]} {scene.centre}")
def test_samples_and_footprints_are_where_pyproj_has_them(db, scene):
    scene.store(db)
    lons, lats = (each.ravel() for each in scene.centres("EPSG:4326"))
    lons = (lons + 180) % 360 - 180
    points = "unnest(%s::float8[], %s::float8[]) AS p (lon, lat)"
    samples = f"SELECT md_sample(a, point(lon, lat), crs => 4326) FROM t, {points}"
    assert db.column(samples, lons.tolist(), lats.tolist()) == list(range(scene.side**2))

    db.run("CREATE TABLE f AS SELECT md_footprint(a, crs => 4326) AS f FROM t")
    lons, lats = (each.ravel() for each in np.mgrid[-179.37:180:2.3, -89.3:90:1.1])
    x, y = Transformer.from_crs(4326, scene.crs, always_xy=True).transform(lons, lats)
    across = x - scene.centre[0]
    if scene.step < 10:
        across = (across + 180) % 360 - 180
    away = np.maximum(np.abs(across), np.abs(y - scene.centre[1])) / scene.step - scene.side / 2
    inside = db.column(
        f"SELECT f @> point(lon, lat) FROM f, {points}", lons.tolist(), lats.tolist()
    )
    is_clear = np.abs(away) > 0.05
    assert np.array_equal(np.array(inside)[is_clear], (away < 0)[is_clear])


def test_footprints_can_be_indexed(db):
    UTM.store(db)
    db.run("CREATE INDEX places ON t USING gist (md_footprint(a, crs => 4326))")
    db.run("SET enable_seqscan = off")
    query = "SELECT count(*) FROM t WHERE md_footprint(a, crs => 4326) @> polygon '((-75,40.5))'"
    assert db.one(query) == 1
    assert "places" in str(db.all(f"EXPLAIN {query}"))


def test_coordinates_in_kilometres_are_scaled(db):
    axes = {name: values / 1000 for name, values in UTM.axes().items()}
    store(db, np.arange(3600).reshape(60, 60), axes, UTM.crs, "km")
    UTM.assert_covers(db, *degrees_box(-76, 40, -74.5, 41))
    assert db.one("SELECT md_sample(a, '(352500,4647500)', crs => 32618) FROM t") == 0
    assert db.one("SELECT box(md_footprint(a, 32618))::text FROM t") == (
        "(650000,4650000),(350000,4350000)"
    )


def test_a_satellite_s_view_ends_at_the_limb(db):
    height = 35_786_023
    view = Scene(f"+proj=geos +h={height} +lon_0=-75 +sweep=x +ellps=GRS80", (0, 0), 185_000)
    axes = {name: values / height for name, values in view.axes().items()}
    store(db, np.arange(3600).reshape(60, 60), axes, view.crs, "rad")
    lon, lat = (float(each[20, 40]) for each in view.centres("EPSG:4326"))
    assert db.one(f"SELECT md_sample(a, point({lon}, {lat}), crs => 4326) FROM t") == 1240
    border = "md_footprint(a, 4326)"
    assert db.one(f"SELECT {border} @> point(0, 0), {border} @> point(9, 0) FROM t") == (
        True,
        False,
    )
    assert db.one("SELECT md_clip(a, box '(60,0),(70,9)', 4326) FROM t") is None


def test_a_profile_follows_its_line_as_that_bends(db):
    ARCTIC.store(db)
    back = Transformer.from_crs(ARCTIC.crs, 4326, always_xy=True)
    for step in ("", "250000, "):
        rows = db.all(
            f"""SELECT distance, point[0], point[1], value = md_sample(a, point)
            FROM t, md_profile(a, '[(100,70),(260,70)]', {step}crs => 4326)"""
        )
        distances, x, y, same = np.array(rows).T
        np.testing.assert_allclose(back.transform(x, y)[1], 70, atol=1e-3)
        assert distances[-1] == pytest.approx(np.hypot(x[0], y[0]) * np.radians(160), rel=1e-4)
        assert distances[1] == (250_000 if step else ARCTIC.step)
        assert same.all()


def point_in(name, x=-75, y=40.5):
    crs = {"type": "name", "properties": {"name": name}}
    return json.dumps({"type": "Point", "coordinates": [x, y], "crs": crs})


def test_geojson_may_name_its_system(db):
    UTM.store(db)
    expected = db.one("SELECT md_sample(a, point(-75.1, 40.5), crs => 'EPSG:4326') FROM t")
    for name in ("EPSG:4326", "urn:ogc:def:crs:OGC:1.3:CRS84", "urn:ogc:def:crs:EPSG::4326"):
        shape = point_in(name, -75.1)
        calls = f"md_sum(md_clip(a, '{shape}')), md_sample(a, '{shape}'::jsonb)"
        assert db.one(f"SELECT {calls} FROM t") == (expected, expected)
    dot = "md_render(a, jsonb_build_object('overlays', jsonb_build_array(jsonb_build_object({}))))"
    drawn = dot.format(f"'shape', '{point_in('EPSG:4326')}'::jsonb")
    x, y = Transformer.from_crs(4326, UTM.crs, always_xy=True).transform(-75, 40.5)
    plain = dot.format(f"'shape', point({x}, {y})")
    assert db.one(f"SELECT {drawn} = {plain} FROM t")
    db.run("SET array_ext.match = position")
    assert db.one(f"SELECT md_clip(a, '{point_in('EPSG:4326')}') FROM t") is None


def test_what_cannot_be_placed_is_in_doubt_or_an_error(db):
    UTM.store(db)
    unknown = point_in("EPSG:999999", 352_500, 4_647_500)
    assert warns(db, f"SELECT md_sum(md_clip(a, '{unknown}')) FROM t", "999999") == 0
    mixed = f'{{"type": "GeometryCollection", "geometries": [{point_in("EPSG:4326")}, '
    mixed += f"{point_in('EPSG:3857')}]}}"
    warns(db, f"SELECT md_clip(a, '{mixed}') FROM t", "different coordinate systems")
    warns(db, f"SELECT md_area('{mixed}')", "different coordinate systems")
    db.fails("22023", "SELECT md_sample(a, '(0,0)', crs => 999999) FROM t")
    db.fails("22023", "SELECT md_sample(a, '(352500,4647500)', crs => 4326) FROM t")
    db.fails("22023", f"SELECT md_clip(a, '{point_in('EPSG:4326')}', crs => 3857) FROM t")

    db.run("SET array_ext.match = position")
    for array, lack in [
        ("""md_with_attrs(a, '{"crs": null}')""", "no coordinate system"),
        ("md_with_coords(a, 'x', NULL)", "no horizontal coordinates"),
    ]:
        for call in ("md_sample({}, '(0,0)', crs => 4326)", "md_footprint({}, 4326)"):
            error = db.fails("2202E", f"SELECT {call.format(array)} FROM t")
            assert lack in error.message_primary
        warns(db, f"SELECT md_clip({array}, '{point_in('EPSG:4326')}') FROM t", lack)


def test_degrees_on_a_projected_array_are_in_doubt_and_other_misses_are_not(db):
    UTM.store(db)
    assert warns(db, "SELECT md_sample(a, '(-75,40.5)') FROM t", "crs => 4326") is None
    warns(db, "SELECT md_clip(a, box '(-90,30),(-70,50)') FROM t", "crs => 4326")
    db.run("SET array_ext.match = strict")
    for point in ("(0,0)", "(10,50)", "(1e5,4e6)"):
        assert db.one(f"SELECT md_sample(a, '{point}') FROM t") is None


CALLS = [
    "md_sample(a, '(1,1)')",
    "md_drill(a, '(1,1)')::text",
    "md_clip(a, box '(0,0),(1,1)')::text",
    "md_rasterize(box '(0,0),(1,1)', a)::text",
    "md_footprint(a)::text",
    "md_profile(a, '[(0,0),(1,1)]')::text",
    "md_regions(a > 3)::text",
    """md_render(a, '{"overlays": [{"shape": "(1,1)"}]}')""",
]


def assert_places_are_in_doubt(db, words):
    for call in CALLS:
        warns(db, f"SELECT {call} FROM t", words)
    db.fails("2202E", "SELECT md_sample(a, '(1,1)', crs => 4326) FROM t")
    db.run("SET array_ext.match = strict")
    db.run("SELECT md_render(a), md_label(a > 3), md_ink(a) FROM t")


def test_a_scan_with_a_matrix_is_in_doubt(db):
    matrix = np.array([[0, 0, 1, 5], [1, 0, 0, 6], [0, 1, 0, 7], [0, 0, 0, 1.0]])
    scan = nibabel.Nifti1Image(np.arange(24, dtype="int16").reshape(3, 4, 2), matrix)
    load(db, scan.to_bytes(), "md_slice(a, 'z', 0)")
    assert_places_are_in_doubt(db, "matrix")


def store_with(db, coords):
    literal = "{{1,2},{3,4}} coords=" + json.dumps(coords)
    db.run("CREATE TABLE t (a marray)")
    db.run("""INSERT INTO t VALUES (md_with_attrs(%s, '{"crs": 4326}'))""", literal)


def test_control_points_are_in_doubt(db):
    points = [[0, 0, 10, 50], [0, 1, 11, 50.1], [1, 0, 10.1, 49]]
    store_with(db, {"axes": [], "control": {"axes": [0, 1], "points": points}})
    assert_places_are_in_doubt(db, "md_reproject")


def test_a_curvilinear_grid_is_in_doubt(db):
    places = [
        {"name": "lon", "axes": [0, 1], "values": [10, 11, 10.1, 11.1], "units": "degrees_east"},
        {"name": "lat", "axes": [0, 1], "values": [50, 50.1, 49, 49.1], "units": "degrees_north"},
    ]
    store_with(db, {"axes": [], "auxiliary": places})
    assert_places_are_in_doubt(db, "md_reproject")


def test_a_rotated_grid_in_degrees_wraps(db):
    store_with(
        db,
        {
            "axes": [],
            "affine": {"axes": [0, 1], "first": [200, 10], "steps": [[0.2, -1], [1, 0.2]]},
        },
    )
    assert db.one("SELECT md_sample(a, '(-159,10.2)') FROM t") == 2
    assert db.one("SELECT md_sum(md_clip(a, box '(-160.1,8),(-159.5,11)')) FROM t") == 4


def test_a_real_grid_in_kilometres_is_sampled_where_pyproj_has_it(db, real_data):
    load(db, real_data / "lcc_km.nc", options='{"variable": "prcp"}')
    with xr.open_dataset(real_data / "lcc_km.nc") as file:
        field = file.prcp.isel(time=0).load()
        system = CRS.from_cf(file[file.prcp.grid_mapping].attrs)
    cells = field.isel(x=slice(3, None, 97), y=slice(5, None, 89)).stack(cell=("y", "x"))
    to_degrees = Transformer.from_crs(system, 4326, always_xy=True)
    lons, lats = to_degrees.transform(cells.x * 1000, cells.y * 1000)
    query = """SELECT md_avg(md_drill(a, point(lon, lat), crs => 4326))
        FROM t, unnest(%s::float8[], %s::float8[]) AS p (lon, lat)"""
    found = np.array(db.column(query, lons.tolist(), lats.tolist()), "float64")
    np.testing.assert_allclose(found, cells.values)


@pytest.mark.parametrize("scene", SCENES, ids=lambda scene: f"{scene.crs[:12]} {scene.centre}")
def test_random_boxes_in_degrees(db, rng, scene):
    scene.store(db)
    lons, lats = (each.ravel() for each in scene.centres("EPSG:4326"))
    for cell in rng.choice(len(lons), 8):
        west, south, east, north = 10 ** rng.uniform(-1, 2.25, 4) * [-1, -1, 1, 1]
        lon = lons[cell] + rng.choice([-360, 0, 0])
        south, north = np.clip([lats[cell] + south, lats[cell] + north], -90, 90)
        scene.assert_covers(db, *degrees_box(lon + west, south, lon + east, north))


def test_a_datum_shift_is_the_same_in_any_convention_of_longitudes(db):
    britain = Scene("EPSG:27700", (400_000, 400_000), 10)
    britain.store(db)
    lon, lat = (float(each[30, 30]) for each in britain.centres("EPSG:4326"))
    for turn in (-360, 0, 360):
        sample = f"md_sample(a, point({lon + turn}, {lat}), crs => 4326)"
        assert db.one(f"SELECT {sample} FROM t") == 1830
