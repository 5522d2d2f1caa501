//! PostGIS's `geometry` and `geography` as arguments. PostGIS need not be installed, so they are
//! known by the catalogs alone, and read in the form in which they are sent to a client.

use std::ffi::CStr;

use marray::Result;
use marray_pictures::{Edges, Shape};
use pgrx::pg_sys::{self, Oid, SysCacheIdentifier};

use super::Arg;
use crate::datum;

/// The shape, if the argument has one of the two types.
pub(super) fn shape(arg: Arg) -> Result<Option<Shape>> {
    let Some((edges, send)) = spatial_type(arg.base_type()) else { return Ok(None) };
    // SAFETY: a type's send function takes a value of that type, and gives a `bytea` in the current
    // context, which lasts for the call.
    let bytes = unsafe { datum::bytes(pg_sys::OidSendFunctionCall(send, arg.value()).into()) }?;
    Shape::from_ewkb(bytes, edges).map(Some)
}

/// The edges and the send function of a type of PostGIS. Any role can give a type the same name,
/// but only a superuser can make a base type.
fn spatial_type(ty: Oid) -> Option<(Edges, Oid)> {
    // SAFETY: the fixed part of the row is copied before the row is released.
    let row = unsafe {
        let tuple = pg_sys::SearchSysCache1(SysCacheIdentifier::TYPEOID as _, ty.into());
        if tuple.is_null() {
            return None;
        }
        let row = *pg_sys::heap_tuple_get_struct::<pg_sys::FormData_pg_type>(tuple);
        pg_sys::ReleaseSysCache(tuple);
        row
    };
    // SAFETY: a name ends in a NUL.
    let edges = match unsafe { CStr::from_ptr(row.typname.data.as_ptr()) }.to_bytes() {
        b"geometry" => Edges::Straight,
        b"geography" => Edges::GreatCircles,
        _ => return None,
    };
    // SAFETY: lookups that give an invalid OID when there is nothing to find.
    let is_of_postgis = unsafe {
        let parent = pg_sys::getExtensionOfObject(pg_sys::TypeRelationId, ty);
        parent != Oid::INVALID && parent == pg_sys::get_extension_oid(c"postgis".as_ptr(), true)
    };
    let is_base = row.typtype as u8 == pg_sys::TYPTYPE_BASE && row.typsend != Oid::INVALID;
    (is_of_postgis && is_base).then_some((edges, row.typsend))
}
