"""Choosing a tiling and a codec."""

import json

import pytest

CUBE = "md_generate('[t(0:99),y(0:63),x(-32:31)]', '((t * 7 + y * 3 + x * x) % 200)::uint16')"


def retiled(db, options):
    db.run(f"CREATE TABLE t AS SELECT md_retile({CUBE}, '{json.dumps(options)}') AS a")
    assert db.one(f"SELECT a = {CUBE}, a::text::marray = a FROM t") == (True, True)
    return db.column("SELECT domain::text FROM t, md_tiles(a) s ORDER BY s.domain")


@pytest.mark.parametrize(
    ("options", "shape"),
    [
        ({"tile": [100, 16, 8]}, [100, 16, 8]),
        ({"aligned": [4, 1, 1], "size": 4096}, [32, 8, 8]),
        ({"aligned": ["*", 1, 1], "size": 12800}, [100, 8, 8]),
        ({"size": 1024}, [8, 8, 8]),
    ],
)
def test_regular_and_aligned_tiles(db, options, shape):
    tiles = retiled(db, options)
    assert tiles[0] == f"[t(0:{shape[0] - 1}),y(0:{shape[1] - 1}),x(-32:{shape[2] - 33})]"
    db.run("UPDATE t SET a = a * 2")
    assert db.one("SELECT (md_info(a)).tile_shape FROM t") == shape


def test_directional_tiles_start_at_the_given_positions(db):
    tiles = retiled(db, {"directional": {"t": [31, 59, 90]}, "tile": [30, 64, 64]})
    spans = ["0:29", "30:30", "31:58", "59:88", "89:89", "90:99"]
    assert tiles == [f"[t({span}),y(0:63),x(-32:31)]" for span in spans]
    db.run("UPDATE t SET a[95:125] = a[0:30]")
    assert db.column("SELECT domain::text FROM t, md_tiles(a) s ORDER BY s.domain")[-2:] == [
        "[t(90:119),y(0:63),x(-32:31)]",
        "[t(120:125),y(0:63),x(-32:31)]",
    ]


def test_an_area_of_interest_is_made_of_whole_tiles(db):
    areas = ["[10:19,5:40,-3:3]", "[y(30:50),x(0:20)]"]
    retiled(db, {"areas": areas})
    for area in areas:
        window = f"md_domain(md_subset(a, '{area}'))"
        inside = f"SELECT bool_and(domain <@ {window}) FROM t, md_tiles(a) WHERE domain && {window}"
        assert db.one(inside) is True


def test_codecs(db):
    sizes = {}
    for codec in ("raw", "bits", "lz4", "zstd"):
        retiled(db, {"codec": codec})
        db.run("UPDATE t SET a[0][0][0] = 1")
        assert db.column("SELECT DISTINCT codec FROM t, md_tiles(a)") == [codec]
        sizes[codec] = db.one("SELECT (md_info(a)).bytes FROM t")
        db.run("DROP TABLE t")
    assert sizes["zstd"] < sizes["lz4"] < 100 * 64 * 64 * 2 < sizes["raw"]
    assert sizes["bits"] < 100 * 64 * 64 * 1.01
