-- Choosing a tiling and a codec.

CALL array_ext.define('md_retile(a marray, options jsonb)', 'marray',
    'the same cells, to be stored with another tiling or codec');

CALL array_ext.define('array_ext.check_layout(options jsonb)', 'void', 'fails for options that no array could take');
CALL array_ext.define('array_ext.layout(a marray, options text)', 'boolean',
    'always true; as a constraint, it holds the layout of a column', traits => '');

CREATE FUNCTION md_set_layout("table" regclass, "column" name, options jsonb) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    number smallint;
    old record;
    numbered constant text := '^array_ext_layout_([0-9]{1,15})$';
    chosen bigint;
BEGIN
    IF "table" IS NULL OR "column" IS NULL THEN
        RAISE null_value_not_allowed USING MESSAGE = 'md_set_layout needs a table and a column';
    END IF;
    SELECT attnum INTO number FROM pg_attribute
    WHERE attrelid = "table" AND attname = "column" AND attnum > 0 AND NOT attisdropped;
    IF NOT FOUND THEN
        RAISE undefined_column USING MESSAGE = format('column "%s" of %s does not exist', "column", "table");
    END IF;
    IF NOT EXISTS (
        SELECT FROM pg_attribute JOIN pg_type ON pg_type.oid = atttypid
        WHERE attrelid = "table" AND attnum = number AND typoutput = 'array_ext.output'::regproc
    ) THEN
        RAISE datatype_mismatch USING MESSAGE = format('column "%s" of %s is not an marray', "column", "table");
    END IF;
    PERFORM array_ext.check_layout(options);

    FOR old IN
        SELECT conname FROM pg_constraint
        WHERE conrelid = "table" AND conkey = ARRAY[number] AND coninhcount = 0
            AND conname ~ numbered
    LOOP
        EXECUTE format('ALTER TABLE %s DROP CONSTRAINT %I', "table", old.conname);
    END LOOP;
    IF options <> '{}' THEN
        -- A table can be attached only to a parent whose constraint it has, under the same name.
        SELECT max(substring(conname FROM numbered)::bigint) INTO chosen FROM pg_constraint
        WHERE conname ~ numbered AND coninhcount = 0
            AND pg_get_constraintdef(oid) = format('CHECK (array_ext.layout(%I, %L::text))', "column", options)
            AND NOT EXISTS (SELECT FROM pg_constraint WHERE conrelid = "table" AND conname ~ numbered);
        -- A partition can have its own and its parent's. The later one has the higher number.
        IF chosen IS NULL THEN
            SELECT coalesce(max(substring(conname FROM numbered)::bigint), 0) + 1 INTO chosen FROM pg_constraint;
        END IF;
        EXECUTE format('ALTER TABLE %s ADD CONSTRAINT array_ext_layout_%s CHECK (array_ext.layout(%I, %L))',
            "table", chosen, "column", options);
    END IF;
END
$$;
COMMENT ON FUNCTION md_set_layout IS 'sets the tiling and codec of the arrays that a column gets from now on';
