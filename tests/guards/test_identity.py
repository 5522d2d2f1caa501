"""Values that are equal but not the same, in replication, dumps and hash partitions."""

import pytest

from database import wait_until

PAIRS = {
    "attributes": ('{0,0} attrs={"site":"oslo"}', '{0,0} attrs={"site":"rome"}'),
    "axis names": ("[x(0:1)]={0,0}", "[y(0:1)]={0,0}"),
    "band names": ("(a int8)={(0)}", "(b int8)={(0)}"),
    "cell types": ("int8={0,0}", "float64={0,0}"),
    "coordinates": (
        '{0,0} coords={"axes":[{"first":0,"step":1}]}',
        '{0,0} coords={"axes":[{"first":5,"step":1}]}',
    ),
}
TILED = """md_retile(md_grid('[0:9,0:9]', 0), '{"tile": [5, 5], "codec": "zstd"}')"""


def test_a_subscriber_changes_the_row_that_the_publisher_did(new_server):
    publisher, subscriber = new_server(wal_level="logical"), new_server()
    for server in (publisher, subscriber):
        server.run("""CREATE TABLE t (a marray); ALTER TABLE t REPLICA IDENTITY FULL;
            CREATE TABLE d (d mdomain CHECK (ARRAY[d] = ARRAY['[0:1]'::mdomain] OR d = '[0:9]'));
            ALTER TABLE d REPLICA IDENTITY FULL;
            CREATE TABLE tiled (a marray CHECK ((md_info(a)).tile_shape = '{5,5}'))""")
    publisher.run("CREATE PUBLICATION p FOR TABLE t, d, tiled")
    conninfo = publisher.cluster.conninfo().replace("'", "''")
    subscriber.run(f"CREATE SUBSCRIPTION s CONNECTION '{conninfo}' PUBLICATION p")
    wait_until(lambda: subscriber.one("SELECT bool_and(srsubstate = 'r') FROM pg_subscription_rel"))

    for kept, deleted in PAIRS.values():
        publisher.run("INSERT INTO t VALUES (%s::marray), (%s::marray)", kept, deleted)
        publisher.run("DELETE FROM t WHERE ctid = (SELECT max(ctid) FROM t)")
    publisher.run("INSERT INTO d VALUES ('[x(0:1)]'), ('[y(0:1)]')")
    publisher.run("UPDATE d SET d = '[z(0:9)]' WHERE d::text LIKE '[y%'")
    wait_until(lambda: subscriber.one("SELECT count(*) FROM d WHERE d = '[0:9]'"))
    for rows in ("SELECT a::text FROM t ORDER BY 1", "SELECT d::text FROM d ORDER BY 1"):
        assert subscriber.all(rows) == publisher.all(rows)

    publisher.run(f"INSERT INTO tiled VALUES ({TILED})")
    wait_until(lambda: subscriber.one("SELECT count(*) FROM tiled"))


@pytest.mark.parametrize("kind", PAIRS)
def test_in_a_query_they_stay_equal(db, kind):
    assert db.one("SELECT %s::marray = %s::marray", *PAIRS[kind])


@pytest.mark.parametrize("options", [[], ["--inserts"]])
def test_what_md_info_says_survives_a_dump(db, blank, options):
    db.run(f"""CREATE TABLE t (id int, a marray, info text);
        INSERT INTO t VALUES
            (1, {TILED}),
            (2, md_retile(md_grid('[0:199,0:199]', 0), '{{"tile": [7, 200]}}')),
            (3, md_extend(md_grid('[0:9,0:9]', 0), '[0:199,0:199]')),
            (4, (md_retile(md_grid('[0:999,0:999]', 1), '{{"tile": [10, 1000]}}'))[5:44][0:999]),
            (5, '{{1,2,3}}');
        UPDATE t SET info = md_info(a)::text;
        ALTER TABLE t ADD CHECK (md_info(a)::text = info)""")
    script = db.cluster.run("pg_dump", "-d", db.name, *options).stdout
    db.cluster.psql(script, blank.name)
    tiles = "SELECT id, a::text, md_tiles(a)::text FROM t ORDER BY 1, 3"
    assert blank.all(tiles) == db.all(tiles)
    assert "int64[0:2]={1,2,3}" in script
    assert db.one("SELECT a::text FROM t WHERE id = 1").startswith("int64[0:9,0:9]={{0,0,")


def test_a_table_can_be_partitioned_by_the_hash_of_a_domain(db):
    db.run("CREATE TABLE t (d mdomain) PARTITION BY HASH (d)")
    for part in range(4):
        db.run(f"CREATE TABLE t{part} PARTITION OF t FOR VALUES WITH (MODULUS 4, REMAINDER {part})")
    db.run("INSERT INTO t SELECT format('[x(0:%s)]', n)::mdomain FROM generate_series(1, 1000) n")
    counts = db.column("SELECT count(*) FROM t GROUP BY tableoid")
    assert len(counts) == 4 and min(counts) > 200
    # Names do not count, so the row is in the one partition that is scanned.
    assert db.one("SELECT count(*) FROM t WHERE d = '[0:77]'") == 1
    assert "Append" not in str(db.all("EXPLAIN SELECT * FROM t WHERE d = '[0:77]'"))


@pytest.mark.parametrize(("sql_type", "value"), [("mdomain", "[0:9,-3:4]"), ("marray", "{1,2}")])
def test_hashes_with_a_seed_are_those_of_postgresql_over_the_plain_one(db, sql_type, value):
    plain = f"array_ext.{sql_type}_hash('{value}')"
    seeded = f"array_ext.{sql_type}_hash_extended('{value}', %s)"
    assert db.one(f"SELECT {seeded}::bit(32) = {plain}::bit(32)", 0)
    assert db.one(f"SELECT {seeded} = hashint4extended({plain}, 7)", 7)
