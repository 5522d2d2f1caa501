"""TIFF's rarer compressions and samples, against GDAL, tifffile and Pillow."""

import io
import itertools

import imagecodecs
import numpy as np
import psycopg
import pytest
import tifffile
from PIL import Image

import crafted
from files import (
    assert_alike,
    assert_same,
    band,
    bands,
    gdal,
    geotiff,
    load,
    random,
    refused,
    smooth,
)

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

TILES = {"tiled": True, "blockxsize": 32, "blockysize": 16}
CHUNKS = [{"blockysize": 16}, TILES]


def by_tifffile(cells, **options):
    file = io.BytesIO()
    tifffile.imwrite(file, cells, **options)
    return file.getvalue()


def by_pillow(cells, compression, **tags):
    file = io.BytesIO()
    info = {int(tag[1:]): value for tag, value in tags.items()}
    Image.fromarray(cells).save(file, "tiff", compression=compression, tiffinfo=info)
    return file.getvalue()


def read(db, file):
    load(db, file)
    return np.ma.stack(bands(db))


def by_gdal(file):
    with gdal(file) as dataset:
        return dataset.read()


def drawing(rows, columns):
    """Noise, curves, and rows of one colour, so that every kind of fax code comes up."""
    cells = smooth(1, rows, columns)[0] % 50 < 25
    cells[:6] = random("bool", 6, columns)
    cells[8], cells[9], cells[11, 1:] = True, False, True
    return cells


@pytest.mark.parametrize(
    ("compression", "options"),
    [("tiff_ccitt", 0), ("group3", 0), ("group3", 1), ("group3", 4), ("group3", 5), ("group4", 0)],
)
def test_fax(db, compression, options):
    for columns, order in [(1, 1), (61, 2), (2700, 1)]:
        cells = drawing(20, columns)
        tags = {"t292": options} if compression == "group3" else {}
        file = by_pillow(cells, compression, t266=order, t278=13, **tags)
        assert_same(read(db, file)[0], cells)


@pytest.mark.parametrize("compress", ["ccittrle", "ccittfax3", "ccittfax4"])
def test_fax_tiles_in_which_white_is_zero(db, compress):
    cells = drawing(40, 70)[None]
    layout = {"nbits": 1, "photometric": "miniswhite", **TILES}
    assert_same(read(db, geotiff(cells.astype("uint8"), compress=compress, **layout)), cells)
    assert db.one("SELECT md_attrs(a)->'min_is_white' FROM t") is True


@pytest.mark.parametrize("compress", ["lerc", "lerc_deflate", "lerc_zstd"])
def test_lerc(db, compress):
    types = ["uint8", "int8", "int16", "uint16", "int32", "uint32", "float32", "float64"]
    layouts = itertools.cycle(itertools.product(CHUNKS, ["pixel", "band"], [0, 2.5]))
    for dtype, (chunk, interleave, error) in zip(types + types[::-1], layouts, strict=False):
        cells = np.where(smooth(2, 37, 50) > 190, random(dtype, 2, 37, 50), 5).astype(dtype)
        file = geotiff(cells, compress=compress, interleave=interleave, max_z_error=error, **chunk)
        assert_same(read(db, file), by_gdal(file))


@pytest.mark.parametrize("dtype", ["int16", "float32"])
def test_lerc_in_a_big_endian_file(db, dtype):
    cells = smooth(1, 20, 30).astype(dtype)
    assert_same(read(db, geotiff(cells, compress="lerc", endianness="big")), cells)


@pytest.mark.parametrize("chunk", CHUNKS)
def test_the_masks_of_lerc(db, chunk):
    cells, holes = random("float32", 3, 37, 50), random("bool", 3, 37, 50)
    holes[:, :16] = True
    for hidden in (holes, holes[[0, 0, 0]], holes[[0, 0, 1]]):
        file = geotiff(np.where(hidden, np.nan, cells), compress="lerc", **chunk)
        assert_same(read(db, file), np.ma.masked_array(cells, hidden))
    for alpha in (holes[0] * np.uint8(255), 255, smooth(1, 37, 50)[0]):
        pixels = smooth(4, 37, 50)
        pixels[3] = alpha
        file = geotiff(pixels, compress="lerc", photometric="rgb", alpha="yes", **chunk)
        shown = pixels[3] > 0
        assert_same(read(db, file) * shown, pixels * shown)
        assert_same(band(db, "a['alpha']"), pixels[3])


def test_a_lerc_mask_makes_integers_null(db):
    cells, shown = random("uint16", 9, 11), random("bool", 9, 11)
    blob = imagecodecs.lerc_encode(cells, masks=shown)
    file = crafted.tiff({256: 11, 257: 9, 258: 16, 259: 34887}, blob)
    assert_same(read(db, file)[0], np.ma.masked_array(cells, ~shown))
    assert_same(band(db, "a[2:5][3:7]"), np.ma.masked_array(cells, ~shown)[2:6, 3:8])
    load(db, file, raw=True)
    assert db.one("SELECT md_count(a) FROM t") == 99


