"""Masks, `.aux.xml` and world files beside an image, against GDAL."""

import numpy as np
import psycopg
import pytest
import rasterio
import tifffile
from PIL import Image
from rasterio.control import GroundControlPoint
from rasterio.transform import Affine

from client import cells_of
from files import assert_same, geotiff, random, zipped

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

CELLS = random("uint8", 3, 20, 30) % 4
SHOWN = random("bool", 20, 30)
UPRIGHT = Affine(30, 0, 500000, 0, -30, 4500000)
ROTATED = Affine(24, 18, 500000, 12, -20, 4500000)
UTM = {"crs": "EPSG:32618", "transform": UPRIGHT}


def aux(*elements):
    return f"<PAMDataset>{''.join(elements)}</PAMDataset>".encode()


def of_band(band, **facts):
    inner = "".join(f"<{name}>{value}</{name}>" for name, value in facts.items())
    return f'<PAMRasterBand band="{band}">{inner}</PAMRasterBand>'


def world(transform):
    x, y = transform @ (0.5, 0.5)
    numbers = [transform.a, transform.d, transform.b, transform.e, x, y]
    return "".join(f" {number}\r\n" for number in numbers).encode()


def write(marray, name, driver, edit=None, cells=CELLS, **profile):
    """Has GDAL write a file, with whatever it puts beside it."""
    sizes = dict(zip(("count", "height", "width"), cells.shape, strict=True))
    path = marray.folder / name
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False),
        rasterio.open(path, "w", driver, dtype=cells.dtype, **sizes, **profile) as dataset,
    ):
        dataset.write(cells)
        if edit:
            edit(dataset)
    return name


def load(marray, db, name, *flags):
    """The bands of the array."""
    db.run("DROP TABLE IF EXISTS t")
    marray("load", name, "--table", "t", *flags)
    count = len(db.one("SELECT md_band_names(data) FROM t") or [None])
    return np.ma.stack([cells_of(db, f"md_band(data, {band})") for band in range(count)])


def facts(dataset):
    points, system = dataset.gcps
    return {
        "transform": dataset.transform,
        "crs": (dataset.crs or system) and (dataset.crs or system).to_epsg(),
        "points": [(point.row, point.col, point.x, point.y) for point in points],
        "bands": (dataset.scales, dataset.offsets, dataset.units, dataset.descriptions),
    }


def assert_as_gdal(marray, db, name):
    """The nulls are GDAL's, and so is all that an export of the array tells."""
    cells = load(marray, db, name)
    exported = db.one("""SELECT md_encode(data, 'tiff', '{"nodata": 255}') FROM t""")
    with (
        rasterio.open(marray.folder / name) as source,
        rasterio.open(marray.folder / marray.file("exported", bytes(exported))) as written,
    ):
        np.testing.assert_array_equal(np.ma.getmaskarray(cells), source.read_masks() == 0)
        assert facts(written) == facts(source)
    return cells


@pytest.mark.parametrize(("name", "driver"), [("a.tif", "GTiff"), ("a.png", "PNG")])
def test_a_mask_for_all_bands(marray, db, name, driver):
    write(marray, name, driver, lambda dataset: dataset.write_mask(SHOWN))
    assert f"{name}.msk" in marray.listing()
    assert_same(assert_as_gdal(marray, db, name), np.ma.masked_array(CELLS, [~SHOWN] * 3))
    for option in ("sidecars=false", "raw=true"):
        assert_same(load(marray, db, name, "-o", option), CELLS)


def test_a_mask_comes_before_nodata_and_after_a_mask_in_the_file(marray, db):
    write(marray, "a.tif", "GTiff", lambda dataset: dataset.write_mask(SHOWN), nodata=0)
    marray.file("a.tif.aux.xml", aux(of_band(1, NoDataValue=1)))
    assert assert_as_gdal(marray, db, "a.tif").count() == 3 * SHOWN.sum()
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True):
        marray.file("a.tif", geotiff(CELLS, lambda dataset: dataset.write_mask(~SHOWN)))
    marray.file("a.tif.aux.xml", aux())
    assert assert_as_gdal(marray, db, "a.tif").count() == 3 * (~SHOWN).sum()


