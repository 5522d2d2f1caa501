"""Runs a statement as an ordinary role under a cap on memory, and watches how it behaves.

A backend answers `pg_log_backend_memory_contexts` exactly where it would answer a cancel. So asking
again and again finds the longest wait that any cancel could have had, in one run.

Time in which the backend was ready to run but had no processor is left out. A busy machine thus
does not lengthen a wait.
"""

import contextlib
import itertools
import re
import subprocess
import threading
import time
from dataclasses import dataclass
from pathlib import Path

import psycopg

from database import Database

MEMORY_CAP = 2 << 30
# What the manual promises.
LONGEST_WAIT_SECONDS = 1.0
# Between two requests. It counts towards the next wait, so no wait is measured too short.
PAUSE_SECONDS = 0.1
# Only to turn a hang into a failure.
GIVE_UP_SECONDS = 300

CANCELED = "57014"
TOO_MUCH = {"53200", "53400", "54000"}


@dataclass
class Outcome:
    rows: list[tuple[object, ...]] | None = None
    sqlstate: str | None = None
    message: str = ""
    hint: str | None = None
    is_connection_lost: bool = False
    longest_wait: float = 0.0
    seconds: float = 0.0
    peak_bytes: int = 0

    def faults(self) -> list[str]:
        """What no statement may do, whatever its arguments."""
        found = []
        if self.is_connection_lost:
            found.append(f"lost its connection: {self.message}")
        if self.sqlstate == "XX000":
            found.append(f"internal error: {self.message}")
        if self.sqlstate in TOO_MUCH and not self.hint:
            found.append(f"no hint for {self.sqlstate}: {self.message}")
        if self.longest_wait > LONGEST_WAIT_SECONDS:
            found.append(f"a cancel could wait {self.longest_wait:.1f} s")
        return found


def cap_memory(session: Database, cap: int = MEMORY_CAP, kind: str = "as") -> None:
    """Limits the address space of a session's backend, as `ulimit -v` does, or its `data`."""
    command = ["prlimit", f"--pid={session.conn.info.backend_pid}", f"--{kind}={cap}"]
    subprocess.run(command, check=True, **session.cluster.sandbox.as_server_user())


def status_bytes(pid: int, field: str) -> int:
    """A size from /proc/PID/status, such as VmSize; zero once the process is gone."""
    try:
        lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    except OSError:
        return 0
    return sum(int(line.split()[1]) << 10 for line in lines if line.startswith(f"{field}:"))


class _Clock:
    """Seconds that pass while a process runs or sleeps."""

    def __init__(self, pid: int) -> None:
        self._file = Path(f"/proc/{pid}/schedstat")
        self._queued = 0.0

    def now(self) -> float:
        with contextlib.suppress(OSError):
            self._queued = int(self._file.read_text().split()[1]) / 1e9
        return time.monotonic() - self._queued


class Probe:
    """Runs each statement in a new session of `user`. `admin` is a superuser's."""

    def __init__(self, admin: Database, user: str) -> None:
        self.admin = admin
        self.user = user

    def run(self, sql: str, setup: str = "", cancel_after: float = 60) -> Outcome:
        """Runs `setup` and then `sql`, which is canceled if it takes `cancel_after` seconds.

        The statement can set the time anew with a notice, such as "cancel after 2".
        """
        with Database(self.admin.cluster, self.admin.name, self.user) as session:
            cap_memory(session)
            if setup:
                session.run(setup)
            outcome = Outcome()
            pid = session.conn.info.backend_pid
            runner = threading.Thread(target=_execute, args=(session, sql, outcome), daemon=True)
            clock = _Clock(pid)
            start = answered = clock.now()
            deadline = start + cancel_after
            runner.start()
            while runner.is_alive():
                runner.join(PAUSE_SECONDS)
                while session.notices:
                    if match := re.fullmatch(r"cancel after (.+)", session.notices.pop(0)):
                        deadline = clock.now() + float(match[1])
                if runner.is_alive() and clock.now() > deadline:
                    self._cancel(pid, runner)
                elif runner.is_alive():
                    self._ask(pid, runner)
                outcome.longest_wait = max(outcome.longest_wait, clock.now() - answered)
                answered = clock.now()
            outcome.seconds = answered - start
            outcome.peak_bytes = status_bytes(pid, "VmHWM")
        return outcome

    def _cancel(self, pid: int, runner: threading.Thread) -> None:
        self.admin.run("SELECT pg_cancel_backend(%s)", pid)
        runner.join(GIVE_UP_SECONDS)
        assert not runner.is_alive(), "the statement ignores a cancel"

    def _ask(self, pid: int, runner: threading.Thread) -> None:
        """Returns once the backend has checked for interrupts, or the statement has ended."""
        cluster = self.admin.cluster
        offset = cluster.logfile.stat().st_size
        deadline = time.monotonic() + GIVE_UP_SECONDS
        # A request is lost if it comes while the answer to the last is being written.
        for attempt in itertools.count():
            if attempt % 10 == 0:
                self.admin.run("SELECT pg_log_backend_memory_contexts(%s)", pid)
            runner.join(0.005)
            if not runner.is_alive() or f"memory contexts of PID {pid}" in cluster.log(offset):
                return
            assert time.monotonic() < deadline, "the statement never checks for interrupts"


def _execute(session: Database, sql: str, outcome: Outcome) -> None:
    try:
        cursor = session.run(sql)
        outcome.rows = cursor.fetchall() if cursor.description else []
    except psycopg.Error as error:
        outcome.sqlstate = error.sqlstate
        outcome.message = error.diag.message_primary or str(error)
        outcome.hint = error.diag.message_hint
        outcome.is_connection_lost = session.conn.closed
