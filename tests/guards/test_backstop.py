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


@pytest.mark.parametrize(("threads", "victim"), [(1, "The backend"), (8, "A worker thread")])
def test_an_allocation_that_fails_ends_at_most_its_own_connection(db, threads, victim):
    db.run("CREATE TABLE t (n int)")
    waves = "md_generate('[y(0:999),x(0:999)]', 'sin(x * y)')"
    work = f"SELECT md_sum(md_focal({waves}, '[-1:1,-1:1]', 'max'))"
    details = []
    for spare in [*range(0, 12 << 20, 1 << 19), 20 << 20, 60 << 20]:
        session = db.connect()
        session.run(f"SET array_ext.max_threads = {threads}")
        # This starts the threads, and leaves them little memory to use again.
        session.run("SELECT md_sum(md_generate('[x(0:999999)]', 'x % 7'))")
        session.run("BEGIN; INSERT INTO t VALUES (1)")
        cap_memory(session, status_bytes(session.conn.info.backend_pid, "VmData") + spare, "data")
        try:
            session.run(work)
        except psycopg.Error as error:
            assert error.sqlstate == "53200"
            details += [error.diag.message_detail] * session.conn.closed
        session.close()
    assert any(detail.startswith(victim) for detail in details), "the backstop was never reached"
    # This session would be gone after a restart, and would wait for a lock that was left behind.
    db.run("BEGIN; LOCK t")
    assert db.one("SELECT count(*) FROM t") == 0
    db.run("COMMIT")
