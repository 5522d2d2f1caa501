"""A file by GDAL, loaded and exported, has the same cells, nulls, place and names for others."""

import io

import cftime
import nibabel
import numpy as np
import pytest
import rasterio.warp
import rioxarray
import tifffile
import xarray
from affine import Affine

from files import NUMBERS, assert_same, by_xarray, gdal, geotiff, load, on_disk, random, save

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")

TMERC = "+proj=tmerc +lat_0=40 +lon_0=3 +k=0.9996 +x_0=500000 +y_0=100000"
LCC = "+proj=lcc +lat_0=46.8 +lat_1=46.8 +lon_0=0 +k_0=0.99987742 +x_0=600000 +y_0=2200000"
ALBERS = "+proj=aea +lat_1=29.5 +lat_2=45.5 +lat_0=23 +lon_0=-96 +datum=NAD83"
IN_GRADS = """GEOGCS["own",DATUM["own",SPHEROID["own",6378249.2,293.466]],
    PRIMEM["Greenwich",0],UNIT["grad",0.015707963267949]]"""
# Each system, with a longitude and latitude that it is made for.
SYSTEMS = {
    "WGS 84": ("EPSG:4326", 10, 50),
    "with heights": ("EPSG:4979", 10, 50),
    "UTM": ("EPSG:32618", -75, 40),
    "north first": ("EPSG:31467", 9, 50),
    "west and south": ("EPSG:2053", 29, -26),
    "polar": ("EPSG:3413", -45, 75),
    "US survey feet": ("EPSG:2263", -74, 40.7),
    "feet": ("EPSG:2222", -110, 33),
    "Clarke's feet": ("EPSG:2314", -61, 10.5),
    "Paris in grads": ("EPSG:4807", 3, 47),
    "projected from grads": ("EPSG:27572", 3, 47),
    "Ferro": ("EPSG:31281", 10.5, 47),
    "compound": ("EPSG:7415", 5, 52),
    "compound in feet": ("EPSG:2263+6360", -74, 40.7),
    "ESRI": ("ESRI:54009", 10, 50),
    "no code": (f"{TMERC} +ellps=GRS80", 4, 42),
    "no code in feet": (f"{TMERC} +ellps=GRS80 +units=ft", 4, 42),
    "no code in US survey feet": (f"{TMERC} +datum=NAD83 +units=us-ft", 4, 42),
    "no code in km": (f"{TMERC} +datum=WGS84 +units=km", 4, 42),
    "a unit with no code": (f"{TMERC} +datum=WGS84 +to_meter=2.5", 4, 42),
    "UTM in km": ("+proj=utm +zone=18 +datum=WGS84 +units=km", -75, 40),
    "no code from Paris": (f"{TMERC} +ellps=clrk80ign +pm=paris", 4, 42),
    "a meridian with no code": (f"{TMERC} +ellps=intl +pm=5.5", 8, 42),
    "degrees from Madrid": ("+proj=longlat +ellps=intl +pm=madrid", -3, 40),
    "grads with no code": (IN_GRADS, 3, 47),
    "one parallel": (f"{LCC} +ellps=clrk80ign +pm=paris +towgs84=-168,-60,320", 3, 47),
    "shifted": (f"{TMERC} +ellps=bessel +towgs84=598.1,73.7,418.2,0.202,0.045,-2.455,6.7", 4, 42),
    "sinusoidal": ("+proj=sinu +R=6371007.181", 10, 50),
    "spelled out with a code": (ALBERS, -90, 40),
    "oblique": ("+proj=omerc +lat_0=4 +lonc=115 +alpha=53.3 +gamma=53.1 +ellps=GRS80", 115, 5),
    "geostationary": ("+proj=geos +h=35786023 +lon_0=-75 +sweep=x +ellps=GRS80", -80, 30),
}
TURNS = [Affine.identity(), Affine.rotation(25) @ Affine.shear(5)]
UTM = {"crs": "EPSG:32618", "transform": Affine(30, 0, 500_000, 0, -30, 4_000_000)}


def grid_at(crs, lon, lat, turn):
    """Cells of about 100 m."""
    (x, far_x), (y, far_y) = rasterio.warp.transform(
        "EPSG:4326", crs, [lon, lon], [lat, lat + 0.001]
    )
    size = np.hypot(far_x - x, far_y - y)
    return Affine.translation(x, y) @ turn @ Affine.scale(size, -1.5 * size)


def corners(crs, transform):
    """The longitudes and latitudes of some corners of cells, on WGS 84."""
    x, y = transform @ (np.array([0, 7, 0, 7]), np.array([0, 0, 5, 5]))
    return np.array(rasterio.warp.transform(crs, "EPSG:4326", x, y))


