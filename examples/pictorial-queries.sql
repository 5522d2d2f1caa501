-- Queries Q1 to Q13 of N. Roussopoulos, C. Faloutsos and T. Sellis, "An Efficient Pictorial Database
-- System for PSQL", 1988, on an invented country. A comment that starts with => is the result, which
-- the tests check. Distances are in miles, and y runs north.

CREATE TABLE cities (city text PRIMARY KEY, state text, population int, location point);
CREATE TABLE states (state text PRIMARY KEY, population_density float8, capital text, state_region polygon);
CREATE TABLE time_zones (zone text PRIMARY KEY, hour_diff int, zone_area polygon);
CREATE TABLE lakes (lake text PRIMARY KEY, area float8, volume float8, lake_region polygon);
CREATE TABLE highways (hwy_name text, hwy_section int, segment lseg, PRIMARY KEY (hwy_name, hwy_section));

-- An index on a column serves the built-in operators. One on its md_bounds serves md_within,
-- md_intersects, md_overlaps and md_crosses, and is the only way to index a segment.
CREATE INDEX ON cities USING gist (location);
CREATE INDEX ON states USING gist (state_region);
CREATE INDEX ON time_zones USING gist (zone_area);
CREATE INDEX ON lakes USING gist (lake_region);
CREATE INDEX ON cities USING gist (md_bounds(location));
CREATE INDEX ON states USING gist (md_bounds(state_region));
CREATE INDEX ON time_zones USING gist (md_bounds(zone_area));
CREATE INDEX ON highways USING gist (md_bounds(segment));
CREATE INDEX ON states (md_area(state_region));

INSERT INTO states VALUES
    ('Tarn',    21, 'Gullhaven', '((60,260),(280,260),(300,470),(130,460),(40,380))'),
    ('Sedge',   48, 'Saltmarsh', '((60,260),(30,150),(110,50),(260,40),(280,260))'),
    ('Corrie',   6, 'Highcairn', '((280,260),(500,260),(480,450),(300,470))'),
    ('Mesa',     9, 'Dustwell',  '((260,40),(400,70),(440,260),(280,260))'),
    ('Loam',    35, 'Millford',  '((400,70),(560,30),(640,60),(620,260),(440,260))'),
    ('Prairie', 17, 'Longacre',  '((500,260),(700,260),(700,350),(690,440),(480,450))'),
    ('Fen',     90, 'Eelbrook',  '((640,60),(800,20),(880,90),(860,260),(620,260))'),
    ('Firth',  140, 'Crownport', '((700,260),(860,260),(900,350),(700,350))'),
    ('Ness',    60, 'Northlight', '((700,350),(900,350),(850,470),(690,440))');
INSERT INTO time_zones VALUES
    ('Pacific',  -8, '((0,0),(200,0),(280,260),(302,491),(0,491))'),
    ('Mountain', -7, '((200,0),(380,0),(400,70),(440,260),(440,491),(302,491),(280,260))'),
    ('Central',  -6, '((380,0),(660,0),(660,260),(700,260),(700,491),(440,491),(440,260),(400,70))'),
    ('Eastern',  -5, '((660,0),(930,0),(930,491),(700,491),(700,260),(660,260))');
INSERT INTO cities VALUES
    ('Gullhaven', 'Tarn', 610000, '(90,360)'),     ('Saltmarsh', 'Sedge', 1200000, '(80,150)'),
    ('Highcairn', 'Corrie', 90000, '(340,380)'),   ('Dustwell', 'Mesa', 150000, '(320,170)'),
    ('Millford', 'Loam', 820000, '(520,150)'),     ('Longacre', 'Prairie', 300000, '(570,350)'),
    ('Eelbrook', 'Fen', 470000, '(780,100)'),      ('Reedham', 'Fen', 120000, '(800,200)'),
    ('Crownport', 'Firth', 2100000, '(810,300)'),  ('Northlight', 'Ness', 530000, '(780,420)');
INSERT INTO lakes (lake, volume, lake_region) VALUES
    ('Blackwater', 12, '((720,290),(750,280),(765,310),(735,330))'),
    ('Twinmere',   30, '((820,335),(850,330),(855,370),(825,375))'),
    ('Long Lake',  85, '((520,390),(600,395),(640,420),(560,425))'),
    ('Mirror',      7, '((730,380),(760,375),(750,405))');
UPDATE lakes SET area = md_area(lake_region);
INSERT INTO highways VALUES
    ('I95', 1, '[(780,100),(800,200)]'), ('I95', 2, '[(800,200),(790,280)]'), ('I95', 3, '[(790,280),(780,420)]'),
    ('I10', 1, '[(80,150),(320,170)]'),  ('I10', 2, '[(320,170),(400,160)]'), ('I10', 3, '[(400,160),(520,150)]'),
    ('I5',  1, '[(80,150),(90,360)]');

-- The background of section 2.1.4: a raster of the country, with its states in shades.
CREATE TABLE backgrounds AS
SELECT 'map' AS name, md_mosaic(md_rasterize(state_region, sheet, population_density) ORDER BY state) AS picture
FROM states, md_with_coords(md_with_coords(md_create('bool', '[y(0:490),x(0:929)]'), 'y', 0.5, 1), 'x', 0.5, 1) AS sheet;

-- Q1. The large cities of the east.
SELECT city, state, population, location FROM cities
WHERE location <@ md_window(790, 110, 250, 230) AND population > 450000 ORDER BY city;
-- => Crownport | Firth | 2100000 | (810,300)
-- => Eelbrook | Fen | 470000 | (780,100)
-- => Northlight | Ness | 530000 | (780,420)

