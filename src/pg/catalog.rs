//! Lookups in the system catalogs.

use std::collections::BTreeSet;
use std::ffi::CStr;

use pgrx::pg_sys::{self, Datum, Oid, SysCacheIdentifier};

use super::versions::statistics;
use super::{Column, Key, Lock, Relation, Scan, Snapshot};

// pgrx has no bindings for pg_depend, pg_event_trigger and pg_partitioned_table.
const DEPEND: Oid = Oid::from_u32(2608);
const DEPEND_REFERENCE_INDEX: Oid = Oid::from_u32(2674);
const DEPEND_CLASS: i16 = 1;
const DEPEND_OBJECT: i16 = 2;
const DEPEND_REFERENCED_CLASS: i16 = 4;
const DEPEND_REFERENCED_OBJECT: i16 = 5;
/// `pg_event_trigger`.
pub const EVENT_TRIGGERS: Oid = Oid::from_u32(3466);
const EVENT_TRIGGER_ENABLED: i16 = 6;
const PARTITIONED: Oid = Oid::from_u32(3350);
const PARTITIONED_TABLE: i16 = 1;
const PARTITIONED_COLUMNS: i16 = 5;
const PARTITIONED_EXPRESSIONS: i16 = 8;

fn valid(oid: Oid) -> Option<Oid> {
    (oid != Oid::INVALID).then_some(oid)
}

/// The schema with this name, if there is one.
pub fn schema(name: &CStr) -> Option<Oid> {
    // SAFETY: a lookup by a C string.
    valid(unsafe { pg_sys::get_namespace_oid(name.as_ptr(), true) })
}

/// The table or index with this name. It is not locked.
pub fn relation(schema: Oid, name: &CStr) -> Option<Oid> {
    // SAFETY: a lookup by a C string.
    valid(unsafe { pg_sys::get_relname_relid(name.as_ptr(), schema) })
}

/// The type with this name, if the schema has one.
pub fn data_type(schema: Oid, name: &CStr) -> Option<Oid> {
    cached_oid(
        SysCacheIdentifier::TYPENAMENSP,
        [name.as_ptr().into(), schema.into(), Datum::null()],
    )
}

/// A function that has no arguments.
pub fn function(schema: Oid, name: &CStr) -> Option<Oid> {
    // SAFETY: builds an empty vector.
    let arguments = unsafe { pg_sys::buildoidvector(std::ptr::null(), 0) };
    let keys = [name.as_ptr().into(), arguments.into(), schema.into()];
    cached_oid(SysCacheIdentifier::PROCNAMEARGSNSP, keys)
}

/// The name of a function, without allocating. It is empty if there is no such function.
pub fn function_name(function: Oid) -> pg_sys::NameData {
    // SAFETY: the name is copied before the row is released.
    unsafe {
        let tuple = pg_sys::SearchSysCache1(SysCacheIdentifier::PROCOID as _, function.into());
        if tuple.is_null() {
            return pg_sys::NameData::default();
        }
        let name = (*pg_sys::heap_tuple_get_struct::<pg_sys::FormData_pg_proc>(tuple)).proname;
        pg_sys::ReleaseSysCache(tuple);
        name
    }
}

fn cached_oid(cache: SysCacheIdentifier::Type, [first, second, third]: [Datum; 3]) -> Option<Oid> {
    // SAFETY: the callers pass the keys of their cache, whose catalog has the OID in column 1.
    valid(unsafe { pg_sys::GetSysCacheOid(cache as _, 1, first, second, third, Datum::null()) })
}

/// The schema of extension `name`, provided that `table` belongs to that extension.
pub fn extension_schema(name: &CStr, table: Oid) -> Option<Oid> {
    let extension = extension(name).filter(|_| is_member_of_extension(table, name))?;
    let extensions = Relation::open(pg_sys::ExtensionRelationId, Lock::Read);
    let key = Key::oid(pg_sys::Anum_pg_extension_oid as _, extension);
    let mut scan = Scan::table(&extensions, Snapshot::Current, [key]);
    scan.next_row().map(|row| row.oid(pg_sys::Anum_pg_extension_extnamespace as _))
}

fn extension(name: &CStr) -> Option<Oid> {
    // SAFETY: a lookup by a C string.
    valid(unsafe { pg_sys::get_extension_oid(name.as_ptr(), true) })
}

/// Whether this database has an extension.
pub fn has_extension(name: &CStr) -> bool {
    extension(name).is_some()
}

