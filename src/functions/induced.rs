//! Operations on cells. One definition serves them all, and goes by the SQL function's name.

use marray::cell::Scalar;
use marray::ops::{self, Op, Operand};
use marray::{Array, Band, Result, text};

use crate::call::{Call, ScalarType, SqlScalar, export};

/// `^` has no integer signatures (sql/induced.sql says why), so its integers arrive as `float8`.
fn whole_if_possible(call: &Call, index: usize, operand: Operand) -> Result<Operand> {
    Ok(match operand {
        Operand::Scalar(Scalar::Float(value))
            if value.fract() == 0.0
                && value.abs() <= (1u64 << 53) as f64
                && call.arg::<SqlScalar>(index)?.ty == ScalarType::Float8 =>
        {
            Operand::Scalar(Scalar::Int(value as i128))
        }
        other => other,
    })
}

export! {
    /// The operators that go cell by cell, the maths functions from `abs` to `trunc`, and
    /// `md_re`, `md_im`, `md_complex`, `md_div`, `md_least`, `md_greatest`, `md_atan2`, `md_clamp`,
    /// `md_where`, `md_is_null`, `md_nullif`, `md_mask` and `md_coalesce`.
    fn induce(call) -> Option<Array> {
        let op = call.by_name(Op::from_name)?;
        let mut operands = Vec::with_capacity(call.arg_count());
        for index in 0..call.arg_count() {
            let mut operand = call.arg(index)?;
            if op == Op::Pow {
                operand = whole_if_possible(call, index, operand)?;
            }
            operands.push(operand);
        }
        // Some functions are not strict, so that their other operands can be null cells.
        match operands.first() {
            Some(Operand::Null) => Ok(None),
            _ => ops::induce(op, &operands).map(Some),
        }
    }

    fn md_cast(_, array: Array, cell_type: &str) -> Array {
        match text::parse_bands(cell_type)?.as_slice() {
            [Band { name: None, ty }] => ops::cast(&array, *ty),
            bands => ops::cast_bands(&array, bands.to_vec()),
        }
    }
}
