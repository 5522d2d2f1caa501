-- Changing part of an array. Assignment to subscripts comes with the type, in io.sql.

CALL array_ext.define('md_assign(a marray, "window" mdomain, value {value})', 'marray',
    'the array with a window set to a value, grown to hold it', traits => '');
