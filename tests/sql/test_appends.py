"""What many small appends write, and that the arrays they leave are like any other."""

import json
from pathlib import Path

import numpy as np
import pytest

from cells import decoded, whole

VERSION_1 = Path(__file__).parent.parent / "format/v1"
SLICE = "a[i] = (SELECT a[i] FROM feed)"


def start(db, rng, shape, window, options=None):
    """Makes `feed` with all cells, which do not compress, and `t` with a window of them."""
    cells = rng.integers(-(2**31), 2**31, shape, np.int32)
    db.run(f"CREATE TABLE feed AS SELECT {decoded(cells)} AS a")
    first = f"md_retile(a{window}, '{json.dumps(options)}')" if options else f"a{window}"
    db.run(f"CREATE TABLE t AS SELECT {first} AS a FROM feed")
    return cells


def append(db, positions, change=SLICE):
    """Runs an update for each `i`, and returns by how many bytes the database grew.

    They are one transaction, so no space is used twice.
    """
    size = "SELECT pg_database_size(current_database())"
    before = db.one(size)
    db.run(f"""DO $$ DECLARE i int; BEGIN
        FOREACH i IN ARRAY ARRAY{list(positions)} LOOP UPDATE t SET {change}; END LOOP;
    END $$""")
    return db.one(size) - before


def rewritten_bytes(positions, depth, slice_bytes):
    """What it would take to write the whole last tile for each append."""
    return sum(i % depth + 1 for i in positions) * slice_bytes


def frames(db, table="t"):
    return sorted(set(db.column(f"SELECT domain::text FROM {table}, md_tiles(a)")))


def tile_shape(db):
    return db.one("SELECT tile_shape FROM t, md_info(a)")


def test_thousands_of_slices_write_a_few_times_their_size(db, rng):
    cells = start(db, rng, (3001, 8, 8), "[0:0]")
    grown = append(db, range(1, 3001))
    assert tile_shape(db) == [512, 8, 8]
    assert grown < rewritten_bytes(range(1, 3001), 512, 256) / 10
    np.testing.assert_array_equal(whole(db, "SELECT a FROM t"), cells)


def test_a_series_takes_single_samples(db, rng):
    cells = start(db, rng, (21_000,), "[0:19999]")
    grown = append(db, range(20_000, 21_000))
    assert grown < rewritten_bytes(range(20_000, 21_000), *tile_shape(db), 4) / 50
    np.testing.assert_array_equal(whole(db, "SELECT a FROM t"), cells)


@pytest.mark.parametrize(
    "change",
    [
        SLICE,
        "a = md_concat(a, (SELECT a[i:i] FROM feed), 0)",
        "a = md_assign(a, format('[%s:%1$s,*:*,*:*]', i)::mdomain, (SELECT a[i] FROM feed))",
    ],
)
def test_a_chosen_tiling_is_what_finished_tiles_have(db, rng, change):
    cells = start(db, rng, (730, 8, 16), "[0:364]", {"tile": [365, 8, 8]})
    grown = append(db, range(365, 700), change)
    assert tile_shape(db) == [365, 8, 8]
    assert 4 < len(frames(db)) <= 2 + 2 * 9
    grown += append(db, range(700, 730), change)
    assert grown < rewritten_bytes(range(365, 730), 365, 512) / 15
    assert frames(db) == [f"[{t},0:7,{x}]" for t in ("0:364", "365:729") for x in ("0:7", "8:15")]
    np.testing.assert_array_equal(whole(db, "SELECT a FROM t"), cells)


def test_the_last_axis_grows_downwards(db, rng):
    cells = start(db, rng, (64, 1024), "[:][512:1023]", {"tile": [64, 512]})
    grown = append(db, range(511, -1, -1), "a[:][i] = (SELECT a[:][i] FROM feed)")
    assert grown < rewritten_bytes(range(512), 512, 256) / 15
    assert frames(db) == ["[0:63,0:511]", "[0:63,512:1023]"]
    np.testing.assert_array_equal(whole(db, "SELECT a FROM t"), cells)


def test_each_band_gets_one_tile_from_an_append(db, rng):
    cells = start(db, rng, (400, 64), "[0:0]")
    db.run("UPDATE feed SET a = md_struct('{x,y}', a, ~a)")
    db.run("""UPDATE t SET a = (SELECT md_retile(a[0:255], '{"tile": [256,64]}') FROM feed)""")
    db.run("SELECT md_io_reset()")
    grown = append(db, range(256, 400))
    assert db.one("SELECT tiles_written FROM md_io_stats()") == 2 * 144
    assert grown < rewritten_bytes(range(256, 400), 256, 512) / 8
    assert frames(db) == ["[0:255,0:63]", "[256:383,0:63]", "[384:399,0:63]"]
    np.testing.assert_array_equal(whole(db, "SELECT a['x'] FROM t"), cells)
    np.testing.assert_array_equal(whole(db, "SELECT a['y'] FROM t"), ~cells)


