"""The pictorial operators and functions, against PostGIS and PostgreSQL's own operators."""

import io
import itertools
import math
import os
import re

import numpy as np
import psycopg
import pytest
from PIL import Image

from cluster import ROOT
from drawing import geojson, points, star

EXAMPLE = (ROOT / "examples/pictorial-queries.sql").read_text()
SQUARE = "box '(0,0),(10,10)'"
NOTCHED = "polygon '((0,0),(10,0),(10,10),(5,2),(0,10))'"
PENTAGRAM = "polygon '((0,10),(6,-8),(-10,3),(10,3),(-6,-8))'"
JUNCTION = f"'{geojson('MultiLineString', [[[0, 0], [1, 1]], [[1, 1], [2, 0]]])}'::jsonb"
TRIANGLES = [[[[1, 1], [x, 0], [x, 2], [1, 1]]] for x in (0, 2)]
CORNERS = f"'{geojson('MultiPolygon', TRIANGLES)}'::jsonb"


def relations(db, a, b):
    names = ["within", "intersects", "overlaps", "crosses"]
    answers = db.one("SELECT " + ", ".join(f"md_{name}({a}, {b})" for name in names))
    return " ".join(name for name, holds in zip(names, answers, strict=True) if holds)


def lattice_shapes(rng):
    """Shapes with whole coordinates, which often touch, each with the same as GeoJSON."""
    for _ in range(12):
        (x, y), (u, v) = a, b = (rng.integers(0, 4, (2, 2)) * 2 + [[0, 0], [2, 2]]).tolist()
        yield f"point '{points([a])}'", geojson("Point", a)
        if x != u or y != v:
            yield f"lseg '[{points([a, b])}]'", geojson("LineString", [a, b])
            yield f"path '[{points([a, b, [9, 0]])}]'", geojson("LineString", [a, b, [9, 0]])
        if x != u and y != v:
            yield f"box '{points([a, b])}'", geojson("Polygon", [[a, [u, y], b, [x, v], a]])
        ring = np.round(star(rng, x, y, 8, 5)).tolist()
        yield f"polygon '({points(ring[:-1])})'", geojson("Polygon", [ring])
    frame = [[[-8, -8], [16, -8], [16, 16], [-8, 16]], [[2, 2], [6, 2], [6, 6], [2, 6]]]
    holed = geojson("Polygon", [[*ring, ring[0]] for ring in frame])
    yield f"'{holed}'::jsonb", holed


def test_relations_and_measures_are_those_of_postgis(db, rng):
    if not db.all("SELECT FROM pg_available_extensions WHERE name = 'postgis'"):
        pytest.skip("PostGIS is not installed")
    db.run("CREATE EXTENSION postgis; CREATE TABLE shapes (shape jsonb, geom geometry)")
    for sql, same in lattice_shapes(rng):
        row = f"SELECT to_jsonb({sql}), ST_GeomFromGeoJSON('{same}')"
        db.run(f"INSERT INTO shapes {row}")
        assert db.one(f"""SELECT md_area({sql}) = ST_Area(geom), md_bounds({sql}) ~= geom::box,
            abs(md_perimeter({sql}) - ST_Perimeter(geom)) < 1e-9
            FROM ST_GeomFromGeoJSON('{same}') AS geom""") == (True, True, True)
    db.run("DELETE FROM shapes WHERE NOT ST_IsValid(geom)")
    for ours, theirs in [
        ("md_within", "ST_CoveredBy(a.geom, b.geom)"),
        ("md_intersects", "ST_Intersects(a.geom, b.geom)"),
        ("md_overlaps", "ST_Relate(a.geom, b.geom, 'T********')"),
        (
            "md_crosses",
            """ST_Crosses(a.geom, b.geom)
            OR ST_Overlaps(a.geom, b.geom) AND ST_Dimension(a.geom) = 2""",
        ),
    ]:
        pairs = f"SELECT a.shape, b.shape FROM shapes a, shapes b WHERE {ours}(a.shape, b.shape)"
        assert db.all(f"{pairs} <> ({theirs})") == []
        assert 100 < len(db.all(pairs)) < db.one("SELECT count(*) ^ 2 FROM shapes") - 100
    assert db.one("""SELECT max(abs(md_distance(a.shape, b.shape) - ST_Distance(a.geom, b.geom)))
        FROM shapes a, shapes b""") == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    ("a", "b", "expected"),
    [
        ("point '(5,5)'", SQUARE, "within intersects overlaps"),
        ("point '(10,5)'", SQUARE, "within intersects"),
        ("point '(5,5)'", NOTCHED, ""),
        ("point '(1,1)'", "lseg '[(0,0),(3,3)]'", "within intersects overlaps"),
        ("lseg '[(1,5),(9,5)]'", NOTCHED, "intersects overlaps crosses"),
        ("lseg '[(0,0),(20,0)]'", SQUARE, "intersects"),
        ("lseg '[(0,0),(2,2)]'", "lseg '[(0,2),(2,0)]'", "intersects overlaps crosses"),
        ("lseg '[(0,0),(2,2)]'", "lseg '[(1,1),(3,3)]'", "intersects overlaps"),
        ("lseg '[(5,5),(5,5)]'", SQUARE, "within intersects overlaps"),
        ("box '(5,-5),(5,5)'", SQUARE, "intersects overlaps crosses"),
        (NOTCHED, SQUARE, "within intersects overlaps"),
        (SQUARE, NOTCHED, "intersects overlaps"),
        (SQUARE, "box '(10,0),(20,5)'", "intersects"),
        ("circle '<(5,5),5>'", SQUARE, "within intersects overlaps"),
        ("circle '<(5,5),5.1>'", SQUARE, "intersects overlaps crosses"),
        ("circle '<(13,14),5>'", SQUARE, "intersects"),
        ("circle '<(5,9),1>'", NOTCHED, ""),
        ("box '(-3,-4),(3,4)'", "circle '<(0,0),5>'", "within intersects overlaps"),
        ("lseg '[(-9,1),(9,1)]'", "circle '<(0,0),5>'", "intersects overlaps crosses"),
        ("point '(3,4)'", "circle '<(0,0),5>'", "within intersects"),
        ("circle '<(0,0),2>'", "circle '<(1,0),3>'", "within intersects overlaps"),
        ("circle '<(0,0),2>'", "circle '<(4,0),3>'", "intersects overlaps crosses"),
        ("circle '<(0,0),2>'", "circle '<(5,0),3>'", "intersects"),
        ("""'{"type": "Polygon", "coordinates": []}'::jsonb""", SQUARE, ""),
        ("'(5,5)'", SQUARE, "within intersects overlaps"),
        ("'(10,5)'", "'(0,0),(10,10)'", "within intersects"),
        ("point '(1,1)'", JUNCTION, "within intersects overlaps"),
        ("point '(1,1)'", CORNERS, "within intersects"),
        ("point '(0,0)'", PENTAGRAM, ""),
        ("point '(0,6)'", PENTAGRAM, "within intersects overlaps"),
    ],
)
def test_how_two_shapes_lie(shared_db, a, b, expected):
    assert relations(shared_db, a, b) == expected


