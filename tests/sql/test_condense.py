"""Condensers over axes, blocks and groups, against NumPy and against SQL's aggregates."""

import numpy as np
import pytest

from cells import (
    COMPLEX,
    REALS,
    Sample,
    as_double,
    assert_same,
    expect,
    fetch,
    literal,
    random_shape,
    whole,
)
from models import CONDENSERS, condensed, with_nan

NUMERIC = {
    "md_count": np.ma.count,
    "md_sum": np.ma.sum,
    "md_avg": np.ma.mean,
    "md_var_pop": np.ma.var,
    "md_stddev_pop": np.ma.std,
    "md_var_samp": lambda cells, axis: np.ma.var(cells, axis, ddof=1),
    "md_stddev_samp": lambda cells, axis: np.ma.std(cells, axis, ddof=1),
}
ORDERED = {"md_min": np.ma.min, "md_max": np.ma.max}
LOGICAL = {
    "md_all": np.ma.all,
    "md_some": np.ma.any,
    "md_count_true": lambda cells, axis: cells.filled(0).sum(axis),
}
TERRAIN = "sin(md_grid('[0:999,0:1499]', 0) * 0.37) * 1000 + md_grid('[0:999,0:1499]', 1) / 7"


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("dtype", REALS + COMPLEX)
def test_condensers_match_numpy(db, dtype):
    rng = np.random.default_rng(11)
    functions = NUMERIC | (ORDERED if dtype in REALS else {}) | (LOGICAL if dtype == "bool" else {})
    for ndims in range(1, 6):
        a = Sample(rng, dtype, random_shape(rng, ndims), nulls=0.4)
        cells = a.cells.astype(complex if dtype in COMPLEX else float)
        axes = rng.permutation(ndims)[: rng.integers(1, ndims + 1)].tolist()
        for name, function in functions.items():
            result, lo = fetch(db, f"{name}({a.sql}, ARRAY{axes})")
            assert_same(result, function(cells, tuple(axes)), name, 1e-12)
            assert lo == [at for axis, at in enumerate(a.lo) if axis not in axes]
            if dtype in REALS:
                assert db.one(f"SELECT {name}({a.sql})") == pytest.approx(function(cells, None))
        small = Sample(rng, dtype, [4, 5, 3], limit=5)
        product = small.cells.astype(cells.dtype).prod(1)
        assert_same(fetch(db, f"md_product({small.sql}, 1)")[0], product, "product", 1e-12)


def test_over_no_cells_they_answer_as_sql_does(db):
    nothing = "md_create('bool', '[0:9]')"
    for name in [*NUMERIC, *ORDERED, *LOGICAL, "md_product"]:
        expected = 0 if name.startswith("md_count") else None
        assert db.one(f"SELECT {name}({nothing}), {name}({nothing}, 0)::float8") == (expected,) * 2
    assert db.one("SELECT md_var_samp('{1}'), md_var_pop('{1}')") == (None, 0)


def test_integer_sums_are_exact(db):
    large = "'{9223372036854775807,9223372036854775807,1,-9223372036854775807}'::marray"
    assert db.one(f"SELECT md_sum({large} - '{{1,0,0,0}}', 0)::bigint") == 2**63 - 1
    assert db.one(f"SELECT md_sum({large})") == float(2**63)
    assert str(2**63) in db.fails("22003", f"SELECT md_sum({large}, 0)").message_primary
    assert db.one("SELECT md_sum('{9007199254740993,-9007199254740992}')") == 1


def test_variance_survives_a_large_mean(db):
    shifted = "md_grid('[0:99999,0:1]', 0) % 2 + 1e12::float8"
    assert db.one(f"SELECT md_var_pop({shifted})") == pytest.approx(0.25, rel=1e-9)
    assert db.one(f"SELECT md_min(md_var_pop({shifted}, 0))") == pytest.approx(0.25, rel=1e-4)


def test_nan_is_a_value(db):
    row = db.one(
        "SELECT md_count(a), md_min(a), md_max(a), md_avg(a) FROM CAST('{1,NaN}' AS marray) a"
    )
    np.testing.assert_array_equal(row, [2, np.nan, np.nan, np.nan])


def test_axes_go_by_name_or_position_and_bands_apart(db):
    a = "'(p int8,q real)[y(0:1),x(0:1)]={{(1,1),(2,2)},{(3,3),(4,NULL)}}'::marray"
    assert db.one(f"SELECT md_sum({a}, 'y')") == "(p int64,q float64)[x(0:1)]={(4,4),(6,2)}"
    for axes in ("ARRAY['x','y']", "'{x,y}'", "'{0,1}'", "ARRAY[1,0]"):
        assert db.one(f"SELECT md_max({a}, {axes})") == "(p int8,q float32)[]=(4,3)"
    assert db.one(f"SELECT md_count({a}, %s)", ["y", "x"]) == "(p int64,q int64)[]=(4,3)"


def test_stats_match_sql_over_the_cells(db):
    db.run(
        f"""CREATE TABLE t AS SELECT md_struct('{{h,low}}', a, md_mask(a, a < 0)) AS a
        FROM (SELECT ({TERRAIN})[0:299] AS a) AS s"""
    )
    stats = db.all("SELECT s.* FROM t, md_stats(a) AS s")
    assert [row[0] for row in stats] == ["h", "low"]
    for band, *figures in stats:
        expected = db.one(f"""
            SELECT count(value), count(*) - count(value), min(value), max(value), sum(value),
                avg(value), stddev_pop(value), stddev_samp(value) FROM t, md_cells(a['{band}'])""")
        assert figures == pytest.approx(expected, rel=1e-9)


