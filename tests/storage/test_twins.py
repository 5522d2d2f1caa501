"""Whatever happens to a table, each array stays equal to a bytea twin that NumPy has made."""

from random import Random

import pytest

from twin_steps import Model
from twins import Twin, agreeing_rows, literal, pair_sql, random_cells

# The little memory for decoding makes most transactions spill or stream.
SETTINGS = {"wal_retrieve_retry_interval": "100ms", "logical_decoding_work_mem": "256kB"}


def soak(seed, rounds, large=False):
    return pytest.param(seed, rounds, large, marks=pytest.mark.soak)


@pytest.mark.parametrize(
    ("seed", "rounds", "large"),
    [(1, 1, False), soak(2, 3), soak(3, 3), soak(4, 3), soak(5, 1, large=True)],
)
def test_arrays_agree_with_their_twins(new_server, seed, rounds, large):
    publisher, subscriber = new_server(wal_level="logical", **SETTINGS), new_server(**SETTINGS)
    model = Model(publisher, subscriber, seed, large)
    model.play(rounds)

    print(f"\nseed {seed}:")
    for name, count in sorted(model.counts.items()):
        print(f"{count:6} {name.replace('_', ' ')}")
    for place in ["after steps", "in old snapshots", "in restored dumps", "on the subscriber"]:
        assert model.counts[f"rows read {place}"] > 0
    assert model.counts["steps with a paused subscriber"] > 0
    if large:
        assert model.counts["edits of a large array"] > 0
        assert model.counts["large arrays restored"] > 0


@pytest.mark.parametrize(
    "change",
    [
        "a[0][0]['v'] = coalesce(md_value(a['v'], 0, 0) / 2, 1)",
        "a = md_shift(a, '{1,0}')",
        "a = md_with_coords(a, 0, ARRAY[1, 2, 5])",
        """a = md_with_attrs(a, '{"units": "m"}')""",
        "a = NULL",
    ],
)
def test_the_comparison_notices_a_change_to_the_array_alone(db, change):
    bands = ["u", "v"]
    twin = Twin(random_cells(Random(0), 3, 3, bands), bands, coords=[1, 2, 4])
    db.run("CREATE TABLE t (id int, note int, a marray, a_twin bytea)")
    db.run(f"INSERT INTO t VALUES (1, 1, {', '.join(pair_sql(twin, literal))})")
    assert len(agreeing_rows(db, "t")) == 1
    db.run(f"UPDATE t SET {change}")
    with pytest.raises(AssertionError, match="t.a of row 1"):
        agreeing_rows(db, "t")
