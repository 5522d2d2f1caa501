"""Tables of PostGIS rasters become arrays and come back, with PostGIS as the judge."""

import json
import struct

import numpy as np
import pytest

from files import assert_same, band, bands, refused, store, unwritable

PIXEL_TYPES = {
    "1BB": "bool",
    "2BUI": "uint8",
    "4BUI": "uint8",
    "8BSI": "int8",
    "8BUI": "uint8",
    "16BSI": "int16",
    "16BUI": "uint16",
    "32BSI": "int32",
    "32BUI": "uint32",
    "32BF": "float32",
    "64BF": "float64",
}
# The upper left corner, the scales, the skews and the SRID.
GRIDS = {
    "metres": "500000, 4000030, 10, -10, 0, 0, 32618",
    "degrees": "-179.9, 89.1, 0.1, -0.1, 0, 0, 4326",
    "feet": "980000, 200000, 3, -3, 0, 0, 2263",
    "south up": "500000, 4000000, 10, 20, 0, 0, 32618",
    "rotated": "500000, 4000030, 8, -8, 6, 6, 32618",
    "no system": "0, 0, 1, -1, 0, 0, 0",
}
THERE = "md_from_rasters('tiles')"
BACK = """CREATE TABLE back AS
    SELECT ST_RastFromWKB(wkb) AS rast FROM t, md_to_rasters(a, %s::jsonb)"""


@pytest.fixture(autouse=True)
def postgis(db):
    if not db.all("SELECT FROM pg_available_extensions WHERE name = 'postgis_raster'"):
        pytest.skip("PostGIS is not installed")
    db.run("CREATE EXTENSION postgis_raster CASCADE")


def make_tiles(db, rng, layers, grid=GRIDS["metres"], shape=(7, 9), tile=(3, 4)):
    """Makes `whole(rast)` with a band for each pixel type and nodata value, and cuts it up."""
    db.run(f"""CREATE TABLE whole AS
        SELECT ST_MakeEmptyRaster({shape[1]}, {shape[0]}, {grid}) AS rast""")
    for number, (pixel_type, nodata) in enumerate(layers, 1):
        cells = rng.integers(0, 2 if pixel_type == "1BB" else 4, shape).astype(float)
        db.run(
            """UPDATE whole SET rast = ST_SetValues(
                ST_AddBand(rast, %s::text, 0, %s::float8), %s, 1, 1, %s::float8[])""",
            *(pixel_type, nodata, number, cells.tolist()),
        )
    db.run(f"""CREATE TABLE tiles AS
        SELECT piece AS rast FROM whole, ST_Tile(rast, {tile[1]}, {tile[0]}) AS piece
        ORDER BY md5(piece::text)""")


def in_postgis(db, number=1, table="whole"):
    cells = np.array(db.one(f"SELECT ST_DumpValues(rast, {number}) FROM {table}"), dtype=object)
    nulls = cells == np.array(None)
    return np.ma.masked_array(np.where(nulls, 0, cells).astype(float), nulls)


def pixels(db, table, number=1):
    """The place and the value of each pixel, however the table is tiled."""
    return db.all(f"""
        SELECT round(ST_X(geom)::numeric, 7), round(ST_Y(geom)::numeric, 7), ST_SRID(geom), val
        FROM {table}, ST_PixelAsCentroids(rast, {number}) ORDER BY 1, 2""")


def test_every_pixel_type_keeps_its_cells_and_its_own_nodata(db, rng):
    layers = [(name, 1 if name == "1BB" else number % 4) for number, name in enumerate(PIXEL_TYPES)]
    layers.append(("8BUI", None))
    make_tiles(db, rng, layers)
    store(db, THERE)
    db.run(BACK, '{"tile": [4, 4]}')
    for number, (found, (name, nodata)) in enumerate(zip(bands(db), layers, strict=True), 1):
        assert_same(found, in_postgis(db, number).astype(PIXEL_TYPES[name]))
        assert pixels(db, "back", number) == pixels(db, "whole", number)
        assert db.column(f"SELECT DISTINCT ST_BandNoDataValue(rast, {number}) FROM back") == [
            nodata
        ]


