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
