"""NIfTI, against nibabel."""

import gzip

import nibabel
import numpy as np
import pytest
from nibabel.affines import from_matvec
from nibabel.eulerangles import euler2mat

from files import NUMBERS, assert_same, band, load, random, refused, save, store, unwritable

UPRIGHT = from_matvec(np.diag([-2, 3, 4.0]), [90, -126, -72])
OBLIQUE = from_matvec(euler2mat(0.3, -0.2, 0.1) @ np.diag([-2, 3, 4]), [90, -126, -72])


def nifti(cells, affine=UPRIGHT, version=1, byte_order="<"):
    kind = [nibabel.Nifti1Image, nibabel.Nifti2Image][version - 1]
    return kind(cells, affine, kind.header_class(endianness=byte_order), dtype=cells.dtype)


def opened(file):
    kind = nibabel.Nifti1Image if file[0] == 92 else nibabel.Nifti2Image
    return kind.from_bytes(file)


@pytest.mark.parametrize("dtype", NUMBERS)
def test_every_type_version_and_byte_order(db, dtype):
    cells = random(dtype, 3, 4, 5, 2)
    for version in (1, 2):
        for byte_order in "<>":
            load(db, nifti(cells, version=version, byte_order=byte_order).to_bytes())
            assert_same(band(db), cells)
        written = opened(save(db, "nifti", version=version))
        assert written.header["sizeof_hdr"] == [348, 540][version - 1]
        assert_same(np.asarray(written.dataobj), cells)
    assert db.one("SELECT md_domain(a)::text FROM t") == "[x(0:2),y(0:3),z(0:4),t(0:1)]"


def test_colours_and_complex_cells(db):
    colors = random("uint8", 2, 3, 4, 3).view([("R", "u1"), ("G", "u1"), ("B", "u1")])[..., 0]
    load(db, nifti(colors).to_bytes())
    assert_same(band(db, "a['green']"), colors["G"])
    assert np.array_equal(opened(save(db, "nifti")).dataobj, colors)
    numbers = random("float64", 2, 3, 4, 2).view("complex128")[..., 0]
    load(db, nifti(numbers, byte_order=">").to_bytes())
    assert_same(band(db, "md_im(a)"), numbers.imag)
    assert np.array_equal(opened(save(db, "nifti")).dataobj, numbers)


def test_a_large_volume_gzipped(db):
    cells = random("float64", 130, 140, 150)
    load(db, gzip.compress(nifti(cells).to_bytes(), 1))
    written = opened(gzip.decompress(save(db, "nifti", compression="gzip")))
    assert_same(written.get_fdata(), cells)


def test_a_long_axis_needs_version_2(db):
    store(db, "md_grid('[0:39999]', 0)")
    assert_same(np.asarray(opened(save(db, "nifti")).dataobj), np.arange(40_000))


def test_scaling_is_applied_unless_raw(db):
    cells = random("int16", 3, 4, 5)
    image = nifti(cells)
    image.header.set_slope_inter(0.1, 7)
    file = image.to_bytes()
    load(db, file)
    assert_same(band(db), opened(file).get_fdata())
    load(db, file, raw=True)
    assert_same(band(db), cells)
    assert_same(opened(save(db, "nifti")).get_fdata(), opened(file).get_fdata())


@pytest.mark.parametrize("affine", [UPRIGHT, OBLIQUE], ids=["upright", "oblique"])
@pytest.mark.parametrize("form", ["sform", "qform"])
def test_voxels_stay_where_they_are(db, affine, form):
    image = nifti(random("int16", 6, 7, 8, 2), None)
    getattr(image, f"set_{form}")(affine, "mni")
    image.header.set_xyzt_units("mm", "msec")
    image.header["pixdim"][4] = 2500
    load(db, image.to_bytes())
    for expression, expected in {
        "a": image,
        "a[1:4][2:5][3:6]": image.slicer[1:5, 2:6, 3:7],
        "md_step(a, '{2,3,1,1}')": image.slicer[::2, ::3],
        "md_flip(a, 'x')": image.slicer[::-1],
        "md_transpose(a, '{1,0,2,3}'::bigint[])": image.as_reoriented([[1, 1], [0, 1], [2, 1]]),
    }.items():
        written = opened(save(db, "nifti", expression))
        np.testing.assert_allclose(written.affine, expected.affine, atol=1e-4)
        assert_same(written.get_fdata(), expected.get_fdata())
        assert written.header.get_xyzt_units() == ("mm", "msec")
        assert (written.header["sform_code"], written.header.get_zooms()[3]) == (4, 2500)


