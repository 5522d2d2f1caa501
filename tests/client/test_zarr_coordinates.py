"""Labels, exact times and systems through Zarr, against xarray and GDAL."""

import numpy as np
import pytest
import rasterio
import xarray
from affine import Affine
from rasterio.crs import CRS

from files import geotiff, random

pytestmark = pytest.mark.filterwarnings("ignore:.*Zarr.*")


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("text", ["U", "S", "O"])
def test_every_coordinate_comes_back(marray, db, version, text):
    times = np.datetime64("2023-11-14T22:13:20", "ns") + np.array([1, 101, 333])
    source = xarray.Dataset(
        {
            "rain": (("time", "station"), random("float32", 3, 2), {"units": "mm"}),
            "edges": (("time", "bnds"), np.stack([times - 1, times + 1], axis=1)),
        },
        {
            "time": ("time", times, {"bounds": "edges"}),
            "station": np.array(["Oslo", "Bergen"], text),
            "lat": ("station", np.array([59.9, 60.4], "float32"), {"units": "degrees_north"}),
            "height": ((), 2, {"positive": "up"}),
        },
    )
    encoding = {"time": {"units": "nanoseconds since 1970-01-01"}}
    source.to_zarr(marray.folder / "in.zarr", zarr_format=version, encoding=encoding)
    source["station"] = ["Oslo", "Bergen"]
    marray("load", "in.zarr", "--table", "t")
    for name, expression, part in [
        ("all", "data", source),
        ("one", "md_sel(data, 'station', 'Bergen')", source.sel(station="Bergen")),
    ]:
        query = f"SELECT {expression} FROM t"
        marray("export", "--query", query, f"{name}.zarr", "-o", f"zarr_format={version}")
        written = xarray.load_dataset(marray.folder / f"{name}.zarr", engine="zarr")
        xarray.testing.assert_identical(written.rain, part.rain)
        np.testing.assert_array_equal(written.edges, source.edges)
        marray("load", f"{name}.zarr", "--table", f"{name}_again")
        assert "Bergen" in db.one(f"SELECT md_coords_info(data, true)::text FROM {name}_again")


@pytest.mark.parametrize("crs", ["32618", '"+proj=moll +lon_0=9 +datum=WGS84"'])
def test_gdal_finds_the_system_of_a_band_under_its_name(marray, crs):
    file = geotiff(random("int16", 2, 3, 4), transform=Affine(30, 0, 9000, 0, -20, 7000))
    marray("load", marray.file("in.tif", file), "--table", "t")
    query = f"""SELECT md_with_attrs(data, '{{"crs": {crs}}}') AS a FROM t"""
    marray("export", "--query", f"SELECT a['b2'] FROM ({query}) q", "a.zarr", "-o", "zarr_format=2")
    expected = CRS.from_user_input(crs.strip('"') if "+" in crs else int(crs))
    with rasterio.open(marray.folder / "a.zarr") as written:
        assert written.crs == expected
    mapping = xarray.load_dataset(marray.folder / "a.zarr", engine="zarr", decode_coords="all").b2
    assert CRS.from_wkt(mapping.crs.crs_wkt) == expected
