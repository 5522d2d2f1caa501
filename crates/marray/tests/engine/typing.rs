//! The types of integer results.

use marray::cell::CellType::{self, *};
use marray::cell::Scalar;
use marray::ops::{self, Op, Operand};

use crate::naive::arithmetic::integer;
use crate::naive::induce::{Term, Typing, arity, typing};

const OPS: [Op; 16] = {
    use Op::*;
    [Add, Sub, Mul, IntDiv, Mod, Pow, Shl, Shr, And, Or, Xor, Least, Greatest, Neg, Abs, Sign]
};

/// Every value of an 8-bit type, and of a wider one those near zero and near a power of two.
fn values(term: Term) -> Vec<i128> {
    let (lo, hi) = match term {
        Term::Typed(ty) => ty.range().unwrap(),
        Term::Scalar(Scalar::Int(value)) => return vec![value],
        _ => unreachable!(),
    };
    let near = |bits: u32| (-2..=1).flat_map(move |by| [(1 << bits) + by, -(1 << bits) - by]);
    match hi - lo < 256 {
        true => (lo..=hi).collect(),
        false => [0, 7, 8, 15, 16, 31, 32, 63, 64]
            .into_iter()
            .flat_map(near)
            .filter(|value| (lo..=hi).contains(value))
            .collect(),
    }
}

/// Lists the cases in which the engine's type is not the smallest that holds every result.
fn wrong_types(cases: impl Iterator<Item = [Term; 2]>) -> Vec<String> {
    let operand = |term: &Term| match *term {
        Term::Typed(ty) => Operand::Array(ops::scalar(ty, None).unwrap()),
        Term::Scalar(value) => Operand::Scalar(value),
        Term::Null => Operand::Null,
    };
    let mut wrong = Vec::new();
    for (both, op) in cases.flat_map(|both| OPS.map(|op| (both, op))) {
        let terms = &both[..arity(op)];
        if typing(op, terms) != Typing::Integer || matches!(terms, [Term::Scalar(_)]) {
            continue;
        }
        let mut lo = i128::MAX;
        let mut hi = i128::MIN;
        let rights = values(both[1]);
        for a in values(both[0]) {
            for result in rights.iter().flat_map(|&b| integer(op, a, b)) {
                (lo, hi) = (lo.min(result), hi.max(result));
            }
        }
        let holds = |ty: &CellType| ty.range().is_some_and(|(min, max)| min <= lo && hi <= max);
        let by_size = [Uint8, Int8, Uint16, Int16, Uint32, Int32, Uint64, Int64];
        let expected =
            by_size.into_iter().find(holds).unwrap_or(if lo < 0 { Int64 } else { Uint64 });
        let result = ops::induce(op, &terms.iter().map(operand).collect::<Vec<_>>()).unwrap();
        let found = result.schema().types()[0];
        // Where every cell fails, any type will do.
        if lo <= hi && found != expected {
            wrong.push(format!("{op:?} of {terms:?} is {found}, not {expected}"));
        }
    }
    wrong
}

#[test]
fn two_integer_arrays_give_the_smallest_type_that_holds_every_result() {
    let types = || CellType::ALL.into_iter().filter(|ty| !ty.is_float()).map(Term::Typed);
    assert_eq!(wrong_types(types().flat_map(|a| types().map(move |b| [a, b]))), [""; 0]);
}

#[test]
fn an_integer_scalar_counts_by_its_value() {
    let scalars = || (-300..=300).map(|value| Term::Scalar(Scalar::Int(value)));
    let pairs = |ty| scalars().flat_map(move |scalar| [[ty, scalar], [scalar, ty]]);
    let cases = [Bool, Int8, Uint8].into_iter().map(Term::Typed).flat_map(pairs);
    assert_eq!(wrong_types(cases), [""; 0]);
}
