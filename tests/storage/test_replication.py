"""Standbys read the same tiles; subscribers get arrays of any size, and store their own."""

import pytest

from database import Database, wait_until
from stored import (
    JUST_LARGE,
    SMALL,
    A,
    B,
    Large,
    assert_holds,
    create,
    noise,
    patched,
    put,
    stored_count,
    tile_rows,
)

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


def pause(publisher, subscriber):
    subscriber.run("ALTER SUBSCRIPTION s DISABLE")
    wait_until(lambda: not publisher.one("SELECT bool_or(active) FROM pg_replication_slots"))


def resume(publisher, subscriber):
    subscriber.run("ALTER SUBSCRIPTION s ENABLE")
    catch_up(publisher)


def both(pair, statement):
    for each in pair:
        each.run(statement)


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

        primary.run("CREATE UNLOGGED TABLE loose AS TABLE t")
        catch_up(primary)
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
    pause(publisher, subscriber)
    publisher.run("UPDATE t SET a = a + 1")
    publisher.run("UPDATE t SET a[10:19][10:19] = 7")
    publisher.run("DELETE FROM t WHERE id = 2")
    publisher.run(f"{maintenance} " + publisher.one("SELECT md_side_table('t')::text"))
    publisher.run("UPDATE t SET a[15:24][15:24] = 8")
    publisher.vacuum_tiles()
    resume(publisher, subscriber)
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


@pytest.mark.parametrize(
    ("large", "options"),
    [
        pytest.param(JUST_LARGE, "binary = false", id="text"),
        pytest.param(JUST_LARGE, "binary = true, streaming = true", id="binary"),
        pytest.param(Large(1100), "binary = false", id="1104MiB", marks=pytest.mark.soak),
    ],
)
def test_an_array_of_any_size_is_copied_inserted_and_replaced(pair, large, options):
    publisher, subscriber = pair
    large.put(publisher, "t", 3)
    subscribe(publisher, subscriber, "TABLE t", options)
    large.assert_in(subscriber, "t", 3)
    publisher.run("INSERT INTO t SELECT 4, a FROM t WHERE id = 3")
    publisher.run("UPDATE t SET a = (SELECT a FROM t WHERE id = 3) WHERE id = 1")
    publisher.run("DELETE FROM t WHERE id = 3")
    catch_up(publisher)
    assert subscriber.column("SELECT id FROM t ORDER BY id") == [1, 2, 4]
    for row_id in [1, 4]:
        large.assert_in(subscriber, "t", row_id)


def sent_bytes(db):
    """What a subscriber would get of the changes since the last call."""
    return db.one("""SELECT coalesce(sum(length(data)), 0) FROM pg_logical_slot_get_binary_changes(
        'meter', NULL, NULL, 'proto_version', '1', 'publication_names', 'p', 'binary', 'true')""")


@pytest.mark.parametrize("identity", ["DEFAULT", "FULL"])
def test_a_patch_sends_and_writes_only_its_tiles(pair, identity):
    publisher, subscriber = pair
    cells = noise(9, (2048, 2048))
    put(publisher, "t", cells, first_id=3)
    both(pair, f"ALTER TABLE t ADD note text, REPLICA IDENTITY {identity}")
    subscribe(publisher, subscriber, "TABLE t")
    publisher.run("SELECT pg_create_logical_replication_slot('meter', 'pgoutput')")
    before = tile_rows(subscriber)
    tile = publisher.one("SELECT max(bytes) FROM t, md_tiles(a)")

    publisher.run("UPDATE t SET a[10:19][10:19] = 7 WHERE id = 3")
    assert tile / 2 < sent_bytes(publisher) < tile + 1000
    publisher.run("UPDATE t SET note = 'x' WHERE id = 3")
    assert sent_bytes(publisher) < 1000
    publisher.run("""UPDATE t SET a = md_with_attrs(a, '{"units": "K"}') WHERE id = 3""")
    assert sent_bytes(publisher) < 1000
    catch_up(publisher)
    assert_holds(subscriber, "t", A, B, patched(cells, 7))
    assert subscriber.one("SELECT note, md_attrs(a) FROM t WHERE id = 3") == ("x", {"units": "K"})
    assert len(before - tile_rows(subscriber)) < len(before) / 16

    publisher.run("SET array_ext.replicate_patches = off; UPDATE t SET note = 'y' WHERE id = 3")
    assert sent_bytes(publisher) > cells.size
    catch_up(publisher)
    assert subscriber.one("SELECT note FROM t WHERE id = 3") == "y"


