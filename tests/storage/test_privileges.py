"""A role needs rights on its own table only, and can reach no one else's tiles."""

import contextlib
import struct

import psycopg
import pytest

from stored import (
    JUST_LARGE,
    A,
    B,
    assert_cells,
    assert_holds,
    create,
    patched,
    read,
    stored_count,
    tile_rows,
)


def test_an_ordinary_role_needs_no_grant(db, role):
    user = db.connect(role())
    create(user, "t", A, B)
    user.run("""
        UPDATE t SET a[10:19][10:19] = 7 WHERE id = 1;
        CREATE TABLE u AS TABLE t;
        CREATE MATERIALIZED VIEW v AS TABLE u;
        REFRESH MATERIALIZED VIEW v;
        DELETE FROM t WHERE id = 1;
        ALTER TABLE t ALTER a TYPE marray(int32);
        TRUNCATE t;
        REVOKE TRIGGER ON u FROM CURRENT_USER;
        DROP TRIGGER "~array_ext_store" ON u""")
    assert_holds(user, "v", patched(A, 7), B)
    user.run("DROP TABLE u CASCADE")
    assert stored_count(db) == 0


def test_a_role_that_may_only_write_a_table_can_do_so(db, src, role):
    name = role()
    db.run(f"GRANT SELECT, INSERT, UPDATE, DELETE ON src TO {name}")
    user = db.connect(name)
    user.run("INSERT INTO src SELECT 3, a FROM src WHERE id = 1; DELETE FROM src WHERE id = 1")
    user.run("UPDATE src SET a[10:19][10:19] = 7 WHERE id = 2")
    assert_holds(user, "src", patched(B, 7), A)


def test_column_privileges_and_row_security_hold_for_the_cells(db, src, role):
    no_column, one_row = role(), role()
    db.run(f"""
        GRANT SELECT (id), UPDATE (id) ON src TO {no_column};
        GRANT SELECT, UPDATE ON src TO {one_row};
        ALTER TABLE src ENABLE ROW LEVEL SECURITY;
        CREATE POLICY everything ON src TO {no_column} USING (true);
        CREATE POLICY second ON src TO {one_row} USING (id = 2)""")
    user = db.connect(no_column)
    user.fails("42501", "SELECT md_value(a, 0, 0) FROM src")
    user.fails("42501", "UPDATE src SET a[0][0] = 0")
    user = db.connect(one_row)
    assert_cells(read(user, "a", "FROM src"), B)
    user.run("UPDATE src SET a[10:19][10:19] = 7")
    assert_holds(db, "src", A, patched(B, 7))


@pytest.mark.parametrize(
    "statement",
    [
        "TABLE array_ext.tiles",
        "TABLE array_ext.arrays",
        "DELETE FROM array_ext.tiles",
        "UPDATE array_ext.arrays SET relid = 0",
        "SELECT * FROM md_check()",
        "SELECT md_repair()",
    ],
)
def test_the_side_tables_are_private(db, src, role, statement):
    db.connect(role()).fails("42501", statement)


@pytest.mark.parametrize(
    "grant",
    [
        "GRANT ALL ON ALL TABLES IN SCHEMA public, array_ext TO {}",
        "GRANT pg_read_all_data, pg_write_all_data TO {}",
    ],
    ids=["on all tables", "all data"],
)
@pytest.mark.parametrize("kind", ["", "UNLOGGED"])
def test_wide_grants_do_not_reach_the_cells_that_row_security_hides(db, src, role, grant, kind):
    name = role()
    db.run(f"CREATE {kind} TABLE t AS TABLE src; ALTER TABLE t ENABLE ROW LEVEL SECURITY")
    db.run(grant.format(name))
    tiles = db.one("SELECT md_side_table('t')::text")
    before = tile_rows(db)
    user = db.connect(name)
    assert user.all("TABLE t") == []
    for statement in [
        f"TABLE {tiles}",
        f"SELECT bucket::bytea FROM {tiles}",
        f"SELECT to_jsonb(tiles) FROM {tiles} AS tiles",
        f"SELECT count(*) FROM {tiles} WHERE record_image_lt(ROW(bucket), ROW(bucket))",
        "SELECT count(*) FROM array_ext.tiles WHERE record_image_lt(ROW(bucket), ROW(bucket))",
        f"DELETE FROM {tiles}",
        f"UPDATE {tiles} SET part = part + 100",
        f"INSERT INTO {tiles} VALUES (gen_random_uuid(), 1, 0, 0, 'stray')",
        f"TRUNCATE {tiles}",
        f"DROP TABLE {tiles}",
        "DELETE FROM array_ext.tiles",
        "DELETE FROM array_ext.arrays",
    ]:
        with pytest.raises(psycopg.Error) as refused:
            # A new session has not loaded the library yet.
            db.connect(name).run(statement)
        assert refused.value.sqlstate in ("42501", "42809"), statement
    # With the privilege MAINTAIN of PostgreSQL 17, this succeeds and does nothing.
    with contextlib.suppress(
        psycopg.errors.InsufficientPrivilege, psycopg.errors.FeatureNotSupported
    ):
        user.run(f"REFRESH MATERIALIZED VIEW {tiles} WITH NO DATA")
    assert tile_rows(db) == before