@pytest.mark.parametrize("grid", GRIDS)
def test_the_cells_keep_their_places_both_ways(db, rng, grid):
    make_tiles(db, rng, [("16BSI", 0)], GRIDS[grid])
    store(db, THERE)
    assert_same(band(db), in_postgis(db).astype("int16"))
    assert db.one("SELECT coalesce(md_srid(a), 0) = ST_SRID(rast) FROM t, whole")
    assert db.one("""SELECT bool_and(md_sample(a, geom) = val)
        FROM t, whole, ST_PixelAsCentroids(rast)""")
    db.run(BACK, '{"tile": [2, 8]}')
    assert db.one("SELECT count(*) FROM back") == 8
    assert pixels(db, "back") == pixels(db, "whole")
    assert db.one("SELECT ST_SameAlignment(rast) FROM back")


def test_more_tiles_than_one_run_holds_with_gaps_between_them(db, rng):
    make_tiles(db, rng, [("8BUI", 0)] * 8, shape=(60, 40), tile=(2, 2))
    db.run("DELETE FROM tiles WHERE ST_UpperLeftX(rast) = 500100")
    db.run("INSERT INTO tiles VALUES (NULL), (ST_MakeEmptyRaster(0, 0, 0, 0, 1))")
    store(db, THERE)
    expected = in_postgis(db, 8).astype("uint8")
    expected[:, 10:12] = np.ma.masked
    assert_same(band(db, "a['b8']"), expected)
    assert db.column("SELECT relname FROM pg_class WHERE relpersistence = 't'") == []


def test_a_system_of_the_users_own_comes_from_spatial_ref_sys(db, rng):
    system = "+proj=laea +lat_0=12 +lon_0=34 +ellps=GRS80 +units=km"
    db.run("INSERT INTO spatial_ref_sys (srid, proj4text) VALUES (33330, %s)", system)
    make_tiles(db, rng, [("32BF", 0)], "100, 200, 2, -2, 0, 0, 33330")
    store(db, THERE)
    assert db.one("""
        SELECT bool_and(md_sample(a, point(ST_Transform(geom, 4326)), crs => 4326) = val)
        FROM t, whole, ST_PixelAsCentroids(rast)""")
    assert '"srid"' in db.fails("22023", BACK, "{}").message_primary
    db.run(BACK, '{"srid": 33330}')
    assert pixels(db, "back") == pixels(db, "whole")

    db.run("""SELECT md_decode(ST_AsBinary(rast), '{"format": "wkb"}') FROM whole""")
    assert "SRID 33330 is left out" in db.notices[-1]


def test_tiles_that_overlap_need_an_order(db, rng):
    make_tiles(db, rng, [("8BUI", 0)])
    db.run("""ALTER TABLE tiles ADD "Day" int DEFAULT 2;
        INSERT INTO tiles SELECT ST_MapAlgebra(rast, 1, NULL, '9', 9), 1 FROM whole""")
    db.run("UPDATE tiles SET rast = ST_SetBandNoDataValue(rast, 0)")
    assert "overlap" in db.fails("2202E", f"SELECT {THERE}").message_primary
    store(db, "md_from_rasters('tiles', order_by => 'Day')")
    assert_same(band(db), np.ma.masked_array(in_postgis(db).filled(9).astype("uint8")))


@pytest.mark.parametrize(
    ("change", "sqlstate", "words"),
    [
        ("ST_SetSRID(rast, 32619)", "22023", "several SRIDs"),
        ("ST_SetUpperLeft(rast, 600003, 4000030)", "2202E", "grid"),
        ("ST_SetScale(rast, 20, -20)", "2202E", "grid"),
    ],
)
def test_tiles_that_are_no_coverage_are_refused(db, rng, change, sqlstate, words):
    make_tiles(db, rng, [("8BUI", 0)])
    db.run(f"INSERT INTO tiles SELECT {change} FROM whole")
    failure = db.fails(sqlstate, f"SELECT {THERE}")
    assert words in f"{failure.message_primary} {failure.message_hint}"


def test_names_stay_names_and_privileges_hold(db, rng, role):
    make_tiles(db, rng, [("8BUI", 0)])
    db.run("""CREATE VIEW "a;%s" AS SELECT rast AS "x'"" y", rast AS other FROM tiles""")
    call = """SELECT md_count(md_from_rasters('"a;%%s"', %s))"""
    assert db.one(call, "x'\" y") == in_postgis(db).count()
    db.fails("42702", call, None)
    db.fails("42809", call, "missing")
    db.run(f"SET ROLE {role()}")
    db.fails("42501", call, "other")
    db.run("RESET ROLE; TRUNCATE tiles")
    assert db.one(call, "other") is None


