"""Aggregates over rows."""

import numpy as np
import pytest

from cells import COMPLEX, REALS, Sample, as_double, expect, literal, random_shape
from models import rows

CELLWISE = {"sum": np.ma.sum, "avg": np.ma.mean, "min": np.ma.min, "max": np.ma.max}
PARALLEL = """SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0;
    SET min_parallel_table_scan_size = 0; SET max_parallel_workers_per_gather = 2"""


@pytest.mark.parametrize("dtype", REALS + COMPLEX)
def test_cell_by_cell_and_stacked(db, rng, dtype):
    for axes in range(1, 6):
        first = Sample(rng, dtype, random_shape(rng, axes), nulls=0.5)
        others = [dtype] * 2 if dtype in COMPLEX else [dtype, rng.choice(REALS[:4] + REALS[-2:])]
        layers = [
            first,
            *(Sample(rng, other, first.cells.shape, first.lo, nulls=0.5) for other in others),
        ]
        stack = np.ma.stack([as_double(a.cells) for a in layers])
        for name in list(CELLWISE)[: 2 if dtype in COMPLEX else 4]:
            expect(
                db,
                f"SELECT md_{name}_agg(a) FROM {rows(layers)}",
                CELLWISE[name](stack, 0),
                first.lo,
                exact=False,
            )
        expect(
            db,
            f"SELECT md_stack(a ORDER BY n DESC) FROM {rows(layers)}",
            stack[::-1],
            [0, *first.lo],
        )


def test_from_cells_undoes_cells(db, reals):
    for a in reals:
        expect(
            db,
            f"SELECT md_from_cells(coords, value ORDER BY value) FROM md_cells({a.sql})",
            a.cells,
            a.lo,
        )
    sparse = "(VALUES (ARRAY[0,0], 1), (ARRAY[999999999,-999999999], 2)) AS t (c, v)"
    assert db.one(
        f"""SELECT md_type(a), md_count(a), md_sum(a)
        FROM (SELECT md_from_cells(c, v) AS a FROM {sparse}) AS s"""
    ) == ("int32", 2, 3)
    assert (
        "[1]"
        in db.fails(
            "22023", "SELECT md_from_cells('{1}', i) FROM generate_series(1, 2) i"
        ).message_primary
    )


def test_no_rows_give_null_and_mismatches_an_error(db):
    for name in ["md_sum_agg", "md_avg_agg", "md_min_agg", "md_max_agg", "md_stack", "md_mosaic"]:
        assert db.one(f"SELECT {name}(NULL::marray)") is None
        db.fails(
            "2202E", f"SELECT {name}(a) FROM (VALUES ('{{1}}'::marray), ('{{{{1,2}}}}')) AS t (a)"
        )
    db.fails("22003", "SELECT md_sum_agg('{9223372036854775807}') FROM generate_series(1, 2)")


def test_running_aggregates_in_a_window(db):
    query = """SELECT (md_sum_agg(md_fill('[0:1]', i)) OVER (ORDER BY i))::int[]
        FROM generate_series(1, 3) i"""
    assert db.column(query) == [[1, 1], [3, 3], [6, 6]]


def test_many_rows_are_aggregated_in_parallel(db):
    db.run(
        """CREATE TABLE t AS
        SELECT i, md_grid('[0:3]', 0) * i AS a FROM generate_series(0, 29999) i"""
    )
    db.run(f"ANALYZE t; {PARALLEL}")
    numbers = np.arange(30000)[:, None] * np.arange(4)
    for call, expected in [
        *((f"md_{name}_agg(a)", function(numbers, 0)) for name, function in CELLWISE.items()),
        ("md_from_cells(ARRAY[i], i * 2)", numbers[:, 2]),
    ]:
        assert any(
            "Partial Aggregate" in line for line in db.column(f"EXPLAIN SELECT {call} FROM t")
        )
        expect(db, f"SELECT {call} FROM t", expected)
    expect(db, "SELECT (md_stack(a ORDER BY i))[:][3] FROM t", numbers[:, 3])


def test_arrays_too_large_for_memory_are_aggregated_lazily(db):
    db.run(f"""
        CREATE TABLE t AS SELECT md_grid('[0:299,0:299]', 1) * i AS a FROM generate_series(1, 40) i;
        SET array_ext.work_mem = '1MB'; {PARALLEL}; SELECT md_io_reset()""")
    assert db.one("SELECT (md_info(md_avg_agg(a))).form FROM t") == "plan"
    assert db.one("SELECT tiles_read FROM md_io_stats()") == 0
    expect(db, "SELECT (md_avg_agg(a))[7] FROM t", np.arange(300) * 20.5, [0])


def test_a_state_cannot_be_made_up(db):
    db.fails("22023", "SELECT 'AgAAAAA='::array_ext.state")
    db.fails("22P03", "SELECT array_ext.sum_final('AQA=')")
    db.fails("0A000", "SELECT array_ext.list_step(NULL, '{1}')")


def test_like_rows_between_others(db, rng):
    """Rows of one type and tile take a short cut, which a wider type or another tiling ends."""
    types = ["int16"] * 3 + ["float32"] * 3 + ["int16", "float32"]
    layers = [
        np.ma.masked_less(rng.integers(0, 99, (40, 60)), n % 2 * 20).astype(ty)
        for n, ty in enumerate(types)
    ]
    layers[2][:] = 7
    tiles = [[9, 9] if n == 5 else None for n in range(len(layers))]
    values = ", ".join(f"({literal(a, tile=tile)})" for a, tile in zip(layers, tiles, strict=True))
    stack = np.ma.stack([as_double(a) for a in layers])
    for name, condense in CELLWISE.items():
        sql = f"SELECT md_{name}_agg(a) FROM (VALUES {values}) AS t (a)"
        expect(db, sql, condense(stack, 0), exact=False)
