"""Times are exact, and no operation invents a coordinate."""

import datetime

import numpy as np
import pytest

from cells import expect
from placed import assert_in_doubt, days, line

NANOSECONDS = [1_700_000_000_000_000_000 + more for more in (1, 101, 201, 333)]
FINE = f"""md_with_coords('[time(0:3)]={{1,2,3,4}}',
    0, ARRAY{NANOSECONDS}, 'nanoseconds since 1970-01-01')"""


def dates(db, sql):
    return db.column(f"SELECT date FROM md_dates(({sql}), 0)")


@pytest.mark.parametrize("units", ["NULL", "'days since 1900-01-01'", "'hours since 0001-01-01'"])
@pytest.mark.parametrize("grain", ["ms", "us"])
def test_a_range_has_both_its_ends(db, rng, units, grain):
    times = np.datetime64("2024-05-17T12:00") + np.cumsum(rng.integers(1, 5000, 60)).astype(
        f"m8[{grain}]"
    )
    times = times.astype("datetime64[us]").tolist()
    db.run("CREATE TABLE t (a marray)")
    db.run(f"INSERT INTO t VALUES (md_with_coords(md_grid('[0:59]', 0), 0, %s, {units}))", times)
    assert db.column("SELECT date::timestamp FROM t, md_dates(a, 0)") == times
    for first in range(0, 57):
        cut = "SELECT md_sel(a, 0, %s, %s)::int[] FROM t"
        assert db.one(cut, times[first], times[first + 2]) == [first, first + 1, first + 2]


def test_a_range_that_ends_just_before_midnight(db):
    daily = "md_with_coords(md_grid('[0:9]', 0), 0, 45000, 1, 'days since 1900-01-01')"
    expect(db, f"md_sel({daily}, 0, '2023-03-18 00:00', '2023-03-18 23:59:59.999999')", [1])
    hourly = (
        "md_with_coords(md_grid('[0:99999]', 0), 0, 45000, 1 / 24::float8, 'days since 1900-1-1')"
    )
    assert (
        db.one(f"SELECT count(*) FROM md_dates(({hourly})[77:], 0) WHERE date ~ ':00:00.|:59'") == 0
    )


@pytest.mark.parametrize(
    ("operation", "taken"),
    [
        ("a", [0, 1, 2, 3]),
        ("a::text::marray", [0, 1, 2, 3]),
        ("a[1:2] * 2", [1, 2]),
        ("md_flip(a, 0)", [3, 2, 1, 0]),
        ("md_sort(a, 0, '{2,1,4,3}')", [1, 0, 3, 2]),
        ("md_concat(a[2:], a[:0], 0)", [2, 3, 0]),
        ("md_sel(a, 0, '2023-11-14 22:13:20.000000101', '2023-11-14 22:13:20.000000332')", [1, 2]),
        (f"md_sel(a, 0, {NANOSECONDS[1] + 1}, {NANOSECONDS[3]})", [2, 3]),
        ("(SELECT md_combine(s) FROM (VALUES (a[3:]), (a[:1])) AS rows (s))", [0, 1, 3]),
    ],
)
def test_nanoseconds_since_1970_stay_exact(db, operation, taken):
    db.run(f"CREATE TABLE t AS SELECT {FINE} AS a")
    found = db.one(f"SELECT md_coords({operation}, 0)::bigint[] FROM t")
    assert found == [NANOSECONDS[index] for index in taken]


def test_the_nearest_nanosecond(db):
    assert dates(db, FINE)[1] == "2023-11-14 22:13:20.000000101"
    expect(db, f"md_sel({FINE}, 0, {NANOSECONDS[2] - 49})", 3)
    even = "md_with_coords(md_grid('[0:9]', 0), 0, 1.7e18, 1, 'ns since 1970-01-01')"
    assert dates(db, f"({even})[3:3]") == ["2023-11-14 22:13:20.000000003"]


def test_joined_times_get_units_that_hold_them(db):
    joined = f"md_concat({days(0, 1, 2)}, {FINE}, 0)"
    assert dates(db, joined) == ["2001-01-01", "2001-01-02", "2001-01-03", *dates(db, FINE)]


