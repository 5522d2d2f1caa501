"""The same cells give the same bits, whatever their form, tiling and history.

The references are exact: Python's fractions, rounded once.
"""

import json
import math
from fractions import Fraction

import numpy as np
import pytest

from cells import FLOATS, fetch, literal

SHAPE = (5, 12, 70)
SPREADS = ["var_pop", "var_samp", "stddev_pop", "stddev_samp"]
CONDENSERS = ["sum", "avg", "product", "min", "max", *SPREADS]


def nearest(exact):
    try:
        return float(exact)
    except OverflowError:
        return math.inf if exact > 0 else -math.inf


def exact_sum(values):
    odd = [value for value in values if not math.isfinite(value)]
    return sum(odd) if odd else nearest(sum(map(Fraction, values)))


def exact_product(values):
    sign = math.prod(math.copysign(1, value) for value in values)
    odd = [abs(value) for value in values if value == 0 or not math.isfinite(value)]
    if odd:
        return sign * math.prod(odd)
    mantissas, exponents = zip(*(math.frexp(abs(value)) for value in values), strict=True)
    whole = math.prod(int(mantissa * 2**53) for mantissa in mantissas)
    exponent = sum(exponents) - 53 * len(values)
    try:
        return sign * ((whole << max(exponent, 0)) / (1 << max(-exponent, 0)))
    except OverflowError:
        return sign * math.inf


def exact_variance(values, correction):
    if not all(map(math.isfinite, values)):
        return math.nan
    count = len(values)
    mean = sum(map(Fraction, values)) / count
    dividend = count * sum((Fraction(value) - mean) ** 2 for value in values)
    scale = 2**128 if nearest(dividend) == math.inf else 1
    return nearest(dividend / scale) / (count * (count - correction)) * scale


def reference(name, cells):
    values = np.ma.compressed(cells).tolist()
    correction = int(name.endswith("samp"))
    if len(values) <= correction:
        return None
    if name in SPREADS:
        variance = exact_variance(values, correction)
        return variance if name.startswith("var") else math.sqrt(variance)
    if name in ("min", "max"):
        return float(getattr(np, name)(values)) + 0.0
    if name == "product":
        return exact_product(values)
    return exact_sum(values) / (len(values) if name == "avg" else 1)


def bits(values):
    """Tells -0 from 0, and takes NaN as equal to itself."""
    return [None if value is None else float(value).hex() for value in values]


