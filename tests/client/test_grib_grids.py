"""GRIB: where the cells are."""

import json

import eccodes
import numpy as np
import pyproj
import pytest
import rasterio
import xarray

from cells import assert_same
from client import cells_of
from gribs import GLOBE, SHAPE, array_of, message, ramp

FIRST_LATITUDE = "latitudeOfFirstGridPointInDegrees"
LAST_LATITUDE = "latitudeOfLastGridPointInDegrees"
FIRST_LONGITUDE = "longitudeOfFirstGridPointInDegrees"
LAST_LONGITUDE = "longitudeOfLastGridPointInDegrees"


def loaded(marray, written):
    """The array as xarray finds it in an export."""
    marray("load", marray.file("a.grib", written), "--table", "t")
    marray("export", "--query", "SELECT data FROM t", "t.nc")
    return xarray.load_dataset(marray.folder / "t.nc", decode_timedelta=False)


def longitudes_and_latitudes(dataset):
    system = pyproj.CRS.from_cf(dataset.crs.attrs)
    globe = system.source_crs if system.is_geographic else system.geodetic_crs
    transformer = pyproj.Transformer.from_crs(system, globe, always_xy=True)
    return transformer.transform(*np.meshgrid(dataset.x, dataset.y))


def assert_placed_as_by_eccodes(places, written, degrees=2e-5):
    longitudes, latitudes = (np.ravel(each) for each in places)
    np.testing.assert_allclose(latitudes, array_of(written, "latitudes"), atol=degrees)
    turns = (longitudes - array_of(written, "longitudes") + 180) % 360 - 180
    np.testing.assert_allclose(turns, 0, atol=degrees)


@pytest.mark.parametrize("mode", [128, 64, 32, 16, 240])
def test_scanning_modes(marray, db, mode):
    westward, northward, by_columns, to_and_fro = (bool(mode & bit) for bit in (128, 64, 32, 16))
    latitudes = [48, 49, 50][:: 1 if northward else -1]
    longitudes = [10, 11, 12, 13][:: -1 if westward else 1]
    cells = 100 * np.array(latitudes)[:, None] + longitudes
    stored = (cells.T if by_columns else cells).copy()
    if to_and_fro:
        stored[1::2] = stored[1::2, ::-1].copy()
    grid = GLOBE | {FIRST_LATITUDE: latitudes[0], LAST_LATITUDE: latitudes[-1]}
    grid |= {FIRST_LONGITUDE: longitudes[0], LAST_LONGITUDE: longitudes[-1], "scanningMode": mode}
    marray("load", marray.file("a.grib", message(stored * 1.0, grid=grid)), "--table", "t")
    assert_same(cells_of(db), cells)
    assert db.one("SELECT md_coords(data, 'latitude')::float8[] FROM t") == latitudes
    assert db.one("SELECT md_coords(data, 'longitude')::float8[] FROM t") == longitudes


@pytest.mark.parametrize(
    ("edition", "first", "last", "expected"),
    [
        (2, 350, 20, [-10, 0, 10, 20]),
        (2, 330, 0, [-30, -20, -10, 0]),
        (2, 180, 90, [-180, -90, 0, 90]),
        (2, 170, 200, [170, 180, 190, 200]),
        (2, 0, 360, [0, 120, 240, 360]),
        (1, 170, -160, [170, 180, 190, 200]),
        (1, -0.1, 0.2, [-0.1, 0, 0.1, 0.2]),
        (1, 0, 359.859, np.arange(2560) * 0.140625),
    ],
)
def test_longitudes_do_not_jump(marray, db, edition, first, last, expected):
    grid = GLOBE | {"Ni": len(expected), FIRST_LONGITUDE: first, LAST_LONGITUDE: last}
    written = message(ramp(0, (3, len(expected))), edition, grid)
    marray("load", marray.file("a.grib", written), "--table", "t")
    longitudes = db.one("SELECT md_coords(data, 'longitude')::float8[] FROM t")
    assert longitudes == pytest.approx(expected, abs=1e-12)


