"""Builds an array far larger than memory by appending slices, then condenses and rewrites it.

Reports the time and the backend's peak private memory in each step, and how soon a long query
stops when it is canceled. `make bench-large` runs it; the argument is the size in GiB.
"""

import statistics
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import psycopg
from numpy.typing import NDArray

from cells import npy
from cluster import Sandbox
from database import Database
from measure import peak_mib

SIDE = 2048
SLICE_BYTES = SIDE * SIDE * 2


@contextmanager
def step(db: Database, name: str) -> Iterator[None]:
    start = time.perf_counter()
    with peak_mib(db) as peak:
        yield
    print(f"| {name} | {time.perf_counter() - start:.1f} s | {peak[0]:.0f} MiB |", flush=True)


def terrain() -> NDArray[np.uint16]:
    y, x = np.mgrid[:SIDE, :SIDE]
    noise = np.random.default_rng(0).normal(0, 20, (SIDE, SIDE))
    cells: NDArray[np.uint16] = (3000 + 900 * np.sin(y / 150) * np.cos(x / 210) + noise).astype(
        np.uint16
    )
    return cells


def cancel_delay(db: Database, sql: str, after: float) -> float:
    sent = [0.0]

    def cancel() -> None:
        sent[0] = time.perf_counter()
        db.conn.cancel_safe()

    timer = threading.Timer(after, cancel)
    timer.start()
    try:
        db.run(sql)
    except psycopg.errors.QueryCanceled:
        return time.perf_counter() - sent[0]
    finally:
        timer.join()
    raise RuntimeError(f"finished before it was canceled: {sql}")


def run(db: Database, slices: int) -> None:
    first = terrain()
    total = int(first.sum(dtype=np.int64)) * slices + first.size * sum(range(slices))
    db.run("CREATE EXTENSION array_ext")
    db.run("CREATE TABLE t (a marray(uint16, 3)); INSERT INTO t VALUES (NULL)")
    print("| Step | Time | Peak private memory |\n|---|---|---|")
    with step(db, f"{slices} appends, each committed"):
        for index in range(slices):
            db.run("UPDATE t SET a[%s] = md_decode(%b)", index, npy(first + np.uint16(index)))
    with step(db, "`md_sum(a * 2)`"):
        assert db.one("SELECT md_sum(a * 2) FROM t") == 2 * total
    with step(db, "`md_max(md_avg(a, 0))`"):
        assert db.one("SELECT md_max(md_avg(a, 0)) FROM t") == first.max() + (slices - 1) / 2
    with step(db, "`SET a = a + 1`"):
        db.run("UPDATE t SET a = a + 1")
    assert db.one("SELECT md_sum(a * 2) FROM t") == 2 * (total + first.size * slices)

    print("\n| Canceled | Median delay | Longest of 5 |\n|---|---|---|")
    for sql in [
        "SELECT md_avg(sin(a)) FROM t",
        "SELECT md_max(md_focal(a, '[-20:20,-20:20]', 'median')) FROM t",
        "UPDATE t SET a = a + 1",
    ]:
        delays = [1000 * cancel_delay(db, sql, 0.5 + attempt / 7) for attempt in range(5)]
        print(f"| `{sql}` | {statistics.median(delays):.0f} ms | {max(delays):.0f} ms |")


def main() -> None:
    gib = float(sys.argv[1]) if len(sys.argv) > 1 else 4
    with (
        Sandbox("release") as sandbox,
        Database(sandbox.cluster(max_wal_size="4GB"), "postgres") as db,
    ):
        run(db, int(gib * 2**30) // SLICE_BYTES)


if __name__ == "__main__":
    main()
