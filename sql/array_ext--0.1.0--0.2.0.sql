-- From 0.1.0 to 0.2.0. The changes stand between copies of begin.sql and define.sql, and of
-- finish.sql, since PostgreSQL reads a script as one file.

-- Every script, to install or to update, starts with this and ends with finish.sql.
--
-- A script runs as a superuser, and other roles may be able to create things in the extension's
-- schema. A function or operator of theirs that fits a call better than PostgreSQL's own would be
-- picked. So that schema is never on the search path. The script works in a new schema, which
-- nobody else can see, and finish.sql moves everything to where it belongs.
SET LOCAL search_path = pg_catalog, pg_temp;
SET LOCAL standard_conforming_strings = on;

-- Whoever can put things in the schema array_ext could swap the side tables, or capture a call.
DO $$
DECLARE
    existing oid := to_regnamespace('array_ext');
    ordinary oid[] := ARRAY(SELECT oid FROM pg_roles WHERE NOT rolsuper);
    intruder text;
BEGIN
    IF existing IS NULL THEN
        CREATE SCHEMA array_ext;
        RETURN;
    END IF;
    IF EXISTS (
        SELECT FROM pg_namespace n LEFT JOIN aclexplode(n.nspacl) acl ON acl.privilege_type = 'CREATE'
        WHERE n.oid = existing AND (n.nspowner = ANY (ordinary) OR acl.grantee = ANY (ordinary) OR acl.grantee = 0)
    ) THEN
        RAISE insufficient_privilege USING
            MESSAGE = 'schema "array_ext" is open to a role that is not a superuser',
            HINT = 'The extension keeps its tiles there. Rename that schema, or give it to a superuser and revoke CREATE on it.';
    END IF;
    SELECT pg_describe_object(catalog, oid, 0) INTO intruder FROM (
        SELECT tableoid, oid, pronamespace, proowner FROM pg_proc
        UNION ALL SELECT tableoid, oid, oprnamespace, oprowner FROM pg_operator
        UNION ALL SELECT tableoid, oid, relnamespace, relowner FROM pg_class
        UNION ALL SELECT tableoid, oid, typnamespace, typowner FROM pg_type
    ) AS objects (catalog, oid, schema, owner)
    WHERE schema = existing AND owner = ANY (ordinary);
    IF intruder IS NOT NULL THEN
        RAISE insufficient_privilege USING
            MESSAGE = format('schema "array_ext" holds %s, whose owner is not a superuser', intruder),
            HINT = 'Drop it, move it to another schema, or give it to a superuser.';
    END IF;
END
$$;

-- Moves the extension's objects from one schema to another.
CREATE PROCEDURE array_ext.move_members(source regnamespace, target regnamespace) LANGUAGE plpgsql AS $$
DECLARE
    member record;
    object record;
BEGIN
    FOR member IN
        SELECT part.classid, part.objid FROM pg_depend part JOIN pg_depend inside USING (classid, objid)
        WHERE part.refclassid = 'pg_extension'::regclass AND part.deptype = 'e'
            AND part.refobjid = (SELECT oid FROM pg_extension WHERE extname = 'array_ext')
            AND inside.refclassid = 'pg_namespace'::regclass AND inside.refobjid = source
    LOOP
        -- Not before its turn, since its name has those of types that may have moved.
        object := pg_identify_object(member.classid, member.objid, 0);
        EXECUTE format('ALTER %s %s SET SCHEMA %s', object.type, object.identity, target);
    END LOOP;
END
$$;

DO $$
DECLARE
    home regnamespace := (SELECT extnamespace FROM pg_extension WHERE extname = 'array_ext');
    workshop text := 'array_ext_' || replace(gen_random_uuid()::text, '-', '');
    command text;
BEGIN
    IF home = 'array_ext'::regnamespace THEN
        SET LOCAL search_path = array_ext, pg_temp;
        RETURN;
    END IF;
    EXECUTE format('CREATE SCHEMA %I', workshop);
    CALL array_ext.move_members(home, workshop::regnamespace);
    -- New objects get the privileges that they would get at home.
    FOR command IN
        SELECT format('ALTER DEFAULT PRIVILEGES IN SCHEMA %I GRANT %s ON %s TO %s %s',
            workshop, acl.privilege_type, CASE defaclobjtype WHEN 'f' THEN 'FUNCTIONS' ELSE 'TYPES' END,
            CASE acl.grantee WHEN 0 THEN 'PUBLIC' ELSE acl.grantee::regrole::text END,
            CASE WHEN acl.is_grantable THEN 'WITH GRANT OPTION' END)
        FROM pg_default_acl, aclexplode(defaclacl) acl
        WHERE defaclnamespace = home AND defaclobjtype IN ('f', 'T') AND pg_get_userbyid(defaclrole) = current_user
    LOOP
        EXECUTE command;
    END LOOP;
    PERFORM set_config('search_path', format('%I, pg_temp', workshop), true);
END
$$;

-- Two procedures that the rest of the script declares things with, and then drops.

-- Declares a function of the library, with its comment. A parameter type in braces stands for
-- several, and the function is declared once for each:
--   {axis}   a position or a name
--   {axes}   one of those, or an array of them
--   {value}  an array or a scalar; the text form is what an untyped literal or parameter picks
--   {shape}  the same, or a PostGIS geometry
CREATE PROCEDURE array_ext.define(
    signature text, result text, description text,
    symbol text DEFAULT NULL, traits text DEFAULT 'STRICT'
) LANGUAGE plpgsql AS $$
DECLARE
    placeholder text := substring(signature FROM '\{[a-z]+\}');
    choice text;
