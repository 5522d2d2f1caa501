"""Dumps, upgrades and base backups bring back every cell, and leave the tables guarded."""

import os

import pytest

from cluster import Sandbox
from database import SETTINGS, Database, trouble_in
from stored import (
    JUST_LARGE,
    SMALL,
    A,
    B,
    Large,
    assert_holds,
    create,
    patched,
    put,
    stored_count,
)

SIZES = [
    pytest.param(JUST_LARGE, id="144MiB"),
    pytest.param(Large(1100), id="1104MiB", marks=pytest.mark.soak),
]
# A dump has this in two carriers.
IN_PARTS = Large(48)


def fill(db, large):
    create(db, "t", A, B, SMALL)
    db.run("""
        UPDATE t SET a[10:19][10:19] = 7 WHERE id = 1;
        CREATE DOMAIN plane AS marray(uint16, 2);
        CREATE TABLE big (id int PRIMARY KEY, junk int, a plane);
        ALTER TABLE big DROP junk;
        CREATE TABLE parts (id int, a marray) PARTITION BY LIST (id);
        CREATE TABLE part PARTITION OF parts DEFAULT;
        INSERT INTO parts TABLE t;
        CREATE UNLOGGED TABLE loose AS TABLE t;
        CREATE MATERIALIZED VIEW v AS SELECT id, a + 1 AS a FROM t""")
    large.put(db, "big")


def assert_whole(db, large):
    assert db.problems() == []
    db.vacuum_tiles()
    cells = [patched(A, 7), B, SMALL]
    for table in ["t", "parts", "loose"]:
        assert_holds(db, table, *cells)
    assert_holds(db, "v", *(each + 1 for each in cells))
    large.assert_in(db, "big")
    assert stored_count(db) == 9
    assert db.one("SELECT md_shape('{1,2}')") == [2]
    # Both the old tables and new ones are guarded.
    db.run("UPDATE big SET a[0][0] = 0; CREATE TABLE later AS TABLE t; DELETE FROM t")
    assert db.problems() == []
    db.run("TRUNCATE big, parts, loose; DROP TABLE later; DROP MATERIALIZED VIEW v")
    assert stored_count(db) == 0


@pytest.fixture
def file(db):
    path = db.cluster.sandbox.folder() / "dump"
    yield path
    path.unlink(missing_ok=True)


def dump(db, file, *options):
    return db.cluster.run("pg_dump", "-d", db.name, "-f", file, "-Z0", *options)


def restore(db, file, *options):
    return db.cluster.run("pg_restore", "--exit-on-error", "-d", db.name, *options, file)


def run_script(db, file, *options):
    return db.cluster.run("psql", "-Xq", "-vON_ERROR_STOP=1", "-d", db.name, "-f", file, *options)


@pytest.mark.parametrize("large", SIZES)
def test_a_plain_dump(db, blank, file, large):
    fill(db, large)
    dump(db, file)
    assert run_script(blank, file).stderr == ""
    assert_whole(blank, large)


@pytest.mark.parametrize("large", SIZES)
def test_a_custom_dump_restored_in_parallel_and_over_itself(db, blank, file, large):
    fill(db, large)
    dump(db, file, "-Fc")
    restore(blank, file, "-j2")
    assert_whole(blank, large)
    restore(db, file, "--clean", "--single-transaction")
    assert_whole(db, large)


@pytest.mark.parametrize("options", [[], ["-j2"]])
def test_constraints_and_generated_columns_read_the_cells_as_they_arrive(db, blank, file, options):
    db.run("""
        CREATE SCHEMA app;
        CREATE DOMAIN app.scene AS marray(uint16, 2) NOT NULL
            CHECK (md_count(VALUE) > 1000 AND VALUE[0][0] >= 0);
        CREATE DOMAIN app.key AS int NOT NULL;
        CREATE TABLE app.t (
            id app.key, a app.scene, c float8 GENERATED ALWAYS AS (md_value(a, 5, 5)) STORED,
            CHECK (md_value(a, 0, 0) >= 0))""")
    IN_PARTS.put(db, "app.t")
    dump(db, file, "-Fc")
    restore(blank, file, *options)
    IN_PARTS.assert_in(blank, "app.t")
    assert blank.one("SELECT c FROM app.t") == IN_PARTS.slab(0)[5, 5]


@pytest.mark.parametrize("large", SIZES)
def test_data_only_with_triggers_disabled(db, blank, file, large):
    fill(db, large)
    dump(db, file, "--schema-only")
    run_script(blank, file)
    dump(db, file, "--data-only", "--disable-triggers")
    run_script(blank, file)
    blank.run("REFRESH MATERIALIZED VIEW v")
    assert_whole(blank, large)


