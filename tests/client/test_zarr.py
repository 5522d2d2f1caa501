"""Zarr directories, against zarr-python, xarray and GDAL."""

import gzip
import json
import struct

import numcodecs
import numpy as np
import pytest
import rasterio
import rasterio.shutil
import xarray
import zarr
from affine import Affine
from zarr.codecs import BloscCodec, BytesCodec, Crc32cCodec, GzipCodec, TransposeCodec

from client import backends, cells_of, large
from database import wait_until
from files import NUMBERS, assert_same, geotiff, random

# zarr-python warns of what Zarr 3 has not settled yet.
pytestmark = pytest.mark.filterwarnings("ignore::zarr.errors.ZarrUserWarning")
VERSIONS = pytest.mark.parametrize("version", [2, 3])
GRID = Affine(30, 0, 500_000, 0, -20, 4_000_000)
LAYOUTS = {
    "2 zstd": {"zarr_format": 2},
    "2 blosc": {"zarr_format": 2, "compressors": numcodecs.Blosc()},
    "2 gzip, Fortran": {"zarr_format": 2, "compressors": numcodecs.GZip(), "order": "F"},
    "2 zlib, shuffled": {
        "zarr_format": 2,
        "compressors": numcodecs.Zlib(),
        "filters": [numcodecs.Shuffle(2)],
    },
    "2 plain, nested": {
        "zarr_format": 2,
        "compressors": None,
        "chunk_key_encoding": {"name": "v2", "separator": "/"},
    },
    "3 zstd": {},
    "3 plain, big-endian": {"compressors": None, "serializer": BytesCodec(endian="big")},
    "3 blosc": {"compressors": BloscCodec(cname="zstd", shuffle="bitshuffle")},
    "3 gzip, checked": {"compressors": [GzipCodec(), Crc32cCodec()]},
    "3 transposed": {"filters": TransposeCodec(order=(2, 0, 1))},
    "3 sharded": {"shards": (8, 21, 20)},
}


def make(marray, cells, name="a.zarr", **layout):
    array = zarr.create_array(marray.folder / name, shape=cells.shape, dtype=cells.dtype, **layout)
    array[...] = cells
    return name


def export(marray, expression, name, version=3, *options):
    query = f"SELECT {expression} FROM t"
    marray("export", "--query", query, name, "-o", f"zarr_format={version}", *options)
    return marray.folder / name


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_is_read(marray, db, layout):
    cells = random("int16", 10, 30, 33)
    # Such chunks are left out, and their zeros are values.
    cells[:4] = 0
    marray("load", make(marray, cells, chunks=(4, 7, 10), **LAYOUTS[layout]), "--table", "t")
    assert_same(cells_of(db), cells)
    assert db.one("SELECT md_attrs(data) FROM t") == {}


@VERSIONS
def test_every_type_goes_in_and_out(marray, db, version):
    types = [*NUMBERS, "bool", "complex64", "complex128", "float16", ">i4"]
    for number, dtype in enumerate(types, 1):
        cells = random(np.dtype(dtype).name, 5, 7).astype(dtype)
        cells = cells * (1 + 2j) if "complex" in dtype else cells
        marray("load", make(marray, cells, f"{number}", zarr_format=version), "--table", "t")
        query, path = f"SELECT data FROM t WHERE id = {number}", marray.folder / f"{number}.zarr"
        marray("export", "--query", query, path, "-o", f"zarr_format={version}")
        written = zarr.open_group(path)["data"]
        assert written.metadata.zarr_format == version
        assert_same(written[:], cells.astype("float32") if dtype == "float16" else cells)


def test_a_store_of_several_windows(marray, db):
    cells = large(24, 600, 700)
    marray("load", make(marray, cells, chunks=(1, 600, 700)), "--table", "t")
    assert_same(cells_of(db), cells)
    # A tile of the usual depth would cut through more chunks than a window holds.
    assert db.one("SELECT (md_info(data)).tile_shape FROM t") == [8, 32, 64]


def weather():
    rain = np.array([[[1.5, np.nan]], [[0, 4]], [[2, 3]]], "float32")
    dims = ("time", "lat", "lon")
    return xarray.Dataset(
        {
            "rain": (dims, rain, {"units": "mm", "source": {"runs": [1], "final": True}}),
            "wind": (dims, rain.astype("float64") * 2, {"units": "m/s"}),
            "station": ("lon", np.array(["north", "south"], object)),
        },
        {
            "time": np.array(["2001-01-01", "2001-01-02", "2001-03-01"], "datetime64[ns]"),
            "lat": ("lat", [50.0], {"units": "degrees_north"}),
            "lon": ("lon", [7.0, 7.5], {"units": "degrees_east"}),
        },
    )