@pytest.mark.parametrize("join", ["md_concat({a}, {b}, 0)", "md_assign({a}, '[2:3]', {b})"])
def test_dates_of_another_calendar_are_kept(db, join):
    january = "md_with_coords('{1,2}', 0, 0, 1, 'days since 2001-01-01', 'noleap')"
    other = "md_with_coords('{{3,4}}', 0, 0, 1, 'days since {}', 'standard')"
    july = join.format(a=january, b=other.format("2004-07-01"))
    assert dates(db, july) == ["2001-01-01", "2001-01-02", "2004-07-01", "2004-07-02"]
    leap = join.format(a=january, b=other.format("2004-02-28"))
    assert_in_doubt(db, leap, "2004-02-29", "noleap")
    assert dates(db, leap)[2:] == ["2004-02-28", None]


def test_coordinates_in_other_units_are_converted_or_in_doubt(db):
    metres = "md_with_coords('{1,2}', 0, 0, 100, 'm')"
    joined = f"md_concat({metres}, {line([1, 2, 3], 'km')}, 0)"
    assert db.one(f"SELECT md_coords({joined}, 0)::int[]") == [0, 100, 1000, 2000, 3000]
    assert_in_doubt(db, f"md_concat({metres}, {line([1, 2, 3], 'hPa')}, 0)", "hPa")


def test_a_day_that_is_a_little_late_is_not_moved(db):
    daily = "md_with_coords('{1,2}', 0, 0, 86400, 'seconds since 2001-01-01')"
    late = "md_with_coords('{3}', 0, ARRAY[timestamp '2001-01-03 00:00:00.01'])"
    assert dates(db, f"md_concat({daily}, {late}, 0)")[2] == "2001-01-03 00:00:00.01"


def test_a_slice_brings_its_date_when_it_is_appended(db):
    cube = "md_with_coords(md_grid('[time(0:1),x(0:1)]', 1), 0, {}, 1, 'days since 2001-01-01')"
    db.run(f"CREATE TABLE t AS SELECT {cube.format(0)} AS a, {cube.format(30)} AS b")
    db.run("UPDATE t SET a[2] = a[1] * 2; UPDATE t SET a[3] = b[1]")
    assert dates(db, "SELECT a FROM t")[2:] == ["2001-01-03", "2001-02-01"]


@pytest.mark.parametrize("coords", ["0, 1", "ARRAY[0,1,2,3,4,5,6,7]"])
def test_the_last_block_is_dated_by_its_own_cells(db, coords):
    week = f"md_with_coords(md_grid('[0:7]', 0), 0, {coords}, units => 'days since 2001-01-01')"
    assert dates(db, f"md_coarsen({week}, '{{7}}', 'avg')") == ["2001-01-04", "2001-01-08"]


def test_groups_have_their_labels_for_coordinates(db):
    series = days(0, 400, 500)
    years = f"md_group({series}, 0, md_date_part({series}, 0, 'year'), 'sum')"
    assert db.one(f"SELECT md_coords_info({years})") == {"axes": [{"first": 2001, "step": 1}]}


def test_times_are_moments_in_any_zone(db):
    db.run("SET TimeZone = 'America/Chicago'")
    start = datetime.datetime(2001, 1, 1, tzinfo=datetime.UTC)
    expected = [
        (7 + index, start + datetime.timedelta(day)) for index, day in enumerate([0, 0.25, 181])
    ]
    assert db.all(f"SELECT pos, time FROM md_times({days(0, 0.25, 181, lo=7)}, 'time')") == expected
    julian = days(0, 1, 2, calendar="julian")
    assert db.one(f"SELECT min(time) FROM md_times({julian}, 0)") == start + datetime.timedelta(13)
    error = db.fails("22023", f"SELECT md_times({days(0, 1, 2, calendar='noleap')}, 0)")
    assert "md_dates" in error.message_primary
    db.fails("22023", f"SELECT md_times({days(0, 1, 1e12)}, 0)")


def test_a_day_in_another_zone_has_24_hours(db):
    hourly = "md_with_coords(md_grid('[0:99]', 0), 0, 0, 1, 'hours since 2001-03-15')"
    for zone, first in [("+02", 22), ("-24", 48)]:
        day = f"'2001-03-16 {zone}'"
        expect(db, f"md_sel({hourly}, 0, {day}, {day})", range(first, first + 24))
