"""Dumps of release 0.1.0 restore into this one, and so do later dumps of its arrays."""

import shutil

import pytest

from database import Database
from released import (
    CELLS,
    MOVE,
    OWNER,
    UPDATE,
    assert_filled,
    assert_whole,
    dump,
    restore,
    shared_count,
)
from stored import JUST_LARGE, assert_holds, stored_count

TILES_FIRST = "pg_restore --data-only -n array_ext"


def soak(value):
    return pytest.param(value, marks=pytest.mark.soak)


STAGES = pytest.mark.parametrize(
    "steps", [soak([]), [UPDATE], soak([UPDATE, MOVE])], ids=["before", "after", "moved"]
)


@pytest.fixture(scope="module")
def folder(sandbox):
    folder = sandbox.folder()
    yield folder
    shutil.rmtree(folder)


@pytest.fixture
def file(folder):
    yield folder / "dump"
    (folder / "dump").unlink(missing_ok=True)


@pytest.fixture(scope="module")
def full(cluster, old_large_template, folder):
    """A dump of all of `old_large`."""
    with Database(cluster, old_large_template) as db:
        dump(db, folder / "full")
    return folder / "full"


def assert_guarded(db):
    """The restored arrays are changed and freed with their rows."""
    assert db.problems() == []
    db.run("UPDATE s.big SET a[0][0] = 5; UPDATE t SET a = a + 1")
    assert db.one("SELECT md_value(a, 0, 0) FROM s.big") == 5
    db.run("DELETE FROM s.big; DELETE FROM t; TRUNCATE parts, loose; DROP MATERIALIZED VIEW v")
    assert stored_count(db) == 0


def test_the_dump_has_the_old_shape(cluster, full):
    contents = cluster.run("pg_restore", "--list", full).stdout
    assert "TABLE DATA array_ext tiles" in contents
    assert "TRIGGER s big ~array_ext_store" in contents
    assert "=reference:" in cluster.run("pg_restore", "-f-", "-t", "big", full).stdout


@pytest.mark.parametrize("option", ["-j2", soak("-j1"), soak("--single-transaction")])
def test_a_whole_restore(blank, full, option):
    restore(blank, full, option)
    assert_whole(blank)
    assert_guarded(blank)


@pytest.mark.soak
@pytest.mark.parametrize("options", [[], ["--inserts"], ["--clean", "--if-exists"]])
def test_a_plain_dump(old_large, blank, file, options):
    dump(old_large, file, "-Fp", *options)
    blank.cluster.run("psql", "-Xq", "-vON_ERROR_STOP=1", "-d", blank.name, "-f", file)
    assert_whole(blank)
    assert_guarded(blank)


@pytest.mark.soak
def test_rows_restored_before_their_tiles(blank, full):
    restore(blank, full, "--section=pre-data")
    restore(blank, full, "--data-only", "-N", "array_ext")
    assert [row[:2] for row in blank.problems()] == [("missing", "s.big")]
    restore(blank, full, "--data-only", "-n", "array_ext")
    restore(blank, full, "--section=post-data")
    assert_whole(blank)


@STAGES
def test_a_clean_restore_over_the_database(old_large, full, steps):
    for step in [*steps, "DELETE FROM t"]:
        old_large.run(step)
    restore(old_large, full, "--clean")
    assert_whole(old_large)
    assert_guarded(old_large)


def test_data_only_with_triggers_disabled(blank, full):
    restore(blank, full, "--schema-only")
    restore(blank, full, "--data-only", "--disable-triggers")
    blank.run("REFRESH MATERIALIZED VIEW v")
    assert_whole(blank)
    assert_guarded(blank)


@pytest.mark.parametrize("options", [[], ["--inserts"], ["--clean", "--if-exists"]])
def test_an_owner_restores_its_own_table(old, db, file, options):
    dump(old, file, "-Fp", "-U", OWNER, "-t", "t", *options)
    db.run(f"GRANT CREATE ON SCHEMA public TO {OWNER}")
    for _ in range(2 if "--clean" in options else 1):
        db.cluster.run("psql", "-Xq", "-vON_ERROR_STOP=1", "-U", OWNER, "-d", db.name, "-f", file)
    assert_holds(db, "t", *CELLS)
    assert (shared_count(db), stored_count(db)) == (0, 2)


def test_an_owner_restores_data_with_triggers_disabled(old, file):
    dump(old, file, "-U", OWNER, "-t", "t")
    old.run(f"{UPDATE}; TRUNCATE t")
    restore(old, file, "-U", OWNER, "--data-only", "--disable-triggers")
    assert_filled(old)


