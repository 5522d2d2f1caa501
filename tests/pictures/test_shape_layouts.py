"""One field in every equivalent layout gives the same values at the same places as xarray."""

import io
import itertools
import json

import numpy as np
import pytest
import rasterio
import xarray as xr
from PIL import Image

from cells import fetch
from drawing import load
from places import store, warns

LAT = np.arange(-85.0, 90, 10)
LON = np.arange(5.0, 360, 10)
FIELD = xr.DataArray(
    np.random.default_rng(5).permutation(3 * 18 * 36).reshape(3, 18, 36).astype("float64"),
    {"lat": LAT, "lon": LON},
    ("time", "lat", "lon"),
)
ORDERS = [("time", "lat", "lon"), ("lat", "lon", "time"), ("lon", "time", "lat")]
LAYOUTS = list(itertools.product(ORDERS, [0, -180], [1, -1]))
IMAGE = "md_slice(a, 'time', md_lo(a, 'time'))"


def from_longitude(field, west):
    return field.assign_coords(lon=(field.lon - west) % 360 + west).sortby("lon")


@pytest.fixture(params=LAYOUTS, ids=str)
def field(request, db):
    order, west, direction = request.param
    flip = slice(None, None, direction)
    field = from_longitude(FIELD, west).isel(lat=flip, lon=flip).transpose(*order)
    axes = {name: None if name == "time" else field[name].values for name in order}
    store(db, field.values, axes, shift=direction * 7)
    db.run("SET array_ext.match = strict")
    return field


def labelled(db, expression, dims):
    cells, _ = fetch(db, f"(SELECT {expression} FROM t)")
    along = "SELECT md_coords({}, '{}')::float8[] FROM t"
    coords = {name: db.one(along.format(expression, name)) for name in ("lat", "lon")}
    return xr.DataArray(cells.astype("float64").filled(np.nan), coords, dims)


def assert_same_places(actual, expected):
    actual, expected = (
        from_longitude(each, 0).sortby("lat").transpose(*FIELD.dims) for each in (actual, expected)
    )
    xr.testing.assert_equal(actual, expected)


def test_clips_and_masks(db, field):
    for west, east in [(-20, 20), (340, 380), (160, 200), (-200, -160), (-100, -40), (-180, 180)]:
        near = from_longitude(FIELD, west).sel(lon=slice(west, east), lat=slice(-30, 20))
        box = f"box '({west},-30),({east},20)'"
        for shape in (box, f"polygon({box})"):
            assert_same_places(labelled(db, f"md_clip(a, {shape})", field.dims), near)
        selected = f"md_sel(md_sel(a, 'lon', {west}, {east}), 'lat', -30, 20)"
        assert db.one(f"SELECT md_clip(a, {box})::text = {selected}::text FROM t")

    for lon in (0, 180, -178, 361, -90):
        around = from_longitude(FIELD, lon - 180)
        disc = around.where(np.hypot(around.lon - lon, around.lat - 12) <= 33)
        shape = f"circle '<({lon},12),33>'"
        clipped = labelled(db, f"md_clip(a, {shape})", field.dims)
        assert_same_places(clipped, disc.dropna("lon", how="all").dropna("lat", how="all"))
        assert set(np.abs(np.diff(clipped.lon))) == {10}
        assert_same_places(labelled(db, f"md_rasterize({shape}, a, 0) + a", field.dims), disc)


def test_samples_drills_and_profiles(db, field, rng):
    wide = xr.concat([FIELD.assign_coords(lon=LON + turn) for turn in (-360, 0, 360)], "lon")
    lons = [-150.5, 0.5, -2, 359, 178, -179, 181, *rng.uniform(-180, 360, 5)]
    for lon, lat in zip(lons, rng.uniform(-85, 85, len(lons)), strict=True):
        point = f"point({lon}, {lat})"
        for method, expected in [
            ("", wide.sel(lon=lon, lat=lat, method="nearest")),
            (", method => 'linear'", wide.interp(lon=lon, lat=lat)),
        ]:
            calls = f"md_drill(a, {point}{method})::float8[], md_sample({IMAGE}, {point}{method})"
            series, value = db.one(f"SELECT {calls} FROM t")
            np.testing.assert_allclose([*series, value], [*expected.values, expected.values[0]])
    values = db.column(f"SELECT value FROM t, md_profile({IMAGE}, '[(-175,5),(355,5)]')")
    assert values == wide.sel(lat=5, lon=slice(-175, 355))[0].values.tolist()


def test_footprints_regions_and_pictures(db, field):
    west = float(field.lon.min()) - 5
    assert db.one(f"SELECT box(md_footprint(a)) ~= box '({west},-90),({west + 360},90)' FROM t")
    assert db.one("SELECT box(md_footprint(a, 4326)) ~= box '(-180,-90),(180,90)' FROM t")
    value = float(FIELD.sel(lat=25, lon=45)[0])
    regions = f"SELECT centroid::text, box::text FROM t, md_regions({IMAGE} = {value})"
    assert db.one(regions) == ("(45,25)", "(50,30),(40,20)")

    overlay = {"shape": "(-50,20),(-40,30)", "fill": "blue", "width": 0}
    options = json.dumps({"stretch": [0, 2000], "overlays": [overlay]})
    png = db.one(f"SELECT md_render({IMAGE}, %s::jsonb) FROM t", options)
    shown = field.isel(time=0).transpose("lat", "lon").sortby("lat", ascending=False)
    is_covered = ((shown.lat == 25) & (shown.lon % 360 == 315)).values
    pixels = np.asarray(Image.open(io.BytesIO(png)))
    assert pixels[is_covered].tolist() == [[0, 0, 255, 255]]
    np.testing.assert_allclose(pixels[~is_covered, 0], shown.values[~is_covered] * 0.1275, atol=0.6)