def place(file):
    with gdal(file) as dataset:
        return corners(dataset.crs, dataset.transform)


def volume(file):
    kind = nibabel.Nifti1Image if file[344:347] == b"n+1" else nibabel.Nifti2Image
    return kind.from_bytes(file)


def assert_voxels_at(file, transform):
    """The centres of a map's cells, to 1% of a cell."""
    rows, columns = np.array([[0, 4, 0, 4], [0, 0, 6, 6]])
    x, y, _, _ = volume(file).affine @ [rows, columns, [0] * 4, [1] * 4]
    np.testing.assert_allclose(~transform @ (x, y), [columns + 0.5, rows + 0.5], atol=0.01)


@pytest.mark.parametrize("name", SYSTEMS)
def test_a_map_keeps_its_system_and_its_place(db, name):
    crs, lon, lat = SYSTEMS[name]
    choices = np.random.default_rng(list(SYSTEMS).index(name))
    for turn, format in zip(TURNS, choices.permutation(["tiff", "cog"]), strict=True):
        raster = choices.choice(["Area", "Point"])
        transform = grid_at(crs, lon, lat, turn)
        source = geotiff(
            random("uint8", 1, 5, 7),
            lambda it, raster=raster: it.update_tags(AREA_OR_POINT=raster),
            crs=crs,
            transform=transform,
        )
        expected = pytest.approx(place(source), abs=1e-8, rel=0)
        load(db, source)
        file = save(db, str(format))
        with gdal(source) as original, gdal(file) as written:
            assert written.crs == original.crs
        assert place(file) == expected
        with on_disk(file) as path, rioxarray.open_rasterio(path) as found:
            assert corners(found.rio.crs, found.rio.transform()) == expected
        # Here the system is what we make of the keys, and no longer the keys themselves.
        assert place(save(db, "tiff", "md_with_crs(a, md_crs(a))")) == expected
        assert_voxels_at(save(db, "nifti"), transform)


@pytest.mark.parametrize(
    ("code", "unit"), [(26918, 9003), (26918, 9002), (2263, 9001), (3035, 9036)]
)
@pytest.mark.parametrize("turn", TURNS)
def test_a_code_whose_unit_is_overridden(db, code, unit, turn):
    a, b, x, d, e, y = (Affine(10, 0, 4000, 0, -10, 3000) @ turn)[:6]
    matrix = [a, b, 0, x, d, e, 0, y, 0, 0, 0, 0, 0, 0, 0, 1]
    keys = [1, 1, 0, 3, 1024, 0, 1, 1, 3072, 0, 1, code, 3076, 0, 1, unit]
    source = io.BytesIO()
    tags = [(34264, "d", 16, matrix), (34735, "H", len(keys), keys)]
    tifffile.imwrite(source, random("uint8", 5, 7), extratags=tags)
    load(db, source.getvalue())
    file = save(db, "tiff")
    assert place(file) == pytest.approx(place(source.getvalue()), abs=1e-8, rel=0)
    if unit != 9036:
        with gdal(file) as written:
            assert written.transform[:6] == pytest.approx((a, b, x, d, e, y))


@pytest.mark.parametrize("dtype", [*NUMBERS, "complex64", "complex128"])
@pytest.mark.parametrize("format", ["tiff", "cog"])
def test_cells_keep_their_nulls_and_names(db, dtype, format):
    def describe(dataset):
        dataset.descriptions = ("B04 <red & more>", "n\u00e4h")
        dataset.units = ("K", "m")
        dataset.scales = (0.01, 1)

    cells = random(dtype, 2, 5, 7)
    # rasterio takes nodata as a float, which would round the limits of the widest integers.
    nodata = max(np.iinfo(dtype).min, -(2**53)) if "int" in dtype else -9999
    cells[0, 1, 2:5] = cells[1, 3] = nodata
    source = geotiff(cells, describe, nodata=nodata, **UTM)
    load(db, source)
    file = save(db, format)
    with gdal(source) as original, gdal(file) as written:
        assert_same(written.read(masked=True), original.read(masked=True))
        for fact in ("descriptions", "units", "scales", "nodata"):
            assert getattr(written, fact) == getattr(original, fact)
    with gdal(save(db, format, "md_band(a, 1)")) as written:
        assert (written.descriptions, written.units) == (("n\u00e4h",), ("m",))
    found = np.asarray(volume(save(db, "nifti", "md_band(a, 1)")).dataobj)
    assert found.dtype == dtype
    np.testing.assert_array_equal(found[:3], cells[1, :3])
    assert (found[3] == nodata if "int" in dtype else np.isnan(found[3])).all()