/// The type that a function declares for an argument, unless that stands for many.
pub fn declared_type(function: Oid, index: usize) -> Option<Oid> {
    let mut types = std::ptr::null_mut();
    let mut count = 0;
    // SAFETY: catalog lookups. The first allocates a list of so many types.
    unsafe {
        pg_sys::get_func_signature(function, &mut types, &mut count);
        let ty = std::slice::from_raw_parts(types, count as usize).get(index).copied();
        pg_sys::pfree(types.cast());
        ty.filter(|&ty| pg_sys::get_typtype(ty) as u8 != pg_sys::TYPTYPE_PSEUDO)
    }
}

fn belongs_to(catalog: Oid, object: Oid, name: &CStr) -> bool {
    // SAFETY: a lookup that returns an invalid OID when there is nothing to find.
    let parent = valid(unsafe { pg_sys::getExtensionOfObject(catalog, object) });
    parent.is_some() && parent == extension(name)
}

/// Whether a relation is a member of an extension.
pub fn is_member_of_extension(relation: Oid, name: &CStr) -> bool {
    belongs_to(pg_sys::RelationRelationId, relation, name)
}

/// Likewise for a schema.
pub fn is_schema_of_extension(schema: Oid, name: &CStr) -> bool {
    belongs_to(pg_sys::NamespaceRelationId, schema, name)
}

/// A table, and its partitions or children at all levels. They are not locked.
pub fn with_descendants(table: Oid) -> Vec<Oid> {
    // pgrx has no bindings for pg_inherits.h.
    unsafe extern "C-unwind" {
        fn find_all_inheritors(
            table: Oid,
            lock: i32,
            parents: *mut *mut pg_sys::List,
        ) -> *mut pg_sys::List;
    }
    // SAFETY: returns a list of OIDs, or raises an error.
    unsafe {
        let find = || find_all_inheritors(table, Lock::Held as _, std::ptr::null_mut());
        super::list_oids(pg_sys::ffi::pg_guard_ffi_boundary(find))
    }
}

/// What `pg_total_relation_size` gives for a relation that is locked, or whose table is.
pub fn total_size(relation: Oid) -> u64 {
    // SAFETY: the function takes an OID, and returns a `bigint` or null.
    let size: Option<i64> = unsafe {
        pgrx::direct_function_call(pg_sys::pg_total_relation_size, &[Some(relation.into())])
    };
    size.unwrap_or(0) as u64
}

/// The relations with a column of a type, or of a domain, array or range made from it. With
/// `through_rows`, also those with a column of such a relation's row type.
pub fn relations_using(type_oid: Oid, through_rows: bool) -> Vec<Oid> {
    let depend = Relation::open(DEPEND, Lock::Read);
    let index = Relation::open(DEPEND_REFERENCE_INDEX, Lock::Read);
    let mut found = BTreeSet::new();
    // The types whose users have yet to be looked for.
    let mut types = vec![type_oid];
    while let Some(used) = types.pop() {
        let keys = [
            Key::oid(DEPEND_REFERENCED_CLASS, pg_sys::TypeRelationId),
            Key::oid(DEPEND_REFERENCED_OBJECT, used),
        ];
        let mut scan = Scan::index(&depend, &index, Snapshot::Current, keys);
        while let Some(row) = scan.next_row() {
            let class = row.oid(DEPEND_CLASS);
            let object = row.oid(DEPEND_OBJECT);
            if class == pg_sys::TypeRelationId {
                types.push(object);
            } else if class == pg_sys::RelationRelationId {
                let is_new = found.insert(object.to_u32());
                if is_new && through_rows {
                    // SAFETY: returns an invalid OID for a relation that has no row type.
                    types.extend(valid(unsafe { pg_sys::get_rel_type_id(object) }));
                }
            }
        }
    }
    found.into_iter().map(Oid::from).collect()
}

/// A relation's `pg_class` row, without opening or locking it.
pub fn class(relation: Oid) -> Option<pg_sys::FormData_pg_class> {
    // SAFETY: the fixed part of the row is copied before the row is released.
    unsafe {
        let tuple = pg_sys::SearchSysCache1(SysCacheIdentifier::RELOID as _, relation.into());
        (!tuple.is_null()).then(|| {
            let class = *pg_sys::heap_tuple_get_struct(tuple);
            pg_sys::ReleaseSysCache(tuple);
            class
        })
    }
}

/// Whether an event trigger exists, and is enabled whatever the session's replication role.
pub fn event_trigger_fires_always(name: &CStr) -> bool {
    // SAFETY: the row is read before it is released.
    unsafe {
        let cache = SysCacheIdentifier::EVENTTRIGGERNAME as _;
        let tuple = pg_sys::SearchSysCache1(cache, name.as_ptr().into());
        !tuple.is_null() && {
            let column = EVENT_TRIGGER_ENABLED;
            let mut is_null = false;
            let enabled = pg_sys::SysCacheGetAttr(cache, tuple, column, &mut is_null).value() as u8;
            pg_sys::ReleaseSysCache(tuple);
            enabled == pg_sys::TRIGGER_FIRES_ALWAYS
        }
    }
}

