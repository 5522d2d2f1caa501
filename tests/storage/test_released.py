"""Arrays of release 0.1.0 can be read, changed and dropped, before the update and after it."""

import numpy as np
import pytest

from cells import npy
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
from stored import (
    JUST_LARGE,
    SIDE,
    A,
    assert_cells,
    assert_holds,
    create,
    destroy,
    noise,
    patched,
    put,
    read,
    stored_count,
    tile_rows,
)

STAGES = pytest.mark.parametrize(
    "is_updated",
    [pytest.param(False, id="before", marks=pytest.mark.soak), pytest.param(True, id="after")],
)
FIRST = "(SELECT oid FROM array_ext.arrays WHERE relid = 't'::regclass ORDER BY oid LIMIT 1)"


@pytest.fixture(params=["before", "after"])
def owner(request, old):
    """The tables' owner, in a session that has read them before any update."""
    owner = old.connect(OWNER)
    assert_holds(owner, "t", *CELLS)
    if request.param == "after":
        old.run(UPDATE)
    return owner


def test_they_are_read(old, owner):
    assert_filled(owner)
    assert owner.one("SELECT md_sum(a) FROM t WHERE id = 1") == CELLS[0].sum()
    assert shared_count(old) == STORED


def test_the_update_touches_no_row_or_tile(old):
    def state():
        files = old.one("SELECT pg_relation_filenode('array_ext.tiles'), pg_relation_filenode('t')")
        return files, tile_rows(old), old.all("SELECT ctid, xmin::text FROM t")

    before = state()
    old.run(UPDATE)
    assert state() == before


def test_an_update_that_is_rolled_back_leaves_the_release_working(old):
    old.run(f"BEGIN; {UPDATE}; INSERT INTO t SELECT 4, a FROM t WHERE id = 1; {MOVE}; ROLLBACK")
    assert_filled(old)
    put(old, "t", A, first_id=4)
    assert_holds(old, "t", *CELLS, A)
    assert shared_count(old) == STORED + 1


def test_only_arrays_from_after_the_update_go_to_the_table_s_own_side_table(old):
    other = old.connect(OWNER)
    put(other, "t", A, first_id=4)
    old.run(UPDATE)
    put(other, "t", A + 1, first_id=5)
    assert (shared_count(old), stored_count(old)) == (STORED + 1, STORED + 2)
    assert_holds(old, "t", *CELLS, A, A + 1)


def test_they_are_patched_and_appended_to(old, owner):
    rows = noise(4, (5, SIDE))
    owner.run("UPDATE t SET a[15:24][15:24] = 8 WHERE id = 1")
    append = f"UPDATE t SET a[{SIDE}:{SIDE + 4}][0:{SIDE - 1}] = md_decode(%b) WHERE id = 2"
    owner.run(append, npy(rows))
    old.vacuum_tiles()
    assert_holds(owner, "t", patched(CELLS[0], 8, 15), np.vstack([CELLS[1], rows]), CELLS[2])
    assert stored_count(old) == STORED


def test_they_are_replaced_and_change_partitions(old, owner):
    owner.run("UPDATE t SET a = a + 1; UPDATE parts SET id = 4 WHERE id = 1")
    owner.run("REFRESH MATERIALIZED VIEW v")
    old.vacuum_tiles()
    assert_holds(owner, "v", *(cells + 2 for cells in CELLS))
    assert_holds(owner, "parts", *CELLS[1:], CELLS[0])
    assert stored_count(old) == STORED


def test_a_view_of_them_is_refreshed_concurrently(old, owner):
    owner.run("CREATE UNIQUE INDEX ON v (id); UPDATE t SET a = a + 1 WHERE id = 2")
    owner.run("REFRESH MATERIALIZED VIEW CONCURRENTLY v")
    old.vacuum_tiles()
    assert_holds(owner, "v", CELLS[0] + 1, CELLS[1] + 2, CELLS[2] + 1)
    assert stored_count(old) == STORED


@pytest.mark.parametrize("kind", ["TABLE", "UNLOGGED TABLE", "TEMP TABLE", "MATERIALIZED VIEW"])
def test_a_copy_outlives_them(old, owner, kind):
    owner.run(f"CREATE {kind} copy AS TABLE t")
    destroy(old, "t")
    assert_holds(owner, "copy", *CELLS)