@pytest.mark.parametrize("ending", ["TRUNCATE t", "DROP TABLE t", "ALTER TABLE t DROP a"])
def test_a_lagging_subscriber_gets_what_was_written_before_the_tiles_went(pair, ending):
    publisher, subscriber = pair
    subscribe(publisher, subscriber, "TABLE t WITH (publish = 'insert, update')")
    pause(publisher, subscriber)
    # The first change to a page after a checkpoint is logged as an image of that page.
    publisher.run("DELETE FROM t WHERE id = 2")
    publisher.vacuum_tiles()
    publisher.run("CHECKPOINT")
    publisher.run("INSERT INTO t SELECT 3, a + 1 FROM t; UPDATE t SET a[10:19][10:19] = 7")
    publisher.run(ending)
    publisher.run("CHECKPOINT")
    resume(publisher, subscriber)
    assert_holds(subscriber, "t", patched(A, 7), B, patched(A + 1, 7))


def test_a_row_that_comes_to_pass_a_filter_brings_its_array(pair):
    publisher, subscriber = pair
    subscribe(publisher, subscriber, "TABLE t WHERE (id > 10)")
    pause(publisher, subscriber)
    publisher.run("UPDATE t SET id = 11 WHERE id = 1")
    publisher.run("UPDATE t SET id = 12, a[10:19][10:19] = 7 WHERE id = 2")
    publisher.run("ALTER TABLE t ALTER a TYPE marray(int32)")
    resume(publisher, subscriber)
    assert_holds(subscriber, "t", A, patched(B, 7))


@pytest.mark.subscriber_routes_to("low", "high")
def test_a_subscriber_with_its_own_partitions_tiles_and_cell_type(pair):
    publisher, subscriber = pair
    subscriber.run("""
        DROP TABLE t;
        CREATE DOMAIN plane AS marray(float32, 2) CHECK (md_count(VALUE) > 9);
        CREATE TABLE t (a plane, id int PRIMARY KEY) PARTITION BY RANGE (id);
        CREATE TABLE low PARTITION OF t FOR VALUES FROM (0) TO (10);
        CREATE TABLE high PARTITION OF t DEFAULT;
        SELECT md_set_layout('t', 'a', '{"tile": [70, 90]}')""")
    subscribe(publisher, subscriber, "TABLE t")
    publisher.run("UPDATE t SET a[10:19][10:19] = 7")
    publisher.run("UPDATE t SET id = 11, a[15:24][15:24] = 8 WHERE id = 2")
    publisher.run("UPDATE t SET id = 10 WHERE id = 1")
    catch_up(publisher)
    assert_holds(subscriber, "high", patched(A, 7), patched(patched(B, 7), 8, 15))
    layouts = "SELECT DISTINCT md_type(a), tile_shape FROM t, md_info(a)"
    assert subscriber.one(layouts) == ("float32", [70, 90])


@pytest.mark.parametrize("identity", ["DEFAULT", "FULL"])
def test_a_domain_that_no_patch_could_pass_gets_whole_arrays(pair, identity):
    publisher, subscriber = pair
    both(pair, "CREATE DOMAIN known AS marray CHECK (md_count(VALUE) IS NOT NULL)")
    both(pair, f"ALTER TABLE t ALTER a TYPE known, REPLICA IDENTITY {identity}")
    subscribe(publisher, subscriber, "TABLE t")
    publisher.run("UPDATE t SET a[10:19][10:19] = 7 WHERE id = 1; DELETE FROM t WHERE id = 2")
    catch_up(publisher)
    assert_holds(subscriber, "t", patched(A, 7))


