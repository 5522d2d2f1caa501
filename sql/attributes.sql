-- What is said of an array's cells.

CALL array_ext.define('md_attrs(a marray)', 'jsonb', 'the attributes, such as crs, units and nodata');
CALL array_ext.define('md_with_attrs(a marray, attrs jsonb)', 'marray', 'the array with these attributes in place of its own');
CALL array_ext.define('md_unpack(a marray)', 'marray', 'the cells with their scale_factor and add_offset applied');
