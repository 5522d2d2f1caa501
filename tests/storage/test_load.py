"""Eight clients share a few rows, and the outcome is that of running them one at a time."""

import random
import re
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from cells import npy
from stored import assert_cells, noise, read

CLIENTS, ROWS = 8, 6
WIDTH, FIRST_HEIGHT, SLAB = 700, 300, 40


class Client:
    """Each change returns the row's new version number, which puts all changes in one order."""

    def __init__(self, db, seed):
        self.db, self.random = db, random.Random(seed)
        self.changes, self.reads = [], []

    def step(self):
        row, seed = self.random.randrange(ROWS), self.random.getrandbits(32)
        y, x = self.random.randrange(FIRST_HEIGHT - 20), self.random.randrange(WIDTH - 20)
        kind = self.random.choices(["read", "patch", "append", "delete"], [8, 8, 3, 1])[0]
        if kind == "read":
            query = f"SELECT version, md_sum(a[{y}:][{x}:]) FROM t WHERE id = %s"
            self.reads += [
                (row, version, y, x, total) for version, total in self.db.all(query, row)
            ]
            return
        next_version = "version = nextval('versions') WHERE id = %s RETURNING version"
        if kind == "patch":
            window = f"a[{y}:{y + 19}][{x}:{x + 19}]"
            versions = self.db.column(f"UPDATE t SET {window} = {window} # 5, {next_version}", row)
        elif kind == "append":
            window = f"a[md_hi(a, 0) + 1 : md_hi(a, 0) + {SLAB}][0:{WIDTH - 1}]"
            update = f"UPDATE t SET {window} = md_decode(%b), {next_version}"
            versions = self.db.column(update, npy(noise(seed, (SLAB, WIDTH))), row)
        else:
            with self.db.conn.transaction():
                self.db.run("DELETE FROM t WHERE id = %s", row)
                versions = self.load(row, seed)
        self.changes += [(version, row, kind, seed, y, x) for version in versions]

    def load(self, row, seed):
        insert = """
            INSERT INTO t VALUES (%s, nextval('versions'), md_decode(%b))
            ON CONFLICT DO NOTHING RETURNING version"""
        return self.db.column(insert, row, npy(noise(seed, (FIRST_HEIGHT, WIDTH))))

    def run(self, steps, seconds):
        deadline = time.monotonic() + seconds
        while (steps := steps - 1) >= 0 or time.monotonic() < deadline:
            self.step()

    def private_kib(self):
        status = Path(f"/proc/{self.db.conn.info.backend_pid}/status").read_text()
        return int(re.search(r"RssAnon:\s*(\d+)", status).group(1))

    def context_kib(self):
        return self.db.one("SELECT sum(total_bytes)::int / 1024 FROM pg_backend_memory_contexts")


def replay(changes, reads):
    """Applies the changes to NumPy arrays, checking each read against the version it saw."""
    seen = {}
    for row, version, *rest in reads:
        seen.setdefault((row, version), []).append(rest)
    model = {}
    for version, row, kind, seed, y, x in sorted(changes):
        if kind == "patch":
            model[row][y : y + 20, x : x + 20] ^= 5
        elif kind == "append":
            model[row] = np.concatenate([model[row], noise(seed, (SLAB, WIDTH))])
        else:
            model[row] = noise(seed, (FIRST_HEIGHT, WIDTH))
        for y, x, total in seen.pop((row, version), []):
            assert total == model[row][y:, x:].sum()
    assert seen == {}
    return [model[row] for row in range(ROWS)]


@pytest.mark.parametrize("seconds", [0, pytest.param(60, marks=pytest.mark.soak)])
def test_eight_clients_match_a_model(db, seconds):
    db.run("CREATE SEQUENCE versions; CREATE TABLE t (id int PRIMARY KEY, version int8, a marray)")
    clients = [Client(db.connect(), seed) for seed in range(CLIENTS)]
    for row in range(ROWS):
        clients[0].changes.append((clients[0].load(row, row)[0], row, "load", row, 0, 0))

    def run_all(steps, seconds):
        with ThreadPoolExecutor(CLIENTS) as pool:
            running = [pool.submit(client.run, steps, seconds) for client in clients]
            while not all(each.done() for each in running):
                db.vacuum_tiles()
                assert db.problems() == []
                time.sleep(0.5)
            for each in running:
                each.result()
        return np.array([(client.private_kib(), client.context_kib()) for client in clients])

    warm = run_all(100, seconds / 6)
    growth = (run_all(100, seconds) - warm).max(axis=0)

    changes = [change for client in clients for change in client.changes]
    reads = [each for client in clients for each in client.reads]
    assert_cells(read(db, "a", "FROM t ORDER BY id"), *replay(changes, reads))
    print(f"\n{len(changes)} changes and {len(reads)} reads match the model")
    print(f"most growth in a backend: {growth[0]} KiB private, {growth[1]} KiB in memory contexts")
    # The allocator may keep the buffers of the largest array so far; one leaked tile in each
    # write would be several times this.
    assert growth[0] < 8192
    assert growth[1] < 1024


def test_one_transaction_with_many_writes_does_not_grow(db):
    db.run("CREATE TABLE t AS SELECT 1 AS id, md_decode(%b) AS a", npy(noise(0, (300, 700))))
    client = Client(db, 0)
    patches = """DO $$ BEGIN FOR n IN 1..1000 LOOP
        UPDATE t SET a[n % 300][5] = n;
        INSERT INTO t SELECT 2, a FROM t WHERE n % 50 = 0;
        DELETE FROM t WHERE id = 2;
    END LOOP; END $$"""
    db.run(f"BEGIN; {patches}")
    before = client.private_kib()
    db.run(patches)
    assert client.private_kib() - before < 2048
    db.run("COMMIT")
