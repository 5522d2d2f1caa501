CALL array_ext.define($$md_ink(image marray, options jsonb DEFAULT '{}')$$, 'marray',
    'the cleaned ink of an image, in which md_symbols looks for symbols');
CALL array_ext.define($$md_symbols(image marray, classes text[], samples marray[], options jsonb DEFAULT '{}')$$,
    'TABLE (symbol integer, rank integer, class text, certainty double precision, location point, box box)',
    'the logical image: one row per candidate class of each symbol that is like a sample');
CALL array_ext.define($$md_symbol_at(image marray, point point, options jsonb DEFAULT '{}')$$,
    'TABLE (symbol integer, location point, bitmap marray)',
    'the symbol at a point, with its ink as a sample; no row if there is none', traits => 'STRICT ROWS 1');
CALL array_ext.define($$md_symbol_at(image array_ext.sampled, point {shape}, options jsonb DEFAULT '{}')$$,
    'TABLE (symbol integer, location point, bitmap marray)',
    'the symbol at a point of any type; no row if there is none', traits => 'STRICT ROWS 1');
