"""A user's function, applied to cells or to blocks."""

import numpy as np

from cells import REALS, Sample, as_double, expect, random_shape


def test_map_matches_numpy(db, rng):
    db.run(
        "CREATE FUNCTION blend(a float8, b int) RETURNS real LANGUAGE sql RETURN nullif(a * b, 0)"
    )
    for number, dtype in enumerate(REALS):
        a = Sample(rng, dtype, random_shape(rng, number % 5 + 1))
        b = Sample(rng, "int8", a.cells.shape, a.lo)
        expected = np.ma.masked_equal((as_double(a.cells) * b.cells).astype("float32"), 0)
        assert (
            expect(db, f"md_map('blend(float8,int)', {a.sql}, {b.sql})", expected, a.lo).dtype
            == "float32"
        )
    assert (
        db.one("SELECT md_map('gcd(int,int)', '(a int8,b int8)[]=(12,9)', '6')")
        == "(a int32,b int32)[]=(6,3)"
    )
    assert db.one("SELECT md_map('factorial(bigint)', '{3,NULL}')") == "float64[0:1]={6,NULL}"


def test_map_runs_with_the_callers_rights(db):
    db.run("""
        CREATE ROLE mapper LOGIN;
        CREATE FUNCTION secret(int) RETURNS int LANGUAGE sql RETURN 1;
        REVOKE ALL ON FUNCTION secret FROM PUBLIC""")
    try:
        db.connect("mapper").fails("42501", "SELECT md_map('secret(int)', '{1}')")
    finally:
        db.run("DROP ROLE mapper")
    for function in [
        "length(text)",
        "gcd(int,int)",
        "sum(int)",
        "generate_series(int,int)",
        "int4out(int)",
    ]:
        db.fails("42804", f"SELECT md_map('{function}', '{{1}}')")
    db.fails("2201E", "SELECT md_map('ln(float8)', '{1,0}')")
    db.fails("42883", "SELECT md_map(1::oid::regprocedure, '{1}')")


def test_apply_takes_the_extensions_own_functions(db):
    expect(db, "md_apply('{4,9}', 'sqrt(marray)', '{1}')", [2, 3])


def test_apply_matches_numpy(db, rng, reals):
    db.run("CREATE FUNCTION turn(a marray) RETURNS marray LANGUAGE sql RETURN md_flip(a, 0)")
    for a in reals:
        axes = a.cells.ndim
        sums = np.lib.stride_tricks.sliding_window_view(
            as_double(a.cells).filled(np.nan), [2] * axes
        )
        counts = (~np.isnan(sums)).sum(tuple(range(axes, 2 * axes)))
        expect(db, f"md_apply({a.sql}, 'md_count(marray)', ARRAY{[2] * axes})", counts, a.lo)
        pairs = np.arange(a.cells.shape[0] // 2 * 2) ^ 1
        shape, patterns = [2] + [1] * (axes - 1), ["10"] + ["1"] * (axes - 1)
        expect(
            db,
            f"md_apply({a.sql}, 'turn(marray)', ARRAY{shape}, ARRAY{patterns}::varbit[])",
            a.cells[pairs],
            a.lo,
        )
