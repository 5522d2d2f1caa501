-- Resampling.

CALL array_ext.define('md_scale(a marray, domain mdomain, method text DEFAULT ''nearest'')', 'marray',
    'the array resampled to a domain', 'scale_to');
CALL array_ext.define('md_scale(a marray, factor float8, method text DEFAULT ''nearest'')', 'marray',
    'the array resampled by a factor', 'scale_by');
CALL array_ext.define('md_scale(a marray, factors float8[], method text DEFAULT ''nearest'')', 'marray',
    'the array resampled by a factor for each axis', 'scale_each_by');
CALL array_ext.define('md_scale(a marray, size text, method text DEFAULT ''nearest'')', 'marray',
    'the array resampled to a domain or by factors, given as an untyped literal', 'scale_as_text');
