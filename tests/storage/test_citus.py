"""Arrays in the tables of Citus, with a coordinator and two workers."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import psycopg
import pytest

from cells import decoded, npy
from citus_nodes import HOST, Citus, is_installed
from client import PROGRAM, Client
from database import Database, trouble_in, wait_until
from pages import DOCS, run
from stored import (
    JUST_LARGE,
    SMALL,
    A,
    B,
    assert_cells,
    assert_holds,
    create,
    noise,
    patched,
    put,
    read,
)

ROWS = [A, B, *(noise(seed) for seed in range(4, 8))]
DISTRIBUTED = "SELECT create_distributed_table('t', 'id')"
REFERENCE = "SELECT create_reference_table('t')"
both_kinds = pytest.mark.parametrize(
    "spread", [DISTRIBUTED, REFERENCE], ids=["shards", "reference"]
)
both_modes = pytest.mark.parametrize("mode", ["block_writes", "force_logical"])
# Its text has neither its tiling nor the coordinate at which it was sliced.
PARTICULAR = f"""md_retile(
    (md_with_coords(md_generate('[z(0:1),y(0:7),x(0:7)]', 'z + y * x'), 'z', 10, 5))[1],
    '{json.dumps({"tile": [2, 4]})}')"""


@pytest.fixture(scope="module")
def citus(sandbox):
    if not is_installed(sandbox):
        pytest.skip("Citus is not installed in this PostgreSQL")
    with Citus(sandbox) as citus:
        yield citus


@pytest.fixture
def co(citus):
    """The coordinator. Every node must be sound afterwards, and keep no tiles of dropped tables."""
    starts = {node: node.logfile.stat().st_size for node in citus.nodes}
    with Database(citus.coordinator, "postgres") as db:
        yield db
    problems = citus.on_each_node("SELECT * FROM md_check()")
    with Database(citus.coordinator, "postgres") as db:
        for table in db.column("SELECT tablename FROM pg_tables WHERE schemaname = 'public'"):
            db.run(f"DROP TABLE IF EXISTS {table} CASCADE")
        clean_up(db)
    assert not any(problems), problems
    assert side_tables(citus) == [0] * len(citus.nodes)
    assert [line for node, start in starts.items() for line in trouble_in(node.log(start))] == []


@pytest.fixture
def filled(co):
    """The distributed table t, holding ROWS."""
    create(co, "t")
    co.run(DISTRIBUTED)
    put(co, "t", *ROWS)


@pytest.fixture
def marray(co, tmp_path):
    if not PROGRAM.is_file():
        pytest.skip("the client is not built: run `make client-dev`")
    return Client(co.cluster, co.name, tmp_path)


def clean_up(co):
    """Drops what moves have left behind. Citus passes over a shard that is locked just then."""

    def is_done():
        co.run("CALL citus_cleanup_orphaned_resources()")
        return co.one("SELECT count(*) FROM pg_dist_cleanup") == 0

    wait_until(is_done)


def side_tables(citus):
    """How many each node has."""
    counts = citus.on_each_node("SELECT count(*) FROM pg_class WHERE relname ~ '^tiles_[0-9]+$'")
    return [count for ((count,),) in counts]


def shard_of(co, row_id, table="t"):
    return co.one("SELECT get_shard_id_for_distribution_column(%s, %s::int)", table, row_id)


def port_of(co, shard):
    return co.one("SELECT nodeport FROM pg_dist_shard_placement WHERE shardid = %s", shard)


def move(citus, co, mode, target=None):
    """Moves the shard of row 1 to another worker."""
    shard = shard_of(co, 1)
    source = port_of(co, shard)
    target = target or next(worker for worker in citus.workers if worker.port != source)
    sql = "SELECT citus_move_shard_placement(%s, %s, %s, %s, %s, %s)"
    co.run(sql, shard, HOST, source, HOST, target.port, mode)
    assert port_of(co, shard) == target.port


def split(citus, co, mode):
    """Cuts the shard of row 1 in two, one for each worker."""
    shard = shard_of(co, 1)
    co.run(
        """SELECT citus_split_shard_by_split_points(
            shardid, ARRAY[((shardminvalue::bigint + shardmaxvalue::bigint) / 2)::text],
            ARRAY(SELECT nodeid FROM pg_dist_node WHERE groupid > 0), %s)
        FROM pg_dist_shard WHERE shardid = %s""",
        mode,
        shard,
    )
    assert shard_of(co, 1) != shard


@contextmanager
def paused_after_the_copy(co, operation):
    """Runs `operation(connection)`, and the block once that has copied the rows and waits.

    Citus has this advisory lock for tests. What the block writes arrives by logical replication.
    """
    other = co.connect()
    other.run("SET citus.running_under_citus_test_suite = on")
    co.run("SELECT pg_advisory_lock(44000, 55152)")
    waits = "SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND NOT granted"
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(operation, other)
        try:
            wait_until(lambda: running.done() or co.one(waits))
            assert not running.done(), running.exception()
            yield
            co.run("SELECT pg_advisory_unlock_all()")
            running.result(timeout=90)
        finally:
            other.conn.cancel()


def copies(citus, co, row_id):
    """A row's cells, on each worker that has it."""
    shard = shard_of(co, row_id)
    ports = co.column("SELECT nodeport FROM pg_dist_shard_placement WHERE shardid = %s", shard)
    found = []
    for worker in citus.workers:
        if worker.port in ports:
            with Database(worker, "postgres") as db:
                found += read(db, "a", f"FROM t_{shard} WHERE id = {row_id}")
    return found


