"""Files that are truncated, mislabelled, oversized or damaged, and options that are wrong."""

import gzip
import io
import struct
import zlib

import nibabel
import numpy as np
import psycopg
import pytest
from PIL import Image

from files import add, geotiff, make_netcdf, random, refused, unwritable, zipped

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

CELLS = random("uint8", 40, 50)
KINDS = ["npy", "tiff", "tiff.lzw", "tiff.jpeg", "png", "jpeg", "jpeg.progressive", "gif"]
KINDS += ["netcdf", "netcdf.4", "nifti", "gzip", "json"]
# Invalid file, unsupported, wrong option, out of range and above a limit.
REFUSALS = {"22P03", "0A000", "22023", "22003", "54000"}


def sample(kind):
    """A small file by another writer. The part of `kind` before any dot is its format."""
    format, _, variant = kind.partition(".")
    file = io.BytesIO()
    match format:
        case "npy":
            np.save(file, CELLS)
        case "png" | "jpeg" if variant == "frames":
            first, *rest = map(Image.fromarray, CELLS.reshape(4, 10, 50))
            first.save(file, format.replace("jpeg", "mpo"), save_all=True, append_images=rest)
        case "png" | "jpeg" | "gif":
            Image.fromarray(CELLS).save(file, format, progressive=bool(variant))
        case "tiff":
            return geotiff(CELLS[None], compress=variant or "none", crs="EPSG:4326", nodata=0)
        case "netcdf":
            layout, kind = ({"zlib": True}, "NETCDF4") if variant else ({}, "NETCDF3_CLASSIC")
            cells = CELLS.astype("int16")
            return make_netcdf(lambda file: add(file, "v", "yx", cells, layout=layout), kind)
        case "nifti":
            return nibabel.Nifti1Image(CELLS, np.eye(4)).to_bytes()
        case "gzip":
            return gzip.compress(sample("nifti"))
        case "json":
            return str(CELLS.tolist()).encode()
        case "asc":
            header = "ncols 5\nnrows 5\nxllcorner 1\nyllcenter 2\ncellsize 0.5\nNODATA_value 7"
            np.savetxt(file, CELLS[:5, :5] / 4, "%g", header=header, comments="")
        case "zip":
            return zipped({"a.tif": sample("tiff"), "notes.txt": b"Hello"})
        case "npz":
            np.savez(file, a=CELLS[:2, :2], b=CELLS[:2, :2])
        case "csv" if variant:
            rows = [f"{n},13/1/24 {n}:30:00.5 PM +01:00,{n}.5,ok\n" for n in range(1, 9)]
            return ("Roof\n#,time (UTC),t [°C],note\n" + "".join(rows)).encode()
        case "csv":
            np.savetxt(file, CELLS[:5, :5], delimiter=";", header="a;b;c;d;e", comments="")
    return file.getvalue()


def patched(file, offset, layout, *values):
    return file[:offset] + struct.pack(layout, *values) + file[offset + struct.calcsize(layout) :]


