"""Arrays at known places, and the cells that pyproj finds under a shape."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytest
from numpy.typing import NDArray
from pyproj import Transformer

from cells import fetch, npy
from database import Database

Numbers = NDArray[np.float64]


def with_postgis(db: Database, schema: str = "public") -> None:
    if not db.all("SELECT FROM pg_available_extensions WHERE name = 'postgis'"):
        pytest.skip("PostGIS is not installed")
    db.run(f"CREATE SCHEMA IF NOT EXISTS {schema}; CREATE EXTENSION postgis SCHEMA {schema}")
    db.notices.clear()


def store(
    db: Database,
    cells: NDArray[Any],
    axes: dict[str, Numbers | None],
    crs: object = None,
    units: str | None = None,
    shift: int = 0,
) -> None:
    """Makes the table `t` with one array `a`, whose axes have these names and even coordinates."""
    array = f"md_shift(md_decode(%b), ARRAY{[shift] * cells.ndim})"
    array = f"md_with_axes({array}, VARIADIC ARRAY{list(axes)})"
    for name, values in axes.items():
        if values is not None:
            unit = f", '{units}'" if units else ""
            step = values[1] - values[0]
            array = f"md_with_coords({array}, '{name}', {values[0]}::float8, {step}::float8{unit})"
    db.run("DROP TABLE IF EXISTS t; CREATE TABLE t (a marray)")
    attrs = json.dumps({"crs": crs} if crs else {})
    db.run(f"INSERT INTO t SELECT md_with_attrs({array}, %s::jsonb)", npy(cells), attrs)


def warns(db: Database, sql: str, words: str) -> Any:
    """Asserts that a call is in doubt, and returns the answer that it gives by default."""
    db.run("SET array_ext.match = strict")
    error = db.fails("2202E", sql)
    assert words in f"{error.message_primary} {error.message_hint}"
    db.run("SET array_ext.match = position")
    db.notices.clear()
    released = db.all(sql)
    assert db.notices == []
    db.run("SET array_ext.match = warn")
    assert db.all(sql) == released
    assert db.notices == [error.message_primary]
    return released[0][0] if released else None


@dataclass
class Scene:
    """A square grid, with north up."""

    crs: str
    centre: tuple[float, float]
    step: float
    side: int = 60

    def axes(self) -> dict[str, Numbers | None]:
        offsets = (np.arange(self.side) - (self.side - 1) / 2) * self.step
        return {"y": self.centre[1] - offsets, "x": self.centre[0] + offsets}

    def store(self, db: Database) -> None:
        cells = np.arange(self.side**2, dtype="int32").reshape(self.side, self.side)
        store(db, cells, self.axes(), self.crs)

    def centres(self, crs: str) -> tuple[Numbers, Numbers]:
        """The x and the y of each cell in another system."""
        axes: dict[str, Any] = self.axes()
        xs, ys = np.meshgrid(axes["x"], axes["y"])
        found: tuple[Numbers, Numbers]
        found = Transformer.from_crs(self.crs, crs, always_xy=True).transform(xs, ys)
        return found

    def assert_covers(
        self, db: Database, shape: str, crs: str, depth: Callable[[Numbers, Numbers], Any]
    ) -> None:
        """`depth` is positive inside the shape. Centres on its very border may go either way."""
        mask, _ = fetch(db, f"(SELECT md_rasterize({shape}, a, crs => '{crs}') FROM t)")
        depths = depth(*self.centres(crs))
        is_clear = np.abs(depths) > 1e-4 * np.ptp(depths) / self.side
        assert (depths > 0).any()
        assert np.array_equal(mask.filled(False)[is_clear], (depths > 0)[is_clear])
