"""`make demo` and `make psql`, run on the tests' build."""

import os
import re
import subprocess
import sys

import numpy as np
import pytest

from cluster import ROOT


def demo(mode, file=None, typed=""):
    command = [sys.executable, ROOT / "scripts/demo.py", mode, "dev"]
    environment = os.environ | {"MARRAY_FILE": str(file or "")}
    return subprocess.run(command, env=environment, input=typed, capture_output=True, text=True)


def tour(file=None):
    done = demo("demo", file)
    assert (done.returncode, done.stderr) == (0, "")
    assert re.search(r"problems\s+-+\s+0\n", done.stdout)
    return done.stdout


def test_the_tour_on_its_own_scene():
    assert re.search(r"tiles_read\s+-+\s+[1-4]\n", tour())


def test_the_tour_on_a_landsat_scene(real_data):
    assert "-0.0643246" in tour(real_data / "L7_ETMs.tif")


@pytest.mark.parametrize("name", ["RGB.byte.tif", "srtm.tif", "all-nodata.tif"])
def test_the_tour_on_other_band_layouts(data, name):
    assert "above_average" in tour(data / name)


@pytest.mark.parametrize(
    "cells", [np.arange(5), np.ones((3, 4, 5), np.float32), np.eye(3, dtype=bool), np.float64(2)]
)
def test_the_tour_on_any_shape_and_any_file_name(tmp_path, cells):
    file = tmp_path / 'it\'s a "$(scene)" \\ :x `é`.npy'
    np.save(file, cells)
    assert re.search(rf"\|\s+{cells.size} \|\s+0 \|", tour(file))


def test_a_prompt_with_the_file_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.arange(1001))
    assert "500500" in demo("psql", tmp_path / "a.npy", "SELECT md_sum(img) FROM scenes;").stdout


def test_a_file_that_cannot_be_used_is_an_error(tmp_path):
    done = demo("demo", tmp_path / "absent.tif")
    assert done.returncode != 0
    assert "absent.tif" in done.stderr
    (tmp_path / "junk.tif").write_bytes(b"II*\0\xff\xff")
    done = demo("demo", tmp_path / "junk.tif")
    assert done.returncode != 0
    assert "ERROR" in done.stderr
