"""The spellings of units of time, against UDUNITS (through cf-units), cftime and pandas."""

import datetime
import itertools
import warnings

import cf_units
import cftime
import numpy as np
import pandas as pd
import pytest

from files import add, in_xarray, load, make_netcdf, save, store

AXIS = "md_with_coords(md_grid('[time(0:2)]', 0), 'time', %s::float8[], %s, %s)"
CALENDARS = ["standard", "proleptic_gregorian", "julian", "noleap", "all_leap", "360_day"]


def dates(db, units, values=(0, 1, 40), calendar=None):
    sql = f"SELECT date FROM md_dates({AXIS}, 'time') ORDER BY pos"
    return db.column(sql, [float(value) for value in values], units, calendar)


def text(date):
    year = f"{date.year:05}" if date.year < 0 else f"{date.year:04}"
    clock = f" {date.hour:02}:{date.minute:02}:{date.second:02}.{date.microsecond:06}"
    return f"{year}-{date.month:02}-{date.day:02}" + (
        clock.rstrip("0").rstrip(".").removesuffix(" 00:00:00")
    )


def by_udunits(units, values=(0, 1, 40)):
    # cf-units converts only between units that both have a calendar, which "since" gives them.
    unit = cf_units.Unit(units)
    seconds = cf_units.Unit(f"seconds {'since' if unit.calendar else '@'} 1970-01-01")
    numbers = unit.convert(np.array(values, "f8"), seconds)
    return [text(date) for date in cftime.num2date(numbers.round(4), "seconds since 1970-01-01")]


def by_cftime(units, values, calendar):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cftime.CFWarning)
        return [text(date) for date in cftime.num2date(values, units, calendar)]


def series(units, values=(0, 1, 2), **attributes):
    def fill(file):
        add(file, "time", ["time"], np.array(values, "f8"), units=units, **attributes)
        add(file, "v", ["time"], np.ones(len(values)))

    return make_netcdf(fill, "NETCDF3_CLASSIC")


def test_dates_clocks_and_zones_agree_with_udunits(db):
    days = ["1970-03-02", "1970-3-2", "19700302", "+1970-03-02", "1-1-1", "1500-02-29"]
    clocks = [" 6", "T06", " 6:5", "T06:05:04", " 6:5:4.5", "T060504", " 0605", "  06:05:04.250"]
    zones = ["", "Z", " Z", " UTC", " utc", " GMT", " +5", "-6", " -06:00", " +0530", "+05:30"]
    zones += [" +530", " 0:00", " 00:00", " 0", " 5:30"]
    spellings = [*days, "1970", "1970-3", "197003", "1970-03-02Z"]
    spellings += ["".join(parts) for parts in itertools.product(days[:3], clocks, zones)]
    for epoch in spellings:
        units = f"hours since {epoch}"
        assert dates(db, units) == by_udunits(units), units


def test_units_and_the_words_after_them_agree_with_udunits(db):
    names = "s sec secs second Seconds ms msec millisecs milliseconds cs ks kiloseconds min minutes"
    names += " h hr HOURS d day weeks fortnights common_years leap_year Julian_years 3hours"
    spellings = [f"{name} since " for name in [*names.split(), "3 hours", "0.5 day", "1e-3 s"]]
    spellings += [f"days{word}" for word in (" after ", " FROM ", " ref ", " @ ", "@", "  Since  ")]
    for start in spellings:
        assert dates(db, start + "2000-1-1") == by_udunits(start + "2000-1-1"), start


@pytest.mark.parametrize("calendar", CALENDARS)
def test_every_calendar_agrees_with_cftime_also_before_the_year_one(db, calendar):
    epochs = ["1-1-1 00:00:0.0", "1582-10-04", "2000-02-28_12:00:00", "-4713-01-01 12:00", "-1-3-1"]
    epochs += ["2000-01-01 00:00:00 -00:30", "12000-01-01"]
    epochs += [] if calendar in ("standard", "julian") else ["0000-01-01"]
    for epoch, values in itertools.product(epochs, [(0, 1.5, 366), (59, 800, 2451545)]):
        units = f"days since {epoch}"
        assert dates(db, units, values, calendar) == by_cftime(units, values, calendar), units


@pytest.mark.parametrize(
    "epoch",
    ["2000/01/02 03:04", "2000/1/2 3:4:0", "2000.01.02 03:04", "200001020304", "20000102_030400"],
)
def test_spellings_that_only_files_have(db, epoch):
    assert dates(db, f"days since {epoch}")[0] == "2000-01-02 03:04:00"


@pytest.mark.parametrize("first", ["1960-01-01", "1999-12-31 06:00"])
@pytest.mark.parametrize(("unit", "months"), [("months", 1), ("years", 12), ("3 months", 3)])
def test_months_and_years_are_those_of_the_calendar(db, first, unit, months):
    values = (-13, 2, 50)
    expected = [pd.Timestamp(first) + pd.DateOffset(months=months * value) for value in values]
    assert dates(db, f"{unit} since {first}", values) == [text(date) for date in expected]


def test_a_fraction_is_a_share_of_its_own_month(db):
    units, values = "months since 1960-01-01", (-0.5, 0.5, 1.5)
    assert dates(db, units, values) == [
        "1959-12-16 12:00:00",
        "1960-01-16 12:00:00",
        "1960-02-15 12:00:00",
    ]
    assert dates(db, units, values, "360") == by_cftime(units, values, "360_day")


def test_months_are_selected_and_joined_by_their_dates(db):
    store(db, "md_with_coords('[time(0:2)]={1,2,3}', 'time', 0, 1, 'months since 1961-01-01')")
    assert db.one("SELECT md_sel(a, 'time', '1961-02', '1961-03')::int[] FROM t") == [2, 3]
    near = "SELECT md_sel(a, 'time', '1961-02-11 00:00', tolerance => %s::interval)::int FROM t"
    assert [db.one(near, span) for span in ("10 days", "9 days 23:00")] == [2, None]
    more = "md_with_coords('[time(0:2)]={4,5,6}', 'time', 0, 30, 'days since 1961-04-01')"
    joined = db.column(f"SELECT date FROM t, md_dates(md_concat(a, {more}, 'time'), 'time')")
    assert joined == [*(f"1961-0{month}-01" for month in range(1, 6)), "1961-05-31"]


@pytest.mark.parametrize(
    "epoch", ["19700101", "1970/01/01", "1970-01-01_00:00:00", "1970-01-01 05:30 5:30"]
)
def test_an_export_has_a_spelling_that_xarray_reads(db, epoch):
    load(db, series(f"d after {epoch}"))
    times = in_xarray(save(db, "netcdf"))["time"].to_numpy().astype("M8[s]").tolist()
    assert times == [datetime.datetime(1970, 1, day) for day in (1, 2, 3)]


@pytest.mark.parametrize("units", ["K @ 273.15", "hours after sunrise", "m from 0"])
def test_other_units_with_the_same_words_are_no_times(db, units):
    load(db, series(units))
    assert db.one("SELECT md_sel(a, 'time', 1)::int FROM t") == 1
    failure = db.fails("22023", "SELECT md_dates(a, 'time') FROM t")
    assert "has no time coordinates" in failure.message_primary
