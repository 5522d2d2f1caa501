"""What the check of coordinates adds to small queries: `make bench-pairing`.

Each query runs with `array_ext.match = position`, which skips the check, and with the default.
"""

from functools import partial

from cluster import Sandbox
from database import Database
from measure import in_turns, median_ms, table
from servers import SETTINGS

GRID = """md_with_attrs(md_with_coords(md_with_coords(
    md_generate('[y(0:{last}),x(0:{last})]', '(x + {weight} * y)::float4'),
    'y', 4500000, -30, 'm'), 'x', 600000, 30, 'm'),
    '{{"crs": "EPSG:32618", "units": "{units}"}}')"""
QUERIES = {
    "the mean of a difference, 16 × 16": "SELECT md_avg(a - b) FROM small",
    "three operators, 16 × 16": "SELECT md_avg((a - b) / (a + b + 1)) FROM small",
    "a 16 × 16 window of a stored difference": "SELECT md_avg((a - b)[0:15][0:15]) FROM large",
    "one operand stored upside down": "SELECT md_avg(a - turned) FROM small",
}


def pair(last: int) -> str:
    first = GRID.format(last=last, weight=2, units="K")
    second = GRID.format(last=last, weight=3, units="mm")
    return f"SELECT {first} AS a, {second} AS b, md_flip({second}, 'y') AS turned"


def timed(db: Database, match: str, sql: str) -> float:
    db.run(f"SET array_ext.match = {match}")
    return median_ms(lambda _: db.one(sql))


def main() -> None:
    with Sandbox("release") as sandbox, sandbox.cluster(**SETTINGS) as cluster:
        cluster.psql("CREATE EXTENSION array_ext")
        with Database(cluster, "postgres") as db:
            db.run(f"CREATE TABLE small AS {pair(15)}; CREATE TABLE large AS {pair(1023)}")
            rows: list[list[str | float]] = []
            for name, sql in QUERIES.items():
                timers = [partial(timed, db, match, sql) for match in ("position", "warn")]
                without, checked = in_turns(*timers)
                rows.append([name, 1000 * without, 1000 * checked, f"{checked / without - 1:+.1%}"])
            table("Microseconds for a query", ["Query", "Unchecked", "Checked", "Added"], rows)


if __name__ == "__main__":
    main()
