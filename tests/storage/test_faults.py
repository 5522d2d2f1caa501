"""A crash, a cancel or a full disk leaves each array wholly old or wholly new."""

import random
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psycopg
import pytest

from cells import npy
from database import wait_until
from stored import A, B, assert_holds, create, noise, read, stored_count

SEED = 20_260_101
# Every tile of this differs from the next, so each takes rows in the side table.
VAST = "md_grid('[0:999999,0:99999]', 0) * md_grid('[0:999999,0:99999]', 1)"


class Writer:
    """Changes one row at random until its connection dies, and knows what the row may hold."""

    def __init__(self, row_id):
        self.row_id = row_id
        self.random = random.Random(SEED + row_id)
        self.committed = self.attempted = None
        self.commits = 0

    def next_change(self):
        cells, seed = self.committed, self.random.getrandbits(32)
        if cells is None:
            load = noise(seed, (1500, 1500))
            return "INSERT INTO t (a, id) VALUES (md_decode(%b), %s)", [npy(load)], load
        kind = self.random.choice(["rewrite", "patch", "patch", "append", "delete"])
        if kind == "delete":
            return "DELETE FROM t WHERE id = %s", [], None
        if kind == "rewrite":
            return "UPDATE t SET a = md_cast(a # 1, 'uint16') WHERE id = %s", [], cells ^ 1
        start = len(cells) if kind == "append" else self.random.randrange(len(cells) - 400)
        rows = noise(seed, (400, 1500))
        update = f"UPDATE t SET a[{start}:{start + 399}][0:1499] = md_decode(%b) WHERE id = %s"
        return update, [npy(rows)], np.concatenate([cells[:start], rows, cells[start + 400 :]])

    def run(self, db):
        try:
            while True:
                sql, params, self.attempted = self.next_change()
                db.run(sql, *params, self.row_id)
                self.committed = self.attempted
                self.commits += 1
        except psycopg.OperationalError:
            pass

    def recover(self, db):
        """Returns whether the change that was under way was undone."""
        (cells,) = read(db, "a", f"FROM t WHERE id = {self.row_id}") or [None]
        is_old = np.array_equal(cells, self.committed)
        assert is_old or np.array_equal(cells, self.attempted)
        self.committed = cells
        return is_old


@pytest.mark.parametrize("kills", [3, pytest.param(50, marks=pytest.mark.soak)])
def test_killing_the_server_during_loads_and_updates(new_server, kills):
    # Little shared memory, so that the tiles of unfinished writes reach the files.
    db = new_server(shared_buffers="2MB", max_wal_size="64MB", autovacuum_naptime="1s")
    create(db, "t")
    delays, writers, undone = random.Random(SEED), [Writer(n) for n in range(3)], 0
    for _ in range(kills):
        with ThreadPoolExecutor(len(writers)) as pool:
            goal = sum(writer.commits for writer in writers) + 3
            running = [pool.submit(writer.run, db.connect()) for writer in writers]
            try:
                wait_until(lambda goal=goal: sum(writer.commits for writer in writers) >= goal)
                time.sleep(delays.uniform(0, 0.5))
            finally:
                db.cluster.kill()
            for each in running:
                each.result()
        db.cluster.start()
        db = db.connect()
        undone += sum(writer.recover(db) for writer in writers)
        assert db.problems() == []
    commits = sum(writer.commits for writer in writers)
    print(f"\n{kills} kills, {commits} commits, {undone} changes undone, none torn")


@pytest.mark.parametrize(
    "statement",
    [
        f"UPDATE src SET a = {VAST}",
        f"INSERT INTO src VALUES (3, {VAST})",
        f"CREATE TABLE dst AS SELECT {VAST} AS a",
    ],
    ids=["update", "insert", "create"],
)
def test_a_cancel_in_the_middle_of_a_write(db, src, statement):
    size = "SELECT pg_database_size(current_database())"
    before, writer = db.one(size), db.connect()
    with ThreadPoolExecutor() as pool:
        done = pool.submit(writer.fails, "57014", statement)
        wait_until(lambda: done.done() or db.one(size) > before + (1 << 20))
        writer.conn.cancel_safe()
        done.result()
    writer.run("UPDATE src SET a = a + 1 WHERE id = 1")
    db.vacuum_tiles()
    assert stored_count(db) == 2
    assert_holds(db, "src", A + 1, B)


def test_a_disk_that_fills_in_the_middle_of_a_write(db, src):
    # The backend may grow no file past 24 MiB, which is above the size of a WAL segment.
    writer = db.connect()
    limit = ["prlimit", f"--pid={writer.conn.info.backend_pid}", f"--fsize={24 << 20}"]
    subprocess.run(limit, check=True, **db.cluster.sandbox.as_server_user())
    with pytest.raises(psycopg.Error, match="could not extend file"):
        writer.run(f"UPDATE src SET a = {VAST}")
    assert_holds(db, "src", A, B)
    db.vacuum_tiles()
    writer.run("UPDATE src SET a = a + 1")
    assert_holds(db, "src", A + 1, B + 1)
