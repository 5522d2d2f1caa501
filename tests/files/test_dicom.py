"""The pixels of one DICOM file, against pydicom."""

import io
import struct

import imagecodecs
import numpy as np
import psycopg
import pydicom
import pytest
from pydicom import uid
from pydicom.encaps import generate_frames
from pydicom.pixels import apply_color_lut, apply_modality_lut, pack_bits

from crafted import tiff
from files import assert_alike, assert_same, attrs, band, bands, load, random, refused, save, smooth
from scans import PYDICOM_FILES, archive, as_file, compressed, image, item, slices, told

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CELLS = random("int16", 3, 9, 7)
RGB = {"SamplesPerPixel": 3, "PhotometricInterpretation": "RGB"}
EXACT = [
    "CT_small",
    "ExplVR_BigEnd",
    "MR_small",
    "MR_small_RLE",
    "MR_small_bigendian",
    "MR_small_expb",
    "MR_small_implicit",
    "MR_small_padded",
    "SC_rgb_rle",
    "SC_rgb_rle_16bit_2frame",
    "SC_rgb_rle_32bit",
    "SC_rgb_small_odd",
    "SC_rgb_small_odd_big_endian",
    "SC_ybr_full_422_uncompressed",
    "examples_overlay",
    "examples_palette",
    "image_dfl",
    "liver_1frame",
    "liver_expb_1frame",
    "rtdose",
    "rtdose_expb",
    "rtdose_rle",
]
LOSSY = [
    "SC_jpeg_no_color_transform",
    "SC_jpeg_no_color_transform_2",
    "SC_rgb_dcmtk_+eb+cr",
    "SC_rgb_jpeg",
    "SC_rgb_dcmtk_+eb+cy+n1",
    "SC_rgb_dcmtk_+eb+cy+s2",
    "SC_rgb_jpeg_app14_dcmd",
    "SC_rgb_jpeg_lossy_gdcm",
    "SC_rgb_small_odd_jpeg",
]


def pixels(db):
    """As pydicom has them, with the samples last."""
    count = len(db.one("SELECT md_band_names(a) FROM t") or [None])
    planes = [np.load(io.BytesIO(save(db, "npy", f"md_band(a, {n})"))) for n in range(count)]
    return np.stack(planes, axis=-1) if count > 1 else planes[0]


def real(name):
    return (PYDICOM_FILES / f"{name}.dcm").read_bytes()


def by_pydicom(file):
    data = pydicom.dcmread(io.BytesIO(file))
    if data.PhotometricInterpretation == "PALETTE COLOR":
        return apply_color_lut(data.pixel_array, data)
    return apply_modality_lut(data.pixel_array, data) * float(data.get("DoseGridScaling", 1))


@pytest.mark.parametrize("name", EXACT)
def test_a_real_file(db, name):
    load(db, real(name))
    np.testing.assert_array_equal(pixels(db), by_pydicom(real(name)))
    assert told(db) == (["its overlay planes are left out"] if "overlay" in name else [])


@pytest.mark.parametrize("name", LOSSY)
def test_a_real_file_of_lossy_jpeg(db, name):
    load(db, real(name))
    assert_alike(pixels(db), by_pydicom(real(name)))


@pytest.mark.parametrize(("name", "error"), [("SC_rgb_jpeg_gdcm", 0), ("JPGExtended", 1)])
def test_a_real_file_of_lossless_or_12_bit_jpeg(db, name, error):
    (frame,) = generate_frames(pydicom.dcmread(io.BytesIO(real(name))).PixelData)
    load(db, real(name))
    np.testing.assert_allclose(pixels(db), imagecodecs.jpeg8_decode(frame), rtol=0, atol=error)


@pytest.mark.parametrize("dtype", ["uint8", "int8", "uint16", "int32", "float32", "float64"])
def test_each_type_in_each_syntax(db, dtype):
    cells = random(dtype, 3, 5, 7)
    for syntax in uid.UncompressedTransferSyntaxes:
        load(db, as_file(image(cells, syntax)))
        assert_same(band(db), cells)
    assert db.one("SELECT md_domain(a)::text FROM t") == "[frame(0:2),y(0:4),x(0:6)]"


def test_frames_of_single_bits_share_bytes(db):
    cells = random("bool", 5, 3, 7)
    data = image(cells.astype("uint8"), BitsAllocated=1, BitsStored=1, HighBit=0)
    data.PixelData = pack_bits(cells)
    load(db, as_file(data))
    assert_same(band(db), cells)


