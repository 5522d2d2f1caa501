"""Dumps, upgrades and base backups bring back every cell, and leave the tables guarded."""

import os

import pytest

from cluster import Sandbox
from database import SETTINGS, Database, trouble_in
from stored import (
    JUST_LARGE,
    SMALL,
    A,
    B,
    Large,
    assert_holds,
    create,
    patched,
    put,
    stored_count,
)

SIZES = [
    pytest.param(JUST_LARGE, id="144MiB"),
    pytest.param(Large(1100), id="1104MiB", marks=pytest.mark.soak),
]


def fill(db, large):
    create(db, "t", A, B, SMALL)
    db.run("""
        UPDATE t SET a[10:19][10:19] = 7 WHERE id = 1;
        CREATE DOMAIN plane AS marray(uint16, 2);
        CREATE TABLE big (id int PRIMARY KEY, junk int, a plane);
        ALTER TABLE big DROP junk;
        CREATE TABLE parts (id int, a marray) PARTITION BY LIST (id);
        CREATE TABLE part PARTITION OF parts DEFAULT;
        INSERT INTO parts TABLE t;
        CREATE UNLOGGED TABLE loose AS TABLE t;
        CREATE MATERIALIZED VIEW v AS SELECT id, a + 1 AS a FROM t""")
    large.put(db, "big")


def assert_whole(db, large):
    assert db.problems() == []
    db.vacuum_tiles()
    cells = [patched(A, 7), B, SMALL]
    for table in ["t", "parts", "loose"]:
        assert_holds(db, table, *cells)
    assert_holds(db, "v", *(each + 1 for each in cells))
    large.assert_in(db, "big")
    assert stored_count(db) == 7
    # Both the old tables and new ones are guarded.
    db.run("UPDATE big SET a[0][0] = 0; CREATE TABLE later AS TABLE t; DELETE FROM t")
    assert db.problems() == []
    db.run("TRUNCATE big, parts; DROP TABLE later; DROP MATERIALIZED VIEW v")
    assert stored_count(db) == 0


@pytest.fixture
def file(db):
    path = db.cluster.sandbox.folder() / "dump"
    yield path
    path.unlink(missing_ok=True)


def dump(db, file, *options):
    return db.cluster.run("pg_dump", "-d", db.name, "-f", file, "-Z0", *options)


def restore(db, file, *options):
    return db.cluster.run("pg_restore", "--exit-on-error", "-d", db.name, *options, file)


def run_script(db, file, *options):
    return db.cluster.run("psql", "-Xq", "-vON_ERROR_STOP=1", "-d", db.name, "-f", file, *options)


@pytest.mark.parametrize("large", SIZES)
def test_a_plain_dump(db, blank, file, large):
    fill(db, large)
    dump(db, file)
    assert run_script(blank, file).stderr == ""
    assert_whole(blank, large)


@pytest.mark.parametrize("large", SIZES)
def test_a_custom_dump_restored_in_parallel_and_over_itself(db, blank, file, large):
    fill(db, large)
    dump(db, file, "-Fc")
    restore(blank, file, "-j2")
    assert_whole(blank, large)
    restore(db, file, "--clean", "--single-transaction")
    assert_whole(db, large)


def test_rows_restored_before_their_tiles(db, blank, file):
    fill(db, JUST_LARGE)
    dump(db, file, "-Fc")
    restore(blank, file, "--section=pre-data")
    assert "are not in this database" in restore(blank, file, "-va", "-n", "public").stderr
    assert ("missing", "big") in [row[:2] for row in blank.problems()]
    restore(blank, file, "-a", "-n", "array_ext")
    restore(blank, file, "--section=post-data")
    assert_whole(blank, JUST_LARGE)


def test_tiles_restored_first_for_a_constraint_that_reads_them(db, blank, file):
    create(db, "big")
    JUST_LARGE.put(db, "big")
    db.run("ALTER TABLE big ADD CHECK (md_value(a, 0, 0) >= 0)")
    dump(db, file, "-Fc")
    restore(blank, file, "--section=pre-data")
    restore(blank, file, "--data-only", "-n", "array_ext")
    restore(blank, file, "--data-only", "-N", "array_ext", "-j2")
    restore(blank, file, "--section=post-data", "-j2")
    JUST_LARGE.assert_in(blank, "big")


@pytest.mark.parametrize("large", SIZES)
def test_data_only_with_triggers_disabled(db, blank, file, large):
    fill(db, large)
    dump(db, file, "--schema-only")
    run_script(blank, file)
    dump(db, file, "--data-only", "--disable-triggers")
    run_script(blank, file)
    blank.run("REFRESH MATERIALIZED VIEW v")
    assert_whole(blank, large)


