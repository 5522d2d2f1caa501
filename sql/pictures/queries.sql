-- The operators, functions and constructors of PSQL that PostgreSQL lacks. No operator is added,
-- so no call of a built-in one becomes ambiguous.

CALL array_ext.define('md_area(shape {shape})', 'double precision', 'the area of a shape, without its holes');
CALL array_ext.define('md_perimeter(shape {shape})', 'double precision', 'the length of a shape''s border');
CALL array_ext.define('md_distance(a {shape}, b {shape})', 'double precision',
    'the shortest distance between two shapes', traits => 'STRICT COST 20');

-- The relations below cannot name md_bounds, whose schema is not fixed. So both stand for this.
CALL array_ext.define('array_ext.shape_bounds(shape "any")', 'box', 'implements md_bounds');
CREATE FUNCTION md_bounds(shape anyelement) RETURNS box LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS 'SELECT array_ext.shape_bounds(shape)';
COMMENT ON FUNCTION md_bounds(anyelement) IS 'the smallest box around a shape';
CREATE FUNCTION md_bounds(shape text) RETURNS box IMMUTABLE PARALLEL SAFE RETURN array_ext.shape_bounds(shape);
COMMENT ON FUNCTION md_bounds(text) IS 'the smallest box around a shape';
CREATE FUNCTION md_bounds(shape array_ext.geometry_text) RETURNS box IMMUTABLE PARALLEL SAFE
    RETURN array_ext.shape_bounds(shape);
COMMENT ON FUNCTION md_bounds(array_ext.geometry_text) IS 'the smallest box around a shape';

-- It is cheaper than the test of the boxes, so it runs first. That test would hide a difference.
CALL array_ext.define('array_ext.shapes_comparable(a "any", b "any")', 'boolean',
    'true, after reporting doubt if two shapes are in different coordinate systems', traits => 'STRICT COST 0.5');

-- md_within, md_intersects, md_overlaps and md_crosses.
--
-- The planner puts the body of each relation in the place of its call, and can then use an index on
-- md_bounds() of either side. It would not do so if the function were STRICT.
DO $$
DECLARE
    relation text;
    description text;
    first_type text;
BEGIN
    FOR relation, description IN VALUES
        ('within', 'whether no point of the first shape is outside the second'),
        ('intersects', 'whether two shapes have a point in common'),
        ('overlaps', 'whether two shapes have a point in common that is on the border of neither'),
        ('crosses', 'whether each of two shapes is partly in the other and partly outside')
    LOOP
        CALL array_ext.define(format('array_ext.shape_%s(a "any", b "any")', relation), 'boolean',
            format('implements md_%s', relation), traits => 'STRICT COST 100');
        -- The form with text is what an untyped literal or parameter picks.
        FOREACH first_type IN ARRAY ARRAY['anyelement', 'text', 'array_ext.geometry_text'] LOOP
            EXECUTE format(
                'CREATE FUNCTION md_%s(a %s, b anycompatible) RETURNS boolean
                    LANGUAGE sql IMMUTABLE PARALLEL SAFE AS %L',
                relation, first_type, format(
                    'SELECT array_ext.shapes_comparable(a, b)'
                    ' AND array_ext.shape_bounds(a) OPERATOR(pg_catalog.&&) array_ext.shape_bounds(b)'
                    ' AND array_ext.shape_%s(a, b)', relation));
            EXECUTE format('COMMENT ON FUNCTION md_%s(%s, anycompatible) IS %L', relation, first_type, description);
        END LOOP;
    END LOOP;
END
$$;

-- md_north_of, md_south_of, md_east_of, md_west_of, md_northeast_of, md_northwest_of,
-- md_southeast_of and md_southwest_of.
--
-- These too are replaced by their bodies, which an index on either point answers.
DO $$
DECLARE
    direction text;
    test text;