def binary_form(db, rest):
    return db.one(f"SELECT array_ext.send(a) FROM {rest}")


def worker_query(co, sql):
    """What a worker runs for a query over all shards."""
    plan = "\n".join(co.column(f"EXPLAIN VERBOSE {sql}"))
    assert "Task Count: 4" in plan
    (query,) = re.findall(r"Query: (.*)", plan)
    return query


def test_the_guide_gives_the_results_it_states(co):
    blocks = re.findall(r"```pgsql\n(.*?)```", (DOCS / "guides/scaling.md").read_text(), re.DOTALL)
    run(co, "".join(blocks))


@both_kinds
def test_an_empty_table_is_spread_and_then_filled(citus, co, spread):
    create(co, "t")
    co.run(spread)
    put(co, "t", *ROWS, SMALL)
    co.run("INSERT INTO t VALUES (8, NULL)")
    assert_holds(co, "t", *ROWS, SMALL, None)
    assert all(side_tables(citus)[1:])
    assert_cells(copies(citus, co, 1), *[A] * (2 if spread == REFERENCE else 1))


@both_kinds
def test_a_filled_table_is_spread_and_gathered_again(co, spread):
    create(co, "t", *ROWS, SMALL)
    co.run(spread)
    co.run("SELECT truncate_local_data_after_distributing_table('t')")
    assert co.one("SELECT md_table_size('t')") < A.nbytes
    assert_holds(co, "t", *ROWS, SMALL)
    co.run("SELECT undistribute_table('t')")
    assert co.one("SELECT md_table_size('t')") > A.nbytes
    assert_holds(co, "t", *ROWS, SMALL)


@both_kinds
def test_a_large_array_is_spread_and_gathered_again(co, spread):
    create(co, "t")
    JUST_LARGE.put(co, "t")
    co.run(spread)
    co.run("SELECT truncate_local_data_after_distributing_table('t')")
    JUST_LARGE.assert_in(co, "t")
    co.run("SELECT undistribute_table('t')")
    JUST_LARGE.assert_in(co, "t")


@pytest.mark.parametrize("form", ["text", "binary"])
def test_copy_out_and_in(co, filled, form):
    with co.conn.cursor().copy(f"COPY t TO STDOUT (FORMAT {form})") as out:
        data = b"".join(out)
    create(co, "u")
    co.run("SELECT create_distributed_table('u', 'id')")
    with co.conn.cursor().copy(f"COPY u FROM STDIN (FORMAT {form})") as into:
        into.write(data)
    co.run("DROP TABLE t")
    assert_holds(co, "u", *ROWS)