@pytest.mark.parametrize(
    "rewrite",
    [
        "VACUUM FULL t",
        "CLUSTER t USING t_pkey",
        "ALTER TABLE t ALTER id TYPE bigint",
        "ALTER TABLE t ALTER a TYPE marray(int32)",
        "ALTER TABLE t ADD b float8 DEFAULT random()",
        "ALTER TABLE t SET UNLOGGED",
        "ALTER TABLE t SET UNLOGGED; ALTER TABLE t SET LOGGED",
    ],
)
def test_they_survive_a_rewrite(old, owner, rewrite):
    owner.run("DROP MATERIALIZED VIEW v")
    owner.run(rewrite)
    old.vacuum_tiles()
    assert_holds(owner, "t", *CELLS)
    assert old.problems() == []
    owner.run("DROP TABLE t")
    assert stored_count(old) == 2


def test_those_of_an_unlogged_table_survive_being_logged(old, owner):
    owner.run("ALTER TABLE loose SET LOGGED; UPDATE loose SET a[15:24][15:24] = 8 WHERE id = 1")
    assert_holds(owner, "loose", patched(CELLS[0], 8, 15), *CELLS[1:])


@pytest.mark.parametrize(
    "removal",
    ["DELETE FROM parts", "TRUNCATE parts", "DROP TABLE parts", "ALTER TABLE parts DROP a"],
)
def test_their_tiles_go_with_them(old, owner, removal):
    owner.run(f"BEGIN; {removal}; ROLLBACK")
    old.vacuum_tiles()
    assert_holds(owner, "parts", *CELLS)
    owner.run(removal)
    assert shared_count(old) == stored_count(old) == STORED - 2


def test_the_extension_is_dropped_with_them(old, owner):
    old.run("DROP EXTENSION array_ext CASCADE")
    assert old.all("SELECT relname FROM pg_class WHERE relname ~ 'tiles'") == []
    assert owner.all("TABLE t ORDER BY id") == [(1,), (2,), (3,)]


@pytest.mark.parametrize("is_updated", [False, True], ids=["before", "after"])
def test_a_large_one_is_read_copied_changed_and_dropped(old_large, is_updated):
    db = old_large
    if is_updated:
        db.run(UPDATE)
    db.run("CREATE TABLE copy AS TABLE s.big; ALTER TABLE s.big ALTER id TYPE bigint")
    end = len(JUST_LARGE.slabs) * JUST_LARGE.ROWS
    db.run(f"UPDATE s.big SET a[10:19][10:19] = 7; UPDATE s.big SET a[{end}][:] = 9")
    assert_cells(read(db, f"a{JUST_LARGE.window(0)}", "FROM s.big"), patched(JUST_LARGE.slab(0), 7))
    assert db.one(f"SELECT md_sum(a[{end}][:]) FROM s.big") == 9 * JUST_LARGE.COLUMNS
    db.run("DROP TABLE s.big")
    db.vacuum_tiles()
    JUST_LARGE.assert_in(db, "copy")
    db.run("TRUNCATE copy")
    assert stored_count(db) == STORED


@STAGES
def test_a_large_one_becomes_unlogged(old_large, is_updated):
    if is_updated:
        old_large.run(UPDATE)
    old_large.run("ALTER TABLE s.big SET UNLOGGED")
    assert shared_count(old_large) == STORED
    assert_whole(old_large)


@pytest.mark.parametrize(
    "harm",
    [
        f"DELETE FROM array_ext.arrays WHERE oid = {FIRST}",
        f"UPDATE array_ext.arrays SET attnum = 1 WHERE oid = {FIRST}",
        f"UPDATE array_ext.arrays SET dump_tiles = true WHERE oid = {FIRST}",
    ],
    ids=["no entry", "other column", "dumped"],
)
def test_a_harmed_registry_is_reported_and_rebuilt(old, owner, harm):
    old.run(f"DROP TABLE loose; {harm}")
    found = old.all("SELECT problem, relation::text, column_name FROM md_check()")
    assert ("unowned", "t", "a") in found
    assert old.one("SELECT md_repair()") > 0
    old.vacuum_tiles()
    assert stored_count(old) == STORED
    assert_holds(old, "t", *CELLS)


@pytest.fixture
def outsider(old):
    """A role that may read and write all data, from which row security hides the rows of t."""
    old.run(f"""{UPDATE};
        ALTER TABLE t ENABLE ROW LEVEL SECURITY;
        CREATE ROLE outsider LOGIN IN ROLE pg_read_all_data, pg_write_all_data""")
    with Database(old.cluster, old.name, "outsider") as outsider:
        assert outsider.all("SELECT id FROM t") == []
        yield outsider
    old.run("DROP OWNED BY outsider; DROP ROLE outsider")


