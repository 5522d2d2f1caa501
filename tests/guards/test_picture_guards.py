"""Regions, shapes, pictures and symbols at their limits: bounded memory, and a quick cancel."""

import json
import math

import numpy as np
import pytest

from database import Database
from probe import CANCELED, Probe

# One row of 16,777,001 components, just under the limit on runs.
DOTTED_ROW = "md_generate('[y(0:1),x(0:33554000)]', 'x % 2 = 0 and y = 0')"
IMAGE = "md_fill('[0:99,0:99]', 1)"
DOT = "'{{t}}'::marray"


def rows(probe: Probe, sql: str) -> list[tuple[object, ...]]:
    outcome = probe.run(sql)
    assert outcome.faults() == []
    assert outcome.rows is not None, outcome.message
    return outcome.rows


def refusal(probe: Probe, sql: str) -> str | None:
    outcome = probe.run(sql)
    assert outcome.faults() == []
    return outcome.sqlstate


def can_be_canceled(probe: Probe, sql: str, after: float) -> None:
    outcome = probe.run(sql, cancel_after=after)
    assert outcome.faults() == []
    assert outcome.sqlstate in (None, CANCELED), outcome.message


def store(db: Database, value: str, *params: object) -> None:
    """Puts a value in `t.s`, so that the time that PostgreSQL takes to make it does not count."""
    db.run(f"CREATE TABLE t AS SELECT {value} AS s WITH NO DATA".replace("%s", "NULL"))
    db.run("ALTER TABLE t ALTER s SET STORAGE EXTERNAL")
    db.run(f"INSERT INTO t SELECT {value}", *params)


def repeated(before: str, item: str, count: int, after: str) -> str:
    """SQL for a text with a long list in it."""
    return f"('{before}' || repeat('{item},', {count - 1}) || '{item}{after}')"


def geojson(kind: str, item: str, count: int) -> str:
    return repeated(f'{{"type": "{kind}", "coordinates": [', item, count, "]}")


def scribble(rng: np.random.Generator, points: int) -> str:
    """A line that crosses itself all over `IMAGE`."""
    coordinates = (100 * rng.random((points, 2))).tolist()
    return json.dumps({"type": "LineString", "coordinates": coordinates})


def test_a_row_of_millions_of_regions_fits(probe):
    sql = f"""SELECT (r).label, (r).area, (r).perimeter, (r).centroid::text
        FROM (SELECT md_regions({DOTTED_ROW}, 4) AS r LIMIT 2) AS first"""
    assert rows(probe, sql) == [(1, 1, 4, "(0,0)"), (2, 1, 4, "(2,0)")]


@pytest.mark.soak
def test_a_row_of_millions_of_regions_is_labelled(probe):
    assert rows(probe, f"SELECT md_max(md_label({DOTTED_ROW}, 4))") == [(16_777_001,)]


@pytest.mark.soak
def test_a_symbol_is_found_in_a_row_of_millions(probe):
    sql = f"SELECT symbol FROM md_symbol_at({DOTTED_ROW}, '(33554000,0)')"
    assert rows(probe, sql) == [(16_777_001,)]


@pytest.mark.parametrize("function", ["md_regions", "md_label"])
def test_too_many_runs_are_refused(probe, function):
    stripes = "md_generate('[y(0:1),x(0:200000000)]', 'x % 2 = 0')"
    assert refusal(probe, f"SELECT {function}({stripes})") == "54000"


@pytest.mark.parametrize("teeth", [200_001, pytest.param(4_000_001, marks=pytest.mark.soak)])
def test_a_region_with_a_long_outline(probe, teeth):
    width = 2 * teeth - 1
    comb = f"md_generate('[y(0:1),x(1:{width})]', 'x % 2 = 1 or y = 1')"
    sql = f"""SELECT (r).area, (r).perimeter, npoints((r).outline)
        FROM (SELECT md_regions({comb}) AS r) AS regions"""
    assert rows(probe, sql) == [(width + teeth, 6 * teeth, 4 * teeth)]


@pytest.mark.soak
def test_a_very_tall_region(probe):
    column = "md_fill('[1:16000000,0:0]', true)"
    sql = f"SELECT area, perimeter FROM md_regions({column})"
    assert rows(probe, sql) == [(16_000_000, 32_000_002)]


@pytest.mark.parametrize(
    "call",
    [
        f"md_regions({DOTTED_ROW})",
        f"md_label({DOTTED_ROW})",
        f"""md_render({IMAGE}, '{{"size": 4096}}')""",
        "md_clip(md_fill('[0:16000000,0:9]', 1), lseg '[(0,0),(9,16000000)]')",
        "md_area(polygon(2000000, '<(0,0),1>'::circle))",
        f"md_area({geojson('LineString', '[1,2]', 2_000_000)})",
    ],
    ids=["regions", "label", "render", "clip", "area", "geojson"],
)
def test_all_memory_counts_towards_max_memory(db, call):
    db.run("SELECT '{1}'::marray; SET array_ext.max_memory = '64MB'")
    assert db.fails("53200", f"SELECT {call}").message_hint


