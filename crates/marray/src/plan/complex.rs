//! Operations on complex cells, written as operations on their real and imaginary parts.
//!
//! A complex band is two float lanes, which are null in the same cells. So tiles, kernels and
//! everything that only moves or adds up cells know nothing of complex numbers.

use super::typing::{self, Term};
use super::{Graph, Id};
use crate::cell::{CellType, Scalar};
use crate::op::Op;
use crate::{Error, Result};

/// One band of an operand: its real part, and its imaginary part if it is complex.
pub(crate) type Parts = (Term, Option<Term>);
type Pair = (Id, Id);

/// The lanes of the result of `op` on operands of which any may be complex.
pub(crate) fn apply(graph: &mut Graph, op: Op, operands: &[Parts]) -> Result<Vec<Id>> {
    let reals: Vec<Term> = operands.iter().map(|parts| parts.0).collect();
    if operands.iter().all(|parts| parts.1.is_none()) && op != Op::Complex {
        return Ok(vec![typing::apply(graph, op, &reals)?]);
    }
    // The condition of a choice stays a bool.
    let condition = match op {
        Op::Where => Some(0),
        Op::Mask => Some(1),
        _ => None,
    };
    let values = || {
        operands
            .iter()
            .enumerate()
            .filter(|(index, _)| Some(*index) != condition)
            .map(|(_, parts)| parts)
    };
    let ty = typing::float_type(graph, &values().map(|parts| parts.0).collect::<Vec<_>>());
    let wrong =
        |expected| Error::WrongType { operation: op.symbol(), expected, actual: ty.complex() };
    if condition.is_some_and(|index| operands[index].1.is_some()) {
        return Err(wrong("bool"));
    }
    let mut math = Math { graph, ty };
    let args = values().map(|&parts| math.pair(parts)).collect::<Result<Vec<_>>>()?;
    let (re, im) = match (op, args.as_slice()) {
        (Op::Complex, &[(re, _), (im, _)]) if operands.iter().all(|parts| parts.1.is_none()) => {
            (math.null_with(re, im)?, math.null_with(im, re)?)
        }
        (Op::Re, &[z]) => return Ok(vec![z.0]),
        (Op::Im, &[z]) => return Ok(vec![z.1]),
        (Op::Abs, &[z]) => return Ok(vec![math.op(Op::Hypot, &[z.0, z.1])?]),
        (Op::IsNull, &[z]) => return Ok(vec![math.op(op, &[z.0])?]),
        (Op::Eq | Op::Ne | Op::Same, &[a, b]) => return Ok(vec![math.test(op, a, b)?]),
        (Op::Where | Op::Mask, _) => {
            let condition = reals[condition.unwrap_or(0)];
            let mut choose = |part: fn(&Pair) -> Id| {
                let no = args.get(1).map_or(Term::Null, |z| Term::Node(part(z)));
                typing::apply(math.graph, Op::Where, &[condition, Term::Node(part(&args[0])), no])
            };
            (choose(|z| z.0)?, choose(|z| z.1)?)
        }
        (Op::NullIf, &[a, b]) => {
            let same = math.test(Op::Same, a, b)?;
            let yes = math.graph.constant(CellType::Bool, Some(Scalar::TRUE))?;
            let differs = math.op(Op::Not, &[same])?;
            let keep = math.op(Op::Coalesce, &[differs, yes])?;
            (math.op(Op::Mask, &[a.0, keep])?, math.op(Op::Mask, &[a.1, keep])?)
        }
        (Op::Add | Op::Sub | Op::Coalesce, &[a, b]) => math.each(op, a, b)?,
        (Op::Neg | Op::Round, &[z]) => (math.op(op, &[z.0])?, math.op(op, &[z.1])?),
        (Op::Mul, &[a, b]) => math.mul(a, b)?,
        (Op::Div, &[a, b]) => math.div(a, b)?,
        (Op::Pow, &[a, b]) => match reals[1] {
            Term::Scalar(Scalar::Int(times @ -100..=100)) => math.power(a, times)?,
            _ => math.pow(a, b)?,
        },
        (_, &[z]) => math.function(op, z)?.ok_or_else(|| wrong("real"))?,
        _ => return Err(wrong("real")),
    };
    Ok(vec![re, im])
}