def sample(rng, kind, dtype, shape=SHAPE):
    limits = np.finfo(dtype)
    noise = rng.normal(size=shape)

    def any_size(least, greatest):
        return np.ldexp(rng.uniform(-1, 1, shape), rng.integers(least, greatest, shape))

    def cancelling():
        large = rng.permutation(any_size(0, 100).ravel())[: noise.size // 3]
        rest = noise.ravel()[2 * large.size :]
        return rng.permutation(np.concatenate([large, -large, rest])).reshape(shape)

    def special():
        odd = rng.choice([np.inf, -np.inf, np.nan, -0.0], shape)
        return np.where(rng.random(shape) < 0.01, odd, noise)

    values = {
        "noise": lambda: noise,
        "near_one": lambda: 1 + noise / 1000,
        "offset": lambda: 1e6 + noise,
        "wide": lambda: any_size(-40, 40),
        "any_size": lambda: any_size(limits.minexp - limits.nmant, limits.maxexp),
        "cancelling": cancelling,
        "huge": lambda: rng.choice([-1, 1, -0.5, 0.5, 0.3], shape) * float(limits.max),
        "subnormal": lambda: np.round(noise * 1000) * float(limits.smallest_subnormal),
        "ties": lambda: rng.choice([1, -1, 2.0**-53, 2.0**-54, 2.0**-120, 0], shape),
        "zeros": lambda: rng.choice([0.0, -0.0], shape),
        "special": special,
    }[kind]()
    cells = np.ma.array(values.astype(dtype), mask=False)
    # Whole tiles are then constant, null, without nulls, and with some.
    cells[1] = cells[1, 0, 0]
    cells[2, :6] = np.ma.masked
    cells[3:][rng.random(cells[3:].shape) < 0.1] = np.ma.masked
    return cells


KINDS = ["noise", "near_one", "offset", "wide", "any_size", "cancelling", "huge", "subnormal"]
KINDS += ["ties", "zeros", "special"]


def keep_in_many_ways(db, rng, cells):
    """Fills the table `t` with rows that have the same cells, and gives the forms to ask for."""
    db.run(f"CREATE TABLE t AS SELECT 0 AS id, {literal(cells)} AS a")
    tiles = [[1, 1, 7], [1, 6, 70], [5, 12, 1], [2, 12, 33]]
    tiles += [[int(rng.integers(1, n + 1)) for n in cells.shape] for _ in range(2)]
    for number, tile in enumerate(tiles, 1):
        options = json.dumps({"tile": tile, "codec": rng.choice(["raw", "lz4", "zstd", "auto"])})
        db.run(f"INSERT INTO t SELECT {number}, md_retile(a, '{options}') FROM t WHERE id = 0")
    db.run("UPDATE t SET a[0:3][2:9][5:60] = 1e30 WHERE id % 2 = 1")
    db.run("UPDATE t SET a[0:3][2:9][5:60] = (SELECT a[0:3][2:9][5:60] FROM t WHERE id = 0)")
    return [
        "a",
        "a::text::marray",
        "-(-a)",
        "md_flip(md_retile(md_flip(a, 2), '{\"size\": 999}'), 2)",
    ]


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("kind", KINDS)
def test_whole_arrays_are_rounded_once(db, rng, kind, dtype):
    cells = sample(rng, kind, dtype)
    forms = keep_in_many_ways(db, rng, cells)
    for window, part in [("", cells), ("[0:1][1:11][3:68]", cells[:2, 1:, 3:69])]:
        expected = {name: reference(name, part) for name in CONDENSERS}
        for form in forms:
            calls = ", ".join(f"md_{name}(({form}){window})" for name in CONDENSERS)
            for row in db.all(f"SELECT {calls} FROM t"):
                assert bits(row) == bits(expected.values()), (form, window)
        for row in db.all(f"SELECT sum, avg, stddev_pop FROM t, md_stats(a{window})"):
            assert bits(row) == bits(expected[name] for name in ["sum", "avg", "stddev_pop"])


def groups(cells, labels):
    return [cells[..., labels == label] for label in range(labels.max() + 1)]


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("kind", KINDS)
def test_axes_blocks_and_groups_are_rounded_once(db, rng, kind, dtype):
    cells = sample(rng, kind, dtype)
    keep_in_many_ways(db, rng, cells)
    labels = rng.permutation(np.arange(SHAPE[2]) % 3)
    rows = cells.reshape(-1, SHAPE[2])
    blocks = [cells[:, y : y + 5, x : x + 9] for y in range(0, 12, 5) for x in range(0, 70, 9)]
    members = {
        "md_NAME(a, 0)": cells.reshape(SHAPE[0], -1).T,
        "md_NAME(a, 2)": rows,
        "md_NAME(a, ARRAY[0, 1])": rows.T,
        "md_coarsen(a, '{5,5,9}', 'NAME')": blocks,
        f"md_group(a, 2, {literal(labels)}, 'NAME')": [
            group for row in rows for group in groups(row, labels)
        ],
    }
    for name in ["sum", "avg", "product", "min", "var_pop", "stddev_samp"]:
        for template, parts in members.items():
            call = template.replace("NAME", name)
            assert db.one(f"SELECT count(DISTINCT {call}::text) FROM t") == 1, call
            actual, _ = fetch(db, f"SELECT {call} FROM t WHERE id = 4")
            expected = [reference(name, part) for part in parts]
            assert bits(actual.ravel().tolist()) == bits(expected), call


def on_map(array):
    named = f"md_with_axes({array}, '{{time,lat,lon}}')"
    rows = f"md_with_coords({named}, 'lat', 0.5, 1, 'degrees_north')"
    return f"md_with_coords({rows}, 'lon', 0.5, 1, 'degrees_east')"


MAP = on_map("a")
OTHERS = [
    "md_cumsum(a, 0)",
    "md_cumsum(a, 2)",
    "md_median(a)",
    "md_quantile(a, 0.3, 2)",
    "md_argmin(a, 2)",
    "md_histogram(a, 7, -1, 1)",
    "(SELECT s FROM md_stats(a) AS s)",
    "md_sum(a * a)",
    "md_product(md_complex(a, a * 0.3), 2)",
    "md_var_samp(md_complex(a, a * 0.3), 2)",
    "md_stddev_pop(md_cast(a * 1000, 'int32'))",
    "md_product(md_cast(abs(a) > 1, 'int16') * 2 + 1)",
    "md_filter(a, '{{0.1,0.2,0.3},{0.4,0.5,0.6}}', 'reflect')",
    *(f"md_focal(a, '[-1:1,-2:2,-1:1]', '{name}')" for name in CONDENSERS),
    *(
        f"md_scale(a, {factor}, '{method}')"
        for factor in [0.2, 0.37, 1.3]
        for method in ["linear", "average"]
    ),
    "md_matmul(a[0], md_transpose(a[4]))",
    "md_matmul(md_transpose(md_reshape(a, '[0:59,0:69]')), md_reshape(a, '[0:59,0:69]'))",
    f"md_avg(md_clip({MAP}, polygon '((1,1),(65,2),(30,11))'))",
    f"md_drill({MAP}, point(20.3, 4.1), method => 'linear')",
    f"md_interp({MAP}, 'lon', ARRAY[3.3, 40.7])",
    *(
        f"md_regrid({MAP}, md_scale({MAP}, ARRAY[1, 0.4, 0.3]), '{method}')"
        for method in ["linear", "cubic", "average", "sum", "min"]
    ),
]


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("kind", ["noise", "zeros"])
def test_no_other_function_depends_on_the_tiling(db, rng, kind, dtype):
    keep_in_many_ways(db, rng, sample(rng, kind, dtype))
    results = {call: db.one(f"SELECT count(DISTINCT {call}::text) FROM t") for call in OTHERS}
    assert [call for call, count in results.items() if count != 1] == []


@pytest.mark.parametrize("value", [0.1, -1e-320, 1e290, 1 + 2.0**-52])
def test_a_vast_constant(db, value):
    count = 3 * 10**17 + 1
    array = f"md_fill('[1:{count}]', {value!r}::float8)"
    row = db.one(f"SELECT md_sum({array}), md_var_samp({array})")
    assert bits(row) == bits([nearest(Fraction(value) * count), 0])


def test_an_extreme_of_zero_has_no_sign_and_is_still_found(db):
    row = db.one("SELECT md_min(a), md_argmin(a, 0)::text FROM (SELECT '{1,-0.0,0}'::marray a) t")
    assert (bits(row[:1]), row[1]) == (bits([0]), "int64[]=1")


def test_nothing_overflows_on_the_way(db):
    assert db.one("SELECT md_sum('{1e308,1e308,-1e308,-1e308,5e-324}'::marray)") == 5e-324
    factors = literal(np.array([2.0**1000, 2.0**1000, 3, 2.0**-1000, 2.0**-1000]))
    assert db.one(f"SELECT md_product({factors})") == 3
    spread = literal(np.array([2.0**511, -(2.0**511)] * 8))
    assert db.one(f"SELECT md_var_pop({spread})") == 2.0**1022
