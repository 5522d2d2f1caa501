"""GDAL, rioxarray and xarray find in a NetCDF or Zarr export what its source had."""

import functools

import cftime
import numpy as np
import pyproj
import pytest
import rasterio
import rioxarray  # noqa: F401 - it gives xarray the accessor `rio`
import xarray
from affine import Affine

from files import NUMBERS, add, geotiff, make_netcdf, random

pytestmark = [
    pytest.mark.filterwarnings("ignore::zarr.errors.ZarrUserWarning"),
    pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning"),
]
TARGETS = {
    "four.nc4": [],
    "two.zarr": ["-o", "zarr_format=2"],
    "three.zarr": ["-o", "compression=gzip"],
}
SHAPE = (5, 6)
METRES = Affine(30, 0, 500_000, 0, -20, 1_500_000)
DEGREES = Affine(0.5, 0, 10, 0, -0.25, 50)
TURN = Affine.rotation(25)
SHIFTED = "+proj=tmerc +lon_0=9 +ellps=bessel +towgs84=598.1,73.7,418.2,0.202,0.045,-2.455,6.7"
SCENES = {
    "UTM": ("EPSG:32618", METRES),
    "degrees": ("EPSG:4326", DEGREES),
    "US feet": ("EPSG:2263", METRES),
    "feet": ("+proj=tmerc +lon_0=-75 +x_0=1000 +datum=NAD83 +units=ft", METRES),
    "kilometres": ("+proj=laea +lat_0=52 +lon_0=10 +x_0=9000 +ellps=GRS80 +units=km", DEGREES),
    "Paris": ("+proj=tmerc +lon_0=1 +ellps=clrk80ign +pm=paris", METRES),
    "Paris in grads": ("EPSG:4807", DEGREES),
    "Lambert from Paris": ("EPSG:27572", METRES),
    "Ferro": ("EPSG:31281", METRES),
    "northing first": ("EPSG:3035", METRES),
    "one parallel": ("+proj=lcc +lat_1=45 +lat_0=45 +lon_0=10 +k_0=0.999 +datum=WGS84", METRES),
    "sinusoidal": ("+proj=sinu +R=6371007.181", METRES),
    "no datum": ("+proj=utm +zone=25 +south +ellps=GRS80", METRES),
    "shifted": (SHIFTED, METRES),
    "polar": ("EPSG:3413", METRES),
    "not in CF": ("ESRI:54009", METRES),
    "south up": ("EPSG:32618", METRES @ Affine.scale(1, -1)),
    "rotated": ("EPSG:32618", METRES @ TURN),
    "rotated feet": ("EPSG:2263", METRES @ Affine.shear(10, -5)),
    "rotated degrees": ("EPSG:4326", DEGREES @ TURN),
}
LAMBERT = {
    "grid_mapping_name": "lambert_conformal_conic",
    "standard_parallel": [30.0, 60.0],
    "longitude_of_central_meridian": 10.0,
    "latitude_of_projection_origin": 45.0,
}
CONE = "+proj=lcc +lat_1=30 +lat_2=60 +lon_0=10 +lat_0=45"
POLE = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 39.25,
    "grid_north_pole_longitude": -162.0,
}
SATELLITE = {
    "grid_mapping_name": "geostationary",
    "perspective_point_height": 35786023.0,
    "longitude_of_projection_origin": -75.0,
    "sweep_angle_axis": "x",
}
# Each has a grid mapping, the units and the grid of its coordinates, and a system in those units.
CUBES = {
    "parameters": ({**LAMBERT, "earth_radius": 6371229.0}, "m", METRES, f"{CONE} +R=6371229"),
    "parameters in km": (
        {**LAMBERT, "false_easting": 400.0},
        "km",
        DEGREES,
        f"{CONE} +x_0=400000 +datum=WGS84 +units=km",
    ),
    "parameters in feet": (LAMBERT, "US_survey_foot", METRES, f"{CONE} +datum=WGS84 +units=us-ft"),
    "another meridian": (
        {**LAMBERT, "earth_radius": 6371229.0, "longitude_of_prime_meridian": 2.5},
        "m",
        METRES,
        f"{CONE} +R=6371229 +pm=2.5",
    ),
    "code and km": (
        pyproj.CRS(32633).to_cf(),
        "km",
        DEGREES,
        "+proj=utm +zone=33 +datum=WGS84 +units=km",
    ),
    "WKT and km": (
        pyproj.CRS(f"{CONE} +x_0=7000 +R=6371229").to_cf(),
        "km",
        DEGREES,
        f"{CONE} +x_0=7000 +R=6371229 +units=km",
    ),
    "only spatial_ref": ({"spatial_ref": pyproj.CRS(CONE).to_wkt()}, "m", METRES, CONE),
    "rotated pole": (
        POLE,
        "degrees",
        DEGREES,
        "+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +lon_0=18 +datum=WGS84",
    ),
    "scan angles": (
        SATELLITE,
        "rad",
        Affine(0.001, 0, 0.02, 0, -0.001, 0.05),
        "+proj=geos +h=35786023 +lon_0=-75 +sweep=x +datum=WGS84 +to_meter=35786023",
    ),
}
CALENDARS = ["standard", "proleptic_gregorian", "julian", "noleap", "all_leap", "360_day"]