-- Q2. Superimposition: each city with its time zone.
SELECT zone, string_agg(city, ', ' ORDER BY city) FROM cities, time_zones
WHERE location <@ zone_area GROUP BY zone ORDER BY zone;
-- => Central | Longacre, Millford
-- => Eastern | Crownport, Eelbrook, Northlight, Reedham
-- => Mountain | Dustwell, Highcairn
-- => Pacific | Gullhaven, Saltmarsh

-- Q3. The lakes that lie wholly in one eastern state.
SELECT lake, area FROM lakes
WHERE lake_region <@ ANY (
    SELECT state_region FROM states WHERE state_region <@ polygon(md_window(790, 110, 250, 230)))
ORDER BY lake;
-- => Blackwater | 1275
-- => Mirror | 425

-- Q4. The area of each state.
SELECT state, md_area(state_region) FROM states ORDER BY state;
-- => Corrie | 40000
-- => Fen | 51900
-- => Firth | 16200
-- => Loam | 45000
-- => Mesa | 30300
-- => Ness | 19350
-- => Prairie | 38300
-- => Sedge | 45600
-- => Tarn | 45950

-- Q5. The states above 45,800 square miles.
SELECT state FROM states WHERE md_area(state_region) > 45800 ORDER BY state;
-- => Fen
-- => Tarn

-- Q6. The length of each highway.
SELECT hwy_name, round(sum(length(segment))) FROM highways GROUP BY hwy_name ORDER BY hwy_name;
-- => I10 | 442
-- => I5 | 210
-- => I95 | 323

-- Q7. The section of I95 that is closest to Crownport.
SELECT hwy_section FROM highways, cities
WHERE city = 'Crownport' AND hwy_name = 'I95' AND location <-> segment = (
    SELECT min(location <-> segment) FROM highways, cities WHERE city = 'Crownport' AND hwy_name = 'I95');
-- => 3

-- Q8. The cities on I95.
SELECT city, location FROM cities
WHERE EXISTS (SELECT FROM highways WHERE hwy_name = 'I95' AND md_within(location, segment)) ORDER BY city;
-- => Eelbrook | (780,100)
-- => Northlight | (780,420)
-- => Reedham | (800,200)

-- Q9. The states in the Central time zone.
SELECT state FROM states
WHERE state_region <@ (SELECT zone_area FROM time_zones WHERE zone = 'Central') ORDER BY state;
-- => Loam
-- => Prairie

-- Q10. The states within 150 miles of Crownport, with their population density.
SELECT states.state, population_density FROM states, cities
WHERE md_overlaps(state_region, circle(location, 150)) AND city = 'Crownport' ORDER BY 1;
-- => Fen | 90
-- => Firth | 140
-- => Ness | 60
-- => Prairie | 17

-- Q11. The states that straddle the border between Mountain and Pacific time. The paper takes those
-- that overlap either zone and are covered by neither, which also lets in Corrie, on the far side of
-- Mountain time. Its caption asks for those that overlap both.
SELECT state FROM states, time_zones WHERE md_overlaps(state_region, zone_area) AND zone = 'Mountain'
INTERSECT
SELECT state FROM states, time_zones WHERE md_overlaps(state_region, zone_area) AND zone = 'Pacific';
-- => Sedge

-- Q11, as the paper writes it.
SELECT state FROM states, time_zones WHERE md_overlaps(state_region, zone_area) AND zone IN ('Mountain', 'Pacific')
EXCEPT
SELECT state FROM states, time_zones WHERE state_region <@ zone_area AND zone IN ('Mountain', 'Pacific')
ORDER BY state;
-- => Corrie
-- => Sedge

-- Q12. The states that straddle any border between zones. With && for "overlap", this would also
-- find those that only touch one.
SELECT DISTINCT state FROM states, time_zones
WHERE NOT state_region <@ zone_area AND md_overlaps(state_region, zone_area) ORDER BY state;
-- => Corrie
-- => Fen
-- => Ness
-- => Sedge

-- Q13. All sections of the highways that cross from one time zone into another.
SELECT hwy_name, hwy_section FROM highways
WHERE hwy_name IN (SELECT hwy_name FROM highways, time_zones WHERE md_crosses(segment, zone_area))
ORDER BY 1, 2;
-- => I10 | 1
-- => I10 | 2
-- => I10 | 3

-- Q1 and Q2 as pictures: their rows are drawn over the background, with the names as labels.
CREATE VIEW pictures AS
WITH borders AS (
    SELECT jsonb_agg(jsonb_build_object('shape', state_region, 'color', 'gray', 'width', 1)) AS overlays FROM states
), queries (query, overlays) AS (
    SELECT 'Q1', jsonb_build_object('shape', md_window(790, 110, 250, 230), 'color', 'blue')
        || jsonb_agg(jsonb_build_object('shape', location, 'label', city))
    FROM cities WHERE location <@ md_window(790, 110, 250, 230) AND population > 450000
    UNION ALL
    SELECT 'Q2', jsonb_agg(DISTINCT jsonb_build_object('shape', zone_area, 'label', zone, 'color', 'blue'))
        || jsonb_agg(jsonb_build_object('shape', location, 'label', format('%s %s', city, hour_diff)))
    FROM cities, time_zones WHERE location <@ zone_area
)
SELECT query, md_render(picture, jsonb_build_object(
    'colormap', '["#faf6e4", "#c9dba6"]'::jsonb, 'stretch', 'minmax', 'background', '#d8e8f4',
    'overlays', borders.overlays || queries.overlays)) AS png
FROM backgrounds, borders, queries;
SELECT query, md_shape(md_decode(png)) FROM pictures ORDER BY query;
-- => Q1 | {491,930}
-- => Q2 | {491,930}
