-- Applying a user's function to cells or blocks. It may do anything, so these are volatile.

CALL array_ext.define('md_map(fn regprocedure, VARIADIC arrays marray[])', 'marray',
    'a scalar function applied cell by cell', traits => 'STRICT VOLATILE');
CALL array_ext.define('md_apply(a marray, fn regprocedure, shape bigint[])', 'marray',
    'a function applied to the block at every offset', traits => 'STRICT VOLATILE');
CALL array_ext.define('md_apply(a marray, fn regprocedure, shape bigint[], patterns varbit[])', 'marray',
    'a function applied to the blocks at the offsets that patterns pick', traits => 'STRICT VOLATILE');
