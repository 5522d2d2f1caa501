-- The side tables. Dumps, replicas and pg_upgrade all carry this layout, so it cannot change.

CREATE TABLE array_ext.tiles (
    oid uuid NOT NULL,
    tid bigint NOT NULL,
    part integer NOT NULL,
    comp smallint NOT NULL,
    bucket bytea NOT NULL,
    CONSTRAINT tiles_pkey PRIMARY KEY (oid, tid, part)
) USING heap WITH (
    -- Logical decoding prints a value long after its commit. This makes VACUUM keep the tiles.
    user_catalog_table = true
);
ALTER TABLE array_ext.tiles ALTER bucket SET STORAGE plain, ALTER bucket SET STATISTICS 0;
COMMENT ON TABLE array_ext.tiles IS 'the tiles and index nodes of stored arrays, in page-sized parts';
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

-- The registry is not dumped: restoring the rows builds it again.
SELECT pg_extension_config_dump(
    'array_ext.tiles', 'WHERE oid IN (SELECT a.oid FROM array_ext.arrays a WHERE a.dump_tiles)');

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

-- The dump of an ordinary role's table names the trigger functions in this schema.
GRANT USAGE ON SCHEMA array_ext TO PUBLIC;