@pytest.mark.parametrize("high_bit", [11, 13, 15])
@pytest.mark.parametrize("dtype", ["int16", "uint16"])
def test_only_the_stored_bits_count(db, dtype, high_bit):
    words = random(dtype, 6, 5)
    load(db, as_file(image(words, BitsStored=12, HighBit=high_bit)))
    assert_same(band(db), words << (15 - high_bit) >> 4)


@pytest.mark.parametrize("predictor", range(1, 8))
def test_lossless_jpeg(db, predictor):
    cells = CELLS.copy()
    cells[0, 0, :2] = [0, -32768]
    options = {"lossless": True, "predictor": predictor, "bitspersample": 16}
    frames = [imagecodecs.jpeg8_encode(frame.view("uint16"), **options) for frame in cells]
    layout = {"fragments_per_frame": 1 + predictor % 3, "has_bot": predictor % 2 == 0}
    load(db, as_file(compressed(image(cells), uid.JPEGLossless, frames, **layout)))
    assert_same(band(db), cells)


def test_lossless_jpeg_of_12_signed_bits(db):
    cells = CELLS[0] >> 4
    frame = imagecodecs.jpeg8_encode(cells.view("uint16") & 4095, lossless=True, bitspersample=12)
    data = image(cells, BitsStored=12, HighBit=11)
    load(db, as_file(compressed(data, uid.JPEGLosslessSV1, [frame])))
    assert_same(band(db), cells)


def test_lossless_jpeg_with_restarts_and_dropped_bits(db):
    """Each stripe is coded as an image, which is what follows a restart marker."""
    cells = random("uint16", 6, 5) >> 4
    cells[2:4] = cells[4:] = cells[:2]
    stripe = imagecodecs.jpeg8_encode(cells[:2], lossless=True, predictor=4, bitspersample=12)
    frame_at, scan_at = stripe.index(b"\xff\xc3"), stripe.index(b"\xff\xda")
    head, bits = bytearray(stripe[: scan_at + 10]), stripe[scan_at + 10 : -2]
    head[frame_at + 4 : frame_at + 7] = struct.pack(">BH", 14, 6)
    head[-1] = 2
    head[scan_at:scan_at] = b"\xff\xdd" + struct.pack(">HH", 4, 10)
    frame = bytes(head) + bits + b"\xff\xd0" + bits + b"\xff\xd1" + bits + b"\xff\xd9"
    load(db, as_file(compressed(image(cells), uid.JPEGLossless, [frame])))
    assert_same(band(db), cells << 2)


def test_colours(db):
    cells = random("uint8", 2, 4, 6, 3)
    planar = image(cells, **RGB, PlanarConfiguration=1)
    planar.PixelData = np.moveaxis(cells, -1, 1).tobytes()
    load(db, as_file(planar))
    assert_same(pixels(db), cells)
    assert db.one("SELECT md_band_names(a) FROM t") == ["red", "green", "blue"]

    ybr = as_file(image(cells, SamplesPerPixel=3, PhotometricInterpretation="YBR_FULL"))
    load(db, ybr)
    np.testing.assert_array_equal(pixels(db), by_pydicom(ybr))
    load(db, ybr, raw=True)
    assert_same(pixels(db), cells)
    assert db.one("SELECT md_band_names(a) FROM t") == ["y", "cb", "cr"]


@pytest.mark.parametrize("name", ["hotiron", "spring", "winter"])
def test_a_palette_of_entries_or_of_segments(db, name):
    cells = np.arange(256, dtype="uint8").reshape(16, 16)
    data = image(cells, PhotometricInterpretation="PALETTE COLOR")
    data.update(pydicom.dcmread(PYDICOM_FILES.parent / f"palettes/{name}.dcm").group_dataset(0x28))
    load(db, as_file(data))
    assert_same(pixels(db), by_pydicom(as_file(data)))
    load(db, as_file(data), raw=True)
    assert_same(band(db), cells)


@pytest.mark.parametrize(
    ("bits", "slope", "intercept", "dtype"),
    [(12, 1, -1024, "int16"), (16, 1, -1024, "int32"), (16, 0.25, 3, "float64")],
)
def test_rescaling(db, bits, slope, intercept, dtype):
    cells = CELLS >> (16 - bits)
    rescale = {"RescaleSlope": slope, "RescaleIntercept": intercept}
    file = as_file(image(cells, BitsStored=bits, HighBit=bits - 1, Modality="CT", **rescale))
    load(db, file)
    assert_same(band(db), by_pydicom(file).astype(dtype))
    assert attrs(db) == {"modality": "CT", "units": "HU"}
    load(db, file, raw=True)
    assert_same(band(db), cells)
    assert attrs(db) == {"modality": "CT", "scale_factor": slope, "add_offset": intercept}