BEGIN
    IF placeholder IS NULL THEN
        EXECUTE format('CREATE FUNCTION %s RETURNS %s AS %L, %L LANGUAGE c %s %s %s',
            signature, result, 'MODULE_PATHNAME',
            'marray_' || coalesce(symbol, substring(signature FROM '(\w+)\(')), traits,
            CASE WHEN traits !~ 'VOLATILE' THEN 'IMMUTABLE PARALLEL SAFE' END,
            CASE WHEN signature ~ '\mmarray\M' THEN 'SUPPORT array_ext.planner_support' END);
        EXECUTE format('COMMENT ON FUNCTION %s IS %L',
            regexp_replace(signature, ' DEFAULT [^,)]+', '', 'g'), description);
        RETURN;
    END IF;
    FOREACH choice IN ARRAY CASE placeholder
        WHEN '{axis}' THEN ARRAY['bigint', 'text']
        WHEN '{axes}' THEN ARRAY['bigint', 'text', 'bigint[]', 'text[]']
        WHEN '{value}' THEN ARRAY['"any"', 'text']
        WHEN '{shape}' THEN ARRAY['"any"', 'text', 'array_ext.geometry_text']
    END LOOP
        CALL array_ext.define(
            overlay(signature PLACING choice FROM strpos(signature, placeholder) FOR length(placeholder)),
            result, description, symbol, traits);
    END LOOP;
END
$$;

-- Declares an operator and, in the schema array_ext, the function behind it.
CREATE PROCEDURE array_ext.define_operator(
    left_type text, operator text, right_type text, result text, name text, description text,
    symbol text DEFAULT NULL, options text DEFAULT NULL
) LANGUAGE plpgsql AS $$
BEGIN
    CALL array_ext.define(format('array_ext.%s(%s)', name, concat_ws(', ', left_type, right_type)),
        result, format('implements the operator %s', operator), symbol);
    EXECUTE format('CREATE OPERATOR %s (%s)', operator, concat_ws(', ',
        'FUNCTION = array_ext.' || name, 'LEFTARG = ' || left_type, 'RIGHTARG = ' || right_type, options));
    EXECUTE format('COMMENT ON OPERATOR %s (%s, %s) IS %L',
        operator, coalesce(left_type, 'NONE'), right_type, description);
END
$$;

-- The changes.

CALL array_ext.define('array_ext.marray_hash_extended(marray, bigint)', 'bigint', 'hash with a seed');
CALL array_ext.define('array_ext.mdomain_hash_extended(mdomain, bigint)', 'bigint', 'hash with a seed');
ALTER OPERATOR FAMILY marray_ops USING hash ADD FUNCTION 2 array_ext.marray_hash_extended;
ALTER OPERATOR FAMILY mdomain_ops USING hash ADD FUNCTION 2 array_ext.mdomain_hash_extended;

CREATE FUNCTION array_ext.check_names(VARIADIC names text[]) RETURNS void
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF EXISTS (SELECT FROM unnest(names) AS name WHERE octet_length(name) > 1 << 20) THEN
        RAISE program_limit_exceeded USING MESSAGE = 'a name in an atlas is longer than 1 MiB',
            HINT = 'Keep long texts in a table of your own.';
    END IF;
END
$$;
COMMENT ON FUNCTION array_ext.check_names(text[]) IS 'fails on a name that is too long for an atlas';

CREATE OR REPLACE FUNCTION md_create_atlas(
    atlas text, organisation text DEFAULT 'integrated', options jsonb DEFAULT '{}'
) RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $body$
DECLARE
    partitioned boolean := organisation = 'partitioned';
BEGIN
    PERFORM array_ext.check_names(atlas, organisation);
    IF organisation IS NULL OR organisation NOT IN ('integrated', 'partitioned') THEN
        RAISE invalid_parameter_value USING MESSAGE =
            format('unknown organisation "%s", expected integrated or partitioned', organisation);
    END IF;
    -- Fails now on an option that would fail with the first image.
    EXECUTE format($$SELECT %1$s.md_ink('{{f}}'::%1$s.marray, $1)$$, array_ext.home()) USING options;

    EXECUTE format($$
        CREATE SCHEMA %1$I;
        CREATE TABLE %1$I.settings (
            options jsonb NOT NULL,
            only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row)
        );
        INSERT INTO %1$I.settings VALUES (%3$L);

        CREATE TABLE %1$I.classes (
            name text PRIMARY KEY CHECK (name <> 'undefined'),
            semantics text,
            bitmap %2$s.marray NOT NULL,
            class_id integer GENERATED ALWAYS AS IDENTITY
        );
        CREATE INDEX ON %1$I.classes (semantics);

        CREATE TABLE %1$I.physical_images (
            img_id integer GENERATED BY DEFAULT AS IDENTITY PRIMARY KEY,
            descriptor text,
            upper_left point NOT NULL,
            raw %2$s.marray NOT NULL
        );
        CREATE INDEX ON %1$I.physical_images USING gist (upper_left);
        -- To compress a long text would keep a cancel waiting.
        ALTER TABLE %1$I.physical_images ALTER descriptor SET STORAGE external;

        -- A null class is the undefined one. A correction still teaches once its image is gone.
        CREATE TABLE %1$I.corrections (
            correction_id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
            img_id integer REFERENCES %1$I.physical_images ON DELETE SET NULL,
            symbol integer NOT NULL,
            loc point NOT NULL,
            class text REFERENCES %1$I.classes ON DELETE CASCADE,
            bitmap %2$s.marray NOT NULL,
            UNIQUE (img_id, symbol)
        );

        CREATE TABLE %1$I.logical_images (
            img_id integer REFERENCES %1$I.physical_images ON DELETE CASCADE,
            symbol integer,
            class text REFERENCES %1$I.classes ON DELETE CASCADE,
            certainty double precision NOT NULL CHECK (certainty > 0 AND certainty <= 1),
            loc point NOT NULL,
            PRIMARY KEY (img_id, symbol, class)
        ) %4$s;
        CREATE INDEX ON %1$I.logical_images (%5$s);
        CREATE INDEX ON %1$I.logical_images USING gist (loc);

        -- The planner puts the body of these in the place of a call, and so picks the partitions.
        CREATE FUNCTION %1$I.images_with(class text, min_certainty float8 DEFAULT 0)
            RETURNS TABLE (img_id integer) STABLE PARALLEL SAFE
        BEGIN ATOMIC
            SELECT DISTINCT a.img_id FROM %1$I.logical_images a
            WHERE a.class = images_with.class AND a.certainty >= min_certainty;
        END;
        COMMENT ON FUNCTION %1$I.images_with IS 'the images that have a symbol of a class';

        CREATE FUNCTION %1$I.images_near(
            class text, other text, distance float8, min_certainty float8 DEFAULT 0
        ) RETURNS TABLE (img_id integer) STABLE PARALLEL SAFE
        BEGIN ATOMIC
            SELECT DISTINCT a.img_id FROM %1$I.logical_images a, %1$I.logical_images b
            WHERE a.class = images_near.class AND a.certainty >= min_certainty
                AND b.class = other AND b.certainty >= min_certainty
                AND a.img_id = b.img_id AND a.symbol <> b.symbol
                AND a.loc <@ circle(b.loc, distance);
        END;
        COMMENT ON FUNCTION %1$I.images_near IS
            'the images that have a symbol of a class within a distance of one of another';
        $$, atlas, array_ext.home(), options,
        CASE WHEN partitioned THEN 'PARTITION BY LIST (class)' END,
        CASE WHEN partitioned THEN 'certainty' ELSE 'class, certainty' END);