@VERSIONS
def test_a_dataset_of_xarray_goes_in_and_out(marray, db, version):
    encoding = {
        "rain": {"_FillValue": -9.0},
        "wind": {"dtype": "int16", "scale_factor": 0.5, "_FillValue": -1},
    }
    weather().to_zarr(marray.folder / "in.zarr", zarr_format=version, encoding=encoding)
    status, out, told = marray.run("load", "in.zarr", "--table", "t")
    assert (status, "variable station(lon) is left out" in told) == (0, True)
    assert "(rain float32,wind float64)[time(0:2),lat(0:0),lon(0:1)]" in out
    march = db.one("SELECT md_sel(data['wind'], 'time', '2001-03-01')::float8[] FROM t")
    assert march == [[4, 6]]
    assert db.one("SELECT md_count(data['rain']), md_count(data['wind']) FROM t") == (5, 5)
    written = xarray.open_dataset(export(marray, "data", "out.zarr", version), engine="zarr")
    xarray.testing.assert_equal(written, weather().drop_vars("station"))
    assert (written.rain.attrs, written.wind.attrs) == (weather().rain.attrs, weather().wind.attrs)

    marray("load", "in.zarr", "--table", "u", "-o", "variable=wind", "-o", "raw=true")
    assert db.one("SELECT data[0]::int[] FROM u") == [[6, -1]]
    load = ("load", "in.zarr", "--table", "u", "-o")
    assert "the zarr file has lat(lat), lon(lon), rain(" in marray.fails(*load, "variable=snow")
    assert "not of numbers" in marray.fails(*load, "variable=station")


def test_a_variable_in_a_nested_group_has_its_coordinates(marray, db):
    weather().to_zarr(marray.folder / "in.zarr", group="model/run")
    marray("load", "in.zarr", "--table", "t", "-o", "variable=model/run/rain")
    assert db.one("SELECT md_coords(data, 'lon')::float8[] FROM t") == [7, 7.5]


def test_python_may_write_a_bare_nan(marray, db):
    attributes = {"missing_value": -1, "limits": [float("-inf"), float("nan")], "note": 'a "NaN\\'}
    make(marray, np.array([1, -1]), zarr_format=2)
    (marray.folder / "a.zarr/.zattrs").write_text(json.dumps(attributes))
    marray("load", "a.zarr", "--table", "t")
    expected = {"nodata": -1, "limits": ["-Infinity", "NaN"], "note": 'a "NaN\\'}
    assert db.one("SELECT data::int[], md_attrs(data) FROM t") == ([1, None], expected)


@VERSIONS
@pytest.mark.parametrize("grid", [GRID, GRID @ Affine.rotation(25)])
@pytest.mark.parametrize("crs", ["EPSG:32618", "+proj=sinu +lon_0=4 +R=6371007.181"])
def test_a_scene_comes_back_from_zarr_as_it_was(marray, version, grid, crs):
    cells = random("uint8", 3, 40, 50)
    marray.file("in.tif", geotiff(cells, transform=grid, crs=crs, nodata=7, photometric="rgb"))
    marray("load", "in.tif", "--table", "t")
    path = export(marray, "data", "a.zarr", version)
    red = xarray.open_dataset(path, engine="zarr").red.to_masked_array()
    assert_same(red, np.ma.masked_equal(cells[0], 7).astype(red.dtype))
    assert "(red uint8,green uint8,blue uint8)" in marray("load", "a.zarr", "--table", "u")
    marray("export", "--query", "SELECT data FROM u", "out.tif")
    with (
        rasterio.open(marray.folder / "in.tif") as a,
        rasterio.open(marray.folder / "out.tif") as b,
    ):
        assert (b.crs, b.nodata, b.colorinterp) == (a.crs, 7, a.colorinterp)
        assert tuple(b.transform) == pytest.approx(tuple(grid), rel=1e-12)
        assert_same(b.read(), cells)


