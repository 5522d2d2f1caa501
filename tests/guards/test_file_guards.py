"""Files and arrays of any legal size: reading and writing them can be cancelled, and fit memory."""

import gzip
import hashlib
import io
import json
import struct
from pathlib import Path

import h5py
import nibabel
import numcodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

import crafted
from files import add, assert_alike, gdal, geotiff, make_netcdf, netcdf, smooth

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
soak = pytest.mark.soak

MB = 1 << 20
CELLS = "md5(md_encode(a, 'raw'))"
NOISE = "md_cast(md_generate('{}', '(x * x % 65521 * ({} + y) + y * y) % 251'), 'uint8')"


def digest(cells):
    """What CELLS gives for the same cells."""
    return hashlib.md5(np.ascontiguousarray(cells)).hexdigest()


def keep(db, file):
    """Makes a file the only row of `files(f)`, where it is not compressed."""
    db.run("CREATE TABLE files (f bytea); ALTER TABLE files ALTER f SET STORAGE EXTERNAL")
    db.run("INSERT INTO files VALUES (%b)", file)


def run(probe, sql, **how):
    outcome = probe.run(sql, **how)
    assert outcome.faults() == []
    return outcome


def attempt(db, probe, file, select="md_shape(a)", cancel_after=60, **options):
    keep(db, file)
    decoded = f"SELECT md_decode(f, '{json.dumps(options)}') a FROM files OFFSET 0"
    return run(probe, f"SELECT {select} FROM ({decoded}) t", cancel_after=cancel_after)


def only(outcome):
    assert outcome.sqlstate is None, outcome.message
    return outcome.rows[0][0]


def read(db, probe, file, select=CELLS, **options):
    return only(attempt(db, probe, file, select, **options))


def write(db, probe, array, format, **options):
    db.run("CREATE TABLE written (f bytea); ALTER TABLE written ALTER f SET STORAGE EXTERNAL")
    db.run(f"GRANT INSERT ON written TO {probe.user}")
    file = f"md_encode({array}, '{format}', '{json.dumps(options)}')"
    assert run(probe, f"INSERT INTO written SELECT {file}").message == ""
    return bytes(db.one("SELECT f FROM written"))


def noise(rows, columns, seed=1):
    """An expression, and its cells."""
    y, x = np.ogrid[:rows, :columns]
    cells = ((x * x % 65521 * (seed + y) + y * y) % 251).astype("uint8")
    return NOISE.format(f"[y(0:{rows - 1}),x(0:{columns - 1})]", seed), cells


def decoded(db, cells, as_bands=False):
    """An expression for cells. `as_bands` makes bands of their last axis."""
    if as_bands:
        cells = cells.view([(f"b{band}", cells.dtype) for band in range(cells.shape[-1])])[..., 0]
    file = io.BytesIO()
    np.lib.format.write_array(file, cells, version=(2, 0))
    keep(db, file.getvalue())
    return "(SELECT md_decode(f) FROM files)"


def ramp(count, dtype):
    """Cells that compress well, and whose period divides no size."""
    return np.resize((np.arange(1009) * 37 % 251).astype(dtype), count)


def by_tifffile(cells, **options):
    file = io.BytesIO()
    tifffile.imwrite(file, cells, rowsperstrip=len(cells), **options)
    return file.getvalue()


def by_h5py(fill):
    file = io.BytesIO()
    with h5py.File(file, "w") as opened:
        fill(opened)
    return file.getvalue()


# GIF


def test_a_tiny_gif_that_declares_a_huge_picture(db, probe):
    file = crafted.gif(16000, 16000)
    assert len(file) == 43
    outcome = attempt(db, probe, file, "ARRAY[md_count(a['alpha']), md_sum(a['alpha'])]::bigint[]")
    assert only(outcome) == [16000**2, 255]
    assert outcome.peak_bytes < 1300 * MB


