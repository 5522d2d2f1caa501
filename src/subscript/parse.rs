//! Gives subscripts their types when a query is parsed.

use std::ptr::null_mut;

use pgrx::PgSqlErrorCode::ERRCODE_DATATYPE_MISMATCH;
use pgrx::is_a;
use pgrx::pg_sys::{self, CoercionContext, CoercionForm, List, Node, NodeTag, Oid, ParseState};

use crate::error::OrRaise;
use crate::{boundary, datum, error, pg};

/// The lower subscript of something that is not a range.
const MARKER: &[u8] = b"at";

/// Fills in the node's lists of upper and lower subscripts from what the query says.
pub(super) unsafe extern "C-unwind" fn transform(
    reference: *mut pg_sys::SubscriptingRef,
    indirection: *mut List,
    state: *mut ParseState,
    _is_slice: bool,
    _is_assignment: bool,
) {
    // SAFETY: the parser calls this, with the arguments that `fill_in` needs.
    unsafe { boundary::enter(|| fill_in(reference, indirection, state)) }
}

/// # Safety
/// The arguments are the parser's: a node to fill in, and a non-empty list of `A_Indices`.
unsafe fn fill_in(
    reference: *mut pg_sys::SubscriptingRef,
    indirection: *mut List,
    state: *mut ParseState,
) {
    // SAFETY: by the contract above.
    unsafe {
        let mut uppers = null_mut();
        let mut lowers = null_mut();
        // Positions and bands since the last range. They get markers only if another follows.
        let mut singles = 0;
        for index in 0..(*indirection).length {
            let indices: *mut pg_sys::A_Indices = pg_sys::list_nth(indirection, index).cast();
            let [lower, upper] =
                [(*indices).lidx, (*indices).uidx].map(|raw| match raw.is_null() {
                    true => raw,
                    false => pg_sys::transformExpr(state, raw, (*state).p_expr_kind),
                });
            if !(*indices).is_slice || (is_marker(lower) && !upper.is_null()) {
                uppers = pg_sys::lappend(uppers, position_or_band(state, upper).cast());
                singles += 1;
                continue;
            }
            for _ in 0..std::mem::take(&mut singles) {
                lowers = pg_sys::lappend(lowers, marker().cast());
            }
            lowers = pg_sys::lappend(lowers, coerce(state, lower, pg_sys::INT8OID).cast());
            uppers = pg_sys::lappend(uppers, coerce(state, upper, pg_sys::INT8OID).cast());
        }
        (*reference).refupperindexpr = uppers;
        (*reference).reflowerindexpr = lowers;
        (*reference).refrestype = (*reference).refcontainertype;
        // A window may have fewer axes than the column. For an assignment PostgreSQL puts the
        // column's modifier back, once it has converted the value.
        (*reference).reftypmod = -1;
    }
}

unsafe fn marker() -> *mut Node {
    let text = datum::from_bytes(MARKER).or_raise();
    // SAFETY: the arguments describe a `text` constant.
    unsafe {
        pg_sys::makeConst(
            pg_sys::TEXTOID,
            -1,
            pg_sys::DEFAULT_COLLATION_OID,
            -1,
            text,
            false,
            false,
        )
        .cast()
    }
}

/// # Safety
/// `node` is null or an expression.
unsafe fn is_marker(node: *mut Node) -> bool {
    let constant: *mut pg_sys::Const = node.cast();
    // SAFETY: `node` is null or an expression, and its tag and type are checked before use.
    unsafe {
        is_a(node, NodeTag::T_Const)
            && (*constant).consttype == pg_sys::TEXTOID
            && !(*constant).constisnull
            && datum::bytes((*constant).constvalue) == Ok(MARKER)
    }
}

/// Strings and untyped literals become `text`, and anything else `bigint`.
///
/// # Safety
/// `state` is the parser's, and `node` is an expression.
unsafe fn position_or_band(state: *mut ParseState, node: *mut Node) -> *mut Node {
    let mut category = 0;
    let mut preferred = false;
    // SAFETY: `node` is an expression.
    unsafe {
        pg_sys::get_type_category_preferred(pg_sys::exprType(node), &mut category, &mut preferred);
        let is_text =
            [pg_sys::TYPCATEGORY_STRING, pg_sys::TYPCATEGORY_UNKNOWN].contains(&(category as u8));
        coerce(state, node, if is_text { pg_sys::TEXTOID } else { pg_sys::INT8OID })
    }
}

/// Converts a subscript to a type as an assignment would, or raises an error.
///
/// # Safety
/// `state` is the parser's, and `node` is null or an expression.
unsafe fn coerce(state: *mut ParseState, node: *mut Node, target: Oid) -> *mut Node {
    if node.is_null() {
        return node;
    }
    // SAFETY: `node` is an expression.
    unsafe {
        let ty = pg_sys::exprType(node);
        let context = CoercionContext::COERCION_ASSIGNMENT;
        let form = CoercionForm::COERCE_IMPLICIT_CAST;
        let coerced = pg_sys::coerce_to_target_type(state, node, ty, target, -1, context, form, -1);
        if coerced.is_null() {
            let message = format!("an marray subscript cannot have type {}", pg::type_name(ty));
            error::report(
                ERRCODE_DATATYPE_MISMATCH,
                message,
                None,
                Some("Bounds and positions are integers, and a band is its name."),
            );
        }
        coerced
    }
}
