"""Files in other layouts are joined by coordinate, and all coordinates survive the client."""

import json

import numpy as np
import pytest
import rasterio.crs
import xarray as xr
from affine import Affine
from rasterio.control import GroundControlPoint

from client import cells_of, large, tile_work
from fields import assert_stored, exported, field, saved, signed
from files import assert_same, geotiff, random

STACK = ("--table", "t", "--stack", "time")
APPEND = ("--table", "t", "--append", "time")
BACKWARDS = slice(None, None, -1)
LAYOUTS = {
    "flipped": lambda array: array.isel(lat=BACKWARDS),
    "turned": lambda array: array.transpose(*array.dims[::-1]),
    "signed": signed,
    "renamed": lambda array: array.rename(lat="latitude", lon="longitude"),
    "shuffled": lambda array: array.isel(lat=[2, 0, 3, 1]),
    "all": lambda array: signed(array).isel(lat=BACKWARDS, lon=BACKWARDS).transpose("lon", ...),
}


@pytest.fixture(autouse=True)
def strict(marray):
    marray.environment["PGOPTIONS"] = "-c array_ext.match=strict"


@pytest.mark.parametrize("layout", LAYOUTS)
def test_another_layout_is_joined_by_coordinate(marray, layout):
    other = LAYOUTS[layout]
    marray("load", *saved(marray, field(3), other(field(1, 2)), other(field(4)[0])), *STACK)
    marray("load", *saved(marray, other(field(5, 6))), *APPEND)
    marray("load", *saved(marray, other(field(7)[0])), *APPEND, "--unchecked")
    assert_stored(marray, field(*range(1, 8)))


def test_a_large_file_in_another_layout_is_read_in_windows(marray):
    coords = {"lat": np.linspace(-89, 89, 1500), "lon": np.arange(2400) * 0.15}
    cube = xr.DataArray(large(2, 1500, 2400), coords, ["n", "lat", "lon"], name="v")
    files = saved(marray, cube[0], LAYOUTS["all"](cube[1]))
    marray("load", *files, "--table", "t", "--stack", "n", "--tile", "2,500,700")
    assert_stored(marray, cube)


def test_other_places_and_times_are_refused(marray):
    (first,) = saved(marray, field(1, 2))
    for other, axis, message in [
        (field(3).assign_coords(lon=field(3).lon + 1), "time", 'other coordinates on axis "lon"'),
        (field(3).drop_vars("lat"), "time", 'other coordinates on axis "lat"'),
        (field(3, 4), "member", 'other coordinates on axis "time"'),
    ]:
        assert message in marray.fails("load", first, *saved(marray, other), "-tt", "--stack", axis)


def test_unchecked_still_turns_the_axes_that_agree(marray):
    moved = field(2).assign_coords(lon=field(2).lon + 1).isel(lat=BACKWARDS)
    marray("load", *saved(marray, field(1), moved), *STACK, "--unchecked")
    assert_stored(marray, field(1, 2))


def test_stations_are_matched_by_name(marray):
    series = field(1, 2).isel(lon=0, drop=True).rename(lat="station")
    named = series.assign_coords(station=["a", "b", "c", "d"])
    marray("load", *saved(marray, named[:1], named[1:, [3, 1, 0, 2]]), *STACK)
    assert_stored(marray, named)
    beside = series.assign_coords(name=("station", ["a", "b", "c", "d"]))
    renamed = series.assign_coords(name=("station", ["a", "b", "d", "c"]))
    error = marray.fails("load", *saved(marray, beside[:1], renamed[1:]), *STACK)
    assert 'other values of "name" on axis "station"' in error


def test_one_system_in_two_spellings(marray, db):
    cells = random("uint8", 1, 4, 5)
    grid = Affine(30, 0, 500_000, 0, -20, 4_000_000)
    file = marray.file("a.tif", geotiff(cells, transform=grid, crs="EPSG:32618"))
    marray("load", file, "--table", "t", "--stack", "n")
    for crs in (rasterio.crs.CRS.from_epsg(32618).to_wkt(), "+proj=utm +zone=18 +datum=WGS84"):
        db.run("UPDATE t SET data = md_with_attrs(data, %s)", json.dumps({"crs": crs}))
        marray("load", file, "--table", "t", "--append", "n")
    assert_same(cells_of(db), np.concatenate([cells] * 3))


