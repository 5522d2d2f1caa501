-- Choosing a tiling and a codec.

CALL array_ext.define('md_retile(a marray, options jsonb)', 'marray',
    'the same cells, to be stored with another tiling or codec');
