"""md_crs, md_srid and md_with_crs."""

import json
import os

import numpy as np
import pytest
from rasterio.crs import CRS

from grids import floats, grid, moved

PLAIN = "md_with_coords(md_with_coords('[y(0:1),x(0:1)]={{1,2},{3,4}}', 'y', 5, -1), 'x', 1, 1)"
LOCAL = "+proj=laea +lat_0=41.3 +lon_0=7.7 +datum=WGS84"


def named(db, array):
    return db.one(f"SELECT md_crs(a), md_srid(a) FROM (SELECT {array} AS a) AS t")


@pytest.mark.parametrize(
    "crs",
    [
        "32618",
        "32618::int2",
        "'32618'",
        "'EPSG:32618'",
        "'+proj=utm +zone=18 +datum=WGS84'",
        f"'{CRS.from_epsg(32618).to_wkt()}'",
    ],
    ids=lambda crs: crs[:12],
)
def test_each_spelling_gives_the_code(db, crs):
    assert named(db, f"md_with_crs({PLAIN}, {crs})") == ("EPSG:32618", 32618)


def test_a_system_without_a_code_is_wkt(db):
    wkt, code = named(db, f"md_with_crs({PLAIN}, '{LOCAL}')")
    assert code is None
    np.testing.assert_allclose(moved("EPSG:4326", wkt, 8, 42), moved("EPSG:4326", LOCAL, 8, 42))


def test_null_removes_the_system_and_nothing_else(db):
    array = f"""md_with_crs(md_with_attrs({PLAIN}, '{{"units": "K"}}'), 3857)"""
    assert db.one(f"SELECT md_attrs({array})") == {"units": "K", "crs": "EPSG:3857"}
    assert db.one(f"SELECT md_attrs(md_with_crs({array}, NULL))") == {"units": "K"}
    assert named(db, f"md_with_crs({array}, NULL::int)") == (None, None)
    assert db.one("SELECT md_with_crs(NULL, 4326)") is None


def test_latitudes_and_longitudes_are_in_wgs84(db):
    assert named(db, f"md_with_axes({PLAIN}, '{{lat,lon}}')") == ("EPSG:4326", 4326)


def test_the_systems_of_files(db, real_data):
    for name, code in [("L7_ETMs.tif", 31985), ("srtm.tif", 4326), ("lc.tif", 5070)]:
        assert db.one("SELECT md_srid(md_decode(%s))", (real_data / name).read_bytes()) == code


def test_an_unknown_system_is_an_error(db):
    for crs in ["999999", "-1", "'EPSG:0'", "'Amersfoort'", "''", "'+proj=none'"]:
        error = db.fails("22023", f"SELECT md_with_crs({PLAIN}, {crs})")
        assert "unknown coordinate system" in error.message_primary
    mislabelled = f"""md_with_attrs({PLAIN}, '{{"crs": "EPSG:999999"}}')"""
    db.fails("22023", f"SELECT md_crs({mislabelled})")
    db.fails("22023", f"SELECT md_reproject({mislabelled}, 4326)")
    assert named(db, f"md_with_crs({mislabelled}, 4326)") == ("EPSG:4326", 4326)


def test_a_false_easting_counts_in_the_units_of_the_axes(db):
    mapping = {
        "grid_mapping_name": "transverse_mercator",
        "longitude_of_central_meridian": -75,
        "latitude_of_projection_origin": 0,
        "scale_factor_at_central_meridian": 0.9996,
        "false_easting": 500,
        "false_northing": 0,
    }
    rows = "md_with_coords('[y(0:1),x(0:1)]={{1,2},{3,4}}', 'y', 4499.5, -1, 'km')"
    attrs = json.dumps({"crs": {"cf": mapping}})
    array = f"md_with_attrs(md_with_coords({rows}, 'x', 600.5, 1, 'km'), '{attrs}')"
    like = grid(32618, 600000, 4500000, 1000, 2, 2)
    assert floats(db, f"md_regrid({array}, {like.sql})").tolist() == [[1, 2], [3, 4]]


def test_a_string_opens_no_file(db):
    """To open a pipe that nobody writes to would block."""
    pipe = db.cluster.logfile.parent / f"{db.name}.gsb"
    os.mkfifo(pipe)
    pipe.chmod(0o644)
    db.run("SET statement_timeout = '60s'")
    for crs in [
        f"+init={pipe}:1",
        f"+proj=longlat +ellps=WGS84 +nadgrids={pipe}",
        f"+proj=longlat +datum=WGS84 +geoidgrids={pipe}",
        str(pipe),
    ]:
        db.fails("22023", f"SELECT md_reproject(md_with_crs({PLAIN}, 4326), %s)", crs)
    pipe.unlink()


@pytest.mark.parametrize("ours_first", [True, False])
def test_beside_postgis_in_one_backend(db, ours_first):
    if not db.all("SELECT FROM pg_available_extensions WHERE name = 'postgis'"):
        pytest.skip("PostGIS is not installed")
    db.run("CREATE EXTENSION postgis")
    fresh = db.connect()
    source = grid(29195, 280000, 9130000, 1000, 30, 30)
    like = grid(4326, -34.8505, -7.9995, 0.001, 1, 1)
    eastings = source.holding(source.centres()[0])
    queries = [
        f"SELECT md_max(md_regrid({eastings}, {like.sql}, 'linear'))",
        "SELECT ST_X(ST_Transform(ST_SetSRID(ST_Point(-34.85, -8), 4326), 29195))",
    ]
    found = [fresh.one(sql) for sql in (queries if ours_first else queries[::-1]) * 2]
    np.testing.assert_allclose(found, found[0], rtol=0, atol=0.01)
