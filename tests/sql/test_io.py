"""The text and binary forms, and column types."""

import numpy as np
import pytest

from cells import COMPLEX, REALS, Sample, assert_same, fetch, random_shape
from models import LARGE


@pytest.mark.parametrize(
    ("text", "canonical"),
    [
        ("{{1,2},{3,NULL}}", "int64[0:1,0:1]={{1,2},{3,NULL}}"),
        (" [ [1, 2] , [3, null] ] ", "int64[0:1,0:1]={{1,2},{3,NULL}}"),
        ("5", "int64[]=5"),
        ("-0.0", "float64[]=-0"),
        ("{1,2.5,1e300,NaN,-inf}", "float64[0:4]={1,2.5,1e300,NaN,-Infinity}"),
        ("{t,FALSE}", "bool[0:1]={t,f}"),
        ("{NULL}", "float64[0:0]={NULL}"),
        ("{18446744073709551615}", "uint64[0:0]={18446744073709551615}"),
        ("{1+2i,-1e-7j,3}", "complex128[0:2]={1+2i,0-1e-7i,3+0i}"),
        ("real[-1:0]={0.1,16777217}", "float32[-1:0]={0.1,16777216}"),
        ("double precision={1}", "float64[0:0]={1}"),
        ("[1:2]={7,8}", "int64[1:2]={7,8}"),
        ("{(1,t),NULL}", "(b1 int64,b2 bool)[0:1]={(1,t),(NULL,NULL)}"),
        ("(r uint8,g uint8)[0:1]={(1,2),(3,NULL)}", None),
        ('("a ""b""" int8)["x=y{"(0:0),höhe(3:3)]={{(1)}}', None),
        ('uint8[0:0]={1} attrs={"nodata":0}', None),
        ('int8[]=1 attrs={"a":"{="}', None),
        ('int8[t(0:1)]={1,2} coords={"axes":[{"units":"m","values":[0.1,null]}]}', None),
    ],
)
def test_text_is_printed_in_full_and_reads_back(db, text, canonical):
    canonical = canonical or text
    assert db.one("SELECT %s::marray::text", text) == canonical
    assert db.one("SELECT %s::marray::text", canonical) == canonical


@pytest.mark.parametrize("dtype", REALS + COMPLEX)
def test_cells_of_every_type_come_back_exactly(db, dtype):
    rng = np.random.default_rng(1)
    for axes in range(1, 6):
        sample = Sample(rng, dtype, random_shape(rng, axes))
        cells, lo = fetch(db, sample.sql)
        assert (cells.dtype, lo) == (dtype, sample.lo)
        assert_same(cells, sample.cells)


def test_a_large_value_prints_its_prefix_and_tiles(db):
    assert db.one("SELECT md_fill('[0:255,0:255]', 1)::text").startswith("int32[0:255,0:255]={{1,")
    text = db.one(f"SELECT {LARGE}::text")
    assert text.startswith("int32[y(-5:294),x(0:299)]=base64:")
    assert db.one("SELECT md_value(%s::marray, -5, 7), md_sum(%s::marray)", text, text) == (
        -35,
        sum(range(-5, 295)) * sum(range(300)),
    )


@pytest.mark.parametrize(
    "value", ["'{{1,2},{3,NULL}}'", LARGE, "md_create('int8', '[0:1000000000]')"]
)
def test_the_binary_form_reads_back(db, value):
    db.run(f"CREATE TABLE t (a marray, d mdomain); INSERT INTO t VALUES ({value}, '[x(*:5),-2:*]')")
    with db.conn.cursor().copy("COPY t TO STDOUT (FORMAT binary)") as copy:
        dump = b"".join(copy)
    with db.conn.cursor().copy("COPY t FROM STDIN (FORMAT binary)") as copy:
        copy.write(dump)
    assert db.all("SELECT count(*) FROM t GROUP BY a::text, d::text") == [(2,)]


def test_a_column_type_converts_cells_and_checks_axes(db):
    db.run('CREATE TABLE t (a marray(uint8), b marray(real, 2), c marray("double precision"))')
    types = (
        "SELECT format_type(atttypid, atttypmod) FROM pg_attribute WHERE attrelid = 't'::regclass"
    )
    assert db.column(f"{types} AND attnum > 0 ORDER BY attnum") == [
        "marray(uint8)",
        "marray(float32,2)",
        "marray(float64)",
    ]
    db.run("INSERT INTO t VALUES ('{0.5,1.5,254.6}', ARRAY[[1]], 7)")
    row = ("uint8[0:2]={0,2,255}", "float32[1:1,1:1]={{1}}", "float64[]=7")
    assert db.one("SELECT * FROM t") == row
    assert "256" in db.fails("22003", "UPDATE t SET a = a + 1").message_primary
    db.fails("2202E", "UPDATE t SET b = '{1}'")
    db.fails("22023", "CREATE TABLE u (a marray(uint7))")
    db.fails("22023", "CREATE TABLE u (a marray(uint8, 17))")
    assert db.one("SELECT * FROM t") == row


def test_names_are_converted_to_and_from_the_database_encoding(db):
    db.run("CREATE DATABASE latin ENCODING 'LATIN1' LOCALE 'C' TEMPLATE template0")
    try:
        script = """SET client_encoding = 'UTF8'; CREATE EXTENSION array_ext;
            SELECT a, a['grün'], length((md_band_names(a))[1])
            FROM (SELECT '(grün int8)[]=(1)'::marray) AS t (a)"""
        assert db.cluster.psql(script, "latin").strip() == "(grün int8)[]=(1)|int8[]=1|4"
    finally:
        db.run("DROP DATABASE latin")
