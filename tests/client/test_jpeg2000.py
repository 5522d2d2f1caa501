"""JPEG 2000, which only the client reads."""

import io
import struct

import imagecodecs
import numpy as np
import pytest
import rasterio
from PIL import Image
from rasterio import Affine
from rasterio.enums import ColorInterp

from cells import assert_same
from client import cells_of
from files import refused

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")


def noise(dtype, *shape, bits=8):
    low = -(1 << bits - 1) if np.dtype(dtype).kind == "i" else 0
    return np.random.default_rng(bits).integers(low, low + (1 << bits), shape).astype(dtype)


def by_gdal(marray, cells, **options):
    """`cells` have the bands first."""
    path = marray.folder / "gdal.jp2"
    count, height, width = cells.shape
    options = {"dtype": cells.dtype, "REVERSIBLE": "YES", "QUALITY": 100} | options
    colors = options.pop("colors", None)
    with rasterio.open(path, "w", "JP2OpenJPEG", width, height, count, **options) as file:
        file.write(cells)
        if count == 3:
            file.colorinterp = [ColorInterp.red, ColorInterp.green, ColorInterp.blue]
        if colors:
            file.write_colormap(1, colors)
    written = path.read_bytes()
    for made in marray.folder.glob("gdal.jp2*"):
        made.unlink()
    return written


def box(kind, *contents):
    return struct.pack(">I", 8 + sum(map(len, contents))) + kind + b"".join(contents)


def wrapped(codestream, *header):
    return box(b"jP  ", b"\r\n\x87\n") + box(b"jp2h", *header) + box(b"jp2c", codestream)


def bare(cells, **options):
    return imagecodecs.jpeg2k_encode(cells, level=0, codecformat="j2k", reversible=True, **options)


def load(marray, db, file, *flags):
    db.run("DROP TABLE IF EXISTS t")
    marray("load", marray.file("a.jp2", file), "--table", "t", *flags)


def bands(db, *names):
    return np.stack([cells_of(db, f"md_band(data, '{name}')") for name in names], axis=-1)


@pytest.mark.parametrize(
    ("dtype", "bits"),
    [("uint8", 1), ("int8", 8), ("uint16", 15), ("int16", 12), ("uint32", 20), ("int32", 24)],
)
def test_depths_and_signs(marray, db, dtype, bits):
    cells = noise(dtype, 33, 47, bits=bits)
    load(marray, db, bare(cells, bitspersample=bits))
    assert cells_of(db).dtype == dtype
    assert_same(cells_of(db), cells)


def test_colours_and_other_bands(marray, db):
    cells = noise("uint8", 20, 30, 4)
    file = io.BytesIO()
    Image.fromarray(cells).save(file, "JPEG2000", mct=1)
    load(marray, db, file.getvalue())
    assert_same(bands(db, "red", "green", "blue", "alpha"), cells)
    cells = noise("uint16", 5, 20, 30, bits=16)
    load(marray, db, by_gdal(marray, cells))
    assert_same(bands(db, "b1", "b2", "b3", "b4", "b5"), np.moveaxis(cells, 0, -1))


def test_a_lossy_image_has_the_cells_that_gdal_finds(marray, db):
    file = by_gdal(marray, noise("uint8", 1, 90, 70), REVERSIBLE="NO", QUALITY=30)
    load(marray, db, file)
    with rasterio.open(marray.folder / "a.jp2") as theirs:
        assert np.abs(cells_of(db) - theirs.read(1).astype(int)).max() <= 1


def test_subsampled_colours(marray, db):
    cells = np.kron(noise("uint8", 3, 9, 11), np.ones((4, 4), "uint8"))
    written = by_gdal(marray, cells, YCBCR420="YES")
    assert b"\7\1\1\7\2\2\7\2\2" in written
    load(marray, db, written)
    with rasterio.open(marray.folder / "a.jp2") as file:
        theirs = np.moveaxis(file.read(), 0, -1).astype(int)
    # GDAL cuts fractions off.
    assert np.abs(bands(db, "red", "green", "blue") - theirs).max() <= 1


def test_a_palette_of_colours_is_an_attribute(marray, db):
    cells = noise("uint8", 1, 9, 11, bits=2)
    colors = {index: (index, 2 * index, 250, 255) for index in range(4)}
    load(marray, db, by_gdal(marray, cells, colors=colors))
    assert_same(cells_of(db), cells[0])
    assert db.one("SELECT md_attrs(data) FROM t")["palette"][3] == [3, 6, 250]


