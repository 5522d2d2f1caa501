"""Databases whose encoding is not UTF8: the text forms, dumps, results and messages."""

import json
from contextlib import ExitStack

import psycopg
import pytest

from database import Database, trouble_in, wait_until

UNITS = "μg m⁻³"
ATTRS = {"units": UNITS, "größe": "¥ 😀 \\u03bc", "高さ": 1}
BANDS = ["grün", 'λ "\\0041" =😀', "plain"]
DOMAIN = '[高さ(0:1),"¥ x"(0:0)]'
CELLS = "{{(1,2,3)},{(4,5,NULL)}}"
LITERAL = f'(grün int8,"λ ""\\0041"" =😀" int8,plain int8){DOMAIN}={CELLS}'
LABELS = ["Ørsted", "東京"]
ENCODINGS = ["LATIN1", "WIN1252", "EUC_JP", "SQL_ASCII"]
SERVER_ENCODINGS = "SELECT pg_encoding_to_char(n)::text FROM generate_series(0, 34) AS n"


def create(cluster, name, encoding):
    cluster.psql(f"CREATE DATABASE {name} ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0")


def connect(cluster, name):
    """Talks UTF-8, whatever the database's encoding."""
    database = Database(cluster, name)
    database.run("SET client_encoding = 'UTF8'")
    return database


@pytest.fixture
def database_in(cluster):
    """Makes a database with the extension in an encoding."""
    log_start = cluster.logfile.stat().st_size
    with ExitStack() as stack:

        def make(encoding, name="encoded"):
            create(cluster, name, encoding)
            stack.callback(cluster.psql, f"DROP DATABASE {name} WITH (FORCE)")
            database = stack.enter_context(connect(cluster, name))
            database.run("CREATE EXTENSION array_ext")
            return database

        yield make
    assert trouble_in(cluster.log(log_start)) == []


def sample(db):
    """The bytes of an array with all kinds of text, and of its domain. `db` is in UTF8."""
    labelled = "md_with_coords(%s::marray, 0, %s::text[])"
    array = f"md_with_attrs({labelled}, %s::jsonb)"
    query = f"SELECT array_ext.send(a), array_ext.mdomain_send(md_domain(a)) FROM {array} AS a"
    return db.one(query, LITERAL, LABELS, json.dumps(ATTRS))


def fill(db, row):
    """Puts bytes into the table t, so that no text is converted on the way."""
    db.run("CREATE TABLE IF NOT EXISTS t (a marray, d mdomain)")
    with db.conn.cursor().copy("COPY t FROM STDIN (FORMAT binary)") as copy:
        copy.set_types(["bytea", "bytea"])
        copy.write_row(row)


def contents(db, array="a", domain="d"):
    return db.all(f"SELECT array_ext.send({array}), array_ext.mdomain_send({domain}) FROM t")


def test_the_text_forms_read_back_in_every_server_encoding(db, cluster):
    row = sample(db)
    encodings = db.column(SERVER_ENCODINGS)
    assert {"SQL_ASCII", "MULE_INTERNAL", "KOI8U"} < set(encodings)
    for encoding in encodings:
        create(cluster, "each", encoding)
        # Python lacks some of these encodings, and only bytes come back.
        with psycopg.connect(cluster.conninfo("each"), client_encoding="SQL_ASCII") as conn:
            conn.execute(b"CREATE EXTENSION array_ext; CREATE TABLE t (a marray, d mdomain)")
            with conn.cursor().copy(b"COPY t FROM STDIN (FORMAT binary)") as copy:
                copy.set_types(["bytea", "bytea"])
                copy.write_row(row)
            query = b"""SELECT array_ext.send(a::text::marray),
                array_ext.mdomain_send(d::text::mdomain) FROM t"""
            found = conn.execute(query).fetchone()
        cluster.psql("DROP DATABASE each WITH (FORCE)")
        assert found == row, encoding


@pytest.mark.parametrize(
    ("encoding", "printed"),
    [
        ("UTF8", '(grün int8,λ int8)[]=(1,2) attrs={"units":"μg m⁻³"}'),
        ("LATIN1", r'(grün int8,U&"\03BB" int8)[]=(1,2) attrs={"units":"\u03bcg m\u207b³"}'),
        ("EUC_JP", r'(grün int8,λ int8)[]=(1,2) attrs={"units":"μg m\u207b\u00b3"}'),
        (
            "SQL_ASCII",
            r'(U&"gr\00FCn" int8,U&"\03BB" int8)[]=(1,2) attrs={"units":"\u03bcg m\u207b\u00b3"}',
        ),
    ],
)
def test_only_what_the_database_lacks_is_escaped(database_in, encoding, printed):
    db = database_in(encoding)
    literal = r'(U&"gr\00FCn" int8,U&"\03bb" int8)[]=(1,2) attrs={"units":"\u03bcg m\u207b\u00b3"}'
    assert db.one("SELECT %s::marray", literal) == printed
    assert db.one("SELECT md_type(%s::marray)", literal) == printed.partition("[")[0]


