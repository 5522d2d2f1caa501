-- Making and comparing values of type mdomain.

CALL array_ext.define('md_box(lo bigint[], hi bigint[])', 'mdomain',
    'the domain with these bounds; a null bound is open');

CALL array_ext.define_operator('mdomain', '&&', 'mdomain', 'boolean', 'mdomain_overlaps', 'overlaps',
    options => 'COMMUTATOR = &&, RESTRICT = areasel, JOIN = areajoinsel');
CALL array_ext.define_operator('mdomain', '@>', 'mdomain', 'boolean', 'mdomain_contains', 'contains',
    options => 'COMMUTATOR = <@, RESTRICT = contsel, JOIN = contjoinsel');
CALL array_ext.define_operator('mdomain', '<@', 'mdomain', 'boolean', 'mdomain_within', 'is contained by',
    options => 'COMMUTATOR = @>, RESTRICT = contsel, JOIN = contjoinsel');
CALL array_ext.define_operator('mdomain', '*', 'mdomain', 'mdomain', 'mdomain_intersection',
    'intersection, or null if there is none');
CALL array_ext.define_operator('mdomain', '+', 'mdomain', 'mdomain', 'mdomain_hull',
    'smallest domain that contains both');
