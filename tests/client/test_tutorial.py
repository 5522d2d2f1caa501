"""Follows the pages that use the client and the samples, and checks their results and pictures."""

import os
import re
import shutil
import subprocess
import sys

import netCDF4
import numpy as np
import psycopg
import pytest
import rasterio
from PIL import Image

from client import PROGRAM, cells_of
from cluster import ROOT
from pages import DOCS, run

PAGE = (DOCS / "tutorial.md").read_text()
SAMPLES = ["scene.tif", "sea.nc"]


def shell(marray, db, code):
    path = f"{PROGRAM.parent}:{db.cluster.sandbox.bindir}:{os.environ['PATH']}"
    environment = marray.environment | {"PATH": path}
    command = ["bash", "-euo", "pipefail", "-c", code]
    return subprocess.check_output(command, cwd=marray.folder, env=environment, text=True)


@pytest.fixture
def samples(marray, db):
    assert shell(marray, db, f"psql -X -f '{ROOT}/examples/samples.sql'") == ""
    assert marray.listing() == SAMPLES


def follow(marray, db, page):
    """A `text` block is the output of the `sh` block before it."""
    for language, code in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
        if language == "sh":
            out = shell(marray, db, code)
        elif language == "text":
            assert out == code
        elif "-- =>" in code:
            run(db, code)
        else:
            db.run(code)


def pixels(path):
    with Image.open(path) as picture:
        return np.asarray(picture.convert("RGBA"))


def assert_results_are_numpys(marray, db):
    with rasterio.open(marray.folder / "scene.tif") as scene:
        red, infrared = scene.read([3, 4]).astype("float64")
        with rasterio.open(marray.folder / "ndvi.tif") as ndvi:
            np.testing.assert_array_equal(ndvi.read(1), (infrared - red) / (infrared + red))
            assert (ndvi.crs, ndvi.bounds) == (scene.crs, scene.bounds)

    with netCDF4.Dataset(marray.folder / "sea.nc") as sea:
        years = (sea["tos"][:] - np.float32(273.15)).astype("float64").reshape(2, 12, 170, 180)
    normal = years.mean(0)
    for found, expected in [
        (cells_of(db, "normal", "FROM climate"), normal),
        (cells_of(db, "anomaly", "FROM anomalies"), (years - normal).reshape(24, 170, 180)),
    ]:
        np.testing.assert_allclose(found.filled(np.nan), expected.filled(np.nan), atol=1e-9)


def test_the_tutorial(marray, db, samples):
    follow(marray, db, PAGE)

    pictures = re.findall(r"!\[[^\]]+\]\(tutorial/(.+?)\)", PAGE)
    assert sorted(pictures) == [name for name in marray.listing() if name.endswith(".png")]
    for name in pictures:
        if os.environ.get("MARRAY_REDRAW"):
            shutil.copyfile(marray.folder / name, DOCS / "tutorial" / name)
        shown = pixels(DOCS / "tutorial" / name)
        np.testing.assert_array_equal(pixels(marray.folder / name), shown, name)
    assert_results_are_numpys(marray, db)


def test_the_same_steps_on_real_files(marray, db, real_data):
    for name, real in zip(SAMPLES, ["L7_ETMs.tif", "tos_O1_2001-2002.nc"], strict=True):
        (marray.folder / name).symlink_to(real_data / real)
    # The page states its results for the samples. These are the real files', in the same order.
    results = iter(
        [
            "[100:101][200:202]={{66,64,62},{71,70,71}}",
            "-0.064 | 18639",
            "[time(5:7),lat(56:103),lon(0:179)] | 27.22",
            "2001-01-16 | 12.2",
            "2001-02-16 | 11.9",
            "2001-03-16 | 13.0",
            "[time(1:12),lat(0:169),lon(0:179)] | 8",
            "0.41",
        ]
    )
    page = re.sub(r"^-- => .*", lambda _: f"-- => {next(results)}", PAGE, flags=re.MULTILINE)
    follow(marray, db, re.sub(r"```text\n.*?```", "", page, flags=re.DOTALL))
    assert_results_are_numpys(marray, db)


def test_the_shell_of_make_tutorial(tmp_path):
    typed = "marray load scene.tif --table scenes --quiet; psql -XAtc 'SELECT name FROM scenes'; ls"
    done = subprocess.run(
        [sys.executable, ROOT / "scripts/demo.py", "tutorial", "dev", tmp_path / "new"],
        env=os.environ | {"SHELL": "/bin/sh"},
        input=typed,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.splitlines()[-3:] == ["scene.tif", *SAMPLES]


def test_the_guide_to_loading(marray, db, samples):
    shutil.copyfile(marray.folder / "scene.tif", db.cluster.datadir / "scene.tif")
    db.run("CREATE ROLE loader LOGIN")
    loader = db.connect("loader")
    read = "SELECT md_shape(md_decode(pg_read_binary_file(%s)))"
    loader.fails("42501", read, "scene.tif")

    follow(marray, db, (DOCS / "guides/loading.md").read_text())
    assert db.one("SELECT count(*), count(DISTINCT data) FROM scenes") == (2, 1)
    assert {"corner.tif", "sea.zarr"} < set(marray.listing())

    outside = str(db.cluster.sandbox.share(marray.folder / "scene.tif"))
    assert loader.one(read, outside) == [352, 349]
    db.run("REVOKE pg_read_server_files FROM loader")
    assert loader.one(read, "scene.tif") == [352, 349]
    with pytest.raises(psycopg.Error, match="absolute path not allowed"):
        loader.run(read, outside)
