-- Matrix products.

CALL array_ext.define('md_matmul(a marray, b marray)', 'marray', 'matrix product');
