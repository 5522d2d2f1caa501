-- Making arrays, and naming their axes and bands.

CALL array_ext.define('md_create(type text, domain mdomain)', 'marray', 'an array of null cells');
CALL array_ext.define('md_fill(domain mdomain, value {value})', 'marray',
    'an array with one value in every cell', traits => '');
CALL array_ext.define('md_grid(domain mdomain, axis {axis})', 'marray',
    'an array in which each cell is its own coordinate on an axis');
CALL array_ext.define('md_with_axes(a marray, names text[])', 'marray', 'the array with its axes named');
CALL array_ext.define('md_struct(names text[], VARIADIC bands marray[])', 'marray',
    'a record with these arrays as its bands');