def test_both_editions_share_a_grid(marray, db):
    grid = GLOBE | {FIRST_LONGITUDE: -1, LAST_LONGITUDE: 2}
    written = message(None, 1, grid, shortName="2t") + message(None, 2, grid, shortName="msl")
    assert set(loaded(marray, written).data_vars) == {"t2m", "msl"}


@pytest.mark.parametrize(("edition", "rows"), [(1, slice(None)), (2, slice(20, 9, -1))])
def test_a_regular_gaussian_grid(marray, edition, rows):
    latitudes = np.array(list(eccodes.codes_get_gaussian_latitudes(32)))[rows]
    grid = {"Nj": len(latitudes), FIRST_LATITUDE: latitudes[0], LAST_LATITUDE: latitudes[-1]}
    grid["jScansPositively"] = int(latitudes[0] < latitudes[-1])
    ours = loaded(marray, message(ramp(0, (len(latitudes), 128)), edition, grid, "regular_gg_sfc"))
    np.testing.assert_allclose(ours.latitude, latitudes, atol=1e-11)
    assert ours.longitude.values.tolist() == (np.arange(128) * 2.8125).tolist()


@pytest.mark.parametrize("edition", [1, 2])
def test_a_reduced_gaussian_grid_is_a_list_of_points(marray, db, edition):
    written = message(ramp(0, (6114,)), edition, {}, "reduced_gg_pl_32")
    ours = loaded(marray, written)
    assert_same(cells_of(db), ramp(0, (6114,)))
    assert_placed_as_by_eccodes([ours.longitude, ours.latitude], written, 1e-12)


def test_an_unstructured_grid_has_no_coordinates(marray, db):
    grid = {"gridDefinitionTemplateNumber": 101, "numberOfDataPoints": 12}
    told = marray.tells("load", marray.file("a.grib", message(grid=grid)), "--table", "t")
    assert "the points have no latitudes and longitudes" in told
    assert_same(cells_of(db), ramp().ravel())


@pytest.mark.parametrize("edition", [1, 2])
def test_a_rotated_pole(marray, edition):
    pole = {"latitudeOfSouthernPoleInDegrees": -40, "longitudeOfSouthernPoleInDegrees": 10}
    grid = GLOBE | pole | {FIRST_LONGITUDE: -5, LAST_LONGITUDE: -2}
    grid |= {FIRST_LATITUDE: 1, LAST_LATITUDE: -1}
    written = message(None, edition, grid, "rotated_ll_sfc")
    ours = loaded(marray, written)
    assert ours.x.values.tolist() == [-5, -4, -3, -2]
    assert_placed_as_by_eccodes(longitudes_and_latitudes(ours), written)


def plane(grid_type, latitude, longitude, **keys):
    size = {"gridType": grid_type, "Ni": 4, "Nj": 3, "scanningMode": 64}
    steps = {"DxInMetres": 300000, "DyInMetres": 200000}
    return size | {FIRST_LATITUDE: latitude, FIRST_LONGITUDE: longitude} | steps | keys


def cone(first, second):
    return {"LoVInDegrees": 265, "Latin1InDegrees": first, "Latin2InDegrees": second}


def earth(major, minor):
    keys = {"scaleFactorOfEarthMajorAxis": 0, "scaledValueOfEarthMajorAxis": major}
    keys |= {"scaleFactorOfEarthMinorAxis": 0, "scaledValueOfEarthMinorAxis": minor}
    return {"shapeOfTheEarth": 7} | keys


