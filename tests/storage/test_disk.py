"""Tiles take disk and WAL as TOAST does: with their table, and no longer than it."""

import numpy as np
import pytest

from cells import npy
from stored import A, B, Large, assert_holds, create, noise, patched, put, stored_count

SOME = Large(32)
PARTS = """
    CREATE TABLE parts (id int, a marray) PARTITION BY LIST (id);
    CREATE TABLE t PARTITION OF parts FOR VALUES IN (1)"""


@pytest.fixture
def alone(new_server):
    """A server on which nothing else writes to the log."""
    db = new_server(autovacuum="off")
    yield db
    assert db.problems() == []


def logged(db, *statements):
    """The bytes of WAL that some statements write."""
    start = db.one("SELECT pg_current_wal_insert_lsn()")
    for statement in statements:
        db.run(statement)
    return db.one("SELECT pg_current_wal_insert_lsn() - %s", start)


def database_size(db):
    return db.one("SELECT pg_database_size(current_database())")


@pytest.mark.parametrize(
    "statement",
    [
        "DROP TABLE t",
        "DROP TABLE parts",
        "TRUNCATE parts",
        "ALTER TABLE parts DROP a",
        "ALTER TABLE parts ALTER a TYPE marray USING a[0:1][0:1]",
        "DROP SCHEMA public CASCADE; CREATE SCHEMA public; CREATE EXTENSION array_ext",
    ],
)
def test_the_disk_comes_back_at_once_with_hardly_any_wal(alone, statement):
    alone.run(PARTS)
    SOME.put(alone, "t")
    alone.run("CHECKPOINT")
    before = database_size(alone)
    if "EXTENSION" not in statement:
        assert logged(alone, statement) < 1 << 20
    else:
        alone.run(statement)
    assert database_size(alone) < before - (29 << 20)


def test_a_refresh_gives_back_the_disk_of_the_old_rows(db):
    create(db, "t")
    SOME.put(db, "t")
    db.run("CREATE MATERIALIZED VIEW v AS TABLE t")
    before = db.one("SELECT md_table_size('v')")
    db.run("REFRESH MATERIALIZED VIEW v")
    assert 32 << 20 < db.one("SELECT md_table_size('v')") < before + (1 << 20)


def test_the_size_of_a_table_counts_its_tiles_and_partitions(db, role):
    db.run(PARTS)
    before = database_size(db), db.one("SELECT md_table_size('parts')")
    SOME.put(db, "t")
    size = db.connect(role()).one("SELECT md_table_size('parts')")
    assert size == db.one("SELECT md_table_size('t')") > 32 << 20
    assert size - before[1] == pytest.approx(database_size(db) - before[0], abs=1 << 18)
    db.run("CREATE TABLE plain AS SELECT 1 AS n; CREATE VIEW v AS TABLE plain")
    assert db.one("SELECT md_table_size('plain') = pg_total_relation_size('plain')")
    assert db.one("SELECT md_table_size('v'), md_table_size(1), md_side_table('v')") == (
        0,
        None,
        None,
    )


def test_tiles_follow_their_table_from_one_tablespace_to_another(alone):
    alone.run(f"CREATE TABLESPACE cold LOCATION '{alone.cluster.sandbox.folder()}'")
    cold = "SELECT pg_tablespace_size('cold')"
    alone.run("CREATE TABLE t (id int, a marray) TABLESPACE cold")
    SOME.put(alone, "t")
    assert alone.one(cold) > 32 << 20
    for move, is_cold in [
        ("ALTER TABLE t SET TABLESPACE pg_default", False),
        ("SET default_tablespace = cold; ALTER TABLE t ALTER a TYPE marray USING a # 0", False),
        ("ALTER TABLE ALL IN TABLESPACE pg_default SET TABLESPACE cold", True),
    ]:
        alone.connect().run(move)
        assert (alone.one(cold) > 32 << 20) == is_cold
        assert is_cold or alone.one(cold) < 1 << 14
        SOME.assert_in(alone, "t")


def test_an_unlogged_table_logs_no_tile_and_is_empty_after_a_crash(alone):
    alone.run("CREATE UNLOGGED TABLE t (id int, a marray)")
    create(alone, "kept", A, B)
    assert logged(alone, "INSERT INTO t TABLE kept", "UPDATE t SET a[10:19][10:19] = 7") < 10_000
    assert_holds(alone, "t", patched(A, 7), patched(B, 7))
    alone.run("CHECKPOINT")
    alone.cluster.kill()
    alone.cluster.start()
    alone.conn = alone.connect().conn
    assert_holds(alone, "t")
    assert stored_count(alone) == 2


@pytest.mark.parametrize("on_commit", ["PRESERVE ROWS", "DELETE ROWS", "DROP"])
def test_a_temporary_table_holds_a_vast_array(db, on_commit):
    db.run(f"BEGIN; CREATE TEMPORARY TABLE t (id int, a marray) ON COMMIT {on_commit}")
    db.run("INSERT INTO t VALUES (1, md_create('uint16', '[0:999999,0:999999]'))")
    db.run("UPDATE t SET a[0:599][0:599] = md_decode(%b)", npy(A))
    db.run("SELECT md_io_reset(); UPDATE t SET a[10:19][10:19] = 7")
    assert db.one("SELECT tiles_written FROM md_io_stats()") == 1
    assert db.one("SELECT md_sum(a) FROM t") == patched(A, 7).sum()
    db.run("COMMIT")
    assert stored_count(db) == (on_commit == "PRESERVE ROWS")
    assert db.problems() == []


