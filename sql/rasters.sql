-- Tables of PostGIS rasters. No declaration names a type of PostGIS, which need not be installed.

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
