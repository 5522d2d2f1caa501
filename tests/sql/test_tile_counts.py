"""What operations cost, counted in tiles."""

import pytest

GRID = "md_grid('[y(0:4095),x(0:4095)]', {})"
CELLS = f"md_cast(({GRID.format(0)} * 31 + {GRID.format(1)} * 17) % 1000, 'uint16')"
TILES = 256


@pytest.fixture
def stored(db):
    db.run(f"CREATE TABLE t (id int, a marray); INSERT INTO t VALUES (1, {CELLS})")
    return db


def cost(db, sql):
    """The tiles read and written by a statement, and its result."""
    db.run("SELECT md_io_reset()")
    cursor = db.run(sql)
    result = cursor.fetchone()[0] if cursor.description else None
    return *db.one("SELECT tiles_read, tiles_written FROM md_io_stats()"), result


def test_the_description_and_whole_tile_condensers_read_no_tile(stored):
    info = stored.one("SELECT form, tiles, tile_shape, codec FROM t, md_info(a)")
    assert info == ("stored", TILES, [256, 256], "auto")
    tiles = "SELECT count(*), sum(count), sum(bytes) = min((md_info(a)).bytes) FROM t, md_tiles(a)"
    assert stored.one(tiles) == (TILES, 4096**2, True)
    for free in [
        "md_domain(a * a)",
        "md_type(a + 1)",
        "md_avg(a)",
        "md_max(a[256:511])",
        "md_some(a > 999)",
        "md_all(a < 1000)",
        "md_explain(a + a)",
    ]:
        assert cost(stored, f"SELECT {free} FROM t")[:2] == (0, 0), free


def test_a_window_of_an_expression_reads_only_its_tiles(stored):
    expected = sum(
        ((y * 31 + x * 17) % 1000) ** 2 + 1 for y in range(200, 300) for x in range(200, 300)
    )
    assert cost(stored, "SELECT md_sum((a * a + 1)[200:299][200:299]) FROM t") == (4, 0, expected)
    assert cost(stored, "SELECT (a * a + 1)[0:99][0:99] FROM t")[0] == 1
    assert cost(stored, "SELECT (md_avg(a, 'y'))[0:99] FROM t")[0] == 16
    assert stored.one("SELECT md_explain((a * a + 1)[200:299][200:299]) FROM t").splitlines() == [
        "uint64[y(200:299),x(200:299)]",
        "  t1 = $1[200:299,200:299]::uint32",
        "  result = ((t1 * t1)::uint64 + 1)",
        "  $1 is stored [0:4095,0:4095]: 4 of 256 tiles",
        "tiles to read: 4",
    ]


def test_a_small_update_writes_only_its_tiles(stored):
    before = stored.one("SELECT md_sum(a) - md_sum(a[250:259][250:259]) FROM t")
    assert cost(stored, "UPDATE t SET a[250:259][250:259] = 7")[:2] == (4, 4)
    assert stored.one("SELECT md_sum(a * 1.0) FROM t") == before + 700
    assert cost(stored, "UPDATE t SET a[0:9][0:9] = 7")[:2] == (1, 1)
    assert cost(stored, "UPDATE t SET a[0:511][0:511] = 7")[:2] == (0, 0)
    assert cost(stored, "UPDATE t SET a = md_with_axes(a, '{row,col}')")[:2] == (0, 0)
    assert cost(stored, "UPDATE t SET a[4096:4351] = a[1024:1279]")[:2] == (16, 16)


def test_a_shared_operand_is_read_once(stored):
    total = stored.one("SELECT md_sum(a) FROM t")
    assert cost(stored, "SELECT md_sum(a + a) FROM t") == (TILES, 0, 2 * total)
    assert cost(stored, "SELECT md_sum(t.a + u.a) FROM t, t AS u")[0] == TILES
    assert cost(stored, "SELECT sum(count) FROM t, md_stats(a)")[0] == TILES


def test_operands_with_different_tilings_are_each_read_once(stored):
    stored.run("""INSERT INTO t SELECT 2, md_retile(a, '{"tile": [100, 700]}') FROM t""")
    query = "SELECT md_max(abs(t.a - u.a)) FROM t, t AS u WHERE t.id = 1 AND u.id = 2"
    assert cost(stored, query) == (TILES + 41 * 6, 0, 0)


