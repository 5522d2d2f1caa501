"""The client finds the coordinates of NetCDF files and Zarr stores as xarray does."""

import numpy as np
import pytest
import xarray

from files import add, make_netcdf, random

CELLS = random("float32", 3, 4)


@pytest.mark.parametrize("kind", ["listed", "unlisted", "own dimension"])
def test_files_with_one_date_each_are_stacked_in_its_order(marray, db, kind):
    def day(units, number):
        def fill(file):
            dims = ["time"] if kind == "own dimension" else []
            file.createDimension("time", 1)
            file.createVariable("time", "i4", dims, fill_value=0).units = units
            file["time"][...] = 0
            links = {"coordinates": "time"} if kind == "listed" else {}
            add(file, "v", ["y", "x"], np.full((3, 4), number), **links)

        return marray.file(f"{3 - number}.nc", make_netcdf(fill))

    files = [day("days since 20200301", 2), day("hours since 2020/02/29 06:00", 1)]
    assert "left out" not in marray.tells("load", *files, "--table", "t", "--stack", "time")
    assert db.column(
        "SELECT date || ' ' || md_max(data[pos]) FROM t, md_dates(data, 'time') ORDER BY pos"
    ) == ["2020-02-29 06:00:00 1", "2020-03-01 2"]


@pytest.mark.parametrize("version", [2, 3])
def test_a_group_of_zarr_inherits_its_coordinates(marray, db, version):
    root = xarray.Dataset({"mean": ("y", CELLS[:, 0])}, {"y": [1.0, 2, 4]})
    inner = xarray.Dataset({"v": (("y", "x"), CELLS)}, {"x": [5.0, 6, 7, 9]})
    tree = xarray.DataTree.from_dict({"/": root, "/a/b": inner})
    tree.to_zarr(marray.folder / "a.zarr", zarr_format=version, consolidated=False)
    assert "variable mean(y) is left out" in marray.tells("load", "a.zarr", "--table", "t")
    found = db.one("SELECT md_coords(data, 'y')::real[], md_coords(data, 'x')::real[] FROM t")
    assert found == ([1, 2, 4], [5, 6, 7, 9])


def test_a_rounded_fill_value_of_zarr(marray, db):
    source = xarray.Dataset({"v": (("y", "x"), np.where(CELLS > 0, CELLS, np.nan))})
    encoding = {"v": {"_FillValue": np.float32(-3.402823e38)}}
    source.to_zarr(marray.folder / "a.zarr", zarr_format=2, encoding=encoding, consolidated=False)
    marray("load", "a.zarr", "--table", "t")
    assert db.one("SELECT md_count(data) FROM t") == source.v.count()
