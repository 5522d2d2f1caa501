"""Ownership follows the schema as it changes. Each change is made in a new session."""

import pytest

from cells import npy
from stored import SMALL, A, B, assert_holds, create, destroy, patched, put, stored_count, tile_rows

pytestmark = pytest.mark.usefixtures("src")

PARTITIONED = """
    CREATE TABLE dst (id int, a marray) PARTITION BY RANGE (id);
    CREATE TABLE low PARTITION OF dst FOR VALUES FROM (0) TO (10);
    CREATE TABLE high (junk int, a marray, id int);
    ALTER TABLE high DROP COLUMN junk;
    ALTER TABLE dst ATTACH PARTITION high FOR VALUES FROM (10) TO (20)"""


@pytest.mark.parametrize(
    "schema",
    [
        "CREATE DOMAIN d AS marray(uint16, 2) CHECK (md_max(VALUE) < 40000);"
        "CREATE DOMAIN dd AS d; CREATE TABLE dst (id int, a dd)",
        "CREATE TABLE dst (LIKE src INCLUDING ALL)",
        "CREATE TABLE parent (id int, a marray); CREATE TABLE dst () INHERITS (parent)",
        "CREATE TABLE parent (id int); CREATE TABLE dst () INHERITS (parent);"
        "ALTER TABLE parent ADD a marray",
        "CREATE TYPE pair AS (id int, a marray); CREATE TABLE dst OF pair",
        "CREATE TYPE pair AS (id int); CREATE TABLE dst OF pair;"
        "ALTER TYPE pair ADD ATTRIBUTE a marray CASCADE",
        "CREATE TABLE dst (id int, a text); ALTER TABLE dst ALTER a TYPE marray USING a::marray",
        "CREATE SCHEMA s CREATE TABLE dst (id int, a marray); ALTER TABLE s.dst SET SCHEMA public",
        "CREATE TABLE t (id int, a marray); CREATE VIEW dst AS TABLE t",
        PARTITIONED,
    ],
)
def test_every_way_to_get_a_column_guards_it(db, schema):
    db.connect().run(schema)
    db.run("INSERT INTO dst TABLE src")
    db.run("UPDATE dst SET a = md_assign(a, '[10:19,10:19]', 7) WHERE id = 1")
    destroy(db)
    assert stored_count(db) == 2
    assert_holds(db, "dst", patched(A, 7), B)


def test_rows_move_between_partitions(db):
    db.run(f"{PARTITIONED}; INSERT INTO dst TABLE src")
    db.run("UPDATE dst SET id = 11, a[10:19][10:19] = 7 WHERE id = 1")
    db.run("UPDATE dst SET id = 12 WHERE id = 2")
    db.run("DROP TABLE low")
    destroy(db)
    assert stored_count(db) == 2
    assert_holds(db, "high", patched(A, 7), B)


@pytest.mark.parametrize("how", ["", "CONCURRENTLY"])
def test_attaching_and_detaching_a_partition_touches_no_tile(db, how):
    db.run("CREATE TABLE dst (id int, a marray) PARTITION BY RANGE (id)")
    before = tile_rows(db)
    db.connect().run("ALTER TABLE dst ATTACH PARTITION src FOR VALUES FROM (0) TO (10)")
    assert_holds(db, "dst", A, B)
    db.connect().run(f"ALTER TABLE dst DETACH PARTITION src {how}")
    db.run("DROP TABLE dst")
    assert tile_rows(db) == before
    db.run("DELETE FROM src WHERE id = 1")
    assert stored_count(db) == 1


@pytest.mark.parametrize("statement", ["TRUNCATE dst", "DROP TABLE dst", "ALTER TABLE dst DROP a"])
def test_a_parent_frees_the_arrays_of_its_partitions(db, statement):
    db.run(f"{PARTITIONED}; INSERT INTO dst SELECT id * 9, a FROM src")
    db.connect().run(statement)
    assert stored_count(db) == 2


def test_inheritance(db):
    db.run("CREATE TABLE child () INHERITS (src)")
    put(db, "child", B, first_id=3)
    db.run("UPDATE src SET a[10:19][10:19] = 7")
    db.run("TRUNCATE ONLY src")
    db.vacuum_tiles()
    assert_holds(db, "src", patched(B, 7))
    db.run("TRUNCATE src")
    assert stored_count(db) == 0


