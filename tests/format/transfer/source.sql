-- The values that the other files here were made from.
-- Those files are never made anew: a new format gets a folder of its own.
--
-- carriers.sql  the row of `plain` as a dump sends one with large arrays, but in short parts
-- changes.txt   for two changes, what pgoutput sent: the old array's digest, and the patch
-- stored.txt    the envelope in the row of `dated`, and then the rows of its side table

CREATE TABLE plain (id int, a marray, b marray);
INSERT INTO plain
SELECT 1, md_retile(cells, '{"tile": [100, 100], "codec": "zstd"}'),
    md_retile(md_cast(cells, 'float32') / 4, '{"tile": [300, 10], "codec": "lz4"}')
FROM md_generate('[y(0:299),x(0:299)]', 'nullif((y + x) % 5 * (x < 6)::int, 3)::int2') AS cells;

-- Its header is long enough to lie in chunks.
CREATE TABLE dated (id int, a marray);
INSERT INTO dated
SELECT 1, md_with_coords(md_generate('[t(0:1799),x(0:39)]', '(t % 3 * (x = 0)::int)::int4'), 't',
    md_generate('[t(0:1799)]', '(t * t + 0.5)::float8'));

-- Its schema is long enough for a patch to send only what changes in it.
CREATE TABLE series (id int, a marray);
INSERT INTO series
SELECT 1, md_with_coords(md_generate('[t(0:19999)]', '(t % 7)::int4'), 't',
    md_generate('[t(0:19999)]', '(t * t + 0.5)::float8'));
