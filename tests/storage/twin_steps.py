"""The random steps of the model test, on a publisher and its subscriber.

The subscriber gets schema changes through a published table of commands, which a trigger runs.
So they reach it in order with the rows, however far it lags.
"""

import itertools
import re
from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from random import Random

from database import Database, wait_until
from twins import (
    EDITS,
    Edit,
    Rows,
    Twin,
    agreeing_rows,
    array_columns,
    large_twin,
    literal,
    pair_sql,
    random_twin,
    striped_twin,
)

SCHEMAS = "CREATE SCHEMA north; CREATE SCHEMA south"
COLUMNS = "id int NOT NULL, note int, a marray, a_twin bytea"
TABLES = f"""
    {SCHEMAS};
    CREATE TABLE commands (number int PRIMARY KEY, command text);
    CREATE TABLE north.keyed ({COLUMNS}, PRIMARY KEY (id));
    CREATE TABLE north.keyless ({COLUMNS});
    ALTER TABLE north.keyless REPLICA IDENTITY FULL;
    CREATE TABLE south.parted ({COLUMNS}, PRIMARY KEY (id)) PARTITION BY RANGE (id);
    CREATE TABLE south.low PARTITION OF south.parted FOR VALUES FROM (0) TO (100);
    CREATE TABLE south.high PARTITION OF south.parted FOR VALUES FROM (100) TO (200)"""
RUN_COMMANDS = """
    CREATE FUNCTION run_command() RETURNS trigger LANGUAGE plpgsql SET search_path = public
        AS 'BEGIN EXECUTE NEW.command; NEW.command = NULL; RETURN NEW; END';
    CREATE TRIGGER run BEFORE INSERT ON commands FOR EACH ROW EXECUTE FUNCTION run_command();
    ALTER TABLE commands ENABLE REPLICA TRIGGER run"""
IDS_PER_PARTITION = 100
MOST_ROWS, MOST_COPIES, MOST_SNAPSHOTS = 6, 3, 3
LARGE_BYTES = 32 << 20
LAYOUTS = ['{"tile": [64, 64]}', '{"size": 16384, "codec": "zstd"}', '{"codec": "raw"}', "{}"]

Step = Callable[[], None]


@dataclass(frozen=True)
class Table:
    name: str
    kind: str
    is_published: bool
    has_key: bool
    is_logged: bool
    has_full_identity: bool
    # The table that a materialized view shows.
    source: str | None

    @property
    def schema(self) -> str:
        return self.name.partition(".")[0]


@dataclass
class Snapshot:
    """An open transaction that holds no lock, and the rows that it must still see."""

    db: Database
    rows: dict[str, Rows]


