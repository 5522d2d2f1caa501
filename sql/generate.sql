-- Arrays from an expression.

CALL array_ext.define('md_generate(domain mdomain, expression text, VARIADIC arrays marray[] DEFAULT ''{}'')',
    'marray', 'an array from an expression over the domain''s axes and other arrays');
