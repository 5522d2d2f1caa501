//! Trims, slices and bands.
//!
//! In SQL: `md_subset`, `md_trim`, `md_slice`, `md_band`, `md_value`.

use crate::cell::Scalar;
use crate::coords::{Coords, Sampling};
use crate::domain::{AxisRef, Domain, PerAxis, Region, Span, Window};
use crate::exec::Reader;
use crate::plan::{Along, Graph, View};
use crate::{Array, Band, BandRef, Env, Error, Result};

/// What to take along one axis.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Subscript {
    /// Keeps the axis between these bounds, of which either may be open.
    Trim(Span),
    /// Takes one position, and drops the axis.
    Slice(i64),
}

impl Subscript {
    /// Takes the whole axis.
    pub const KEEP: Self = Self::Trim(Span::ALL);

    /// The positions that it takes.
    pub fn span(self) -> Span {
        match self {
            Self::Trim(span) => span,
            Self::Slice(at) => Span::point(at),
        }
    }
}

/// One subscript per axis, where missing trailing ones keep theirs.
pub(super) fn padded(subscripts: &[Subscript], axes: usize) -> Result<Vec<Subscript>> {
    if subscripts.len() > axes {
        return Err(Error::AxisCount {
            what: "subscripts at most",
            expected: axes,
            actual: subscripts.len(),
        });
    }
    let mut all = subscripts.to_vec();
    all.resize(axes, Subscript::KEEP);
    Ok(all)
}

/// The subscripts that a window stands for. If all its axes and the domain's are named, it may
/// list only some, in any order.
pub fn subscripts_for(domain: &Domain, window: &Window) -> Result<Vec<Subscript>> {
    let mut subscripts = vec![Subscript::KEEP; domain.ndims()];
    let by_name =
        window.ndims() > 0 && window.is_fully_named() && domain.names().iter().any(Option::is_some);
    if !by_name && window.ndims() != domain.ndims() {
        let expected = domain.ndims();
        let actual = window.ndims();
        return Err(Error::AxisCount { what: "axes in the window", expected, actual });
    }
    for (position, (span, name)) in window.bounds().iter().zip(window.names()).enumerate() {
        let axis = match name {
            Some(name) if by_name || domain.names()[position].is_some() => {
                domain.axis(&AxisRef::Name(name.clone()))?
            }
            _ => position,
        };
        if !by_name && axis != position {
            return Err(Error::Argument(format!(
                "the axes of window {window} are not in the order of {domain}"
            )));
        }
        subscripts[axis] = Subscript::Trim(*span);
    }
    Ok(subscripts)
}

/// Trims and slices the first axes. Fails if that reaches outside the domain.
///
/// ```
/// use marray::domain::Span;
/// use marray::ops::{self, Subscript};
/// use marray::{Env, text};
///
/// let env = Env::default();
/// let array = text::parse_array(&env, "{{1,2,3},{4,5,6}}")?;
/// let row = ops::subscript(&array, &[Subscript::Slice(1), Subscript::Trim(Span::new(1, 2)?)])?;
/// assert_eq!(row.domain().to_string(), "[1:2]");
/// assert!(text::print_array(&env, &row)?.ends_with("{5,6}"));
/// # Ok::<(), marray::Error>(())
/// ```
pub fn subscript(array: &Array, subscripts: &[Subscript]) -> Result<Array> {
    let domain = array.domain();
    let subscripts = padded(subscripts, domain.ndims())?;
    let close = |(subscript, own): (&Subscript, &Span)| subscript.span().closed_by(*own);
    let window: Region = subscripts.iter().zip(domain.bounds().iter()).map(close).collect();
    if !domain.bounds().contains(&window) || window.iter().any(|span| span.lo > span.hi) {
        let window =
            Window::for_message(subscripts.iter().map(|subscript| subscript.span()).collect());
        return Err(Error::OutsideDomain { window, domain: domain.to_string() });
    }
    let keeps = |axis: usize| matches!(subscripts[axis], Subscript::Trim(_));
    let along = |axis: usize| match subscripts[axis] {
        Subscript::Trim(_) => Along::shifted((0..axis).filter(|&axis| keeps(axis)).count(), 0),
        Subscript::Slice(at) => Along::fixed(at),
    };
    let view = View((0..subscripts.len()).map(along).collect());
    array.seen_through(&view, domain.with_bounds(window)?.retain(keeps)?)
}

/// Subscripts one axis, and keeps the others.
pub fn subscript_along(array: &Array, axis: usize, along: Subscript) -> Result<Array> {
    let mut subscripts = vec![Subscript::KEEP; axis];
    subscripts.push(along);
    subscript(array, &subscripts)
}

/// One band, as an array of plain cells.
pub fn band(array: &Array, band: &BandRef) -> Result<Array> {
    let band = array.schema.band(band)?;
    let schema = array.schema.with_bands(vec![Band::plain(array.schema.bands()[band].ty)])?;
    let schema = super::attributes::of_band(schema, &array.schema, band)?;
    Ok(Array { schema, roots: array.by_band(&array.roots)[band].to_vec(), ..array.clone() })
}

/// One cell, which is null outside the domain.
pub fn value_at(env: &Env, array: &Array, point: &[i64]) -> Result<Option<Scalar>> {
    array.schema.real_band("md_value")?;
    if point.len() != array.domain().ndims() {
        let expected = array.domain().ndims();
        let actual = point.len();
        return Err(Error::AxisCount { what: "coordinates", expected, actual });
    }
    if !array.domain().bounds().contains(&point.iter().map(|&at| Span::point(at)).collect()) {
        return Ok(None);
    }
    let cell = subscript(array, &point.iter().map(|&at| Subscript::Slice(at)).collect::<Vec<_>>())?;
    Ok(Reader::new(env, &cell).read(&Region::default())?[0].get(0))
}

impl Array {
    /// The array over `domain` whose cell at `x` is this one's at `view(x)`.
    pub(super) fn seen_through(&self, view: &View, domain: Domain) -> Result<Self> {
        let mut graph = Graph::default();
        let roots = graph.import(&self.graph, &self.roots, view, domain.bounds())?;
        // A chosen tiling survives only while the axes stay as they are.
        let same_axes = *view == View::identity(domain.ndims());
        let pinned = self.pinned.clone().filter(|_| same_axes);
        let coords = self.coords_through(view, domain.bounds())?;
        Ok(Self::new(self.schema.with_place(domain, coords), graph, roots, pinned))
    }

    /// The coordinates of the cells that `bounds` reads through `view`.
    pub(super) fn coords_through(&self, view: &View, bounds: &Region) -> Result<Coords> {
        if self.schema.coords().is_empty() {
            return Ok(Coords::default());
        }
        let source = |new: usize| {
            let (axis, along) = view
                .0
                .iter()
                .enumerate()
                .find(|(_, along)| along.step != 0 && along.axis == new)?;
            let start =
                i128::from(along.first(bounds)) - i128::from(self.domain().bounds()[axis].lo);
            Some(Sampling { axis, start: start as f64, stride: along.step as f64 })
        };
        let sources: PerAxis<_> = (0..bounds.len()).map(source).collect();
        let mut slices = PerAxis::new();
        for (axis, along) in view.0.iter().enumerate().filter(|(_, along)| along.step == 0) {
            slices
                .push((axis, (along.offset - i128::from(self.domain().bounds()[axis].lo)) as f64));
        }
        self.schema.coords().sliced(self.domain(), &sources, &slices, bounds)
    }
}
