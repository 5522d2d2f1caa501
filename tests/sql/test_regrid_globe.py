"""md_regrid at the seams, at the poles and at the edges of projections."""

import json

import numpy as np
import pytest

from grids import METHODS, curvilinear, floats, grid, with_places

WGS84 = "EPSG:4326"
WORLD = grid(4326, 0, 90, 2, 90, 180)
MERCATOR = grid(3857, -20037508.342789244, 10018754.171394622, 20037508.342789244 / 50, 50, 100)
GEOSTATIONARY = "+proj=geos +h=35786023 +lon_0=-75 +sweep=x +datum=WGS84"


def field(lon, lat):
    """Smooth all over the globe."""
    lon, lat = np.radians(lon), np.radians(lat)
    return 3 + np.cos(lat) * np.sin(lon + 1) + np.sin(lat)


def field_on(source):
    return source.holding(field(*source.centres(WGS84)))


def total(db, array, like):
    return db.one(f"SELECT md_sum(md_regrid({array}, {like.sql}, 'sum'))")


@pytest.mark.parametrize("method", METHODS)
def test_another_convention_of_longitudes_rolls_the_cells(db, rng, method):
    cells = rng.random(WORLD.shape)
    for west in [-180, -360, 20]:
        like = grid(4326, west, 90, 2, 90, 180)
        found = floats(db, f"md_regrid({WORLD.holding(cells)}, {like.sql}, '{method}')")
        np.testing.assert_array_equal(found, np.roll(cells, -west // 2, axis=1))


@pytest.mark.parametrize("method", ["linear", "cubic", "average"])
def test_the_seam_is_like_any_other_meridian(db, rng, method):
    cells = rng.random(WORLD.shape)
    rolled = grid(4326, -180, 90, 2, 90, 180).holding(np.roll(cells, 90, axis=1))
    # These longitudes pass their own seam, and the last repeats the first.
    lons = (np.arange(181) * 2 + 91) % 360
    axes = [{"first": 89, "step": -2}, {"values": lons.tolist()}]
    listed = with_places(cells[:, lons // 2], {"axes": axes}, 4326)
    for like in [grid(4326, -10.3, 10, 0.7, 20, 30), grid(4326, 61, 31, 7, 5, 47)]:
        expected = floats(db, f"md_regrid({rolled}, {like.sql}, '{method}')")
        assert np.isfinite(expected).all()
        for array in [WORLD.holding(cells), listed]:
            found = floats(db, f"md_regrid({array}, {like.sql}, '{method}')")
            np.testing.assert_allclose(found, expected, atol=1e-9)


POLAR = [
    grid(3413, -1e6, 1e6, 5e4, 40, 40),  # The pole is a corner,
    grid(3413, -1.025e6, 1.025e6, 5e4, 41, 41),  # a centre,
    grid(3413, -1.025e6, 1e6, 5e4, 41, 41),  # on a side,
    grid(3031, -1.013e6, 1.007e6, 5e4, 41, 41),  # or anywhere.
    grid(3031, -1.1e6, 1.3e6, 8e5, 3, 3),
]


@pytest.mark.parametrize("like", POLAR, ids=range(len(POLAR)))
def test_the_cell_over_a_pole_keeps_the_total(db, rng, like):
    cells = rng.random(WORLD.shape)
    cells[3:-3] = 0
    cap = cells[:3] if like.crs == "EPSG:3413" else cells[-3:]
    assert total(db, WORLD.holding(cells), like) == pytest.approx(cap.sum(), rel=1e-6)

    # These rows are centred on the poles, and this is only a wedge.
    for source in [grid(4326, -1, 91, 2, 91, 180), grid(4326, 100, 90, 2, 90, 60)]:
        cells = np.zeros(source.shape)
        cells[:3] = cells[-3:] = 1
        assert total(db, source.holding(cells), like) == pytest.approx(cells.sum() / 2, rel=1e-4)


@pytest.mark.parametrize("method", [method for method in METHODS if method != "sum"])
def test_a_smooth_field_has_no_hole_or_scar(db, method):
    arctic = grid(3413, -2e6, 2e6, 5e4, 80, 80)
    pacific = grid(32660, 5e5, 6e6, 1e4, 50, 60)
    for source, like in [
        *((WORLD, like) for like in POLAR[:4]),
        (WORLD, pacific),
        (WORLD, MERCATOR),
        (arctic, grid(4326, -180, 90, 1, 10, 360)),
        (MERCATOR, grid(4326, 170.5, 10, 1, 20, 20)),
        (grid(4326, 170, 60, 1, 15, 20), pacific),
        (grid(4326, -190, 60, 1, 15, 20), pacific),
    ]:
        found = floats(db, f"md_regrid({field_on(source)}, {like.sql}, '{method}')")
        np.testing.assert_allclose(found, field(*like.centres(WGS84)), atol=0.09)


def test_totals_are_kept_across_seams(db, rng):
    pacific = grid(32660, 5e5, 6e6, 1e4, 50, 60)
    arctic = grid(3413, -2e6, 2e6, 5e4, 80, 80)
    for source, like in [
        (pacific, grid(4326, -180, 90, 0.5, 360, 720)),
        (pacific, grid(4326, 170, 60, 0.3, 50, 70)),
        (pacific, MERCATOR),
        (arctic, WORLD),
        (MERCATOR, WORLD),
        (MERCATOR, grid(4326, -0.5, 90, 3, 60, 120)),
        (WORLD, grid(4326, -181.5, 91.5, 3, 61, 120)),
        (WORLD, grid(4326, -180, 90, 180, 1, 2)),
        (WORLD, grid(4326, -180, 90, 360, 1, 1)),
        (grid(4326, -1, 91, 2, 91, 180), WORLD),
    ]:
        cells = rng.random(source.shape)
        found = total(db, source.holding(cells), like)
        assert found == pytest.approx(cells.sum(), rel=1e-6), (source, like)


def test_a_curvilinear_grid_over_a_pole(db):
    lon, lat = grid(3413, -1.5e6, 1.5e6, 1e5, 30, 30).centres(WGS84)
    array = curvilinear(field(lon, lat), lon, lat)
    like = grid(4326, 0, 90, 0.5, 20, 720)
    found = floats(db, f"md_regrid({array}, {like.sql}, 'linear')")
    np.testing.assert_allclose(found, field(*like.centres()), atol=2e-4)
    assert total(db, array, WORLD) == pytest.approx(field(lon, lat).sum(), rel=1e-6)


def test_cells_outside_a_projection_are_null(db):
    view = grid("+proj=ortho +lat_0=40 +lon_0=170 +R=6371000", -7e6, 7e6, 5e4, 280, 280)
    found = floats(db, f"md_regrid({field_on(WORLD)}, {view.sql})")
    np.testing.assert_array_equal(np.isfinite(found), np.hypot(*view.centres()) < 6371000)

    # Far from its zone, UTM would show a scene a second time.
    scene = grid(32618, 2e5, 5e6, 2e4, 30, 30)
    found = floats(db, f"md_regrid({scene.sql}, {grid(4326, -180, 90, 1, 180, 360).sql})")
    rows, columns = np.nonzero(np.isfinite(found))
    assert set(rows) <= set(range(44, 51))
    assert set(columns) <= set(range(100, 110))
    assert len(rows) > 30


def test_a_satellites_scan_angles(db):
    metres = grid(GEOSTATIONARY, -2e6, 3e6, 1e5, 40, 40)
    height = 35786023
    rows = f"md_with_coords({field_on(metres)}, 'y', {2.95e6 / height}, {-1e5 / height}, 'rad')"
    array = f"md_with_coords({rows}, 'x', {-1.95e6 / height}, {1e5 / height}, 'rad')"
    like = grid(4326, -85, 20, 0.5, 40, 40)
    found = floats(db, f"md_regrid({array}, {like.sql}, 'linear')")
    np.testing.assert_allclose(found, field(*like.centres()), atol=1e-3)


def test_a_rotated_pole(db):
    mapping = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": 40,
        "grid_north_pole_longitude": -170,
    }
    # The rotated equator and prime meridian cross at 50°N 10°E.
    attrs = json.dumps({"crs": {"cf": mapping}})
    like = f"md_with_attrs({grid(4326, -0.5, 0.5, 1, 1, 1).sql}, '{attrs}')"
    found = floats(db, f"md_regrid({field_on(WORLD)}, {like}, 'cubic')")
    np.testing.assert_allclose(found, [[field(10, 50)]], atol=1e-5)
