"""`--bbox` and `--sel`: the part that is loaded is the one that SQL or xarray would select."""

import json

import numpy as np
import pytest
import rasterio
import xarray as xr
from rasterio.transform import Affine, from_origin
from rasterio.warp import transform

from client import cells_of
from fields import assert_stored, field, saved, signed

UTM = from_origin(500_000, 4_000_000, 1000, 1000)


def write_map(marray, name, place=UTM, crs="EPSG:32618", shape=(40, 50)):
    cells = np.arange(shape[0] * shape[1], dtype="int32").reshape(shape)
    profile = {"height": shape[0], "width": shape[1], "count": 1, "dtype": "int32"}
    with rasterio.open(marray.folder / name, "w", crs=crs, transform=place, **profile) as file:
        file.write(cells, 1)
    return cells


def test_a_part_is_what_md_sel_gives(marray, db):
    (name,) = saved(marray, field(1, 2, 3, 31, 32, 33))
    marray("load", name, "--table", "whole")
    box = "md_sel(md_sel(data, 'lon', {}, {}), 'lat', -10, 90)"
    cases = {
        "--sel time=2001-01-02": "md_sel(data, 'time', '2001-01-02')",
        "--sel time=2001-01-02T05:00": "md_sel(data, 'time', '2001-01-02T05:00')",
        "--sel time=2001-02": "md_sel(data, 'time', '2001-02', '2001-02')",
        "--sel time=2001-01-03..2001-02-01": "md_sel(data, 'time', '2001-01-03', '2001-02-01')",
        "--sel time=2001-01-03/2001-01": "md_sel(data, 'time', '2001-01-03', '2001-01')",
        "--sel time=2001-02/..": "md_sel(data, 'time', '2001-02', NULL)",
        "--sel lat=..-9.5": "md_sel(data, 'lat', NULL, -9.5)",
        "--sel lon=-35": "md_sel(data, 'lon', -35)",
        "--sel 1=12 --sel 2=-100..100": "md_sel(md_sel(data, 'lat', 12), 'lon', -100, 100)",
        "--sel 0=2001-01-03 --sel lat=30 --sel lon=90": "data[2][3][1]",
        "--bbox 80,-10,220,90": box.format(80, 220),
        "--bbox -100,-10,40,90": box.format(-100, 40),
        "--bbox 140,-10,-140,90": box.format(140, -140),
        "--bbox -180,-10,180,90": box.format(-180, 180),
        "--bbox -100,-10,100,90 --bbox-crs 4326 --sel lon=0..99": (
            f"md_sel({box.format(-100, 100)}, 'lon', 0, 99)"
        ),
    }
    facts = "{0}::text, md_coords_info({0}, true), md_attrs({0})"
    for flags, sql in cases.items():
        marray("load", name, "--table", "t", "--set", f"flags={flags}", *flags.split())
        found = db.one(f"SELECT {facts.format('data')} FROM t WHERE flags = %s", flags)
        assert found == db.one(f"SELECT {facts.format(f'({sql})')} FROM whole"), flags


def test_labels_are_selected_whole(marray, db):
    array = xr.DataArray([1, 2, 3], {"station": ["A", "B/C", "D..E"]}, name="v")
    (name,) = saved(marray, array)
    for label in array.station.values:
        marray("load", name, "--table", "t", "--sel", f"station={label}")
    assert db.column("SELECT data::int FROM t ORDER BY id") == [1, 2, 3]


def test_info_describes_the_part(marray):
    write_map(marray, "a.tif")
    found = json.loads(marray("info", "a.tif", "--json", "--bbox", "502000,3990000,505000,3999000"))
    assert found["array"]["domain"] == "[y(1:9),x(2:4)]"
    assert [axis["first"] for axis in found["array"]["coordinates"]["axes"]] == [3998500, 502500]


