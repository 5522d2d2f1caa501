-- Makes the tutorial's two files in the current folder: psql -f samples.sql
-- Every value in them is made up. It changes nothing in the database.

\set QUIET on
\set ON_ERROR_STOP on

-- scene.tif is a coast with a town, in the six bands of a Landsat 7 scene.
WITH cover AS (
    -- 0 is the sea, 1 the town, 2 bare fields and 3 forest.
    SELECT md_generate('[y(0:351),x(0:348)]', '
        CASE WHEN x > 265 + 30 * sin(y / 45) + 8 * sin(y / 11) THEN 0
             WHEN abs(y - 200 - 35 * sin(x / 40)) < 1 + x / 90 THEN 0
             WHEN (x - 235) ^ 2 + (y - 160) ^ 2 < (62 + 9 * sin(x / 7) * cos(y / 9)) ^ 2
                  AND (x % 9 < 7 AND y % 9 < 7) THEN 1
             WHEN sin(x / 33 + 2 * sin(y / 51)) + cos(y / 27 + sin(x / 19)) > 0.2 THEN 3
             WHEN (div(x, 22) * 5 + div(y, 16) * 3) % 7 < 2 THEN 3
             ELSE 2 END') AS kind,
        md_generate('[y(0:351),x(0:348)]', '(x * x * 31 + y * y * 17 + x * y * 7) % 101 % 9') AS grain
), bands AS (
    -- What each kind of cover reflects in blue, green, red and three infrared bands.
    SELECT md_gather('{{70,55,38,14,10,8},{98,98,102,72,110,95},{55,72,84,95,120,80},{38,58,38,115,65,30}}', kind) AS a,
        grain
    FROM cover
), scene AS (
    SELECT md_cast(grain + md_struct('{b1,b2,b3,b4,b5,b6}',
        a[:][:][0], a[:][:][1], a[:][:][2], a[:][:][3], a[:][:][4], a[:][:][5]), 'uint8') AS a
    FROM bands
)
SELECT encode(md_encode(md_with_attrs(
    md_with_coords(md_with_coords(a, 'y', 4500015, -30), 'x', 600015, 30),
    '{"crs": "EPSG:32618"}'), 'tiff'), 'base64')
FROM scene
\g (format=unaligned tuples_only=on) | base64 -d > scene.tif

-- sea.nc is 24 months of sea-surface temperature on a planet with two continents.
WITH world AS (
    SELECT md_generate('[lat(0:169)]', 'lat - 79.5') AS north, md_generate('[lon(0:179)]', '2 * lon + 1') AS east
), sea AS (
    -- The terms are the warm tropics, the seasons, eddies, and a warm pool that grows in the second year.
    SELECT md_generate('[time(0:23),lat(0:169),lon(0:179)]', '
        CASE WHEN (($2[lon] - 75) / 55) ^ 2 + (($1[lat] - 25) / 42) ^ 2 < 1 + 0.3 * sin(lon / 4) * cos(lat / 9) THEN NULL
             WHEN (($2[lon] - 280 + $1[lat] / 3) / 20) ^ 2 + ($1[lat] / 62) ^ 2 < 1 + 0.4 * sin(lat / 8) THEN NULL
             ELSE 272 + 29 * cos($1[lat] * pi() / 180) ^ 2
                + 4 * sin($1[lat] * pi() / 90) * cos((time - 7) * pi() / 6)
                + 0.6 * sin(lon / 6 + time / 3) * sin(lat / 7 + lon / 15)
                + 0.3 * greatest(time - 11, 0) / exp((($2[lon] - 205) / 45) ^ 2 + ($1[lat] / 12) ^ 2)
        END::float32', north, east) AS a
    FROM world
)
SELECT encode(md_encode(md_with_attrs(
    md_with_coords(md_with_coords(md_with_coords(a,
        'time', 15, 30, 'days since 2001-01-01', '360_day'),
        'lat', -79.5, 1, 'degrees_north'),
        'lon', 1, 2, 'degrees_east'),
    '{"long_name": "Made-up sea surface temperature", "units": "K"}'),
    'netcdf', '{"variable": "tos", "nodata": -999}'), 'base64')
FROM sea
\g (format=unaligned tuples_only=on) | base64 -d > sea.nc
