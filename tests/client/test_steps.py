"""Stacked and appended steps are in order, once each, and at their own coordinates."""

import nibabel
import numpy as np
import pytest
import xarray as xr

from client import cells_of, large, tile_work
from fields import assert_stored, exported, field, saved
from files import add, assert_same, make_netcdf

STACK = ("--table", "t", "--stack", "time")
APPEND = ("--table", "t", "--append", "time")


@pytest.fixture(autouse=True, params=["warn", "strict", "position"])
def match(request, marray):
    """The client's own statements give no warning and no other result under any of these."""
    marray.environment["PGOPTIONS"] = f"-c array_ext.match={request.param}"


def line(marray, values, axis="time", **attributes):
    """A file whose cells are their own offsets."""

    def fill(file):
        add(file, axis, [axis], np.array(values), **attributes)
        add(file, "v", [axis], np.arange(len(values), dtype="float64"))

    return marray.file(f"{len(marray.listing())}.nc", make_netcdf(fill))


def dates(db):
    return db.column("SELECT date FROM t, md_dates(data, 'time')")


def test_a_scalar_time_brings_its_date(marray):
    marray("load", *saved(marray, field(2)[0], field(1)[0]), *STACK)
    marray("load", *saved(marray, field(9)[0], field(4, 5), field(3)[0]), *APPEND)
    marray("load", *saved(marray, field(20)[0].rename(time="valid_time")), *APPEND)
    assert_stored(marray, field(1, 2, 3, 4, 5, 9, 20))


def test_a_slice_goes_into_an_axis_that_is_not_the_first(marray):
    marray("load", *saved(marray, field(1, 2).transpose("lat", "time", "lon")), "-t", "t")
    marray("load", *saved(marray, field(7)[0]), *APPEND)
    assert_stored(marray, field(1, 2, 7).transpose("lat", "time", "lon"))


