"""A subscription from the time of release 0.1.0 goes on through the update and md_move_tiles()."""

import pytest

from database import wait_until
from released import CELLS, MOVE, UPDATE, add_large, assert_filled
from stored import JUST_LARGE, A, assert_cells, assert_holds, create, patched, put, read

FAST = {"wal_retrieve_retry_interval": "100ms", "logical_decoding_work_mem": "64kB"}
BY_KEY = ("TABLE t", "DEFAULT", "binary = false")
BY_ROW = ("ALL TABLES", "FULL", "binary = true, streaming = true")


@pytest.fixture
def pair(old_server):
    publisher = old_server(wal_level="logical", **FAST)
    subscriber = old_server(**FAST)
    yield publisher, subscriber
    assert publisher.problems() == subscriber.problems() == []


def subscribe(publisher, subscriber, what, options="binary = false"):
    """Both have the same rows already."""
    publisher.run(f"CREATE PUBLICATION p FOR {what}")
    conninfo = publisher.cluster.conninfo().replace("'", "''")
    subscriber.run(f"""CREATE SUBSCRIPTION s CONNECTION '{conninfo}' PUBLICATION p
        WITH (copy_data = false, disable_on_error = true, {options})""")


def pause(publisher, subscriber):
    subscriber.run("ALTER SUBSCRIPTION s DISABLE")
    wait_until(lambda: not subscriber.one("SELECT count(pid) FROM pg_stat_subscription"))
    wait_until(lambda: not publisher.one("SELECT bool_or(active) FROM pg_replication_slots"))


def catch_up(publisher, subscriber):
    def is_enabled():
        return subscriber.one("SELECT subenabled FROM pg_subscription")

    position = publisher.one("SELECT pg_current_wal_insert_lsn()")
    publisher.run("SELECT pg_switch_wal()")
    query = "SELECT bool_and(replay_lsn >= %s) FROM pg_stat_replication"
    wait_until(lambda: publisher.one(query, position) or not is_enabled())
    assert is_enabled(), subscriber.cluster.log()[-2000:]


@pytest.mark.parametrize(
    ("what", "identity", "options", "is_lagging"),
    [
        pytest.param(*BY_KEY, False, id="by key"),
        pytest.param(*BY_KEY, True, id="by key, lagging", marks=pytest.mark.soak),
        pytest.param(*BY_ROW, False, id="by row", marks=pytest.mark.soak),
        pytest.param(*BY_ROW, True, id="by row, lagging"),
    ],
)
def test_changes_at_each_stage_arrive(pair, what, identity, options, is_lagging):
    publisher, subscriber = pair
    for db in pair:
        db.run(f"ALTER TABLE t REPLICA IDENTITY {identity}; DELETE FROM t WHERE id = 3")
    subscribe(publisher, subscriber, what, options)
    if is_lagging:
        subscriber.run(UPDATE)
        pause(publisher, subscriber)
    expected = CELLS[:2]
    steps = [(subscriber, UPDATE), (publisher, UPDATE), (publisher, MOVE), (subscriber, MOVE)]
    for turn, (db, step) in enumerate(steps):
        db.run(step)
        start = 15 + 5 * turn
        publisher.run(f"UPDATE t SET a[{start}:{start + 9}][{start}:{start + 9}] = {turn}")
        publisher.run("UPDATE t SET id = id + 1 WHERE id = (SELECT max(id) FROM t)")
        publisher.run("DELETE FROM t WHERE id = (SELECT min(id) FROM t WHERE id > 1)")
        put(publisher, "t", A + turn, first_id=10 * (turn + 1))
        expected = [patched(cells, turn, start) for cells in expected] + [A + turn]
        del expected[1]
        publisher.vacuum_tiles()
        if not is_lagging:
            catch_up(publisher, subscriber)
            assert_holds(subscriber, "t", *expected)
    subscriber.run("ALTER SUBSCRIPTION s ENABLE")
    catch_up(publisher, subscriber)
    assert_holds(publisher, "t", *expected)
    assert_holds(subscriber, "t", *expected)


@pytest.mark.soak
def test_a_move_leaves_a_table_without_a_key_as_it_is_on_the_subscriber(pair):
    publisher, subscriber = pair
    for db in pair:
        db.run(f"CREATE TABLE keyless AS TABLE t; {UPDATE}")
    subscribe(publisher, subscriber, "TABLE keyless")
    assert publisher.one("SELECT md_move_tiles('keyless')") == 2
    put(publisher, "keyless", A, first_id=4)
    catch_up(publisher, subscriber)
    assert_holds(subscriber, "keyless", *CELLS, A)


@pytest.mark.soak
def test_a_subscriber_that_is_not_updated_takes_patches(pair):
    publisher, subscriber = pair
    subscribe(publisher, subscriber, "TABLE t")
    publisher.run(f"{UPDATE}; {MOVE}")
    publisher.run("UPDATE t SET a[15:24][15:24] = 8 WHERE id = 1")
    catch_up(publisher, subscriber)
    assert_holds(subscriber, "t", patched(CELLS[0], 8, 15), *CELLS[1:])


def test_truncating_the_publisher_s_shared_tables_spares_the_subscriber_s(pair):
    publisher, subscriber = pair
    for db in pair:
        db.run(UPDATE)
    subscribe(publisher, subscriber, "ALL TABLES")
    publisher.run(MOVE)
    publisher.run("TRUNCATE array_ext.tiles, array_ext.arrays")
    wait_until(lambda: not subscriber.one("SELECT subenabled FROM pg_subscription"))
    assert "md_move_tiles()" in subscriber.cluster.log()
    assert_filled(subscriber)
    subscriber.run(f"{MOVE}; ALTER SUBSCRIPTION s ENABLE")
    catch_up(publisher, subscriber)
    assert_filled(subscriber)


@pytest.mark.soak
def test_a_large_array_is_copied_and_follows_a_move(pair):
    publisher, subscriber = pair
    add_large(publisher)
    subscriber.run(f"{UPDATE}; CREATE SCHEMA s")
    create(subscriber, "s.big")
    subscribe(publisher, subscriber, "TABLE t")
    publisher.run("ALTER PUBLICATION p ADD TABLE s.big")
    subscriber.run("ALTER SUBSCRIPTION s REFRESH PUBLICATION")
    states = "SELECT bool_and(srsubstate = 'r') FROM pg_subscription_rel"
    wait_until(lambda: subscriber.one(f"SELECT ({states}) OR NOT subenabled FROM pg_subscription"))
    JUST_LARGE.assert_in(subscriber, "s.big")

    pause(publisher, subscriber)
    publisher.run("UPDATE s.big SET a[10:19][10:19] = 7")
    publisher.run(f"{UPDATE}; {MOVE}")
    publisher.run("UPDATE s.big SET a[15:24][15:24] = 8")
    publisher.vacuum_tiles()
    subscriber.run("ALTER SUBSCRIPTION s ENABLE")
    catch_up(publisher, subscriber)
    first = read(subscriber, f"a{JUST_LARGE.window(0)}", "FROM s.big")
    assert_cells(first, patched(patched(JUST_LARGE.slab(0), 7), 8, 15))
    total = "SELECT md_sum(a) FROM s.big"
    assert subscriber.one(total) == publisher.one(total)
