"""Loads a window of 256 by 256 cells from a large Cloud Optimized GeoTIFF by URL.

Reports how much of the file the web server sent. `make bench-client` runs it; the argument is the
size in GiB. It needs three times that on disk.
"""

import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil
from rasterio.transform import from_origin
from rasterio.windows import Window, bounds

from client import cells_of
from cluster import ROOT, Sandbox
from database import Database
from web import WebServer, without_network_settings

PROGRAM = ROOT / "target/release/marray"
PLACE = from_origin(300_000, 4_500_000, 10, 10)
TILE = 512
WINDOW = 256
MOST_SHARE = 0.02


def write_cog(path: Path, side: int) -> None:
    """Noise, so that the file is as large as its cells. GDAL adds the overviews."""
    plain = path.with_name("plain.tif")
    random = np.random.default_rng(0)
    shape = {"width": side, "height": side, "count": 1, "dtype": "uint16", "tiled": True}
    with rasterio.open(plain, "w", crs="EPSG:32618", transform=PLACE, **shape) as file:
        for row in range(0, side, TILE):
            cells = random.integers(0, 1 << 16, (TILE, side), dtype="uint16")
            file.write(cells, 1, window=Window(0, row, side, TILE))
    options = {"compress": "deflate", "level": 1, "resampling": "nearest", "bigtiff": "if_safer"}
    rasterio.shutil.copy(plain, path, driver="COG", blocksize=TILE, **options)
    plain.unlink()


def run(db: Database, folder: Path, gib: float) -> None:
    # The overviews add a third.
    tiles = math.ceil(math.sqrt(gib * 2**30 / 2 * 3 / 4) / TILE)
    path = folder / "scene.tif"
    write_cog(path, tiles * TILE)
    # The worst place: where four tiles meet.
    corner = tiles // 2 * TILE - WINDOW // 2
    window = Window(corner, corner, WINDOW, WINDOW)
    box = ",".join(map(str, bounds(window, PLACE)))

    db.run("CREATE EXTENSION array_ext")
    environment = without_network_settings(db.cluster.environment()) | {"PGDATABASE": db.name}
    with WebServer(folder) as server:
        flags = ["--table", "t", "--bbox", box, "--quiet"]
        start = time.perf_counter()
        command = [str(PROGRAM), "load", f"{server.url}/{path.name}", *flags]
        subprocess.run(command, env=environment, check=True)
        seconds = time.perf_counter() - start
    with rasterio.open(path) as file:
        np.testing.assert_array_equal(cells_of(db), file.read(1, window=window))

    size = path.stat().st_size
    share = server.sent() / size
    print("| File | Moved | Share | Requests | Time |\n|---|---|---|---|---|")
    print(
        f"| {size / 2**20:.0f} MiB | {server.sent() / 2**20:.2f} MiB | {share:.2%} "
        f"| {len(server.requests)} | {seconds:.2f} s |"
    )
    assert share < MOST_SHARE


def main() -> None:
    gib = float(sys.argv[1]) if len(sys.argv) > 1 else 1
    with (
        Sandbox("release") as sandbox,
        Database(sandbox.cluster(), "postgres") as db,
        tempfile.TemporaryDirectory() as folder,
    ):
        run(db, Path(folder), gib)


if __name__ == "__main__":
    main()
