"""md_set_layout gives a column the options of md_retile."""

import pytest

from stored import SMALL, A, B, assert_holds, create, patched, put

OPTIONS = """'{"tile": [100, 50], "codec": "zstd"}'"""
CHOSEN = ([100, 50], "zstd")


def layouts(db, table="t", column="a"):
    return db.all(f"SELECT tile_shape, codec FROM {table}, md_info({column}) ORDER BY id")


def test_it_holds_for_each_array_that_is_stored_from_then_on(db):
    create(db, "t", A)
    (default,) = layouts(db)
    db.run(f"SELECT md_set_layout('t', 'a', {OPTIONS})")
    put(db, "t", B, SMALL, first_id=2)
    db.run("""INSERT INTO t SELECT 4, md_retile(a, '{"tile": [9, 9]}') FROM t WHERE id = 1""")
    db.run("UPDATE t SET a[10:19][10:19] = 7 WHERE id < 3")
    assert layouts(db) == [default, CHOSEN, CHOSEN, CHOSEN]
    db.run("UPDATE t SET a = a + 1 WHERE id = 1")
    assert layouts(db)[0] == CHOSEN
    assert_holds(db, "t", patched(A, 7) + 1, patched(B, 7), SMALL, A)


@pytest.mark.parametrize("nothing", ["NULL", "'{}'"])
def test_it_can_be_replaced_and_removed(db, nothing):
    create(db, "t", A)
    db.run(f"SELECT md_set_layout('t', 'a', {OPTIONS})")
    db.run("""SELECT md_set_layout('t', 'a', '{"codec": "raw"}')""")
    put(db, "t", A, first_id=2)
    db.run(f"SELECT md_set_layout('t', 'a', {nothing})")
    put(db, "t", A, first_id=3)
    first, second, third = layouts(db)
    assert (second, third) == ((first[0], "raw"), first)


def test_it_follows_its_column_and_reaches_the_partitions(db, role):
    user = db.connect(role())
    user.run(f"""
        CREATE DOMAIN plane AS marray(uint16, 2);
        CREATE TABLE "T'" (id int, "b%s" plane, other marray) PARTITION BY LIST (id);
        CREATE TABLE one PARTITION OF "T'" FOR VALUES IN (1);
        SELECT md_set_layout('"T''"', 'b%s', {OPTIONS});
        ALTER TABLE "T'" RENAME TO t;
        ALTER TABLE t RENAME "b%s" TO a;
        CREATE TABLE two PARTITION OF t FOR VALUES IN (2);
        CREATE TABLE three PARTITION OF t FOR VALUES IN (3);
        SELECT md_set_layout('three', 'a', '{{"tile": [30, 30]}}')""")
    put(user, "t", A, A, A)
    user.run("UPDATE t SET other = md_grid('[0:599,0:599]', 0)")
    assert layouts(user) == [CHOSEN, CHOSEN, ([30, 30], "auto")]
    assert CHOSEN not in layouts(user, column="other")


def test_a_table_with_the_same_layout_can_be_attached(db):
    db.run("CREATE TABLE t (id int, a marray) PARTITION BY LIST (id)")
    create(db, "part")
    for table in ["t", "part"]:
        db.run(f"SELECT md_set_layout('{table}', 'a', {OPTIONS})")
    db.run("ALTER TABLE t ATTACH PARTITION part DEFAULT")
    put(db, "t", A)
    assert layouts(db) == [CHOSEN]


def test_it_survives_a_dump_that_keeps_each_array_as_it_was(db, blank):
    create(db, "t", A)
    before = layouts(db)
    db.run(f"SELECT md_set_layout('t', 'a', {OPTIONS})")
    blank.run("CREATE EXTENSION array_ext")
    blank.cluster.psql(db.cluster.run("pg_dump", "-t", "t", db.name).stdout, blank.name)
    put(blank, "t", B, first_id=2)
    assert layouts(blank) == [*before, CHOSEN]


@pytest.mark.parametrize(
    ("arguments", "sqlstate"),
    [
        (f"'t', 'nope', {OPTIONS}", "42703"),
        (f"'t', 'id', {OPTIONS}", "42804"),
        (f"NULL, 'a', {OPTIONS}", "22004"),
        ("""'t', 'a', '{"tiles": [9, 9]}'""", "22023"),
        ("""'t', 'a', '{"tile": [0, 9]}'""", "22023"),
        ("""'t', 'a', '{"codec": "gzip"}'""", "22023"),
        ("""'t', 'a', '{"areas": 1}'""", "22023"),
        ("'t', 'a', '[1]'", "22023"),
    ],
)
def test_bad_arguments(db, arguments, sqlstate):
    create(db, "t")
    db.fails(sqlstate, f"SELECT md_set_layout({arguments})")


def test_only_the_owner_sets_it_and_an_array_must_fit_it(db, role):
    create(db, "t")
    db.connect(role()).fails("42501", f"SELECT md_set_layout('t', 'a', {OPTIONS})")
    db.run(f"SELECT md_set_layout('t', 'a', {OPTIONS})")
    assert "md_set_layout" in db.fails("22023", "INSERT INTO t VALUES (1, '{1,2}')").message_primary