def test_circles_are_measured_exactly(db):
    circle = "circle '<(13,14),2>'"
    assert db.one(f"""SELECT md_area({circle}), md_perimeter({circle}),
        md_distance({circle}, {SQUARE}),
        md_distance({circle}, circle '<(13,4),3>'), md_distance({circle}, point '(13,15)')""") == (
        4 * math.pi,
        4 * math.pi,
        3,
        5,
        0,
    )


def test_the_slope_of_a_segment(db):
    segments = ["[(0,0),(4,2)]", "[(4,2),(0,4)]", "[(1,1),(1,5)]"]
    slopes = db.column("SELECT md_slope(s) FROM unnest(%s::lseg[]) AS s", segments)
    assert slopes == [0.5, -0.5, math.inf]


def test_a_polygon_without_a_clear_inside_is_refused_but_one_that_touches_itself_is_not(db):
    for ring in ["((0,0),(9,9),(9,0),(0,9))", "((0,0),(5,5),(9,9))", "((0,0),(5,5))"]:
        error = db.fails("22023", f"SELECT md_overlaps(polygon '{ring}', {SQUARE})")
        assert "no clear inside" in error.message_primary
    outline = "(SELECT outline FROM md_regions('{{t,f},{f,t}}'))"
    assert relations(db, outline, "box '(-1,-1),(2,2)'") == "within intersects overlaps"
    assert relations(db, "box '(0.5,-0.5),(1.5,0.5)'", outline) == "intersects"


def test_measures_agree_with_a_clip_on_what_is_inside(db):
    assert db.one(f"SELECT md_distance(point '(0,2)', {PENTAGRAM})") == 1
    assert db.one(f"SELECT md_clip(md_fill('[2:2,0:0]', 1), {PENTAGRAM})") is None
    db.fails("22023", f"SELECT md_area({PENTAGRAM})")
    assert db.one("SELECT md_area(polygon '((0,0),(5,5),(9,9))')") == 0
    empty_hole = geojson("Polygon", [[[0, 0], [4, 0], [0, 4], [0, 0]], []])
    assert db.one("SELECT md_distance(point '(7,0)', %s::jsonb)", empty_hole) == 3


def test_no_tangle_is_an_internal_error(db, rng):
    def tangle():
        rings = [
            [rng.integers(0, 6, (rng.integers(1, 6), 2)).tolist() for _ in range(holes)]
            for holes in rng.integers(1, 3, rng.integers(1, 3))
        ]
        kind = rng.choice(["MultiPolygon", "MultiLineString", "MultiPoint"], p=[0.6, 0.3, 0.1])
        depth = {"MultiPolygon": rings, "MultiLineString": rings[0], "MultiPoint": rings[0][0]}
        return geojson(kind, depth[kind])

    codes = set()
    for _ in range(1500):
        try:
            db.run(
                """SELECT md_distance(a, b), md_area(a), md_crosses(a, b)
                FROM (VALUES (%s::jsonb, %s::jsonb)) AS pair (a, b)""",
                tangle(),
                tangle(),
            )
            codes.add("fine")
        except psycopg.Error as error:
            codes.add(error.sqlstate)
    assert codes == {"fine", "22023"}


