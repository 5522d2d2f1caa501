"""Matrix products, small ones and those that are large enough to be computed in panels."""

import numpy as np
import pytest

from cells import Sample, as_double, decoded, expect, whole


@pytest.mark.parametrize(
    ("left", "right", "types"),
    [
        ((33, 40), (40, 35), ("float64", "float64")),
        ((530, 300), (300, 70), ("float32", "float32")),
        ((40, 513), (513, 600), ("int16", "float32")),
        ((3, 32, 260), (260, 33), ("float32", "float64")),
        ((32, 33), (2, 2, 33, 34), ("float64", "uint8")),
        ((2, 32, 33), (2, 33, 34), ("float64", "float64")),
    ],
)
def test_products_match_numpy(db, rng, left, right, types):
    a, b = (
        rng.uniform(0, 9, shape).astype(ty) for shape, ty in zip((left, right), types, strict=True)
    )
    db.run(f"CREATE TABLE t AS SELECT {decoded(a)} AS a, {decoded(b)} AS b")
    product, expected = whole(db, "SELECT md_matmul(a, b) FROM t"), a @ b
    assert product.dtype == expected.dtype
    np.testing.assert_allclose(product, expected, rtol=100 * np.finfo(product.dtype).eps)

    # Neither a window nor the settings change a bit.
    db.run("SET array_ext.max_threads = 1; SET array_ext.work_mem = '1MB'")
    window = f"SELECT (md_matmul(a, b)){'[:]' * (product.ndim - 2)}[5:30][7:9] FROM t"
    np.testing.assert_array_equal(whole(db, window), product[..., 5:31, 7:10])


def test_terms_with_a_null_are_skipped(db, rng):
    a, b = rng.integers(0, 9, (40, 600)).astype(float), rng.integers(1, 9, (600, 50)).astype(float)
    a[3], a[4, :300], a[:, 7], b[7], b[300:, 9] = 0, 0, 0, np.inf, 0
    factors = f"md_shift(md_nullif({decoded(a)}, 0), '{{5,-70}}'), md_nullif({decoded(b)}, 0)"
    b[7] = 0
    expected = np.where(a @ b == 0, -1, a @ b)
    assert expected[3, 0] == expected[4, 9] == -1
    np.testing.assert_array_equal(whole(db, f"md_coalesce(md_matmul({factors}), -1)"), expected)
    assert db.one(f"SELECT md_domain(md_matmul({factors}))::text") == "[5:44,0:49]"


def test_matmul(db, rng, samples):
    for a in samples:
        *stack, inner = a.cells.shape
        for shape in ([inner], [inner, 3], [*stack[:-1], inner, 2]):
            lo = [*a.lo[: len(shape) - 2], 4, 5] if len(shape) > 2 else None
            b = Sample(rng, "int8", shape, lo, nulls=0)
            product = as_double(a.cells).filled(0) @ b.cells.data
            terms = (~a.cells.mask).astype(int) @ np.ones(shape, int)
            expect(
                db,
                f"md_matmul({a.sql}, {b.sql})",
                np.ma.array(product, mask=terms == 0),
                exact=False,
            )