@pytest.mark.parametrize("syntax", [uid.ImplicitVRLittleEndian, uid.ExplicitVRLittleEndian])
def test_a_modality_table(db, syntax):
    cells = np.arange(-10, 20, dtype="int16").reshape(5, 6)
    entries = random("uint16", 20)
    table = item(ModalityLUTType="OD")
    table.add_new("LUTDescriptor", "SS", [20, -5, 16])
    table.add_new("LUTData", "OW", entries.tobytes())
    load(db, as_file(image(cells, syntax, ModalityLUTSequence=[table])))
    assert_same(band(db), entries[np.clip(cells + 5, 0, 19)])
    assert attrs(db) == {"units": "OD"}


def test_padding_is_null(db):
    cells = np.array([[-2000, -1999, -1500], [-1499, 0, 7]], "int16")
    data = image(cells, RescaleSlope=1, RescaleIntercept=-1024)
    # Some scanners give it the wrong type.
    data.add_new("PixelPaddingValue", "US", 65536 - 2000)
    load(db, as_file(data))
    assert_same(band(db), np.ma.masked_equal(cells.astype("int32") - 1024, -3024))
    assert attrs(db) == {"nodata": -3024}
    data.add_new("PixelPaddingRangeLimit", "SS", -1500)
    load(db, as_file(data))
    assert band(db).tolist() == [[None, None, None], [-2523, -1024, -1017]]
    load(db, as_file(data), raw=True)
    assert_same(band(db), cells)
    load(db, as_file(image(cells.astype("float32"), FloatPixelPaddingValue=7)))
    assert_same(band(db), np.ma.masked_equal(cells.astype("float32"), 7))


def test_the_attributes_do_not_identify_the_patient(db):
    data = image(
        CELLS[0],
        SpecificCharacterSet="ISO_IR 144",
        PatientName="Doe^Jane",
        PatientID="4711",
        PatientBirthDate="19700101",
        StudyDate="20200202",
        InstitutionName="General",
        Modality="CR",
        SeriesDescription="Грудь",
        PhotometricInterpretation="MONOCHROME1",
        WindowCenter=[40, 300],
        WindowWidth=[400, 1500],
    )
    load(db, as_file(data))
    assert_same(band(db), CELLS[0])
    assert attrs(db) == {
        "modality": "CR",
        "series_description": "Грудь",
        "photometric": "MONOCHROME1",
        "window_center": 40,
        "window_width": 400,
    }


@pytest.mark.parametrize("is_implicit", [True, False])
def test_a_file_without_a_preamble(db, is_implicit):
    def bare(data):
        del data.file_meta
        file = io.BytesIO()
        data.save_as(file, implicit_vr=is_implicit, little_endian=True)
        return file.getvalue()

    for file in (bare(image(CELLS)), as_file(image(CELLS))[132:]):
        load(db, file)
        assert_same(band(db), CELLS)
    nameless = image(CELLS)
    del nameless.SOPClassUID
    file = bare(nameless)
    assert "its format is none of" in refused(db, "22P03", file)
    load(db, file, format="dicom")
    assert_same(band(db), CELLS)


def test_a_file_that_is_also_a_tiff_file_is_dicom_unless_that_is_named(db):
    data = image(CELLS)
    data.preamble = tiff({256: 2, 257: 1, 258: 8, 259: 1, 262: 1}, b"\5\7").ljust(128, b"\0")
    load(db, as_file(data))
    assert_same(band(db), CELLS)
    load(db, as_file(data), format="tiff")
    assert band(db).tolist() == [[5, 7]]


def test_the_letters_of_the_mark_alone_do_not_make_dicom(db):
    load(db, b"a" * 127 + b",DICM\n1,2\n3,4\n")
    assert band(db).tolist() == [[1, 2], [3, 4]]
    cells = np.frombuffer(b"DICM\2\0", "uint8")
    file = io.BytesIO()
    np.save(file, cells)
    assert file.getvalue().index(b"DICM") == 128
    load(db, file.getvalue())
    assert_same(band(db), cells)


