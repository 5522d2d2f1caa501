//! Resampling to another number of cells.
//!
//! In SQL: `md_scale`.

use std::str::FromStr;

use crate::coords::Sampling;
use crate::derived::{AxisPick, Pick, Resample};
use crate::domain::Domain;
use crate::message::excerpt;
use crate::{Array, Error, Result};

/// How `md_scale` finds the value of a new cell.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Method {
    /// Offset `j` of `m` takes offset `floor(j * n / m)` of `n`.
    Nearest,
    /// Takes the cell under the new cell's centre, as GDAL's nearest does.
    Center,
    /// Interpolates between the centres of the cells.
    Linear,
    /// The mean of the non-null cells beneath, each by the area that it covers.
    Average,
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "nearest" => Ok(Self::Nearest),
            "center" | "centre" => Ok(Self::Center),
            "linear" => Ok(Self::Linear),
            "average" => Ok(Self::Average),
            _ => Err(Error::Argument(format!(
                "unknown method \"{}\", expected nearest, center, linear or average",
                excerpt(name)
            ))),
        }
    }
}

/// `n` cells become `floor(factor * n)`, from the same lower bound.
pub fn scale_by(array: &Array, factors: &[f64], method: Method) -> Result<Array> {
    let factors = array.domain().one_per_axis("factors", factors)?;
    if let Some(factor) = factors.iter().find(|factor| !(factor.is_finite() && **factor > 0.0)) {
        return Err(Error::Argument(format!("factor {factor} is not a positive number")));
    }
    // 0.29 is a little less as a float, and 0.29 * 100 must still be 29.
    let extent = |(extent, factor): (u128, &f64)| match *factor {
        1.0 => extent,
        factor => {
            let product = extent as f64 * factor;
            (product * (1.0 + 2.0 * f64::EPSILON)).min(product.ceil()) as u128
        }
    };
    scale(
        array,
        &array.domain().with_shape(array.domain().shape().into_iter().zip(factors).map(extent))?,
        method,
    )
}

/// The result covers the same part of the world as the array.
pub fn scale(array: &Array, domain: &Domain, method: Method) -> Result<Array> {
    let domain = domain.with_names(domain.names_with(array.domain())?)?;
    let old = array.domain().bounds();
    let new = domain.bounds().clone();
    let source = |axis: usize| {
        let stride = old[axis].extent() as f64 / new[axis].extent() as f64;
        Some(Sampling { axis, start: (stride - 1.0) / 2.0, stride })
    };
    let coords = array.schema.coords().resized(
        old,
        &(0..new.len()).map(source).collect::<Vec<_>>(),
        &new,
    )?;
    let place = array.schema.with_place(domain, coords);
    if method == Method::Center {
        let pick = || Pick(new.iter().map(|_| AxisPick::Centred).collect());
        return array.map_lanes(place, |graph, root| graph.derive(pick(), (root, old), &new));
    }
    if method != Method::Nearest {
        let linear = method == Method::Linear;
        return array
            .map_lanes(place, |graph, root| graph.derive(Resample { linear }, (root, old), &new));
    }
    let whole_step = |axis: usize| {
        old[axis]
            .extent()
            .is_multiple_of(new[axis].extent())
            .then(|| (old[axis].extent() / new[axis].extent()) as i64)
    };
    match (0..new.len()).map(whole_step).collect::<Option<Vec<_>>>() {
        Some(steps) => Ok(Array {
            schema: place,
            ..super::geometry::moved_to(&super::geometry::stepped(array, &steps)?, new)?
        }),
        None => array.map_lanes(place, |graph, root| {
            let pick = Pick(new.iter().map(|_| AxisPick::Scaled).collect());
            graph.derive(pick, (root, old), &new)
        }),
    }
}
