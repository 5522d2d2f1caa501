"""zip and npz."""

import gzip
import io
import struct
import zipfile

import numpy as np
import pytest

from files import assert_same, attrs, band, bands, geotiff, load, random, refused, zipped

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

CELLS = random("int16", 4, 5)
TIFF = geotiff(CELLS[None])
MASK_FLAGS = {"INTERNAL_MASK_FLAGS_1": 2}
CENTRAL = b"PK\x01\x02"


def npz(save=np.savez, **variables):
    file = io.BytesIO()
    save(file, **variables)
    return file.getvalue()


def with_entry(file, offset, layout, value):
    """Changes a field of the first member in the list at the end."""
    changed = bytearray(file)
    struct.pack_into(layout, changed, file.index(CENTRAL) + offset, value)
    return bytes(changed)


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_variables_of_one_shape_are_bands(db, save):
    load(db, npz(save, a=CELLS))
    assert_same(band(db), CELLS)
    assert attrs(db) == {"variable": "a"}
    other = np.asfortranarray(random("float32", 4, 5)).astype(">f4")
    load(db, npz(save, u=CELLS, v=other))
    assert db.one("SELECT md_band_names(a) FROM t") == ["u", "v"]
    assert [cells.tolist() for cells in bands(db)] == [CELLS.tolist(), other.tolist()]
    assert not [notice for notice in db.notices if "left out" in notice]


def test_other_variables_are_told_and_can_be_chosen(db):
    objects = np.array([{"a": 1}] * 99, dtype=object)
    file = npz(x=np.arange(5), z=CELLS, objects=objects, names=np.array(["a"]), scale=np.array(2.5))
    load(db, file)
    assert_same(band(db), CELLS)
    assert "x[5], objects[99] (not numbers), names[1] (not numbers), scale[]" in db.notices[-1]
    load(db, file, variable="x")
    assert band(db).tolist() == [0, 1, 2, 3, 4]
    load(db, file, variable=["z"])
    assert db.one("SELECT md_band_names(a) FROM t") == ["z"]
    assert "cells of type '|O'" in refused(db, "0A000", file, variable="objects")
    assert "the npz file has x[5], z[4,5]" in refused(db, "22023", file, variable="y")
    assert "different shapes" in refused(db, "22023", file, variable=["x", "z"])
    found = db.one("SELECT md_describe(%s)", file)
    assert found["format"] == "npz"
    assert [(each["name"], each["type"], each["shape"]) for each in found["variables"]][1:3] == [
        ("z", "int16", [4, 5]),
        ("objects", None, [99]),
    ]


def test_npz_without_one_plain_answer(db):
    assert 'choose with option "variable"' in refused(db, "22023", npz(a=CELLS, b=CELLS.T))
    assert "no variable of numbers" in refused(db, "0A000", npz(a=np.array(["x"])))
    sparse = npz(data=[1.5], indices=[0], indptr=[0, 1], shape=[1, 9], format=b"csr")
    assert "sparse matrix" in refused(db, "0A000", sparse)


def test_fields_of_variables_are_bands_too(db):
    points = np.array([(1, 2.5)], dtype=[("x", "i1"), ("y", "f4")])
    load(db, npz(p=points, w=[7]))
    assert db.one("SELECT md_band_names(a) FROM t") == ["p.x", "p.y", "w"]
    assert [cells.tolist() for cells in bands(db)] == [[1], [2.5], [7]]


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_the_one_array_of_an_archive_is_read(db, method):
    members = {
        "data/": b"",
        "__MACOSX/data/._dem.tif": TIFF,
        "data/.DS_Store": bytes(9),
        "README.txt": b"1 2 3\n",
        "data/notes.txt": b"Made in 2024 by us.\nSee page 3 of the report for more.\n",
        "data/about.json": b'{"rows": 4}',
        "data/dem.tif.ovr": geotiff(CELLS[None, :2, :2]),
        "data/dem.tif.xml": b"<metadata/>",
        "../data/dem.tif": TIFF,
    }
    load(db, zipped(members, method))
    assert_same(band(db), CELLS)
    assert not [notice for notice in db.notices if "left out" in notice]


def test_the_members_beside_it_are_its_sidecars(db):
    mask = geotiff(255 * (CELLS[None] > 0).astype("uint8"), lambda d: d.update_tags(**MASK_FLAGS))
    members = {"a/dem.tif": TIFF, "a/dem.tif.msk": mask, "a/dem.tfw": b"2\n0\n0\n-2\n101\n99\n"}
    load(db, zipped(members | {"dem.tfw": b"1\n0\n0\n-1\n0\n0\n"}))
    assert_same(band(db), np.ma.masked_less_equal(CELLS, 0))
    assert db.one("SELECT md_coords(a, 'x')::float8[] FROM t") == [101, 103, 105, 107, 109]