def test_a_palette_of_numbers_is_looked_up(marray, db):
    cells = noise("uint8", 9, 11, bits=2)
    entries = np.array([-2000, -1, 0, 2047], ">i2")
    table = box(
        b"pclr", struct.pack(">HBB", 4, 1, 0x80 | 11), (entries & 0xFFF).astype(">u2").tobytes()
    )
    file = wrapped(bare(cells), table, box(b"cmap", b"\0\0\1\0"))
    load(marray, db, file)
    assert_same(cells_of(db), entries[cells])
    load(marray, db, file, "-o", "raw=true")
    assert_same(cells_of(db), cells)


@pytest.mark.parametrize("tile", [(700, 500), None])
def test_an_image_of_several_windows(marray, db, tile):
    rows, columns = np.indices((2600, 4000))
    cells = (rows // 9 * 7 + columns // 50).astype("uint8")
    file = io.BytesIO()
    layout = {"tile_size": tile, "offset": (13, 7), "tile_offset": (2, 3)} if tile else {}
    Image.fromarray(np.stack([cells, ~cells, cells // 2], -1)).save(file, "JPEG2000", **layout)
    load(marray, db, file.getvalue())
    assert np.array_equal(cells_of(db, "md_band(data, 'green')"), ~cells)


UPRIGHT = Affine(10, 0, 4_500_000, 0, -20, 5_500_000)
PLACES = [
    ("EPSG:32633", UPRIGHT),
    ("EPSG:3035", UPRIGHT),
    ("EPSG:3413", UPRIGHT),
    ("EPSG:4326", Affine(0.5, 0, 10, 0, -0.25, 50)),
    ("EPSG:4326", Affine(0.5, 0.125, 10, 0.0625, -0.25, 50)),
]
BOXES = [{"GMLJP2": "NO"}, {"GeoJP2": "NO"}, {"GeoJP2": "NO", "GMLJP2V2_DEF": "YES"}]


@pytest.mark.parametrize("boxes", BOXES, ids=["GeoJP2", "GML 1", "GML 2"])
def test_georeferencing(marray, db, boxes):
    for crs, transform in PLACES:
        file = by_gdal(marray, noise("uint8", 1, 4, 5), crs=crs, transform=transform, **boxes)
        load(marray, db, file)
        assert db.one("SELECT md_attrs(data) FROM t")["crs"] == crs
        exported = rasterio.MemoryFile(db.one("SELECT md_encode(data, 'tiff') FROM t"))
        with exported.open() as ours, rasterio.open(marray.folder / "a.jp2") as theirs:
            assert ours.transform.almost_equals(theirs.transform), crs
            assert ours.transform.a == transform.a


def test_the_server_sends_a_whole_file_to_the_client(db):
    assert "marray load" in refused(db, "0A000", bare(noise("uint8", 9, 9)))


@pytest.mark.parametrize("codec", ["JP2", "J2K"])
def test_a_truncated_file_is_refused(marray, db, codec):
    file = by_gdal(marray, noise("uint8", 1, 70, 70), CODEC=codec, BLOCKXSIZE=32, BLOCKYSIZE=32)
    for length in range(12, len(file), 41):
        assert refused(db, "22P03", file[:length]).startswith("invalid jpeg2000 file: truncated")
    last_tile = file.rindex(b"\xff\x90\0\x0a")
    for cut in (file[:-100], file[:last_tile] + b"\xff\xd9"):
        problem = marray.fails("load", marray.file("a.jp2", cut), "--table", "t")
        assert "invalid jpeg2000 file: truncated" in problem


def test_a_damaged_file_is_read_or_refused_in_one_line(marray):
    file = by_gdal(marray, noise("uint8", 1, 20, 20), crs="EPSG:32633", transform=UPRIGHT)
    start = file.index(b"\xff\x4f\xff\x51")
    generator = np.random.default_rng(1)
    refusals = 0
    for table in range(10):
        damaged = np.frombuffer(file, "uint8").copy()
        # These follow the sizes, which could be made those of an image that takes long to load.
        damaged[generator.integers(start + 40, start + 140, 3)] = generator.choice(
            [0, 1, 128, 255], 3
        )
        marray.file("a.jp2", damaged.tobytes())
        refusals += marray.refuses("jpeg2000", "load", "a.jp2", "--table", f"t{table}")
    assert refusals > 0
