"""When two arrays meet: paired by coordinate, by position, or in doubt."""

import json

import nibabel
import numpy as np
import pytest
import rasterio
import rasterio.shutil
import xarray as xr

from cells import expect
from placed import assert_in_doubt, days, image, line


@pytest.mark.parametrize(
    ("left", "right", "expected"),
    [
        (line([0, 10, 20]), line([0.09, 10, 19.91]), [0, 0, 0]),
        (line([0, 10, 20]), line([0, 10, 20], name="other", lo=7), [0, 0, 0]),
        (line([0, 1000, 2000], "m"), line([0, 1, 2], "km"), [0, 0, 0]),
        (line([850, 500, 200], "hPa"), line([20000, 50000, 85000], "Pa"), [-3, 0, 3]),
        (line([1, 2, 3]), line([2, 3, 1]), [-3, 1, 2]),
        (line([0, 120, 240], "degrees_east"), line([-120, 0, 120], "degrees_east"), [-1, -2, 3]),
        (line(["a", "b", "c"]), line(["c", "a", "b"]), [-1, -2, 3]),
        (days(0, 1, 2), line([24, 48, 72], "hours since 2000-12-31", name="t"), [0, 0, 0]),
        (days(0, 31, 59), days(365, 396, 424, lo=12), [0, 0, 0]),
        (days(0, 31, 59), days(15, 45, 74), [0, 0, 0]),
        (days(0, 31, 59), days(60, 30, 0, calendar="360_day"), [-3, 0, 3]),
    ],
)
def test_cells_that_go_together(db, left, right, expected):
    db.run("SET array_ext.match = strict")
    expect(db, f"{left} - {right}", expected, lo=[0])
    assert db.one(f"SELECT md_coords_info({left} - {right}) = md_coords_info({left})")


@pytest.mark.parametrize(
    ("left", "right", "words"),
    [
        (line([0, 10, 20]), line([0.2, 10, 20]), ["0 to 20", "0.2 to 20", "md_sel"]),
        (line([0, 1, 2], "m"), line([0, 1, 2], "s"), ["0 to 2 m", "0 to 2 s"]),
        (line(["a", "b", "c"]), line(["a", "b", "d"]), ['"c"', '"d"']),
        (days(0, 31, 59), days(31, 59, 90), ["2001-01-01", "2001-04-01"]),
        (image(), image(x=20), ["md_regrid", "20 to 30"]),
        (image(), image(step=20), ["md_regrid"]),
        (image(), image(crs="EPSG:31985"), ["EPSG:32618", "EPSG:31985", "md_regrid"]),
    ],
)
@pytest.mark.parametrize(
    "meeting",
    [
        "{a} - {b}",
        "md_where({a} > 1, 0, {b})",
        "md_where(md_fill(md_domain({a}), true), {a}, {b})",
        "md_mask({a}, {b} > 1)",
        "md_struct('{{a,b}}', {a}, {b})",
        "(SELECT md_stack(r) FROM (VALUES ({a}), ({b})) AS rows (r))",
        "(SELECT md_sum_agg(r) FROM (VALUES ({a}), ({b})) AS rows (r))",
    ],
)
def test_cells_at_different_places_are_in_doubt(db, meeting, left, right, words):
    assert_in_doubt(db, meeting.format(a=left, b=right), *words)


def test_a_system_in_another_spelling_is_the_same(db):
    db.run("SET array_ext.match = strict")
    for crs in [32618, "+proj=utm +zone=18 +datum=WGS84", rasterio.CRS.from_epsg(32618).to_wkt()]:
        assert db.one(f"SELECT md_max(abs({image()} - {image(crs=crs)}))") == 0


