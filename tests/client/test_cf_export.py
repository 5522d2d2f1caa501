"""The types, nulls, names and options of exports to NetCDF and Zarr."""

import json

import netCDF4
import numpy as np
import pytest
import rasterio
import xarray

from cells import INTEGERS
from client import cells_of, large
from files import add, assert_same, by_xarray, geotiff, make_netcdf, random

pytestmark = [
    pytest.mark.filterwarnings("ignore::zarr.errors.ZarrUserWarning"),
    pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning"),
]
KINDS = {"a.nc": [], "a.nc4": [], "2.zarr": ["-o", "zarr_format=2"], "3.zarr": []}
each_kind = pytest.mark.parametrize("name", KINDS)
GRID = {"crs": "EPSG:32618", "transform": rasterio.Affine(30, 0, 500_000, 0, -30, 4_500_000)}


def export(marray, name, *options, query="data"):
    arguments = [name, "--overwrite", *KINDS.get(name, []), *options]
    marray("export", "--query", f"SELECT {query} FROM t", *arguments)
    return marray.folder / name


def in_xarray(path, **options):
    return xarray.load_dataset(path, engine="zarr" if path.is_dir() else "netcdf4", **options)


def decode(db, file, table="t"):
    db.run(f"CREATE TABLE IF NOT EXISTS {table} (data marray); TRUNCATE {table}")
    db.run(f"INSERT INTO {table} SELECT md_decode(%s)", file)


def comes_back(marray, db, path):
    if path.is_dir():
        db.run("DROP TABLE IF EXISTS u")
        marray("load", path, "--table", "u")
    else:
        decode(db, path.read_bytes(), "u")
    same = "md_type(t.data) = md_type(u.data) AND md_domain(t.data) = md_domain(u.data)"
    return db.one(f"SELECT {same} AND t.data = u.data FROM t, u")


def assert_read_by_all(path, cells):
    with rasterio.open(path) as raster:
        assert raster.read(1, masked=True).tolist() == cells.tolist()
    with netCDF4.Dataset(path) as file:
        assert file["data"][:].tolist() == cells.tolist()
    found = in_xarray(path)["data"].to_masked_array()
    assert found.tolist() == cells.astype(found.dtype).tolist()


def awkward(dtype):
    """The ends of a type, and whatever a reader may take for its default fill value."""
    if dtype not in INTEGERS:
        return np.array([[0, 7], [netCDF4.default_fillvals["f8"], -np.inf]], dtype)
    info = np.iinfo(dtype)
    middle = (info.max + 1) // 2
    ends = [info.min, info.min + 1, info.min + 2, middle + 1], [info.max - 1, info.max, 0, 7]
    return np.array(ends, dtype)


@pytest.mark.parametrize("dtype", [*INTEGERS, "float32", "float64"])
def test_every_reader_finds_the_cells_and_nulls_of_every_type(marray, db, dtype):
    for nodata in (None, 7):
        cells = np.ma.masked_equal(awkward(dtype), nodata or 8)
        file = geotiff(cells.data[None], nodata=nodata, **GRID)
        decode(db, file)
        is_classic = dtype not in ("uint32", "int64", "uint64")
        for name in ("a.nc", "a.nc4") if is_classic else ["a.nc"]:
            path = export(marray, name)
            assert_read_by_all(path, cells)
            assert comes_back(marray, db, path)
            assert path.read_bytes()[:4] == (
                b"CDF\2" if is_classic and name == "a.nc" else b"\x89HDF"
            )


@pytest.mark.parametrize(
    ("dtype", "values", "nodata", "stored"),
    [
        ("uint32", [3, 2**31 - 1, 2**32 - 1], 2**32 - 1, "int32"),
        ("uint32", [2**31 + 1, 2**32 - 2, 2**32 - 1], 2**32 - 1, "float64"),
        ("uint32", [2**31 + 1, 0, 2**32 - 1], None, "float64"),
        ("int64", [-5, 9, -1], -1, "int32"),
        ("int64", [1 - 2**31, 9, -1], None, "float64"),
        ("int64", [-(2**53), 2**53, -1], -1, "float64"),
        ("uint64", [1, 2, 2**40], 2**40, "float64"),
        ("uint16", range(1 << 16), None, "int32"),
    ],
)
def test_sql_stores_integers_in_a_type_that_gdal_reads(marray, db, dtype, values, nodata, stored):
    cells = np.array([values] * 2, dtype)
    decode(db, geotiff(cells[None], nodata=nodata, **GRID))
    path = marray.folder / marray.file("a.nc", db.one("SELECT md_encode(data, 'netcdf') FROM t"))
    assert db.notices == []
    assert_read_by_all(path, np.ma.masked_array(cells, cells == nodata))
    with netCDF4.Dataset(path) as file:
        assert (file.file_format, file["data"].dtype) == ("NETCDF3_64BIT_OFFSET", stored)
    assert comes_back(marray, db, path)
    assert db.one("SELECT md_attrs(data) -> 'nodata' FROM u") == nodata


