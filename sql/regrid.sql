-- The same values at other places: regridding, reprojecting and interpolating.

CALL array_ext.define('md_regrid(a marray, "like" marray, method text DEFAULT ''nearest'')', 'marray',
    'the array on the horizontal grid and in the coordinate system of another');
CALL array_ext.define('md_reproject(a marray, crs bigint, resolution float8 DEFAULT NULL, method text DEFAULT ''nearest'')',
    'marray', 'the array on a north-up grid in the system with an EPSG code', traits => '');
CALL array_ext.define('md_reproject(a marray, crs text, resolution float8 DEFAULT NULL, method text DEFAULT ''nearest'')',
    'marray', 'the array on a north-up grid in another coordinate system', traits => '');
CALL array_ext.define('md_interp(a marray, axis {axis}, coords {value}, method text DEFAULT ''linear'')', 'marray',
    'the array interpolated at other coordinates or dates of an axis');
