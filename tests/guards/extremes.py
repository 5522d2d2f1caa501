"""Arguments for the sweep: a plain one for each parameter, and those at the limits of each type.

Arrays have the axes y and x, and long ones share one length, so that most pairs fit each other.
"""

from dataclasses import dataclass

LONG = 1 << 24
BANDS = 4096
LONG_DOMAIN = f"'[y(0:1),x(0:{LONG - 1})]'"
VAST_DOMAIN = "'[y(0:2147483647),x(0:2147483646)]'"
MANY_AXES = "'[" + "".join(f"a{axis}(0:13)," for axis in range(14)) + "y(0:13),x(0:13)]'"


def _on_map(array: str, step: float) -> str:
    """In degrees, from (0, 0)."""
    rows = f"md_with_coords({array}, 'y', 0, {step}, 'degrees_north')"
    return f"md_with_coords({rows}, 'x', 0, {step}, 'degrees_east')"


SMALL = _on_map("md_generate('[y(0:3),x(0:3)]', 'x + y')", 1)

# What takes long to make is kept, each in a table of its own. Unlogged ones keep arrays packed.
KEPT = {
    "record": f"""SELECT md_struct(array_agg(rpad(n::text, 255, 'b')),
        VARIADIC array_agg(n::int2::marray)) FROM generate_series(1, {BANDS}) n""",
    "attrs": "SELECT jsonb_build_object('crs', jsonb_agg(n % 9)) FROM generate_series(1, 349000) n",
    "keys": f"SELECT md_generate('[x(0:{LONG - 1})]', 'x * 7919 % {LONG}')",
    "listed": f"""SELECT md_with_coords(md_generate({LONG_DOMAIN}, '(x % 251)::uint8'), 'x',
        md_generate('[x(0:{LONG - 1})]', 'x + x % 3 / 4'), 'seconds since 2000-01-01')""",
    # Arithmetic keeps this one attribute.
    "described": "SELECT md_with_attrs((TABLE listed), (TABLE attrs))",
    "noise": "SELECT md_generate('[y(0:4095),x(0:8191)]', 'sin(x * 1.1 + y * y)')",
    "tiles": """SELECT md_retile(md_generate('[y(0:599),x(0:999)]', 'x * y'),
        '{"tile": [1, 2]}')""",
    "numbers": f"SELECT array_agg(n * 7919 % {LONG}) FROM generate_series(1::int8, {LONG}) n",
    "dates": f"""SELECT array_agg(timestamp '2000-01-01' + n * interval '1 s')
        FROM generate_series(1, {LONG}) n""",
    "zigzag": """SELECT
        ('(' || string_agg(point(n * 16, n % 2 * 3 - 1)::text, ',') || ',(0,9))')::polygon
        FROM generate_series(0, 999999) n""",
    "word": "SELECT repeat('x', 1 << 27)",
    "spaces": "SELECT repeat(' ', 1 << 27) || '1'",
    "literal": f"SELECT '[x(0:{LONG - 1})]={{' || repeat('1.5,', {LONG - 1}) || '1}}'",
    "zeros": "SELECT convert_to(repeat('0,', 1 << 26) || '0', 'UTF8')",
    "file": "SELECT md_encode((TABLE noise), 'npy')",
}

SETUP = """
CREATE FUNCTION allow(seconds float8) RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
    RAISE NOTICE 'cancel after %', seconds;
    RETURN true;
END $$;
CREATE FUNCTION consume(a marray, seconds float8) RETURNS integer LANGUAGE plpgsql AS $$
BEGIN
    PERFORM allow(seconds);
    RETURN array_ext.marray_hash(a);
END $$;
CREATE TABLE laid_out (a marray);
CREATE FUNCTION same(a marray) RETURNS marray RETURN a;
"""


@dataclass(frozen=True)
class Extreme:
    name: str
    sql: str
    # Whether it is also tried beside the extremes of the other parameters.
    in_pairs: bool = False


def _with_bands(array: str) -> str:
    return f"({array}) + (TABLE record)"


def _nested(depth: int) -> str:
    array = f"md_generate({LONG_DOMAIN}, 'x % 5')"
    for _ in range(depth):
        array = f"md_focal({array}, '[-1:1,-1:1]', 'max')"
    return array


def _long_expression() -> str:
    groups = ("+".join(f"x*{group}{n:02}" for n in range(80)) for group in range(1, 81))
    return "+".join(f"({group})" for group in groups)


def _copies(count: int, item: str) -> str:
    return f"(SELECT array_agg({item}) FROM generate_series(1, {count}) n)"


