"""What cannot be made safe is refused when it is declared, and the guards cannot be removed."""

import pytest

from stored import A, B, assert_holds, destroy, put, stored_count

pytestmark = pytest.mark.usefixtures("src")

STORE = '"~array_ext_store"'
PAIR = "CREATE TYPE pair AS (n int, a marray)"
NESTED = "cannot hold marray values inside"
INDEXED = "cannot hold marray values"


@pytest.mark.parametrize(
    ("setup", "statement", "message"),
    [
        ("", "CREATE TABLE t (a marray[])", NESTED),
        ("", "CREATE TEMP TABLE t (a marray[])", NESTED),
        ("", "CREATE TABLE t (n int, a marray[]) PARTITION BY LIST (n)", NESTED),
        ("", "CREATE TABLE t (r src)", NESTED),
        ("", "CREATE TABLE t AS SELECT array_agg(a) FROM src", NESTED),
        ("", "CREATE MATERIALIZED VIEW t AS SELECT src FROM src", NESTED),
        ("", "ALTER TABLE src ALTER a TYPE marray[] USING ARRAY[a]", NESTED),
        (PAIR, "ALTER TABLE src ADD p pair", NESTED),
        ("", "CREATE TABLE t (s array_ext.state)", NESTED),
        ("", "CREATE INDEX ON src USING hash ((ARRAY[a]))", NESTED),
        (f"{PAIR}; CREATE DOMAIN d AS pair[]", "CREATE TABLE t (p d)", NESTED),
        ("CREATE TYPE r AS RANGE (subtype = marray)", "CREATE TABLE t (r r)", NESTED),
        ("CREATE TYPE r AS RANGE (subtype = marray)", "CREATE TABLE t (r r_multirange)", NESTED),
        (
            "CREATE TYPE i AS (n int); CREATE TYPE o AS (i i[]); CREATE TABLE t (o o)",
            "ALTER TYPE i ADD ATTRIBUTE a marray",
            NESTED,
        ),
        ("CREATE TABLE i (n int); CREATE TABLE t (i i)", "ALTER TABLE i ADD a marray", NESTED),
        (
            "CREATE VIEW v AS SELECT id FROM src; CREATE TABLE t (v v)",
            "CREATE OR REPLACE VIEW v AS SELECT id, a FROM src",
            NESTED,
        ),
        ("", "ALTER TABLE src ADD b marray GENERATED ALWAYS AS (a + 1) STORED", "generated"),
        ("", "CREATE TABLE t (a marray, b marray GENERATED ALWAYS AS (a) STORED)", "generated"),
        ("", "CREATE INDEX ON src (a)", INDEXED),
        ("", "CREATE INDEX CONCURRENTLY ON src (a)", INDEXED),
        ("", "CREATE INDEX ON src (id) INCLUDE (a)", INDEXED),
        ("", "CREATE INDEX ON src ((a + 1))", INDEXED),
        ("", "CREATE INDEX ON src ((ARRAY[a]))", INDEXED),
        ("", "CREATE INDEX ON src USING gin ((ARRAY[a]))", INDEXED),
        ("", "ALTER TABLE src ADD UNIQUE (a)", INDEXED),
        ("", "CREATE TABLE t (a marray PRIMARY KEY)", INDEXED),
        ("CREATE TABLE t (a text UNIQUE)", "ALTER TABLE t ALTER a TYPE marray USING NULL", INDEXED),
        ("", "CREATE TABLE t (a marray) PARTITION BY LIST (a)", "partitioned by"),
        ("", "CREATE TABLE t (a marray) PARTITION BY RANGE ((a + 1))", "partitioned by"),
        ("", "CREATE STATISTICS s ON id, a FROM src", "statistics"),
        ("", "CREATE STATISTICS s ON (a + 1) FROM src", "statistics"),
    ],
)
def test_a_place_that_no_trigger_reaches_is_refused(db, setup, statement, message):
    db.run(setup)
    relations = db.one("SELECT count(*) FROM pg_class")
    error = db.connect().fails("0A000", statement)
    assert message in error.message_primary
    assert error.message_hint
    assert db.one("SELECT count(*) FROM pg_class") == relations
    assert_holds(db, "src", A, B)


