"""Runs the recipes of examples/drivers, which docs/guides/drivers.md shows."""

import os
import re
import subprocess
import sys

import numpy as np
import pytest

from cluster import ROOT

RECIPES = ROOT / "examples/drivers"
JDBC_JAR = os.environ.get("JDBC_JAR", "/usr/share/java/postgresql.jar")
ROW = "float32[0:2]={4,NULL,6}"


@pytest.fixture
def run(tcp, tmp_path):
    """Runs a program as an ordinary role, and returns the lines that it prints."""
    login = {"PGHOST": "127.0.0.1", "PGUSER": "plain", "PGPASSWORD": "plain:pass"}
    more = {"PGDATABASE": "postgres", "NODE_PATH": str(ROOT / "target/drivers/node_modules")}

    def run(*command):
        environment = tcp.environment() | login | more
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.splitlines()

    return run


def test_psql(run, tcp, tmp_path):
    cells = np.arange(600, dtype="float32").reshape(20, 30)
    np.save(tmp_path / "it's a grid.npy", cells)
    variables = ["-vON_ERROR_STOP=1", "-vfile=it's a grid.npy", "-vrow=1"]
    out = run(tcp.sandbox.bindir / "psql", "-XqAt", "-f", RECIPES / "recipe.sql", *variables)
    assert out == [ROW, "4|2"]
    np.testing.assert_array_equal(np.load(tmp_path / "twice.npy"), cells * 2, strict=True)


def test_psycopg(run):
    assert run(sys.executable, RECIPES / "recipe.py") == [
        f"[('{ROW}', [50.0, 20.0, 90.0])]",
        "float32 [[2.0, 4.0, 6.0], [8.0, nan, 12.0]]",
        "float32 [[0.0, 2.0, 4.0], [6.0, 8.0, 10.0]]",
    ]


def test_node_postgres(run):
    assert run("node", RECIPES / "recipe.js") == [
        f"{ROW} [[10,20,30],[40,null,60]]",
        "0 2 4 6 8 10",
    ]


# With a threshold of -1 the driver asks for binary results from the first call on.
@pytest.mark.parametrize("mode", ["binaryTransfer=false", "prepareThreshold=-1"])
def test_jdbc(run, tcp, mode):
    url = f"jdbc:postgresql://127.0.0.1:{tcp.port}/postgres?user=plain&password=plain:pass&{mode}"
    assert run("java", "-cp", JDBC_JAR, RECIPES / "Recipe.java", url) == [
        f"{ROW} [[10.0, 20.0, 30.0], [40.0, null, 60.0]]",
        "[0.0, 2.0, 4.0, 6.0, 8.0, 10.0]",
    ]


def test_rust(run, tcp):
    program = ROOT / "target/debug/examples/rust-postgres"
    assert run(program, f"postgresql://plain:plain%3Apass@127.0.0.1:{tcp.port}/postgres") == [
        f"{ROW} [Some(40.0), None, Some(60.0)]",
        "[0.0, 2.0, 4.0, 6.0, 8.0, 10.0]",
    ]


def test_the_page_shows_the_recipes_as_they_are():
    blocks = re.findall(
        r"```\w+\n(.*?)```", (ROOT / "docs/guides/drivers.md").read_text(), re.DOTALL
    )
    assert sorted(blocks) == sorted(path.read_text() for path in RECIPES.glob("[Rr]ecipe.*"))
