//! Operations on `mdomain`. They go by the position of an axis, and its name does not count.

use marray::Error;
use marray::domain::{Span, Window, check_position};

use crate::call::export;

export! {
    fn md_box(_, lo: Vec<Option<i64>>, hi: Vec<Option<i64>>) -> Window {
        if lo.len() != hi.len() {
            let what = "upper bounds";
            return Err(Error::AxisCount { what, expected: lo.len(), actual: hi.len() });
        }
        let mut spans = Vec::new();
        for (lo, hi) in lo.into_iter().zip(hi) {
            let lo = lo.map_or(Ok(i64::MIN), check_position)?;
            let hi = hi.map_or(Ok(i64::MAX), check_position)?;
            spans.push(Span::new(lo, hi)?);
        }
        Window::unnamed(spans.into_iter().collect())
    }

    /// The operator `&&`.
    fn mdomain_overlaps(_, a: Window, b: Window) -> bool {
        Ok(a.overlaps(&b))
    }

    /// The operator `@>`.
    fn mdomain_contains(_, a: Window, b: Window) -> bool {
        Ok(a.contains(&b))
    }

    /// The operator `<@`.
    fn mdomain_within(_, a: Window, b: Window) -> bool {
        Ok(b.contains(&a))
    }

    /// The operator `*`.
    fn mdomain_intersection(_, a: Window, b: Window) -> Option<Window> {
        a.intersection(&b)
    }

    /// The operator `+`.
    fn mdomain_hull(_, a: Window, b: Window) -> Window {
        a.hull(&b)
    }
}
