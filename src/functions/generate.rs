//! Arrays from an expression, or from a user's function.

use marray::Array;
use marray::domain::Domain;
use marray::ops::{self, Pattern};

use crate::call::{Arrays, Routine, export};
use crate::expression;

export! {
    fn md_generate(_, domain: Domain, text: &str, arrays: Arrays) -> Option<Array> {
        arrays.0.map(|arrays| expression::generate(domain, text, &arrays)).transpose()
    }

    fn md_map(call, routine: Routine, arrays: Arrays) -> Option<Array> {
        let Some(arrays) = arrays.0 else { return Ok(None) };
        let (ty, function) = routine.on_cells(call, arrays.len());
        ops::map(call.env, &arrays, ty, function).map(Some)
    }

    fn md_apply(call, array: Array, routine: Routine, shape: Vec<i64>, patterns: Option<Vec<Pattern>>) -> Array {
        let everywhere = || shape.iter().map(|_| Pattern::new([true].into_iter())).collect();
        let patterns = patterns.map_or_else(everywhere, Ok)?;
        let shape: Vec<u64> = shape.iter().map(|&extent| extent.max(0) as u64).collect();
        ops::apply(call.env, &array, &shape, &patterns, routine.on_arrays(call))
    }
}