def test_sql_points_to_the_client_for_what_needs_netcdf4(db):
    file = db.one("SELECT md_encode('int64[0:0]={9223372036854775804}', 'netcdf')")
    assert db.one("SELECT md_decode(%s)::bigint[]", file) == [2**63 - 4]
    assert len(db.notices) == 1
    assert "CDF-5, which GDAL cannot open" in db.notices[0]
    for options in ('{"version": 4}', '{"compression": "deflate"}'):
        failure = db.fails("0A000", "SELECT md_encode('{1}', 'netcdf', %s::jsonb)", options)
        assert "marray export" in failure.message_primary


def test_netcdf4_is_compressed_in_the_chunks_that_are_asked_for(marray, db):
    cells = large(3, 900, 1000)
    marray("load", marray.file("a.npy", cells), "--table", "t")
    path = export(marray, "a.nc", "-o", "compression=deflate", "-o", "chunks=[2,256,300]")
    assert path.stat().st_size < cells.nbytes / 10
    with netCDF4.Dataset(path) as file:
        assert_same(file["data"][:], cells)
        assert (file.file_format, file["data"].chunking()) == ("NETCDF4", [2, 256, 300])
    for options, expected in {
        "version=4": (True, True, 1),
        "level=6": (True, True, 6),
        "compression=none": (False, False, 0),
    }.items():
        with netCDF4.Dataset(export(marray, "a.nc4", "-o", options, query="data[0][:9]")) as file:
            filters = file["data"].filters()
            assert (filters["zlib"], filters["shuffle"], filters["complevel"]) == expected
    refused = ("export", "--query", "SELECT data FROM t", "b.nc", "-o", "version=3", "-o")
    assert "version 3 has no compression" in marray.fails(*refused, "compression=deflate")


def test_netcdf4_has_labels_scalars_and_exact_times(marray, db):
    times = np.array(["2001-01-01T00:00:00.000000001", "2030-01-01"], "datetime64[ns]")
    coords = {"station": ["Oslo", "Tromsø"], "time": times, "height": 2.5}
    flags = xarray.DataArray(random("bool", 2, 2), coords, ("station", "time"), name="wet")
    marray("load", marray.file("in.nc", by_xarray(flags.to_dataset())), "--table", "t")
    db.run(
        """UPDATE t SET data = md_with_attrs(data, md_attrs(data) || '{"NAME": "kept by HDF5"}')"""
    )
    path = export(marray, "a.nc")
    xarray.testing.assert_equal(in_xarray(path).wet, flags)
    assert comes_back(marray, db, path)
    assert in_xarray(export(marray, "a.nc4", query="data[1][1]")).wet == flags[1, 1]


def test_a_path_that_looks_like_a_url_is_a_file(marray):
    (marray.folder / "file:/a#mode=nczarr,file").mkdir(parents=True)
    marray("export", "--query", "SELECT '{5}'::marray", "./file://a#mode=nczarr,file/b.nc4")
    (written,) = (marray.folder / "file:/a#mode=nczarr,file").iterdir()
    with netCDF4.Dataset("memory", memory=written.read_bytes()) as file:
        assert file["data"][:].tolist() == [5]


SST = np.ma.masked_invalid(np.array([[255, np.nan], [1.5, -9]], "float32"))
QC = np.ma.masked_equal(np.array([[255, 0], [1, 2]], "uint8"), 255)


def load_sea(db):
    def fill(file):
        add(file, "sst", "yx", SST.filled(-999), _FillValue=-999)
        add(file, "qc", "yx", QC.data, _FillValue=255)

    decode(db, make_netcdf(fill))


