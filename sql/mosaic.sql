-- Joining arrays into a larger one.

CALL array_ext.define('md_extend(a marray, domain mdomain)', 'marray', 'the array grown to a domain, with null cells');
CALL array_ext.define('md_extend(a marray, domain mdomain, value {value})', 'marray',
    'the array grown to a domain, with a value in the new cells', traits => '');
CALL array_ext.define('md_concat(a marray, b marray, axis {axis})', 'marray', 'b after a along an axis');

-- The order of the rows matters to these aggregates, so they have no combine function.
CALL array_ext.define('array_ext.stack_final(array_ext.state)', 'marray', 'aggregate final function');
CREATE AGGREGATE md_stack(a marray) (
    STYPE = array_ext.state, SFUNC = array_ext.list_step, FINALFUNC = array_ext.stack_final, PARALLEL = SAFE);
COMMENT ON AGGREGATE md_stack(marray) IS 'the rows'' arrays along a new first axis';

CALL array_ext.define('array_ext.mosaic_final(array_ext.state)', 'marray', 'aggregate final function');
CREATE AGGREGATE md_mosaic(a marray) (
    STYPE = array_ext.state, SFUNC = array_ext.list_step, FINALFUNC = array_ext.mosaic_final, PARALLEL = SAFE);
COMMENT ON AGGREGATE md_mosaic(marray) IS 'the rows'' arrays placed by their coordinates or domains; later non-null cells win';

CALL array_ext.define('array_ext.combine_final(array_ext.state)', 'marray', 'aggregate final function');
CREATE AGGREGATE md_combine(a marray) (
    STYPE = array_ext.state, SFUNC = array_ext.list_step, FINALFUNC = array_ext.combine_final, PARALLEL = SAFE);
COMMENT ON AGGREGATE md_combine(marray) IS 'the rows'' arrays placed by their coordinates on every axis';
