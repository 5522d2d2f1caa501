"""Limits that multiply: what is the same for each band is held once, and too much is an error."""

import pytest

from probe import TOO_MUCH

MILLION = 1_000_000
LONG = 1 << 24


def bands(count, domain):
    """Band `bn` holds x + n."""
    return f"""(SELECT md_struct(array_agg('b' || n),
        VARIADIC array_agg(md_grid('{domain}', 'x') + n))
        FROM generate_series(1, {count}) n)"""


def line(length, expression):
    return f"md_generate('[x(0:{length - 1})]', '{expression}')"


# Each is an array of many bands, a cell of its band b7, and the value of that cell.
PER_BAND = {
    "labels": (
        f"md_group({bands(200, f'[x(0:{MILLION - 1})]')}, 'x', {line(MILLION, 'x % 1000')}, 'max')",
        "5",
        999_005 + 7,
    ),
    "weights": (
        f"md_filter({bands(128, f'[x(0:{MILLION})]')}, {line(MILLION, '1')}, 'null', false)",
        "0",
        sum(range(MILLION)) + 7 * MILLION,
    ),
    "keys": (
        f"md_sort({bands(64, f'[x(0:{LONG - 1})]')}, 'x', {line(LONG, '-x')})",
        "3",
        LONG - 1 - 3 + 7,
    ),
    "bits": (
        f"md_subsample({bands(1024, '[x(0:1999999)]')}, 'x', ('0' || repeat('1', 999999))::varbit)",
        "999999",
        1_000_001 + 7,
    ),
    "interleaving": (
        f"""md_merge({bands(1024, "[x(0:1999999)]")}, {bands(1024, "[x(0:1999999)]")}, 'x',
            repeat('10', 500000)::varbit)""",
        "11",
        5 + 7,
    ),
}


@pytest.mark.parametrize("kind", PER_BAND)
def test_a_long_list_is_held_once_for_all_bands(probe, kind):
    array, cell, expected = PER_BAND[kind]
    outcome = probe.run(f"SELECT md_value(md_band({array}, 'b7'), {cell})")
    assert outcome.faults() == []
    assert outcome.rows == [(expected,)], outcome.message


ATTRS = "(SELECT jsonb_build_object('text', repeat('a', 1000000)))"
TOO_LARGE = {
    "rows by attributes": f"""SELECT md_ndims(md_stack(md_with_attrs(ARRAY[n]::marray, {ATTRS})))
        FROM generate_series(1, 5000) n""",
    "bands by cells": f"SELECT length(md_encode({bands(4096, '[x(0:9999999)]')}, 'raw'))",
    "cells as a built-in array": f"SELECT cardinality({line(130_000_000, 'x')}::int8[])",
    "digits in options": """SELECT md_with_attrs('{1}',
        ('{"a": [' || repeat('1e131071,', 100000) || '1]}')::jsonb)""",
}


@pytest.mark.parametrize("kind", TOO_LARGE)
def test_too_much_is_an_error_with_a_hint(probe, kind):
    outcome = probe.run(TOO_LARGE[kind])
    assert outcome.faults() == []
    assert outcome.sqlstate in TOO_MUCH


@pytest.mark.parametrize("name", ["x", "x" * 255], ids=["short", "compressed"])
def test_a_scan_of_an_index_on_domains_holds_nothing_for_each_row(db, name):
    axes = ",".join(f"{name[:-1]}{letter}(0:1)" for letter in "abcdefghijkl")
    db.run(f"""CREATE TABLE t AS SELECT format('[n(0:%s),{axes}]', n)::mdomain AS d
            FROM generate_series(1, 50000) n;
        CREATE INDEX ON t (d); SET enable_seqscan = off; SET enable_bitmapscan = off""")
    used = "SELECT sum(used_bytes)::bigint FROM pg_backend_memory_contexts"
    db.run(f"BEGIN; DECLARE rows CURSOR FOR SELECT 1 FROM t WHERE d < '[n(0:99999),{axes}]'")
    db.run("MOVE 1000 IN rows")
    db.one(used)
    before = db.one(used)
    assert db.run("MOVE 48000 IN rows").rowcount == 48000
    assert db.one(used) - before < 48000
    db.run("COMMIT")
