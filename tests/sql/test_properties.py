"""The domain, cell type and names of an array, and of what is cut or made from it."""

import pytest

from models import CUBE, RGB


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("md_domain(a)", "[t(0:1),y(-1:0),x(5:7)]"),
        ("ARRAY[md_ndims(a), md_lo(a, 'y'), md_hi(a, 2)]", [3, -1, 7]),
        ("md_shape(a)", [2, 2, 3]),
        ("md_axis_names(a) || md_band_names(a) || md_band_names(b)", ["t", "y", "x", "r", "g"]),
        ("md_type(b)", "(r uint8,g uint8)"),
        ("a[1]", "int8[y(-1:0),x(5:7)]={{7,8,9},{10,NULL,12}}"),
        ("a[:][0][6:]", "int8[t(0:1),x(6:7)]={{5,6},{NULL,12}}"),
        ("a[0:0][:-1][7]", "int8[t(0:0),y(-1:-1)]={{3}}"),
        ("a[1][NULL::int]", None),
        ("b['g'][1:1]", "uint8[1:1]={4}"),
        ("b[0]['g']", "uint8[]=2"),
        ("md_band(b, 0) = b['r'] AND md_band(a, 0) = a", True),
        ("md_subset(a, '[x(6:*),t(0:0)]')", "int8[t(0:0),y(-1:0),x(6:7)]={{{2,3},{5,6}}}"),
        ("md_subset(a, '[*,0:0,*:5]')", "int8[t(0:1),y(0:0),x(5:5)]={{{4}},{{10}}}"),
        ("md_slice(md_trim(a, 'x', 7, 7), 1, 0)", "int8[t(0:1),x(7:7)]={{6},{12}}"),
        (
            "ARRAY[md_value(a, 1, 0, 7), md_value(a, 1, 0, 6), md_value(a, 9, 0, 7)]",
            [12, None, None],
        ),
        ("md_with_axes(b, '{i}')", "(r uint8,g uint8)[i(0:1)]={(1,2),(3,4)}"),
        ("md_struct('{u,v}', b['g'], 0.5::marray)", "(u uint8,v float64)[0:1]={(2,0.5),(4,0.5)}"),
        ("md_grid('[y(0:1),x(-1:0)]', 'x')", "int64[y(0:1),x(-1:0)]={{-1,0},{-1,0}}"),
        ("md_fill('[0:1]', b[0])", "(r uint8,g uint8)[0:1]={(1,2),(1,2)}"),
        ("md_fill('[0:1]', 'NaN')", "float64[0:1]={NaN,NaN}"),
        ("md_create('(a bool,b real)', '[0:0]')", "(a bool,b float32)[0:0]={(NULL,NULL)}"),
    ],
)
def test_looking_and_making(db, expression, expected):
    assert db.one(f"SELECT {expression} FROM (SELECT {CUBE}, {RGB}) AS t (a, b)") == expected


def test_the_bounds_of_a_domain(db):
    db.run("CREATE TABLE d AS SELECT '[y(-2:4),x(3:*),*:0]'::mdomain AS d")
    assert db.one("SELECT md_shape(d) FROM d") == [7, None, None]
    assert db.one("SELECT md_lo(d, 'y'), md_lo(d, 1), md_lo(d, 2) FROM d") == (-2, 3, None)
    assert db.one("SELECT md_hi(d, 0), md_hi(d, 'x'), md_hi(d, '2') FROM d") == (4, None, 0)
    for axis in ["3", "-1", "'z'"]:
        db.fails("22023", f"SELECT md_lo(d, {axis}) FROM d")
    assert db.one("SELECT md_shape('[]'::mdomain)") == []
    most = 2**62 - 1
    assert db.one(f"SELECT md_shape('[-{most}:{most}]'::mdomain)") == [2 * most + 1]


def test_an_untyped_argument_is_an_array_and_no_domain(db):
    literal = "[x(5:6)]={1,2}"
    calls = "SELECT md_shape({0}), md_lo({0}, 0), md_hi({0}, 'x'), md_shape(a => {0})"
    assert db.one(calls.format(f"'{literal}'")) == ([2], 5, 6, [2])
    assert db.one(calls.format("%s"), *[literal] * 4) == ([2], 5, 6, [2])
    assert db.one(calls.format("NULL")) == (None, None, None, None)
    assert db.one("SELECT md_lo(%s, %s)", literal, "x") == 5
    assert db.one("SELECT md_shape('[1,2,3]')") == [3]
    db.fails("22P02", "SELECT md_shape('[0:9]')")


def test_an_untyped_parameter_may_be_binary_and_serve_other_functions_too(db):
    sent = db.one("SELECT array_ext.send('[x(5:6)]={1,2}')")
    query = b"SELECT md_shape($1), md_sum($1), $1[6], md_max($1 + 1), md_lo($1, 0)"
    result = db.conn.pgconn.exec_params(query, [sent], [0], [1])
    assert result.error_message == b""
    values = [result.get_value(0, column) for column in range(5)]
    assert values == [b"{2}", b"3", db.one("SELECT ('{2}'::marray)[0]").encode(), b"3", b"5"]
