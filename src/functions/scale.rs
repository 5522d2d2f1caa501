//! Resampling.

use marray::domain::Domain;
use marray::{Array, Error, message, ops, text};

use crate::call::export;

/// Reads a list of factors in braces, or one factor for all of so many `axes`.
fn parse_factors(text: &str, axes: usize) -> Option<Vec<f64>> {
    let list = text.strip_prefix('{').and_then(|rest| rest.strip_suffix('}'));
    let Some(list) = list else {
        let factor = text.parse().ok()?;
        return Some(vec![factor; axes]);
    };
    // One factor too many is enough for an error, however long the list is.
    list.splitn(axes + 1, ',').map(|factor| factor.trim().parse().ok()).collect()
}

export! {
    /// `md_scale`, to a domain.
    fn scale_to(_, array: Array, domain: Domain, method: &str) -> Array {
        ops::scale(&array, &domain, method.parse()?)
    }

    /// `md_scale`, by one factor.
    fn scale_by(_, array: Array, factor: f64, method: &str) -> Array {
        ops::scale_by(&array, &vec![factor; array.domain().ndims()], method.parse()?)
    }

    /// `md_scale`, by a factor for each axis.
    fn scale_each_by(_, array: Array, factors: Vec<f64>, method: &str) -> Array {
        ops::scale_by(&array, &factors, method.parse()?)
    }

    /// `md_scale`, with an untyped literal or parameter, which can spell any of the three.
    fn scale_as_text(_, array: Array, size: &str, method: &str) -> Array {
        if size.trim_start().starts_with('[') {
            let domain: Domain = text::parse_window(size)?.try_into()?;
            return ops::scale(&array, &domain, method.parse()?);
        }
        let Some(factors) = parse_factors(size.trim(), array.domain().ndims()) else {
            let problem = format!("\"{}\" is no domain or factor", message::excerpt(size));
            return Err(Error::Argument(problem));
        };
        ops::scale_by(&array, &factors, method.parse()?)
    }
}
