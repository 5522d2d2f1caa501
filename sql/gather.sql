-- Looking cells up by arrays of positions.

CALL array_ext.define('md_gather(a marray, VARIADIC indexes marray[])', 'marray',
    'the cells at the coordinates that index arrays give');
