"""Making arrays, against NumPy."""

import numpy as np

from cells import Sample, domain, expect, literal


def test_create_fill_and_grid(db, samples):
    for a in samples:
        shape, bounds = a.cells.shape, domain(a.cells.shape, a.lo)
        nulls = expect(
            db, f"md_create('{a.cells.dtype}', '{bounds}')", np.ma.masked_all(shape), a.lo
        )
        assert nulls.dtype == a.cells.dtype
        value = a.cells.data.flat[0]
        expect(db, f"md_fill('{bounds}', {literal(value)})", np.full(shape, value), a.lo)
        for axis, offsets in enumerate(np.indices(shape)):
            expect(db, f"md_grid('{bounds}', {axis})", offsets + a.lo[axis], a.lo)


def test_naming_axes_and_bands_keeps_the_cells(db, rng):
    a = Sample(rng, "int16", [5, 7])
    b = Sample(rng, "float32", [5, 7], a.lo)
    named = f"md_with_axes(md_struct('{{p,q}}', {a.sql}, {b.sql}), '{{y,x}}')"
    names = db.one(f"SELECT md_axis_names({named}), md_band_names({named})")
    assert names == (["y", "x"], ["p", "q"])
    expect(db, f"md_band({named}, 'p')", a.cells, a.lo)
    expect(db, f"md_band({named}, 'q')", b.cells, a.lo)
