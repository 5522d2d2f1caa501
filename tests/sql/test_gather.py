"""Looking cells up by arrays of positions, against NumPy."""

import numpy as np

from cells import expect, literal


def test_gather(db, rng, samples):
    for a in samples:
        used = int(rng.integers(1, a.cells.ndim + 1))
        offsets = [
            np.ma.array(rng.integers(-1, n + 1, [3, 4]), mask=rng.random([3, 4]) < 0.1)
            for n in a.cells.shape[:used]
        ]
        missing = np.any(
            [
                at.mask | (at.data < 0) | (at.data >= n)
                for at, n in zip(offsets, a.cells.shape, strict=False)
            ],
            0,
        )
        found = a.cells[tuple(np.where(missing, 0, at.data) for at in offsets)]
        found[missing] = np.ma.masked
        indexes = ", ".join(literal(at + lo, [7, 8]) for at, lo in zip(offsets, a.lo, strict=False))
        expect(db, f"md_gather({a.sql}, {indexes})", found, [7, 8, *a.lo[used:]])
