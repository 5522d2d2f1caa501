"""PostGIS's types as shapes, and the released calls beside them."""

import shutil
import struct

import numpy as np
import pytest

from cluster import ROOT, Sandbox
from database import Database
from drawing import load
from places import store, warns, with_postgis

GRID = "md_generate('[y(0:9),x(0:9)]', '10 * y + x')"
TRIANGLE = "POLYGON((1 1,7 1,1 6,1 1))"
# Each call, with the geometry that it takes.
CALLS = {
    f"md_clip({GRID}, {{}})::text": TRIANGLE,
    f"md_rasterize({{}}, {GRID})::text": TRIANGLE,
    f"md_rasterize({{}}, {GRID}, 5)::text": TRIANGLE,
    f"md_rasterize({{}}, {GRID}, '5.5')::text": TRIANGLE,
    f"md_profile({GRID}, {{}})::text": "LINESTRING(0 0,5 3)",
    f"md_profile({GRID}, {{}}, 2)::text": "LINESTRING(0 0,5 3)",
    f"md_sample({GRID}, {{}})": "POINT(2.2 3.4)",
    f"md_sample({GRID}, {{}}, 'linear')": "POINT(2.2 3.4)",
    f"md_drill({GRID}, {{}})::text": "POINT(2.2 3.4)",
    f"md_symbol_at({GRID} = 32, {{}})::text": "POINT(2.2 3.4)",
    "md_area({})": TRIANGLE,
    "md_perimeter({})": TRIANGLE,
    "md_bounds({})::text": TRIANGLE,
    "md_distance({0}, {0})": TRIANGLE,
    "md_distance({}, '(9,9)')": TRIANGLE,
    "md_distance('(9,9)', {})": TRIANGLE,
    "md_distance(point '(9,9)', {})": TRIANGLE,
    "md_within({0}, {0})": TRIANGLE,
    "md_intersects({}, '(2,2)')": TRIANGLE,
    "md_overlaps('(2,2)', {})": TRIANGLE,
    "md_crosses({}, box '(0,0),(3,3)')": TRIANGLE,
}


def assert_geometries_work(db, prefix=""):
    for call, text in CALLS.items():
        geometry = f"'{text}'::{prefix}geometry"
        expected = db.all(f"SELECT {call.format(geometry + '::jsonb')}")
        assert expected[0][0] is not None
        assert db.all(f"SELECT {call.format(geometry)}") == expected, call


def test_a_geometry_needs_no_cast_and_postgis_can_be_dropped(db, role):
    with_postgis(db, "gis")
    assert_geometries_work(db, "gis.")
    db.run("CREATE DOMAIN parcel AS gis.geometry; GRANT USAGE ON SCHEMA gis TO PUBLIC")
    user = db.connect(role())
    assert_geometries_work(user, "gis.")
    assert user.one(f"SELECT md_area('{TRIANGLE}'::parcel), md_area(NULL::parcel)") == (15, None)
    db.run("DROP DOMAIN parcel; DROP EXTENSION postgis")
    assert db.one(f"SELECT md_sample({GRID}, '(1,2)')") == 21


def test_postgis_may_come_first(blank):
    with_postgis(blank)
    blank.run("CREATE SCHEMA arrays; CREATE EXTENSION array_ext SCHEMA arrays")
    blank.run("SET search_path = arrays, public")
    assert_geometries_work(blank)


def test_an_update_from_the_first_release_accepts_geometries():
    with Sandbox("dev") as sandbox:
        shutil.copy(ROOT / "sql/releases/array_ext--0.1.0.sql", sandbox.sharedir / "extension")
        with Database(sandbox.cluster(fsync="off"), "postgres") as db:
            with_postgis(db)
            db.run("CREATE EXTENSION array_ext VERSION '0.1.0'")
            db.run("CREATE TABLE roads AS SELECT box '(0,0),(1,1)' AS b")
            db.run("CREATE VIEW near AS SELECT md_within(b, circle '<(0,0),2>') FROM roads")
            assert db.one("TABLE near")
            db.run("ALTER EXTENSION array_ext UPDATE")
            assert db.one("TABLE near")
            assert_geometries_work(db)


def test_one_call_restores_what_pg_upgrade_forgets(db):
    with_postgis(db)
    db.run("""UPDATE pg_type SET typcategory = 'S', typispreferred = false
        WHERE oid = 'array_ext.geometry_text'::regtype""")
    db.fails("42725", f"SELECT md_area('{TRIANGLE}'::geometry)")
    db.run("CALL array_ext.accept_geometries()")
    assert_geometries_work(db)