@pytest.mark.parametrize("options", [[], ["--inserts"], ["--clean", "--if-exists"]])
def test_an_ordinary_role_dumps_and_restores_its_own_table(db, blank, role, file, options):
    name = role()
    create(db.connect(name), "t", A, SMALL)
    blank.run(f"CREATE EXTENSION array_ext; GRANT CREATE ON SCHEMA public TO {name}")
    dump(db, file, "-U", name, "-t", "t", *options)
    run_script(blank, file, "-U", name)
    assert_holds(blank, "t", A, SMALL)
    assert stored_count(blank) == 1


def test_a_domain_that_no_part_could_pass_gets_its_array_as_one_value(db, blank, file):
    db.run("CREATE DOMAIN known AS marray CHECK (md_count(VALUE) IS NOT NULL)")
    db.run("CREATE TABLE t (id int, in_parts marray, a known)")
    IN_PARTS.put(db, "t")
    db.run("UPDATE t SET in_parts = a")
    dump(db, file)
    run_script(blank, file)
    IN_PARTS.assert_in(blank, "t")
    assert blank.one("SELECT in_parts = a FROM t")


def fill_schema(db, large):
    db.run("CREATE SCHEMA s")
    create(db, "s.big", A)
    large.put(db, "s.big", 2)
    create(db, "other")
    IN_PARTS.put(db, "other")


@pytest.mark.parametrize("large", SIZES)
@pytest.mark.parametrize("selection", [["-t", "s.big"], ["-n", "s"]], ids=["table", "schema"])
def test_a_dump_of_a_part_has_its_arrays_and_no_others(db, blank, file, large, selection):
    fill_schema(db, large)
    blank.run("CREATE EXTENSION array_ext")
    if selection[0] == "-t":
        blank.run("CREATE SCHEMA s")
    assert dump(db, file, *selection).stderr == ""
    assert run_script(blank, file).stderr == ""
    large.assert_in(blank, "s.big", 2)
    assert stored_count(blank) == 2


@pytest.mark.parametrize(
    ("before", "selection"),
    [
        ("", ["--clean", "-n", "s"]),
        ("DROP TABLE s.big", ["-t", "big"]),
        ("TRUNCATE s.big", ["--data-only", "-t", "big"]),
    ],
    ids=["clean", "dropped", "data"],
)
def test_a_part_of_a_whole_dump_is_restored_in_place(db, file, before, selection):
    fill_schema(db, JUST_LARGE)
    dump(db, file, "-Fc")
    db.run(before)
    restore(db, file, *selection)
    db.vacuum_tiles()
    JUST_LARGE.assert_in(db, "s.big", 2)
    IN_PARTS.assert_in(db, "other")


@pytest.mark.parametrize(
    "options",
    [["--load-via-partition-root"], ["--inserts"], ["--column-inserts", "--rows-per-insert=5"]],
    ids=lambda options: options[0],
)
def test_several_large_arrays_in_a_row_of_a_partition(db, blank, file, options):
    db.run("""
        CREATE TABLE t (id int PRIMARY KEY, a marray(uint16), note text, b marray)
            PARTITION BY LIST (id);
        CREATE TABLE one PARTITION OF t FOR VALUES IN (1, 2)""")
    IN_PARTS.put(db, "t")
    db.run("UPDATE t SET note = E'tab\\t and \\\\', b = a # 1")
    put(db, "t", A, first_id=2)
    dump(db, file, *options)
    run_script(blank, file)
    IN_PARTS.assert_in(blank, "t")
    assert blank.one("SELECT note, b = a # 1 FROM t WHERE id = 1") == ("tab\t and \\", True)
    assert blank.one("SELECT count(*) FROM t") == 2


def test_a_trigger_sees_each_row_of_a_restore_once_and_whole(db, file):
    create(db, "t")
    IN_PARTS.put(db, "t")
    dump(db, file, "--data-only")
    total = db.one("SELECT md_sum(a) FROM t")
    db.run("""
        TRUNCATE t;
        CREATE TABLE seen (total float8);
        CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql SET search_path = public
            AS $$ BEGIN INSERT INTO seen VALUES (md_sum(NEW.a)); RETURN NEW; END $$;
        CREATE TRIGGER "0first" BEFORE INSERT ON t FOR EACH ROW EXECUTE FUNCTION note()""")
    run_script(db, file)
    assert db.column("TABLE seen") == [total]


