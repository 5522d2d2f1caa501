"""The cells of TIFF files, against GDAL and tifffile."""

import io
import itertools

import numpy as np
import pytest
import rasterio
import tifffile
from PIL import Image

from files import (
    NUMBERS,
    assert_alike,
    assert_same,
    band,
    bands,
    gdal,
    geotiff,
    literal,
    load,
    random,
    refused,
    save,
    smooth,
    store,
    unwritable,
)

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")


def by_tifffile(*pages, **options):
    file = io.BytesIO()
    with tifffile.TiffWriter(file, byteorder=options.pop("byteorder", "<")) as writer:
        for page in pages:
            writer.write(page, **options)
    return file.getvalue()


def assert_read_as_gdal_does(db, file):
    load(db, file)
    with gdal(file) as reference:
        assert_same(np.ma.stack(bands(db)), reference.read(masked=True))


@pytest.mark.parametrize("compress", ["none", "lzw", "deflate", "zstd", "packbits"])
def test_every_layout_is_read(db, compress):
    cells = random("int16", 3, 37, 50)
    chunks = [{"blockysize": 5}, {"tiled": True, "blockxsize": 16, "blockysize": 32}]
    for chunk, interleave, endianness, bigtiff in itertools.product(
        chunks, ["pixel", "band"], ["little", "big"], ["no", "yes"]
    ):
        layout = {"interleave": interleave, "endianness": endianness, "bigtiff": bigtiff}
        load(db, geotiff(cells, compress=compress, **chunk, **layout))
        assert_same(np.ma.stack(bands(db)), cells)


@pytest.mark.parametrize("dtype", NUMBERS)
def test_every_type_is_read_with_its_predictors(db, dtype):
    cells = random(dtype, 2, 9, 11)
    predictors = [1, 2, 3] if dtype.startswith("float") else [1, 2]
    for predictor, interleave in itertools.product(predictors, ["pixel", "band"]):
        load(db, geotiff(cells, compress="deflate", predictor=predictor, interleave=interleave))
        assert_same(np.ma.stack(bands(db)), cells)
    load(db, geotiff(cells, compress="lzw", predictor=2, endianness="big"))
    assert_same(np.ma.stack(bands(db)), cells)


@pytest.mark.parametrize(("dtype", "nbits"), [("uint8", 2), ("uint8", 7), ("uint16", 12)])
def test_samples_that_share_bytes(db, dtype, nbits):
    cells = random(dtype, 2, 9, 11) % (1 << nbits)
    assert_read_as_gdal_does(db, geotiff(cells, nbits=nbits))


def test_one_bit_is_bool_and_half_floats_are_widened(db):
    cells = random("bool", 9, 11)
    load(db, by_tifffile(cells))
    assert_same(band(db), cells)
    assert_same(tifffile.imread(io.BytesIO(save(db, "tiff"))), cells)
    halves = random("float16", 9, 11)
    load(db, by_tifffile(halves, byteorder=">"))
    assert_same(band(db), halves.astype("float32"))


@pytest.mark.parametrize("dtype", ["complex64", "complex128", "complex_int16"])
def test_complex_cells(db, dtype):
    cells = (random("int8", 2, 5, 7) + 1j * random("int16", 2, 5, 7)).astype("complex64")
    for layout in ({"interleave": "band"}, {"endianness": "big"}):
        load(db, geotiff(cells, dtype=dtype, **layout))
        assert np.array_equal(bands(db, "md_re(a)"), cells.real)
        assert np.array_equal(bands(db, "md_im(a)"), cells.imag)
    with gdal(save(db, "tiff")) as written:
        assert np.array_equal(written.read(), cells)


@pytest.mark.parametrize(
    ("count", "layout"),
    [
        (1, {}),
        (3, {"photometric": "ycbcr"}),
        (3, {"photometric": "ycbcr", "tiled": True, "blockxsize": 32, "blockysize": 32}),
        (3, {"photometric": "rgb"}),
        (3, {"interleave": "band"}),
        (4, {}),
    ],
)
def test_jpeg_chunks(db, count, layout):
    file = geotiff(smooth(count, 75, 90), **{"compress": "jpeg", "blockysize": 16, **layout})
    load(db, file)
    with gdal(file) as reference:
        assert_alike(np.stack(bands(db)), reference.read())


