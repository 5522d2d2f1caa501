"""An export has the array's system and places as GDAL sees them, or says why not."""

import json

import numpy as np
import pytest
import rasterio.warp
import xarray
from affine import Affine
from rasterio.control import GroundControlPoint
from rasterio.crs import CRS

from files import attrs, by_xarray, doubt, gdal, geotiff, in_xarray, load, netcdf, random, save

CELLS = np.arange(12 * 16, dtype="int16").reshape(1, 12, 16)
GRID = Affine(0.5, 0, 10, 0, -0.25, 50)
ALBERS = "+proj=aea +lat_1=29.5 +lat_2=45.5 +lat_0=23 +lon_0=-96 +datum=NAD83"
SHIFTED = "+proj=tmerc +lon_0=9 +ellps=bessel +towgs84=598.1,73.7,418.2,0.202,0.045,-2.455,6.7"
POLE = "+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +o_lon_p=0 +lon_0=18 +ellps=WGS84"
SINUSOIDAL = {"grid_mapping_name": "sinusoidal", "earth_radius": 6371007.181}
# Each value of the attribute, with the same system as GDAL reads it.
FORMS = {
    "number": (32618, "EPSG:32618"),
    "digits": ("7844", "EPSG:7844"),
    "feet": ("epsg:2263", "EPSG:2263"),
    "compound": ("EPSG:7415", "EPSG:28992"),
    "other authority": ("ESRI:54009", "ESRI:54009"),
    "PROJ with a code": ("+proj=utm +zone=18 +datum=WGS84", "EPSG:32618"),
    "PROJ": ("+proj=moll +lon_0=9 +R=6371000", None),
    "PROJ in km": ("+proj=laea +lat_0=52 +lon_0=10 +x_0=9000 +ellps=GRS80 +units=km", None),
    "PROJ in degrees": ("+proj=longlat +ellps=intl +towgs84=-87,-98,-121", None),
    "shifted": (SHIFTED, None),
    "rotated pole": (POLE, None),
    "WKT": (CRS.from_string(SHIFTED).to_wkt(), SHIFTED),
    "cf": (
        {"cf": {**SINUSOIDAL, "longitude_of_projection_origin": 4}},
        "+proj=sinu +lon_0=4 +R=6371007.181",
    ),
    "geotiff": (
        {"geotiff": {"1024": 1, "2048": 4326, "3072": 32767, "3075": 23, "3088": [4.0]}},
        "+proj=robin +lon_0=4 +datum=WGS84",
    ),
}


def labelled(db, crs):
    load(db, geotiff(CELLS, transform=GRID))
    db.run("UPDATE t SET a = md_with_attrs(a, %s::jsonb)", json.dumps({"crs": crs}))


def on_earth(crs, x, y):
    return np.array(rasterio.warp.transform(crs, "EPSG:4326", x, y))


def field(dims, **coords):
    shape = [len(coords[dim][1]) if dim in coords else 3 for dim in dims]
    return xarray.Dataset({"v": (dims, random("uint8", *shape))}, coords)


LAT = ("lat", [52.0, 51.0, 50.0], {"units": "degrees_north"})
LON = ("lon", np.arange(5.0, 360, 10), {"units": "degrees_east"})


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_system_is_exported(db, form):
    crs, same = FORMS[form]
    labelled(db, crs)
    places = GRID @ (np.array([0.5, 15.5]), np.array([0.5, 11.5]))
    expected = pytest.approx(on_earth(same or crs, *places), abs=1e-8)
    for format in ("tiff", "netcdf"):
        file = save(db, format)
        again = db.one("SELECT md_encode(md_decode(%s), 'tiff')", file)
        for each in (file, again):
            with gdal(each) as written:
                assert on_earth(written.crs, *written.xy([0, 11], [0, 15])) == expected, format
    # This is what rioxarray reads.
    assert on_earth(in_xarray(file).crs.crs_wkt, *places) == expected


@pytest.mark.parametrize("format", ["tiff", "netcdf"])
@pytest.mark.parametrize("crs", ["nowhere", "EPSG:1", 99999, "+proj=none", [1], {"a": 1}])
def test_an_unknown_system_is_an_error(db, format, crs):
    labelled(db, crs)
    failure = db.fails("0A000", "SELECT md_encode(a, %s) FROM t", format)
    assert "unknown coordinate system" in failure.message_primary


def test_keys_that_spell_out_a_registered_system_load_as_its_code(db, real_data):
    load(db, (real_data / "lc.tif").read_bytes())
    assert attrs(db)["crs"] == "EPSG:5070"


def test_keys_are_identified_only_with_their_datum(db):
    def spelled(projection):
        wkt = CRS.from_string(projection).to_wkt()
        load(db, geotiff(CELLS, transform=GRID, crs=wkt))
        return attrs(db)["crs"]

    assert spelled(ALBERS) == "EPSG:5070"
    assert "geotiff" in spelled(ALBERS.replace("datum=NAD83", "ellps=GRS80"))
    assert "geotiff" in spelled(ALBERS.replace("-96", "-96.01"))


@pytest.mark.parametrize("format", ["tiff", "netcdf"])
def test_coordinates_are_written_in_the_unit_of_the_system(db, format):
    labelled(db, 32618)
    in_km = "md_with_coords(md_with_coords(a, 'y', 4000, -1, 'km'), 'x', 500, 2, 'km')"
    with gdal(save(db, format, in_km)) as written:
        assert (written.crs, written.xy(0, 1)) == ("EPSG:32618", (502_000, 4_000_000))


