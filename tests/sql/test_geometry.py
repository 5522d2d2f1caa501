"""Moving cells to other positions, against NumPy."""

import numpy as np

from cells import expect, whole


def test_shift_flip_step_and_transpose(db, rng, samples):
    for a in samples:
        axes = a.cells.ndim
        offsets = rng.integers(-20, 20, axes)
        expect(db, f"md_shift({a.sql}, ARRAY{offsets.tolist()})", a.cells, a.lo + offsets)
        axis = rng.integers(axes)
        expect(db, f"md_flip({a.sql}, {axis})", np.flip(a.cells, axis), a.lo)
        steps = rng.choice([-3, -1, 1, 2, 3, 100], axes).tolist()
        stepped = a.cells[tuple(slice(None, None, step) for step in steps)]
        expect(db, f"md_step({a.sql}, ARRAY{steps})", stepped, a.lo)
        order = rng.permutation(axes).tolist()
        turned = a.cells.transpose(order)
        expect(db, f"md_transpose({a.sql}, ARRAY{order})", turned, [a.lo[i] for i in order])
        expect(db, f"md_transpose({a.sql})", a.cells.T, a.lo[::-1])


def test_large_stored_arrays_give_the_same_cells(db):
    """At this size the work is split into tiles, and the tiles into parts."""
    height, width = 700, 900
    cells = np.arange(height * width).reshape(height, width)
    db.run(f"""CREATE TABLE t AS
        SELECT md_retile(md_generate('[y(0:{height - 1}),x(0:{width - 1})]',
        'y * {width} + x'), '{{"tile": [90, 110]}}') AS a""")
    order = np.argsort(np.arange(height) * 37 % 101, kind="stable")
    y, x = np.indices(cells.shape)
    for sql, expected in {
        "md_transpose(md_flip(a, 1))": cells[:, ::-1].T,
        "md_reshape(a, '[0:899,0:6,0:99]')": cells.reshape(900, 7, 100),
        "md_scale(a, '[0:32,0:40]')": cells[
            np.ix_(np.arange(33) * 700 // 33, np.arange(41) * 900 // 41)
        ],
        "md_sort(a, 0, md_grid('[0:699]', 0) * 37 % 101)": cells[order],
        "md_gather(a, a * 7 % 700, a * 13 % 900)": cells[cells * 7 % 700, cells * 13 % 900],
        "md_generate('[i(0:299),j(0:299)]', '$1[i + j][600 + i - 2 * j]', a)": cells[
            (y + x)[:300, :300], (600 + y - 2 * x)[:300, :300]
        ],
        "md_cumsum(a, 0)": cells.cumsum(0),
        "md_cumsum(a, 1)": cells.cumsum(1),
        "md_coarsen(a, '{7,9}', 'median')": np.median(cells.reshape(100, 7, 100, 9), (1, 3)),
        "md_scale(a, '[0:99,0:99]', 'average')": cells.reshape(100, 7, 100, 9).mean((1, 3)),
        "md_filter(a, '{{1,0,0,0,-3}}', 'wrap')": np.roll(cells, 2, 1) - 3 * np.roll(cells, -2, 1),
        "md_focal(a, '[-9:0,-12:12]', 'min')": cells[np.maximum(y - 9, 0), np.maximum(x - 12, 0)],
    }.items():
        for memory in ("64MB", "1MB"):
            db.run(f"SET array_ext.work_mem = '{memory}'")
            np.testing.assert_allclose(
                whole(db, f"SELECT {sql} FROM t"), expected, 1e-12, err_msg=sql
            )
        corner = tuple(slice(n // 2, n // 2 + 3) for n in expected.shape)
        window = "".join(f"[{part.start}:{part.stop - 1}]" for part in corner)
        expect(db, f"SELECT ({sql}){window} FROM t", expected[corner], exact=False)
