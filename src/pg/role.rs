//! Who is asking, and acting as someone else.

use pgrx::PgSqlErrorCode;
use pgrx::pg_sys::{self, Oid};

use super::versions;
use crate::error;

/// Whether the caller has each of `privileges` on a table. Inside a `SECURITY DEFINER` function
/// both its owner and whoever called it must have them.
pub fn caller_has_privileges(table: Oid, privileges: &[u32]) -> bool {
    // SAFETY: catalog lookups.
    unsafe {
        [pg_sys::GetUserId(), pg_sys::GetOuterUserId()].into_iter().all(|role| {
            privileges.iter().all(|&privilege| {
                pg_sys::pg_class_aclcheck(table, role, privilege as _)
                    == pg_sys::AclResult::ACLCHECK_OK
            })
        })
    }
}

/// Whether the current user is a superuser.
pub fn is_superuser() -> bool {
    // SAFETY: a catalog lookup.
    unsafe { pg_sys::superuser() }
}

/// Whether the caller may read every row of a table. As above, that goes for both roles.
pub fn caller_sees_all_rows(table: Oid) -> bool {
    // SAFETY: catalog lookups.
    let is_filtered = unsafe {
        [pg_sys::GetUserId(), pg_sys::GetOuterUserId()].into_iter().any(|role| {
            pg_sys::check_enable_rls(table, role, true) as u32
                == pg_sys::CheckEnableRlsResult::RLS_ENABLED
        })
    };
    !is_filtered && caller_has_privileges(table, &[pg_sys::ACL_SELECT])
}

/// Fails unless the current user has the rights of a table's owner.
pub fn check_owns(table: Oid) {
    let Some(class) = super::catalog::class(table) else {
        let message = format!("relation with OID {} does not exist", table.to_u32());
        error::report(PgSqlErrorCode::ERRCODE_UNDEFINED_TABLE, message, None, None)
    };
    // SAFETY: a catalog lookup.
    if !unsafe { pg_sys::has_privs_of_role(pg_sys::GetUserId(), class.relowner) } {
        let message = format!("must be owner of table {}", super::catalog::name_of(&class));
        error::report(PgSqlErrorCode::ERRCODE_INSUFFICIENT_PRIVILEGE, message, None, None);
    }
}

/// Fails unless the caller could name this function in a query and call it.
pub fn check_may_call(function: Oid) {
    // SAFETY: catalog lookups for a function that exists. The hooks are those of a call by name.
    unsafe {
        let schema = pg_sys::get_func_namespace(function);
        pg_sys::aclcheck_error(
            versions::may_use_schema(schema),
            pg_sys::ObjectType::OBJECT_SCHEMA,
            pg_sys::get_namespace_name(schema),
        );
        pg_sys::aclcheck_error(
            versions::may_execute(function),
            pg_sys::ObjectType::OBJECT_FUNCTION,
            pg_sys::get_func_name(function),
        );
        if std::ptr::read(&raw const pg_sys::object_access_hook).is_some() {
            pg_sys::RunNamespaceSearchHook(schema, true);
            pg_sys::RunFunctionExecuteHook(function);
        }
    }
}

/// Runs `work` as `role`, under the restrictions that PostgreSQL's maintenance commands use.
///
/// A caller that lacks the role's rights does not get to choose what its names mean.
pub fn as_role<T>(role: Oid, work: impl FnOnce() -> T) -> T {
    let mut user = Oid::INVALID;
    let mut context = 0;
    // SAFETY: the user and the settings are put back below, or by the abort that follows an error.
    unsafe {
        pg_sys::GetUserIdAndSecContext(&mut user, &mut context);
        pg_sys::SetUserIdAndSecContext(
            role,
            context | pg_sys::SECURITY_RESTRICTED_OPERATION as i32,
        );
        let level = pg_sys::NewGUCNestLevel();
        if !pg_sys::has_privs_of_role(user, role) {
            pg_sys::set_config_option(
                c"search_path".as_ptr(),
                c"pg_catalog, pg_temp".as_ptr(),
                pg_sys::GucContext::PGC_USERSET,
                pg_sys::GucSource::PGC_S_SESSION,
                pg_sys::GucAction::GUC_ACTION_SAVE,
                true,
                0,
                false,
            );
        }
        let result = work();
        pg_sys::AtEOXact_GUC(false, level);
        pg_sys::SetUserIdAndSecContext(user, context);
        result
    }
}