@pytest.mark.parametrize(
    ("select", "method"),
    [
        ("id, a + 1 FROM t", None),
        ("id + 1, a + 1 FROM t", "repartition"),
        ("id, a + 1 FROM t ORDER BY id LIMIT 9", "pull to coordinator"),
    ],
)
def test_insert_select(co, filled, select, method):
    create(co, "u")
    co.run("SELECT create_distributed_table('u', 'id')")
    plan = "\n".join(co.column(f"EXPLAIN INSERT INTO u SELECT {select}"))
    assert re.findall(r"SELECT method: (.*)", plan) == [method] * bool(method)
    co.run(f"INSERT INTO u SELECT {select}")
    co.run("DROP TABLE t")
    assert_holds(co, "u", *(cells + 1 for cells in ROWS))


def test_a_large_array_is_copied_to_another_shard_and_to_a_local_table(co):
    create(co, "t")
    create(co, "plain")
    co.run(DISTRIBUTED)
    JUST_LARGE.put(co, "t")
    assert port_of(co, shard_of(co, 1)) != port_of(co, shard_of(co, 3))
    co.run("INSERT INTO t SELECT id + 2, a FROM t")
    co.run("INSERT INTO plain SELECT * FROM t WHERE id = 1")
    co.run("DELETE FROM t WHERE id = 1")
    JUST_LARGE.assert_in(co, "t", 3)
    JUST_LARGE.assert_in(co, "plain")


@both_kinds
def test_patches_appends_and_deletions(citus, co, spread):
    create(co, "t")
    co.run(spread)
    put(co, "t", *ROWS[:4])
    co.run("UPDATE t SET a[10:19][10:19] = 7 WHERE id = 1")
    co.run("UPDATE t SET a = md_assign(a, '[30:39,30:39]', 8) WHERE id <= 2")
    co.run("UPDATE t SET a = md_concat(a, md_decode(%b), 0) WHERE id = 3", npy(B))
    co.run("UPDATE t SET a[600:1199][0:599] = md_decode(%b) WHERE id = 4", npy(A))
    with co.conn.transaction(force_rollback=True):
        co.run("UPDATE t SET a[10:19][10:19] = 9")
    first = patched(patched(A, 7), 8, 30)
    longer = [np.vstack([ROWS[2], B]), np.vstack([ROWS[3], A])]
    assert_holds(co, "t", first, patched(B, 8, 30), *longer)
    assert_cells(copies(citus, co, 1), *[first] * (2 if spread == REFERENCE else 1))
    co.run("DELETE FROM t WHERE id <= 2")
    assert_holds(co, "t", *longer)


def test_a_patch_writes_one_tile_on_the_worker(co, filled):
    # In a transaction, all statements for one shard go to one backend of its worker.
    written = "SELECT (md_io_stats()).tiles_written FROM t WHERE id = 1"
    with co.conn.transaction():
        before = co.one(written)
        co.run("UPDATE t SET a[10:19][10:19] = 7 WHERE id = 1")
        assert co.one(written) == before + 1
    assert_holds(co, "t", patched(A, 7), *ROWS[1:])


def test_truncate_returns_the_disk_of_the_workers(co, filled):
    size = """SELECT sum(result::bigint)
        FROM run_command_on_shards('t', $$SELECT md_table_size('%s')$$)"""
    assert co.one(size) > sum(cells.nbytes for cells in ROWS) * 0.9
    co.run("TRUNCATE t")
    assert co.one(size) < A.nbytes
    put(co, "t", B)
    assert_holds(co, "t", B)


def test_alter_table(co, filled):
    co.run(f"ALTER TABLE t ADD b marray DEFAULT {decoded(SMALL)}")
    assert_holds(co, "t", *[SMALL] * len(ROWS), column="b")
    co.run("UPDATE t SET b = a + 1")
    co.run("ALTER TABLE t ALTER b TYPE marray(float32)")
    co.run("ALTER TABLE t DROP a")
    co.run("ALTER TABLE t RENAME b TO a")
    co.run("ALTER TABLE t RENAME TO u")
    co.run("VACUUM FULL u")
    assert {cells.dtype.name for cells in read(co, "a", "FROM u")} == {"float32"}
    assert_holds(co, "u", *(cells + 1 for cells in ROWS))


def test_a_table_gets_its_first_array_column_after_it_is_spread(citus, co):
    co.run("CREATE TABLE t (id int PRIMARY KEY)")
    co.run(DISTRIBUTED)
    co.run("ALTER TABLE t ADD a marray")
    put(co, "t", *ROWS)
    assert_holds(co, "t", *ROWS)
    assert side_tables(citus) == [1 + shards for shards in (0, 2, 2)]


