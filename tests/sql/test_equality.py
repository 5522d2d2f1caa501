"""Equality, order and hashes of whole values."""

from models import LARGE


def test_equality_ignores_tiling_and_cell_type(db):
    db.run(f"""
        CREATE TABLE t (a marray);
        INSERT INTO t VALUES ({LARGE}), (md_retile({LARGE}, '{{"tile": [7, 300]}}')),
            (md_cast({LARGE}, 'float64')), (md_assign({LARGE}, '[294:294,299:299]', NULL)),
            ('{{1,NaN,NULL}}'), ('float32={{1,NaN,NULL}}'), ('[1:3]={{1,NaN,NULL}}'), ('{{0.0}}'),
            ('{{-0.0}}')""")
    for hashing in ("on", "off"):
        db.run(f"SET enable_hashagg = {hashing}; SET enable_sort = {hashing == 'off'}")
        assert sorted(db.column("SELECT count(*) FROM t GROUP BY a")) == [1, 1, 2, 2, 3]
    assert db.one("SELECT count(DISTINCT a), count(DISTINCT md_domain(a)) FROM t") == (5, 4)
    assert db.one("SELECT count(*) FROM t, t AS u WHERE t.a = u.a") == 9 + 1 + 4 + 1 + 4
    assert db.one("SELECT count(*) FROM t, t AS u WHERE t.a <> u.a") == 81 - 19
