"""Small arrays with coordinates, and the check that a call is in doubt."""

import json
from collections.abc import Sequence
from typing import Any

from database import Database


def line(
    coords: Sequence[Any],
    units: str | None = None,
    cells: Sequence[int] = (1, 2, 4),
    name: str = "x",
    lo: int = 0,
    calendar: str | None = None,
) -> str:
    axis: dict[str, Any] = {"values": list(coords), "units": units, "calendar": calendar}
    axis = {key: value for key, value in axis.items() if value is not None}
    values = ",".join(map(str, cells))
    domain = f"[{name}({lo}:{lo + len(cells) - 1})]"
    return f"'int32{domain}={{{values}}} coords={json.dumps({'axes': [axis]})}'::marray"


def days(*values: float, **more: Any) -> str:
    return line(values, "days since 2001-01-01", name="time", **more)


def image(
    x: float = 0,
    y: float = 0,
    step: float = 10,
    crs: object = "EPSG:32618",
    value: str = "10 * y + x",
) -> str:
    array = f"md_generate('[y(0:1),x(0:1)]', '({value})::int4')"
    array = f"md_with_coords(md_with_coords({array}, 'x', {x}, {step}), 'y', {y}, -{step})"
    return f"md_with_attrs({array}, '{json.dumps({'crs': crs})}')"


def assert_in_doubt(db: Database, sql: str, *words: str) -> None:
    """The same words as an error and as one warning, which comes with the answer by position."""
    db.run("SET array_ext.match = strict")
    error = db.fails("2202E", f"SELECT {sql}")
    said = f"{error.message_primary} {error.message_hint}"
    assert [word for word in words if word not in said] == [], said
    db.run("SET array_ext.match = position")
    db.notices.clear()
    by_position = db.one(f"SELECT ({sql})::text")
    assert db.notices == []
    db.run("RESET array_ext.match")
    assert db.one(f"SELECT ({sql})::text") == by_position
    assert db.notices == [error.message_primary]
