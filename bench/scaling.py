"""How marray holds up: more data, long use, other settings, small rows and heavy arithmetic.

`make bench-scaling` runs all parts, or those that ARGS names. Each answer is checked against NumPy.
"""

import os
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

import small_rows
from cells import npy
from cluster import Cluster, Sandbox
from database import Database
from measure import figure, in_turns, median_ms, peak_mib, seconds, table
from servers import SETTINGS, Marray
from workload import PATCH, READS, Cells, Query, Workload


@contextmanager
def connected(cluster: Cluster) -> Iterator[Marray]:
    with Database(cluster, "postgres") as db:
        yield Marray(db)


@contextmanager
def loaded(sandbox: Sandbox, data: dict[str, Cells], **settings: str) -> Iterator[Cluster]:
    with sandbox.cluster(**SETTINGS | settings) as cluster:
        cluster.psql("CREATE EXTENSION array_ext")
        with connected(cluster) as server:
            server.load(data)
        cluster.psql("VACUUM ANALYZE; CHECKPOINT")
        yield cluster


def more_data(sandbox: Sandbox) -> None:
    def peak(cluster: Cluster, workload: Workload, query: Query) -> float:
        with connected(cluster) as server, peak_mib(server.db) as mib:
            workload.time(server, query)
        return mib[0]

    def rows(*sides: tuple[Cluster, Workload]) -> Iterator[list[str | float]]:
        with connected(sides[0][0]) as small, connected(sides[1][0]) as large:
            for query in [*READS, PATCH]:
                once, tenfold = in_turns(
                    partial(sides[0][1].time, small, query), partial(sides[1][1].time, large, query)
                )
                yield [
                    query.title,
                    once,
                    tenfold,
                    tenfold / once,
                    *(peak(*s, query) for s in sides),
                ]

    one, ten = Workload(), Workload(10)
    with loaded(sandbox, one.data) as small, loaded(sandbox, ten.data) as large:
        head = ["Query", "ms", "ms at 10×", "Ratio", "MiB", "MiB at 10×"]
        table("Ten times the data", head, rows((small, one), (large, ten)))


def long_use(sandbox: Sandbox) -> None:
    changes, first, random = 10_000, 352, np.random.default_rng(3)
    cube = 280 + random.standard_normal((first + changes, 64, 64), np.float32)

    def reads(*servers: Marray) -> Iterator[tuple[str, float, float]]:
        queries: dict[str, tuple[str, Cells]] = {
            "a scan": ("md_avg(cube * 2, ARRAY[1, 2])", 2 * cube.mean((1, 2), np.float64)),
            "mean along time": ("md_avg(cube, 0)", cube.mean(0, np.float64)),
            "one point's series": ("cube[:][20][40]", cube[:, 20, 40]),
            "a window": ("cube[5000:5031]", cube[5000:5032]),
        }

        def timed(server: Marray, sql: str, cells: Cells) -> float:
            return median_ms(
                lambda _: server.cells(sql),
                lambda _, answer: np.testing.assert_allclose(answer, cells),
            )

        for name, query in queries.items():
            fresh, used = in_turns(*(partial(timed, server, *query) for server in servers))
            yield name, fresh, used

    def write(server: Marray, corner: list[int], cells: Cells) -> float:
        return 1000 * seconds(lambda: server.write("cube", corner, cells))

    def append(server: Marray) -> float:
        """The mean over the depth of a tile."""
        end = server.one("SELECT md_hi(cube, 0) + 1 FROM arrays")
        ms = statistics.mean(write(server, [end + n, 0, 0], cube[n : n + 1]) for n in range(32))
        np.testing.assert_array_equal(server.cells("cube[%s:]", end), cube[:32])
        return ms

    with loaded(sandbox, {"cube": cube[:first]}) as cluster:
        with connected(cluster) as server:
            for day in range(first, len(cube)):
                write(server, [day, 0, 0], cube[day : day + 1])
            for _ in range(changes):
                t, y, x = (int(random.integers(extent - 8)) for extent in cube.shape)
                cube[t : t + 8, y : y + 8, x : x + 8] += 1
                write(server, [t, y, x], cube[t : t + 8, y : y + 8, x : x + 8])
        # As autovacuum would do by itself, but in the middle of some timing.
        cluster.psql("VACUUM ANALYZE; CHECKPOINT")
        with connected(cluster) as used:
            with loaded(sandbox, {"cube": cube}) as other, connected(other) as fresh:
                rows = list(reads(fresh, used))
            with loaded(sandbox, {"cube": cube[:first]}) as other, connected(other) as young:
                before, after = in_turns(partial(append, young), partial(append, used))
    rows.append(("an append", before, after))
    table(
        "After 10,000 appends and 10,000 patches, in ms",
        ["", "Fresh, or at first", "In the end", "Ratio"],
        ([name, before, after, after / before] for name, before, after in rows),
    )


