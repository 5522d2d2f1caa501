"""Arrays as NumPy has them, changes to them in both NumPy and SQL, and the comparison.

Each marray column `c` has a bytea column `c_twin`: a line of JSON, and then the raw cells.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from random import Random
from typing import Any, Self

import numpy as np

from database import Database
from stored import Cells

NULL = 65_535
# Turns bytes into SQL: a parameter, or a literal where a statement can have none.
Bind = Callable[[bytes], str]
Rows = list[tuple[Any, ...]]


def literal(value: bytes) -> str:
    return f"'\\x{value.hex()}'::bytea"


@dataclass(frozen=True)
class Twin:
    """`cells` is indexed by row, column and band. `coords` are those of the rows."""

    cells: Cells
    bands: list[str]
    first: int = 0
    coords: list[float] | None = None
    attrs: dict[str, Any] = field(default_factory=dict)

    def to_bytes(self) -> bytes:
        header = {
            "shape": self.cells.shape[:2],
            "lo": [self.first, 0],
            "bands": self.bands,
            "coords": self.coords,
            "attrs": self.attrs,
        }
        return json.dumps(header).encode() + b"\n" + self.cells.tobytes()

    @classmethod
    def from_bytes(cls, value: bytes) -> Self:
        line, _, raw = value.partition(b"\n")
        header = json.loads(line)
        cells = np.frombuffer(raw, np.uint16).reshape(*header["shape"], -1)
        return cls(cells, header["bands"], header["lo"][0], header["coords"], header["attrs"])

    def sql(self, bind: Bind) -> str:
        record = ",".join(f"{band} uint16" for band in self.bands)
        options = {
            "format": "raw",
            "type": f"({record})" if record else "uint16",
            "shape": self.cells.shape[:2],
            "nodata": NULL,
        }
        array = f"md_decode({bind(self.cells.tobytes())}, '{json.dumps(options)}')"
        if self.first:
            array = f"md_shift({array}, '{{{self.first},0}}')"
        if self.coords:
            array = f"md_with_coords({array}, 0, '{{{str(self.coords)[1:-1]}}}'::float8[])"
        return f"md_with_attrs({array}, '{json.dumps(self.attrs)}')"


def pair_sql(twin: Twin | None, bind: Bind) -> tuple[str, str]:
    """The values for a column and for its twin."""
    if twin is None:
        return "NULL::marray", "NULL::bytea"
    return twin.sql(bind), bind(twin.to_bytes())


def random_cells(random: Random, height: int, width: int, bands: list[str]) -> Cells:
    rng = np.random.default_rng(random.getrandbits(32))
    cells = rng.integers(0, NULL, (height, width, len(bands) or 1), dtype=np.uint16)
    if random.random() < 0.4:
        cells[rng.integers(0, 10, cells.shape, dtype=np.uint8) == 0] = NULL
    return cells


def uneven_steps(random: Random, count: int) -> Cells:
    return np.random.default_rng(random.getrandbits(32)).uniform(0.5, 1.5, count).cumsum()


# The ranges of heights and of widths. Tall arrays list their coordinates, in above 12 KiB.
SHAPES = {
    "small": ((1, 9), (1, 9)),
    "nearly stored": ((165, 180), (180, 182)),
    "stored": ((200, 420), (200, 330)),
    "tall and in its row": ((2200, 3000), (1, 3)),
    "tall and stored": ((2200, 4000), (16, 30)),
}


def random_twin(random: Random) -> Twin | None:
    if random.random() < 0.05:
        return None
    (kind,) = random.choices(list(SHAPES), [2, 1, 5, 1, 3])
    height, width = (random.randint(*limits) for limits in SHAPES[kind])
    bands = random.choice([[], [], ["u", "v"]])
    is_listed = kind.startswith("tall") or random.random() < 0.2
    coords = uneven_steps(random, height).tolist() if is_listed else None
    cells = random_cells(random, height, width, bands)
    return Twin(cells, bands, random.choice([0, 0, -7, 1000]), coords)


def striped_twin(random: Random) -> Twin:
    """Its bytes compress to less than a page, as those of a constant default of bytea must."""
    side = random.choice([3, 250, 250])
    return Twin(np.tile(random_cells(random, 1, side, []), (side, 1, 1)), [])


def large_twin(random: Random) -> Twin:
    """It is above 32 MiB even when compressed, so a dump sends it as a stream."""
    rng = np.random.default_rng(random.getrandbits(32))
    return Twin(rng.integers(0, NULL, (4400, 4096, 1), dtype=np.uint16), [])


@dataclass
class Edit:
    """Each kind of edit gives an assignment to `column` of the row `t`, and NumPy's result."""

    random: Random
    bind: Bind
    column: str
    old: Twin

    def _window(self) -> tuple[str, Twin, Cells]:
        """Subscripts, a copy of the array, and a view of that copy's cells beneath them."""
        spans = []
        for extent in self.old.cells.shape[:2]:
            length = min(extent, self.random.choice([1, 10, 100, 400]))
            start = self.random.randint(0, extent - length)
            spans.append((start, start + length))
        (top, bottom), (left, right) = spans
        new = replace(self.old, cells=self.old.cells.copy())
        subscripts = f"[{new.first + top}:{new.first + bottom - 1}][{left}:{right - 1}]"
        return subscripts, new, new.cells[top:bottom, left:right]

    def patch(self) -> tuple[str, Twin]:
        window, new, view = self._window()
        view[:] = random_cells(self.random, len(view), view.shape[1], new.bands)
        return f"{self.column}{window} = {Twin(view, new.bands).sql(self.bind)}", new

    def patch_a_band(self) -> tuple[str, Twin]:
        window, new, view = self._window()
        number = self.random.randrange(view.shape[2])
        cells = random_cells(self.random, len(view), view.shape[1], [])
        view[:, :, number] = cells[:, :, 0]
        band = f"['{new.bands[number]}']" if new.bands else ""
        return f"{self.column}{window}{band} = {Twin(cells, []).sql(self.bind)}", new

    def patch_to_null(self) -> tuple[str, Twin]:
        window, new, view = self._window()
        view[:] = NULL
        return f"{self.column}{window} = NULL", new

    def patch_to_a_constant(self) -> tuple[str, Twin]:
        window, new, view = self._window()
        view[:] = constant = self.random.randrange(NULL)
        return f"{self.column}{window} = {constant}", new

    def patch_from_itself(self) -> tuple[str, Twin]:
        window, new, view = self._window()
        view[view != NULL] >>= 1
        return f"{self.column}{window} = t.{self.column}{window} >> 1", new

    def _slab(self) -> Cells:
        height = self.random.choice([1, 1, 20, 150])
        return random_cells(self.random, height, self.old.cells.shape[1], self.old.bands)

    def _place(self, slab: Cells, top: int, coords: list[float] | None) -> str:
        window = f"[{top}:{top + len(slab) - 1}][0:{slab.shape[1] - 1}]"
        value = Twin(slab, self.old.bands, coords=coords)
        return f"{self.column}{window} = {value.sql(self.bind)}"

    def append(self) -> tuple[str, Twin]:
        old, slab = self.old, self._slab()
        new, more = replace(old, cells=np.concatenate([old.cells, slab])), None
        if old.coords:
            more = (old.coords[-1] + uneven_steps(self.random, len(slab))).tolist()
            new = replace(new, coords=old.coords + more)
        return self._place(slab, old.first + len(old.cells), more), new

    def prepend(self) -> tuple[str, Twin]:
        old, slab = self.old, self._slab()
        cells, more = np.concatenate([slab, old.cells]), None
        new = replace(old, cells=cells, first=old.first - len(slab))
        if old.coords:
            more = (old.coords[0] - uneven_steps(self.random, len(slab)))[::-1].tolist()
            new = replace(new, coords=more + old.coords)
        return self._place(slab, new.first, more), new

    def set_attributes(self) -> tuple[str, Twin]:
        attrs = {"history": self.random.randbytes(self.random.choice([4, 4, 9000])).hex()}
        value = f"md_with_attrs(t.{self.column}, '{json.dumps(attrs)}')"
        return f"{self.column} = {value}", replace(self.old, attrs=attrs)


