//! Condensers.
//!
//! In SQL: `md_sum`, `md_avg`, `md_quantile`, `md_stats`, `md_coarsen`, `md_group`, and the like.

use crate::cell::CellType::{Float64, Int64};
use crate::cell::{Native, Scalar};
use crate::coords::{AxisCoords, Sampling, Values};
use crate::derived::Reduce;
use crate::domain::{AxisRef, Domain, PerAxis, Span};
use crate::exec::Scanner;
use crate::exec::condense::Bins;
use crate::op::{Condenser, Op, Reducer};
use crate::plan::{Graph, Id, Table, complex};
use crate::{Array, Band, Env, Error, Result, Schema};

impl Condenser {
    fn input(self, graph: &mut Graph, root: Id) -> Result<Id> {
        graph.cast(root, self.input_type(graph.ty(root))?)
    }
}

/// Condenses all cells of a single band. An integer sum is exact, beyond 64 bits too.
pub fn condense(env: &Env, array: &Array, reducer: impl Into<Reducer>) -> Result<Option<Scalar>> {
    let reducer = reducer.into();
    let bounds = array.domain().bounds();
    let condenser = reducer.condenser;
    array.schema.real_band(condenser.name())?;
    let mut graph = Graph::clone(&array.graph);
    let input = match condenser {
        // The result is a float, so it need not stop at 64 bits.
        Condenser::Product => graph.cast(array.roots[0], Float64)?,
        _ => condenser.input(&mut graph, array.roots[0])?,
    };
    Ok(Scanner::new(env, &graph, &[input], bounds).condense(&[(reducer, input)], bounds)?[0])
}

/// Condenses each band along some axes. The result has the other axes.
pub fn condense_along(
    array: &Array,
    reducer: impl Into<Reducer>,
    axes: &[AxisRef],
) -> Result<Array> {
    let mut bins: PerAxis<Bins> = array.domain().bounds().iter().map(|_| Bins::Each).collect();
    for axis in array.domain().axes(axes)? {
        bins[axis] = Bins::All;
    }
    binned(array, reducer.into(), bins)
}

/// Condenses blocks of cells. Those at the upper bounds may be smaller.
pub fn coarsen(array: &Array, factors: &[i64], condenser: Condenser) -> Result<Array> {
    let factors = array.domain().one_per_axis("factors", factors)?;
    let bins = |&factor: &i64| match factor {
        ..1 => Err(Error::Argument(format!("factor {factor} is not positive"))),
        1 => Ok(Bins::Each),
        _ => Ok(Bins::Blocks(factor)),
    };
    binned(array, condenser.into(), factors.iter().map(bins).collect::<Result<_>>()?)
}

/// Condenses the slices that have the same integer label. The axis then runs over the labels.
pub fn group(
    env: &Env,
    array: &Array,
    axis: &AxisRef,
    labels: &Array,
    condenser: Condenser,
) -> Result<Array> {
    let axis = array.domain().axis(axis)?;
    let labels = super::reorder::one_per_slice(env, array, axis, labels, "md_group")?;
    if labels.cell_type().is_float() {
        return Err(Error::WrongType {
            operation: "md_group",
            expected: "integer",
            actual: labels.cell_type(),
        });
    }
    let label =
        |index| labels.get(index).map(|label| label.cast(Int64).map(i64::from_scalar)).transpose();
    let mut bins: PerAxis<Bins> = array.domain().bounds().iter().map(|_| Bins::Each).collect();
    bins[axis] = Bins::Labels(Table::of_integers(labels.cells(), label)?);
    binned(array, condenser.into(), bins)
}

fn binned(array: &Array, reducer: Reducer, bins: PerAxis<Bins>) -> Result<Array> {
    let names = array.domain().names();
    let whole = array.domain().bounds();
    let kept = || (0..bins.len()).filter(|&axis| bins[axis] != Bins::All);
    let bounds: Option<_> = kept().map(|axis| bins[axis].bins(whole[axis], whole[axis])).collect();
    let bounds = bounds.ok_or_else(|| Error::Argument("every label is null".into()))?;
    let domain = Domain::new(bounds, kept().map(|axis| names[axis].clone()).collect())?;
    let source = |axis: usize| match bins[axis] {
        Bins::Blocks(size) => {
            Some(Sampling { axis, start: (size - 1) as f64 / 2.0, stride: size as f64 })
        }
        Bins::Labels(_) => None,
        _ => Some(Sampling::same(axis)),
    };
    let bounds = domain.bounds().clone();
    let sources: PerAxis<_> = kept().map(source).collect();
    let mut coords = array.schema.coords().resized(whole, &sources, &bounds)?;
    for (new, axis) in kept().enumerate() {
        if let Some(own) = coords_of_bins(&array.schema, axis, &bins[axis], bounds[new])? {
            coords.set_axis(new, own);
        }
    }
    condensed(array, reducer, array.schema.with_place(domain, coords), |graph, reducer, input| {
        graph.derive(Reduce { reducer, bins: bins.clone() }, (input, whole), &bounds)
    })
}