def test_an_escaped_name_means_what_it_does_in_sql(db):
    for name in [r'U&"\03BB"', r'U&"a\\b ""\+01F600"""', r'U&"\0041\00411"']:
        expected = db.run(f"SELECT 1 AS {name}").description[0].name
        assert db.one("SELECT md_axis_names(%s::marray)", f"[{name}(0:0)]={{1}}") == [expected]
    assert db.one(r"""SELECT '[U(0:1),"\0041"(0:1)]'::mdomain""") == r'[U(0:1),"\0041"(0:1)]'


@pytest.mark.parametrize(
    ("name", "sqlstate"),
    [
        *((name, "22P02") for name in ["\\", r"\12", r"\12é4", r"\+-00041", r"\D800", r"\+110000"]),
        (r"\0000", "22023"),
        ("", "22023"),
        pytest.param(r"\03BB" * 128, "54000", id="long"),
        pytest.param(r"\03BB" * 10_000, "54000", id="very long"),
    ],
)
def test_a_bad_escape_is_refused(db, name, sqlstate):
    db.fails(sqlstate, "SELECT %s::mdomain", f'[U&"{name}"(0:1)]')


def test_escapes_do_not_count_against_the_limits(db, database_in):
    name = "λ" * 127
    attrs = json.dumps({"a": "λ" * (2**19 - 4)}, ensure_ascii=False, separators=(",", ":"))
    assert len(attrs.encode()) == 2**20
    query = (
        "SELECT array_ext.send(a), array_ext.mdomain_send(md_domain(a)) FROM CAST(%s AS marray) a"
    )
    row = db.one(query, f"[{name}(0:0)]={{1}} attrs={attrs}")
    latin = database_in("LATIN1")
    fill(latin, row)
    assert contents(latin, "a::text::marray", "d::text::mdomain") == [row]
    latin.fails("54000", """SELECT replace(a::text, ':"', ':"x')::marray FROM t""")


def test_an_array_that_prints_its_bytes_has_its_names_escaped(database_in):
    db = database_in("LATIN1")
    db.run(r"""CREATE TABLE t AS SELECT md_generate('[U&"\03BB"(0:69999)]', '1') AS a""")
    assert r'[U&"\03BB"(0:69999)]=base64:' in db.one("SELECT a FROM t")
    assert db.one("SELECT md_domain(a::text::marray) FROM t") == r'[U&"\03BB"(0:69999)]'


def restore(source, target, *options):
    cluster = source.cluster
    file = cluster.sandbox.folder() / "dump.sql"
    cluster.run("pg_dump", "--table=t", "--file", file, *options, source.name)
    cluster.run("psql", "-Xq", "-vON_ERROR_STOP=1", "-f", file, target.name)


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_dump_is_restored_in_any_encoding(db, database_in, encoding):
    row = sample(db)
    source = database_in(encoding)
    fill(source, row)
    source.run("ALTER TABLE t ALTER d SET DEFAULT '[grün(0:1)]'")
    restore(source, db)
    assert contents(db) == [row]
    # PostgreSQL converts between most encodings only by way of UTF8.
    cyrillic = database_in("KOI8R", "target")
    restore(source, cyrillic, "--encoding=UTF8")
    assert contents(cyrillic) == [row]
    assert db.one("INSERT INTO t DEFAULT VALUES RETURNING d") == "[grün(0:1)]"


def test_a_dump_of_utf8_is_escaped_only_for_an_encoding_that_it_is_asked_in(db, database_in):
    row = sample(db)
    fill(db, row)
    dump = db.cluster.run("pg_dump", "--table=t", db.name).stdout
    assert UNITS in dump
    assert DOMAIN in dump
    target = database_in("LATIN1")
    restore(db, target, "--encoding=LATIN1")
    assert contents(target) == [row]