SPHERE = {
    "shapeOfTheEarth": 1,
    "scaleFactorOfRadiusOfSphericalEarth": 1,
    "scaledValueOfRadiusOfSphericalEarth": 63712000,
}
POLAR = "polar_stereographic"
NORTH = {"orientationOfTheGridInDegrees": 250}
SOUTH = NORTH | {"projectionCentreFlag": 128}
AZIMUTHAL = {"standardParallelInDegrees": 52, "centralLongitudeInDegrees": 10}
PLANES = {
    "lambert": (2, plane("lambert", 20, 240, **cone(25, 25), LaDInDegrees=25, shapeOfTheEarth=6)),
    "secant": (2, plane("lambert", 20, 240, **cone(30, 60), LaDInDegrees=40, shapeOfTheEarth=5)),
    "southern": (2, plane("lambert", -40, 240, **cone(-30, -60), LaDInDegrees=-45, **SPHERE)),
    "lambert 1": (1, plane("lambert", 20, -120, **cone(30, 60))),
    "north": (2, plane(POLAR, 40, 200, **NORTH, LaDInDegrees=70, **SPHERE)),
    "south": (2, plane(POLAR, -40, 200, **SOUTH, LaDInDegrees=-60, shapeOfTheEarth=6)),
    "north 1": (1, plane(POLAR, 40, -160, **NORTH)),
    "mercator": (2, plane("mercator", 10, 20, LaDInDegrees=20, **earth(6378160, 6356775))),
    "pacific": (2, plane("mercator", 10, 175, LaDInDegrees=20, shapeOfTheEarth=6)),
    "azimuthal": (2, plane("lambert_azimuthal_equal_area", 35, -9, **AZIMUTHAL, shapeOfTheEarth=4)),
}


@pytest.mark.parametrize("name", PLANES)
def test_a_projected_grid_lies_where_eccodes_puts_it(marray, db, name):
    edition, grid = PLANES[name]
    written = message(None, edition, grid)
    assert_placed_as_by_eccodes(longitudes_and_latitudes(loaded(marray, written)), written)
    assert_same(cells_of(db), ramp())


def test_a_projected_grid_starts_at_its_first_point_in_any_direction(marray):
    ours = loaded(marray, message(None, 1, plane(POLAR, -40, -160, **SOUTH, scanningMode=128)))
    longitudes, latitudes = longitudes_and_latitudes(ours)
    assert (longitudes[0, 0], latitudes[0, 0]) == pytest.approx((-160, -40))
    assert ours.crs.standard_parallel == -60
    assert (np.diff(ours.x)[0], np.diff(ours.y)[0]) == pytest.approx((-300000, -200000))


@pytest.mark.parametrize("system", ["EPSG:32633", "EPSG:3034", "EPSG:3413"])
def test_a_map_by_gdal_keeps_its_place(marray, db, system):
    path = marray.folder / "gdal.grb2"
    transform = rasterio.Affine(1000, 0, 400000, 0, -1000, 1500000)
    with rasterio.open(path, "w", "GRIB", 4, 3, 1, system, transform, "float32") as file:
        file.write(ramp(), 1)
    places = longitudes_and_latitudes(loaded(marray, path.read_bytes()))
    assert_same(cells_of(db), ramp()[::-1])
    rows, columns = np.indices(SHAPE)
    centres = transform @ (columns + 0.5, rows[::-1] + 0.5)
    crs = pyproj.CRS(system)
    expected = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True).transform(
        *centres
    )
    np.testing.assert_allclose(places, expected, atol=2e-6)


@pytest.mark.parametrize("edition", [1, 2])
def test_spectral_fields_are_left_out_by_name(marray, db, edition):
    handle = eccodes.codes_grib_new_from_samples(f"sh_pl_grib{edition}")
    eccodes.codes_set(handle, "shortName", "vo")
    spectral = eccodes.codes_get_message(handle)
    refusal = marray.fails("load", marray.file("a.grib", spectral), "--table", "t")
    assert refusal.endswith("grib file with spectral coefficients, which are on no grid, in vo")
    told = marray.tells("load", marray.file("b.grib", spectral + message()), "--table", "t")
    assert "variable vo is left out: vo has spectral coefficients" in told
    assert_same(cells_of(db), ramp())
    assert json.loads(marray("info", "b.grib", "--json"))["variables"][0]["type"] is None