def test_a_strip_that_is_the_whole_of_a_large_image(db):
    cells = random("uint16", 900, 1100)
    for compression in (None, "zlib"):
        load(db, by_tifffile(cells, rowsperstrip=900, compression=compression))
        assert_same(np.load(io.BytesIO(save(db, "npy"))), cells)


def test_bands_have_the_names_of_their_colours(db):
    def names(count, **options):
        load(db, geotiff(random("uint8", count, 2, 2), **options))
        return db.one("SELECT md_band_names(a) FROM t")

    assert names(3, photometric="rgb") == ["red", "green", "blue"]
    assert names(4, photometric="rgb", alpha="yes") == ["red", "green", "blue", "alpha"]
    assert names(4, photometric="rgb", alpha="unspecified") == ["red", "green", "blue", "b4"]
    assert names(3, photometric="minisblack") == ["b1", "b2", "b3"]


def test_colours_descriptions_and_scales_come_back(db):
    colors = [rasterio.enums.ColorInterp[name] for name in ("blue", "green", "red", "undefined")]
    facts = {"descriptions": ("a", "b", "<c> & d", None), "scales": (2.0, 1.0, 1.0, 0.5)}

    def describe(dataset):
        dataset.colorinterp = colors
        dataset.descriptions, dataset.scales = facts.values()

    cells = random("uint16", 4, 2, 2)
    load(db, geotiff(cells, describe))
    assert db.one("SELECT md_band_names(a) FROM t") == ["blue", "green", "red", "b4"]
    with gdal(save(db, "tiff")) as written:
        assert (written.descriptions, written.scales) == tuple(facts.values())
        assert list(written.colorinterp) == colors
        assert_same(written.read(), cells)


def test_a_palette_image_keeps_its_values_and_its_colours(db):
    cells, colors = random("uint8", 1, 4, 5) % 3, {0: (9, 8, 7, 255), 2: (255, 0, 128, 255)}
    load(db, geotiff(cells, lambda dataset: dataset.write_colormap(1, colors)))
    assert_same(band(db), cells[0])
    for format in ("tiff", "png", "gif"):
        with gdal(save(db, format)) as written:
            assert_same(written.read(), cells)
            assert {value: written.colormap(1)[value] for value in colors} == colors


def test_pages_are_an_axis(db):
    cells = random("uint8", 40, 70, 90)
    load(db, by_tifffile(*cells))
    assert db.one("SELECT md_domain(a)::text FROM t") == "[page(0:39),y(0:69),x(0:89)]"
    assert_same(band(db), cells)
    assert_same(tifffile.imread(io.BytesIO(save(db, "tiff"))), cells)


def test_overviews_are_not_pages(db):
    cells = random("uint8", 1, 64, 64)
    load(db, geotiff(cells, lambda dataset: dataset.build_overviews([2, 4])))
    assert_same(band(db), cells[0])


def test_pages_that_differ_are_read_one_at_a_time(db):
    small, large = random("uint8", 2, 3), random("int16", 4, 5)
    file = by_tifffile(small, large)
    assert 'page 1 has shape [4, 5] with 1 int16 samples: choose one with option "page"' in refused(
        db, "22023", file
    )
    load(db, file, page=1)
    assert_same(band(db), large)
    assert "page 2 does not exist" in refused(db, "22023", file, page=2)
    variables = db.one("SELECT md_describe(%s)", file)["variables"]
    assert [(each["page"], each["shape"]) for each in variables] == [(0, [2, 3]), (1, [4, 5])]


@pytest.mark.parametrize(
    ("dtype", "text", "value"),
    [
        ("float32", "-9999.9", -9999.9),
        ("float32", "1e20", 1e20),
        ("float32", "-3.40282e+38", np.finfo("float32").min),
        ("float64", "-inf", -np.inf),
        ("uint64", "18446744073709551615", 2**64 - 1),
        ("int16", "-9999.0", -9999),
    ],
)
def test_nodata_is_matched_in_the_type_of_the_cells(db, dtype, text, value):
    file = by_tifffile(np.array([[1, value]], dtype), extratags=[(42113, "s", 0, text)])
    load(db, file)
    assert band(db).tolist() == [[1, None]]
    load(db, save(db, "tiff"), raw=True)
    assert_same(band(db), np.array([[1, value]], dtype))


