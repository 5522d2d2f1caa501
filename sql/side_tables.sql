-- The shared side table and its registry, for arrays that release 0.1.0 stored or dumped. The
-- library makes each table's own side table, with the same columns.

-- A dump would have this comment, and then only a superuser could restore it.
COMMENT ON EXTENSION array_ext IS NULL;

-- The bytes of a tile. They are as in bytea, but only a superuser can output them: a role that may
-- read every table must not see cells that row security hides from it.
CREATE TYPE array_ext.bucket;
CREATE FUNCTION array_ext.bucket_input(cstring) RETURNS array_ext.bucket
    AS 'byteain' LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION array_ext.bucket_receive(internal) RETURNS array_ext.bucket
    AS 'bytearecv' LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION array_ext.bucket_output(array_ext.bucket) RETURNS cstring
    AS 'MODULE_PATHNAME', 'marray_bucket_output' LANGUAGE c STABLE STRICT PARALLEL SAFE;
CREATE FUNCTION array_ext.bucket_send(array_ext.bucket) RETURNS bytea
    AS 'MODULE_PATHNAME', 'marray_bucket_send' LANGUAGE c STABLE STRICT PARALLEL SAFE;
CREATE TYPE array_ext.bucket (
    INPUT = array_ext.bucket_input, OUTPUT = array_ext.bucket_output,
    RECEIVE = array_ext.bucket_receive, SEND = array_ext.bucket_send,
    INTERNALLENGTH = VARIABLE, STORAGE = plain
);
CREATE CAST (bytea AS array_ext.bucket) WITHOUT FUNCTION AS ASSIGNMENT;
CREATE CAST (array_ext.bucket AS bytea) WITH FUNCTION array_ext.bucket_send AS IMPLICIT;
COMMENT ON TYPE array_ext.bucket IS 'up to a page of the bytes of a tile';
COMMENT ON FUNCTION array_ext.bucket_input IS 'I/O';
COMMENT ON FUNCTION array_ext.bucket_receive IS 'I/O';
COMMENT ON FUNCTION array_ext.bucket_output IS 'I/O';
COMMENT ON FUNCTION array_ext.bucket_send IS 'I/O';

CREATE TABLE array_ext.tiles (
    oid uuid NOT NULL,
    tid bigint NOT NULL,
    part integer NOT NULL,
    comp smallint NOT NULL,
    bucket array_ext.bucket NOT NULL,
    CONSTRAINT tiles_pkey PRIMARY KEY (oid, tid, part)
) USING heap WITH (
    -- Logical decoding prints a value long after its commit. This makes VACUUM keep the tiles.
    user_catalog_table = true
);
ALTER TABLE array_ext.tiles ALTER bucket SET STATISTICS 0;
COMMENT ON TABLE array_ext.tiles IS 'the tiles and index nodes of arrays from release 0.1.0, in page-sized parts';
COMMENT ON COLUMN array_ext.tiles.oid IS 'the array';
COMMENT ON COLUMN array_ext.tiles.tid IS 'the tile or node; never used twice in one array';
COMMENT ON COLUMN array_ext.tiles.part IS 'the place of these bytes in it, from 0';
COMMENT ON COLUMN array_ext.tiles.comp IS 'the kind of bytes: a node, or a tile''s codec';

CREATE TABLE array_ext.arrays (
    oid uuid NOT NULL CONSTRAINT arrays_pkey PRIMARY KEY,
    relid oid NOT NULL,
    attnum smallint NOT NULL,
    dump_tiles boolean NOT NULL
) USING heap;
CREATE INDEX arrays_owner ON array_ext.arrays (relid);
COMMENT ON TABLE array_ext.arrays IS 'the column that owns each stored array';
COMMENT ON COLUMN array_ext.arrays.dump_tiles IS 'a dump has a reference in the row, and takes the tiles from array_ext.tiles';

-- Take back whatever ALTER DEFAULT PRIVILEGES has just granted.
DO $$
DECLARE
    command text;
BEGIN
    FOR command IN
        SELECT DISTINCT format('REVOKE %s FROM %s', what,
            CASE acl.grantee WHEN 0 THEN 'PUBLIC' ELSE acl.grantee::regrole::text END)
        FROM (
            SELECT 'ALL ON ' || oid::regclass::text, relacl, relowner FROM pg_class
            WHERE oid IN ('array_ext.tiles'::regclass, 'array_ext.arrays'::regclass)
            UNION ALL
            SELECT 'CREATE ON SCHEMA array_ext', nspacl, nspowner FROM pg_namespace
            WHERE nspname = 'array_ext'
        ) AS objects (what, privileges, owner), aclexplode(privileges) acl
        WHERE acl.grantee <> owner
    LOOP
        EXECUTE command;
    END LOOP;
END
$$;

-- Dumps and constraints name functions in this schema.
GRANT USAGE ON SCHEMA array_ext TO PUBLIC;
