"""Cutting arrays by subscripts, and listing their cells."""

import numpy as np
import pytest

from cells import domain, expect
from models import CUBE, RGB


def test_subscripts_take_parameters_typed_or_not(db):
    assert db.one(f"SELECT ({CUBE})[%s][%s][%s:%s]", 1, "-1", "6", 7) == "int8[x(6:7)]={8,9}"
    assert db.one(f"SELECT ({RGB})[%s]", "g") == "uint8[0:1]={2,4}"


@pytest.mark.parametrize("subscripts", ["[1][:][6:7]", "[0:1][0]", "[:][0][5:5]", "[0][0][5]"])
def test_a_view_with_subscripts_means_the_same_after_a_dump(db, subscripts):
    db.run(f"CREATE TABLE t AS SELECT md_struct('{{v}}', {CUBE}) AS a")
    query = f"SELECT a{subscripts}['v'] AS x, a['v']{subscripts} AS y FROM t"
    db.run(f"CREATE VIEW v AS {query}")
    assert db.one(db.one("SELECT pg_get_viewdef('v')")) == db.one(query)


def test_cells_are_listed_in_order_and_only_as_far_as_asked(db):
    rows = db.all(f"SELECT * FROM md_cells(({CUBE})[1][0:0])")
    assert rows == [([0, 5], 10), ([0, 6], None), ([0, 7], 12)]
    endless = "md_cells(md_grid('[0:1000000000,0:1000000000]', 1))"
    assert db.column(f"SELECT (c).value FROM (SELECT {endless} LIMIT 3) AS t (c)") == [0, 1, 2]
    several_slabs = "md_cells(md_grid('[0:2,0:499999]', 1))"
    assert db.one(f"SELECT count(*) FROM {several_slabs} WHERE value = coords[2]") == 1_500_000


def test_the_functions_that_cut_match_numpy(db, rng, reals):
    for a in reals:
        point = rng.integers(0, a.cells.shape)
        at = (point + a.lo).tolist()
        corner = a.cells[tuple(slice(offset, None) for offset in point)]
        expect(db, f"md_subset({a.sql}, '{domain(corner.shape, at)}')", corner, at)
        expect(db, f"md_trim({a.sql}, 0, {a.lo[0]}, {at[0]})", a.cells[: point[0] + 1], a.lo)
        expect(db, f"md_slice({a.sql}, 0, {at[0]})", a.cells[point[0], ...], a.lo[1:])
        expect(db, f"md_band({a.sql}, 0)", a.cells, a.lo)
        cell = a.cells[tuple(point)]
        value = db.one(f"SELECT md_value({a.sql}, VARIADIC ARRAY{at})")
        assert value == (None if cell is np.ma.masked else float(cell))