ARRAYS = [
    Extreme("vast", f"md_generate({VAST_DOMAIN}, '(x + y) % 7')", in_pairs=True),
    Extreme("vast map", _on_map(f"md_generate({VAST_DOMAIN}, '(x + y) % 7')", 1e-9)),
    Extreme("vast constant", f"md_fill({VAST_DOMAIN}, 1)"),
    Extreme("long mask", f"md_generate({LONG_DOMAIN}, 'x % 2 = 0 and y = 0')"),
    Extreme("many axes", f"md_generate({MANY_AXES}, 'x + a0')"),
    Extreme("many bands", _with_bands("md_generate('[y(0:63),x(0:63)]', 'x + y')")),
    Extreme("listed", "(TABLE listed)", in_pairs=True),
    Extreme("bands, listed and attributes", _with_bands("TABLE described"), in_pairs=True),
    Extreme("large packed", "(TABLE noise)"),
    Extreme("many tiles", "(TABLE tiles)"),
    Extreme("many operations", f"md_generate({LONG_DOMAIN}, '{_long_expression()}')"),
    Extreme("nested", _nested(31)),
]
KEYS = Extreme("keys", "(TABLE keys)", in_pairs=True)
KERNEL = Extreme("kernel", "md_generate('[y(0:1023),x(0:1023)]', 'x % 3')", in_pairs=True)
NUMBERS = Extreme("many numbers", "(TABLE numbers)")
SHAPES = [
    Extreme("many vertices", "(TABLE zigzag)", in_pairs=True),
    Extreme("vast circle", "circle '<(0,0),1e9>'", in_pairs=True),
]

EXTREMES = {
    "marray": ARRAYS,
    "any": [*ARRAYS, KEYS, KERNEL, NUMBERS, Extreme("many dates", "(TABLE dates)")],
    "shape": SHAPES,
    "mdomain": [
        Extreme("vast", f"{VAST_DOMAIN}::mdomain", in_pairs=True),
        Extreme("long", f"{LONG_DOMAIN}::mdomain", in_pairs=True),
        Extreme("wide window", "'[y(-511:512),x(-511:512)]'::mdomain", in_pairs=True),
        Extreme("many axes", f"{MANY_AXES}::mdomain"),
    ],
    "text": [
        Extreme("long word", "(TABLE word)"),
        Extreme("many spaces", "(TABLE spaces)"),
        Extreme("long literal", "(TABLE literal)"),
        Extreme("long expression", f"'{_long_expression()}'::text"),
    ],
    "bigint": [
        Extreme("greatest", "9223372036854775807"),
        Extreme("a million", "1048576::bigint", in_pairs=True),
    ],
    "integer": [Extreme("greatest", "2147483647")],
    "double precision": [
        Extreme("huge", "1e300::float8"),
        Extreme("tiny", "1e-7::float8", in_pairs=True),
        Extreme("large", "4096::float8", in_pairs=True),
    ],
    "numeric": [Extreme("many digits", "1e131071")],
    "bigint[]": [
        NUMBERS,
        Extreme("greatest", "ARRAY[4611686018427387903, 4611686018427387903]"),
        Extreme("long", f"ARRAY[2, {LONG}]::bigint[]", in_pairs=True),
    ],
    "double precision[]": [Extreme("uneven", "ARRAY[1e6, 1e-6]::float8[]", in_pairs=True)],
    "boolean[]": [Extreme("many", "array_fill(true, ARRAY[4096, 8192])")],
    "numeric[]": [Extreme("many digits", "array_fill(1e-16000, ARRAY[1000000])")],
    "text[]": [Extreme("many", _copies(BANDS, "rpad(n::text, 255, 'b')"), in_pairs=True)],
    "marray[]": [
        *(Extreme(array.name, f"ARRAY[{array.sql}]", array.in_pairs) for array in ARRAYS),
        Extreme("many", _copies(BANDS, f"md_generate({LONG_DOMAIN}, 'x') + n"), in_pairs=True),
        Extreme("many attributes", _copies(200, f"md_with_attrs({SMALL}, (TABLE attrs))")),
    ],
    "bit varying": [Extreme("long", "repeat('10', 1 << 19)::varbit", in_pairs=True)],
    "bit varying[]": [Extreme("long", _copies(2, "repeat('10', 1 << 19)::varbit"), in_pairs=True)],
    "jsonb": [
        Extreme("large", "(TABLE attrs)", in_pairs=True),
        Extreme("many digits", """('{"a": [' || repeat('1e131071,', 100000) || '1]}')::jsonb"""),
        Extreme("tiny tiles", """'{"tile": [1, 1]}'::jsonb""", in_pairs=True),
    ],
    "bytea": [Extreme("long line", "(TABLE zeros)"), Extreme("large file", "(TABLE file)")],
    "point": [Extreme("far", "point '(1e300,1e300)'")],
    # The number of rows that an aggregate gets.
    "rows": [Extreme("many", "100000000", in_pairs=True)],
}

