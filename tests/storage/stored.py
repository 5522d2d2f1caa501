"""Arrays large enough for the side table, and NumPy's view of them."""

import io
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cells import npy
from database import Database, wait_until

Cells = NDArray[Any]
SIDE = 600


def noise(seed: int, shape: tuple[int, ...] = (SIDE, SIDE)) -> Cells:
    """Cells that span several tiles, hardly compress, and leave room for arithmetic."""
    return np.random.default_rng(seed).integers(0, 30_000, shape, dtype=np.uint16)


def patched(cells: Cells, value: int, start: int = 10) -> Cells:
    """What `a[start:start+9][start:start+9] = value` makes of an array."""
    result = cells.copy()
    result[start : start + 10, start : start + 10] = value
    return result


A, B = noise(1), noise(2)
SMALL = noise(3, (2, 3))


def read(db: Database, expression: str, rest: str = "") -> list[Cells | None]:
    """Every cell of `SELECT expression rest`."""
    query = f"SELECT md_encode({expression}, 'npy') {rest}".encode()
    rows = db.conn.execute(query, binary=True).fetchall()
    return [file and np.load(io.BytesIO(file)) for (file,) in rows]


def assert_cells(actual: list[Cells | None], *expected: Cells | None) -> None:
    assert len(actual) == len(expected)
    for got, wanted in zip(actual, expected, strict=True):
        assert (got is None) == (wanted is None)
        assert got is None or wanted is None or np.array_equal(got, wanted)


def assert_holds(db: Database, table: str, *expected: Cells | None, column: str = "a") -> None:
    """The table's rows, in order of `id`, have exactly these cells."""
    assert_cells(read(db, column, f"FROM {table} ORDER BY id"), *expected)


def put(db: Database, table: str, *arrays: Cells, first_id: int = 1) -> None:
    for row_id, cells in enumerate(arrays, first_id):
        db.run(f"INSERT INTO {table} (id, a) VALUES (%s, md_decode(%b))", row_id, npy(cells))


def create(db: Database, table: str, *arrays: Cells) -> None:
    db.run(f"CREATE TABLE {table} (id int PRIMARY KEY, a marray)")
    put(db, table, *arrays)


def destroy(db: Database, table: str = "src") -> None:
    """Removes a table's rows for good, so that a copy that still leans on them cannot be read."""
    db.run(f"DELETE FROM {table}")
    db.vacuum_tiles()


def stored_count(db: Database) -> int:
    """How many arrays have tiles."""
    count: int = db.one(f"SELECT count(DISTINCT oid) FROM {db.tiles()}")
    return count


def tile_rows(db: Database) -> set[tuple[Any, ...]]:
    return set(db.all(f"SELECT oid, tid, part, xmin::text, xmax::text FROM {db.tiles()}"))


def wait_until_blocked(db: Database, other: Database) -> None:
    pid = other.conn.info.backend_pid
    wait_until(lambda: db.one("SELECT pg_blocking_pids(%s) <> '{}'", pid))


class Large:
    """An array too large to travel by value, built and checked 16 MiB at a time."""

    ROWS, COLUMNS = 2048, 4096

    def __init__(self, mebibytes: int) -> None:
        self.slabs = range(-(-mebibytes // 16))

    def slab(self, number: int) -> Cells:
        shape = (self.ROWS, self.COLUMNS)
        return np.random.default_rng(number).integers(0, 1 << 16, shape, dtype=np.uint16)

    def window(self, number: int) -> str:
        return f"[{number * self.ROWS}:{(number + 1) * self.ROWS - 1}][0:{self.COLUMNS - 1}]"

    def put(self, db: Database, table: str, row_id: int = 1) -> None:
        put(db, table, self.slab(0), first_id=row_id)
        for number in self.slabs[1:]:
            update = f"UPDATE {table} SET a{self.window(number)} = md_decode(%b) WHERE id = %s"
            db.run(update, npy(self.slab(number)), row_id)

    def assert_in(self, db: Database, table: str, row_id: int = 1) -> None:
        rest = f"FROM {table} WHERE id = {row_id}"
        assert db.one(f"SELECT md_shape(a) {rest}") == [len(self.slabs) * self.ROWS, self.COLUMNS]
        for number in self.slabs:
            assert_cells(read(db, f"a{self.window(number)}", rest), self.slab(number))


JUST_LARGE = Large(144)
