-- A shape is declared as {shape}: the library looks at its type, and an untyped one arrives as text.

CALL array_ext.define('md_clip(a marray, shape {shape})', 'marray',
    'the array trimmed to a shape, with the cells outside it null; null if it covers no cell');
CALL array_ext.define('md_rasterize(shape {shape}, "like" marray)', 'marray',
    'an array in the place of another, true under a shape and null elsewhere');
CALL array_ext.define('md_rasterize(shape {shape}, "like" marray, value {value})', 'marray',
    'an array in the place of another, with a value under a shape and null elsewhere');
CALL array_ext.define('md_footprint(a marray)', 'polygon', 'the outer border of the cells');

CALL array_ext.define('md_sample(a marray, point point)', 'double precision',
    'the cell of an image under a point; null outside', traits => 'STRICT COST 100');
CALL array_ext.define('md_drill(a marray, point point)', 'marray',
    'all bands and all other axes under a point; null outside');
CALL array_ext.define('md_profile(a marray, path {shape})',
    'TABLE (distance double precision, point point, value double precision)',
    'the cells along a line, about one cell apart');
CALL array_ext.define('md_profile(a marray, path {shape}, step double precision)',
    'TABLE (distance double precision, point point, value double precision)',
    'the cells along a line, a step apart');

-- The same with a crs, which is that of the shape. Where it takes the place of another argument,
-- the function has a symbol of its own.
CALL array_ext.define('md_clip(a marray, shape {shape}, crs array_ext.shape_crs)', 'marray',
    'the array trimmed to a shape in a given coordinate system');
CALL array_ext.define('md_rasterize(shape {shape}, "like" marray, crs array_ext.shape_crs)', 'marray',
    'an array that is true under a shape in a given coordinate system', 'md_rasterize_in');
CALL array_ext.define('md_rasterize(shape {shape}, "like" marray, value {value}, crs array_ext.shape_crs)', 'marray',
    'an array with a value under a shape in a given coordinate system');
CALL array_ext.define('md_footprint(a marray, crs array_ext.shape_crs)', 'polygon',
    'the outer border of the cells, in a given coordinate system', traits => 'STRICT COST 1000');
CALL array_ext.define('md_profile(a marray, path {shape}, crs array_ext.shape_crs)',
    'TABLE (distance double precision, point point, value double precision)',
    'the cells along a line in a given coordinate system', 'md_profile_in');
CALL array_ext.define('md_profile(a marray, path {shape}, step double precision, crs array_ext.shape_crs)',
    'TABLE (distance double precision, point point, value double precision)',
    'the cells along a line in a given coordinate system, a step apart');

DO $$
DECLARE
    type text;
    tail text;
    suffix text;
BEGIN
    -- An integer fits crs as well as it does "any". Unless it is named crs, it is the value.
    FOREACH type IN ARRAY ARRAY['smallint', 'integer', 'bigint'] LOOP
        CALL array_ext.define(format('md_rasterize(shape {shape}, "like" marray, value %s)', type), 'marray',
            'an array in the place of another, with a value under a shape and null elsewhere');
    END LOOP;
    FOR type, tail, suffix IN VALUES
        ('array_ext.sampled', '', ''),
        ('marray', ', method text', ''),
        ('marray', ', crs array_ext.shape_crs', '_in'),
        ('marray', ', method text, crs array_ext.shape_crs', '')
    LOOP
        CALL array_ext.define(format('md_sample(a %s, point {shape}%s)', type, tail), 'double precision',
            'the value of an image at a point; null outside', 'md_sample' || suffix, 'STRICT COST 100');
        CALL array_ext.define(format('md_drill(a %s, point {shape}%s)', type, tail), 'marray',
            'all bands and all other axes at a point; null outside', 'md_drill' || suffix);
    END LOOP;
END
$$;

CALL array_ext.define('md_label(mask marray, connectivity integer DEFAULT 8)', 'marray',
    'the number of each true cell''s connected component, and 0 elsewhere');
CALL array_ext.define('md_regions(mask marray, connectivity integer DEFAULT 8)',
    'TABLE (label integer, area bigint, perimeter double precision, centroid point, box box, outline polygon)',
    'one row per connected component of the true cells');

CALL array_ext.define($$md_render(a marray, options jsonb DEFAULT '{}')$$, 'bytea',
    'a PNG of an image, with shapes and labels over it');
