"""Shards behind postgres_fdw: the work goes to the cells, and the cells stay."""

import re
import subprocess
import sys

import numpy as np
import pytest

from cells import expect
from cluster import ROOT
from database import SETTINGS, Database, trouble_in
from pages import blocks_of, run, sql_of
from shards import Shards

PAGE = ROOT / "docs/guides/scaling.md"
QUERIES = [re.sub(r"-- =>.*", "", sql) for sql in blocks_of(PAGE)]
DAY, Y, X = np.ogrid[:128, :256, :256]
CUBE = (DAY * 7919 + Y * Y * 31 + X**3) % 60000


@pytest.fixture(scope="module")
def shards(sandbox):
    with Shards(sandbox, **SETTINGS) as shards:
        yield shards
        for server in [shards.coordinator, shards.standby, *shards.shards]:
            assert trouble_in(server.log()) == []
            with Database(server, "postgres") as db:
                assert server is shards.standby or db.problems() == []


@pytest.fixture
def db(shards):
    """A new connection, so the library is not loaded yet. Its changes are rolled back."""
    with Database(shards.coordinator, "postgres") as db:
        db.run("BEGIN")
        yield db


def test_the_page_gives_the_results_it_states(db):
    run(db, sql_of(PAGE))


@pytest.mark.parametrize("statistics", ["none", "analyzed", "remote"])
def test_the_shards_compute_and_send_only_results(shards, db, statistics):
    if statistics == "analyzed":
        db.run("ANALYZE scenes, slabs")
    for server in ["shard0", "shard1"] * (statistics == "remote"):
        db.run(f"ALTER SERVER {server} OPTIONS (use_remote_estimate 'on')")
    one_row = "SELECT md_one(md_avg(a)) FROM slabs WHERE slab = 2 GROUP BY slab"
    for sql in [one_row, *QUERIES]:
        remote = [line for line in db.column(f"EXPLAIN VERBOSE {sql}") if "Remote SQL" in line]
        assert len(remote) == (1 if sql == one_row else 2)
        assert all(re.search(r"md_(avg|some|max|subset)\(", line) for line in remote), remote
        before = shards.bytes_from_shards()
        db.run(sql)
        assert shards.bytes_from_shards() - before < 5000, sql


def test_a_plain_select_list_fetches_the_cells(shards, db):
    before = shards.bytes_from_shards()
    assert db.one("SELECT md_max(a) FROM slabs WHERE slab = 0") == CUBE[:32].max()
    assert shards.bytes_from_shards() - before > CUBE[:32].size


def test_statistics_and_windows_are_those_of_the_whole_array(db):
    count, least, greatest, total, mean, deviation = db.one(QUERIES[2])
    assert (count, least, greatest, total) == (CUBE.size, CUBE.min(), CUBE.max(), int(CUBE.sum()))
    np.testing.assert_allclose(
        [float(mean), float(deviation)], [CUBE.mean(), CUBE.std()], atol=1e-6, rtol=0
    )
    window = QUERIES[3].replace("[30:33,7:7,8:9]", "[20:99,100:119,250:*]").strip().rstrip(";")
    expect(db, window, CUBE[20:100, 100:120, 250:], [20, 100, 250])


def test_md_one_refuses_two_values(db):
    assert db.one("SELECT md_one(v) FROM unnest('{NULL,3,NULL}'::int[]) AS v") == 3
    db.fails("21000", "SELECT md_one(md_max(a)) FROM slabs")


def test_a_shard_that_is_down_is_an_error_until_its_standby_answers(shards, db):
    expected = db.one(QUERIES[2])
    db.run("COMMIT")
    shards.shards[1].stop()
    try:
        for sql in QUERIES:
            db.fails("08001", sql)
        db.run("BEGIN")
        hosts = f"{shards.shards[1].path},{shards.standby.path}"
        db.run(f"ALTER SERVER shard1 OPTIONS (SET host '{hosts}')")
        assert db.one(QUERIES[2]) == expected
    finally:
        shards.shards[1].start()


def test_the_demo():
    command = [sys.executable, ROOT / "scripts/demo_cluster.py", "dev"]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert str(CUBE.sum()) in output
    assert re.findall(r"ERROR: +(.*)", output) == ['could not connect to server "shard1"']
    assert re.search(rf"3 \| +{CUBE[96:].max()}\n", output.partition("standby can answer")[2])