def test_no_role_changes_the_shared_tables(old, outsider):
    old.run("GRANT ALL ON ALL TABLES IN SCHEMA array_ext TO outsider")
    for statement in [
        "DELETE FROM array_ext.tiles",
        "UPDATE array_ext.tiles SET comp = 0",
        "TRUNCATE array_ext.tiles",
        "DELETE FROM array_ext.arrays",
        "UPDATE array_ext.arrays SET relid = 'loose'::regclass",
        "INSERT INTO array_ext.arrays VALUES (gen_random_uuid(), 't'::regclass, 2, false)",
        "TRUNCATE array_ext.arrays",
    ]:
        outsider.fails("42501", statement)
    assert_filled(old)


def test_rows_that_a_role_adds_to_the_shared_side_table_harm_no_array(old, outsider):
    """It may add some, as a restore of a dump of release 0.1.0 does."""
    ends = old.all("SELECT oid, tid, max(part) + 1, min(comp) FROM array_ext.tiles GROUP BY 1, 2")
    for end in ends:
        outsider.run("INSERT INTO array_ext.tiles VALUES (%s, %s, %s, %s, '\\x00')", *end)
    assert_filled(old)
    assert old.one(MOVE) == STORED
    assert shared_count(old) == 0
    assert_filled(old)


def test_no_role_reads_cells_from_the_shared_side_table(outsider):
    for value in ["bucket", "bucket::bytea", "bucket::text", "tiles", "to_json(tiles)"]:
        outsider.fails("42501", f"SELECT {value} FROM array_ext.tiles")


@pytest.mark.parametrize("tables", ["array_ext.tiles", "array_ext.arrays", "t, array_ext.tiles"])
def test_the_shared_tables_are_not_truncated_under_their_arrays(old, tables):
    old.run(UPDATE)
    old.fails("2BP01", f"TRUNCATE {tables}")
    old.run(MOVE)
    old.run("TRUNCATE array_ext.tiles, array_ext.arrays")
    assert_filled(old)


def test_the_shared_tables_are_not_truncated_by_who_has_only_locked_their_owners(old):
    old.run(UPDATE)
    old.run("DROP MATERIALIZED VIEW v")
    old.fails("2BP01", "LOCK t, parts; TRUNCATE array_ext.tiles")
    assert_holds(old, "t", *CELLS)


@pytest.fixture
def repack(old):
    if not (old.cluster.sandbox.bindir / "pg_repack").exists():
        pytest.skip("pg_repack is not installed for this PostgreSQL")
    old.run("CREATE EXTENSION pg_repack")
    return lambda *options: old.cluster.run("pg_repack", "-d", old.name, *options, check=False)


@pytest.mark.parametrize("table", ["array_ext.tiles", "array_ext.arrays"])
def test_pg_repack_is_refused_the_shared_tables_until_they_are_empty(old, owner, repack, table):
    refused = repack("-t", table)
    assert refused.returncode != 0
    assert "pg_repack cannot work on" in refused.stderr
    old.run(UPDATE)
    old.run(MOVE)
    done = repack("-t", table)
    assert done.returncode == 0, done.stderr
    assert_filled(old)


def test_pg_repack_keeps_the_arrays_of_a_table(old, repack):
    old.run(UPDATE)
    file = old.one("SELECT pg_relation_filenode('t')")
    done = repack("-t", "t")
    assert done.returncode == 0, done.stderr
    assert old.one("SELECT pg_relation_filenode('t')") != file
    old.vacuum_tiles()
    assert_filled(old)


@STAGES
def test_pg_upgrade(old_server, new_cluster, is_updated):
    db = old_server()
    add_large(db)
    if is_updated:
        db.run(UPDATE)
    db.cluster.stop()
    new = new_cluster()
    new.initdb()
    folders = ["-b", new.sandbox.bindir, "-d", db.cluster.datadir, "-D", new.datadir]
    new.run("pg_upgrade", *folders, "--no-sync", "--link", "--socketdir", new.path)
    new.start()
    with Database(new, "postgres") as db:
        assert db.problems() == []
        assert_whole(db)
        create(db, "later", A)
        db.run("DROP TABLE s.big")
        db.run(UPDATE)
        assert db.one(MOVE) == STORED + (not is_updated)
        db.vacuum_tiles()
        assert_filled(db)
        assert_holds(db, "later", A)
        assert db.problems() == []
