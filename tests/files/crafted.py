"""Files that are put together byte by byte, as no library would write them."""

import struct
import zlib
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

TIFF_TYPES = {"uint8": 1, "uint16": 3, "uint32": 4, "float32": 11}
Tags = dict[int, int | bytes | NDArray[np.generic]]


def zeros(size: int) -> bytes:
    """A zlib stream."""
    packer = zlib.compressobj(1)
    parts = [packer.compress(bytes(min(1 << 24, size - at))) for at in range(0, size, 1 << 24)]
    return b"".join(parts) + packer.flush()


def gif(width: int, height: int, frames: int = 1, disposal: int = 0) -> bytes:
    """Each frame is one white pixel in the corner. With one frame it has 43 bytes."""
    screen = b"GIF89a" + struct.pack("<HHBBB", width, height, 0x80, 0, 0) + b"\xff" * 3 + bytes(3)
    control = b"\x21\xf9\x04" + bytes([disposal << 2 | 1, 0, 0, 1, 0])
    image = b"\x2c" + struct.pack("<4HB", 0, 0, 1, 1, 0) + b"\x02\x02\x44\x01\x00"
    return screen + (control + image) * frames + b"\x3b"


def png(width: int, height: int, bits: int, color: int, interlaced: bool = False) -> bytes:
    """All samples are 0. `color` is the code of the colour type."""

    def chunk(kind: bytes, body: bytes) -> bytes:
        checksum = zlib.crc32(kind + body)
        return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", checksum)

    adam7 = [(0, 0, 8, 8), (4, 0, 8, 8), (0, 4, 4, 8), (2, 0, 4, 4), (0, 2, 2, 4)]
    adam7 += [(1, 0, 2, 2), (0, 1, 1, 2)]
    pixel_bits = bits * {0: 1, 2: 3, 3: 1, 6: 4}[color]
    size = 0
    for left, top, across, down in adam7 if interlaced else [(0, 0, 1, 1)]:
        if columns := len(range(left, width, across)):
            size += len(range(top, height, down)) * (1 + (columns * pixel_bits + 7) // 8)
    header = chunk(b"IHDR", struct.pack(">II5B", width, height, bits, color, 0, 0, interlaced))
    palette = chunk(b"PLTE", bytes(6)) if color == 3 else b""
    cells = chunk(b"IDAT", zeros(size))
    return b"\x89PNG\r\n\x1a\n" + header + palette + cells + chunk(b"IEND", b"")


def progressive_jpeg(side: int, channels: int, refinements: int) -> bytes:
    """A grey picture. Each refinement takes a few bytes, and visits every coefficient."""

    def segment(marker: int, body: bytes) -> bytes:
        return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body

    def scan(channel: int, first: int, last: int, bits: int) -> bytes:
        return segment(0xDA, bytes([1, channel + 1, 0, first, last, bits]))

    blocks = (side // 8) ** 2
    components = b"".join(bytes([channel + 1, 0x11, 0]) for channel in range(channels))
    file = b"\xff\xd8" + segment(0xDB, b"\0" + b"\1" * 64)
    file += segment(0xC2, struct.pack(">BHHB", 8, side, side, channels) + components)
    # Each table has the one code 0: for no difference, and for a run of 2^14 empty blocks.
    file += segment(0xC4, b"\x00\1" + bytes(15) + b"\x00")
    file += segment(0xC4, b"\x10\1" + bytes(15) + b"\xe0")
    file += b"".join(scan(channel, 0, 0, 0) + bytes(-(-blocks // 8)) for channel in range(channels))
    runs = bytes(-(-15 * -(-blocks // (1 << 14)) // 8))
    for channel in range(channels):
        file += scan(channel, 1, 63, refinements) + runs
        for bit in range(refinements, 0, -1):
            file += scan(channel, 1, 63, bit << 4 | bit - 1) + runs
    return file + b"\xff\xd9"


def tiff(tags: Tags, strip: bytes = b"\0", pages: int = 1) -> bytes:
    """One strip, and by default one pixel. The pages share it, and the values of their tags."""
    body = bytearray(b"II*\0\0\0\0\0" + strip)
    entries = b""
    tags = {256: 1, 257: 1, 258: 8, 273: 8, 279: len(strip)} | tags
    for tag, value in sorted(tags.items()):
        if isinstance(value, bytes):
            code, count, stored = 2, len(value), value
        else:
            values = np.array([value], "uint32") if isinstance(value, int) else value
            code, count, stored = TIFF_TYPES[values.dtype.name], len(values), values.tobytes()
        field = stored.ljust(4, b"\0") if len(stored) <= 4 else struct.pack("<I", len(body))
        body += stored
        entries += struct.pack("<HHI", tag, code, count) + field
    body[4:8] = struct.pack("<I", len(body))
    for page in range(1, pages + 1):
        following = len(body) + len(entries) + 6 if page < pages else 0
        body += struct.pack("<H", len(tags)) + entries + struct.pack("<I", following)
    return bytes(body)


def npy(descr: str) -> bytes:
    """The header of one cell."""
    header = f"{{'descr': {descr}, 'fortran_order': False, 'shape': ()}}".encode()
    return b"\x93NUMPY\2\0" + struct.pack("<I", len(header)) + header


def _counted(value: bytes) -> bytes:
    return struct.pack(">I", len(value)) + value + bytes(-len(value) % 4)


def _listed(tag: int, items: Sequence[bytes]) -> bytes:
    return struct.pack(">II", tag if items else 0, len(items)) + b"".join(items)


def cdf_attribute(name: str, value: bytes, is_text: bool = False) -> bytes:
    """Text, or numbers of one byte."""
    return _counted(name.encode()) + struct.pack(">I", 2 if is_text else 1) + _counted(value)


def cdf(variables: Iterable[tuple[str, Sequence[bytes]]]) -> bytes:
    """A classic NetCDF file of named variables with attributes. Each is the one byte "C"."""
    entries = [
        _counted(name.encode()) + bytes(4) + _listed(12, attributes) + struct.pack(">3I", 1, 4, 0)
        for name, attributes in variables
    ]
    return b"CDF\1" + bytes(20) + _listed(11, entries)