@pytest.mark.parametrize("options", [[], ["--inserts"], ["--clean", "--if-exists"]])
def test_an_ordinary_role_dumps_and_restores_its_own_table(db, blank, role, file, options):
    name = role()
    create(db.connect(name), "t", A, SMALL)
    blank.run(f"CREATE EXTENSION array_ext; GRANT CREATE ON SCHEMA public TO {name}")
    dump(db, file, "-U", name, "-t", "t", *options)
    run_script(blank, file, "-U", name)
    assert_holds(blank, "t", A, SMALL)
    assert stored_count(blank) == 1


def test_a_dump_of_one_table_says_that_it_leaves_out_large_arrays(db, blank, file):
    create(db, "big")
    JUST_LARGE.put(db, "big")
    blank.run("CREATE EXTENSION array_ext")
    assert "reference" in dump(db, file, "--verbose", "-t", "big").stderr
    assert "are not in this database" in run_script(blank, file).stderr
    assert [row[0] for row in blank.problems()] == ["missing"]
    blank.run("DROP TABLE big")

    dump(db, file, "-t", "big", "-e", "array_ext", "-t", "array_ext.tiles")
    run_script(blank, file)
    JUST_LARGE.assert_in(blank, "big")


def test_a_full_dump_needs_to_read_the_side_tables(db, blank, role, file):
    name = role()
    create(db.connect(name), "t", A)
    failed = db.cluster.run("pg_dump", "-d", db.name, "-U", name, "-f", file, check=False)
    assert failed.returncode != 0
    assert "permission denied for table" in failed.stderr
    db.run(f"GRANT pg_read_all_data TO {name}")
    dump(db, file, "-U", name)
    run_script(blank, file)
    assert_holds(blank, "t", A)


def test_tiles_are_dumped_only_while_the_row_prints_a_reference(db, file):
    def dumped_tiles():
        dump(db, file, "--data-only", "--exclude-table-data=big")
        return file.stat().st_size > 1 << 20

    create(db, "big")
    JUST_LARGE.put(db, "big")
    db.run("CREATE MATERIALIZED VIEW v AS TABLE big")
    assert dumped_tiles()
    db.run("UPDATE big SET a[0:4095][:] = 0")
    assert not dumped_tiles()


def remove_vendor_options(db):
    """Some builds of PostgreSQL 15 give every column an option that 18 does not know, and keep it
    through a RESET. pg_upgrade then fails on any table, with or without the extension."""
    db.run("""UPDATE pg_attribute SET attoptions = NULL
        WHERE attrelid >= 16384 AND attoptions::text ~ '^\\{pg_attver=\\d+\\}$'""")


def upgrade(old, new, *initdb_options):
    old.cluster.stop()
    new.initdb(*initdb_options)
    options = ["-b", old.cluster.sandbox.bindir, "-d", old.cluster.datadir, "-D", new.datadir]
    new.run("pg_upgrade", *options, "--no-sync", "--socketdir", new.path)
    new.start(**SETTINGS)
    with Database(new, "postgres") as db:
        assert_whole(db, JUST_LARGE)
        return db.conn.info.server_version // 10000


def test_pg_upgrade(new_server, new_cluster):
    old = new_server()
    fill(old, JUST_LARGE)
    upgrade(old, new_cluster())


@pytest.mark.upgrade
def test_pg_upgrade_to_18(new_server):
    with Sandbox("dev", os.environ["PG_CONFIG_18"]) as newer:
        new = newer.empty_cluster()
        old = new_server()
        fill(old, JUST_LARGE)
        remove_vendor_options(old)
        checksums = (
            "--data-checksums" if old.one("SHOW data_checksums") == "on" else "--no-data-checksums"
        )
        assert upgrade(old, new, checksums) == 18
        assert trouble_in(new.log()) == []


def test_pg_basebackup(new_server, new_cluster):
    db = new_server()
    create(db, "t", A, B)
    writer = db.connect()
    writer.run("BEGIN; UPDATE t SET a = a + 1")
    copy = new_cluster()
    db.cluster.run("pg_basebackup", "-D", copy.datadir, "--checkpoint=fast", "--no-sync")
    copy.start()
    with Database(copy, "postgres") as db:
        put(db, "t", A, first_id=3)
        db.vacuum_tiles()
        assert_holds(db, "t", A, B, A)
        assert db.problems() == []