@pytest.mark.parametrize(
    ("expression", "moved"),
    [
        ("data", Affine.identity()),
        ("data[3:8][5:14]", Affine.translation(5, 3)),
        ("md_step(data, '{2,3}')", Affine.translation(-1, -0.5) @ Affine.scale(3, 2)),
        ("md_flip(data, 'y')", Affine.translation(0, 12) @ Affine.scale(1, -1)),
        ("md_scale(data, 0.5, 'average')", Affine.scale(2)),
    ],
)
def test_gdal_places_an_export(marray, db, expression, moved):
    file = geotiff(random("int8", 1, 12, 16) // 16, transform=GRID, crs="EPSG:32618", nodata=7)
    marray("load", marray.file("in.tif", file), "--table", "t")
    with rasterio.open(export(marray, expression, "a.zarr", 2)) as written:
        assert written.crs == "EPSG:32618"
        assert tuple(written.transform) == pytest.approx(tuple(GRID @ moved))
        assert_same(written.read(1, masked=True), cells_of(db, expression))


@VERSIONS
def test_a_store_of_gdal_is_read(marray, version):
    cells = random("int16", 1, 12, 16) // 4000
    marray.file("in.tif", geotiff(cells, transform=GRID, crs="EPSG:32618", nodata=7))
    paths = marray.folder / "in.tif", marray.folder / "a.zarr"
    rasterio.shutil.copy(*paths, driver="Zarr", format=f"ZARR_V{version}")
    marray("load", "a.zarr", "--table", "t")
    marray("export", "--query", "SELECT data FROM t", "out.tif")
    with rasterio.open(marray.folder / "out.tif") as written:
        assert (written.transform, written.crs) == (GRID, "EPSG:32618")
        assert_same(written.read(masked=True), np.ma.masked_equal(cells, 7))


def test_the_sea_temperature_cube(marray, data):
    marray("load", data / "tos_O1_2001-2002.nc", "--table", "t")
    written = xarray.open_dataset(export(marray, "data", "a.zarr"), engine="zarr").tos
    original = xarray.open_dataset(data / "tos_O1_2001-2002.nc").tos
    xarray.testing.assert_equal(written, original)
    assert written.attrs == original.attrs


@VERSIONS
def test_nulls_and_only_nulls_are_declared(marray, db, version):
    db.run("CREATE TABLE t AS SELECT 'int8[0:3]={0,0,5,NULL}'::marray AS a")
    assert "-o nodata=VALUE" in marray.fails("export", "--query", "TABLE t", "a.zarr")
    stale = """md_with_attrs(a[:2], '{"nodata": 5}')"""
    for number, (expression, options, expected) in enumerate(
        [
            ("a[:2]", [], [0, 0, 5]),
            (stale, [], [0, 0, 5]),
            ("a", ["-o", "nodata=-1"], [0, 0, 5, None]),
            ("a / 1", [], [0, 0, 5, None]),
            ("md_complex(a, a)", [], [0, 0, 5 + 5j, None]),
        ]
    ):
        path = export(marray, expression, f"{number}.zarr", version, "-o", "chunks=[1]", *options)
        assert (
            xarray.open_dataset(path, engine="zarr")["data"].to_masked_array().tolist() == expected
        )
        marray("load", path, "--table", f"u{number}")
        assert db.one(f"SELECT data = {expression} FROM t, u{number}")


@VERSIONS
@pytest.mark.parametrize("compression", ["zstd", "blosc", "gzip", "none"])
def test_chunks_and_compression_can_be_chosen(marray, version, compression):
    cells = random("float32", 50, 60)
    marray("load", marray.file("a.npy", cells), "--table", "t")
    options = ["-o", f"compression={compression}", "-o", "chunks=[16,99]", "-o", "variable=v"]
    written = zarr.open_group(export(marray, "data", "a.zarr", version, *options))["v"]
    names = [type(codec).__name__.lower().removesuffix("codec") for codec in written.compressors]
    assert (written.chunks, names or ["none"]) == ((16, 60), [compression])
    assert_same(written[:], cells)


def test_a_name_cannot_leave_the_directory(marray):
    for name in ("../up", "a/../../b", ".zattrs", "zarr.json"):
        query = f"SELECT md_struct(ARRAY['{name}'], '{{1}}'::marray)"
        assert "is not allowed" in marray.fails("export", "--query", query, "a.zarr")
    export = ("export", "--query", "SELECT md_fill('[0:99999,0:99999]', 1)", "a.zarr", "-o")
    assert "a list of 2 extents" in marray.fails(*export, "chunks=[0,1]")
    assert "above the limit" in marray.fails(*export, "chunks=[99999,99999]")
    assert marray.listing() == []


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_truncated_chunk_is_refused(marray, layout):
    make(marray, random("int16", 8, 21, 20), chunks=(4, 7, 10), **LAYOUTS[layout])
    files = [path for path in (marray.folder / "a.zarr").rglob("*") if path.is_file()]
    chunk = max(path for path in files if path.name[0].isdigit())
    chunk.write_bytes(chunk.read_bytes()[:-20])
    message = marray.fails("load", "a.zarr", "--table", "t")
    assert message.startswith("a.zarr: invalid zarr file: a chunk within [0:7,0:20,0:19] is dama")


def test_a_chunk_cannot_claim_much_memory(marray):
    make(marray, np.ones(4, "uint8"), "zstd")
    header = b"\x28\xb5\x2f\xfd\xc0\x00" + struct.pack("<Q", 1 << 50)
    (marray.folder / "zstd/c/0").write_bytes(header + b"\x21\0\0" + bytes(4))
    assert "is damaged" in marray.fails("load", "zstd", "--table", "t")
    make(marray, np.ones(4, "uint8"), "gzip", compressors=GzipCodec())
    (marray.folder / "gzip/c/0").write_bytes(gzip.compress(bytes(1 << 20)))
    assert "decompresses to more than 4 bytes" in marray.fails("load", "gzip", "--table", "t")
    for version, chunk, codec in [(2, "0", numcodecs.Blosc()), (3, "c/0", BloscCodec())]:
        name = make(
            marray, np.ones(4, "uint8"), f"b{version}", compressors=codec, zarr_format=version
        )
        (marray.folder / name / chunk).write_bytes(numcodecs.Blosc().encode(bytes(1 << 20)))
        assert "decompresses to more than 4 bytes" in marray.fails("load", name, "--table", "t")


def test_the_index_of_a_shard_cannot_claim_much_memory(marray):
    # Of a shard that reaches beyond the array, only some chunks are read.
    inner = {"codecs": [BytesCodec(), GzipCodec()], "index_codecs": [BytesCodec()]}
    sharded = zarr.codecs.ShardingCodec(chunk_shape=(4,), **inner)
    make(marray, np.ones(4, "uint8"), chunks=(8,), serializer=sharded, compressors=None)
    shard = marray.folder / "a.zarr/c/0"
    shard.write_bytes(shard.read_bytes()[:-24] + struct.pack("<Q", 1 << 50) + b"\xff" * 16)
    assert "is damaged" in marray.fails("load", "a.zarr", "--table", "t")


def test_the_load_of_a_huge_array_starts_at_once_and_can_be_stopped(marray, db):
    zarr.create_array(marray.folder / "a.zarr", shape=(2**30,) * 2, chunks=(512, 512), dtype="u1")
    with marray.start("load", "a.zarr", "--table", "t") as client:
        try:
            wait_until(lambda: backends(db, "query ~ '^UPDATE'"))
        finally:
            client.terminate()
    assert db.one("SELECT to_regclass('t')") is None


def test_bad_metadata_is_refused(marray, db):
    make(marray, np.ones((4, 4), "uint8"), zarr_format=2)
    path, load = marray.folder / "a.zarr/.zarray", ("load", "a.zarr", "--table", "t")
    good = json.loads(path.read_text())
    for change, message in [
        ({"shape": "wide"}, "its shape is not a list of extents"),
        ({"shape": [0, 4]}, "no cells"),
        ({"shape": [2**62] * 2}, "above the limit"),
        ({"chunks": [2**20] * 2}, "size in bytes of a chunk is 1099511627776"),
        ({"chunks": [0, 1]}, "invalid zarr file"),
        ({"chunks": [4]}, "invalid zarr file"),
        ({"compressor": {"id": "zfpy"}}, "zfpy"),
        ({"dtype": "<U3"}, "no variable of numbers"),
        ({"zarr_format": 4}, "not 2 or 3"),
    ]:
        path.write_text(json.dumps(good | change))
        assert message in marray.fails(*load), change
        assert message in marray.fails("info", "a.zarr"), change
    for text in (json.dumps(good)[:40], "[]"):
        path.write_text(text)
        assert marray.fails(*load).startswith("a.zarr: invalid zarr metadata: .zarray: ")
    assert "only zarr or dicom is read from one" in marray.fails(*load, "--format", "npy")
    assert "zarr is a directory" in marray.fails("info", path, "--format", "zarr")
    assert db.one("SELECT to_regclass('t')") is None


@pytest.mark.parametrize("layout", ["2 blosc", "2 gzip, Fortran", "3 transposed", "3 sharded"])
def test_a_damaged_store_is_read_or_refused(marray, layout):
    make(marray, large(8, 21, 20), chunks=(4, 7, 10), attributes={"a": "b"}, **LAYOUTS[layout])
    files = sorted(path for path in (marray.folder / "a.zarr").rglob("*") if path.is_file())
    metadata = [path for path in files if not path.name[0].isdigit()]
    generator, statuses = np.random.default_rng(1), set()
    for turn in range(60):
        path = generator.choice(metadata if turn % 2 else files)
        whole = path.read_bytes()
        damaged = np.frombuffer(whole, "uint8").copy()
        places = generator.integers(0, len(whole), generator.integers(1, 3))
        damaged[places] = generator.choice(list(b'019-"\\N\0\xff'))
        path.write_bytes(damaged.tobytes())
        status, _, errors = marray.run("load", "a.zarr", "--table", "t")
        assert status == 0 or (status, errors[:16]) == (1, "marray: a.zarr: "), errors
        statuses.add(status)
        path.write_bytes(whole)
    assert 1 in statuses


def test_a_group_that_contains_itself_is_refused(marray):
    zarr.create_group(marray.folder / "a.zarr")
    (marray.folder / "a.zarr/again").symlink_to(".")
    assert "groups nest deeper than 16" in marray.fails("info", "a.zarr")
