"""md_sel at the edges: longitudes that wrap, tolerances, labels, and places that are in doubt."""

import datetime

import pytest

from cells import expect
from placed import assert_in_doubt, days, image, line

GLOBE = "md_with_coords(md_grid('[lon(0:179)]', 0) * 2 + 1, 0, 1, 2, 'degrees_east')"
DAILY = "md_with_coords(md_grid('[time(0:364)]', 0), 0, 0, 1, 'days since 2001-01-01')"


def longitudes(db, sql):
    return db.one(f"SELECT md_coords({sql}, 0)::int[], ({sql})::int[]")


def test_a_longitude_in_either_convention(db):
    db.run("SET array_ext.match = strict")
    for asked, found in [(-150.5, 209), (209.5, 209), (-0.4, 359), (360.4, 1), (-359, 1)]:
        assert db.one(f"SELECT md_sel({GLOBE}, 'lon', {asked})::int") == found
    db.run("SET array_ext.match = position")
    assert db.one(f"SELECT md_sel({GLOBE}, 'lon', -150.5)::int") == 1


def test_a_range_across_the_seam(db):
    cells = [*range(351, 360, 2), *range(1, 10, 2)]
    assert longitudes(db, f"md_sel({GLOBE}, 0, -10, 10)") == (list(range(-9, 10, 2)), cells)
    assert longitudes(db, f"md_sel({GLOBE}, 0, 350, 10)") == (list(range(351, 370, 2)), cells)
    assert longitudes(db, f"md_sel({GLOBE}, 0, 177, -177)")[1] == [177, 179, 181, 183]
    assert longitudes(db, f"md_sel({GLOBE}, 0, 7, 3)")[1] == [3, 5, 7]
    assert db.one(f"SELECT md_shape(md_sel({GLOBE}, 0, -400, 400))") == [180]
    assert db.notices == []


def test_a_column_that_is_repeated_at_the_seam_is_taken_once(db):
    closed = line([0, 90, 180, 270, 360], "degrees_east", cells=(1, 2, 3, 4, 1))
    assert longitudes(db, f"md_sel({closed}, 0, -90, 90)") == ([-90, 0, 90], [4, 1, 2])


def test_a_region_is_found_in_the_other_convention(db):
    pacific = line([200, 210, 220], "degrees_east")
    expect(db, f"md_sel({pacific}, 0, -155, -135)", [2, 4])
    expect(db, f"md_sel({pacific}, 0, -161)", 1)
    expect(db, f"md_sel({pacific}, 0, NULL, -145)", [1, 2])
    expect(db, f"md_sel({pacific}, 0, -155, NULL)", [2, 4])
    wide = line([0, 120, 240], "degrees_east").replace("240", "200")
    expect(db, f"md_sel({wide}, 0, 200, 0)", [1, 2, 4])
    assert_in_doubt(db, f"md_sel({pacific}, 0, 240)", "200 to 220")


def test_places_beyond_the_edge_are_in_doubt(db):
    assert_in_doubt(
        db, f"md_sel({DAILY}, 0, '2030-07-16')", "2030-07-16", "2001-12-31", "tolerance"
    )
    assert_in_doubt(db, f"md_sel({image(x=290000)}, 'x', -34.9)", "-34.9", "crs")
    assert_in_doubt(db, f"md_sel({GLOBE}, 0, 290000)", "290000")
    assert_in_doubt(db, f"md_sel({line([0, 1, 9])}, 0, 14)", "0 to 9")
    db.run("SET array_ext.match = strict")
    expect(db, f"md_sel({line([0, 1, 9])}, 0, 12)", 4)
    expect(db, f"md_sel({line([0, 1, 9])}, 0, 4)", 2)
    expect(db, f"md_sel({DAILY}, 0, '2001-12-31 11:00')", 364)


def test_a_period_of_several_steps_is_in_doubt(db):
    assert_in_doubt(db, f"md_sel({DAILY}, 0, '2001-07')", "31 steps", "'2001-07', '2001-07'")
    db.run("SET array_ext.match = strict")
    expect(db, f"md_sel({days(15, 45, 74)}, 0, '2001-02')", 2)