def test_masks_for_some_bands(marray, db):
    masks = random("bool", 3, 20, 30) * np.uint8(255)
    flags = {"INTERNAL_MASK_FLAGS_1": 0, "INTERNAL_MASK_FLAGS_3": 0}
    marray.file("a.tif", geotiff(CELLS, nodata=0))
    marray.file("a.tif.msk", geotiff(masks, lambda dataset: dataset.update_tags(**flags)))
    cells = assert_as_gdal(marray, db, "a.tif")
    assert np.array_equal(cells.mask, [masks[0] == 0, CELLS[1] == 0, masks[2] == 0])
    marray.file("a.tif.msk", geotiff(masks))
    assert "a.tif.msk is left out" in marray.tells("load", "a.tif", "--table", "t")


def test_a_mask_is_for_the_first_page(marray, db):
    write(marray, "a.tif", "GTiff", lambda dataset: dataset.write_mask(SHOWN), CELLS[:1])
    tifffile.imwrite(marray.folder / "a.tif", CELLS, photometric="minisblack")
    assert load(marray, db, "a.tif")[0].count(axis=(1, 2)).tolist() == [SHOWN.sum(), 600, 600]
    assert load(marray, db, "a.tif", "-o", "page=1").count() == 600


def test_an_aux_file_comes_before_the_tags(marray, db):
    def describe(dataset):
        dataset.scales, dataset.offsets, dataset.units = [2] * 3, [7] * 3, ["m"] * 3

    marray.file("a.tif", geotiff(CELLS, describe, nodata=0, **UTM))
    place = "<SRS>EPSG:4326</SRS><GeoTransform> 10, 0.5, 0, 50, 0, -0.25</GeoTransform>"
    first = of_band(1, NoDataValue="1.00E+00", Scale=3, UnitType="K", Description="a &amp; b")
    marray.file("a.tif.aux.xml", aux(place, first, of_band(3, NoDataValue=2), of_band(9, Scale=1)))
    cells = assert_as_gdal(marray, db, "a.tif")
    assert np.array_equal(cells.mask, CELLS == [[[1]], [[0]], [[2]]])
    assert "degrees_east" in marray("info", "a.tif")
    marray.file("a.tif.aux.xml", aux('<Metadata><MDI key="NODATA_VALUES">1 2 3</MDI></Metadata>'))
    assert assert_as_gdal(marray, db, "a.tif").mask.any()


def test_an_exact_nodata_value_in_an_aux_file(marray, db):
    least = np.finfo("float64").min
    marray.file("a.tif", geotiff(np.array([[[least, 1]]])))
    value = f'<NoDataValue le_hex_equiv="{least.tobytes().hex()}">{least:.14E}</NoDataValue>'
    marray.file("a.tif.aux.xml", aux(f'<PAMRasterBand band="1">{value}</PAMRasterBand>'))
    assert load(marray, db, "a.tif").tolist() == [[[None, 1]]]
    assert float(db.one("SELECT md_attrs(data)->>'nodata' FROM t")) == least


@pytest.mark.parametrize(
    ("name", "driver"),
    [("a.png", "PNG"), ("a.jpg", "JPEG"), ("a.gif", "GIF"), ("a.jp2", "JP2OpenJPEG")],
)
def test_what_gdal_keeps_beside_a_picture(marray, db, name, driver):
    points = [GroundControlPoint(row, row * row, 10 + row, 50 - row) for row in range(3)]
    places = [UTM, {"crs": "EPSG:2263", "transform": ROTATED}, {"crs": "EPSG:4326", "gcps": points}]
    plain = {"GeoJP2": False, "GMLJP2": False} if name == "a.jp2" else {}
    for place in places:
        write(marray, name, driver, cells=CELLS[:1], **place, **plain)
        assert f"{name}.aux.xml" in marray.listing()
        assert_as_gdal(marray, db, name)


