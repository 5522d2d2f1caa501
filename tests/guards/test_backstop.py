"""What happens when memory runs out: an error, or at worst the end of that one connection."""

import psycopg
import pytest

from probe import cap_memory, status_bytes


def test_max_memory_stops_a_statement_and_the_session_goes_on(db):
    large = "SELECT length(md_encode(md_generate('[x(0:19999999)]', 'x'), 'raw'))"
    assert db.one(large) == 160_000_000
    db.run("SET array_ext.max_memory = '64MB'")
    assert "array_ext.max_memory" in db.fails("53200", large).message_hint
    assert db.one("SELECT md_sum(md_generate('[x(1:1000000)]', 'x'))") == 500_000_500_000


def test_only_a_superuser_sets_max_memory(db, role):
    user = db.connect(role())
    user.run("SELECT '{1}'::marray")
    user.fails("42501", "SET array_ext.max_memory = '1TB'")


@pytest.mark.parametrize("threads", [1, 4])
def test_an_allocation_that_fails_ends_at_most_its_own_connection(db, threads):
    db.run("CREATE TABLE t (n int)")
    waves = "md_generate('[y(0:2999),x(0:2999)]', 'sin(x * y)')"
    work = f"SELECT md_sum(md_focal({waves}, '[-1:1,-1:1]', 'max'))"
    ended = 0
    for spare in [0, 1 << 18, 1 << 20, 3 << 20, 8 << 20, 20 << 20, 60 << 20]:
        session = db.connect()
        session.run(f"SET array_ext.max_threads = {threads}")
        # This starts the threads, and leaves them little memory to use again.
        session.run("SELECT md_sum(md_generate('[x(0:999999)]', 'x % 7'))")
        session.run("BEGIN; INSERT INTO t VALUES (1)")
        cap_memory(session, status_bytes(session.conn.info.backend_pid, "VmSize") + spare)
        try:
            session.run(work)
        except psycopg.Error as error:
            assert error.sqlstate == "53200"
            ended += session.conn.closed
        session.close()
    assert ended > 0, "the backstop was never reached"
    # This session would be gone after a restart, and would wait for a lock that was left behind.
    db.run("BEGIN; LOCK t")
    assert db.one("SELECT count(*) FROM t") == 0
    db.run("COMMIT")
