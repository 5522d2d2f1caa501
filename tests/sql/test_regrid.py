"""md_regrid: what the result is, from each kind of grid, and what it reads."""

import numpy as np
import pytest
from affine import Affine
from rasterio.control import GroundControlPoint
from rasterio.transform import GCPTransformer
from scipy.interpolate import RegularGridInterpolator

from cells import decoded
from grids import METHODS, Grid, curvilinear, floats, grid, moved, warped, with_nulls, with_places

UTM = grid(32618, 600000, 4500000, 30, 60, 70)
DEGREES = grid(4326, -73.82, 40.648, 0.0004, 60, 80)
WGS84 = "EPSG:4326"
same = np.testing.assert_array_equal


def close(actual, expected, tolerance=1e-9):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)


def holes(rng, shape):
    return np.where(rng.random(shape) < 0.1, np.nan, rng.integers(0, 9, shape))


@pytest.mark.parametrize("method", METHODS)
def test_the_same_grid_keeps_every_cell(db, rng, method):
    cells = holes(rng, UTM.shape)
    flipped = f"md_transpose(md_flip({UTM.holding(cells)}, 'y'))"
    same(floats(db, f"md_regrid({flipped}, {UTM.sql}, '{method}')"), cells)


def test_two_cuts_of_a_scene_agree_where_they_overlap(db, data):
    db.run("SET array_ext.match = strict; CREATE TABLE t (s marray)")
    db.run("INSERT INTO t VALUES (md_decode(%s))", (data / "L7_ETMs.tif").read_bytes())
    cut = "md_decode(md_encode(md_band(s[{}][{}], 3), 'tiff'))"
    db.run(f"""CREATE TABLE cuts AS
        SELECT {cut.format("0:199", "0:199")} AS a, {cut.format("20:219", "10:209")} AS b FROM t""")
    db.fails("2202E", "SELECT md_avg(abs(a - b)) FROM cuts")
    both = "SELECT md_avg(abs(a - md_regrid(b, a))), md_count(md_regrid(b, a)) FROM cuts"
    assert db.one(both) == (0, 180 * 190)


def test_coarser_cells_condense_their_blocks_and_skip_nulls(db, rng):
    cells = holes(rng, UTM.shape)
    cells[:5, :5] = np.nan
    blocks = np.ma.masked_invalid(cells.reshape(12, 5, 14, 5).swapaxes(1, 2).reshape(12, 14, 25))
    counts = np.stack([(blocks == value).sum(axis=2).filled(0) for value in range(9)])
    expected = {
        "average": blocks.mean(axis=2),
        "sum": blocks.sum(axis=2),
        "min": blocks.min(axis=2),
        "max": blocks.max(axis=2),
        "mode": np.ma.masked_where(counts.max(axis=0) == 0, counts.argmax(axis=0) * 1.0),
    }
    like = grid(32618, 600000, 4500000, 150, 12, 14)
    for method, wanted in expected.items():
        found = floats(db, f"md_regrid({UTM.holding(cells)}, {like.sql}, '{method}')")
        close(found, wanted.filled(np.nan))


def test_a_centre_on_a_border_takes_the_same_cell_in_any_layout(db, rng):
    cells = rng.random(UTM.shape)
    like = grid(32618, 600000, 4500000, 60, 30, 35)
    for array in [UTM.holding(cells), f"md_flip(md_flip({UTM.holding(cells)}, 0), 1)"]:
        same(floats(db, f"md_regrid({array}, {like.sql})"), warped(cells, UTM, like, "nearest"))


