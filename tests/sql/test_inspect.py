"""What the functions that inspect an array tell. test_tile_counts.py measures costs with them."""

import numpy as np
import pytest

from cells import decoded


@pytest.fixture
def cells(db, rng):
    """Stored in the table `t`, as three tiles of 100 rows."""
    cells = rng.integers(0, 1000, (300, 200), np.int32)
    layout = '{"tile": [100, 200], "codec": "raw"}'
    db.run(f"CREATE TABLE t AS SELECT md_retile({decoded(cells)}, '{layout}') AS a")
    return cells


def test_tiles_are_summarised_as_numpy_does(db, cells):
    found = db.all("SELECT count, min, max, sum FROM t, md_tiles(a) s ORDER BY s.domain")
    assert found == [(t.size, t.min(), t.max(), t.sum()) for t in np.split(cells, 3)]
    info = db.one("SELECT form, tiles, tile_shape, codec FROM t, md_info(a)")
    assert info == ("stored", 3, [100, 200], "raw")


def test_explain_foretells_the_tiles_that_are_read(db, cells):
    window = "(a * a)[50:149]"
    db.run("SELECT md_io_reset()")
    assert db.one(f"SELECT md_explain({window}) FROM t").endswith("tiles to read: 2")
    assert db.one(f"SELECT md_sum({window}) FROM t") == (cells[50:150] ** 2).sum()
    assert db.one("SELECT tiles_read FROM md_io_stats()") == 2
