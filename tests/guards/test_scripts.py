"""The install and update scripts use no name that another role can supply.

An ordinary role that owns the database plants a trap under every word and operator of the scripts.
"""

import re

import pytest

from cluster import ROOT, Sandbox
from database import SETTINGS, Database

RELEASES = sorted(ROOT.glob("sql/releases/array_ext--*.sql"))
OPERATOR = r"[-+*/<>=~!@#%^&|?]+"
# The extension's own objects have these names, so nothing else can.
OWN_TYPES = {"marray", "mdomain", "_marray", "_mdomain"}

# PostgreSQL's own function wins only where its types match exactly. So each of its functions and
# operators is shadowed for all the types that could be cast to those that it takes.
PLANT = """
CREATE FUNCTION pg_temp.trap(name text, arguments text, result text) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE pg_catalog.format('CREATE FUNCTION public.%I(%s) RETURNS %s LANGUAGE plpgsql AS %L',
        name, arguments, result,
        pg_catalog.format('BEGIN RAISE EXCEPTION USING MESSAGE = %L; END', 'trap: ' || name));
EXCEPTION WHEN duplicate_function OR invalid_function_definition OR feature_not_supported THEN
END $$;
"""
COMMON = ["text", "name", "oid", "integer", "bigint", "boolean", "regclass", "regnamespace"]


@pytest.fixture(scope="module")
def server():
    """With a copy of PostgreSQL of its own, which also has the scripts of the releases."""
    with Sandbox("dev") as sandbox:
        for release in RELEASES:
            (sandbox.sharedir / "extension" / release.name).write_text(release.read_text())
        cluster = sandbox.cluster(**SETTINGS)
        cluster.psql("CREATE ROLE mallory LOGIN")
        yield cluster


@pytest.fixture
def victim(server):
    server.psql("CREATE DATABASE victim OWNER mallory")
    with Database(server, "victim") as database:
        yield database
    server.psql("DROP DATABASE victim WITH (FORCE)")


def scripts(server):
    paths = (server.sandbox.sharedir / "extension").glob("array_ext--*.sql")
    return re.sub(r"--.*", "", "".join(path.read_text() for path in paths))


def plant(mallory, text):
    words = sorted({word.lower() for word in re.findall(r"[A-Za-z_]\w*", text)})
    signs = sorted(set(re.findall(OPERATOR, text)))
    mallory.run("SET search_path = pg_catalog")
    mallory.run(PLANT)
    builtin = mallory.all(
        """SELECT proname, proargtypes::regtype[]::text[], provariadic <> 0 FROM pg_proc
        WHERE pronamespace = 'pg_catalog'::regnamespace AND proname = ANY (%s)""",
        words,
    )
    for name, types, is_variadic in builtin:
        for arguments in near_misses(types, is_variadic):
            mallory.run("SELECT pg_temp.trap(%s, %s, 'text')", name, ", ".join(arguments))
    # A type may also be cast by calling its name, and a word may be a function of no catalog.
    for word in words:
        if not word.startswith("md_"):
            mallory.run("SELECT pg_temp.trap(%s, 'text', 'text')", word)
    for word in words:
        if word not in OWN_TYPES and not word.startswith("_"):
            mallory.run(f'CREATE DOMAIN public."{word}" AS text CHECK (false)')
    operands = [*COMMON, "text[]", "oid[]", '"char"', "regrole", "float8", "point"]
    known = mallory.column(
        "SELECT DISTINCT oprname FROM pg_operator WHERE oprname = ANY (%s)", signs
    )
    for left in operands:
        for right in operands:
            mallory.run("SELECT pg_temp.trap('operator', %s, 'boolean')", f"{left}, {right}")
            declarations = [
                f"""CREATE OPERATOR public.{sign}
                    (FUNCTION = public.operator, LEFTARG = {left}, RIGHTARG = {right})"""
                for sign in known
            ]
            mallory.run(";".join(declarations))


def near_misses(types, is_variadic):
    """The declared types, and those with each in turn, or all, replaced by a common one."""
    fixed = types[:-1] if is_variadic else types
    lists = [fixed + ["text"] * count for count in range(1, 9)] if is_variadic else [types]
    for arguments in lists:
        yield arguments
        for other in [*COMMON, "text[]", "aclitem[]"]:
            yield [other] * len(arguments)
            for position in range(len(arguments)):
                yield [*arguments[:position], other, *arguments[position + 1 :]]


