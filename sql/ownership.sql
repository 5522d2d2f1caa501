-- The triggers that keep every stored array owned by exactly one row, and the tools to verify it.

CREATE FUNCTION md_check() RETURNS TABLE (
    problem text, relation regclass, column_name text, row_ctid tid, array_id uuid, detail text
) AS 'MODULE_PATHNAME', 'marray_md_check' LANGUAGE c;
COMMENT ON FUNCTION md_check IS 'reads every array in the database, and returns one row per problem';

CREATE FUNCTION md_repair() RETURNS bigint AS 'MODULE_PATHNAME', 'marray_md_repair' LANGUAGE c;
COMMENT ON FUNCTION md_repair IS 'guards unguarded tables and reclaims orphans; returns the number of problems mended';

-- These two read and lock every table, whoever owns it.
REVOKE ALL ON FUNCTION md_check, md_repair FROM PUBLIC;

-- Anyone may name these, as a dump of release 0.1.0 does. Each checks which trigger calls it, and
-- frees only what that trigger's table owns.
CREATE FUNCTION array_ext.store_row() RETURNS trigger AS 'MODULE_PATHNAME', 'marray_store_row' LANGUAGE c;
COMMENT ON FUNCTION array_ext.store_row IS 'packs each array of a row, or gives it tiles of its own';

CREATE FUNCTION array_ext.settle_row() RETURNS trigger AS 'MODULE_PATHNAME', 'marray_settle_row' LANGUAGE c;
COMMENT ON FUNCTION array_ext.settle_row IS 'frees the tiles that a changed row no longer needs';

CREATE FUNCTION array_ext.settle_truncate() RETURNS trigger AS 'MODULE_PATHNAME', 'marray_settle_truncate' LANGUAGE c;
COMMENT ON FUNCTION array_ext.settle_truncate IS 'frees the tiles of a truncated table';

CREATE FUNCTION array_ext.skip_replicated() RETURNS trigger AS 'MODULE_PATHNAME', 'marray_skip_replicated' LANGUAGE c;
COMMENT ON FUNCTION array_ext.skip_replicated IS 'keeps a publisher''s rows out of the side tables';

CREATE TRIGGER "~array_ext_local_only" BEFORE INSERT OR UPDATE OR DELETE ON array_ext.tiles
    FOR EACH ROW EXECUTE FUNCTION array_ext.skip_replicated();
ALTER TABLE array_ext.tiles ENABLE ALWAYS TRIGGER "~array_ext_local_only";
CREATE TRIGGER "~array_ext_local_only" BEFORE INSERT OR UPDATE OR DELETE ON array_ext.arrays
    FOR EACH ROW EXECUTE FUNCTION array_ext.skip_replicated();
ALTER TABLE array_ext.arrays ENABLE ALWAYS TRIGGER "~array_ext_local_only";

CREATE FUNCTION array_ext.receive_row() RETURNS trigger AS 'MODULE_PATHNAME', 'marray_receive_row' LANGUAGE c;
COMMENT ON FUNCTION array_ext.receive_row IS 'turns the parts and patches that a dump or a publisher sends into arrays';

CREATE FUNCTION array_ext.trace_row() RETURNS trigger AS 'MODULE_PATHNAME', 'marray_trace_row' LANGUAGE c;
COMMENT ON FUNCTION array_ext.trace_row IS 'logs what a subscriber can find the old row by';

CREATE FUNCTION array_ext.keep_private() RETURNS trigger AS 'MODULE_PATHNAME', 'marray_keep_private' LANGUAGE c;
COMMENT ON FUNCTION array_ext.keep_private IS 'keeps statements away from a side table';

-- The planner calls this for each query on a side table, and the library then refuses the query.
CREATE FUNCTION array_ext.load_library() RETURNS boolean
    AS 'MODULE_PATHNAME', 'marray_load_library' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION array_ext.load_library IS 'always true';
CREATE STATISTICS array_ext.tiles_private ON (array_ext.load_library() AND part = 0) FROM array_ext.tiles;
ALTER STATISTICS array_ext.tiles_private SET STATISTICS 0;

