-- From 0.1.0 to 0.2.0. The changes stand between copies of begin.sql and define.sql, and of
-- finish.sql, since PostgreSQL reads a script as one file.

-- Every script, to install or to update, starts with this and ends with finish.sql.
--
-- A script runs as a superuser, and other roles may be able to create things in the extension's
-- schema. A function or operator of theirs that fits a call better than PostgreSQL's own would be
-- picked. So that schema is never on the search path. The script works in a new schema, which
-- nobody else can see, and finish.sql moves everything to where it belongs.
SET LOCAL search_path = pg_catalog, pg_temp;
SET LOCAL standard_conforming_strings = on;

-- Whoever can put things in the schema array_ext could swap the side tables, or capture a call.
DO $$
DECLARE
    existing oid := to_regnamespace('array_ext');
    ordinary oid[] := ARRAY(SELECT oid FROM pg_roles WHERE NOT rolsuper);
    intruder text;
BEGIN
    IF existing IS NULL THEN
        CREATE SCHEMA array_ext;
        RETURN;
    END IF;
    IF EXISTS (
        SELECT FROM pg_namespace n LEFT JOIN aclexplode(n.nspacl) acl ON acl.privilege_type = 'CREATE'
        WHERE n.oid = existing AND (n.nspowner = ANY (ordinary) OR acl.grantee = ANY (ordinary) OR acl.grantee = 0)
    ) THEN
        RAISE insufficient_privilege USING
            MESSAGE = 'schema "array_ext" is open to a role that is not a superuser',
            HINT = 'The extension keeps its tiles there. Rename that schema, or give it to a superuser and revoke CREATE on it.';
    END IF;
    SELECT pg_describe_object(catalog, oid, 0) INTO intruder FROM (
        SELECT tableoid, oid, pronamespace, proowner FROM pg_proc
        UNION ALL SELECT tableoid, oid, oprnamespace, oprowner FROM pg_operator
        UNION ALL SELECT tableoid, oid, relnamespace, relowner FROM pg_class
        UNION ALL SELECT tableoid, oid, typnamespace, typowner FROM pg_type
    ) AS objects (catalog, oid, schema, owner)
    WHERE schema = existing AND owner = ANY (ordinary);
    IF intruder IS NOT NULL THEN
        RAISE insufficient_privilege USING
            MESSAGE = format('schema "array_ext" holds %s, whose owner is not a superuser', intruder),
            HINT = 'Drop it, move it to another schema, or give it to a superuser.';
    END IF;
END
$$;

-- Moves the extension's objects from one schema to another.
CREATE PROCEDURE array_ext.move_members(source regnamespace, target regnamespace) LANGUAGE plpgsql AS $$
DECLARE
    member record;
    object record;
BEGIN
    FOR member IN
        SELECT part.classid, part.objid FROM pg_depend part JOIN pg_depend inside USING (classid, objid)
        WHERE part.refclassid = 'pg_extension'::regclass AND part.deptype = 'e'
            AND part.refobjid = (SELECT oid FROM pg_extension WHERE extname = 'array_ext')
            AND inside.refclassid = 'pg_namespace'::regclass AND inside.refobjid = source
    LOOP
        -- Not before its turn, since its name has those of types that may have moved.
        object := pg_identify_object(member.classid, member.objid, 0);
        EXECUTE format('ALTER %s %s SET SCHEMA %s', object.type, object.identity, target);
    END LOOP;
END
$$;

DO $$
DECLARE
    home regnamespace := (SELECT extnamespace FROM pg_extension WHERE extname = 'array_ext');
    workshop text := 'array_ext_' || replace(gen_random_uuid()::text, '-', '');
    command text;
BEGIN
    IF home = 'array_ext'::regnamespace THEN
        SET LOCAL search_path = array_ext, pg_temp;
        RETURN;
    END IF;
    EXECUTE format('CREATE SCHEMA %I', workshop);
    CALL array_ext.move_members(home, workshop::regnamespace);
    -- New objects get the privileges that they would get at home.
    FOR command IN
        SELECT format('ALTER DEFAULT PRIVILEGES IN SCHEMA %I GRANT %s ON %s TO %s %s',
            workshop, acl.privilege_type, CASE defaclobjtype WHEN 'f' THEN 'FUNCTIONS' ELSE 'TYPES' END,
            CASE acl.grantee WHEN 0 THEN 'PUBLIC' ELSE acl.grantee::regrole::text END,
            CASE WHEN acl.is_grantable THEN 'WITH GRANT OPTION' END)
        FROM pg_default_acl, aclexplode(defaclacl) acl
        WHERE defaclnamespace = home AND defaclobjtype IN ('f', 'T') AND pg_get_userbyid(defaclrole) = current_user
    LOOP
        EXECUTE command;
    END LOOP;
    PERFORM set_config('search_path', format('%I, pg_temp', workshop), true);
END
$$;

-- Two procedures that the rest of the script declares things with, and then drops.

-- Declares a function of the library, with its comment. A parameter type in braces stands for
-- several, and the function is declared once for each:
--   {axis}   a position or a name
--   {axes}   one of those, or an array of them
--   {value}  an array or a scalar; the text form is what an untyped literal or parameter picks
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

-- The changes.

CALL array_ext.define('array_ext.marray_hash_extended(marray, bigint)', 'bigint', 'hash with a seed');
CALL array_ext.define('array_ext.mdomain_hash_extended(mdomain, bigint)', 'bigint', 'hash with a seed');
ALTER OPERATOR FAMILY marray_ops USING hash ADD FUNCTION 2 array_ext.marray_hash_extended;
ALTER OPERATOR FAMILY mdomain_ops USING hash ADD FUNCTION 2 array_ext.mdomain_hash_extended;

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
