"""marray and PostGIS raster, through psycopg with prepared statements and binary results."""

import io
import itertools
import json
import struct
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from database import Database
from workload import CUBE, WINDOW, Cells

SETTINGS = {"shared_buffers": "2GB", "max_wal_size": "4GB", "min_wal_size": "1GB"}
# The tiles that one statement of a load brings.
TILES = 16


@cache
def assignment(column: str, dtype: np.dtype[Any], shape: tuple[int, ...]) -> bytes:
    options = json.dumps({"format": "raw", "type": dtype.name, "shape": shape})
    target = column + "[%s:]" * len(shape)
    return f"UPDATE arrays SET {target} = md_decode(%b, '{options}') WHERE id = 1".encode()


class Server:
    tables: tuple[str, ...]

    def __init__(self, db: Database) -> None:
        self.db = db
        db.conn.prepare_threshold = 0
        self.cursor = db.conn.cursor(binary=True)

    def one(self, sql: str, *params: object) -> Any:
        (row,) = self.cursor.execute(sql.encode(), params or None).fetchall()
        return row[0]

    def disk_bytes(self) -> int:
        return sum(self.one("SELECT pg_total_relation_size(%s)", name) for name in self.tables)


class Marray(Server):
    def disk_bytes(self) -> int:
        size: int = self.one("SELECT md_table_size('arrays')")
        return size

    def cells(self, expression: str, *params: object) -> Cells:
        file = self.one(f"SELECT md_encode({expression}, 'npy') FROM arrays", *params)
        cells: Cells = np.load(io.BytesIO(file))
        return cells

    def raw(self, expression: str, dtype: str, *params: object) -> Cells:
        """For small results, where NumPy's parsing of an npy header would count."""
        file = self.one(f"SELECT md_encode({expression}, 'raw') FROM arrays", *params)
        return np.frombuffer(file, dtype)

    def write(self, column: str, corner: Sequence[int], cells: Cells) -> None:
        """As bare cells, which the client need not copy into a file first."""
        update = assignment(column, cells.dtype, cells.shape)
        self.cursor.execute(update, (*corner, np.ascontiguousarray(cells).data.cast("B")))

    def load(self, data: dict[str, Cells]) -> None:
        """In windows of whole tiles: libpq takes quadratic time to send a large parameter."""
        with self.db.conn.transaction():
            self.cursor.execute(
                "CREATE TABLE arrays (id int PRIMARY KEY, red marray, nir marray, cube marray)"
            )
            self.cursor.execute("INSERT INTO arrays VALUES (1)")
            for name, cells in data.items():
                shape = (256, 256 * TILES) if cells.ndim == 2 else (32, 32, 32 * TILES)
                for corner in itertools.product(*map(range, [0] * 3, cells.shape, shape)):
                    window = tuple(slice(at, at + n) for at, n in zip(corner, shape, strict=True))
                    self.write(name, corner, cells[window])

    def window(self, y: int, x: int) -> Cells:
        ends = (y, y + WINDOW - 1, x, x + WINDOW - 1)
        return self.raw("nir[%s:%s][%s:%s]", "uint16", *ends).reshape(WINDOW, WINDOW)

    def mean(self) -> Any:
        return self.one("SELECT md_avg(red) FROM arrays")

    def ndvi(self) -> Any:
        return self.one("SELECT md_avg((nir - red) / (nir + red)) FROM arrays")

    def count(self) -> Any:
        return self.one("SELECT md_count_true(nir > red) FROM arrays")

    def sobel(self) -> Any:
        kernel = "{{-1,0,1},{-2,0,2},{-1,0,1}}"
        return self.one(f"SELECT md_avg(abs(md_filter(red, '{kernel}'))) FROM arrays")

    def series(self, y: int, x: int) -> Cells:
        return self.raw(f"cube[0:{CUBE[0] - 1}][%s][%s]", "float32", y, x)

    def time_mean(self) -> Cells:
        return self.cells("md_avg(cube, 0)")

    def patch(self, y: int, x: int, cells: Cells) -> None:
        self.write("nir", (y, x), cells)


class PostgisMapAlgebra(Server):
    """Rows of 256×256 cells with both bands, as raster2pgsql -t makes them. It has no cubes."""

    tables = ("rasters",)
    HEADER = struct.Struct("<BHH6diHH")
    UINT16 = struct.pack("<BH", 6, 0)

    def load(self, data: dict[str, Cells]) -> None:
        def wkb(y: int, x: int) -> tuple[bytes]:
            bands = [
                data[name][y : y + WINDOW, x : x + WINDOW].tobytes() for name in ("red", "nir")
            ]
            header = self.HEADER.pack(1, 0, 2, 1, -1, x, -y, 0, 0, 0, WINDOW, WINDOW)
            return (self.UINT16.join([header, *bands]),)

        corners = [range(0, extent, WINDOW) for extent in data["red"].shape]
        with self.db.conn.transaction():
            self.cursor.execute("CREATE TABLE rasters (rast raster COMPRESSION lz4)")
            self.cursor.executemany(
                "INSERT INTO rasters VALUES (ST_RastFromWKB(%b))",
                (wkb(y, x) for y in corners[0] for x in corners[1]),
            )
            self.cursor.execute("CREATE INDEX ON rasters USING gist (ST_ConvexHull(rast))")

    def statistic(self, name: str, expression: str, ty: str) -> Any:
        mapped = f"ST_MapAlgebra(rast, 2, rast, 1, '{expression}', '{ty}')"
        return self.one(f"SELECT (ST_SummaryStatsAgg({mapped}, 1, false)).{name} FROM rasters")

    def ndvi(self) -> Any:
        return self.statistic("mean", "([rast1] - [rast2]) / ([rast1] + [rast2])::float8", "32BF")

    def count(self) -> Any:
        return self.statistic("sum", "([rast1] > [rast2])::int", "8BUI")


class Postgis(PostgisMapAlgebra):
    """Cells unnested into rows, which is far faster than ST_MapAlgebra."""

    CELLS = (
        "(SELECT unnest(ST_DumpValues(rast, 1, false)) AS red,"
        " unnest(ST_DumpValues(rast, 2, false)) AS nir FROM rasters) AS cells"
    )

    def window(self, y: int, x: int) -> Cells:
        # PostGIS 3.3.2 crashes if ST_Clip itself is to pick the second band.
        file = self.one(
            "SELECT ST_AsBinary(ST_Union(ST_Clip(ST_Band(rast, 2), box, true)))"
            " FROM rasters, ST_MakeEnvelope(%s, %s, %s, %s) AS box"
            " WHERE ST_ConvexHull(rast) && ST_Expand(box, -0.5)",
            *(x, -y - WINDOW, x + WINDOW, -y),
        )
        start = self.HEADER.size + len(self.UINT16)
        return np.frombuffer(file, np.uint16, offset=start).reshape(WINDOW, WINDOW)

    def mean(self) -> Any:
        return self.one("SELECT (ST_SummaryStatsAgg(rast, 1, false)).mean FROM rasters")

    def ndvi(self) -> Any:
        return self.one(f"SELECT avg((nir - red) / (nir + red)) FROM {self.CELLS}")

    def count(self) -> Any:
        return self.one(f"SELECT count(*) FROM {self.CELLS} WHERE nir > red")
