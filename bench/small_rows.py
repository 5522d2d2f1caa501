"""100,000 rows of 16×16 float32 cells, as marray and as real[]."""

import io
import statistics
from collections.abc import Callable, Iterator

import numpy as np

from cells import npy
from cluster import Sandbox
from database import Database
from measure import figure, median_ms, seconds, table
from servers import SETTINGS

ROWS, SHAPE = 100_000, (16, 16)
TYPES = {"marrays": "marray(float32)", "builtin": "real[]"}


def inserts(db: Database) -> Iterator[list[str | float]]:
    def copy_in(name: str, form: str) -> Callable[[], None]:
        with db.conn.cursor().copy(f"COPY {name} TO STDOUT (FORMAT {form})".encode()) as out:
            data = memoryview(b"".join(out))

        def work() -> None:
            with db.conn.cursor().copy(f"COPY target FROM STDIN (FORMAT {form})".encode()) as to:
                for start in range(0, len(data), 1 << 16):
                    to.write(data[start : start + (1 << 16)])

        return work

    def select(name: str, column: str = "a") -> Callable[[], object]:
        return lambda: db.run(f"INSERT INTO target SELECT id, {column} FROM {name}")

    ways: dict[str, Callable[[str], Callable[[], object]]] = {
        "`INSERT … SELECT`": select,
        "`INSERT … SELECT`, cast from `real[]`": lambda name: select(
            "builtin", f"a::{TYPES[name]}"
        ),
        "binary `COPY`": lambda name: copy_in(name, "binary"),
        "text `COPY`": lambda name: copy_in(name, "text"),
    }
    for title, way in ways.items():
        medians = []
        for name, ty in TYPES.items():
            work, times = way(name), []
            for _ in range(3):
                db.run(f"CREATE TABLE target (id int PRIMARY KEY, a {ty})")
                db.run("CHECKPOINT")
                times.append(1000 * seconds(work))
                assert db.one(f"SELECT count(*) FROM target JOIN {name} USING (id, a)") == ROWS
                db.run("DROP TABLE target")
            medians.append(statistics.median(times))
        yield [title, *medians, f"{figure(medians[0] / medians[1])}× the time"]


def run(sandbox: Sandbox) -> None:
    cells = np.random.default_rng(5).random((ROWS, *SHAPE), np.float32)
    means = cells.mean(axis=0, dtype=np.float64)
    with sandbox.cluster(**SETTINGS) as cluster, Database(cluster, "postgres") as db:
        db.run("CREATE EXTENSION array_ext")
        db.run("CREATE TABLE marrays (id int, a marray(float32))")
        for start in range(0, ROWS, 50):
            db.run(
                "INSERT INTO marrays SELECT %s + i, a[i]"
                " FROM md_decode(%b) a, generate_series(0, 49) i",
                start,
                npy(cells[start : start + 50]),
            )
        db.run("CREATE TABLE builtin AS SELECT id, a::real[] FROM marrays")
        db.run("VACUUM ANALYZE")
        ours = median_ms(
            lambda _: db.one("SELECT md_encode(md_avg_agg(a), 'npy') FROM marrays"),
            lambda _, file: np.testing.assert_allclose(np.load(io.BytesIO(file)), means),
        )
        theirs = median_ms(
            lambda _: db.column(
                "SELECT avg(cell) FROM (SELECT unnest(a) AS cell,"
                f" generate_series(1, {means.size}) AS i FROM builtin) AS cells"
                " GROUP BY i ORDER BY i"
            ),
            lambda _, answer: np.testing.assert_allclose(answer, means.ravel()),
        )
        mean: list[str | float] = [
            "mean of each cell",
            ours,
            theirs,
            f"{figure(theirs / ours)}× as fast",
        ]
        table("100,000 small arrays, in ms", ["", "marray", "`real[]`", ""], [*inserts(db), mean])
