"""The ASCII grids of ESRI and GRASS."""

import gzip

import numpy as np
import pytest
import rasterio
import rasterio.shutil

from files import assert_same, attrs, band, gdal, geotiff, load, on_disk, random, refused, zipped

HEADER = "ncols 3\nnrows 2\nxllcorner 100\nyllcorner 200\ncellsize 10\n"
GRASS = "north: 40\nsouth: 0\neast: 30\nwest: 0\nrows: 2\ncols: 3\n"
CELLS = "1 2 3\n4 5 6\n"


def centres(db):
    return [db.one("SELECT md_coords(a, %s)::float8[] FROM t", axis) for axis in "yx"]


def assert_as_in_gdal(db, file):
    load(db, file)
    with gdal(file) as dataset:
        assert_same(band(db), dataset.read(1, masked=True))
        y = [dataset.xy(row, 0)[1] for row in range(dataset.height)]
        x = [dataset.xy(0, column)[0] for column in range(dataset.width)]
    assert centres(db) == [pytest.approx(y, rel=1e-14), pytest.approx(x, rel=1e-14)]


def by_gdal(cells, options=None, **profile):
    """The grid, and the files beside it."""
    transform = rasterio.Affine(30, 0, 500000.5, 0, -20, 4500000)
    with on_disk(geotiff(cells[None], transform=transform, **profile)) as path:
        rasterio.shutil.copy(path, path.with_name("dem.asc"), "AAIGrid", **(options or {}))
        return {each.name: each.read_bytes() for each in path.parent.glob("dem.*")}


def test_grids_as_programs_write_them(db):
    for text in [
        HEADER + CELLS,
        HEADER.upper().replace("\n", "\r\n") + "NODATA_VALUE 2\r\n 1 2\r\n3 4 5\t6",
        HEADER.replace("corner", "center") + "NODATA_value -9999\n1 -9999 3 4 5 6\n\n",
        HEADER.replace("cellsize 10", "dx 0.5\ndy 0.25") + "1.5 2e3 -3\n0.1 5 6\n",
        "nrows 2\nncols 3\ncellsize 0,5\nyllcorner 1,5\nxllcorner -2,5\n1,5 2 3\n4 5,25 6\n",
        HEADER + "NODATA_value nan\n1.5 nan 3\n4 5 6\n",
        HEADER + "NODATA_value -9999.0\n1 -9999 3\n4 5 6\n",
        HEADER + "NODATA_value -9999.9\n1.5 -9999.900390625 3\n4 5 6\n",
        HEADER + "NODATA_value -3.40282e+38\n1.5 -3.4028234663852885981e+38 3\n4 5 6\n",
        HEADER + "NODATA_value -3.4028234663852886e+38\n1.5 -3.402823e+038 3\n4 5 6\n",
        HEADER + "NODATA_value -3.4e+38\n1.5 -3.4028235e+38 3\n4 5 6\n",
        HEADER + "NODATA_value -1.7976931348623157e+308\n1.5 -1.7976931348623157e+308 3\n4 5 6\n",
        HEADER + "NODATA_value -2147483648\n1 -2147483648 -2147483647\n4 5 6\n",
        GRASS + CELLS,
        GRASS + "null: -1\ntype: double\n1 -1 3\n4 5 6\n",
        GRASS.replace(": ", ":") + "type: float\n" + CELLS,
    ]:
        assert_as_in_gdal(db, text.encode())


@pytest.mark.parametrize("dtype", ["int32", "float32", "float64"])
def test_no_digit_is_lost(db, dtype):
    cells = random(dtype, 30, 40)
    cells[3, 4] = -9999
    load(db, by_gdal(cells, nodata=-9999)["dem.asc"])
    assert_same(band(db), np.ma.masked_equal(cells, -9999))
    assert attrs(db) == {"nodata": -9999}


def test_the_type_is_the_smallest_that_keeps_the_digits(db):
    for cell, dtype in [
        ("3000000000", "int64"),
        ("1234.567", "float32"),
        ("0.100000", "float32"),
        ("1234.56789", "float64"),
        ("16777217.0", "float64"),
        ("1e-50", "float64"),
        ("1e50", "float64"),
    ]:
        load(db, f"{HEADER}{cell} 2 3 4 5 6".encode())
        assert_same(band(db)[0, :1], np.array([float(cell)], dtype))
    load(db, f"{HEADER}NODATA_value 2\n0.1 2 3 4 5 6".encode(), type="float64", raw=True)
    assert band(db)[0].tolist() == [0.1, 2, 3]


def test_what_only_grass_itself_reads(db):
    load(db, f"{GRASS}multiplier: 0.5\n* 2 3\n4 * 6\n".encode())
    assert band(db).tolist() == [[None, 1, 1.5], [2, None, 3]]
    edges = "north: 0:30N\nsouth: 1:30S\neast: 179W\nwest: 178E\nrows: 2\ncols: 3\nnull: x\n"
    load(db, f"{edges}x 2 3\n4 5 6\n".encode())
    assert centres(db) == [[0, -1], [178.5, 179.5, 180.5]]
    assert band(db).tolist() == [[None, 2, 3], [4, 5, 6]]


def test_a_title_and_a_byte_order_mark_do_no_harm(db):
    load(db, f"\ufeffHeights of 2024, north part\n# 7 8\n{HEADER}{CELLS}".encode())
    assert (band(db).tolist(), centres(db)[0]) == ([[1, 2, 3], [4, 5, 6]], [215, 205])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "1 2 3\n4 5\n", "truncated: expected 2 rows of 3 cells, found 5 cells"),
        (HEADER + CELLS + "7\n", "it has 7 cells, but its header says 2 rows of 3 cells"),
        (HEADER + "1 2 3\n4 x 6\n", '"x" on line 7 is not a number'),
        (HEADER[:25], 'truncated: "xllcorner" has no value'),
        (HEADER.replace("cellsize 10", "cellsize 0") + CELLS, '"cellsize" cannot be "0"'),
        (HEADER.replace("yllcorner 200\n", "") + CELLS, 'its header has no "yllcorner"'),
        (HEADER.replace(" 2\n", " 999999999999\n") + CELLS, "truncated: expected 999999999999"),
        (GRASS.replace("40", "-40") + CELLS, "north must be above south"),
    ],
)
def test_faults_say_where_they_are(db, text, message):
    assert f"invalid ascii_grid file: {message}" in refused(db, "22P03", text.encode())


@pytest.mark.parametrize("crs", ["EPSG:32618", "EPSG:4326", "EPSG:2263"])
def test_the_system_is_in_a_prj_file_of_the_same_archive(db, crs):
    files = by_gdal(random("int16", 4, 5), crs=crs)
    load(db, zipped(files))
    assert attrs(db)["crs"] == crs
    files["dem.asc.gz"] = gzip.compress(files.pop("dem.asc"))
    load(db, zipped({f"in/{name}": content for name, content in files.items()}))
    assert attrs(db)["crs"] == crs
    load(db, zipped(files), sidecars=False)
    assert "crs" not in attrs(db)
