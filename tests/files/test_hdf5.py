"""Plain HDF5, against h5py."""

import io
import random as seeded
import tarfile
from contextlib import suppress
from pathlib import Path

import h5py
import hdf5plugin
import nibabel
import numpy as np
import psycopg
import pytest
from psycopg.errors import ProgramLimitExceeded

from files import (
    assert_same,
    attrs,
    band,
    bands,
    load,
    make_netcdf,
    random,
    refused,
    save,
    unwritable,
)
from notices import told

# Once netCDF4 is imported, h5py would find its plug-ins, which are for another copy of HDF5.
hdf5plugin.register(force=True)

CELLS = random("int32", 4, 5)
FILTERS = {
    "lzf": {"compression": "lzf", "shuffle": True},
    "szip": {"compression": "szip"},
    "scaleoffset": {"scaleoffset": 0},
    "fletcher32": {"fletcher32": True},
    "zstd": hdf5plugin.Zstd(),
    "lz4": hdf5plugin.LZ4(),
    "lz4 in blocks": hdf5plugin.LZ4(nbytes=1000),
    **{f"bitshuffle {name}": hdf5plugin.Bitshuffle(cname=name) for name in ("none", "lz4", "zstd")},
    **{
        f"blosc {name} {shuffle}": hdf5plugin.Blosc(name, level, shuffle)
        for name, level in {"blosclz": 9, "lz4": 1, "lz4hc": 5, "zlib": 1, "zstd": 1}.items()
        for shuffle in range(3)
    },
}


def by_h5py(fill, **options):
    file = io.BytesIO()
    with h5py.File(file, "w", **options) as root:
        fill(root)
    return file.getvalue()


def one_dataset(cells, **options):
    return by_h5py(lambda root: root.create_dataset("v", data=cells, **options))


def compressible(dtype, count):
    """Runs, repeats that are near and far, and noise."""
    noise = random("uint8", 5000)
    parts = [np.zeros(3000), noise, np.arange(3000) % 7, noise, random("uint8", 9000), noise]
    return np.resize(np.concatenate(parts), count).astype(dtype)


@pytest.mark.parametrize("dtype", ["bool", "<f2", ">f2", ">f4", ">f8", ">i2", ">u8"])
def test_types_in_every_layout(db, dtype):
    native = np.dtype(dtype).name.replace("float16", "float32")
    cells = random(native, 4, 5).astype(dtype)
    compact = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    compact.set_layout(h5py.h5d.COMPACT)
    for layout in ({}, {"chunks": (3, 2), "compression": 1}, {"dcpl": compact}):
        assert told(db, one_dataset(cells, **layout)) == []
        assert_same(band(db), cells.astype(native))
    load(db, one_dataset(cells[1, 1:2].reshape(())))
    assert db.one("SELECT md_cast(a, 'float64')::float8 FROM t") == float(cells[1, 1])


@pytest.mark.parametrize("dtype", ["<c8", ">c16"])
def test_complex_numbers(db, dtype):
    cells = (random("float32", 4, 5) + 1j * CELLS).astype(dtype)
    load(db, one_dataset(cells, chunks=(3, 3)))
    np.testing.assert_array_equal(np.load(io.BytesIO(save(db, "npy"))), cells, strict=False)
    assert db.one("SELECT md_type(a) FROM t") == cells.dtype.name


def test_an_enum_keeps_its_names(db):
    def fill(file):
        file.createDimension("x", 3)
        kind = file.createEnumType("u1", "sky", {"clear": 0, "low cloud": 1, "missing": 255})
        file.createVariable("v", kind, ["x"], fill_value=255)[:2] = [1, 0]

    load(db, make_netcdf(fill))
    assert band(db).tolist() == [1, 0, None]
    flags = dict(zip(attrs(db)["flag_meanings"].split(), attrs(db)["flag_values"], strict=True))
    assert flags == {"clear": 0, "low_cloud": 1, "missing": 255}
    load(db, one_dataset(CELLS % 2 * -300, dtype=h5py.enum_dtype({"a": 0, "b": -300}, ">i2")))
    assert_same(band(db), (CELLS % 2 * -300).astype("int16"))
    assert attrs(db)["flag_values"] == [0, -300]


@pytest.mark.parametrize("layout", [{}, {"chunks": (3, 2), "shuffle": True, "compression": 1}])
def test_the_fields_of_a_compound_are_bands(db, layout):
    place = [("x", ">f4"), ("ok", "?")]
    cells = np.zeros((4, 5), [("id", "i2"), ("name", "S70"), ("place", place), ("value", "f8")])
    expected = [CELLS.astype("int16"), random("float32", 4, 5), CELLS > 0, CELLS / 7]
    cells["id"], cells["place"]["x"], cells["place"]["ok"], cells["value"] = expected
    file = one_dataset(cells, **layout)
    assert told(db, file) == ["variable v/name(4,5) is left out: only numbers can be cells"]
    for option in ({}, {"variable": "v"}):
        load(db, file, **option)
        assert db.one("SELECT md_band_names(a) FROM t") == ["id", "x", "ok", "value"]
        for found, own in zip(bands(db), expected, strict=True):
            assert_same(found, own)
    load(db, file, variable="v/value")
    assert_same(band(db), expected[3])


