"""Maintenance tools and scripts work on tables with arrays, or fail before anything is lost."""

import shutil
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from stored import A, B, assert_holds, create, destroy, patched, stored_count

pytestmark = pytest.mark.usefixtures("src")


@pytest.fixture
def repack(db):
    if not db.all("SELECT FROM pg_available_extensions WHERE name = 'pg_repack'"):
        pytest.skip("pg_repack is not installed for this PostgreSQL")
    db.run("CREATE EXTENSION pg_repack")
    program = shutil.which("pg_repack", path=db.cluster.sandbox.bindir) or "pg_repack"

    def run(*options):
        command = [program, "--no-kill-backend", "-d", db.name, *options]
        environment = db.cluster.environment()
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
        assert (done.returncode, "ERROR" in done.stderr) == (0, False), done.stderr
        return done.stderr

    return run


@pytest.mark.parametrize("options", [["-t", "src"], ["-t", "array_ext.tiles"], []], ids=str)
def test_pg_repack_while_rows_change(db, repack, options):
    db.run("CREATE UNLOGGED TABLE loose AS TABLE src")
    file = "SELECT pg_relation_filenode('src')"
    before = db.one(file)
    writer = db.connect()
    is_done = threading.Event()

    def write():
        rounds = 0
        while rounds < 3 or not is_done.is_set():
            rounds += 1
            writer.run(f"""
                INSERT INTO src SELECT {rounds + 2}, a FROM src WHERE id = 2;
                UPDATE src SET a[10:19][10:19] = {rounds} WHERE id IN (1, {rounds + 2});
                DELETE FROM src WHERE id > 2 AND id < {rounds + 2}""")
            is_done.wait(0.02)
        return rounds

    with ThreadPoolExecutor(1) as pool:
        writing = pool.submit(write)
        try:
            repack(*options)
        finally:
            is_done.set()
        rounds = writing.result()
    assert (db.one(file) != before) == ("array_ext.tiles" not in options)
    db.vacuum_tiles()
    assert_holds(db, "src", patched(A, rounds), B, patched(B, rounds))


def test_pg_repack_of_a_table_with_an_index_that_reads_cells(db, repack):
    db.run("CREATE INDEX ON src (md_value(a, 5, 5))")
    repack("-t", "src")
    db.run("SET enable_seqscan = off")
    assert db.one("SELECT id FROM src WHERE md_value(a, 5, 5) = %s", int(B[5, 5])) == 2


@pytest.mark.parametrize(
    "command",
    [
        ["vacuumdb", "--full", "--analyze"],
        ["reindexdb"],
        ["reindexdb", "--concurrently"],
        ["clusterdb"],
    ],
    ids=" ".join,
)
def test_the_programs_that_maintain_a_database(db, command):
    db.run("CLUSTER src USING src_pkey; DELETE FROM src WHERE id = 2")
    before = db.one("SELECT md_table_size('src')")
    db.cluster.run(*command, "-d", db.name)
    assert (db.one("SELECT md_table_size('src')") < 0.7 * before) == (command[0] == "vacuumdb")
    assert_holds(db, "src", A)


@pytest.mark.parametrize("how", ["{}", "CONCURRENTLY {}", "{} WITH NO DATA"])
def test_a_script_that_refreshes_every_materialized_view(db, how):
    views = db.column("SELECT md_side_table('src')::text")
    assert views[0] in db.column("SELECT schemaname || '.' || matviewname FROM pg_matviews")
    db.connect().run("REFRESH MATERIALIZED VIEW " + how.format(views[0]))
    assert_holds(db, "src", A, B)


def test_a_script_that_truncates_every_table(db):
    db.run("CREATE UNLOGGED TABLE loose AS TABLE src")
    tiles = db.one("SELECT md_side_table('loose')::text")
    db.fails("2BP01", f"TRUNCATE {tiles}")
    db.fails("2BP01", f"LOCK loose; TRUNCATE {tiles}")
    assert_holds(db, "loose", A, B)
    tables = db.column("""SELECT schemaname || '.' || tablename FROM pg_tables
        WHERE schemaname IN ('public', 'array_ext')""")
    db.run(f"TRUNCATE {', '.join(tables)}")
    assert stored_count(db) == 0


@pytest.mark.parametrize(
    "statement",
    [
        "ALTER TABLE {} RENAME TO other",
        "ALTER TABLE {} SET SCHEMA public",
        "ALTER TABLE {} OWNER TO pg_database_owner",
        "ALTER TABLE {} SET LOGGED",
        "ALTER TABLE {} DROP bucket",
        "ALTER TABLE {} ADD note text",
        "ALTER TABLE {} ALTER tid TYPE numeric",
    ],
)
def test_a_side_table_cannot_be_altered(db, statement):
    db.run("ALTER TABLE src SET UNLOGGED")
    db.fails("55000", statement.format(db.one("SELECT md_side_table('src')::text")))
    assert_holds(db, "src", A, B)


def test_a_side_table_whose_table_was_dropped_unseen_is_reclaimed(db):
    events = ["array_ext_ddl_start", "array_ext_ddl_end"]
    db.run("; ".join(f"ALTER EVENT TRIGGER {name} DISABLE" for name in events))
    db.connect().run("DROP TABLE src")
    db.run("; ".join(f"ALTER EVENT TRIGGER {name} ENABLE ALWAYS" for name in events))
    assert db.column("SELECT problem FROM md_check()") == ["orphaned"]
    assert db.one("SELECT md_repair()") == 1
    assert db.side_tables() == ["array_ext.tiles"]


@pytest.mark.parametrize(
    "copy",
    [
        "CREATE TABLE dst AS SELECT id, a + 1 AS a FROM src",
        "REFRESH MATERIALIZED VIEW dst",
        "ALTER TABLE dst ALTER a TYPE marray USING plus_one(id)",
    ],
)
def test_no_version_of_a_copied_row_leans_on_its_source(db, copy):
    db.run(
        """CREATE FUNCTION plus_one(int) RETURNS marray STABLE
        RETURN (SELECT a + 1 FROM src WHERE id = $1)"""
    )
    if "REFRESH" in copy:
        db.run("CREATE MATERIALIZED VIEW dst AS SELECT id, a + 1 AS a FROM src")
    elif "ALTER" in copy:
        db.run("CREATE TABLE dst AS SELECT id, NULL::marray AS a FROM src")
    copier = db.connect()
    copier.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1")
    db.run("DELETE FROM src")
    old = db.connect()
    old.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1")
    copier.run(f"{copy}; COMMIT")
    db.run("DROP TABLE src CASCADE" if "REFRESH" not in copy else "TRUNCATE src")
    db.run("CREATE INDEX ON dst (md_value(a, 5, 5))")
    # REFRESH writes rows that even an older snapshot sees.
    assert_holds(old if "REFRESH" in copy else db, "dst", A + 1, B + 1)


def test_tiles_that_were_rolled_back_cannot_be_read(db):
    create(db, "t")
    db.run("CREATE TEMPORARY TABLE seen (total float8)")
    error = db.fails(
        "XX001",
        """DO $$ DECLARE kept marray; BEGIN
            BEGIN
                INSERT INTO t SELECT * FROM src WHERE id = 1 RETURNING a INTO kept;
                RAISE division_by_zero;
            EXCEPTION WHEN division_by_zero THEN END;
            INSERT INTO seen VALUES (md_value(kept, 5, 5));
        END $$""",
    )
    assert "is missing" in error.message_primary
    destroy(db)
