"""GRIB files that are truncated or damaged, and what only looks like GRIB."""

import struct

import numpy as np
import pytest

from files import refused
from gribs import GLOBE, message, of_sections, ramp, sections

GRID = GLOBE | {"Ni": 40, "longitudeOfLastGridPointInDegrees": 49}
CELLS = np.ma.array(ramp(0, (3, 40)) ** 2, mask=ramp(0, (3, 40)) % 7 == 1)


def refusal(marray, file):
    return marray.fails("load", marray.file("a.grib", file), "--table", "t")


@pytest.mark.parametrize("edition", [1, 2])
def test_the_server_sends_a_whole_file_to_the_client(db, edition):
    file = message(None, edition)
    assert "marray load" in refused(db, "0A000", file)
    db.fails("0A000", "SELECT md_describe(%s)", file)


@pytest.mark.parametrize("edition", [1, 2])
def test_a_truncated_file_says_so(marray, db, edition):
    first = message(CELLS, edition, GRID)
    file = first + message(CELLS, edition, GRID, step=6)
    for length in set(range(8, len(file), 3)) - {len(first)}:
        problem = refused(db, "22P03", file[:length])
        assert problem.startswith("invalid grib file: message") and "truncated" in problem, length
    assert "invalid grib file: message 2: truncated" in refusal(marray, file[:-20])
    assert "message 1: truncated or damaged" in refusal(marray, first[:-20] + file)
    assert "whose start is damaged" in refusal(marray, first + b"X" + file[1:])


def test_counts_that_disagree(marray):
    def changed(number, offset, count):
        parts = sections(message(CELLS, grid=GRID))
        parts[number] = (
            parts[number][:offset] + struct.pack(">I", count) + parts[number][offset + 4 :]
        )
        return refusal(marray, of_sections(*parts.values()))

    assert "its bitmap is too short for 2000000000 points" in changed(3, 6, 2_000_000_000)
    assert "its grid of 41 by 3 is said to have 120 points" in changed(3, 30, 41)
    assert "it has 50 values for 103 marked points" in changed(5, 5, 50)
    assert "its data is too short for 120 values" in changed(5, 5, 120)
    assert "section 4 has a length that does not fit" in changed(4, 0, 1 << 20)


@pytest.mark.parametrize(
    ("edition", "packing"),
    [(1, "grid_second_order"), (2, "grid_complex"), (2, "grid_jpeg")],
)
def test_a_damaged_file_is_read_or_refused_in_one_line(marray, edition, packing):
    file = message(CELLS, edition, GRID, packing=packing)
    generator = np.random.default_rng(1)
    refusals = 0
    for table in range(6):
        damaged = np.frombuffer(file, "uint8").copy()
        # These bytes say how the cells are packed.
        places = generator.integers(*((92, 150) if edition == 1 else (155, 260)), 3)
        damaged[places] = generator.choice([0, 1, 127, 128, 255], 3)
        marray.file("a.grib", damaged.tobytes())
        refusals += marray.refuses("grib", "load", "a.grib", "--table", f"t{table}")
    assert refusals > 0


def test_text_that_starts_with_the_word_is_not_grib(marray, db):
    file = b"GRIB,other\n1,2\n3,4\n"
    assert db.one("SELECT md_count(md_band(md_decode(%s), 0))", file) > 0
    wrong = marray.fails("load", marray.file("a.grib", file), "--table", "t", "--format", "grib")
    assert wrong.endswith("invalid grib file: it has no message of GRIB 1 or 2")
