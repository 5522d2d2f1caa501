"""Casts between marray and SQL's own scalars and arrays."""

import pytest


@pytest.mark.parametrize(
    ("sql_type", "cell_type", "cells"),
    [
        ("bool", "bool", "{{t,NULL},{f,t}}"),
        ("int2", "int16", "{{-32768,NULL},{0,32767}}"),
        ("int4", "int32", "{{-2147483648,NULL},{0,1}}"),
        ("int8", "int64", "{{9223372036854775807,NULL},{0,-1}}"),
        ("float4", "float32", "{{0.1,NULL},{NaN,-Infinity}}"),
        ("float8", "float64", "{{0.1,NULL},{NaN,-0}}"),
        ("numeric", "uint64", "{{18446744073709551615,NULL},{0,1}}"),
        ("numeric", "float64", "{{0.1,NULL},{NaN,1}}"),
    ],
)
def test_casts_keep_bounds_nulls_and_values(db, sql_type, cell_type, cells):
    array = f"'[-1:0][5:6]={cells}'::{sql_type}[]"
    assert db.one(f"SELECT {array}::marray") == f"{cell_type}[-1:0,5:6]={cells}"
    assert db.one(f"SELECT {array}::marray::{sql_type}[]::text") == f"[-1:0][5:6]={cells}"
    first = f"({array})[-1][5]"
    assert db.one(f"SELECT md_type({first}::marray)") == cell_type
    assert db.one(f"SELECT {first}::marray::{sql_type} = {first}") is True
    assert db.one(f"SELECT ({array}::marray)[-1][6]::{sql_type}") is None


def test_no_cast_is_implicit(db):
    ours = "'marray'::regtype IN (castsource, casttarget)"
    assert db.column(f"SELECT DISTINCT castcontext FROM pg_cast WHERE {ours}") == ["a"]


@pytest.mark.parametrize("string", ["text", "varchar"])
def test_a_string_is_assigned_as_a_literal_is(db, string):
    db.run("CREATE TABLE t (a marray(uint8, 1), b marray)")
    db.run(f"PREPARE put({string}) AS INSERT INTO t VALUES ($1, $1) RETURNING *")
    assert db.one("EXECUTE put('{1.2,7}')") == ("uint8[0:1]={1,7}", "float64[0:1]={1.2,7}")
    assert db.one("EXECUTE put(NULL)") == (None, None)
    db.fails("22003", "EXECUTE put('{256}')")
    db.fails("2202E", "EXECUTE put('{{1}}')")
    db.fails("22P02", "EXECUTE put('{1')")
    update = f"UPDATE t SET a[0] = '9'::{string} WHERE a IS NOT NULL RETURNING a"
    assert db.one(update) == "uint8[0:1]={9,7}"
    assert db.one(f"SELECT '{{1}}'::{string}::marray") == "int64[0:0]={1}"
    assert db.one(f"SELECT '{{1}}'::{string}::marray(bool)") == "bool[0:0]={t}"
    db.fails("42883", f"SELECT md_sum('{{1}}'::{string})")


def test_a_column_of_text_becomes_one_of_arrays(db):
    cells = "md_generate('[x(0:99999)]', 'x')"
    db.run(f"CREATE TABLE t AS SELECT {cells}::text AS a")
    db.run("ALTER TABLE t ALTER a TYPE marray(float32)")
    assert db.one(f"SELECT md_type(a), a = {cells} FROM t") == ("float32", True)


def test_a_string_cannot_bring_in_a_reference(db, role):
    db.run("CREATE TABLE big AS SELECT md_generate('[x(0:21999999)]', 'sin(x)') AS a")
    reference = db.one("SELECT a FROM big")
    assert "=reference:" in reference
    user = db.connect(role())
    user.run("CREATE TABLE mine (a marray)")
    for use in [
        "INSERT INTO mine VALUES (%s::text)",
        "INSERT INTO mine VALUES (%s::varchar)",
        "SELECT md_shape(%s)",
    ]:
        assert "reference" in user.fails("42501", use, reference).message_primary


def test_an_untyped_operand_is_still_an_array(db):
    array = "'{1,2}'::marray"
    assert db.one(f"SELECT {array} + '{{3,4}}', {array} = '{{1,2}}'") == ("int64[0:1]={4,6}", True)
    assert db.one(f"SELECT md_least({array}, '{{0,4}}'::text)") == "int64[0:1]={0,2}"
    assert db.one(f"SELECT {array} || '!'::text") == "int64[0:1]={1,2}!"
    db.run(f"PREPARE add AS SELECT {array} + $1")
    assert db.one("SELECT parameter_types::text FROM pg_prepared_statements") == "{marray}"
