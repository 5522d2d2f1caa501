-- Cells computed from their neighbours: convolution and moving windows.

CALL array_ext.define(
    'md_filter(a marray, kernel {value}, edge text DEFAULT ''null'', centered boolean DEFAULT true)', 'marray',
    'the sum of each cell''s neighbours, weighted by a kernel');
CALL array_ext.define('md_focal(a marray, "window" mdomain, op text)', 'marray', 'a condenser over a moving window');
