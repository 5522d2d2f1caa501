//! What the expressions that the catalogs keep for a table say of its columns.

use std::ffi::CStr;
use std::ptr::null_mut;

use pgrx::pg_sys::ffi::pg_guard_ffi_boundary;
use pgrx::pg_sys::{self, NodeTag, Oid};

use super::{Key, Lock, Relation, Scan, Snapshot, list_items, list_oids, text};

// pgrx has no bindings for pg_publication_rel and partition.h.
const PUBLISHED: Oid = Oid::from_u32(6106);
const PUBLISHED_BY_TABLE: Oid = Oid::from_u32(6113);
const PUBLISHED_TABLE: i16 = 3;
const PUBLISHED_FILTER: i16 = 4;

unsafe extern "C-unwind" {
    fn get_partition_ancestors(partition: Oid) -> *mut pg_sys::List;
}

/// A constraint of the form `CHECK (f(column, 'text'))`.
pub struct Annotation {
    pub name: String,
    pub column: i16,
    pub text: String,
}

/// The constraints of that form whose names start with `prefix`.
pub fn annotations(table: &Relation, prefix: &str) -> Vec<Annotation> {
    // SAFETY: the descriptor has so many constraints, whose texts are C strings. They are copied
    // before anything could rebuild it.
    unsafe {
        let constraints = (*table.descriptor()).constr.as_ref();
        let Some(all) = constraints.filter(|all| all.num_check > 0) else { return Vec::new() };
        let checks = std::slice::from_raw_parts(all.check, all.num_check.into());
        let is_wanted = |check: &&pg_sys::ConstrCheck| {
            CStr::from_ptr(check.ccname).to_bytes().starts_with(prefix.as_bytes())
        };
        let copy = |check: &pg_sys::ConstrCheck| {
            (CStr::from_ptr(check.ccname).to_owned(), CStr::from_ptr(check.ccbin).to_owned())
        };
        let wanted: Vec<_> = checks.iter().filter(is_wanted).map(copy).collect();
        wanted.iter().filter_map(|(name, tree)| annotation(name, tree)).collect()
    }
}

/// # Safety
/// `tree` is the text of an expression.
unsafe fn annotation(name: &CStr, tree: &CStr) -> Option<Annotation> {
    // SAFETY: by the contract above, and each tag is checked before its cast.
    unsafe {
        let call: *mut pg_sys::Node = pg_sys::stringToNode(tree.as_ptr()).cast();
        if !pgrx::is_a(call, NodeTag::T_FuncExpr) {
            return None;
        }
        let last = list_items::<pg_sys::Node>((*call.cast::<pg_sys::FuncExpr>()).args).last()?;
        let constant =
            pgrx::is_a(last, NodeTag::T_Const).then(|| &*last.cast::<pg_sys::Const>())?;
        if constant.consttype != pg_sys::TEXTOID || constant.constisnull {
            return None;
        }
        Some(Annotation {
            name: text(name.as_ptr()),
            column: *columns_in(call).first()?,
            text: text(pg_sys::text_to_cstring(constant.constvalue.cast_mut_ptr())),
        })
    }
}

/// # Safety
/// `expression` is one over a single table.
unsafe fn columns_in(expression: *mut pg_sys::Node) -> Vec<i16> {
    let mut set = null_mut();
    // SAFETY: by the contract above.
    unsafe {
        pg_sys::pull_varattnos(expression, 1, &mut set);
        members(set)
    }
}

/// # Safety
/// `set` is null, or a set of columns as PostgreSQL numbers them there.
unsafe fn members(set: *mut pg_sys::Bitmapset) -> Vec<i16> {
    // SAFETY: by the contract above.
    let next =
        |&member: &i32| Some(unsafe { pg_sys::bms_next_member(set, member) }).filter(|&at| at >= 0);
    let numbers = std::iter::successors(next(&-1), next);
    let columns = numbers.map(|at| (at + pg_sys::FirstLowInvalidHeapAttributeNumber) as i16);
    columns.filter(|&column| column > 0).collect()
}

/// The columns by which a subscriber finds the table's rows.
pub fn identity_columns(table: &Relation) -> Vec<i16> {
    if table.class().relreplident as u8 == pg_sys::REPLICA_IDENTITY_FULL {
        return table.columns().iter().map(|column| column.number).collect();
    }
    let kind = pg_sys::IndexAttrBitmapKind::INDEX_ATTR_BITMAP_IDENTITY_KEY;
    // SAFETY: the table is open.
    unsafe { members(pg_sys::RelationGetIndexAttrBitmap(table.as_ptr(), kind)) }
}

/// The columns that a publication's row filter reads, on the table or on one that it is part of.
pub fn filter_columns(table: &Relation) -> Vec<i16> {
    let oid = table.oid();
    let mut tables = vec![oid];
    if table.class().relispartition {
        // SAFETY: returns a list of OIDs.
        tables.extend(unsafe { list_oids(pg_guard_ffi_boundary(|| get_partition_ancestors(oid))) });
    }
    let published = Relation::open(PUBLISHED, Lock::Read);
    let index = Relation::open(PUBLISHED_BY_TABLE, Lock::Read);
    let mut columns = Vec::new();
    for filtered in tables {
        let key = Key::oid(PUBLISHED_TABLE, filtered);
        let mut scan = Scan::index(&published, &index, Snapshot::Current, [key]);
        while let Some(row) = scan.next_row() {
            let Some(filter) = row.get(PUBLISHED_FILTER) else { continue };
            // SAFETY: the column has the text of an expression. A partition has its columns' names.
            unsafe {
                let filter = pg_sys::stringToNode(pg_sys::text_to_cstring(filter.cast_mut_ptr()));
                for column in columns_in(filter.cast()) {
                    columns.push(pg_sys::get_attnum(
                        oid,
                        pg_sys::get_attname(filtered, column, false),
                    ));
                }
            }
        }
    }
    columns
}