@pytest.mark.parametrize("has_postgis", [False, True])
def test_released_calls_find_the_same_functions(db, has_postgis):
    if has_postgis:
        with_postgis(db)
    db.run("CREATE DOMAIN image AS marray; CREATE DOMAIN code AS integer")
    row = "'{{4,5,6}}'"
    for array in (row, f"{row}::marray", f"{row}::image"):
        for point in ("'(1,0)'", "'1,0'", "' ( 1 , 0 ) '", "point '(1,0)'"):
            calls = f"md_sample({array}, {point}), md_drill({array}, {point})::int"
            assert db.one(f"SELECT {calls}") == (5, 5)
            assert db.one(f"SELECT symbol FROM md_symbol_at({array}::marray = 5, {point})") == 1
        assert db.one(f"SELECT md_sample({array}, NULL), md_clip({array}, NULL)") == (None, None)
        for value in ("7", "7::int2", "7::int8", "7.0", "7::real", "7::code", "'7'", "'7'::text"):
            for shape in ("'(1,0)'", "point '(1,0)'", "'(1,0)'::varchar"):
                assert db.one(f"SELECT md_sum(md_rasterize({shape}, {array}, {value}))") == 7
        for step in ("2", "2::int2", "2::int8", "2.0", "'2'", "step => 2"):
            profile = f"md_profile({array}, '[(0,0),(2,0)]', {step})"
            assert db.column(f"SELECT value FROM {profile}") == [4, 6]
    assert db.one("SELECT md_sample(NULL, NULL), md_within(NULL, NULL)") == (None, None)
    for kind in ("point", "text", "varchar", "box", "lseg", "path", "polygon", "circle"):
        assert db.one(f"SELECT md_clip({row}, NULL::{kind}), md_area(NULL::{kind})") == (None, None)

    for call, types in {
        f"md_sample({GRID}, $1)": "{point}",
        f"md_drill({GRID}, $1)": "{point}",
        f"md_symbol_at({GRID}, $1)": "{point}",
        "md_sample($1, point(1, 1))": "{marray}",
        "md_clip($1, $2)": "{marray,text}",
        "md_rasterize($1, $2, $3)": "{text,marray,text}",
        "md_profile($1, $2, $3)": '{marray,text,"double precision"}',
        "md_distance($1, $2)": "{text,text}",
        "md_within($1, $2)": "{text,text}",
    }.items():
        db.run(f"DEALLOCATE ALL; PREPARE p AS SELECT {call}")
        assert db.one("SELECT parameter_types::text FROM pg_prepared_statements") == types


def test_crs_is_a_number_or_a_text_of_any_type(db):
    store(db, np.array([[1, 2], [3, 4]]), {"lat": np.array([0.0, 1]), "lon": np.array([0.0, 1])})
    calls = """md_sample(a, '(1,1)', crs => {0}), md_drill(a, '(1,1)', 'linear', crs => {0})::int,
        md_sum(md_clip(a, '(1,1)', crs => {0})), md_count(md_rasterize('(1,1)', a, crs => {0})),
        md_sum(md_rasterize('(1,1)', a, 4, crs => {0})),
        (SELECT max(value) FROM md_profile(a, '[(0,0),(1,1)]', crs => {0}))"""
    for crs in (
        "4326",
        "4326::int2",
        "4326::int8",
        "'EPSG:4326'",
        "'4326'::text",
        "'4326'::varchar",
    ):
        assert db.one(f"SELECT {calls.format(crs)} FROM t") == (4, 4, 4, 1, 4, 4)


def test_a_disc_has_the_same_mean_in_any_system(db, real_data):
    with_postgis(db)
    load(db, real_data / "L7_ETMs.tif", "md_band(a, 3)")
    db.run("SET array_ext.match = strict")
    disc = "ST_Buffer(ST_SetSRID(ST_Point(293887, 9116340), 31985), 100)"
    shapes = [f"ST_Transform({disc}, {srid})" for srid in (31985, 29195, 4326, 3857)]
    for shape in [*shapes, *(f"{shape}::jsonb" for shape in shapes), f"{shapes[2]}::geography"]:
        assert round(db.one(f"SELECT md_avg(md_clip(a, {shape})) FROM t"), 2) == 73.74
    spot = f"ST_Transform(ST_Centroid({disc}), 4326)"
    samples = f"md_sample(a, {spot}), md_sample(a, {spot}::geography)"
    assert db.one(f"SELECT {samples} FROM t") == db.one(
        "SELECT value, value FROM t, md_sample(a, '(293887,9116340)') AS value"
    )


