"""Arrays on grids, and what GDAL's warper makes of them."""

import io
import json
from dataclasses import dataclass
from typing import Any

import numpy as np
from affine import Affine
from rasterio.enums import Resampling
from rasterio.io import MemoryFile
from rasterio.vrt import WarpedVRT
from rasterio.warp import transform

from cells import decoded
from database import Database

METHODS = ["nearest", "linear", "cubic", "average", "sum", "mode", "min", "max"]


@dataclass(frozen=True)
class Grid:
    """An upright grid. `affine` takes a column and a row to a cell's corner, as in GDAL."""

    crs: str
    affine: Affine
    shape: tuple[int, int]

    def place(self, array: str) -> str:
        """SQL for a 2-D array on this grid."""
        x, y = self.affine @ (0.5, 0.5)
        rows = f"md_with_coords(md_with_axes({array}, '{{y,x}}'), 'y', {y}, {self.affine.e})"
        return f"md_with_crs(md_with_coords({rows}, 'x', {x}, {self.affine.a}), '{self.crs}')"

    def holding(self, cells: Any) -> str:
        """The same for cells, in which NaN stands for null."""
        return self.place(with_nulls(cells))

    @property
    def sql(self) -> str:
        return self.place(f"md_fill('[0:{self.shape[0] - 1},0:{self.shape[1] - 1}]', 0)")

    def centres(self, crs: str | None = None) -> tuple[Any, Any]:
        """The x and the y of each cell, in another system if one is given."""
        rows, columns = np.indices(self.shape) + 0.5
        x, y = self.affine @ (columns, rows)
        return moved(self.crs, crs, x, y) if crs else (x, y)


def grid(crs: object, west: float, north: float, size: float, rows: int, columns: int) -> Grid:
    name = f"EPSG:{crs}" if isinstance(crs, int) else str(crs)
    return Grid(name, Affine(size, 0, west, 0, -size, north), (rows, columns))


def moved(source: str, target: str, x: Any, y: Any) -> tuple[Any, Any]:
    new_x, new_y = transform(source, target, np.ravel(x), np.ravel(y))
    return np.reshape(new_x, np.shape(x)), np.reshape(new_y, np.shape(x))


def with_nulls(cells: Any) -> str:
    if not np.isnan(cells).any():
        return decoded(cells)
    return f"md_mask({decoded(cells)}, {decoded(~np.isnan(cells))})"


def with_places(cells: Any, coords: dict[str, Any], crs: object = None) -> str:
    """SQL for a small array with any kind of coordinates, in their JSON form."""
    domain = f"[y(0:{cells.shape[0] - 1}),x(0:{cells.shape[1] - 1})]"
    values = json.dumps(cells.tolist()).replace("[", "{").replace("]", "}")
    array = f"'float64{domain}={values} coords={json.dumps({'axes': [], **coords})}'::marray"
    return f"md_with_crs({array}, '{crs}')" if crs else array


def curvilinear(cells: Any, lon: Any, lat: Any) -> str:
    def listed(name: str, units: str, values: Any) -> dict[str, Any]:
        return {"name": name, "axes": [0, 1], "units": units, "values": values.ravel().tolist()}

    places = [listed("lon", "degrees_east", lon), listed("lat", "degrees_north", lat)]
    return with_places(cells, {"auxiliary": places})


def floats(db: Database, expression: str, table: str = "") -> Any:
    """The cells of an array of any size, with NaN for null."""
    cells = f"md_coalesce(md_cast({expression}, 'float64'), 'NaN'::float8)"
    sql = f"SELECT md_encode({cells}, 'npy') {table and 'FROM ' + table}"
    return np.load(io.BytesIO(next(iter(db.conn.execute(sql.encode(), binary=True)))[0]))


def grid_of(db: Database, expression: str, table: str = "") -> Grid:
    sql = f"SELECT md_crs(r), md_coords_info(r), md_shape(r) FROM (SELECT {expression} AS r"
    crs, info, (rows, columns) = db.one(f"{sql} {table and 'FROM ' + table}) AS result")
    y, x = info["axes"]
    affine = Affine(x["step"], 0, x["first"], 0, y["step"], y["first"])
    return Grid(crs, affine @ Affine.translation(-0.5, -0.5), (rows, columns))


def warped(cells: Any, source: Grid, target: Grid, method: str, **options: Any) -> Any:
    """GDAL's result, with NaN for no value. Its mapping is exact unless `tolerance` is given."""

    def described(grid: Grid) -> dict[str, Any]:
        rows, columns = grid.shape
        place = {"crs": grid.crs, "transform": grid.affine}
        return {"height": rows, "width": columns, "nodata": np.nan, **place}

    with MemoryFile() as file:
        with file.open(driver="GTiff", count=1, dtype="float64", **described(source)) as tiff:
            tiff.write(cells, 1)
        resampling = Resampling["bilinear" if method == "linear" else method]
        options = {"tolerance": 1e-9, "resampling": resampling, **described(target), **options}
        with file.open() as tiff, WarpedVRT(tiff, **options) as view:
            return view.read(1)
