"""The mean of a raster in each of 1,000 polygons, with `md_clip` and with PostGIS raster.

Both answers are checked against NumPy over the cells that GDAL's rasteriser burns. PostGIS gets
its usual form, which is tiles in rows with an index on their hulls, in its best tile size. Each
side has one process and one thread.
"""

import json
import math
import time
from functools import partial
from typing import Any

import numpy as np
from affine import Affine
from numpy.typing import NDArray
from rasterio.features import rasterize
from rasterio.io import MemoryFile

from database import Database
from measure import in_turns

SIDE = 4096
POLYGONS = 1000
CELL = 30
TRANSFORM = Affine(CELL, 0, 500_000, 0, -CELL, 5_000_000)
SRID = 32633
POSTGIS_TILES = (64, 128, 256)

OURS = "SELECT id, md_avg(md_clip(a, shape)) FROM zonal.dem, zonal.zones ORDER BY id"
# The join compares the tiles' hulls, which is quicker than ST_Intersects on the rasters.
POSTGIS = """
    SELECT id, (ST_SummaryStatsAgg(ST_Clip(rast, 1, geom, true), 1, true)).mean
    FROM zonal.zones JOIN zonal.tiles_{} ON ST_Intersects(ST_ConvexHull(rast), geom)
    GROUP BY id ORDER BY id"""

Ring = list[list[float]]


def terrain(rng: np.random.Generator) -> NDArray[np.int16]:
    y, x = np.ogrid[:SIDE, :SIDE]
    heights = 1500 + 900 * np.sin(y / 150) * np.cos(x / 210) + rng.normal(0, 5, (SIDE, SIDE))
    cells: NDArray[np.int16] = heights.astype(np.int16)
    return cells


def zone(rng: np.random.Generator) -> Ring:
    """A ring of 24 corners and 40 to 200 cells across, in cells from the raster's corner."""
    angles = (np.arange(24) + rng.uniform(0, 0.8, 24)) * 2 * math.pi / 24
    radii = rng.uniform(20, 100) * rng.uniform(0.7, 1, 24)
    corners = (
        rng.uniform(100, SIDE - 100, 2) + np.c_[radii * np.cos(angles), radii * np.sin(angles)]
    )
    ring: Ring = corners.tolist()
    return [*ring, ring[0]]


def mean_in(cells: NDArray[np.int16], ring: Ring) -> float:
    left, top = np.floor(np.min(ring, axis=0)).astype(int)
    window = cells[top : top + 202, left : left + 202]
    shape = {"type": "Polygon", "coordinates": [ring]}
    mask = rasterize([shape], window.shape, transform=Affine.translation(left, top))
    return float(window[mask == 1].mean())


def geotiff(cells: NDArray[np.int16]) -> bytes:
    profile = {"width": SIDE, "height": SIDE, "count": 1, "dtype": "int16", "nodata": -32768}
    with MemoryFile() as memory:
        with memory.open(
            driver="GTiff", crs=f"EPSG:{SRID}", transform=TRANSFORM, **profile
        ) as file:
            file.write(cells, 1)
        return bytes(memory.read())


def load(db: Database, cells: NDArray[np.int16], rings: list[Ring]) -> None:
    db.run("""
        CREATE SCHEMA zonal;
        CREATE TABLE zonal.dem (a marray);
        CREATE TABLE zonal.zones (id serial, geom geometry, shape polygon);
        SET postgis.gdal_enabled_drivers = 'GTiff'""")
    file = geotiff(cells)
    db.run("INSERT INTO zonal.dem VALUES (md_decode(%b))", file)
    world = [[[TRANSFORM @ tuple(corner) for corner in ring]] for ring in rings]
    db.run(
        f"""INSERT INTO zonal.zones (geom, shape) SELECT geom, geom::polygon
        FROM unnest(%s::text[]) AS text, ST_SetSRID(ST_GeomFromGeoJSON(text), {SRID}) AS geom""",
        [json.dumps({"type": "Polygon", "coordinates": rings}) for rings in world],
    )
    db.run("CREATE INDEX ON zonal.zones USING gist (geom)")
    for size in POSTGIS_TILES:
        table = f"zonal.tiles_{size}"
        db.run(f"CREATE TABLE {table} (rast raster)")
        tiles = f"ST_Tile(ST_FromGDALRaster(%b, {SRID}), {size}, {size})"
        db.run(f"INSERT INTO {table} SELECT {tiles}", file)
        db.run(f"CREATE INDEX ON {table} USING gist (ST_ConvexHull(rast))")
        db.run(f"VACUUM ANALYZE {table}")
    db.run("VACUUM ANALYZE zonal.dem, zonal.zones")


def timed(db: Database, sql: str, expected: list[float]) -> float:
    """The milliseconds of one run, whose answer must be right."""
    start = time.perf_counter()
    rows: list[tuple[Any, ...]] = db.all(sql)
    milliseconds = 1000 * (time.perf_counter() - start)
    np.testing.assert_allclose([mean for _, mean in rows], expected, rtol=1e-9, err_msg=sql)
    return milliseconds


def zonal_means(db: Database) -> tuple[float, float]:
    """The median milliseconds of array_ext and of PostGIS.

    `db` has array_ext and postgis_raster. The tables go into a schema `zonal`, dropped at the end.
    """
    rng = np.random.default_rng(0)
    cells, rings = terrain(rng), [zone(rng) for _ in range(POLYGONS)]
    expected = [mean_in(cells, ring) for ring in rings]
    # A connection of its own keeps these settings from the caller.
    with db.connect() as own:
        own.run("SET max_parallel_workers_per_gather = 0; SET array_ext.max_threads = 1")
        load(own, cells, rings)
        # These first runs also fill the caches.
        timed(own, OURS, expected)
        best = min(map(POSTGIS.format, POSTGIS_TILES), key=lambda sql: timed(own, sql, expected))
        ours, theirs = in_turns(*(partial(timed, own, sql, expected) for sql in (OURS, best)))
        own.run("DROP SCHEMA zonal CASCADE")
    return ours, theirs
