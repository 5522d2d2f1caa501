"""Resampling, against NumPy and SciPy."""

import numpy as np
import pytest
from scipy import ndimage

from cells import as_double, domain, expect, random_shape


def test_scale(db, rng, samples):
    for a in samples:
        old, new = a.cells.shape, random_shape(rng, a.cells.ndim)
        scaled = f"md_scale({a.sql}, '{domain(new)}', '%s')"
        picks = np.ix_(*(np.arange(m) * n // m for n, m in zip(old, new, strict=True)))
        expect(db, scaled % "nearest", a.cells[picks], [0] * len(new))

        def zoom(values, old=old, new=new):
            centres = ((np.arange(m) + 0.5) * n / m - 0.5 for n, m in zip(old, new, strict=True))
            points = np.meshgrid(*centres, indexing="ij")
            return ndimage.map_coordinates(values, points, order=1, mode="nearest")

        values, nulls = as_double(a.cells).filled(0), a.cells.mask.astype(float)
        expect(
            db, scaled % "linear", np.ma.array(zoom(values), mask=zoom(nulls) > 1e-9), exact=False
        )

        # Repeating each cell m times makes every result cell a whole number of them.
        sums, counts = values, 1 - nulls
        for axis, (n, m) in enumerate(zip(old, new, strict=True)):
            starts = np.arange(m) * n
            sums, counts = (
                np.add.reduceat(x.repeat(m, axis), starts, axis) for x in (sums, counts)
            )
        means = np.ma.array(sums / np.maximum(counts, 1), mask=counts == 0)
        expect(db, scaled % "average", means, exact=False)


@pytest.mark.parametrize(
    ("size", "expected"),
    [
        ("0.5", "[3:52,0:4]"),
        ("0.29", "[3:31,0:1]"),
        ("2", "[3:202,0:19]"),
        ("'0.5'", "[3:52,0:4]"),
        ("ARRAY[1,0.3]", "[3:102,0:2]"),
        ("'{1,0.3}'", "[3:102,0:2]"),
        ("'[0:1,0:2]'::mdomain", "[0:1,0:2]"),
    ],
)
def test_the_size_of_a_scaled_array(db, size, expected):
    assert db.one(f"SELECT md_domain(md_scale(md_grid('[3:102,0:9]', 0), {size}))") == expected


@pytest.mark.parametrize("cells", [2, 5, 7, 40])
def test_center_takes_the_cell_under_each_new_centre(db, cells):
    taken = np.floor((np.arange(cells) + 0.5) * 25 / cells)
    expect(db, f"md_scale(md_grid('[0:24]', 0), '[0:{cells - 1}]', 'center')", taken)
