"""How tiles are encoded, and which codec they get."""

import numpy as np
import pytest

from cells import FLOATS, INTEGERS, decoded, whole


def packed_by_the_book(cells):
    """The groups of the `bits` codec as docs/format.md gives them, in Python's own integers."""
    size, out = cells.itemsize, b""
    order = cells.view(f"{'i' if cells.dtype.kind == 'i' else 'u'}{size}").tolist()
    for start in range(0, len(order), 512):
        group = order[start : start + 512]
        group += group[:1] * (512 - len(group))
        base, width = min(group), (max(group) - min(group)).bit_length()
        streams = [
            sum(
                (cell - base) << (row * width) for row, cell in enumerate(group[lane :: 64 // size])
            )
            for lane in range(64 // size)
        ]
        streams = [stream.to_bytes(width * size, "little") for stream in streams]
        out += bytes([width]) + (base % 256**size).to_bytes(size, "little")
        for line in range(width):
            out += b"".join(stream[line * size :][:size] for stream in streams)
    return out


@pytest.mark.parametrize("dtype", INTEGERS + FLOATS)
def test_bits_of_every_width_are_laid_out_as_documented(db, rng, dtype):
    size = np.dtype(dtype).itemsize
    groups = [
        rng.integers(2**width, size=512, dtype=f"u{size}")
        + rng.integers(256**size, dtype=f"u{size}")
        for width in [*range(8 * size + 1), 0, 0, 0, 3]
    ]
    cells = np.concatenate(groups)[:-200].view(dtype)
    value = f"""md_retile({decoded(cells)}, '{{"codec": "bits", "tile": [{cells.size}]}}')"""
    assert db.one(f"SELECT array_ext.send({value})").endswith(b"\0" + packed_by_the_book(cells))
    db.run(f"CREATE TABLE t AS SELECT {value} AS a")
    assert whole(db, "SELECT a FROM t").tobytes() == cells.tobytes()


def test_nulls_and_negative_cells_do_not_widen_a_group(db, rng):
    cells = rng.integers(-8, 8, (256, 256), np.int16)
    db.run(f"CREATE TABLE t AS SELECT md_nullif({decoded(cells)} + 1000::int2, 1003) AS a")
    db.run(f"INSERT INTO t VALUES ({decoded(cells)})")
    assert db.column("SELECT DISTINCT codec FROM t, md_tiles(a)") == ["bits"]
    with_nulls, signed = db.column("SELECT (md_info(a)).bytes * 8.0 / 65536 FROM t ORDER BY 1 DESC")
    assert (round(with_nulls), round(signed)) == (5, 4)
    masked = whole(db, "SELECT md_coalesce(a, -1) FROM t WHERE md_max(a) > 1000")
    np.testing.assert_array_equal(masked, np.where(cells == 3, -1, cells + 1000))


def test_each_tile_gets_the_codec_that_suits_it(db, rng):
    classes = np.kron(rng.integers(0, 2**16, (8, 8)), np.ones((32, 32)))
    measured, noise = rng.normal(3000, 20, (256, 256)), rng.integers(0, 2**16, (256, 256))
    cells = np.vstack([classes, measured, noise]).astype(np.uint16)
    db.run(f"CREATE TABLE t AS SELECT {decoded(cells)} AS a")
    codecs = db.column("SELECT codec FROM t, md_tiles(a) s ORDER BY s.domain")
    assert codecs == ["lz4", "bits", "raw"]
    np.testing.assert_array_equal(whole(db, "SELECT a FROM t"), cells)


@pytest.mark.parametrize(
    ("value", "moved"),
    [
        ("{}", lambda cells: cells),
        ("md_flip({}, 0)", lambda cells: cells[::-1]),
        ("md_transpose({})", np.transpose),
        ("""md_retile({}, '{{"codec": "raw"}}')""", lambda cells: cells),
    ],
)
def test_a_whole_tile_is_assigned_in_its_own_order_and_the_arrays_codec(db, rng, value, moved):
    cells = rng.normal(3000, 20, (512, 512)).astype(np.uint16)
    db.run(f"CREATE TABLE t AS SELECT {decoded(cells)} AS a")
    tile = cells[:256, :256] + 9
    db.run(f"UPDATE t SET a[256:][0:] = {value.format(decoded(tile))}")
    cells[256:, :256] = moved(tile)
    np.testing.assert_array_equal(whole(db, "SELECT a FROM t"), cells)
    assert db.one("SELECT md_sum(a) FROM t") == cells.sum()
    assert db.column("SELECT DISTINCT codec FROM t, md_tiles(a)") == ["bits"]


@pytest.mark.parametrize("dtype", ["uint8", "int16", "float32", "int64"])
def test_parts_of_a_tile_of_bits_are_those_of_the_whole(db, rng, dtype):
    cells = rng.integers(64, 96, (37, 41, 50)).astype(dtype)
    value = f"""md_retile({decoded(cells)}, '{{"codec": "bits", "tile": [37, 41, 50]}}')"""
    db.run(f"CREATE TABLE t AS SELECT {value} AS a, md_nullif({value}, 70) AS holes")
    assert db.column("SELECT codec FROM t, md_tiles(a)") == ["bits"]
    for part, expected in [
        ("{}[:][7][49]", cells[:, 7, 49]),
        ("{}[36][40]", cells[36, 40]),
        ("{}[3:20][5:9][11:42]", cells[3:21, 5:10, 11:43]),
        ("md_step({}, '{{5,3,17}}')", cells[::5, ::3, ::17]),
        ("md_flip({}[2:9][:][30:], 2)", cells[2:10, :, :29:-1]),
        ("md_flip({}[:][:][0], 0)", cells[::-1, :, 0]),
        ("md_transpose({}[:][4:6])", cells[:, 4:7].T),
        ("md_concat({0}[1], {0}[30], 0)", np.vstack([cells[1], cells[30]])),
    ]:
        found = whole(db, f"SELECT {part.format('a')} FROM t")
        np.testing.assert_array_equal(found, expected, part)
        found = whole(db, f"SELECT md_coalesce({part.format('holes')}, 0) FROM t")
        np.testing.assert_array_equal(found, np.where(expected == 70, 0, expected), part)