def test_a_change_after_a_toasted_default_is_decoded(pair):
    publisher, subscriber = pair
    subscribe(publisher, subscriber, "TABLE t")
    notes = "(SELECT string_agg(md5(n::text), '') FROM generate_series(1, 150) n)"
    default = f"md_with_attrs(md_grid('[0:399,0:399]', 0), jsonb_build_object('notes', {notes}))"
    both(pair, f"CREATE FUNCTION noted() RETURNS marray STABLE RETURN {default}")
    subscriber.run("ALTER TABLE t ADD b marray DEFAULT noted()")
    publisher.run("ALTER TABLE t ADD b marray DEFAULT noted(); DELETE FROM t WHERE id = 2")
    catch_up(publisher)
    assert subscriber.one("SELECT id, b = noted() FROM t") == (1, True)


def test_rows_with_no_key_are_told_apart_by_their_cells(pair):
    publisher, subscriber = pair
    both(pair, "ALTER TABLE t DROP CONSTRAINT t_pkey, REPLICA IDENTITY FULL; TRUNCATE t")
    # These have the same bounds, count, extremes and sum.
    for cells in [A, A[::-1], A.T]:
        put(publisher, "t", cells)
    subscribe(publisher, subscriber, "TABLE t")
    subscriber.run("""UPDATE t SET a = md_retile(a, '{"tile": [50, 50]}')""")
    publisher.run("DELETE FROM t WHERE md_value(a, 0, 1) = %s", int(A[1, 0]))
    publisher.run("UPDATE t SET id = 2 WHERE md_value(a, 0, 0) = %s", int(A[-1, 0]))
    catch_up(publisher)
    assert_holds(subscriber, "t", A, A[::-1])


def test_a_row_with_no_key_is_found_in_a_column_of_another_cell_type(pair):
    publisher, subscriber = pair
    both(pair, "ALTER TABLE t DROP CONSTRAINT t_pkey, REPLICA IDENTITY FULL")
    publisher.run("""UPDATE t SET id = 1, a = md_with_attrs(a / 7.0, '{"units": "K"}')""")
    subscriber.run("ALTER TABLE t ALTER a TYPE marray(float32)")
    subscribe(publisher, subscriber, "TABLE t")
    publisher.run("UPDATE t SET id = 2 WHERE md_value(a, 0, 0) = %s", B[0, 0] / 7)
    catch_up(publisher)
    assert_holds(subscriber, "t", (A / 7).astype("float32"), (B / 7).astype("float32"))


@pytest.mark.subscriber_routes_to("one", "rest")
def test_a_patch_reaches_a_row_with_no_key_that_moves_and_is_rounded(pair):
    publisher, subscriber = pair
    publisher.run("UPDATE t SET a = a + 0.25")
    subscriber.run("""
        ALTER TABLE t ALTER a TYPE marray(int32);
        CREATE TABLE u (id int, a marray) PARTITION BY LIST (id);
        CREATE TABLE one PARTITION OF u FOR VALUES IN (1);
        CREATE TABLE rest PARTITION OF u DEFAULT;
        ALTER TABLE one REPLICA IDENTITY FULL""")
    publisher.run("CREATE TABLE u AS SELECT id, md_cast(a, 'int32') AS a FROM t WHERE id = 1")
    publisher.run("ALTER TABLE u REPLICA IDENTITY FULL")
    subscribe(publisher, subscriber, "TABLE t, u")
    publisher.run("UPDATE t SET a[10:19][10:19] = 7; UPDATE u SET id = 2, a[10:19][10:19] = 7")
    catch_up(publisher)
    assert_holds(subscriber, "t", patched(A, 7), patched(B, 7))
    assert_holds(subscriber, "rest", patched(A, 7))