BEGIN
    FOR direction, test IN VALUES
        ('north', 'a |>> b'), ('south', 'a <<| b'), ('east', 'a >> b'), ('west', 'a << b'),
        ('northeast', 'a |>> b AND a >> b'), ('northwest', 'a |>> b AND a << b'),
        ('southeast', 'a <<| b AND a >> b'), ('southwest', 'a <<| b AND a << b')
    LOOP
        EXECUTE format('CREATE FUNCTION md_%s_of(a point, b point) RETURNS boolean
            IMMUTABLE PARALLEL SAFE RETURN %s', direction, test);
        EXECUTE format('COMMENT ON FUNCTION md_%s_of(point, point) IS %L',
            direction, format('whether the first point is %s of the second', direction));
    END LOOP;
END
$$;

CREATE FUNCTION md_slope(segment lseg) RETURNS double precision IMMUTABLE PARALLEL SAFE
    RETURN slope(segment[0], segment[1]);
COMMENT ON FUNCTION md_slope(lseg) IS 'the rise of a segment over its run; infinite if it is vertical';

CREATE FUNCTION md_window(x float8, dx float8, y float8, dy float8) RETURNS box IMMUTABLE PARALLEL SAFE
    RETURN box(point(x - dx, y - dy), point(x + dx, y + dy));
COMMENT ON FUNCTION md_window(float8, float8, float8, float8) IS 'the box of x +/- dx and y +/- dy';

-- The state of md_nearest and md_furthest is the segment from the best point so far to its origin.
-- Of points as far away, the one with the least x and then y wins, whatever the order of the rows.
CREATE FUNCTION array_ext.shorter(a lseg, b lseg) RETURNS lseg IMMUTABLE PARALLEL SAFE
    RETURN CASE WHEN b IS NULL OR (length(a), (a[0])[0], (a[0])[1]) <= (length(b), (b[0])[0], (b[0])[1])
        THEN a ELSE b END;
COMMENT ON FUNCTION array_ext.shorter(lseg, lseg) IS 'combines two states of md_nearest';

CREATE FUNCTION array_ext.longer(a lseg, b lseg) RETURNS lseg IMMUTABLE PARALLEL SAFE
    RETURN CASE WHEN b IS NULL OR (-length(a), (a[0])[0], (a[0])[1]) <= (-length(b), (b[0])[0], (b[0])[1])
        THEN a ELSE b END;
COMMENT ON FUNCTION array_ext.longer(lseg, lseg) IS 'combines two states of md_furthest';

CREATE FUNCTION array_ext.nearest_step(best lseg, candidate point, origin point) RETURNS lseg
    IMMUTABLE PARALLEL SAFE RETURN array_ext.shorter(best, lseg(candidate, origin));
COMMENT ON FUNCTION array_ext.nearest_step(lseg, point, point) IS 'adds a row to md_nearest';

CREATE FUNCTION array_ext.furthest_step(best lseg, candidate point, origin point) RETURNS lseg
    IMMUTABLE PARALLEL SAFE RETURN array_ext.longer(best, lseg(candidate, origin));
COMMENT ON FUNCTION array_ext.furthest_step(lseg, point, point) IS 'adds a row to md_furthest';

CREATE FUNCTION array_ext.start_of(best lseg) RETURNS point IMMUTABLE PARALLEL SAFE RETURN best[0];
COMMENT ON FUNCTION array_ext.start_of(lseg) IS 'gives the result of md_nearest and md_furthest';

CREATE AGGREGATE md_nearest(candidate point, origin point) (
    STYPE = lseg, SFUNC = array_ext.nearest_step, COMBINEFUNC = array_ext.shorter,
    FINALFUNC = array_ext.start_of, PARALLEL = SAFE
);
COMMENT ON AGGREGATE md_nearest(point, point) IS 'the candidate that is nearest to the origin';

CREATE AGGREGATE md_furthest(candidate point, origin point) (
    STYPE = lseg, SFUNC = array_ext.furthest_step, COMBINEFUNC = array_ext.longer,
    FINALFUNC = array_ext.start_of, PARALLEL = SAFE
);
COMMENT ON AGGREGATE md_furthest(point, point) IS 'the candidate that is furthest from the origin';
