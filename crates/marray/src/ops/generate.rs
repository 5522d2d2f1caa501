//! The general constructor: builds an array from an expression over a domain's positions.
//!
//! The host parses the expression and calls a [`Generator`] for each part of it. The result is
//! the plan that the same operators would give.
//!
//! In SQL: `md_generate`.

use super::{Op, Operand, induce};
use crate::cell::{CellType, Scalar};
use crate::coords::Coords;
use crate::derived::{Linear, Strided};
use crate::domain::{AxisRef, Domain, Region};
use crate::plan::{Along, Node, View};
use crate::{Array, BandRef, Error, Result, limits};

/// The value of a subexpression.
#[derive(Clone)]
pub struct Term {
    operand: Operand,
    /// Present if the value is a whole multiple of each position plus a constant.
    linear: Option<Linear>,
}

impl From<Operand> for Term {
    fn from(operand: Operand) -> Self {
        let offset = if let Operand::Scalar(Scalar::Int(value)) = operand {
            value.try_into().ok()
        } else {
            None
        };
        Self {
            operand,
            linear: offset.map(|offset| Linear {
                factors: std::iter::repeat_n(0, limits::AXES).collect(),
                offset,
            }),
        }
    }
}

impl Term {
    /// Fails unless this is a truth value.
    pub fn expect_bool(self, operation: &'static str) -> Result<Self> {
        let array = match self.operand {
            Operand::Null => super::scalar(CellType::Bool, None)?,
            operand => typed(operand)?,
        };
        match array.schema.bands().iter().find(|band| band.ty != CellType::Bool) {
            Some(band) => Err(Error::WrongType { operation, expected: "bool", actual: band.ty }),
            None => Ok(Operand::Array(array).into()),
        }
    }
}

impl Linear {
    fn constant(&self) -> Option<i64> {
        self.factors.iter().all(|&factor| factor == 0).then_some(self.offset)
    }

    /// `self * own + other * theirs`, unless that overflows.
    fn combined(&self, own: i64, other: &Self, theirs: i64) -> Option<Self> {
        let sum = |a: i64, b: i64| a.checked_mul(own)?.checked_add(b.checked_mul(theirs)?);
        let factors = self.factors.iter().zip(&other.factors).map(|(&a, &b)| sum(a, b));
        Some(Self {
            factors: factors.collect::<Option<_>>()?,
            offset: sum(self.offset, other.offset)?,
        })
    }

    /// The same as one axis of a view, if it has at most one position.
    fn along(&self) -> Option<Along> {
        let mut used = self.factors.iter().enumerate().filter(|(_, factor)| **factor != 0);
        let (axis, &step) = used.next().unwrap_or((0, &0));
        used.next().is_none().then_some(Along { axis, step, offset: self.offset.into() })
    }
}

/// Builds the terms of one `md_generate`, over its domain.
pub struct Generator {
    domain: Domain,
}

impl Generator {
    /// The axes of `domain` are the variables of the expression.
    pub fn new(domain: Domain) -> Self {
        Self { domain }
    }

    /// The position on a named axis.
    pub fn axis(&self, name: &str) -> Result<Term> {
        let axis = AxisRef::Name(name.to_owned());
        let mut linear =
            Linear { factors: std::iter::repeat_n(0, limits::AXES).collect(), offset: 0 };
        linear.factors[self.domain.axis(&axis)?] = 1;
        Ok(Term {
            operand: Operand::Array(super::grid(self.domain.clone(), &axis)?),
            linear: Some(linear),
        })
    }

    /// An operation on cells.
    pub fn apply(&self, op: Op, args: Vec<Term>) -> Result<Term> {
        let linear =
            match (op, args.iter().map(|arg| arg.linear.as_ref()).collect::<Vec<_>>().as_slice()) {
                (Op::Add, [Some(a), Some(b)]) => a.combined(1, b, 1),
                (Op::Sub, [Some(a), Some(b)]) => a.combined(1, b, -1),
                (Op::Neg, [Some(a)]) => a.combined(-1, a, 0),
                (Op::Mul, [Some(a), Some(b)]) => match a.constant() {
                    Some(factor) => b.combined(factor, a, 0),
                    None => b.constant().and_then(|factor| a.combined(factor, b, 0)),
                },
                _ => None,
            };
        let operands =
            args.into_iter().map(|arg| self.broadcast(arg.operand)).collect::<Result<Vec<_>>>()?;
        let result = induce(op, &operands)?;
        // Arithmetic on scalars gives a scalar, which counts by its value as they did.
        if let (Node::Const(Some(value)), [_]) =
            (result.graph.node(result.roots[0]), result.roots.as_slice())
            && operands.iter().all(|operand| matches!(operand, Operand::Scalar(_)))
            && result.schema.bands()[0].ty != CellType::Bool
        {
            return Ok(Operand::Scalar(*value).into());
        }
        Ok(Term { operand: Operand::Array(result), linear })
    }

