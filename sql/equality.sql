-- Equality of whole values, and the order and hash that DISTINCT, GROUP BY and joins need.
-- On marray, < and its kin go cell by cell, so the order has operators of its own.
DO $$
DECLARE
    t record;
    o record;
BEGIN
    FOR t IN SELECT * FROM (VALUES ('marray', '~'), ('mdomain', '')) AS types (name, mark) LOOP
        CALL array_ext.define_operator(t.name, '=', t.name, 'boolean', t.name || '_eq', 'equal as a whole',
            nullif(t.name || '_order', 'marray_order'),
            'COMMUTATOR = =, NEGATOR = <>, RESTRICT = eqsel, JOIN = eqjoinsel, HASHES, MERGES');
        CALL array_ext.define_operator(t.name, '<>', t.name, 'boolean', t.name || '_ne', 'not equal as a whole',
            nullif(t.name || '_order', 'marray_order'),
            'COMMUTATOR = <>, NEGATOR = =, RESTRICT = neqsel, JOIN = neqjoinsel');
        FOR o IN SELECT * FROM (VALUES ('lt', '<', '>'), ('le', '<=', '>='), ('ge', '>=', '<='), ('gt', '>', '<'))
            AS operators (name, sign, commutator)
        LOOP
            CALL array_ext.define_operator(t.name, t.mark || o.sign || t.mark, t.name, 'boolean',
                t.name || '_' || o.name, 'sort order', t.name || '_order',
                format('COMMUTATOR = %1$s%2$s%1$s, RESTRICT = scalar%3$ssel, JOIN = scalar%3$sjoinsel',
                    t.mark, o.commutator, o.name));
        END LOOP;
        CALL array_ext.define(format('array_ext.%1$s_cmp(%1$s, %1$s)', t.name), 'integer', 'sort order');
        CALL array_ext.define(format('array_ext.%1$s_hash(%1$s)', t.name), 'integer', 'hash');
        CALL array_ext.define(format('array_ext.%1$s_hash_extended(%1$s, bigint)', t.name), 'bigint', 'hash with a seed');
        EXECUTE format($classes$
            CREATE OPERATOR CLASS %1$s_ops DEFAULT FOR TYPE %1$s USING btree AS
                OPERATOR 1 %2$s<%2$s, OPERATOR 2 %2$s<=%2$s, OPERATOR 3 =,
                OPERATOR 4 %2$s>=%2$s, OPERATOR 5 %2$s>%2$s, FUNCTION 1 array_ext.%1$s_cmp;
            CREATE OPERATOR CLASS %1$s_ops DEFAULT FOR TYPE %1$s USING hash AS
                OPERATOR 1 =, FUNCTION 1 array_ext.%1$s_hash;
            -- An update can add a function only to the family, and both ways must end alike.
            ALTER OPERATOR FAMILY %1$s_ops USING hash ADD FUNCTION 2 array_ext.%1$s_hash_extended
        $classes$, t.name, t.mark);
    END LOOP;
END
$$;
