"""Cloud Optimized GeoTIFF: the layout that GDAL asks for, and overviews like its own."""

import io

import numpy as np
import pytest
import rasterio
import rioxarray
import tifffile
import xarray
from affine import Affine
from rasterio.enums import MaskFlags, Resampling

from cog import assert_layout, halved, levels
from files import (
    NUMBERS,
    assert_same,
    band,
    bands,
    by_xarray,
    gdal,
    geotiff,
    load,
    on_disk,
    random,
    save,
    smooth,
    unwritable,
)

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

PLACE = {"crs": "EPSG:32618", "transform": Affine(30, 0, 500_000, 0, -30, 4_000_000)}


@pytest.mark.parametrize("bigtiff", [False, True])
def test_a_scene_has_the_layout_of_gdal(db, bigtiff):
    cells = random("uint16", 2, 600, 1100)
    load(db, geotiff(cells, lambda it: it.set_band_description(2, "nir"), **PLACE))
    file = save(db, "cog", bigtiff=bigtiff)
    assert_layout(file)
    assert file[2] == 42 + bigtiff
    assert file == save(db, "tiff", cog=True, bigtiff=bigtiff)
    with gdal(file) as written:
        assert (written.crs, written.transform) == tuple(PLACE.values())
        assert (written.overviews(1), written.block_shapes[0]) == ([2, 4], (512, 512))
        assert written.descriptions == (None, "nir")
        assert_same(written.read(), cells)
    load(db, file, format="cog")
    assert_same(np.ma.stack(bands(db, "a[:9][:9]")), cells[:, :10, :10])


