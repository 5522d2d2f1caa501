-- Casts between marray and SQL's own scalars and arrays.

-- No cast is implicit. As assignment casts they serve SET a[0] = 5 and WHERE a[0][0] > 5.
DO $$
DECLARE
    scalar text;
    suffix text;
BEGIN
    FOREACH scalar IN ARRAY ARRAY['bool', 'int2', 'int4', 'int8', 'float4', 'float8', 'numeric'] LOOP
        FOREACH suffix IN ARRAY ARRAY['', '[]'] LOOP
            DECLARE
                type text := scalar || suffix;
                back text := 'array_ext.to_' || scalar || replace(suffix, '[]', '_array') || '(marray)';
            BEGIN
                CALL array_ext.define(format('array_ext.to_marray(%s)', type), 'marray', 'cast');
                CALL array_ext.define(back, type, 'cast', CASE suffix WHEN '' THEN 'to_scalar' ELSE 'to_array' END);
                EXECUTE format('CREATE CAST (%1$s AS marray) WITH FUNCTION array_ext.to_marray(%1$s) AS ASSIGNMENT', type);
                EXECUTE format('CREATE CAST (marray AS %s) WITH FUNCTION %s AS ASSIGNMENT', type, back);
            END;
        END LOOP;
    END LOOP;
END
$$;

-- Some drivers send every string parameter as text or varchar.
CREATE CAST (text AS marray) WITH INOUT AS ASSIGNMENT;
CREATE CAST (varchar AS marray) WITH INOUT AS ASSIGNMENT;
