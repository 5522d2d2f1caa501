"""A Zarr directory inside a zip archive."""

import shutil

import numpy as np
import pytest
import zarr

from client import cells_of
from fields import assert_stored, field

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:Duplicate name")


@pytest.mark.parametrize("version", [2, 3])
def test_what_xarray_writes_to_a_zip_store_loads(marray, version):
    array = field(1, 2, 3)
    array[1] = np.nan
    with zarr.storage.ZipStore(marray.folder / "a.zarr.zip", mode="w") as store:
        array.to_zarr(store, zarr_format=version, encoding={"tmin": {"chunks": (1, 4, 6)}})
    marray("load", "a.zarr.zip", "--table", "t")
    assert_stored(marray, array)


def test_a_packed_directory_loads_and_the_rest_is_told(marray, db):
    cells = np.arange(64).reshape(8, 8)
    folder = marray.folder / "all"

    def pack():
        shutil.make_archive(marray.folder / "all", "zip", folder)
        db.run("DROP TABLE IF EXISTS t")

    zarr.create_array(folder / "a.zarr", data=cells, chunks=(2, 2), shards=(4, 8))
    marray.file("all/b.npy", cells + 1)
    pack()
    notice = marray.tells("load", "all.zip", "--table", "t", "--sel", "0=1..4")
    assert 'such as "b.npy", are left out' in notice
    np.testing.assert_array_equal(cells_of(db), cells[1:5])

    zarr.create_array(folder / "c.zarr", data=cells + 2)
    for member, expected in [("b.npy", cells + 1), ("c.zarr", cells + 2)]:
        pack()
        marray("load", "all.zip", "--table", "t", "-o", f"member={member}")
        np.testing.assert_array_equal(cells_of(db), expected)
    assert '"a.zarr" and "c.zarr": choose' in marray.fails("info", "all.zip")


def test_a_damaged_chunk_is_an_error(marray):
    path = marray.folder / "a.zip"
    with zarr.storage.ZipStore(path, mode="w") as store:
        zarr.create_array(store, data=np.full(16, 7, "uint8"), compressors=None)
    path.write_bytes(path.read_bytes().replace(bytes([7] * 16), bytes([8] * 16)))
    assert "checksum is wrong" in marray.fails("load", "a.zip", "--table", "t")
