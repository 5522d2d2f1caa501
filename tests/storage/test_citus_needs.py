"""What Citus depends on, checked where it is not installed too."""

import numpy as np
import pytest

from stored import A, B, assert_cells, noise, put, read

CELL_BY_CELL = {
    "md_sum_agg": np.sum,
    "md_avg_agg": np.mean,
    "md_min_agg": np.min,
    "md_max_agg": np.max,
}


@pytest.mark.parametrize(
    "definition",
    [
        "CREATE TABLE t (id int, a marray)",
        "CREATE TABLE t (id int); ALTER TABLE t ADD a marray",
        "CREATE TABLE t AS SELECT 0 AS id, NULL::marray AS a",
        """CREATE TABLE t (id int, a marray) PARTITION BY LIST (id);
           CREATE TABLE part PARTITION OF t DEFAULT""",
        """CREATE TABLE t (id int, a marray); SELECT md_set_layout('t', 'a', '{"tile": [9, 9]}')""",
    ],
)
def test_a_table_with_arrays_has_only_internal_triggers(db, definition):
    db.run(definition)
    put(db, "t", A)
    kinds = db.column("""SELECT DISTINCT tgisinternal FROM pg_trigger
        JOIN pg_class c ON c.oid = tgrelid WHERE relnamespace = 'public'::regnamespace""")
    assert kinds == [True]


def test_the_aggregates_have_a_combine_function_and_a_state_that_is_not_internal(db):
    partial = db.column("""SELECT DISTINCT aggfnoid::regproc::text FROM pg_aggregate
        WHERE aggcombinefn <> 0 AND aggtranstype = 'array_ext.state'::regtype""")
    assert {name.removeprefix("public.") for name in partial} == {*CELL_BY_CELL, "md_from_cells"}


@pytest.mark.parametrize("name", CELL_BY_CELL)
def test_states_can_be_sent_as_text_and_combined(db, src, name):
    put(db, "src", noise(5), first_id=3)
    step, combine, final = db.one(
        """SELECT aggtransfn, aggcombinefn, aggfinalfn FROM pg_aggregate
        WHERE aggfnoid = %s::regproc""",
        name,
    )
    db.run(f"""
        CREATE AGGREGATE on_worker(marray) (STYPE = array_ext.state, SFUNC = {step});
        CREATE AGGREGATE on_coordinator(array_ext.state) (
            STYPE = array_ext.state, SFUNC = {combine}, FINALFUNC = {final});
        CREATE TABLE sent AS SELECT on_worker(a)::text AS state FROM src GROUP BY id % 2""")
    combined = read(db.connect(), "on_coordinator(state::array_ext.state)", "FROM sent")
    assert_cells(combined, CELL_BY_CELL[name]([A, B, noise(5)], axis=0))
