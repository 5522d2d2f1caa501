"""Arrays commit, roll back and are isolated like any other value."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from stored import (
    A,
    B,
    assert_cells,
    assert_holds,
    create,
    destroy,
    patched,
    put,
    read,
    stored_count,
    wait_until_blocked,
)

pytestmark = pytest.mark.usefixtures("src")

LEVELS = ["READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE"]
PATCH = "UPDATE src SET a[10:19][10:19] = 7 WHERE id = 1"
CHANGES = [
    PATCH,
    "UPDATE src SET a = a + 1",
    "INSERT INTO src SELECT id + 2, a FROM src",
    "DELETE FROM src",
    "TRUNCATE src",
    "DROP TABLE src",
    "ALTER TABLE src ALTER a TYPE marray(int32)",
    "CREATE TABLE dst AS TABLE src",
]


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize(
    "script",
    [
        "BEGIN; {}; ROLLBACK",
        "BEGIN; SAVEPOINT s; {}; ROLLBACK TO s; COMMIT",
        "BEGIN; {}; PREPARE TRANSACTION 'p' \\ ROLLBACK PREPARED 'p'",
    ],
)
def test_a_change_that_is_rolled_back_leaves_nothing(db, script, change):
    for part in script.format(change).split("\\"):
        db.run(part)
    db.vacuum_tiles()
    assert stored_count(db) == 2
    assert_holds(db, "src", A, B)


def test_a_patch_after_a_rolled_back_patch_does_not_see_it(db):
    db.run(f"BEGIN; SAVEPOINT s; {PATCH}; ROLLBACK TO s")
    db.run("UPDATE src SET a[15:24][15:24] = 8 WHERE id = 1; COMMIT")
    assert_holds(db, "src", patched(A, 8, 15), B)


def test_a_prepared_transaction_survives_a_crash(new_server):
    db = new_server()
    create(db, "src", A, B)
    db.run(f"BEGIN; {PATCH}; INSERT INTO src TABLE src ON CONFLICT DO NOTHING")
    db.run("CREATE TABLE dst AS TABLE src; DELETE FROM src WHERE id = 2; PREPARE TRANSACTION 'p'")
    db.cluster.kill()
    db.cluster.start()
    db = db.connect()
    db.vacuum_tiles()
    assert_holds(db, "src", A, B)
    db.run("COMMIT PREPARED 'p'")
    db.vacuum_tiles()
    assert_holds(db, "src", patched(A, 7))
    assert_holds(db, "dst", patched(A, 7), B)
    assert db.problems() == []


@pytest.mark.parametrize("level", LEVELS[1:])
def test_an_old_snapshot_reads_and_copies_what_was_deleted_and_vacuumed(db, level):
    create(db, "dst")
    old = db.connect()
    old.run(f"BEGIN ISOLATION LEVEL {level}; SELECT 1")
    db.run(PATCH)
    destroy(db)
    assert_holds(old, "src", A, B)
    old.run("INSERT INTO dst TABLE src; COMMIT")
    db.vacuum_tiles()
    assert_holds(db, "dst", A, B)


def test_an_open_cursor_reads_what_was_deleted_and_vacuumed(db):
    old = db.connect()
    old.run("BEGIN; DECLARE c CURSOR FOR SELECT md_sum(a % 7) FROM src ORDER BY id")
    destroy(db)
    assert old.column("FETCH ALL c") == [(A % 7).sum(), (B % 7).sum()]


def test_a_value_held_past_its_transaction_fails_once_its_tiles_are_gone(db):
    db.run("DECLARE c CURSOR WITH HOLD FOR SELECT a FROM src")
    destroy(db.connect())
    assert "is missing" in db.fails("XX001", "FETCH c").message_primary


def test_a_procedure_keeps_a_value_past_a_commit_in_a_temporary_table(db):
    db.run("""DO $$ BEGIN
        CREATE TEMPORARY TABLE kept AS TABLE src;
        DELETE FROM src;
        COMMIT;
        INSERT INTO src TABLE kept;
    END $$""")
    db.vacuum_tiles()
    assert_holds(db, "src", A, B)


@pytest.mark.parametrize("level", LEVELS[1:])
@pytest.mark.parametrize("statement", ["TRUNCATE src", "DROP TABLE src"])
def test_emptying_a_table_frees_rows_newer_than_the_snapshot(db, level, statement):
    old = db.connect()
    old.run(f"BEGIN ISOLATION LEVEL {level}; SELECT 1")
    db.run(PATCH)
    put(db, "src", A, first_id=3)
    old.run(f"{statement}; COMMIT")
    assert stored_count(db) == 0


@pytest.mark.parametrize(
    "second",
    [
        "UPDATE src SET a[15:24][15:24] = 8 WHERE id = 1",
        "INSERT INTO src TABLE src LIMIT 1 ON CONFLICT (id) DO UPDATE SET a[15:24][15:24] = 8",
        "MERGE INTO src USING (SELECT 1 AS n) s ON id = n"
        " WHEN MATCHED THEN UPDATE SET a[15:24][15:24] = 8",
    ],
)
def test_a_patch_that_waited_applies_to_the_newer_value(db, second):
    first, waiting = db.connect(), db.connect()
    first.run(f"BEGIN; {PATCH}")
    with ThreadPoolExecutor() as pool:
        done = pool.submit(waiting.run, second)
        wait_until_blocked(db, waiting)
        first.run("COMMIT")
        done.result()
    db.vacuum_tiles()
    assert_holds(db, "src", patched(patched(A, 7), 8, 15), B)


def test_a_delete_that_waited_frees_the_newer_value(db):
    first, waiting = db.connect(), db.connect()
    first.run(f"BEGIN ISOLATION LEVEL SERIALIZABLE; {PATCH}")
    with ThreadPoolExecutor() as pool:
        query = "DELETE FROM src WHERE id = 1 RETURNING md_value(a, 10, 10)"
        done = pool.submit(waiting.one, query)
        wait_until_blocked(db, waiting)
        first.run("COMMIT")
        assert done.result() == 7
    assert stored_count(db) == 1


@pytest.mark.parametrize("level", LEVELS[1:])
def test_a_patch_from_an_old_snapshot_is_a_serialization_failure(db, level):
    old = db.connect()
    old.run(f"BEGIN ISOLATION LEVEL {level}; SELECT 1")
    db.run(PATCH)
    old.fails("40001", "UPDATE src SET a[400:409][400:409] = 8 WHERE id = 1")
    assert_holds(db, "src", patched(A, 7), B)


def test_serializable_writers_of_different_tables_do_not_conflict(db):
    create(db, "other", A)
    one, two = db.connect(), db.connect()
    for session, table in [(one, "src"), (two, "other")] * 2:
        session.run("BEGIN ISOLATION LEVEL SERIALIZABLE")
        session.run(f"UPDATE {table} SET a = a + 1 WHERE id = 1")
    one.run("COMMIT")
    two.run("COMMIT")
    assert_holds(db, "other", A + 2)


def test_concurrent_patches_of_one_row_lose_none(db):
    def work(session, start):
        window = f"[{start}:{start + 9}][{start}:{start + 9}]"
        for _ in range(25):
            session.run(f"UPDATE src SET a{window} = a{window} + 1 WHERE id = 1")

    starts = [0, 5, 250, 500]
    with ThreadPoolExecutor(len(starts)) as pool:
        list(pool.map(work, [db.connect() for _ in starts], starts))
    expected = A.copy()
    for start in starts:
        expected[start : start + 10, start : start + 10] += 25
    db.vacuum_tiles()
    assert_cells(read(db, "a", "FROM src WHERE id = 1"), expected)


def test_the_replica_role_turns_off_no_guard(db):
    replica = db.connect()
    replica.run("SET session_replication_role = replica")
    create(replica, "dst")
    replica.run(f"{PATCH}; INSERT INTO dst TABLE src; DELETE FROM src WHERE id = 1")
    assert stored_count(db) == 3
    replica.run("TRUNCATE src")
    db.vacuum_tiles()
    assert_holds(db, "dst", patched(A, 7), B)
    replica.run("DROP TABLE dst")
    assert stored_count(db) == 0
