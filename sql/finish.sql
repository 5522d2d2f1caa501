-- Undoes begin.sql and define.sql.
DO $$
DECLARE
    home regnamespace := (SELECT extnamespace FROM pg_extension WHERE extname = 'array_ext');
    workshop regnamespace := current_schema()::text;
BEGIN
    SET LOCAL search_path = pg_catalog, pg_temp;
    IF workshop <> home THEN
        CALL array_ext.move_members(workshop, home);
        EXECUTE format('DROP SCHEMA %s', workshop);
    END IF;
END
$$;
DROP PROCEDURE array_ext.move_members, array_ext.define_operator, array_ext.define;