@functools.cache
def to_earth(crs):
    return pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)


def on_earth(crs, grid, rows, columns):
    """The longitudes and latitudes of cells."""
    x, y = grid @ (columns + 0.5, rows + 0.5)
    return np.array(
        to_earth(crs if isinstance(crs, str) else crs.to_wkt(version="WKT2_2019")).transform(x, y)
    )


def assert_placed(cells, crs, grid, source):
    """A reader may turn the rows upside down, if it says so."""
    expected, places = source
    rows, columns = np.indices(SHAPE)
    found = on_earth(crs, grid, rows, columns)
    if not np.allclose(found, places, rtol=0, atol=1e-7):
        cells, found = cells[..., ::-1, :], found[:, ::-1]
    np.testing.assert_allclose(found, places, rtol=0, atol=1e-7)
    assert cells.tolist() == expected.astype(cells.dtype).tolist()


def exports(marray, db, file, number):
    """The classic file, and by turns one of those that only the client writes."""
    db.run("CREATE TABLE t (data marray)")
    db.run("INSERT INTO t SELECT md_decode(%s)", file)
    classic = marray.file("classic.nc", db.one("SELECT md_encode(data, 'netcdf') FROM t"))
    name, options = list(TARGETS.items())[number % len(TARGETS)]
    marray("export", "--query", "SELECT data FROM t", name, *options)
    return [marray.folder / classic, marray.folder / name]


def check(path, name, source, is_rotated=False):
    dataset = xarray.load_dataset(path, engine="zarr" if path.is_dir() else "netcdf4")
    variable = dataset[name]
    assert "crs_wkt" in variable[variable.attrs["grid_mapping"]].attrs
    assert_placed(variable.to_masked_array(), variable.rio.crs, variable.rio.transform(), source)
    address = f'ZARR:"{path}":/{name}' if path.is_dir() else f'NETCDF:"{path}":{name}'
    if path.name == "three.zarr":
        # This GDAL knows the codec `bytes` only by the name that it had in the draft of Zarr 3.
        for metadata in path.glob("*/zarr.json"):
            metadata.write_text(metadata.read_text().replace('"bytes"', '"endian"'))
    is_cube = variable.ndim == 3
    with rasterio.open(f"{address}:0" if is_cube and path.is_dir() else address) as raster:
        cells, (expected, places) = raster.read(1, masked=True), source
        expected = expected[0] if is_cube else expected
        assert cells.dtype.itemsize >= expected.dtype.itemsize
        if is_rotated and path.is_dir():
            # GDAL places Zarr only by coordinates along the axes.
            assert cells.tolist() == expected.tolist()
        else:
            assert_placed(cells, raster.crs, raster.transform, (expected, places))
    return variable