/// The lanes of a band, converted to type `ty`. Dropping an imaginary part is an error.
pub(crate) fn cast(graph: &mut Graph, lanes: &[Id], ty: CellType) -> Result<Vec<Id>> {
    let re = Term::Node(lanes[0]);
    let im = lanes.get(1).map(|&im| Term::Node(im));
    match (ty.is_complex(), im) {
        (true, _) => Math { graph, ty: ty.lane() }.pair((re, im)).map(|(re, im)| vec![re, im]),
        (false, None) => Ok(vec![graph.cast(lanes[0], ty)?]),
        (false, Some(_)) => {
            let actual = band_type(graph, lanes);
            Err(Error::WrongType { operation: "a cast to a real type", expected: "real", actual })
        }
    }
}

/// The type of the band with these lanes.
pub(crate) fn band_type(graph: &Graph, lanes: &[Id]) -> CellType {
    if lanes.len() == 2 { graph.ty(lanes[0]).complex() } else { graph.ty(lanes[0]) }
}

/// Builds nodes of one float type.
struct Math<'a> {
    graph: &'a mut Graph,
    ty: CellType,
}

impl Math<'_> {
    fn op(&mut self, op: Op, args: &[Id]) -> Result<Id> {
        typing::apply(self.graph, op, &args.iter().map(|&id| Term::Node(id)).collect::<Vec<_>>())
    }

    fn number(&mut self, value: f64) -> Result<Id> {
        typing::convert(self.graph, Term::Scalar(Scalar::Float(value)), self.ty)
    }

    /// `value`, null wherever `other` is.
    fn null_with(&mut self, value: Id, other: Id) -> Result<Id> {
        let is_null = self.op(Op::IsNull, &[other])?;
        let null = self.graph.constant(self.ty, None)?;
        self.op(Op::Where, &[is_null, null, value])
    }

    /// A real constant that is null wherever `like` is.
    fn real(&mut self, value: f64, like: Id) -> Result<Pair> {
        let re = self.number(value)?;
        let im = self.number(0.0)?;
        Ok((self.null_with(re, like)?, self.null_with(im, like)?))
    }

    fn pair(&mut self, (re, im): Parts) -> Result<Pair> {
        let re = typing::convert(self.graph, re, self.ty)?;
        match im {
            Some(im) => Ok((re, typing::convert(self.graph, im, self.ty)?)),
            None => Ok((re, self.real(0.0, re)?.1)),
        }
    }

    fn each(&mut self, op: Op, a: Pair, b: Pair) -> Result<Pair> {
        Ok((self.op(op, &[a.0, b.0])?, self.op(op, &[a.1, b.1])?))
    }

    fn choose(&mut self, condition: Id, yes: Pair, no: Pair) -> Result<Pair> {
        Ok((
            self.op(Op::Where, &[condition, yes.0, no.0])?,
            self.op(Op::Where, &[condition, yes.1, no.1])?,
        ))
    }

    fn test(&mut self, op: Op, a: Pair, b: Pair) -> Result<Id> {
        let (re, im) = self.each(op, a, b)?;
        self.op(if op == Op::Ne { Op::Or } else { Op::And }, &[re, im])
    }

    fn scaled(&mut self, op: Op, z: Pair, by: f64) -> Result<Pair> {
        let by = self.number(by)?;
        self.each(op, z, (by, by))
    }

    fn times_i(&mut self, z: Pair) -> Result<Pair> {
        Ok((self.op(Op::Neg, &[z.1])?, z.0))
    }

    fn over_i(&mut self, z: Pair) -> Result<Pair> {
        Ok((z.1, self.op(Op::Neg, &[z.0])?))
    }

    fn mul(&mut self, a: Pair, b: Pair) -> Result<Pair> {
        let straight = self.each(Op::Mul, a, b)?;
        let crossed = self.each(Op::Mul, a, (b.1, b.0))?;
        Ok((
            self.op(Op::Sub, &[straight.0, straight.1])?,
            self.op(Op::Add, &[crossed.0, crossed.1])?,
        ))
    }

    /// Divides by the modulus twice, where its square could overflow.
    fn div(&mut self, a: Pair, b: Pair) -> Result<Pair> {
        let modulus = self.op(Op::Hypot, &[b.0, b.1])?;
        let unit = self.unit(b)?;
        let zero = self.number(0.0)?;
        let conjugate = (unit.0, self.op(Op::Neg, &[unit.1])?);
        let turned = self.mul(a, conjugate)?;
        let is_zero = self.op(Op::Eq, &[modulus, zero])?;
        let dividend = self.choose(is_zero, a, turned)?;
        self.each(Op::Div, dividend, (modulus, modulus))
    }

    /// `z / |z|`, or 0 for 0.
    fn unit(&mut self, z: Pair) -> Result<Pair> {
        let modulus = self.op(Op::Hypot, &[z.0, z.1])?;
        let zero = self.number(0.0)?;
        let is_zero = self.op(Op::Eq, &[modulus, zero])?;
        let unit = self.each(Op::Div, z, (modulus, modulus))?;
        self.choose(is_zero, z, unit)
    }

    fn power(&mut self, z: Pair, times: i128) -> Result<Pair> {
        match times {
            ..0 => {
                let one = self.real(1.0, z.0)?;
                let power = self.power(z, -times)?;
                self.div(one, power)
            }
            0 => self.real(1.0, z.0),
            1 => Ok(z),
            _ => {
                let halves = (self.power(z, times / 2)?, self.power(z, times - times / 2)?);
                self.mul(halves.0, halves.1)
            }
        }
    }

    fn pow(&mut self, base: Pair, exponent: Pair) -> Result<Pair> {
        let log = self.ln(base)?;
        let product = self.mul(exponent, log)?;
        let power = self.exp(product)?;
        let zero = self.real(0.0, product.0)?;
        let one = self.real(1.0, product.0)?;
        let no_base = self.test(Op::Eq, base, zero)?;
        let positive = self.op(Op::Gt, &[exponent.0, zero.0])?;
        let vanishes = self.op(Op::And, &[no_base, positive])?;
        let no_exponent = self.test(Op::Eq, exponent, zero)?;
        let power = self.choose(vanishes, zero, power)?;
        self.choose(no_exponent, one, power)
    }

    fn exp(&mut self, z: Pair) -> Result<Pair> {
        let size = self.op(Op::Exp, &[z.0])?;
        let turn = (self.op(Op::Cos, &[z.1])?, self.op(Op::Sin, &[z.1])?);
        self.each(Op::Mul, (size, size), turn)
    }

    fn ln(&mut self, z: Pair) -> Result<Pair> {
        let modulus = self.op(Op::Hypot, &[z.0, z.1])?;
        Ok((self.op(Op::Ln, &[modulus])?, self.op(Op::Atan2, &[z.1, z.0])?))
    }

    /// Finds the larger part first, and the smaller from it, so that nothing cancels.
    fn sqrt(&mut self, z: Pair) -> Result<Pair> {
        let sizes = (self.op(Op::Hypot, &[z.0, z.1])?, self.op(Op::Abs, &[z.0])?);
        let halves = self.scaled(Op::Div, sizes, 2.0)?;
        let zero = self.number(0.0)?;
        let mean = self.op(Op::Add, &[halves.0, halves.1])?;
        let large = self.op(Op::Sqrt, &[mean])?;
        let twice = self.op(Op::Add, &[large, large])?;
        let is_zero = self.op(Op::Eq, &[large, zero])?;
        let small = self.op(Op::Div, &[z.1, twice])?;
        let small = self.op(Op::Where, &[is_zero, z.1, small])?;
        let left = (self.op(Op::Abs, &[small])?, self.op(Op::CopySign, &[large, z.1])?);
        let is_left = self.op(Op::Lt, &[z.0, zero])?;
        self.choose(is_left, left, (large, small))
    }

    /// `sinh`, or with the two swapped `cosh`.
    fn hyperbolic(&mut self, z: Pair, [first, second]: [Op; 2]) -> Result<Pair> {
        let sizes = (self.op(first, &[z.0])?, self.op(second, &[z.0])?);
        let turn = (self.op(Op::Cos, &[z.1])?, self.op(Op::Sin, &[z.1])?);
        self.each(Op::Mul, sizes, turn)
    }

    fn tanh(&mut self, z: Pair) -> Result<Pair> {
        // Beyond this the result is 1 to the last bit, and the two halves would overflow.
        let limits = (self.number(-40.0)?, self.number(40.0)?);
        let z = (self.op(Op::Clamp, &[z.0, limits.0, limits.1])?, z.1);
        let sinh = self.hyperbolic(z, [Op::Sinh, Op::Cosh])?;
        let cosh = self.hyperbolic(z, [Op::Cosh, Op::Sinh])?;
        self.div(sinh, cosh)
    }

    /// `1 - z` and `1 + z`, with the sign of a zero imaginary part kept for the branch cuts.
    fn around_one(&mut self, z: Pair) -> Result<[Pair; 2]> {
        let one = self.number(1.0)?;
        Ok([
            (self.op(Op::Sub, &[one, z.0])?, self.op(Op::Neg, &[z.1])?),
            (self.op(Op::Add, &[one, z.0])?, z.1),
        ])
    }

    /// The formulas of Kahan, "Branch cuts for complex elementary functions" (1987).
    fn arcsine(&mut self, op: Op, z: Pair) -> Result<Pair> {
        let [below, above] = self.around_one(z)?;
        let below = self.sqrt(below)?;
        let above = self.sqrt(above)?;
        let crossed = self.each(Op::Mul, below, (above.1, above.0))?;
        let area = self.op(Op::Sub, &[crossed.0, crossed.1])?;
        let im = self.op(Op::Asinh, &[area])?;
        if op == Op::Asin {
            let product = self.mul(below, above)?;
            return Ok((self.op(Op::Atan2, &[z.0, product.0])?, im));
        }
        let half = self.op(Op::Atan2, &[below.0, above.0])?;
        Ok((self.op(Op::Add, &[half, half])?, self.op(Op::Neg, &[im])?))
    }

    fn function(&mut self, op: Op, z: Pair) -> Result<Option<Pair>> {
        let turned = self.times_i(z)?;
        Ok(Some(match op {
            Op::Sign => self.unit(z)?,
            Op::Sqrt => self.sqrt(z)?,
            Op::Exp => self.exp(z)?,
            Op::Ln => self.ln(z)?,
            Op::Log => {
                self.ln(z).and_then(|ln| self.scaled(Op::Div, ln, std::f64::consts::LN_10))?
            }
            Op::Sinh => self.hyperbolic(z, [Op::Sinh, Op::Cosh])?,
            Op::Cosh => self.hyperbolic(z, [Op::Cosh, Op::Sinh])?,
            Op::Tanh => self.tanh(z)?,
            Op::Sin => {
                self.hyperbolic(turned, [Op::Sinh, Op::Cosh]).and_then(|w| self.over_i(w))?
            }
            Op::Cos => self.hyperbolic(turned, [Op::Cosh, Op::Sinh])?,
            Op::Tan => self.tanh(turned).and_then(|w| self.over_i(w))?,
            Op::Asin | Op::Acos => self.arcsine(op, z)?,
            Op::Atan => {
                let [below, above] = self.around_one(turned)?;
                let logs = (self.ln(above)?, self.ln(below)?);
                let twice = self.each(Op::Sub, logs.0, logs.1).and_then(|w| self.over_i(w))?;
                self.scaled(Op::Div, twice, 2.0)?
            }
            _ => return Ok(None),
        }))
    }
}