@each_kind
def test_each_band_has_its_own_nodata(marray, db, name):
    load_sea(db)
    forgetful = "md_with_attrs(data, '{}')"
    assert "-o nodata=" in marray.fails("export", "--query", f"SELECT {forgetful} FROM t", name)
    for options, query in [([], "data"), (["-o", "nodata=255"], forgetful)]:
        path = export(marray, name, *options, query=query)
        written = in_xarray(path)
        assert written.sst.to_masked_array().tolist() == SST.tolist()
        assert written.qc.to_masked_array().tolist() == QC.tolist()
        assert comes_back(marray, db, path)
    alone = in_xarray(export(marray, name, query="data['qc']")).qc
    assert alone.to_masked_array().tolist() == QC.tolist()


def test_other_formats_use_the_nodata_of_each_band(marray, db):
    load_sea(db)
    with rasterio.open(export(marray, "a.tif")) as raster:
        assert raster.read(masked=True).tolist() == [SST.tolist(), QC.tolist()]
    assert np.load(export(marray, "a.npy"))["qc"].tolist() == QC.data.tolist()

    def pair(other, nodata):
        attributes = json.dumps({"bands": {"a": {"nodata": 255}, "b": {"nodata": nodata}}})
        bands = (
            f"md_struct('{{a,b}}', data['qc'], '{other}[y(0:1),x(0:1)]={{{{1,NULL}},{{255,3}}}}')"
        )
        return f"md_with_attrs({bands}, '{attributes}')"

    with rasterio.open(export(marray, "a.tif", query=pair("int16", -9))) as raster:
        assert raster.read(masked=True).tolist() == [QC.tolist(), [[1, None], [255, 3]]]
    arguments = ("export", "--query", f"SELECT {pair('uint8', 0)} FROM t", "b.tif")
    assert "null cells" in marray.fails(*arguments)
    assert "each 255 is null in the file" in marray.tells(*arguments, "-o", "nodata=255")


@each_kind
def test_any_names_come_back(marray, db, name):
    names = [
        "data/vis/rad",
        "data/ir/rad",
        "a/b",
        "a",
        "data_ir_rad",
        "x",
        "x/y",
        "=1+1",
        "t ",
        ".h",
    ]
    file = geotiff(random("int16", len(names), 3, 4), **GRID)
    decode(db, file)
    bands = ", ".join(f"md_band(data, {number})" for number in range(len(names)))
    db.run(f"UPDATE t SET data = md_struct(%s::text[], {bands})", names)
    path = export(marray, name)
    assert comes_back(marray, db, path)
    assert db.one("SELECT md_band_names(data), md_attrs(data) ->> 'crs' FROM u") == (
        names,
        GRID["crs"],
    )
    assert db.one("SELECT md_coords(data, 'x')::float8[] FROM u")[0] == 500_015
    expected = cells_of(db, "data['data/ir/rad']")
    if name == "a.nc":
        assert_same(in_xarray(path).data_ir_rad_1.values, expected)
    else:
        with xarray.open_datatree(path, engine="zarr" if path.is_dir() else "netcdf4") as tree:
            assert_same(tree["data/ir/rad"].values, expected)
            assert tree["data/ir/rad"].x[0] == 500_015
    if name == "a.nc4":
        with rasterio.open(f"NETCDF:{path}:/data/ir/rad") as raster:
            assert {"crs": raster.crs, "transform": raster.transform} == GRID
            assert_same(raster.read(1), expected)


@each_kind
def test_the_name_of_an_axis_comes_back(marray, db, name):
    array = """md_with_coords('["m/s"(0:1)]={7,9}', 'm/s', 5, 1)"""
    db.run(f"CREATE TABLE t AS SELECT {array} AS data")
    path = export(marray, name)
    assert in_xarray(path).m_s.values.tolist() == [5, 6]
    assert comes_back(marray, db, path)


@each_kind
def test_an_array_that_xarray_did_not_name_opens_there_again(marray, db, name):
    unnamed = xarray.DataArray(random("float32", 3), dims="x")
    unnamed.to_netcdf(marray.folder / "in.nc")
    marray("load", "in.nc", "--table", "t")
    path = export(marray, name)
    written = xarray.load_dataarray(path, engine="zarr" if path.is_dir() else "netcdf4")
    xarray.testing.assert_identical(written, unnamed)
    assert comes_back(marray, db, path)
