"""Follows docs/guides/grids.md, and checks its query against GDAL and SciPy."""

import numpy as np
import pytest
import rasterio
import xarray as xr
from scipy.interpolate import RegularGridInterpolator

from cluster import ROOT
from grids import Grid
from pages import DOCS, blocks_of
from test_tutorial import follow, shell

PAGE = DOCS / "guides/grids.md"


def test_the_guide_gives_the_results_it_states(marray, db):
    if not db.all("SELECT FROM pg_available_extensions WHERE name = 'postgis'"):
        pytest.skip("PostGIS is not installed")
    shell(marray, db, f"psql -X -f '{ROOT}/examples/samples.sql'")
    follow(marray, db, PAGE.read_text())

    with rasterio.open(marray.folder / "scene.tif") as file:
        scene = Grid(file.crs.to_string(), file.transform, file.shape)
        is_forest = file.read(4) > 2 * file.read(3).astype(int)
    with xr.open_dataset(marray.folder / "sea.nc", decode_times=False) as sea:
        july = RegularGridInterpolator((sea.lat, sea.lon), sea.tos[6].values.astype(float))
    lon, lat = scene.centres("EPSG:4326")
    x, y = scene.centres("EPSG:2263")
    boxes = "SELECT ST_XMin(geom), ST_YMin(geom), ST_XMax(geom), ST_YMax(geom) FROM districts"
    found = db.all(blocks_of(PAGE)[1])
    for (_, count, celsius), box in zip(found, db.all(f"{boxes} ORDER BY name"), strict=True):
        inside = is_forest & (x > box[0]) & (y > box[1]) & (x < box[2]) & (y < box[3])
        assert count == pytest.approx(inside.sum(), rel=1e-3)
        expected = np.mean(july((lat[inside], lon[inside] % 360))) - 273.15
        assert float(celsius) == pytest.approx(expected, abs=0.006)
