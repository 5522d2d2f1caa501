//! Gives each operation its result type, and its kernel the argument types it takes.
//!
//! An integer result has the smallest type that holds every value its operands' types allow.
//! Floats follow NumPy 2. A scalar has no type of its own: an integer counts by its value, and a
//! float never widens `float32`.

use super::{Graph, Id};
use crate::cell::CellType::{self, Bool, Float32, Float64, Int64, Uint64};
use crate::cell::Scalar;
use crate::op::Op;
use crate::{Error, Result};

type Range = (i128, i128);

/// An operand within one band.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Term {
    Node(Id),
    /// An integer within 64 bits, signed or not, or a float.
    Scalar(Scalar),
    Null,
}

pub(crate) fn apply(graph: &mut Graph, op: Op, terms: &[Term]) -> Result<Id> {
    Typer { graph, op }.apply(op, terms)
}

pub(crate) fn float_type(graph: &mut Graph, terms: &[Term]) -> CellType {
    Typer { graph, op: Op::Cast }.float_type(terms)
}

/// The type of a choice between cells of two types.
pub(crate) fn common_type(a: CellType, b: CellType) -> Result<CellType> {
    let graph = &mut Graph::default();
    let terms = [Term::Node(graph.constant(a, None)?), Term::Node(graph.constant(b, None)?)];
    Ok(Typer { graph, op: Op::Where }.common(&terms))
}

/// A term as a node of type `ty`. A scalar out of range is an error at once.
pub(crate) fn convert(graph: &mut Graph, term: Term, ty: CellType) -> Result<Id> {
    match term {
        Term::Node(id) => graph.cast(id, ty),
        Term::Scalar(value) => graph.constant(ty, Some(value.cast(ty)?)),
        Term::Null => graph.constant(ty, None),
    }
}

struct Typer<'a> {
    graph: &'a mut Graph,
    /// What the user wrote, for errors.
    op: Op,
}

