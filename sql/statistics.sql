-- Positions of extremes, running sums, differences and histograms.

CALL array_ext.define('md_argmin(a marray, axis {axis})', 'marray', 'where along an axis the first least cell is');
CALL array_ext.define('md_argmax(a marray, axis {axis})', 'marray', 'where along an axis the first greatest cell is');
CALL array_ext.define('md_cumsum(a marray, axis {axis})', 'marray', 'the running sum along an axis');
CALL array_ext.define('md_diff(a marray, axis {axis})', 'marray', 'each cell minus the one before it along an axis');
CALL array_ext.define('md_histogram(a marray, bins bigint, lo float8, hi float8)', 'marray',
    'the number of cells in each of some equal bins');