def test_partitions(co):
    co.run("CREATE TABLE t (id int, a marray) PARTITION BY RANGE (id)")
    co.run("CREATE TABLE early PARTITION OF t FOR VALUES FROM (1) TO (3)")
    co.run(DISTRIBUTED)
    co.run("CREATE TABLE late PARTITION OF t FOR VALUES FROM (3) TO (9)")
    put(co, "t", *ROWS)
    co.run("DROP TABLE early")
    assert_holds(co, "t", *ROWS[2:])


def test_a_layout_reaches_the_shards_and_moves_with_them(citus, co):
    create(co, "t")
    co.run(DISTRIBUTED)
    for shape in ([50, 200], [100, 30]):
        co.run("SELECT md_set_layout('t', 'a', %s)", json.dumps({"tile": shape}))
        move(citus, co, "block_writes")
        co.run("TRUNCATE t")
        put(co, "t", *ROWS)
        assert co.column("SELECT DISTINCT (md_info(a)).tile_shape FROM t") == [shape]
        assert_holds(co, "t", *ROWS)


@pytest.mark.parametrize("binary", ["on", "off"])
def test_a_small_array_keeps_its_tiling_and_scalar_coordinates(citus, co, binary):
    co.run(f"SET citus.enable_binary_protocol = {binary}")
    create(co, "plain")
    co.run(f"INSERT INTO plain VALUES (1, {PARTICULAR})")
    # For the serial, the coordinator computes the row itself.
    co.run("CREATE TABLE t (id int, a marray, n serial)")
    co.run(DISTRIBUTED)
    co.run(f"INSERT INTO t VALUES (1, {PARTICULAR})")
    co.run("INSERT INTO t SELECT 2, a FROM t ORDER BY id LIMIT 1")
    move(citus, co, "block_writes")
    for row_id in (1, 2):
        assert binary_form(co, f"t WHERE id = {row_id}") == binary_form(co, "plain")


def test_condensers_run_on_the_workers(co, filled):
    sql = "SELECT md_sum(a), md_min(a), md_max(a + 1), md_avg(a[5:9][0:99]) FROM t ORDER BY id"
    query = worker_query(co, sql)
    assert all(f"md_{name}(" in query for name in ("sum", "min", "max", "avg"))
    assert co.all(sql) == [(a.sum(), a.min(), a.max() + 1, a[5:10, :100].mean()) for a in ROWS]


@pytest.mark.parametrize(
    ("name", "model"), [("sum", np.sum), ("avg", np.mean), ("min", np.min), ("max", np.max)]
)
def test_aggregates_run_on_the_workers(co, filled, name, model):
    query = worker_query(co, f"SELECT md_{name}_agg(a) FROM t")
    assert f"worker_partial_agg('public.md_{name}_agg(" in query
    assert_cells(read(co, f"md_{name}_agg(a)", "FROM t"), model(ROWS, axis=0))
    groups = read(co, f"md_{name}_agg(a)", "FROM t GROUP BY id % 2 ORDER BY id % 2")
    assert_cells(groups, model(ROWS[1::2], axis=0), model(ROWS[::2], axis=0))


def test_an_array_is_made_from_the_rows_of_all_shards(co, filled):
    made = "md_from_cells(ARRAY[id::bigint], md_sum(a))"
    assert "worker_partial_agg('public.md_from_cells(" in worker_query(co, f"SELECT {made} FROM t")
    assert_cells(read(co, made, "FROM t"), np.sum(ROWS, axis=(1, 2)))


def test_md_one_takes_the_rows_of_all_shards(co, filled):
    assert co.one("SELECT md_one(md_sum(a)) FROM t WHERE id < 2") == A.sum()
    co.fails("21000", "SELECT md_one(md_sum(a)) FROM t")


def test_a_state_that_is_too_large_to_send_is_an_error(co, filled):
    with co.conn.transaction(force_rollback=True):
        co.run("SET LOCAL citus.propagate_set_commands = 'local'")
        co.run("SET LOCAL array_ext.work_mem = '1MB'")
        co.fails("0A000", "SELECT md_sum_agg(a) FROM t")
    by_row = "FROM (SELECT a FROM t OFFSET 0) AS fetched"
    assert "worker_partial_agg" not in str(
        co.column(f"EXPLAIN VERBOSE SELECT md_sum_agg(a) {by_row}")
    )
    assert_cells(read(co, "md_sum_agg(a)", by_row), np.sum(ROWS, axis=0))


