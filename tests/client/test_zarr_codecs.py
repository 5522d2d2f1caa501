"""The codecs and types of numcodecs and NumPy in Zarr, against zarr-python."""

import bz2
import json
import lzma

import numcodecs
import numpy as np
import pytest
import zarr
import zarr.codecs.numcodecs
from zarr.codecs import BytesCodec, TransposeCodec

from client import cells_of
from files import assert_same, random

pytestmark = pytest.mark.filterwarnings("ignore::zarr.errors.ZarrUserWarning")
VERSIONS = pytest.mark.parametrize("version", [2, 3])
DIFFERENCES = [{"id": lzma.FILTER_DELTA, "dist": 4}, {"id": lzma.FILTER_LZMA2, "preset": 1}]
SCALED = {"offset": 1000, "scale": 10, "dtype": "<f4"}
# Each has a type, its filters, and its compressors.
CHAINS = {
    "lz4": ("i2", [], [("LZ4", {})]),
    "bz2": ("i2", [], [("BZ2", {})]),
    "xz": ("i2", [], [("LZMA", {"preset": 1})]),
    "lzma alone": ("i2", [], [("LZMA", {"format": 2, "preset": 1})]),
    "raw lzma": ("i4", [], [("LZMA", {"format": 3, "filters": DIFFERENCES})]),
    "bitround": ("f4", [("BitRound", {"keepbits": 7})], [("Zstd", {})]),
    "delta": ("i4", [("Delta", {"dtype": "<i4"})], [("Blosc", {})]),
    "narrow delta": ("i8", [("Delta", {"dtype": "<i8", "astype": "<i2"})], []),
    "delta of floats": ("f4", [("Delta", {"dtype": "<f4"})], [("Zlib", {})]),
    "scaled": ("f4", [("FixedScaleOffset", {**SCALED, "astype": "<i2"})], [("LZ4", {})]),
    "scaled floats": ("f4", [("FixedScaleOffset", SCALED)], []),
    "scaled delta": (
        "f4",
        [("FixedScaleOffset", {**SCALED, "astype": "<i4"}), ("Delta", {"dtype": "<i4"})],
        [("Shuffle", {"elementsize": 4}), ("BZ2", {})],
    ),
    "quantize": ("f8", [("Quantize", {"digits": 2, "dtype": "<f8"})], [("GZip", {})]),
    "astype": ("f8", [("AsType", {"encode_dtype": "<f2", "decode_dtype": "<f8"})], []),
    "packbits": ("bool", [("PackBits", {})], [("Zlib", {})]),
    "fletcher32": ("u1", [], [("Fletcher32", {})]),
    "adler32": ("u2", [], [("Adler32", {}), ("Zlib", {})]),
    "crc32": ("u2", [], [("LZ4", {}), ("CRC32", {})]),
    "crc32 at the end": ("u2", [], [("CRC32", {"location": "end"})]),
    "crc32c": ("u2", [], [("CRC32C", {})]),
}


def make(path, cells, version, filters=(), compressors=(), /, **layout):
    source = numcodecs if version == 2 else zarr.codecs.numcodecs
    filters, compressors = (
        [getattr(source, name)(**settings) for name, settings in codecs]
        for codecs in (filters, compressors)
    )
    if version == 2:
        filters, compressors = filters + compressors[:-1], compressors[-1:]
    layout = {"chunks": (5, 7), "filters": filters, "compressors": compressors or None} | layout
    array = zarr.create_array(
        path, shape=cells.shape, dtype=cells.dtype, zarr_format=version, **layout
    )
    array[...] = cells
    return zarr.open_array(path)[...]


def loaded(marray, db, path):
    db.run("DROP TABLE IF EXISTS t")
    marray("load", path, "--table", "t")
    return cells_of(db)


@VERSIONS
def test_every_codec_gives_what_zarr_python_reads(marray, db, version):
    group = zarr.create_group(marray.folder / "a.zarr", zarr_format=version)
    expected = {}
    for name, (dtype, *codecs) in CHAINS.items():
        cells = random(np.dtype(dtype).name, 11, 9)
        cells = cells % 9000 if name == "narrow delta" else cells
        expected[name] = make(group.store.root / name, cells, version, *codecs)
    marray("load", "a.zarr", "--table", "t", "-o", f"variable={json.dumps(list(CHAINS))}")
    for name, cells in expected.items():
        assert_same(cells_of(db, f"data['{name}']"), cells)