@pytest.mark.parametrize(
    "text",
    [
        "POLYGON((-60 50,60 50,0 -10,-60 50))",
        "POLYGON((150 -40,-140 -35,-150 40,160 30,150 -40),(175 -9,-171 -9,-179 9,175 -9))",
        "POLYGON((0 60,100 65,-170 55,-80 70,0 60))",
        "POLYGON((10 -50,130 -50,-110 -50,10 -50),(0 -78,120 -78,-120 -78,0 -78))",
    ],
)
def test_the_edges_of_a_geography_are_great_circles(db, text):
    with_postgis(db)
    lats, lons = np.arange(-87.7, 90, 4), np.arange(0.3, 360, 4)
    store(db, np.arange(45 * 90).reshape(45, 90), {"lat": lats, "lon": lons})
    shape = f"'{text}'::geography"
    ours = f"SELECT value FROM t, md_cells(md_clip(a, {shape})) WHERE value IS NOT NULL ORDER BY 1"
    centre = "ST_Point((0.3 + 4 * coords[2] + 180) % 360 - 180, 4 * coords[1] - 87.7)::geography"
    theirs = f"SELECT value FROM t, md_cells(a) WHERE ST_Distance({shape}, {centre}, false) = 0"
    assert db.column(ours) == sorted(db.column(theirs)) != []


def test_every_kind_of_geometry_is_read_or_refused(db):
    with_postgis(db)
    for text in [
        "POINT ZM (1 2 3 4)",
        "MULTIPOINT M (1 2 3,4 5 6)",
        "MULTILINESTRING Z ((0 0 1,4 5 1),(7 7 0,8 9 0))",
        "MULTIPOLYGON(((0 0,6 0,6 6,0 6,0 0),(2 2,4 2,4 4,2 2)),((7 7,9 7,9 9,7 7)))",
        "GEOMETRYCOLLECTION(POINT EMPTY,GEOMETRYCOLLECTION(POINT(1 1)),LINESTRING(3 3,5 5))",
        "TIN(((0 0 0,0 5 0,5 5 0,0 0 0)))",
        "POLYHEDRALSURFACE(((0 0 0,0 5 0,5 5 0,0 0 0)))",
    ]:
        geometry = f"'{text}'::geometry"
        flat = f"""(SELECT ST_Collect(ST_Force2D(geom)) FROM ST_Dump({geometry})
            WHERE NOT ST_IsEmpty(geom))"""
        if text.startswith(("TIN", "POLYH")):
            flat = "'POLYGON((0 0,0 5,5 5,0 0))'::geometry"
        expected = db.one(f"SELECT md_clip({GRID}, {flat}::jsonb)")
        for shape in (geometry, f"encode(ST_AsBinary({geometry}, 'XDR'), 'hex')"):
            assert db.one(f"SELECT md_clip({GRID}, {shape})") == expected, text
    empty = (
        f"md_clip({GRID}, 'POLYGON EMPTY'::geometry), md_sample({GRID}, 'POINT EMPTY'::geometry)"
    )
    assert db.one(f"SELECT {empty}") == (None, None)
    curve = db.fails("0A000", "SELECT md_area('CIRCULARSTRING(0 0,1 1,2 0)'::geometry)")
    assert "ST_CurveToLine" in curve.message_primary
    db.fails("22023", f"SELECT md_sample({GRID}, '{TRIANGLE}'::geometry)")
    db.fails("22023", f"SELECT md_sample({GRID}, 'SRID=998000;POINT(1 1)'::geometry)")
    db.fails("2202E", f"SELECT md_clip({GRID}, 'SRID=4326;{TRIANGLE}'::geometry)")


def test_damaged_binary_is_refused(db):
    whole = struct.pack("<BIII8d", 1, 3, 1, 4, 0, 0, 2, 0, 0, 2, 0, 0).hex()
    assert db.one(f"SELECT md_area('{whole}')") == 2
    endless = [struct.pack("<BII", 1, kind, 2**32 - 1).hex() for kind in (2, 3, 7, 99)]
    deep = struct.pack("<BII", 1, 7, 1).hex() * 200_000
    for text in [*(whole[:end] for end in range(10, len(whole), 7)), whole + "00", *endless, deep]:
        db.fails("22023", "SELECT md_area(%s::text)", text)


def test_a_namesake_of_postgis_s_type_is_no_shape(db):
    db.run("CREATE TYPE geography AS (x float8); CREATE DOMAIN geometry AS bytea")
    db.fails("42804", "SELECT md_area(ROW(1)::geography)")
    db.fails("42804", "SELECT md_area('a'::geometry)")


def test_shapes_in_different_systems_are_not_compared_in_silence(db):
    with_postgis(db)
    here, there = "'SRID=4326;POINT(1 1)'::geometry", "'SRID=3857;POINT(111319 111325)'::geometry"
    for name in ("distance", "within", "intersects", "overlaps", "crosses"):
        warns(db, f"SELECT md_{name}({here}::jsonb, {there}::jsonb)", "ST_Transform")
        db.fails("2202E", f"SELECT md_{name}({here}, {there})")
    db.run(f"CREATE TABLE pairs AS SELECT {here} AS a, {there} AS b")
    db.fails("2202E", "SELECT FROM pairs WHERE md_intersects(a, b)")
    assert db.one(f"SELECT md_within({here}, {here}::geography), md_within({here}, '(1,1)')") == (
        True,
        True,
    )
    db.fails("0A000", f"SELECT md_distance('LINESTRING(170 0,-170 0)'::geography, {here})")
