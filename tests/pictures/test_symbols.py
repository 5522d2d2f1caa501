"""Finding symbols: the ink against scipy.ndimage, and the classes against what was drawn."""

import json

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import maps
import page
from cells import literal, npy, whole
from drawing import load


def picture(*rows):
    """SQL for a mask in which each letter is a block of 4 by 4 cells."""
    return literal(np.array([[c == "#" for c in row] for row in rows]).repeat(4, 0).repeat(4, 1))


RING = picture("#####", "#...#", "#...#", "#...#", "#####")
TARGET = picture("#####", "#...#", "#.#.#", "#...#", "#####")
DOT = picture("#")


def symbols(db, image, legend, **options):
    return db.all(
        f"""SELECT class, rank, round(certainty::numeric, 2)::float8, location::text
        FROM md_symbols({image}, %s,
            ARRAY[{", ".join(sample for _, sample in legend)}]::marray[], %s)""",
        [name for name, _ in legend],
        json.dumps(options),
    )


def test_generated_maps_are_read_with_95_percent_precision_and_recall(db):
    # No feature or option was chosen on these seeds.
    best, every = maps.recognise(db, range(1000, 1008))
    assert len(maps.CLASSES) >= 15 and best.present > 500
    assert min(best.precision, best.recall) >= 0.95
    assert every.right >= best.right


def test_scanned_letters_are_read_and_corrections_help(db, real_data):
    whole_page, before, after = page.read(db, real_data / "page.png").values()
    assert whole_page.present > 150
    assert whole_page.precision >= 0.9 and whole_page.recall >= 0.7
    assert after.right > before.right


def test_the_ink_is_thresholded_and_cleaned_as_scipy_would(db):
    pixels = maps.draw(0).pixels[:300, :400]
    load(db, npy(pixels), """md_retile(a, '{"tile": [50, 70]}')""")

    def ink(**options):
        return whole(db, f"SELECT md_ink(a, '{json.dumps(options)}') FROM t")

    np.testing.assert_array_equal(ink(threshold=120), pixels < 120)
    np.testing.assert_array_equal(ink(threshold=120, ink="light"), pixels > 120)
    smooth = ndimage.median_filter(pixels < 120, 3, mode="constant")
    np.testing.assert_array_equal(ink(threshold=120, despeckle=True), smooth)
    inner = np.s_[8:-8, 8:-8]
    for width in (1, 2):
        opened = ndimage.binary_opening(smooth, np.ones((width + 1, width + 1)))
        np.testing.assert_array_equal(ink(threshold=120, despeckle=True, line_width=width), opened)
    ratio = pixels / ndimage.uniform_filter(pixels.astype(float), 15)
    assert (ink(threshold=0.7001, window=15) == (ratio < 0.7001))[inner].all()


def test_the_default_threshold_leaves_the_least_variance_in_ink_and_paper(db, data):
    load(db, data / "coins.png")
    pixels = np.asarray(Image.open(data / "coins.png"))

    def spread(level):
        return sum(
            part.var() * part.size for part in (pixels[pixels < level], pixels[pixels >= level])
        )

    level = min(range(pixels.min() + 1, pixels.max()), key=spread)
    np.testing.assert_array_equal(whole(db, "SELECT md_ink(a) FROM t"), pixels < level)


def test_colours_are_averaged_and_what_is_null_or_transparent_is_paper(db):
    image = """'(red uint8,green uint8,alpha uint8)[0:0,0:3]=
        {{(0,90,255),(250,200,255),(0,0,0),(NULL,0,255)}}'"""
    assert db.one(f"SELECT md_ink({image})::bool[]") == [[True, False, False, False]]
    assert db.one("SELECT md_ink('{{1,NaN,9,-Infinity}}')::bool[]") == [[True, False, False, False]]
    assert db.one("SELECT md_ink('{{7,7}}')::bool[]") == [[False, False]]


