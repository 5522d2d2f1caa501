"""`marray load` of single files, and the tables that it writes to."""

import signal
import subprocess

import numpy as np
import pytest
from affine import Affine

from client import backends, cells_of, large, tile_work
from database import wait_until
from files import add, assert_same, geotiff, make_netcdf, random

PLACE = {"transform": Affine(30, 0, 500_000, 0, -20, 4_000_000), "crs": "EPSG:32618"}
DESCRIPTION = "md_domain({0})::text, md_type({0}), md_attrs({0}), md_coords_info({0})"


def assert_as_decoded(db, file, row="true"):
    """The row holds what `md_decode` makes of the file."""
    loaded = db.one(f"SELECT {DESCRIPTION.format('data')} FROM t WHERE {row}")
    sql = f"SELECT data = a, {DESCRIPTION.format('a')} FROM t, md_decode(%b) AS a WHERE {row}"
    assert db.one(sql, file) == (True, *loaded)


def test_a_new_table_gets_a_row_for_each_file(marray, db):
    files = marray.file("a.npy", np.eye(2, dtype="uint8")), marray.file("b.csv", b"1,2\n,4\n")
    out = marray("load", *files, "--table", "t", "--set", "site=north")
    assert out == "loaded a.npy: uint8[0:1,0:1]\nloaded b.csv: int64[0:1,0:1]\n"
    assert db.all("SELECT id, name, site, data::text FROM t ORDER BY id") == [
        (1, "a.npy", "north", "uint8[0:1,0:1]={{1,0},{0,1}}"),
        (2, "b.csv", "north", "int64[0:1,0:1]={{1,2},{NULL,4}}"),
    ]


def test_every_sample_file_loads_as_md_decode_reads_it(marray, db, data):
    paths = [path for path in sorted(data.iterdir()) if path.suffix not in (".tsv", ".json")]
    notices = marray.tells("load", *paths, "--table", "t").splitlines()
    assert [notice for notice in notices if "left out" not in notice] == []
    assert db.column("SELECT name FROM t ORDER BY id") == [path.name for path in paths]
    for number, path in enumerate(paths, 1):
        assert_as_decoded(db, path.read_bytes(), f"id = {number}")


def test_options_reach_the_decoder(marray, db):
    options = ["-o", "type=int16", "-o", "shape=[1,2]", "-o", "byte_order=big", "-o", "nodata=2"]
    marray("load", marray.file("a", b"\0\1\0\2"), "--table", "t", "--format", "raw", *options)
    assert db.one("SELECT data::int[] FROM t") == [[1, None]]
    message = marray.fails("load", marray.file("a.npy", np.eye(2)), "--table", "t", "-o", "page=1")
    assert message.startswith('a.npy: unknown option "page" for reading npy')


def test_a_pipe(marray, db):
    with subprocess.Popen(["echo", "1,2"], stdout=subprocess.PIPE) as echo:
        marray("load", "/dev/stdin", "--table", "t", stdin=echo.stdout)
    assert db.one("SELECT data::int[] FROM t") == [[1, 2]]


def test_an_array_of_no_axes(marray, db):
    marray("load", marray.file("a.npy", np.array(2.5)), "--table", "t")
    marray("export", "--query", "SELECT data FROM t", "b.npy")
    assert_same(np.load(marray.folder / "b.npy"), np.array(2.5))


@pytest.mark.parametrize("kind", ["C", "Fortran", "strips", "slices"])
def test_a_file_of_several_windows_writes_each_tile_once(marray, db, kind):
    cells = large(41, 500, 610) if kind != "strips" else large(2900, 4100)
    if kind == "strips":
        cells[100:2000, 50:] = -1
        file = marray.file("a.tif", geotiff(cells[None], nodata=-1, compress="zstd", **PLACE))
    elif kind == "slices":

        def fill(file):
            add(file, "time", ["time"], np.arange(41.0) ** 2, units="months since 2001-01-01")
            add(file, "v", ["time", "y", "x"], cells, layout={"chunksizes": (1, 500, 610)})

        file = marray.file("a.nc", make_netcdf(fill))
    else:
        file = marray.file("a.npy", np.asarray(cells, order=kind[0]))
    db.run("CREATE TABLE t (data marray)")
    read, written = tile_work(marray, db, "load", file, "--table", "t")
    assert db.one("SELECT count(*) FROM work") > 2
    assert (read, written) == (0, db.one("SELECT (md_info(data)).tiles FROM t"))
    assert_same(cells_of(db), np.ma.masked_equal(cells, -1))
    assert_as_decoded(db, (marray.folder / file).read_bytes())