@pytest.mark.parametrize("dtype", NUMBERS)
def test_an_average_skips_nulls(db, dtype):
    cells = np.abs(random("int8", 2, 45, 70) // 2).astype(dtype)
    cells[:, 8:20, 9:30] = cells[0, 30:, ::3] = 100
    load(db, geotiff(cells, nodata=100, **PLACE))
    file = save(db, "cog", blocksize=16)
    assert_layout(file)
    found = levels(file)
    assert [level.shape[1:] for level in found] == [(45, 70), (23, 35), (12, 18), (6, 9)]
    assert_same(found[0], np.ma.masked_equal(cells, 100))
    for finer, coarser in zip(found, found[1:], strict=False):
        expected = halved(finer)
        np.testing.assert_array_equal(coarser.mask, expected.mask)
        assert np.abs(coarser - expected).max() <= (1e-5 if "float" in dtype else 0.5 + 1e-9)


@pytest.mark.parametrize("shape", [(64, 96), (61, 95)])
@pytest.mark.parametrize("resampling", ["average", "nearest"])
def test_an_overview_is_that_of_gdal(db, shape, resampling):
    cells = random("float32", 1, *shape)
    cells[0, 10:21, 30:45] = -9999
    build = lambda it: it.build_overviews([2], Resampling[resampling])  # noqa: E731
    source = geotiff(cells, build, nodata=-9999, **PLACE)
    load(db, source)
    ours = levels(save(db, "cog", resampling=resampling, overviews=1))[1]
    theirs = levels(source)[1]
    np.testing.assert_array_equal(ours.mask, theirs.mask)
    np.testing.assert_allclose(ours.compressed(), theirs.compressed(), atol=1e-3)


def test_the_mode_is_the_most_frequent_value_that_is_not_null(db):
    cells = np.array([[[1, 2, 0, 0, 0, 0, 5, 6], [2, 3, 0, 4, 0, 0, 7, 8]]], "uint8")
    load(db, geotiff(cells, nodata=0, **PLACE))
    assert levels(save(db, "cog", resampling="mode", overviews=1))[1].tolist() == [
        [[2, 4, None, 5]]
    ]


def test_an_average_never_becomes_nodata(db):
    load(db, geotiff(np.array([[[-1, 1, 0, 0], [1, -1, 0, 0]]], "int16"), nodata=0, **PLACE))
    assert levels(save(db, "cog", overviews=1))[1].tolist() == [[[-1, None]]]


def test_the_numbers_of_a_palette_are_not_averaged(db):
    cells = random("uint8", 1, 32, 32) // 128 * 9
    colors = {0: (255, 0, 0, 255), 9: (0, 0, 255, 255)}
    load(db, geotiff(cells, lambda it: it.write_colormap(1, colors), **PLACE))
    file = save(db, "cog", blocksize=16)
    assert_same(levels(file)[1], cells[:, ::2, ::2])
    with on_disk(file) as path, rasterio.open(path, overview_level=0) as overview:
        assert overview.colormap(1)[9] == colors[9]
    sql = """SELECT md_encode(a, 'cog', '{"resampling": "average"}') FROM t"""
    assert "palette" in db.fails("22023", sql).message_primary


@pytest.mark.parametrize("compression", ["deflate", "jpeg", "none"])
def test_each_level_has_its_mask(db, compression):
    cells = smooth(3, 64, 96)
    shown = np.ones((64, 96), bool)
    shown[40:, 56:] = False
    load(db, geotiff(cells, lambda it: it.write_mask(shown), **PLACE))
    file = save(db, "cog", blocksize=32, compression=compression)
    assert_layout(file)
    with gdal(file) as written:
        assert written.mask_flag_enums[0] == [MaskFlags.per_dataset]
    for step, level in zip([1, 2, 4], levels(file), strict=True):
        np.testing.assert_array_equal(~level.mask[0], shown[::step, ::step])
        assert np.abs(level.astype(int) - cells[:, ::step, ::step]).mean() < 2 * step


@pytest.mark.parametrize("shape", [(1, 1), (1, 70), (70, 1)])
@pytest.mark.parametrize("dtype", ["bool", "complex64"])
def test_thin_images_of_other_types(db, shape, dtype):
    cells = random(dtype, *shape)
    npy = io.BytesIO()
    np.save(npy, cells)
    load(db, npy.getvalue())
    file = save(db, "cog", blocksize=16)
    assert_layout(file)
    np.testing.assert_array_equal(tifffile.imread(io.BytesIO(file)), cells)


def test_the_steps_of_a_cube_become_bands_with_their_times(db):
    times = xarray.date_range("2001-02-28", periods=3, calendar="360_day", use_cftime=True)
    cells = random("float32", 3, 20, 40)
    lat = ("lat", 50.0 - np.arange(20), {"units": "degrees_north"})
    lon = ("lon", np.arange(40.0), {"units": "degrees_east"})
    coords = {"time": times, "lat": lat, "lon": lon}
    load(db, by_xarray(xarray.Dataset({"v": (("time", "lat", "lon"), cells)}, coords)))
    file = save(db, "cog", blocksize=16)
    assert_layout(file)
    with gdal(file) as written:
        assert written.descriptions == ("2001-02-28", "2001-02-29", "2001-02-30")
    with on_disk(file) as path, rioxarray.open_rasterio(path) as found:
        assert list(found.time.values) == list(times)
        assert_same(found.values, cells)
    load(db, save(db, "cog", "a[1:2][3:][5:]"))
    assert_same(band(db, "a['2001-02-30']"), cells[2, 3:, 5:])


def test_what_cannot_be_written_is_named(db):
    image = "{{1,2},{3,4}}"
    assert "multiple of 16" in unwritable(db, "22023", image, "cog", blocksize=100)
    assert "from 16 to" in unwritable(db, "22023", image, "cog", blocksize=1 << 20)
    assert '"nearest"' in unwritable(db, "22023", image, "cog", resampling="cubic")
    assert '"cog"' in unwritable(db, "22023", image, "tiff", resampling="mode")
    assert "deflate or zstd" in unwritable(db, "0A000", image, "cog", compression="lzw", level=3)
    sql = "SELECT md_encode(md_struct(ARRAY['u', 'v'], a, a), 'cog') FROM (SELECT %s::marray a) s"
    assert '"tiff" has pages' in db.fails("0A000", sql, "{{{1}},{{2}}}").message_primary


def test_a_forecast_keeps_its_level_and_valid_times(db):
    runs = np.array(["2024-02-28", "2024-02-29"], "datetime64[ns]")
    coords = {
        "time": runs,
        "valid_time": ("time", runs + np.timedelta64(1, "D")),
        "level": 850,
        "lat": ("lat", [2.0, 1.0], {"units": "degrees_north"}),
        "lon": ("lon", [1.0, 2.0], {"units": "degrees_east"}),
    }
    cells = (("time", "lat", "lon"), random("float32", 2, 2, 2))
    load(db, by_xarray(xarray.Dataset({"t": cells}, coords)))
    with gdal(save(db, "cog")) as written:
        assert written.tags()["level"] == "850"
        assert [written.tags(n)["valid_time"] for n in (1, 2)] == ["2024-02-29", "2024-03-01"]