def test_ordered_aggregates_run_on_the_coordinator(co, filled):
    assert_cells(read(co, "md_stack(a ORDER BY id)", "FROM t"), np.stack(ROWS))


def test_a_join_with_a_reference_table_runs_on_the_workers(co, filled):
    create(co, "masks", A, B)
    co.run("SELECT create_reference_table('masks')")
    rest = "FROM t JOIN masks m ON m.id = t.id % 2 + 1 ORDER BY t.id"
    assert "masks_" in worker_query(co, f"SELECT md_sum(t.a + m.a) {rest}")
    sums = [cells + (B, A)[number % 2] for number, cells in enumerate(ROWS)]
    assert_cells(read(co, "t.a + m.a", rest), *sums)


@both_modes
@pytest.mark.parametrize("operation", [move, split])
def test_a_shard_with_a_large_array_moves(citus, co, operation, mode):
    create(co, "t")
    co.run(DISTRIBUTED)
    JUST_LARGE.put(co, "t")
    put(co, "t", *ROWS, first_id=2)
    operation(citus, co, mode)
    clean_up(co)
    JUST_LARGE.assert_in(co, "t")
    assert_holds(co, "t WHERE id > 1", *ROWS)


@pytest.mark.parametrize("operation", [move, split])
def test_writes_during_a_logical_move_arrive(citus, co, operation):
    co.run("CREATE TABLE t (id int, n serial, note text, a marray, PRIMARY KEY (id, n))")
    co.run(DISTRIBUTED)
    for cells in ROWS[:4]:
        put(co, "t", cells)
    with paused_after_the_copy(co, lambda other: operation(citus, other, "force_logical")):
        co.run("UPDATE t SET a[10:19][10:19] = 7 WHERE n = 1")
        co.run("UPDATE t SET a[300:309][300:309] = 8 WHERE n = 1")
        co.run("UPDATE t SET note = 'the array is unchanged' WHERE n = 2")
        co.run("UPDATE t SET a = a + 1 WHERE n = 3")
        co.run("DELETE FROM t WHERE n = 4")
        put(co, "t", ROWS[4])
        co.run("UPDATE t SET a[600:1199][0:599] = md_decode(%b) WHERE n = 5", npy(A))
    expected = [patched(patched(A, 7), 8, 300), B, ROWS[2] + 1, np.vstack([ROWS[4], A])]
    assert_cells(read(co, "a", "FROM t ORDER BY n"), *expected)


@pytest.mark.parametrize("operation", [move, split])
def test_a_large_array_is_written_during_a_logical_move(citus, co, operation):
    co.run("CREATE TABLE t (id int, n serial, a marray, PRIMARY KEY (id, n))")
    co.run(DISTRIBUTED)
    JUST_LARGE.put(co, "t")
    with paused_after_the_copy(co, lambda other: operation(citus, other, "force_logical")):
        co.run("INSERT INTO t (id, n, a) SELECT id, 2, a FROM t")
        co.run("UPDATE t SET a[10:19][10:19] = 7 WHERE n = 1")
    first = read(co, f"a{JUST_LARGE.window(0)}", "FROM t WHERE n = 1")
    assert_cells(first, patched(JUST_LARGE.slab(0), 7))
    co.run("DELETE FROM t WHERE n = 1")
    JUST_LARGE.assert_in(co, "t")


def test_a_table_is_distributed_while_it_is_written(co):
    create(co, "t", *ROWS)
    sql = "SELECT create_distributed_table_concurrently('t', 'id')"
    with paused_after_the_copy(co, lambda other: other.run(sql)):
        co.run("UPDATE t SET a[10:19][10:19] = 7")
    assert_holds(co, "t", *(patched(cells, 7) for cells in ROWS))