@pytest.mark.soak
def test_an_owner_who_may_insert_tiles_restores_a_large_array(db, full):
    db.run(f"""
        CREATE SCHEMA s AUTHORIZATION {OWNER};
        GRANT SELECT, INSERT ON array_ext.tiles TO {OWNER}""")
    restore(db, full, "-U", OWNER, "--data-only", "-n", "array_ext")
    restore(db, full, "-U", OWNER, "-n", "s")
    JUST_LARGE.assert_in(db, "s.big")


def restore_or_follow_the_hint(db, file, *options):
    """Restores s.big alone, with its tiles first if the error says so."""
    done = restore(db, file, *options, check=False)
    if done.returncode != 0:
        assert TILES_FIRST in done.stderr
        restore(db, file, *TILES_FIRST.split()[1:])
        restore(db, file, *options, "--clean", "--if-exists")
    db.vacuum_tiles()
    JUST_LARGE.assert_in(db, "s.big")


@STAGES
def test_a_clean_restore_of_one_schema(old_large, full, steps):
    for step in steps:
        old_large.run(step)
    restore_or_follow_the_hint(old_large, full, "--clean", "-n", "s")


@pytest.mark.soak
def test_a_clean_restore_of_one_schema_whose_array_was_patched_since(old_large, full):
    old_large.run(f"{UPDATE}; UPDATE s.big SET a[0][0] = 5")
    old_large.vacuum_tiles()
    restore_or_follow_the_hint(old_large, full, "--clean", "-n", "s")


@pytest.mark.soak
def test_a_dropped_table_is_restored(old_large, full):
    old_large.run(f"{UPDATE}; DROP TABLE s.big")
    old_large.run("VACUUM FULL array_ext.tiles")
    restore_or_follow_the_hint(old_large, full, "-t", "big")


@pytest.mark.soak
@pytest.mark.parametrize(
    ("removal", "option"), [("DROP TABLE s.big", "-j2"), ("TRUNCATE s.big", "--data-only")]
)
def test_a_row_that_comes_without_its_tiles_is_listed_until_they_follow(
    old_large, full, removal, option
):
    """A session that only loads rows cannot tell whether another will bring their tiles."""
    old_large.run(f"{UPDATE}; {removal}")
    old_large.run("VACUUM FULL array_ext.tiles")
    restore(old_large, full, option, "-t", "big")
    assert [row[:2] for row in old_large.problems()] == [("missing", "s.big")]
    restore(old_large, full, *TILES_FIRST.split()[1:])
    assert_whole(old_large)


def test_a_dropped_table_is_restored_beside_another_large_array(old_large, file):
    old_large.run("CREATE TABLE other AS TABLE s.big")
    dump(old_large, file)
    old_large.run(f"{UPDATE}; DROP TABLE s.big")
    old_large.vacuum_tiles()
    restore_or_follow_the_hint(old_large, file, "-t", "big")
    JUST_LARGE.assert_in(old_large, "other")


@pytest.mark.soak
def test_a_dump_without_the_tiles_fails_unless_they_may_be_missing(old_large, db, file):
    old_large.run("INSERT INTO s.big SELECT 2, a FROM t WHERE id = 2")
    dump(old_large, file, "-Fp", "-n", "s", "--clean", "--if-exists")
    psql = ["psql", "-Xq", "-vON_ERROR_STOP=1", "-d", db.name]
    refused = db.cluster.run(*psql, "-f", file, check=False)
    assert refused.returncode != 0
    assert "array_ext.allow_missing_tiles" in refused.stderr
    db.cluster.run(*psql, "-c", "SET array_ext.allow_missing_tiles = on", "-f", file)
    assert [row[:2] for row in db.problems()] == [("missing", "s.big")]
    db.run("DELETE FROM s.big WHERE id = 1")
    assert_holds(db, "s.big", CELLS[1])


@pytest.mark.soak
def test_a_dump_after_the_update_needs_no_shared_table(old_large, blank, file):
    old_large.run(UPDATE)
    dump(old_large, file)
    restore(blank, file, "-j2")
    assert shared_count(blank) == 0
    assert_whole(blank)


def test_after_the_update_an_owner_dumps_a_large_array_with_its_table(old_large, db, file):
    old_large.run(UPDATE)
    dump(old_large, file, "-U", OWNER, "-t", "s.big")
    db.run(f"CREATE SCHEMA s AUTHORIZATION {OWNER}")
    restore(db, file, "-U", OWNER)
    JUST_LARGE.assert_in(db, "s.big")