def test_a_chosen_tile_shape(marray, db):
    cells = random("int16", 100, 60, 70)
    marray("load", marray.file("a.npy", cells), "--table", "t", "--tile", "100,8,8")
    assert db.one("SELECT (md_info(data)).tile_shape FROM t") == [100, 8, 8]
    assert_same(cells_of(db), cells)
    assert "expected 3 tile extents" in marray.fails("load", "a.npy", "-t", "t", "--tile", "8,8")
    assert "at least one cell" in marray.fails("load", "a.npy", "-t", "t", "--tile", "0,8,8")


def test_an_existing_table_keeps_its_rules(marray, db):
    db.run("""
        CREATE DOMAIN grid AS marray(float32, 2);
        CREATE TABLE t (day date PRIMARY KEY, note text DEFAULT 'new', a grid, b marray)
        PARTITION BY RANGE (day);
        CREATE TABLE early PARTITION OF t FOR VALUES FROM (MINVALUE) TO ('2020-01-01');
        CREATE TABLE late PARTITION OF t DEFAULT;
        INSERT INTO t VALUES ('2019-01-01', 'old', '{{7}}')
    """)
    cells = large(2500, 2500)
    load = ("load", marray.file("a.npy", cells), "--table", "t")
    assert 'columns "a", "b": choose one with --column' in marray.fails(*load)
    assert 'no marray column "note"' in marray.fails(*load, "--column", "note")
    assert "not-null constraint" in marray.fails(*load, "--column", "a")
    assert "type date" in marray.fails(*load, "--column", "a", "--set", "day=soon")
    marray(*load, "--column", "a", "--set", "day=2021-05-01")
    assert_same(cells_of(db, "a", "FROM late WHERE note = 'new'"), cells.astype("float32"))
    assert db.one("SELECT a::text FROM early") == "float32[0:0,0:0]={{7}}"


def test_what_is_no_table_for_arrays(marray, db):
    db.run("CREATE TABLE plain (); CREATE VIEW v AS SELECT '1'::marray; CREATE SCHEMA gis")
    load = ("load", marray.file("a.npy", np.eye(2)), "--table")
    assert marray.fails(*load, "plain") == 'table "plain" has no marray column'
    assert marray.fails(*load, "v") == '"v" is not a table'
    assert "give --schema gis --table scenes" in marray.fails(*load, "gis.scenes")
    assert 'schema "absent" does not exist' in marray.fails(*load, "t", "--schema", "absent")
    for name in ("", "é" * 32):
        assert "must have 1 to 63 bytes" in marray.fails(*load, name)


def test_a_trigger_that_drops_the_row_is_an_error(marray, db):
    db.run("""
        CREATE TABLE t (data marray);
        CREATE FUNCTION skip() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
        CREATE TRIGGER skip BEFORE UPDATE ON t FOR EACH ROW EXECUTE FUNCTION skip()
    """)
    message = marray.fails("load", marray.file("a.npy", large(2500, 2500)), "--table", "t")
    assert "skipped, moved or hid the row" in message
    assert db.one("SELECT count(*) FROM t") == 0


@pytest.mark.parametrize("name", ['x"; DROP TABLE kept; --', "Mixed Case.é", "it's $1 \\ %s", "id"])
def test_names_are_only_names(marray, db, name):
    quoted = '"' + name.replace('"', '""') + '"'
    db.run(f"CREATE TABLE kept (); CREATE SCHEMA {quoted}")
    file = marray.file(f"{name}.npy", np.eye(2))
    place = ("--schema", name, "--table", name, "--column", name)
    marray("load", file, *place, "--set", f"{name}2={name}")
    marray("load", file, *place, "--append", "0", "--where", f"{name}2={name}")
    assert f"name={file}" in marray("info", *place, "--where", f"{name}2={name}")
    sql = f'SELECT name, {quoted[:-1]}2", md_shape({quoted}) FROM {quoted}.{quoted}'
    assert db.one(sql) == (file, name, [4, 2])
    assert db.all("SELECT * FROM kept") == []


