//! Condensers. The plain ones share a definition, which goes by the SQL function's name.

use marray::Array;
use marray::cell::{CellType, Scalar};
use marray::domain::AxisRef;
use marray::ops::{self, Condenser, Reducer};

use crate::call::{Axes, Returned, RowSet, ValueArg, export};

export! {
    /// `md_all`, `md_some`, `md_count`, `md_count_true`, `md_sum`, `md_product`, `md_avg`,
    /// `md_min`, `md_max`, `md_median`, `md_var_pop`, `md_var_samp`, `md_stddev_pop` and
    /// `md_stddev_samp`, over all cells.
    fn condense(call, array: Array) -> Option<(Scalar, CellType)> {
        let result = ops::condense(call.env, &array, call.by_name(Condenser::from_name)?)?;
        Ok(result.map(|value| (value, CellType::Float64)))
    }

    /// The same functions, along axes.
    fn condense_along(call, array: Array, axes: Axes) -> Array {
        ops::condense_along(&array, call.by_name(Condenser::from_name)?, &axes.0)
    }

    fn md_quantile(call, array: Array, quantile: f64) -> Option<f64> {
        let result = ops::condense(call.env, &array, Reducer::quantile(quantile)?)?;
        Ok(result.map(Scalar::to_f64))
    }

    /// `md_quantile`, along axes.
    fn quantile_along(_, array: Array, quantile: f64, axes: Axes) -> Array {
        ops::condense_along(&array, Reducer::quantile(quantile)?, &axes.0)
    }

    fn md_stats(call, array: Array) -> Returned {
        let stats = ops::stats(call.env, &array)?;
        RowSet::collect(call, |rows| {
            for (band, stats) in array.schema().bands().iter().zip(stats) {
                rows.add((
                    band.name.clone(),
                    stats.count as i64,
                    stats.nulls as i64,
                    stats.min,
                    stats.max,
                    stats.sum,
                    stats.avg,
                    stats.stddev_pop,
                    stats.stddev_samp,
                ))?;
            }
            Ok(())
        })
    }

    fn md_coarsen(_, array: Array, factors: Vec<i64>, op: &str) -> Array {
        ops::coarsen(&array, &factors, op.parse()?)
    }

    fn md_group(call, array: Array, axis: AxisRef, labels: ValueArg, op: &str) -> Array {
        ops::group(call.env, &array, &axis, &labels.0, op.parse()?)
    }
}