@pytest.mark.parametrize("dtype", ["int64", "uint64"])
def test_a_nodata_that_no_float_holds(db, dtype):
    nodata = np.iinfo(dtype).max
    cells = np.array([[nodata, nodata - 1]], dtype)
    source = io.BytesIO()
    tifffile.imwrite(source, cells, extratags=[(42113, "s", 0, str(nodata))])
    load(db, source.getvalue())
    db.run("UPDATE t SET a = md_with_coords(md_with_coords(a, 0, 5, -1), 1, 5, 1)")
    with gdal(save(db, "cog")) as written:
        assert (written.read_masks(1).tolist(), written.read(1)[0, 1]) == ([[0, 255]], nodata - 1)


def cube(times, lats, lons, **more):
    lat = ("lat", np.array(lats, float), {"units": "degrees_north"})
    lon = ("lon", np.array(lons, float), {"units": "degrees_east"})
    cells = random("int16", len(times), len(lats), len(lons))
    coords = {"time": times, "lat": lat, "lon": lon, **more}
    return xarray.Dataset({"v": (("time", "lat", "lon"), cells)}, coords)


@pytest.mark.parametrize("format", ["tiff", "cog"])
@pytest.mark.parametrize("lats", [[50], [50, 50.25]])
@pytest.mark.parametrize("lons", [[7], [7, 7.5, 8]])
def test_an_axis_of_one_cell_keeps_its_place(db, format, lats, lons):
    source = cube(xarray.date_range("2001-03-16", periods=1), lats, lons)
    load(db, by_xarray(source.expand_dims("level", axis=1)))
    with gdal(save(db, format)) as written:
        assert (written.crs, written.xy(len(lats) - 1, len(lons) - 1)) == (
            "EPSG:4326",
            (lons[-1], lats[-1]),
        )
        assert written.tags()["TIFFTAG_DATETIME"] == "2001:03:16 00:00:00"
        assert_same(written.read(), source.v.values)
    load(db, by_xarray(source))
    assert volume(save(db, "nifti")).affine[:2, 3].tolist() == [lons[0], lats[0]]


def test_a_lone_row_is_as_high_as_its_bounds(db):
    source = cube([0], [50], [7, 8])
    source["edges"] = (("lat", "side"), [[52.0, 48.0]])
    source.lat.attrs["bounds"] = "edges"
    load(db, by_xarray(source))
    with gdal(save(db, "tiff")) as written:
        assert tuple(written.bounds) == (6.5, 48, 8.5, 52)


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_pages_keep_their_times(db, calendar):
    times = xarray.date_range(
        "2001-01-01", periods=3, freq="MS", calendar=calendar, use_cftime=True
    )
    load(db, by_xarray(cube(times, [51, 50], [7, 8])))
    file = save(db, "tiff")
    with on_disk(file) as path:
        for page, time in enumerate(times, 1):
            with rasterio.open(f"GTIFF_DIR:{page}:{path}") as written:
                tags = written.tags()
            number = float(tags["NETCDF_DIM_time"])
            assert cftime.num2date(number, tags["time#units"], tags["time#calendar"]) == time
            assert ("TIFFTAG_DATETIME" in tags) == (calendar == "standard")
    march = db.one("SELECT md_sel(a, 0, '2001-03-01')::int[] FROM t")
    load(db, file)
    assert db.one("SELECT md_sel(a, 0, '2001-03-01')::int[] FROM t") == march
    # A page on its own has its time as a scalar coordinate.
    load(db, file, page=1)
    with gdal(save(db, "tiff")) as written:
        assert float(written.tags()["NETCDF_DIM_time"]) == (times[1] - times[0]).days


def test_pages_keep_their_labels(db):
    names = ["a & b", "<c>", "7"]
    load(db, by_xarray(cube(names, [51, 50], [7, 8]).rename(time="model")))
    second = db.one("SELECT md_sel(a, 0, '<c>')::int[] FROM t")
    load(db, save(db, "tiff"))
    assert db.one("SELECT md_sel(a, 0, '<c>')::int[] FROM t") == second


def test_nifti_2_is_chosen_where_single_precision_would_move_the_cells(db):
    fine = Affine(0.05, 0, 500_000.37, 0, -0.05, 4_500_000.21)
    for transform, kind in [(UTM["transform"], nibabel.Nifti1Image), (fine, nibabel.Nifti2Image)]:
        load(db, geotiff(random("uint8", 1, 5, 7), crs=UTM["crs"], transform=transform))
        file = save(db, "nifti")
        assert type(volume(file)) is kind
        assert_voxels_at(file, transform)