END
$body$;

CREATE OR REPLACE FUNCTION md_add_class(atlas text, name text, bitmap marray, semantics text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    class_id integer;
    symbols regclass;
BEGIN
    PERFORM array_ext.check_names(atlas, name, semantics);
    symbols := format('%I.logical_images', atlas);
    BEGIN
        EXECUTE format('INSERT INTO %I.classes (name, semantics, bitmap) VALUES ($1, $2, $3) RETURNING class_id', atlas)
            INTO class_id USING name, semantics, bitmap;
    EXCEPTION WHEN program_limit_exceeded THEN
        RAISE program_limit_exceeded USING MESSAGE = SQLERRM,
            HINT = 'The name and the semantics of a class are indexed. Keep them short, and the bitmap small.';
    END;
    -- Fails now on a sample that would fail with the next image.
    EXECUTE format('SELECT count(*) FROM %1$I.settings, %2$s.md_symbols(%3$L::%2$s.marray, $1, $2, options)',
        atlas, array_ext.home(), '{{f}}') USING ARRAY[name], ARRAY[bitmap];

    -- A class that was deleted has left its partition behind.
    IF (SELECT c.relkind = 'p' FROM pg_class c WHERE c.oid = symbols) THEN
        BEGIN
            EXECUTE format('CREATE TABLE %I.%I PARTITION OF %s FOR VALUES IN (%L)',
                atlas, 'logical_images_' || class_id, symbols, name);
        EXCEPTION WHEN invalid_object_definition THEN
            NULL;
        END;
    END IF;
END
$$;

CREATE OR REPLACE FUNCTION md_add_image(
    atlas text, raw marray, descriptor text DEFAULT NULL, upper_left point DEFAULT '(0,0)'
) RETURNS integer LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    img_id integer;
BEGIN
    PERFORM array_ext.check_names(atlas);
    EXECUTE format(
        'INSERT INTO %I.physical_images (descriptor, upper_left, raw) VALUES ($1, $2, $3) RETURNING img_id', atlas)
        INTO img_id USING descriptor, upper_left, raw;
    EXECUTE format('SELECT %s.md_classify($1, $2)', array_ext.home()) USING atlas, img_id;
    RETURN img_id;
END
$$;

CREATE OR REPLACE FUNCTION md_correct(atlas text, img_id integer, loc point, class text) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $body$
DECLARE
    symbol integer;
BEGIN
    IF class IS NULL THEN
        RAISE null_value_not_allowed USING MESSAGE = 'the class must not be null',
            HINT = 'The class of what is no symbol is ''undefined''.';
    END IF;
    PERFORM array_ext.check_names(class);
    PERFORM array_ext.lock_image(atlas, img_id);
    EXECUTE format($$
        INSERT INTO %1$I.corrections (img_id, symbol, loc, class, bitmap)
        SELECT $1, found.symbol, image.upper_left + found.location, nullif($3, 'undefined'), found.bitmap
        FROM %1$I.physical_images image, %1$I.settings,
            %2$s.md_symbol_at(image.raw, $2 - image.upper_left, settings.options) AS found
        WHERE image.img_id = $1
        ON CONFLICT (img_id, symbol) DO UPDATE SET class = excluded.class
        RETURNING symbol
        $$, atlas, array_ext.home()) INTO symbol USING img_id, loc, class;
    IF symbol IS NULL THEN
        RAISE no_data_found USING MESSAGE = format('image %s has no symbol at %s', img_id, loc);
    END IF;
    EXECUTE format('DELETE FROM %I.logical_images WHERE img_id = $1 AND symbol = $2', atlas) USING img_id, symbol;
    EXECUTE format($$
        INSERT INTO %1$I.logical_images (img_id, symbol, class, certainty, loc)
        SELECT img_id, symbol, class, 1, loc FROM %1$I.corrections
        WHERE img_id = $1 AND symbol = $2 AND class IS NOT NULL
        $$, atlas) USING img_id, symbol;
END
$body$;

CREATE OR REPLACE FUNCTION array_ext.lock_image(atlas text, img_id integer) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    present boolean;
BEGIN
    PERFORM array_ext.check_names(atlas);
    EXECUTE format('SELECT true FROM %I.physical_images WHERE img_id = $1 FOR NO KEY UPDATE', atlas)
        INTO present USING img_id;
    IF present IS NULL THEN
        RAISE no_data_found USING MESSAGE = format('atlas %I has no image %s', atlas, img_id);
    END IF;
END
$$;

-- Coordinates.
CALL array_ext.define('md_unpack(a marray)', 'marray', 'the cells with their scale_factor and add_offset applied');

CALL array_ext.define('md_coords_info(a marray, everything boolean)', 'jsonb',
    'the same, with scalar and auxiliary coordinates, control points and the attributes of the axes');
CALL array_ext.define('md_times(a marray, axis {axis})', 'TABLE (pos bigint, "time" timestamptz)',
    'the moment of each cell along a time axis');

-- The form with a tolerance has as many arguments as that with a range, so it must lose every call
-- that does not name the tolerance. An axis of a domain type fits less well than one of text or
-- bigint. Smaller integers fit both equally, so the range gets declarations for them.
CREATE DOMAIN array_ext.axis_name AS text;
CREATE DOMAIN array_ext.axis_number AS bigint;
DO $$
DECLARE type text;
BEGIN
    FOREACH type IN ARRAY ARRAY['array_ext.axis_name', 'array_ext.axis_number'] LOOP
        CALL array_ext.define(format('md_sel(a marray, axis %s, at {value}, tolerance {value})', type), 'marray',
            'the slice at the nearest coordinate; null if none is within the tolerance', 'select_near');
    END LOOP;
    FOREACH type IN ARRAY ARRAY['smallint', 'integer'] LOOP
        CALL array_ext.define(format('md_sel(a marray, axis %s, lo {value}, hi {value})', type), 'marray',
            'the cells whose coordinates on an axis lie in a range; a null end is open', 'select_between', '');
    END LOOP;
END
$$;

CALL array_ext.define('array_ext.combine_final(array_ext.state)', 'marray', 'aggregate final function');
CREATE AGGREGATE md_combine(a marray) (
    STYPE = array_ext.state, SFUNC = array_ext.list_step, FINALFUNC = array_ext.combine_final, PARALLEL = SAFE);
COMMENT ON AGGREGATE md_combine(marray) IS 'the rows'' arrays placed by their coordinates on every axis';
COMMENT ON AGGREGATE md_mosaic(marray) IS 'the rows'' arrays placed by their coordinates or domains; later non-null cells win';
CALL array_ext.define('md_diff(a marray, axis {axis})', 'marray', 'each cell minus the one before it along an axis');

-- Shapes.

-- The types that let a call with a shape find its function. No column has them.

-- A PostGIS geometry has an implicit cast to text, so it fits a function's text form as well as its
-- form for "any". PostgreSQL breaks such a tie in favour of a preferred type of the argument's own
-- category. This domain is made one, so no declaration has to name PostGIS or depend on it.
CREATE DOMAIN array_ext.geometry_text AS text;
COMMENT ON DOMAIN array_ext.geometry_text IS 'what a PostGIS geometry is passed as';

-- CREATE DOMAIN has no words for that, so pg_upgrade does not carry it over.
CREATE PROCEDURE array_ext.accept_geometries() LANGUAGE sql SET search_path = pg_catalog, pg_temp AS $$
    UPDATE pg_type SET typcategory = 'U', typispreferred = true WHERE oid = 'array_ext.geometry_text'::regtype
$$;
COMMENT ON PROCEDURE array_ext.accept_geometries() IS 'lets a PostGIS geometry be a shape again after pg_upgrade';
CALL array_ext.accept_geometries();

-- An array fits this less well than marray. So a form with it takes only the calls that the form
-- with a point cannot, and an untyped parameter is still a point.
CREATE DOMAIN array_ext.sampled AS marray;
COMMENT ON DOMAIN array_ext.sampled IS 'an array that meets a point of another type than point';

-- The argument crs: a number or a text. In the category of numbers, and not preferred there, it never
-- wins an untyped argument from the step of md_profile or the value of md_rasterize.
CREATE TYPE array_ext.shape_crs;
CREATE FUNCTION array_ext.shape_crs_in(cstring) RETURNS array_ext.shape_crs
    LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'textin';
CREATE FUNCTION array_ext.shape_crs_out(array_ext.shape_crs) RETURNS cstring
    LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'textout';
CREATE TYPE array_ext.shape_crs (
    INPUT = array_ext.shape_crs_in, OUTPUT = array_ext.shape_crs_out, LIKE = text, CATEGORY = 'N');
COMMENT ON TYPE array_ext.shape_crs IS 'an EPSG number, or the text of a coordinate system';
COMMENT ON FUNCTION array_ext.shape_crs_in(cstring) IS 'reads the argument crs';
COMMENT ON FUNCTION array_ext.shape_crs_out(array_ext.shape_crs) IS 'prints the argument crs';
CREATE CAST (text AS array_ext.shape_crs) WITHOUT FUNCTION AS IMPLICIT;
CREATE CAST (varchar AS array_ext.shape_crs) WITHOUT FUNCTION AS IMPLICIT;
CREATE CAST (smallint AS array_ext.shape_crs) WITH INOUT AS IMPLICIT;
CREATE CAST (integer AS array_ext.shape_crs) WITH INOUT AS IMPLICIT;
CREATE CAST (bigint AS array_ext.shape_crs) WITH INOUT AS IMPLICIT;

CALL array_ext.define('md_clip(a marray, shape array_ext.geometry_text)', 'marray',
    'the array trimmed to a shape, with the cells outside it null; null if it covers no cell');
CALL array_ext.define('md_rasterize(shape array_ext.geometry_text, "like" marray)', 'marray',
    'an array in the place of another, true under a shape and null elsewhere');
CALL array_ext.define('md_rasterize(shape array_ext.geometry_text, "like" marray, value {value})', 'marray',
    'an array in the place of another, with a value under a shape and null elsewhere');
CALL array_ext.define('md_profile(a marray, path array_ext.geometry_text)',
    'TABLE (distance double precision, point point, value double precision)',
    'the cells along a line, about one cell apart');
CALL array_ext.define('md_profile(a marray, path array_ext.geometry_text, step double precision)',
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

CALL array_ext.define($$md_symbol_at(image array_ext.sampled, point {shape}, options jsonb DEFAULT '{}')$$,
    'TABLE (symbol integer, location point, bitmap marray)',
    'the symbol at a point of any type; no row if there is none', traits => 'STRICT ROWS 1');

CALL array_ext.define('md_area(shape array_ext.geometry_text)', 'double precision', 'the area of a shape, without its holes');
CALL array_ext.define('md_perimeter(shape array_ext.geometry_text)', 'double precision', 'the length of a shape''s border');
CALL array_ext.define('md_distance(a array_ext.geometry_text, b {shape})', 'double precision',
    'the shortest distance between two shapes', traits => 'STRICT COST 20');
CALL array_ext.define('md_distance(a {value}, b array_ext.geometry_text)', 'double precision',
    'the shortest distance between two shapes', traits => 'STRICT COST 20');
CREATE FUNCTION md_bounds(shape array_ext.geometry_text) RETURNS box IMMUTABLE PARALLEL SAFE
    RETURN array_ext.shape_bounds(shape);
COMMENT ON FUNCTION md_bounds(array_ext.geometry_text) IS 'the smallest box around a shape';

-- It is cheaper than the test of the boxes, so it runs first. That test would hide a difference.
CALL array_ext.define('array_ext.shapes_comparable(a "any", b "any")', 'boolean',
    'true, after reporting doubt if two shapes are in different coordinate systems', traits => 'STRICT COST 0.5');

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
        -- The form with text is what an untyped literal or parameter picks.
        FOREACH first_type IN ARRAY ARRAY['anyelement', 'text', 'array_ext.geometry_text'] LOOP
            EXECUTE format(
                'CREATE OR REPLACE FUNCTION md_%s(a %s, b anycompatible) RETURNS boolean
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
CALL array_ext.define('md_crs(a marray)', 'text', 'the coordinate system, as EPSG:n or else as WKT');
CALL array_ext.define('md_srid(a marray)', 'integer', 'the EPSG code of the coordinate system, if it has one');
CALL array_ext.define('md_with_crs(a marray, crs bigint)', 'marray',
    'the same cells and coordinates, said to be in the system with an EPSG code; null removes the system', traits => '');
CALL array_ext.define('md_with_crs(a marray, crs text)', 'marray',
    'the same cells and coordinates, said to be in a coordinate system; null removes the system', traits => '');

CALL array_ext.define('md_regrid(a marray, "like" marray, method text DEFAULT ''nearest'')', 'marray',
    'the array on the horizontal grid and in the coordinate system of another');
CALL array_ext.define('md_reproject(a marray, crs bigint, resolution float8 DEFAULT NULL, method text DEFAULT ''nearest'')',
    'marray', 'the array on a north-up grid in the system with an EPSG code', traits => '');
CALL array_ext.define('md_reproject(a marray, crs text, resolution float8 DEFAULT NULL, method text DEFAULT ''nearest'')',
    'marray', 'the array on a north-up grid in another coordinate system', traits => '');
CALL array_ext.define('md_interp(a marray, axis {axis}, coords {value}, method text DEFAULT ''linear'')', 'marray',
    'the array interpolated at other coordinates or dates of an axis');

CALL array_ext.define('md_shape(domain mdomain)', 'bigint[]',
    'the number of cells along each axis, or null where a bound is open', 'md_shape_of_domain');
CALL array_ext.define('md_lo(domain mdomain, axis {axis})', 'bigint',
    'the lower bound of an axis, or null if it is open', 'md_lo_of_domain');
CALL array_ext.define('md_hi(domain mdomain, axis {axis})', 'bigint',
    'the upper bound of an axis, or null if it is open', 'md_hi_of_domain');
-- An untyped literal or parameter fits marray and mdomain alike, and PostgreSQL then picks a type of
-- string. So this counts as one. No command gives a domain a category, and pg_upgrade does not carry
-- it, after which the library sets it again.
CREATE DOMAIN array_ext.untyped AS marray;
COMMENT ON DOMAIN array_ext.untyped IS 'the marray that an untyped argument is taken for';
UPDATE pg_type SET typcategory = 'S' WHERE oid = 'array_ext.untyped'::regtype;
CALL array_ext.define('md_shape(a array_ext.untyped)', 'bigint[]', 'the number of cells along each axis');
CALL array_ext.define('md_lo(a array_ext.untyped, axis {axis})', 'bigint', 'the lower bound of an axis');
CALL array_ext.define('md_hi(a array_ext.untyped, axis {axis})', 'bigint', 'the upper bound of an axis');
-- Some drivers send every string parameter as text or varchar.
CREATE CAST (text AS marray) WITH INOUT AS ASSIGNMENT;
CREATE CAST (varchar AS marray) WITH INOUT AS ASSIGNMENT;
COMMENT ON FUNCTION md_window(float8, float8, float8, float8) IS 'the box of x +/- dx and y +/- dy';

CALL array_ext.define('array_ext.check_layout(options jsonb)', 'void', 'fails for options that no array could take');
CALL array_ext.define('array_ext.layout(a marray, options text)', 'boolean',
    'always true; as a constraint, it holds the layout of a column', traits => '');

CREATE FUNCTION md_set_layout("table" regclass, "column" name, options jsonb) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    number smallint;
    old record;
    numbered constant text := '^array_ext_layout_([0-9]{1,15})$';
    chosen bigint;
BEGIN
    IF "table" IS NULL OR "column" IS NULL THEN
        RAISE null_value_not_allowed USING MESSAGE = 'md_set_layout needs a table and a column';
    END IF;
    SELECT attnum INTO number FROM pg_attribute
    WHERE attrelid = "table" AND attname = "column" AND attnum > 0 AND NOT attisdropped;
    IF NOT FOUND THEN
        RAISE undefined_column USING MESSAGE = format('column "%s" of %s does not exist', "column", "table");
    END IF;
    IF NOT EXISTS (
        SELECT FROM pg_attribute JOIN pg_type ON pg_type.oid = atttypid
        WHERE attrelid = "table" AND attnum = number AND typoutput = 'array_ext.output'::regproc
    ) THEN
        RAISE datatype_mismatch USING MESSAGE = format('column "%s" of %s is not an marray', "column", "table");
    END IF;
    PERFORM array_ext.check_layout(options);

    FOR old IN
        SELECT conname FROM pg_constraint
        WHERE conrelid = "table" AND conkey = ARRAY[number] AND coninhcount = 0
            AND conname ~ numbered
    LOOP
        EXECUTE format('ALTER TABLE %s DROP CONSTRAINT %I', "table", old.conname);
    END LOOP;
    IF options <> '{}' THEN
        -- A table can be attached only to a parent whose constraint it has, under the same name.
        SELECT max(substring(conname FROM numbered)::bigint) INTO chosen FROM pg_constraint
        WHERE conname ~ numbered AND coninhcount = 0
            AND pg_get_constraintdef(oid) = format('CHECK (array_ext.layout(%I, %L::text))', "column", options)
            AND NOT EXISTS (SELECT FROM pg_constraint WHERE conrelid = "table" AND conname ~ numbered);
        -- A partition can have its own and its parent's. The later one has the higher number.
        IF chosen IS NULL THEN
            SELECT coalesce(max(substring(conname FROM numbered)::bigint), 0) + 1 INTO chosen FROM pg_constraint;
        END IF;
        EXECUTE format('ALTER TABLE %s ADD CONSTRAINT array_ext_layout_%s CHECK (array_ext.layout(%I, %L))',
            "table", chosen, "column", options);
    END IF;
END
$$;
COMMENT ON FUNCTION md_set_layout IS 'sets the tiling and codec of the arrays that a column gets from now on';

-- A dump would have this comment, and then only a superuser could restore it.
COMMENT ON EXTENSION array_ext IS NULL;

-- The bytes of a tile. They are as in bytea, but only a superuser can output them: a role that may
-- read every table must not see cells that row security hides from it.
CREATE TYPE array_ext.bucket;
CREATE FUNCTION array_ext.bucket_input(cstring) RETURNS array_ext.bucket
    AS 'byteain' LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION array_ext.bucket_receive(internal) RETURNS array_ext.bucket
    AS 'bytearecv' LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION array_ext.bucket_output(array_ext.bucket) RETURNS cstring
    AS 'MODULE_PATHNAME', 'marray_bucket_output' LANGUAGE c STABLE STRICT PARALLEL SAFE;
CREATE FUNCTION array_ext.bucket_send(array_ext.bucket) RETURNS bytea
    AS 'MODULE_PATHNAME', 'marray_bucket_send' LANGUAGE c STABLE STRICT PARALLEL SAFE;
CREATE TYPE array_ext.bucket (
    INPUT = array_ext.bucket_input, OUTPUT = array_ext.bucket_output,
    RECEIVE = array_ext.bucket_receive, SEND = array_ext.bucket_send,
    INTERNALLENGTH = VARIABLE, STORAGE = plain
);
CREATE CAST (bytea AS array_ext.bucket) WITHOUT FUNCTION AS ASSIGNMENT;
CREATE CAST (array_ext.bucket AS bytea) WITH FUNCTION array_ext.bucket_send AS IMPLICIT;
COMMENT ON TYPE array_ext.bucket IS 'up to a page of the bytes of a tile';
COMMENT ON FUNCTION array_ext.bucket_input IS 'I/O';
COMMENT ON FUNCTION array_ext.bucket_receive IS 'I/O';
COMMENT ON FUNCTION array_ext.bucket_output IS 'I/O';
COMMENT ON FUNCTION array_ext.bucket_send IS 'I/O';

-- The types are alike, so the table is not rewritten.
ALTER TABLE array_ext.tiles ALTER bucket TYPE array_ext.bucket;
COMMENT ON TABLE array_ext.tiles IS 'the tiles and index nodes of arrays from release 0.1.0, in page-sized parts';
-- A dump now has every array with its row. This takes the table off the list of those to dump.
ALTER EXTENSION array_ext DROP TABLE array_ext.tiles;
ALTER EXTENSION array_ext ADD TABLE array_ext.tiles;

CREATE FUNCTION array_ext.receive_row() RETURNS trigger AS 'MODULE_PATHNAME', 'marray_receive_row' LANGUAGE c;
COMMENT ON FUNCTION array_ext.receive_row IS 'turns the parts and patches that a dump or a publisher sends into arrays';

CREATE FUNCTION array_ext.trace_row() RETURNS trigger AS 'MODULE_PATHNAME', 'marray_trace_row' LANGUAGE c;
COMMENT ON FUNCTION array_ext.trace_row IS 'logs what a subscriber can find the old row by';

CREATE FUNCTION array_ext.keep_private() RETURNS trigger AS 'MODULE_PATHNAME', 'marray_keep_private' LANGUAGE c;
COMMENT ON FUNCTION array_ext.keep_private IS 'keeps statements away from a side table';

-- The planner calls this for each query on a side table, and the library then refuses the query.
CREATE FUNCTION array_ext.load_library() RETURNS boolean
    AS 'MODULE_PATHNAME', 'marray_load_library' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION array_ext.load_library IS 'always true';
CREATE STATISTICS array_ext.tiles_private ON (array_ext.load_library() AND part = 0) FROM array_ext.tiles;
ALTER STATISTICS array_ext.tiles_private SET STATISTICS 0;

-- The library gives tables side tables once this function exists.
CREATE FUNCTION array_ext.refuse_refresh(
    OUT oid uuid, OUT tid bigint, OUT part integer, OUT comp smallint, OUT bucket array_ext.bucket
) AS 'MODULE_PATHNAME', 'marray_refuse_refresh' LANGUAGE c;
COMMENT ON FUNCTION array_ext.refuse_refresh IS 'the query of each side table that is a materialized view';

CREATE MATERIALIZED VIEW array_ext.nothing AS SELECT WHERE false;
COMMENT ON MATERIALIZED VIEW array_ext.nothing IS 'is refreshed in place of a side table';

CREATE TRIGGER "~array_ext_private" BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE ON array_ext.tiles
    EXECUTE FUNCTION array_ext.keep_private();
ALTER TABLE array_ext.tiles ENABLE ALWAYS TRIGGER "~array_ext_private";
CREATE TRIGGER "~array_ext_private" BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE ON array_ext.arrays
    EXECUTE FUNCTION array_ext.keep_private();
ALTER TABLE array_ext.arrays ENABLE ALWAYS TRIGGER "~array_ext_private";

CREATE PROCEDURE array_ext.revoke_side_tables() LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    command text;
BEGIN
    FOR command IN
        SELECT DISTINCT format('REVOKE ALL ON %s FROM %s CASCADE', c.oid::regclass,
            CASE acl.grantee WHEN 0 THEN 'PUBLIC' ELSE acl.grantee::regrole::text END)
        FROM pg_class c, LATERAL (
            SELECT c.relacl UNION ALL SELECT attacl FROM pg_attribute WHERE attrelid = c.oid
        ) AS lists (list), aclexplode(list) acl
        WHERE c.relnamespace = 'array_ext'::regnamespace AND c.relname ~ '^tiles_[0-9]+$'
            AND acl.grantee <> c.relowner
    LOOP
        EXECUTE command;
    END LOOP;
END
$$;
COMMENT ON PROCEDURE array_ext.revoke_side_tables IS 'takes back all privileges on the side tables';

CREATE FUNCTION array_ext.guard_tables() RETURNS void AS 'MODULE_PATHNAME', 'marray_guard_tables' LANGUAGE c;
COMMENT ON FUNCTION array_ext.guard_tables IS 'gives every table with arrays its triggers and its side table';
REVOKE ALL ON ROUTINE array_ext.guard_tables, array_ext.revoke_side_tables FROM PUBLIC;

CREATE FUNCTION md_move_tiles("table" regclass DEFAULT NULL) RETURNS bigint
    AS 'MODULE_PATHNAME', 'marray_md_move_tiles' LANGUAGE c;
COMMENT ON FUNCTION md_move_tiles IS 'moves arrays of release 0.1.0 to their tables'' own side tables; returns how many';

CREATE FUNCTION md_table_size("table" regclass) RETURNS bigint
    AS 'MODULE_PATHNAME', 'marray_md_table_size' LANGUAGE c STRICT;
COMMENT ON FUNCTION md_table_size IS 'the bytes on disk of a table with its tiles, indexes and partitions';

CREATE FUNCTION md_side_table("table" regclass) RETURNS regclass
    AS 'MODULE_PATHNAME', 'marray_md_side_table' LANGUAGE c STABLE STRICT;
COMMENT ON FUNCTION md_side_table IS 'the relation that holds a table''s tiles';

CALL array_ext.define($$md_to_rasters(a marray, options jsonb DEFAULT '{}')$$, 'TABLE (domain mdomain, wkb bytea)',
    'the array cut into tiles, each as ST_RastFromWKB takes it');

-- The column of a table that holds its rasters, and the schema of PostGIS.
CREATE FUNCTION array_ext.raster_column(source regclass, wanted name, OUT chosen name, OUT postgis regnamespace)
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    names name[];
BEGIN
    SELECT array_agg(a.attname ORDER BY a.attnum), min(e.extnamespace) INTO names, postgis
    FROM pg_attribute a
        JOIN pg_type t ON t.oid = a.atttypid AND t.typname = 'raster'
        JOIN pg_extension e ON e.extnamespace = t.typnamespace AND e.extname = 'postgis_raster'
    WHERE a.attrelid = source AND (a.attname = wanted OR wanted IS NULL);
    IF names IS NULL THEN
        RAISE wrong_object_type USING
            MESSAGE = format('%s has no column%s of type raster', source, ' ' || quote_ident(wanted));
    END IF;
    IF cardinality(names) > 1 THEN
        RAISE ambiguous_column USING
            MESSAGE = format('%s has several columns of type raster: %s', source, array_to_string(names, ', ')),
            HINT = 'Name one with the argument "column".';
    END IF;
    chosen := names[1];
END
$$;
COMMENT ON FUNCTION array_ext.raster_column(regclass, name) IS 'finds the column of type raster in a table';

-- A database can give an SRID any meaning.
CREATE FUNCTION array_ext.system_of_srid(postgis regnamespace, srid integer) RETURNS text
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $body$
DECLARE
    crs text;
BEGIN
    EXECUTE format($$
        SELECT CASE WHEN upper(auth_name) = 'EPSG' AND auth_srid < 32767 THEN 'EPSG:' || auth_srid
            ELSE coalesce(nullif(srtext, ''), nullif(proj4text, '')) END
        FROM %s.spatial_ref_sys WHERE srid = $1$$, postgis) INTO crs USING srid;
    IF crs IS NULL AND srid <> 0 THEN
        RAISE invalid_parameter_value USING MESSAGE = format('spatial_ref_sys does not define SRID %s', srid);
    END IF;
    RETURN crs;
END
$body$;
COMMENT ON FUNCTION array_ext.system_of_srid(regnamespace, integer) IS 'the coordinate system of an SRID of PostGIS';

-- md_mosaic holds all its pieces in one value. So runs of tiles are first joined into the rows of a
-- temporary table. That keeps an array packed up to the by-value limit, so runs are joined again until
-- they are stored. md_mosaic then holds only their headers, and the result reads their tiles.
CREATE FUNCTION md_from_rasters(source regclass, "column" name DEFAULT NULL, order_by name DEFAULT NULL)
RETURNS marray LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET array_ext.match = strict AS $body$
DECLARE
    run_bytes CONSTANT bigint := 32 << 20;
    run_bands CONSTANT bigint := 4096;
    stored_bytes CONSTANT bigint := 129 << 20;
    home CONSTANT text := array_ext.home();
    runs CONSTANT text := 'array_ext_rasters_' || replace(gen_random_uuid()::text, '-', '');
    postgis regnamespace;
    tiles text;
    srids integer[];
    crs text;
    tile record;
    run bytea[] := '{}';
    bytes bigint := 0;
    bands bigint := 0;
    packed_bytes bigint := 0;
    overlap numeric;
    result record;
BEGIN
    IF source IS NULL THEN
        RETURN NULL;
    END IF;
    SELECT * INTO "column", postgis FROM array_ext.raster_column(source, "column");
    tiles := format('SELECT %1$I AS rast, %2$s AS rank FROM %3$s WHERE %4$s.ST_NumBands(%1$I) > 0
        AND NOT %4$s.ST_IsEmpty(%1$I)', "column", coalesce(quote_ident(order_by), '0'), source, postgis);

    EXECUTE format('SELECT array_agg(DISTINCT %s.ST_SRID(rast)) FROM (%s) AS tiles', postgis, tiles) INTO srids;
    IF srids IS NULL THEN
        RETURN NULL;
    END IF;
    IF cardinality(srids) > 1 THEN
        RAISE invalid_parameter_value USING
            MESSAGE = format('the rasters of %s have several SRIDs, such as %s and %s', source, srids[1], srids[2]),
            HINT = 'Give a view of those with one SRID.';
    END IF;
    crs := array_ext.system_of_srid(postgis, srids[1]);

    EXECUTE format('CREATE TEMPORARY TABLE %I (n serial, a %s.marray, cells numeric) ON COMMIT DROP', runs, home);
    -- Neighbours share a run, which keeps its box small. A last row without a raster ends the last run.
    FOR tile IN EXECUTE format($$
        SELECT %1$s.ST_AsBinary(%1$s.ST_SetSRID(rast, $1), true) AS wkb, %1$s.ST_NumBands(rast) AS bands
        FROM (
            SELECT * FROM (%2$s UNION ALL SELECT NULL, NULL) AS tiles
            ORDER BY rast IS NULL, rank, %1$s.ST_UpperLeftY(rast) DESC, %1$s.ST_UpperLeftX(rast)
        ) AS sorted$$, postgis, tiles)
        USING CASE WHEN crs ~ '^EPSG:\d+$' THEN substr(crs, 6)::integer ELSE 0 END
    LOOP
        IF tile.wkb IS NULL OR bytes >= run_bytes OR bands >= run_bands THEN
            EXECUTE format($$
                INSERT INTO pg_temp.%1$I (a, cells)
                SELECT %2$s.md_mosaic(a ORDER BY n), sum(array_ext.cells_in_bands(a))
                FROM unnest($1) WITH ORDINALITY AS run (wkb, n), %2$s.md_decode(wkb, '{"format": "wkb"}') AS a
                $$, runs, home) USING run;
            packed_bytes := packed_bytes + bytes;
            run := '{}';
            bytes := 0;
            bands := 0;
        END IF;
        IF packed_bytes >= stored_bytes THEN
            EXECUTE format($$
                WITH packed AS (
                    DELETE FROM pg_temp.%1$I
                    WHERE n > ALL (SELECT n FROM pg_temp.%1$I WHERE (%2$s.md_info(a)).form = 'stored')
                    RETURNING *)
                INSERT INTO pg_temp.%1$I (a, cells)
                SELECT %2$s.md_mosaic(a ORDER BY n), sum(cells) FROM packed HAVING count(*) > 0
                $$, runs, home);
            packed_bytes := 0;
        END IF;
        run := array_append(run, tile.wkb);
        bytes := bytes + octet_length(tile.wkb);
        bands := bands + tile.bands;
    END LOOP;

    EXECUTE format('SELECT %2$s.md_with_crs(%2$s.md_mosaic(a ORDER BY n), $1) AS a, sum(cells) AS cells FROM pg_temp.%1$I',
        runs, home) INTO result USING crs;
    IF order_by IS NULL THEN
        overlap := result.cells - array_ext.cells_in_bands(result.a);
    END IF;
    IF overlap > 0 THEN
        RAISE array_subscript_error USING
            MESSAGE = format('the rasters of %s overlap: %s of their cells would be hidden', source, overlap),
            HINT = 'Name a column with order_by, and later rasters win. Or give a view of those of one date.';
    END IF;
    RETURN result.a;
END
$body$;
COMMENT ON FUNCTION md_from_rasters(regclass, name, name) IS 'one array from a table of PostGIS raster tiles';

CREATE FUNCTION array_ext.cells_in_bands(a marray) RETURNS numeric IMMUTABLE STRICT PARALLEL SAFE
RETURN (
    SELECT sum(md_count(md_band(a, band)))
    FROM generate_series(0, coalesce(nullif(cardinality(md_band_names(a)), 0), 1) - 1) AS band
);
COMMENT ON FUNCTION array_ext.cells_in_bands(marray) IS 'how many cells are not null, over all bands';

-- Undoes begin.sql and define.sql.
DO $$
DECLARE
    home regnamespace := (SELECT extnamespace FROM pg_extension WHERE extname = 'array_ext');
    workshop regnamespace := current_schema()::text;
BEGIN
    SET LOCAL search_path = pg_catalog, pg_temp;
    IF workshop <> home THEN
        CALL array_ext.move_members(workshop, home);
        EXECUTE format('DROP SCHEMA %s', workshop);
    END IF;
END
$$;
DROP PROCEDURE array_ext.move_members, array_ext.define_operator, array_ext.define;

-- This needs the type marray to be back in its schema.
SELECT array_ext.guard_tables();
