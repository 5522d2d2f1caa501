"""CSV and JSON."""

import gzip
import io
import json

import numpy as np
import pytest

from files import (
    NUMBERS,
    assert_same,
    band,
    bands,
    literal,
    load,
    random,
    refused,
    save,
    store,
    unwritable,
)

CLEAN = [[1.5, -2, 3], [4, None, 6000.25]]


def read(db, text, **options):
    load(db, text if isinstance(text, bytes) else text.encode(), **options)
    return band(db).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "1.5,-2,3\n4,,6000.25\n",
        "1.5,-2,3\r\n4,,6000.25",
        "1.5,-2,3\r4,,6000.25\r",
        "1.5,-2,3\n4,,6000.25\n\x1a",
        " 1.5 , -2 , +3 \n 4 , NA , 6.00025e3\n",
        '"1.5","-2","3"\n"4","","6,000.25"\n',
        "1.5,-2,3,\n4,#N/A,6000.25,\n",
        "1,5;-2;3\n4;;6000,25\n",
        "1,5;−2;3\n4;;6.000,25\n",
        "1,5;-2;3\n4;;6\u202f000,25\n",
        "1.5;-2;3\n4;;6'000.25\n",
        '"1,5",-2,3\n4,,"6000,25"\n',
        "sep=;\n1,5;-2;3\n4;;6000,25\n",
        "1.5\t-2\t3\n4\t\t6000.25\n",
        "1,5\t-2\t3\n4\t\t6000,25\n",
        "1.5|-2|3\n4||6000.25\n",
        "  1.5   -2  3\n    4 null  6000.25  \n",
        "a,b,c\n1.5,-2,3\n4,,6000.25\n",
        'a,"b,\nin two lines",c\n1.5,-2,3\n4,,6000.25\n',
        "Survey of 2024; all sites\n\na,b,c\n1.5,-2,3\n\n\n4,,6000.25\n\n",
        "Exported,2024,\na,b,c\n1.5,-2,3\n4,,6000.25\n",
        "[Survey]\n1.5,-2,3\n4,,6000.25\n",
        "Survey of 2024\na b c\n1.5 -2 3\n4 NA 6000.25\n",
        "# 2 3\n1.5,-2,3\n# half way\n4,,6000.25\n",
        "\ta\tb\tc\nfirst\t1.5\t-2\t3\nsecond\t4\t\t6000.25\n",
        "One,title,in,four\n,a,b,c\n2024-01-01,1.5,-2,3\n2024-01-02,4,,6000.25\n",
        ",a,b,c\n0,1.5,-2,3\n1,4,,6000.25\n",
        '"","a","b","c"\n"first",1.5,-2,3\n"second",4,NA,6000.25\n',
        ",,,\n,Title,,\n,,,\n,1.5,-2,3\n,4,NA,6000.25\n,,,\n",
    ],
)
def test_csv_as_people_save_it(db, text):
    assert read(db, text) == CLEAN


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp1250"]
)
def test_text_in_any_encoding(db, encoding):
    assert read(db, "Größe;°C;€\r\n1,5;-2;3\r\n4;;6\xa0000,25\r\n".encode(encoding)) == CLEAN
    assert read(db, "1.5,-2,3\n4,,6000.25".encode(encoding)) == CLEAN
    assert read(db, json.dumps(CLEAN, indent=1).encode(encoding)) == CLEAN


def test_gzipped_text(db):
    assert read(db, gzip.compress(b"1.5,-2,3\n") + gzip.compress(b"4,,6000.25\n")) == CLEAN