@pytest.mark.parametrize(("side", "frames"), [pytest.param(11000, 3, marks=soak), (500, 100_000)])
def test_a_tiny_gif_with_more_frames_than_fit(db, probe, side, frames):
    outcome = attempt(db, probe, crafted.gif(side, side, frames, disposal=3))
    assert outcome.sqlstate in {"53200", "54000"}


def test_a_large_gif_of_many_colors_is_written(db, probe):
    pixels = np.tile(np.moveaxis(smooth(3, 600, 600), 0, -1), (10, 10, 1)).copy()
    file = write(db, probe, decoded(db, pixels, as_bands=True), "gif")
    found = np.asarray(Image.open(io.BytesIO(file)).convert("RGB"))
    assert np.abs(found[::7].astype("int16") - pixels[::7]).mean() < 4


@soak
def test_a_large_gif_of_few_colors_is_exact(db, probe):
    grey = noise(4000, 4000)[1]
    pixels = np.stack([grey, 255 - grey, grey // 2, (grey > 0) * np.uint8(255)], axis=-1)
    file = write(db, probe, decoded(db, pixels, as_bands=True), "gif")
    assert digest(Image.open(io.BytesIO(file)).convert("RGBA")) == digest(pixels)


@pytest.mark.parametrize("side", [4000, pytest.param(13000, marks=soak)])
@pytest.mark.filterwarnings("ignore::PIL.Image.DecompressionBombWarning")
def test_a_large_grey_gif_is_written(db, probe, side):
    array, cells = noise(side, side)
    file = write(db, probe, array, "gif")
    assert digest(Image.open(io.BytesIO(file)).convert("L")) == digest(cells)


# PNG and JPEG


@pytest.mark.parametrize(
    ("width", "height", "bits", "color", "interlaced"),
    [
        (1 << 27, 1, 1, 0, True),
        pytest.param(1 << 27, 2, 1, 0, True, marks=soak),
        (20_000_000, 2, 1, 3, False),
        pytest.param(1, 50_000_000, 8, 0, True, marks=soak),
        pytest.param(32000, 32000, 1, 0, True, marks=soak),
        pytest.param(16000, 16000, 8, 6, True, marks=soak),
    ],
)
def test_a_small_png_of_many_pixels(db, probe, width, height, bits, color, interlaced):
    file = crafted.png(width, height, bits, color, interlaced)
    assert read(db, probe, file, "md_shape(a)") == [height, width]


def test_a_png_row_that_is_too_long_with_its_palette(db, probe):
    assert attempt(db, probe, crafted.png(1 << 27, 1, 1, 3)).sqlstate == "54000"


@soak
def test_the_widest_png_is_written(db, probe):
    cells = np.random.default_rng(1).integers(0, 4, (2, 1 << 21, 4), "uint16")
    file = write(db, probe, decoded(db, cells, as_bands=True), "png")
    assert db.one("SELECT md5(md_encode(md_decode(%b), 'raw'))", file) == digest(cells)


@pytest.mark.parametrize(
    ("side", "channels"),
    [(7000, 1), (10000, 1), pytest.param(24000, 1, marks=soak), pytest.param(14000, 3, marks=soak)],
)
def test_a_small_progressive_jpeg_of_many_pixels(db, probe, side, channels):
    file = crafted.progressive_jpeg(side, channels, refinements=13)
    assert read(db, probe, file, "md_sum(md_band(a, 0))") == 128 * side**2


@pytest.mark.parametrize("progressive", [True, pytest.param(False, marks=soak)])
def test_a_large_photograph(db, probe, progressive):
    pixels = np.tile(np.moveaxis(smooth(3, 600, 600), 0, -1), (7, 7, 1))
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "jpeg", progressive=progressive, restart_marker_rows=5)
    found = read(db, probe, file.getvalue(), "md_encode(a[4000:4199][0:4199], 'raw')")
    expected = np.asarray(Image.open(file))[4000:]
    assert_alike(np.frombuffer(found, "uint8").reshape(expected.shape), expected)


@pytest.mark.parametrize("side", [7000, pytest.param(12000, marks=soak)])
def test_a_jpeg_whose_scan_ends_early(db, probe, side):
    small = io.BytesIO()
    Image.new("L", (8, 8)).save(small, "jpeg")
    file = bytearray(small.getvalue() + bytes(side**2 // 512))
    struct.pack_into(">HH", file, file.index(b"\xff\xc0") + 5, side, side)
    assert read(db, probe, bytes(file), "md_shape(a)") == [side, side]


@pytest.mark.parametrize("format", ["png", "jpeg", "gif"])
@soak
def test_a_flat_picture_of_almost_a_gigabyte_is_written(probe, format):
    array = "md_cast(md_fill('[0:29999,0:29999]', 7), 'uint8')"
    assert only(run(probe, f"SELECT length(md_encode({array}, '{format}'))")) > 0


# TIFF


@pytest.mark.parametrize("size", [200 * MB, pytest.param(900 * MB, marks=soak)])
@pytest.mark.parametrize("method", ["deflate", "zstd", "packbits"])
def test_a_tiff_in_one_row(db, probe, method, size):
    code, compress = {
        "deflate": (8, crafted.zeros),
        "zstd": (50000, lambda size: numcodecs.Zstd().encode(bytes(size))),
        "packbits": (32773, lambda size: b"\x81\0" * (size // 128)),
    }[method]
    file = crafted.tiff({256: size, 259: code, 317: 2}, compress(size))
    assert read(db, probe, file, "md_count(a) - md_sum(a)") == size


@pytest.mark.parametrize(
    ("dtype", "predictor", "endianness"), [("uint16", 2, "big"), ("float32", 3, "little")]
)
def test_a_long_lzw_row_with_a_predictor(db, probe, dtype, predictor, endianness):
    cells = ramp(3 * 4_000_000, dtype).reshape(3, 1, -1)
    file = geotiff(cells, compress="lzw", predictor=predictor, endianness=endianness)
    assert read(db, probe, file) == digest(np.moveaxis(cells, 0, -1))


@soak
def test_a_long_row_of_bits_in_reverse(db, probe):
    file = crafted.tiff({256: 400 * MB, 258: 1, 266: 2}, b"\1" * (50 * MB))
    assert read(db, probe, file, "md_sum(a[0][0:400000000])") == 50_000_001


def test_a_tall_tiff_in_one_strip(db, probe):
    cells = ramp(20_000_000, "uint8").reshape(-1, 2)
    assert read(db, probe, by_tifffile(cells, compression="zlib", predictor=2)) == digest(cells)


@pytest.mark.parametrize("code", [8, 50000])
def test_a_strip_that_expands_beyond_its_size(db, probe, code):
    strip = crafted.zeros(100 * MB) if code == 8 else numcodecs.Zstd().encode(bytes(100 * MB))
    assert attempt(db, probe, crafted.tiff({259: code}, strip)).sqlstate == "22P03"


@pytest.mark.parametrize(
    ("tag", "dtype", "sqlstate"),
    [
        pytest.param(254, "uint8", None, marks=soak),
        pytest.param(258, "uint8", "22P03", marks=soak),
        (279, "uint8", None),
        (320, "uint16", "54000"),
        pytest.param(338, "uint8", None, marks=soak),
        pytest.param(34735, "uint8", None, marks=soak),
        pytest.param(34736, "float32", None, marks=soak),
    ],
)
def test_a_tiff_tag_of_millions_of_values(db, probe, tag, dtype, sqlstate):
    values = np.full(60 * MB // np.dtype(dtype).itemsize, np.iinfo("uint16").max).astype(dtype)
    values[0] = 8
    assert attempt(db, probe, crafted.tiff({tag: values})).sqlstate == sqlstate


@soak
def test_a_tiff_with_a_million_items_for_its_bands(db, probe):
    xml = b'<Item sample="1" role="colorinterp">red<' * 1_400_000
    first = b'<Item sample="4095" role="colorinterp">red<'
    file = crafted.tiff({277: 4096, 42112: first + xml + b"\0"}, bytes(4096))
    assert read(db, probe, file, "(md_band_names(a))[4096]") == "red"


def test_a_tiff_of_many_pages_and_tags(db, probe):
    file = crafted.tiff(dict.fromkeys(range(50000, 50100), 0), b"\7", pages=40_000)
    assert read(db, probe, file, "md_sum(a)") == 7 * 40_000


@pytest.mark.parametrize("method", ["deflate", "lzw", "zstd", "packbits"])
def test_the_largest_tiff_tile_is_written(db, probe, method):
    cells = np.random.default_rng(1).integers(0, 4, (256, 256, 256), "uint8")
    options = {"compression": method, "predictor": method != "packbits"}
    with gdal(write(db, probe, decoded(db, cells, as_bands=True), "tiff", **options)) as dataset:
        assert digest(np.moveaxis(dataset.read(), 0, -1)) == digest(cells)


# NetCDF


@pytest.mark.parametrize("size", [MB + 3, pytest.param(128 * MB, marks=soak)])
@pytest.mark.parametrize("method", ["deflate", "scaleoffset", "nbit", "szip"])
def test_an_hdf5_variable_in_one_chunk(db, probe, request, method, size):
    if method == "szip" and size > 25 * MB:
        request.applymarker(pytest.mark.xfail(reason="the library decodes it in one call"))
    cells = ramp(size, "uint16")
    narrow = h5py.h5t.STD_U16LE.copy()
    narrow.set_precision(11)
    packing = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    packing.set_filter(h5py.h5z.FILTER_NBIT)
    layout = {
        "deflate": {"compression": 1, "shuffle": True, "fletcher32": True},
        "scaleoffset": {"scaleoffset": 0},
        "nbit": {"dtype": h5py.Datatype(narrow), "dcpl": packing},
        "szip": {"compression": "szip"},
    }[method]
    file = by_h5py(lambda file: file.create_dataset("v", data=cells, chunks=cells.shape, **layout))
    assert len(file) < cells.nbytes
    # PostgreSQL's md5 cannot be cancelled, so it gets only the last cells.
    last = f"md5(md_encode(a[{size - MB}:{size - 1}], 'raw'))"
    assert read(db, probe, file, last) == digest(cells[-MB:])


def test_a_large_chunk_of_a_variable_that_ends_early(db, probe):
    def fill(file):
        file.createDimension("t", None)
        layout = {"zlib": True, "complevel": 1, "chunksizes": (120 * MB,)}
        add(file, "short", "t", np.int8([1, 2, 3]), layout=layout, _FillValue=9)
        add(file, "long", "t", np.int8([1, 2, 3, 4, 5]))

    found = read(db, probe, make_netcdf(fill), "a::int[]", variable="short")
    assert found == [1, 2, 3, None, None]


def test_hdf5_members_that_share_one_long_name(db, probe):
    file = bytearray(by_h5py(lambda file: file.create_dataset("v" * MB, data=[1])))
    node = file.index(b"SNOD")
    link = file.index(struct.pack("<Q", node), file.index(b"TREE"))
    file[link : link + 8] = struct.pack("<Q", len(file))
    file += b"SNOD\1\0\xff\xff" + file[node + 8 : node + 48] * 0xFFFF
    assert attempt(db, probe, bytes(file)).sqlstate == "22P03"


@soak
def test_an_axis_of_the_most_listed_coordinates(db, probe):
    def fill(file):
        add(file, "x", "x", np.arange(1 << 24, dtype="float64") ** 2)
        add(file, "v", "x", ramp(1 << 24, "int8"))

    keep(db, make_netcdf(fill, "NETCDF3_64BIT_OFFSET"))
    with netcdf(write(db, probe, "(SELECT md_decode(f) FROM files)", "netcdf")) as file:
        assert digest(file["x"][:]) == digest(np.arange(1 << 24, dtype="float64") ** 2)


@pytest.mark.parametrize(("count", "size"), [(800_000, 1), (16_000, 1024)])
def test_a_netcdf_header_full_of_attributes(db, probe, count, size):
    attributes = [crafted.cdf_attribute(f"{n:x}"[::-1], bytes(size)) for n in range(count)]
    file = crafted.cdf([("v", attributes)])
    assert attempt(db, probe, file).sqlstate == "54000"


def test_a_variable_with_large_attributes_that_is_chosen_for_every_band(db, probe):
    attributes = [crafted.cdf_attribute(f"a{n}", bytes(1024)) for n in range(400)]
    outcome = attempt(db, probe, crafted.cdf([("v", attributes)]), variable=["v"] * 4096)
    assert "used twice" in outcome.message


@soak
def test_bands_are_chosen_among_many_variables(db, probe):
    names = [f"{n:06}" for n in range(400_000)]
    file = crafted.cdf((name, []) for name in names)
    assert read(db, probe, file, variable=names[-512:]) == digest(np.full(512, ord("C"), "int8"))


def test_an_attribute_that_names_millions_of_variables(db, probe):
    words = " ".join(f"{n:x}" for n in range(2_400_000)).encode()
    file = crafted.cdf([("v", [crafted.cdf_attribute("coordinates", words, is_text=True)])])
    assert read(db, probe, file, "md_sum(a)") == ord("C")


@soak
def test_netcdf_bands_that_lie_far_apart(probe):
    cell = "'(a float64,b uint8)[]=(1.5,1)'::marray"
    sql = f"SELECT length(md_encode(md_fill('[0:89999999]', {cell}), 'netcdf'))"
    assert only(run(probe, sql)) > 810_000_000


# npy, NIfTI and all formats


def test_npy_fields_that_repeat_a_long_name(db, probe):
    fields = ",".join(f"('{n}','|u1')" for n in range(4096))
    file = crafted.npy(f"[('{'x' * 1_500_000}',[{fields}])]")
    assert attempt(db, probe, file).sqlstate == "22P03"


def test_npy_padding_that_is_repeated_for_every_band(db, probe):
    padding = "('','|V0')," * 150_000
    file = crafted.npy(f"[('a',[{padding}('b','|u1')],(4096,))]") + bytes(4096)
    assert attempt(db, probe, file, cancel_after=1.5).sqlstate in {None, "57014"}


def test_a_gzipped_nifti_is_written(db, probe):
    cells = np.random.default_rng(1).integers(0, 4, (300, 300, 200), "uint8")
    file = write(db, probe, decoded(db, cells), "nifti", compression="gzip")
    assert digest(nibabel.Nifti1Image.from_bytes(gzip.decompress(file)).dataobj) == digest(cells)


def test_a_gzip_bomb(db, probe):
    file = gzip.compress(bytes(16 * MB), 1) * 200
    assert attempt(db, probe, file).sqlstate in {"53200", "54000"}


@pytest.mark.parametrize("format", ["npy", "raw", "tiff", "csv", "json", "netcdf"])
def test_the_most_bands_with_the_largest_attributes(db, probe, format):
    cells = ramp(2 * 4096, "uint8").reshape(2, 4096)
    array = decoded(db, cells[None] if format == "tiff" else cells, as_bands=True)
    # NetCDF repeats all attributes for each band, except this one.
    attrs = "jsonb_build_object('bands', array_fill(0, ARRAY[300000]))"
    file = write(db, probe, f"md_with_attrs({array}, {attrs})", format, nodata=255)
    options = {"csv": {"bands": True, "type": "uint8"}, "json": {"type": "uint8"}}
    options["raw"] = {"format": "raw", "type": "uint8"}
    sql = "SELECT md5(md_encode(md_decode(%b, %s::jsonb), 'raw'))"
    assert db.one(sql, file, json.dumps(options.get(format, {}))) == digest(cells)


def test_no_format_starts_a_thread(db):
    cells = smooth(1, 2000, 2000)
    files = [geotiff(cells, compress=method, tiled=True) for method in ("jpeg", "zstd", "lzw")]
    files.append(make_netcdf(lambda file: add(file, "v", "yx", cells[0], layout={"zlib": True})))
    db.run("SET array_ext.max_threads = 1")
    for file in files:
        db.run("SELECT md_sum(md_decode(%b))", file)
    for format in ("png", "jpeg", "gif", "tiff"):
        db.run("SELECT md_sum(md_decode(md_encode(md_decode(%b), %s)))", files[0], format)
    assert len(list(Path(f"/proc/{db.conn.info.backend_pid}/task").iterdir())) == 1


# CSV and JSON


@pytest.mark.parametrize(
    # The zeros make a number that is above the limit on its text.
    ("filler", "sqlstate"),
    [(b"0", "22P03"), (b"\t", None), (b"\x80", "22P03"), (b",", "54000")],
)
def test_a_csv_field_of_many_megabytes(db, probe, filler, sqlstate):
    file = b"1 2\n" * 2000 + b"1 " + filler * (60 * MB) + b"2\n"
    assert attempt(db, probe, file, delimiter=" " if filler != b"," else ",").sqlstate == sqlstate


@pytest.mark.parametrize(("start", "filler"), [(b"", b"1"), (b"[", b"1"), (b"[", b" ")])
@soak
def test_text_with_a_token_of_hundreds_of_megabytes(db, probe, start, filler):
    assert attempt(db, probe, start + filler * (500 * MB)).sqlstate in {"22P03", "54000"}


def test_a_csv_row_of_a_million_numbers(db, probe):
    assert read(db, probe, b"1.234.567,5;" * 999_999 + b"0\n", "md_sum(a)") == 1234567.5 * 999_999


@pytest.mark.parametrize("file", [b"0" * MB + b"\n", b"1\n" * 100_000], ids=["wide", "tall"])
def test_a_csv_column_that_is_chosen_many_times(db, probe, file):
    outcome = attempt(db, probe, file, cancel_after=1.5, columns=[0] * 300_000)
    assert outcome.sqlstate == "57014"


def test_a_long_csv_name_that_is_chosen_for_every_band(db, probe):
    file = b"x" * (10 * MB) + b"\n1\n"
    assert attempt(db, probe, file, bands=True, columns=[0] * 4096).sqlstate == "54000"


@soak
def test_the_most_bands_among_a_million_named_columns(db, probe):
    names = ",".join(f"c{n}" for n in range(1_000_000)).encode()
    file = names + b"\n" + b"1," * 999_999 + b"1\n"
    options = {"delimiter": ",", "bands": True, "columns": [*range(4096)]}
    assert read(db, probe, file, "(md_band_names(a))[4096]", **options) == "c4095"


@soak
def test_json_cells_that_leave_out_thousands_of_bands(db, probe):
    first = json.dumps({f"b{n}": 1 for n in range(4096)}).encode()
    outcome = attempt(db, probe, b"[" + first + b",{}" * 100_000 + b"]")
    assert outcome.sqlstate in {"53200", "54000"}


def test_describing_a_file_with_many_long_attributes(db, probe):
    attributes = [crafted.cdf_attribute(f"{n:x}", bytes(1024)) for n in range(7900)]
    keep(db, crafted.cdf([("v", attributes)]))
    assert only(run(probe, "SELECT md_describe(f) ->> 'format' FROM files")) == "netcdf"


def test_a_row_of_many_empty_fields_below_many_titles_can_be_cancelled(db, probe):
    file = b"a\n" * 30_000 + b"2024-01-01,1" + b"," * 200_000 + b"\n"
    outcome = attempt(db, probe, file, cancel_after=0.5, format="csv")
    assert outcome.sqlstate in (None, "22P03", "54000", "57014")