@pytest.mark.parametrize("points", [1_000_000, pytest.param(4_000_000, marks=pytest.mark.soak)])
def test_a_polygon_of_millions_of_points(db, probe, points):
    store(db, f"polygon({points}, '<(50,50),40.5>'::circle)")
    sql = f"""SELECT md_area(s), md_perimeter(s), md_distance(s, box '(0,49),(1,51)'),
        md_within(s, circle '<(50,50),41>'), md_count(md_clip({IMAGE}, s)) FROM t"""
    y, x = np.ogrid[-50:50, -50:50]
    cells = (np.hypot(x, y) <= 40.5).sum()
    sizes = [pytest.approx(size) for size in (math.pi * 40.5**2, math.tau * 40.5, 8.5)]
    assert rows(probe, sql) == [(*sizes, True, cells)]


def test_a_shape_over_millions_of_rows_can_be_canceled(probe):
    tall = "md_fill('[0:16000000,0:1000]', 1)"
    can_be_canceled(probe, f"SELECT md_clip({tall}, polygon '((0,0),(900,8e6),(500,0))')", 3)


@pytest.mark.parametrize(
    ("item", "count"),
    [("0", 16_000_000), ('{"":' * 100 + "0" + "}" * 100, 66_000), ("[" * 100 + "]" * 100, 160_000)],
    ids=["numbers", "objects", "arrays"],
)
def test_json_takes_memory_in_proportion_to_its_text(db, probe, item, count):
    store(db, repeated('{"type": "Point", "coordinates": [3, 4], "more": [', item, count, "]}"))
    outcome = probe.run("SELECT md_distance(s, point '(0,0)') FROM t")
    assert outcome.faults() == []
    assert outcome.rows == [(5,)]
    assert outcome.peak_bytes < 600 << 20


@pytest.mark.soak
@pytest.mark.parametrize(
    ("kind", "item", "count"),
    [
        ("MultiPoint", "[3,4],[6,8]", 2_000_000),
        ("MultiLineString", "[[3,4],[6,8]]", 2_000_000),
        ("MultiPolygon", "[[[3,4]]],[[[6,8]]]", 1_600_000),
    ],
)
def test_a_shape_of_millions_of_parts(db, probe, kind, item, count):
    store(db, geojson(kind, item, count))
    sql = "SELECT md_distance(s, point '(0,0)'), md_within(s, circle '<(0,0),11>') FROM t"
    assert rows(probe, sql) == [(5, True)]
    assert refusal(probe, "SELECT md_crosses(s, s) FROM t") == "54000"


@pytest.mark.parametrize("pairs", [500_000, pytest.param(2_000_000, marks=pytest.mark.soak)])
def test_jsonb_of_millions_of_numbers(db, probe, pairs):
    store(db, geojson("LineString", "[3,4],[6,8]", pairs) + "::jsonb")
    assert rows(probe, "SELECT md_bounds(s)::text FROM t") == [("(6,8),(3,4)",)]


def test_jsonb_is_refused_before_all_its_text_is_written(db, probe):
    store(db, geojson("Point", "1e130000", 7000) + "::jsonb")
    outcome = probe.run("SELECT md_area(s) FROM t")
    assert outcome.faults() == []
    assert outcome.sqlstate == "54000"
    assert outcome.peak_bytes < 200 << 20


def test_jsonb_is_read_as_its_text_would_be(db):
    odd = {"é": ['"\\\n\x01', True, False, None, -1.5, {}, []]}
    for value in [odd, 5, None, [[]], {"type": "Point", "coordinates": "€" * 50_000}]:
        found = db.fails("22023", "SELECT md_area(%s::jsonb)", json.dumps(value))
        collection = json.dumps({"type": "GeometryCollection", "geometries": [value]})
        expected = db.fails("22023", "SELECT md_area(%s::text)", collection)
        assert found.message_primary == expected.message_primary


@pytest.mark.parametrize(
    ("shape", "sqlstate"),
    [
        ("(repeat('[', 5000) || repeat(']', 5000))::jsonb", "22023"),
        ("""repeat('{"a":', 5000000)""", "22023"),
        ("repeat('(', 30000000)", "22P02"),
        ("repeat(',', 40000000)", "54000"),
        ("'(1,' || repeat('0', 40000000) || ')'", "54000"),
    ],
)
def test_deep_and_long_texts_are_refused(db, probe, shape, sqlstate):
    store(db, shape)
    assert refusal(probe, "SELECT md_area(s) FROM t") == sqlstate