@pytest.mark.parametrize("harm", ["drop a part", "swap two parts", "change a byte", "cut short"])
def test_a_damaged_dump_is_an_error_and_loads_no_row(db, file, harm):
    create(db, "t")
    IN_PARTS.put(db, "t")
    dump(db, file, "--data-only")
    lines = file.read_text().splitlines()
    first, second, last = (n for n, line in enumerate(lines) if "transfer:" in line)
    if harm == "drop a part":
        del lines[second]
    elif harm == "swap two parts":
        lines[first], lines[second] = lines[second], lines[first]
    elif harm == "change a byte":
        other = "B" if lines[first][9_000_000] == "A" else "A"
        lines[first] = lines[first][:9_000_000] + other + lines[first][9_000_001:]
    else:
        lines[second] = lines[second][:-4000]
    file.write_text("\n".join(lines))
    db.run("TRUNCATE t")
    with pytest.raises(RuntimeError, match="invalid binary representation"):
        run_script(db, file)
    assert first < second < last
    assert db.one("SELECT count(*) FROM t") == 0


def test_the_owner_of_a_database_dumps_and_restores_it(db, blank, role, file):
    name = role()
    for each in [db, blank]:
        each.run(f"ALTER DATABASE {each.name} OWNER TO {name}")
    db.run(f"REVOKE CREATE ON SCHEMA public FROM {name}")
    owner = db.connect(name)
    create(owner, "t", A)
    JUST_LARGE.put(owner, "t", 2)
    dump(db, file, "-Fc", "-U", name)
    blank.run("CREATE EXTENSION array_ext")
    restore(blank, file, "--single-transaction", "-U", name)
    JUST_LARGE.assert_in(blank, "t", 2)

    blank.run("TRUNCATE t")
    restore(blank, file, "--data-only", "--disable-triggers", "-U", name)
    assert stored_count(blank) == 2


def test_a_grant_on_all_tables_does_not_spoil_a_dump(db, blank, role, file):
    create(db, "t", A)
    db.run(f"GRANT ALL ON ALL TABLES IN SCHEMA public, array_ext TO {role()}")
    dump(db, file)
    run_script(blank, file)
    assert_holds(blank, "t", A)


@pytest.mark.parametrize("options", ["", "(FORMAT csv)", "(FORMAT binary)"])
def test_copy_has_the_cells_of_a_large_array_in_one_row(db, file, options):
    create(db, "t")
    JUST_LARGE.put(db, "t")
    assert db.run(f"COPY t TO '{file}' {options}").rowcount == 1
    db.run("TRUNCATE t")
    db.run(f"COPY t FROM '{file}' {options}")
    JUST_LARGE.assert_in(db, "t")


@pytest.mark.soak
def test_copy_of_an_array_that_no_value_can_hold_says_what_to_run(db, file):
    create(db, "t")
    Large(1100).put(db, "t")
    for options in ["", "(FORMAT binary)"]:
        assert "pg_dump -t" in db.fails("54000", f"COPY t TO '{file}' {options}").message_hint


def remove_vendor_options(db):
    """Some builds of PostgreSQL 15 give every column an option that 18 does not know, and keep it
    through a RESET. pg_upgrade then fails on any table, with or without the extension."""
    db.run("""UPDATE pg_attribute SET attoptions = NULL
        WHERE attrelid >= 16384 AND attoptions::text ~ '^\\{pg_attver=\\d+\\}$'""")


def upgrade(old, new, *initdb_options):
    old.cluster.stop()
    new.initdb(*initdb_options)
    options = ["-b", old.cluster.sandbox.bindir, "-d", old.cluster.datadir, "-D", new.datadir]
    new.run("pg_upgrade", *options, "--no-sync", "--socketdir", new.path)
    new.start(**SETTINGS)
    with Database(new, "postgres") as db:
        assert_whole(db, JUST_LARGE)
        return db.conn.info.server_version // 10000


def test_pg_upgrade(new_server, new_cluster):
    old = new_server()
    fill(old, JUST_LARGE)
    upgrade(old, new_cluster())


@pytest.mark.upgrade
def test_pg_upgrade_to_18(new_server):
    with Sandbox("dev", os.environ["PG_CONFIG_18"]) as newer:
        new = newer.empty_cluster()
        old = new_server()
        fill(old, JUST_LARGE)
        remove_vendor_options(old)
        checksums = (
            "--data-checksums" if old.one("SHOW data_checksums") == "on" else "--no-data-checksums"
        )
        assert upgrade(old, new, checksums) == 18
        assert trouble_in(new.log()) == []


def test_pg_basebackup(new_server, new_cluster):
    db = new_server()
    create(db, "t", A, B)
    writer = db.connect()
    writer.run("BEGIN; UPDATE t SET a = a + 1")
    copy = new_cluster()
    db.cluster.run("pg_basebackup", "-D", copy.datadir, "--checkpoint=fast", "--no-sync")
    copy.start()
    with Database(copy, "postgres") as db:
        put(db, "t", A, first_id=3)
        db.vacuum_tiles()
        assert_holds(db, "t", A, B, A)
        assert db.problems() == []
