"""Throwaway PostgreSQL servers with the extension installed, for the demo, tests and benchmarks.

    with Sandbox("release") as sandbox:
        cluster = sandbox.cluster(shared_buffers="1GB")
        print(cluster.psql("CREATE EXTENSION array_ext"))

Everything lives in one temporary folder: a copy of PostgreSQL, the data and the sockets. So no
existing cluster or system folder is touched, and the server needs no access to the checkout.
This module uses the standard library only, since the demo runs without the tests' packages.
"""

import contextlib
import os
import pwd
import re
import shutil
import signal
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any, Self

ROOT = Path(__file__).resolve().parent.parent
SUPERUSER = "postgres"
PORT = 5432  # only names the socket file: nothing listens on TCP
START_TIMEOUT_SECONDS = 300


def _output(*command: str | Path) -> str:
    return subprocess.check_output(command, text=True).strip()


def _pg_config() -> str:
    return os.environ.get("PG_CONFIG") or _output(ROOT / "scripts/find-pg-config")


def major_version() -> int:
    """That of the PostgreSQL that a sandbox copies by default."""
    return int(re.findall(r"\d+", _output(_pg_config(), "--version"))[0])


def _move_prefix(bindir: Path, old: Path) -> None:
    """Makes copies of conda's programs use the folders beside them, and not those in `old`.

    They have their paths written into them, each followed by room for a longer one.
    """
    padded = re.compile(re.escape(bytes(old)) + rb"([^\0]*)\0+")

    def moved(found: re.Match[bytes]) -> bytes:
        path = bytes(bindir.parent) + found[1]
        return path.ljust(len(found[0]), b"\0") if len(path) < len(found[0]) else found[0]

    for program in [bindir / "postgres", bindir / "initdb", *bindir.glob("pg_*")]:
        program.write_bytes(padded.sub(moved, program.read_bytes()))


class Sandbox:
    """A private copy of PostgreSQL with the files of `scripts/build PROFILE`, and its clusters.

    It is the PostgreSQL of `pg_config`, or else of PG_CONFIG. Without a profile it stays as it is.
    """

    def __init__(self, profile: str | None = "dev", pg_config: str | None = None) -> None:
        program = pg_config or _pg_config()
        options = ("--bindir", "--pkglibdir", "--sharedir")
        self._folders = [Path(_output(program, option)) for option in options]
        self._package = ROOT / "target/package" / profile if profile else None
        if self._package and not (self._package / self._folders[1].relative_to("/")).is_dir():
            raise FileNotFoundError(f"the extension is not built: run `make extension-{profile}`")
        # PostgreSQL refuses to run as root.
        self._account = pwd.getpwnam("nobody") if os.geteuid() == 0 else None
        self._clusters: list[Cluster] = []

    def __enter__(self) -> Self:
        # Treat these as Ctrl-C, so that __exit__ runs. pytest would carry on after a SystemExit.
        # A background job starts with SIGINT ignored, and its children would inherit that.
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, signal.default_int_handler)
        self.path = Path(tempfile.mkdtemp(prefix="array_ext-"))
        try:
            self._install()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            for cluster in self._clusters:
                cluster.stop("immediate")
        finally:
            shutil.rmtree(self.path)
            signal.signal(signal.SIGINT, previous)

    def _install(self) -> None:
        # PostgreSQL finds its libraries and shared files relative to its executable.
        self.prefix = self.path / "install"
        unused = shutil.ignore_patterns("doc", "man", "terminfo", "pgxs", "*.a", "array_ext*")
        for folder in self._folders:
            inside = folder.relative_to("/")
            shutil.copytree(
                folder,
                self.prefix / inside,
                ignore=unused,
                ignore_dangling_symlinks=True,
                dirs_exist_ok=True,
            )
            # copytree takes a relative link for a dangling one, and libraries are found by such.
            for link in folder.glob("*.so*"):
                copy = self.prefix / inside / link.name
                if link.is_symlink() and link.exists() and not copy.exists():
                    copy.symlink_to(link.readlink())
            if self._package and (self._package / inside).is_dir():
                shutil.copytree(self._package / inside, self.prefix / inside, dirs_exist_ok=True)
        self.bindir, _, self.sharedir = (
            self.prefix / path.relative_to("/") for path in self._folders
        )
        if (self._folders[0].parent / "conda-meta").is_dir():
            _move_prefix(self.bindir, self._folders[0].parent)
        for path in [self.path, *self.path.rglob("*")]:
            self.hand_over(path)

    def hand_over(self, path: Path) -> None:
        """Makes a file or folder the server user's."""
        if self._account:
            os.chown(path, self._account.pw_uid, self._account.pw_gid)

    def folder(self) -> Path:
        """A new folder that both the caller and the server may use."""
        path = Path(tempfile.mkdtemp(prefix="", dir=self.path))
        self.hand_over(path)
        return path

    def share(self, file: Path) -> Path:
        """A copy of `file` that the server may read."""
        copy = Path(shutil.copyfile(file, self.folder() / file.name))
        self.hand_over(copy)
        return copy

    def as_server_user(self) -> dict[str, Any]:
        """Arguments that make `subprocess` run a program as the server's user."""
        account = self._account
        user = account and {"user": account.pw_uid, "group": account.pw_gid, "extra_groups": []}
        return {"cwd": self.path, **(user or {})}

    def empty_cluster(self) -> "Cluster":
        """A cluster with no data folder yet, to be filled by `initdb` or a base backup."""
        self._clusters.append(Cluster(self))
        return self._clusters[-1]

    def cluster(self, **settings: object) -> "Cluster":
        """A new running cluster."""
        cluster = self.empty_cluster()
        cluster.initdb()
        cluster.start(**settings)
        return cluster


