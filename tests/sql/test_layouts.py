"""However a field is stored, each function gives xarray's values at xarray's places."""

import numpy as np
import pytest
import rasterio
import xarray as xr

from layouts import assert_same_places, by_place, field, stored

ROUNDS = 12


@pytest.fixture(autouse=True)
def strict(db):
    db.run("SET array_ext.match = strict")


def keep(db, rng, **cubes):
    """Stores each cube in a column of `t`, in a layout of its own. Gives each one's axis names."""
    layouts = {name: stored(rng, cube) for name, cube in cubes.items()}
    columns = ", ".join(f"{layout.sql} AS {name}" for name, layout in layouts.items())
    db.run(f"DROP TABLE IF EXISTS t; CREATE TABLE t AS SELECT {columns}")
    return {name: layout.names for name, layout in layouts.items()}


def check(db, cases, **names):
    for sql, expected in cases:
        sql = sql.format(**names)
        assert_same_places(by_place(db, f"(SELECT {sql} FROM t)"), expected, sql)


def over_rows(aggregate, *arrays):
    rows = ", ".join(f"({number}, {array})" for number, array in enumerate(arrays))
    return f"(SELECT {aggregate}(r ORDER BY n) FROM (VALUES {rows}) AS rows (n, r))"


@pytest.mark.parametrize("round", range(ROUNDS))
def test_pairing(db, rng, round):
    a = field(rng)
    b = field(rng)
    later = field(rng, "2002-03-01")
    flat = field(rng).isel(time=0, drop=True)
    names = keep(db, rng, a=a, b=b, later=later, flat=flat, weights=flat.isel(lon=0, drop=True))
    both = xr.concat([a, b], "other")
    cases = [
        ("a - b", a - b),
        ("flat - a", flat - a),
        ("a * weights", a * flat.isel(lon=0, drop=True)),
        ("md_mask(a, b > 500)", a.where(b > 500)),
        ("md_where(md_coalesce(flat, 0) > 500, a, b)", xr.where(flat > 500, a, b)),
        ("(md_struct('{{p,q}}', a, b))['q']", b),
        ("md_concat(a, later, '{time}')", xr.concat([a, later], "time")),
        (over_rows("md_stack", "a", "b"), both),
        (over_rows("md_avg_agg", "a", "b"), both.mean("other")),
        (over_rows("md_max_agg", "b", "a"), both.max("other")),
        (over_rows("md_mosaic", "a", "b"), b.fillna(a)),
        (over_rows("md_combine", "later", "a"), xr.concat([a, later], "time")),
        ("md_assign(a, md_domain(a), b)", b),
    ]
    check(db, cases, **names["a"])


@pytest.mark.parametrize("round", range(ROUNDS))
def test_pieces_are_placed(db, rng, round):
    a = field(rng).isel(lon=slice(2, 10))
    pieces = {
        "p": a.isel(lat=slice(0, 2), lon=slice(0, 3)),
        "q": a.isel(lat=slice(2, 6), lon=slice(0, 3)),
        "r": a.isel(lon=slice(3, 8)),
    }
    keep(db, rng, **pieces)
    order = [str(name) for name in rng.permutation(list(pieces))]
    rows = [f"t.{name}" for name in order]
    check(db, [(over_rows("md_mosaic", *rows), a), (over_rows("md_combine", *rows), a)])


@pytest.mark.parametrize("round", range(ROUNDS))
def test_selecting(db, rng, round):
    a = field(rng)
    names = keep(db, rng, a=a)
    east = a.lon % 360
    across = a.sel(lon=(east >= 320) | (east <= 40))
    lon = float(rng.uniform(-180, 360))
    nearest = np.abs((a.lon - lon + 180) % 360 - 180).argmin("lon")
    cases = [
        ("md_sel(a, '{lat}', -50, 20)", a.sel(lat=slice(-50, 20))),
        ("md_sel(a, '{lat}', 20)", a.sel(lat=20, method="nearest")),
        ("md_sel(a, '{lat}', 20, tolerance => 5)", a.sel(lat=20, method="nearest")),
        (
            "md_sel(a, '{time}', '2001-03-02', '2001-03-04')",
            a.sel(time=slice("2001-03-02", "2001-03-04")),
        ),
        ("md_sel(a, '{time}', '2001-03-03 12:00')", a.sel(time="2001-03-03 12:00")),
        (f"md_sel(a, '{{lon}}', {lon})", a.isel(lon=nearest)),
        ("md_sel(a, '{lon}', -40, 40)", across),
        ("md_sel(a, '{lon}', 320, 40)", across),
        ("md_sel(a, '{lon}', 40, -40)", across),
        ("md_sel(a, '{lon}', 150, -150)", a.sel(lon=slice(150, 210))),
        ("md_sel(a, '{lon}', -100, -70)", a.sel(lon=slice(260, 290))),
        ("md_sel(a, '{lon}', -180, 180)", a),
        ("md_sel(a, '{lon}', 0, 360)", a),
    ]
    check(db, cases, **names["a"])


@pytest.mark.parametrize("round", range(ROUNDS))
def test_sampling_clipping_and_regridding(db, rng, round):
    a = field(rng)
    filled = a.fillna(0)
    coarse = field(rng).isel(time=0, lon=slice(1, None, 3), drop=True)
    names = keep(db, rng, a=a, filled=filled, coarse=coarse)
    east = a.lon % 360
    across = a.sel(lat=slice(-20, 50), lon=(east >= 320) | (east <= 40))
    moments = np.array(["2001-03-01T06", "2001-03-04T12"], "datetime64[ns]")
    cases = [
        ("md_clip(a, box '(-40,-20),(40,50)')", across),
        ("md_drill(a, point(-80, 20))", a.sel(lon=280, lat=20, method="nearest")),
        ("md_drill(filled, point(-80, 20), method => 'linear')", filled.interp(lon=280, lat=20)),
        ("md_regrid(a, coarse)", a.sel(lon=coarse.lon)),
        (
            "md_interp(filled, '{time}', ARRAY['2001-03-01 06:00', '2001-03-04 12:00'])",
            filled.interp(time=moments),
        ),
    ]
    check(db, cases, **names["filled"])


@pytest.mark.parametrize("round", range(ROUNDS))
def test_exporting(db, rng, tmp_path, round):
    a = field(rng)
    names = keep(db, rng, a=a)["a"]
    file = tmp_path / "cube.nc"
    file.write_bytes(db.one("SELECT md_encode(a, 'netcdf') FROM t"))
    cube = xr.load_dataarray(file).rename({name: role for role, name in names.items()})
    assert_same_places(cube, a)

    first = f"md_sel(a, '{names['time']}', '2001-03-01')"
    picture = db.one(f"SELECT md_encode({first}, 'tiff') FROM t")
    with rasterio.MemoryFile(picture) as memory, memory.open() as raster:
        assert raster.crs.to_epsg() == 4326
        cells = raster.read(1, masked=True).filled(np.nan)
        lon, lat = raster.transform * np.meshgrid(*(np.arange(n) + 0.5 for n in cells.shape[::-1]))
    expected = a[0].sel(lon=xr.DataArray(lon % 360), lat=xr.DataArray(lat))
    np.testing.assert_array_equal(cells, expected)
