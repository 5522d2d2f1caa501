//! Finding one type inside another.

use pgrx::pg_sys::{self, Oid};

use super::{Lock, Relation, text};

/// How values of one type hold values of another.
#[derive(Clone, Copy, PartialEq)]
pub enum Holding {
    No,
    /// It is that type, or a domain over it.
    Directly,
    /// Inside an array, a composite or a range.
    Nested,
}

/// Looks for `wanted` in `outer`, through any depth of domains, arrays, composites and ranges.
pub fn holding(outer: Oid, wanted: Oid) -> Holding {
    if outer.to_u32() < pg_sys::FirstNormalObjectId {
        return Holding::No;
    }
    // SAFETY: catalog lookups, which return an invalid OID for a type of another kind.
    let parts = unsafe {
        pg_sys::check_stack_depth();
        let base = pg_sys::getBaseType(outer);
        if base == wanted {
            return Holding::Directly;
        }
        let mut parts = vec![
            pg_sys::get_element_type(base),
            pg_sys::get_range_subtype(base),
            pg_sys::get_multirange_range(base),
        ];
        let composite = pg_sys::get_typ_typrelid(base);
        if composite != Oid::INVALID {
            let composite = Relation::open(composite, Lock::Read);
            // REFRESH ... CONCURRENTLY keeps such rows in a table of its own while it runs.
            if !composite.is_transient() {
                parts.extend(composite.columns().iter().map(|column| column.type_oid));
            }
        }
        parts
    };
    let nested = parts.into_iter().any(|part| holding(part, wanted) != Holding::No);
    if nested { Holding::Nested } else { Holding::No }
}

/// A type's name as SQL writes it, for a message.
pub fn type_name(oid: Oid) -> String {
    // SAFETY: returns a C string, or raises an error.
    unsafe { text(pg_sys::format_type_be(oid)) }
}

/// Whether a type is a domain with a constraint, of its own or inherited.
pub fn has_constraints(oid: Oid) -> bool {
    // SAFETY: a lookup in the cache of types, for a type that exists.
    unsafe { pg_sys::DomainHasConstraints(oid) }
}

/// Fails unless a value of a domain's base type passes the domain's constraints.
pub fn check_domain(value: pg_sys::Datum, domain: Oid) {
    if has_constraints(domain) {
        // SAFETY: the callers pass such a value. Nothing is kept for a later call.
        unsafe {
            pg_sys::domain_check(value, false, domain, std::ptr::null_mut(), std::ptr::null_mut())
        }
    }
}

/// The type of a table's column, if there is such a column.
pub fn column_type(table: Oid, column: i16) -> Option<Oid> {
    // SAFETY: a lookup that returns an invalid OID when there is nothing to find.
    Some(unsafe { pg_sys::get_atttype(table, column) }).filter(|&oid| oid != Oid::INVALID)
}
