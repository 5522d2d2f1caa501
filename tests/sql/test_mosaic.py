"""Joining arrays into a larger one, against NumPy. test_aggregates.py has md_stack."""

import numpy as np

from cells import Sample, as_double, domain, expect, random_shape
from models import rows


def test_extend_concat_and_reshape(db, rng, samples):
    for a in samples:
        shape, axis = a.cells.shape, int(rng.integers(a.cells.ndim))
        before, after = rng.integers(0, 3, (2, len(shape)))
        wider, pads = domain(before + shape + after, (a.lo - before).tolist()), np.c_[before, after]
        for value, outside in [("", True), (", 1", False)]:
            nulls = np.pad(a.cells.mask, pads, constant_values=outside)
            padded = np.ma.array(np.pad(a.cells.data, pads, constant_values=1), mask=nulls)
            expect(db, f"md_extend({a.sql}, '{wider}'{value})", padded, a.lo - before)

        b = Sample(rng, "int16", [*shape[:axis], 3, *shape[axis + 1 :]])
        joined = np.ma.concatenate([as_double(a.cells), as_double(b.cells)], axis)
        expect(db, f"md_concat({a.sql}, {b.sql}, {axis})", joined, a.lo)

        for new in ([a.cells.size], [*shape[::-1], 1], [1, *shape], [shape[-1], -1]):
            cells = a.cells.reshape(new)
            lo = rng.integers(-5, 5, cells.ndim).tolist()
            expect(db, f"md_reshape({a.sql}, '{domain(cells.shape, lo)}')", cells, lo)


def test_mosaic(db, rng, samples):
    for first in samples:
        axes = first.cells.ndim
        parts = [
            Sample(
                rng,
                str(first.cells.dtype),
                random_shape(rng, axes),
                rng.integers(-2, 2, axes).tolist(),
                0.3,
            )
            for _ in range(3)
        ]
        lo = np.min([a.lo for a in parts], 0)
        expected = np.ma.masked_all(
            np.max([a.lo - lo + a.cells.shape for a in parts], 0), first.cells.dtype
        )
        for a in parts:
            window = tuple(
                slice(at, at + n) for at, n in zip(a.lo - lo, a.cells.shape, strict=True)
            )
            expected[window] = np.ma.where(a.cells.mask, expected[window], a.cells)
        expect(db, f"SELECT md_mosaic(a ORDER BY n) FROM {rows(parts)}", expected, lo)
