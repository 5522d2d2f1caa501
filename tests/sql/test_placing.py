"""md_mosaic and md_combine put rows where their coordinates say."""

import json

import numpy as np
import pytest

from cells import expect
from placed import assert_in_doubt, days, image, line


def joined(aggregate, *arrays):
    rows = ", ".join(f"({number}, {array})" for number, array in enumerate(arrays))
    return f"(SELECT {aggregate}(a ORDER BY n) FROM (VALUES {rows}) AS rows (n, a))"


@pytest.mark.parametrize("aggregate", ["md_mosaic", "md_combine"])
def test_neighbours_lie_side_by_side(db, aggregate):
    db.run("SET array_ext.match = strict")
    ones = image(value="1")
    twos = image(x=20, value="2")
    for rows in [(ones, twos), (twos, ones)]:
        expect(db, joined(aggregate, *rows), [[1, 1, 2, 2]] * 2, lo=[0, 0])
        assert db.one(f"SELECT md_coords({joined(aggregate, *rows)}, 'x')::int[]") == [
            0,
            10,
            20,
            30,
        ]
    apart = joined(aggregate, ones, image(x=30, value="2"))
    expect(db, apart, np.ma.masked_equal([[1, 1, 0, 2, 2]] * 2, 0))


def test_pieces_of_one_array_keep_their_domains(db):
    whole = "md_with_coords(md_with_coords(md_grid('[y(3:4),x(5:9)]', 1), 0, 0, 1), 1, 0, 1)"
    expect(
        db,
        joined("md_mosaic", f"({whole})[:][8:]", f"({whole})[:][6:7]"),
        [[6, 7, 8, 9]] * 2,
        lo=[3, 6],
    )


def test_rows_that_the_query_moved_lie_at_their_domains(db):
    moved = f"md_shift({image(value='2')}, '{{0,2}}')"
    expect(db, joined("md_mosaic", image(value="1"), moved), [[1, 1, 2, 2]] * 2)
    assert db.notices == []


@pytest.mark.parametrize(
    "other", [image(x=25), image(x=20, step=20), image(x=20, crs="EPSG:32619")]
)
def test_grids_that_do_not_line_up(db, other):
    assert_in_doubt(db, joined("md_mosaic", image(), other), "md_regrid")
    db.fails("2202E", f"SELECT {joined('md_combine', image(), other)}")


def test_parts_of_a_rotated_grid(db):
    def part(value, column):
        affine = {"axes": [0, 1], "first": [9 * column, column], "steps": [[1, -9], [9, 1]]}
        coords = json.dumps({"axes": [], "affine": affine})
        return f"'{{{{{value},{value}}}}} coords={coords}'::marray"

    whole = joined("md_mosaic", part(2, 2), part(1, 0))
    expect(db, whole, [[1, 1, 2, 2]])
    assert db.one(f"SELECT md_coords_info({whole})")["affine"]["first"] == [0, 0]
    assert_in_doubt(db, joined("md_mosaic", part(2, 2.5), part(1, 0)))


def test_many_small_tiles(db):
    tile = """md_with_coords(md_with_coords(md_fill('[0:1,0:1]', n),
        0, n / 40 * 2, 1), 1, n % 40 * 2, 1)"""
    for aggregate in ["md_mosaic", "md_combine"]:
        whole = f"SELECT {aggregate}({tile} ORDER BY n * 7 % 1200) FROM generate_series(0, 1199) n"
        expect(db, whole, np.arange(1200).reshape(30, 40).repeat(2, 0).repeat(2, 1), lo=[0, 0])


def test_steps_are_put_in_order(db):
    hours = line([36, 12], "hours since 2001-01-01", cells=(8, 7), name="time")
    series = joined("md_combine", days(0, 1, 2), hours, days(-5, cells=(9,)))
    expect(db, series, [9, 1, 7, 2, 8, 4], lo=[0])
    assert db.one(f"SELECT md_coords({series}, 0)::float8[]") == [-5, 0, 0.5, 1, 1.5, 2]


def test_slices_become_a_cube_again(db):
    cube = "md_generate('[time(0:2),level(0:1),x(0:1)]', '100 * time + 10 * level + x')"
    cube = f"""md_with_coords(md_with_coords({cube},
        0, 0, 1, 'days since 2001-1-1'), 1, 500, 350, 'hPa')"""
    db.run(f"""CREATE TABLE whole AS SELECT {cube} AS a;
        CREATE TABLE slices AS SELECT a[t][l] AS s
        FROM whole, generate_series(2, 0, -1) t, generate_series(0, 1) l;
        SET array_ext.match = strict""")
    again = "(SELECT md_combine(s) FROM slices)"
    assert db.one(f"SELECT md_axis_names({again})") == ["time", "level", "x"]
    assert db.one(f"SELECT md_max(abs(a - {again})) FROM whole") == 0


def test_two_rows_for_one_cell_are_an_error(db):
    db.run("SET array_ext.match = position")
    error = db.fails("2202E", f"SELECT {joined('md_combine', days(0, 1, 2), days(2, 3, 4))}")
    assert "2001-01-03" in error.message_primary
    db.fails("2202E", f"SELECT {joined('md_combine', image(), image(x=10))}")
    db.fails("2202E", "SELECT md_combine('{1,2}') FROM generate_series(1, 2)")
    db.fails("2202E", f"SELECT {joined('md_combine', days(0, 1, 2), repr('{1,2,3}'))}")
    assert db.one("SELECT md_combine(NULL)") is None


def test_neighbours_across_the_antimeridian(db):
    def tile(value, west):
        array = f"md_with_coords(md_fill('[lat(0:0),lon(0:1)]', {value}), 0, 0, 1, 'degrees_north')"
        return f"md_with_coords({array}, 1, {west}, 1, 'degrees_east')"

    whole = joined("md_mosaic", tile(1, 178.5), tile(2, -179.5))
    expect(db, whole, [[1, 1, 2, 2]])
    assert db.one(f"SELECT md_coords({whole}, 1)::float8[]") == [178.5, 179.5, 180.5, 181.5]


def cube(x=0, first_day=0):
    stack = f"(SELECT md_stack({image(x=x)}) FROM generate_series(1, 2))"
    return f"md_with_coords({stack}, 0, {first_day}, 1, 'days since 2001-01-01')"


def test_rows_that_were_thinned_in_time_keep_their_places(db):
    rows = [f"md_step({cube(x)}, '{{2,1,1}}')" for x in (0, 20)]
    assert db.one(f"SELECT md_shape({joined('md_mosaic', *rows)})") == [1, 2, 4]


def test_series_of_different_times_are_not_piled(db):
    assert_in_doubt(db, joined("md_mosaic", cube(), cube(first_day=365)), "md_combine")