@pytest.mark.parametrize(
    ("place", "crs", "box", "box_crs"),
    [
        (UTM, "EPSG:32618", (-74.9, 35.9, -74.7, 36.1), "EPSG:4326"),
        (UTM, "EPSG:32618", (-180, -90, 180, 90), "EPSG:4326"),
        (UTM @ Affine.rotation(30), "EPSG:32618", (-74.9, 35.8, -74.8, 35.9), "EPSG:4326"),
        (UTM @ Affine.rotation(30), "EPSG:32618", (510e3, 3970e3, 520e3, 3980e3), None),
        (from_origin(-25e5, 2e6, 1e5, 1e5), "EPSG:3031", (-180, -90, 180, -80), "EPSG:4326"),
        (from_origin(0, -50, 7.2, 1), "EPSG:4326", (-1e6, -1e6, 1e6, 1e6), "EPSG:3031"),
        (from_origin(175, 45, 0.2, 0.2), "EPSG:4326", (6e5, 44e5, 9e5, 47e5), "EPSG:32660"),
    ],
    ids=["utm", "world", "rotated", "rotated_own", "to_polar", "from_polar", "date_line"],
)
def test_a_box_keeps_each_cell_within_it(marray, db, place, crs, box, box_crs):
    cells = write_map(marray, "a.tif", place, crs)
    flags = ["--bbox", ",".join(map(str, box)), *(["--bbox-crs", box_crs] if box_crs else [])]
    marray("load", "a.tif", "--table", "t", *flags)
    rows, columns = np.indices(cells.shape).reshape(2, -1)
    x, y = np.array(transform(crs, box_crs or crs, *(place @ (columns + 0.5, rows + 0.5))))
    inside = (box[0] <= x) & (x <= box[2]) & (box[1] <= y) & (y <= box[3])
    found = cells_of(db)
    assert set(cells.ravel()[inside]) <= set(found.ravel().tolist())
    least = np.array([np.ptp(rows[inside]), np.ptp(columns[inside])]) + 1
    assert np.all(found.shape <= least + 2)


def test_a_box_is_converted_to_the_units_of_the_axes(marray, db):
    coords = {
        "y": ("y", np.arange(3990.5, 4000), {"units": "km"}),
        "x": ("x", np.arange(500.5, 510), {"units": "km"}),
        "crs": ((), 0, {"crs_wkt": rasterio.CRS.from_epsg(32618).to_wkt()}),
    }
    cells = np.arange(100).reshape(10, 10)
    array = xr.DataArray(cells, coords, ["y", "x"], name="v", attrs={"grid_mapping": "crs"})
    flags = ["--bbox", "502000,3991000,505000,3993000", "--bbox-crs", "32618"]
    marray("load", *saved(marray, array), "--table", "t", *flags)
    np.testing.assert_array_equal(cells_of(db), cells[1:3, 2:5])


def test_a_box_on_a_curvilinear_grid_is_in_degrees(marray, db):
    rows, columns = np.indices((6, 8))
    coords = {
        "lon": (("j", "i"), 350.0 + columns + rows / 2, {"units": "degrees_east"}),
        "lat": (("j", "i"), 40.0 + rows, {"units": "degrees_north"}),
    }
    array = xr.DataArray(8 * rows + columns, coords, ["j", "i"], name="v")
    marray("load", *saved(marray, array), "--table", "t", "--bbox", "-7,42,-5,44")
    np.testing.assert_array_equal(cells_of(db), array[2:5, 1:5])


