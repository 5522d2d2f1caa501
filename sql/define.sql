-- Two procedures that the rest of the script declares things with, and then drops.

-- Declares a function of the library, with its comment. A parameter type in braces stands for
-- several, and the function is declared once for each:
--   {axis}   a position or a name
--   {axes}   one of those, or an array of them
--   {value}  an array or a scalar; the text form is what an untyped literal or parameter picks
--   {shape}  the same, or a PostGIS geometry
CREATE PROCEDURE array_ext.define(
    signature text, result text, description text,
    symbol text DEFAULT NULL, traits text DEFAULT 'STRICT'
) LANGUAGE plpgsql AS $$
DECLARE
    placeholder text := substring(signature FROM '\{[a-z]+\}');
    choice text;
BEGIN
    IF placeholder IS NULL THEN
        EXECUTE format('CREATE FUNCTION %s RETURNS %s AS %L, %L LANGUAGE c %s %s %s',
            signature, result, 'MODULE_PATHNAME',
            'marray_' || coalesce(symbol, substring(signature FROM '(\w+)\(')), traits,
            CASE WHEN traits !~ 'VOLATILE' THEN 'IMMUTABLE PARALLEL SAFE' END,
            CASE WHEN signature ~ '\mmarray\M' THEN 'SUPPORT array_ext.planner_support' END);
        EXECUTE format('COMMENT ON FUNCTION %s IS %L',
            regexp_replace(signature, ' DEFAULT [^,)]+', '', 'g'), description);
        RETURN;
    END IF;
    FOREACH choice IN ARRAY CASE placeholder
        WHEN '{axis}' THEN ARRAY['bigint', 'text']
        WHEN '{axes}' THEN ARRAY['bigint', 'text', 'bigint[]', 'text[]']
        WHEN '{value}' THEN ARRAY['"any"', 'text']
        WHEN '{shape}' THEN ARRAY['"any"', 'text', 'array_ext.geometry_text']
    END LOOP
        CALL array_ext.define(
            overlay(signature PLACING choice FROM strpos(signature, placeholder) FOR length(placeholder)),
            result, description, symbol, traits);
    END LOOP;
END
$$;

-- Declares an operator and, in the schema array_ext, the function behind it.
CREATE PROCEDURE array_ext.define_operator(
    left_type text, operator text, right_type text, result text, name text, description text,
    symbol text DEFAULT NULL, options text DEFAULT NULL
) LANGUAGE plpgsql AS $$
BEGIN
    CALL array_ext.define(format('array_ext.%s(%s)', name, concat_ws(', ', left_type, right_type)),
        result, format('implements the operator %s', operator), symbol);
    EXECUTE format('CREATE OPERATOR %s (%s)', operator, concat_ws(', ',
        'FUNCTION = array_ext.' || name, 'LEFTARG = ' || left_type, 'RIGHTARG = ' || right_type, options));
    EXECUTE format('COMMENT ON OPERATOR %s (%s, %s) IS %L',
        operator, coalesce(left_type, 'NONE'), right_type, description);
END
$$;
