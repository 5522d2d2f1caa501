"""Float arrays give the same sums whichever form their summaries were written in."""

import math
from pathlib import Path

import numpy as np
import pytest

from cells import expect

FOLDER = Path(__file__).parent / "sums"
# Tiles of 2 by 2 cells, of which the first row is constant. The rows from 12 on are null.
TILES = 60


def cells():
    y, x = np.mgrid[:12, :24]
    return (np.maximum(y, 1) * 24 + x * (y > 1) - 150) / 7


def sum_and_reads(db, name):
    db.run("SELECT md_io_reset()")
    total = db.one("SELECT md_sum(a) FROM golden WHERE name = %s", name)
    return total, db.one("SELECT tiles_read FROM md_io_stats()")


@pytest.mark.parametrize(("script", "reads"), [("short.sql", TILES), ("long.sql", 0)])
def test_summaries_open_and_give_the_exact_sum(db, script, reads):
    db.cluster.psql((FOLDER / script).read_text(), db.name)
    assert db.problems() == []
    expected = cells()
    for name in ["stored", "packed"]:
        expect(db, f"SELECT a[0:11] FROM golden WHERE name = '{name}'", expected)
        assert sum_and_reads(db, name) == (math.fsum(expected.flat), reads)

    # A patch puts long summaries beside those that are there.
    db.run("UPDATE golden SET a[4:5][0:1] = a[4:5][0:1] * 0.3")
    expected[4:6, :2] *= 0.3
    assert sum_and_reads(db, "stored") == (math.fsum(expected.flat), max(reads - 1, 0))
    assert db.column("SELECT md_sum(a::text::marray) FROM golden") == [math.fsum(expected.flat)] * 2


def test_computing_the_tiles_anew_gives_them_exact_sums(db):
    db.cluster.psql((FOLDER / "short.sql").read_text(), db.name)
    db.run("UPDATE golden SET a = -(-a)")
    assert sum_and_reads(db, "stored") == (math.fsum(cells().flat), 0)