def test_a_comparison_that_would_take_too_much_is_refused(db):
    zigzag = [[n % 2 * 2000, n] for n in range(2000)]
    across, down = (geojson("LineString", line) for line in (zigzag, [p[::-1] for p in zigzag]))
    db.fails("54000", "SELECT md_crosses(%s::jsonb, %s::jsonb)", across, down)
    scribble = geojson("LineString", np.random.default_rng(0).random((1500, 2)).tolist())
    db.fails(
        "54000", "SELECT md_crosses(%s::jsonb, polygon(100000, '<(0,0),9>'::circle))", scribble
    )


def test_compass_directions_use_an_index(db):
    db.run("""
        CREATE TABLE places AS SELECT point(x, y) AS p
        FROM generate_series(-2, 2) x, generate_series(-2, 2) y;
        CREATE INDEX ON places USING gist (p);
        SET enable_seqscan = off""")
    ways = {"north": 1, "south": -1, "": 0}, {"east": 1, "west": -1, "": 0}
    for (up, y_sign), (along, x_sign) in itertools.product(*(way.items() for way in ways)):
        if up or along:
            query = f"SELECT p[0], p[1] FROM places WHERE md_{up}{along}_of(p, '(1,0)')"
            assert sorted(db.all(query)) == [
                (x, y)
                for x, y in itertools.product(range(-2, 3), repeat=2)
                if x_sign in (0, np.sign(x - 1)) and y_sign in (0, np.sign(y))
            ]
            assert "Index Cond" in "".join(db.column(f"EXPLAIN {query}"))


def test_nearest_and_furthest_agree_with_sorting_in_parallel_too(db):
    db.run("""
        CREATE TABLE places AS SELECT point(n * 37 % 101, n * 53 % 97) AS p
        FROM generate_series(1, 9000) n;
        INSERT INTO places VALUES (NULL);
        SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0;
        SET min_parallel_table_scan_size = 0""")
    query = "SELECT md_nearest(p, '(50.5,48)'), md_furthest(p, '(50.5,48)') FROM places"
    assert "Partial Aggregate" in "".join(db.column(f"EXPLAIN {query}"))
    first = (
        "SELECT p FROM places WHERE p IS NOT NULL ORDER BY p <-> '(50.5,48)' {}, p[0], p[1] LIMIT 1"
    )
    assert db.one(query) == (db.one(first.format("ASC")), db.one(first.format("DESC")))
    assert db.one(f"{query} WHERE p IS NULL") == (None, None)


def test_the_papers_queries_can_use_indexes(db):
    db.run(EXAMPLE)
    # The country is so small that the planner would rather read whole tables.
    db.run("SET enable_seqscan = off; ANALYZE")
    queries = re.findall(r"^-- (Q\d+)[.,].*?^(SELECT.*?);", EXAMPLE, re.DOTALL | re.MULTILINE)
    assert {name for name, _ in queries} == {f"Q{number}" for number in range(1, 14)}
    # Q4 and Q6 are about every row.
    conditions = {"Q5": "md_area", "Q7": "hwy_name", "Q4": None, "Q6": None}
    for name, query in queries:
        if condition := conditions.get(name, "<@|@>|&&"):
            plan = "\n".join(db.column(f"EXPLAIN {query}"))
            assert re.search(f"Index Cond: .*({condition})", plan), f"{name}\n{plan}"


def test_the_planner_chooses_the_index_on_a_larger_map(db):
    db.run("""
        CREATE TABLE roads AS SELECT lseg(point(x, y), point(x + 1.5, y + 0.5)) AS segment
        FROM generate_series(1, 150) x, generate_series(1, 150) y;
        CREATE INDEX ON roads USING gist (md_bounds(segment));
        ANALYZE roads""")
    for relation in [
        "md_crosses(segment, {})",
        "md_within(segment, {})",
        "md_overlaps({}, segment)",
    ]:
        query = f"SELECT count(*) FROM roads WHERE {relation.format(NOTCHED)}"
        assert "Index Cond" in "".join(db.column(f"EXPLAIN {query}"))
        assert (
            db.one(query)
            == db.one(f"SELECT count(*) FROM roads WHERE ({relation.format(NOTCHED)})::int = 1")
            > 0
        )


def test_the_picture_in_the_manual_is_the_one_that_the_example_draws(db):
    db.run(EXAMPLE)
    drawn, shown = (
        db.one("SELECT png FROM pictures WHERE query = 'Q2'"),
        ROOT / "docs/guides/pictorial-queries.png",
    )
    if os.environ.get("MARRAY_REDRAW"):
        shown.write_bytes(drawn)
    difference = np.asarray(Image.open(io.BytesIO(drawn))).astype(int) - Image.open(shown)
    # The last bit of a blended pixel depends on the processor.
    assert np.abs(difference).max() <= 2