def test_an_ordinary_role_needs_only_its_own_privileges(marray, db):
    role = f"{db.name}_loader"
    db.run(f"CREATE ROLE {role} LOGIN; CREATE TABLE inbox (a marray)")
    marray.environment["PGUSER"] = role
    # Above 128 MiB an array no longer travels whole.
    cells = np.random.default_rng(0).integers(0, 2**63, (4200, 4100))
    load = ("load", marray.file("a.npy", cells), "--table", "t")
    assert "permission denied for schema public" in marray.fails(*load)
    db.run(f"CREATE SCHEMA AUTHORIZATION {role}; GRANT INSERT ON inbox TO {role}")
    marray(*load)
    marray("load", marray.file("row.npy", cells[0]), "--table", "t", "--append", "0")
    assert "=reference:" in db.one(f"SELECT data FROM {role}.t")
    assert "int64[0:4200,0:4099]" in marray("info", "--table", "t")
    marray("export", "--query", "SELECT data FROM t", "b.npy")
    np.testing.assert_array_equal(np.load(marray.folder / "b.npy"), np.vstack([cells, cells[0]]))
    marray("load", "row.npy", "--table", "inbox")
    assert "permission denied" in marray.fails("export", "--query", "TABLE inbox", "c.npy")


def assert_nothing_left(db):
    wait_until(lambda: not backends(db))
    assert db.one(f"SELECT to_regclass('t'), (SELECT count(*) FROM {db.tiles()})") == (None, 0)


def test_a_bad_file_undoes_the_whole_load(marray, db):
    good = marray.file("good.npy", random("float64", 300, 300))
    whole = geotiff(large(1, 2500, 2500), compress="zstd", **PLACE)
    (marray.folder / "folder").mkdir()
    for file, message in [
        ("absent.tif", "No such file"),
        ("folder", "it is a directory with no zarr.json"),
        (marray.file("empty.tif", b""), "it is empty"),
        (marray.file("page.tif", b"<html>\0</html>"), "its format is none of"),
        (marray.file("cut.npy", (marray.folder / good).read_bytes()[:-1]), "npy file: truncated"),
        (marray.file("cut.tif", whole[:-9000]), "tiff file: truncated"),
        (marray.file("late.tif", whole[:-9000] + bytes(9000)), "invalid tiff file"),
    ]:
        error = marray.fails("load", good, file, "--table", "t")
        assert (error.startswith(f"{file}: "), message in error) == (True, True), error
        assert_nothing_left(db)
    assert "signature of npy" in marray.fails("load", good, "--table", "t", "--format", "tiff")


@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM", "SIGKILL", "server"])
def test_an_interrupted_load_leaves_nothing(marray, db, stop):
    # The second window waits for a lock, when the first has been written.
    db.run("""
        CREATE TABLE t (data marray);
        CREATE FUNCTION hold() RETURNS trigger LANGUAGE plpgsql
        AS 'BEGIN PERFORM pg_advisory_xact_lock(1); RETURN NULL; END';
        CREATE TRIGGER hold AFTER UPDATE ON t EXECUTE FUNCTION hold();
        SELECT pg_advisory_lock(1)
    """)
    with marray.start("load", marray.file("a.npy", large(3500, 3500)), "--table", "t") as process:
        wait_until(lambda: backends(db, "wait_event = 'advisory'"))
        assert db.one("SELECT pg_relation_size(md_side_table('t'))") > 0
        if stop == "server":
            db.run("SELECT pg_terminate_backend(%s)", *backends(db))
            assert (process.wait(), "terminating connection" in process.stderr.read()) == (1, True)
        else:
            process.send_signal(signal.Signals[stop])
            assert process.wait() == -signal.Signals[stop]
    if stop == "SIGKILL":
        # Only then could the client not cancel its statement.
        db.run("SELECT pg_advisory_unlock(1)")
    wait_until(lambda: not backends(db))
    assert db.one(f"SELECT count(*), (SELECT count(*) FROM {db.tiles()}) FROM t") == (0, 0)