def test_rotated_and_curvilinear_grids_are_compared(db):
    def rotated(x):
        affine = {"axes": [0, 1], "first": [x, 0], "steps": [[1, -9], [9, 1]]}
        return f"'{{{{1,2}},{{3,4}}}} coords={json.dumps({'axes': [], 'affine': affine})}'::marray"

    def curved(lon):
        lists = {"lon": [lon, lon + 1, lon, lon + 1.5], "lat": [0, 0, 1, 1.2]}
        beside = [{"name": name, "axes": [0, 1], "values": lists[name]} for name in lists]
        coords = json.dumps({"axes": [], "auxiliary": beside})
        return f"'{{{{1,2}},{{3,4}}}} coords={coords}'::marray"

    assert_in_doubt(db, f"{rotated(0)} - {rotated(5)}", "rotated")
    assert_in_doubt(db, f"md_concat({rotated(0)}, {rotated(0)}, 1)", "rotated")
    assert_in_doubt(db, f"{curved(0)} - {curved(5)}", "curvilinear")
    db.run("SET array_ext.match = strict")
    expect(db, f"{rotated(0)} - {rotated(0.01)}", [[0, 0], [0, 0]])
    expect(db, f"{curved(0)} - {curved(360)}", [[0, 0], [0, 0]])


def test_what_the_query_moved_is_paired_by_position(db):
    db.run(f"SET array_ext.match = strict; CREATE TABLE t AS SELECT {line([0, 10, 20])} AS a")
    for sql, cells in [
        ("a - md_flip(a, 0)", [-3, 0, 3]),
        ("a - (md_flip(a, 0) * 1 + 0)", [-3, 0, 3]),
        ("a[1:] - md_shift(a[:1], '{1}')", [1, 2]),
        ("a[:1] - md_step(a, '{2}')", [0, -2]),
        ("a - md_sort(a, 0, -a)", [-3, 0, 3]),
    ]:
        expect(db, f"SELECT {sql} FROM t", cells)
    db.fails("2202E", "SELECT a - md_shift(a, '{1}') FROM t")
    turned = f"md_with_axes(md_transpose({image(y=10)}), '{{y,x}}')"
    expect(db, f"{image(y=10)} - {turned}", [[0, -9], [9, 0]])


def test_an_axis_that_stayed_is_still_paired_by_coordinate(db):
    db.run(f"CREATE TABLE t AS SELECT {image()} AS a, md_flip({image()}, 'y') AS b")
    expect(db, "SELECT a[:][1:] - md_shift(b[:][:0], '{0,1}') FROM t", [[1], [1]])


@pytest.mark.parametrize("cells", [3, 100_000])
def test_a_stored_array_no_longer_counts_as_moved(db, cells):
    array = f"md_with_coords(md_grid('[x(1:{cells})]', 0), 0, 0, 1)"
    db.run(f"""CREATE TABLE t AS SELECT {array} AS a, md_flip({array}, 0) AS b;
        INSERT INTO t SELECT a, md_flip(a, 0) FROM t;
        INSERT INTO t SELECT a, md_flip(a, 0)::text::marray FROM t LIMIT 1;
        UPDATE t SET b = md_flip(md_flip(b, 0), 0)""")
    assert db.column("SELECT md_max(abs(a - b)) FROM t") == [0, 0, 0]


def test_a_statement_warns_once(db):
    db.run(
        f"CREATE TABLE t AS SELECT {image()} AS a, {image(x=20)} AS b FROM generate_series(1, 9)"
    )
    db.run("SET max_parallel_workers_per_gather = 0")
    query = "SELECT a - b, b - a FROM t"
    db.run(query)
    assert len(db.notices) == 1
    db.run(f"{query}; {query}")
    assert len(db.notices) == 3
    db.run("DO $$ BEGIN FOR i IN 1..5 LOOP PERFORM a - b FROM t; END LOOP; END $$")
    assert len(db.notices) == 4


def test_a_prepared_statement_follows_the_setting(db):
    db.run(f"PREPARE p AS SELECT md_max({line([1, 2, 3])} - {line([3, 2, 1])})")
    assert db.one("EXECUTE p") == 3
    db.run("SET array_ext.match = position")
    assert db.one("EXECUTE p") == 0


