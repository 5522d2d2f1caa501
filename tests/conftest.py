"""Fixtures: one server for the run, and a fresh database for each test."""

import itertools
import os
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

from cluster import ROOT, Cluster, Sandbox, major_version
from database import SETTINGS, Database, forced_plans, trouble_in

TEMPLATE = "with_array_ext"
_numbers = itertools.count()

# libpq reads these, and one of them (PGHOSTADDR, PGSERVICE) could lead it to another server.
for _name in list(os.environ):
    if _name.startswith("PG") and not _name.startswith("PG_CONFIG"):
        del os.environ[_name]


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption(
        "--forced-plans", action="store_true", help="compile every query, and run it in parallel"
    )


def pytest_configure(config: pytest.Config) -> None:
    if config.getoption("--forced-plans"):
        SETTINGS.update(forced_plans())


@pytest.fixture(scope="session")
def sandbox() -> Iterator[Sandbox]:
    with Sandbox("dev") as sandbox:
        yield sandbox


@pytest.fixture(scope="session")
def cluster(sandbox: Sandbox) -> Cluster:
    cluster = sandbox.cluster(**SETTINGS)
    cluster.psql(f"CREATE DATABASE {TEMPLATE}")
    cluster.psql("CREATE EXTENSION array_ext", TEMPLATE)
    return cluster


@pytest.fixture
def db(cluster: Cluster) -> Iterator[Database]:
    """A fresh database. The test fails if it leaves it unsound, or trouble in the server's log."""
    name = f"test_{next(_numbers)}"
    log_start = cluster.logfile.stat().st_size
    with Database(cluster, "postgres") as admin:
        admin.run(f"CREATE DATABASE {name} TEMPLATE {TEMPLATE}")
    with Database(cluster, name) as database:
        yield database
    assert trouble_in(cluster.log(log_start)) == []
    with Database(cluster, name) as database:
        problems = database.problems()
    with Database(cluster, "postgres") as admin:
        admin.run(f"DROP DATABASE {name} WITH (FORCE)")
    assert problems == []


@pytest.fixture
def rng(request: pytest.FixtureRequest) -> np.random.Generator:
    """Seeded by the test's name."""
    return np.random.default_rng(zlib.crc32(request.node.name.encode()))


@pytest.fixture(scope="session")
def real_data() -> Path:
    """The folder of real sample files, which is kept outside the repository."""
    folder = ROOT.parent / "shared/data"
    if not folder.is_dir():
        pytest.skip("the sample files are absent: ../shared/data")
    return folder


@pytest.fixture(scope="session")
def generated_data(tmp_path_factory: pytest.TempPathFactory) -> Path:
    # Its libraries are slow to import, and most runs need none of them.
    import stand_ins

    folder = tmp_path_factory.mktemp("stand_ins")
    stand_ins.write_all(folder)
    return folder


@pytest.fixture(params=["generated", "real"])
def data(request: pytest.FixtureRequest) -> Path:
    """Sample files, for a test that holds whatever their cells are. It runs on both kinds."""
    folder: Path = request.getfixturevalue(f"{request.param}_data")
    return folder


@pytest.fixture
def role(db: Database) -> Callable[[], str]:
    """Makes ordinary roles that may create tables in the schema public."""

    def make() -> str:
        name = f"role_{next(_numbers)}"
        db.run(f"CREATE ROLE {name} LOGIN; GRANT CREATE ON SCHEMA public TO {name}")
        return name

    return make


@pytest.fixture
def blank(cluster: Cluster) -> Iterator[Database]:
    """A second database, without the extension."""
    name = f"blank_{next(_numbers)}"
    cluster.psql(f"CREATE DATABASE {name}")
    with Database(cluster, name) as database:
        yield database
    with Database(cluster, name) as database:
        problems = database.problems()
    cluster.psql(f"DROP DATABASE {name} WITH (FORCE)")
    assert problems == []


@pytest.fixture
def new_cluster(
    sandbox: Sandbox, request: pytest.FixtureRequest
) -> Iterator[Callable[[], Cluster]]:
    """Makes clusters with no data folder yet, and checks their logs at the end."""
    with ExitStack() as stack:
        made: list[Cluster] = []

        def make() -> Cluster:
            made.append(stack.enter_context(sandbox.empty_cluster()))
            made[-1].settings |= SETTINGS
            return made[-1]

        yield make
        trouble = [line for cluster in made for line in trouble_in(cluster.log())]
        # A subscriber on PostgreSQL 18 says so of any partition with an AFTER trigger.
        routed = request.node.get_closest_marker("subscriber_routes_to")
        names = routed.args if routed and major_version() >= 18 else ()
        known = tuple(f'resource was not closed: relation "{name}"' for name in names)
        assert [line for line in trouble if not line.endswith(known)] == []


@pytest.fixture
def new_server(new_cluster: Callable[[], Cluster]) -> Iterator[Callable[..., Database]]:
    """Starts servers of the test's own, with the extension, and connects to them."""
    with ExitStack() as stack:

        def start(**settings: object) -> Database:
            cluster = new_cluster()
            cluster.initdb()
            cluster.start(**settings)
            cluster.psql("CREATE EXTENSION array_ext")
            return stack.enter_context(Database(cluster, "postgres"))

        yield start