@pytest.mark.parametrize(
    ("source", "target"), [("EUC_JP", "UTF8"), ("SQL_ASCII", "LATIN1"), ("UTF8", "LATIN1")]
)
def test_a_subscriber_in_another_encoding_gets_the_same_values(db, new_server, source, target):
    row = sample(db)
    cluster = new_server(wal_level="logical", wal_retrieve_retry_interval="100ms").cluster
    create(cluster, "source", source)
    create(cluster, "target", target)
    with connect(cluster, "source") as publisher, connect(cluster, "target") as subscriber:
        for each in [publisher, subscriber]:
            each.run("CREATE EXTENSION array_ext; CREATE TABLE t (a marray, d mdomain)")
        fill(publisher, row)
        publisher.run("CREATE PUBLICATION p FOR TABLE t")
        publisher.run("SELECT pg_create_logical_replication_slot('s', 'pgoutput')")
        conninfo = cluster.conninfo("source").replace("'", "''")
        subscriber.run(f"""CREATE SUBSCRIPTION s CONNECTION '{conninfo}' PUBLICATION p
            WITH (create_slot = false, binary = false)""")
        wait_until(lambda: subscriber.one("SELECT srsubstate = 'r' FROM pg_subscription_rel"))
        fill(publisher, row)
        wait_until(lambda: len(contents(subscriber)) == 2)
        assert contents(subscriber) == [row, row]


def test_text_and_jsonb_results_escape_what_the_database_lacks(db, database_in):
    latin = database_in("LATIN1")
    fill(latin, sample(db))
    assert latin.one("SELECT md_band_names(a), md_axis_names(a) FROM t") == (
        ["grün", r'\u03bb "\0041" =\ud83d\ude00', "plain"],
        [r"\u9ad8\u3055", "¥ x"],
    )
    assert latin.one("SELECT md_attrs(a) FROM t") == {
        "units": r"\u03bcg m\u207b³",
        "größe": r"¥ \ud83d\ude00 \u03bc",
        r"\u9ad8\u3055": 1,
    }
    assert latin.one("SELECT md_attrs(a) ->> 'größe' IS NOT NULL FROM t")
    assert "Ørsted" in latin.one("SELECT md_coords_info(a, true)::text FROM t")
    alike = r'1 attrs={"\u03bb":1,"\\u03bb":1}'
    assert latin.one("SELECT md_attrs(%s::marray)::text", alike) == r'{"\\u03bb": 1}'


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_names_in_messages_come_out_right(database_in, encoding):
    db = database_in(encoding)
    db.run("""
        CREATE TABLE "tür" (a marray);
        CREATE TYPE "maß" AS (x int);
        CREATE FUNCTION "zähle"(text) RETURNS int LANGUAGE sql RETURN 1""")
    for sqlstate, query, word in [
        ("22023", "SELECT ('(grün int8)[]=(1)'::marray)['weiß']", "weiß"),
        ("22023", "SELECT md_lo('[höhe(0:0)]={1}'::marray, 'x')", "höhe"),
        ("42804", """SELECT ('{1}'::marray)[NULL::"maß"]""", "maß"),
        ("42804", """SELECT md_map('"zähle"(text)', '{1}')""", "zähle"),
        ("42703", """SELECT ('{1}'::marray)["höhe"]""", "höhe"),
        ("42601", "SELECT md_generate('[x(0:1)]', 'x + 1 ö ü')", "ü"),
    ]:
        assert word in db.fails(sqlstate, query).message_primary
    assert "ö" in db.fails("22P02", "SELECT '{1,ö}'::marray").message_detail

    guard = db.column(
        """SELECT tgfoid::regproc FROM pg_trigger WHERE tgrelid = '"tür"'::regclass"""
    )
    imitation = f'CREATE TRIGGER "öl" AFTER INSERT ON "tür" EXECUTE FUNCTION {guard[0]}()'
    assert '"öl" on "tür"' in db.fails("42939", imitation).message_primary


def test_messages_escape_what_the_database_lacks(database_in):
    db = database_in("LATIN1")
    array = r"""'[U&"\03BB\00FC"(0:1)]={1,2}'::marray"""
    assert r"[\u03bbü(0:1)]" in db.fails("22023", f"SELECT md_lo({array}, 'x')").message_primary
    placed = f"md_with_coords({array}, 0, ARRAY[%s, 5]::float8[])"
    db.run(f"SELECT {placed} + {placed}", 1, 2)
    assert [r"\u03bbü" in notice for notice in db.notices] == [True]


def test_md_check_gives_names_from_the_catalogs_as_they_are(database_in):
    db = database_in("LATIN1")
    db.run("""CREATE TABLE "tür" (a marray);
        UPDATE pg_trigger SET tgenabled = 'D' WHERE tgrelid = '"tür"'::regclass""")
    problems = db.connect().column("SELECT found::text FROM md_check() AS found")
    assert problems
    assert all("tür" in problem for problem in problems)