def test_one_band_touches_no_other(stored):
    stored.run("UPDATE t SET a = md_struct('{p,q,r}', a, 999 - a, a # 1)")
    tiles = stored.one("SELECT count(*) FROM t, md_tiles(a) WHERE band = 'q'")
    assert stored.one("SELECT (md_info(a)).tiles FROM t") == 3 * tiles
    assert cost(stored, "SELECT md_sum(a['q'] * 2) FROM t")[0] == tiles
    assert cost(stored, "SELECT md_sum((a * 2)['q']) FROM t")[0] == tiles
    assert cost(stored, "UPDATE t SET a[0:9][0:9]['q'] = 0")[:2] == (1, 1)


def test_some_and_all_stop_early(stored):
    assert cost(stored, "SELECT md_some(a % 7 = 3) FROM t") == (1, 0, True)
    assert cost(stored, "SELECT md_all(a % 7 = 3) FROM t") == (1, 0, False)
    assert cost(stored, "SELECT md_some(a % 7 = 7) FROM t") == (TILES, 0, False)


def test_null_and_constant_tiles_take_no_row(db):
    db.run("""CREATE TABLE t (a marray);
        INSERT INTO t VALUES (md_create('uint8', '[0:99999,0:99999]')),
            (md_fill('[0:99999,0:99999]', 2))""")
    assert db.all("SELECT (md_info(a)).tiles, md_sum(a) FROM t") == [(0, None), (0, 2e10)]
    assert db.one(f"SELECT count(*) FROM {db.tiles()} WHERE comp >= 0") == 0


def test_a_window_of_a_packed_value_reads_only_its_bytes(db):
    db.run(f"""CREATE TEMP TABLE t AS SELECT md_retile({CELLS}, '{{"codec": "raw"}}') AS a""")

    def pages(expression):
        plan = db.one(f"EXPLAIN (ANALYZE, BUFFERS, FORMAT json) SELECT md_sum({expression}) FROM t")
        return plan[0]["Plan"]["Local Hit Blocks"] + plan[0]["Plan"]["Local Read Blocks"]

    assert db.one("SELECT (md_info(a)).form FROM t") == "packed"
    assert pages("a[0:99][0:99] + 1") * 50 < pages("a + 1")


def test_a_window_pushes_down_through_a_filter_a_flip_and_a_scale(db):
    db.run("""CREATE TABLE t AS
        SELECT md_generate('[y(0:8191),x(0:8191)]', '((y * 31 + x * 17) % 1000)::uint16') AS a""")
    blurred = "md_filter(a, '{{1,1,1},{1,1,1},{1,1,1}}', 'reflect')"
    for method in ("nearest", "linear", "average"):
        scaled = f"md_scale(md_flip({blurred}, 'y'), 0.75, '{method}')"
        # Rows 6724 to 6858 and columns 1332 to 1466, with the filter's margin, lie in one tile.
        assert cost(db, f"SELECT md_sum(({scaled})[1000:1099][1000:1099]) FROM t")[0] == 1
        # Rows 6590 to 6725 and columns 1465 to 1600 cross one tile border each.
        assert cost(db, f"SELECT md_sum(({scaled})[1100:1199][1100:1199]) FROM t")[0] == 4
        assert cost(db, f"SELECT md_sum(({scaled})[0:99][0:99]) FROM t")[0] == 1


@pytest.mark.parametrize(
    ("expression", "tiles"),
    [
        ("(md_shift(a, '{-300,-300}'))[0:99][0:99]", 1),
        ("(md_transpose(a))[0:99][300:399]", 1),
        ("(md_concat(a, a * 2, 'x'))[0:99][4050:4149]", 2),
        ("(md_focal(a, '[-2:2,-2:2]', 'max'))[256:300][300:399]", 2),
        ("(md_coarsen(a, '{8,8}', 'avg'))[0:31][0:63]", 2),
        ("(md_cumsum(a, 'x'))[0:9][600:609]", 3),
        ("(md_reshape(a, '[0:16777215]'))[0:999]", 4),
        ("md_step(a, '{1024,1024}')", 16),
        ("md_generate('[i(0:3),j(0:3)]', '$1[1024 * i][1024 * j + 1]', a)", 16),
        ("md_gather(a, '{0,4095}', '{0,4095}')", 2),
        ("md_filter(a, '{{1,2},{3,4}}', 'nearest')", TILES),
        ("md_filter(a, '{{1,2,1},{0,0,0},{3,4,1}}')", TILES),
        ("md_focal(a, '[1:3,-4:-2]', 'min')", TILES),
        ("md_flip(md_focal(a, '[-1:1,-1:1]', 'max'), 'x')", TILES),
        ("md_transpose(md_focal(a, '[-1:1,-1:1]', 'max'))", TILES),
        ("md_focal(md_flip(a, 'y'), '[-1:1,-1:1]', 'max')", TILES),
        ("(md_focal(a, '[-1:1,0:0]', 'max') + md_focal(a, '[0:0,-1:1]', 'min'))", TILES),
    ],
)
def test_only_the_tiles_beneath_are_read(stored, expression, tiles):
    assert cost(stored, f"SELECT md_sum({expression} * 2) FROM t")[0] == tiles