def test_filters_go_with_any_order_of_cells_and_bytes(marray, db):
    scaled = zarr.codecs.numcodecs.FixedScaleOffset(**SCALED, astype="<i2")
    transposed = [TransposeCodec(order=(1, 0)), scaled]
    for number, (dtype, version, filters, layout) in enumerate(
        [
            (">i4", 2, [("Delta", {"dtype": ">i4"})], {}),
            ("<i4", 2, [("Delta", {"dtype": "<i4"})], {"order": "F"}),
            (">f2", 2, [], {"order": "F"}),
            ("<i4", 3, [("Delta", {"dtype": "<i4"})], {"shards": (10, 14)}),
            ("<i4", 3, [("Delta", {"dtype": "<i4"})], {"serializer": BytesCodec(endian="big")}),
            ("<f4", 3, [], {"filters": transposed}),
        ]
    ):
        cells = random(np.dtype(dtype).name, 11, 9).astype(dtype)
        path = marray.folder / f"{number}.zarr"
        expected = make(path, cells, version, filters, **layout)
        assert_same(loaded(marray, db, path), expected.astype("f4") if "f" in dtype else cells)


@pytest.mark.parametrize(
    ("version", "unit"), [(2, "ns"), (3, "s"), (2, "6h"), (3, "W"), (2, "M"), (3, "Y")]
)
def test_a_coordinate_of_datetime64_gives_dates(marray, db, version, unit):
    dates = np.array(["1899-03-04T06", "1970-01-01", "2000-02-29T18", "2100-12-31"], "M8[h]")
    dates = dates.astype(f"M8[{unit}]")
    group = zarr.create_group(marray.folder / "a.zarr", zarr_format=version)
    named = {"attributes": {"_ARRAY_DIMENSIONS": ["time"]}}
    named = named if version == 2 else {"dimension_names": ["time"]}
    group.create_array("time", data=dates, chunks=(1,), **named)
    group.create_array("v", data=np.arange(1.0, 5), **named)
    marray("load", "a.zarr", "--table", "t")
    found = db.column("SELECT time::timestamp FROM t, md_times(data, 'time') ORDER BY pos")
    assert found == dates.astype("M8[us]").tolist()


@VERSIONS
def test_cells_of_timedelta64_are_counts_and_nat_is_null(marray, db, version):
    make(marray.folder / "a.zarr", np.array([[3, "NaT", 0]], "m8[15m]"), version)
    assert loaded(marray, db, "a.zarr").tolist() == [[45, None, 0]]
    assert db.one("SELECT md_attrs(data) ->> 'units' FROM t") == "minutes"


@pytest.mark.parametrize("checksum", ["Fletcher32", "Adler32", "CRC32", "CRC32C"])
def test_a_wrong_checksum_is_refused(marray, checksum):
    make(marray.folder / "a.zarr", np.ones((5, 7), "uint8"), 2, [], [(checksum, {})])
    chunk = marray.folder / "a.zarr/0.0"
    chunk.write_bytes(chunk.read_bytes().replace(b"\1\1\1\1\1", b"\1\1\2\1\1", 1))
    assert "its checksum is wrong" in marray.fails("load", "a.zarr", "--table", "t")


def test_a_chunk_cannot_claim_much_memory(marray):
    much = bytes(1 << 20)
    for name, chunk in {
        "LZ4": b"\xff\xff\xff\x7f\0",
        "BZ2": bz2.compress(much),
        "LZMA": lzma.compress(much, preset=0),
        "PackBits": much,
    }.items():
        make(marray.folder / name, np.ones((5, 7), "bool"), 2, [], [(name, {})])
        (marray.folder / name / "0.0").write_bytes(chunk)
        assert "more than 35 bytes" in marray.fails("load", name, "--table", "t")


def test_damaged_chunks_are_read_or_refused(marray):
    generator = np.random.default_rng(2)
    for name in ["lz4", "bz2", "xz", "lzma alone", "raw lzma", "scaled delta", "packbits"]:
        dtype, *codecs = CHAINS[name]
        make(marray.folder / name, random(np.dtype(dtype).name, 5, 7), 2, *codecs)
        chunk = marray.folder / name / "0.0"
        whole = chunk.read_bytes()
        chunk.write_bytes(whole[: len(whole) // 2])
        assert "is damaged" in marray.fails("load", name, "--table", "t"), name
        for _ in range(3):
            damaged = bytearray(whole)
            damaged[generator.integers(len(whole))] = generator.integers(256)
            chunk.write_bytes(damaged)
            status, _, errors = marray.run("load", name, "--table", "t")
            assert status == 0 or "is damaged" in errors, errors
