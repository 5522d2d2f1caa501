//! Errors in single cells, such as a division by zero.
//!
//! Kernels compute every cell, also those in a branch not taken. So a failure only marks its
//! cell, the mark follows the value, and it becomes an error if it reaches a result.

use std::ops::Range;

use super::program::Register;
use crate::cell::{CellType, Lane, Scalar};
use crate::op::Op;
use crate::{Error, Result};

/// Works out a step's marks from those of its arguments and from its `own` failed cells.
pub(super) fn track(
    op: Op,
    args: &[Lane],
    inherited: &[&[u32]],
    own: Option<(&[u8], u32)>,
    valid: &mut [u8],
    faults: &mut Vec<u32>,
) {
    let is_logic = matches!(op, Op::And | Op::Or) && args[0].ty == CellType::Bool;
    for (cell, valid) in valid.iter_mut().enumerate() {
        let fault = |arg: usize| inherited[arg].get(cell).copied().unwrap_or(0);
        let first = || (0..args.len()).map(fault).find(|&fault| fault != 0).unwrap_or(0);
        let is_null = |arg: usize| !args[arg].is_valid(cell) && fault(arg) == 0;
        let mark = match (op, own) {
            (_, Some((failed, mark))) if failed[cell] != 0 => mark,
            (Op::Where, _) if args[0].is_valid(cell) => {
                fault(if args[0].bytes[cell] != 0 { 1 } else { 2 })
            }
            (Op::Coalesce, _) if is_null(0) => fault(1),
            (Op::Where | Op::Coalesce | Op::IsNull, _) => fault(0),
            _ if *valid != 0 || (!is_logic && (0..args.len()).any(is_null)) => 0,
            _ => first(),
        };
        *valid &= u8::from(mark == 0);
        faults.push(mark);
    }
    if faults.iter().all(|&fault| fault == 0) {
        faults.clear();
    }
}

/// Fails if a cell of the result in register `root` is marked.
pub(super) fn raise(registers: &[Register], root: usize, range: &Range<usize>) -> Result<()> {
    let faults = &registers[root].faults;
    let Some(cell) = faults.iter().position(|&fault| fault != 0) else { return Ok(()) };
    let register = &registers[faults[cell] as usize - 1];
    let Some((op, _, args)) = &register.apply else { return Ok(()) };
    let lanes = || args.iter().map(|&arg| registers[arg].lane(range));
    let values: Vec<Scalar> = lanes().filter_map(|lane| lane.get(cell)).collect();
    let texts: Vec<String> =
        lanes().zip(&values).map(|(lane, value)| value.display(lane.ty).to_string()).collect();
    let expression = op.show(&texts);
    let last = values.last().map_or(1.0, |value| value.to_f64());
    let target = register.lane(range).ty;
    Err(match op {
        Op::Cast => Error::OutOfRange { value: format!("value {}", texts.concat()), target },
        Op::IntDiv | Op::Mod if last == 0.0 => Error::DivisionByZero { expression },
        Op::Pow if last < 0.0 => {
            Error::Argument(format!("integer to a negative power in {expression}"))
        }
        Op::Shl | Op::Shr if last < 0.0 => {
            Error::Argument(format!("negative shift in {expression}"))
        }
        _ => Error::OutOfRange { value: format!("result of {expression}"), target },
    })
}
