"""The .deb and the tarball each give a stock, running server all that the README shows."""

import os
import subprocess
import tarfile

import pytest

from cluster import ROOT, Sandbox
from database import Database
from pages import run, sql_of


@pytest.fixture(scope="module")
def packages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("packages")
    subprocess.run([ROOT / "scripts/package", "dev", folder], check=True)
    return folder


@pytest.fixture
def stock():
    with Sandbox(None) as sandbox, Database(sandbox.cluster(fsync="off"), "postgres") as db:
        db.fails("0A000", "CREATE EXTENSION array_ext")
        yield db


def assert_works(db, client):
    db.run("CREATE EXTENSION array_ext")
    run(db, sql_of(ROOT / "README.md"))
    command = [client, "info", "--table", "scenes", "--column", "img"]
    assert "1999" in subprocess.check_output(command, env=db.cluster.environment(), text=True)


def test_the_deb(packages, stock):
    (deb,), prefix = packages.glob("*.deb"), stock.cluster.sandbox.prefix
    major = stock.conn.info.server_version // 10000
    if stock.cluster.sandbox.bindir != prefix / f"usr/lib/postgresql/{major}/bin":
        pytest.skip("this PostgreSQL is not Debian's")
    depends = subprocess.check_output(["dpkg-deb", "--field", deb, "Depends"], text=True)
    assert depends.startswith(f"postgresql-{major}, ") and "libc6" in depends
    assert "libproj25 | libproj22, proj-data" in depends
    subprocess.run(["dpkg-deb", "--extract", deb, prefix], check=True)
    assert_works(stock, prefix / "usr/bin/marray")


def test_the_tarball(packages, stock, tmp_path):
    with tarfile.open(*packages.glob("*.tar.gz")) as archive:
        archive.extractall(tmp_path / "odd name", filter="data")
    (install,) = tmp_path.glob("odd name/*/install")
    other = tmp_path / "pg_config"
    other.write_text("#!/bin/sh\necho PostgreSQL 14.1")
    other.chmod(0o755)

    def install_with(pg_config):
        environment = os.environ | {"PG_CONFIG": str(pg_config), "PREFIX": str(tmp_path)}
        return subprocess.run([install], env=environment, capture_output=True, text=True)

    refused = install_with(other)
    assert (refused.returncode, "PostgreSQL 14.1" in refused.stderr) == (1, True)
    assert install_with(stock.cluster.sandbox.bindir / "pg_config").returncode == 0
    assert_works(stock, tmp_path / "bin/marray")
