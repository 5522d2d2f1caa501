-- Arrays from and to files.

CALL array_ext.define($$md_decode(file bytea, options jsonb DEFAULT '{}')$$, 'marray',
    'the array in a file, whose format is recognised from its bytes');
CALL array_ext.define($$md_encode(a marray, format text, options jsonb DEFAULT '{}')$$, 'bytea',
    'an array as a file of the given format');
CALL array_ext.define('md_describe(file bytea)', 'jsonb',
    'what a file holds: its format, and its variables with their shapes and types');
