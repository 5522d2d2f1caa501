"""Moves a table as docs/guides/postgis-raster.md says, and compares each pair of functions."""

import re

import numpy as np
import pytest

from pages import DOCS, blocks_of, run, sql_of

PAGE = DOCS / "guides/postgis-raster.md"


@pytest.fixture(autouse=True)
def postgis(db):
    if not db.all("SELECT FROM pg_available_extensions WHERE name = 'postgis_raster'"):
        pytest.skip("PostGIS is not installed")


def value_of(db, expression):
    """A raster or an array becomes a list of its cells."""
    kind = db.one(f"SELECT pg_typeof({expression})::text FROM t")
    plain = {"raster": "ST_DumpValues({}, 1)", "marray": "({})::float8[]"}.get(kind, "{}")
    return db.one(f"SELECT {plain.format(expression)} FROM t")


def test_each_pair_of_functions_gives_the_same_result(db):
    db.run("SET postgis.gdal_enabled_drivers = 'GTiff'")
    run(db, sql_of(PAGE))
    table = PAGE.read_text().partition("## ST_ functions")[2]
    pairs = re.findall(r"\| `([^`]*)` \| `([^`]*)` \|$", table, re.MULTILINE)
    assert len(pairs) == table.count("` |\n") > 20
    for theirs, ours in pairs:
        expected = value_of(db, theirs.replace("\\|", "|"))
        assert expected is not None, theirs
        assert value_of(db, ours) == expected, ours


def test_a_scene_in_many_tiles_moves_with_its_bands_nulls_and_place(db, data):
    _, there, back, _ = (sql.partition(";")[0] for sql in blocks_of(PAGE))
    db.run("CREATE EXTENSION postgis_raster CASCADE; SET postgis.gdal_enabled_drivers = 'GTiff'")
    db.run("CREATE TABLE files (file bytea)")
    db.run("INSERT INTO files VALUES (%s)", (data / "RGB.byte.tif").read_bytes())
    db.run("""CREATE TABLE old_dem AS
        SELECT rast FROM files, ST_Tile(ST_FromGDALRaster(file), 100, 100) AS rast
        ORDER BY md5(rast::text)""")
    db.run(there)

    moved = "FROM dem, files, md_decode(file) AS original"
    assert db.one(f"SELECT a = original {moved}")
    assert db.one("SELECT md_attrs(a) ->> 'crs' FROM dem") == "EPSG:32618"
    for axis in "yx":
        both = f"md_coords(a, '{axis}')::float8[], md_coords(original, '{axis}')::float8[]"
        np.testing.assert_allclose(*db.one(f"SELECT {both} {moved}"), rtol=1e-12)

    db.run(back)
    for band in (1, 2, 3):
        cells = f"SELECT ST_DumpValues(ST_Union(rast, {band}), 1) FROM "
        assert db.one(cells + "new_dem") == db.one(cells + "old_dem")
