"""Fields as xarray makes them, and what xarray finds in an export."""

from typing import Any

import numpy as np
import xarray as xr

from client import Client

LATITUDES = np.array([-30.0, -10.0, 10.0, 30.0])
LONGITUDES = np.arange(30.0, 360.0, 60.0)


def field(*days: int, name: str = "tmin") -> xr.DataArray:
    """Days of January 2001 on a global grid. All cells differ, and one of each day is null."""
    times = np.datetime64("2000-12-31", "ns") + np.array(days) * np.timedelta64(1, "D")
    cells = 100.0 * np.array(days)[:, None, None] + np.arange(24).reshape(4, 6)
    cells[:, 0, 1] = np.nan
    coords = {
        "time": times,
        "lat": ("lat", LATITUDES, {"units": "degrees_north"}),
        "lon": ("lon", LONGITUDES, {"units": "degrees_east"}),
    }
    return xr.DataArray(cells, coords, ["time", "lat", "lon"], name=name, attrs={"units": "K"})


def signed(array: xr.DataArray) -> xr.DataArray:
    """The same field with longitudes from -180 to 180."""
    longitudes = (array.lon.values + 180) % 360 - 180
    return array.assign_coords(lon=("lon", longitudes, array.lon.attrs)).sortby("lon")


def saved(marray: Client, *arrays: xr.DataArray, **options: Any) -> list[str]:
    """Writes each to a NetCDF file of its own."""
    names = []
    for array in arrays:
        names.append(f"{len(marray.listing())}.nc")
        array.to_netcdf(marray.folder / names[-1], **options)
    return names


def exported(marray: Client, query: str = "SELECT data FROM t", **options: Any) -> xr.Dataset:
    marray("export", "--query", query, "out.nc", "--overwrite")
    return xr.load_dataset(marray.folder / "out.nc", **options)


def assert_stored(marray: Client, expected: xr.DataArray) -> None:
    """Table `t` has these cells, at these coordinates and in this order."""
    xr.testing.assert_equal(exported(marray)[expected.name], expected)