def test_looking_at_an_index_runs_none_of_its_functions(db):
    db.run(
        "CREATE FUNCTION k() RETURNS int LANGUAGE sql IMMUTABLE AS 'SELECT 1 FROM pg_am LIMIT 1'"
    )
    # These commit on the way, and so have the index checked while there is no snapshot.
    db.run("CREATE INDEX CONCURRENTLY next ON src ((id + k()))")
    db.run("REINDEX INDEX CONCURRENTLY next")
    assert db.one("SELECT indisvalid FROM pg_index WHERE indexrelid = 'next'::regclass")


def test_what_is_computed_from_an_array_can_be_kept_anywhere(db):
    db.run("""
        ALTER TABLE src ADD top float8 GENERATED ALWAYS AS (md_max(a)) STORED;
        CREATE INDEX ON src (md_sum(a));
        CREATE INDEX ON src USING hash (a);
        CREATE STATISTICS s ON id, md_min(a) FROM src;
        CREATE VIEW v AS SELECT array_agg(a) FROM src;
        UPDATE src SET a[0][0] = 50000 WHERE id = 1;
        ANALYZE src;
        SET enable_seqscan = off""")
    assert db.column("SELECT top FROM src ORDER BY id") == [50000, B.max()]
    assert db.one("SELECT id FROM src WHERE md_sum(a) = %s", float(B.sum())) == 2
    assert db.one("SELECT id FROM src WHERE a = (SELECT a FROM src WHERE id = 2)") == 2


@pytest.mark.parametrize(
    "statement",
    [
        f"DROP TRIGGER {STORE} ON src",
        'DROP TRIGGER "~array_ext_settle" ON src',
        'DROP TRIGGER "~array_ext_truncate" ON src',
        f"ALTER TABLE src DISABLE TRIGGER {STORE}",
        f"ALTER TABLE src ENABLE REPLICA TRIGGER {STORE}",
        "ALTER TABLE src DISABLE TRIGGER USER",
        "ALTER TABLE src DISABLE TRIGGER ALL",
        "ALTER TABLE src ENABLE TRIGGER ALL",
        "ALTER TABLE array_ext.tiles DISABLE TRIGGER ALL",
        f"CREATE TRIGGER {STORE} BEFORE INSERT OR UPDATE ON src"
        " FOR EACH ROW EXECUTE FUNCTION array_ext.store_row()",
    ],
)
def test_a_guard_that_is_dropped_or_disabled_comes_straight_back(db, statement):
    other = db.connect()
    other.run(f"BEGIN; {statement}; SET LOCAL session_replication_role = replica")
    assert other.problems() == []
    other.run("INSERT INTO src SELECT 3, a FROM src WHERE id = 1; DELETE FROM src WHERE id = 1")
    other.run("COMMIT")
    db.vacuum_tiles()
    assert_holds(db, "src", B, A)


def test_disabling_all_triggers_still_disables_the_users_own(db):
    db.run("""
        CREATE FUNCTION no() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RETURN NULL; END $$;
        CREATE TRIGGER no BEFORE INSERT ON src FOR EACH ROW EXECUTE FUNCTION no();
        ALTER TABLE src DISABLE TRIGGER ALL""")
    put(db, "src", A, first_id=3)
    assert stored_count(db) == 3


@pytest.mark.parametrize(
    "statement",
    [
        f"ALTER TRIGGER {STORE} ON src RENAME TO early",
        f"CREATE OR REPLACE TRIGGER {STORE} BEFORE INSERT OR UPDATE ON src"
        " FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger()",
        f"CREATE OR REPLACE TRIGGER {STORE} BEFORE INSERT OR UPDATE ON src"
        " FOR EACH ROW WHEN (false) EXECUTE FUNCTION array_ext.store_row()",
        f"CREATE OR REPLACE TRIGGER {STORE} BEFORE INSERT OR UPDATE OF id ON src"
        " FOR EACH ROW EXECUTE FUNCTION array_ext.store_row()",
        "CREATE TRIGGER twice AFTER DELETE ON src"
        " FOR EACH ROW EXECUTE FUNCTION array_ext.settle_row()",
    ],
)
def test_a_guard_cannot_be_changed_or_imitated(db, statement):
    assert "array_ext" in db.connect().fails("42939", statement).message_primary
    destroy(db)
    assert stored_count(db) == 0


@pytest.mark.parametrize(
    "function",
    ["store_row", "settle_row", "settle_truncate", "skip_replicated", "ddl_start", "ddl_end"],
)
def test_the_trigger_functions_cannot_be_called(db, function):
    assert "trigger" in db.fails("39P01", f"SELECT array_ext.{function}()").message_primary
