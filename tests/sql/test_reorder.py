"""Sorting, thinning and interleaving slices, against NumPy."""

import numpy as np

from cells import Sample, expect, random_shape


def bits(pattern):
    return "B'" + "".join(str(int(bit)) for bit in pattern) + "'"


def test_sort_subsample_and_merge(db, rng, samples):
    for a in samples:
        axis = int(rng.integers(a.cells.ndim))
        extent = a.cells.shape[axis]
        keys = Sample(rng, "int8", [extent], limit=3)
        for sign, descending in [(1, "false"), (-1, "true")]:
            order = np.argsort((sign * keys.cells).filled(99), kind="stable")
            expect(
                db,
                f"md_sort({a.sql}, {axis}, {keys.sql}, {descending})",
                a.cells.take(order, axis),
                a.lo,
            )

        pattern = [*rng.permutation([0, 1]), *rng.integers(0, 2, rng.integers(3))]
        kept = np.flatnonzero(np.resize(pattern, extent))
        expect(
            db, f"md_subsample({a.sql}, {axis}, {bits(pattern)})", a.cells.take(kept, axis), a.lo
        )

        b = Sample(rng, str(a.cells.dtype), random_shape(rng, a.cells.ndim))
        turns = np.resize(pattern, 2000)
        places = [
            np.flatnonzero(turns == bit)[: x.cells.shape[axis]] for bit, x in [(1, a), (0, b)]
        ]
        shape = np.maximum(a.cells.shape, b.cells.shape)
        shape[axis] = max(at[-1] for at in places) + 1
        merged = np.ma.ones(shape, a.cells.dtype)
        for at, x in zip(places, (a, b), strict=True):
            merged[
                np.ix_(*(at if i == axis else range(n) for i, n in enumerate(x.cells.shape)))
            ] = x.cells
        expect(db, f"md_merge({a.sql}, {b.sql}, {axis}, {bits(pattern)}, 1)", merged, a.lo)