class Model:
    """A step reads the twins that it needs, so they are the only state that a rollback undoes."""

    def __init__(self, publisher: Database, subscriber: Database, seed: int, large: bool) -> None:
        self.db, self.subscriber = publisher, subscriber
        self.seed, self.random, self.large = seed, Random(seed), large
        self.numbers = itertools.count(1)
        self.counts: Counter[str] = Counter()
        self.recent: deque[str] = deque(maxlen=25)
        self.parameters: dict[str, bytes] = {}
        self.snapshots: list[Snapshot] = []
        self.touched: set[str] = set()
        # The row that all changes go to for now, if any.
        self.focus: tuple[Table, int] | None = None
        self.is_paused = self.via_root = False

    # Statements

    def bind(self, value: bytes) -> str:
        name = f"p{len(self.parameters)}"
        self.parameters[name] = value
        return f"%({name})b"

    def run(self, sql: str, rows: int | None = None, db: Database | None = None) -> None:
        self.recent.append(re.sub(r"[-\w\\., ]{200,}", "…", " ".join(sql.split())))
        parameters, self.parameters = self.parameters, {}
        done = (db or self.db).conn.execute(sql.encode(), parameters or None)
        assert rows is None or done.rowcount == rows, f"{done.rowcount} rows, and not {rows}"

    def send(self, command: str) -> int:
        """Has the subscriber run a command, once it has applied all earlier changes."""
        number = next(self.numbers)
        self.db.run("INSERT INTO commands VALUES (%s, %s)", number, command)
        return number

    def alter(self, table: Table, sql: str) -> None:
        self.run(sql)
        self.touched.add(table.name)
        if table.is_published:
            self.send(sql)

    # What there is

    def relations(self) -> list[Table]:
        rows = self.db.all("""
            SELECT c.oid::regclass::text, relkind::text,
                EXISTS (SELECT FROM pg_publication_rel WHERE prrelid = c.oid),
                EXISTS (SELECT FROM pg_index WHERE indrelid = c.oid AND indisprimary),
                relpersistence = 'p', relreplident = 'f',
                (SELECT min(refobjid)::regclass::text
                 FROM pg_rewrite r JOIN pg_depend ON objid = r.oid AND refobjsubid > 0
                 WHERE ev_class = c.oid AND refobjid <> c.oid)
            FROM pg_class c
            WHERE relnamespace IN ('north'::regnamespace, 'south'::regnamespace)
                AND relkind IN ('r', 'p', 'm') AND NOT relispartition
            ORDER BY 1""")
        return [Table(*row) for row in rows]

    def tables(self) -> list[Table]:
        return [each for each in self.relations() if each.kind != "m"]

    def table(self, suits: Callable[[Table], bool] = lambda _: True) -> Table:
        tables = [each for each in self.tables() if suits(each)]
        (table,) = self.random.choices(tables, [1 + 2 * each.is_published for each in tables])
        self.touched.add(table.name)
        return table

    def parted(self) -> Table:
        return self.table(lambda table: table.kind == "p")

    def partitions(self, table: Table) -> dict[int, str]:
        """Their names, by their first ids."""
        query = """
            SELECT substring(pg_get_expr(relpartbound, oid) FROM '\\d+')::int, oid::regclass::text
            FROM pg_class JOIN pg_inherits ON inhrelid = oid
            WHERE inhparent = %s::regclass ORDER BY 1"""
        return dict(self.db.all(query, table.name))

    def leaf(self, table: Table) -> str:
        return self.random.choice(list(self.partitions(table).values()) or [table.name])

    def ids(self, table: Table) -> list[int]:
        return self.db.column(f"SELECT id FROM {table.name} ORDER BY id")

    def free_id(self, table: Table, starts: list[int] | None = None) -> int:
        start = self.random.choice(starts or list(self.partitions(table)) or [0])
        ids = set(range(start, start + IDS_PER_PARTITION)) - set(self.ids(table))
        return self.random.choice(sorted(ids))

    def large_ids(self, table: Table) -> list[int]:
        twin = f"{array_columns(self.db, table.name)[0]}_twin"
        query = f"SELECT id FROM {table.name} WHERE length({twin}) > {LARGE_BYTES} ORDER BY id"
        return self.db.column(query)

    def row(self, suits: Callable[[Table], bool] = lambda _: True) -> tuple[Table, int]:
        if self.focus and suits(self.focus[0]):
            return self.focus
        table = self.table(suits)
        if not self.ids(table):
            self.insert_into(table)
        return table, self.random.choice(self.ids(table) + 4 * self.large_ids(table))

    def new_name(self, schema: str, stem: str) -> str:
        name = f"{schema}.{stem}_{next(self.numbers)}"
        self.touched.add(name)
        return name

    # Changes to rows

    def values(self, table: Table, row_id: int, first: Twin | None = None) -> str:
        count = len(array_columns(self.db, table.name))
        twins = [first or random_twin(self.random)]
        twins += [random_twin(self.random) for _ in range(count - 1)]
        pairs = ", ".join(value for twin in twins for value in pair_sql(twin, self.bind))
        return f"VALUES ({row_id}, {next(self.numbers)}, {pairs})"

    def insert_into(self, table: Table, first: Twin | None = None) -> None:
        self.run(f"INSERT INTO {table.name} {self.values(table, self.free_id(table), first)}", 1)

    def replacement(self, column: str) -> str:
        array, twin = pair_sql(random_twin(self.random), self.bind)
        return f"{column} = {array}, {column}_twin = {twin}"

    def assignments(
        self, table: Table, row_id: int, edit: Callable[[Edit], tuple[str, Twin]] | None = None
    ) -> str:
        """A SET list that edits an array, or gives a new one to a column that is null."""
        column = self.random.choice(array_columns(self.db, table.name))
        query = f"SELECT {column}_twin FROM {table.name} WHERE id = {row_id}"
        ((old,),) = self.db.conn.execute(query.encode(), binary=True)
        if old is None:
            return self.replacement(column)
        self.counts["edits of a large array"] += len(old) > LARGE_BYTES
        edit = edit or self.random.choice(EDITS)
        assignment, new = edit(Edit(self.random, self.bind, column, Twin.from_bytes(old)))
        return f"{assignment}, {column}_twin = {self.bind(new.to_bytes())}"

    def update(self, table: Table, row_id: int, assignments: str) -> None:
        self.run(f"UPDATE {table.name} t SET {assignments} WHERE id = {row_id}", 1)

    def insert(self) -> None:
        table = self.table()
        ids = self.ids(table)
        if len(ids) >= MOST_ROWS:
            self.run(f"DELETE FROM {table.name} WHERE id = {self.random.choice(ids)}", 1)
        self.insert_into(table)

    def insert_a_large_array(self) -> None:
        self.insert_into(self.table(lambda table: table.is_published), large_twin(self.random))

    def insert_from_another_row(self) -> None:
        (source, row_id), table = self.row(), self.table()
        old, new = (array_columns(self.db, each.name)[0] for each in (source, table))
        self.run(
            f"""INSERT INTO {table.name} (id, {new}, {new}_twin)
            SELECT {self.free_id(table)}, {old}, {old}_twin
            FROM {source.name} WHERE id = {row_id}""",
            1,
        )

    def edit(self, edit: Callable[[Edit], tuple[str, Twin]]) -> None:
        table, row_id = self.row()
        self.update(table, row_id, self.assignments(table, row_id, edit))

    def replace_whole(self) -> None:
        table, row_id = self.row()
        column = self.random.choice(array_columns(self.db, table.name))
        self.update(table, row_id, self.replacement(column))

    def swap_columns(self) -> None:
        """With only one array in the row, that is assigned to itself."""
        table, row_id = self.row()
        columns = array_columns(self.db, table.name)
        pairs = zip(columns, reversed(columns), strict=True)
        self.update(table, row_id, ", ".join(f"{a} = {b}, {a}_twin = {b}_twin" for a, b in pairs))

    def update_another_column(self) -> None:
        self.update(*self.row(), f"note = {next(self.numbers)}")

    def set_id(self, table: Table, row_id: int, new_id: int) -> None:
        more = f", {self.assignments(table, row_id)}" if self.random.random() < 0.5 else ""
        self.update(table, row_id, f"id = {new_id}{more}")
        if self.focus == (table, row_id):
            self.focus = table, new_id

    def change_key(self) -> None:
        table, row_id = self.row()
        self.set_id(table, row_id, self.free_id(table))

    def move_between_partitions(self) -> None:
        table, row_id = self.row(lambda table: table.kind == "p")
        own = row_id - row_id % IDS_PER_PARTITION
        others = [start for start in self.partitions(table) if start != own]
        self.set_id(table, row_id, self.free_id(table, others))

    def on_conflict(self) -> None:
        table, row_id = self.row(lambda table: table.has_key)
        action = self.random.choice(["nothing", "excluded", "edit"])
        insert = f"INSERT INTO {table.name} AS t {self.values(table, row_id)} ON CONFLICT (id) DO"
        if action == "nothing":
            self.run(f"{insert} NOTHING", 0)
        elif action == "excluded":
            a = self.random.choice(array_columns(self.db, table.name))
            self.run(f"{insert} UPDATE SET {a} = excluded.{a}, {a}_twin = excluded.{a}_twin", 1)
        else:
            self.run(f"{insert} UPDATE SET {self.assignments(table, row_id)}", 1)

    def merge(self) -> None:
        """Edits one row, inserts one, and deletes one if there is another."""
        table, row_id = self.row()
        new_id = self.free_id(table)
        keys = [row_id, new_id, *[each for each in self.ids(table) if each != row_id][:1]]
        self.run(
            f"""MERGE INTO {table.name} t USING unnest(ARRAY{keys}) AS key ON id = key
            WHEN MATCHED AND id = {row_id} THEN UPDATE SET {self.assignments(table, row_id)}
            WHEN MATCHED THEN DELETE
            WHEN NOT MATCHED THEN INSERT {self.values(table, new_id)}""",
            len(keys),
        )

    def delete(self) -> None:
        table, row_id = self.row()
        self.run(f"DELETE FROM {table.name} WHERE id = {row_id}", 1)

    def updates(self) -> dict[str, Step]:
        """The steps after which the row in focus is still there."""
        edits: dict[str, Step] = {edit.__name__: partial(self.edit, edit) for edit in EDITS}
        return edits | named(
            self.replace_whole,
            self.swap_columns,
            self.update_another_column,
            self.change_key,
            self.on_conflict,
            self.merge,
        )

    def row_changes(self) -> dict[str, Step]:
        more = [self.insert, self.insert_from_another_row, self.move_between_partitions]
        return self.updates() | named(*more, self.delete)

    # Changes to tables

    def forget(self, name: str) -> None:
        """PostgreSQL does not promise an old snapshot the rows of a table that was changed so."""
        for snapshot in self.snapshots:
            snapshot.rows.pop(name, None)

    @contextmanager
    def keeping_rows(self, name: str) -> Iterator[None]:
        before = agreeing_rows(self.db, name)
        yield
        assert agreeing_rows(self.db, name) == before, f"the rows of {name} have changed"

    def drop_views(self, table: Table) -> None:
        for view in self.relations():
            if view.source == table.name:
                self.run(f"DROP MATERIALIZED VIEW {view.name}")

    def drop_spare(self, spare: list[Table], most: int) -> None:
        while len(spare) > most:
            table = spare.pop(self.random.randrange(len(spare)))
            kind = "MATERIALIZED VIEW" if table.kind == "m" else "TABLE"
            self.run(f"DROP {kind} {table.name} CASCADE")

    def copies(self) -> list[Table]:
        return [each for each in self.tables() if not each.is_published]

    def views(self) -> list[Table]:
        return [each for each in self.relations() if each.kind == "m"]

    def create_table_as(self) -> None:
        self.drop_spare(self.copies(), MOST_COPIES - 1)
        source = self.random.choice(self.relations())
        name = self.new_name(source.schema, "copy")
        self.run(
            f"CREATE {self.random.choice(['', 'UNLOGGED'])} TABLE {name} AS TABLE {source.name}"
        )
        assert agreeing_rows(self.db, name) == agreeing_rows(self.db, source.name)

    def shown_by_view(self, source: str) -> Rows:
        return [row[:3] for row in agreeing_rows(self.db, source)]

    def create_view(self) -> None:
        self.drop_spare(self.views(), 1)
        table = self.table()
        name, a = self.new_name(table.schema, "view"), array_columns(self.db, table.name)[0]
        query = f"SELECT id, note, {a}, {a}_twin FROM {table.name}"
        self.run(f"CREATE MATERIALIZED VIEW {name} AS {query}; CREATE UNIQUE INDEX ON {name} (id)")
        assert agreeing_rows(self.db, name) == self.shown_by_view(table.name)

    def refresh(self, how: str = "") -> None:
        if not self.views():
            self.create_view()
        view = self.random.choice(self.views())
        table, row_id = self.row(lambda table: table.name == view.source)
        self.update(table, row_id, self.assignments(table, row_id))
        self.run(f"REFRESH MATERIALIZED VIEW {how} {view.name}")
        if not how:
            self.forget(view.name)
        assert agreeing_rows(self.db, view.name) == self.shown_by_view(table.name)

    def refresh_concurrently(self) -> None:
        self.refresh("CONCURRENTLY")

    def rewrite(self, table: Table, action: str) -> None:
        self.drop_views(table)
        self.forget(table.name)
        with self.keeping_rows(table.name):
            self.alter(table, f"ALTER TABLE {table.name} {action}")

    def alter_type(self) -> None:
        table = self.table()
        a = self.random.choice(array_columns(self.db, table.name))
        kind = self.random.choice(["marray", "marray(uint16)", "marray(uint16, 2)"])
        value = self.random.choice([a, f"md_retile({a}, '{self.random.choice(LAYOUTS)}')"])
        self.rewrite(table, f"ALTER {a} TYPE {kind} USING {value}")

    def rewrite_for_another_column(self) -> None:
        self.rewrite(self.table(), "ALTER note TYPE int USING note + 0")

    def set_persistence(self) -> None:
        if not self.copies():
            self.create_table_as()
        table = self.table(lambda table: not table.is_published)
        self.rewrite(table, "SET UNLOGGED" if table.is_logged else "SET LOGGED")

    def add_column_to(self, table: Table) -> None:
        """A volatile default rewrites the table.

        The defaults are in functions: with one that is long enough for TOAST, PostgreSQL cannot
        decode a prepared or streamed transaction, whatever the column's type.
        """
        b = f"b{next(self.numbers)}"
        volatility = self.random.choice(["IMMUTABLE", "STABLE", "VOLATILE"])
        make = random_twin if volatility == "VOLATILE" else striped_twin
        array, twin = pair_sql(make(self.random), literal)
        traits = f"LANGUAGE plpgsql {volatility}"
        self.forget(table.name)
        self.alter(
            table,
            f"""CREATE FUNCTION cells() RETURNS marray {traits} AS $$ BEGIN RETURN {array}; END $$;
            CREATE FUNCTION twin() RETURNS bytea {traits} AS $$ BEGIN RETURN {twin}; END $$;
            ALTER TABLE {table.name}
                ADD {b} marray DEFAULT cells(), ADD {b}_twin bytea DEFAULT twin();
            DROP FUNCTION cells, twin CASCADE""",
        )

    def drop_column_of(self, table: Table) -> None:
        a = self.random.choice(array_columns(self.db, table.name))
        self.drop_views(table)
        self.forget(table.name)
        self.alter(table, f"ALTER TABLE {table.name} DROP {a}, DROP {a}_twin")

    def add_column(self) -> None:
        table = self.table()
        if len(array_columns(self.db, table.name)) > 1:
            self.drop_column_of(table)
        self.add_column_to(table)

    def drop_column(self) -> None:
        table = self.table()
        if len(array_columns(self.db, table.name)) == 1:
            self.add_column_to(table)
        self.drop_column_of(table)

    def rename_column(self) -> None:
        table = self.table()
        old, new = self.random.choice(array_columns(self.db, table.name)), f"c{next(self.numbers)}"
        for suffix in ["", "_twin"]:
            self.alter(table, f"ALTER TABLE {table.name} RENAME {old}{suffix} TO {new}{suffix}")

    def rename_table(self) -> None:
        table = self.table()
        name = self.new_name(table.schema, "renamed")
        partitions = self.partitions(table).values()
        self.alter(table, f"ALTER TABLE {table.name} RENAME TO {name.partition('.')[2]}")
        # PostgreSQL publishes a partition under its root's old name, until it is altered itself.
        for partition in partitions:
            self.run(f"ALTER TABLE {partition} SET (fillfactor = 100)")

    def truncate(self) -> None:
        table = self.table()
        self.forget(table.name)
        self.run(f"TRUNCATE {table.name}")
        assert self.ids(table) == []
        self.insert_into(table)

    def set_tablespace(self) -> None:
        table = self.random.choice(self.relations())
        space = self.random.choice(["elsewhere", "elsewhere", "pg_default"])
        with self.keeping_rows(table.name):
            self.alter(table, f"ALTER TABLE {self.leaf(table)} SET TABLESPACE {space}")

    def set_layout(self) -> None:
        """The two servers need not have the same layout."""
        table = self.table()
        a = self.random.choice(array_columns(self.db, table.name))
        call = f"SELECT md_set_layout('{table.name}', '{a}', '{self.random.choice(LAYOUTS)}')"
        if self.random.random() < 0.5:
            self.alter(table, call)
        else:
            self.run(call)

    def set_replica_identity(self) -> None:
        table = self.table(lambda table: table.is_published and table.has_key)
        identity = "DEFAULT" if table.has_full_identity else "FULL"
        for name in [table.name, *self.partitions(table).values()]:
            self.alter(table, f"ALTER TABLE {name} REPLICA IDENTITY {identity}")

    def table_changes(self) -> dict[str, Step]:
        return named(
            self.create_table_as,
            self.create_view,
            self.refresh,
            self.alter_type,
            self.rewrite_for_another_column,
            self.set_persistence,
            self.add_column,
            self.drop_column,
            self.rename_column,
            self.rename_table,
            self.truncate,
            self.set_tablespace,
            self.set_layout,
            self.set_replica_identity,
        )

    # Partitions

    def attach_partition(self) -> None:
        """Each server fills it with copies of its own rows."""
        table = self.parted()
        start = max(self.partitions(table)) + IDS_PER_PARTITION
        name = self.new_name(table.schema, "part")
        columns = ", ".join(f"{a}, {a}_twin" for a in array_columns(self.db, table.name))
        identity = "FULL" if table.has_full_identity else "DEFAULT"
        self.forget(table.name)
        with self.db.conn.transaction():
            self.alter(
                table,
                f"""CREATE TABLE {name} (LIKE {table.name} INCLUDING CONSTRAINTS);
                INSERT INTO {name} SELECT {start} + row_number() OVER (ORDER BY id), note, {columns}
                    FROM {table.name} ORDER BY id LIMIT 2;
                ALTER TABLE {name} REPLICA IDENTITY {identity};
                ALTER TABLE {table.name} ATTACH PARTITION {name}
                    FOR VALUES FROM ({start}) TO ({start + IDS_PER_PARTITION})""",
            )
        if not self.via_root:
            self.catch_up()
            self.subscriber.run("ALTER SUBSCRIPTION s REFRESH PUBLICATION WITH (copy_data = false)")

    def spare_partition(self) -> tuple[Table, str]:
        table = self.parted()
        if len(self.partitions(table)) < 3:
            self.attach_partition()
        self.forget(table.name)
        return table, self.leaf(table)

    def detach_partition(self) -> None:
        """It stays on the publisher, as a table that is not published."""
        table, name = self.spare_partition()
        with self.keeping_rows(name):
            self.alter(table, f"ALTER TABLE {table.name} DETACH PARTITION {name}")
        self.send(f"DROP TABLE {name}")

    def drop_partition(self) -> None:
        table, name = self.spare_partition()
        self.alter(table, f"DROP TABLE {name}")

    # Transactions

    def take(self, steps: dict[str, Step], name: str | None = None) -> None:
        name = name or self.random.choice(list(steps))
        steps[name]()
        self.counts[name] += 1

    def some_changes(self) -> None:
        for _ in range(self.random.randint(1, 3)):
            self.take(self.table_changes() if self.random.random() < 0.25 else self.row_changes())

    def changes_to_one_row(self) -> None:
        self.run("BEGIN")
        self.focus = self.row()
        for _ in range(self.random.randint(2, 5)):
            self.run("SAVEPOINT attempt")
            focus = self.focus
            self.take(self.updates())
            if self.random.random() < 0.25:
                self.run("ROLLBACK TO attempt")
                self.focus = focus
        if self.random.random() < 0.2:
            self.take(self.row_changes(), "delete")
        self.focus = None
        self.run("COMMIT")

    def savepoints(self) -> None:
        self.run("BEGIN")
        self.some_changes()
        self.run("SAVEPOINT first")
        self.some_changes()
        self.run("SAVEPOINT second")
        self.some_changes()
        self.run(self.random.choice(["ROLLBACK TO first", "ROLLBACK TO second", "RELEASE second"]))
        self.check_touched()
        self.some_changes()
        self.run("COMMIT")

    def rollback(self) -> None:
        before = self.all_rows()
        self.run("BEGIN")
        self.some_changes()
        self.run("ROLLBACK")
        assert self.all_rows() == before

    def prepared_transaction(self) -> None:
        self.run("BEGIN")
        self.some_changes()
        self.run("PREPARE TRANSACTION 'twins'")
        self.run(f"VACUUM (SKIP_LOCKED) {', '.join(self.db.side_tables())}")
        with Database(self.db.cluster, self.db.name) as other:
            ending = self.random.choice(["COMMIT", "COMMIT", "ROLLBACK"])
            self.run(f"{ending} PREPARED 'twins'", db=other)

    # Old snapshots

    def open_snapshot(self) -> None:
        if len(self.snapshots) == MOST_SNAPSHOTS:
            self.close_snapshot()
        db = self.db.connect()
        self.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1", db=db)
        self.snapshots.append(Snapshot(db, self.all_rows()))

    def check_snapshot(self, snapshot: Snapshot) -> None:
        # The rollback gives up the locks, and keeps the snapshot.
        snapshot.db.run("SAVEPOINT reading")
        for table in self.relations():
            rows = agreeing_rows(snapshot.db, table.name)
            if table.name in snapshot.rows:
                assert rows == snapshot.rows[table.name], f"a snapshot of {table.name} has changed"
            self.counts["rows read in old snapshots"] += len(rows)
        assert_sound(snapshot.db)
        snapshot.db.run("ROLLBACK TO reading")

    def read_snapshot(self) -> None:
        if not self.snapshots:
            self.open_snapshot()
            for _ in range(3):
                self.take(self.row_changes())
        self.db.vacuum_tiles()
        self.check_snapshot(self.random.choice(self.snapshots))

    def close_snapshot(self) -> None:
        """Its last act is to copy a table as it sees it."""
        snapshot = self.snapshots.pop(0)
        self.check_snapshot(snapshot)
        self.drop_spare(self.copies(), MOST_COPIES - 1)
        source = self.table()
        name, rows = self.new_name(source.schema, "report"), agreeing_rows(snapshot.db, source.name)
        self.run(f"CREATE TABLE {name} AS TABLE {source.name}; COMMIT", db=snapshot.db)
        snapshot.db.close()
        self.db.vacuum_tiles()
        assert agreeing_rows(self.db, name) == rows

    # Maintenance

    def maintain(self, command: str) -> None:
        table = self.random.choice(self.relations())
        leaf = self.leaf(table)
        tiles = self.db.one("SELECT md_side_table(%s)::text", leaf)
        with self.keeping_rows(table.name):
            for name in self.random.choice([[leaf], [tiles], [leaf, tiles]]):
                self.run(f"{command} {name}")

    def vacuum(self) -> None:
        self.run(self.random.choice(["VACUUM", "VACUUM FREEZE"]))
        self.subscriber.run("VACUUM (SKIP_LOCKED)")

    def vacuum_full(self) -> None:
        self.maintain("VACUUM FULL")

    def reindex(self) -> None:
        self.maintain("REINDEX TABLE")

    # The subscriber

    def subscribe(self) -> None:
        # With streaming, PostgreSQL 15 can apply a large update that a savepoint has undone, to a
        # table of bytea too. So that stays off.
        self.via_root, binary, _, two_phase = (self.random.random() < 0.5 for _ in range(4))
        self.run(f"ALTER PUBLICATION p SET (publish_via_partition_root = {self.via_root})")
        conninfo = self.db.cluster.conninfo().replace("'", "''")
        options = f"{binary = }, streaming = false, {two_phase = }, disable_on_error"
        create = f"CREATE SUBSCRIPTION s CONNECTION '{conninfo}' PUBLICATION p WITH ({options})"
        self.run(create, db=self.subscriber)
        self.await_subscriber("SELECT bool_and(srsubstate = 'r') FROM pg_subscription_rel")

    def await_subscriber(self, query: str) -> None:
        def is_done() -> bool:
            is_running = self.subscriber.one("SELECT subenabled FROM pg_subscription")
            assert is_running, f"the subscription stopped:\n{self.subscriber.cluster.log()[-2000:]}"
            return bool(self.subscriber.one(query))

        wait_until(is_done)

    def catch_up(self) -> None:
        if self.is_paused:
            self.run("ALTER SUBSCRIPTION s ENABLE", db=self.subscriber)
            self.is_paused = False
        number = self.send("SELECT")
        self.await_subscriber(f"SELECT count(*) FROM commands WHERE number = {number}")

    def pause_subscriber(self) -> None:
        self.check_subscriber()
        self.run("ALTER SUBSCRIPTION s DISABLE", db=self.subscriber)
        wait_until(lambda: not self.db.one("SELECT bool_or(active) FROM pg_replication_slots"))
        self.is_paused = True

    def check_subscriber(self) -> None:
        self.catch_up()
        for table in self.tables():
            if table.is_published:
                rows = agreeing_rows(self.subscriber, table.name)
                published = agreeing_rows(self.db, table.name)
                assert rows == published, f"subscribed {table.name} has {rows}, not {published}"
                self.counts["rows read on the subscriber"] += len(rows)
        assert_sound(self.subscriber)

    def subscribe_again(self) -> None:
        """The first copy is made anew, and the subscription gets other options."""
        self.check_subscriber()
        self.run("DELETE FROM commands")
        self.subscriber.run("DROP SUBSCRIPTION s")
        names = ", ".join(table.name for table in self.tables() if table.is_published)
        self.subscriber.run(f"TRUNCATE commands, {names}")
        self.subscribe()
        self.check_subscriber()

    def set_replicate_patches(self) -> None:
        self.run(f"SET array_ext.replicate_patches = {self.random.random() < 0.7}")

    # Dumps

    def dump(self, selection: list[str], tables: list[Table], preparation: str | None) -> None:
        cluster, is_plain = self.db.cluster, self.random.random() < 0.5
        file = cluster.path / "dump"
        options = ["-Fp" if is_plain else "-Fc", *selection]
        self.recent.append(f"pg_dump {' '.join(options)}")
        cluster.run("pg_dump", "-d", self.db.name, "-f", file, "-Z0", "--no-sync", *options)
        self.db.run("CREATE DATABASE restored")
        with Database(cluster, "restored") as restored:
            if preparation:
                restored.run(preparation)
            if is_plain:
                cluster.run("psql", "-Xq", "-vON_ERROR_STOP=1", "-d", restored.name, "-f", file)
            else:
                how = self.random.choice(["-j1", "-j2", "--single-transaction"])
                cluster.run("pg_restore", "--exit-on-error", how, "-d", restored.name, file)
            for table in tables:
                rows = agreeing_rows(restored, table.name)
                # A restore refreshes each view.
                source = table.source
                wanted = (
                    self.shown_by_view(source) if source else agreeing_rows(self.db, table.name)
                )
                assert rows == wanted, f"restored {table.name} differs"
                self.counts["rows read in restored dumps"] += len(rows)
                self.counts["large arrays restored"] += len(self.large_ids(table))
            assert_sound(restored)
        self.db.run("DROP DATABASE restored WITH (FORCE)")
        file.unlink()
        self.counts["plain dumps" if is_plain else "custom dumps"] += 1

    def dump_whole(self) -> None:
        self.dump([], self.relations(), None)

    def dump_a_table(self) -> None:
        table = self.table()
        selection = [f"--table={name}" for name in [table.name, *self.partitions(table).values()]]
        self.dump(selection, [table], f"CREATE EXTENSION array_ext; {SCHEMAS}")

    def dump_a_schema(self) -> None:
        schema = self.table().schema
        tables = [each for each in self.relations() if each.schema == schema]
        self.dump(["-n", schema], tables, "CREATE EXTENSION array_ext")

    # The run

    def all_rows(self) -> dict[str, Rows]:
        return {table.name: agreeing_rows(self.db, table.name) for table in self.relations()}

    def check_touched(self) -> None:
        for table in self.relations():
            if table.name in self.touched:
                self.counts["rows read after steps"] += len(agreeing_rows(self.db, table.name))

    def start(self) -> None:
        for db in [self.db, self.subscriber]:
            db.run(f"CREATE TABLESPACE elsewhere LOCATION '{db.cluster.sandbox.folder()}'")
            db.run(TABLES)
        self.subscriber.run(RUN_COMMANDS)
        tables = self.tables()
        self.run(f"CREATE PUBLICATION p FOR TABLE commands, {', '.join(t.name for t in tables)}")
        for table in 2 * tables:
            self.insert_into(table)
        self.subscribe()

    def finish(self) -> None:
        while self.snapshots:
            self.close_snapshot()
        self.vacuum()
        self.dump_whole()
        self.check_subscriber()

    def steps(self) -> dict[str, Step]:
        return (
            self.row_changes()
            | self.table_changes()
            # It uses temporary tables, so it cannot be part of a prepared transaction.
            | named(self.refresh_concurrently)
            | named(self.attach_partition, self.detach_partition, self.drop_partition)
            | named(self.changes_to_one_row, self.savepoints, self.rollback)
            | named(self.prepared_transaction, self.open_snapshot, self.read_snapshot)
            | named(self.vacuum, self.vacuum_full, self.reindex)
            | named(self.pause_subscriber, self.subscribe_again, self.set_replicate_patches)
            | named(self.dump_whole, self.dump_a_table, self.dump_a_schema)
        )

    def deal(self) -> list[str]:
        """A round has every kind of step, in a random order, and the common ones again."""
        common = ["insert", "changes_to_one_row", "open_snapshot", "pause_subscriber"]
        names = [*self.steps(), *(edit.__name__ for edit in EDITS), *common]
        self.random.shuffle(names)
        return names

    def lacks_a_large_array(self) -> bool:
        published = [table for table in self.tables() if table.is_published]
        return self.large and not any(self.large_ids(table) for table in published)

    def play(self, rounds: int) -> None:
        steps = self.steps() | named(self.start, self.finish)
        names = ["start", *(name for _ in range(rounds) for name in self.deal()), "finish"]
        for number, name in enumerate(names):
            self.recent.append(f"-- step {number}: {name}")
            try:
                if name != "start" and self.lacks_a_large_array():
                    self.take(named(self.insert_a_large_array))
                self.counts["steps with a paused subscriber"] += self.is_paused
                self.take(steps, name)
                self.check_touched()
                self.touched.clear()
                assert_sound(self.db)
            except BaseException as error:
                error.add_note(f"seed {self.seed}, step {number} ({name}), after:")
                error.add_note("\n".join(self.recent))
                raise


def named(*steps: Step) -> dict[str, Step]:
    return {step.__name__: step for step in steps}


def assert_sound(db: Database) -> None:
    problems = db.problems()
    assert not problems, f"md_check() in {db.name} gives {problems}"