@pytest.mark.parametrize(
    ("name", "beside"),
    [
        *[("a.b.tif", ending) for ending in ("tfw", "tifw", "wld", "TFW")],
        *[("A.TIFF", "TFW"), ("a.png", "pgw"), ("a.png", "pngw"), ("a.gif", "gfw")],
        *[("a.jpeg", "jgw"), ("a.jpg", "jpw"), ("a.jp2", "j2w")],
    ],
)
def test_a_world_file(marray, db, name, beside):
    Image.fromarray(random("uint8", 20, 30)).save(marray.folder / name, optimize=False)
    transform = ROTATED if beside in ("wld", "pgw") else UPRIGHT
    marray.file(f"{name.rpartition('.')[0]}.{beside}", world(transform))
    load(marray, db, name)
    exported = marray.file("exported", bytes(db.one("SELECT md_encode(data, 'tiff') FROM t")))
    for file in (name, exported):
        with rasterio.open(marray.folder / file) as dataset:
            assert dataset.transform == transform


def test_a_world_file_comes_last(marray, db):
    marray.file("a.tfw", world(ROTATED).replace(b".", b","))
    marray.file("a.wld", b"never read")
    for place in ({}, {"crs": "EPSG:32618"}, UTM):
        marray.file("a.tif", geotiff(CELLS, **place))
        assert_as_gdal(marray, db, "a.tif")


def test_the_system_that_arcgis_keeps(marray, db):
    wkt = rasterio.CRS.from_epsg(32618).to_wkt(version="WKT1_ESRI")
    reference = f"<SpatialReference><WKT>{wkt}</WKT></SpatialReference>"
    esri = '<Metadata domain="xml:ESRI" format="xml"><GeodataXform>{}</GeodataXform></Metadata>'
    marray.file("a.tif", geotiff(CELLS))
    marray.file("a.tfw", world(UPRIGHT))
    marray.file("a.tif.aux.xml", aux(esri.format(reference)))
    load(marray, db, "a.tif")
    assert db.one("SELECT md_attrs(data)->>'crs' FROM t") == "EPSG:32618"
    marray.file("a.tif.aux.xml", aux(esri.format(reference + "<SourceGCPs/>")))
    assert "ArcGIS's control points" in marray.tells("load", "a.tif", "--table", "t")


def test_what_cannot_be_applied_is_told(marray, db):
    picture = Image.fromarray(CELLS[0]).convert("P")
    picture.putpalette([1, 2, 3, 4, 5, 6])
    picture.save(marray.folder / "a.png")
    marray.file("a.png.aux.xml", aux("<SRS>somewhere</SRS>", of_band(1, NoDataValue=1)))
    told = marray.tells("load", "a.png", "--table", "t")
    assert ("system that is unknown" in told, "positions in the palette" in told) == (True, True)
    assert db.one("SELECT md_count(data['red']) FROM t") == 600


@pytest.mark.parametrize(
    ("name", "content", "fault"),
    [
        ("a.tif.aux.xml", aux(of_band(1, NoDataValue=1))[:-13], "truncated"),
        ("a.tif.aux.xml", b"<html></html>", "it holds html"),
        ("a.tif.aux.xml", b"<a>" * 1000, "nested too deeply"),
        ("a.tif.aux.xml", aux(of_band(1, NoDataValue="none")), '"none" is no number'),
        ("a.tif.aux.xml", aux("<GeoTransform>1, 2</GeoTransform>"), "6 numbers"),
        ("a.tfw", b"1\n0\n0\n-1\n", "4 of 6 lines"),
        ("a.tfw", b"0\n" * 6, "no size"),
        ("a.tif.msk", b"II*\0\x08\0\0\0\x09", "truncated"),
        ("a.tif.msk", geotiff(CELLS[:, :5]), "shape [5, 30], for an image of shape [20, 30]"),
    ],
    ids=range(9),
)
def test_a_damaged_file_is_named(marray, name, content, fault):
    marray.file("a.tif", geotiff(CELLS))
    marray.file(name, content)
    message = marray.fails("info", "a.tif")
    assert (f"{name} beside it: " in message, fault in message) == (True, True), message
    marray("info", "a.tif", "-o", "sidecars=false")


