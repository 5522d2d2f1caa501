"""Times a bilinear reprojection against GDAL, and measures the memory of a very large one.

`make bench-reproject` runs it. Both sides have two threads. GDAL works from memory to memory, and
the server from a stored array to the mean of the result.
"""

import argparse
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from rasterio.enums import Resampling
from rasterio.warp import reproject

from cells import npy
from cluster import Sandbox
from database import Database
from grids import Grid, grid, grid_of
from measure import in_turns, peak_mib, seconds, table

THREADS = 2
TARGETS = {"the next UTM zone": 32617, "Web Mercator": 3857, "degrees": 4326}
Row = list[str | float | None]


def terrain(rows: int, columns: int) -> Any:
    y, x = np.ogrid[:rows, :columns]
    noise = np.random.default_rng(0).normal(0, 20, (rows, columns))
    return 3000 + 900 * np.sin(y / 150) * np.cos(x / 210) + noise


def warp(cells: Any, source: Grid, target: Grid, result: Any) -> None:
    """Without a nodata value, and in one chunk, GDAL takes its fastest kernels."""
    reproject(
        cells,
        result,
        src_transform=source.affine,
        src_crs=source.crs,
        dst_transform=target.affine,
        dst_crs=target.crs,
        resampling=Resampling.bilinear,
        num_threads=THREADS,
        warp_mem_limit=2000,
    )


def milliseconds(work: Callable[[], object]) -> Callable[[], float]:
    return lambda: 1000 * seconds(work)


def against_gdal(db: Database, side: int, dtype: str, name: str) -> Row:
    source = grid(32618, 300000, 4500000, 30, side, side)
    cells = terrain(side, side).astype(dtype)
    db.run("DROP TABLE IF EXISTS scene; CREATE TABLE scene (a marray)")
    db.run(f"INSERT INTO scene VALUES ({source.place('md_decode(%b)')})", npy(cells))
    expression = f"md_reproject(a, {TARGETS[name]}, method => 'linear')"
    target = grid_of(db, expression, "scene")
    result = np.zeros(target.shape, dtype)

    ours = partial(db.one, f"SELECT md_avg({expression}) FROM scene")
    theirs = partial(warp, cells, source, target, result)
    theirs()
    assert math.isclose(ours(), result[result > 0].mean(dtype=float), rel_tol=1e-4)
    return [dtype, name, *in_turns(milliseconds(ours), milliseconds(theirs))]


def large(db: Database, gib: float) -> list[Row]:
    """A scene of `uint16` is reprojected into a mean, and into another table."""
    strip = 512
    side = max(round(math.sqrt(gib * 2**29) / strip), 1) * strip
    source = grid(32618, 300000, 4500000, 10, side, side)
    empty = f"md_create('uint16', '[0:{side - 1},0:{side - 1}]')"
    db.run(f"CREATE TABLE large AS SELECT {source.place(empty)} AS a")
    cells = terrain(strip, side).astype("uint16")
    for row in range(0, side, strip):
        db.run(f"UPDATE large SET a[{row}:{row + strip - 1}] = md_decode(%b)", npy(cells))

    expression = "md_reproject(a, 4326, method => 'linear')"
    rows: list[Row] = []
    for name, sql in [
        ("mean", f"SELECT md_avg({expression}) FROM large"),
        ("stored", f"CREATE TABLE moved AS SELECT md_cast({expression}, 'uint16') AS a FROM large"),
    ]:
        # A new backend holds nothing from the steps before.
        fresh = db.connect()
        with peak_mib(fresh) as peak:
            taken = seconds(partial(fresh.run, sql))
        rows.append([f"{side * side / 2**29:.2f}", name, taken, peak[0]])
    assert math.isclose(db.one("SELECT md_avg(a) FROM moved"), cells.mean(), rel_tol=1e-3)
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=4096, help="of the scene that is timed")
    parser.add_argument("--gib", type=float, default=4, help="the size of the large scene")
    parser.add_argument("--build", default="release", choices=["release", "dev"])
    args = parser.parse_args()
    with (
        Sandbox(args.build) as sandbox,
        Database(sandbox.cluster(max_wal_size="4GB"), "postgres") as admin,
    ):
        admin.run("CREATE EXTENSION array_ext")
        admin.run(f"ALTER DATABASE postgres SET array_ext.max_threads = {THREADS}")
        db = admin.connect()
        table(
            f"Bilinear, from {args.side} by {args.side} cells in UTM, in ms",
            ["Cells", "Into", "array_ext", "GDAL"],
            (
                against_gdal(db, args.side, dtype, name)
                for dtype in ["uint16", "float32"]
                for name in TARGETS
            ),
        )
        head = ["GiB", "Result", "Seconds", "Peak private memory, MiB"]
        table("Bilinear, from UTM into degrees", head, large(db, args.gib))


if __name__ == "__main__":
    main()