    /// The term in another cell type.
    pub fn cast(&self, term: Term, ty: CellType) -> Result<Term> {
        Ok(Operand::Array(super::cast(&typed(term.operand)?, ty)?).into())
    }

    /// One band of a term.
    pub fn band(&self, term: Term, band: &BandRef) -> Result<Term> {
        Ok(Operand::Array(super::band(&typed(term.operand)?, band)?).into())
    }

    /// The cell of an array at one position per axis, or null if that is outside it.
    pub fn subscript(&self, term: Term, indexes: Vec<Term>) -> Result<Term> {
        let array = typed(term.operand)?;
        let bounds = self.domain.bounds();
        array.domain().one_per_axis("subscripts", &indexes)?;
        let rows: Option<Vec<Linear>> = indexes.iter().map(|index| index.linear.clone()).collect();
        let image = rows.as_ref().and_then(|rows| image_of(rows, bounds));
        let (Some(rows), Some(image)) = (rows, image) else {
            return self.gather(&array, indexes);
        };
        let own = array.domain().bounds();
        let image = image.bounds();
        let result = match rows.iter().map(Linear::along).collect() {
            Some(alongs) => array
                .map_lanes(array.schema.clone(), |graph, root| graph.confine(root, own, image))?
                .seen_through(&View(alongs), self.domain.clone())?,
            None => array.map_lanes(
                array.schema.with_place(self.domain.clone(), Coords::default()),
                |graph, root| {
                    let input = graph.confine(root, own, image)?;
                    graph.derive(Strided(rows.clone()), (input, image), bounds)
                },
            )?,
        };
        Ok(Operand::Array(result).into())
    }

    /// The general way to subscript, for indexes that are not sums of positions.
    fn gather(&self, array: &Array, indexes: Vec<Term>) -> Result<Term> {
        let mut arrays = Vec::new();
        for index in indexes {
            let index = super::cast(&typed(index.operand)?, CellType::Int64)?;
            arrays.push(super::fill(self.domain.clone(), &index)?);
        }
        Ok(Operand::Array(super::gather(array, &arrays)?).into())
    }

    /// The array whose cells are the term, over the whole domain.
    pub fn finish(&self, term: Term) -> Result<Array> {
        super::fill(self.domain.clone(), &typed(term.operand)?)
    }

    /// An array without subscripts stands for its cell at the same positions.
    fn broadcast(&self, operand: Operand) -> Result<Operand> {
        match operand {
            Operand::Array(array)
                if array.domain().ndims() > 0 && *array.domain() != self.domain =>
            {
                super::fill(self.domain.clone(), &array).map(Operand::Array)
            }
            other => Ok(other),
        }
    }
}

/// The positions that some subscripts take over `bounds`, if those make a legal domain.
fn image_of(rows: &[Linear], bounds: &Region) -> Option<Domain> {
    let spans: Option<Region> = rows.iter().map(|row| row.image(bounds)).collect();
    Domain::new(spans?, vec![None; rows.len()]).ok()
}

/// A scalar has the type that a literal would have.
fn typed(operand: Operand) -> Result<Array> {
    match operand {
        Operand::Array(array) => Ok(array),
        Operand::Scalar(value @ Scalar::Int(whole)) => super::scalar(
            if whole > i64::MAX.into() { CellType::Uint64 } else { CellType::Int64 },
            Some(value),
        ),
        Operand::Scalar(value) => super::scalar(CellType::Float64, Some(value)),
        Operand::Null => super::scalar(CellType::Float64, None),
    }
}