@pytest.mark.parametrize("volatility", ["STABLE", "VOLATILE"])
@pytest.mark.parametrize(
    ("value", "expected"),
    [("a", A), ("a + 1", A + 1), ("a[0:1][0:1]", A[:2, :2])],
    ids=["stored", "plan", "small"],
)
def test_adding_a_column_with_a_default(db, volatility, value, expected):
    db.run(f"""
        CREATE FUNCTION first() RETURNS marray {volatility} LANGUAGE plpgsql
            AS $$ BEGIN RETURN (SELECT {value} FROM src WHERE id = 1); END $$;
        CREATE TABLE dst (id int PRIMARY KEY);
        INSERT INTO dst VALUES (1), (2), (3);
        ALTER TABLE dst ADD note text DEFAULT 'kept'""")
    db.connect().run("ALTER TABLE dst ADD a marray DEFAULT first()")
    db.run("INSERT INTO dst VALUES (4); DELETE FROM dst WHERE id = 2")
    destroy(db)
    assert_holds(db, "dst", expected, expected, expected)
    assert db.column("SELECT note FROM dst") == ["kept"] * 3
    missing = "SELECT attmissingval::text FROM pg_attribute WHERE attrelid = 'dst'::regclass"
    # Older snapshots need the other column's default, unless PostgreSQL rewrote the table.
    assert ("{kept}" in db.column(missing)) == (volatility == "STABLE")


def test_adding_columns_with_defaults_to_a_partitioned_table(db):
    db.run("""
        CREATE FUNCTION pick(int) RETURNS marray STABLE RETURN (SELECT a FROM src WHERE id = $1);
        CREATE DOMAIN second AS marray DEFAULT pick(2);
        CREATE TABLE dst (id int UNIQUE DEFERRABLE INITIALLY DEFERRED) PARTITION BY LIST (id);
        CREATE TABLE part PARTITION OF dst DEFAULT;
        INSERT INTO dst VALUES (1), (2)""")
    db.run("ALTER TABLE dst ADD a marray DEFAULT pick(1), ADD b second")
    destroy(db)
    assert_holds(db, "dst", A, A)
    assert_holds(db, "dst", B, B, column="b")
    db.fails("23505", "INSERT INTO dst VALUES (2, NULL, NULL)")


