-- Sorting, thinning and interleaving the slices along an axis.

CALL array_ext.define('md_sort(a marray, axis {axis}, keys {value}, descending boolean DEFAULT false)', 'marray',
    'the slices along an axis in the order of their keys');
CALL array_ext.define('md_subsample(a marray, axis {axis}, pattern varbit)', 'marray',
    'the slices at which a repeating pattern has a 1');
CALL array_ext.define('md_merge(a marray, b marray, axis {axis}, pattern varbit)', 'marray',
    'the slices of two arrays, interleaved by a repeating pattern');
CALL array_ext.define('md_merge(a marray, b marray, axis {axis}, pattern varbit, value {value})', 'marray',
    'the slices of two arrays, interleaved by a repeating pattern, with a value in the gaps', traits => '');