/// Takes in what other sessions have changed in the catalogs.
pub fn refresh() {
    // SAFETY: PostgreSQL does the same whenever it takes a lock.
    unsafe { pg_sys::AcceptInvalidationMessages() }
}

/// The types of the columns and expressions that a partitioned table is partitioned by.
pub fn partition_key_types(table: &Relation) -> Vec<Oid> {
    let partitioned = Relation::open(PARTITIONED, Lock::Read);
    let key = Key::oid(PARTITIONED_TABLE, table.oid());
    let mut scan = Scan::table(&partitioned, Snapshot::Current, [key]);
    let Some(row) = scan.next_row() else { return Vec::new() };
    key_types(table.oid(), row.get(PARTITIONED_COLUMNS), row.get(PARTITIONED_EXPRESSIONS))
}

/// A relation's name, without its schema, for a message.
pub fn name_of(class: &pg_sys::FormData_pg_class) -> String {
    // SAFETY: a name is a C string.
    unsafe { super::text(class.relname.data.as_ptr()) }
}

/// The types of an index's expressions, leaving out its plain columns.
pub fn index_expression_types(index: &Relation) -> Vec<Oid> {
    // SAFETY: returns a list of nulls of those types, or null for a relation that has none. Getting
    // the real expressions would run the owner's functions, and maybe without a snapshot.
    unsafe {
        let list = pg_sys::RelationGetDummyIndexExpressions(index.as_ptr());
        let count = list.as_ref().map_or(0, |list| list.length);
        (0..count).map(|index| pg_sys::exprType(pg_sys::list_nth(list, index).cast())).collect()
    }
}

/// The table of an extended statistics object, and the types of its columns and expressions.
pub fn statistics_key_types(object: Oid) -> Option<(Oid, Vec<Oid>)> {
    let catalog = Relation::open(statistics::CATALOG, Lock::Read);
    let key = Key::oid(statistics::OID, object);
    let mut scan = Scan::table(&catalog, Snapshot::Current, [key]);
    let row = scan.next_row()?;
    let table = row.oid(statistics::TABLE);
    let columns = row.get(statistics::KEYS);
    let expressions = row.get(statistics::EXPRESSIONS);
    Some((table, key_types(table, columns, expressions)))
}

fn key_types(table: Oid, columns: Option<Datum>, expressions: Option<Datum>) -> Vec<Oid> {
    let mut types = Vec::new();
    // SAFETY: the callers pass an int2vector of column numbers, with zero for an expression, and
    // the text of a list of expressions.
    unsafe {
        if let Some(columns) = columns {
            let columns = &*columns.cast_mut_ptr::<pg_sys::int2vector>();
            let numbers = columns.values.as_slice(columns.dim1 as usize);
            types.extend(
                numbers.iter().filter_map(|&number| valid(pg_sys::get_atttype(table, number))),
            );
        }
        if let Some(text) = expressions {
            let list: *mut pg_sys::List =
                pg_sys::stringToNode(pg_sys::text_to_cstring(text.cast_mut_ptr())).cast();
            types.extend(
                (0..(*list).length).map(|at| pg_sys::exprType(pg_sys::list_nth(list, at).cast())),
            );
        }
    }
    types
}

/// Changes what [`Relation::missing_value`] returns. `value` is a varlena of the column's type.
pub fn set_missing_value(table: &Relation, column: &Column, value: Datum) {
    let attributes = Relation::open(pg_sys::AttributeRelationId, Lock::Write);
    let mut changed = [pg_sys::Anum_pg_attribute_attmissingval as i32];
    // SAFETY: the column exists, and the caller holds the lock that adding it took.
    unsafe {
        let old = pg_sys::SearchSysCacheCopyAttNum(table.oid(), column.number);
        assert!(!old.is_null());
        let alignment =
            (*pg_sys::heap_tuple_get_struct::<pg_sys::FormData_pg_attribute>(old)).attalign;
        let list =
            pg_sys::construct_array([value].as_mut_ptr(), 1, column.type_oid, -1, false, alignment);
        let new = pg_sys::heap_modify_tuple_by_cols(
            old,
            attributes.descriptor(),
            1,
            changed.as_mut_ptr(),
            [list.into()].as_mut_ptr(),
            [false].as_mut_ptr(),
        );
        pg_sys::CatalogTupleUpdate(attributes.as_ptr(), &raw mut (*new).t_self, new);
    }
}
