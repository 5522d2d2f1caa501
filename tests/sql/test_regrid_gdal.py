"""md_reproject and each method, against GDAL's warper."""

import numpy as np
import pytest
import rasterio
from rasterio.warp import calculate_default_transform
from scipy.ndimage import binary_erosion

from grids import Grid, floats, grid, grid_of, moved, warped

WGS84 = "EPSG:4326"
# Geographic, Web Mercator, polar, and a UTM zone beside the file's.
TARGETS = {"L7_ETMs.tif": [4326, 3857, 3031, 31984], "srtm.tif": [4269, 3857, 3413, 32611]}
CASES = [(name, code) for name, codes in TARGETS.items() for code in codes]


def suggested(source, crs):
    rows, columns = source.shape
    west, north = source.affine @ (0, 0)
    east, south = source.affine @ (columns, rows)
    bounds = (west, south, east, north)
    affine, columns, rows = calculate_default_transform(source.crs, crs, columns, rows, *bounds)
    return Grid(crs, affine, (rows, columns))


def widening(source, target):
    """GDAL's options for the kernel that the cell in the middle of the target has here."""
    rows, columns = target.shape
    x, y = target.affine @ (np.array([0, 1, 0]) + columns / 2, np.array([0, 0, 1]) + rows / 2)
    offsets = ~source.affine @ moved(target.crs, source.crs, x, y)
    sizes = np.array([np.hypot(*(along[1:] - along[0])) for along in offsets])
    scales = np.minimum(1 / sizes, 1) if sizes.max() > 1 / 0.95 else [1, 1]
    return {"XSCALE": scales[0], "YSCALE": scales[1]}


