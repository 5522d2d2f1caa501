-- The triggers that keep every stored array owned by exactly one row, and the tools to verify it.

CREATE FUNCTION md_check() RETURNS TABLE (
    problem text, relation regclass, column_name text, row_ctid tid, array_id uuid, detail text
) AS 'MODULE_PATHNAME', 'marray_md_check' LANGUAGE c;
COMMENT ON FUNCTION md_check IS 'reads every array in the database, and returns one row per problem';

CREATE FUNCTION md_repair() RETURNS bigint AS 'MODULE_PATHNAME', 'marray_md_repair' LANGUAGE c;
COMMENT ON FUNCTION md_repair IS 'guards unguarded tables and reclaims orphans; returns the number of problems mended';

-- These two read and lock every table, whoever owns it.
REVOKE ALL ON FUNCTION md_check, md_repair FROM PUBLIC;

-- Anyone may name these, as restoring a table's dump does. Each checks which trigger calls it, and
-- frees only what the registry says that trigger's table owns.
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

CREATE FUNCTION array_ext.ddl_start() RETURNS event_trigger AS 'MODULE_PATHNAME', 'marray_ddl_start' LANGUAGE c;
COMMENT ON FUNCTION array_ext.ddl_start IS 'begins to note the relations that a command touches';

CREATE FUNCTION array_ext.ddl_end() RETURNS event_trigger AS 'MODULE_PATHNAME', 'marray_ddl_end' LANGUAGE c;
COMMENT ON FUNCTION array_ext.ddl_end IS 'guards the relations that a command touched, and adopts or frees their arrays';

CREATE EVENT TRIGGER array_ext_ddl_start ON ddl_command_start EXECUTE FUNCTION array_ext.ddl_start();
ALTER EVENT TRIGGER array_ext_ddl_start ENABLE ALWAYS;
CREATE EVENT TRIGGER array_ext_ddl_end ON ddl_command_end EXECUTE FUNCTION array_ext.ddl_end();
ALTER EVENT TRIGGER array_ext_ddl_end ENABLE ALWAYS;
