"""Loads a file far larger than the client's memory, exports it again, and compares the two.

Reports the time and the peak memory of the client and of its backend in each step.
`make bench-client` runs it; the argument is the size in GiB. It needs five times that on disk.
"""

import filecmp
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import tifffile
import zarr

from cluster import ROOT, Sandbox
from database import Database
from large_array import SIDE, SLICE_BYTES, terrain

PROGRAM = ROOT / "target/release/marray"
LIMIT_MIB = 512


@contextmanager
def server_and_folder() -> Iterator[tuple[Database, Path]]:
    """A throwaway server for loads of several GiB, and a folder for their files."""
    with (
        Sandbox("release") as sandbox,
        Database(sandbox.cluster(max_wal_size="4GB"), "postgres") as db,
        tempfile.TemporaryDirectory() as folder,
    ):
        yield db, Path(folder)


def peak_resident_mib(pid: int) -> float:
    """The most resident memory so far, with shared pages. 0 once the process is gone."""
    with suppress(OSError, IndexError):
        return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    return 0


def step(db: Database, name: str, *args: str | Path) -> None:
    environment = db.cluster.environment() | {"PGDATABASE": db.name}
    backends: list[int] = []
    start, client_peak, backend_peak = time.perf_counter(), 0.0, 0.0
    with subprocess.Popen([PROGRAM, *args, "--quiet"], env=environment) as client:
        while client.poll() is None:
            find = "SELECT pid FROM pg_stat_activity WHERE application_name = 'marray'"
            backends = backends or db.column(find)
            client_peak = max(client_peak, peak_resident_mib(client.pid))
            backend_peak = max([backend_peak, *map(peak_resident_mib, backends)])
            time.sleep(0.005)
    seconds = time.perf_counter() - start
    assert client.returncode == 0, f"{name} failed"
    print(
        f"| {name} | {seconds:.1f} s | {client_peak:.0f} MiB | {backend_peak:.0f} MiB |", flush=True
    )
    assert 0 < client_peak < LIMIT_MIB and 0 < backend_peak < LIMIT_MIB


def run(db: Database, folder: Path, slices: int) -> None:
    first, source = terrain(), folder / "source.npy"
    with source.open("wb") as file:
        header = {"descr": "<u2", "fortran_order": False, "shape": (slices, SIDE, SIDE)}
        np.lib.format.write_array_header_1_0(file, header)
        for index in range(slices):
            file.write((first + np.uint16(index)).tobytes())
    os.sync()
    db.run("CREATE EXTENSION array_ext")
    print("| Step | Time | Client | Backend |\n|---|---|---|---|")

    def export(name: str, out: str) -> Path:
        step(db, f"export to {name}", "export", "--query", "SELECT data FROM t", folder / out)
        return folder / out

    def reload(name: str, path: Path) -> None:
        step(db, f"load that {name}", "load", path, "--table", "again")
        assert db.one("SELECT t.data = again.data FROM t, again")
        db.run("DROP TABLE again")

    step(db, "load npy", "load", source, "--table", "t")
    path = export("npy", "out.npy")
    assert filecmp.cmp(source, path, shallow=False)
    source.unlink()
    path.unlink()

    path = export("Zarr", "out.zarr")
    cells = zarr.open_array(path / "data")
    assert cells.shape == (slices, SIDE, SIDE)
    for start in range(0, slices, cells.chunks[0]):
        for index, found in enumerate(np.asarray(cells[start : start + cells.chunks[0]]), start):
            assert np.array_equal(found, first + np.uint16(index))
    reload("Zarr", path)
    shutil.rmtree(path)

    path = export("TIFF", "out.tif")
    with tifffile.TiffFile(path) as tiff:
        assert len(tiff.pages) == slices
        for index in range(slices):
            assert np.array_equal(tiff.pages[index].asarray(), first + np.uint16(index))
    reload("TIFF", path)
    print("\nThe npy file has the bytes of the source, and the others have its cells.")


def main() -> None:
    gib = float(sys.argv[1]) if len(sys.argv) > 1 else 3
    with server_and_folder() as (db, folder):
        run(db, folder, int(gib * 2**30) // SLICE_BYTES)


if __name__ == "__main__":
    main()