def test_what_a_symbol_encloses_is_part_of_it(db):
    image = picture(
        "#####.#####..",
        "#...#.#...#..",
        "#.#.#.#...#.#",
        "#...#.#...#..",
        "#####.#####..",
    )
    legend = [("ring", RING), ("target", TARGET), ("dot", DOT)]
    assert symbols(db, image, legend) == [
        ("target", 1, 1, "(9.5,9.5)"),
        ("ring", 1, 1, "(33.5,9.5)"),
        ("dot", 1, 1, "(49.5,9.5)"),
    ]
    # A frame that is no symbol hides nothing.
    assert [row[3] for row in symbols(db, image, [("dot", DOT)])] == ["(9.5,9.5)", "(49.5,9.5)"]
    assert db.one(f"SELECT md_count_true(bitmap) FROM md_symbol_at({image}, '(9,9)')") == 17 * 16


def test_a_symbol_can_have_several_candidates_and_the_undefined_class_is_dropped(db):
    legend = [("a", RING), ("b", RING), ("b", RING), ("c", DOT)]
    assert [row[:3] for row in symbols(db, RING, legend)] == [("b", 1, 0.67), ("a", 2, 0.33)]
    assert len(symbols(db, RING, legend, candidates=1)) == 1
    assert len(symbols(db, RING, legend, min_certainty=0.5)) == 1
    assert symbols(db, picture("#####", "..#..", "..#..", "..#.."), legend) == []
    larger = f"md_scale({RING}, 1.3)"
    assert [row[0] for row in symbols(db, larger, [("a", RING)])] == ["a"]
    assert symbols(db, larger, [("a", RING), ("undefined", larger)]) == []
    assert symbols(db, larger, [("a", RING)], max_distance=0.01) == []


def test_the_nearest_of_many_samples_is_found(db, rng):
    masks = rng.random((300, 8, 8)) < 0.8
    load(db, npy(masks))
    found = db.column("""SELECT class::int FROM t, generate_series(0, 299, 30) AS wanted,
        md_symbols(a[wanted],
        (SELECT array_agg(n::text) FROM generate_series(0, 299) n),
        (SELECT array_agg(a[n]) FROM generate_series(0, 299) n)) ORDER BY wanted""")
    assert found == list(range(0, 299, 30))


def test_locations_are_world_coordinates(db):
    placed = f"md_with_coords(md_with_coords({RING}, 0, 100, -2), 1, 10, 2)"
    assert db.one(f"SELECT location, box FROM md_symbols({placed}, '{{a}}', ARRAY[{RING}])") == (
        "(29,81)",
        "(49,101),(9,61)",
    )


def test_an_empty_legend_or_image_gives_no_rows(db):
    assert symbols(db, RING, []) == []
    assert symbols(db, "md_fill('[0:99,0:99]', 255)", [("a", RING)]) == []
    assert symbols(db, "md_create('float32', '[0:99,0:99]')", [("a", RING)]) == []
    assert db.all(f"SELECT * FROM md_symbol_at({RING}, '(99,99)')") == []


@pytest.mark.parametrize(
    ("code", "arguments"),
    [
        ("22023", "'{a}', ARRAY['{{5,5}}'::marray]"),
        ("2202E", "'{a,b}', ARRAY['{{t}}'::marray]"),
        ("2202E", "'{a}', ARRAY['{t}'::marray]"),
        ("22004", "'{NULL}', ARRAY['{{t}}'::marray]"),
        ("22004", "'{a}', ARRAY[NULL::marray]"),
        ("42804", "'{a}', ARRAY['{{1+2i}}'::marray]"),
        ("54000", "'{a}', ARRAY[md_fill('[0:1,0:2000]', true)]"),
        ("22023", """'{}', '{}', '{"treshold": 1}'"""),
        ("22023", """'{}', '{}', '{"ink": "red"}'"""),
        ("22023", """'{}', '{}', '{"line_width": 1000}'"""),
        ("22023", """'{}', '{}', '{"candidates": 0}'"""),
    ],
)
def test_bad_legends_and_options_are_refused(shared_db, code, arguments):
    shared_db.fails(code, f"SELECT md_symbols({DOT}, {arguments})")