@pytest.mark.parametrize(
    ("text", "cause", "options", "expected"),
    [
        ("1.234;2\n", '"1.234" on line 1, column 1', {"decimal": ","}, [[1234, 2]]),
        ("2\t1,234\n", '"1,234" on line 1, column 2', {"decimal": ","}, [[2, 1.234]]),
        ("1,2\n,\n3,4\n", "line 2", {"blank_rows": "skip"}, [[1, 2], [3, 4]]),
        ("1,2\n,\n3,4\n", "line 2", {"blank_rows": "null"}, [[1, 2], [None, None], [3, 4]]),
        (",\n1,\n3,4\n", "line 1", {"blank_rows": "null"}, [[None, None], [1, None], [3, 4]]),
        ("id,2020\n1,2\n", 'text such as "id"', {"header": True}, [[1, 2]]),
        (",0,1\n0,7,8\n", "line 1", {"header": True}, [[7, 8]]),
        (",0,1\n0,7,8\n", "line 1", {"header": False}, [[None, 0, 1], [0, 7, 8]]),
        ("1,2x\n3,4\n", 'text such as "2x"', {"skip": 1}, [[3, 4]]),
        ("day,t\nMon,1\nTue,2\n", 'text such as "Mon"', {"columns": [1]}, [[1], [2]]),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(db, text, cause, options, expected):
    message = refused(db, "22023", text.encode())
    assert cause in message
    assert f'"{next(iter(options))}"' in message
    assert read(db, text, **options) == expected


def test_what_is_usual_needs_no_option(db):
    assert read(db, "1,234;2\n") == read(db, "1.234\t2\n") == read(db, "1.234,2\n") == [[1.234, 2]]
    assert read(db, "1,5\n2,5\n") == [[1, 5], [2, 5]]
    assert read(db, "1,5\n2,5\n", decimal=",") == [[1.5], [2.5]]
    assert read(db, "1:2\n", delimiter=":") == [[1, 2]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3\n4,5\n", "invalid csv file: line 2 has 2 cells, but line 1 has 3"),
        ("1,2\r\n\r\n4,5,6\r\n", "invalid csv file: line 3 has 3 cells, but line 1 has 2"),
        ("1,2\n3,4%\n", 'invalid csv file: "4%" on line 2, column 2 is not a number'),
        ("1;1,5\n2.5;1\n", '"2.5" on line 2, column 1 has another decimal mark than "1,5" on line'),
        ("1,2\n3,1e999\n", '"1e999" on line 2, column 2 is not a number'),
        ("hello\n", 'invalid csv file: it has no row of numbers, only text such as "hello"'),
        ("[[1,2],\n[3]]", "invalid json file: a list has 1 items, not 2, on line 2"),
        ("[[1],2]", "invalid json file: the lists are not nested equally deep"),
        ("[1,[2]]", "invalid json file: the lists are not nested equally deep"),
        ("[1,2", "invalid json file: truncated: expected ',' or ']'"),
        ("[1,,2]", "invalid json file: expected a number, found ','"),
        ("[[1],]", "invalid json file: a comma has nothing after it"),
        ("[1] 2", "invalid json file: there is more after the array"),
        ('[1,"x"]', 'invalid json file: "x" is not a number'),
        ('[1,{"a":2}]', "invalid json file: some cells are objects, and others are not"),
    ],
)
def test_faults_say_where_they_are(db, text, message):
    assert message in refused(db, "22P03", text.encode())


def test_columns_can_be_bands(db):
    text = "Titel\nTag;Größe;naß\nMo;1;2,5\nDi;3;\n"
    load(db, text.encode(), bands=True, columns=[1, 2])
    assert db.one("SELECT md_band_names(a) FROM t") == ["Größe", "naß"]
    assert [cells.tolist() for cells in bands(db)] == [[1, 3], [2.5, None]]
    assert save(db, "csv").decode() == "Größe,naß\n1,2.5\n3,\n"
    legacy = text.encode("cp1252")
    assert 'option "encoding"' in refused(db, "22023", legacy, bands=True, columns=[1])
    load(db, legacy, bands=True, columns=[1], encoding="windows-1252")
    assert db.one("SELECT md_band_names(a) FROM t") == ["Größe"]


@pytest.mark.parametrize(
    ("cells", "dtype"),
    [
        ("1,2", "int64"),
        ("1,18446744073709551615", "uint64"),
        ("1,2.0", "float64"),
        ("1,NaN", "float64"),
        ("true,false", "bool"),
        ("null,null", "float64"),
    ],
)
def test_the_type_is_inferred_unless_given(db, cells, dtype):
    for text in (cells, f"[{cells}]"):
        load(db, text.encode())
        assert db.one("SELECT md_type(a) FROM t") == dtype
        load(db, text.encode(), type="float32")
        assert db.one("SELECT md_type(a) FROM t") == "float32"
    assert "value 300 is out of range" in refused(db, "22003", b"1,300", type="uint8")


@pytest.mark.parametrize("dtype", NUMBERS)
def test_numbers_are_written_and_read_exactly(db, dtype):
    cells = random(dtype, 70, 90)
    store(db, "%s::marray", literal(cells))
    csv, text = save(db, "csv"), save(db, "json")
    assert_same(np.loadtxt(io.BytesIO(csv), dtype, delimiter=","), cells)
    assert_same(np.array(json.loads(text), dtype), cells)
    for file in (csv, text, save(db, "csv", decimal=",", header=True)):
        load(db, file, type=dtype)
        assert_same(band(db), cells)


@pytest.mark.parametrize("options", [{}, {"delimiter": "\t"}, {"delimiter": " "}])
def test_every_pattern_of_nulls_comes_back_from_csv(db, options):
    for shape in ((2, 3), (3, 1)):
        for pattern in range(1 << np.prod(shape)):
            nulls = pattern >> np.arange(np.prod(shape)) & 1
            cells = np.ma.masked_array(np.ones(shape), nulls)
            sql = "SELECT md_decode(md_encode(%s::marray, 'csv', %s::jsonb))::float8[]"
            assert db.one(sql, literal(cells), json.dumps(options)) == cells.tolist()


def test_json_has_any_number_of_axes_and_records(db):
    assert read(db, "[[[1],[2]],[[3],[null]]]") == [[[1], [2]], [[3], [None]]]
    assert save(db, "json") == b"[[[1],[2]],[[3],[null]]]"
    assert save(db, "json", "a[0][0][0]") == b"1"
    assert save(db, "json", nodata=0) == b"[[[1],[2]],[[3],[0]]]"
    load(db, b'[{"z": 1, "a\\"": true}, null, {"z": 2.5}]')
    expected = [{"z": 1, 'a"': True}, {"z": None, 'a"': None}, {"z": 2.5, 'a"': None}]
    assert json.loads(save(db, "json")) == expected


def test_json_has_nan_and_infinities_as_strings_or_bare(db):
    load(db, json.dumps([np.nan, np.inf, -np.inf, 1.0]).encode())
    file = save(db, "json")
    assert file == b'["NaN","Infinity","-Infinity",1.0]'
    load(db, file)
    assert_same(band(db), np.array([np.nan, np.inf, -np.inf, 1.0]))


def test_what_cannot_be_read_or_written_is_named(db):
    assert refused(db, "0A000", b"[" * 100_000) == "cannot read json file with more than 16 axes"
    assert "no cells" in refused(db, "0A000", b"[[],[]]")
    assert "it needs two axes and one band" in unwritable(db, "0A000", "{{{1}}}", "csv")
