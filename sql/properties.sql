-- The domain, cell type and names of an array. None of these reads a cell.

CALL array_ext.define('md_domain(a marray)', 'mdomain', 'the bounds and axis names');
CALL array_ext.define('md_ndims(a marray)', 'integer', 'the number of axes');
CALL array_ext.define('md_shape(a marray)', 'bigint[]', 'the number of cells along each axis');
CALL array_ext.define('md_lo(a marray, axis {axis})', 'bigint', 'the lower bound of an axis');
CALL array_ext.define('md_hi(a marray, axis {axis})', 'bigint', 'the upper bound of an axis');
CALL array_ext.define('md_type(a marray)', 'text', 'the cell type');
CALL array_ext.define('md_axis_names(a marray)', 'text[]', 'the name of each axis, or null where it has none');
CALL array_ext.define('md_band_names(a marray)', 'text[]', 'the names of the bands; empty for a plain array');