@pytest.mark.parametrize("text", ["nan", "-9999", "0.5", "none"])
def test_nodata_that_no_cell_can_have_makes_no_null(db, text):
    load(db, by_tifffile(np.array([[0, 1, 241]], "uint8"), extratags=[(42113, "s", 0, text)]))
    assert band(db).tolist() == [[0, 1, 241]]


def test_nan_is_null_unless_raw(db):
    file = geotiff(np.array([[[1, np.nan, -1]]], "float32"), nodata=-1)
    load(db, file)
    assert band(db).tolist() == [[1, None, None]]
    load(db, file, raw=True)
    assert db.one("SELECT md_count(a) FROM t") == 3


def test_tiles_that_are_left_out(db):
    for nodata in (None, 7):
        cells = np.full((1, 48, 48), nodata or 0, "int16")
        cells[0, 20, 20] = 1
        layout = {"tiled": True, "blockxsize": 16, "blockysize": 16, "sparse_ok": True}
        file = geotiff(cells, nodata=nodata, **layout)
        assert len(file) < 1500
        assert_read_as_gdal_does(db, file)


def test_a_mask_band_makes_nulls_and_comes_back(db):
    cells, shown = random("uint8", 3, 40, 50), random("bool", 40, 50)
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True):
        file = geotiff(cells, lambda dataset: dataset.write_mask(shown))
    expected = np.ma.masked_array(cells, [~shown] * 3)
    load(db, file)
    assert_same(np.ma.stack(bands(db)), expected)
    with gdal(save(db, "tiff")) as written:
        assert_same(written.read(masked=True), expected)


@pytest.mark.parametrize("dtype", NUMBERS)
def test_every_type_is_written_with_its_nulls(db, dtype):
    cells = np.ma.masked_equal(np.where(random("bool", 9, 11), random(dtype, 9, 11), 7), 7)
    store(db, "%s::marray", literal(cells))
    with gdal(save(db, "tiff", **({} if "float" in dtype else {"nodata": 7}))) as written:
        assert_same(written.read(1, masked=True), cells)


@pytest.mark.parametrize("compression", ["none", "lzw", "deflate", "zstd", "packbits"])
def test_every_compression_is_written(db, compression):
    cells = np.where(smooth(3, 300, 530) < 99, random("uint8", 3, 300, 530), 5)
    load(db, geotiff(cells))
    for bigtiff in (False, True):
        file = save(db, "tiff", compression=compression, bigtiff=bigtiff)
        assert file[2] == 42 + bigtiff
        with gdal(file) as written:
            assert written.profile.get("compress", "none") == compression
            assert_same(written.read(), cells)
    assert_same(np.asarray(Image.open(io.BytesIO(save(db, "tiff")))), cells.transpose(1, 2, 0))


@pytest.mark.parametrize("dtype", NUMBERS)
def test_every_type_is_written_with_its_predictor(db, dtype):
    cells = random(dtype, 2, 9, 21)
    load(db, geotiff(cells))
    with gdal(save(db, "tiff", predictor=True)) as written:
        assert written.tags(ns="IMAGE_STRUCTURE")["PREDICTOR"] == ("3" if "float" in dtype else "2")
        assert_same(written.read(), cells)


@pytest.mark.parametrize("count", [1, 3])
def test_jpeg_tiles_are_written(db, count):
    cells = smooth(count, 256, 512)
    load(db, geotiff(cells))
    file = save(db, "tiff", compression="jpeg", quality=95, mask=True)
    with gdal(file) as written:
        assert_alike(written.read(masked=True), cells)
    load(db, file)
    assert_alike(np.stack(bands(db)), cells)
    coarse = save(db, "tiff", compression="jpeg", quality=80)
    load(db, coarse)
    with gdal(coarse) as written:
        assert_alike(np.stack(bands(db)), written.read())
    assert "1 or 3 of uint8" in unwritable(db, "0A000", "{{1}}", "tiff", compression="jpeg")


def test_bands_of_different_types_are_written_in_one_that_holds_them(db):
    store(db, "'(ndvi uint8,evi int8)[0:0,0:1]={{(255,-128),(0,1)}}'::marray")
    with gdal(save(db, "tiff")) as written:
        assert_same(written.read(), np.array([[[255, 0]], [[-128, 1]]], "int16"))
        assert written.descriptions == ("ndvi", "evi")
    assert "int64" in unwritable(db, "42804", "(a int64,b float32)[0:0,0:0]={{(1,2)}}", "tiff")