def test_adding_a_column_with_a_small_default_rewrites_no_row(db):
    rows = db.column("SELECT ctid FROM src")
    db.run(f"ALTER TABLE src ADD b marray DEFAULT md_decode('\\x{npy(SMALL).hex()}'::bytea)")
    assert db.column("SELECT ctid FROM src") == rows
    assert_holds(db, "src", SMALL, SMALL, column="b")


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ("a TYPE marray(float32)", [A, B]),
        ("a TYPE marray USING a + 1", [A + 1, B + 1]),
        ("a TYPE marray USING md_assign(a, '[10:19,10:19]', 7)", [patched(A, 7), patched(B, 7)]),
        ("a TYPE marray USING b", [A + 2, B + 2]),
        ("a TYPE marray USING CASE id WHEN 1 THEN a END", [A, None]),
        ("b TYPE float8 USING md_avg(b)", [A, B]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_changing_the_type_of_a_column(db, change, expected):
    db.run("ALTER TABLE src ADD b marray; UPDATE src SET b = a + 2")
    db.connect().run(f"ALTER TABLE src ALTER {change}")
    assert db.problems() == []
    db.run("ALTER TABLE src DROP b")
    db.vacuum_tiles()
    assert_holds(db, "src", *expected)


@pytest.mark.parametrize(
    "statement",
    [
        "ALTER TABLE src RENAME a TO b; ALTER TABLE src RENAME TO t; CREATE VIEW src AS "
        "SELECT id, b AS a FROM t",
        "ALTER TABLE src ALTER id TYPE bigint",
        "ALTER TABLE src ADD r float8 DEFAULT random()",
        "VACUUM FULL",
        "CLUSTER src USING src_pkey",
        "VACUUM FULL {tiles}",
        "REINDEX SCHEMA CONCURRENTLY array_ext",
        "ANALYZE",
    ],
)
def test_maintenance_keeps_the_same_tiles(db, statement):
    before = {row[:3] for row in tile_rows(db)}
    db.run(statement.format(tiles=db.one("SELECT md_side_table('src')::text")))
    assert {row[:3] for row in tile_rows(db)} == before
    assert_holds(db, "src", A, B)
    db.run("DELETE FROM src")
    assert stored_count(db) == 0


def test_statistics_keep_no_array(db):
    db.run("INSERT INTO src SELECT id + 2, a FROM src; INSERT INTO src VALUES (5, NULL)")
    db.run("SELECT md_io_reset()")
    db.run("ANALYZE src")
    assert db.one("SELECT tiles_read FROM md_io_stats()") == 0
    statistics = """
        SELECT attname FROM pg_stats
        WHERE tablename = 'src' AND num_nonnulls(most_common_vals, histogram_bounds) > 0"""
    assert db.column(statistics) == ["id"]
    destroy(db)
    assert db.one("SELECT count(*) FROM src x JOIN src y ON x.a = y.a") == 0


def test_dropping_a_schema_a_domain_or_what_a_role_owns(db, role):
    owner = role()
    db.run(f"""
        CREATE SCHEMA s; CREATE TABLE s.t AS TABLE src;
        CREATE MATERIALIZED VIEW v AS TABLE s.t;
        CREATE DOMAIN d AS marray; CREATE TABLE typed AS SELECT id, a::d FROM src;
        CREATE TABLE owned AS TABLE src; ALTER TABLE owned OWNER TO {owner}""")
    assert stored_count(db) == 10
    db.connect().run("DROP SCHEMA s CASCADE")
    assert stored_count(db) == 6
    db.connect().run("DROP DOMAIN d CASCADE")
    assert stored_count(db) == 4
    db.connect().run(f"DROP OWNED BY {owner}")
    assert stored_count(db) == 2
    assert db.one("SELECT count(*) FROM pg_trigger WHERE tgrelid = 'typed'::regclass") == 0


@pytest.mark.parametrize(("kind", "stored"), [("TEMPORARY", 0), ("UNLOGGED", 4)])
def test_tables_that_may_vanish(db, kind, stored):
    db.run(f"CREATE {kind} TABLE dst AS TABLE src WITH NO DATA")
    db.run("INSERT INTO dst TABLE src")
    db.run("UPDATE dst SET a[10:19][10:19] = 7 WHERE id = 1")
    db.run(f"CREATE {kind} TABLE made AS SELECT id, a + 1 AS a FROM src")
    destroy(db)
    assert stored_count(db) == stored
    assert_holds(db, "dst", patched(A, 7), B)
    assert_holds(db, "made", A + 1, B + 1)
    assert db.problems() == []


def test_switching_between_logged_and_unlogged(db):
    for change, persistence in [("UNLOGGED", "u"), ("LOGGED", "p")]:
        db.connect().run(f"ALTER TABLE src SET {change}")
        found = "SELECT relpersistence FROM pg_class WHERE oid = md_side_table('src')"
        assert db.one(found) == persistence
        assert stored_count(db) == 2
        assert_holds(db, "src", A, B)


def test_a_materialized_view_runs_its_index_expressions_as_its_owner(db, role):
    owner = role()
    db.run(f"GRANT SELECT ON src TO {owner}")
    db.connect(owner).run("""
        CREATE FUNCTION who(int) RETURNS int IMMUTABLE LANGUAGE plpgsql
            AS $$ BEGIN RAISE NOTICE '%', current_user; RETURN $1; END $$;
        CREATE MATERIALIZED VIEW v AS TABLE src;
        CREATE INDEX ON v (who(id), md_max(a))""")
    db.notices.clear()
    db.run("REFRESH MATERIALIZED VIEW v")
    assert set(db.notices) == {owner}


def test_dropping_the_extension_leaves_working_tables(db):
    db.run("DROP EXTENSION array_ext CASCADE")
    db.run("INSERT INTO src VALUES (3); CREATE TABLE t (n int); DROP TABLE t")
    assert db.one("SELECT count(*) FROM pg_namespace WHERE nspname = 'array_ext'") == 0
    db.run("CREATE EXTENSION array_ext")
    create(db, "again", A)
    assert_holds(db, "again", A)
