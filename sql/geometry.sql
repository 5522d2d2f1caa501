-- Moving cells to other positions.

CALL array_ext.define('md_shift(a marray, offsets bigint[])', 'marray', 'the array with its domain moved');
CALL array_ext.define('md_transpose(a marray)', 'marray', 'the array with its axes in reverse order');
CALL array_ext.define('md_transpose(a marray, axes {axes})', 'marray', 'the array with its axes in this order');
CALL array_ext.define('md_flip(a marray, axis {axis})', 'marray', 'the array reversed along an axis');
CALL array_ext.define('md_reshape(a marray, domain mdomain)', 'marray', 'the same cells, in order, over another domain');
CALL array_ext.define('md_step(a marray, steps bigint[])', 'marray', 'every so many cells along each axis');