def drop_caches(cluster: Cluster) -> None:
    cluster.stop()
    os.sync()
    for file in (cluster.datadir / "base").glob("*/*"):
        with file.open("rb") as opened:
            os.posix_fadvise(opened.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    cluster.start()


def settings(sandbox: Sandbox) -> None:
    workload = Workload()

    def warm(server: Marray, threads: int, query: Query) -> float:
        server.db.run(f"SET array_ext.max_threads = {threads}")
        return workload.time(server, query)

    def cold(cluster: Cluster, query: Query) -> float:
        drop_caches(cluster)
        arguments = query.arguments(np.random.default_rng(1))
        with connected(cluster) as server:
            start = time.perf_counter()
            answer = getattr(server, query.method)(*arguments)
            elapsed = time.perf_counter() - start
        workload.check(query, arguments, answer)
        return 1000 * elapsed

    def crowded(servers: list[Marray], query: Query, runs: int = 5) -> float:
        arguments = query.arguments(np.random.default_rng(1))

        def client(server: Marray) -> Any:
            return [getattr(server, query.method)(*arguments) for _ in range(runs)][-1]

        with ThreadPoolExecutor(len(servers)) as pool:
            start, answers = time.perf_counter(), list(pool.map(client, servers))
            elapsed = time.perf_counter() - start
        for answer in answers:
            workload.check(query, arguments, answer)
        return 1000 * elapsed / (len(servers) * runs)

    with (
        loaded(sandbox, workload.data) as cluster,
        loaded(sandbox, workload.data, shared_buffers="128MB") as default,
    ):
        with connected(cluster) as server, connected(default) as small:
            eight = [Marray(server.db.connect()) for _ in range(8)]
            rows = [
                in_turns(
                    partial(warm, server, 2, query),
                    partial(warm, server, 1, query),
                    partial(crowded, eight, query),
                    partial(warm, small, 2, query),
                )
                for query in READS
            ]
        colds = [statistics.median(cold(cluster, query) for _ in range(3)) for query in READS]
    table(
        "Other settings, in ms per query",
        ["Query", "Two threads", "One", "Eight clients", "128 MB of buffers", "Cold"],
        ([query.title, *row, ms] for query, row, ms in zip(READS, rows, colds, strict=True)),
    )


def arithmetic(sandbox: Sandbox) -> None:
    data, random = Workload().data, np.random.default_rng(4)
    del data["cube"]

    def timed(server: Marray, sql: str, expected: float, tolerance: float = 1e-9) -> float:
        return median_ms(
            lambda _: server.one(sql),
            lambda _, answer: np.testing.assert_allclose(answer, expected, rtol=tolerance),
        )

    def blas(a: Cells, b: Cells) -> float:
        ms = median_ms(lambda _: (a @ b).sum())
        time.sleep(0.3)  # OpenBLAS's threads spin for a while
        return ms

    def rows(server: Marray) -> Iterator[list[str | float]]:
        red, nir = (data[name].astype(np.float64) for name in ("red", "nir"))
        for name, domain, generated, operators, expected in [
            ("NDVI", "[y(0:4095),x(0:4095)]", "($2[y][x] - $1[y][x]) / ($2[y][x] + $1[y][x])",
             "(nir - red) / (nir + red)", ((nir - red) / (nir + red)).mean()),
            ("a difference of neighbours", "[y(0:4095),x(1:4095)]", "abs($1[y][x] - $1[y][x-1])",
             "abs(red[:][1:] - md_shift(red[:][:4094], '{0,1}'))", np.abs(np.diff(red)).mean()),
        ]:  # fmt: skip
            both = (f"md_generate('{domain}', '{generated}', red, nir)", operators)
            queries = (f"SELECT md_avg({expression}) FROM arrays" for expression in both)
            ours, theirs = in_turns(*(partial(timed, server, sql, expected) for sql in queries))
            yield [f"`md_generate`: {name}", ours, theirs, f"{figure(ours / theirs)}× operators"]
        server.db.run("CREATE TABLE matrices (a marray, b marray)")
        for side, dtype in [(1024, "float64"), (2048, "float64"), (2048, "float32")]:
            a, b = (random.random((side, side)).astype(dtype) for _ in range(2))
            server.db.run("TRUNCATE matrices")
            insert = "INSERT INTO matrices VALUES (md_decode(%b), md_decode(%b))"
            server.db.run(insert, npy(a), npy(b))
            sql, expected = "SELECT md_sum(md_matmul(a, b)) FROM matrices", (a @ b).sum(dtype=float)
            ours, theirs = in_turns(
                partial(timed, server, sql, expected, 1e-6), partial(blas, a, b)
            )
            yield [
                f"`md_matmul`: {side}², {dtype}",
                ours,
                theirs,
                f"{figure(ours / theirs)}× NumPy",
            ]

    with loaded(sandbox, data) as cluster, connected(cluster) as server:
        table("Arithmetic, in ms", ["", "marray", "Yardstick", "Time taken"], rows(server))


PARTS: dict[str, Callable[[Sandbox], None]] = {
    "more-data": more_data,
    "long-use": long_use,
    "settings": settings,
    "small-rows": small_rows.run,
    "arithmetic": arithmetic,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"unknown part {unknown.pop()}, expected one of {', '.join(PARTS)}")
    with Sandbox("release") as sandbox:
        for part in sys.argv[1:] or PARTS:
            PARTS[part](sandbox)
