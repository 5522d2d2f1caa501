"""Which cells a nodata value takes, against GDAL's masks and netCDF4's."""

import io

import numpy as np
import pytest
import tifffile

from files import add, assert_same, attrs, band, bands, gdal, geotiff, load, make_netcdf, save

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

FLOAT_TEXTS = [
    *("-9999", "-9999.9", "-9999,5", " -9999 ", "-9999f", "0", "1e20", "9.96921e+36"),
    *("-3.4e38", "-3.40282e+38", "-3.4028230607370965e+38", "-3.4028235e+38", "3.402823466E+38"),
    *("-1.#INF", "1.#INF00", "-Infinity", "inf", "1.#QNAN", "-1.#IND", "NaN"),
]
DOUBLE_TEXTS = ["-1.79769313486231e+308", "-1.797693e+308", "-1.7e308", "1.7976931348623157e308"]


def tagged(cells, text):
    file = io.BytesIO()
    tifffile.imwrite(file, cells, extratags=[(42113, "s", 0, text)])
    return file.getvalue()


def awkward_floats(dtype):
    """The usual nodata values in both precisions, each with its neighbours."""
    usual = np.array([-9999, -9999.9, -9999.5, 1e20, 9.96921e36, -3.4e38, -1e38, -1e30, 1e-30])
    near = np.outer([*usual, *usual.astype("float32")], 1 + np.arange(-8, 9) * 1e-7).ravel()
    largest = [np.finfo("float32").max, np.finfo(dtype).max, np.inf]
    return np.array([[*near, *largest, *np.negative(largest), 0, 1]], dtype)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_floats_are_null_where_gdal_masks_them(db, dtype):
    cells = awkward_floats(dtype)
    for text in FLOAT_TEXTS + DOUBLE_TEXTS * (dtype == "float64"):
        file = tagged(cells, text)
        with gdal(file) as reference:
            expected = reference.read(1, masked=True)
            value = reference.nodata
        load(db, file)
        assert_same(band(db), expected)
        with gdal(save(db, "tiff")) as written:
            assert_same(written.read(1, masked=True), expected)
        load(db, tagged(cells, "nan"), nodata=str(value))
        assert_same(band(db), expected)


@pytest.mark.parametrize(
    ("dtype", "text"), [("float32", "-1.7e308"), ("float64", "-1.79769313486232e+308")]
)
def test_a_value_beyond_a_float_type_takes_its_two_extremes(db, dtype, text):
    load(db, tagged(np.array([[-np.inf, np.finfo(dtype).min, 1]], dtype), text))
    assert band(db).tolist() == [[None, None, 1]]


@pytest.mark.parametrize(
    ("dtype", "text", "value"),
    [
        ("int16", "-9999.9", -9999),
        ("int16", "-32768,0", -32768),
        ("uint32", "4.294967295e9", 2**32 - 1),
        ("int64", "9007199254740993", 2**53 + 1),
        ("int64", "-9.2233720368547758e+18", -(2**63)),
        ("uint64", "1.8446744073709552e+19", 2**64 - 1),
    ],
)
def test_integers_are_matched_exactly(db, dtype, text, value):
    neighbour = value - 1 if value > 0 else value + 1
    load(db, tagged(np.array([[value, neighbour]], dtype), text))
    assert (band(db).tolist(), attrs(db)["nodata"]) == ([[None, neighbour]], value)


def test_an_export_does_not_declare_a_value_that_would_take_its_neighbour(db):
    load(db, tagged(np.array([[1.0, -9999]]), "-9999"))
    db.run("UPDATE t SET a[0][0] = -9999.001")
    db.fails("22023", "SELECT md_encode(a, 'tiff') FROM t")
    db.run("UPDATE t SET a[0][1] = 2")
    load(db, save(db, "tiff"))
    assert band(db).tolist() == [[-9999.001, 2]]


@pytest.mark.parametrize(
    ("dtype", "fill", "rounded", "neighbour"),
    [
        ("float32", np.float32(-3.402823e38), np.finfo("float32").min, -3e38),
        ("float64", -9999.9, np.float32(-9999.9), -9999.901),
        ("float64", np.float32(1e20), 1e20, 1.0000001e20),
    ],
)
def test_a_fill_value_takes_its_roundings_but_no_neighbour(db, dtype, fill, rounded, neighbour):
    cells = np.array([fill, rounded, neighbour], dtype)
    load(db, make_netcdf(lambda file: add(file, "v", ["x"], cells, _FillValue=fill)))
    assert band(db).tolist() == [None, None, cells[2]]


def test_a_value_that_is_no_number_is_told(db):
    load(db, tagged(np.array([[0, 1]], "uint8"), "None"))
    assert band(db).tolist() == [[0, 1]]
    assert 'nodata value "None" is no number' in db.notices[-1]


def test_a_pixel_is_null_if_all_its_bands_have_their_value(db):
    cells = np.indices((2, 2, 3), "uint8").reshape(3, 3, 4)
    file = geotiff(cells, lambda dataset: dataset.update_tags(NODATA_VALUES="0 1 2"), nodata=1)
    load(db, file)
    with gdal(file) as reference, gdal(save(db, "tiff")) as written:
        expected = reference.read(masked=True)
        assert expected.mask.sum() == 3
        assert_same(np.ma.stack(bands(db)), expected)
        assert_same(written.read(masked=True), expected)
    load(db, file, raw=True)
    assert_same(np.ma.stack(bands(db)), cells)
    load(db, geotiff(cells, lambda dataset: dataset.update_tags(NODATA_VALUES="0 1")))
    assert 'NODATA_VALUES "0 1" is left out' in db.notices[-1]


def test_each_page_has_its_own_value(db):
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        for text in "12":
            writer.write(np.array([[1, 2]], "uint8"), extratags=[(42113, "s", 0, text)])
    load(db, file.getvalue())
    assert band(db).tolist() == [[[None, 2]], [[1, None]]]