@pytest.mark.parametrize("lossless", [True, False])
def test_webp(db, lossless):
    opaque = smooth(4, 37, 50)
    opaque[3] = 255
    for cells, chunk in itertools.product([smooth(3, 37, 50), smooth(4, 37, 50), opaque], CHUNKS):
        file = geotiff(cells, compress="webp", webp_lossless=lossless, **chunk)
        assert_same(read(db, file), by_gdal(file))


def test_lzma(db):
    for dtype, predictor in [("uint8", 1), ("int16", 2), ("float32", 3)]:
        cells = random(dtype, 2, 37, 50)
        assert_same(read(db, geotiff(cells, compress="lzma", predictor=predictor, **TILES)), cells)
    assert_same(read(db, by_tifffile(cells[0], compression="lzma"))[0], cells[0])


@pytest.mark.parametrize("chunk", CHUNKS)
def test_jpeg_of_two_bands(db, chunk):
    file = geotiff(smooth(2, 37, 50), compress="jpeg", **chunk)
    assert_alike(read(db, file), by_gdal(file))


@pytest.mark.parametrize("nbits", [17, 24, 31])
def test_integers_of_any_size(db, nbits):
    cells = random("uint32", 2, 19, 37) >> (32 - nbits)
    for endianness, interleave in itertools.product(["little", "big"], ["pixel", "band"]):
        layout = {"endianness": endianness, "interleave": interleave, "compress": "lzw"}
        assert_same(read(db, geotiff(cells, nbits=nbits, **layout)), cells)


def test_signed_integers_of_odd_sizes(db):
    file = crafted.tiff({256: 2, 258: 12, 339: 2}, bytes.fromhex("ffe7ff"))
    assert read(db, file).tolist() == [[[-2, 2047]]]
    file = crafted.tiff({256: 2, 258: 24, 339: 2}, bytes.fromhex("ffffff000000"))
    assert read(db, file).tolist() == [[[-1, 0]]]


def test_floats_of_16_and_24_bits(db):
    cells = np.array([[0, -1.5, 1e-20, 3e18, np.inf, 12345.678]], "float32")
    stored = imagecodecs.float24_encode(cells, byteorder="<")
    file = crafted.tiff({256: 6, 258: 24, 339: 3}, bytes(stored))
    assert_same(read(db, file)[0], tifffile.imread(io.BytesIO(file)))
    assert_same(read(db, file), by_gdal(file))
    file = geotiff(random("float32", 2, 9, 11), nbits=16, compress="deflate", predictor=3)
    assert_same(read(db, file), by_gdal(file).astype("float32"))


def subsampled(across, down, compression=1):
    """An image of 21 rows and 30 columns."""
    size = -(-21 // down) * -(-30 // across) * (across * down + 2)
    strip = random("uint8", size).tobytes()
    tags = {256: 30, 257: 21, 259: compression, 262: 6, 277: 3, 278: 21}
    tags[530] = np.array([across, down], "uint16")
    return crafted.tiff(tags, strip if compression == 1 else imagecodecs.lzw_encode(strip))


@pytest.mark.parametrize("block", [(2, 1), (2, 2), (4, 1), (4, 2), (1, 2)])
def test_subsampled_ycbcr_becomes_rgb(db, block):
    for compression in (1, 5):
        file = subsampled(*block, compression)
        assert np.abs(read(db, file).astype(int) - by_gdal(file)[:3]).max() <= 1
    assert db.one("SELECT md_band_names(a) FROM t") == ["red", "green", "blue"]


def test_jpeg_2000_needs_the_client(db):
    file = by_tifffile(random("uint8", 40, 40), compression="jpeg2000")
    assert "marray load" in refused(db, "0A000", file)


DAMAGEABLE = {
    "group3": lambda: by_pillow(drawing(20, 61), "group3", t292=1),
    "group4": lambda: by_pillow(drawing(20, 61), "group4"),
    "jpeg": lambda: geotiff(random("uint8", 2, 16, 30), compress="jpeg"),
    "lerc": lambda: geotiff(smooth(2, 20, 30), compress="lerc"),
    "lzma": lambda: geotiff(smooth(1, 20, 30), compress="lzma"),
    "webp": lambda: geotiff(smooth(4, 20, 30), compress="webp"),
    "lossless webp": lambda: geotiff(smooth(3, 20, 30), compress="webp", webp_lossless=True),
    "ycbcr": lambda: subsampled(2, 2),
}


@pytest.mark.parametrize("kind", DAMAGEABLE)
def test_a_short_strip_is_refused_and_a_damaged_one_is_survived(db, kind):
    file, generator = DAMAGEABLE[kind](), np.random.default_rng(1)
    short = io.BytesIO(file)
    with tifffile.TiffFile(short) as opened:
        lengths = opened.pages.first.tags["StripByteCounts"]
        lengths.overwrite(lengths.value[0] // 2)
    assert refused(db, "22P03", short.getvalue()).startswith("invalid tiff file: ")
    for _ in range(100):
        damaged = np.frombuffer(file, "uint8").copy()
        damaged[generator.integers(4, len(file), 2)] = generator.choice([0, 1, 127, 255], 2)
        try:
            db.run("SELECT md_count(md_band(md_decode(%s), 0))", damaged.tobytes())
        except psycopg.Error as error:
            assert error.sqlstate in {"22P03", "0A000", "22023", "54000"}, error