def test_axes_whose_numbers_are_not_the_worlds_are_in_doubt(db):
    affine = '{"axes": [], "affine": {"axes": [0,1], "first": [0,0], "steps": [[1,-9],[9,1]]}}'
    assert_in_doubt(
        db, f"md_sel('{{{{1,2}},{{3,4}}}} coords={affine}'::marray, 1, 1)", "md_reproject"
    )
    sagittal = {"nifti": {"matrix": [[0, 0, 1, 5], [1, 0, 0, 0], [0, 1, 0, 0]]}}
    assert_in_doubt(db, f"md_sel({image(crs=sagittal)}, 'x', 0, 10)", "first voxel")


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("'time', '2030-07-16', tolerance => interval '20 days'", None),
        ("'time', '2002-01-02 00:00', tolerance => '2 days'", 364),
        ("'time', '2002-01-02 00:01', tolerance => '2 days'", None),
        ("0, date '2001-01-03', tolerance => 0", 2),
        ("0::bigint, 2.4, tolerance => 0.4", 2),
        ("0::smallint, 2.4, tolerance => '0.3'", None),
        ("axis => 'time', at => '2001-07', tolerance => 1", 181),
    ],
)
def test_a_tolerance(db, arguments, expected):
    assert db.one(f"SELECT md_sel({DAILY}, {arguments})::int") == expected
    assert db.notices == []


def test_a_tolerance_that_makes_no_sense(db):
    db.fails("22023", f"SELECT md_sel({DAILY}, 0, 1, tolerance => -1)")
    db.fails("22023", f"SELECT md_sel({GLOBE}, 0, 1, tolerance => interval '1 day')")
    db.fails("22007", f"SELECT md_sel({DAILY}, 0, 1, tolerance => 'soon')")


@pytest.mark.parametrize(
    "axis", ["'time'", "'time'::text", "'time'::varchar", "'time'::name", "0", "0::int2", "0::int8"]
)
@pytest.mark.parametrize(
    "ends", ["1, 2", "1.0, 2::float8", "'2001-01-02', '2001-01-03'", "1, '2001-01-03'::text"]
)
def test_four_arguments_without_names_are_a_range(db, axis, ends):
    expect(db, f"md_sel({DAILY}, {axis}, {ends})", [1, 2])


def test_untyped_parameters_are_a_range_too(db):
    db.run("PREPARE p AS SELECT md_sel($1, $2, $3, $4)::int[]")
    assert db.one("EXECUTE p('{5,6,7,8}', 0, 1, 2)") == [6, 7]
    day = datetime.date(2001, 1, 2)
    assert db.one(f"SELECT md_sel({DAILY}, %s, %s, %s)::int[]", 0, day, day) == [1]


def test_labels(db):
    stations = "md_with_coords('[station(0:2)]={5,6,7}', 0, ARRAY['A1', 'B2', 'it''s'])"
    db.run(f"CREATE TABLE t AS SELECT {stations}::text::marray AS a")
    assert db.one("SELECT md_sel(a, 'station', 'B2')::int, md_sel(a, 0, 'it''s')::int FROM t") == (
        6,
        7,
    )
    expect(db, "SELECT md_sel(a, 'station', 'B2', 'it''s') FROM t", [6, 7])
    assert db.one("SELECT md_sel(a, 0, 'C3', tolerance => 0) FROM t") is None
    assert '"C3"' in db.fails("2202E", "SELECT md_sel(a, 0, 'C3') FROM t").message_primary
    joined = "md_concat(md_flip(a[1:], 0), a[:0], 0)"
    assert db.one(f"SELECT md_coords_info({joined}) FROM t") == {
        "axes": [{"values": ["it's", "B2", "A1"]}]
    }
    numbered = "md_with_coords(a, 0, '{101,7,33}'::text[], 'label')"
    assert db.one(f"SELECT md_sel({numbered}, 0, '7')::int FROM t") == 6