def test_results_do_not_depend_on_threads_or_memory(db):
    db.run(f"CREATE TABLE t AS SELECT {TERRAIN} AS a")
    query = "SELECT md_sum(a * 1.1), md_var_samp(a), md_avg(a, 0), md_stddev_pop(a, 1) FROM t"
    results = set()
    for threads, memory in [(1, "64MB"), (2, "64MB"), (7, "64MB"), (3, "1MB")]:
        db.run(f"SET array_ext.max_threads = {threads}; SET array_ext.work_mem = '{memory}'")
        results.add(db.one(query))
    assert len(results) == 1


@pytest.mark.parametrize("tile", [[1, 40, 50], [3, 7, 50], [2, 40, 1], [9, 1, 13]])
def test_tiles_that_are_thin_along_the_condensed_axis(db, rng, tile):
    cells = np.ma.masked_less(rng.integers(2**31, 2**32, (9, 40, 50), np.uint32), 2**31 + 2**28)
    cells[4], cells[5] = 2**32 - 1, cells.data[5]
    db.run(f"CREATE TABLE t AS SELECT {literal(cells, [-3, 0, 7], tile)} AS a")
    for axis in range(3):
        expect(db, f"SELECT md_sum(a, {axis}) FROM t", cells.sum(axis, np.uint64))
        expect(db, f"SELECT md_count(a, {axis}) FROM t", cells.count(axis))
        expect(db, f"SELECT md_min(a, {axis}) FROM t", cells.min(axis))
    expect(db, "SELECT (md_avg(a, 0))[3:30][9:20] FROM t", cells.mean(0)[3:31, 2:14], exact=False)


@pytest.mark.parametrize("cells", [2**31 - 1, 2**31, 2**31 + 1, 2**32])
def test_sums_are_exact_around_the_limit_of_64_bits(db, cells):
    array = f"md_fill('[1:{cells}]', 'uint32[]={2**32 - 1}'::marray)"
    assert db.one(f"SELECT md_sum({array}, 0)::numeric") == cells * (2**32 - 1)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_median_and_quantiles(db, rng, reals):
    for a in reals:
        cells, q = as_double(a.cells).filled(np.nan), float(rng.choice([0, 0.1, 0.37, 0.75, 1]))
        axes = rng.permutation(a.cells.ndim)[: rng.integers(1, a.cells.ndim + 1)].tolist()
        for call, share in [(f"md_median({a.sql}", 0.5), (f"md_quantile({a.sql}, {q}", q)]:
            assert db.one(f"SELECT {call})") == pytest.approx(
                np.nanquantile(cells, share), rel=1e-13
            )
            along = np.ma.masked_invalid(np.asarray(np.nanquantile(cells, share, tuple(axes))))
            expect(db, f"{call}, ARRAY{axes})", along, exact=False)
    assert np.isnan(db.one("SELECT md_median('{1,2,NaN}')"))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    "cells",
    [
        "sin(y * 1.7 + x * x) * 1e3",
        "(x * y) % 4 - 2",
        "exp(x / 200 - y * 2.5) * (x % 3 - 1)",
        "y > 1",
    ],
)
def test_quantiles_of_more_than_fits_in_memory_take_several_passes(db, cells):
    db.run(f"CREATE TABLE t AS SELECT md_generate('[y(0:3),x(0:99999)]', '{cells}') AS a")
    expected = whole(db, "SELECT a FROM t").astype(float)
    db.run("SET array_ext.work_mem = '1MB'")
    for q in (0, 0.001, 0.25, 0.5, 0.9999, 1):
        assert db.one(f"SELECT md_quantile(a, {q}) FROM t") == pytest.approx(
            np.quantile(expected, q), rel=1e-9
        )
    expect(db, "SELECT md_median(a, 'x') FROM t", np.median(expected, 1), exact=False)
    np.testing.assert_allclose(whole(db, "SELECT md_median(a, 'y') FROM t"), np.median(expected, 0))
    grouped = "SELECT md_group(a[0], 0, md_grid('[0:99999]', 0) % 2, 'median') FROM t"
    expect(db, grouped, np.median(expected[0].reshape(-1, 2), 0), exact=False)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("op", CONDENSERS)
def test_coarsen(db, rng, reals, op):
    for a in reals:
        axes = a.cells.ndim
        factors = rng.integers(1, 5, axes)
        counts = -(-np.array(a.cells.shape) // factors)
        padded = np.pad(
            with_nan(a),
            [(0, extra) for extra in counts * factors - a.cells.shape],
            constant_values=np.nan,
        )
        blocks = padded.reshape(np.c_[counts, factors].ravel()).transpose(
            [*range(0, 2 * axes, 2), *range(1, 2 * axes, 2)]
        )
        expected = condensed(op, blocks.reshape(*counts, -1))
        expect(
            db, f"md_coarsen({a.sql}, ARRAY{factors.tolist()}, '{op}')", expected, a.lo, exact=False
        )


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("op", CONDENSERS)
def test_group(db, rng, reals, op):
    for a in reals:
        axis = int(rng.integers(a.cells.ndim))
        labels = np.ma.array(rng.choice([-1, 0, 2, 3], a.cells.shape[axis]))
        labels[1::5] = np.ma.masked
        slices = np.moveaxis(with_nan(a), axis, -1)
        groups = [
            np.where((labels == label).filled(False), slices, np.nan)
            for label in range(labels.min(), labels.max() + 1)
        ]
        lo = [*a.lo[:axis], labels.min(), *a.lo[axis + 1 :]]
        expect(
            db,
            f"md_group({a.sql}, {axis}, {literal(labels)}, '{op}')",
            condensed(op, np.stack(groups, axis)),
            lo,
            exact=False,
        )