-- The library gives tables side tables once this function exists.
CREATE FUNCTION array_ext.refuse_refresh(
    OUT oid uuid, OUT tid bigint, OUT part integer, OUT comp smallint, OUT bucket array_ext.bucket
) AS 'MODULE_PATHNAME', 'marray_refuse_refresh' LANGUAGE c;
COMMENT ON FUNCTION array_ext.refuse_refresh IS 'the query of each side table that is a materialized view';

CREATE MATERIALIZED VIEW array_ext.nothing AS SELECT WHERE false;
COMMENT ON MATERIALIZED VIEW array_ext.nothing IS 'is refreshed in place of a side table';

CREATE TRIGGER "~array_ext_private" BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE ON array_ext.tiles
    EXECUTE FUNCTION array_ext.keep_private();
ALTER TABLE array_ext.tiles ENABLE ALWAYS TRIGGER "~array_ext_private";
CREATE TRIGGER "~array_ext_private" BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE ON array_ext.arrays
    EXECUTE FUNCTION array_ext.keep_private();
ALTER TABLE array_ext.arrays ENABLE ALWAYS TRIGGER "~array_ext_private";

CREATE PROCEDURE array_ext.revoke_side_tables() LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    command text;
BEGIN
    FOR command IN
        SELECT DISTINCT format('REVOKE ALL ON %s FROM %s CASCADE', c.oid::regclass,
            CASE acl.grantee WHEN 0 THEN 'PUBLIC' ELSE acl.grantee::regrole::text END)
        FROM pg_class c, LATERAL (
            SELECT c.relacl UNION ALL SELECT attacl FROM pg_attribute WHERE attrelid = c.oid
        ) AS lists (list), aclexplode(list) acl
        WHERE c.relnamespace = 'array_ext'::regnamespace AND c.relname ~ '^tiles_[0-9]+$'
            AND acl.grantee <> c.relowner
    LOOP
        EXECUTE command;
    END LOOP;
END
$$;
COMMENT ON PROCEDURE array_ext.revoke_side_tables IS 'takes back all privileges on the side tables';

CREATE FUNCTION array_ext.guard_tables() RETURNS void AS 'MODULE_PATHNAME', 'marray_guard_tables' LANGUAGE c;
COMMENT ON FUNCTION array_ext.guard_tables IS 'gives every table with arrays its triggers and its side table';
REVOKE ALL ON ROUTINE array_ext.guard_tables, array_ext.revoke_side_tables FROM PUBLIC;

CREATE FUNCTION md_move_tiles("table" regclass DEFAULT NULL) RETURNS bigint
    AS 'MODULE_PATHNAME', 'marray_md_move_tiles' LANGUAGE c;
COMMENT ON FUNCTION md_move_tiles IS 'moves arrays of release 0.1.0 to their tables'' own side tables; returns how many';

CREATE FUNCTION md_table_size("table" regclass) RETURNS bigint
    AS 'MODULE_PATHNAME', 'marray_md_table_size' LANGUAGE c STRICT;
COMMENT ON FUNCTION md_table_size IS 'the bytes on disk of a table with its tiles, indexes and partitions';

CREATE FUNCTION md_side_table("table" regclass) RETURNS regclass
    AS 'MODULE_PATHNAME', 'marray_md_side_table' LANGUAGE c STABLE STRICT;
COMMENT ON FUNCTION md_side_table IS 'the relation that holds a table''s tiles';

CREATE FUNCTION array_ext.ddl_start() RETURNS event_trigger AS 'MODULE_PATHNAME', 'marray_ddl_start' LANGUAGE c;
COMMENT ON FUNCTION array_ext.ddl_start IS 'begins to note the relations that a command touches';

CREATE FUNCTION array_ext.ddl_end() RETURNS event_trigger AS 'MODULE_PATHNAME', 'marray_ddl_end' LANGUAGE c;
COMMENT ON FUNCTION array_ext.ddl_end IS 'guards the relations that a command touched, and adopts or frees their arrays';

CREATE EVENT TRIGGER array_ext_ddl_start ON ddl_command_start EXECUTE FUNCTION array_ext.ddl_start();
ALTER EVENT TRIGGER array_ext_ddl_start ENABLE ALWAYS;
CREATE EVENT TRIGGER array_ext_ddl_end ON ddl_command_end EXECUTE FUNCTION array_ext.ddl_end();
ALTER EVENT TRIGGER array_ext_ddl_end ENABLE ALWAYS;