@pytest.mark.parametrize("memory", ["64MB", "1MB"])
def test_a_reduction_that_is_broadcast_back_is_computed_once(db, memory):
    db.run(f"""
        CREATE TABLE t AS
        SELECT md_generate('[time(0:63),y(0:383),x(0:383)]', '(time * y + x)::real') AS cube;
        SET array_ext.work_mem = '{memory}'""")
    tiles = db.one("SELECT (md_info(cube)).tiles FROM t")
    anomaly = "SELECT md_max(cube - md_avg(cube, 'time')) FROM t"
    assert cost(db, anomaly) == (2 * tiles, 0, 31.5 * 383)


def test_a_nest_of_shared_condensers_is_not_computed_anew_at_each_level(stored):
    nest = "SELECT a[0:511][0:511] AS a FROM t"
    for _ in range(8):
        nest = f"SELECT md_least(a, md_coarsen(a, '{{1,1}}', 'max')) AS a FROM ({nest} OFFSET 0) s"
    total = stored.one("SELECT md_sum(a[0:511][0:511]) FROM t")
    read, _, found = cost(stored, f"SELECT md_sum(a) FROM ({nest} OFFSET 0) s")
    assert (found, read <= 4 * 9) == (total, True), read


def test_the_calls_of_one_statement_share_the_tiles_under_their_windows(stored):
    cells = [(n % 2 * 256 + n, n * 7 % 256) for n in range(200)]
    query = """SELECT array_agg(md_value(a, n % 2 * 256 + n, n * 7 % 256) ORDER BY n)
        FROM t, generate_series(0, 199) AS n"""
    expected = [(y * 31 + x * 17) % 1000 for y, x in cells]
    # The first call keeps nothing, and the next statement starts afresh.
    stored.run("BEGIN")
    assert cost(stored, query) == cost(stored, query) == (3, 0, expected)
    assert stored.one("SELECT nodes_read FROM md_io_stats()") <= 2 * 3
    stored.run("ROLLBACK")
    total = "SELECT sum(md_value(a, n, 0)) FROM t, generate_series(0, 5) AS n"
    patch = "UPDATE t SET a[0:5][0] = 1"
    stored.run(f"DO $$ BEGIN ASSERT ({total}) = 31 * 15; {patch}; ASSERT ({total}) = 6; END $$")


def test_a_connection_reads_each_node_once(stored):
    def nodes_read(db, y):
        db.run("SELECT md_io_reset()")
        assert db.one(f"SELECT md_value(a, {y}, 5) FROM t") == (y * 31 + 5 * 17) % 1000
        return db.one("SELECT nodes_read FROM md_io_stats()")

    # A VACUUM of the side table would make it start afresh.
    side_table = stored.one("SELECT md_side_table('t')::text")
    stored.run(f"ALTER TABLE {side_table} SET (autovacuum_enabled = false)")
    other = stored.connect()
    assert [nodes_read(other, y) for y in (0, 1, 4095, 4094)] == [2, 0, 1, 0]
    # A write keeps its new nodes, and drops those that they replace.
    other.run("BEGIN; UPDATE t SET a[0][5] = 7")
    assert nodes_read(other, 1) == 0
    other.run("ROLLBACK")
    assert nodes_read(other, 0) == 2
    stored.run("UPDATE t SET a[0][5] = 999")
    assert nodes_read(other, 1) == 2
    assert other.one("SELECT md_value(a, 0, 5) FROM t") == 999
