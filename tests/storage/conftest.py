"""Fixtures for the tests of ownership, backups and replication."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import pytest

import released
from cluster import Cluster
from database import Database, trouble_in
from stored import A, B, create


@pytest.fixture
def src(db: Database) -> None:
    """The table src (id, a), holding A and B."""
    create(db, "src", A, B)


@pytest.fixture(scope="session")
def old_template(cluster: Cluster) -> str:
    cluster.psql("CREATE DATABASE old_template")
    with Database(cluster, "old_template") as db:
        released.install(db)
        released.fill(db)
    return db.name


@pytest.fixture(scope="session")
def old_large_template(cluster: Cluster, old_template: str) -> str:
    with released.copy_database(cluster, old_template, "old_large_template") as db:
        released.add_large(db)
    return db.name


@contextmanager
def _checked_copy(cluster: Cluster, template: str) -> Iterator[Database]:
    log_start = cluster.logfile.stat().st_size
    try:
        with released.copy_database(cluster, template, "old") as db:
            yield db
        assert trouble_in(cluster.log(log_start)) == []
        with Database(cluster, "old") as db:
            assert db.problems() == []
    finally:
        cluster.psql("DROP DATABASE old WITH (FORCE)")


@pytest.fixture
def old(cluster: Cluster, old_template: str) -> Iterator[Database]:
    """A database of release 0.1.0, after `released.fill`. It is checked as `db` is."""
    with _checked_copy(cluster, old_template) as db:
        yield db


@pytest.fixture
def old_large(cluster: Cluster, old_large_template: str) -> Iterator[Database]:
    """The same after `released.add_large`."""
    with _checked_copy(cluster, old_large_template) as db:
        yield db


@pytest.fixture
def old_server(new_server: Callable[..., Database]) -> Callable[..., Database]:
    """Starts servers of the test's own, each with a database like `old`."""

    def start(**settings: object) -> Database:
        db = new_server(**settings)
        released.install(db)
        released.fill(db)
        return db

    return start