def test_files_outside_are_skipped_while_others_remain(marray, db):
    cells = write_map(marray, "a.tif")
    write_map(marray, "b.tif", UTM @ Affine.translation(50, 0))
    write_map(marray, "far.tif", UTM @ Affine.translation(0, 100))
    command = ["load", "far.tif", "a.tif", "b.tif", "--bbox", "548000,3990000,553000,3999000"]
    reason = (
        "far.tif: no cell lies in the box 548000,3990000,553000,3999000: "
        "its cells are within 500500,3860500,549500,3899500 in EPSG:32618"
    )
    assert marray.tells(*command, "--table", "t", "--mosaic") == f"NOTICE:  skipped {reason}\n"
    np.testing.assert_array_equal(cells_of(db), np.hstack([cells[1:10, 48:], cells[1:10, :3]]))
    assert db.one("SELECT name, md_min(md_coords(data, 'x')) FROM t") == ("a.tif", 548500)
    assert marray.tells(*command, "--table", "rows") == f"NOTICE:  skipped {reason}\n"
    assert db.column("SELECT name FROM rows ORDER BY id") == ["a.tif", "b.tif"]

    assert marray.fails("load", "far.tif", *command[4:], "--table", "none") == reason
    message = marray.fails("load", "far.tif", "far.tif", *command[4:], "--table", "none")
    assert message == f"none of the 2 files has a selected cell: {reason}"
    assert db.one("SELECT to_regclass('none')") is None


def test_parts_are_stacked_and_appended(marray):
    flipped = signed(field(5, 6)).sortby("lat", ascending=False)
    names = saved(
        marray, field(1, 2), field(3, 4), flipped, field(7, 8).transpose("lon", "time", "lat")
    )
    box = ["--bbox", "-100,-20,40,40"]
    steps = ["--sel", "time=2001-01-04..2001-01-07"]
    assert "skipped 0.nc" in marray.tells(
        "load", *names[:3], "-t", "t", "--stack", "time", *box, *steps
    )
    marray("load", names[3], "--table", "t", "--append", "time", *box, "--sel", "time=2001-01-07")
    assert_stored(marray, signed(field(4, 5, 6, 7)).sel(lon=slice(-100, 40), lat=slice(-20, 40)))


def test_files_of_one_step_are_chosen_by_their_scalar(marray):
    names = saved(marray, *field(1, 2, 3))
    marray.tells("load", *names, "--table", "t", "--stack", "time", "--sel", "time=2001-01-02..")
    assert_stored(marray, field(2, 3))


def test_a_selection_that_makes_no_sense_is_refused(marray):
    (name,) = saved(marray, field(1, 2))
    marray.file("a.npy", np.zeros((2, 2)))
    for arguments, words in [
        ([name, "--sel", "depth=1"], 'axis "depth" does not exist'),
        ([name, "--sel", "time=2002"], "it runs from 2001-01-01 to 2001-01-02"),
        ([name, "--sel", "time=2001/01"], "2001/01"),
        ([name, "--sel", "time="], "has no value"),
        ([name, "--sel", "lat=10", "--sel", "lat=30"], "is gone"),
        ([name, "--bbox", "1,2,3"], "four numbers"),
        ([name, "--bbox", "0,0,90,90", "--bbox-crs", "nonsense"], "nonsense"),
        (["a.npy", "--bbox", "0,0,1,1"], "no map coordinates"),
    ]:
        assert words in marray.fails("info", *arguments)


def test_a_part_that_kept_its_positions_is_appended_to(marray):
    first, second = saved(marray, field(1, 2, 3), field(4, 5))
    box = ["--bbox", "80,-20,220,40"]
    marray("load", first, "--table", "t", *box, "--sel", "time=2001-01-02..")
    marray("load", second, "--table", "t", "--append", "time", *box)
    assert_stored(marray, field(2, 3, 4, 5).sel(lon=slice(80, 220), lat=slice(-20, 40)))


def test_a_part_may_take_several_statements(marray, db):
    cells = (np.arange(2000 * 3600) % 1009).astype("float64").reshape(2000, 3600)
    coords = {"lon": ("lon", np.arange(3600) / 10, {"units": "degrees_east"})}
    array = xr.DataArray(cells, coords, ["row", "lon"], name="v")
    flags = ["--sel", "row=7..", "--sel", "lon=-170..170"]
    marray("load", *saved(marray, array), "--table", "t", *flags)
    np.testing.assert_array_equal(cells_of(db), np.hstack([cells[7:, 1900:], cells[7:, :1701]]))
