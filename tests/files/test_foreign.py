"""A file is taken for a format only on positive evidence."""

import bz2
import io
import lzma
import sqlite3
import tarfile

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from PIL import Image

from files import band, geotiff, load, on_disk, random, refused, zipped

CELLS = random("uint8", 20, 30)
ROWS = "1 2 3 4\n5 6 7 8\n"


def by_gdal(driver, name):
    placed = geotiff(CELLS[None], crs="EPSG:4326", transform=rasterio.Affine(1, 0, 5, 0, -1, 50))
    with on_disk(placed) as path:
        rasterio.shutil.copy(path, path.with_name("out" + name.replace(".hdr", ".bil")), driver)
        return path.with_name("out" + name).read_bytes()


def by_pillow(format):
    file = io.BytesIO()
    Image.fromarray(CELLS).save(file, format)
    return file.getvalue()


def tar():
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"))
    return file.getvalue()


def sqlite():
    connection = sqlite3.connect(":memory:")
    connection.execute("CREATE TABLE t (a)")
    file = connection.serialize()
    connection.close()
    return file


@pytest.mark.parametrize(
    ("driver", "extension", "name"),
    [
        ("VRT", ".vrt", "a GDAL VRT"),
        ("HFA", ".img", "ERDAS Imagine"),
        ("GPKG", ".gpkg", "a GeoPackage"),
        ("ENVI", ".hdr", "an ENVI header"),
        ("EHdr", ".hdr", "an ESRI header"),
        ("GSAG", ".grd", "a Surfer grid"),
        ("GS7BG", ".grd", "a Surfer grid"),
        ("ZMap", ".dat", "a ZMap grid"),
        ("PCIDSK", ".pix", "PCIDSK"),
        ("ISIS3", ".cub", "an ISIS cube"),
    ],
)
def test_what_gdal_writes_is_refused_by_name(db, driver, extension, name):
    message = refused(db, "0A000", by_gdal(driver, extension))
    assert message.startswith(f"the file is {name}")
    assert "gdal_translate" in message


def test_other_formats_are_refused_by_name(db):
    texts = {
        "HTML": "<!DOCTYPE html>\n<pre>\n" + ROWS,
        "XML": '<grid rows="2">\n' + ROWS,
        "FITS": "SIMPLE  =                    T".ljust(2880),
        "NRRD": "NRRD0004\ntype: int\nsizes: 4 2\nencoding: ascii\n\n" + ROWS,
        "MetaImage": "ObjectType = Image\nNDims = 2\nDimSize = 4 2\nElementDataFile = LOCAL\n",
        "Netpbm": "P2\n# by hand\n4 2\n255\n" + ROWS,
        "PBM": "P1\n2 2\n0 1\n1 0\n",
        "PGM": "P2\n1\n2\n255\n7\n8\n",
        "Matrix Market": "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 1 5\n",
        "VTK": "# vtk DataFile Version 3.0\nx\nASCII\nLOOKUP_TABLE default\n" + ROWS,
        "PLY": "ply\nformat ascii 1.0\nelement vertex 2\nend_header\n" + ROWS,
        "well log": "~Version\nVERS. 2.0 : x\n~Well\nNULL. -999.25 : x\n~A\n" + ROWS,
        "GXF": "#POINTS\n4\n#ROWS\n2\n#GRID\n" + ROWS,
        "Octave": "# name: a\n# type: matrix\n" + ROWS + "# name: b\n# type: matrix\n" + ROWS,
        "GeoJSON": '{"type": "FeatureCollection", "features": []}',
        "Git LFS": "version https://git-lfs.github.com/spec/v1\noid sha256:12\nsize 1234\n",
    }
    files = {name: text.encode() for name, text in texts.items()} | {
        "BMP": by_pillow("bmp"),
        "PPM": by_pillow("ppm"),
        "bzip2": bz2.compress(ROWS.encode()),
        "xz": lzma.compress(ROWS.encode()),
        "tar": tar(),
        "SQLite": sqlite(),
        "xlsx": zipped({"xl/workbook.xml": b"<a/>", "xl/media/logo.png": by_pillow("png")}),
        "Parquet": b"PAR1\x15\x04" + bytes(20),
        "BUFR": b"ISMD01 EGRR 010000\r\r\nBUFR\0\0\x50\x04" + bytes(20),
        "HDF4": b"\x0e\x03\x13\x01" + bytes(20),
        "MATLAB": b"MATLAB 5.0 MAT-file".ljust(116) + bytes(8) + b"\0\x01IM",
        "LAS": b"LASF" + bytes(300),
    }
    for name, file in files.items():
        assert name in refused(db, "0A000", file)


def test_a_table_may_start_with_the_letters_of_a_signature(db):
    starts = [
        "BM",
        "BMI",
        "PAR1",
        "RIFF",
        "GRIB",
        "BUFR",
        "LASF",
        "BZh",
        "PK",
        "CDF",
        "DSAA",
        "ply",
    ]
    for start in [*starts, "ENVI", "OFF", "P2", "P5", "<x>", "north", "ncols", "SIMPLE", "[-]"]:
        load(db, f"{start},[b]\n1,2\n3,4\n5,6\n".encode())
        assert band(db).tolist() == [[1, 2], [3, 4], [5, 6]], start
        if start != "[-]":
            load(db, f"{start}\n1\n3\n5\n7\n".encode())
            assert band(db).tolist() == [[1], [3], [5], [7]], start


def test_a_table_is_found_below_a_long_header(db):
    load(db, ("Some words of a long title\n" * 2000 + ROWS).encode("utf-16"))
    assert band(db).tolist() == [[1, 2, 3, 4], [5, 6, 7, 8]]


def test_options_overrule_the_look_of_a_text(db):
    file = ("NRRD0004\nencoding: ascii\n" + ROWS).encode()
    for options in ({"skip": 2}, {"format": "csv"}):
        load(db, file, **options)
        assert band(db).tolist() == [[1, 2, 3, 4], [5, 6, 7, 8]]


def test_prose_is_no_table(db):
    message = refused(db, "22P03", b"Dear all,\nthe 2 files follow in May 2025.\nRegards\n")
    assert message.startswith("invalid array file: it is text, but no table")


@pytest.mark.parametrize("comment", ["// a, b\n", "# 1 2\n", "/* a\n1,2\n*/ ", "#!x\n\n// y\r\n"])
def test_json_after_a_comment_is_json(db, comment):
    load(db, f"{comment}[\n[1, 2], // first\n[3, 4]\n]\n{comment}".encode())
    assert np.array_equal(band(db), [[1, 2], [3, 4]])
