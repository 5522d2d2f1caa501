-- How an array is kept, and what reading it costs.

CALL array_ext.define(
    'md_info(a marray, OUT form text, OUT tiles bigint, OUT bytes bigint, OUT tile_shape bigint[], OUT codec text)',
    'record', 'how an array is kept: packed, stored or as a plan');
CALL array_ext.define('md_tiles(a marray)',
    'TABLE (domain mdomain, band text, codec text, bytes bigint, count bigint, min float8, max float8, sum float8)',
    'one row for each band of each tile that is not all null');
CALL array_ext.define('md_explain(a marray)', 'text',
    'the canonical expression and the tiles it will read, without reading them');

CREATE FUNCTION md_io_stats(OUT tiles_read bigint, OUT tiles_written bigint, OUT nodes_read bigint)
    AS 'MODULE_PATHNAME', 'marray_md_io_stats' LANGUAGE c PARALLEL RESTRICTED;
COMMENT ON FUNCTION md_io_stats IS 'what this connection has read from and written to the side table';

CREATE FUNCTION md_io_reset() RETURNS void
    AS 'MODULE_PATHNAME', 'marray_md_io_reset' LANGUAGE c PARALLEL RESTRICTED;
COMMENT ON FUNCTION md_io_reset IS 'sets the counts of md_io_stats() to zero';
