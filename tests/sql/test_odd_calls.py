"""Every public function, called with odd arguments, gives a result or a proper error."""

import random

import psycopg

EDGE = 2**62 - 1
ARRAYS = [
    "5",
    "{NULL}",
    "{t,f,NULL}",
    "{1+2i,NaN}",
    "uint64[x(-1:0)]={18446744073709551615,0}",
    "[y(0:1),x(-1:0)]={{-9223372036854775808,0},{1,NULL}}",
    f"float32[{EDGE - 1}:{EDGE},{-EDGE}:{1 - EDGE}]={{{{Infinity,-0}},{{NaN,1e-45}}}}",
    "[y(0:1),x(-1:0)]={{t,NULL},{f,t}}",
    '{{t,t},{f,t}} coords={"axes":[{"first":1e308,"step":1e308},{"first":0,"step":-1e-320}]}',
    "(a int8,b complex64)[0:0,0:0,0:1]={{{(1,2),NULL}}}",
    'int8[x(0:1)]={1,2} coords={"axes":[{"first":1e308,"step":1e308,"units":"d since 1-1-1"}]}',
    'int8[x(0:1)]={1,2} coords={"axes":[{"values":[null,3],"units":"h since 2000"}]}',
    'int8[x(0:1)]={1,2} coords={"axes":[{"values":["a",null]}]}',
    'int8[x(0:1)]={1,2} coords={"axes":[{"values":[9223372036854775807,-9223372036854775807],'
    '"units":"weeks since 1-1-1"}]}',
    '[y(0:1),x(-1:0)]={{1,2},{3,4}} coords={"axes":[{"first":90,"step":-180,"units":"degree_N"},'
    '{"first":0,"step":180,"units":"degree_E"}]}',
]
INTEGERS = [0, 0, 1, 1, 2, -1, 17, EDGE, -EDGE, 2**63 - 1, -(2**63)]
WORDS = "x y a avg median product nearest linear average wrap reflect int8 complex64 month npy"
TEXTS = ["", "0", "{}", "{0}", "{1,0}", "2000-02-30", "x + $1[x]", "é'\"", *WORDS.split()]
DOMAINS = ["[]", "[0:1]", "[*]", "[x(-1:1)]", "[0:1,-1:2]", "[y(0:0),x(*:0)]", f"[{EDGE}:{EDGE}]"]
POINTS = ["(0,0)", "(-1,1)", "(0.5,-0.5)", "(NaN,0)", f"({-EDGE},{EDGE})", "(1e300,Infinity)"]
SHAPES = {
    "point": POINTS,
    "lseg": ["[(0,0),(0,0)]", "[(-1,0),(0,1)]", "[(-1e50,-1e50),(1e50,1e50)]", "[(NaN,0),(0,0)]"],
    "path": ["[(0,0)]", "((0,0))", "((-1,0),(0,1))", "[(-1,0),(1e-320,1),(0,1e49)]"],
    "box": ["(0,0),(0,0)", "(-1,0),(0,1)", "(-1e50,-1e50),(1e50,1e50)", "(0,0),(Infinity,1)"],
    "polygon": ["((0,0))", "((-2,-1),(1,0),(-1,2))", "((0,0),(1,1),(1,0),(0,1))"],
    "circle": ["<(0,0),0>", "<(0,0),1>", "<(1e50,0),1e50>", "<(0,0),NaN>"],
}
OVERLAYS = '{"size": 9, "overlays": [{"shape": "<(0,0),1>", "label": "é", "fill": "red"}]}'
VALUES = SHAPES | {
    "array_ext.untyped": ARRAYS,
    "regclass": ["t", "t_pkey", "pg_class", "pg_tables", "array_ext.tiles", "1"],
    "name": ["a", "id", "", "ctid"],
    "marray": ARRAYS,
    "mdomain": DOMAINS,
    "bigint": INTEGERS,
    "integer": [0, -1],
    "smallint": [0, -1],
    "text": TEXTS,
    "array_ext.axis_name": ["x", "y", ""],
    "array_ext.axis_number": INTEGERS,
    "array_ext.geometry_text": [*POINTS, "0101000020E6100000" + "00" * 16, "0103000000FFFFFFFF"],
    "array_ext.sampled": ARRAYS,
    "array_ext.shape_crs": ["4326", "4326", "3857", "3413", "", "0"],
    "double precision": [0, 0.5, 1, 3, -1, 1e300, 1e-300, "NaN", "Infinity"],
    "real": [0.5, "NaN"],
    "boolean": ["t", "f"],
    "bit varying": ["", "0", "1", "10", "0010"],
    "regprocedure": ["abs(float8)", "abs(marray)", "md_sum(marray)", "now()", "gcd(int,int)"],
    "jsonb": [
        *["{}", "[]", '{"tile": [1]}', '{"aligned": [0, "*"]}', '{"areas": ["[*]"]}'],
        *[OVERLAYS, '{"window": 3, "despeckle": true, "line_width": 1}'],
    ],
    "bytea": ["", "1,2", "II*"],
}


def argument(pick, sql_type, takes_shapes=False):
    if sql_type.startswith("any") or (takes_shapes and sql_type == '"any"' and pick.random() < 0.8):
        return argument(pick, pick.choice(list(SHAPES)))
    if pick.random() < 0.03:
        return "NULL::" + sql_type.replace('"any"', "int")
    if sql_type == '"any"':
        return argument(pick, pick.choice(["marray", "bigint", "double precision", "bigint[]"]))
    if sql_type.endswith("[]"):
        items = [argument(pick, sql_type[:-2]) for _ in range(pick.choice([0, 1, 1, 2, 2, 3]))]
        return f"ARRAY[{', '.join(items)}]::{sql_type}"
    return f"$v${pick.choice(VALUES[sql_type])}$v$::{sql_type}"


def test_no_call_is_an_internal_error(db):
    functions = db.all("""
        SELECT proname, proargtypes::regtype[]::text[], provariadic <> 0,
            proargnames && '{shape,path,point}' OR proname = 'md_distance' FROM pg_proc
        WHERE pronamespace = 'public'::regnamespace AND pronargs > 0 ORDER BY 1, 2""")
    db.run("CREATE TABLE t (id int PRIMARY KEY, a marray)")
    # Some calls ask for astronomically many cells, and must then be cancelable.
    db.run("SET statement_timeout = '300ms'")
    pick, succeeded, internal = random.Random(1), set(), []
    for name, types, is_variadic, takes_shapes in functions:
        for _ in range(30 * len(types)):
            args = [argument(pick, sql_type, takes_shapes) for sql_type in types]
            args[-1] = "VARIADIC " * is_variadic + args[-1]
            call = f"SELECT {name}({', '.join(args)})"
            try:
                db.run(call)
                succeeded.add(name)
            except psycopg.Error as error:
                if error.sqlstate is None or error.sqlstate.startswith("XX"):
                    internal.append(f"{call}: {error}")
    assert internal == []
    assert len(succeeded) > 0.85 * len({name for name, *_ in functions})
