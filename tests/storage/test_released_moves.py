"""md_move_tiles() takes arrays of release 0.1.0 out of the shared side table, all or none."""

from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from database import Database
from released import (
    CELLS,
    MOVE,
    OWNER,
    STORED,
    UPDATE,
    add_large,
    assert_filled,
    assert_whole,
    shared_count,
)
from stored import A, assert_holds, patched, put, stored_count, tile_rows, wait_until_blocked


@pytest.fixture
def db(old):
    old.run(UPDATE)
    return old


def test_one_table_then_a_partitioned_one_then_all(db):
    put(db, "t", A, first_id=4)
    for left, table in [(4, "'t'"), (2, "'parts'"), (0, "")]:
        assert db.one(f"SELECT md_move_tiles({table})") == 2
        assert db.one(f"SELECT md_move_tiles({table})") == 0
        assert shared_count(db) == db.one("SELECT count(*) FROM array_ext.arrays") == left
        assert db.problems() == []
    db.vacuum_tiles()
    assert_holds(db, "t", *CELLS, A)
    db.run("DELETE FROM t WHERE id = 4")
    assert_filled(db)
    assert stored_count(db) == STORED


def test_the_layout_of_an_array_is_kept(old):
    old.run("""UPDATE t SET a = md_retile(a, '{"tile": [50, 70], "codec": "zstd"}') WHERE id = 2""")
    layouts = "SELECT id, codec, tile_shape, tiles FROM t, md_info(a) ORDER BY id"
    before = old.all(layouts)
    old.run(f"{UPDATE}; {MOVE}")
    assert old.all(layouts) == before
    assert_filled(old)


def test_indexes_find_the_moved_rows_and_no_trigger_fires(db):
    db.run("""
        CREATE INDEX ON t (md_value(a, 10, 10)) WHERE id < 3;
        CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE ''fired''; END';
        CREATE TRIGGER refuse BEFORE UPDATE ON t FOR EACH ROW EXECUTE FUNCTION refuse()""")
    assert db.one(MOVE) == STORED
    db.run("SET enable_seqscan = off")
    assert db.one("SELECT id FROM t WHERE md_value(a, 10, 10) = 7 AND id < 3") == 1


def test_only_a_table_s_owner_moves_its_arrays(db):
    db.run("ALTER TABLE other_part OWNER TO postgres; GRANT ALL ON other_part TO PUBLIC")
    owner = db.connect(OWNER)
    for table in ["'other_part'", "'parts'", ""]:
        owner.fails("42501", f"SELECT md_move_tiles({table})")
    assert shared_count(db) == STORED
    assert owner.one("SELECT md_move_tiles('t')") == 2
    assert db.one("SELECT md_move_tiles('other_part')") == 1
    assert owner.one(MOVE) == 3
    assert_filled(owner)


def test_rows_that_row_security_hides_are_moved_too(db):
    db.run("ALTER TABLE t ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY")
    assert db.connect(OWNER).one("SELECT md_move_tiles('t')") == 2
    assert_filled(db)


def test_it_is_refused_in_a_read_only_transaction_and_in_a_scan_of_the_table(db):
    db.fails("55006", "SELECT md_move_tiles('t') FROM t")
    db.run("SET default_transaction_read_only = on")
    db.fails("25006", MOVE)
    assert shared_count(db) == STORED


@pytest.mark.parametrize(
    "undone", [f"BEGIN; {MOVE}; ROLLBACK", f"BEGIN; SAVEPOINT s; {MOVE}; ROLLBACK TO s; COMMIT"]
)
def test_a_rollback_leaves_them_where_they_were(db, undone):
    before = {row[:4] for row in tile_rows(db)}
    db.run(undone)
    db.vacuum_tiles()
    assert {row[:4] for row in tile_rows(db)} == before
    assert_filled(db)
    assert db.one(MOVE) == STORED


@pytest.mark.parametrize("has_read", [False, True])
def test_a_snapshot_from_before_the_update_reads_its_own_cells(old, has_read):
    old.run("DROP MATERIALIZED VIEW v")
    reader = old.connect(OWNER)
    reader.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1")
    old.run(UPDATE)
    if has_read:
        assert_holds(reader, "t", *CELLS)
    assert old.one(MOVE) == STORED - 2
    old.run("UPDATE t SET a[15:24][15:24] = 8 WHERE id = 1")
    old.vacuum_tiles()
    assert_holds(reader, "t", *CELLS)
    assert_holds(reader, "parts", *CELLS)


def test_a_move_under_an_old_snapshot_takes_the_latest_cells(db):
    mover = db.connect()
    mover.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1")
    db.run("UPDATE t SET a[15:24][15:24] = 8 WHERE id = 1")
    assert mover.one(MOVE) == STORED
    assert mover.column("SELECT id FROM t ORDER BY id") == [1, 2, 3]
    mover.run("COMMIT")
    db.vacuum_tiles()
    assert_holds(db, "t", patched(CELLS[0], 8, 15), *CELLS[1:])


def test_a_patch_that_waits_for_a_move_is_kept(db):
    mover = db.connect()
    writer = db.connect()
    mover.run(f"BEGIN; {MOVE}")
    with ThreadPoolExecutor() as pool:
        patch = pool.submit(writer.run, "UPDATE t SET a[15:24][15:24] = 8 WHERE id = 1")
        wait_until_blocked(db, writer)
        mover.run("COMMIT")
        patch.result()
    db.vacuum_tiles()
    assert_holds(db, "t", patched(CELLS[0], 8, 15), *CELLS[1:])
    assert shared_count(db) == 0


def test_a_kill_in_the_middle_moves_none_and_a_kill_after_it_loses_none(old_server):
    db = old_server()
    cluster = db.cluster
    add_large(db)
    db.run(f"CREATE TABLE last AS TABLE t; {UPDATE}")
    # Tables are moved in the order of their making, so this stops it with the others done.
    db.connect().run("BEGIN; LOCK last")
    mover = db.connect()
    with ThreadPoolExecutor() as pool:
        move = pool.submit(mover.run, MOVE)
        wait_until_blocked(db, mover)
        assert db.one("SELECT pg_relation_size(md_side_table('s.big'))") > 128 << 20
        db.run("SELECT pg_switch_wal()")
        cluster.kill()
        assert isinstance(move.exception(), psycopg.OperationalError)

    cluster.start()
    with Database(cluster, "postgres") as db:
        # A crash empties an unlogged table.
        db.run("INSERT INTO loose TABLE t")
        assert shared_count(db) == STORED + 3
        assert db.problems() == []
        assert_whole(db)
        assert db.one(MOVE) == STORED + 3
        cluster.kill()

    cluster.start()
    with Database(cluster, "postgres") as db:
        db.run("INSERT INTO loose TABLE t")
        assert shared_count(db) == 0
        assert db.problems() == []
        assert_whole(db)
        assert_holds(db, "last", *CELLS)
