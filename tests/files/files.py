"""Moves arrays between NumPy and the server, and makes and opens files with other libraries."""

import io
import json
import tempfile
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import rasterio
import xarray
from numpy.typing import NDArray

from cells import FLOATS, INTEGERS
from database import Database

NUMBERS = [*INTEGERS, *FLOATS]


def random(dtype: str, *shape: int) -> NDArray[Any]:
    """Seeded cells over the whole range of an integer type, or around 0 for a float."""
    generator = np.random.default_rng(len(shape) + sum(shape))
    if dtype == "bool":
        return np.asarray(generator.random(shape) < 0.5)
    if dtype in INTEGERS:
        info = np.iinfo(dtype)
        return np.asarray(generator.integers(info.min, info.max, shape, info.dtype, endpoint=True))
    return np.asarray(generator.normal(0, 100, shape)).astype(dtype)


def smooth(count: int, rows: int, columns: int) -> NDArray[Any]:
    """Bands of a picture that JPEG keeps well."""
    number, y, x = np.indices((count, rows, columns))
    return np.asarray(128 + 100 * np.sin(y / 25 + number) * np.cos(x / 30)).astype("uint8")


def store(db: Database, expression: str, *params: object) -> None:
    """Makes `expression` the only row of the table `t(a)`."""
    db.run("DROP TABLE IF EXISTS t; CREATE TABLE t (a marray)")
    db.run(f"INSERT INTO t SELECT {expression}", *params)


def load(db: Database, file: bytes, **options: object) -> None:
    """Decodes a file into the table `t(a)`."""
    store(db, "md_decode(%s, %s::jsonb)", file, json.dumps(options))


def save(db: Database, format: str, expression: str = "a", **options: object) -> bytes:
    """Encodes an expression over the table `t(a)`."""
    sql = f"SELECT md_encode({expression}, %s, %s::jsonb) FROM t"
    return bytes(db.one(sql, format, json.dumps(options)))


def refused(db: Database, sqlstate: str, file: bytes, **options: object) -> str:
    """The message with which a file is refused."""
    failure = db.fails(sqlstate, "SELECT md_decode(%s, %s::jsonb)", file, json.dumps(options))
    return failure.message_primary or ""


def unwritable(db: Database, sqlstate: str, array: str, format: str, **options: object) -> str:
    """The message with which the literal `array` is refused."""
    sql = "SELECT md_encode(%s::marray, %s, %s::jsonb)"
    return db.fails(sqlstate, sql, array, format, json.dumps(options)).message_primary or ""


def literal(cells: NDArray[Any]) -> str:
    """The text of an array of one band, in which masked cells are null."""
    domain = ",".join(f"0:{extent - 1}" for extent in cells.shape)
    text = json.dumps(cells.tolist()).replace("[", "{").replace("]", "}")
    return f"{cells.dtype.name}[{domain}]={text}"


def bands(db: Database, expression: str = "a") -> list[NDArray[Any]]:
    """The bands of an expression over `t(a)`, in their own types and with nulls masked."""
    names = db.one(f"SELECT md_band_names({expression}) FROM t") or [None]
    return [band(db, f"md_band({expression}, {position})") for position in range(len(names))]


def band(db: Database, expression: str = "a") -> NDArray[Any]:
    dtype = db.one(f"SELECT md_type({expression}) FROM t")
    through = {"bool": "boolean", "uint64": "numeric", "int64": "bigint"}.get(dtype, "float8")
    cells = np.array(db.one(f"SELECT ({expression})::{through}[] FROM t"), dtype=object)
    nulls = cells == np.array(None)
    return np.ma.masked_array(np.where(nulls, 0, cells).astype(dtype), nulls)


def attrs(db: Database) -> Any:
    return db.one("SELECT md_attrs(a) FROM t")


def assert_alike(actual: NDArray[Any], expected: NDArray[Any]) -> None:
    """The same picture, as far as JPEG decoders agree."""
    assert actual.shape == expected.shape
    difference = np.abs(actual.astype(int) - expected)
    assert (difference.mean() < 1, difference.max() <= 8) == (True, True), difference.max()


def assert_same(actual: NDArray[Any], expected: NDArray[Any]) -> None:
    """The same type, shape, nulls and values."""
    assert (actual.dtype.name, actual.shape) == (expected.dtype.name, expected.shape)
    np.testing.assert_array_equal(np.ma.getmaskarray(actual), np.ma.getmaskarray(expected))
    np.testing.assert_array_equal(np.ma.filled(actual, 0), np.ma.filled(expected, 0))


def geotiff(
    cells: NDArray[Any], edit: Callable[[Any], object] | None = None, **profile: object
) -> bytes:
    """A file by GDAL, of cells whose first axis is the band."""
    sizes = dict(zip(("count", "height", "width"), cells.shape, strict=True))
    with rasterio.MemoryFile() as file:
        with file.open(**{"driver": "GTiff", "dtype": cells.dtype, **sizes, **profile}) as dataset:
            dataset.write(cells)
            if edit:
                edit(dataset)
        return bytes(file.read())


@contextmanager
def on_disk(file: bytes) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "file")
        path.write_bytes(file)
        yield path


@contextmanager
def gdal(file: bytes) -> Iterator[Any]:
    with on_disk(file) as path, rasterio.open(path) as dataset:
        yield dataset


@contextmanager
def netcdf(file: bytes) -> Iterator[Any]:
    with on_disk(file) as path, netCDF4.Dataset(path) as dataset:
        yield dataset


def make_netcdf(fill: Callable[[Any], object], kind: Any = "NETCDF4") -> bytes:
    with on_disk(b"") as path:
        with netCDF4.Dataset(path, "w", format=kind) as dataset:
            fill(dataset)
        return path.read_bytes()


def add(file: Any, name: str, dims: Sequence[str], cells: NDArray[Any], **attributes: Any) -> None:
    """Adds a variable with exactly these stored numbers. `layout` is how NetCDF-4 keeps them."""
    for dim, extent in zip(dims, cells.shape, strict=True):
        if dim not in file.dimensions:
            file.createDimension(dim, extent)
    fill, layout = attributes.pop("_FillValue", None), attributes.pop("layout", {})
    variable = file.createVariable(name, cells.dtype, tuple(dims), fill_value=fill, **layout)
    variable.set_auto_maskandscale(False)
    variable.setncatts(attributes)
    variable[: len(cells)] = cells


def in_xarray(file: bytes, **options: Any) -> xarray.Dataset:
    with on_disk(file) as path:
        return xarray.load_dataset(path, engine="netcdf4", **options)


def by_xarray(dataset: xarray.Dataset, kind: Any = "NETCDF4", **options: Any) -> bytes:
    with on_disk(b"") as path:
        dataset.to_netcdf(path, format=kind, engine="netcdf4", **options)
        return path.read_bytes()


def doubt(db: Database, format: str, expression: str = "a") -> str:
    """Why an export is in doubt. By default it is written all the same, with that warning."""
    db.run("SET array_ext.match = strict")
    failure = db.fails("2202E", f"SELECT md_encode({expression}, %s) FROM t", format)
    db.run("SET array_ext.match = warn")
    save(db, format, expression)
    assert db.notices[-1] == failure.message_primary
    db.run("SET array_ext.match = strict")
    return f"{failure.message_primary}. {failure.message_hint}"


def zipped(members: dict[str, bytes], method: int = zipfile.ZIP_DEFLATED) -> bytes:
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()
