"""Exports a large array to TIFF and COG, and has GDAL write the same files from the same cells.

GDAL reads an uncompressed tiled file that was just written to the same disk, and uses all cores.
Both write Deflate in tiles of one size, at our default level of 4 and at GDAL's of 6, and both wait
until the file is on the disk.
`make bench-client` runs it; the argument is the size in GiB. It needs five times that on disk.
"""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.shutil
from affine import Affine
from numpy.typing import NDArray
from rasterio.windows import Window

from database import Database
from large_array import SIDE, SLICE_BYTES, terrain
from load_export import PROGRAM, server_and_folder

ROUNDS = 2
LEVELS = (4, 6)
COMMON = {"compress": "deflate", "num_threads": "all_cpus", "bigtiff": "if_safer"}
# Our formats, each with the options for which GDAL writes the same kind of file.
FORMATS: dict[str, dict[str, Any]] = {
    "tiff": {"driver": "GTiff", "tiled": True, **COMMON},
    "cog": {"driver": "COG", "overview_resampling": "average", **COMMON},
}
LEVEL_OPTIONS = {"tiff": "zlevel", "cog": "level"}


def squares(count: int) -> list[Window]:
    """So many squares that make one image, as near to a square as they can."""
    across = max(1, round(count**0.5))
    while count % across:
        across -= 1
    corners = [divmod(index, count // across) for index in range(count)]
    return [Window(column * SIDE, row * SIDE, SIDE, SIDE) for row, column in corners]


def write_source(path: Path, windows: list[Window], first: NDArray[Any]) -> None:
    (_, height), (_, width) = windows[-1].toranges()
    shape = {"count": 1, "height": height, "width": width, "dtype": first.dtype}
    place = {"crs": "EPSG:32618", "transform": Affine(10, 0, 300_000, 0, -10, 4_500_000)}
    with rasterio.open(path, "w", driver="GTiff", tiled=True, **shape, **place) as file:
        for index, window in enumerate(windows):
            file.write(first + np.uint16(index), 1, window=window)


def by_client(db: Database, *args: str | Path) -> None:
    environment = db.cluster.environment() | {"PGDATABASE": db.name}
    subprocess.run([PROGRAM, *args, "--quiet"], env=environment, check=True)


def by_gdal(source: Path, options: dict[str, Any], out: Path) -> None:
    rasterio.shutil.copy(source, out, **options)
    with out.open("rb") as file:
        os.fsync(file.fileno())


def seconds_of(write: Callable[[Path], None], out: Path) -> float:
    out.unlink(missing_ok=True)
    os.sync()
    start = time.perf_counter()
    write(out)
    return time.perf_counter() - start


def run(db: Database, folder: Path, count: int) -> None:
    first = terrain()
    windows = squares(count)
    source = folder / "source.tif"
    out = folder / "out.tif"
    write_source(source, windows, first)
    db.run("CREATE EXTENSION array_ext")
    by_client(db, "load", source, "--table", "t")
    db.run("CHECKPOINT")
    print(f"{db.one('SELECT md_domain(data)::text FROM t')}, GDAL {rasterio.__gdal_version__}\n")
    print("| Format | Level | Written by | Time | Size |\n|---|---|---|---|---|")
    for format, level in product(FORMATS, LEVELS):
        options = FORMATS[format] | {LEVEL_OPTIONS[format]: level}
        export = ("export", "--query", "SELECT data FROM t", "--format", format)
        writers: dict[str, Callable[[Path], None]] = {
            "marray": partial(by_client, db, *export, "-o", f"level={level}"),
            "GDAL": partial(by_gdal, source, options),
        }
        for name, write in writers.items():
            seconds = min(seconds_of(write, out) for _ in range(ROUNDS))
            mib = out.stat().st_size / 2**20
            print(f"| {format} | {level} | {name} | {seconds:.1f} s | {mib:.1f} MiB |", flush=True)
            with rasterio.open(out) as file:
                for index, window in enumerate(windows):
                    assert np.array_equal(file.read(1, window=window), first + np.uint16(index))
    print(f"\nEach time is the best of {ROUNDS}, and each file has the cells of the source.")


def main() -> None:
    gib = float(sys.argv[1]) if len(sys.argv) > 1 else 3
    with server_and_folder() as (db, folder):
        run(db, folder, int(gib * 2**30) // SLICE_BYTES)


if __name__ == "__main__":
    main()