@pytest.fixture
def cells(db, rng):
    """The cells of `feed`, of which `t` has 269 rows, the last 13 in three fragments."""
    cells = start(db, rng, (300, 128), "[0:255]", {"tile": [256, 128], "areas": ["[280:*,*:*]"]})
    append(db, range(256, 269))
    assert frames(db) == [f"[{rows},0:127]" for rows in ("0:255", "256:263", "264:267", "268:268")]
    return cells


def check_finishes(db, cells):
    append(db, range(269, 282))
    assert frames(db) == [f"[{rows},0:127]" for rows in ("0:255", "256:279", "280:281")]
    np.testing.assert_array_equal(whole(db, "SELECT a FROM t"), cells[:282])


def test_a_chosen_border_ends_the_fragments_and_stays(db, cells):
    check_finishes(db, cells)


def test_a_read_or_a_patch_touches_only_its_fragment(db, cells):
    db.run("SELECT md_io_reset()")
    assert db.one("SELECT md_value(a, 265, 3) FROM t") == cells[265, 3]
    assert db.one("SELECT tiles_read FROM md_io_stats()") == 1
    before = frames(db)
    db.run("SELECT md_io_reset()")
    db.run("UPDATE t SET a[265][3] = 0")
    assert db.one("SELECT tiles_read, tiles_written FROM md_io_stats()") == (1, 1)
    assert frames(db) == before
    cells[265, 3] = 0
    check_finishes(db, cells)


def test_a_result_has_whole_tiles(db, cells):
    db.run("CREATE TABLE result AS SELECT ~a AS a FROM t")
    assert frames(db, "result") == ["[0:255,0:127]", "[256:268,0:127]"]
    np.testing.assert_array_equal(whole(db, "SELECT a FROM result"), ~cells[:269])


@pytest.mark.parametrize("kind", ["", "UNLOGGED"])
def test_a_copy_takes_appends(db, cells, kind):
    db.run(f"CREATE {kind} TABLE copy AS TABLE t")
    assert frames(db, "copy") == frames(db)
    db.run("DROP TABLE t; ALTER TABLE copy RENAME TO t")
    check_finishes(db, cells)


def test_a_restored_dump_takes_appends(db, blank, cells):
    dump = db.cluster.run("pg_dump", "-d", db.name).stdout
    db.cluster.psql(dump, blank.name)
    assert frames(blank) == frames(db)
    check_finishes(blank, cells)


def test_merged_fragments_stay_for_a_rollback_and_an_older_snapshot(db, cells):
    reader = db.connect()
    reader.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT FROM t")
    db.run("BEGIN")
    append(db, range(269, 275))
    db.run("ROLLBACK")
    check_finishes(db, cells)
    db.run("VACUUM")
    np.testing.assert_array_equal(whole(reader, "SELECT a FROM t"), cells[:269])


def test_an_array_of_version_1_takes_appends(db):
    db.cluster.psql((VERSION_1 / "stored.sql").read_text(), db.name)
    db.run("CREATE VIEW t AS SELECT a FROM golden WHERE name = 'patched'")
    old = whole(db, "SELECT md_coalesce(a, 255) FROM t")
    append(db, range(300, 311), "a[i][0:300] = md_grid('[0:300]', 0) % 7")
    rows = np.tile(np.arange(301) % 7, (11, 1))
    assert tile_shape(db) == [4, 6]
    new = whole(db, "SELECT md_coalesce(a, 255) FROM t")
    np.testing.assert_array_equal(new, np.vstack([old, rows]))


def test_a_packed_array_of_version_1_keeps_its_borders_as_it_grows(db):
    lines = map(str.split, (VERSION_1 / "packed.txt").read_text().splitlines())
    packed = next(bytes.fromhex(packed) for name, _, packed in lines if name == "lz4")
    db.run("CREATE TABLE t (a marray)")
    result = db.conn.pgconn.exec_params(b"INSERT INTO t VALUES ($1)", [packed], None, [1])
    assert result.error_message == b""
    old = whole(db, "SELECT md_coalesce(a, -1) FROM t")
    append(db, range(40, 396), "a[i][0:49] = md_grid('[0:49]', 0) * i")
    last = [frame for frame in frames(db) if frame.startswith(("[y(38", "[y(39"))]
    columns = ("0:6", "39:49", "7:38")
    assert last == [f"[y({y}),x({x})]" for y in ("384:391", "392:395") for x in columns]
    new = whole(db, "SELECT md_coalesce(a, -1) FROM t")
    np.testing.assert_array_equal(new, np.vstack([old, np.outer(range(40, 396), range(50))]))
