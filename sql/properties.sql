-- The domain, cell type and names of an array, and the bounds of a domain. None of these reads a tile.

CALL array_ext.define('md_domain(a marray)', 'mdomain', 'the bounds and axis names');
CALL array_ext.define('md_ndims(a marray)', 'integer', 'the number of axes');
CALL array_ext.define('md_shape(a marray)', 'bigint[]', 'the number of cells along each axis');
CALL array_ext.define('md_lo(a marray, axis {axis})', 'bigint', 'the lower bound of an axis');
CALL array_ext.define('md_hi(a marray, axis {axis})', 'bigint', 'the upper bound of an axis');
CALL array_ext.define('md_type(a marray)', 'text', 'the cell type');
CALL array_ext.define('md_axis_names(a marray)', 'text[]', 'the name of each axis, or null where it has none');
CALL array_ext.define('md_band_names(a marray)', 'text[]', 'the names of the bands; empty for a plain array');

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