def test_scalars_that_differ_run_along_the_axis(marray):
    steps = [field(day)[0].assign_coords(run=10**9 + day // 3, height=2.0) for day in (1, 2, 3, 4)]
    marray("load", *saved(marray, *steps[:2]), *STACK)
    marray("load", *saved(marray, *steps[2:]), *APPEND)
    assert_stored(marray, xr.concat(steps, "time", coords="different", compat="equals"))
    higher = saved(marray, field(5)[0].assign_coords(height=10.0))
    assert 'its "height" is 10, not 2' in marray.fails("load", *higher, *APPEND)


def test_dates_stay_beside_a_new_axis_of_another_name(marray):
    steps = [field(2)[0], field(1)[0]]
    marray("load", *saved(marray, *steps), "--table", "t", "--stack", "member")
    assert_stored(marray, xr.concat(steps, "member", coords="different", compat="equals"))


def test_files_are_put_in_order(marray):
    marray("load", *saved(marray, field(5, 6), field(1, 2), field(4, 3)), *STACK)
    assert_stored(marray, field(1, 2, 3, 4, 5, 6))
    assert "its own steps" in marray.fails("load", *saved(marray, field(7, 9, 8)), *APPEND)
    woven = saved(marray, field(10, 12), field(11, 13))
    error = marray.fails("load", *woven, *APPEND)
    assert f'2001-01-11 on axis "time" would be out of order, as {woven[0]}' in error


def test_an_axis_that_falls_goes_on_falling(marray, db):
    def levels(*values, units="hPa"):
        return line(marray, values, "level", units=units)

    marray("load", levels(700.0, 500), levels(850.0, 1000), "-t", "t", "--stack", "level")
    append = ("-t", "t", "--append", "level")
    marray("load", levels(10_000.0, units="Pa"), levels(300.0), *append)
    sql = "SELECT md_coords(data, 0)::float8[], data::float8[] FROM t"
    assert db.one(sql) == ([1000, 850, 700, 500, 300, 100], [1, 0, 0, 1, 0, 0])
    assert "out of order" in marray.fails("load", levels(925.0), *append)
    assert "there already" in marray.fails("load", levels(85_000.0, units="Pa"), *append)
    marray("load", *[levels(at) for at in (9.0, 5.0, 7.0)], "-t", "u", "--stack", "level")
    assert db.one("SELECT md_coords(data, 0)::float8[] FROM u") == [9, 7, 5]


def test_a_step_that_is_there_is_refused_or_replaced(marray):
    marray("load", *saved(marray, field(1, 2, 3, 4, 6)), "--table", "t")
    again = field(2, 4, 6, 7).copy(data=-field(2, 4, 6, 7).values)
    again[0, 2, 2] = np.nan
    load = ("load", *saved(marray, again), *APPEND)
    assert marray.fails(*load).endswith(
        'its step 2001-01-02 on axis "time" is there already: --replace replaces it'
    )
    marray(*load, "--replace")
    expected = xr.concat([field(1, 3), again], "time").sortby("time")
    assert_stored(marray, expected)
    marray("load", *saved(marray, field(2)[0]), *APPEND, "--replace")
    expected[1] = field(2)[0]
    assert_stored(marray, expected)
    twice = saved(marray, field(8, 9), field(9)[0])
    for flags in (STACK, APPEND, (*APPEND, "--replace")):
        assert f"is also in {twice[0]}" in marray.fails("load", *twice, *flags)
    assert "only for --append" in marray.fails("load", *twice, *STACK, "--replace")


@pytest.mark.parametrize("day", [1, 3])
def test_a_step_before_the_last_is_refused(marray, db, day):
    marray("load", *saved(marray, field(2, 4)), "--table", "t")
    late = saved(marray, field(day)[0])
    for flags in ((), ("--replace",)):
        error = marray.fails("load", *late, *APPEND, *flags)
        assert "out of order, as the array ends at 2001-01-04" in error
    # What the message advises.
    marray("load", *late, "--table", "t")
    combined = exported(marray, "SELECT md_combine(data) FROM t")
    xr.testing.assert_equal(combined.tmin, field(*sorted([2, 4, day])))


def test_unchecked_files_stay_in_the_order_given(marray):
    marray("load", *saved(marray, field(3, 4), field(1, 2)), *STACK, "--unchecked")
    marray("load", *saved(marray, field(3)), *APPEND, "--unchecked")
    marray("load", *saved(marray, field(5)), *APPEND)
    assert_stored(marray, field(3, 4, 1, 2, 3, 5))


def test_another_variable_is_refused(marray, db):
    other = saved(marray, field(9, name="tmax"))
    first = saved(marray, field(1).assign_attrs(history="a"), field(2).drop_attrs(deep=False))
    message = 'its variable is "tmax", not "tmin": --unchecked'
    assert message in marray.fails("load", *first, *other, *STACK)
    marray("load", *first, *STACK)
    assert message in marray.fails("load", *other, *APPEND)
    celsius = saved(marray, field(8).assign_attrs(units="degC"))
    assert 'units is "degC", not "K"' in marray.fails("load", *celsius, *APPEND)
    marray("load", *other, *APPEND, "--unchecked")
    assert_stored(marray, field(1, 2, 9))


def test_times_are_exact_in_any_units(marray, db):
    second = 1_700_000_000 * 10**9
    ticks = [second + tick for tick in (1, 101, 201, 333)]
    files = [line(marray, [tick], units="nanoseconds since 1970-01-01") for tick in ticks]
    marray("load", files[1], files[0], *STACK)
    marray("load", files[3], files[2], *APPEND)
    assert "there already" in marray.fails("load", files[3], *APPEND)
    marray("load", line(marray, [1.5], units="days since 2024-01-01"), *APPEND)
    expected = [*ticks, np.datetime64("2024-01-02T12", "ns").astype("int64")]
    assert exported(marray).time.values.astype("int64").tolist() == expected


def test_coarse_units_do_not_round_a_step(marray):
    marray("load", line(marray, np.int32([0, 1]), units="days since 2001-01-01"), "-t", "t")
    marray("load", line(marray, [1], units="milliseconds since 2001-01-03"), *APPEND)
    same = line(marray, [24], units="hours since 2001-01-01")
    assert "there already" in marray.fails("load", same, *APPEND)
    times = exported(marray).time.values
    expected = np.array(["2001-01-01", "2001-01-02", "2001-01-03T00:00:00.001"], "M8[ns]")
    assert abs(times - expected).max() < np.timedelta64(1, "us")


def test_no_date_is_made_up(marray, db):
    units = "days since 2001-01-01"
    marray("load", line(marray, [0.0, 1.0], units=units), "--table", "t")
    other = line(marray, [58.0, 59.0, 60.0], units=units, calendar="360_day")
    assert "(360_day), not" in marray.fails("load", other, *APPEND)
    marray("load", other, *APPEND, "--unchecked")
    days = ["2001-01-01", "2001-01-02", None, None, "2001-03-01"]
    assert [date and date[:10] for date in dates(db)] == days

    db.run("TRUNCATE t")
    plain = marray.file("plain.npy", np.array([7.0]))
    marray("load", line(marray, [0.0, 1.0], units=units), plain, *STACK)
    assert [date and date[:10] for date in dates(db)] == days[:3]


def test_steps_without_coordinates_are_as_given(marray, db):
    db.run("""CREATE TABLE t AS SELECT md_with_coords(
        'float64[time(0:1)]={1,2}'::marray, 'time', 0, 1, 'days since 2001-01-01') AS data""")
    plain = marray.file("plain.npy", np.array([7.0]))
    marray("load", plain, plain, *APPEND)
    assert dates(db)[-1] == "2001-01-04"
    assert "no coordinates on axis" in marray.fails("load", plain, *APPEND, "--replace")
    run = large(2, 3, 4, 2)
    nibabel.save(nibabel.Nifti1Image(run, np.eye(4)), marray.folder / "run.nii")
    marray("load", "run.nii", "run.nii", "--table", "u", "--stack", "t")
    assert_same(cells_of(db, rest="FROM u"), np.concatenate([run, run], 3))


def test_labels_are_as_given_and_once_each(marray):
    def stations(*names):
        cells = [[float(ord(name[0]))] * 2 for name in names]
        return xr.DataArray(cells, {"station": list(names)}, ["station", "n"], name="v")

    marray("load", *saved(marray, stations("Z1", "B2"), stations("A3")), "-tt", "--stack=station")
    load = ("load", *saved(marray, stations("C4", "B2")), "-t", "t", "--append", "station")
    assert 'its step "B2" on axis "station" is there already' in marray.fails(*load)
    marray(*load, "--replace")
    assert_stored(marray, stations("Z1", "B2", "A3", "C4"))


def test_replacing_writes_only_the_tiles_of_its_steps(marray, db):
    times = field(*range(1, 7)).time.values
    cube = xr.DataArray(large(6, 200, 200), {"time": times}, ["time", "y", "x"], name="v")
    marray("load", *saved(marray, cube), "--table", "t", "--tile", "1,100,200")
    changed = saved(marray, -cube[1], -cube[4])
    assert tile_work(marray, db, "load", *changed, *APPEND, "--replace") == (0, 4)
    cube[[1, 4]] *= -1
    assert_stored(marray, cube)
    assert db.one("SELECT tile_shape FROM t, md_info(data)") == [1, 100, 200]


def test_bands_are_listed_as_given_whatever_they_are_called(marray, db):
    def band(name, number):
        cells = xr.DataArray([[float(number)]], {"band": [number]}, ["band", "x"], name)
        return marray.file(f"{name}.nc", bytes(cells.to_netcdf(engine="scipy")))

    files = [band("nir", 8), band("red", 4), band("blue", 4)]
    marray("load", *files, "--table", "t", "--stack", "band")
    found = db.one("SELECT data::int[], md_attrs(data) -> 'variable' FROM t")
    assert found == ([[8], [4], [4]], None)