def test_an_owner_disables_all_its_triggers_and_keeps_the_guards(db, role):
    user = db.connect(role())
    create(user, "t", A)
    user.run("""
        CREATE FUNCTION no() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RETURN NULL; END $$;
        CREATE TRIGGER no BEFORE INSERT ON t FOR EACH ROW EXECUTE FUNCTION no();
        ALTER TABLE t DISABLE TRIGGER ALL, DISABLE TRIGGER "~array_ext_store";
        INSERT INTO t SELECT 2, a FROM t;
        ALTER TABLE t ENABLE TRIGGER ALL;
        INSERT INTO t SELECT 3, a FROM t WHERE id = 1;
        DELETE FROM t WHERE id = 1""")
    db.vacuum_tiles()
    assert_holds(db, "t", A)


def test_a_reader_cannot_free_what_it_reads(db, src, role):
    name = role()
    db.run(f"GRANT SELECT ON src TO {name}")
    before = tile_rows(db)
    user = db.connect(name)
    user.run("""
        CREATE TABLE mine AS TABLE src;
        ALTER TABLE mine DISABLE TRIGGER USER;
        INSERT INTO mine TABLE src;
        UPDATE mine SET a = md_assign(src.a, '[0:0,0:0]', 1) FROM src WHERE src.id = mine.id;
        DELETE FROM mine;
        DROP TABLE mine""")
    assert tile_rows(db) == before


def test_a_header_that_slipped_into_another_table_frees_and_patches_nothing(db, src, role):
    name = role()
    db.run("""
        ALTER EVENT TRIGGER array_ext_ddl_start DISABLE;
        ALTER EVENT TRIGGER array_ext_ddl_end DISABLE""")
    db.connect().run(f"CREATE TABLE mine AS TABLE src; ALTER TABLE mine OWNER TO {name}")
    db.run("""
        ALTER EVENT TRIGGER array_ext_ddl_start ENABLE ALWAYS;
        ALTER EVENT TRIGGER array_ext_ddl_end ENABLE ALWAYS""")
    before = tile_rows(db)
    user = db.connect(name)
    user.run("ALTER TABLE mine ADD note text")
    assert tile_rows(db) == before
    user.run("UPDATE mine SET a[10:19][10:19] = 7 WHERE id = 1; DELETE FROM mine WHERE id = 2")
    assert_holds(user, "mine", patched(A, 7))
    user.run("DROP TABLE mine")
    assert tile_rows(db) == before


def test_only_a_role_that_may_use_the_side_table_can_input_a_reference(db, role):
    create(db, "big")
    JUST_LARGE.put(db, "big")
    name = role()
    db.run(f"""
        GRANT SELECT ON big TO {name};
        CREATE FUNCTION corner(text) RETURNS float8 SECURITY DEFINER
            RETURN md_value($1::marray, 0, 0)""")
    user = db.connect(name)
    text = user.one("SELECT a FROM big")
    assert len(text) < 1000
    sent = user.one("SELECT array_ext.send(a) FROM big")
    row = struct.pack("!hiii", 2, 4, 1, len(sent)) + sent
    binary = b"PGCOPY\n\xff\r\n\0" + bytes(8) + row + b"\xff\xff"
    create(user, "mine")
    db.run(f"REVOKE SELECT ON big FROM {name}")

    hidden = f"GRANT SELECT ON big TO {name}; ALTER TABLE big ENABLE ROW LEVEL SECURITY"
    on_tiles = [f"GRANT {what} ON array_ext.tiles TO {name}" for what in ["INSERT", "SELECT"]]
    for grant in ["", *on_tiles, hidden]:
        db.run(grant)
        user.fails("42501", "SELECT md_value(%s::marray, 0, 0)", text)
        user.fails("42501", "INSERT INTO mine VALUES (1, %s)", text)
        user.fails("42501", "SELECT corner(%s)", text)
        with (
            pytest.raises(user.conn.ProgrammingError) as error,
            user.conn.cursor().copy("COPY mine FROM STDIN (FORMAT binary)") as into,
        ):
            into.write(binary)
        assert error.value.sqlstate == "42501"

    db.run("ALTER TABLE big DISABLE ROW LEVEL SECURITY")
    user.run("INSERT INTO mine VALUES (1, %s)", text)
    db.run("DROP TABLE big")
    db.vacuum_tiles()
    JUST_LARGE.assert_in(user, "mine")
    error = user.fails("55000", "INSERT INTO mine VALUES (2, %s)", text)
    assert "are not in this database" in error.message_primary
