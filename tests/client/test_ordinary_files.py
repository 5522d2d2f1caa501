"""The files of ../shared/cases/files load with no options, and give what other readers find."""

import json

import pytest

from cluster import ROOT

FOLDER = ROOT.parent / "shared/cases/files"
LIST = FOLDER / "expected.json"
EXPECTED = json.loads(LIST.read_text()) if LIST.exists() else {}


def coordinates(db, axis):
    return db.one("SELECT md_coords(data, %s)::float8[] FROM t", axis)


@pytest.mark.skipif(not EXPECTED, reason="the sample files are absent: ../shared/cases/files")
@pytest.mark.parametrize("name", EXPECTED)
def test_an_ordinary_file(marray, db, name):
    expected = EXPECTED[name]
    marray.tells("load", FOLDER / name, "--table", "t")
    count, total = db.one("""
        SELECT md_count(a), md_sum(md_cast(a, 'float64'))::float8
        FROM (SELECT md_band(data, 0) AS a FROM t) AS first_band""")
    assert count == expected["count"]
    assert total == pytest.approx(expected["sum"], rel=expected.get("tolerance", 1e-12))
    if "lon" in expected:
        assert coordinates(db, "lon") == expected["lon"]
    if "first_centre" in expected:
        assert [coordinates(db, "x")[0], coordinates(db, "y")[0]] == expected["first_centre"]
    if "dates" in expected:
        dates = db.column(
            "SELECT time::timestamp::text FROM t, md_times(data, 'time') ORDER BY pos"
        )
        stated = [date if " " in date else f"{date} 00:00:00" for date in expected["dates"]]
        assert dates == stated