def test_workers_that_start_with_different_layouts_add_up_by_place(db):
    db.run(f"""CREATE TABLE t (n int, a marray) PARTITION BY LIST (n);
        CREATE TABLE t0 PARTITION OF t FOR VALUES IN (0);
        CREATE TABLE t1 PARTITION OF t FOR VALUES IN (1);
        INSERT INTO t SELECT 0, {line([1, 2, 3])} FROM generate_series(1, 500);
        INSERT INTO t SELECT 1, {line([3, 2, 1], cells=(4, 2, 1))} FROM generate_series(1, 500);
        ANALYZE t; SET enable_partitionwise_aggregate = on""")
    assert "Partial Aggregate" in "".join(db.column("EXPLAIN SELECT md_sum_agg(a) FROM t"))
    expect(db, f"SELECT {line([1, 2, 3])} * 1000 - md_sum_agg(a) FROM t", [0, 0, 0])


@pytest.mark.parametrize(
    ("attrs", "word"),
    [
        ({"add_offset": -0.1}, "md_unpack"),
        ({"scale_factor": 2}, "md_unpack"),
        ({"units": "K"}, "K"),
    ],
)
@pytest.mark.parametrize("join", ["md_stack", "md_mosaic", "md_avg_agg"])
def test_numbers_that_mean_different_things_are_in_doubt(db, join, attrs, word):
    first = f"""md_with_attrs({image()}, '{{"units": "degC"}}')"""
    second = f"md_with_attrs({image()}, '{json.dumps(attrs)}')"
    assert_in_doubt(db, f"(SELECT {join}(r) FROM (VALUES ({first}), ({second})) AS t (r))", word)


def test_a_file_and_its_copy_with_the_latitudes_reversed(db, data, tmp_path):
    path = data / "tos_O1_2001-2002.nc"
    with xr.open_dataset(path, decode_times=False) as dataset:
        dataset.isel(lat=slice(None, None, -1)).to_netcdf(tmp_path / "south.nc")
    db.run("SET array_ext.match = strict; CREATE TABLE t (n serial, a marray)")
    for file in [path, tmp_path / "south.nc"]:
        db.run("INSERT INTO t (a) VALUES (md_decode(%s))", file.read_bytes())
    pair = "FROM t AS p, t AS q WHERE p.n < q.n"
    assert db.one(f"SELECT md_max(abs(p.a - q.a)) {pair}") == 0
    joined = "md_concat(p.a, q.a, 'time') - md_concat(p.a, p.a, 'time')"
    assert db.one(f"SELECT md_max(abs({joined})) {pair}") == 0
    mean = "(SELECT md_avg_agg(a) FROM t)"
    assert db.column(f"SELECT md_max(abs(a - {mean})) FROM t") == [0, 0]


def test_periods_that_overlap_pair_once_they_are_cut_alike(db):
    year = """md_with_coords(md_grid('[time(0:11)]', 0) + {0},
        0, 15 + 30 * {0}, 30, 'days since 2001-1-1', '360_day')"""
    assert_in_doubt(db, f"{year.format(0)} - {year.format(6)}", "2001-01-16", "2002-06-16")
    cuts = [f"md_sel({year.format(start)}, 'time', '2001-07', '2001-12')" for start in (0, 6)]
    expect(db, " - ".join(cuts), np.zeros(6), lo=[6])


def test_a_scan_and_its_copy_in_ras_order(db, real_data):
    path = real_data / "anatomical.nii"
    copy = nibabel.as_closest_canonical(nibabel.load(path)).to_bytes()
    db.run("SET array_ext.match = strict")
    difference = "SELECT md_max(abs(md_decode(%s) - md_decode(%s)))"
    assert db.one(difference, path.read_bytes(), copy) == 0


def test_a_geotiff_and_its_netcdf_copy(db, data, tmp_path):
    rasterio.shutil.copy(data / "srtm.tif", tmp_path / "copy.nc", driver="netCDF")
    files = [path.read_bytes() for path in [data / "srtm.tif", tmp_path / "copy.nc"]]
    db.run("SET array_ext.match = strict")
    for copy in ["md_decode(%s)", "md_with_axes(md_decode(%s), '{y,x}')"]:
        assert db.one(f"SELECT md_max(abs(md_decode(%s) - {copy}))", *files) == 0