@pytest.mark.parametrize("kind", [*KINDS, "zip"])
def test_a_truncated_file_is_refused_in_the_name_of_its_format(db, kind):
    file = sample(kind)
    for length in [*range(12, 400, 13), *range(400, len(file) - 40, len(file) // 50)]:
        message = refused(db, "22P03", file[:length])
        assert message.startswith(f"invalid {kind.partition('.')[0]} file: "), length
    assert "truncated" in refused(db, "22P03", file[: len(file) * 3 // 4])


@pytest.mark.parametrize(
    "kind", [*KINDS, "csv", "csv.series", "asc", "png.frames", "jpeg.frames", "zip", "npz"]
)
def test_a_damaged_file_is_read_or_refused(db, kind):
    file, generator, refusals = sample(kind), np.random.default_rng(1), 0
    for _ in range(150):
        damaged = np.frombuffer(file, "uint8").copy()
        reach = generator.choice([64, 512, len(file)])
        places = generator.integers(0, min(reach, len(file)), generator.integers(1, 4))
        damaged[places] = generator.choice([0, 1, 127, 128, 255, *generator.integers(0, 256, 5)])
        try:
            db.run("SELECT md_count(md_band(md_decode(%s), 0))", damaged.tobytes())
            db.run("SELECT md_describe(%s)", damaged.tobytes())
        except psycopg.Error as error:
            assert error.sqlstate in REFUSALS, error
            refusals += 1
    assert refusals > 0


def test_a_mislabelled_file_says_what_it_is(db):
    assert refused(db, "22P03", sample("png"), format="tiff") == (
        "invalid tiff file: it has the signature of png"
    )
    for format in ("npy", "tiff", "png", "jpeg", "gif", "netcdf", "nifti", "csv", "json"):
        message = refused(db, "22P03", b"<html>Not found</html>" * 30, format=format)
        assert message.startswith(f"invalid {format} file: ")


def test_a_file_of_no_known_format(db):
    assert refused(db, "22P03", b"") == "invalid array file: it is empty"
    assert "its format is none of npy, tiff" in refused(db, "22P03", bytes(range(256)))
    assert "invalid zip file: truncated" in refused(db, "22P03", b"PK\x03\x04" + bytes(40))


def test_a_small_file_cannot_claim_much_memory(db):
    png = patched(sample("png"), 16, ">II", 1 << 20, 1 << 30)
    png = patched(png, 29, ">I", zlib.crc32(png[12:29]))
    assert "bytes for 1048576 by 1073741824 pixels" in refused(db, "22P03", png)
    jpeg = patched(sample("jpeg"), sample("jpeg").index(b"\xff\xc0") + 5, ">HH", 65000, 65000)
    assert "bytes for 65000 by 65000 pixels" in refused(db, "22P03", jpeg)
    gif = patched(sample("gif"), 6, "<HH", 65535, 65535)
    assert "the gif file needs is 17179344900, above" in refused(db, "54000", gif)
    nifti = patched(sample("nifti"), 40, "<4h", 3, 32767, 32767, 32767)
    assert "invalid nifti file: truncated: expected 35181" in refused(db, "22P03", nifti)
    netcdf = patched(sample("netcdf"), 24, ">I", (1 << 31) - 1)
    assert "invalid netcdf file: truncated: expected 214748" in refused(db, "22P03", netcdf)
    assert "truncated" in refused(db, "22P03", b"CDF\x01" + struct.pack(">III", 0, 10, 1 << 31))

    def sparse(file):
        file.createDimension("x", 1 << 20)
        file.createVariable("v", "f8", ["x", "x"], chunksizes=(64, 64))

    assert "the netcdf file needs is 8796093022208" in refused(db, "54000", make_netcdf(sparse))


def tiff_of(tags, next_directory=0):
    entries = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in tags.items())
    return b"II*\0" + struct.pack("<IH", 8, len(tags)) + entries + struct.pack("<I", next_directory)


def test_a_tiff_directory_is_not_trusted(db):
    tags = {256: 1 << 20, 257: 1 << 20, 258: 8, 259: 8, 273: 8, 279: 10}
    assert "the tiff file needs is 1099511627776" in refused(db, "54000", tiff_of(tags))
    assert "needs 1048576 strips, but 1 are listed" in refused(
        db, "22P03", tiff_of(tags | {278: 1})
    )
    assert "loop" in refused(db, "22P03", tiff_of(tags, next_directory=8))


@pytest.mark.parametrize("format", ["npy", "tiff", "netcdf", "nifti", "csv", "json", "raw"])
def test_an_array_too_large_for_a_value_is_refused_at_once(db, format):
    sql = "SELECT md_encode(md_fill('[0:999999,0:999999]', 1.5), %s)"
    assert f"the {format} file needs" in db.fails("54000", sql, format).message_primary


def test_a_long_decode_can_be_cancelled(db):
    def sparse(file):
        file.createDimension("x", 1 << 17)
        file.createVariable("v", "i1", ["x", "x"], chunksizes=(512, 512))

    file = make_netcdf(sparse)
    db.run("SET statement_timeout = 100")
    db.fails("57014", "SELECT md_decode(%s)", file)


def test_options_are_checked(db):
    file = sample("npy")
    assert refused(db, "22023", file, page=1) == (
        'unknown option "page" for reading npy: expected one of format, nodata, raw'
    )
    assert refused(db, "22023", file, raw="yes") == 'option "raw" must be true or false, not "yes"'
    assert 'unknown format "bmp"' in refused(db, "22023", file, format="bmp")
    assert 'unknown format "bmp"' in unwritable(db, "22023", "{1}", "bmp")
    assert "for writing png" in unwritable(db, "22023", "{{1}}", "png", quality=1)
    assert "from 1 to 100, not 0" in unwritable(db, "22023", "{{1}}", "jpeg", quality=0)
    assert 'one of "deflate"' in unwritable(db, "22023", "{{1}}", "tiff", compression="zip")


@pytest.mark.parametrize("kind", KINDS)
def test_every_format_is_described(db, kind):
    description = db.one("SELECT md_describe(%s)", sample(kind))
    assert description["format"] == kind.partition(".")[0].replace("gzip", "nifti")
    assert [variable["shape"] for variable in description["variables"]] == [[40, 50]]
