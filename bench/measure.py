"""Timing, memory and tables, for all benchmarks."""

import math
import statistics
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from database import Database

MOST_RUNS = 300
ROUNDS = 7
ROUND_SECONDS = 0.25


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def median_ms(
    work: Callable[[int], Any],
    check: Callable[[int, Any], object] = lambda run, answer: None,
) -> float:
    """The median of at least three runs, and as many more as take `ROUND_SECONDS`.

    An earlier run warms up, and is the only one if it takes over 10 s. `work` gets the number of
    the run, and `check` that and the answer, outside the timing.
    """
    times: list[float] = []
    while len(times) <= 3 or (sum(times[1:]) < ROUND_SECONDS and len(times) <= MOST_RUNS):
        start = time.perf_counter()
        answer = work(len(times))
        times.append(time.perf_counter() - start)
        check(len(times) - 1, answer)
        if times[0] > 10:
            return 1000 * times[0]
    return 1000 * statistics.median(times[1:])


def in_turns(*timers: Callable[[], float], slow_ms: float = math.inf) -> list[float]:
    """The median of each timer's results over several rounds, in which they take turns.

    On a shared machine that gives all the same share of slow moments. One that takes longer than
    `slow_ms` has only the first round.
    """
    results = [[timer()] for timer in timers]
    for _ in range(ROUNDS - 1):
        for timer, times in zip(timers, results, strict=True):
            if times[0] < slow_ms:
                times.append(timer())
    return [statistics.median(times) for times in results]


@contextmanager
def peak_mib(db: Database) -> Iterator[list[float]]:
    """Samples the backend's anonymous memory, which leaves out shared buffers and its program."""
    status, peak = Path(f"/proc/{db.conn.info.backend_pid}/status"), [0.0]
    done = threading.Event()

    def watch() -> None:
        while True:
            peak[0] = max(peak[0], int(status.read_text().split("RssAnon:")[1].split()[0]) / 1024)
            if done.wait(0.005):
                return

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield peak
    finally:
        done.set()
        watcher.join()


def figure(value: float) -> str:
    """Two digits, or all those before the point."""
    return f"{value:,.0f}" if value >= 9.95 else f"{value:#.2g}"


def table(title: str, head: Iterable[str], rows: Iterable[Iterable[str | float | None]]) -> None:
    """Prints Markdown, a row as soon as it is there."""
    head = list(head)
    print(f"\n{title}\n\n| {' | '.join(head)} |\n{'|---' * len(head)}|", flush=True)
    for row in rows:
        cells = [figure(cell) if isinstance(cell, float) else str(cell or "") for cell in row]
        print(f"| {' | '.join(cells)} |", flush=True)