@pytest.mark.parametrize(("name", "code"), CASES)
def test_each_method_against_gdal(db, data, name, code):
    with rasterio.open(data / name) as file:
        band = min(file.count, 4)
        cells = file.read(band).astype(float)
        source = Grid(file.crs.to_string(), file.transform, file.shape)
    if source.crs == "EPSG:32618":
        code = {3031: 3413, 31984: 32619}.get(code, code)
    db.run("CREATE TABLE t (a marray)")
    db.run(f"INSERT INTO t VALUES (md_band(md_decode(%s), {band - 1}))", (data / name).read_bytes())

    target = grid_of(db, f"md_reproject(a, {code})", "t")
    expected = suggested(source, f"EPSG:{code}")
    # rasterio rounds the number of cells up, where gdalwarp rounds it to the nearest.
    assert set(np.subtract(expected.shape, target.shape)) <= {0, 1}
    np.testing.assert_allclose(target.affine[:6], expected.affine[:6], rtol=1e-8)

    def ours(method):
        return floats(db, f"md_reproject(a, {code}, method => '{method}')", "t")

    def error(method, **options):
        found = ours(method)
        theirs = warped(cells, source, target, method, **options)
        is_inner = binary_erosion(np.isfinite(theirs), iterations=3)
        assert np.isfinite(found[is_inner]).all()
        assert (np.isnan(found) != np.isnan(theirs)).mean() < 0.01
        return (found - theirs)[is_inner] / cells.std()

    assert np.mean(error("nearest") != 0) < 2e-4
    for method in ["linear", "cubic"]:
        assert abs(error(method, **widening(source, target))).max() < 2e-3
        assert abs(error(method)).mean() < 0.02
    assert abs(error("sum")).max() < 1e-3

    # For the others GDAL takes the box between two corners of a cell for the cell.
    assert abs(error("average")).mean() < 0.05
    ones = warped(np.ones(source.shape), source, target, "sum")
    is_inner = binary_erosion(ones > 0, iterations=3)
    by_area = warped(cells, source, target, "sum")[is_inner] / ones[is_inner]
    np.testing.assert_allclose(ours("average")[is_inner], by_area, atol=1e-3 * cells.std())
    for method in ["min", "max"]:
        assert np.median(abs(error(method))) == 0
        assert abs(error(method)).mean() < 0.15
    # Its mode counts cells however little of them is covered, and most values here are unique.
    assert abs(error("mode")).mean() < 0.3
    assert (ours("min") <= ours("mode"))[is_inner].all()
    assert (ours("mode") <= ours("max"))[is_inner].all()

    size = 3.7 * target.affine.a
    west, north = target.affine @ (-2, -2)
    around = grid(code, west, north, size, *(side // 3 for side in target.shape))
    total = db.one(f"SELECT md_sum(md_regrid(a, {around.sql}, 'sum')) FROM t")
    assert total == pytest.approx(cells.sum(), rel=1e-7)


def test_the_mode_of_classes_is_gdals(db, rng):
    source = grid(32618, 600000, 4500000, 30, 240, 240)
    cells = np.kron(rng.integers(0, 5, (8, 8)), np.ones((30, 30)))
    target = grid(3857, -8217000, 4959500, 200, 40, 40)
    found = floats(db, f"md_regrid({source.holding(cells)}, {target.sql}, 'mode')")
    assert np.mean(found == warped(cells, source, target, "mode")) > 0.95


SCENE = grid(32618, 600000, 4500000, 30, 352, 349)


# The shapes are those that gdalwarp 3.10 gives, with -tr for a resolution.
@pytest.mark.parametrize(
    ("source", "crs", "resolution", "shape"),
    [
        (SCENE, 4326, "NULL", (307, 400)),
        (SCENE, 4326, 0.001, (96, 125)),
        (SCENE, 4326, 0.00037, (260, 339)),
        (SCENE, 4326, 1e-7, (962933, 1254635)),
        (SCENE, 3857, 77, (184, 181)),
        (SCENE, 3413, "NULL", (478, 477)),
        (SCENE, 32618, "NULL", (352, 349)),
        (SCENE, 32618, 100, (106, 105)),
        (grid(4326, 0, 90, 2, 90, 180), 4326, 5, (36, 72)),
        (grid(4326, -180, 90, 1, 180, 360), 6933, "NULL", (157, 371)),
        (grid(3413, -2e6, 2e6, 5e4, 80, 80), 4326, "NULL", (8, 113)),
    ],
)
def test_the_grid_is_gdalwarps(db, source, crs, resolution, shape):
    found = grid_of(db, f"md_reproject({source.sql}, {crs}, {resolution})")
    assert (found.crs, found.shape) == (f"EPSG:{crs}", shape)
    assert resolution == "NULL" or (found.affine.a, found.affine.e) == (resolution, -resolution)


def test_a_resolution_can_give_one_row_more_than_gdalwarp(db):
    rows, columns = grid_of(db, f"md_reproject({SCENE.sql}, 3857, 100)").shape
    assert (rows - 141, columns) in [(0, 140), (1, 140)]


def bounds(found):
    rows, columns = found.shape
    return [*found.affine @ (0, rows), *found.affine @ (columns, 0)]


def test_a_scene_across_the_antimeridian_keeps_its_resolution(db):
    source = grid(32660, 5e5, 6e6, 1e4, 50, 60)
    found = grid_of(db, f"md_reproject({source.sql}, 4326)")
    np.testing.assert_allclose(bounds(found), [177, 49.36, 186.15, 54.15], atol=0.1)
    for crs in [4326, 3857]:
        result = f"md_reproject({source.sql} + 1, {crs}, method => 'sum')"
        count, total = db.one(f"SELECT md_count({result}), md_sum({result})")
        assert 2400 < count < 3600
        assert total == pytest.approx(3000, rel=0.01)


def test_a_source_that_holds_a_pole(db):
    antarctic = grid(3031, -2e6, 1e6, 5e4, 80, 90)
    found = grid_of(db, f"md_reproject({antarctic.sql}, 4326)")
    np.testing.assert_allclose(bounds(found), [-180, -90, 180, -55.1326], atol=1e-4)

    # A projection that cannot show a pole ends where its area of use does.
    world = grid(4326, 0, 90, 2, 90, 180)
    square = bounds(grid_of(db, f"md_reproject({world.sql}, 3857)"))
    np.testing.assert_allclose(square, 20037508.34 * np.array([-1, -1, 1, 1]), rtol=1e-6)
    radius = np.hypot(*moved(WGS84, "EPSG:3413", 0, 60))
    arctic = bounds(grid_of(db, f"md_reproject({world.sql}, 3413)"))
    np.testing.assert_allclose(arctic, radius * np.array([-1, -1, 1, 1]), rtol=1e-6)


def test_a_rotated_file_becomes_upright(db, data):
    with rasterio.open(data / "rotated.tif") as file:
        cells = file.read(1).astype(float)
        source = Grid("EPSG:32618", file.transform, file.shape)
    db.run("CREATE TABLE t (a marray)")
    array = "md_with_crs(md_decode(%s), 32618)"
    db.run(f"INSERT INTO t VALUES ({array})", (data / "rotated.tif").read_bytes())
    upright = "md_reproject(a, md_crs(a))"
    expected = warped(cells, source, grid_of(db, upright, "t"), "nearest")
    assert np.isclose(floats(db, upright, "t"), expected, equal_nan=True).mean() > 0.999


def test_bad_arguments(db):
    for arguments in ["4326, 0", "4326, -1", "4326, 'NaN'", "0", "4326, NULL, 'median'"]:
        db.fails("22023", f"SELECT md_reproject({SCENE.sql}, {arguments})")
    db.fails("54000", f"SELECT md_reproject({SCENE.sql}, 4326, 1e-300)")
    db.fails("22023", f"SELECT md_reproject(md_with_crs({SCENE.sql}, NULL), 4326)")
    db.fails("22023", "SELECT md_reproject('{{1,2},{3,4}}', 4326)")
    far_side = "'+proj=ortho +lat_0=-40 +lon_0=105 +datum=WGS84'"
    error = db.fails("22023", f"SELECT md_reproject({SCENE.sql}, {far_side})")
    assert "no part of the array" in error.message_primary
    assert db.one(f"SELECT md_reproject({SCENE.sql}, NULL)") is None