def test_a_new_worker_gets_the_extension_the_reference_tables_and_a_shard(citus, co, filled):
    create(co, "masks", A, B)
    co.run("SELECT create_reference_table('masks')")
    worker = citus.add_worker()
    co.run("SELECT replicate_reference_tables('force_logical')")
    move(citus, co, "force_logical", worker)
    with Database(worker, "postgres") as db:
        assert_holds(db, f"masks_{shard_of(co, 1, 'masks')}", A, B)
        assert_holds(db, "t", *ROWS)
        assert db.problems() == []
    co.run("SELECT citus_drain_node(%s, %s, 'block_writes')", HOST, worker.port)
    clean_up(co)
    citus.forget(worker)
    assert_holds(co, "t", *ROWS)


def dump_and_restore(co, db, *options):
    file = co.cluster.path / "dump"
    co.cluster.run("pg_dump", "-t", "t", "-f", file, *options, co.name)
    db.cluster.run("psql", "-Xq", "-vON_ERROR_STOP=1", "-f", file, db.name)
    file.unlink()


@pytest.mark.parametrize("options", [[], ["--inserts"]], ids=["copy", "inserts"])
def test_a_dump_through_the_coordinator_restores_without_citus(co, db, filled, options):
    co.run(f"INSERT INTO t VALUES (7, {PARTICULAR})")
    dump_and_restore(co, db, *options)
    assert_holds(db, "t WHERE id < 7", *ROWS)
    assert binary_form(db, "t WHERE id = 7") == binary_form(co, "t WHERE id = 7")


def test_a_dump_through_the_coordinator_has_a_large_array(co, db, filled):
    JUST_LARGE.put(co, "t", 7)
    dump_and_restore(co, db)
    JUST_LARGE.assert_in(db, "t", 7)


def windows():
    """Cells that the client loads and exports in several windows."""
    return np.arange(3200 * 2048, dtype="float64").reshape(3200, 2048)


@pytest.mark.parametrize(
    ("key", "spread"),
    [("PRIMARY KEY", DISTRIBUTED), ("", DISTRIBUTED), ("PRIMARY KEY", REFERENCE)],
    ids=["shards", "no key", "reference"],
)
def test_the_client_loads_and_appends(citus, co, marray, key, spread):
    co.run(f"CREATE TABLE t (id int {key}, name text, a marray)")
    co.run(spread)
    # Rows of other shards have the places that the loaded one gets, and each copy has other ones.
    put(co, "t", *[SMALL] * 20, first_id=2)
    if spread == REFERENCE:
        with Database(citus.workers[0], "postgres") as db, db.conn.transaction(force_rollback=True):
            db.run("SET LOCAL citus.enable_manual_changes_to_shards = on")
            put(db, f"t_{shard_of(co, 1)}", SMALL)
    cells = windows()
    marray("load", marray.file("first.npy", cells), "-t", "t", "--set", "id=1")
    marray("load", marray.file("small.npy", A), "-t", "t", "--set", "id=30")
    marray("load", "first.npy", "-t", "t", "--append", "0", "--where", "name=first.npy")
    marray("load", "small.npy", "-t", "t", "--append", "1", "--where", "id=30")
    assert_cells(
        copies(citus, co, 1), *[np.vstack([cells] * 2)] * (2 if spread == REFERENCE else 1)
    )
    assert_holds(co, "t WHERE id > 1", *[SMALL] * 20, np.hstack([A, A]))
    assert "several such rows" in marray.fails("load", "small.npy", "-t", "t", "--append", "0")


def test_the_client_needs_a_key_to_patch_a_reference_table(co, marray):
    co.run("CREATE TABLE t (id int, a marray)")
    co.run(REFERENCE)
    marray("load", marray.file("small.npy", A[:99, :99]), "-t", "t", "--tile", "50,60")
    assert "needs a primary key" in marray.fails("load", "small.npy", "-t", "t", "--append", "0")
    assert "needs a primary key" in marray.fails("load", marray.file("w.npy", windows()), "-t", "t")
    assert_holds(co, "t", A[:99, :99])
    assert co.one("SELECT (md_info(a)).tile_shape FROM t") == [50, 60]


def exported(marray, query):
    marray("export", "--overwrite", "--query", query, "out.npy")
    return np.load(marray.folder / "out.npy")


