"""Tiles come and go with their rows."""

import numpy as np
import pytest

from database import FORCE_PARALLEL
from stored import SMALL, A, B, assert_holds, create, noise, patched, put, stored_count, tile_rows


def test_large_values_go_to_the_side_table_and_small_ones_stay_in_the_row(db):
    create(db, "t", SMALL)
    assert stored_count(db) == 0
    put(db, "t", A, first_id=2)
    assert stored_count(db) == 1
    assert db.one("SELECT pg_column_size(a) FROM t WHERE id = 2") < 500
    assert_holds(db, "t", SMALL, A)


def test_tile_rows_fit_a_page_and_are_never_toasted(db, src):
    assert db.one(f"SELECT max(length(bucket)) FROM {db.tiles()}") == 8064
    toast = "SELECT pg_relation_size(reltoastrelid) FROM pg_class WHERE relname = 'tiles'"
    assert not db.one(toast)


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM src",
        "TRUNCATE src",
        "DROP TABLE src",
        "UPDATE src SET a = NULL",
        "UPDATE src SET a = a[0:1][0:1]",
        "ALTER TABLE src DROP COLUMN a",
    ],
)
def test_removing_the_values_leaves_no_tile_of_theirs(db, src, statement):
    create(db, "other", A)
    db.connect().run(statement)
    assert stored_count(db) == 1
    assert_holds(db, "other", A)


def test_replacing_a_value_frees_the_old_one(db, src):
    db.run("UPDATE src SET a = a + 1 WHERE id = 1")
    db.vacuum_tiles()
    assert stored_count(db) == 2
    assert_holds(db, "src", A + 1, B)


def test_a_patch_replaces_only_the_tiles_it_touches(db):
    cells = noise(5, (2048, 2048))
    create(db, "t", cells)
    before = tile_rows(db)
    db.run("SELECT md_io_reset()")
    db.run("UPDATE t SET a[10:19][10:19] = 7")
    assert db.one("SELECT tiles_read, tiles_written FROM md_io_stats()") == (1, 1)
    assert len(before - tile_rows(db)) < len(before) / 16
    db.vacuum_tiles()
    assert_holds(db, "t", patched(cells, 7))


def test_appending_grows_an_array_out_of_its_row(db):
    cells = noise(6, (40, 5000))
    create(db, "t", cells[:1, :1])
    db.run("CREATE TABLE feed (id int, a marray)")
    put(db, "feed", cells)
    for row in range(0, 40, 4):
        window = f"[{row}:{row + 3}][0:4999]"
        db.run(f"UPDATE t SET a{window} = (SELECT a{window} FROM feed)")
    assert stored_count(db) == 2
    assert_holds(db, "t", cells)


@pytest.mark.parametrize("change", ["id = id + 10", "a = a"])
def test_updating_another_column_touches_no_tile(db, src, change):
    before = tile_rows(db)
    db.run("SELECT md_io_reset()")
    db.run(f"UPDATE src SET {change}")
    assert db.one("SELECT * FROM md_io_stats()") == (0, 0, 0)
    assert tile_rows(db) == before


def test_a_vast_array_with_few_cells_takes_few_tiles(db):
    create(db, "t")
    db.run("INSERT INTO t VALUES (1, md_create('uint8', '[0:999999999,0:999999999]'))")
    db.run("UPDATE t SET a[5:6][5:6] = 3")
    db.run("UPDATE t SET a[900000000][7] = 4")
    assert db.one("SELECT md_sum(a[0:99][0:99]), md_value(a, 900000000, 7) FROM t") == (12, 4)
    assert db.one(f"SELECT count(*) FROM {db.tiles()}") < 50


def test_a_constant_array_takes_no_tile(db):
    create(db, "t", np.full((2000, 2000), 9, np.uint16))
    assert db.one("SELECT tiles_written FROM md_io_stats()") == 0
    assert_holds(db, "t", np.full((2000, 2000), 9))


def test_an_error_in_a_later_row_changes_nothing(db, src):
    before = {row[:4] for row in tile_rows(db)}
    db.fails("22012", "UPDATE src SET a = md_div(a, 2 - id)")
    assert {row[:4] for row in tile_rows(db)} == before
    assert_holds(db, "src", A, B)


def test_parallel_workers_read_stored_arrays(db, src):
    db.run(FORCE_PARALLEL)
    query = "SELECT md_sum(a % 7) FROM src"
    assert "Gather" in db.column(f"EXPLAIN {query}")[0]
    assert sorted(db.column(query)) == sorted([(A % 7).sum(), (B % 7).sum()])


def test_other_statements_keep_the_fields_of_their_errors(db, src):
    db.run("CREATE TABLE child (id int CONSTRAINT to_src REFERENCES src)")
    error = db.fails("23503", "INSERT INTO child VALUES (9)")
    assert (error.constraint_name, error.table_name) == ("to_src", "child")


def test_a_header_that_is_toasted_out_of_a_wide_row(db, src):
    db.run("CREATE TABLE t (id int, pad text, a marray); ALTER TABLE t ALTER pad SET STORAGE plain")
    db.run("INSERT INTO t SELECT id, repeat('x', 7000), a FROM src")
    assert db.one("SELECT pg_relation_size(reltoastrelid) FROM pg_class WHERE relname = 't'") > 0
    db.run("UPDATE t SET a[10:19][10:19] = 7; UPDATE t SET id = id + 10; DELETE FROM src")
    db.vacuum_tiles()
    assert_holds(db, "t", patched(A, 7), patched(B, 7))


def test_an_array_that_becomes_all_null_keeps_no_tile(db):
    create(db, "t", A)
    db.run("UPDATE t SET a[:][:] = NULL; UPDATE t SET a[900][5] = NULL")
    db.run("ALTER TABLE t ALTER id TYPE bigint")
    assert db.one("SELECT md_count(a), md_hi(a, 0) FROM t") == (0, 900)
    assert db.one(f"SELECT count(*) FROM {db.tiles()}") == 0
