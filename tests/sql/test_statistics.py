"""md_argmin, md_argmax, running sums, differences and histograms, against NumPy and xarray."""

import numpy as np
import pytest
import xarray

from cells import Sample, as_double, expect, literal

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def test_argmin_and_argmax_give_coordinates(db, rng, reals):
    for a in reals:
        axis = int(rng.integers(a.cells.ndim))
        for name in ("argmin", "argmax"):
            offsets = getattr(as_double(a.cells), name)(axis)
            expect(
                db,
                f"md_{name}({a.sql}, {axis})",
                np.ma.array(offsets + a.lo[axis], mask=a.cells.mask.all(axis)),
            )
    assert db.one("SELECT md_argmin('{1,NaN,0,NaN}', 0)::int") == 1


def test_cumsum(db, rng, samples):
    for a in samples:
        axis = int(rng.integers(a.cells.ndim))
        sums = np.ma.array(
            as_double(a.cells).filled(0).cumsum(axis), mask=(~a.cells.mask).cumsum(axis) == 0
        )
        expect(db, f"md_cumsum({a.sql}, {axis})", sums, a.lo)
    db.fails("22003", "SELECT md_cumsum('{9223372036854775807,1}', 0)")


def test_diff(db, rng, samples):
    for a in samples:
        axis = int(rng.integers(a.cells.ndim))
        lo = [at + (other == axis) for other, at in enumerate(a.lo)]
        differences = np.diff(as_double(a.cells), axis=axis)
        expect(db, f"md_diff({a.sql}, {axis})", differences, lo, exact=False)


@pytest.mark.parametrize("tile", [[1, 1], [2, 3], [5, 4]])
@pytest.mark.parametrize("axis", ["time", "x"])
def test_diff_stands_at_the_later_coordinate(db, rng, axis, tile):
    cells = Sample(rng, "float64", [5, 4]).cells
    coords = {"time": [0, 1, 3, 7, 20], "x": [10, 7.5, 5, 2.5]}
    expected = xarray.DataArray(cells, coords, ["time", "x"]).diff(axis)
    a = f"md_with_axes({literal(cells, [-2, 3], tile)}, '{{time,x}}')"
    a = f"md_with_coords({a}, 'time', ARRAY{coords['time']}::float8[])"
    a = f"md_with_coords({a}, 'x', 10, -2.5)"
    result = f"md_diff({a}, '{axis}')"
    expect(db, result, expected.to_masked_array())
    for name in coords:
        expect(db, f"md_coords({result}, '{name}')", expected[name].values)


@pytest.mark.parametrize(
    ("array", "expected"),
    [
        ("uint8[0:2]={255,0,255}", "int16[1:2]={-255,255}"),
        ("uint32[0:1]={4294967295,0}", "int64[1:1]={-4294967295}"),
        ("uint64[0:1]={18446744073709551615,18446744073709551610}", "int64[1:1]={-5}"),
        ("bool[0:3]={f,t,t,f}", "int8[1:3]={1,0,-1}"),
        ("int8[0:3]={1,NULL,4,9}", "int16[1:3]={NULL,NULL,5}"),
        (
            "(a uint8,b float32)[0:2]={(5,1),(2,NULL),(3,4)}",
            "(a int16,b float32)[1:2]={(-3,NULL),(1,NULL)}",
        ),
    ],
)
def test_diff_of_types_nulls_and_bands(db, array, expected):
    assert db.one(f"SELECT md_diff('{array}', 0)::text") == expected


def test_diff_keeps_only_the_crs(db):
    a = """md_with_attrs('{1,2}', '{"units": "m", "crs": "EPSG:4326"}')"""
    assert db.one(f"SELECT md_attrs(md_diff({a}, 0))") == {"crs": "EPSG:4326"}


def test_diff_fails(db):
    error = db.fails("22023", "SELECT md_diff('[y(3:3),x(0:1)]={{1,2}}', 'y')")
    assert "at least two cells" in error.message_primary
    db.fails("22003", "SELECT md_diff('uint64[0:1]={0,18446744073709551615}', 0)::text")


def test_histogram(db, rng, reals):
    for a in reals:
        bins, lo, hi = int(rng.integers(1, 40)), -int(rng.integers(0, 60)), int(rng.integers(1, 90))
        counts, _ = np.histogram(as_double(a.cells).compressed(), bins, (lo, hi))
        expect(db, f"md_histogram({a.sql}, {bins}, {lo}, {hi})", counts, [0])
    tenths = np.histogram(np.arange(11) / 10, 10, (0, 1))[0]
    expect(db, "md_histogram(md_grid('[0:10]', 0) / 10, 10, 0, 1)", tenths)
    expect(db, "md_coords(md_histogram('{NaN}', 2, 0, 1), 0)", [0.25, 0.75])


def test_the_edges_of_a_histogram_are_rounded_as_its_cells_are(db):
    expect(db, "md_histogram('float32[0:2]={0.1,0.2,0.3}', 2, 0.1, 0.3)", [1, 2])
    expect(db, "md_histogram('float32[0:2]={0.7,0.8,0.9}', 2, 0.7, 0.9)", [1, 2])
