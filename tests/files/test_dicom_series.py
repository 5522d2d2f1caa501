"""The volumes that DICOM frames and files make, and where nibabel finds their voxels."""

import gzip
import io

import nibabel
import numpy as np
import psycopg
import pydicom
import pytest
from pydicom.pixels import pack_bits

from files import assert_same, attrs, band, load, random, refused, save
from scans import (
    AXIAL,
    NIBABEL_FILES,
    PYDICOM_FILES,
    archive,
    as_file,
    assert_placed,
    image,
    item,
    shuffled,
    slices,
    told,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CELLS = random("int16", 5, 4, 6)
TURN = np.linalg.qr(np.random.default_rng(5).normal(size=(3, 3)))[0]
TILT = np.radians(20)
# The orientation of a slice, and the step to the next.
POSES = {
    "axial": (AXIAL, [0, 0, 2.5]),
    "prone": ([-1, 0, 0, 0, -1, 0], [0, 0, 2.5]),
    "feet first": ([-1, 0, 0, 0, 1, 0], [0, 0, -2.5]),
    "sagittal": ([0, 1, 0, 0, 0, -1], [-3, 0, 0]),
    "coronal": ([1, 0, 0, 0, 0, -1], [0, 1.2, 0]),
    "oblique": ([*TURN[0], *TURN[1]], 2 * np.cross(TURN[0], TURN[1])),
    "tilted gantry": ([1, 0, 0, 0, np.cos(TILT), -np.sin(TILT)], [0, 0, 2.5]),
}


def domain(db):
    return db.one("SELECT md_domain(a)::text FROM t")


def coordinates(db, axis):
    return db.one("SELECT md_coords(a, %s)::float8[] FROM t", axis)


def enhanced(cells, groups, **more):
    """One file, with the functional groups of each frame."""
    shared = item(
        PlaneOrientationSequence=[item(ImageOrientationPatient=AXIAL)],
        PixelMeasuresSequence=[item(PixelSpacing=[0.5, 0.75])],
    )
    more |= {"SharedFunctionalGroupsSequence": [shared], "PerFrameFunctionalGroupsSequence": groups}
    return image(cells, **more)


def of_nibabel(name):
    return pydicom.dcmread(io.BytesIO(gzip.decompress((NIBABEL_FILES / name).read_bytes())))


def frame_at(z, **groups):
    sequences = {name: [item(**elements)] for name, elements in groups.items()}
    return item(PlanePositionSequence=[item(ImagePositionPatient=[1, 2, z])], **sequences)


@pytest.mark.parametrize("pose", POSES)
def test_every_voxel_is_exported_at_its_place(db, pose):
    files = slices(CELLS, *POSES[pose], SliceThickness=1)
    load(db, archive(shuffled(files)))
    assert_same(band(db), CELLS)
    assert (domain(db), told(db)) == ("[z(0:4),y(0:3),x(0:5)]", [])
    assert_placed(save(db, "nifti"), files)
    assert_placed(save(db, "nifti", "a[1:3]"), files[1:4])
    load(db, as_file(files[2]))
    assert_placed(save(db, "nifti"), files[2:3])


def test_an_axial_scan_has_the_coordinates_of_its_nifti_file(db):
    load(db, archive(slices(CELLS)))
    ours = [coordinates(db, axis) for axis in "zyx"]
    assert [values[:2] for values in ours] == [[12, 14.5], [-35.5, -36], [90, 89.25]]
    assert attrs(db) == {"crs": {"nifti": {"space": "scanner"}}}
    load(db, save(db, "nifti", "md_transpose(a, ARRAY[2, 1, 0])"))
    assert [coordinates(db, axis) for axis in "zyx"] == ours


def test_each_slice_has_its_own_rescale(db):
    files = slices(CELLS, RescaleIntercept=-3)
    slopes = np.array([1, 2, 0.5, 1, 0.125])
    for file, slope in zip(files, slopes, strict=True):
        file.RescaleSlope = slope
    load(db, archive(shuffled(files)))
    assert_same(band(db), CELLS * slopes[:, None, None] - 3)
    load(db, archive(files), raw=True)
    assert_same(band(db), CELLS)
    assert "the slopes and intercepts of its slices differ" in told(db)[0]


def test_a_missing_slice_is_told(db):
    files = slices(CELLS)
    load(db, archive(files[:2] + files[3:]))
    assert_same(band(db), CELLS[[0, 1, 3, 4]])
    assert coordinates(db, "z") == [12, 14.5, 19.5, 22]
    assert "its slices are from 2.500 to 5.000 mm apart" in told(db)[0]


def test_rounded_positions_are_even(db):
    files = slices(CELLS, step=(0, 0, 0.625))
    for file in files:
        file.ImagePositionPatient = [round(part, 2) for part in file.ImagePositionPatient]
    load(db, archive(files))
    assert (coordinates(db, "z"), told(db)) == ([12, 12.625, 13.25, 13.875, 14.5], [])


def test_times_and_echoes_become_axes(db):
    cells = random("int16", 3, 2, 5, 4, 6)
    moments = [("20201231", "235958"), ("20210101", "000000.5"), ("20210101", "000003")]
    files = [
        file
        for volumes, (day, time) in zip(cells, moments, strict=True)
        for volume, echo in zip(volumes, [4.5, 12], strict=True)
        for file in slices(volume, EchoTime=echo, AcquisitionDate=day, AcquisitionTime=time)
    ]
    load(db, archive(shuffled(files)))
    assert_same(band(db), cells)
    assert domain(db) == "[t(0:2),echo(0:1),z(0:4),y(0:3),x(0:5)]"
    assert (coordinates(db, "t"), coordinates(db, "echo")) == ([0, 2.5, 5], [4.5, 12])
    exported = nibabel.Nifti1Image.from_bytes(save(db, "nifti"))
    np.testing.assert_array_equal(exported.get_fdata(), cells.transpose(2, 3, 4, 0, 1))
    assert exported.header.get_zooms()[:4] == (2.5, 0.5, 0.75, 2.5)
    assert "6 slices at one position and 5 at another" in refused(db, "0A000", archive(files[1:]))


def test_other_repeats(db):
    load(db, archive(slices(-CELLS, InstanceNumber=2) + slices(CELLS, InstanceNumber=1)))
    assert_same(band(db), np.stack([CELLS, -CELLS]))
    assert domain(db).startswith("[volume(0:1),z")
    phase = slices(-CELLS, ImageType=["ORIGINAL", "PRIMARY", "P"])
    load(db, archive(phase + slices(CELLS, ImageType=["ORIGINAL", "PRIMARY", "M"])))
    assert_same(band(db), np.stack([CELLS, -CELLS]))
    assert domain(db).startswith("[component(0:1),z")
    assert "tells apart" in refused(db, "0A000", archive(slices(CELLS) + slices(-CELLS)))


def test_slices_that_are_not_in_a_line_are_refused(db):
    files = slices(CELLS)
    files[2].ImagePositionPatient[0] += 3
    assert "one lies 3.00 mm aside" in refused(db, "0A000", archive(files))


def test_images_without_positions_go_by_their_numbers(db):
    files = [image(plane, InstanceNumber=9 + index) for index, plane in enumerate(CELLS)]
    load(db, archive(shuffled(files)))
    assert_same(band(db), CELLS)
    assert told(db) == ["its images have no positions, and are in the order of their numbers"]


def test_several_series(db):
    scan = slices(CELLS, SeriesDescription="T1")
    other = slices(CELLS[:2] // 2, SeriesInstanceUID="1.2.5", SeriesNumber=10)
    file = archive(other + scan)
    assert refused(db, "22023", file) == (
        'the files hold 2 DICOM series, and option "series" must choose one: '
        '2 (5 files of 4×6, "T1"), 10 (2 files of 4×6)'
    )
    for name, cells in [(2, CELLS), ("T1", CELLS), ("1.2.5", CELLS[:2] // 2)]:
        load(db, file, series=name)
        assert_same(band(db), cells)
    assert 'there is no series "7", but 2 (' in refused(db, "22023", file, series=7)
    variables = db.one("SELECT md_describe(%s) -> 'variables'", file)
    assert [(it["name"], it["shape"]) for it in variables] == [("2", [5, 4, 6]), ("10", [2, 4, 6])]

    for index, each in enumerate(scan):
        each.SeriesInstanceUID = f"1.2.{index}"
    load(db, archive(scan), series="all")
    assert_same(band(db), CELLS)


def test_localizers_copies_and_strays_are_left_out(db):
    scan = slices(CELLS)
    kind = ["ORIGINAL", "PRIMARY", "LOCALIZER"]
    scout = slices(CELLS[:1], *POSES["coronal"], ImageType=kind, InstanceNumber=0)
    report = (PYDICOM_FILES / "test-SR.dcm").read_bytes()
    index = (PYDICOM_FILES / "dicomdirtests/DICOMDIR").read_bytes()
    file = archive([b"1,2\n3,4\n", report, index, *scout, *scan, scan[1]])
    load(db, file)
    assert_same(band(db), CELLS)
    assert told(db) == [
        'localizers are left out, and option "series" chooses one: 2a (1 file of 4×6)',
        "files that are no DICOM images are left out: scan/IM0, scan/IM1",
        "files that repeat another are left out: scan/IM9",
    ]
    load(db, file, series="2a")
    assert_same(band(db), CELLS[0])


def test_a_broken_slice_is_named_if_its_series_is_chosen(db):
    files = [as_file(file) for file in slices(CELLS) + slices(CELLS, SeriesNumber=3)]
    files[6] = files[6][:-9]
    message = refused(db, "22P03", archive(files), series=3)
    assert message.startswith("invalid dicom file: scan/IM6: truncated")
    load(db, archive(files), series=2)
    assert_same(band(db), CELLS)


def test_an_enhanced_file(db):
    cells = random("int16", 2, 3, 4, 6)
    places = [(time, z) for z in (0, 2, 1) for time in (1, 0)]
    groups = [
        frame_at(
            3 * z,
            FrameContentSequence={"TemporalPositionIndex": time + 1},
            PixelValueTransformationSequence={"RescaleSlope": z + 0.5, "RescaleIntercept": time},
        )
        for time, z in places
    ]
    load(db, as_file(enhanced(np.stack([cells[place] for place in places]), groups)))
    time, z, _, _ = np.indices(cells.shape)
    assert_same(band(db), cells * (z + 0.5) + time)
    assert coordinates(db, "z") == [0, 3, 6]


def test_a_file_keeps_the_direction_of_its_frames(db):
    load(db, as_file(enhanced(CELLS, [frame_at(-2 * z) for z in range(5)])))
    assert_same(band(db), CELLS)
    assert coordinates(db, "z") == [0, -2, -4, -6, -8]


def test_frames_that_make_no_volume_stay_in_their_order(db):
    load(db, as_file(enhanced(CELLS, [frame_at(z) for z in (3, 1, 1, 2, 0)])))
    assert_same(band(db), CELLS)
    assert domain(db).startswith("[frame(0:4)")
    assert told(db)[0].startswith("its frames have no place, since it has 2 slices at one")


def test_a_segmentation_leaves_out_its_empty_frames(db):
    places = [(0, 0), (0, 1), (1, 1), (1, 2)]
    cells = np.zeros((2, 3, 4, 6), bool)
    cells[tuple(np.transpose(places))] = frames = random("bool", 4, 4, 6)
    groups = [
        frame_at(z, SegmentIdentificationSequence={"ReferencedSegmentNumber": 1 + 4 * segment})
        for segment, z in places
    ]
    data = enhanced(frames.astype("uint8"), groups, BitsAllocated=1, BitsStored=1, HighBit=0)
    data.PixelData = pack_bits(frames)
    load(db, as_file(data))
    assert_same(band(db), cells)
    assert coordinates(db, "segment") == [1, 5]


def test_frames_without_functional_groups(db):
    load(db, as_file(image(CELLS, FrameTime=250)))
    assert coordinates(db, "t") == [0, 0.25, 0.5, 0.75, 1]
    load(db, as_file(image(CELLS, FrameTimeVector=[0, 500, 250, 250, 1000])))
    assert coordinates(db, "t") == [0, 0.5, 0.75, 1, 2]

    load(db, (PYDICOM_FILES / "rtdose.dcm").read_bytes())
    dose = pydicom.dcmread(PYDICOM_FILES / "rtdose.dcm")
    heights = dose.ImagePositionPatient[2] + np.array(dose.GridFrameOffsetVector)
    assert coordinates(db, "z") == pytest.approx(heights)

    detector = item(ImagePositionPatient=[0, 0, 10], ImageOrientationPatient=AXIAL)
    tomogram = image(CELLS, DetectorInformationSequence=[detector], SpacingBetweenSlices=-4)
    tomogram.FrameIncrementPointer = 0x00540080
    load(db, as_file(tomogram))
    assert_same(band(db), CELLS)
    assert coordinates(db, "z") == [10, 6, 2, -2, -6]


def test_a_siemens_mosaic_is_unpacked(db):
    data = of_nibabel("siemens_dwi_0.dcm.gz")
    data.Rows = data.Columns = 7 * 8
    data.PixelData = (random("uint16", 56, 56) >> 4).tobytes()
    load(db, as_file(data))
    assert domain(db) == "[z(0:47),y(0:7),x(0:7)]"
    assert_placed(save(db, "nifti"), [data])
    data.remove_private_tags()
    load(db, as_file(data))
    assert_same(band(db), data.pixel_array)
    assert "Siemens mosaic" in told(db)[0]


def test_a_real_enhanced_file(db):
    data = of_nibabel("philips_mprage.dcm.gz")
    data.Rows, data.Columns = 3, 2
    data.PixelData = (random("uint16", 176, 3, 2) >> 4).tobytes()
    # For this maker nibabel does not rescale.
    load(db, as_file(data), raw=True)
    db.run("""UPDATE t SET a = md_with_attrs(a, '{"scale_factor": null}')""")
    assert_placed(save(db, "nifti"), [data])


def test_damaged_functional_groups(db):
    groups = [frame_at(z // 2, MREchoSequence={"EffectiveEchoTime": z % 2}) for z in range(4)]
    file, generator = as_file(enhanced(CELLS[:4], groups)), np.random.default_rng(2)
    for _ in range(300):
        damaged = np.frombuffer(file, "uint8").copy()
        damaged[generator.integers(400, len(file) - 190, 2)] = generator.choice([*b"\0\xff9e-\\"])
        try:
            db.run("SELECT md_decode(%s)", damaged.tobytes())
        except psycopg.Error as error:
            assert error.sqlstate in {"22P03", "0A000", "54000"}, error
            assert "gave up" not in str(error)
