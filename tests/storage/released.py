"""Databases as release 0.1.0 left them.

Under that release's script the library writes to the shared side table, and dumps as it did then.
"""

import shutil
from pathlib import Path
from subprocess import CompletedProcess

from cluster import ROOT, Cluster
from database import Database
from stored import JUST_LARGE, SMALL, A, B, assert_holds, create, patched

UPDATE = "ALTER EXTENSION array_ext UPDATE"
MOVE = "SELECT md_move_tiles()"
# An ordinary role, which owns every table.
OWNER = "keeper"
CELLS = [patched(A, 7), B, SMALL]
# Each of t, parts and v has two arrays with tiles.
STORED = 6


def install(db: Database) -> None:
    """Puts release 0.1.0 in the place of any other."""
    script = ROOT / "sql/releases/array_ext--0.1.0.sql"
    shutil.copy(script, db.cluster.sandbox.sharedir / "extension")
    db.run("DROP EXTENSION IF EXISTS array_ext; CREATE EXTENSION array_ext VERSION '0.1.0'")


def fill(db: Database) -> None:
    """Makes the tables t, parts and loose, and the materialized view v."""
    if not db.one("SELECT to_regrole(%s)", OWNER):
        db.run(f"CREATE ROLE {OWNER} LOGIN")
    db.run(f"GRANT CREATE ON SCHEMA public TO {OWNER}; SET ROLE {OWNER}")
    create(db, "t", A, B, SMALL)
    db.run("""
        UPDATE t SET a[10:19][10:19] = 7 WHERE id = 1;
        CREATE TABLE parts (id int, a marray) PARTITION BY LIST (id);
        CREATE TABLE first_part PARTITION OF parts FOR VALUES IN (1);
        CREATE TABLE other_part PARTITION OF parts DEFAULT;
        INSERT INTO parts TABLE t;
        CREATE UNLOGGED TABLE loose AS TABLE t;
        CREATE MATERIALIZED VIEW v AS SELECT id, a + 1 AS a FROM t;
        RESET ROLE""")
    assert shared_count(db) == STORED


def add_large(db: Database) -> None:
    """Makes the table s.big."""
    db.run(f"CREATE SCHEMA s AUTHORIZATION {OWNER}; SET ROLE {OWNER}")
    create(db, "s.big")
    JUST_LARGE.put(db, "s.big")
    db.run("RESET ROLE")


def shared_count(db: Database) -> int:
    """How many arrays have tiles in the shared side table."""
    count: int = db.one("SELECT count(DISTINCT oid) FROM array_ext.tiles")
    return count


def assert_filled(db: Database) -> None:
    for table in ["t", "parts", "loose"]:
        assert_holds(db, table, *CELLS)
    assert_holds(db, "v", *(cells + 1 for cells in CELLS))


def assert_whole(db: Database) -> None:
    """All that `fill` and `add_large` made is there, and does not lean on dead tiles."""
    db.vacuum_tiles()
    assert_filled(db)
    JUST_LARGE.assert_in(db, "s.big")


def copy_database(cluster: Cluster, template: str, name: str) -> Database:
    cluster.psql(f"CREATE DATABASE {name} TEMPLATE {template} STRATEGY FILE_COPY")
    return Database(cluster, name)


def dump(db: Database, file: Path, *options: str) -> None:
    db.cluster.run("pg_dump", "-d", db.name, "-f", file, "-Fc", "-Z0", "--no-sync", *options)


def restore(db: Database, file: Path, *options: str, check: bool = True) -> CompletedProcess[str]:
    arguments = ["--exit-on-error", "-d", db.name, *options]
    return db.cluster.run("pg_restore", *arguments, file, check=check)
