"""Assigning to parts of an array."""

import numpy as np
import pytest

from cells import Sample, assert_same, fetch, random_shape
from models import RGB


@pytest.mark.parametrize(
    ("start", "assignment", "expected"),
    [
        ("'{1,2,3}'", "a[1] = 9", "int64[0:2]={1,9,3}"),
        ("'{1,2,3}'", "a[0:1] = '[7:8]={5,6}'", "int64[0:2]={5,6,3}"),
        ("'{1,2,3}'", "a[:] = '[4:5]={5,6}'", "int64[0:5]={1,2,3,NULL,5,6}"),
        ("'{1,2,3}'", "a[-2] = 0.6", "int64[-2:2]={1,NULL,1,2,3}"),
        ("'{1,2,3}'", "a[2:] = ARRAY[8,9]", "int64[0:3]={1,2,8,9}"),
        ("'{1,2,3}'", "a[:0] = ARRAY[8,9]", "int64[-1:2]={8,9,2,3}"),
        ("'{1,2,3}'", "a[1:] = NULL", "int64[0:2]={1,NULL,NULL}"),
        ("'{1,2,3}'", "a[0] = a[2], a[2] = a[0]", "int64[0:2]={3,2,1}"),
        ("'{{1,2}}'", "a[1] = a[0] * 2", "int64[0:1,0:1]={{1,2},{2,4}}"),
        ("'{{1,2}}'", "a = md_assign(a, '[1:1,*]', a[0] * 2)", "int64[0:1,0:1]={{1,2},{2,4}}"),
        (
            "'[y(0:0),x(0:1)]={{1,2}}'",
            "a = md_assign(a, '[x(1:1)]', 0)",
            "int64[y(0:0),x(0:1)]={{1,0}}",
        ),
        (RGB, "a['g'] = 0", "(r uint8,g uint8)[0:1]={(1,0),(3,0)}"),
        (RGB, "a[2]['r'] = 5", "(r uint8,g uint8)[0:2]={(1,2),(3,4),(5,NULL)}"),
        (RGB, "a[0] = '(g int8,r int8)[]=(7,8)'", "(r uint8,g uint8)[0:1]={(8,7),(3,4)}"),
        ("NULL", "a[3][5:6] = 1", "int32[3:3,5:6]={{1,1}}"),
        ("NULL", "a[3] = 'int8[x(1:2)]={1,2}'", "int8[3:3,x(1:2)]={{1,2}}"),
    ],
)
def test_assignment(db, start, assignment, expected):
    db.run(f"CREATE TABLE t (a marray); INSERT INTO t VALUES ({start})")
    assert db.one(f"UPDATE t SET {assignment} RETURNING a") == expected


def test_assignment_into_null_has_the_columns_type(db):
    db.run("CREATE TABLE t (a marray(uint8, 2)); INSERT INTO t (a[0:0][0:1]) VALUES (7)")
    assert db.one("SELECT a FROM t") == "uint8[0:0,0:1]={{7,7}}"
    db.run("UPDATE t SET a = NULL")
    db.fails("2202E", "UPDATE t SET a[0] = 1")


def test_a_loop_of_assignments_keeps_a_small_array_packed(db):
    db.run("""
        CREATE FUNCTION squares() RETURNS marray LANGUAGE plpgsql AS $$
        DECLARE a marray;
        BEGIN FOR i IN 1..2000 LOOP a[i] := i * i; END LOOP; RETURN a; END $$""")
    total = sum(i * i for i in range(2001))
    assert db.one("SELECT (md_info(a)).form, md_sum(a) FROM squares() AS a") == ("packed", total)


@pytest.mark.parametrize("seed", range(5))
def test_random_patches_of_a_stored_array_match_numpy(db, seed):
    rng = np.random.default_rng(seed)
    axes = seed % 3 + 1
    side = {1: 20000, 2: 150, 3: 28}[axes]
    model = np.ma.masked_all([side * 5 // 4] * axes, "int64")
    start = Sample(rng, "int64", [side] * axes, [side // 8] * axes)
    model[(slice(side // 8, side // 8 + side),) * axes] = start.cells
    db.run(f"CREATE TABLE t AS SELECT {start.sql} AS a")
    assert db.one("SELECT (md_info(a)).form FROM t") == "stored"
    for _ in range(15):
        patch = Sample(rng, "int16", random_shape(rng, axes))
        corner = [int(rng.integers(0, model.shape[0] - n + 1)) for n in patch.cells.shape]
        window = [slice(at, at + n) for at, n in zip(corner, patch.cells.shape, strict=True)]
        subscripts = "".join(f"[{part.start}:{part.stop - 1}]" for part in window)
        db.run(f"UPDATE t SET a{subscripts} = {patch.sql}")
        model[tuple(window)] = patch.cells
    cells, lo = fetch(db, "SELECT a FROM t")
    assert cells.count() == model.count()
    assert_same(cells, model[tuple(slice(a, a + n) for a, n in zip(lo, cells.shape, strict=True))])


def test_a_huge_sparse_array_costs_only_its_tiles(db):
    db.run("""
        CREATE TABLE t AS SELECT md_create('uint8', '[0:999999999,0:999999999]') AS a;
        UPDATE t SET a[500000000][7:8] = 3, a[-1][-1] = 4""")
    assert db.one("SELECT md_count(a), md_sum(a * 2) FROM t") == (3, 20)
    tiles = db.all("SELECT codec, count FROM t, md_tiles(a) ORDER BY count")
    assert tiles == [("constant", 1), ("bits", 2)]
    assert db.one("SELECT md_count_true(md_is_null(a)) FROM t") == 1_000_000_001**2 - 3
