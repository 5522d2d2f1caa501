"""ALTER EXTENSION UPDATE from each release gives what CREATE EXTENSION does."""

import json
import re
import tomllib

import pytest

from cluster import ROOT, Sandbox

VERSION = tomllib.loads((ROOT / "Cargo.toml").read_text())["workspace"]["package"]["version"]
RELEASES = sorted(ROOT.glob("sql/releases/array_ext--*.sql"))
CELLS = "md_generate('[y(0:299),x(0:299)]', 'y * x')"


@pytest.fixture
def server():
    """With a copy of PostgreSQL of its own, since the tests change the extension's scripts."""
    with Sandbox("dev") as sandbox:
        yield sandbox.cluster(fsync="off")


def definitions(server, database):
    """Only a dump for pg_upgrade has an extension's objects. It also has their numbers."""
    dump = server.run("pg_dump", "--binary-upgrade", "--schema-only", database).stdout
    dump = re.sub(r"(?m)^(--|\\(un)?restrict).*\n", "", dump)
    numbered = re.compile(r"binary_upgrade_set_next|relfrozenxid|binary_upgrade_create_empty")
    return sorted(part.strip() for part in dump.split(";\n") if not numbered.search(part))


def differences(server, version, script):
    """Installs an old release with some data, updates it, and compares it with a fresh one."""
    server.psql("CREATE DATABASE fresh; CREATE DATABASE old")
    server.psql("CREATE EXTENSION array_ext", "fresh")
    installed = server.sandbox.sharedir / f"extension/array_ext--{version}.sql"
    installed.write_text(script)
    server.psql(
        f"""CREATE EXTENSION array_ext VERSION '{version}';
        CREATE TABLE t AS SELECT {CELLS} AS a;
        ALTER EXTENSION array_ext UPDATE""",
        "old",
    )
    state = f"SELECT a = {CELLS}, (SELECT count(*) FROM md_check()) FROM t; DROP TABLE t"
    assert server.psql(state, "old") == "t|0\n"
    return set(definitions(server, "old")) ^ set(definitions(server, "fresh"))


def test_the_versions_agree():
    meta = json.loads((ROOT / "META.json").read_text())
    assert meta["version"] == meta["provides"]["array_ext"]["version"] == VERSION


def test_an_update_script_has_the_same_frame_as_the_install_script():
    updates = list(ROOT.glob(f"sql/array_ext--*--{VERSION}.sql"))
    assert updates
    for update in updates:
        for part in ["begin", "define", "finish"]:
            assert (ROOT / f"sql/{part}.sql").read_text() in update.read_text(), (update, part)


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_an_updated_release_equals_a_fresh_install(server, release):
    version = release.stem.removeprefix("array_ext--")
    assert differences(server, version, release.read_text()) == set(), "see CONTRIBUTING.md"


@pytest.mark.parametrize("complete", [True, False])
def test_an_update_script_that_forgets_something_is_noticed(server, complete):
    script = (server.sandbox.sharedir / f"extension/array_ext--{VERSION}.sql").read_text()
    update = """CREATE FUNCTION md_io_reset() RETURNS void
        AS 'MODULE_PATHNAME', 'marray_md_io_reset' LANGUAGE c PARALLEL RESTRICTED;"""
    if complete:
        update += "COMMENT ON FUNCTION md_io_reset IS 'sets the counts of md_io_stats() to zero';"
    (server.sandbox.sharedir / f"extension/array_ext--older--{VERSION}.sql").write_text(update)
    found = differences(server, "older", script + "DROP FUNCTION public.md_io_reset;")
    assert [line.split("(")[0] for line in found] == ["COMMENT ON FUNCTION public.md_io_reset"] * (
        not complete
    )