@pytest.mark.parametrize("method", ["linear", "cubic"])
@pytest.mark.parametrize("size", [20, 90])
def test_kernels_treat_nulls_and_edges_as_gdal_does(db, rng, method, size):
    cells = holes(rng, UTM.shape)
    like = grid(32618, 600000 - 187, 4500000 + 191, size, 2300 // size, 2500 // size)
    scale = min(1, 30 / size)
    expected = warped(cells, UTM, like, method, XSCALE=scale, YSCALE=scale)
    close(floats(db, f"md_regrid({UTM.holding(cells)}, {like.sql}, '{method}')"), expected, 1e-6)


def test_types_and_attributes(db):
    attrs = """'{"units": "K", "palette": [[0, 0, 0]]}'"""
    array = f"md_with_attrs(md_cast({UTM.sql}, 'uint8'), {attrs})"
    for method in METHODS:
        result = f"md_regrid({array}, {DEGREES.sql}, '{method}')"
        kind, found = db.one(f"SELECT md_type({result}), md_attrs({result})")
        picks = method in ("nearest", "mode", "min", "max")
        assert kind == ("uint8" if picks else "float64")
        assert found.pop("crs") == WGS84
        assert ("palette" in found, "units" in found) == (picks, method != "sum")
    single = f"md_regrid(md_cast({UTM.sql}, 'float32'), {UTM.sql}, 'bilinear')"
    assert db.one(f"SELECT md_type({single})") == "float32"
    large = f"md_cast({UTM.sql}, 'int64') + 9007199254740993"
    for method in ["nearest", "mode", "max"]:
        cell = f"(md_regrid({large}, {DEGREES.sql}, '{method}'))[20:20][40]"
        assert db.one(f"SELECT ({cell})::bigint[]") == [2**53 + 1]


def test_bands_complex_cells_and_other_axes(db, rng):
    cube = rng.random((70, 3, 60, 2))
    array = f"md_with_axes({decoded(cube)}, '{{x,time,y,member}}')"
    array = f"md_with_coords(md_with_coords({array}, 'y', 4499985, -30), 'x', 600015, 30)"
    array = f"md_with_coords({array}, 'time', 0, 1, 'days since 2001-01-01')"
    db.run(f"CREATE TABLE t AS SELECT md_with_crs({array}, 32618) AS a, {DEGREES.sql} AS b")
    for method in ["nearest", "cubic", "average"]:
        planes = [
            [floats(db, f"md_regrid({UTM.holding(plane)}, b, '{method}')", "t") for plane in step]
            for step in cube.transpose(1, 3, 2, 0)
        ]
        expected = np.array(planes).transpose(2, 0, 3, 1)
        record = f"md_regrid(md_struct('{{p,q}}', a, md_complex(-a, 2 * a)), b, '{method}')"
        same(floats(db, f"md_band({record}, 'p')", "t"), expected)
        same(floats(db, f"md_im(md_band({record}, 'q'))", "t"), 2 * expected)
    assert db.one("SELECT md_domain(md_regrid(a, b))::text FROM t") == (
        "[y(0:59),time(0:2),x(0:79),member(0:1)]"
    )
    assert db.column("SELECT date FROM t, md_dates(md_regrid(a, b), 'time')")[2] == "2001-01-03"
    db.fails("42804", "SELECT md_regrid(md_complex(a, a), b, 'max') FROM t")


def other_grids():
    """Arrays of zeros on each kind of grid, with the easting and northing of their cells."""
    zeros = np.zeros((20, 24))
    rows, columns = np.indices(zeros.shape)
    x = 600500 + 25 * columns + 9 * rows
    y = 4499400 + 11 * columns - 26 * rows
    affine = {"axes": [0, 1], "first": [600500, 4499400], "steps": [[9, -26], [25, 11]]}
    yield with_places(zeros, {"affine": affine}, 32618), x, y

    points = [[r, c, int(x[r, c]), int(y[r, c])] for r in (0, 19) for c in (0, 23)]
    yield with_places(zeros, {"control": {"axes": [0, 1], "points": points}}, 32618), x, y

    x = x + 0.2 * rows**2
    yield curvilinear(zeros, *moved(UTM.crs, WGS84, x, y)), x, y

    x = 600300 + 12 * columns + 0.4 * columns**2
    y = 4498900 + 27 * rows - 0.3 * rows**2
    axes = [{"values": list(y[:, 0] / 1000), "units": "km"}, {"values": list(x[0])}]
    yield with_places(zeros, {"axes": axes}, 32618), x, y


KINDS = ["rotated", "control points", "curvilinear", "listed"]


@pytest.mark.parametrize("kind", range(4), ids=KINDS)
def test_onto_and_from_each_kind_of_grid(db, kind):
    like, x, y = list(other_grids())[kind]
    db.run("SET array_ext.match = strict")
    for source, expected in zip(UTM.centres(), (x, y), strict=True):
        there = f"md_regrid({UTM.holding(source)}, {like}, 'linear')"
        close(floats(db, f"{like} + {there}"), expected, 1e-4)

    fine = grid(4326, -73.816, 40.645, 0.0001, 130, 170)
    eastings = UTM.holding(UTM.centres()[0])
    db.run(f"CREATE TABLE t AS SELECT md_regrid({eastings}, {like}, 'linear') AS a")
    back = floats(db, f"md_regrid(a, {fine.sql}, 'linear')", "t")
    error = abs(back - fine.centres(UTM.crs)[0])
    # The outer half of the outer cells has their value.
    assert np.isfinite(error).sum() > 2000
    assert np.nanquantile(error, 0.85) < 1e-3
    assert np.nanmax(error) < 25

    total = db.one("SELECT md_sum(a) FROM t")
    for target in [fine, DEGREES, grid(4326, -73.9, 40.7, 0.2, 1, 1)]:
        found = db.one(f"SELECT md_sum(md_regrid(a, {target.sql}, 'sum')) FROM t")
        assert found == pytest.approx(total, rel=1e-6)


def test_listed_coordinates_interpolate_as_scipy_and_weigh_by_their_size(db, rng):
    cells = rng.random((4, 5))
    y = [0, 1, 3, 7]
    x = [20, 16, 15, 12, 10]
    array = with_places(cells, {"axes": [{"values": y}, {"values": x}]})
    fine = grid(3857, 10, 7, 0.25, 28, 40)
    found = floats(db, f"md_regrid({array}, md_with_crs({fine.sql}, NULL), 'linear')")
    close(found, RegularGridInterpolator((y, x), cells)(fine.centres()[::-1]))

    whole = f"md_with_crs({grid(3857, -20, 30, 60, 1, 1).sql}, NULL)"
    mean = np.average(cells, weights=np.outer([1, 1.5, 3, 4], [4, 2.5, 2, 2.5, 2]))
    close(floats(db, f"md_regrid({array}, {whole}, 'average')"), [[mean]])


def test_control_points_are_fitted_as_in_gdal(db):
    rows, columns = np.indices((40, 50))
    at = [(r, c) for r in (0, 13, 26, 39) for c in (0, 25, 49)]
    points = [[r, c, 600100 + 30 * c + 0.1 * r * r, 4499900 - 30 * r + 0.05 * c * r] for r, c in at]
    gcps = [GroundControlPoint(r + 0.5, c + 0.5, x, y) for r, c, x, y in points]
    like = grid(32618, 600400, 4499700, 20, 40, 50)
    with GCPTransformer(gcps) as gdal:
        expected = gdal.rowcol(*(each.ravel() for each in like.centres()), op=lambda v: v - 0.5)
    for cells, wanted in zip((rows, columns), expected, strict=True):
        array = with_places(cells, {"control": {"axes": [0, 1], "points": points}}, 32618)
        close(floats(db, f"md_regrid({array}, {like.sql}, 'linear')").ravel(), wanted, 1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_no_tiling_window_thread_or_memory_changes_a_bit(db, rng, method):
    source = grid(32618, 600000, 4500000, 30, 600, 700)
    cells = np.where(
        rng.random(source.shape) < 0.02, np.nan, rng.normal(size=source.shape).round(1)
    )
    db.run(f"CREATE TABLE t AS SELECT {source.holding(cells)} AS a")
    for like in [grid(4326, -73.83, 40.66, 0.0005, 400, 530), grid(4326, -73.83, 40.66, 0.1, 2, 3)]:
        db.run("RESET array_ext.work_mem; SET array_ext.max_threads = 1")
        expected = floats(db, f"md_regrid(a, {like.sql}, '{method}')", "t")
        assert np.isfinite(expected).mean() > 0.4
        db.run("SET array_ext.work_mem = '1MB'; SET array_ext.max_threads = 3")
        result = f"""md_regrid(md_retile(a, '{{"tile": [37, 91]}}'), {like.sql}, '{method}')"""
        same(floats(db, result, "t"), expected)
        rows, columns = (max(side * 3 // 4, 2) for side in like.shape)
        window = f"({result})[1:{rows - 1}][1:{columns - 1}]"
        same(floats(db, window, "t"), expected[1:rows, 1:columns])


def tiles_read(db, sql):
    db.run("SELECT md_io_reset()")
    result = db.one(sql)
    return db.one("SELECT tiles_read FROM md_io_stats()"), result


def test_a_window_reads_only_the_tiles_beneath_it(db):
    cells = "md_generate('[y(0:2047),x(0:4095)]', '((x * 7 + y * 13) % 251)::uint8')"
    cells = f"""md_retile({cells}, '{{"tile": [128, 128]}}')"""
    scene = grid(32618, 600000, 4500000, 30, 2048, 4096).place(cells)
    world = grid(4326, 0, 90, 360 / 4096, 2048, 4096).place(cells)
    db.run(f"CREATE TABLE t AS SELECT {scene} AS scene, {world} AS world")
    assert tiles_read(db, "SELECT md_srid(md_reproject(scene, 4326)) FROM t") == (0, 4326)
    for method in METHODS:
        window = f"(md_reproject(scene, 4326, method => '{method}'))[700:759][900:959]"
        tiles, count = tiles_read(db, f"SELECT md_count({window}) FROM t")
        assert 1 <= tiles <= 4
        assert count == 3600
        assert db.one(f"SELECT md_explain({window}) FROM t").endswith(f"tiles to read: {tiles}")

        greenwich = f"md_regrid(world, {grid(4326, -2, 52, 0.1, 20, 40).sql}, '{method}')"
        assert tiles_read(db, f"SELECT md_count({greenwich}) FROM t") == (2, 800)


def test_a_vast_grid_costs_only_where_the_source_is(db):
    side = 1 << 30
    vast = grid(32618, 600000 - 15 * side, 4500000 + 15 * side, 30, side, side)
    assert db.one(f"SELECT md_sum(md_regrid({UTM.sql} + 1, {vast.sql}))") == 60 * 70
    assert db.one(f"SELECT md_sum(md_regrid({vast.sql} + 1, {UTM.sql}, 'average'))") == 60 * 70
    world = grid(4326, -180, 90, 0.0004, 450000, 900000)
    assert db.one(f"SELECT md_sum(md_regrid({UTM.sql} + 1, {world.sql}, 'sum'))") == pytest.approx(
        4200
    )


def test_grids_that_cannot_meet_are_errors(db):
    def message(array, like=UTM.sql, method="nearest"):
        return db.fails("22023", f"SELECT md_regrid({array}, {like}, '{method}')").message_primary

    def listed(*values):
        return f"md_with_coords(({UTM.sql})[0:{len(values) - 1}], 'y', ARRAY{list(values)})"

    bare = with_nulls(np.ones((2, 2)))
    assert "no horizontal coordinates" in message(bare)
    assert "no horizontal coordinates" in message(UTM.sql, bare)
    assert "no horizontal coordinates" in message(f"({UTM.sql})[0]")
    assert "md_with_crs" in message(f"md_with_crs({UTM.sql}, NULL)")
    assert "md_with_crs" in message(UTM.sql, f"md_with_crs({UTM.sql}, NULL)")
    assert "unknown method" in message(UTM.sql, method="lanczos")
    assert "in order" in message(listed(1, 3, 2))
    assert "single listed" in message(listed(1))
    assert "do not suit" in message(f"md_with_coords({UTM.sql}, 'x', 0, 1, 'degrees_east')")
    line = {"axes": [0, 1], "points": [[n, n, n, n] for n in range(4)]}
    assert "one line" in message(with_places(np.ones((2, 2)), {"control": line}, 32618))
    long = grid(32618, 0, 0, 1, 1, 1 << 40)
    db.fails("54000", f"SELECT md_regrid({UTM.sql}, {long.sql})")


@pytest.mark.parametrize("method", METHODS)
def test_absurd_coordinates_give_nulls_or_an_error(db, method):
    sizes = [1e-300, 1e-9, 1e9, 1e300]
    odd = [grid(crs, -size, size, size, 3, 3) for crs in (4326, 3857) for size in sizes]
    for source in [*odd, grid(4326, 0, 90, 60, 3, 6)]:
        for like in [*odd[::3], Grid(WGS84, Affine(-1e5, 0, 0, 0, 1e-3, 0), (2, 2))]:
            count = db.one(f"SELECT md_count(md_regrid({source.sql}, {like.sql}, '{method}'))")
            assert 0 <= count <= 9


@pytest.mark.parametrize("method", ["cubic", "average", "mode"])
def test_one_cell_over_a_vast_source_can_be_canceled(db, method):
    side = 1 << 30
    cells = f"md_generate('[y(0:{side - 1}),x(0:{side - 1})]', '(x + y) % 7')"
    source = grid(3857, 0, 1000, 1000 / side, side, side).place(cells)
    like = grid(3857, 0, 1000, 1000, 1, 1)
    db.run("SET statement_timeout = '300ms'")
    db.fails("57014", f"SELECT md_sum(md_regrid({source}, {like.sql}, '{method}'))")
