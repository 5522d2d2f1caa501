"""Attributes follow the cells and the bands that they describe."""

import json

import numpy as np

from cells import expect
from placed import image


def described(array, **attrs):
    return f"md_with_attrs({array}, '{json.dumps(attrs)}')"


def test_the_system_stays_unless_another_is_given(db):
    def attrs(**given):
        return db.one(f"SELECT md_attrs({described(image(), **given)})")

    assert attrs(nodata=0) == {"crs": "EPSG:32618", "nodata": 0}
    assert attrs(crs="EPSG:4326") == {"crs": "EPSG:4326"}
    assert attrs(crs=None) == {}


def test_a_look_up_lies_where_its_indexes_do(db):
    table = described("md_grid('[0:20]', 0)", units="m")
    assert db.one(f"SELECT md_attrs(md_gather({table}, {image()}))") == {
        "crs": "EPSG:32618",
        "units": "m",
    }


def test_a_band_keeps_its_own(db):
    rain = described(image(), units="mm", source="model")
    heat = described(image(), units="K", source="model")
    db.run(f"CREATE TABLE t AS SELECT md_struct('{{rain,heat}}', {rain}, {heat}) AS a")
    attrs = db.one("SELECT md_attrs(a['heat']) FROM t")
    assert attrs | {"bands": 0} == {
        "crs": "EPSG:32618",
        "source": "model",
        "units": "K",
        "bands": 0,
    }
    swapped = "md_struct('{x,y}', a['heat'], a['rain'])"
    assert db.one(f"SELECT md_attrs(({swapped})['y']) ->> 'units' FROM t") == "mm"


def test_unpacking(db):
    packed = described(image(), scale_factor=0.5, add_offset=-1, units="K", nodata=0)
    expect(db, f"md_unpack({packed})", np.array([[0, 1], [10, 11]]) * 0.5 - 1)
    assert db.one(f"SELECT md_attrs(md_unpack({packed}))") == {"crs": "EPSG:32618", "units": "K"}
    record = f"md_unpack(md_unpack(md_struct('{{p,q}}', {packed}, {image()})))"
    assert db.one(f"SELECT md_type({record})") == "(p float64,q int32)"
    expect(db, f"({record})['p']", [[-1, -0.5], [4, 4.5]])
    db.fails("22023", f"SELECT md_unpack({described(image(), scale_factor='half')})")
