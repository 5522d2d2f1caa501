"""Filters and moving windows, against SciPy and NumPy."""

import numpy as np
import pytest
from scipy import ndimage

from cells import Sample, as_double, domain, expect
from models import CONDENSERS, condensed, with_nan

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.mark.parametrize("edge", ["null", "zero", "nearest", "reflect", "wrap"])
def test_filter(db, rng, samples, edge):
    mode = "constant" if edge in ("null", "zero") else edge
    for a in samples:
        shape = rng.integers(1, 4, rng.integers(1, a.cells.ndim + 1))
        kernel = Sample(rng, rng.choice(["int8", "float64"]), shape, nulls=0, limit=4)
        weights = as_double(kernel.cells).data.reshape([1] * (a.cells.ndim - len(shape)) + [*shape])
        values = ndimage.correlate(as_double(a.cells).filled(0), weights, mode=mode)
        nulls = ndimage.correlate(
            a.cells.mask * 1.0, np.ones(weights.shape), mode=mode, cval=edge == "null"
        )
        expected = np.ma.array(values, mask=nulls > 0)
        expect(db, f"md_filter({a.sql}, {kernel.sql}, '{edge}')", expected, a.lo, exact=False)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("'[1:2]={1,10}', centered => false", "int16[x(0:3)]={32,43,NULL,NULL}"),
        ("'[1:2]={1,10}'", "int16[x(0:3)]={NULL,21,32,43}"),
        ("ARRAY[1,NULL,1], 'zero'", "int16[x(0:3)]={2,4,6,3}"),
        ("'[-9:-9]={1}', 'reflect', false", "int8[x(0:3)]={1,1,2,3}"),
        ("'[9:9]={1}', 'wrap', false", "int8[x(0:3)]={2,3,4,1}"),
        ("'{0.5}'", "float64[x(0:3)]={0.5,1,1.5,2}"),
    ],
)
def test_kernels(db, arguments, expected):
    assert db.one(f"SELECT md_filter('int8[x(0:3)]={{1,2,3,4}}', {arguments})") == expected


def test_a_kernel_or_window_with_names_goes_by_them(db):
    a = "'[y(0:1),x(0:1)]={{1,2},{3,4}}'::marray"
    assert db.one(f"SELECT md_filter({a}, '[y(0:1)]={{1,1}}', 'zero') = '{{{{1,2}},{{4,6}}}}'")
    assert db.one(
        f"SELECT md_filter({a}, '[x(0:1),y(0:0)]={{{{1}},{{1}}}}', 'zero') = '{{{{1,3}},{{3,7}}}}'"
    )
    assert db.one(f"SELECT md_focal({a}, '[y(0:1)]', 'sum') = '{{{{4,6}},{{3,4}}}}'")


def test_a_filter_of_integers_never_wraps(db):
    largest = "'{9223372036854775807,9223372036854775807}'::marray"
    assert db.one(f"SELECT (md_filter({largest}, '{{2,-1}}'))[1]::bigint") == 2**63 - 1
    db.fails("22003", f"SELECT md_filter({largest}, '{{1,1}}')")


@pytest.mark.parametrize("op", CONDENSERS)
def test_focal(db, rng, reals, op):
    for a in reals:
        axes = a.cells.ndim
        lo, size = rng.integers(-2, 2, axes), rng.integers(1, 4, axes)
        views = np.lib.stride_tricks.sliding_window_view(
            np.pad(with_nan(a), 4, constant_values=np.nan), size
        )
        views = views[
            tuple(slice(4 + at, 4 + at + n) for at, n in zip(lo, a.cells.shape, strict=True))
        ]
        expected = condensed(op, views.reshape(*a.cells.shape, -1))
        expect(
            db,
            f"md_focal({a.sql}, '{domain(size, lo.tolist())}', '{op}')",
            expected,
            a.lo,
            exact=False,
        )


def test_huge_uniform_arrays_take_no_time(db):
    ones = "md_fill('[0:999999999,0:999999999]', 1)"
    assert db.one(f"SELECT md_coarsen({ones}, '{{600000000,1000000000}}', 'sum')::bigint[]") == [
        [6 * 10**17],
        [4 * 10**17],
    ]
    assert db.one(
        f"SELECT md_avg(md_scale({ones}, '[0:2,0:2]', 'average')), md_median({ones})"
    ) == (1, 1)
    nulls = "md_create('uint8', '[0:999999999,0:999999999]')"
    assert db.one(f"SELECT md_count(md_filter(md_cumsum({nulls}, 0), '{{1,1}}'))") == 0
