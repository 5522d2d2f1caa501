"""An error of a user's function, or of PostgreSQL, passes through the extension whole."""

import pytest

FIELDS = [
    *["message_primary", "message_detail", "message_hint", "schema_name", "table_name"],
    *["column_name", "constraint_name", "datatype_name", "source_file", "source_function"],
]
RAISE = """RAISE SQLSTATE '45000' USING MESSAGE = 'too high', DETAIL = 'It is 7.',
    HINT = 'Lower it.',
    SCHEMA = 's', TABLE = 't', COLUMN = 'c', CONSTRAINT = 'k', DATATYPE = 'd';"""
BODIES = {
    "plain": RAISE,
    "after a notice": f"RAISE NOTICE 'about to'; {RAISE}",
    "raised again after another": f"""{RAISE}
        EXCEPTION WHEN OTHERS THEN
            BEGIN PERFORM 1 / 0; EXCEPTION WHEN division_by_zero THEN END;
            RAISE;""",
}
CALLS = ["md_map('fail(int)', '{7}')", "md_apply('{7}', 'fail(marray)', '{1}')"]


def define(db, body):
    for argument in ["int", "marray"]:
        db.run(f"""CREATE FUNCTION fail({argument}) RETURNS int IMMUTABLE LANGUAGE plpgsql
            AS $$ BEGIN {body} END $$""")


def fields(error):
    return {field: getattr(error, field) for field in FIELDS}


@pytest.mark.parametrize("body", BODIES.values(), ids=BODIES)
def test_the_client_gets_what_a_direct_call_gives(db, body):
    define(db, body)
    for call, direct in zip(CALLS, ["fail(7)", "fail('7'::marray)"], strict=True):
        expected = db.fails("45000", f"SELECT {direct}")
        found = db.fails("45000", f"SELECT {call}")
        assert None not in fields(found).values()
        assert fields(found) == fields(expected)
        assert found.context == expected.context


@pytest.mark.parametrize("call", CALLS)
def test_an_exception_block_gets_it_whole_each_time(db, call):
    define(db, RAISE)
    db.run(f"""CREATE FUNCTION caught(OUT parts text[], OUT context text) LANGUAGE plpgsql AS $$
        DECLARE m text; d text; h text; s text; t text; c text; k text;
        BEGIN
            PERFORM {call};
        EXCEPTION WHEN SQLSTATE '45000' THEN
            GET STACKED DIAGNOSTICS m = MESSAGE_TEXT, d = PG_EXCEPTION_DETAIL,
                h = PG_EXCEPTION_HINT, s = SCHEMA_NAME, t = TABLE_NAME, c = COLUMN_NAME,
                k = CONSTRAINT_NAME, context = PG_EXCEPTION_CONTEXT;
            parts := ARRAY[m, d, h, s, t, c, k];
        END $$""")
    # More often than PostgreSQL's stack of errors is deep.
    for _ in range(10):
        parts, context = db.one("SELECT * FROM caught()")
        assert parts == ["too high", "It is 7.", "Lower it.", "s", "t", "c", "k"]
        assert context.count("function fail(") == context.count("function caught(") == 1


def test_it_passes_through_nested_calls(db):
    define(db, RAISE)
    db.run("""CREATE FUNCTION outer_step(a marray) RETURNS marray LANGUAGE plpgsql
        AS $$ BEGIN RETURN md_map('fail(int)', a); END $$""")
    found = db.fails("45000", "SELECT md_apply('{7}', 'outer_step(marray)', '{1}')")
    assert found.constraint_name == "k"
    assert found.context.count("function fail(") == found.context.count("function outer_step(") == 1


def test_an_error_that_the_function_handles_is_forgotten(db):
    define(db, f"{RAISE} EXCEPTION WHEN OTHERS THEN RETURN 1;")
    assert db.one("SELECT md_map('fail(int)', '{7,8}')") == "int32[0:1]={1,1}"
    found = db.fails("22003", "SELECT md_map('fail(int)', '{7,9999999999}')")
    assert found.constraint_name is None


def test_a_violated_constraint_keeps_its_names(db):
    db.run("""CREATE TABLE seen (n int CONSTRAINT once UNIQUE);
        CREATE FUNCTION note(int) RETURNS int LANGUAGE sql
            AS 'INSERT INTO seen VALUES ($1) RETURNING n'""")
    found = db.fails("23505", "SELECT md_map('note(int)', '{1,1}')")
    assert (found.schema_name, found.table_name, found.constraint_name) == (
        "public",
        "seen",
        "once",
    )
    assert found.context == 'SQL function "note" statement 1'


def test_an_error_of_an_index_that_the_extension_updates_is_whole(db):
    # The column's arrays are moved to the side table, which writes their rows a second time.
    db.run(f"""CREATE SEQUENCE calls;
        CREATE FUNCTION fail(marray) RETURNS int IMMUTABLE LANGUAGE plpgsql AS $$
        BEGIN
            IF nextval('public.calls') > 1 THEN {RAISE} END IF;
            RETURN 1;
        END $$;
        CREATE TABLE t (a marray);
        INSERT INTO t VALUES ('{{1}}');
        CREATE INDEX ON t (fail(a));
        ALTER SEQUENCE calls RESTART""")
    found = db.fails(
        "45000", "ALTER TABLE t ALTER a TYPE marray USING md_generate('[x(0:99999)]', 'x')"
    )
    assert found.constraint_name == "k"
    assert found.context.count("function fail(") == 1


def test_an_error_in_a_subscript_keeps_its_position(db):
    query = "SELECT ('{1}'::marray)[missing]"
    assert db.fails("42703", query).statement_position == str(query.index("missing") + 1)
