"""One field, stored in layouts that mean the same, and a way to read any result back by place."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from cells import fetch, literal
from database import Database

NAMES = {
    "time": ["time", "t", "valid_time"],
    "lat": ["lat", "latitude", "y", "row"],
    "lon": ["lon", "longitude", "x", "column"],
}
UNITS = {"lat": ["degrees_north", "degree_N"], "lon": ["degrees_east", "degree_E"]}
# NumPy's name of each unit of time, and CF's.
TIME_UNITS = {"D": "days", "h": "hours", "s": "seconds", "ns": "nanoseconds"}
EPOCHS = ["1970-01-01", "1900-01-01", "2001-03-05"]


def field(rng: np.random.Generator, first_day: str = "2001-03-01") -> xr.DataArray:
    """A small cube over the whole globe, with some nulls."""
    coords = {
        "time": np.datetime64(first_day, "ns") + np.arange(5) * np.timedelta64(30, "h"),
        "lat": np.arange(-75.0, 90, 30),
        "lon": np.arange(7.5, 360, 15),
    }
    cells = rng.integers(0, 1000, [len(values) for values in coords.values()]).astype(float)
    cells[rng.random(cells.shape) < 0.05] = np.nan
    return xr.DataArray(cells, coords)


@dataclass
class Stored:
    """An SQL literal, and what it calls each of the field's axes."""

    sql: str
    names: dict[str, str]


def _pick(rng: np.random.Generator, choices: Any) -> Any:
    return list(choices)[rng.integers(len(choices))]


def _axis(rng: np.random.Generator, role: str, values: Any) -> dict[str, Any]:
    if role == "time":
        unit = _pick(rng, TIME_UNITS)
        epoch = _pick(rng, EPOCHS)
        since = values - np.datetime64(epoch)
        values = since.astype("int64") if unit == "ns" else since / np.timedelta64(1, unit)
        units = f"{TIME_UNITS[unit]} since {epoch}"
    else:
        units = _pick(rng, UNITS[role])
    steps = np.unique(np.diff(values))
    if len(steps) == 1 and rng.random() < 0.6:
        return {"first": float(values[0]), "step": float(steps[0]), "units": units}
    return {"values": values.tolist(), "units": units}


def stored(rng: np.random.Generator, cube: xr.DataArray) -> Stored:
    """The cube with any axis order, direction, longitude convention, units, names and bounds."""
    if "lon" in cube.dims:
        west = _pick(rng, [0, -180, -60, -360])
        turned = cube.assign_coords(lon=(cube.lon - west) % 360 + west).sortby("lon")
        if len(np.unique(np.diff(turned.lon))) == 1:
            cube = turned
    for dim in cube.dims:
        if rng.random() < 0.4:
            cube = cube.isel({dim: slice(None, None, -1)})
    roles = [str(cube.dims[axis]) for axis in rng.permutation(cube.ndim)]
    cube = cube.transpose(*roles)
    names = {role: _pick(rng, NAMES[role]) for role in roles}
    coords = {"axes": [_axis(rng, role, cube[role].values) for role in roles]}
    lo = [int(rng.integers(-20, 20)) if rng.random() < 0.5 else 0 for _ in roles]
    text = literal(np.ma.masked_invalid(cube.values), lo).removesuffix("'::marray")
    array = f"{text} coords={json.dumps(coords)}'::marray"
    return Stored(f"md_with_axes({array}, '{{{','.join(names.values())}}}')", names)


def _role(axis: dict[str, Any] | None) -> str | None:
    units = (axis or {}).get("units", "")
    if " since " in units:
        return "time"
    return next((role for role, known in UNITS.items() if units in known), None)


def by_place(db: Database, sql: str) -> xr.DataArray:
    """The result of an expression. Axes are named for their roles, or else `other`."""
    db.run(f"DROP TABLE IF EXISTS result; CREATE TABLE result AS SELECT {sql} AS r")
    cells, _ = fetch(db, "SELECT md_cast(r, 'float64') FROM result")
    axes = db.one("SELECT md_coords_info(r) FROM result")["axes"]
    axes += [None] * (cells.ndim - len(axes))
    coords: dict[str, Any] = {}
    for number, axis in enumerate(axes):
        role = _role(axis)
        if role == "time":
            dates = db.column(f"SELECT date FROM result, md_dates(r, {number})")
            coords[role] = np.array(dates, "datetime64[ns]")
        elif role:
            coords[role] = db.one(f"SELECT md_coords(r, {number})::float8[] FROM result")
    return xr.DataArray(cells.filled(np.nan), coords, [_role(axis) or "other" for axis in axes])


def assert_same_places(actual: xr.DataArray, expected: xr.DataArray, context: str = "") -> None:
    def in_order(cube: xr.DataArray) -> xr.DataArray:
        cube = cube.reset_coords(drop=True)
        if "lon" in cube.dims:
            cube = cube.assign_coords(lon=cube.lon % 360)
        for dim in cube.coords:
            cube = cube.sortby(dim)
        return cube.transpose(*sorted(map(str, cube.dims)))

    try:
        xr.testing.assert_allclose(in_order(actual), in_order(expected))
    except AssertionError as error:
        raise AssertionError(f"{context}: {error}") from None
