"""Long calls check for interrupts all the way, and still give the right result."""

import json

import pytest

LONG = 1 << 24
MILLION = 1_000_000


def line(length, expression, first="0"):
    return f"md_generate(x_between({first}, {first} + {length - 1}), '{expression}')"


SETUP = """CREATE FUNCTION x_between(lo bigint, hi bigint) RETURNS mdomain
    RETURN format('[x(%s:%s)]', lo, hi)::mdomain"""
SHUFFLED = line(LONG, f"x * 7919 % {LONG}")
LISTED = f"md_with_coords({line(LONG, 'x')}, 'x', {line(LONG, 'x * 2')})"
DATES = """(SELECT array_agg(timestamp '1970-01-01' + n * interval '1 s')
    FROM (SELECT generate_series(0, 7999999) AS n) AS numbers)"""
PART = line(MILLION, "x", f"n * {MILLION}")
ATTRS = "(SELECT jsonb_build_object('a', jsonb_agg(n)) FROM generate_series(1, 130000) n)"

CASES = {
    "sort": (f"SELECT md_value(md_sort({SHUFFLED}, 'x', {SHUFFLED}), 12345)", 12345),
    "coordinates as jsonb": (
        f"SELECT (md_coords_info({LISTED}) #>> '{{axes,0,values,-1}}')::float8",
        2 * (LONG - 1),
    ),
    "timestamps as coordinates": (
        f"""SELECT md_value(md_coords(a, 'x'), 7654321)
            FROM (SELECT md_with_coords({line(8 * MILLION, "x")}, 'x', {DATES}) AS a) AS t""",
        7654321,
    ),
    "text as coordinates": (
        f"""SELECT md_sum(md_coords(md_with_coords({line(3 * MILLION, "x")}, 'x',
            '{{' || repeat('"1970-01-01 00:00:02",', {3 * MILLION - 1}) || 'NULL}}'), 'x'))""",
        2 * (3 * MILLION - 1),
    ),
    "mosaic of listed coordinates": (
        f"""SELECT md_value(md_coords(md_mosaic(md_with_coords({PART}, 'x', {PART} * 3)), 'x'),
            15000001)
            FROM generate_series(0, 15) n""",
        45000003,
    ),
    "mosaic of listed coordinates that overlap": (
        f"""SELECT md_value(md_coords(md_mosaic(md_with_coords(
                {line(MILLION, "x", "n * 250000")}, 'x', {line(MILLION, "x")} * 3)), 'x'), 250001)
            FROM generate_series(0, 49) n""",
        3,
    ),
    "stack of large attributes": (
        f"""SELECT md_sum(md_stack(md_with_attrs(ARRAY[n]::marray, {ATTRS})))
            FROM generate_series(1, 150) n""",
        150 * 151 / 2,
    ),
    "coordinates in another order": (
        f"""SELECT md_value({LISTED} - md_with_coords({SHUFFLED}, 'x', {SHUFFLED} * 2), 12345)""",
        0,
    ),
    "rows that are combined": (
        f"""SELECT md_value(md_combine(md_with_coords({PART}, 'x', -{PART})), 1000001)
            FROM generate_series(0, 7) n""",
        1000001,
    ),
    "labels of a constant": (
        f"""SELECT md_value(md_group(md_fill(x_between(0, {LONG - 1}), 1),
            'x', {line(LONG, "x % 4096")}, 'sum'), 9)""",
        LONG / 4096,
    ),
    "cast to a built-in array": (f"SELECT ({line(1 << 26, 'x::int32')}::int[])[60000000]", 6e7),
}


@pytest.mark.parametrize("kind", CASES)
def test_a_cancel_would_be_answered_at_any_moment(db, probe, kind):
    db.run(SETUP)
    query, expected = CASES[kind]
    outcome = probe.run(query, cancel_after=300)
    assert outcome.faults() == []
    assert outcome.rows == [(expected,)], outcome.message


def test_the_probe_notices_a_backend_that_does_not_listen(probe):
    """PostgreSQL checks for no interrupt while it computes an MD5 sum."""
    outcome = probe.run("SELECT length(md5(rpad('', 1 << 27, 'x')) || md5(rpad('', 1 << 27, 'y')))")
    assert outcome.longest_wait > 0.5 * outcome.seconds > 0.15


@pytest.mark.parametrize("threads", [1, 4])
def test_a_cancel_stops_work_on_every_thread(probe, threads):
    terms = "+".join("(" + "+".join(f"sin(x*{m}.{n})" for n in range(30)) + ")" for m in range(30))
    slow = f"md_retile(md_generate('[x(0:999999999999)]', '{terms}'), '{{\"tile\": [2000000]}}')"
    outcome = probe.run(
        f"CREATE TABLE t AS SELECT {slow} AS a", f"SET array_ext.max_threads = {threads}", 1
    )
    assert outcome.faults() == []
    assert outcome.sqlstate == "57014"


ENDLESS = "md_generate('[y(0:9999999),x(0:9999)]', 'sin(x * y) > 2')"


@pytest.mark.parametrize("kind", ["TABLE", "MATERIALIZED VIEW", "TEMPORARY TABLE"])
def test_explain_analyze_stores_its_arrays_within_the_statement(db, kind):
    session = db.connect()
    session.run("BEGIN; SET LOCAL statement_timeout = '500ms'")
    session.fails("57014", f"EXPLAIN ANALYZE CREATE {kind} t AS SELECT {ENDLESS} AS a")
    session.run("ROLLBACK; BEGIN")
    finite = "md_generate('[y(0:299),x(0:299)]', 'x * y')"
    session.run(f"EXPLAIN ANALYZE CREATE {kind} t AS SELECT {finite} AS a")
    assert session.one(f"SELECT (md_info(a)).form <> 'plan', a = {finite} FROM t") == (True, True)
    session.run("COMMIT")


def test_work_at_a_commit_is_timed_too(db):
    """A table that was made before the library was loaded is adopted when a tile is freed."""
    db.run(f"""CREATE TABLE src AS SELECT md_grid('[0:299,0:299]', 0) AS a;
        CREATE FUNCTION late() RETURNS marray LANGUAGE plpgsql
        AS $$BEGIN RETURN {ENDLESS}; END$$""")
    db.connect().run("EXPLAIN ANALYZE CREATE TABLE unseen AS SELECT late()")
    db.run("SET statement_timeout = '500ms'")
    assert '"unseen"' in db.fails("57014", "DELETE FROM src").message_hint
    db.run("RESET statement_timeout; DROP TABLE unseen")
    assert db.one("SELECT md_max(a) FROM src") == 299


def test_jsonb_results_are_those_that_postgresql_makes_of_the_same_text(db):
    """They are written without its parser, which cannot be interrupted."""
    keys = {f"k{'é' * (n % 5)}{n}": [n, n / 8, None, n % 2 == 0, "x" * n, {}] for n in range(70)}
    text = json.dumps(keys | {"nested": {"b": [[], [[-1e300]]], "aa": 2**64 - 1}})
    attrs = db.one(
        """SELECT md_attrs(a) = given, md_attrs(a) @> given,
            md_attrs(a) -> 'kééé68' = given -> 'kééé68'
        FROM (SELECT %s::jsonb) AS t (given), md_with_attrs('{1}', given) AS a""",
        text,
    )
    assert attrs == (True, True, True)