@pytest.mark.parametrize("layout", ["flipped", "turned", "signed", "all"])
def test_a_mosaic_of_files_in_other_layouts(marray, layout):
    whole = field(1)[0]
    other = LAYOUTS[layout]
    parts = [whole[:2], other(whole[2:, :3]), other(whole[2:, 3:]), other(whole[1:3])]
    marray("load", *saved(marray, *parts), "--table", "t", "--mosaic")
    assert_stored(marray, whole)


def test_a_mosaic_has_each_longitude_once(marray):
    whole = field(1)[0]
    parts = saved(marray, whole[:2, 3:], signed(whole[2:, 3:]))
    marray("load", *parts, "--table", "t", "--mosaic")
    assert_stored(marray, whole[:, 3:])
    across = saved(marray, whole, signed(whole)[:, 1:5])
    assert "across the seam" in marray.fails("load", *across, "--table", "t", "--mosaic")


def test_a_mosaic_has_no_bounds_in_another_convention(marray):
    def with_bounds(array):
        data = array.to_dataset()
        data["lon_bnds"] = ("lon", "nv"), data.lon.values[:, None] + [-30, 30]
        return data.assign_coords(lon=data.lon.assign_attrs(bounds="lon_bnds"))

    whole = field(1)[0]
    parts = with_bounds(whole[:, 3:5]), with_bounds(signed(whole[:, 4:]))
    marray("load", *saved(marray, *parts), "--table", "t", "--mosaic")
    expected = [[180, 240], [240, 300], [np.nan, np.nan]]
    np.testing.assert_array_equal(exported(marray).lon_bnds, expected)


def test_bounds_come_with_their_steps(marray):
    def with_bounds(*days):
        data = field(*days).to_dataset()
        data["time_bnds"] = ("time", "nv"), data.time.values[:, None] + np.array([0, 1], "m8[D]")
        data.time.attrs["bounds"] = "time_bnds"
        data.time.encoding["units"] = f"hours since 2001-01-{days[0]:02}"
        return data

    marray("load", *saved(marray, with_bounds(3), with_bounds(1, 2)), *STACK)
    marray("load", *saved(marray, with_bounds(8, 5)), *APPEND)
    found = exported(marray)
    expected = with_bounds(1, 2, 3, 5, 8)
    xr.testing.assert_equal(found.tmin, expected.tmin)
    np.testing.assert_array_equal(found[found.time.attrs["bounds"]], expected.time_bnds)


def curvilinear(days, rows, columns):
    y, x = np.mgrid[:rows, :columns]
    coords = {
        "time": field(*days).time.values,
        "lat": (("y", "x"), 40 + y / 50 + x / 999, {"units": "degrees_north"}),
        "lon": (("y", "x"), 5 + x / 50 - y / 777, {"units": "degrees_east"}),
    }
    cells = large(1, rows, columns) + np.array(days)[:, None, None] / 64
    return xr.DataArray(cells, coords, ["time", "y", "x"], name="v")


def test_a_curvilinear_grid_is_compared_and_joined(marray):
    whole = curvilinear([1, 2], 6, 5)
    marray("load", *saved(marray, whole[:, :2], whole[:, 2:]), "--table", "t", "--stack", "y")
    assert_stored(marray, whole)
    flipped = saved(marray, curvilinear([3], 6, 5)[:, ::-1])
    assert "it is on another grid" in marray.fails("load", *flipped, *APPEND)


def test_long_coordinates_are_written_once_for_all_windows(marray, db):
    whole = curvilinear(range(1, 141), 300, 300)
    db.run("""
        CREATE TABLE t (data marray);
        CREATE TABLE seen (n serial, has_lists boolean);
        CREATE FUNCTION see() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
            INSERT INTO seen (has_lists) SELECT md_coords_info(NEW.data, true) ? 'auxiliary';
            RETURN NULL;
        END $$;
        CREATE TRIGGER see AFTER INSERT OR UPDATE ON t FOR EACH ROW EXECUTE FUNCTION see()
    """)
    first, second = saved(marray, whole[:70], whole[70:])
    for args in ([first, "--table", "t", "--tile", "10,150,150"], [second, *APPEND]):
        db.run("TRUNCATE seen")
        assert tile_work(marray, db, "load", *args) == (0, 28)
        assert db.column("SELECT has_lists FROM seen ORDER BY n") == [False, False, True]
    assert_stored(marray, whole)


