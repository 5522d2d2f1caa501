"""TIFF files with more planes than directories, against tifffile."""

import io
import itertools
import struct

import numpy as np
import pytest
import rasterio
import tifffile
from PIL import Image

import crafted
from files import assert_same, band, bands, geotiff, load, random, refused

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

CELLS = random("uint16", 2, 3, 2, 20, 35)
PLANES = CELLS.reshape(12, 20, 35)


def by_tifffile(cells, **options):
    file = io.BytesIO()
    tifffile.imwrite(file, cells, **options)
    return file.getvalue()


def assert_whole(db, file, planes=PLANES):
    told = len(db.notices)
    assert_same(band(db, f"md_decode('\\x{file.hex()}'::bytea)"), planes)
    assert db.notices[told:] == []


@pytest.fixture(autouse=True)
def row(db):
    db.run("CREATE TABLE t AS SELECT NULL::marray AS a")


@pytest.mark.parametrize("kind", [{"imagej": True}, {"photometric": "minisblack"}])
def test_planes_that_follow_the_only_directory(db, kind):
    for truncate, byteorder in itertools.product([False, True], "<>"):
        file = by_tifffile(CELLS, truncate=truncate, byteorder=byteorder, **kind)
        assert_whole(db, file)
    load(db, file, page=7)
    assert_same(band(db), PLANES[7])
    assert "has 0 to 11" in refused(db, "22023", file, page=12)
    assert db.one("SELECT md_describe(%s)", file)["variables"][0]["shape"] == [12, 20, 35]
    assert "invalid tiff file: truncated" in refused(db, "22P03", file[: len(file) // 2])


def test_a_stack_in_colour(db):
    cells = random("uint8", 4, 5, 6, 3)
    load(db, by_tifffile(cells, imagej=True, truncate=True, photometric="rgb"))
    assert_same(np.stack(bands(db), axis=-1), cells)


def test_several_stacks_in_one_file(db):
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        writer.write(PLANES[:5], truncate=True)
        writer.write(PLANES[5:], truncate=True)
    assert_whole(db, file.getvalue())


@pytest.mark.parametrize("compression", [None, "zlib"])
@pytest.mark.parametrize("tile", [None, (1, 16, 16), (5, 16, 32)])
def test_a_volume(db, tile, compression):
    layout = {"volumetric": True, "tile": tile, "compression": compression, "rowsperstrip": 7}
    assert_whole(db, by_tifffile(PLANES, **layout))
    assert_whole(db, by_tifffile(PLANES.reshape(2, 6, 20, 35), photometric="minisblack", **layout))
    cells = PLANES.reshape(3, 4, 20, 35)
    load(db, by_tifffile(cells, photometric="rgb", planarconfig="separate", **layout))
    assert_same(np.stack(bands(db)), cells)


def test_a_metamorph_stack(db):
    # Each plane has a distance as a fraction, and two dates with their times.
    entries = np.tile(np.array([1, 1, 2459000, 0, 2459000, 0], "uint32"), 12)
    tags = {256: 35, 257: 20, 258: 16, 262: 1, 278: 20, 279: 1400, 33628: 0, 33629: entries}
    file = crafted.tiff(tags, PLANES.tobytes())
    file = file.replace(struct.pack("<HHI", 33629, 4, 72), struct.pack("<HHI", 33629, 5, 12))
    assert_whole(db, file)


def test_one_plane_with_the_description_of_its_stack(db):
    file = io.BytesIO()
    Image.fromarray(PLANES[0]).save(file, "tiff", description="ImageJ=1.54f\nimages=12\n")
    load(db, file.getvalue())
    assert_same(band(db), PLANES[0])
    assert "tells of 12 planes, but the cells of only 1 were found" in db.notices[-1]


def test_ome(db):
    file = by_tifffile(CELLS, ome=True, photometric="minisblack")
    assert_whole(db, file)
    colors = random("uint8", 2, 5, 6, 3)
    load(db, by_tifffile(colors, ome=True, photometric="rgb"))
    assert db.notices == []
    load(db, file.replace(b'SizeT="2"', b'SizeT="4"'))
    assert "12 of the 24 planes of an OME-TIFF set" in db.notices[-1]


@pytest.mark.parametrize("bigtiff", [False, True])
def test_images_below_an_image(db, bigtiff):
    def file_with(kinds):
        file = io.BytesIO()
        with tifffile.TiffWriter(file, bigtiff=bigtiff, byteorder=">") as writer:
            for plane, kind in enumerate(kinds):
                below = None if plane else len(kinds) - 1
                writer.write(PLANES[plane], subifds=below, subfiletype=kind, metadata=None)
        return file.getvalue()

    assert_whole(db, file_with([0, 1, 1]), PLANES[0])
    assert_whole(db, file_with([1, 0]), PLANES[1])
    file = file_with([0, 0, 1, 0])
    load(db, file)
    assert_same(band(db), PLANES[0])
    assert 'SubIFDs are left out: option "page" gives them, as 1 to 2' in db.notices[-1]
    load(db, file, page=2)
    assert_same(band(db), PLANES[3])


def test_pages_in_other_places_are_told(db):
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        for x in (10, 20):
            place = [(33550, "d", 3, (1, 1, 0)), (33922, "d", 6, (0, 0, 0, x, 5, 0))]
            writer.write(PLANES[0], extratags=place)
    load(db, file.getvalue())
    assert "the places of its later pages are left out" in db.notices[-1]


def test_the_indexes_of_overviews_are_not_read(db):
    cells = random("uint8", 1, 128, 128)
    layout = {"tiled": True, "blockxsize": 16, "blockysize": 16}
    with rasterio.Env(GDAL_TIFF_OVR_BLOCKSIZE=64):
        file = geotiff(np.tile(cells, (1, 2, 2)), lambda own: own.build_overviews([2]), **layout)
    with tifffile.TiffFile(io.BytesIO(file)) as opened:
        index = opened.pages[1].tags["TileOffsets"]
        assert index.count > 1
    beyond = bytearray(file)
    struct.pack_into("<I", beyond, index.offset + 8, len(file))
    assert_whole(db, bytes(beyond), np.tile(cells[0], (2, 2)))
