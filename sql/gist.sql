-- The GiST operator class of mdomain.

CALL array_ext.define('array_ext.mdomain_consistent(internal, mdomain, smallint, oid, internal)', 'boolean', 'GiST support');
CALL array_ext.define('array_ext.mdomain_union(internal, internal)', 'mdomain', 'GiST support');
CALL array_ext.define('array_ext.mdomain_penalty(internal, internal, internal)', 'internal', 'GiST support');
CALL array_ext.define('array_ext.mdomain_picksplit(internal, internal)', 'internal', 'GiST support');
CALL array_ext.define('array_ext.mdomain_same(mdomain, mdomain, internal)', 'internal', 'GiST support');

CREATE OPERATOR CLASS mdomain_ops DEFAULT FOR TYPE mdomain USING gist AS
    OPERATOR 3 &&, OPERATOR 6 =, OPERATOR 7 @>, OPERATOR 8 <@,
    FUNCTION 1 array_ext.mdomain_consistent, FUNCTION 2 array_ext.mdomain_union,
    FUNCTION 5 array_ext.mdomain_penalty, FUNCTION 6 array_ext.mdomain_picksplit,
    FUNCTION 7 array_ext.mdomain_same;
