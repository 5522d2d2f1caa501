"""md_check() finds what was done by hand, and md_repair() mends what can be mended."""

import pytest

from stored import A, B, assert_holds, create, destroy, stored_count

pytestmark = pytest.mark.usefixtures("src")

FIRST = "(SELECT oid FROM {tiles} ORDER BY xmin::text::bigint LIMIT 1)"
# A tile of A that has several parts, and A's only node.
TILE = f"oid = {FIRST} AND tid = (SELECT min(tid) FROM {{tiles}} WHERE oid = {FIRST})"
NODE = f"oid = {FIRST} AND tid = (SELECT max(tid) FROM {{tiles}} WHERE oid = {FIRST})"
EXPLAINED_COPY = "EXPLAIN ANALYZE CREATE {} dst AS TABLE src"


def found(db):
    return db.all("SELECT problem, relation::text, column_name FROM md_check() ORDER BY 1, 2")


@pytest.mark.parametrize(
    ("harm", "problem"),
    [
        (f"DELETE FROM {{tiles}} WHERE {TILE}", "missing"),
        (f"DELETE FROM {{tiles}} WHERE {NODE}", "missing"),
        (f"DELETE FROM {{tiles}} WHERE {TILE} AND part = 1", "damaged"),
        (f"UPDATE {{tiles}} SET comp = comp + 1 WHERE {TILE}", "damaged"),
        (f"UPDATE {{tiles}} SET bucket = bucket::bytea || '\\x00' WHERE {NODE}", "damaged"),
        *(
            (
                "UPDATE {tiles} SET bucket = set_byte(bucket, 9, get_byte(bucket, 9) # 1)"
                f" WHERE {which} AND part = 0",
                "damaged",
            )
            for which in (TILE, NODE)
        ),
    ],
    ids=["no tile", "no node", "no part", "codec", "longer", "tile bit", "node bit"],
)
def test_a_harmed_tile_is_reported_and_is_an_error_to_read(db, harm, problem):
    db.harm_tiles("src", harm)
    assert found(db) == [(problem, "src", "a")]
    assert db.one("SELECT id FROM src, md_check() WHERE src.ctid = row_ctid") == 1
    db.vacuum_tiles()
    db.fails("XX001", "SELECT md_encode(a, 'npy') FROM src WHERE id = 1")

    tiles = db.one(f"SELECT count(*) FROM {db.tiles()}")
    assert db.one("SELECT md_repair()") == 0
    assert db.one(f"SELECT count(*) FROM {db.tiles()}") == tiles
    db.run("DELETE FROM src WHERE id = 1")
    assert_holds(db, "src", B)


@pytest.mark.parametrize(
    "harm",
    [
        f"INSERT INTO {{tiles}} VALUES ({FIRST}, 5, 0, 0, 'stray')",
        "INSERT INTO {tiles} VALUES (gen_random_uuid(), 5, 0, 0, 'stray')",
        "INSERT INTO array_ext.tiles VALUES (gen_random_uuid(), 5, 0, 0, 'stray')",
        "INSERT INTO array_ext.arrays VALUES (gen_random_uuid(), 'src'::regclass, 2, false)",
        "INSERT INTO array_ext.arrays VALUES (gen_random_uuid(), 1, 2, false)",
    ],
)
def test_an_orphan_is_reported_and_reclaimed(db, harm):
    tiles = db.one(f"SELECT count(*) FROM {db.tiles()}")
    db.harm_tiles("src", harm)
    assert db.column("SELECT problem FROM md_check()") == ["orphaned"]
    assert db.one("SELECT md_repair()") == 1
    assert db.one(f"SELECT count(*) FROM {db.tiles()}") == tiles
    assert stored_count(db) == 2
    assert_holds(db, "src", A, B)


def test_an_unguarded_table_is_reported_and_guarded(db):
    db.run("UPDATE pg_trigger SET tgenabled = 'D' WHERE tgrelid = 'src'::regclass")
    db.connect().run("""
        INSERT INTO src SELECT 3, a FROM src WHERE id = 1;
        INSERT INTO src SELECT 4, a + 1 FROM src WHERE id = 1;
        DELETE FROM src WHERE id = 2""")
    db = db.connect()
    assert [row[0] for row in found(db)] == ["orphaned", "unguarded", "unowned", "unowned"]
    assert db.one("SELECT md_repair()") == 4
    db.run("DELETE FROM src WHERE id = 1")
    db.vacuum_tiles()
    assert_holds(db, "src", A, A + 1)


def test_a_table_made_unseen_is_adopted_before_its_source_is_freed(db):
    # Nothing in this statement loads the library or fires an event trigger.
    db.connect().run(EXPLAINED_COPY.format("TABLE"))
    assert ("unguarded", "dst", None) in found(db)
    destroy(db)
    assert_holds(db, "dst", A, B)


def test_a_materialized_view_made_unseen_is_adopted_too(db):
    db.connect().run(EXPLAINED_COPY.format("MATERIALIZED VIEW"))
    db.run("TRUNCATE src")
    assert_holds(db, "dst", A, B)


def test_a_materialized_view_made_unseen_is_reported_and_repaired(db):
    db.connect().run(EXPLAINED_COPY.format("MATERIALIZED VIEW"))
    assert found(db) == [("unguarded", "dst", None)] + [("unowned", "dst", "a")] * 2
    assert db.one("SELECT md_repair()") == 3
    destroy(db)
    assert_holds(db, "dst", A, B)


def test_a_table_that_cannot_be_adopted_does_not_stop_other_work(db):
    db.connect().run("EXPLAIN ANALYZE CREATE TABLE dst AS SELECT a, src FROM src")
    assert ("unguarded", "dst", "src") in found(db)
    destroy(db)
    assert any('could not guard table "dst"' in notice for notice in db.notices)
    db.run("DROP TABLE dst")


def test_uncommitted_work_of_others_is_no_problem(db):
    other = db.connect()
    other.run("BEGIN; UPDATE src SET a[0][0] = 1 WHERE id = 1; DELETE FROM src WHERE id = 2")
    create(other, "t", A)
    assert found(db) == []
    other.run("COMMIT")
    assert found(db) == []


def test_repair_is_refused_in_the_middle_of_a_write(db):
    db.fails("55006", "INSERT INTO src SELECT 3, a FROM src WHERE id = 1 RETURNING md_repair()")
    assert_holds(db, "src", A, B)


def test_repair_is_refused_in_a_read_only_transaction(db):
    db.run("SET default_transaction_read_only = on")
    assert found(db) == []
    db.fails("25006", "SELECT md_repair()")