impl Typer<'_> {
    fn apply(&mut self, op: Op, terms: &[Term]) -> Result<Id> {
        use Op::*;
        let int = |value| Term::Scalar(Scalar::Int(value));
        let integers = terms.iter().all(|&term| self.range(term).is_some());
        match (op, terms) {
            (Gt, &[a, b]) => self.compare(Lt, b, a),
            (Ge, &[a, b]) => self.compare(Le, b, a),
            (Lt | Le | Eq | Ne | Same, &[a, b]) => self.compare(op, a, b),
            (Where, &[condition, yes, no]) => {
                let condition = self.condition(condition)?;
                let ty = self.common(&[yes, no]);
                let args = [condition, self.to(yes, ty)?, self.to(no, ty)?];
                self.graph.apply(Where, ty, &args)
            }
            (Mask, &[a, keep]) => self.apply(Where, &[keep, a, Term::Null]),
            (NullIf, &[a, value]) => {
                let same = self.compare(Same, a, value)?;
                let no = self.graph.constant(Bool, Some(Scalar::FALSE))?;
                let same = self.graph.apply(Coalesce, Bool, &[same, no])?;
                self.apply(Where, &[Term::Node(same), Term::Null, a])
            }
            (IsNull, &[a]) => {
                let a = self.to(a, self.common(&[a]))?;
                self.graph.apply(IsNull, Bool, &[a])
            }
            (Coalesce, [_, _]) => self.uniform(op, self.common(terms), terms),
            (And | Or | Xor | Least | Greatest, [_, _]) if self.common(terms) == Bool => {
                self.uniform(op, Bool, terms)
            }
            (And | Or | Xor | Shl | Shr | Not, _) if !integers => Err(Error::WrongType {
                operation: self.op.symbol(),
                expected: "integer or bool",
                actual: self.float_type(terms),
            }),
            (Re, &[a]) => self.to(a, self.common(terms)),
            (Im, &[a]) => {
                let ty = self.common(terms);
                let is_null = self.apply(IsNull, &[a])?;
                let zero = Term::Node(self.to(int(0), ty)?);
                self.apply(Where, &[Term::Node(is_null), Term::Null, zero])
            }
            (Not, [_]) => self.uniform(op, self.common(terms), terms),
            (Clamp, &[a, lo, hi]) => {
                let raised = Term::Node(self.apply(Greatest, &[a, lo])?);
                let clamped = self.apply(Least, &[raised, hi])?;
                match (self.range(a), self.range(lo), self.range(hi)) {
                    (Some(a), Some(lo), Some(hi)) if self.graph.ty(clamped) != Bool => {
                        let range = result_range(Least, result_range(Greatest, a, lo), hi);
                        self.graph.cast(clamped, integer_type(range))
                    }
                    _ => Ok(clamped),
                }
            }
            (Neg, &[a]) if integers => self.integer(Sub, int(0), a),
            (Sign, &[a]) if integers => self.apply(Clamp, &[a, int(-1), int(1)]),
            (Abs, &[a]) if integers && self.range(a) < Some((0, 0)) => {
                let ty = self.common(terms);
                let a = self.to(a, ty)?;
                let unsigned = integer_type((0, 1 << (8 * ty.size() - 1)));
                self.graph.apply(Abs, unsigned, &[a])
            }
            (Abs | Floor | Ceil | Round | Trunc, &[a]) if integers => {
                self.to(a, self.common(terms))
            }
            (Pow, &[a, Term::Scalar(Scalar::Int(2))]) => self.square(a),
            (Pow, [_, Term::Scalar(Scalar::Int(..0))]) => {
                self.uniform(op, self.float_type(terms), terms)
            }
            (
                Add | Sub | Mul | IntDiv | Mod | Pow | Least | Greatest | And | Or | Xor | Shl
                | Shr,
                &[a, b],
            ) if integers => self.integer(op, a, b),
            (Add | Sub | Mul | Div | IntDiv | Mod | Pow | Least | Greatest, [_, _])
            | (Atan2 | Hypot | CopySign, [_, _])
            | (Neg | Abs | Sign | Floor | Ceil | Round | Trunc | Sqrt | Exp | Ln | Log, [_])
            | (Sin | Cos | Tan | Asin | Acos | Atan | Sinh | Cosh | Tanh | Asinh, [_]) => {
                self.uniform(op, self.float_type(terms), terms)
            }
            _ => Err(Error::Argument(format!(
                "{} does not take {} operands",
                op.symbol(),
                terms.len()
            ))),
        }
    }

    fn to(&mut self, term: Term, ty: CellType) -> Result<Id> {
        convert(self.graph, term, ty)
    }

    /// An operation whose arguments and result all have one type.
    fn uniform(&mut self, op: Op, ty: CellType, terms: &[Term]) -> Result<Id> {
        let args = terms.iter().map(|&term| self.to(term, ty)).collect::<Result<Vec<_>>>()?;
        self.graph.apply(op, ty, &args)
    }

    /// The values that a term can have, unless it is a float.
    fn range(&self, term: Term) -> Option<Range> {
        match term {
            Term::Node(id) => self.graph.ty(id).range(),
            Term::Scalar(Scalar::Int(value)) => Some((value, value)),
            Term::Scalar(Scalar::Float(_)) => None,
            Term::Null => Some((0, 0)),
        }
    }

    fn types<'a>(&'a self, terms: &'a [Term]) -> impl Iterator<Item = CellType> + 'a {
        terms.iter().filter_map(|term| match term {
            Term::Node(id) => Some(self.graph.ty(*id)),
            _ => None,
        })
    }

    /// `float32` if an array has it and it holds the others exactly, or else `float64`.
    fn float_type(&self, terms: &[Term]) -> CellType {
        let fits = self.types(terms).all(|ty| ty == Float32 || ty.size() <= 2);
        if fits && self.types(terms).any(|ty| ty == Float32) { Float32 } else { Float64 }
    }

    /// The type for a result that is one of `terms`.
    fn common(&self, terms: &[Term]) -> CellType {
        let scalars = terms.iter().any(|term| matches!(term, Term::Scalar(_)));
        if !scalars && self.types(terms).all(|ty| ty == Bool) {
            return Bool;
        }
        let ranges: Option<Vec<Range>> = terms.iter().map(|&term| self.range(term)).collect();
        ranges.map_or_else(|| self.float_type(terms), |ranges| integer_type(hull(&ranges)))
    }

    fn condition(&mut self, term: Term) -> Result<Id> {
        match self.common(&[term]) {
            Bool => self.to(term, Bool),
            actual => {
                Err(Error::WrongType { operation: self.op.symbol(), expected: "bool", actual })
            }
        }
    }

    /// A product is much faster than a power. Its type is that of the power: never negative.
    fn square(&mut self, a: Term) -> Result<Id> {
        match self.range(a).map(|range| integer_type(result_range(Op::Pow, range, (2, 2)))) {
            Some(Uint64) => self.integer(Op::Pow, a, Term::Scalar(Scalar::Int(2))),
            Some(ty) => self.integer(Op::Mul, a, a).and_then(|square| self.graph.cast(square, ty)),
            None => self.apply(Op::Mul, &[a, a]),
        }
    }

    fn integer(&mut self, op: Op, a: Term, b: Term) -> Result<Id> {
        let left = self.range(a).unwrap_or_default();
        let right = self.range(b).unwrap_or_default();
        let result = result_range(op, left, right);
        let ty = integer_type(result);
        let result = if ty.holds(result) { result } else { ty.range().unwrap_or_default() };
        let value = match CellType::smallest_for(hull(&[left, right, result])) {
            Some(working) => self.uniform(op, working, &[a, b])?,
            None => {
                let args = [self.to(a, widest(left))?, self.to(b, widest(right))?];
                self.graph.apply(op, widest(result), &args)?
            }
        };
        self.graph.cast(value, ty)
    }

    /// Compares in a type that holds both sides exactly, or else across 64-bit types.
    fn compare(&mut self, op: Op, a: Term, b: Term) -> Result<Id> {
        let exact = |term: Term, ty: CellType| match term {
            Term::Scalar(value @ Scalar::Int(_)) => value
                .cast(ty)
                .is_ok_and(|cast| cast.compare(value) == Some(std::cmp::Ordering::Equal)),
            // A float scalar is the nearest value of the type, if the type reaches that far.
            Term::Scalar(value) => value.cast(ty).is_ok(),
            _ => self.range(term).is_none_or(|range| match ty.is_float() {
                true => range.1 < 1 << 53,
                false => ty.holds(range),
            }),
        };
        let wide = |term: Term| self.range(term).map_or(Float64, widest);
        let common = self.common(&[a, b]);
        let types = match exact(a, common) && exact(b, common) {
            true => [common, common],
            false => [wide(a), wide(b)],
        };
        let args = [self.to(a, types[0])?, self.to(b, types[1])?];
        self.graph.apply(op, Bool, &args)
    }
}

