-- Aggregates over rows. Those that join arrays into a larger one are in mosaic.sql.

-- The state has a type of its own. It is not internal, so that partial results can be sent between
-- servers, and not bytea, so that nobody can make up one that lists a stored array.
CREATE TYPE array_ext.state;
CALL array_ext.define('array_ext.state_input(cstring)', 'array_ext.state', 'I/O');
CALL array_ext.define('array_ext.state_output(array_ext.state)', 'cstring', 'I/O');
CREATE TYPE array_ext.state (INPUT = array_ext.state_input, OUTPUT = array_ext.state_output, INTERNALLENGTH = VARIABLE);
COMMENT ON TYPE array_ext.state IS 'the state of an aggregate over arrays';

CALL array_ext.define('array_ext.merge_states(array_ext.state, array_ext.state)', 'array_ext.state', 'aggregate combine function');
CALL array_ext.define('array_ext.list_step(array_ext.state, marray)', 'array_ext.state', 'aggregate transition function', traits => '');
CALL array_ext.define('array_ext.cells_final(array_ext.state)', 'marray', 'aggregate final function');

DO $$
DECLARE
    a record;
    type text;
BEGIN
    FOR a IN SELECT * FROM (VALUES
        ('md_sum_agg', 'sum', 'sum'),
        ('md_avg_agg', 'avg', 'mean'),
        ('md_min_agg', 'min', 'least value'),
        ('md_max_agg', 'max', 'greatest value')
    ) AS aggregates (name, condenser, meaning) LOOP
        CALL array_ext.define(format('array_ext.%s_step(array_ext.state, marray)', a.condenser), 'array_ext.state',
            'aggregate transition function', 'cellwise_step', 'COST 100');
        CALL array_ext.define(format('array_ext.%s_final(array_ext.state)', a.condenser), 'marray',
            'aggregate final function', 'cellwise_final');
        EXECUTE format($aggregate$
            CREATE AGGREGATE %1$s(a marray) (
                STYPE = array_ext.state, SFUNC = array_ext.%2$s_step, FINALFUNC = array_ext.%2$s_final,
                COMBINEFUNC = array_ext.merge_states, PARALLEL = SAFE);
            COMMENT ON AGGREGATE %1$s(marray) IS 'the %3$s of each cell over rows'
        $aggregate$, a.name, a.condenser, a.meaning);
    END LOOP;

    FOREACH type IN ARRAY ARRAY['bool', 'int2', 'int4', 'int8', 'float4', 'float8'] LOOP
        CALL array_ext.define(format('array_ext.cells_step(array_ext.state, bigint[], %s)', type), 'array_ext.state',
            'aggregate transition function', traits => '');
        EXECUTE format($aggregate$
            CREATE AGGREGATE md_from_cells(coords bigint[], value %1$s) (
                STYPE = array_ext.state, SFUNC = array_ext.cells_step, FINALFUNC = array_ext.cells_final,
                COMBINEFUNC = array_ext.merge_states, PARALLEL = SAFE);
            COMMENT ON AGGREGATE md_from_cells(bigint[], %1$s) IS 'an array from one row per cell'
        $aggregate$, type);
    END LOOP;
END
$$;

-- postgres_fdw sends aggregates to the other server, but no other call in a select list.
CREATE FUNCTION array_ext.second_value(anyelement, anyelement) RETURNS anyelement
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RAISE cardinality_violation USING
        MESSAGE = 'md_one got more than one value in a group',
        HINT = 'Group by a unique key.';
END
$$;
COMMENT ON FUNCTION array_ext.second_value IS 'aggregate transition function';
CREATE AGGREGATE md_one(value anyelement) (
    STYPE = anyelement, SFUNC = array_ext.second_value, COMBINEFUNC = array_ext.second_value, PARALLEL = SAFE);
COMMENT ON AGGREGATE md_one(anyelement) IS 'the only non-null value of a group; makes postgres_fdw compute it remotely';