@pytest.mark.parametrize("offset", [0, 3])
def test_integers_of_fewer_bits_keep_their_sign(db, offset):
    narrow = h5py.h5t.STD_I16BE.copy()
    narrow.set_precision(11)
    narrow.set_offset(offset)
    packing = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    packing.set_filter(h5py.h5z.FILTER_NBIT)
    cells = np.arange(-1024, 1024, dtype="int16")
    for layout in ({}, {"dcpl": packing, "chunks": (500,)}):
        load(db, one_dataset(cells, dtype=h5py.Datatype(narrow), **layout))
        assert_same(band(db), cells)


def test_a_float_of_other_bits_is_refused(db):
    brain = h5py.h5t.IEEE_F32LE.copy()
    brain.set_fields(15, 7, 8, 0, 7)
    brain.set_size(2)
    file = one_dataset(np.ones(3, "f4"), dtype=h5py.Datatype(brain))
    assert "floats that are not IEEE's" in refused(db, "0A000", file)


@pytest.mark.parametrize("name", FILTERS)
def test_filters(db, name):
    for dtype, chunk in [("uint8", 70001), ("int32", 40000), ("int64", 1003)]:
        cells = compressible(dtype, 2 * chunk - 5)
        file = one_dataset(cells, chunks=(chunk,), **FILTERS[name])
        with h5py.File(io.BytesIO(file)) as root:
            assert root["v"].id.get_chunk_info(0).filter_mask == 0 or dtype == "uint8"
        load(db, file)
        assert save(db, "raw") == cells.tobytes()


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("bzip2", hdf5plugin.BZip2()),
        ("ZFP", hdf5plugin.Zfp(reversible=True)),
        ("Blosc2", hdf5plugin.Blosc2()),
        ("Blosc with Snappy", hdf5plugin.Blosc("snappy")),
    ],
)
def test_another_filter_is_named(db, name, options):
    file = one_dataset(compressible("float32", 9000), **options)
    assert f"HDF5 filter {name}" in refused(db, "0A000", file)


@pytest.mark.parametrize("name", ["lzf", "lz4", "bitshuffle lz4", "blosc blosclz 1", "blosc lz4 2"])
def test_a_damaged_chunk_is_an_error_or_other_cells(db, name):
    file = one_dataset(compressible("int16", 4000), chunks=(4000,), **FILTERS[name])
    with h5py.File(io.BytesIO(file)) as root:
        chunk = root["v"].id.get_chunk_info(0)
    generator = seeded.Random(1)
    messages = []
    for attempt in range(60):
        damaged = bytearray(file)
        reach = 24 if attempt % 2 else chunk.size
        damaged[chunk.byte_offset + generator.randrange(reach)] = generator.randrange(256)
        try:
            assert db.one("SELECT md_count(md_decode(%s))", bytes(damaged)) == 4000
        except (psycopg.DataError, psycopg.NotSupportedError) as error:
            messages.append(str(error))
    assert messages
    assert [text for text in messages if "netcdf file" not in text or "gave up" in text] == []


@pytest.mark.parametrize("size", [512, 2048, 1 << 17])
@pytest.mark.parametrize("start", [b"", b"1,2,3\n4,5,6\n"])
def test_a_user_block(db, size, start):
    file = by_h5py(lambda root: root.create_dataset("v", data=CELLS), userblock_size=size)
    file = (start * size)[:size].ljust(size, b"\0") + file[size:]
    for options in ({}, {"format": "hdf5"}, {"format": "h5"}, {"format": "netcdf"}):
        load(db, file, **options)
        assert_same(band(db), CELLS)
    assert "truncated" in refused(db, "22P03", file[:-9])


def test_a_tar_archive_is_no_user_block(db):
    member, archive = one_dataset(CELLS), io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w") as tar:
        entry = tarfile.TarInfo("a.h5")
        entry.size = len(member)
        tar.addfile(entry, io.BytesIO(member))
    assert "tar archive" in refused(db, "0A000", archive.getvalue())


def test_hdf5_is_only_read(db):
    assert "hdf5" in unwritable(db, "0A000", "{1}", "hdf5")
    assert "invalid hdf5 file" in refused(db, "22P03", b"1,2,3,4", format="hdf5")