class Cluster:
    """One data folder and its server. Leaving a `with` block stops and removes it."""

    def __init__(self, sandbox: Sandbox) -> None:
        self.sandbox = sandbox
        self.path = sandbox.folder()
        self.datadir = self.path / "data"
        self.logfile = self.path / "log"
        self.settings: dict[str, object] = {
            "listen_addresses": "",
            "unix_socket_directories": self.path,
            "port": PORT,
        }
        self._server: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop("immediate")
        shutil.rmtree(self.path)

    def conninfo(self, dbname: str = "postgres", user: str = SUPERUSER) -> str:
        """A libpq connection string."""
        fields = {"host": str(self.path), "port": str(PORT), "dbname": dbname, "user": user}
        escapes = str.maketrans({"\\": "\\\\", "'": "\\'"})
        return " ".join(f"{key}='{value.translate(escapes)}'" for key, value in fields.items())

    def environment(self) -> dict[str, str]:
        """The caller's environment, with every libpq variable pointing here and nowhere else."""
        kept = {key: value for key, value in os.environ.items() if not key.startswith("PG")}
        kept.pop("RUST_BACKTRACE", None)  # pgrx would add a backtrace to every error's detail
        return kept | {"PGHOST": str(self.path), "PGPORT": str(PORT), "PGUSER": SUPERUSER}

    def run(
        self, program: str, *args: str | Path, stdin: str | None = None, check: bool = True
    ) -> subprocess.CompletedProcess[str]:
        """Runs one of PostgreSQL's programs against this cluster, as the server's user."""
        done = subprocess.run(
            [self.sandbox.bindir / program, *args],
            input=stdin or "",
            capture_output=True,
            text=True,
            env=self.environment() | {"LC_ALL": "C"},
            **self.sandbox.as_server_user(),
        )
        if check and done.returncode != 0:
            raise RuntimeError(f"{program} failed:\n{done.stdout[-2000:]}{done.stderr[-4000:]}")
        return done

    def psql(self, script: str, dbname: str = "postgres") -> str:
        """Runs a script, stopping at the first error, and returns its unaligned output."""
        return self.run("psql", "-XqAt", "-vON_ERROR_STOP=1", "-d", dbname, stdin=script).stdout

    def initdb(self, *more: str) -> None:
        options = ["--no-sync", "--auth=trust", "--encoding=UTF8", "--locale=C"]
        self.run("initdb", *options, *more, "-U", SUPERUSER, "-D", self.datadir)

    def start(self, **settings: object) -> None:
        """Starts the server and waits for it. Settings are kept for later starts."""
        self.settings |= settings
        options = [f"--{name}={value}" for name, value in self.settings.items()]
        with self.logfile.open("ab") as log:
            # In its own session, so that Ctrl-C in psql cancels a query and spares the server.
            self._server = subprocess.Popen(
                [self.sandbox.bindir / "postgres", "-D", self.datadir, *options],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=self.environment(),
                start_new_session=True,
                **self.sandbox.as_server_user(),
            )
        deadline = time.monotonic() + START_TIMEOUT_SECONDS
        while self.run("pg_isready", "-d", "postgres", check=False).returncode != 0:
            if self._server.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"the server did not start:\n{self.log()[-4000:]}")
            time.sleep(0.02)

    def stop(self, mode: str = "fast") -> None:
        """Shuts the server down, if it runs: `fast` or `immediate`."""
        if self._server:
            self._server.send_signal({"fast": signal.SIGINT, "immediate": signal.SIGQUIT}[mode])
            self._server.wait()
            self._server = None

    def kill(self) -> None:
        """Kills the server and all its backends at once, with no chance to write anything."""
        assert self._server, "the server is not running"
        pid = self._server.pid
        # Frozen, it can neither start another child nor reap one and free its id.
        os.kill(pid, signal.SIGSTOP)
        os.waitid(os.P_PID, pid, os.WSTOPPED)
        children = [child for child in _processes() if _stat(child)[1:2] == [str(pid)]]
        for child in children:
            os.kill(child, signal.SIGKILL)
        # The next server refuses to start while one of them holds the shared memory.
        while any(_stat(child)[:1] not in ([], ["Z"]) for child in children):
            time.sleep(0.01)
        self._server.kill()
        self._server.wait()
        self._server = None

    def log(self, offset: int = 0) -> str:
        """The server's log, from a byte offset."""
        with self.logfile.open("rb") as log:
            log.seek(offset)
            return log.read().decode(errors="replace")


def _processes() -> list[int]:
    return [int(name) for name in os.listdir("/proc") if name.isdigit()]


def _stat(pid: int) -> list[str]:
    """A process's state, parent and so on; empty once it is gone."""
    with contextlib.suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return []
