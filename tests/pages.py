"""Runs SQL that states its own results, as the manual and the examples do.

After a statement, each comment that starts with `-- =>` is one row of its result, with ` | `
between the columns. `-- => ERROR 22012` expects that error.
"""

import re
from pathlib import Path

import psycopg

from cluster import ROOT
from database import Database

DOCS = ROOT / "docs"
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("fuzz/*.md"), *DOCS.rglob("*.md")])
STATEMENT = re.compile(
    r"((?:--[^\n]*|\$\$.*?\$\$|'[^']*'|[^;])*+);((?:\s*-- =>[^\n]*)*)", re.DOTALL
)


def blocks_of(page: Path) -> list[str]:
    return re.findall(r"```sql\n(.*?)```", page.read_text(), re.DOTALL)


def sql_of(page: Path) -> str:
    return "".join(blocks_of(page))


def prose_of(page: Path) -> str:
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def rows_of(db: Database, sql: str) -> tuple[list[str], psycopg.Error | None]:
    try:
        result = db.run(sql).pgresult
    except psycopg.Error as error:
        return [f"ERROR {error.sqlstate}"], error
    assert result
    values = [
        [result.get_value(row, column) for column in range(result.nfields)]
        for row in range(result.ntuples)
    ]
    rows = [" | ".join("NULL" if v is None else v.decode() for v in row) for row in values]
    return [line for row in rows for line in row.split("\n")], None


def run(db: Database, script: str) -> None:
    checked = 0
    for sql, comments in STATEMENT.findall(script):
        expected = re.findall(r"-- => ?([^\n]*)", comments)
        rows, error = rows_of(db, sql)
        if expected or error:
            assert rows == expected, f"{sql}\n{error or ''}"
            checked += 1
    assert checked > 0, "nothing in this file is checked"