def test_a_file_of_matlab(db):
    def fill(root):
        def put(name, kind, cells, **more):
            root[name] = cells
            root[name].attrs.update(MATLAB_class=np.bytes_(kind), **more)

        put("mask", "logical", (CELLS > 0).astype("uint8"))
        put("title", "char", np.ones((99, 1), "uint16"))
        put("none", "double", np.zeros(2, "uint64"), MATLAB_empty=np.uint8(1))
        put("#refs#/a", "double", np.ones((50, 50)))
        root["sparse/data"] = np.ones(99)
        root["sparse"].attrs["MATLAB_sparse"] = np.uint64(7)

    file = b"MATLAB 7.3 MAT-file".ljust(512) + by_h5py(fill, userblock_size=512)[512:]
    assert told(db, file) == [
        "variable title(99,1) is left out: only numbers can be cells",
        "what cannot be read is left out: sparse (a sparse matrix of MATLAB)",
    ]
    assert_same(band(db), CELLS > 0)


def test_dimension_scales_are_coordinates_where_they_fit(db):
    cells = np.full((2, 4, 5), 65535, "uint16")

    def fill(root):
        root.create_dataset("v", data=cells, maxshape=(None, None, None))
        for axis, name, values in [(1, "y", [1.0, 2, 4, 8]), (2, "edges", np.arange(6))]:
            root.create_dataset(name, data=values, maxshape=(None,)).make_scale(name)
            root["v"].dims[axis].attach_scale(root[name])

    [notice] = told(db, by_h5py(fill))
    assert notice.startswith("coordinate edges(edges) is left out")
    assert_same(band(db), cells)
    assert db.one("SELECT md_coords(a, 'y')::float8[] FROM t") == [1, 2, 4, 8]


@pytest.mark.parametrize(("version", "others"), [("earliest", 0), ("latest", 0), ("latest", 30)])
def test_a_link_is_another_name_and_no_other_band(db, version, others):
    def fill(root):
        root["real/v"] = CELLS
        root["alias"] = h5py.SoftLink("/real/v")
        root["folder"] = h5py.SoftLink("real")
        root["real/twin"] = h5py.SoftLink("v")
        root["real/w"] = root["real/v"]
        root["loop"] = h5py.SoftLink("/loop")
        for number in range(others):
            root.create_group(f"empty{number}")

    file = by_h5py(fill, libver=version)
    assert told(db, file) == []
    assert attrs(db) == {"variable": "v"}
    for name in ("alias", "folder/v", "/folder/twin", "real/w", "folder"):
        load(db, file, variable=name)
        assert_same(band(db), CELLS)
    assert "does not exist" in refused(db, "22023", file, variable="loop")


def test_what_is_in_other_files_is_left_out_and_named(db):
    def fill(root):
        root["v"] = CELLS
        root["far"] = h5py.ExternalLink("other.h5", "v")
        layout = h5py.VirtualLayout((99,), "int8")
        layout[:] = h5py.VirtualSource("other.h5", "v", (99,))
        root.create_virtual_dataset("joined", layout, fillvalue=7)
        root.create_dataset("outside", (4,), "int8", external=[("other.bin", 0, 4)])

    file = by_h5py(fill)
    others, unread = told(db, file)
    assert "outside(4)" in others
    assert "far (cells in other files)" in unread
    assert "joined (a virtual dataset)" in unread
    assert_same(band(db), CELLS)
    for name in ("far", "joined", "outside"):
        assert "cannot read netcdf file with" in refused(db, "0A000", file, variable=name)


def test_minc_is_refused_by_name(db):
    paths = sorted((Path(nibabel.__file__).parent / "tests/data").glob("*.mnc"))
    assert len(paths) > 5
    for path in paths:
        file = path.read_bytes()
        version = 1 if file.startswith(b"CDF") else 2
        assert f"the file is MINC {version}" in refused(db, "0A000", file)
    file = paths[0].with_name("small.mnc").read_bytes()
    load(db, file, raw=True)
    with h5py.File(io.BytesIO(file)) as root:
        assert_same(band(db), root["minc-2.0/image/0/image"][:])


@pytest.mark.parametrize("version", ["earliest", "latest"])
def test_a_damaged_header_is_an_error_or_another_array(db, version):
    def fill(root):
        root["g/v"] = np.ones((2, 3), [("a", ">i2"), ("b", "?"), ("c", "c8")])
        root["link"] = h5py.SoftLink("g/v")
        root.create_dataset("x", data=[1.0, 2, 4]).make_scale()
        root["g/v"].dims[1].attach_scale(root["x"])

    file = by_h5py(fill, libver=version)
    places = [at for at in range(8, len(file)) if file[at]]
    generator = seeded.Random(2)
    for _ in range(100):
        damaged = bytearray(file)
        damaged[generator.choice(places)] ^= 1 << generator.randrange(4)
        with suppress(psycopg.DataError, psycopg.NotSupportedError, ProgramLimitExceeded):
            db.one("SELECT md_describe(%s)", bytes(damaged))
        refused(db, "22P03", file[: generator.randrange(8, len(file))])
