"""Standbys read the same tiles; subscribers get values and store their own."""

import pytest

from database import Database, wait_until
from stored import JUST_LARGE, SMALL, A, B, assert_holds, create, patched, put, stored_count

FAST = {"wal_retrieve_retry_interval": "100ms", "logical_decoding_work_mem": "64kB"}


def catch_up(primary):
    position = primary.one("SELECT pg_current_wal_insert_lsn()")
    primary.run("SELECT pg_switch_wal()")
    query = "SELECT bool_and(replay_lsn >= %s) FROM pg_stat_replication"
    wait_until(lambda: primary.one(query, position))


def subscribe(publisher, subscriber, what, options="binary = false"):
    publisher.run(f"CREATE PUBLICATION p FOR {what}")
    conninfo = publisher.cluster.conninfo().replace("'", "''")
    subscriber.run(f"CREATE SUBSCRIPTION s CONNECTION '{conninfo}' PUBLICATION p WITH ({options})")
    wait_until(lambda: subscriber.one("SELECT bool_and(srsubstate = 'r') FROM pg_subscription_rel"))


@pytest.fixture
def pair(new_server):
    publisher, subscriber = new_server(wal_level="logical", **FAST), new_server(**FAST)
    create(publisher, "t", A, B)
    create(subscriber, "t")
    yield publisher, subscriber
    assert publisher.problems() == subscriber.problems() == []


def test_a_streaming_standby_reads_and_takes_over(new_server, new_cluster):
    primary = new_server()
    create(primary, "t", A, B)
    cluster = new_cluster()
    primary.cluster.run("pg_basebackup", "-D", cluster.datadir, "-R", "-cfast", "--no-sync")
    cluster.start(hot_standby_feedback="on")
    with Database(cluster, "postgres") as standby:
        primary.run("UPDATE t SET a[10:19][10:19] = 7 WHERE id = 1; DELETE FROM t WHERE id = 2")
        catch_up(primary)
        assert standby.one("SELECT pg_is_in_recovery()")
        assert_holds(standby, "t", patched(A, 7))
        assert standby.problems() == []

        assert standby.one("SELECT pg_promote()")
        standby.run("UPDATE t SET a[15:24][15:24] = 8")
        assert_holds(standby, "t", patched(patched(A, 7), 8, 15))
        assert standby.problems() == []


@pytest.mark.parametrize(
    ("what", "options"),
    [("TABLE t", "binary = false"), ("ALL TABLES", "binary = true, streaming = true")],
)
def test_logical_replication(pair, what, options):
    publisher, subscriber = pair
    subscribe(publisher, subscriber, what, options)
    assert_holds(subscriber, "t", A, B)

    put(publisher, "t", SMALL, B, first_id=3)
    publisher.run("UPDATE t SET a[10:19][10:19] = 7 WHERE id = 1; DELETE FROM t WHERE id = 2")
    publisher.run("BEGIN; UPDATE t SET a = a + 1; ROLLBACK; UPDATE t SET id = 5 WHERE id = 4")
    catch_up(publisher)
    assert_holds(subscriber, "t", patched(A, 7), SMALL, B)
    assert stored_count(subscriber) == 2

    publisher.run("TRUNCATE t")
    catch_up(publisher)
    assert stored_count(subscriber) == 0


@pytest.mark.parametrize("maintenance", ["VACUUM", "VACUUM FULL", "REINDEX TABLE CONCURRENTLY"])
def test_a_lagging_subscriber_gets_values_that_were_vacuumed_since(pair, maintenance):
    publisher, subscriber = pair
    publisher.run("ALTER TABLE t REPLICA IDENTITY FULL")
    subscribe(publisher, subscriber, "TABLE t")
    subscriber.run("ALTER SUBSCRIPTION s DISABLE")
    wait_until(lambda: not publisher.one("SELECT bool_or(active) FROM pg_replication_slots"))
    publisher.run("UPDATE t SET a = a + 1")
    publisher.run("UPDATE t SET a[10:19][10:19] = 7")
    publisher.run("DELETE FROM t WHERE id = 2")
    publisher.run(f"{maintenance} array_ext.tiles")
    publisher.run("UPDATE t SET a[15:24][15:24] = 8")
    publisher.vacuum_tiles()
    subscriber.run("ALTER SUBSCRIPTION s ENABLE")
    catch_up(publisher)
    assert_holds(subscriber, "t", patched(patched(A + 1, 7), 8, 15))


def test_a_subscriber_cloned_from_its_publisher_keeps_its_own_tiles(new_server, new_cluster):
    publisher = new_server(wal_level="logical")
    create(publisher, "t", A, B)
    cluster = new_cluster()
    publisher.cluster.run("pg_basebackup", "-D", cluster.datadir, "-cfast", "--no-sync")
    cluster.start()
    with Database(cluster, "postgres") as subscriber:
        subscriber.run("ALTER TABLE t RENAME TO kept")
        create(subscriber, "t")
        subscribe(publisher, subscriber, "ALL TABLES")
        publisher.run("DELETE FROM t")
        catch_up(publisher)
        subscriber.vacuum_tiles()
        assert_holds(subscriber, "t")
        assert_holds(subscriber, "kept", A, B)
        assert subscriber.problems() == []


def test_an_array_too_large_to_travel_stops_the_subscription_clearly(pair):
    publisher, subscriber = pair
    create(publisher, "big")
    JUST_LARGE.put(publisher, "big")
    subscribe(publisher, subscriber, "TABLE t", "disable_on_error = true")
    publisher.run("INSERT INTO t SELECT 3, a FROM big")
    wait_until(lambda: not subscriber.one("SELECT subenabled FROM pg_subscription"))
    assert "too large for logical replication" in subscriber.cluster.log()
    assert_holds(subscriber, "t", A, B)