def seeded(number, *shape):
    """Cells of the next type, of which every other array has nulls."""
    dtype = NUMBERS[number % len(NUMBERS)]
    cells = random(dtype, *shape)
    # No classic file that GDAL opens has larger integers.
    cells = cells >> 12 if dtype.endswith("int64") else cells
    if (number + number // len(NUMBERS)) % 2:
        return np.ma.masked_array(cells), None
    cells[..., 1, 2:4] = 7
    return np.ma.masked_equal(cells, 7), 7


@pytest.mark.parametrize("scene", SCENES)
def test_a_scene(marray, db, scene):
    crs, grid = SCENES[scene]
    number = list(SCENES).index(scene)
    cells, nodata = seeded(number, *SHAPE)
    file = geotiff(cells.data[None], crs=crs, transform=grid, nodata=nodata)
    source = cells, on_earth(crs, grid, *np.indices(SHAPE))
    for path in exports(marray, db, file, number):
        check(path, "data", source, is_rotated=not grid.is_rectilinear)


@pytest.mark.parametrize("cube", CUBES)
def test_a_cube(marray, db, cube):
    mapping, units, grid, crs = CUBES[cube]
    number = list(CUBES).index(cube)
    cells, nodata = seeded(number, 3, *SHAPE)
    time = {"units": "hours since 1900-02-27", "calendar": CALENDARS[number % len(CALENDARS)]}
    hours = np.array([0, 60.5, 900_000])
    roles = ["projection_x_coordinate", "projection_y_coordinate"]
    roles = ["grid_longitude", "grid_latitude"] if units == "degrees" else roles

    def fill(file):
        x = grid.c + grid.a * (np.arange(SHAPE[1]) + 0.5)
        y = grid.f + grid.e * (np.arange(SHAPE[0]) + 0.5)
        add(file, "time", ["time"], hours, **time)
        add(file, "y", ["y"], y, units=units, standard_name=roles[1])
        add(file, "x", ["x"], x, units=units, standard_name=roles[0])
        file.createVariable("map", "i4").setncatts(mapping)
        add(file, "tas", ["time", "y", "x"], cells.data, grid_mapping="map", _FillValue=nodata)

    source = cells, on_earth(crs, grid, *np.indices(SHAPE))
    dates = [date.isoformat() for date in cftime.num2date(hours, **time)]
    for path in exports(marray, db, make_netcdf(fill), number):
        variable = check(path, "tas", source)
        assert variable.dims == ("time", "y", "x")
        assert [date.isoformat() for date in variable.indexes["time"]] == dates
        assert variable.time.encoding["calendar"] == time["calendar"]


@pytest.mark.parametrize(
    ("crs", "grid", "query", "moved"),
    [
        (None, METRES @ TURN, "data", Affine.identity()),
        ("EPSG:32618", METRES @ TURN, "md_transpose(data)", Affine(0, 1, 0, 1, 0, 0)),
        ("EPSG:32618", METRES, "data[2:2][1:4]", Affine.translation(1, 2)),
    ],
)
def test_a_grid_that_its_axes_do_not_place_has_a_transform(marray, db, crs, grid, query, moved):
    file = geotiff(random("int16", 1, *SHAPE), crs=crs, transform=grid)
    marray("load", marray.file("in.tif", file), "--table", "t")
    marray("export", "--query", f"SELECT {query} FROM t", "out.nc")
    with rasterio.open(f"NETCDF:{marray.folder}/out.nc:data") as written:
        assert (written.crs or None, written.transform) == (crs, pytest.approx(grid @ moved))
        assert written.read(1).tolist() == db.one(f"SELECT ({query})::int[] FROM t")
    marray("load", "out.nc", "--table", "u")
    assert db.one("SELECT md_attrs(data) ->> 'crs' FROM u") == crs
