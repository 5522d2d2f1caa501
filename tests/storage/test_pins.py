"""Workers copy tiles out of pinned buffers. The fixtures fail a test that leaks a pin."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psycopg
import pytest

from database import Database, wait_until
from stored import create, noise, wait_until_blocked

# 128 tiles, of which the first eight are read before any worker is woken.
CELLS = noise(7, (2048, 4096))
TOTAL = 2 * int(CELLS.sum())
SCAN = "SELECT md_sum(a * 2) FROM t"
THREADS = "SET array_ext.max_threads = 3"


@pytest.fixture
def large(db):
    create(db, "t", CELLS)
    db.run(THREADS)
    return db


def freeze(db):
    """Needs the only pin on each page. The limit only turns a hang into a failure."""
    with Database(db.cluster, db.name) as other:
        other.run("SET statement_timeout = '60s'")
        other.run(f"VACUUM (FREEZE) {', '.join(other.side_tables())}")


@pytest.mark.parametrize("buffers", ["256kB", "8MB", "24MB"])
def test_many_scans_do_not_use_up_a_few_buffers(new_server, buffers):
    db = new_server(shared_buffers=buffers, max_connections=10, max_wal_senders=0, autovacuum="off")
    create(db, "t", CELLS)
    clients = [db.connect() for _ in range(4 if buffers == "256kB" else 8)]

    def scan(client):
        client.run(THREADS)
        return [client.one(SCAN) for _ in range(5)]

    with ThreadPoolExecutor(len(clients)) as pool:
        assert list(pool.map(scan, clients)) == [[TOTAL] * 5] * len(clients)


def test_scans_while_the_array_is_rewritten_and_vacuumed(large):
    writer = large.connect()

    def rewrite():
        for _ in range(6):
            writer.run("UPDATE t SET a = md_flip(a, 0)")
            writer.vacuum_tiles()

    with ThreadPoolExecutor(1) as pool:
        rewriting = pool.submit(rewrite)
        while not rewriting.done():
            assert large.one(SCAN) == TOTAL
        rewriting.result()


def test_a_scan_that_fails_or_stops_early_gives_its_pins_back(large):
    large.run("UPDATE t SET a[1000][7] = 30001")
    large.run("BEGIN")
    assert large.one("SELECT md_some(a % 30002 + a % 2 = 30002) FROM t")
    large.run("""DO $$ BEGIN
        PERFORM md_sum(md_div(a, a - 30001)) FROM t;
        ASSERT false;
    EXCEPTION WHEN division_by_zero THEN END $$""")
    assert large.one(SCAN) == TOTAL + 2 * (30001 - int(CELLS[1000, 7]))
    freeze(large)
    large.run("COMMIT")


def test_no_pin_is_held_while_a_users_function_runs(large):
    large.run("""CREATE FUNCTION waits(cell int) RETURNS int LANGUAGE plpgsql AS $$
        BEGIN PERFORM pg_advisory_xact_lock(1); RAISE no_data_found; END $$""")
    other = large.connect()
    other.run("SELECT pg_advisory_lock(1)")
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(
            large.fails, "P0002", "SELECT md_map('waits(int)', md_max(a, 0)) FROM t"
        )
        try:
            wait_until_blocked(other, large)
            freeze(other)
        finally:
            other.run("SELECT pg_advisory_unlock(1)")
        running.result()


def test_a_later_call_reads_the_tiles_that_an_earlier_one_had_only_found(large):
    large.run("UPDATE t SET a[1000][7] = 30001")
    cells = CELLS.astype(np.int64)
    cells[1000, 7] = 30001
    # Each call stops in the middle, and the statement keeps the tiles at the window's edge.
    query = """SELECT md_some(w % 30002 + w % 2 = 30002), md_sum(w * 2)
        FROM t, generate_series(1, 4) AS n, LATERAL (SELECT a[n:][n:300] AS w) s ORDER BY n"""
    assert large.all(query) == [(True, 2 * int(cells[n:, n:301].sum())) for n in range(1, 5)]


@pytest.mark.parametrize(
    "harm",
    [
        "DELETE FROM {tiles}",
        "UPDATE {tiles} SET comp = comp + 1",
        "UPDATE {tiles} SET bucket = set_byte(bucket, 9, get_byte(bucket, 9) # 1)",
    ],
)
def test_damage_that_a_worker_meets_is_an_error(large, harm):
    large.harm_tiles("t", harm + " WHERE part = 3 AND tid = (SELECT min(tid) + 100 FROM {tiles})")
    large.vacuum_tiles()
    large.fails("XX001", SCAN)
    large.run("DELETE FROM t")


@pytest.mark.parametrize(
    ("stop", "sqlstate"), [("pg_cancel_backend", "57014"), ("pg_terminate_backend", "57P01")]
)
def test_a_scan_is_stopped_from_outside(large, stop, sqlstate):
    for _ in range(5):
        victim = large.connect()
        victim.run(THREADS)
        pid = victim.conn.info.backend_pid
        endless = "SELECT sum(md_sum(a * n)) FROM t, generate_series(1, 100000) AS n"
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(victim.run, endless)
            busy = """SELECT state = 'active' AND query_start < now() - interval '50 ms'
                FROM pg_stat_activity WHERE pid = %s"""
            wait_until(lambda pid=pid, busy=busy: large.one(busy, pid))
            large.run(f"SELECT {stop}(%s)", pid)
            with pytest.raises(psycopg.Error) as stopped:
                running.result()
        assert stopped.value.sqlstate == sqlstate
    assert large.one(SCAN) == TOTAL
