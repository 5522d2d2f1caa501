"""md_interp, against xarray."""

import numpy as np
import pytest
import xarray as xr

from cells import decoded
from grids import floats, with_nulls

DAYS = "md_with_coords('[time(0:2)]={0,30,90}', 'time', '{0,30,60}', 'days since 2001-01-01', %s)"


def values(db, expression):
    return db.one(f"SELECT ({expression})::float8[]")


@pytest.mark.parametrize("method", ["linear", "nearest"])
@pytest.mark.parametrize("depths", [[0, 2, 4, 6, 8], [9, 5, 4, 1, 0], [4, 0, 9, 1, 5]], ids=str)
def test_as_xarray(db, rng, method, depths):
    cells = rng.random((3, 5, 4))
    cells[1, 2, 1] = np.nan
    at = [-1, 0.25, 3, 7.5, 0.5, 9.5, 4.25]
    field = xr.DataArray(cells, {"z": depths}, ["a", "z", "b"])
    array = f"md_shift(md_with_axes({with_nulls(cells)}, '{{a,z,b}}'), '{{3,-2,1}}')"
    coords = "0, 2" if depths[1] == 2 else f"ARRAY{depths}"
    array = f"""md_retile(md_with_coords({array}, 'z', {coords}), '{{"tile": [2, 2, 3]}}')"""
    result = f"md_interp({array}, 'z', ARRAY{at}, '{method}')"
    np.testing.assert_allclose(floats(db, result), field.interp(z=at, method=method))
    assert floats(db, f"md_coords({result}, 'z')").tolist() == at
    one = floats(db, f"md_interp({array}, 1, 4.25, '{method}')")
    np.testing.assert_allclose(one, field.interp(z=4.25, method=method))


def test_a_cell_that_is_hit_needs_no_neighbour(db):
    array = "md_with_coords('{1,NULL,Infinity,4}', 0, 0, 0.1)"
    found = values(db, f"md_interp({array}, 0, '{{0,0.05,0.2,0.3,NULL}}')")
    assert found == [1, None, np.inf, 4, None]


def test_types_and_bands(db):
    array = "md_with_coords('uint8[0:1]={1,2}', 0, 0, 1)"
    record = f"md_struct('{{i,f,c}}', {array}, md_cast({array}, 'float32'), md_complex({array}, 1))"
    assert db.one(f"SELECT md_type(md_interp({record}, 0, '{{0.5}}'))").startswith(
        "(i float64,f float32,c complex"
    )
    assert values(db, f"md_re(md_band(md_interp({record}, 0, '{{0.5}}'), 'c'))") == [1.5]
    assert db.one(f"SELECT md_type(md_interp({array}, 0, '{{0.5}}', 'nearest'))") == "uint8"


def test_dates_count_in_the_calendar_of_the_axis(db):
    def at(calendar, dates):
        return values(db, f"md_interp({DAYS % repr(calendar)}, 'time', {dates})")

    assert at("360_day", "'{2001-01-16,2001-02-30,2001-02,2002-01-01}'") == [15, 88, 30, None]
    assert at("standard", "ARRAY[date '2001-02-01']") == [pytest.approx(32)]
    assert at("noleap", "ARRAY[timestamptz '2001-01-02 12:00Z']") == [1.5]
    one = f"md_interp({DAYS % repr('standard')}, 'time', date '2001-01-16')"
    assert db.one(f"SELECT md_ndims({one}), md_sum({one})") == (0, 15)
    db.fails("22023", f"SELECT md_interp({DAYS % repr('standard')}, 'time', '{{2001-02-30}}')")


def test_the_axis_of_another_array_brings_its_units(db):
    db.run("SET array_ext.match = strict")
    other = "md_with_coords('[time(0:1)]={1,1}', 'time', 12, 24, 'hours since 2001-01-11')"
    result = f"md_interp({DAYS % 'NULL'}, 'time', md_coords({other}, 'time'))"
    assert values(db, f"{other} + {result}") == pytest.approx([11.5, 12.5])
    metres = "md_with_coords('{1,1}', 0, 0, 1, 'm')"
    db.fails("22023", f"SELECT md_interp({DAYS % 'NULL'}, 0, md_coords({metres}, 0))")


def test_nanoseconds_are_exact(db):
    start = 1_700_000_000 * 10**9
    times = decoded(np.array([start + 1, start + 101]))
    array = f"md_with_coords('{{0,100}}', 0, {times}, 'nanoseconds since 1970-01-01')"
    at = decoded(np.array([start, start + 26]))
    assert values(db, f"md_interp({array}, 0, {at})") == [None, 25]


def test_longitudes_wrap(db):
    world = "md_with_coords('[lon(0:3)]={0,10,20,30}', 'lon', 45, 90)"
    assert values(db, f"md_interp({world}, 'lon', '{{0,-45,-180,405}}')") == [15, 30, 15, 0]
    europe = "md_with_coords('[lon(0:2)]={0,10,20}', 'lon', '{350,0,10}')"
    assert values(db, f"md_interp({europe}, 'lon', '{{-5,5,355,180}}')") == [5, 15, 5, None]


def test_only_the_slices_around_a_place_are_read(db):
    cube = "md_with_coords(md_generate('[t(0:49),y(0:99),x(0:99)]', 't * x + y'), 't', 0, 1)"
    db.run(f"""CREATE TABLE t AS SELECT md_retile({cube}, '{{"tile": [1, 100, 100]}}') AS a""")
    db.run("SELECT md_io_reset()")
    assert db.one("SELECT md_max(md_interp(a, 't', '{-3,20.5,77}')) FROM t") == 20.5 * 99 + 99
    assert db.one("SELECT tiles_read FROM md_io_stats()") == 2


def test_bad_arguments(db):
    array = "md_with_coords('{1,2}', 0, 0, 1)"
    for arguments in [
        "'{1,2}', 0, 0.5",
        "md_with_coords('{1,2}', 0, '{a,b}'), 0, 0.5",
        "md_with_coords('{1,2}', 0, '{3,3}'), 0, 3",
        f"{array}, 0, '2001-01-01'",
        f"{array}, 0, '{{{{1}}}}'",
        f"{array}, 0, 0.5, 'average'",
        f"{array}, 1, 0.5",
    ]:
        db.fails("22023", f"SELECT md_interp({arguments})")
