//! Reads PostgreSQL's raw parse tree.

#![allow(unsafe_code)]

use std::ffi::{CStr, c_char};

use marray::Result;
use marray::ops::Op;
use pgrx::PgSqlErrorCode::ERRCODE_FEATURE_NOT_SUPPORTED;
use pgrx::is_a;
use pgrx::pg_sys::{self, A_Expr_Kind, BoolExprType, List, NodeTag};

use super::parser::ErrorCursor;
use crate::{datum, error};

/// One node of the tree.
#[derive(Clone, Copy)]
pub struct ParseNode<'a> {
    raw: *mut pg_sys::Node,
    cursor: &'a ErrorCursor,
    /// Set once the NOT of `IS NOT NULL`, `NOT IN` or `NOT BETWEEN` has been read.
    plain: bool,
}

/// What a node is, with its children still unread.
pub enum Expr<'a> {
    Null,
    Bool(bool),
    /// A number, or a string that should be one.
    Literal(String),
    Name(String),
    Parameter(usize),
    Operator(String, Vec<ParseNode<'a>>),
    Function(String, Vec<ParseNode<'a>>),
    /// AND, OR or NOT.
    Logic(Op, Vec<ParseNode<'a>>),
    IsNull(ParseNode<'a>),
    Between(ParseNode<'a>, ParseNode<'a>, ParseNode<'a>),
    In(ParseNode<'a>, Vec<ParseNode<'a>>),
    Negated(ParseNode<'a>),
    Case {
        value: Option<ParseNode<'a>>,
        whens: Vec<(ParseNode<'a>, ParseNode<'a>)>,
        otherwise: Option<ParseNode<'a>>,
    },
    /// To the cell type with this name.
    Cast(ParseNode<'a>, String),
    Subscripts(ParseNode<'a>, Vec<Selector<'a>>),
}

/// One subscript after an array.
pub enum Selector<'a> {
    Band(String),
    Index(ParseNode<'a>),
}

fn unsupported(what: &str) -> ! {
    let hint = "An expression has axis names, $1 and so on, subscripts, numbers, operators, \
                casts, CASE and maths functions.";
    error::report(
        ERRCODE_FEATURE_NOT_SUPPORTED,
        format!("md_generate does not support {what}"),
        None,
        Some(hint),
    )
}

/// # Safety
/// `text` is a C string.
unsafe fn string(text: *const c_char) -> Result<String> {
    // SAFETY: by the contract above; the result is copied at once.
    unsafe { datum::to_utf8(CStr::from_ptr(text).to_bytes()).map(str::to_owned) }
}

impl<'a> ParseNode<'a> {
    /// # Safety
    /// `statements` is what the parser made of a PL/pgSQL expression.
    pub(super) unsafe fn root(statements: *mut List, cursor: &'a ErrorCursor) -> Self {
        // SAFETY: that is one SELECT.
        unsafe {
            let select = &*(*pg_sys::list_nth(statements, 0).cast::<pg_sys::RawStmt>())
                .stmt
                .cast::<pg_sys::SelectStmt>();
            let whole = ParseNode { raw: std::ptr::null_mut(), cursor, plain: false };
            // This grammar also takes the clauses of a SELECT after the expression.
            let lists = [
                select.distinctClause,
                select.fromClause,
                select.groupClause,
                select.windowClause,
                select.sortClause,
                select.lockingClause,
            ];
            let nodes =
                [select.whereClause, select.havingClause, select.limitCount, select.limitOffset];
            let targets = whole.list(select.targetList);
            let target = targets.first().map(|target| &*target.raw.cast::<pg_sys::ResTarget>());
            let alone = targets.len() == 1
                && lists.iter().all(|list| list.is_null())
                && nodes.iter().all(|node| node.is_null());
            let Some(target) = target.filter(|target| alone && target.name.is_null()) else {
                unsupported("anything but a single expression");
            };
            whole.child(target.val)
        }
    }

    /// Makes errors from here on point at this node.
    pub fn blame(self) {
        // SAFETY: `raw` is a parse node, and the tag is checked before each cast.
        let location = unsafe {
            match (*self.raw).type_ {
                // The operator itself, not its first operand.
                NodeTag::T_A_Expr => (*self.raw.cast::<pg_sys::A_Expr>()).location,
                NodeTag::T_TypeCast => (*(*self.raw.cast::<pg_sys::TypeCast>()).typeName).location,
                NodeTag::T_A_Indirection => {
                    pg_sys::exprLocation((*self.raw.cast::<pg_sys::A_Indirection>()).arg)
                }
                _ => pg_sys::exprLocation(self.raw),
            }
        };
        if location >= 0 {
            self.cursor.blamed.set(location);
        }
    }

    fn child<T>(self, raw: *mut T) -> Self {
        Self { raw: raw.cast(), plain: false, ..self }
    }

    fn optional<T>(self, raw: *mut T) -> Option<Self> {
        (!raw.is_null()).then(|| self.child(raw))
    }

    /// # Safety
    /// `list` is null, or a list of parse nodes.
    unsafe fn list(self, list: *mut List) -> Vec<Self> {
        // SAFETY: the caller passes a list of nodes, and an empty list is null.
        unsafe {
            (0..list.as_ref().map_or(0, |list| list.length))
                .map(|index| self.child(pg_sys::list_nth(list, index)))
                .collect()
        }
    }

    /// A dotted name.
    ///
    /// # Safety
    /// `list` is null, or a list of parse nodes.
    unsafe fn name(self, list: *mut List) -> Result<String> {
        // SAFETY: the caller passes a list of nodes, and the tag is checked before the cast.
        unsafe {
            let part = |node: Self| match is_a(node.raw, NodeTag::T_String) {
                true => string((*node.raw.cast::<pg_sys::String>()).sval),
                false => unsupported("*"),
            };
            Ok(self.list(list).into_iter().map(part).collect::<Result<Vec<_>>>()?.join("."))
        }
    }

    /// Tells what this node is. One that the language lacks raises an error.
    pub fn read(self) -> Result<Expr<'a>> {
        // SAFETY: `raw` is a parse node, and each arm casts it to the type that its tag names.
        unsafe {
            pg_sys::check_stack_depth();
            self.blame();
            Ok(match (*self.raw).type_ {
                NodeTag::T_A_Const => constant(&*self.raw.cast())?,
                NodeTag::T_ColumnRef => {
                    Expr::Name(self.name((*self.raw.cast::<pg_sys::ColumnRef>()).fields)?)
                }
                NodeTag::T_ParamRef => {
                    Expr::Parameter((*self.raw.cast::<pg_sys::ParamRef>()).number.max(0) as usize)
                }
                NodeTag::T_A_Expr => self.operator(&*self.raw.cast())?,
                NodeTag::T_FuncCall => {
                    let call = &*self.raw.cast::<pg_sys::FuncCall>();
                    let decorated = call.agg_star || call.agg_distinct || call.func_variadic;
                    if decorated
                        || !call.agg_order.is_null()
                        || !call.agg_filter.is_null()
                        || !call.over.is_null()
                    {
                        unsupported("aggregates, windows or VARIADIC");
                    }
                    Expr::Function(self.name(call.funcname)?, self.list(call.args))
                }
                NodeTag::T_CoalesceExpr => Expr::Function(
                    "coalesce".into(),
                    self.list((*self.raw.cast::<pg_sys::CoalesceExpr>()).args),
                ),
                NodeTag::T_MinMaxExpr => {
                    let call = &*self.raw.cast::<pg_sys::MinMaxExpr>();
                    let name =
                        if call.op == pg_sys::MinMaxOp::IS_LEAST { "least" } else { "greatest" };
                    Expr::Function(name.into(), self.list(call.args))
                }
                NodeTag::T_BoolExpr => {
                    let logic = &*self.raw.cast::<pg_sys::BoolExpr>();
                    let op = match logic.boolop {
                        BoolExprType::AND_EXPR => Op::And,
                        BoolExprType::OR_EXPR => Op::Or,
                        _ => Op::Not,
                    };
                    Expr::Logic(op, self.list(logic.args))
                }
                NodeTag::T_NullTest => {
                    let test = &*self.raw.cast::<pg_sys::NullTest>();
                    self.unless_negated(
                        test.nulltesttype == pg_sys::NullTestType::IS_NOT_NULL,
                        Expr::IsNull(self.child(test.arg)),
                    )
                }
                NodeTag::T_CaseExpr => {
                    let case = &*self.raw.cast::<pg_sys::CaseExpr>();
                    let whens = self
                        .list(case.args)
                        .into_iter()
                        .map(|when| &*when.raw.cast::<pg_sys::CaseWhen>());
                    let whens = whens
                        .map(|when| (self.child(when.expr), self.child(when.result)))
                        .collect();
                    Expr::Case {
                        value: self.optional(case.arg),
                        whens,
                        otherwise: self.optional(case.defresult),
                    }
                }
                NodeTag::T_TypeCast => {
                    let cast = &*self.raw.cast::<pg_sys::TypeCast>();
                    let ty = &*cast.typeName;
                    if !ty.arrayBounds.is_null() || !ty.typmods.is_null() || ty.setof {
                        unsupported("a cast to anything but a cell type");
                    }
                    Expr::Cast(self.child(cast.arg), cell_type(self.name(ty.names)?))
                }
                NodeTag::T_A_Indirection => {
                    let access = &*self.raw.cast::<pg_sys::A_Indirection>();
                    let subscripts =
                        self.list(access.indirection).into_iter().map(|node| node.subscript());
                    Expr::Subscripts(self.child(access.arg), subscripts.collect::<Result<_>>()?)
                }
                NodeTag::T_SubLink => unsupported("subqueries"),
                _ => unsupported("this kind of expression"),
            })
        }
    }

    fn unless_negated(self, negated: bool, plain: Expr<'a>) -> Expr<'a> {
        if negated && !self.plain { Expr::Negated(Self { plain: true, ..self }) } else { plain }
    }

    /// # Safety
    /// `expression` is this node, as the parser made it.
    unsafe fn operator(self, expression: &pg_sys::A_Expr) -> Result<Expr<'a>> {
        let left = self.optional(expression.lexpr);
        let right = self.optional(expression.rexpr);
        // SAFETY: for IN and BETWEEN the right operand is a list, of two nodes for BETWEEN.
        unsafe {
            let sign = self.name(expression.name)?;
            let both = left.into_iter().chain(right).collect();
            Ok(match (expression.kind, left) {
                (A_Expr_Kind::AEXPR_OP, _) => Expr::Operator(sign, both),
                (A_Expr_Kind::AEXPR_NULLIF, _) => Expr::Function("nullif".into(), both),
                (A_Expr_Kind::AEXPR_IN, Some(left)) => self.unless_negated(
                    sign != "=",
                    Expr::In(left, self.list(expression.rexpr.cast())),
                ),
                (
                    kind @ (A_Expr_Kind::AEXPR_BETWEEN | A_Expr_Kind::AEXPR_NOT_BETWEEN),
                    Some(left),
                ) => {
                    let ends = self.list(expression.rexpr.cast());
                    self.unless_negated(
                        kind == A_Expr_Kind::AEXPR_NOT_BETWEEN,
                        Expr::Between(left, ends[0], ends[1]),
                    )
                }
                _ => unsupported("this kind of operator"),
            })
        }
    }

    /// `[index]`, `['band']` or `.band`.
    ///
    /// # Safety
    /// This node is an item of an `A_Indirection`.
    unsafe fn subscript(self) -> Result<Selector<'a>> {
        // SAFETY: `raw` is a parse node, and each tag is checked before its cast.
        unsafe {
            if is_a(self.raw, NodeTag::T_String) {
                return string((*self.raw.cast::<pg_sys::String>()).sval).map(Selector::Band);
            }
            let indices = self.raw.cast::<pg_sys::A_Indices>();
            if !is_a(self.raw, NodeTag::T_A_Indices) || (*indices).is_slice {
                unsupported("a range as a subscript");
            }
            let index = (*indices).uidx;
            match is_a(index, NodeTag::T_A_Const).then(|| &*index.cast::<pg_sys::A_Const>()) {
                Some(constant)
                    if !constant.isnull && constant.val.node.type_ == NodeTag::T_String =>
                {
                    string(constant.val.sval.sval).map(Selector::Band)
                }
                _ => Ok(Selector::Index(self.child(index))),
            }
        }
    }
}

fn constant(constant: &pg_sys::A_Const) -> Result<Expr<'static>> {
    // SAFETY: the tag says which member of the union is set.
    unsafe {
        Ok(match constant.val.node.type_ {
            _ if constant.isnull => Expr::Null,
            NodeTag::T_Boolean => Expr::Bool(constant.val.boolval.boolval),
            NodeTag::T_Integer => Expr::Literal(constant.val.ival.ival.to_string()),
            NodeTag::T_Float => Expr::Literal(string(constant.val.fval.fval)?),
            NodeTag::T_String => Expr::Literal(string(constant.val.sval.sval)?),
            _ => unsupported("bit strings"),
        })
    }
}

/// The grammar turns `bigint` into `pg_catalog.int8`, while a bare `int8` is the 8-bit cell type.
fn cell_type(name: String) -> String {
    match name.strip_prefix("pg_catalog.").unwrap_or(&name) {
        "int8" if name != "int8" => "int64",
        "int2" => "int16",
        "int4" => "int32",
        "float4" => "float32",
        "float8" => "float64",
        other => other,
    }
    .to_owned()
}
