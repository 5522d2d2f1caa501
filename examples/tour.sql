-- A tour of array_ext, for psql. `make demo` runs it on a throwaway server.

\ir scene.sql

-- The tour fits itself to the scene: a window near its middle, and two bands to compare.
SELECT coalesce(string_agg(format('[%s:%s]', middle, least(middle + 9, md_hi(img, axis))), '' ORDER BY axis), '') AS window
FROM scenes, generate_series(0, md_ndims(img) - 1) AS axis,
    LATERAL (SELECT md_lo(img, axis) + (md_hi(img, axis) - md_lo(img, axis)) / 3) AS axes (middle) \gset

-- Red and near infrared are bands 3 and 4 of a Landsat scene.
SELECT cardinality(names) > 1 AS has_bands,
    CASE WHEN cardinality(names) > 0 THEN format('[%L]', names[1]) ELSE '' END AS first,
    names[CASE WHEN 'b4' = ANY (names) THEN 3 ELSE 1 END] AS red,
    names[CASE WHEN 'b4' = ANY (names) THEN 4 ELSE 2 END] AS nir
FROM scenes, md_band_names(img) AS names \gset

\set ECHO queries

\echo '-- The table scenes (id int, img marray) has one row. Its shape and type cost no tile to read.'
SELECT md_domain(img), md_type(img) FROM scenes;

\echo '-- A large array is kept as compressed tiles in a side table, and a small one in its row.'
SELECT info.* FROM scenes, md_info(img) AS info;

\echo '-- Statistics for every band, skipping null cells.'
SELECT band, count, nulls, min, max, avg FROM scenes, md_stats(img);

\if :has_bands
\echo '-- Arithmetic is cell by cell, in one fused pass. With near infrared and red, this is the NDVI.'
SELECT md_avg(md_nullif((img[:'nir'] - img[:'red']) / (img[:'nir'] + img[:'red']), 'NaN')) FROM scenes;
\endif

\echo '-- A comparison gives an array of booleans, to count or to search by.'
SELECT md_count_true(img:first > md_avg(img:first)) AS above_average FROM scenes;

\echo '-- A window of an expression reads only the tiles under it.'
SELECT md_io_reset();
SELECT md_max((img:first * 2.5):window) FROM scenes;
SELECT tiles_read FROM md_io_stats();

\echo '-- An update of a window writes only those tiles, and is a transaction like any other.'
BEGIN;
UPDATE scenes SET img:window:first = 0 WHERE id = 1;
SELECT md_max(img:window:first), tiles_written FROM scenes, md_io_stats();
ROLLBACK;

\echo '-- Tiles come and go with their rows. md_check() would list any that were lost or left behind.'
SELECT count(*) AS problems FROM md_check();

\echo '-- For a prompt of your own, run `make psql`. docs/reference/functions.md lists every function.'
