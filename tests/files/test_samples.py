"""The real files in ../shared/data, and the generated ones that stand in for them."""

import io
import json
import shutil

import nibabel
import numpy as np
import pytest
import rasterio.warp
from PIL import Image, ImageSequence

from cluster import ROOT
from files import assert_alike, assert_same, band, bands, gdal, load, netcdf, save
from pages import sql_of


def test_the_vegetation_index_of_a_landsat_scene(db, real_data):
    load(db, (real_data / "L7_ETMs.tif").read_bytes())
    assert db.one("SELECT md_band_names(a) FROM t") == [f"b{n}" for n in range(1, 7)]
    ndvi = db.one("SELECT md_avg((a['b4'] - a['b3']) / (a['b4'] + a['b3'])) FROM t")
    assert ndvi == pytest.approx(-0.0643246, abs=5e-8)


def test_nodata_is_skipped_in_a_mean(db, real_data):
    load(db, (real_data / "RGB.byte.tif").read_bytes())
    assert db.one("SELECT md_domain(a)::text FROM t") == "[y(0:717),x(0:790)]"
    assert db.one("SELECT md_avg(a['red']) FROM t") == pytest.approx(44.4345, abs=5e-5)


def test_files_have_the_shapes_counts_and_sums_that_other_readers_find(db, real_data):
    for name, expected in json.loads((real_data / "expected.json").read_text()).items():
        load(db, (real_data / name).read_bytes(), **expected.get("options", {}))
        assert db.one("SELECT md_shape(a) FROM t") == expected["shape"], name
        assert len(db.one("SELECT md_band_names(a) FROM t") or [None]) == len(expected["bands"])
        for position, facts in enumerate(expected["bands"]):
            sql = "SELECT md_count(b), md_sum(b) FROM t, md_band(a, %s) AS b"
            total = facts["sum"] and pytest.approx(facts["sum"], rel=1e-7)
            assert db.one(sql, position) == (facts["count"], total), name


def test_every_file_loads_without_options(db, data):
    for path in sorted(data.iterdir()):
        if path.name not in ("SOURCES.tsv", "expected.json"):
            load(db, path.read_bytes())
            variables = db.one("SELECT md_describe(%s)", path.read_bytes())["variables"]
            assert db.one("SELECT md_shape(a) FROM t") in [each["shape"] for each in variables]


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_gdal_finds_a_tiff_unchanged_after_a_round_trip(db, data):
    for path in sorted(set(data.glob("*.tif")) - {data / "multipage.tif"}):
        load(db, path.read_bytes())
        with gdal(path.read_bytes()) as original, gdal(save(db, "tiff")) as written:
            assert written.crs == original.crs, path.name
            assert tuple(written.transform) == pytest.approx(tuple(original.transform), rel=1e-12)
            assert written.colorinterp == original.colorinterp, path.name
            if path.name == "cogeo.tif":
                assert np.abs(written.read().astype(int) - original.read()).mean() < 1
            else:
                assert_same(written.read(masked=True), original.read(masked=True))


def test_netcdf4_finds_a_variable_unchanged_after_a_round_trip(db, data):
    expected = json.loads((data / "expected.json").read_text())
    for path in sorted(data.glob("*.nc")):
        name = expected[path.name]["options"]["variable"]
        load(db, path.read_bytes(), variable=name)
        with netcdf(path.read_bytes()) as original, netcdf(save(db, "netcdf")) as written:
            assert_same(written[name][:], np.ma.masked_invalid(original[name][:]))
            assert written[name].dimensions == original[name].dimensions
            for dim in original[name].dimensions:
                np.testing.assert_allclose(written[dim][:], original[dim][:], 2e-7, 3e-8)
                assert written[dim].units == original[dim].units


def test_a_projected_netcdf_grid_is_in_the_same_place_as_a_geotiff(db, data):
    path = data / "lcc_km.nc"
    load(db, path.read_bytes())
    with rasterio.open(path) as original, gdal(save(db, "tiff", "a[0]")) as written:
        places = [
            rasterio.warp.transform(each.crs, "EPSG:4326", *each.xy([0, 500], [0, 600]))
            for each in (original, written)
        ]
    np.testing.assert_allclose(*places, atol=1e-9)


def test_nibabel_finds_a_volume_unchanged_after_a_round_trip(db, data):
    for path in sorted(data.glob("*.nii*")):
        load(db, path.read_bytes())
        original, written = nibabel.load(path), nibabel.Nifti1Image.from_bytes(save(db, "nifti"))
        assert_same(written.get_fdata(), original.get_fdata())
        assert_same(written.affine, original.affine)


def test_pictures_look_as_they_do_in_pillow(db, data):
    for name in ("tbbn3p08.png", "mixed-disposal.gif", "no_time_for_that_tiny.gif"):
        load(db, (data / name).read_bytes())
        actual = np.stack(bands(db), axis=-1)
        frames = ImageSequence.Iterator(Image.open(data / name))
        expected = np.stack([np.asarray(frame.convert("RGBA")) for frame in frames]).squeeze()
        assert_same(actual, expected[..., : actual.shape[-1]])
    for name in ("rocket.jpg", "cat.jpg", "portrait_2.jpg"):
        load(db, (data / name).read_bytes())
        assert_alike(np.stack(bands(db), axis=-1), np.asarray(Image.open(data / name)))


def test_complex_cells(db, data):
    path = data / "example_c64_little_endian_standard.npy"
    load(db, path.read_bytes())
    assert_same(band(db, "md_im(a)"), np.load(path).imag)
    assert_same(np.load(io.BytesIO(save(db, "npy"))), np.load(path))


def test_the_sql_of_the_manual(db, data):
    for name, sample in [("scene.tif", "L7_ETMs.tif"), ("sea.nc", "tos_O1_2001-2002.nc")]:
        shutil.copyfile(data / sample, db.cluster.datadir / name)
    db.run("CREATE TABLE scenes (id int, img marray)")
    insert, window, describe, decode, *_ = sql_of(ROOT / "docs/reference/files.md").split(";")
    db.run(insert)
    assert db.one(window).startswith(b"\x89PNG")
    assert "tos" in str(db.one(describe))
    assert db.one(decode).startswith("float32[time(0:23),lat(0:169),lon(0:179)]")
