"""A snapshot from before ADD COLUMN reads the rows as they were, which lack the column."""

import pytest

CONSTANT = "md_fill('[0:999,0:999]', 1)"
NOISE = "md_generate('[y(0:299),x(0:299)]', 'sin(x * y)')"
READ = "SELECT id, {} FROM t WHERE id > 0 ORDER BY id % 7"


def reader_from_before(db, column, table="TABLE"):
    db.run(f"CREATE {table} t AS SELECT generate_series(1, 6) AS id")
    reader = db.connect()
    reader.run("SET jit_above_cost = 0; BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1")
    db.run(f"ALTER TABLE t ADD a {column}")
    return reader


@pytest.mark.parametrize("table", ["TABLE", "UNLOGGED TABLE"])
@pytest.mark.parametrize(
    "column",
    ["marray NOT NULL DEFAULT {}", "marray DEFAULT {}; ALTER TABLE t ALTER a SET NOT NULL"],
)
def test_a_default_that_packs_small_is_read_as_it_is(db, column, table):
    reader = reader_from_before(db, column.format(CONSTANT), table)
    assert len(reader.all(READ.format("a"))) == 6
    assert reader.all(READ.format("md_sum(a)")) == [(row, 1e6) for row in range(1, 7)]
    reader.run("COMMIT")


@pytest.mark.parametrize(
    "statement",
    [
        READ.format("md_count(a)"),
        READ.format("md_type(a)"),
        READ.format("a[0][0]"),
        "SELECT md_sum_agg(a) FROM t",
        "CREATE TABLE u AS TABLE t",
        "CREATE UNLOGGED TABLE u (a marray); INSERT INTO u SELECT a FROM t",
    ],
)
def test_a_larger_default_asks_for_a_new_snapshot(db, statement):
    reader = reader_from_before(db, f"marray NOT NULL DEFAULT {NOISE}")
    assert len(reader.all(READ.format("a"))) == 6
    assert ["added after this snapshot" in notice for notice in reader.notices] == [True] * 6
    reader.fails("40001", statement)
    reader.run("ROLLBACK")
    assert reader.one(f"SELECT count(*) FROM t WHERE a = {NOISE}") == 6


def test_pg_upgrade_takes_a_default_through_a_later_constraint(new_server, new_cluster):
    old = new_server()
    old.run(f"""CREATE DOMAIN image AS marray; CREATE TABLE t AS SELECT 1 AS id;
        ALTER TABLE t ADD a image NOT NULL DEFAULT {NOISE};
        ALTER DOMAIN image ADD CHECK (md_max(VALUE) > 0 AND md_ndims(VALUE) = 2)""")
    old.close()
    old.cluster.stop()
    new = new_cluster()
    new.initdb()
    folders = ["-b", new.sandbox.bindir, "-d", old.cluster.datadir, "-D", new.datadir]
    new.run("pg_upgrade", *folders, "-s", new.path, "--no-sync")
    new.start()
    assert new.psql(f"SELECT a = {NOISE} FROM t") == "t\n"
