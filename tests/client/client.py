"""Runs the `marray` program against a test's database."""

import io
import socket
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cluster import ROOT, SUPERUSER, Cluster
from database import Database

PROGRAM = ROOT / "target/debug/marray"
PATIENCE_SECONDS = 120


class Client:
    """It works in `folder`, which is also its home, and has no terminal."""

    def __init__(self, cluster: Cluster, database: str, folder: Path) -> None:
        if not PROGRAM.is_file():
            raise FileNotFoundError("the client is not built: run `make client-dev`")
        self.folder = folder
        self.environment = cluster.environment() | {"PGDATABASE": database, "HOME": str(folder)}

    def start(self, *args: str | Path, **more: Any) -> subprocess.Popen[str]:
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        options: dict[str, Any] = pipes | more
        return subprocess.Popen(
            [PROGRAM, *args],
            cwd=self.folder,
            env=self.environment,
            text=True,
            start_new_session=True,
            **options,
        )

    def run(self, *args: str | Path, **more: Any) -> tuple[int, str, str]:
        with self.start(*args, **more) as process:
            try:
                out, errors = process.communicate(timeout=PATIENCE_SECONDS)
            finally:
                process.kill()
        return process.returncode, out, errors

    def __call__(self, *args: str | Path, **more: Any) -> str:
        """Asserts success, and returns the output."""
        status, out, errors = self.run(*args, **more)
        assert (status, errors) == (0, ""), errors
        return out

    def tells(self, *args: str | Path, **more: Any) -> str:
        """Asserts success, and returns the notices."""
        status, _, notices = self.run(*args, **more)
        assert status == 0, notices
        return notices

    def fails(self, *args: str | Path, **more: Any) -> str:
        """Asserts an orderly failure, and returns the message."""
        status, out, errors = self.run(*args, **more)
        assert (status in (1, 2), out) == (True, ""), (status, errors)
        assert "internal error" not in errors
        return errors.removeprefix("marray: ").strip()

    def refuses(self, format: str, *args: str | Path) -> bool:
        """Asserts a silent success, or one line of error that names the format. Tells which."""
        status, _, errors = self.run(*args)
        assert (status, errors.count("\n")) in [(0, 0), (1, 1)], errors
        assert status == 0 or f"{format} file" in errors, errors
        return status == 1

    def file(self, name: str, content: bytes | NDArray[Any]) -> str:
        """Makes a file of these bytes, or an npy file of these cells."""
        if isinstance(content, bytes):
            (self.folder / name).write_bytes(content)
        else:
            np.save(self.folder / name, content)
        return name

    def listing(self) -> list[str]:
        return sorted(path.name for path in self.folder.iterdir())


class TcpCluster(Cluster):
    """A cluster that also listens on a free port of the loopback address."""

    def start(self, **settings: object) -> None:
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        super().start(listen_addresses="127.0.0.1", port=self.port, **settings)

    def conninfo(self, dbname: str = "postgres", user: str = SUPERUSER) -> str:
        return f"{super().conninfo(dbname, user)} port={self.port}"

    def environment(self) -> dict[str, str]:
        return super().environment() | {"PGPORT": str(self.settings["port"])}


def cells_of(db: Database, expression: str = "data", rest: str = "FROM t") -> NDArray[Any]:
    """An array of one band and any size, with its nulls masked."""
    files = db.conn.execute(
        f"""SELECT md_encode(a, 'npy', '{{"nodata": 0}}'), md_encode(md_is_null(a), 'npy')
        FROM (SELECT {expression} AS a {rest}) AS s""".encode(),
        binary=True,
    ).fetchall()
    ((values, nulls),) = files
    return np.ma.masked_array(np.load(io.BytesIO(values)), np.load(io.BytesIO(nulls)))


def large(*shape: int) -> NDArray[Any]:
    """Cells that all differ, and compress a little."""
    return np.arange(np.prod(shape), dtype="float64").reshape(shape)


def backends(db: Database, condition: str = "true") -> list[int]:
    """The server's processes for the client."""
    return db.column(
        "SELECT pid FROM pg_stat_activity WHERE application_name = 'marray' "
        f"AND datname = current_database() AND {condition}"
    )


def tile_work(marray: Client, db: Database, *args: str | Path) -> tuple[int, int]:
    """Runs a load into the table `t`, and counts the tiles that its backend read and wrote."""
    db.run("""
        CREATE TABLE IF NOT EXISTS work (tiles_read bigint, tiles_written bigint);
        TRUNCATE work;
        CREATE OR REPLACE FUNCTION note_work() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
            INSERT INTO work SELECT tiles_read, tiles_written FROM md_io_stats();
            RETURN NULL;
        END $$;
        CREATE OR REPLACE TRIGGER note_work AFTER INSERT OR UPDATE ON t EXECUTE FUNCTION note_work()
    """)
    marray(*args, "--quiet")
    read, written = db.one("SELECT max(tiles_read), max(tiles_written) FROM work")
    return read, written
