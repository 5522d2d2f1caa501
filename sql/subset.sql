-- Cutting an array, and reading its cells. Subscripts come with the type, in io.sql.

CALL array_ext.define('md_band(a marray, band {axis})', 'marray', 'one band, by name or by position from 0');
CALL array_ext.define('md_subset(a marray, "window" mdomain)', 'marray', 'the cells in a window');
CALL array_ext.define('md_trim(a marray, axis {axis}, lo bigint, hi bigint)', 'marray',
    'the cells from lo to hi along an axis');
CALL array_ext.define('md_slice(a marray, axis {axis}, pos bigint)', 'marray',
    'the cells at one position of an axis, without that axis');
CALL array_ext.define('md_value(a marray, VARIADIC coords bigint[] DEFAULT ''{}'')', 'double precision',
    'one cell; null outside the domain', traits => 'STRICT COST 100');
CALL array_ext.define('md_cells(a marray)', 'TABLE (coords bigint[], value double precision)',
    'one row per cell, last axis fastest');