# By parameter and type, or else by type. Where there are several, the calls take turns.
PLAIN = {
    "marray": [SMALL],
    "mask marray": [f"{SMALL} > 2"],
    "any": ["1"],
    "cond any": ["true"],
    "keep any": ["true"],
    "kernel any": ["'{{1,2},{3,4}}'::marray"],
    "keys any": ["ARRAY[3, 1, 2, 0]"],
    "labels any": ["ARRAY[0, 1, 1, 0]"],
    "tolerance any": ["1"],
    "coords any": ["ARRAY[1, 2, 4, 8]"],
    "shape": ["polygon '((0,0),(3,0),(0,3))'"],
    "point shape": ["point '(1,1)'"],
    "array_ext.sampled": [SMALL],
    "array_ext.untyped": [f"({SMALL})::array_ext.untyped"],
    "array_ext.bucket": ["'\\x01'::array_ext.bucket"],
    "regclass": ["'laid_out'::regclass"],
    "name": ["'a'::name"],
    "character varying": ["'1'::varchar"],
    "array_ext.geometry_text": ["'(1,1)'::array_ext.geometry_text"],
    "array_ext.shape_crs": ["4326::array_ext.shape_crs"],
    "path shape": ["path '[(0,0),(3,1)]'"],
    "mdomain": ["'[y(0:1),x(0:3)]'::mdomain"],
    "text": ["'1'::text"],
    "axis text": ["'x'::text", "'y'::text"],
    "array_ext.axis_name": ["'x'::array_ext.axis_name"],
    "array_ext.axis_number": ["1::array_ext.axis_number"],
    "axes text": ["'x'::text", "'y'::text"],
    "type text": ["'float64'::text", "'complex64'::text"],
    "op text": ["'avg'::text", "'median'::text"],
    "method text": ["'nearest'::text", "'linear'::text", "'average'::text"],
    "edge text": ["'null'::text", "'reflect'::text"],
    "field text": ["'doy'::text"],
    "units text": ["'days since 2000-01-01'::text"],
    "calendar text": ["'noleap'::text"],
    "expression text": ["'x + y'::text", "'x + $1[y][x]'::text"],
    "crs text": ["'EPSG:3857'::text"],
    "crs bigint": ["3857::bigint"],
    "format text": [f"'{name}'::text" for name in ["npy", "tiff", "netcdf", "csv", "json", "png"]],
    "atlas text": ["'atlas'::text"],
    "organisation text": ["'integrated'::text"],
    "bigint": ["1::bigint"],
    "integer": ["1"],
    "connectivity integer": ["4", "8"],
    "smallint": ["1::smallint"],
    "double precision": ["0.5::float8"],
    "hi double precision": ["9::float8"],
    "resolution double precision": ["50000::float8"],
    "real": ["0.5::real"],
    "numeric": ["0.5"],
    "boolean": ["true", "false"],
    "bigint[]": ["ARRAY[1, 2]::bigint[]"],
    "axes bigint[]": ["ARRAY[1, 0]::bigint[]"],
    "coords bigint[]": ["ARRAY[n / 4096, n % 4096]::bigint[]"],
    "double precision[]": ["ARRAY[0.5, 2]::float8[]"],
    "boolean[]": ["ARRAY[true]"],
    "smallint[]": ["ARRAY[1::smallint]"],
    "integer[]": ["ARRAY[1]"],
    "real[]": ["ARRAY[1::real]"],
    "numeric[]": ["ARRAY[0.5]"],
    "text[]": ["ARRAY['x']"],
    "axes text[]": ["ARRAY['x', 'y']"],
    "marray[]": [f"ARRAY[{SMALL}]"],
    "bit varying": ["B'10'::varbit"],
    "bit varying[]": ["ARRAY[B'1', B'10']::varbit[]"],
    "regprocedure": ["'abs(float8)'::regprocedure", "'same(marray)'::regprocedure"],
    "jsonb": ["'{}'::jsonb"],
    "bytea": [f"md_encode({SMALL}, 'npy')"],
    "point": ["point '(1,1)'"],
    "lseg": ["lseg '[(0,0),(1,1)]'"],
    "rows": ["3"],
}