@both_kinds
def test_the_client_exports_and_describes_a_large_array(co, marray, spread):
    create(co, "t")
    co.run(spread)
    JUST_LARGE.put(co, "t")
    put(co, "t", A, first_id=2)
    cells = np.vstack([JUST_LARGE.slab(number) for number in JUST_LARGE.slabs])
    for condition in ("id = 1", "id < 2"):
        assert_cells([exported(marray, f"SELECT a FROM t WHERE {condition}")], cells)
    described = json.loads(marray("info", "-t", "t", "--json"))
    assert described["count"] == 2
    text = marray("info", "-t", "t")
    assert f"id=1: uint16[0:{len(cells) - 1},0:{cells.shape[1] - 1}]" in text
    assert "id=2: uint16[0:599,0:599]" in text


def test_the_client_exports_any_query(co, marray, filled):
    create(co, "plain", B)
    for query, cells in {
        "SELECT a + 1 FROM t WHERE id = 1;": A + 1,
        "SELECT md_sum_agg(a) FROM t": np.sum(ROWS, axis=0),
        "SELECT a FROM t ORDER BY id DESC LIMIT 1": ROWS[-1],
        "SELECT t.a + plain.a FROM t JOIN plain USING (id)": A + B,
        "SELECT a FROM plain": B,
    }.items():
        assert_cells([exported(marray, query)], cells)
    for condition, problem in [("id > 1", "more than one row"), ("id = 0", "no row")]:
        query = f"SELECT a FROM t WHERE {condition}"
        assert problem in marray.fails("export", "--query", query, "other.npy")


def test_an_export_is_of_one_value_though_its_query_is_volatile(co, marray):
    create(co, "t", windows())
    co.run(DISTRIBUTED)
    query = "SELECT a + floor(random() * 1e6) FROM t WHERE id = 1"
    assert np.ptp(exported(marray, query) - windows()) == 0


def test_an_export_in_windows_is_of_one_snapshot(citus, co, marray):
    """Each run of the query waits for a lock on the worker, so the patch comes between two."""
    create(co, "t", windows())
    co.run(DISTRIBUTED)
    co.run("""CREATE OR REPLACE FUNCTION gate(int) RETURNS bool STABLE LANGUAGE sql
        AS 'SELECT pg_advisory_lock_shared(1); SELECT pg_advisory_unlock_shared(1)'""")
    (worker,) = (each for each in citus.workers if each.port == port_of(co, shard_of(co, 1)))
    query = "SELECT a FROM t WHERE id = 1 AND gate(id)"
    waits = "SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND NOT granted"
    with ThreadPoolExecutor(1) as pool, Database(worker, "postgres") as db:
        db.run("SELECT pg_advisory_lock(1)")
        running = pool.submit(exported, marray, query)
        wait_until(lambda: running.done() or db.one(waits))
        assert not running.done(), running.exception()
        co.run("UPDATE t SET a[3000:3009][0:9] = 7 WHERE id = 1")
        db.run("SELECT pg_advisory_unlock(1)")
        assert_cells([running.result()], windows())
    assert co.one("SELECT md_max(a[3000:3009][0:9]) FROM t") == 7


@pytest.mark.soak
def test_an_array_above_the_value_limit_stays_where_it_is(citus, co, marray):
    slab = JUST_LARGE.slab(0)
    create(co, "t", slab)
    co.run(DISTRIBUTED)
    for _ in range(6):
        co.run("UPDATE t SET a = md_concat(a, a, 0)")
    source = port_of(co, shard_of(co, 1))
    for operation in (move, split):
        for mode in ("block_writes", "force_logical"):
            with pytest.raises(psycopg.errors.ProgramLimitExceeded):
                operation(citus, co, mode)
            clean_up(co)
    co.fails("54000", "SELECT undistribute_table('t')")
    co.fails("54000", "INSERT INTO t SELECT id + 2, a FROM t")
    dump = co.cluster.run("pg_dump", "-t", "t", co.name, check=False)
    assert dump.returncode == 1
    assert "one value can hold" in dump.stderr
    assert "one value" in marray.fails("export", "--query", "SELECT a FROM t", "out.npy")
    assert port_of(co, shard_of(co, 1)) == source
    marray("export", "--query", "SELECT a FROM t WHERE id = 1", "out.npy")
    slabs = np.split(np.load(marray.folder / "out.npy", mmap_mode="r"), 64)
    (marray.folder / "out.npy").unlink()
    assert all(np.array_equal(each, slab) for each in slabs)
