"""`marray export`."""

import gzip
import resource
import signal

import netCDF4
import nibabel
import numpy as np
import pytest
import rasterio
import tifffile
import zarr
from affine import Affine

from client import backends, cells_of, large
from cog import assert_layout, halved, levels
from database import wait_until
from files import assert_same, geotiff, random

QUERY = ("export", "--query", "SELECT data FROM t")
READERS = {
    "npy": np.load,
    "tif": tifffile.imread,
    "zarr": lambda path: zarr.open_group(path)["data"][:],
    "nc": lambda path: netCDF4.Dataset(path)["data"][:],
    "nii": lambda path: np.asarray(nibabel.load(path).dataobj),
}


@pytest.mark.parametrize(
    "format", ["npy", "tiff", "cog", "png", "jpeg", "gif", "netcdf", "nifti", "csv", "json", "raw"]
)
def test_a_file_is_what_md_encode_makes(marray, db, format):
    grid = Affine(30, 0, 500_000, 0, -20, 4_000_000)
    file = geotiff(random("uint8", 1, 700, 900), transform=grid, crs="EPSG:32618", nodata=3)
    marray("load", marray.file("in.tif", file), "--table", "t")
    assert marray(*QUERY, f"a.{format}") == f"wrote a.{format}: uint8[y(0:699),x(0:899)]\n"
    expected = db.one("SELECT md_encode(data, %s) FROM t", format)
    assert (marray.folder / f"a.{format}").read_bytes() == expected


def test_the_format_and_its_options(marray, db):
    query = ("export", "--query", "SELECT '{{1,NULL}}'::marray;\n")
    assert "its extension names no format" in marray.fails(*query, "a.txt")
    assert 'unknown format "bmp"' in marray.fails(*query, "a.npy", "--format", "bmp")
    assert "give a value for them with -o nodata=VALUE" in marray.fails(*query, "a.npy")
    assert 'unknown option "x" for writing zarr' in marray.fails(*query, "a.zarr", "-o", "x=1")
    assert marray.listing() == []
    marray(*query, "a.txt", "--format", "csv", "-o", "delimiter=;", "-o", "nodata=9")
    assert (marray.folder / "a.txt").read_text() == "1;9\n"
    marray(*query, "a.NII.gz", "-o", "nodata=9")
    volume = nibabel.Nifti1Image.from_bytes(
        gzip.decompress((marray.folder / "a.NII.gz").read_bytes())
    )
    assert volume.get_fdata().tolist() == [[1, 9]]


@pytest.mark.parametrize("extension", READERS)
def test_a_cube_of_several_windows_reads_each_tile_about_once(marray, db, extension):
    cells = large(40, 512, 512)
    marray("load", marray.file("in.npy", cells), "--table", "t")
    sql = "SELECT idx_tup_fetch FROM pg_stat_all_tables WHERE relid = md_side_table('t')"
    wait_until(lambda: not backends(db))
    before = db.one(sql)
    query = "SELECT md_shift(data[3:] + 1, '{-9,4,0}') FROM t"
    marray("export", "--query", query, f"a.{extension}")
    assert_same(READERS[extension](marray.folder / f"a.{extension}"), cells[3:] + 1)
    wait_until(lambda: not backends(db) and db.one(sql) > before)
    fetched = db.one(sql) - before
    # Zarr's chunks start at the corner, and so cut through these tiles.
    assert fetched / db.one(f"SELECT count(*) FROM {db.tiles()}") < (2 if "z" in extension else 1.3)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_the_overviews_of_a_cog_have_no_seams_between_windows(marray, db):
    # With eight bands of this type, a window is 512 by 512.
    cells = random("int8", 8, 515, 1029).astype("float64")
    cells[:, 500:, 505:520] = np.nan
    marray("load", marray.file("in.npy", cells), "--table", "t", "-o", "nodata=NaN")
    marray(*QUERY, "a.tif", "-f", "cog", "-o", "compression=zstd")
    file = (marray.folder / "a.tif").read_bytes()
    assert_layout(file)
    full, half, quarter = levels(file)
    assert_same(full, np.ma.masked_invalid(cells))
    for found, expected in [(half, halved(full)), (quarter, halved(half))]:
        np.testing.assert_array_equal(found.mask, expected.mask)
        np.testing.assert_allclose(found.compressed(), expected.compressed(), atol=1e-6)


def test_gdal_places_a_window_of_a_computed_scene(marray, db):
    grid = Affine(30, 0, 500_000, 0, -20, 4_000_000)
    cells = random("uint16", 2, 2500, 2600)
    file = geotiff(cells, transform=grid, crs="EPSG:32618", nodata=5)
    marray("load", marray.file("in.tif", file), "--table", "t")
    query = "SELECT (md_flip(data['b1'] / 2 - data['b2'], 'y'))[100:][7:] FROM t"
    marray("export", "--query", query, "out.tif", "-o", "compression=none")
    first, second = np.ma.masked_equal(cells, 5)
    with rasterio.open(marray.folder / "out.tif") as written:
        assert_same(written.read(1, masked=True), (first / 2 - second)[::-1][100:, 7:])
        assert written.crs == "EPSG:32618"
        assert written.transform == grid @ Affine.translation(7, 2400) @ Affine.scale(1, -1)


