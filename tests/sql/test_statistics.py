"""md_argmin, md_argmax, running sums and histograms, against NumPy."""

import numpy as np
import pytest

from cells import as_double, expect

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def test_argmin_and_argmax_give_coordinates(db, rng, reals):
    for a in reals:
        axis = int(rng.integers(a.cells.ndim))
        for name in ("argmin", "argmax"):
            offsets = getattr(as_double(a.cells), name)(axis)
            expect(
                db,
                f"md_{name}({a.sql}, {axis})",
                np.ma.array(offsets + a.lo[axis], mask=a.cells.mask.all(axis)),
            )
    assert db.one("SELECT md_argmin('{1,NaN,0,NaN}', 0)::int") == 1


def test_cumsum(db, rng, samples):
    for a in samples:
        axis = int(rng.integers(a.cells.ndim))
        sums = np.ma.array(
            as_double(a.cells).filled(0).cumsum(axis), mask=(~a.cells.mask).cumsum(axis) == 0
        )
        expect(db, f"md_cumsum({a.sql}, {axis})", sums, a.lo)
    db.fails("22003", "SELECT md_cumsum('{9223372036854775807,1}', 0)")


def test_histogram(db, rng, reals):
    for a in reals:
        bins, lo, hi = int(rng.integers(1, 40)), -int(rng.integers(0, 60)), int(rng.integers(1, 90))
        counts, _ = np.histogram(as_double(a.cells).compressed(), bins, (lo, hi))
        expect(db, f"md_histogram({a.sql}, {bins}, {lo}, {hi})", counts, [0])
    tenths = np.histogram(np.arange(11) / 10, 10, (0, 1))[0]
    expect(db, "md_histogram(md_grid('[0:10]', 0) / 10, 10, 0, 1)", tenths)
    expect(db, "md_coords(md_histogram('{NaN}', 2, 0, 1), 0)", [0.25, 0.75])


def test_the_edges_of_a_histogram_are_rounded_as_its_cells_are(db):
    expect(db, "md_histogram('float32[0:2]={0.1,0.2,0.3}', 2, 0.1, 0.3)", [1, 2])
    expect(db, "md_histogram('float32[0:2]={0.7,0.8,0.9}', 2, 0.7, 0.9)", [1, 2])