def test_by_position_nothing_wraps_and_the_last_axis_is_x(db):
    store(db, FIELD.values[0].T, {"lon": LON, "lat": LAT})
    db.run("SET array_ext.match = position")
    assert db.one("SELECT md_sample(a, '(5,15)') FROM t") == FIELD.sel(lat=5, lon=15)[0]
    assert db.one("SELECT md_shape(md_clip(a, box '(0,-20),(10,20)')) FROM t") == [2, 1]


def test_a_regional_axis_is_met_in_either_convention_and_keeps_its_gap(db):
    lons = np.arange(105.0, 300, 10)
    store(db, np.tile(lons, (2, 1)), {"lat": LAT[:2], "lon": lons})
    samples = "md_sample(a, '(-95,-85)'), md_sample(a, '(-5,-85)'), md_sample(a, '(1e6,-85)')"
    assert db.one(f"SELECT {samples} FROM t") == (265, None, None)
    assert db.one("SELECT md_sample(a, '(-61,-85)', 'linear') FROM t") == 295
    row = "SELECT md_clip(a, box '({},-90),({},-80)')::int[] FROM t"
    assert db.one(row.format(-190, -170)) == [[175, 185]]
    assert db.one(row.format(-70, 110)) == [[105, *[None] * 18, 295]]


@pytest.mark.parametrize("lons", [np.arange(0.0, 361, 10), np.arange(-180.0, 180, 10)])
def test_cubic_is_exact_on_a_parabola_across_the_seam(db, lons):
    seam = lons[0]
    east = (lons - seam + 180) % 360 - 180
    store(db, east**2 + LAT[:, None] ** 2, {"lat": LAT, "lon": lons})
    for offset in (-13, -7, -2, 0, 3):
        point = f"point({seam + offset}, 12), 'cubic'"
        both = db.one(f"SELECT md_sample(a, {point}), md_drill(a, {point})::float8 FROM t")
        assert both == pytest.approx([offset**2 + 144] * 2)
    assert db.one(f"SELECT md_count(md_clip(a, circle '<({seam},5),11>')) FROM t") == 5


def test_interpolation_skips_nulls_and_stops_at_the_edge(db):
    image = "'[y(0:1),x(0:3)]={{1,2,NULL,NULL},{5,NULL,NULL,NULL}}'"
    for point, expected in [
        ("(0.5,0.5)", 8 / 3),
        ("(0.25,-0.4)", 1.25),
        ("(2.5,0.5)", None),
        ("(1,1)", None),
        ("(-0.6,0)", None),
    ]:
        for method in ("linear", "bilinear", "cubic"):
            arguments = f"{image}, '{point}', method => '{method}'"
            both = db.one(f"SELECT md_sample({arguments}), md_drill({arguments})::float8")
            assert both == pytest.approx((expected, expected))
    bands = "'(p int8,q int8)[y(0:0),x(0:1)]={{(1,NULL),(2,4)}}'"
    assert db.one(f"SELECT md_drill({bands}, '(0.5,0)', 'linear')").endswith("(1.5,4)")
    db.fails("22023", f"SELECT md_sample({image}, '(0,0)', method => 'mode')")


def test_an_image_without_coordinates_is_met_as_it_is_drawn(db):
    turned = "md_transpose('[y(0:1),x(0:2)]={{f,f,t},{f,f,f}}')"
    assert db.one(f"SELECT md_shape(md_decode(md_render({turned})))") == [3, 2]
    assert db.one(f"SELECT centroid::text FROM md_regions({turned})") == "(0,2)"
    assert db.notices == []
    assert warns(db, f"SELECT md_sample({turned}, '(0,2)')", "md_with_axes") == 1
    cube = "md_generate('[lon(0:3),lat(0:2),time(0:1)]', '100 * lon + 10 * lat + time')"
    assert db.one(f"SELECT md_drill({cube}, '(3,1)')::int[]") == [310, 311]


def test_the_sea_is_clipped_across_greenwich(db, real_data):
    load(db, real_data / "tos_O1_2001-2002.nc")
    assert db.one("SELECT md_shape(md_clip(a, box '(-10,-90),(10,90)')) FROM t") == [24, 170, 10]


def test_a_palette_gives_the_colours(db, real_data):
    load(db, real_data / "lc.tif")
    with rasterio.open(real_data / "lc.tif") as file:
        table = np.array(list(file.colormap(1).values()))
        cells = file.read(1, masked=True)

    def drawn(options):
        png = db.one("SELECT md_render(a, %s::jsonb) FROM t", json.dumps(options))
        return np.asarray(Image.open(io.BytesIO(png)))

    is_known = ~np.ma.getmaskarray(cells)
    assert np.array_equal(drawn({})[is_known, :3], table[cells.data][is_known, :3])
    assert np.array_equal(drawn({"colormap": "gray"})[is_known, 0], cells.data[is_known])
    small = drawn({"size": 20}).reshape(-1, 4)
    assert {tuple(pixel[:3]) for pixel in small if pixel[3]} <= {tuple(row) for row in table[:, :3]}


def test_a_class_beyond_the_palette_is_transparent(db):
    image = """md_with_attrs('{{0,1,2,-1}}', '{"palette": [[9,8,7], [1,2,3,255]]}')"""
    pixels = np.asarray(Image.open(io.BytesIO(db.one(f"SELECT md_render({image})"))))
    assert pixels.tolist() == [[[9, 8, 7, 255], [1, 2, 3, 255], [0] * 4, [0] * 4]]