/// The coordinates of an axis's bins, where they are not simply those of evenly spaced samples.
fn coords_of_bins(
    schema: &Schema,
    axis: usize,
    bins: &Bins,
    bounds: Span,
) -> Result<Option<Option<AxisCoords>>> {
    let Some(own) = schema.coords().axis(axis) else { return Ok(None) };
    let len = schema.domain.bounds()[axis].extent();
    match *bins {
        Bins::Labels(_) => {
            Ok(Some(Some(AxisCoords::new(Values::Regular { first: bounds.lo as f64, step: 1.0 }))))
        }
        Bins::Blocks(size) if !len.is_multiple_of(size as u64) => {
            // On a map the last block is a cell like the others, which reaches beyond the data.
            let is_on_map =
                schema.is_on_map() && schema.horizontal().is_some_and(|axes| axes.contains(&axis));
            if is_on_map && own.values.step().is_some() {
                return Ok(None);
            }
            let first = |block: u64| block as f64 * size as f64;
            let middle = |block: u64| first(block).midpoint(first(block + 1).min(len as f64) - 1.0);
            let values = own.values.picked(bounds.extent(), middle)?;
            Ok(Some(values.map(|values| own.with_values(values))))
        }
        _ => Ok(None),
    }
}

/// Builds the result of a condenser that has the domain of `place`. `reduce` adds the nodes that
/// condense one real input.
pub(super) fn condensed(
    array: &Array,
    reducer: Reducer,
    place: Schema,
    reduce: impl Fn(&mut Graph, Reducer, Id) -> Result<Id>,
) -> Result<Array> {
    use Condenser::*;
    let condenser = reducer.condenser;
    let real = |graph: &mut Graph, condenser: Condenser, lane: Id| {
        let input = condenser.input(graph, lane)?;
        reduce(graph, Reducer { condenser, ..reducer }, input)
    };
    let mut graph = Graph::clone(&array.graph);
    let mut roots = Vec::new();
    let mut bands = Vec::new();
    for (lanes, band) in array.by_band(&array.roots).into_iter().zip(array.schema.bands()) {
        let graph = &mut graph;
        let result = match (condenser, lanes) {
            (_, &[lane]) | (Count, &[lane, _]) => vec![real(graph, condenser, lane)?],
            (Sum | Avg, &[re, im]) => {
                vec![real(graph, condenser, re)?, real(graph, condenser, im)?]
            }
            (VarPop | VarSamp | StddevPop | StddevSamp, &[re, im]) => {
                let parts = [real(graph, condenser, re)?, real(graph, condenser, im)?];
                vec![graph.apply(
                    if matches!(condenser, VarPop | VarSamp) { Op::Add } else { Op::Hypot },
                    Float64,
                    &parts,
                )?]
            }
            // The moduli multiply and the angles add.
            (Product, &[re, im]) => {
                let parts = [graph.cast(im, Float64)?, graph.cast(re, Float64)?];
                let polar = [
                    graph.apply(Op::Hypot, Float64, &parts)?,
                    graph.apply(Op::Atan2, Float64, &parts)?,
                ];
                let modulus = real(graph, Product, polar[0])?;
                let angle = real(graph, Sum, polar[1])?;
                let part = |op| {
                    graph
                        .apply(op, Float64, &[angle])
                        .and_then(|part| graph.apply(Op::Mul, Float64, &[modulus, part]))
                };
                [Op::Cos, Op::Sin].into_iter().map(part).collect::<Result<_>>()?
            }
            _ => {
                return Err(Error::WrongType {
                    operation: condenser.name(),
                    expected: "real",
                    actual: band.ty,
                });
            }
        };
        bands.push(Band { ty: complex::band_type(graph, &result), ..band.clone() });
        roots.extend(result);
    }
    Ok(Array::new(place.with_bands(bands)?.for_other_values(), graph, roots, None))
}

/// One row of `md_stats`. A statistic of too few cells is `None`.
#[derive(Debug, Clone, PartialEq)]
pub struct BandStats {
    /// The cells that are not null.
    pub count: u64,
    /// The cells that are null.
    pub nulls: u64,
    /// The least cell.
    pub min: Option<f64>,
    /// The greatest cell.
    pub max: Option<f64>,
    /// The sum, as a float.
    pub sum: Option<f64>,
    /// The mean.
    pub avg: Option<f64>,
    /// The standard deviation of a population.
    pub stddev_pop: Option<f64>,
    /// The standard deviation of a sample.
    pub stddev_samp: Option<f64>,
}

/// The statistics of every band, in one pass.
pub fn stats(env: &Env, array: &Array) -> Result<Vec<BandStats>> {
    use Condenser::{Count, Max, Min, Sum, VarPop};
    array.schema.all_real("md_stats")?;
    const WANTED: [Condenser; 5] = [Count, Min, Max, Sum, VarPop];
    let mut graph = Graph::clone(&array.graph);
    let mut inputs = Vec::new();
    for (&root, condenser) in
        array.roots.iter().flat_map(|root| WANTED.map(|wanted| (root, wanted)))
    {
        inputs.push((condenser.into(), condenser.input(&mut graph, root)?));
    }
    let roots = inputs.iter().map(|&(_, id)| id).collect::<Vec<_>>();
    let bounds = array.domain().bounds();
    let results = Scanner::new(env, &graph, &roots, bounds).condense(&inputs, bounds)?;
    let band = |results: &[Option<Scalar>; 5]| {
        let count = if let Some(Scalar::Int(count)) = results[0] { count as u64 } else { 0 };
        let [_, min, max, sum, variance] = results.map(|result| result.map(Scalar::to_f64));
        let n = count as f64;
        BandStats {
            count,
            nulls: array.domain().cells() - count,
            min,
            max,
            sum,
            avg: sum.map(|sum| sum / n),
            stddev_pop: variance.map(f64::sqrt),
            stddev_samp: variance
                .filter(|_| count > 1)
                .map(|variance| (variance * n / (n - 1.0)).sqrt()),
        }
    };
    Ok(results.as_chunks().0.iter().map(band).collect())
}
