//! Values between the centres of cells.

use std::str::FromStr;

use geo::Coord;
use marray::cell::{CellType, Scalar};
use marray::domain::AxisRef;
use marray::doubt::{self, Policy};
use marray::message::excerpt;
use marray::ops::{self, Op, Operand, Subscript};
use marray::{Array, Env, Error, Result, interrupt};

use crate::grid::Grid;

/// How the value at a point comes from the cells around it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Interpolation {
    /// The cell under it.
    #[default]
    Nearest,
    /// The four nearest centres, without those that are null.
    Linear,
    /// A Catmull-Rom spline through sixteen, or [`Self::Linear`] if one is null or missing.
    Cubic,
}

impl FromStr for Interpolation {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "nearest" => Ok(Self::Nearest),
            "linear" | "bilinear" => Ok(Self::Linear),
            "cubic" => Ok(Self::Cubic),
            _ => Err(Error::Argument(format!(
                "unknown method \"{}\", expected nearest, linear, bilinear or cubic",
                excerpt(name)
            ))),
        }
    }
}

/// The positions of some cells, each with a weight that is not zero.
type Weights = Vec<([i64; 2], f64)>;

/// The cells around a point.
pub(crate) struct Stencil {
    linear: Weights,
    cubic: Option<Weights>,
}

impl Stencil {
    /// For a point that lies in a cell. `None` if the method takes only that cell.
    pub fn around(grid: &Grid, point: Coord, method: Interpolation) -> Option<Self> {
        if method == Interpolation::Nearest {
            return None;
        }
        let offset = grid.wrapped_offset(point);
        let [down, across] = [0, 1].map(|side| Between::new(grid, side, offset[side]));
        let splines = down.cubic().zip(across.cubic()).filter(|_| method == Interpolation::Cubic);
        Some(Self {
            linear: product(&down.linear(), &across.linear()),
            cubic: splines.map(|(rows, columns)| product(&rows, &columns)),
        })
    }

    /// The value of an image with one band.
    pub fn value(&self, env: &Env, image: &Array) -> Result<Option<f64>> {
        let read = |weights: &Weights| {
            let mut known = Vec::new();
            for (cell, weight) in weights {
                known.extend(ops::value_at(env, image, cell)?.map(|it| [it.to_f64(), *weight]));
            }
            Ok::<_, Error>(known)
        };
        let sum = |known: &[[f64; 2]]| known.iter().map(|[value, weight]| value * weight).sum();
        if let Some(cubic) = &self.cubic {
            let known = read(cubic)?;
            if known.len() == cubic.len() {
                return Ok(Some(sum(&known)));
            }
        }
        let known = read(&self.linear)?;
        let total: f64 = known.iter().map(|[_, weight]| weight).sum();
        Ok((!known.is_empty()).then(|| sum(&known) / total))
    }

    /// The same for each band along the other axes, as a lazy array of `float64`.
    pub fn series(&self, grid: &Grid, array: &Array) -> Result<Array> {
        // A slice would remember the place of its own cell, which is not the point's.
        let mut cells = ops::cast(array, CellType::Float64)?;
        for axis in grid.axes {
            cells = ops::with_coords(&cells, &AxisRef::Position(axis as i64), None)?;
        }
        let slice = |cell: &[i64; 2]| grid.subscript(&cells, cell.map(Subscript::Slice));
        let series = doubt::with_policy(Policy::Position, || {
            let mut terms = Vec::new();
            let mut weights = Vec::new();
            for (cell, weight) in &self.linear {
                let value = slice(cell)?;
                let is_null = apply(Op::IsNull, [Operand::Array(value.clone())])?;
                weights.push(apply(Op::Where, [is_null, number(0.0), number(*weight)])?);
                let term = apply(Op::Mul, [Operand::Array(value), number(*weight)])?;
                terms.push(apply(Op::Coalesce, [term, number(0.0)])?);
            }
            let total = apply(Op::NullIf, [sum(weights)?, number(0.0)])?;
            let linear = ops::induce(Op::Div, &[sum(terms)?, total])?;
            let Some(cubic) = &self.cubic else { return Ok(linear) };
            let mut terms = Vec::new();
            for (cell, weight) in cubic {
                terms.push(apply(Op::Mul, [Operand::Array(slice(cell)?), number(*weight)])?);
            }
            ops::induce(Op::Coalesce, &[sum(terms)?, Operand::Array(linear)])
        })?;
        let mut attrs = array.schema().attrs();
        attrs.remove("palette");
        ops::with_attrs(&series, attrs)
    }
}

