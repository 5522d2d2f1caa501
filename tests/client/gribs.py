"""Writes GRIB messages with ecCodes, and takes them apart."""

import struct
from typing import Any

import eccodes
import numpy as np
from numpy.typing import NDArray

SHAPE = (3, 4)
GLOBE = {
    "Ni": 4,
    "Nj": 3,
    "latitudeOfFirstGridPointInDegrees": 50,
    "latitudeOfLastGridPointInDegrees": 48,
    "longitudeOfFirstGridPointInDegrees": 10,
    "longitudeOfLastGridPointInDegrees": 13,
    "iDirectionIncrementInDegrees": 1,
    "jDirectionIncrementInDegrees": 1,
}
# What stands for a missing cell while a message is written.
HOLE = 1e30


def ramp(start: float = 0, shape: tuple[int, ...] = SHAPE) -> NDArray[Any]:
    return start + np.arange(np.prod(shape), dtype="float64").reshape(shape)


def message(
    cells: NDArray[Any] | None = None,
    edition: int = 2,
    grid: dict[str, Any] | None = None,
    sample: str = "regular_ll_sfc",
    packing: str | None = None,
    **keys: Any,
) -> bytes:
    """`cells` are in the order in which they are stored. The keys are set in their order."""
    handle = eccodes.codes_grib_new_from_samples(f"{sample}_grib{edition}")
    defaults = {"dataDate": 20240301, "dataTime": 0, "bitsPerValue": 16}
    for key, value in (defaults | (GLOBE if grid is None else grid) | keys).items():
        eccodes.codes_set(handle, key, value)
    values = np.ma.asarray(ramp() if cells is None else cells)
    if np.ma.is_masked(values):
        eccodes.codes_set(handle, "missingValue", HOLE)
        eccodes.codes_set(handle, "bitmapPresent", 1)
    eccodes.codes_set_values(handle, values.filled(HOLE).ravel())
    if packing:
        eccodes.codes_set(handle, "packingType", packing)
        eccodes.codes_set_values(handle, values.filled(HOLE).ravel())
    written: bytes = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return written


def array_of(written: bytes, key: str) -> NDArray[Any]:
    handle = eccodes.codes_new_from_message(written)
    found = np.array(eccodes.codes_get_array(handle, key))
    eccodes.codes_release(handle)
    return found


def sections(written: bytes) -> dict[int, bytes]:
    """Those of a message of GRIB 2 with one field, by their numbers."""
    found = {}
    offset = 16
    while offset < len(written) - 4:
        length, number = struct.unpack_from(">IB", written, offset)
        found[number] = written[offset : offset + length]
        offset += length
    return found


def of_sections(*parts: bytes) -> bytes:
    body = b"".join(parts) + b"7777"
    return b"GRIB\0\0\0\2" + struct.pack(">Q", 16 + len(body)) + body
