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
