"""Whatever happens to a table, each array stays equal to a bytea twin that NumPy has made."""

import pytest

from twin_steps import Model

# The little memory for decoding makes most transactions spill or stream.
SETTINGS = {"wal_retrieve_retry_interval": "100ms", "logical_decoding_work_mem": "256kB"}


def soak(seed, rounds, large=False):
    return pytest.param(seed, rounds, large, marks=pytest.mark.soak)


@pytest.mark.parametrize(
    ("seed", "rounds", "large"),
    [(1, 1, False), soak(2, 4), soak(3, 4), soak(4, 4), soak(5, 1, large=True)],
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