def test_comparisons_without_brackets_are_warned_of(db):
    db.run(f"CREATE TABLE t AS SELECT {image()} AS a")
    db.run("SELECT (a == 11) | (a == 1), a & 1, a | a FROM t")
    assert db.notices == []
    db.run("SELECT a == 11 | a == 1 FROM t")
    assert db.notices == ["a bitwise operator meets arrays of bool and int32"]
    error = db.fails("42883", "SELECT md_count_true(a > 5 AND a < 11) FROM t")
    assert "(a > 50) & (b < 40)" in error.message_hint
    assert "& and |" in db.fails("42846", "SELECT a > 5 AND a < 11 FROM t").message_hint


def test_a_matrix_product_pairs_axes_of_one_name(db):
    db.run("SET array_ext.match = strict")
    expect(db, f"md_matmul({line([1, 2, 3])}, {line([3, 2, 1])})", 12)
    expect(db, f"md_matmul({image()}, {image(x=500)})", [[10, 11], [110, 131]])
    assert_in_doubt(db, f"md_matmul({line([1, 2, 3])}, {line([5, 6, 7])})")


@pytest.mark.parametrize(
    ("sql", "expected"),
    [
        ("a[0] * 2", ["y"]),
        ("a[0] + a[0]", ["y"]),
        ("a[0] - a[1]", []),
        ("a - a[0]", []),
        ("md_concat(a[0], a[1], 0)", []),
        ("(SELECT md_stack(a[y]) FROM generate_series(0, 1) y)", []),
        ("(SELECT md_sum_agg(a[y]) FROM generate_series(0, 1) y)", []),
    ],
)
def test_the_place_of_a_slice_is_kept_only_where_it_holds(db, sql, expected):
    info = db.one(f"SELECT md_coords_info({sql}, true) FROM (SELECT {image()} AS a) AS t")
    assert [scalar["name"] for scalar in info.get("auxiliary", [])] == expected


def test_a_default_no_longer_counts_as_moved(db):
    db.run(f"""CREATE TABLE t AS SELECT {image()} AS a;
        ALTER TABLE t ADD b marray DEFAULT md_flip({image()}, 0)""")
    assert db.one("SELECT md_max(abs(a - b)) FROM t") == 0


def test_a_move_that_leaves_the_places_alone_ends_no_check(db):
    stack = f"(SELECT md_stack({image()}) FROM generate_series(1, 2))"
    dated = f"md_with_coords({stack}, 0, 0, 1, 'days since 2001-01-01')"
    assert_in_doubt(db, f"md_step({stack}, '{{2,1,1}}') - {image(x=20)}")
    assert_in_doubt(db, f"md_avg(md_step({dated}, '{{2,1,1}}'), 0) - {image(x=20)}")


def test_a_turned_array_with_fitting_names_is_still_paired_by_coordinate(db):
    turned = f"md_transpose(md_flip(md_with_axes({image()}, '{{lat,lon}}'), 0))"
    db.run(f"CREATE TABLE t AS SELECT {image()} AS a, {turned} AS b")
    expect(db, "SELECT a - md_with_axes(md_transpose(b), '{y,x}') FROM t", np.zeros((2, 2)))


def test_other_years_that_run_backwards_are_in_doubt(db):
    assert_in_doubt(db, f"{days(0, 31, 59)} - {days(424, 396, 365)}")


def test_a_patch_in_another_system_or_packing_is_in_doubt(db):
    corner = "md_assign({}, '[0:0,0:0]', ({})[0:0][0:0])"
    packed = f"""md_with_attrs({image()}, '{{"add_offset": -0.1}}')"""
    assert_in_doubt(db, corner.format(image(), image(crs="EPSG:31985")), "EPSG:31985")
    assert_in_doubt(db, corner.format(image(), packed), "md_unpack")
    db.run("SET array_ext.match = strict")
    expect(db, corner.format(packed, f"{packed} + 5"), [[5, 1], [10, 11]])


def test_a_section_through_time_meets_no_shape(db):
    section = f"md_with_coords({image()}, 'y', 0, 1, 'days since 2001-01-01')"
    assert_in_doubt(db, f"md_sample({section}, point(0, 0))", "md_sel")
