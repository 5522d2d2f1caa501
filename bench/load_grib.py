"""Loads a GRIB file far larger than the client's memory, and checks every message's cells.

Reports the time, and the peak memory of the client, of its process for ecCodes, and of its backend.
`make bench-client` runs it; the argument is the size in GiB. It needs three times that on disk.
"""

import io
import os
import struct
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import eccodes
import numpy as np
from numpy.typing import NDArray

from database import Database
from load_export import LIMIT_MIB, PROGRAM, peak_resident_mib, server_and_folder

# The grid of ERA5, with 16 bits to a cell.
SHAPE = (721, 1440)
PARAMETERS = ["t", "u"]
LEVELS = [1000, 850, 700, 500]
STEP_BYTES = len(PARAMETERS) * len(LEVELS) * SHAPE[0] * SHAPE[1] * 2


def weather() -> NDArray[Any]:
    """Whole numbers from 0 up, which GRIB packs exactly."""
    rows, columns = np.indices(SHAPE)
    waves = 9000 * (np.sin(rows / 40) + np.cos(columns / 70))
    cells = np.round(waves + np.random.default_rng(1).normal(0, 30, SHAPE))
    return np.asarray(cells - cells.min())


def write(path: Path, cells: NDArray[Any], steps: int) -> None:
    """Each message has `cells` plus its own number. Only its header is written anew."""
    handle = eccodes.codes_grib_new_from_samples("regular_ll_pl_grib2")
    grid = {
        "Ni": SHAPE[1],
        "Nj": SHAPE[0],
        "latitudeOfFirstGridPointInDegrees": 90,
        "latitudeOfLastGridPointInDegrees": -90,
        "longitudeOfFirstGridPointInDegrees": 0,
        "longitudeOfLastGridPointInDegrees": 359.75,
        "iDirectionIncrementInDegrees": 0.25,
        "jDirectionIncrementInDegrees": 0.25,
        "bitsPerValue": 16,
    }
    eccodes.codes_set_key_vals(handle, grid)
    eccodes.codes_set_values(handle, cells.ravel())
    with path.open("wb") as file:
        for number, (step, name, level) in enumerate(
            np.ndindex(steps, len(PARAMETERS), len(LEVELS))
        ):
            keys = {"shortName": PARAMETERS[name], "level": LEVELS[level], "step": step}
            eccodes.codes_set_key_vals(handle, keys)
            message = bytearray(eccodes.codes_get_message(handle))
            reference_value = eccodes.codes_get(handle, "offsetSection5") + 11
            struct.pack_into(">f", message, reference_value, number)
            file.write(message)


def children(pid: int) -> list[int]:
    with suppress(OSError):
        return list(map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split()))
    return []


def load(db: Database, path: Path) -> None:
    environment = db.cluster.environment() | {"PGDATABASE": db.name}
    command: list[str | Path] = [PROGRAM, "load", path, "--table", "t", "--quiet"]
    backends: list[int] = []
    peaks = [0.0, 0.0, 0.0]
    start = time.perf_counter()
    with subprocess.Popen(command, env=environment) as client:
        while client.poll() is None:
            find = "SELECT pid FROM pg_stat_activity WHERE application_name = 'marray'"
            backends = backends or db.column(find)
            for index, pids in enumerate([[client.pid], children(client.pid), backends]):
                peaks[index] = max([peaks[index], *map(peak_resident_mib, pids)])
            time.sleep(0.005)
    seconds = time.perf_counter() - start
    assert client.returncode == 0, "the load failed"
    print("| File | Time | Client | ecCodes | Backend |\n|---|---|---|---|---|")
    memory = " | ".join(f"{peak:.0f} MiB" for peak in peaks)
    print(f"| {path.stat().st_size / 2**30:.2f} GiB of GRIB | {seconds:.1f} s | {memory} |")
    assert min(peaks) > 0 and peaks[0] + peaks[1] < LIMIT_MIB and peaks[2] < LIMIT_MIB


def check(db: Database, cells: NDArray[Any], steps: int) -> None:
    for index, name in enumerate(PARAMETERS):
        band = f"md_band(data, '{name}')"
        assert db.one(f"SELECT md_count({band}) FROM t") == steps * len(LEVELS) * cells.size
        for step in range(steps):
            query = f"SELECT md_encode(({band})[{step}], 'npy') FROM t"
            ((file,),) = db.conn.execute(query.encode(), binary=True)
            numbers = (step * len(PARAMETERS) + index) * len(LEVELS) + np.arange(len(LEVELS))
            assert np.array_equal(np.load(io.BytesIO(file)), cells + numbers[:, None, None])
    print("\nThe array has the cells of every message.")


def main() -> None:
    gib = float(sys.argv[1]) if len(sys.argv) > 1 else 3
    steps = max(2, int(gib * 2**30) // STEP_BYTES)
    cells = weather()
    with server_and_folder() as (db, folder):
        path = folder / "source.grib"
        write(path, cells, steps)
        os.sync()
        db.run("CREATE EXTENSION array_ext")
        load(db, path)
        check(db, cells, steps)


if __name__ == "__main__":
    main()