def test_the_query_runs_once(marray):
    query = "WITH r AS (SELECT random() AS v) SELECT md_fill('[0:2999,0:2999]', v) FROM r -- any"
    marray("export", "--query", query, "a.npy")
    assert len(np.unique(np.load(marray.folder / "a.npy"))) == 1


def test_the_query_may_use_any_name(marray, db):
    db.run("CREATE TABLE result AS SELECT '{4}'::marray AS a")
    marray("export", "--query", "SELECT a FROM result", "a.npy")
    assert np.load(marray.folder / "a.npy").tolist() == [4]


def test_an_export_is_of_one_snapshot(marray, db):
    cells = large(2500, 2500)
    marray("load", marray.file("in.npy", cells), "--table", "t")
    db.run("SELECT pg_advisory_lock(1)")
    query = "SELECT data FROM t WHERE pg_advisory_xact_lock(1) IS NOT NULL"
    with marray.start("export", "--query", query, "a.npy") as process:
        wait_until(lambda: backends(db, "wait_event = 'advisory'"))
        db.run("UPDATE t SET data = data + 1")
        db.run("VACUUM")
        db.run("SELECT pg_advisory_unlock(1)")
        assert process.wait() == 0
    assert_same(np.load(marray.folder / "a.npy"), cells)
    assert_same(cells_of(db), cells + 1)


def test_a_query_must_give_one_array(marray, db):
    db.run("CREATE TABLE t (data marray); INSERT INTO t VALUES ('{1}'), ('{2}')")
    for query, message in [
        ("SELECT data FROM t", "more than one row"),
        ("SELECT data FROM t WHERE false", "no row, or NULL"),
        ("SELECT NULL::marray", "no row, or NULL"),
        ("SELECT data, 1 FROM t", "one column, not 2"),
        ("", "one column, not 0"),
        ("SELECT md_sum(data) FROM t", "must return an marray"),
        ("SELECT dta FROM t", 'column "dta" does not exist\nHINT: Perhaps you meant'),
        ("SELECT data FROM t; DROP TABLE t", "multiple commands"),
        ("DELETE FROM t RETURNING data", "syntax error"),
    ]:
        assert message in marray.fails("export", "--query", query, "a.npy"), query
    assert (marray.listing(), db.one("SELECT count(*) FROM t")) == ([], 2)


@pytest.mark.parametrize("name", ["a.npy", "a.tif", "a.zarr"])
def test_a_failed_export_leaves_what_was_there(marray, name):
    late_error = "SELECT md_div(1, 2999 - md_grid('[0:2999,0:2999]', 0))"
    assert "division by zero" in marray.fails("export", "--query", late_error, name)
    assert marray.listing() == []
    marray("export", "--query", "SELECT '{{1}}'::marray", name)
    again = ("export", "--query", "SELECT '{{2}}'::marray", name)
    assert marray.fails(*again) == f"{name}: it exists: --overwrite replaces it"
    marray.fails("export", "--query", late_error, name, "--overwrite")

    def fill_the_disk():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))

    assert "File too large" in marray.fails(*again, "--overwrite", preexec_fn=fill_the_disk)
    read = READERS[name[2:]]
    assert (marray.listing(), read(marray.folder / name).tolist()) == ([name], [[1]])
    marray(*again, "--overwrite")
    assert (marray.listing(), read(marray.folder / name).tolist()) == ([name], [[2]])


def test_only_a_like_thing_is_overwritten(marray):
    (marray.folder / "photos").mkdir()
    export = ("export", "--query", "SELECT '{1}'::marray", "--overwrite")
    assert "is not a zarr directory" in marray.fails(*export, "photos", "--format", "zarr")
    assert "is not a regular file" in marray.fails(*export, "photos", "--format", "npy")
    assert "could not write in its directory" in marray.fails(*export, "absent/a.npy")
    assert marray.listing() == ["photos"]


def test_an_interrupted_export_leaves_nothing_and_stops_its_query(marray, db):
    with marray.start("export", "--query", "SELECT '1'::marray FROM pg_sleep(999)", "a.npy") as run:
        wait_until(lambda: backends(db, "wait_event = 'PgSleep'"))
        assert len(marray.listing()) == 1
        run.send_signal(signal.SIGINT)
        assert (run.wait(), run.stderr.read()) == (-signal.SIGINT, "marray: canceled\n")
    wait_until(lambda: not backends(db))
    assert marray.listing() == []


def test_an_array_that_does_not_fit_the_format_is_refused_at_once(marray):
    export = ("export", "--query", "SELECT md_fill('[0:59999,0:59999]', 1)")
    assert "the png file needs" in marray.fails(*export, "a.png")
    assert "it needs 2 or 3 axes" in marray.fails(
        "export", "--query", "SELECT '1'::marray", "a.tif"
    )
    assert marray.listing() == []


def test_an_export_warns_of_an_older_mask_beside_it(marray):
    marray.file("out.tif.msk", b"of an earlier file")
    warning = marray.tells("export", "out.tif", "--query", "SELECT 'uint8[0:0,0:0]={{1}}'::marray")
    assert "out.tif.msk is older" in warning
    assert marray.listing() == ["out.tif", "out.tif.msk"]
