"""A connection with short ways to say what a test expects."""

import re
import time
from collections.abc import Callable
from typing import Any, Self

import psycopg
from psycopg.errors import Diagnostic

from cluster import SUPERUSER, Cluster, major_version

# What a crash, a Rust panic, an internal error (SQLSTATE XX000) or a leak leaves in the log.
# PostgreSQL has no SQLSTATE of its own for a file that reaches the size limit of a test.
TROUBLE = re.compile(
    r"^.*(terminated by signal|panicked at|PANIC:|TRAP:|XX000 (ERROR|FATAL):(?!.*File too large)"
    r"|WARNING: .*(leak|still active|not closed)).*$",
    re.MULTILINE,
)
SETTINGS: dict[str, object] = {
    "log_line_prefix": "%m [%p] %e ",
    "max_prepared_transactions": 4,
    "fsync": "off",
}
# PostgreSQL 16 renamed this setting.
FORCE_PARALLEL = """SELECT set_config(name, 'on', false) FROM pg_settings
    WHERE name IN ('force_parallel_mode', 'debug_parallel_query')"""


def forced_plans() -> dict[str, object]:
    """Settings under which even the smallest query is compiled and, if it can be, parallel."""
    force = "force_parallel_mode" if major_version() < 16 else "debug_parallel_query"
    return {
        "jit_above_cost": 0,
        force: "on",
        "parallel_setup_cost": 0,
        "parallel_tuple_cost": 0,
        "min_parallel_table_scan_size": 0,
    }


def trouble_in(log: str) -> list[str]:
    return [match.group(0) for match in TROUBLE.finditer(log)]


def wait_until(condition: Callable[[], object], seconds: float = 90) -> None:
    """Waits for another process. The limit only turns a hang into a failure."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


class Database:
    """An autocommit connection. With parameters (`%s`), a literal `%` is written `%%`."""

    def __init__(self, cluster: Cluster, name: str, user: str = SUPERUSER) -> None:
        self.cluster = cluster
        self.name = name
        self.notices: list[str] = []
        self.conn = psycopg.connect(cluster.conninfo(name, user), autocommit=True)
        self.conn.prepare_threshold = None
        self.conn.add_notice_handler(lambda note: self.notices.append(note.message_primary or ""))
        self._others: list[Database] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        for other in self._others:
            other.close()
        self.conn.close()

    def connect(self, user: str = SUPERUSER) -> "Database":
        """Another connection to the same database, closed along with this one."""
        self._others.append(Database(self.cluster, self.name, user))
        return self._others[-1]

    def run(self, sql: str, *params: object) -> psycopg.Cursor[Any]:
        """Runs a statement, or several when there are no parameters."""
        return self.conn.execute(sql.encode(), params or None)

    def all(self, sql: str, *params: object) -> list[tuple[Any, ...]]:
        return self.run(sql, *params).fetchall()

    def column(self, sql: str, *params: object) -> list[Any]:
        """The values of the only column."""
        return [value for (value,) in self.all(sql, *params)]

    def one(self, sql: str, *params: object) -> Any:
        """The only row: its value if it has one column, and otherwise a tuple."""
        rows = self.all(sql, *params)
        assert len(rows) == 1, f"expected one row, got {len(rows)}"
        return rows[0][0] if len(rows[0]) == 1 else rows[0]

    def fails(self, sqlstate: str, sql: str, *params: object) -> Diagnostic:
        """Asserts that a statement fails so; see `message_primary`, `_detail` and `_hint`."""
        try:
            self.run(sql, *params)
        except psycopg.Error as error:
            assert error.sqlstate == sqlstate, f"expected {sqlstate}, got {error.sqlstate}: {error}"
            return error.diag
        raise AssertionError(f"expected {sqlstate}, but this succeeded: {sql}")

    def side_tables(self) -> list[str]:
        """The shared side table and each table's own, as far as this session can read them."""
        return self.column("""
            SELECT c.oid::regclass::text FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid
            WHERE attname = 'bucket' AND relkind IN ('r', 'm') AND relname ~ '^tiles(_[0-9]+)?$'
                AND NOT pg_is_other_temp_schema(relnamespace)""")

    def tiles(self) -> str:
        """A subquery with the rows of all side tables."""
        rows = (f"SELECT *, xmin, xmax FROM {name}" for name in self.side_tables())
        return f"({' UNION ALL '.join(rows)}) AS tiles"

    def vacuum_tiles(self) -> None:
        self.run(f"VACUUM {', '.join(self.side_tables())}")

    def harm_tiles(self, table: str, statement: str) -> None:
        """Runs a statement on a table's side table, `{tiles}`, which otherwise none can change."""
        tiles = self.one("SELECT md_side_table(%s)::text", table)
        kind = f"UPDATE pg_class SET relkind = '{{}}' WHERE oid = '{tiles}'::regclass"
        rules = f"UPDATE pg_class SET relhasrules = {{}} WHERE oid = '{tiles}'::regclass"
        with self.conn.transaction():
            self.run(f"{kind.format('r')}; {rules.format('false')}")
            self.run(statement.replace("{tiles}", tiles))
            self.run(f"{kind.format('m')}; {rules.format('true')}")

    def problems(self) -> list[tuple[Any, ...]]:
        """The rows of `md_check()`, wherever the extension is installed; none if it is not."""
        names = self.column("SELECT oid::regproc::text FROM pg_proc WHERE proname = 'md_check'")
        return [row for name in names for row in self.all(f"SELECT * FROM {name}()")]