EDITS = [
    Edit.patch,
    Edit.patch_a_band,
    Edit.patch_to_null,
    Edit.patch_to_a_constant,
    Edit.patch_from_itself,
    Edit.append,
    Edit.prepend,
    Edit.set_attributes,
]


def array_columns(db: Database, table: str) -> list[str]:
    """The columns that have twins. A query names them as they are now, whatever its snapshot."""
    description = db.run(f"SELECT * FROM {table} LIMIT 0").description or []
    return [each.name.removesuffix("_twin") for each in description if each.name.endswith("_twin")]


def agreeing_rows(db: Database, table: str) -> Rows:
    """Asserts that each array is as its twin says, and gives (id, note, digests of the twins)."""
    rows: dict[int, tuple[Any, ...]] = {}
    for a in array_columns(db, table):
        query = f"""
            SELECT id, note, md5(twin), substr(twin, 1, cut),
                md_encode({a}, 'raw', '{{"nodata": {NULL}}}') = substr(twin, cut + 1),
                md_shape({a}), md_lo({a}, 0), md_lo({a}, 1), md_band_names({a}), md_attrs({a}),
                md_coords_info({a}) -> 'axes' -> 0 IS NOT NULL,
                md_encode(md_coords({a}, 0), 'raw')
            FROM {table},
                LATERAL (SELECT {a}_twin || ''::bytea AS twin OFFSET 0) AS whole,
                position('\\x0a'::bytea IN twin) AS cut
            ORDER BY id"""
        found = db.conn.execute(query.encode(), binary=True).fetchall()
        assert len({row[0] for row in found}) == len(found), f"{table} has a row twice"
        for row_id, note, digest, line, same_cells, *described in found:
            where = f"{table}.{a} of row {row_id} in {db.name}"
            shape, top, left, bands, attrs, has_coords, coords = described
            rows[row_id] = (*rows.get(row_id, (row_id, note)), digest)
            assert (shape is None) == (line is None), f"only one is null: {where}"
            if line is None:
                continue
            actual = {"shape": shape, "lo": [top, left], "bands": bands, "attrs": attrs}
            actual["coords"] = np.frombuffer(coords).tolist() if has_coords else None
            differing = [key for key, value in json.loads(line).items() if actual[key] != value]
            assert not differing, f"{differing} differ: {where}"
            assert same_cells, f"cells differ: {where}"
    return list(rows.values())