def test_what_cannot_be_read_or_written_is_named(db):
    header = nifti(random("uint8", 2, 2, 2)).to_bytes().replace(b"n+1", b"ni1")
    assert "its cells in a separate .img file" in refused(db, "0A000", header)
    assert "it needs one band" in unwritable(db, "0A000", "{(1,2)}", "nifti")
    assert "it needs 1 to 7 axes" in unwritable(db, "0A000", "1", "nifti")


@pytest.mark.parametrize("affine", [UPRIGHT, OBLIQUE], ids=["upright", "oblique"])
@pytest.mark.parametrize("axis", range(3))
def test_time_stays_time_in_a_slice(db, affine, axis):
    image = nifti(random("int16", 4, 5, 6, 7), affine)
    image.header.set_xyzt_units("mm", "sec")
    image.header["pixdim"][4] = 2.5
    load(db, image.to_bytes())
    expected = image.slicer[(slice(None),) * axis + (slice(2, 3),)]
    written = opened(save(db, "nifti", f"md_slice(a, {axis}, 2)"))
    assert_same(written.get_fdata(), expected.get_fdata())
    kept = [column for column in range(4) if column != axis]
    np.testing.assert_allclose(written.affine[:, kept], expected.affine[:, kept], atol=1e-4)
    assert (written.header.get_xyzt_units(), written.header.get_zooms()[3]) == (("mm", "sec"), 2.5)


@pytest.mark.parametrize("name", ["t", "subject"])
def test_stacked_volumes_follow_each_other_on_the_fourth_axis(db, name):
    cells = random("float32", 4, 5, 6)
    load(db, nifti(cells).to_bytes())
    volumes = "(VALUES (1, a), (2, md_mask(a, a > 0))) AS v(n, b)"
    stacked = f"(SELECT md_with_axes(md_stack(b ORDER BY n), '{{{name},x,y,z}}') FROM {volumes})"
    expected = np.stack([cells, np.where(cells > 0, cells, np.nan)], axis=-1)
    packed = gzip.decompress(save(db, "nifti", stacked, compression="gzip"))
    for written in (opened(save(db, "nifti", stacked)), opened(packed)):
        assert_same(np.asarray(written.dataobj), expected)
        assert_same(written.affine, UPRIGHT)


@pytest.mark.parametrize("version", [1, 2])
def test_the_header_comes_back(db, version):
    image = nifti(random("float32", 4, 5, 6, 1, 3), version=version)
    image.set_qform(OBLIQUE, "scanner")
    image.set_sform(UPRIGHT, "mni")
    header = image.header
    header.set_intent("vector", name="warp")
    header.set_dim_info(freq=1, phase=0, slice=2)
    header.set_slice_times([0, 0.3, 0.1, 0.4, 0.2, None])
    header["intent_p2"], header["cal_max"], header["pixdim"][5] = 1.5, 90, 7
    header["descrip"], header["aux_file"] = b"a field", b"colours"
    source = opened(image.to_bytes())
    load(db, image.to_bytes())
    written = opened(save(db, "nifti", version=version))
    for name, value in source.header.items():
        if value.dtype.kind == "f":
            np.testing.assert_allclose(written.header[name], value, atol=1e-5, err_msg=name)
        else:
            np.testing.assert_array_equal(written.header[name], value, err_msg=name)

    part = opened(save(db, "nifti", "md_transpose(a[:][1:][2:][0], '{1,0,2,3}'::bigint[])"))
    assert (part.shape, part.header.get_intent()[0]) == ((4, 4, 4, 1, 3), "vector")
    assert (part.header.get_dim_info(), part.header["slice_code"]) == ((0, 1, 2), 0)
    moved = from_matvec(np.eye(3)[[1, 0, 2]], [0, 1, 2])
    np.testing.assert_allclose(part.get_qform(), OBLIQUE @ moved, atol=1e-4)
