"""Arrays from an expression."""

import numpy as np
import pytest

from cells import expect

DOMAIN = "[y(-2:3),x(1:7)]"
CELLS = """generate_series(-2, 3) AS y, generate_series(1, 7) AS x"""


@pytest.mark.parametrize(
    "expression",
    [
        "y * x - 3 + -x + +y",
        "div(y, 2) + y % 3 + mod(x, 4)",
        "2 ^ x + power(x, 2)",
        "(x << 2 | 1) # (x & 3) >> 1",
        "sqrt(x) + exp(y) + ln(x) + log(x) + abs(y) + sign(y) * pi()",
        "sin(x) + cos(y) + tan(x) + atan(y) + atan2(y, x) + sinh(y) + cosh(y) + tanh(y)",
        "asin(y * 0.3) + acos(y * 0.3)",
        "floor(y * 0.3) + ceil(y * 0.3) + round(y * 0.3) + trunc(y * 0.7)",
        "least(x, 4, y + 3) + greatest(y, 0)",
        "coalesce(nullif(x, 3), NULL, 9)",
        "CASE WHEN y < 0 THEN -1 WHEN nullif(x, 2) > 1 THEN x END",
        "CASE y WHEN 0 THEN 5 WHEN 1 THEN 6 ELSE 7 END",
        "CASE WHEN y <> 0 THEN div(x, y) ELSE 0 END",
        "(y > 0 AND NOT x = 2 OR nullif(y, 0) < 0)::int",
        "(nullif(x, 2) IS NULL)::int + 2 * (nullif(y, 2) IS NOT NULL)::int",
        "(x BETWEEN 2 AND 4)::int + 2 * (x NOT BETWEEN y AND 3)::int",
        "(y IN (0, 2))::int + 2 * (y NOT IN (1))::int",
        "(x * 0.3)::bigint + CAST(y AS double precision) + '2'::smallint",
        "7",
        "NULL",
    ],
)
def test_an_expression_means_what_it_means_in_sql(db, expression):
    values = db.column(f"SELECT ({expression})::float8 FROM {CELLS} ORDER BY y, x")
    expected = np.ma.masked_invalid(np.array(values, float)).reshape(6, 7)
    expect(db, f"md_generate('{DOMAIN}', $${expression}$$)", expected, [-2, 1], exact=False)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("i / 2", "float64[i(0:1)]={0,0.5}"),
        ("i::int8 + (1 - 2)", "int16[i(0:1)]={-1,0}"),
        ("$1[i]['g'] + ($1).r[1 - i]", "uint16[i(0:1)]={5,5}"),
        ("$1 * 2", "(r uint16,g uint16)[i(0:1)]={(2,4),(6,8)}"),
        ("$1['r'][i + 1]", "uint8[i(0:1)]={3,NULL}"),
        ("complex(i, 1) * complex(0, 1)", "complex128[i(0:1)]={-1+0i,-1+1i}"),
    ],
)
def test_types_bands_and_cells_outside(db, expression, expected):
    rgb = "'(r uint8,g uint8)[0:1]={(1,2),(3,4)}'::marray"
    assert db.one(f"SELECT md_generate('[i(0:1)]', %s, {rgb})", expression) == expected


def test_subscripts_match_numpy(db, rng, samples):
    y, x = np.mgrid[-2:4, 1:8]
    choices = {
        "y": y,
        "2 * x - 3": 2 * x - 3,
        "3 - y": 3 - y,
        "1": 0 * x + 1,
        "x + y": x + y,
        "x - 2 * y": x - 2 * y,
        "div(x, 2)": x // 2,
        "x * y % 3": np.fmod(x * y, 3),
    }
    for a in samples:
        picked = rng.choice(list(choices), a.cells.ndim)
        offsets = [choices[text] for text in picked]
        outside = np.any(
            [(at < 0) | (at >= n) for at, n in zip(offsets, a.cells.shape, strict=True)], 0
        )
        expected = a.cells[tuple(np.where(outside, 0, at) for at in offsets)]
        expected[outside] = np.ma.masked
        subscripts = "".join(f"[({text}) + {lo}]" for text, lo in zip(picked, a.lo, strict=True))
        expect(db, f"md_generate('{DOMAIN}', '$1{subscripts}', {a.sql})", expected, [-2, 1])


@pytest.mark.parametrize(
    ("expression", "sqlstate", "fault"),
    [
        ("x + * 2", "42601", "* 2"),
        ("x + z", "22023", "z"),
        ("'größe' + 1", "22P02", "'größe'"),
        ("/* größe */ x + $2", "42P02", "$2"),
        ("x + pg_sleep(1)", "42883", "pg_sleep"),
        ("x + pg_catalog.abs(y)", "42883", "pg_catalog"),
        ("x + md_sum($1)", "42883", "md_sum"),
        ("x || y", "42883", "||"),
        ("x OPERATOR(pg_catalog.+) y", "42883", "OPERATOR"),
        ("x + (SELECT 1)", "0A000", "(SELECT"),
        ("x + sum(y) OVER ()", "0A000", "sum"),
        ("x + current_date", "0A000", "current_date"),
        ("x::regclass", "22023", "regclass"),
        ("1 + sqrt(x, y)", "22023", "sqrt"),
        ("1 + (x / 2 & 1)", "42804", "&"),
        ("x > 1 AND y", "42804", "y"),
        ("1 + $1[x][y]", "2202E", "$1"),
        ("1 + $1[1:2]", "0A000", "$1"),
        ("x FROM pg_class", "0A000", "x"),
        ("x, y", "0A000", "x"),
        ("x; DROP TABLE t", "42601", ";"),
    ],
)
def test_a_bad_expression_is_reported_with_its_position(db, expression, sqlstate, fault):
    error = db.fails(sqlstate, f"SELECT md_generate('{DOMAIN}', %s, '{{1}}'::marray)", expression)
    assert (error.internal_query, int(error.internal_position)) == (
        expression,
        expression.index(fault) + 1,
    )
    assert db.fails("22012", "SELECT 1 / 0").internal_query is None


def test_an_expression_never_calls_a_sql_function(db):
    db.run("CREATE FUNCTION sqrt(bigint) RETURNS float8 LANGUAGE sql RETURN 1 / 0")
    assert db.one("SELECT md_generate('[i(4:4)]', 'sqrt(i)')") == "float64[i(4:4)]={2}"


def test_deep_or_long_expressions_are_refused(db):
    db.run("SET max_stack_depth = '200kB'")
    db.fails("54001", "SELECT md_generate('[i(0:1)]', repeat('i+', 30000) || 'i')")
    db.fails("54000", "SELECT md_generate('[i(0:1)]', repeat('i+', 40000) || 'i')")