def test_a_thousand_partitions(alone):
    create(alone, "src", noise(0, (190, 190)))
    alone.run("""
        CREATE TABLE t (id int PRIMARY KEY, a marray) PARTITION BY LIST (id);
        DO $$ BEGIN FOR n IN 1..1000 LOOP
            EXECUTE format('CREATE TABLE t_%s PARTITION OF t FOR VALUES IN (%1$s)', n);
        END LOOP; END $$""")
    alone.run("INSERT INTO t SELECT n, a FROM src, generate_series(1, 1000) n")
    alone.run("UPDATE t SET a[0][0] = id")
    assert alone.one("SELECT sum(md_value(a, 0, 0)) FROM t") == 500_500
    assert alone.one("SELECT md_value(md_max_agg(a), 0, 0) FROM t") == 1000
    assert alone.problems() == []
    alone.cluster.run("pg_dump", "-f", "/dev/null", "--no-sync")
    alone.run("TRUNCATE t")
    alone.run("DROP TABLE t")
    assert len(alone.side_tables()) == 2


def test_a_loop_that_truncates_takes_few_locks(db, src):
    create(db, "t")
    db.run("BEGIN")
    db.run("DO $$ BEGIN FOR n IN 1..100 LOOP TRUNCATE t; INSERT INTO t TABLE src; END LOOP; END $$")
    assert db.one("SELECT count(*) FROM pg_locks WHERE pid = pg_backend_pid()") < 60
    db.run("COMMIT")
    assert_holds(db, "t", A, B)


@pytest.mark.parametrize("table", ["", "PARTITION BY HASH (id)"])
@pytest.mark.parametrize(
    ("action", "copies"),
    [
        ("NOTHING", 0),
        ("UPDATE SET a = excluded.a WHERE false", 0),
        ("UPDATE SET a = excluded.a", 1),
    ],
)
def test_a_row_that_on_conflict_leaves_out_writes_no_tile(db, src, table, action, copies):
    db.run(f"CREATE TABLE t (id int PRIMARY KEY, a marray) {table}")
    if table:
        db.run("CREATE TABLE part PARTITION OF t FOR VALUES WITH (MODULUS 1, REMAINDER 0)")
    put(db, "t", B)
    tiles = db.one("SELECT tiles FROM src, md_info(a) WHERE id = 1")
    db.run("SELECT md_io_reset()")
    db.run(f"INSERT INTO t TABLE src ON CONFLICT (id) DO {action}")
    assert db.one("SELECT tiles_written FROM md_io_stats()") == (1 + copies) * tiles
    assert_holds(db, "t", A if copies else B, B)


def test_such_a_row_must_still_pass_the_constraints(db, src):
    db.run("ALTER TABLE src ADD CHECK (md_max(a) < 40000)")
    db.fails("23514", "INSERT INTO src SELECT id, a + 20000 FROM src ON CONFLICT DO NOTHING")


@pytest.mark.parametrize("wal_level", ["replica", "logical"])
def test_an_append_to_a_million_listed_times_logs_little(new_server, rng, wal_level):
    db = new_server(autovacuum="off", wal_level=wal_level)
    times = np.cumsum(rng.uniform(1, 2, 1_000_002))
    described = "md_with_coords(md_decode(%b), 0, %b::float8[])"
    cells = rng.normal(size=len(times)).astype("float32")
    db.run(f"CREATE TABLE t AS SELECT {described} AS a", npy(cells[:-2]), list(times[:-2]))
    for at in [len(times) - 2, len(times) - 1]:
        sample = (
            f"md_with_coords('{{{cells[at]}}}'::marray(float32), 0, '{{{times[at]}}}'::float8[])"
        )
        assert logged(db, f"UPDATE t SET a[{at}:{at}] = {sample}") < 300_000
    db.vacuum_tiles()
    assert db.one(f"SELECT a = {described} FROM t", npy(cells), list(times))
    assert db.one("SELECT md_sel(a, 0, %s)::float4 FROM t", times[-1]) == pytest.approx(cells[-1])
    assert db.problems() == []


def test_updating_another_column_computes_no_generated_column(db, src):
    db.run("""ALTER TABLE src ADD note text,
        ADD odd float8 GENERATED ALWAYS AS (md_sum(a % 2)) STORED,
        ADD size int GENERATED ALWAYS AS (length(note)) STORED""")
    db.run("SELECT md_io_reset()")
    db.run("UPDATE src SET note = 'abc'")
    assert db.one("SELECT tiles_read FROM md_io_stats()") == 0
    db.run("UPDATE src SET a[10:19][10:19] = 7 WHERE id = 1")
    rows = db.all("SELECT odd, size FROM src ORDER BY id")
    assert rows == [((patched(A, 7) % 2).sum(), 3), ((B % 2).sum(), 3)]

    db.run("""
        CREATE FUNCTION bump() RETURNS trigger LANGUAGE plpgsql
            AS $$ BEGIN NEW.a := NEW.a + 1; RETURN NEW; END $$;
        CREATE TRIGGER bump BEFORE UPDATE ON src FOR EACH ROW EXECUTE FUNCTION bump();
        UPDATE src SET note = 'x'""")
    assert db.one("SELECT odd FROM src WHERE id = 2") == ((B + 1) % 2).sum()