def test_what_is_not_read_is_named(db):
    video = compressed(image(CELLS), uid.MPEG4HP41, [b"film"])
    assert refused(db, "0A000", as_file(video)) == (
        "cannot read dicom file with H.264 video (transfer syntax 1.2.840.10008.1.2.4.102)"
    )
    assert "no image: it is of the kind ECG" in refused(db, "0A000", real("waveform_ecg"))
    assert "no image: it is of the kind RTSTRUCT" in refused(db, "0A000", real("rtstruct"))
    assert "marray load" in refused(db, "0A000", real("MR_small_jp2klossless"))
    assert "marray load" in refused(db, "0A000", real("MR_small_jpeg_ls_lossless"))
    assert '(0028,0008) has "1A" for a number' in refused(db, "22P03", real("badVR"))
    assert "invalid dicom file: it has no" in refused(db, "22P03", b"<html>" * 50, format="dicom")


def test_what_is_left_out_is_told(db):
    mapping = item(RealWorldValueSlope=2.0, RealWorldValueIntercept=0.0)
    data = image(CELLS, NumberOfFrames=2, RealWorldValueMappingSequence=[mapping])
    data.WaveformSequence = [item(NumberOfWaveformChannels=1)]
    load(db, as_file(data))
    assert_same(bands(db)[0], CELLS[:2])
    assert told(db) == [
        "its waveforms are left out",
        "the pixels after the frames that it declares are left out",
        "its real world value mapping is not applied",
    ]


def sample(kind):
    cells = smooth(2, 16, 16)
    match kind:
        case "plain":
            return as_file(slices(cells, RescaleSlope=2, RescaleIntercept=1)[0])
        case "deflated":
            return as_file(image(CELLS, uid.DeflatedExplicitVRLittleEndian))
        case "rle":
            data = image(CELLS)
            data.compress(uid.RLELossless)
            return as_file(data)
        case "lossless":
            frames = [imagecodecs.jpeg8_encode(frame, lossless=True) for frame in cells]
            return as_file(compressed(image(cells), uid.JPEGLosslessSV1, frames))
        case "12 bits":
            wide = cells.astype("uint16") * 16
            frames = [imagecodecs.jpeg8_encode(frame, bitspersample=12) for frame in wide]
            return as_file(compressed(image(wide), uid.JPEGExtended12Bit, frames))


KINDS = ["plain", "deflated", "rle", "lossless", "12 bits"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_truncated_or_damaged_file(db, kind):
    file, generator = sample(kind), np.random.default_rng(1)
    for length in range(132, len(file) - 2, 11):
        with pytest.raises(psycopg.Error, match="dicom file.*truncated"):
            db.run("SELECT md_decode(%s)", file[:length])
    for _ in range(150):
        damaged = np.frombuffer(file, "uint8").copy()
        places = generator.integers(132, len(file), generator.integers(1, 4))
        damaged[places] = generator.choice([0, 1, 127, 128, 255, *generator.integers(0, 256, 5)])
        try:
            db.run("SELECT md_decode(%s)", damaged.tobytes())
        except psycopg.Error as error:
            assert error.sqlstate in {"22P03", "0A000", "54000"}, error
            assert "gave up" not in str(error)


@pytest.mark.parametrize("kind", ["plain", "rle", "lossless"])
def test_a_small_file_cannot_claim_much_memory(db, kind):
    data = pydicom.dcmread(io.BytesIO(sample(kind)))
    data.Rows = data.Columns = 20000
    assert "invalid dicom file" in refused(db, "22P03", as_file(data))
    data.NumberOfFrames = 1 << 30
    assert "1073741824 frames: the limit is" in refused(db, "0A000", archive([data]))


def test_sequences_of_any_depth_are_passed_over(db):
    file = as_file(image(CELLS))
    opening = struct.pack("<HH2sHIHHI", 0x29, 1, b"SQ", 0, 2**32 - 1, 0xFFFE, 0xE000, 2**32 - 1)
    closing = struct.pack("<HHIHHI", 0xFFFE, 0xE00D, 0, 0xFFFE, 0xE0DD, 0)
    # Within a value of unknown type, elements have no types. This length would pass for one.
    untyped = struct.pack("<HH2sH", 0x29, 2, b"DA", 0) + bytes(0x4144)
    innermost = opening.replace(b"SQ", b"UN") + untyped + closing
    at = file.index(b"\xe0\x7f\x10\x00")
    load(db, file[:at] + opening * 50000 + innermost + closing * 50000 + file[at:])
    assert_same(band(db), CELLS)
