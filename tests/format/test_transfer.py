"""Streams, patches, digests and envelopes, as they were first written, open with their cells."""

import uuid
from pathlib import Path

import numpy as np
import pytest

from cells import whole
from database import Database, wait_until

FOLDER = Path(__file__).parent / "transfer"
NULL = 99
CHANGES = {
    table: (digest, patch)
    for table, digest, patch in map(str.split, (FOLDER / "changes.txt").read_text().splitlines())
}


def load(db, script):
    db.cluster.psql((FOLDER / script).read_text(), db.name)


def assert_cells(db, expression, table, expected):
    actual = whole(db, f"SELECT md_coalesce({expression}, {NULL}) FROM {table}")
    np.testing.assert_array_equal(actual, np.ma.filled(expected, NULL))


def plain():
    y, x = np.mgrid[:300, :300]
    return np.ma.masked_equal((y + x) % 5 * (x < 6), 3)


def assert_times(db, table, count):
    assert_cells(db, "md_coords(a, 't')", table, np.arange(count) ** 2 + 0.5)


def assert_patched(db):
    cells = np.full((302, 301), NULL)
    cells[2:, :300] = plain().filled(NULL)
    cells[:4, 298:] = 9
    assert_cells(db, "a", "plain", cells)
    assert db.one("SELECT md_domain(a)::text FROM plain") == "[y(-2:299),x(0:300)]"
    assert_cells(db, "a", "series", np.arange(20_001) % 7)
    assert_times(db, "series", 20_001)


@pytest.mark.parametrize("script", ["source.sql", "carriers.sql"])
def test_carriers_bring_the_arrays_of_one_row(db, script):
    load(db, script)
    assert db.column("SELECT id FROM plain") == [1]
    assert_cells(db, "a", "plain", plain())
    assert_cells(db, "b", "plain", plain() / 4)
    layout = "SELECT codec, tile_shape FROM plain, md_info({})"
    assert db.one(layout.format("a")) == ("zstd", [100, 100])
    assert db.one(layout.format("b")) == ("lz4", [300, 10])


def test_a_patch_applies_to_its_base_and_to_no_other(db):
    load(db, "source.sql")
    for table, (_, patch) in CHANGES.items():
        update = f"UPDATE {table} SET a = '{patch}'"
        db.run(update)
        db.fails("55000", update)
    assert_patched(db)


def test_a_subscriber_finds_its_row_by_a_digest(new_server):
    """The publisher has the values as text, and so sends them as they are."""
    subscriber = new_server(wal_level="logical", wal_retrieve_retry_interval="100ms")
    load(subscriber, "source.sql")
    subscriber.run("CREATE DATABASE publisher")
    with Database(subscriber.cluster, "publisher") as publisher:
        for table, (digest, _) in CHANGES.items():
            publisher.run(f"CREATE TABLE {table} AS SELECT 1 AS id, '{digest}' AS a")
            publisher.run(f"ALTER TABLE {table} REPLICA IDENTITY FULL")
        # A row with other cells comes first, and must be passed over.
        subscriber.run("""
            ALTER TABLE plain DROP b;
            CREATE TABLE kept AS TABLE plain;
            UPDATE plain SET a[0][0] = 1;
            INSERT INTO plain TABLE kept""")
        publisher.run("CREATE PUBLICATION p FOR ALL TABLES")
        publisher.run("SELECT pg_create_logical_replication_slot('s', 'pgoutput')")
        for table, (_, patch) in CHANGES.items():
            publisher.run(f"UPDATE {table} SET a = '{patch}'")
    conninfo = subscriber.cluster.conninfo("publisher").replace("'", "''")
    subscriber.run(f"""CREATE SUBSCRIPTION s CONNECTION '{conninfo}' PUBLICATION p
        WITH (create_slot = false, copy_data = false, disable_on_error = true)""")
    is_over = "SELECT md_shape(a) = '{20001}' OR NOT subenabled FROM series, pg_subscription"
    wait_until(lambda: subscriber.one(is_over))
    assert subscriber.run("DELETE FROM plain WHERE md_value(a, 0, 0) = 1").rowcount == 1
    assert_patched(subscriber)


def create_with_side_table(cluster, oid):
    """Makes the table `dated`, whose side table has this OID, as an array's id names it."""
    create = "CREATE TABLE dated (id int, a marray); SELECT md_side_table('dated')::oid"

    def side_table_after(next_oid):
        cluster.stop()
        cluster.run("pg_resetwal", "-o", str(next_oid), cluster.datadir)
        cluster.start()
        return int(cluster.psql(f"DROP TABLE IF EXISTS dated; {create}"))

    offset = side_table_after(oid // 2) - oid // 2
    assert side_table_after(oid - offset) == oid


def test_an_envelope_with_its_header_in_chunks_opens_and_can_be_patched(new_server):
    envelope, *rows = (FOLDER / "stored.txt").read_text().splitlines()
    rows = [row.split() for row in rows]
    cluster = new_server().cluster
    create_with_side_table(cluster, uuid.UUID(rows[0][0]).time_low)
    values = ", ".join("('{}', {}, {}, {}, '\\x{}')".format(*row) for row in rows)
    has_triggers = "UPDATE pg_class SET relhastriggers = {} WHERE oid = 'dated'::regclass"
    with Database(cluster, "postgres") as db:
        db.harm_tiles("dated", f"INSERT INTO {{tiles}} VALUES {values}")
        db.run(f"""
            CREATE FUNCTION as_it_is(bytea) RETURNS marray AS 'byteasend' LANGUAGE internal;
            {has_triggers.format("false")};
            INSERT INTO dated VALUES (1, as_it_is('\\x{envelope}'));
            {has_triggers.format("true")}""")
        t, x = np.mgrid[:1800, :40]
        cells = t % 3 * (x == 0)
        assert_cells(db, "a", "dated", cells)
        assert_times(db, "dated", 1800)
        assert db.problems() == []

        db.run("UPDATE dated SET a[5][5] = 7")
        db.vacuum_tiles()
        cells[5, 5] = 7
        assert_cells(db, "a", "dated", cells)
        assert_times(db, "dated", 1800)
        assert db.problems() == []