def test_jpeg_2000_tiles(marray, db):
    cells = random("uint16", 2, 40, 50)
    layout = {"tile": (32, 32), "planarconfig": "contig", "photometric": "minisblack"}
    exact = {"compression": "jpeg2000", "compressionargs": {"reversible": True}}
    tifffile.imwrite(marray.folder / "a.tif", np.moveaxis(cells, 0, -1), **layout, **exact)
    assert_same(load(marray, db, "a.tif"), cells)


def beside_in_a_zip(marray):
    write(marray, "a.png", "PNG", lambda dataset: dataset.write_mask(SHOWN), CELLS[:1], **UTM)
    return {f"maps/{name}": (marray.folder / name).read_bytes() for name in marray.listing()}


def test_the_server_reads_those_in_a_zip_file(marray, db):
    db.run("CREATE TABLE t AS SELECT md_decode(%s) AS data", zipped(beside_in_a_zip(marray)))
    assert_same(cells_of(db), np.ma.masked_array(CELLS[0], ~SHOWN))
    assert db.one("SELECT md_attrs(data)->>'crs' FROM t") == "EPSG:32618"
    assert db.one("SELECT md_coords(data, 'x')::float8[] FROM t")[0] == 500015
    assert db.notices == []


def test_damaged_files_in_a_zip_file_are_read_or_refused(marray, db):
    members, generator = beside_in_a_zip(marray), np.random.default_rng(1)
    for name in ["maps/a.png.aux.xml", "maps/a.png.msk"] * 50:
        damaged = np.frombuffer(members[name], "uint8").copy()
        damaged[generator.integers(0, len(damaged), 2)] = generator.choice(list(b'\0\xff<&"e9'), 2)
        length = generator.choice([len(damaged), generator.integers(0, len(damaged))])
        try:
            db.run("SELECT md_decode(%s)", zipped(members | {name: damaged[:length].tobytes()}))
        except psycopg.Error as error:
            assert error.sqlstate in {"22P03", "0A000"}, error
            assert f"{name.removeprefix('maps/')} beside it" in str(error)


def test_the_prj_of_an_ascii_grid(marray, db):
    for code in (32618, 4326, 2263):
        place = {"crs": f"EPSG:{code}", "transform": Affine(1, 0, 10, 0, -1, 50)}
        load(marray, db, write(marray, "a.asc", "AAIGrid", cells=CELLS[:1], **place))
        assert db.one("SELECT md_attrs(data)->>'crs' FROM t") == f"EPSG:{code}"
    for lines in (
        "GEOGRAPHIC\nUnits DD\nDatum NAD83",
        "UTM\nZone 33\nYshift 1e7\nUnits METERS\nDatum WGS84",
    ):
        marray.file("a.prj", f"Projection    {lines}\nParameters\n".encode())
        load(marray, db, "a.asc")
        with rasterio.open(marray.folder / "a.asc") as source:
            assert db.one("SELECT md_attrs(data)->>'crs' FROM t") == f"EPSG:{source.crs.to_epsg()}"
    marray.file("a.prj", b"Projection STATEPLANE\nFipszone 3104\nDatum NAD83\n")
    assert "a.prj is left out" in marray.tells("load", "a.asc", "--table", "t")
    marray.file("a.prj", b'GEOGCS["WGS 84",DATUM[')
    assert "a.prj beside it: truncated" in marray.fails("info", "a.asc")