@pytest.mark.parametrize("nodata", [0, float("nan"), -3.4028234663852886e38])
def test_a_float_is_null_where_postgis_says_so(db, nodata):
    cells = [[0, 1e-8, 1e-6, float("nan"), -3.4028234663852886e38]]
    db.run(
        """CREATE TABLE whole AS SELECT ST_SetBandNoDataValue(ST_SetValues(
            ST_AddBand(ST_MakeEmptyRaster(5, 1, 0, 0, 1), '32BF'::text), 1, 1, 1, %s::float8[]),
            %s::float8) AS rast""",
        *([[float(cell) for cell in cells[0]]], nodata),
    )
    store(db, "md_from_rasters('whole')")
    assert_same(band(db), in_postgis(db).astype("float32"))


def test_listed_coordinates_in_kilometres_give_aligned_tiles_in_metres(db):
    x = (500.05 + 0.1 * np.arange(5)).astype("float32").tolist()
    cells = "md_generate('[y(0:1),x(0:4)]', '(x + 5 * y)::int16')"
    placed = (
        f"md_with_coords(md_with_coords({cells}, 'y', 4000, -0.1, 'km'), 'x', %s::float8[], 'km')"
    )
    store(db, f"md_with_crs({placed}, 32618)", x)
    db.run(BACK, '{"tile": [2, 2]}')
    assert db.one("SELECT ST_SameAlignment(rast) FROM back")
    point = "ST_SetSRID(ST_Point(500450, 3999900), 32618)"
    assert (
        db.one(f"SELECT max(ST_Value(rast, {point})) FROM back WHERE ST_Intersects(rast, {point})")
        == 9
    )


def test_big_endian_bytes_and_damaged_ones(db):
    header = struct.pack(">BHH6diHH", 0, 0, 1, 10, -10, 500000, 4000030, 0, 0, 32618, 2, 1)
    file = header + struct.pack(">B3h", 0x45, -1, 258, -1)
    db.run("CREATE TABLE whole AS SELECT ST_RastFromWKB(%s) AS rast", file)
    store(db, "md_decode(%s, %s::jsonb)", file, json.dumps({"format": "wkb"}))
    assert_same(band(db), in_postgis(db).astype("int16"))
    for length in range(len(file)):
        assert "invalid wkb file: truncated" in refused(db, "22P03", file[:length], format="wkb")
    assert "found 69" in refused(db, "22P03", file + b"\0", format="wkb")
    assert "outside the database" in refused(db, "0A000", header + b"\x85", format="wkb")


def test_what_a_raster_cannot_hold_is_refused(db):
    assert "md_cast" in unwritable(db, "0A000", "int64[0:0,0:0]={{1}}", "wkb")
    assert "3 axes" in unwritable(db, "0A000", "uint8[0:0,0:0,0:0]={{{1}}}", "wkb")
    unwritable(db, "22004", "uint8[0:0,0:0]={{NULL}}", "wkb")
    wide = "md_fill('[0:0,0:65535]', 1::int2)"
    assert "md_to_rasters" in db.fails("0A000", f"SELECT md_encode({wide}, 'wkb')").message_primary
    assert db.one(f"SELECT sum(ST_Width(ST_RastFromWKB(wkb))) FROM md_to_rasters({wide})") == 65536
    db.fails("22023", f"""SELECT md_to_rasters({wide}, '{{"tile": [0, 1]}}')""")


@pytest.mark.parametrize("count", [42, pytest.param(280, marks=pytest.mark.soak)])
def test_a_table_beyond_the_by_value_limit_and_beyond_one_value(db, rng, count):
    """Tiles of 4 MiB that do not compress, in rows of seven."""
    cells = rng.integers(-(2**31), 2**31, (1024, 1024), dtype="int32")
    header = struct.pack("<BHH6diHH", 1, 0, 1, 1, -1, 0, 0, 0, 0, 32618, 1024, 1024)
    db.run("CREATE TABLE tiles (rast raster); ALTER TABLE tiles ALTER rast SET STORAGE external")
    db.run(
        """INSERT INTO tiles SELECT ST_SetUpperLeft(rast, 1024 * mod(n, 7), -1024 * (n / 7))
        FROM ST_RastFromWKB(%b) AS rast, generate_series(0, %s::int - 1) AS n""",
        *(header + struct.pack("<Bi", 7, 0) + cells.tobytes(), count),
    )
    store(db, THERE)
    assert db.one("SELECT md_shape(a) FROM t") == [count // 7 * 1024, 7 * 1024]
    assert db.one("SELECT md_sum(a) FROM t") == count * int(cells.sum(dtype="int64"))
    assert db.one("SELECT md_value(a, 5 * 1024 + 3, 6 * 1024 + 4) FROM t") == cells[3, 4]
