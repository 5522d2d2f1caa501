"""A user's function runs with the checks and the names that PostgreSQL would give it."""

import pytest

CALLS = {
    "float8": "SELECT md_sum(md_map({}::oid::regprocedure, '{{1,2}}'))",
    "marray": "SELECT md_sum(md_apply('{{1,2}}', {}::oid::regprocedure, '{{1}}'))",
}


@pytest.mark.parametrize("sql_type", CALLS)
def test_a_function_needs_usage_on_its_schema_and_execute(db, role, sql_type):
    name = role()
    db.run(f"""CREATE SCHEMA private;
        CREATE FUNCTION private.f(x {sql_type}) RETURNS {sql_type} RETURN x + 10""")
    call = CALLS[sql_type].format(db.one("SELECT 'private.f'::regproc::oid"))
    user = db.connect(name)
    assert user.fails("42501", call).message_primary == "permission denied for schema private"
    db.run(f"GRANT USAGE ON SCHEMA private TO {name}")
    assert user.one(call) == 23
    db.run("REVOKE EXECUTE ON FUNCTION private.f FROM PUBLIC")
    assert user.fails("42501", call).message_primary == "permission denied for function f"


def test_a_function_in_another_sessions_temporary_schema_is_refused(db, role):
    db.run("CREATE FUNCTION pg_temp.f(x float8) RETURNS float8 RETURN x")
    call = CALLS["float8"].format(db.one("SELECT 'pg_temp.f'::regproc::oid"))
    db.connect(role()).fails("42501", call)


def test_calls_are_counted_as_track_functions_asks(db):
    db.run("""CREATE FUNCTION f(x float8) RETURNS float8 LANGUAGE plpgsql AS 'BEGIN RETURN x; END';
        SET track_functions = 'pl'; BEGIN; SELECT md_map('f(float8)', '{1,2,3}')""")
    assert db.one("SELECT pg_stat_get_xact_function_calls('f'::regproc)") == 3
    db.run("COMMIT")


def test_an_owners_index_expression_does_not_get_the_callers_search_path(db, role):
    """Freeing a tile adopts a copy that nobody had noticed, and does so as the copy's owner."""
    owner, caller = role(), role()
    db.connect(caller).run("""
        CREATE TABLE src AS SELECT md_grid('[0:299,0:299]', 0) AS a; GRANT SELECT ON src TO PUBLIC;
        CREATE FUNCTION upper(n integer) RETURNS text LANGUAGE plpgsql AS $$
            BEGIN RAISE WARNING 'the caller''s function ran as %', current_user;
            RETURN ''; END $$""")
    # With no event trigger, the library is not loaded and the table gets no guards.
    db.run("ALTER EVENT TRIGGER array_ext_ddl_start DISABLE")
    db.run("ALTER EVENT TRIGGER array_ext_ddl_end DISABLE")
    db.connect(owner).run("""
        CREATE FUNCTION key(n integer) RETURNS text IMMUTABLE LANGUAGE plpgsql AS $$
            BEGIN RETURN upper(n); EXCEPTION WHEN undefined_function THEN RETURN 'none'; END $$;
        SET search_path = pg_catalog;
        CREATE TABLE public.copy AS SELECT 1 AS id, a, repeat('x', 1500)::char(1500) AS filler
            FROM public.src, generate_series(1, 9);
        CREATE INDEX ON public.copy (public.key(id))""")
    session = db.connect()
    session.run("ALTER EVENT TRIGGER array_ext_ddl_start ENABLE ALWAYS")
    session.run("ALTER EVENT TRIGGER array_ext_ddl_end ENABLE ALWAYS")
    session = db.connect(caller)
    session.run("DELETE FROM src")
    assert session.notices == []
    assert db.one("SELECT sum(md_max(a)) FROM copy") == 9 * 299