def test_the_scan_angles_of_a_satellite_become_metres(db, real_data):
    path = real_data / "20171025_2056.Cloud_Top_Height.nc"
    load(db, path.read_bytes(), variable="HT")
    with rasterio.open(f"netcdf:{path}:HT") as original, gdal(save(db, "tiff")) as written:
        places = [on_earth(each.crs, *each.xy([150], [250])) for each in (original, written)]
    np.testing.assert_allclose(*places, atol=1e-4)


@pytest.mark.parametrize(("crs", "units"), [("EPSG:7844", "degrees_east"), ("EPSG:2263", "US")])
def test_a_rotated_grid_keeps_its_units(db, crs, units):
    load(db, geotiff(CELLS, transform=GRID @ Affine.rotation(25), crs=crs))
    with gdal(save(db, "tiff")) as written:
        assert (written.crs, written.crs.is_geographic) == (crs, units == "degrees_east")
    assert in_xarray(save(db, "netcdf")).xc.units.startswith(units)


def test_the_axes_of_a_rotated_pole_are_not_called_longitudes(db):
    load(db, by_xarray(field(("rlat", "rlon"), rlat=("rlat", [1, 2]), rlon=("rlon", [1, 2]))))
    with netcdf(save(db, "netcdf")) as written:
        assert (written["rlon"].standard_name, written["rlon"].units) == (
            "grid_longitude",
            "degrees",
        )
    with gdal(save(db, "tiff")) as written:
        assert written.crs is None


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.parametrize("raster", ["Area", "Point"])
def test_control_points_follow_their_cells(db, raster):
    points = [(0, 0, 7, 50), (0, 16, 8, 50.5), (12, 0, 7.5, 49), (6.5, 9, 7.9, 49.8)]
    gcps = [GroundControlPoint(*point) for point in points]
    file = geotiff(CELLS, lambda it: it.update_tags(AREA_OR_POINT=raster), gcps=gcps, crs=4326)
    with gdal(file) as original:
        points = [(each.row, each.col, each.x, each.y) for each in original.gcps[0]]
    load(db, file)
    for expression, moved in {
        "a": points,
        "a[2:][3:]": [(row - 2, column - 3, x, y) for row, column, x, y in points],
        "md_transpose(a)": [(column, row, x, y) for row, column, x, y in points],
    }.items():
        with gdal(save(db, "tiff", expression)) as written:
            found, crs = written.gcps
            assert [(each.row, each.col, each.x, each.y) for each in found] == moved
            assert crs == "EPSG:4326"
    assert "control points" in doubt(db, "netcdf")


@pytest.mark.parametrize("dims", [("lat", "lon"), ("lon", "lat"), ("time", "lon", "lat")])
@pytest.mark.parametrize("expression", ["a", "md_flip(a, 'lat')", "md_sel(a, 'lon', 330, 30)"])
def test_any_layout_has_its_values_at_their_places(db, dims, expression):
    source = field(dims, lat=LAT, lon=LON)
    load(db, by_xarray(source))
    db.run("SET array_ext.match = strict")
    with gdal(save(db, "tiff", expression)) as written:
        assert written.crs == "EPSG:4326"
        x, y = written.xy(*np.indices(written.shape).reshape(2, -1))
        places = {"lon": xarray.DataArray(np.mod(x, 360)), "lat": xarray.DataArray(y)}
        expected = source.v.sel(places).isel(time=0, missing_dims="ignore")
        np.testing.assert_array_equal(written.read(1).ravel(), expected)


def test_a_map_that_is_not_on_the_pages_is_in_doubt(db):
    load(db, by_xarray(field(("lat", "lon", "time"), lat=LAT, lon=LON)))
    cure = "md_transpose(a, ARRAY[2, 0, 1])"
    assert cure in doubt(db, "tiff")
    assert cure in doubt(db, "gif")
    with gdal(save(db, "tiff", cure)) as written:
        assert written.xy(0, 0) == (5, 52)


def test_a_picture_of_a_map_is_upright_or_in_doubt(db):
    source = field(("lat", "lon"), lat=LAT, lon=LON)
    load(db, by_xarray(source))
    upright = save(db, "png")
    for turned, cure in [
        (source.isel(lat=slice(None, None, -1)), "md_flip(a, 0)"),
        (source.isel(lon=slice(None, None, -1)), "md_flip(a, 1)"),
        (source.transpose(), "md_transpose(a, ARRAY[1, 0])"),
    ]:
        load(db, by_xarray(turned))
        assert cure in doubt(db, "png")
        assert save(db, "png", cure) == upright


@pytest.mark.parametrize("format", ["tiff", "nifti"])
def test_a_curvilinear_grid_is_in_doubt_where_it_cannot_be_held(db, format):
    y, x = np.indices((3, 3), "float64")
    places = {"lat": (("y", "x"), y + x / 7, LAT[2]), "lon": (("y", "x"), x - y / 7, LON[2])}
    load(db, by_xarray(field(("y", "x"), y=("y", [0, 1, 2]), x=("x", [0, 1, 2]), **places)))
    assert "md_reproject" in doubt(db, format)
    save(db, format, coordinates=False)
    save(db, format, "md_with_coords(a, 'x', NULL)")
    save(db, format, "md_with_attrs(a, '{\"crs\": 3857}')")