fn hull(ranges: &[Range]) -> Range {
    ranges
        .iter()
        .fold((i128::MAX, i128::MIN), |all, range| (all.0.min(range.0), all.1.max(range.1)))
}

/// Where no type holds the range, one of 64 bits, in which an overflow is an error.
pub(crate) fn integer_type(range: Range) -> CellType {
    CellType::smallest_for(range).unwrap_or(if range.0 < 0 { Int64 } else { Uint64 })
}

pub(crate) fn widest(range: Range) -> CellType {
    if Int64.holds(range) { Int64 } else { Uint64 }
}

/// The least and greatest result of `op`, leaving out the cases that are errors.
fn result_range(op: Op, a: Range, b: Range) -> Range {
    // Each of these operations has its extremes at the ends of a range, or next to zero.
    let over = |lefts: &[i128], rights: &[i128], f: fn(i128, i128) -> i128| {
        let lefts = lefts.iter().filter(|left| (a.0..=a.1).contains(left));
        let rights = || rights.iter().filter(|right| (b.0..=b.1).contains(right));
        let results = lefts.flat_map(|&left| rights().map(move |&right| f(left, right)));
        results
            .map(|result| (result, result))
            .reduce(|all, one| hull(&[all, one]))
            .unwrap_or_default()
    };
    let corners = |f| over(&[a.0, a.1], &[b.0, b.1], f);
    let counts = [b.0.max(0), b.0.max(0) + 1, (b.1 - 1).max(0), b.1.max(0)];
    let ones = |value: i128| (1 << (128 - value.max(!value).leading_zeros())) - 1;
    let bits = ones(a.0) | ones(a.1) | ones(b.0) | ones(b.1);
    match op {
        Op::Add => corners(i128::saturating_add),
        Op::Sub => corners(i128::saturating_sub),
        Op::Mul => corners(i128::saturating_mul),
        Op::Least => corners(i128::min),
        Op::Greatest => corners(i128::max),
        Op::IntDiv => {
            let divisors: Vec<i128> = [b.0, -1, 1, b.1].into_iter().filter(|&by| by != 0).collect();
            over(&[a.0, a.1], &divisors, |left, right| left / right)
        }
        Op::Mod => {
            let most = (b.0.abs().max(b.1.abs()) - 1).max(0);
            // A dividend that no divisor exceeds leaves less than half of itself.
            let most =
                if a.0 == a.1 && a.0.abs() > most { most.min((a.0.abs() - 1) / 2) } else { most };
            (a.0.clamp(-most, 0), a.1.clamp(0, most))
        }
        Op::Pow => over(&[a.0, 0, a.1], &counts, |base, times| {
            base.saturating_pow(times.min(128 + times % 2) as u32)
        }),
        Op::Shl => over(&[a.0, a.1], &counts, |value, by| value.saturating_mul(1 << by.min(126))),
        Op::Shr => over(&[a.0, a.1], &counts, |value, by| value >> by.min(127)),
        Op::And if a.0 >= 0 && b.0 >= 0 => (0, a.1.min(b.1)),
        Op::And if a.0 >= 0 || b.0 >= 0 => (0, if a.0 >= 0 { a.1 } else { b.1 }),
        Op::Or if a.1 < 0 || b.1 < 0 => (if a.1 < 0 { a.0 } else { b.0 }, -1),
        _ => (if a.0 < 0 || b.0 < 0 { !bits } else { 0 }, bits),
    }
}
