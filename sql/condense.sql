-- Condensers. The library finds each by the name of its function.
DO $$
DECLARE
    c record;
BEGIN
    FOR c IN SELECT * FROM (VALUES
        ('md_all', 'boolean', 'whether all cells are true'),
        ('md_some', 'boolean', 'whether any cell is true'),
        ('md_count', 'bigint', 'the number of non-null cells'),
        ('md_count_true', 'bigint', 'the number of true cells'),
        ('md_sum', 'double precision', 'the sum of the cells'),
        ('md_product', 'double precision', 'the product of the cells'),
        ('md_avg', 'double precision', 'the mean of the cells'),
        ('md_min', 'double precision', 'the least cell'),
        ('md_max', 'double precision', 'the greatest cell'),
        ('md_median', 'double precision', 'the median of the cells'),
        ('md_var_pop', 'double precision', 'the population variance of the cells'),
        ('md_var_samp', 'double precision', 'the sample variance of the cells'),
        ('md_stddev_pop', 'double precision', 'the population standard deviation of the cells'),
        ('md_stddev_samp', 'double precision', 'the sample standard deviation of the cells')
    ) AS condensers (name, result, meaning) LOOP
        -- The cost makes the planner try a query's other conditions first.
        CALL array_ext.define(c.name || '(a marray)', c.result, c.meaning, 'condense', 'STRICT COST 1000');
        CALL array_ext.define(c.name || '(a marray, axes {axes})', 'marray', c.meaning || ', along axes',
            'condense_along');
    END LOOP;
END
$$;

CALL array_ext.define('md_quantile(a marray, q float8)', 'double precision', 'a quantile of the cells',
    traits => 'STRICT COST 1000');
CALL array_ext.define('md_quantile(a marray, q float8, axes {axes})', 'marray', 'a quantile of the cells, along axes',
    'quantile_along');

CALL array_ext.define('md_stats(a marray)',
    'TABLE (band text, count bigint, nulls bigint, min float8, max float8, sum float8, avg float8,
        stddev_pop float8, stddev_samp float8)',
    'statistics of each band, in one pass', traits => 'STRICT COST 1000 ROWS 3');

CALL array_ext.define('md_coarsen(a marray, factors bigint[], op text)', 'marray', 'a condenser over blocks of cells');
CALL array_ext.define('md_group(a marray, axis {axis}, labels {value}, op text)', 'marray',
    'a condenser over the slices that have the same label');