def test_a_patch_for_other_cells_stops_the_subscription_and_the_remedy_works(pair):
    publisher, subscriber = pair
    subscribe(publisher, subscriber, "TABLE t", "disable_on_error = true")
    subscriber.run("UPDATE t SET a[500][500] = 30001 WHERE id = 1")
    publisher.run("UPDATE t SET a[10:19][10:19] = 7")
    wait_until(lambda: not subscriber.one("SELECT subenabled FROM pg_subscription"))
    assert "was made for other cells" in subscriber.cluster.log()

    subscriber.run("DELETE FROM t WHERE id = 1")
    publisher.run("WITH gone AS (DELETE FROM t WHERE id = 1 RETURNING *) INSERT INTO t TABLE gone")
    resume(publisher, subscriber)
    assert_holds(subscriber, "t", patched(A, 7), patched(B, 7))


@pytest.mark.parametrize(
    "change",
    [
        "ALTER a TYPE marray(float32)",
        "ADD b marray DEFAULT md_generate('[y(0:399),x(0:399)]', 'y * x')",
        "ALTER id TYPE bigint, ALTER a TYPE marray USING a + 0",
    ],
)
def test_altering_a_table_with_no_key_sends_nothing(pair, change):
    publisher, subscriber = pair
    both(pair, "ALTER TABLE t DROP CONSTRAINT t_pkey")
    subscribe(publisher, subscriber, "TABLE t")
    both(pair[::-1], f"ALTER TABLE t {change}")
    put(publisher, "t", B, first_id=3)
    catch_up(publisher)
    assert_holds(subscriber, "t", A, B, B)


def test_truncating_the_shared_tables_too_harms_no_table_of_the_subscriber(pair):
    publisher, subscriber = pair
    create(subscriber, "mine", B)
    publisher.run("CREATE MATERIALIZED VIEW only_here AS TABLE t")
    subscribe(publisher, subscriber, "ALL TABLES")
    publisher.run("TRUNCATE t, array_ext.tiles, array_ext.arrays")
    catch_up(publisher)
    assert_holds(subscriber, "t")
    assert_holds(subscriber, "mine", B)


def test_a_copy_made_from_an_old_snapshot_is_decoded_after_its_source_has_gone(pair):
    publisher, subscriber = pair
    publisher.run("CREATE PUBLICATION p FOR ALL TABLES")
    publisher.run("SELECT pg_create_logical_replication_slot('meter', 'pgoutput')")
    old = publisher.connect()
    old.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1")
    publisher.run("DELETE FROM t")
    sent_bytes(publisher)
    old.run("CREATE TABLE report AS TABLE t; COMMIT")
    publisher.vacuum_tiles()
    publisher.run("DROP TABLE report")
    assert sent_bytes(publisher) > A.size + B.size


def test_another_plugin_gets_values_that_can_be_input(pair):
    publisher, other = pair
    if not list(publisher.cluster.sandbox.prefix.rglob("test_decoding.so")):
        pytest.skip("this PostgreSQL has no contrib modules")
    publisher.run("SELECT pg_create_logical_replication_slot('text', 'test_decoding')")
    publisher.run("INSERT INTO t SELECT 3, a FROM t WHERE id = 1")
    publisher.run("UPDATE t SET a[10:19][10:19] = 7 WHERE id = 3")
    changes = """SELECT btrim(split_part(data, 'marray]:', 2), chr(39))
        FROM pg_logical_slot_peek_changes('text', NULL, NULL) WHERE data LIKE 'table public.t:%'"""
    for ending in ["", "TRUNCATE t"]:
        publisher.run(ending)
        inserted, updated = publisher.column(changes)[:2]
        # Once the other tiles are gone, only the patch is left.
        assert updated.startswith("transfer:" if ending else "uint16")
        other.run("TRUNCATE t")
        other.run("INSERT INTO t VALUES (1, %s)", inserted)
        other.run("UPDATE t SET a = %s", updated)
        assert_holds(other, "t", patched(A, 7))