def test_a_comparison_of_tangles_can_be_canceled(db, probe, rng):
    store(db, "%s::text", scribble(rng, 1500))
    sql = "SELECT md_crosses(s, polygon(500, '<(0,0),90>'::circle)) FROM t"
    outcome = probe.run(sql, cancel_after=1)
    assert outcome.faults() == []
    assert outcome.sqlstate == CANCELED


@pytest.mark.soak
def test_a_comparison_of_tangles_fits(db, probe, rng):
    store(db, "%s::text", scribble(rng, 2000))
    assert rows(probe, "SELECT md_crosses(s, lseg '[(0,0),(50,50)]') FROM t") == [(True,)]


def test_long_lines_on_a_large_picture_can_be_canceled(db, probe, rng):
    store(db, "%s::jsonb", f'{{"size": 4096, "overlays": [{{"shape": {scribble(rng, 5000)}}}]}}')
    can_be_canceled(probe, f"SELECT md_render({IMAGE}, s) FROM t", 3)


@pytest.mark.soak
@pytest.mark.parametrize(
    ("key", "item", "count"),
    [("colormap", '"red"', 4_000_000), ("overlays", '{"shape": null}', 1_900_000)],
)
def test_long_lists_of_options(db, probe, key, item, count):
    store(db, repeated(f'{{"{key}": [', item, count, "]}") + "::jsonb")
    short = f'{{"{key}": [{item}, {item}]}}'
    sql = f"SELECT md_render({IMAGE}, s) = md_render({IMAGE}, '{short}') FROM t"
    assert rows(probe, sql) == [(True,)]


def test_a_long_label_shows_its_start(db):
    def picture(label: object) -> bytes:
        options = {"size": 700, "overlays": [{"shape": "(2,50)", "label": label}]}
        return db.one(f"SELECT md_render({IMAGE}, %s::jsonb)", json.dumps(options))

    assert picture("x" * 1_000_000) == picture("x" * 80) != picture("x" * 79)
    assert picture([7] * 100_000) == picture("[" + "7," * 40)


def test_a_long_value_of_a_short_option_is_refused(db):
    options = repeated('{"stretch": [', "0", 100_000, "]}")
    error = db.fails("22023", f"SELECT md_render({IMAGE}, {options}::jsonb)")
    assert "too long" in error.message_primary


def test_a_row_of_symbols_takes_time_in_proportion_to_its_length(probe):
    dots = "md_generate('[y(0:2),x(1:400000)]', 'x % 2 = 0 and y = 1')"
    sql = f"SELECT count(*), max(symbol) FROM md_symbols({dots}, '{{dot}}', ARRAY[{DOT}])"
    outcome = probe.run(sql, cancel_after=20)
    assert outcome.faults() == []
    assert outcome.rows == [(200_000, 200_000)]


@pytest.mark.soak
def test_the_ink_of_thousands_of_bands_can_be_canceled(db, probe):
    db.run("""CREATE TABLE t AS SELECT md_struct(array_agg('b' || n), VARIADIC array_agg(band)) AS a
        FROM generate_series(1, 4096) AS n, md_generate('[y(0:7),x(0:7)]', 'x * y') AS band""")
    can_be_canceled(probe, "SELECT md_ink(a) FROM t", 2)


@pytest.mark.parametrize(
    "call",
    [
        "md_create_atlas({long})",
        "md_create_atlas('other', {long})",
        "md_add_class('atlas', {long}, {dot})",
        "md_add_class('atlas', 'dot', {dot}, {long})",
        "md_add_image({long}, {dot})",
        "md_classify({long}, 1)",
        "md_correct('atlas', 1, '(0,0)', {long})",
    ],
)
def test_a_very_long_name_in_an_atlas_is_refused(db, call):
    db.run("SELECT md_create_atlas('atlas')")
    error = db.fails("54000", "SELECT " + call.format(long="repeat('x', 1 << 21)", dot=DOT))
    assert "longer than 1 MiB" in error.message_primary
    assert error.message_hint


@pytest.mark.parametrize("crs", [4326, 3857])
def test_transforming_a_large_shape_can_be_canceled(probe, crs):
    scene = "md_with_coords(md_fill('[y(0:99),x(0:99)]', 1), 'y', 4500000, -30)"
    scene = f"""md_with_attrs(md_with_coords({scene}, 'x', 500000, 30), '{{"crs": 32618}}')"""
    ring = "polygon(1500000, '<(-75,40),30>'::circle)"
    can_be_canceled(probe, f"SELECT md_clip({scene}, {ring}, crs => {crs})", 3)