def test_zip64_and_archives_written_to_a_pipe(db):
    class Pipe(io.BytesIO):
        def tell(self):
            raise OSError

    file = Pipe()
    with (
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive,
        archive.open("a.tif", "w", force_zip64=True) as member,
    ):
        member.write(TIFF)
    load(db, file.getvalue())
    assert_same(band(db), CELLS)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(zipfile, "ZIP64_LIMIT", 1)
        file = zipped({"readme": b"Hello", "a.tif": TIFF})
    assert b"PK\x06\x06" in file
    load(db, file)
    assert_same(band(db), CELLS)


def test_an_option_chooses_among_several_members(db):
    file = zipped(
        {"x/a.tif": TIFF, "x/b.csv": b"1;2\n", "x/b.prj": b"", "c.nii.gz": b"\x1f\x8b\x08"}
    )
    assert refused(db, "22023", file) == (
        'the zip file has "x/a.tif", "x/b.csv", "c.nii.gz": choose with option "member"'
    )
    assert 'member "d" does not exist' in refused(db, "22023", file, member="d")
    for options in ({"member": "x/b.csv"}, {"member": "b.csv", "format": "zip"}, {"format": "csv"}):
        load(db, file, type="uint8", **options)
        assert db.one("SELECT a::text FROM t") == "uint8[0:0,0:1]={{1,2}}"
    assert '"x/a.tif", "c.nii.gz"' in db.notices[-1]
    load(db, file, member="x/b.csv", format="raw", type="uint8")
    assert band(db).tolist() == list(b"1;2\n")
    assert "for reading tiff" in refused(db, "22023", file, member="a.tif", skip=1)
    assert 'unknown option "member"' in refused(db, "22023", TIFF, member="a.tif")
    found = db.one("SELECT md_describe(%s)", file)
    assert found["format"] == "zip"
    assert found["members"][0] == {"name": "x/a.tif", "bytes": len(TIFF), "format": "tiff"}
    assert len(found["members"]) == 4


def test_data_that_cannot_be_read_is_told(db):
    shapes = b"\0\0\x27\x0a" + bytes(96)
    load(db, zipped({"a.tif": TIFF, "roads.shp": shapes}))
    assert '"roads.shp"' in db.notices[-1]
    assert "one is a shapefile" in refused(db, "0A000", zipped({"roads.shp": shapes}))
    assert refused(db, "22P03", zipped({})) == "invalid zip file: it is empty"


def test_archives_in_archives(db):
    load(db, gzip.compress(zipped({"a.zip": zipped({"a.tif.gz": gzip.compress(TIFF)})})))
    assert_same(band(db), CELLS)
    file = zipped({"in.zip": zipped({"a.tif": TIFF, "b.csv": b"1\n"})})
    assert '"in.zip/a.tif", "in.zip/b.csv"' in refused(db, "22023", file)
    load(db, file, member="in.zip/a.tif")
    assert_same(band(db), CELLS)
    file = TIFF
    for _ in range(5):
        file = zipped({"a": file})
    assert "more than 4 layers" in refused(db, "0A000", file)


def test_a_member_is_not_trusted(db):
    stored = zipped({"a.csv": b"1,2\n"}, zipfile.ZIP_STORED)
    assert "checksum is wrong" in refused(db, "22P03", stored.replace(b"1,2", b"1,3"))
    file = zipped({"a.csv": b"1,2\n" * 9999})
    assert "checksum is wrong" in refused(db, "22P03", with_entry(file, 16, "<I", 7))
    assert "more than its 8 bytes" in refused(db, "22P03", with_entry(file, 24, "<I", 8))
    assert "the zip file needs" in refused(db, "54000", with_entry(file, 24, "<I", 3 << 30))
    assert 'encrypted member "a.csv"' in refused(db, "0A000", with_entry(file, 8, "<H", 1))
    assert "by bzip2" in refused(db, "0A000", zipped({"a.csv": b"1\n"}, zipfile.ZIP_BZIP2))


def test_what_follows_the_array_of_an_npy_file_is_told(db):
    file = io.BytesIO()
    np.save(file, CELLS)
    np.save(file, CELLS + 1)
    load(db, file.getvalue())
    assert_same(band(db), CELLS)
    assert "the arrays after the first are left out" in db.notices[-1]
