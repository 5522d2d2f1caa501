"""Connected components, against scipy.ndimage."""

import numpy as np
import pytest
import rasterio
from PIL import Image
from scipy import ndimage

from cells import literal, npy, whole
from drawing import load, tiles_read

NEIGHBOURS = {4: ndimage.generate_binary_structure(2, 1), 8: np.ones((3, 3))}


def check(db, mask_sql, mask, connectivity):
    labels, count = ndimage.label(mask, NEIGHBOURS[connectivity])
    ours = whole(db, f"SELECT md_label({mask_sql}, {connectivity}) FROM t")
    assert ours.dtype == np.int32
    np.testing.assert_array_equal(ours, labels)
    areas = db.all(f"SELECT label, area FROM t, md_regions({mask_sql}, {connectivity}) ORDER BY 1")
    assert areas == list(enumerate(np.bincount(labels.ravel()).tolist()))[1:]
    return count


@pytest.mark.parametrize("connectivity", [4, 8])
def test_components_of_real_images(db, real_data, connectivity):
    load(db, real_data / "coins.png", """md_retile(a, '{"tile": [37, 41]}')""")
    assert (
        check(db, "a > 110", np.asarray(Image.open(real_data / "coins.png")) > 110, connectivity)
        > 24
    )
    load(db, real_data / "nz_elev.tif")
    with rasterio.open(real_data / "nz_elev.tif") as file:
        high = (file.read(1, masked=True) > 600).filled(False)
    assert check(db, "a > 600", high, connectivity) > 100


@pytest.mark.parametrize("connectivity", [4, 8])
def test_components_join_across_any_tiles(db, rng, connectivity):
    for density, tile in [(0.3, [1, 1]), (0.45, [7, 3]), (0.6, [64, 5]), (0, [9, 9]), (1, [9, 9])]:
        mask = rng.random((60, 50)) < density
        load(db, npy(mask), f"""md_retile(md_shift(a, '{{-17,4}}'), '{{"tile": {tile}}}')""")
        check(db, "a", mask, connectivity)


def test_runs_join_across_the_parts_in_which_a_wide_mask_is_read(db, rng):
    mask = ndimage.uniform_filter1d(rng.random((130, 40_000)), 90) > 0.5
    load(db, npy(mask), """md_retile(a, '{"tile": [128, 1000]}')""")
    assert check(db, "a", mask, 8) > 1000


@pytest.mark.parametrize("connectivity", [4, 8])
def test_each_region_is_measured_in_world_coordinates(db, rng, connectivity):
    mask = rng.random((24, 30)) < {4: 0.58, 8: 0.42}[connectivity]
    placed = f"md_with_coords(md_with_coords({literal(mask, [5, -5])}, 0, 100, -3), 1, 10, 2)"
    db.run(f"CREATE TABLE t AS SELECT {placed} AS a")
    labels, count = ndimage.label(mask, NEIGHBOURS[connectivity])
    regions = db.all(f"""
        SELECT label, perimeter, centroid[0], centroid[1], box::text, box ~= box(outline),
            md_coalesce(md_rasterize(outline, a), false)::bool[]
        FROM t, md_regions(a, {connectivity})""")
    assert len(regions) == count > 10
    for label, perimeter, x, y, box, same_box, outlined in regions:
        own = labels == label
        rows, columns = np.nonzero(own)
        sides = [np.diff(np.pad(own, 1), axis=axis).sum() for axis in (0, 1)]
        assert perimeter == 2 * sides[0] + 3 * sides[1]
        assert (x, y) == pytest.approx((10 + 2 * columns.mean(), 100 - 3 * rows.mean()))
        xs, ys = 10 + 2 * columns, 100 - 3 * rows
        assert box == f"({xs.max() + 1},{ys.max() + 1.5}),({xs.min() - 1},{ys.min() - 1.5})"
        assert same_box
        # The background is connected in the other way.
        filled = ndimage.binary_fill_holes(own, NEIGHBOURS[12 - connectivity])
        np.testing.assert_array_equal(outlined, filled)


def test_labels_keep_the_masks_place(db, data):
    load(db, data / "rotated.tif")
    assert db.one("""SELECT md_domain(l) = md_domain(a), md_coords_info(l) = md_coords_info(a)
        FROM t, md_label(a > 70) AS l""") == (True, True)


def test_regions_come_as_they_end_and_each_pass_reads_a_tile_once(db, rng):
    load(db, npy(rng.random((1024, 1024))))
    assert tiles_read(db, "SELECT count(*) > 0 FROM t, md_regions(a > 0.99)") == (True, 2 * 64)
    assert tiles_read(db, "SELECT md_regions(a > 0.99) FROM t LIMIT 1")[1] <= 64 + 16


def test_bad_masks_are_refused_and_a_vast_one_can_be_canceled(db):
    assert "a > 0" in db.fails("42804", "SELECT md_label('{{1,0}}')").message_hint
    db.fails("2202E", "SELECT md_regions('{t,f}')")
    db.fails("2202E", "SELECT md_label('{{{t}}}')")
    db.fails("22023", "SELECT md_label('{{t}}', 6)")
    db.run("SET statement_timeout = '100ms'")
    for domain in ["[0:2000000000,0:2000000000]", "[0:10000000000000,0:0]"]:
        db.fails("57014", f"SELECT md_label(md_fill('{domain}', true))")
    db.fails("54000", "SELECT md_label(md_fill('[0:4000000000000000000,0:0]', true))")
