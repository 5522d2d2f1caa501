//! Folds an operation whose arguments are partly known.
//!
//! The same rules run when a plan is built, and again for each region of a scan, where the
//! index knows more. They give exactly what evaluating each cell would, errors included.

use std::cmp::Ordering::{Equal, Greater, Less};

use crate::cell::{Block, CellType, Scalar};
use crate::kernels::{self, Call};
use crate::op::Op;
use crate::{Result, Simd};

/// What is known of all cells of a region.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Known {
    Uniform(Option<Scalar>),
    /// None is null or NaN, and all lie between these.
    Between(Scalar, Scalar),
    Nothing,
}

impl Known {
    fn bounds(self) -> Option<(Scalar, Scalar)> {
        match self {
            Self::Uniform(Some(value)) => Some((value, value)),
            Self::Between(min, max) => Some((min, max)),
            _ => None,
        }
    }
}

pub(crate) enum Simplified {
    Is(Known),
    /// The result is the argument at this position.
    Arg(usize),
}

const NULL: Known = Known::Uniform(None);

fn truth(value: bool) -> Known {
    Known::Uniform(Some(Scalar::Int(value.into())))
}

pub(crate) fn simplify(
    op: Op,
    ty: CellType,
    types: &[CellType],
    args: &[Known],
) -> Result<Simplified> {
    use Simplified::{Arg, Is};
    Ok(match op {
        Op::Where => match args[0] {
            NULL => Is(NULL),
            Known::Uniform(condition) => Arg(if condition == Some(Scalar::TRUE) { 1 } else { 2 }),
            _ => Is(Known::Nothing),
        },
        Op::Coalesce if args[0] == NULL => Arg(1),
        Op::Coalesce if args[1] == NULL || args[0].bounds().is_some() => Arg(0),
        Op::IsNull if args[0] != Known::Nothing => Is(truth(args[0] == NULL)),
        Op::Coalesce | Op::IsNull => Is(Known::Nothing),
        Op::And | Op::Or if ty == CellType::Bool => {
            let decisive = truth(op == Op::Or);
            let neutral = truth(op == Op::And);
            match args.iter().position(|&arg| arg == neutral) {
                _ if args.contains(&decisive) => Is(decisive),
                Some(position) => Arg(1 - position),
                None => Is(if args == [NULL, NULL] { NULL } else { Known::Nothing }),
            }
        }
        _ if args.contains(&NULL) => Is(NULL),
        _ if args.iter().all(|arg| matches!(arg, Known::Uniform(_))) => {
            Is(evaluate(op, ty, types, args)?)
        }
        _ => Is(by_bounds(op, ty, args).unwrap_or(Known::Nothing)),
    })
}

/// Runs the kernel on one cell. A failure is left for the scan, which knows if it matters.
fn evaluate(op: Op, ty: CellType, types: &[CellType], args: &[Known]) -> Result<Known> {
    let cell = |(&ty, arg): (&CellType, &Known)| Block::filled(ty, 1, arg.bounds().map(|at| at.0));
    let cells: Vec<Block> = types.iter().zip(args).map(cell).collect();
    let mut out = Block::zeros(ty, 1);
    let mut failed = [0];
    kernels::select(op, types, ty)?(Call {
        simd: Simd::Scalar,
        args: std::array::from_fn(|i| cells.get(i).map_or(&[][..], Block::bytes)),
        out: out.bytes_mut(),
        failed: &mut failed,
    });
    Ok(if failed == [0] { Known::Uniform(out.get(0)) } else { Known::Nothing })
}

fn by_bounds(op: Op, ty: CellType, args: &[Known]) -> Option<Known> {
    let (min, max) = args[0].bounds()?;
    if op == Op::Cast && ty != CellType::Bool {
        return Some(Known::Between(min.cast(ty).ok()?, max.cast(ty).ok()?));
    }
    let (other_min, other_max) = args.get(1)?.bounds()?;
    let answer = match (op, max.compare(other_min)?, min.compare(other_max)?) {
        (Op::Lt, Less, _) | (Op::Le, Less | Equal, _) => true,
        (Op::Lt, _, Greater | Equal) | (Op::Le, _, Greater) => false,
        (Op::Eq | Op::Same | Op::Ne, Less, _) | (Op::Eq | Op::Same | Op::Ne, _, Greater) => {
            op == Op::Ne
        }
        _ => return None,
    };
    Some(truth(answer))
}