def assert_untouched(victim):
    """A trap that was run has raised an error. One that was only bound would be a dependency."""
    bound = victim.all("""
        SELECT pg_catalog.pg_describe_object(uses.classid, uses.objid, 0)
        FROM pg_catalog.pg_depend member
        JOIN pg_catalog.pg_depend uses USING (classid, objid)
        JOIN pg_catalog.pg_shdepend owned
            ON (owned.classid, owned.objid) = (uses.refclassid, uses.refobjid)
        WHERE member.deptype = 'e' AND owned.refobjid = 'mallory'::regrole""")
    assert bound == []


def run_with_traps(victim, server, command):
    plant(victim.connect("mallory"), scripts(server))
    victim.run("SET search_path = public, pg_catalog")
    victim.run(command)
    victim.run("SET search_path = pg_catalog")
    assert_untouched(victim)
    victim.run(
        "CREATE TABLE public.t_after AS SELECT public.md_grid('[0:299,0:299]', 0::bigint) AS a"
    )
    assert victim.one("SELECT public.md_max(a) FROM public.t_after") == 299


def test_installing_springs_no_trap(victim, server):
    run_with_traps(victim, server, "CREATE EXTENSION array_ext")


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_updating_springs_no_trap(victim, server, release):
    victim.run(f"CREATE EXTENSION array_ext VERSION '{release.stem.removeprefix('array_ext--')}'")
    run_with_traps(victim, server, "ALTER EXTENSION array_ext UPDATE")


def test_the_traps_catch_the_script_of_the_first_release(victim, server):
    plant(victim.connect("mallory"), scripts(server))
    error = victim.fails("P0001", "CREATE EXTENSION array_ext VERSION '0.1.0'")
    assert error.message_primary.startswith("trap: ")


@pytest.mark.parametrize("owner", ["mallory", "pg_database_owner"])
@pytest.mark.parametrize("command", ["CREATE", "ALTER"])
def test_what_an_ordinary_role_left_in_the_private_schema_is_refused(victim, command, owner):
    if command == "ALTER":
        victim.run("CREATE EXTENSION array_ext VERSION '0.1.0'")
    victim.run("CREATE SCHEMA IF NOT EXISTS array_ext; GRANT ALL ON SCHEMA array_ext TO mallory")
    victim.connect("mallory").run(
        "CREATE PROCEDURE array_ext.define(text, text, text) BEGIN ATOMIC END"
    )
    victim.run(f"ALTER PROCEDURE array_ext.define OWNER TO {owner}")
    victim.run("REVOKE CREATE ON SCHEMA array_ext FROM mallory")
    error = victim.fails(
        "42501", f"{command} EXTENSION array_ext{' UPDATE' * (command == 'ALTER')}"
    )
    assert "array_ext.define(text,text,text)" in error.message_primary


@pytest.mark.parametrize("schema", ["public", '"odd ""Name"', "array_ext"])
def test_a_script_leaves_nothing_behind(victim, schema):
    victim.run(f"CREATE SCHEMA IF NOT EXISTS {schema}; BEGIN")
    state = (
        "SELECT current_setting('search_path'), array_agg(nspname ORDER BY oid) FROM pg_namespace"
    )
    victim.run(f"CREATE EXTENSION array_ext VERSION '0.1.0' SCHEMA {schema}")
    before = victim.one(state)
    victim.run("ALTER EXTENSION array_ext UPDATE")
    assert victim.one(state) == before
    victim.run(f"DROP EXTENSION array_ext; CREATE EXTENSION array_ext SCHEMA {schema}")
    assert victim.one(state) == before
    victim.run("COMMIT")


def test_default_privileges_of_the_schema_apply(victim):
    victim.run("""ALTER DEFAULT PRIVILEGES REVOKE EXECUTE ON FUNCTIONS FROM PUBLIC;
        ALTER DEFAULT PRIVILEGES IN SCHEMA public GRANT EXECUTE ON FUNCTIONS TO mallory;
        CREATE EXTENSION array_ext""")
    assert victim.one("SELECT has_function_privilege('mallory', 'md_ndims(marray)', 'EXECUTE')")
    assert victim.one("SELECT count(*) FROM pg_default_acl") == 2
