"""Loggers' files and archives in the client."""

import io

import numpy as np

from client import cells_of
from files import zipped


def test_a_logger_s_files_are_appended_by_their_times(marray, db):
    header = "time,temp (°C),rh\n"
    files = {
        "a.csv": header + "2024-01-31 23:40,1.5,80\n2024-01-31 23:50,2.5,81\n",
        "b.csv": header + "2024-02-01T01:00:00.25+01:00,3,\n",
        "c.csv": "time;temp (°C);rh\n13.02.2024 06:00;4,5;83\n14.02.2024 07:00;NAN;84\n",
    }
    a, b, c = (marray.file(name, text.encode()) for name, text in files.items())
    marray("load", a, "--table", "t")
    marray("load", c, b, "--table", "t", "--append", "time")
    assert "already" in marray.fails("load", b, "--table", "t", "--append", "time")
    marray("export", "--query", "SELECT data FROM t", "out.csv")
    assert (marray.folder / "out.csv").read_text() == header + (
        "2024-01-31T23:40:00.000,1.5,80\n"
        "2024-01-31T23:50:00.000,2.5,81\n"
        "2024-02-01T00:00:00.250,3.0,\n"
        "2024-02-13T06:00:00.000,4.5,83\n"
        "2024-02-14T07:00:00.000,,84\n"
    )


def test_the_members_of_an_archive_are_listed_and_chosen(marray, db):
    cells = np.arange(6).reshape(2, 3)
    file = io.BytesIO()
    np.savez_compressed(file, z=cells, x=cells[0])
    marray.file("a.zip", zipped({"in/a.npz": file.getvalue(), "b.csv": b"1,2\n"}))
    info = marray("info", "a.zip")
    assert "  member b.csv: csv, 4 B\n" in info
    assert 'choose with option "member"' in info
    assert "x[3]" in marray.tells("load", "a.zip", "--table", "t", "-o", "member=a.npz")
    assert np.array_equal(cells_of(db), cells)