def test_a_load_keeps_all_that_md_decode_does(marray, db):
    points = [GroundControlPoint(r, c, 10 + c / 9, 50 - r / 7) for r in (0, 4) for c in (0, 5)]
    scan = marray.file("a.tif", geotiff(random("uint8", 1, 4, 5), gcps=points, crs="EPSG:4326"))
    rich = curvilinear([1, 2, 4], 3, 4)
    rich = rich.assign_coords(height=2.0, x=[1, 2, 3, 4], name=("x", list("abcd")))
    for file in (scan, *saved(marray, rich)):
        sql = "SELECT md_coords_info(md_decode(%s), true)"
        expected = db.one(sql, (marray.folder / file).read_bytes())
        assert json.loads(marray("info", file, "--json"))["array"]["all_coordinates"] == expected
        marray("load", file, "--table", "t")
        (row,) = json.loads(marray("info", "-t", "t", "--where", f"name={file}", "--json"))["rows"]
        assert row["array"]["all_coordinates"] == expected
    lines = marray("info", "--table", "t").splitlines()
    assert "  control points: 4" in lines
    assert "  at height: 2" in lines
    assert '  coordinate name (x): "a" to "d"' in lines
    marray("load", scan, scan, "--table", "u", "--stack", "n")
    assert db.one("SELECT md_coords_info(data, true) -> 'control' -> 'axes' FROM u") == [1, 2]


def test_a_band_keeps_its_former_name(marray, db):
    both = xr.merge([field(1), field(1, name="tmax")], compat="equals")
    marray("load", *saved(marray, both), "--table", "t")
    db.run("UPDATE t SET data = data['tmin']")
    assert "  from band tmin\n" in marray("info", "--table", "t")
    assert '"tmax", not "tmin"' in marray.fails(
        "load", *saved(marray, field(2, name="tmax")), *APPEND
    )
    marray("load", *saved(marray, field(2)), *APPEND)
    assert_stored(marray, field(1, 2))


@pytest.mark.parametrize("match", ["warn", "strict", "position"])
def test_an_export_is_what_the_query_gives_in_psql(marray, db, match):
    elsewhere = field(1).assign_coords(lon=field(1).lon + 1) * 2
    marray("load", *saved(marray, field(1), field(1)[:, ::-1], elsewhere), "--table", "t")
    marray.environment["PGOPTIONS"] = f"-c array_ext.match={match}"
    pair = "FROM t a, t b WHERE a.id = 1 AND b.id ="
    found = exported(marray, f"SELECT a.data - b.data {pair} 2")
    partner = field(1).values[:, ::-1] if match == "position" else field(1).values
    np.testing.assert_array_equal(found.to_dataarray()[0], field(1).values - partner)

    status, _, errors = marray.run("export", "--query", f"SELECT a.data - b.data {pair} 3", "a.nc")
    assert status == (match == "strict")
    assert errors.count('different coordinates on axis "lon"') == (match != "position")
    assert errors.startswith("WARNING:") == (match == "warn")
    assert ("md_regrid" in errors) == (match != "position")


@pytest.mark.parametrize("match", ["warn", "strict", "position"])
def test_places_that_a_format_cannot_hold_are_in_doubt_as_in_psql(marray, match):
    marray("load", *saved(marray, curvilinear([1], 3, 4)[0]), "--table", "t")
    marray.environment["PGOPTIONS"] = f"-c array_ext.match={match}"
    status, _, errors = marray.run("export", "--query", "SELECT data FROM t", "a.tif")
    assert (status, "a.tif" in marray.listing()) == (match == "strict", match != "strict")
    assert errors.startswith("WARNING:") == (match == "warn")
    assert ("md_reproject" in errors) == (match != "position")


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("join", ["--stack=lon", "--mosaic"])
def test_the_halves_of_a_fine_axis_keep_their_bits(marray, dtype, join):
    coords = {"lat": [1.0, 2.0], "lon": (np.arange(3600) * 0.1).astype(dtype)}
    whole = xr.DataArray(large(2, 3600), coords, ["lat", "lon"], name="v")
    marray("load", *saved(marray, whole[:, 1700:], whole[:, :1700]), "--table", "t", join)
    assert_stored(marray, whole)