def test_a_remembered_nodata_never_swallows_a_cell(db):
    load(db, geotiff(np.array([[[1, 0, 3]]], "uint8"), nodata=0))
    db.run("UPDATE t SET a[0][0] = 0")
    failure = db.fails("22023", "SELECT md_encode(a, 'tiff') FROM t")
    assert "others that equal its nodata value 0" in failure.message_primary
    with gdal(save(db, "tiff", nodata=255)) as written:
        assert written.read(1, masked=True).tolist() == [[0, None, 3]]
    db.run("UPDATE t SET a[0][1] = 2")
    with gdal(save(db, "tiff")) as written:
        assert written.read(1, masked=True).tolist() == [[0, 2, 3]]


def test_nulls_of_a_bool_array_can_be_a_third_value(db):
    store(db, "'bool[0:0,0:2]={{t,f,NULL}}'::marray")
    with gdal(save(db, "tiff", nodata=255)) as written:
        assert written.read(1, masked=True).tolist() == [[1, 0, None]]


def test_what_is_not_supported_is_named(db):
    file = by_tifffile(random("uint8", 8, 8), compression="png")
    assert refused(db, "0A000", file) == "cannot read tiff file with compression 34933 (PNG)"
    assert "it needs 2 or 3 axes" in unwritable(db, "0A000", "{1,2}", "tiff")


@pytest.mark.parametrize("count", [1, 3])
def test_nulls_that_no_value_stands_for_get_a_mask(db, count):
    # The first null comes after more cells than are written at once.
    cells = np.ma.masked_array(smooth(count, 6000 // count, 3000))
    load(db, geotiff(cells.data))
    with gdal(save(db, "tiff", compression="none")) as written:
        assert written.mask_flag_enums[0] == [rasterio.enums.MaskFlags.all_valid]
    rows = cells.shape[1]
    db.run(f"UPDATE t SET a = md_extend(a[:{rows - 10}], md_domain(a))")
    cells[:, -9:] = np.ma.masked
    file = save(db, "tiff", compression="none")
    with gdal(file) as written:
        assert written.nodata is None
        assert_same(written.read(masked=True), cells)
    assert db.one("SELECT md_count(md_band(md_decode(%s), 0))", file) == cells[0].count()


def test_a_mask_is_for_each_page_and_for_all_bands(db):
    store(db, "'int16[0:1,0:0,0:1]={{{1,2}},{{NULL,4}}}'::marray")
    load(db, save(db, "tiff"))
    assert band(db).tolist() == [[[1, 2]], [[None, 4]]]
    assert "null cells" in unwritable(db, "22004", "(a int8,b int8)[0:0,0:0]={{(1,NULL)}}", "tiff")
    assert "null cells" in unwritable(db, "22004", "{{1,NULL}}", "tiff", mask=False)


def test_bands_are_found_by_their_descriptions(db):
    store(db, "'(red uint8,nir uint8)[0:0,0:0]={{(1,2)}}'::marray")
    with gdal(save(db, "tiff", "a['nir']")) as written:
        assert written.descriptions == ("nir",)
    load(db, save(db, "tiff"))
    assert [band(db, f"a['{name}']").item() for name in ("red", "nir", "b2")] == [1, 2, 2]
    for count in (2, 1):
        cells = random("uint8", count, 2, 2)
        load(db, geotiff(cells, lambda file: file.set_band_description(file.count, "B08")))
        assert_same(band(db, "a['B08']"), cells[-1])
        with gdal(save(db, "tiff", "a['B08']")) as written:
            assert written.descriptions == ("B08",)


@pytest.mark.parametrize("compression", ["deflate", "zstd"])
def test_a_higher_level_gives_a_smaller_file(db, compression):
    cells = smooth(1, 200, 300)
    load(db, geotiff(cells))
    fast, small = (save(db, "tiff", compression=compression, level=level) for level in (1, 9))
    assert len(small) < len(fast)
    with gdal(small) as written:
        assert_same(written.read(), cells)


def test_a_place_by_rpcs_is_told(db):
    file = io.BytesIO()
    tifffile.imwrite(file, random("uint8", 2, 2), extratags=[(50844, "d", 92, [1.0] * 92)])
    load(db, file.getvalue())
    assert "gdalwarp -rpc" in db.notices[-1]
