-- The types marray and mdomain, with their text and binary forms.

CREATE FUNCTION array_ext.planner_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME', 'marray_planner_support' LANGUAGE c STRICT;
COMMENT ON FUNCTION array_ext.planner_support IS 'loads the library before a query on arrays is planned';

CREATE TYPE marray;
CREATE TYPE mdomain;

CALL array_ext.define('array_ext.input(cstring, oid, integer)', 'marray', 'I/O');
CALL array_ext.define('array_ext.output(marray)', 'cstring', 'I/O');
CALL array_ext.define('array_ext.receive(internal, oid, integer)', 'marray', 'I/O');
CALL array_ext.define('array_ext.send(marray)', 'bytea', 'I/O');
CALL array_ext.define('array_ext.typmod_input(cstring[])', 'integer', 'I/O typmod');
CALL array_ext.define('array_ext.typmod_output(integer)', 'cstring', 'I/O typmod');
CALL array_ext.define('array_ext.skip_analyze(internal)', 'boolean', 'keeps ANALYZE away from arrays');
CALL array_ext.define('array_ext.subscript_handler(internal)', 'internal', 'subscripting');

CREATE TYPE marray (
    INPUT = array_ext.input, OUTPUT = array_ext.output,
    RECEIVE = array_ext.receive, SEND = array_ext.send,
    TYPMOD_IN = array_ext.typmod_input, TYPMOD_OUT = array_ext.typmod_output,
    ANALYZE = array_ext.skip_analyze, SUBSCRIPT = array_ext.subscript_handler,
    INTERNALLENGTH = VARIABLE, ALIGNMENT = double,
    -- Tiles are compressed already, and a window reads only its own byte ranges.
    STORAGE = external,
    -- Among the numbers, so that sqrt($1) and the like still resolve to double precision.
    CATEGORY = 'N'
);
COMMENT ON TYPE marray IS 'multidimensional array of any size';

CALL array_ext.define('array_ext.conform(marray, integer, boolean)', 'marray',
    'converts to the cell type of a column, and checks the number of axes');
CREATE CAST (marray AS marray) WITH FUNCTION array_ext.conform AS ASSIGNMENT;

CALL array_ext.define('array_ext.mdomain_input(cstring)', 'mdomain', 'I/O');
CALL array_ext.define('array_ext.mdomain_output(mdomain)', 'cstring', 'I/O');
CALL array_ext.define('array_ext.mdomain_receive(internal)', 'mdomain', 'I/O');
CALL array_ext.define('array_ext.mdomain_send(mdomain)', 'bytea', 'I/O');

CREATE TYPE mdomain (
    INPUT = array_ext.mdomain_input, OUTPUT = array_ext.mdomain_output,
    RECEIVE = array_ext.mdomain_receive, SEND = array_ext.mdomain_send,
    INTERNALLENGTH = VARIABLE, STORAGE = main
);
COMMENT ON TYPE mdomain IS 'box of array cells, with inclusive bounds and optional axis names';
