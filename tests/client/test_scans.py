"""DICOM series from directories and lists of files, and the syntaxes that only the client reads."""

import gzip
import resource

import imagecodecs
import numpy as np
import pydicom
import pytest
from pydicom import uid
from pydicom.encaps import generate_frames
from pydicom.pixels import apply_modality_lut

from client import cells_of
from files import assert_same, random
from scans import PYDICOM_FILES, as_file, assert_placed, compressed, image, shuffled, slices

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CELLS = random("int16", 5, 4, 6)
SAGITTAL = ([0, 1, 0, 0, 0, -1], [-3, 0, 0])


def put(marray, files, pattern="{}.dcm"):
    names = [pattern.format(number) for number in range(len(files))]
    for name, file in zip(names, shuffled(files), strict=True):
        (marray.folder / name).parent.mkdir(parents=True, exist_ok=True)
        marray.file(name, as_file(file))
    return names


def pixels(db):
    count = len(db.one("SELECT md_band_names(data) FROM t") or [None])
    planes = [cells_of(db, f"md_band(data, {band})") for band in range(count)]
    return np.ma.stack(planes, axis=-1) if count > 1 else planes[0]


def test_a_directory_is_one_volume(marray, db):
    files = slices(CELLS, *SAGITTAL, SliceThickness=3)
    names = put(marray, files, "scan/{}/IM")
    marray.file(names[0], gzip.compress((marray.folder / names[0]).read_bytes()))
    marray.file("scan/DICOMDIR", (PYDICOM_FILES / "dicomdirtests/DICOMDIR").read_bytes())
    marray.file("scan/.DS_Store", b"litter")
    marray.file("scan/notes.txt", b"1,2")
    (marray.folder / "scan/1/up").symlink_to("..")
    notices = marray.tells("load", "scan", "--table", "t")
    assert notices.endswith("scan: files that are no DICOM images are left out: notes.txt\n")
    assert_same(cells_of(db), CELLS)
    marray("export", "--query", "SELECT data FROM t", "scan.nii")
    assert_placed((marray.folder / "scan.nii").read_bytes(), files)


@pytest.mark.parametrize("axis", ["z", "slice"])
def test_stacked_slices_are_in_the_order_of_their_positions(marray, db, axis):
    names = put(marray, slices(CELLS, *SAGITTAL))
    out = marray("load", *names, "--table", "t", "--stack", axis)
    assert out == "loaded 0.dcm and 4 more: int16[z(0:4),y(0:3),x(0:5)]\n"
    assert_same(cells_of(db), CELLS)


def test_series_are_joined_like_other_files(marray, db):
    put(marray, slices(CELLS), "before/{}")
    put(marray, slices(CELLS // 2, SeriesNumber=3), "after/{}")
    marray("load", "before", "after", "--table", "t", "--stack", "visit")
    assert_same(cells_of(db), np.stack([CELLS, CELLS // 2]))


def test_axial_slices_are_selected_and_appended_by_their_coordinates(marray, db):
    files = slices(CELLS)
    put(marray, files, "scan/{}")
    marray("load", "scan", "--table", "t", "--sel", "z=12..20")
    assert_same(cells_of(db), CELLS[:4])
    marray("load", marray.file("last.dcm", as_file(files[4])), "--table", "t", "--append", "z")
    assert_same(cells_of(db), CELLS)
    assert db.one("SELECT md_coords(data, 'z')::float8[] FROM t") == [12, 14.5, 17, 19.5, 22]


def test_a_real_study(marray, db):
    study = PYDICOM_FILES / "dicomdirtests/98892001"
    assert "loads as int32[z(0:4),y(0:15),x(0:15)]" in marray.run("info", study)[1]
    assert "localizers are left out" in marray.tells("load", study, "--table", "t")
    files = [pydicom.dcmread(path) for path in (study / "CT5N").iterdir()]
    files.sort(key=lambda file: file.ImagePositionPatient[2])
    expected = [apply_modality_lut(file.pixel_array, file) for file in files]
    np.testing.assert_array_equal(cells_of(db), expected)
    several = PYDICOM_FILES / "dicomdirtests/77654033"
    assert 'option "series" must choose one' in marray.fails("load", several, "--table", "t")


def test_a_long_series_has_few_files_open(marray, db):
    cells = random("int16", 100, 2, 2)
    put(marray, slices(cells), "scan/{}")

    def limit():
        resource.setrlimit(resource.RLIMIT_NOFILE, (24, 24))

    marray("load", "scan", "--table", "t", preexec_fn=limit)
    assert_same(cells_of(db), cells)


def test_a_broken_slice_is_named(marray):
    names = put(marray, slices(CELLS), "scan/{}.dcm")
    marray.file(names[3], (marray.folder / names[3]).read_bytes()[:-3])
    message = marray.fails("load", "scan", "--table", "t")
    assert message.startswith("scan: invalid dicom file: 3.dcm: truncated")


@pytest.mark.parametrize(
    "name", ["MR_small_jp2klossless", "J2K_pixelrep_mismatch", "JPEG2000", "SC_rgb_gdcm_KY"]
)
def test_jpeg_2000(marray, db, name):
    path = PYDICOM_FILES / f"{name}.dcm"
    marray("load", path, "--table", "t", "-o", "raw=true")
    assert_same(pixels(db), pydicom.dcmread(path).pixel_array)


@pytest.mark.parametrize(
    "name", ["MR_small_jpeg_ls_lossless", "JPEGLSNearLossless_08", "SC_rgb_jls_lossy_line"]
)
def test_jpeg_ls(marray, db, name):
    path = PYDICOM_FILES / f"{name}.dcm"
    marray("load", path, "--table", "t")
    (frame,) = generate_frames(pydicom.dcmread(path).PixelData)
    np.testing.assert_array_equal(pixels(db), imagecodecs.jpegls_decode(frame))


def test_signed_frames_of_jpeg_ls_and_a_truncated_one(marray, db):
    frames = [imagecodecs.jpegls_encode(frame.view("uint16")) for frame in CELLS]
    file = marray.file("a.dcm", as_file(compressed(image(CELLS), uid.JPEGLSLossless, frames)))
    marray("load", file, "--table", "t")
    assert_same(cells_of(db), CELLS)
    frames[2] = frames[2][:-20]
    marray.file(file, as_file(compressed(image(CELLS), uid.JPEGLSLossless, frames)))
    assert "invalid dicom file: CharLS" in marray.fails("load", file, "--table", "t")
