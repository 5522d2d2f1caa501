//! Operations that turn, join, repeat and look up cells.

use std::cmp::Ordering;

use marray::Band;
use marray::cell::CellType::Int64;
use marray::cell::Scalar::{self, Int};
use marray::domain::{Domain, Span};

use super::State::{Failed, Null, Value};
use super::arithmetic::order;
use super::induce::converted;
use super::{Cell, Model, contains};

pub fn shape_of(domain: &Domain) -> Vec<i64> {
    domain.bounds().iter().map(|span| span.extent() as i64).collect()
}

/// The same names and lower bounds, unless these extents do not fit above them.
pub fn resized(domain: &Domain, shape: &[i64]) -> Option<Domain> {
    let span = |(span, extent): (&Span, &i64)| Span { lo: span.lo, hi: span.lo + extent - 1 };
    domain.with_bounds(domain.bounds().iter().zip(shape).map(span).collect()).ok()
}

pub fn offsets(domain: &Domain, point: &[i64]) -> Vec<i64> {
    domain.bounds().iter().zip(point).map(|(span, at)| at - span.lo).collect()
}

impl Model {
    /// The cell so far from the low corner, if the domain reaches there.
    fn at_offsets(&self, band: usize, offsets: &[i64]) -> Option<Cell> {
        let bounds = self.domain.bounds();
        let point: Vec<i64> = bounds.iter().zip(offsets).map(|(span, by)| span.lo + by).collect();
        contains(bounds, &point).then(|| self.at(band, &point))
    }

    /// Offset `j` on an axis of `result` takes offset `source(axis, j)`.
    pub fn picked(&self, result: &Domain, source: impl Fn(usize, i64) -> i64) -> Self {
        self.moved(result, |point| {
            let at = |(axis, j): (usize, i64)| self.domain.bounds()[axis].lo + source(axis, j);
            offsets(result, point).into_iter().enumerate().map(at).collect()
        })
    }

    pub fn step(&self, steps: &[i64], result: &Domain) -> Self {
        let shape = shape_of(&self.domain);
        let first = |axis: usize| if steps[axis] > 0 { 0 } else { shape[axis] - 1 };
        let mut model = self.picked(result, |axis, j| first(axis) + j * steps[axis]);
        // A non-local operation beneath still computes the cells that are stepped over.
        let may_raise = self.cells.iter().flatten().any(|cell| cell.may_raise);
        model.cells.iter_mut().flatten().for_each(|cell| cell.may_raise |= may_raise);
        model
    }

    /// The slices at these offsets of an axis.
    pub fn slices(&self, axis: usize, slices: &[i64], result: &Domain) -> Self {
        let source = |own, j: i64| if own == axis { slices[j as usize] } else { j };
        self.picked(result, source).non_local(&[self])
    }

    pub fn sort(&self, axis: usize, keys: &[Cell], descending: bool) -> Self {
        let mut slices: Vec<i64> = (0..keys.len() as i64).collect();
        slices.sort_by(|&a, &b| match (keys[a as usize].value(), keys[b as usize].value()) {
            (Some(a), Some(b)) if descending => nan_last(b, a),
            (Some(a), Some(b)) => nan_last(a, b),
            (a, b) => a.is_none().cmp(&b.is_none()),
        });
        self.slices(axis, &slices, &self.domain)
    }

    /// The cell of the band with the name of `band`, in its type.
    fn cell_for(&self, band: &Band, offsets: &[i64]) -> Option<Cell> {
        let cell = self.at_offsets(self.band_for(&band.name), offsets)?;
        Some(Cell { state: converted(cell.state, band.ty), ..cell })
    }
}

fn nan_last(a: Scalar, b: Scalar) -> Ordering {
    order(a, b).unwrap_or(a.is_nan().cmp(&b.is_nan()))
}

fn filling(value: Option<Scalar>, band: &Band) -> Cell {
    Cell { state: converted(Cell::of(value).state, band.ty), may_raise: false }
}

pub fn extend(model: &Model, fill: Option<Scalar>, result: &Domain, bands: &[Band]) -> Model {
    Model::from_fn(result.clone(), bands.to_vec(), |band, point| {
        let cell = model.cell_for(&bands[band], &offsets(&model.domain, point));
        cell.unwrap_or_else(|| filling(fill, &bands[band]))
    })
}

/// Each slice of the result is the next of the part that `turns` names. `fill` is where it has none.
pub fn interleave(
    parts: [&Model; 2],
    (axis, turns): (usize, &[usize]),
    fill: Option<Scalar>,
    (result, bands): (&Domain, &[Band]),
) -> Model {
    let mut taken = [0, 0];
    let take = |&part: &usize| {
        taken[part] += 1;
        (part, taken[part] - 1)
    };
    let slices: Vec<(usize, i64)> = turns.iter().map(take).collect();
    Model::from_fn(result.clone(), bands.to_vec(), |band, point| {
        let (mut offsets, part);
        offsets = self::offsets(result, point);
        (part, offsets[axis]) = slices[offsets[axis] as usize];
        parts[part].cell_for(&bands[band], &offsets).unwrap_or_else(|| filling(fill, &bands[band]))
    })
}

pub fn mosaic(parts: &[&Model], result: &Domain, bands: &[Band]) -> Model {
    let model = Model::from_fn(result.clone(), bands.to_vec(), |band, point| {
        let cell = |part: &&Model| part.cell_for(&bands[band], &offsets(&part.domain, point));
        parts.iter().filter_map(cell).rfind(|cell| cell.state != Null).unwrap_or(Cell::of(None))
    });
    // A cell that does not fit the common type may raise although it is covered.
    let cast: Vec<Model> =
        parts.iter().map(|part| extend(part, None, &part.domain, bands)).collect();
    model.non_local(&cast.iter().collect::<Vec<_>>())
}

pub fn stack(layers: &[&Model], result: &Domain, bands: &[Band]) -> Model {
    let model = Model::from_fn(result.clone(), bands.to_vec(), |band, point| {
        layers[point[0] as usize].cell_for(&bands[band], &offsets(result, point)[1..]).unwrap()
    });
    model.non_local(layers)
}

pub fn gather(model: &Model, indexes: &[&Model], result: &Domain) -> Model {
    let first = indexes[0].domain.ndims();
    let is_empty = |cells: &Vec<Cell>| cells.iter().all(|cell| cell.state == Null);
    let empty: Vec<bool> = model.cells.iter().map(is_empty).collect();
    let gathered = Model::from_fn(result.clone(), model.bands.clone(), |band, point| {
        let index = |index: &&Model| converted(index.at(0, &point[..first]).state, Int64);
        let states = indexes.iter().map(index).collect::<Vec<_>>();
        let mut source = Vec::new();
        if empty[band] || states.contains(&Null) {
            return Cell::of(None);
        }
        for state in states {
            match state {
                Value(Int(at)) => source.push(at as i64),
                Failed(_) => return Cell { state, may_raise: true },
                other => panic!("{other:?} is no index"),
            }
        }
        source.extend(&point[first..]);
        model.at(band, &source)
    });
    gathered.non_local(&[&[model], indexes].concat())
}
