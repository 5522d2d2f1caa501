"""The header's sections on coordinates: their bytes, and their way through a dump."""

import json

import pytest

COORDS = {
    "axes": [
        {"values": [1700000000000000001, None], "units": "ns since 1970-01-01", "type": "int64"},
        {"values": ["a", "é'"], "attrs": {"long_name": "station"}},
        None,
        {"first": 1.0, "step": 2.0},
    ],
    "control": {"axes": [2, 3], "points": [[0.0, 0.5, 10.0, 50.0]]},
    "auxiliary": [
        {"name": "height", "axes": [], "values": [2.0], "units": "m"},
        {"name": "edges", "kind": "first_bound", "axes": [3], "values": [0.0]},
        {"name": "depth", "axes": [1, 2], "values": [1.5, None]},
    ],
}
RECORD = "(p int8,q int8)[0:1,0:1,0:0,0:0]={{{{(1,2)}},{{(3,4)}}},{{{(5,6)}},{{(7,8)}}}}"
# The band q of that record, with those coordinates. Never write it again.
PACKED = bytes.fromhex("@HEX@")


def sent(db, sql):
    return db.one(f"SELECT array_ext.send({sql})")


@pytest.fixture
def table(db):
    db.run("CREATE TABLE t (a marray)")
    db.run("INSERT INTO t SELECT (%s::marray)['q']", f"{RECORD} coords={json.dumps(COORDS)}")


def test_the_bytes_open_as_they_did(db):
    db.run("CREATE TABLE t (a marray)")
    oid = db.one("SELECT 'marray'::regtype::oid")
    result = db.conn.pgconn.exec_params(b"INSERT INTO t VALUES ($1)", [PACKED], [oid], [1])
    assert result.error_message == b""
    assert db.one("SELECT md_coords_info(a, true), md_sum(a) FROM t") == (COORDS, 20)


@pytest.mark.usefixtures("table")
def test_a_dump_keeps_every_byte(db, blank):
    db.cluster.psql(db.cluster.run("pg_dump", "-d", db.name).stdout, blank.name)
    assert sent(blank, "(TABLE t)") == sent(db, "(TABLE t)") == PACKED


@pytest.mark.usefixtures("table")
def test_plain_text_leaves_out_only_the_scalars(db):
    expected = COORDS | {"auxiliary": COORDS["auxiliary"][1:]}
    assert db.one("SELECT md_coords_info(a::text::marray, true) FROM t") == expected


@pytest.mark.usefixtures("table")
def test_what_is_sent_does_not_say_that_it_was_moved(db):
    assert sent(db, "md_flip(md_flip((TABLE t), 0), 0)") == PACKED