fn number(value: f64) -> Operand {
    Operand::Scalar(Scalar::Float(value))
}

fn apply<const N: usize>(op: Op, operands: [Operand; N]) -> Result<Operand> {
    interrupt::check()?;
    ops::induce(op, &operands).map(Operand::Array)
}

fn sum(terms: Vec<Operand>) -> Result<Operand> {
    let mut terms = terms.into_iter();
    let first = terms.next().unwrap_or(Operand::Null);
    terms.try_fold(first, |sum, term| apply(Op::Add, [sum, term]))
}

fn product(rows: &[(i64, f64)], columns: &[(i64, f64)]) -> Weights {
    let mut weights = Vec::new();
    for &(row, down) in rows {
        weights.extend(columns.iter().map(|&(column, across)| ([row, column], down * across)));
    }
    weights
}

/// Where a point lies between two centres of one axis.
struct Between {
    /// The offset of the centre before it, which may be -1.
    below: i64,
    /// How far it is towards the next, from 0 to 1.
    share: f64,
    lo: i64,
    last: i64,
    /// The number of cells after which a global axis repeats.
    period: Option<i64>,
}

impl Between {
    fn new(grid: &Grid, side: usize, mut offset: f64) -> Self {
        let axis = grid.side(side);
        let last = axis.last();
        let mut period = None;
        if grid.is_global() && side == grid.x_side() {
            let first = axis.at(0.0);
            let turn = 360.0_f64.copysign(axis.at(1.0) - first);
            // A file may repeat some cells beyond its seam.
            let repeated = (axis.offset(first + turn).round() as i64).clamp(1, last + 1);
            period = Some(repeated);
            if offset < 0.0 || offset > last as f64 {
                let from = axis.at((repeated - 1) as f64);
                let at = axis.at(offset) + if offset < 0.0 { turn } else { 0.0 };
                offset = match repeated > last || offset < 0.0 {
                    true => (repeated - 1) as f64 + (at - from) / (first + turn - from),
                    false => axis.offset(at - turn),
                };
            }
        }
        let below = offset.floor();
        Self { below: below as i64, share: offset - below, lo: axis.bounds.lo, last, period }
    }

    /// The position of the cell so many after the one below, if there is one.
    fn position(&self, step: i64) -> Option<i64> {
        let offset = self.below + step;
        let inside = Some(offset).filter(|offset| (0..=self.last).contains(offset));
        let wrapped = self.period.map(|period| offset.rem_euclid(period));
        inside.or(wrapped).map(|offset| self.lo + offset)
    }

    /// Beyond the outermost centre only that cell counts.
    fn linear(&self) -> Vec<(i64, f64)> {
        let weights = [(0, 1.0 - self.share), (1, self.share)];
        let needed = weights.into_iter().filter(|&(_, weight)| weight != 0.0);
        needed.filter_map(|(step, weight)| Some((self.position(step)?, weight))).collect()
    }

    fn cubic(&self) -> Option<Vec<(i64, f64)>> {
        let t = self.share;
        let weights = [
            (-1, ((2.0 - t) * t - 1.0) * t / 2.0),
            (0, ((3.0 * t - 5.0) * t * t + 2.0) / 2.0),
            (1, ((4.0 - 3.0 * t) * t + 1.0) * t / 2.0),
            (2, (t - 1.0) * t * t / 2.0),
        ];
        let needed = weights.into_iter().filter(|&(_, weight)| weight != 0.0);
        needed.map(|(step, weight)| Some((self.position(step)?, weight))).collect()
    }
}
