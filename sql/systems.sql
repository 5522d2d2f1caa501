-- Coordinate systems. A crs is an EPSG number or text.

CALL array_ext.define('md_crs(a marray)', 'text', 'the coordinate system, as EPSG:n or else as WKT');
CALL array_ext.define('md_srid(a marray)', 'integer', 'the EPSG code of the coordinate system, if it has one');
CALL array_ext.define('md_with_crs(a marray, crs bigint)', 'marray',
    'the same cells and coordinates, said to be in the system with an EPSG code; null removes the system', traits => '');
CALL array_ext.define('md_with_crs(a marray, crs text)', 'marray',
    'the same cells and coordinates, said to be in a coordinate system; null removes the system', traits => '');
