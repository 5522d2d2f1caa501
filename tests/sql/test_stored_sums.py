"""Float sums in the index: when they spare a read, and that constraints on them hold."""

import math

import numpy as np
import pytest

from cells import FLOATS, decoded

SHAPE = (300, 400)


def sum_and_reads(db, array="a"):
    db.run("SELECT md_io_reset()")
    found = db.one(f"SELECT md_sum({array}) FROM t")
    return found, db.one("SELECT tiles_read FROM md_io_stats()")


def total(cells):
    return math.fsum(cells.flat)


def tiled(cells, tile):
    return f"md_retile({decoded(cells)}, '{{\"tile\": {tile}}}')"


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("odd", [0.1, 1e-20, -3.4e38, np.inf])
def test_sums_come_from_the_index(db, rng, dtype, odd):
    cells = rng.normal(size=SHAPE).astype(dtype)
    cells[:50, :70] = odd
    db.run(f"CREATE TABLE t AS SELECT {tiled(cells, [20, 20])} AS a")
    assert sum_and_reads(db) == (total(cells), 0)
    db.run("UPDATE t SET a[95:130][7:300] = 0.25")
    cells[95:131, 7:301] = 0.25
    assert sum_and_reads(db) == (total(cells), 0)
    assert sum_and_reads(db, "a[60:199]") == (total(cells[60:200]), 0)


def test_only_a_tile_whose_sum_is_too_long_is_read(db, rng):
    cells = rng.normal(size=SHAPE)
    cells[0, :4] = [1e300, 1e200, 1e100, 1e-100]
    # Each of these tiles has a short sum, but the nodes above them have not.
    cells[299, [0, 100, 200]] = [-1e300, -1e200, -1e100]
    db.run(f"CREATE TABLE t AS SELECT {tiled(cells, [20, 20])} AS a")
    assert sum_and_reads(db) == (total(cells), 1)
    assert db.one("SELECT md_sum(a::text::marray) FROM t") == total(cells)


@pytest.mark.parametrize("dtype", FLOATS)
def test_a_check_holds_on_insert_and_on_restore(db, blank, rng, dtype):
    cells = (rng.normal(size=SHAPE) * rng.lognormal(0, 5, SHAPE)).astype(dtype)
    db.run("""
        CREATE TABLE t (
            a marray,
            total float8 CHECK (total = md_sum(a)),
            mean float8 CHECK (mean = md_avg(a)),
            deviation float8 CHECK (deviation = md_stddev_samp(a)),
            columns marray CHECK (columns = md_sum(a, 0)))""")
    figures = "md_sum(b), md_avg(b), md_stddev_samp(b), md_sum(b, 0)"
    for tile in [[300, 400], [7, 400], [33, 17]]:
        for array in ["b", "b * 3", "md_retile(b, '{\"tile\": [64, 9]}')"]:
            source = f"(SELECT {array} FROM (SELECT {tiled(cells, tile)} OFFSET 0) AS s (b))"
            db.run(f"INSERT INTO t SELECT b, {figures} FROM {source} AS u (b)")
    db.run("UPDATE t SET a = md_retile(a, '{\"tile\": [50, 50]}') WHERE total = %s", total(cells))
    db.fails("23514", "UPDATE t SET total = total * (1 + 2.3e-16)")

    db.cluster.psql(db.cluster.run("pg_dump", "-d", db.name).stdout, blank.name)
    totals = [total(cells)] * 6 + [total(cells * 3)] * 3
    assert sorted(blank.column("SELECT md_sum(a) FROM t")) == sorted(totals)
